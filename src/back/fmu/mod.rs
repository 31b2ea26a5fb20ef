//! Packs a model and its C as an FMU of FMI 2.0, for model exchange and for co-simulation.
//!
//! The FMI functions are the same for every model, and are in `runtime_c/`. They find each variable
//! through a table that is generated here.

mod description;

use std::io::Write;

use crate::back::c::{self, Interface};
use crate::back::object::text::Text;
use crate::back::object::{self, fingerprint};
use crate::base::{Catalog, Diagnostic, MARK, Type};
use crate::kernel::hybrid::{Model, PILE_UP, SIMULTANEOUS, Stream, scalar};

/// The one file that an importer compiles. It includes the others.
pub const SOURCE: &str = "bzrc-fmu.c";

pub struct Fmu {
    /// The name of the archive and of its binary.
    pub identifier: String,
    description: String,
    pub sources: Vec<(String, String)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Input,
    /// A Boolean input whose rising edge is an event.
    Trigger,
    Output,
    State,
    /// Of the variable of this rank.
    Derivative(usize),
}

/// Its rank is its value reference.
struct Variable {
    name: String,
    ty: Type,
    role: Role,
    /// Where it is in a `bzrc_view`.
    member: String,
}

fn variables(catalog: &Catalog, model: &Model, interface: &Interface) -> Vec<Variable> {
    let columns = |ports: &[Stream], role| {
        let of_port = |port: &Stream| {
            let role = if role == Role::Input && port.is_event { Role::Trigger } else { role };
            scalar::columns(catalog, &port.name, &port.ty).into_iter().map(move |column| (column, role))
        };
        ports.iter().flat_map(of_port).collect::<Vec<_>>()
    };
    let inputs = columns(&model.inputs, Role::Input)
        .into_iter()
        .zip(interface.inputs.scalars.iter().map(|(it, _)| format!("mem.in.{it}")));
    let outputs = columns(&model.outputs, Role::Output)
        .into_iter()
        .zip(interface.outputs.scalars.iter().map(|(it, _)| format!("out.{it}")));
    let mut all: Vec<_> =
        inputs.chain(outputs).map(|(((name, ty), role), member)| Variable { name, ty, role, member }).collect();
    // `state` is a reserved word, so no port has such a name.
    let mut names = object::Namespace::default();
    for (rank, state) in model.states.iter().enumerate() {
        let name = names.claim(&format!("state.{}", model.memories[state.memory].name));
        let derivative = Variable {
            name: format!("der({name})"),
            ty: Type::Float,
            role: Role::Derivative(all.len()),
            member: format!("dx[{rank}]"),
        };
        all.extend([
            Variable { name, ty: Type::Float, role: Role::State, member: format!("mem.x[{rank}]") },
            derivative,
        ]);
    }
    all
}

impl Fmu {
    pub fn new(program: &object::Program, model: &Model) -> Result<Fmu, Diagnostic> {
        let catalog = &*program.catalog;
        let is_called =
            |class: &object::Class| model.instances.iter().any(|it| program.classes[&it.node].name == class.name);
        let reached = program.reachable(is_called, |_| true);
        if let Some(external) = reached.iter().map(|id| &program.classes[id]).find(|class| class.external) {
            let message = format!("an FMU holds all its code, but `{}` is external", external.name.display(catalog));
            return Err(Diagnostic::error("fmu", message)
                .at(model.span, "this calls it")
                .help("write that node in Heptagon"));
        }
        let files = c::generate_with(program, &c::Options::default(), std::slice::from_ref(model));
        let mut sources: Vec<_> = files
            .into_iter()
            .map(|(path, text)| (path.rsplit('/').next().unwrap_or_default().to_string(), text))
            .collect();
        sources.retain(|(name, _)| !name.ends_with("_types.c"));

        let interface = Interface::new(catalog, model);
        let variables = variables(catalog, model, &interface);
        let guid = fingerprint(&sources.iter().map(|(_, text)| &**text).collect::<String>());
        let glue = glue(model, &interface.stem, &variables, &guid, sources.iter().map(|(name, _)| &**name));
        sources.extend([
            (SOURCE.into(), glue),
            c::runtime_file("bzrc-advance.h", include_str!("../../../runtime_c/bzrc-advance.h")),
            c::runtime_file("bzrc-fmi2.h", include_str!("../../../runtime_c/bzrc-fmi2.h")),
        ]);
        let identifier = interface.name;
        let description = description::print(catalog, model, (&identifier, &guid), &variables);
        Ok(Fmu { identifier, description, sources })
    }

