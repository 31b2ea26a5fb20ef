//! heptc's command line, for `bzrc heptc` and for a link named `heptc`.

mod flags;
mod store;
mod strings;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use serde_json::json;

use super::Exit;
use super::console::Console;
use super::links::chain;
use crate::back::object::mangle;
use crate::back::{bits, c, java};
use crate::base::catalog::ModuleKind;
use crate::base::diagnostic::Severity;
use crate::base::files::output::{Outputs, is_current, is_foreign};
use crate::base::module::SourceFile;
use crate::base::{Diagnostic, ModuleId, NodeId, Sources, Type};
use crate::cli::verdicts;
use crate::control::solve::{Purpose, Synthesis};
use crate::front::Checked;
use crate::front::Checks;
use crate::kernel;
use crate::pipeline::{self, Settings};
use flags::{Flags, TARGETS};
pub(super) use store::Store;

struct Heptc {
    flags: Flags,
    settings: Settings,
    console: Console,
}

pub(super) fn run(arguments: Vec<OsString>) -> Result<(), Exit> {
    let flags = Flags::read(arguments);
    let checks = Checks { causality: !flags.nocaus, initialisation: !flags.noinit };
    let heptc =
        Heptc { settings: Settings { checks, ..flags.common.settings() }, console: flags.common.console(), flags };
    let Heptc { flags, console, .. } = &heptc;
    if flags.version {
        let text = format!("bzrc {}, in place of the Heptagon compiler, version 1.05.00", env!("CARGO_PKG_VERSION"));
        console.result(&text, || json!({ "kind": "version", "text": text }));
    }
    if flags.locate {
        let path = store::library().map_err(|error| console.error(error))?.display().to_string();
        console.result(&path, || json!({ "kind": "library", "path": path }));
    }
    if flags.has_target("obc") || flags.has_target("obc_np") {
        let warning = Diagnostic::warning("unknown-target", "no `.obc` file is written: bzrc has no such language");
        console.diagnostics(&Sources::default(), &[warning]);
    }
    flags.files.iter().try_for_each(|file| heptc.compile(file))
}

impl Heptc {
    fn compile(&self, file: &Path) -> Result<(), Exit> {
        let mut store = Store::new(file, &self.settings.include);
        let source = store.read(file).map_err(|error| self.console.error(error))?;
        let checked = self.check(source, &mut store, true)?;
        let catalog = checked.program.catalog();
        let is_source = catalog.modules[catalog.root()].kind == ModuleKind::Source;
        if self.flags.signatures {
            let text = checked.program.signatures(&checked.sources);
            self.console.result(text.trim_end(), || json!({ "kind": "signatures", "text": text }));
        }

        let mut outputs = store::compiled(&checked, self.flags.object && is_source, self.flags.split_ports);
        if TARGETS.iter().any(|target| self.flags.has_target(target)) {
            let mut main = if is_source { self.main(&checked)? } else { None };
            let synthesis = self.synthesise(&checked, true)?;
            // The stamps are written first, so that `make` finds nothing older than them.
            let mut stamps = self.stamps(&synthesis).under(Path::new(&self.flags.targetpath));
            stamps.extend(outputs);
            outputs = stamps;
            let mut program = synthesis.program;
            if self.flags.has_target("z3z") && !self.flags.split_ports {
                self.console.diagnostics(&checked.sources, &Vec::from_iter(unsplit_port(&program)));
            }
            let is_split = |id: ModuleId| {
                if id == catalog.root() { self.flags.split_ports } else { store.is_split(&catalog.modules[id].name) }
            };
            let fronts = bits::split_ports(&mut program, is_split);
            if let Some(node) = main.as_mut().and_then(|main| main.node.as_mut()) {
                *node = fronts.get(node).copied().unwrap_or(*node);
            }
            let mut code = Outputs::default();
            if self.flags.has_target("java") && is_source {
                let simulated = main.as_ref().and_then(|main| main.node);
                let options = java::Options { folder: "java".into(), simulated, numbered: true };
                let mut files = pipeline::generate_java(&program, &options).files;
                // A project's copy of heptc's runtime has the same tuples as ours.
                let target = Path::new(&self.flags.targetpath);
                files.retain(|(path, _)| !(path.ends_with(java::TUPLES) && is_foreign(&target.join(path))));
                // Modules share the folder, and each needs only some of the classes of the others.
                code.files.extend(files);
            }
            if self.flags.has_target("c") {
                code.extend(self.c(&program, main, offers_string(&checked, &store)));
                self.parametric_modules(&program, &mut store, &mut code)?;
            }
            outputs.extend(code.under(Path::new(&self.flags.targetpath)));
        }
        outputs.replaces_heptc = true;
        outputs.write(Path::new("")).map_err(|error| self.console.error(error))?;
        for (path, _) in outputs.files.iter().filter(|_| self.flags.name_files) {
            self.console.result(
                &format!("wrote {}", path.display()),
                || json!({ "kind": "written", "path": path.to_string_lossy() }),
            );
        }
        Ok(())
    }

