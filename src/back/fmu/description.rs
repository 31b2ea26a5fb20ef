//! Prints `modelDescription.xml`.

use std::collections::BTreeSet;

use super::{Role, SOURCE, Variable};
use crate::back::object::text::Text;
use crate::base::{Catalog, EnumId, MARK, Type};
use crate::kernel::hybrid::Model;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Nothing, for an element that would be empty, which the schema forbids.
fn element(name: &str, children: impl IntoIterator<Item = String>, text: &mut Text) {
    let mut children = children.into_iter().peekable();
    if children.peek().is_some() {
        text.line(format_args!("<{name}>"));
        text.indented(|text| children.for_each(|child| text.lines(&child)));
        text.line(format_args!("</{name}>"));
    }
}

fn type_name(catalog: &Catalog, id: EnumId) -> String {
    format!("{}.{}", catalog.modules[catalog.enums[id].module].name, catalog.enums[id].name)
}

/// Constructors are numbered from 1, as Modelica's are.
fn enumeration(catalog: &Catalog, id: EnumId) -> String {
    let items = (1..)
        .zip(&catalog.enums[id].constructors)
        .map(|(value, name)| format!("    <Item name=\"{name}\" value=\"{value}\"/>\n"));
    format!(
        "<SimpleType name=\"{}\">\n  <Enumeration>\n{}  </Enumeration>\n</SimpleType>",
        type_name(catalog, id),
        items.collect::<String>()
    )
}

fn variable(catalog: &Catalog, reference: usize, Variable { name, ty, role, .. }: &Variable) -> String {
    let (mut value, start) = match ty {
        Type::Float => ("Real".to_string(), "0"),
        Type::Bool => ("Boolean".into(), "false"),
        Type::Enum(id) => (format!("Enumeration declaredType=\"{}\"", type_name(catalog, *id)), "1"),
        _ => ("Integer".into(), "0"),
    };
    match role {
        Role::Input | Role::Trigger => value += &format!(" start=\"{start}\""),
        Role::Derivative(state) => value += &format!(" derivative=\"{}\"", state + 1),
        Role::State => value += " reinit=\"true\"",
        Role::Output => {}
    }
    let causality = match role {
        Role::Input => "input\"",
        Role::Trigger => "input\" description=\"An event at each change to true\"",
        Role::Output => "output\" initial=\"calculated\"",
        Role::State | Role::Derivative(_) => "local\" initial=\"calculated\"",
    };
    let variability = if *ty == Type::Float { "continuous" } else { "discrete" };
    format!(
        "<ScalarVariable name=\"{}\" valueReference=\"{reference}\" variability=\"{variability}\" causality=\"{causality}>\n  <{value}/>\n</ScalarVariable>",
        escaped(name)
    )
}

pub fn print(catalog: &Catalog, model: &Model, (identifier, guid): (&str, &str), variables: &[Variable]) -> String {
    let (mut text, version) = (Text::default(), env!("CARGO_PKG_VERSION"));
    text.line(format_args!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!-- {MARK} {version}. -->"));
    text.line(format_args!(
        "<fmiModelDescription fmiVersion=\"2.0\" modelName=\"{}\" guid=\"{guid}\" generationTool=\"bzrc {version}\" numberOfEventIndicators=\"{}\">",
        escaped(&model.name.display(catalog)),
        model.crossings.len()
    ));
    text.indented(|text| {
        for (interface, own) in [("ModelExchange", ""), ("CoSimulation", " canHandleVariableCommunicationStepSize=\"true\"")] {
            let common = "canNotUseMemoryManagementFunctions=\"true\" canGetAndSetFMUstate=\"true\"";
            text.line(format_args!("<{interface} modelIdentifier=\"{identifier}\" {common}{own}>"));
            text.indented(|text| element("SourceFiles", [format!("<File name=\"{SOURCE}\"/>")], text));
            text.line(format_args!("</{interface}>"));
        }
        let enums: BTreeSet<EnumId> = variables.iter().filter_map(|it| if let Type::Enum(id) = it.ty { Some(id) } else { None }).collect();
        element("TypeDefinitions", enums.into_iter().map(|id| enumeration(catalog, id)), text);
        text.line(format_args!("<DefaultExperiment startTime=\"0\"{}/>", model.period.map(|it| format!(" stepSize=\"{it:?}\"")).unwrap_or_default()));
        let time = format!("<ScalarVariable name=\"time (s)\" valueReference=\"{}\" causality=\"independent\">\n  <Real/>\n</ScalarVariable>", variables.len());
        let time = if variables.iter().any(|it| it.name == "time") { time } else { time.replace("time (s)", "time") };
        element("ModelVariables", variables.iter().enumerate().map(|(reference, it)| variable(catalog, reference, it)).chain([time]), text);
        let unknowns = |wanted: fn(Role) -> bool| {
            (1..).zip(variables).filter(move |(_, it)| wanted(it.role)).map(|(index, _)| format!("<Unknown index=\"{index}\"/>"))
        };
        text.line("<ModelStructure>");
        text.indented(|text| {
            element("Outputs", unknowns(|role| role == Role::Output), text);
            element("Derivatives", unknowns(|role| matches!(role, Role::Derivative(_))), text);
            element("InitialUnknowns", unknowns(|role| !matches!(role, Role::Input | Role::Trigger)), text);
        });
        text.line("</ModelStructure>");
    });
    text.line("</fmiModelDescription>");
    text.into_string()
}
