//! Prints object code as C99, with the interface that heptc gives it.

mod controller;
mod expression;
mod function;
mod header;
mod hybrid;
mod main;
mod names;
mod parts;
pub mod reactive;
mod reserved;
mod unit;
mod wired;

use crate::back::object::text::Text;
use crate::back::object::{Class, Program};
use crate::base::catalog::ModuleKind;
use crate::base::{Catalog, MARK, NodeId};
use crate::kernel::hybrid::Model;
pub use hybrid::Interface;
use names::Names;
pub use names::{heptc_file, heptc_prefix, uncapitalised};
pub use parts::generate_parts;
pub use reserved::is_keyword;
use unit::Unit;

const RUNTIME: &str = "bzrc-runtime.h";
/// The header that heptc's code includes, and its ending for a project that does not declare `string` itself.
pub const PERVASIVES: &str = "pervasives.h";
pub const STRING_TYPE: &str = "
#if !defined(BZRC_HAS_STRING) && !defined(__cplusplus)
#define BZRC_HAS_STRING
typedef bzrc_string string;
#endif
";

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub layout: Layout,
    /// Adds `_main.c`.
    pub main: Option<Main>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    /// `NAME.c` holds all the code that the root module needs, and each module has its headers beside it.
    #[default]
    Whole,
    /// As under heptc, other modules are compiled apart. Only instances of their parametric nodes are included.
    Separate,
}

#[derive(Clone, Debug, Default)]
pub struct Main {
    /// The node to simulate.
    pub node: Option<NodeId>,
    pub protocol: Protocol,
    /// Nodes without inputs, whose one Boolean output must hold at every instant.
    pub assertions: Vec<NodeId>,
    /// Whether it gives way to another `main`, where the linker allows that.
    pub is_weak: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Protocol {
    /// The format of `bzrc run`.
    #[default]
    Trace,
    /// That of `heptc -s`.
    Prompt,
    /// That of `heptc -s -hepts`.
    Hepts,
}

/// The folder that holds all the files: `NAME_c`.
pub fn folder(catalog: &Catalog, layout: Layout) -> String {
    let root = &catalog.modules[catalog.root()];
    match layout {
        Layout::Whole => format!("{}_c", root.stem),
        Layout::Separate => format!("{}_c", heptc_file(&root.stem)),
    }
}

/// The path, from [`folder`] on, and the text of each file.
pub fn generate(program: &Program, options: &Options) -> Vec<(String, String)> {
    generate_with(program, options, &[])
}

/// As [`generate`], with these hybrid nodes too.
pub fn generate_with(program: &Program, options: &Options, models: &[Model]) -> Vec<(String, String)> {
    let catalog = &program.catalog;
    let (root, whole) = (catalog.root(), options.layout == Layout::Whole);
    let names = Names::new(program, options.layout);
    let unit = || Unit::new(program, &names);

    let simulated = options.main.iter().flat_map(|main| main.node.iter().chain(&main.assertions));
    let simulated = simulated.chain(models.iter().flat_map(|model| &model.instances).map(|it| &it.node));
    let simulated: Vec<_> = simulated.map(|node| &program.classes[node].name).collect();
    let included = |class: &Class| !class.external && (whole || !class.name.statics.is_empty());
    let wanted = |class: &Class| {
        class.name.module == root && !class.external || included(class) && simulated.contains(&&class.name)
    };
    let classes = program.reachable(wanted, included);

    let mut files = runtime(options.layout);
    for (id, module) in catalog.modules.iter_enumerated() {
        // An interface that a source file holds within itself has no header of the user's.
        let holder = catalog.modules.iter().find(|other| other.file == module.file && other.kind == ModuleKind::Source);
        if module.kind == ModuleKind::Interface && holder.is_some() {
            let declared = program.classes.iter().filter(|(_, class)| class.name.module == id).map(|(&id, _)| id);
            files.push((format!("{}_types.h", names.files[id]), unit().types_header(id)));
            files.push((format!("{}.h", names.files[id]), unit().header(id, &declared.collect::<Vec<_>>())));
        }
        if id == root || whole && module.kind == ModuleKind::Source {
            let declared = classes.iter().copied().filter(|class| !whole || program.classes[class].name.module == id);
            let stem = &names.files[id];
            files.push((format!("{stem}_types.h"), unit().types_header(id)));
            files.push((format!("{stem}_types.c"), unit().types_source(id)));
            files.push((format!("{stem}.h"), unit().header(id, &declared.collect::<Vec<_>>())));
        }
    }
    // `bzrc synth` writes a folder that is compiled in one go. Makefiles keep objects.
    let witness = (!whole).then(|| unit().interface_witness());
    files.push((format!("{}.c", names.files[root]), unit().source(&classes, witness.as_deref())));
    files.extend((!models.is_empty()).then(|| unit().hybrid_files(models)).into_iter().flatten());
    if let Some(main) = &options.main {
        files.push(main_runtime());
        files.push(("_main.h".into(), unit().main_header(main)));
        match main.node.and_then(|node| Some((node, program.wirings.get(&node)?))) {
            Some((node, wiring)) => {
                files.push(runtime_file(wired::SIGNALS_RUNTIME, include_str!("../../../runtime_c/bzrc-signals.h")));
                files.push(("_main.c".into(), unit().wired_main(node, wiring)));
            }
            None => files.push(("_main.c".into(), unit().main_source(main, witness.as_deref()))),
        }
    }
    let folder = folder(catalog, options.layout);
    files.into_iter().map(|(name, text)| (format!("{folder}/{name}"), text)).collect()
}

/// The files of the folder `c` under `heptc -where`, for C that was written against heptc's.
pub fn library() -> Vec<(String, String)> {
    let optional = [
        main_runtime(),
        runtime_file("mathlib.h", include_str!("../../../runtime_c/mathlib.h")),
        runtime_file("mathlib.c", include_str!("../../../runtime_c/mathlib.c")),
    ];
    runtime(Layout::Separate).into_iter().chain(optional).collect()
}

fn runtime(layout: Layout) -> Vec<(String, String)> {
    let mut files = vec![runtime_file(RUNTIME, include_str!("../../../runtime_c/bzrc-runtime.h"))];
    if layout == Layout::Separate {
        files.push(runtime_file(PERVASIVES, include_str!("../../../runtime_c/pervasives.h")));
    }
    files
}

fn main_runtime() -> (String, String) {
    runtime_file(main::RUNTIME, include_str!("../../../runtime_c/bzrc-main.h"))
}

pub fn runtime_file(name: &str, contents: &str) -> (String, String) {
    let mut text = new_file();
    text.verbatim(contents);
    (name.into(), text.into_string())
}

fn new_file() -> Text {
    let mut text = Text::default();
    text.line(format_args!("/* {MARK} {}. Changes will be lost. */", env!("CARGO_PKG_VERSION")));
    text.blank();
    text
}
