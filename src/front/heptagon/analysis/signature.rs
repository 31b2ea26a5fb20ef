//! The text of `bzrc check --signatures`: types, clocks and instantaneous dependencies.

use super::summary::Summary;
use super::{Context, clocks};
use crate::front::heptagon::typed::VarId;

pub fn print(context: Context, summary: &Summary) -> String {
    let node = context.node;
    let name = &node.name.name;
    let name = if name.starts_with(char::is_alphabetic) { name.to_string() } else { format!("({name})") };
    let ports = |ports: &[VarId]| ports.iter().map(|&id| port(context, id)).collect::<Vec<_>>().join("; ");
    let mut text = format!(
        "{}{} {name}{}({}) returns ({})\n",
        if node.is_unsafe { "unsafe " } else { "" },
        if node.is_hybrid() {
            "hybrid"
        } else if node.stateful {
            "node"
        } else {
            "fun"
        },
        node.template.map(|span| format!("<<{}>>", one_line(context.sources.text(span)))).unwrap_or_default(),
        ports(&node.inputs),
        ports(&node.outputs),
    );
    let atomic = node.contract.as_ref().map(|_| Summary::atomic(node.inputs.len(), node.outputs.len()));
    for (&output, ranks) in node.outputs.iter().zip(atomic.as_ref().unwrap_or(summary).dependencies()) {
        let inputs: Vec<String> = ranks.into_iter().map(|rank| context.name(node.inputs[rank])).collect();
        let inputs = if inputs.is_empty() { "no input".into() } else { inputs.join(", ") };
        text += &format!("  {} depends on {inputs}\n", context.name(output));
    }
    text
}

fn port(context: Context, id: VarId) -> String {
    let node = context.node;
    let variable = &node.variables[id];
    let ty = match &variable.annotations {
        Some(annotations) if node.template.is_some() => one_line(context.sources.text(annotations.type_span)),
        _ => context.program.catalog.type_name(&variable.ty),
    };
    let ty = if node.hybrid.events.contains(&id) { ty.replacen("bool", "zero", 1) } else { ty };
    let location = node.location(id).map(|location| format!(" at {location}")).unwrap_or_default();
    format!("{} : {ty}{location} :: {}", context.name(id), clocks::display(context, &node.clocks.variables[id]))
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