    /// The archive, with a binary if one is given, by its path in the archive. The description comes first and
    /// is not compressed, so that its mark tells the file from one of the user's.
    pub fn pack(&self, binary: Option<(String, Vec<u8>)>) -> Vec<u8> {
        let sources = self.sources.iter().map(|(name, text)| (format!("sources/{name}"), text.as_bytes()));
        let binary = binary.iter().map(|(path, bytes)| (path.clone(), &bytes[..]));
        let files = [("modelDescription.xml".to_string(), self.description.as_bytes())]
            .into_iter()
            .chain(sources)
            .chain(binary);
        zip(files).expect("a vector takes any bytes")
    }
}

/// Each file is a deflate stream of stored blocks: not every reader takes a stored file whose size comes after it.
fn zip<'a>(files: impl Iterator<Item = (String, &'a [u8])>) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let mut bytes = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut bytes);
    for (path, contents) in files {
        let (mut entry, config) =
            archive.new_file(path.as_str()).compression_method(rawzip::CompressionMethod::DEFLATE).start()?;
        let mut summed = config.wrap(std::io::sink());
        summed.write_all(contents)?;
        for block in contents.chunks(u16::MAX.into()).chain([&[][..]]) {
            let length = block.len() as u16;
            entry.write_all(
                &[&[u8::from(block.is_empty())][..], &length.to_le_bytes(), &(!length).to_le_bytes(), block].concat(),
            )?;
        }
        entry.finish(summed.finish()?.1)?;
    }
    archive.finish()?;
    Ok(bytes)
}

fn glue<'a>(
    model: &Model,
    stem: &str,
    variables: &[Variable],
    guid: &str,
    files: impl Iterator<Item = &'a str>,
) -> String {
    let mut text = Text::default();
    text.line(format_args!("/* {MARK} {}. The whole FMU: compile this file alone. */", env!("CARGO_PKG_VERSION")));
    text.blank();
    files.filter(|name| name.ends_with(".c")).for_each(|name| text.line(format_args!("#include \"{name}\"")));
    text.blank();
    text.line(format_args!("#define BZRC_MODEL(suffix) {stem}_##suffix\n#define BZRC_GUID \"{guid}\""));
    text.line(format_args!(
        "#define BZRC_LONGEST_CASCADE {}L\n#define BZRC_VARIABLES {}",
        model.longest_cascade(),
        variables.len()
    ));
    text.line(format_args!("#define BZRC_SIMULTANEOUS {SIMULTANEOUS:?}\n#define BZRC_PILE_UP {PILE_UP:?}"));
    text.line("#include \"bzrc-advance.h\"");
    text.blank();
    text.line("/* By value reference. The last row only keeps the table from being empty. */");
    text.line("static const bzrc_variable bzrc_variables[] = {");
    for Variable { ty, role, member, .. } in variables {
        let kind = match ty {
            _ if *role == Role::Trigger => "TRIGGER",
            Type::Float => "REAL",
            Type::Bool => "BOOLEAN",
            Type::Int => "INTEGER",
            _ => "ENUMERATION",
        };
        let is_input = u8::from(matches!(role, Role::Input | Role::Trigger));
        text.line(format_args!("  {{offsetof(bzrc_view, {member}), BZRC_{kind}, {is_input}}},"));
    }
    text.line("  {0, BZRC_REAL, 0}\n};");
    text.blank();
    text.line("#include \"bzrc-fmi2.h\"");
    text.into_string()
}
