//! The last stages for hybrid nodes: their models, and FMUs.

use crate::base::{Diagnostic, NodeId};
use crate::front::Checked;
use crate::kernel::hybrid::Model;

/// The nodes of the user's file that have no static parameters, and that are hybrid or else are not.
fn own_nodes(checked: &Checked, hybrid: bool) -> impl DoubleEndedIterator<Item = NodeId> {
    let nodes = checked.program.own_nodes().into_iter().filter(move |&node| checked.program.is_hybrid(node) == hybrid);
    nodes.filter(|&node| checked.node(&checked.outline(node).name.name).is_ok())
}

pub fn models(checked: &Checked) -> Result<Vec<Model>, Diagnostic> {
    own_nodes(checked, true).map(|node| checked.program.model(node, false)).collect()
}

/// A warning if Java is asked of a program that has a hybrid node.
pub fn left_out_of_java(checked: &Checked) -> Option<Diagnostic> {
    let warning = Diagnostic::warning("no-java", "hybrid nodes are left out of the Java");
    Some(
        warning
            .at(checked.outline(own_nodes(checked, true).next()?).span, "")
            .help("`--emit c` and `--emit fmu` have them"),
    )
}
