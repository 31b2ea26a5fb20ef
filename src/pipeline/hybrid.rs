//! The last stages for hybrid nodes: their models, and FMUs.

use crate::back::fmu::Fmu;
use crate::back::object;
use crate::base::files::output::Outputs;
use crate::base::{Diagnostic, NodeId};
use crate::control::solve::Synthesis;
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

/// Without a `node`, it is of the last one that suits `period`.
pub fn fmu(
    checked: &Checked,
    synthesis: &Synthesis,
    node: Option<NodeId>,
    period: Option<f64>,
) -> Result<Fmu, Diagnostic> {
    let refused = |message: &str, fix| Diagnostic::error("fmu", message).help(fix);
    let last = |hybrid| own_nodes(checked, hybrid).next_back();
    let node = node.or_else(|| last(period.is_none())).or_else(|| last(period.is_some()));
    let node = node.ok_or_else(|| {
        refused("the file has no node to pack", "an FMU holds one node that has no static parameters")
    })?;
    let at_node = |error: Diagnostic| Err(error.at(checked.outline(node).span, ""));
    let model = match (checked.program.is_hybrid(node), period) {
        (true, None) => checked.program.model(node, false)?,
        (false, Some(period)) => Model::sampled(&synthesis.program, node, period)?,
        (true, Some(_)) => {
            return at_node(refused("a hybrid node has its own time, and takes no period", "leave `--period` out"));
        }
        (false, None) => {
            return at_node(refused(
                "the FMU of a discrete node needs a period",
                "give it in seconds, as in `--period 0.1`",
            ));
        }
    };
    Fmu::new(&object::compile(&synthesis.program, object::Options { in_place: true }), &model)
}

pub fn archive(fmu: &Fmu, binary: Option<(String, Vec<u8>)>) -> Outputs {
    let path = std::path::PathBuf::from(format!("{}.fmu", fmu.identifier));
    Outputs { owned: vec![path.clone()], ..Outputs::of_file(path, fmu.pack(binary)) }
}