    /// A module gets its warnings once: when it is the one that the command line names.
    fn console(&self, checked: &Checked, is_named: bool, also: impl Fn(ModuleId) -> bool) -> Console {
        let catalog = checked.program.catalog();
        let others =
            catalog.modules.iter_enumerated().filter(|&(id, _)| !(is_named && (id == catalog.root() || also(id))));
        let quiet_files = others.map(|(_, module)| checked.sources.file(module.file).name.clone()).collect();
        Console { quiet_files, ..self.console.clone() }
    }

    fn check(&self, source: SourceFile, store: &mut Store, is_named: bool) -> Result<Checked, Exit> {
        let checked = pipeline::check(source, &mut |name| store.find(name), &self.settings);
        self.console(&checked, is_named, |_| false).diagnostics(&checked.sources, &checked.diagnostics);
        if checked.is_valid() { Ok(checked) } else { Err(Exit::Error) }
    }

    fn synthesise(&self, checked: &Checked, is_named: bool) -> Result<Synthesis, Exit> {
        let synthesis = verdicts::solve(checked, None, &self.settings, &self.console, Purpose::Controllers)?;
        // The contract of a parametric node is solved only for its users.
        let solved = || synthesis.reports.iter().map(|report| &synthesis.program.nodes[&report.node].name);
        let console =
            self.console(checked, is_named, |id| solved().any(|it| it.module == id && !it.statics.is_empty()));
        verdicts::Explanations::default().show(checked, &synthesis, &console)?;
        verdicts::status(synthesis.verdict()).map(|()| synthesis)
    }

    /// `NAME_z3z/NODE.z3z` and `NAME_ctrln/NODE.ctrln`, for each node with a contract.
    fn stamps(&self, synthesis: &Synthesis) -> Outputs {
        let (program, mut outputs) = (&synthesis.program, Outputs::default());
        let root = program.catalog.root();
        let solved = synthesis.reports.iter().map(|report| &program.nodes[&report.node].name);
        let spelt = |name: &str| if name.starts_with(char::is_alphabetic) { name.to_string() } else { mangle(name) };
        let nodes: BTreeSet<String> = solved.filter(|name| name.module == root).map(|name| spelt(&name.name)).collect();
        for target in ["z3z", "ctrln"].into_iter().filter(|target| self.flags.has_target(target)) {
            let folder = format!("{}_{target}", c::uncapitalised(&program.catalog.modules[root].stem));
            let files = nodes.iter().map(|node| (format!("{folder}/{node}.{target}"), chain::stamp(target, node)));
            outputs.extend(Outputs::of_folder(&folder, files.collect()));
        }
        outputs
    }

    /// A file such as `lab-1.ept` has two folders. heptc spells its module `Lablex45_1`, and other modules `Lab_1`.
    fn c(&self, program: &kernel::Program, main: Option<c::Main>, offers_string: bool) -> Outputs {
        let generate = |program: &kernel::Program, main| {
            pipeline::generate_c(program, self.flags.in_place, &c::Options { layout: c::Layout::Separate, main })
        };
        let root = &program.catalog.modules[program.catalog.root()];
        let renamed = |name: &str, stem: &str| {
            let mut program = program.clone();
            let catalog = Arc::make_mut(&mut program.catalog);
            let root = catalog.root();
            (catalog.modules[root].name, catalog.modules[root].stem) = (name.into(), stem.into());
            program
        };
        let mut outputs = if c::heptc_file(&root.stem) == c::uncapitalised(&root.name) {
            generate(program, main)
        } else {
            let mut outputs = generate(&renamed(&c::heptc_prefix(&root.stem), &root.stem), main.clone());
            outputs
                .extend(generate(&renamed(&root.name, &root.name), main.map(|main| c::Main { is_weak: true, ..main })));
            outputs
        };
        for (_, header) in outputs.files.iter_mut().filter(|(path, _)| offers_string && path.ends_with(c::PERVASIVES)) {
            header.extend(c::STRING_TYPE.bytes());
        }
        outputs
    }

