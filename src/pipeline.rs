//! The compiler's stages, in order.

pub mod hybrid;

use std::path::{Path, PathBuf};

use crate::back::aiger;
use crate::back::c;
use crate::back::heptagon;
use crate::back::java;
use crate::back::object;
use crate::base::files;
use crate::base::files::output::Outputs;
use crate::base::module::{Finder, Search, SourceFile};
use crate::base::{Diagnostic, IntWidth, NodeId, Sources};
use crate::control::solve::{self, Purpose, Synthesis};
use crate::front::{self, Checked, Checks};
use crate::kernel;

#[derive(Clone)]
pub struct Settings {
    /// Where modules are found, after the folder of the file itself.
    pub include: Vec<PathBuf>,
    pub int_width: IntWidth,
    pub checks: Checks,
    pub contracts: solve::Options,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            include: Vec::new(),
            int_width: IntWidth::default(),
            checks: Checks { causality: true, initialisation: true },
            contracts: solve::Options::default(),
        }
    }
}

/// The front end of each extension that is not Heptagon's. `files::find_module` knows them too.
const LANGUAGES: &[(&str, front::FrontEnd)] = &[("strl", front::esterel::check), ("sig", front::signal::check)];

fn other_language(path: &Path) -> Option<front::FrontEnd> {
    let extension = path.extension()?;
    LANGUAGES.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|(_, front_end)| *front_end)
}

pub fn check_file(path: &Path, settings: &Settings) -> Result<Checked, Diagnostic> {
    Ok(check_source(files::read_source(path)?, settings))
}

/// Checks a file that is already read. Its modules are still found on the disk.
pub fn check_source(root: SourceFile, settings: &Settings) -> Checked {
    let folders: Vec<PathBuf> =
        root.path.parent().map(Path::to_owned).into_iter().chain(settings.include.clone()).collect();
    let search = |extension: &str, is_wanted: &dyn Fn(&str) -> bool| files::search(&folders, extension, is_wanted);
    check_among(root, &mut |name| files::find_module(&folders, name), &search, settings)
}

pub fn check(root: SourceFile, find: &mut Finder, settings: &Settings) -> Checked {
    check_among(root, find, &|_, _| Vec::new(), settings)
}

fn check_among(root: SourceFile, find: &mut Finder, search: &Search, settings: &Settings) -> Checked {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let context = front::Context {
        find,
        search,
        languages: other_language,
        int_width: settings.int_width,
        checks: settings.checks,
        sources: &mut sources,
        diagnostics: &mut diagnostics,
    };
    let program = other_language(&root.path).unwrap_or(front::heptagon::check)(root, context);
    diagnostics.sort_by_key(Diagnostic::span);
    Checked { sources, program, diagnostics }
}

/// Solves the contracts that `root` needs, or else those of the whole module.
pub fn synthesise(
    checked: &Checked,
    root: Option<NodeId>,
    settings: &Settings,
    purpose: Purpose,
) -> Result<Synthesis, Diagnostic> {
    solve::synthesise(checked.program.lower(root)?, &settings.contracts, purpose)
}

/// A kind of output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Emit {
    /// The folder `NAME_c`
    C,
    /// `NAME_controlled.ept`, if there is a contract
    Ept,
    /// The folder `NAME_java`
    Java,
    /// The folder `NAME_aiger`: each contract as a game, and each controlled node for a model checker
    Aiger,
    /// The folder `NAME_c`, with each Esterel module compiled alone, as higher-order ones always are
    Modular,
    /// `NAME_solved.sig`: a Signal program with every clock made explicit
    Solved,
    /// The folder `NAME_c`, with each step also split into functions that suit any context
    Parts,
    /// `MODULE_NODE.fmu`: a hybrid node, or a discrete one with a period, for Simulink or OpenModelica
    Fmu,
}

