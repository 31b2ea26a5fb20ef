//! heptc's command line, for `bzrc heptc` and for a link named `heptc`.

mod flags;
mod store;

use std::ffi::OsString;
use std::path::Path;

use serde_json::json;

use super::Exit;
use super::console::Console;
use crate::back::c;
use crate::back::java;
use crate::base::catalog::ModuleKind;
use crate::base::diagnostic::Severity;
use crate::base::files::output::{Outputs, is_current, is_foreign};
use crate::base::module::SourceFile;
use crate::base::{Diagnostic, NodeId, Sources, Type};
use crate::cli::verdicts;
use crate::control::solve::Purpose;
use crate::front::Checked;
use crate::front::Checks;
use crate::kernel;
use crate::pipeline::{self, Settings};
use flags::Flags;
use store::Store;

const TARGETS: [&str; 4] = ["c", "java", "z3z", "ctrln"];

struct Heptc {
    flags: Flags,
    settings: Settings,
    console: Console,
}

/// The arguments that are meant for heptc, if the process was started as heptc.
pub fn arguments() -> Option<impl Iterator<Item = OsString>> {
    let mut arguments = std::env::args_os();
    let linked = Path::new(&arguments.next()?).file_stem().is_some_and(|name| name == "heptc");
    (linked || arguments.next()? == "heptc").then_some(arguments)
}

pub(super) fn run(arguments: impl Iterator<Item = OsString>) -> Result<(), Exit> {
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
    for target in flags.targets.iter().filter(|target| !TARGETS.contains(&target.as_str())) {
        let warning = Diagnostic::warning("unknown-target", format!("ignoring the unknown target `{target}`"));
        console.diagnostics(&Sources::default(), &[warning.suggest(target, TARGETS)]);
    }
    flags.files.iter().try_for_each(|file| heptc.compile(file))
}

impl Heptc {
    fn compile(&self, file: &Path) -> Result<(), Exit> {
        let mut store = Store::new(file, &self.settings.include);
        let source = store.read(file).map_err(|error| self.console.error(error))?;
        let checked = self.check(source, &mut store)?;
        let catalog = checked.program.catalog();
        let is_source = catalog.modules[catalog.root()].kind == ModuleKind::Source;
        if self.flags.signatures {
            let text = checked.program.signatures(&checked.sources);
            self.console.result(text.trim_end(), || json!({ "kind": "signatures", "text": text }));
        }

        let mut outputs = store::compiled(&checked, self.flags.object && is_source);
        if TARGETS.iter().any(|target| self.flags.has_target(target)) {
            let main = if is_source { self.main(&checked)? } else { None };
            let program = self.synthesise(&checked)?;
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
                code.extend(self.c(&program, main));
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

    fn check(&self, source: SourceFile, store: &mut Store) -> Result<Checked, Exit> {
        let checked = pipeline::check(source, &mut |name| store.find(name), &self.settings);
        self.console.diagnostics(&checked.sources, &checked.diagnostics);
        if checked.is_valid() { Ok(checked) } else { Err(Exit::Error) }
    }

    fn synthesise(&self, checked: &Checked) -> Result<kernel::Program, Exit> {
        let synthesis = verdicts::solve(checked, None, &self.settings, &self.console, Purpose::Controllers)?;
        verdicts::Explanations::default().show(checked, &synthesis, &self.console)?;
        verdicts::status(synthesis.verdict()).map(|()| synthesis.program)
    }

    fn c(&self, program: &kernel::Program, main: Option<c::Main>) -> Outputs {
        pipeline::generate_c(program, self.flags.in_place, &c::Options { layout: c::Layout::Separate, main })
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
                let mut outputs = self.c(&self.synthesise(&self.check(source, store)?)?, None);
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
            let found = checked.node(name.strip_prefix(&format!("{module}.")).unwrap_or(name));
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
        Ok((node.is_some() || !assertions.is_empty()).then_some(c::Main { node, protocol, assertions }))
    }
}