    /// Makefiles compile a module of parametric nodes with `-c` alone, and count on its first user to write its C.
    fn parametric_modules(&self, program: &kernel::Program, store: &mut Store, code: &mut Outputs) -> Result<(), Exit> {
        let catalog = &program.catalog;
        for (id, module) in catalog.modules.iter_enumerated() {
            let instantiated =
                program.nodes.values().any(|node| node.name.module == id && !node.name.statics.is_empty());
            if !instantiated || id == catalog.root() || module.kind != ModuleKind::Source {
                continue;
            }
            if let Some(source) = store.find(&module.name).map_err(|error| self.console.error(error))? {
                let checked = self.check(source, store, false)?;
                let mut own = self.synthesise(&checked, false)?.program;
                bits::split_ports(&mut own, |id| store.is_split(&checked.program.catalog().modules[id].name));
                let mut outputs = self.c(&own, None, offers_string(&checked, store));
                // Its own rule may have added a main program, and `make` must not find unchanged files newer.
                outputs.owned.clear();
                outputs.files.retain(|(path, bytes)| !is_current(&Path::new(&self.flags.targetpath).join(path), bytes));
                code.extend(outputs);
            }
        }
        Ok(())
    }

    /// A Makefile may give `-s` for all its modules, so a node that is not there is only worth a warning.
    fn main(&self, checked: &Checked) -> Result<Option<c::Main>, Exit> {
        let module = &checked.program.catalog().modules[checked.program.catalog().root()].name;
        let find = |name: &String| {
            let found = checked.discrete_node(name.strip_prefix(&format!("{module}.")).unwrap_or(name));
            let warn = |error| Diagnostic { severity: Severity::Warning, ..error };
            found.map_err(|error| self.console.diagnostics(&checked.sources, &[warn(error)])).ok()
        };
        let node = self.flags.simulated.as_ref().and_then(find);
        let assertions: Vec<NodeId> = self.flags.assertions.iter().filter_map(find).collect();
        for assertion in assertions.iter().map(|&id| checked.outline(id)) {
            if !assertion.inputs.is_empty() || !matches!(&assertion.outputs[..], [only] if only.port.ty == Type::Bool) {
                let error =
                    Diagnostic::error("assertion-node", format!("-assert cannot check `{}`", assertion.name.name))
                        .at(assertion.span, "it must have no input, and one output of type `bool`");
                return Err(self.console.fail(&checked.sources, error));
            }
        }
        let protocol = if self.flags.hepts { c::Protocol::Hepts } else { c::Protocol::Prompt };
        Ok((node.is_some() || !assertions.is_empty()).then_some(c::Main {
            node,
            protocol,
            assertions,
            ..c::Main::default()
        }))
    }
}

fn offers_string(checked: &Checked, store: &Store) -> bool {
    let modules = checked.program.catalog().modules.iter().filter(|module| module.kind != ModuleKind::Standard);
    modules.map(|module| checked.sources.file(module.file)).any(|source| source.text.contains("string"))
        && strings::expects_declaration(store.folders())
}

/// A warning for the first port that heptc's `-target z3z` would split into bits.
fn unsplit_port(program: &kernel::Program) -> Option<Diagnostic> {
    let own = program.nodes.values().filter(|node| node.name.module == program.catalog.root());
    let port =
        own.flat_map(|node| bits::splittable(node, &program.catalog).map(|port| &node.variables[port])).next()?;
    let message = format!("`{}` stays an enumeration, which heptc's `-target z3z` would split into bits", port.name);
    Some(Diagnostic::warning("enum-port", message).at(port.span, "").help(
        "add `-bool` if your code or your inputs were written for the bits, and `--allow enum-port` if they were not",
    ))
}