/// The files of `bzrc synth`, and warnings about those that cannot be made. `simulated` gets a main program.
pub fn generate(
    checked: &Checked,
    synthesis: &Synthesis,
    emit: &[Emit],
    simulated: Option<NodeId>,
) -> Result<(Outputs, Vec<Diagnostic>), Diagnostic> {
    let (program, mut outputs, mut warnings) = (&synthesis.program, Outputs::default(), Vec::new());
    let stem = &program.catalog.modules[program.catalog.root()].stem;
    let (root, higher_order) = (compiled_root(checked, simulated), checked.program.higher_order(simulated));
    if let Some(span) = higher_order.filter(|_| emit.contains(&Emit::Java)) {
        return Err(Diagnostic::error("usage", "a higher-order module compiles only to C").at(span, ""));
    }
    if emit.contains(&Emit::Modular) || emit.contains(&Emit::C) && higher_order.is_some() {
        outputs.extend(generate_modular(checked, root)?);
    } else if emit.contains(&Emit::C) && is_reactive(checked) {
        let compiled = object::compile(program, object::Options { in_place: true });
        outputs.extend(in_c_folder(&program.catalog, c::reactive::generate(program, &compiled, root)));
    } else if emit.contains(&Emit::Parts) {
        outputs.extend(generate_parts(program.clone(), &checked.program.own_nodes(), simulated)?);
    } else if emit.contains(&Emit::C) {
        let main = simulated.map(|node| c::Main { node: Some(node), ..c::Main::default() });
        let (options, models) = (c::Options { layout: c::Layout::Whole, main }, hybrid::models(checked)?);
        outputs.extend(c_folder(program, true, &options, &models));
    }
    if emit.contains(&Emit::Ept) {
        let path = PathBuf::from(format!("{stem}_controlled.ept"));
        if program.nodes.values().any(|node| node.contract.is_some()) {
            outputs.files.push((
                path.clone(),
                heptagon::print(&synthesis.with_controller_nodes()?, &checked.sources).into_bytes(),
            ));
        }
        outputs.owned.push(path);
    }
    if emit.contains(&Emit::Fmu) {
        outputs.extend(hybrid::archive(&hybrid::fmu(checked, synthesis, None, None)?, None));
    }
    if emit.contains(&Emit::Java) {
        warnings.extend(hybrid::left_out_of_java(checked));
        outputs.extend(generate_java(
            program,
            &java::Options { folder: format!("{stem}_java"), simulated, numbered: false },
        ));
    }
    if emit.contains(&Emit::Aiger) {
        let (folder, circuits) = (PathBuf::from(format!("{stem}_aiger")), aiger::circuits(synthesis, &checked.sources));
        let files = circuits.0.into_iter().map(|(name, bytes)| (folder.join(name), bytes)).collect();
        outputs.extend(Outputs { files, owned: vec![folder], ..Outputs::default() });
        warnings.extend(circuits.1);
    }
    if emit.contains(&Emit::Solved) {
        let refusal = || Diagnostic::error("usage", "only a Signal program has a solved form");
        let text = checked.program.solved_form().ok_or_else(refusal)?;
        outputs.extend(Outputs::of_file(format!("{stem}_solved.sig").into(), text.into_bytes()));
    }
    Ok((outputs, warnings))
}

/// The C files for a kernel whose controllers are woven in.
pub fn generate_c(program: &kernel::Program, in_place: bool, options: &c::Options) -> Outputs {
    c_folder(program, in_place, options, &[])
}

fn c_folder(
    program: &kernel::Program,
    in_place: bool,
    options: &c::Options,
    models: &[kernel::hybrid::Model],
) -> Outputs {
    let compiled = object::compile(program, object::Options { in_place });
    let mut files = c::generate_with(&compiled, options, models);
    let folder = c::folder(&program.catalog, options.layout);
    for (name, text) in c::reactive::host_files(program, &compiled, options.layout) {
        let path = format!("{folder}/{name}");
        files.retain(|(other, _)| *other != path);
        files.push((path, text));
    }
    Outputs::of_folder(&folder, files)
}

fn is_reactive(checked: &Checked) -> bool {
    checked.program.own_nodes().first().is_some_and(|&node| checked.program.interface(node).is_some())
}

/// What `synth` compiles, if not the whole file. An Esterel module that gets a main program is compiled alone, since
/// the others would call output functions that nothing defines.
pub fn compiled_root(checked: &Checked, simulated: Option<NodeId>) -> Option<NodeId> {
    simulated.filter(|_| is_reactive(checked))
}

/// The C of the modular scheme, which does not go through the kernel.
pub fn generate_modular(checked: &Checked, simulated: Option<NodeId>) -> Result<Outputs, Diagnostic> {
    let files =
        c::reactive::generate_modular(&checked.program.coroutines(simulated, &checked.sources)?, simulated.is_some());
    Ok(in_c_folder(checked.program.catalog(), files))
}

fn in_c_folder(catalog: &crate::base::Catalog, files: Vec<(String, String)>) -> Outputs {
    let folder = c::folder(catalog, c::Layout::Whole);
    Outputs::of_folder(&folder, files.into_iter().map(|(name, text)| (format!("{folder}/{name}"), text)).collect())
}

/// The C files, with `nodes` in parts too.
fn generate_parts(
    mut program: kernel::Program,
    nodes: &[NodeId],
    simulated: Option<NodeId>,
) -> Result<Outputs, Diagnostic> {
    let nodes: Vec<_> =
        nodes.iter().filter(|node| program.nodes.get(*node).is_some_and(kernel::Node::has_body)).collect();
    let splits = nodes.into_iter().map(|&node| program.split(node)).collect::<Result<Vec<_>, _>>()?;
    let compiled = object::compile(&program, object::Options { in_place: false });
    let main = simulated.map(|node| c::Main { node: Some(node), ..c::Main::default() });
    let mut files = c::generate(&compiled, &c::Options { layout: c::Layout::Whole, main });
    files.extend(c::generate_parts(&compiled, &splits));
    Ok(Outputs::of_folder(&c::folder(&program.catalog, c::Layout::Whole), files))
}

/// As [`generate_c`].
pub fn generate_java(program: &kernel::Program, options: &java::Options) -> Outputs {
    let files = java::generate(&object::compile(program, object::Options { in_place: true }), options);
    Outputs::of_folder(&options.folder, files)
}

#[cfg(test)]
mod tests;
