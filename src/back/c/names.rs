//! The C names of files, types, constants, nodes and members. They are heptc's, unless two would collide.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::{Layout, reserved};
use crate::back::object::{Class, InstanceId, Namespace, Program, SlotId, Storage, fingerprint, mangle};
use crate::base::catalog::ModuleKind;
use crate::base::{AbstractId, Catalog, ConstantId, EnumId, ModuleId, Name, NodeId, RecordId, Type, Value};

pub const SUFFIXES: [&str; 4] = ["_step", "_reset", "_mem", "_out"];

pub struct Names {
    pub layout: Layout,
    /// Without `.h`.
    pub files: IndexVec<ModuleId, String>,
    /// Of each of `Module::types`.
    pub types: IndexVec<ModuleId, Vec<String>>,
    pub enums: IndexVec<EnumId, String>,
    pub constructors: IndexVec<EnumId, Vec<String>>,
    pub records: IndexVec<RecordId, String>,
    pub fields: IndexVec<RecordId, Vec<String>>,
    pub abstracts: IndexVec<AbstractId, String>,
    pub constants: IndexVec<ConstantId, String>,
    pub classes: FxHashMap<NodeId, ClassNames>,
}

pub struct ClassNames {
    /// What comes before each of [`SUFFIXES`].
    pub stem: String,
    /// heptc's stem, where that could mean another instance in another file.
    pub alias: Option<String>,
    /// The members of `_out`, by rank.
    pub outputs: Vec<String>,
    /// The members of `_mem`.
    pub memories: FxHashMap<SlotId, String>,
    pub instances: IndexVec<InstanceId, String>,
}

/// A global that the user named.
#[derive(Clone, Copy)]
enum Global {
    Node,
    Type(usize),
    Constructor(EnumId, usize),
    Constant(ConstantId),
}

impl Names {
    pub fn new(program: &Program, layout: Layout) -> Names {
        let catalog = &*program.catalog;
        let blanks = |count| vec![String::new(); count];
        let mut names = Names {
            layout,
            files: files(catalog, layout),
            types: catalog.modules.iter().map(|module| blanks(module.types.len())).collect(),
            enums: blanks(catalog.enums.len()).into(),
            constructors: catalog.enums.iter().map(|it| blanks(it.constructors.len())).collect(),
            records: blanks(catalog.records.len()).into(),
            fields: catalog.records.iter().map(|record| members(record.fields.iter().map(|(name, _)| name))).collect(),
            abstracts: blanks(catalog.abstracts.len()).into(),
            constants: blanks(catalog.constants.len()).into(),
            classes: FxHashMap::default(),
        };
        let mut namespace = Namespace::default();
        let qualified = |module: ModuleId, name: &str| format!("{}__{}", catalog.modules[module].name, mangle(name));
        let family = |stem: &str| SUFFIXES.iter().map(|suffix| format!("{stem}{suffix}")).collect();
        let mut stems = FxHashMap::default();
        for (global, module, name) in globals(catalog) {
            let wanted = qualified(module, name);
            match global {
                Global::Node => drop(stems.insert((module, name), namespace.claim_family(&wanted, family))),
                Global::Type(rank) => names.name_type(catalog, module, rank, &wanted, &mut namespace),
                Global::Constructor(id, rank) => names.constructors[id][rank] = namespace.claim(&wanted),
                Global::Constant(id) => names.constants[id] = namespace.claim(&wanted),
            }
        }
        for (&id, class) in &program.classes {
            let (module, name) = (class.name.module, &class.name.name);
            let (stem, alias) = match stems.get(&(module, name)) {
                Some(stem) if class.name.statics.is_empty() => (stem.clone(), None),
                known => {
                    let (stem, alias) = stem(class, known.cloned().unwrap_or_else(|| qualified(module, name)), catalog);
                    let stem = namespace.claim_family(&stem, family);
                    (stem, alias.filter(|alias| namespace.claim_family(alias, family) == *alias))
                }
            };
            names.classes.insert(id, ClassNames::new(class, stem, alias));
        }
        for (id, states) in catalog.enums.iter_enumerated().filter(|(_, it)| it.generated) {
            let name = |state: &Name| namespace.claim(&format!("St_{}", mangle(state)));
            names.constructors[id] = states.constructors.iter().map(name).collect();
            names.enums[id] = ["unsigned char", "unsigned short", "unsigned long"]
                [[1 << 8, 1 << 16].partition_point(|&most| most < states.constructors.len())]
            .into();
        }
        names
    }

    fn name_type(&mut self, catalog: &Catalog, module: ModuleId, rank: usize, wanted: &str, namespace: &mut Namespace) {
        let (written, ty) = &catalog.modules[module].types[rank];
        let name = namespace.claim_family(wanted, |name| vec![name.into(), format!("{name}_of_string")]);
        match ty {
            _ if !declares(catalog, module, written, ty) => {}
            Type::Enum(id) => self.enums[*id] = name.clone(),
            Type::Record(id) => self.records[*id] = name.clone(),
            Type::Abstract(id) => self.abstracts[*id] = name.clone(),
            _ => {}
        }
        self.types[module][rank] = name;
    }
}

/// Whether this entry of `Module::types` is the type's own declaration, rather than an alias.
pub fn declares(catalog: &Catalog, module: ModuleId, name: &Name, ty: &Type) -> bool {
    match ty {
        Type::Enum(id) => (catalog.enums[*id].module, &catalog.enums[*id].name) == (module, name),
        Type::Record(id) => (catalog.records[*id].module, &catalog.records[*id].name) == (module, name),
        Type::Abstract(id) => (catalog.abstracts[*id].module, &catalog.abstracts[*id].name) == (module, name),
        _ => false,
    }
}

/// In the order in which they choose their names, which within a module does not depend on who imports it.
fn globals(catalog: &Catalog) -> Vec<(Global, ModuleId, &Name)> {
    let mut globals = Vec::new();
    for (id, module) in catalog.modules.iter_enumerated() {
        globals.extend(module.nodes.iter().map(|name| (Global::Node, id, name)));
        globals.extend(module.types.iter().enumerate().map(|(rank, (name, _))| (Global::Type(rank), id, name)));
    }
    for (id, it) in catalog.enums.iter_enumerated().filter(|(_, it)| !it.generated) {
        let constructors = it.constructors.iter().enumerate();
        globals.extend(constructors.map(|(rank, name)| (Global::Constructor(id, rank), it.module, name)));
    }
    globals.extend(catalog.constants.iter_enumerated().map(|(id, it)| (Global::Constant(id), it.module, &it.name)));
    globals.sort_by_cached_key(|&(_, module, name)| (module, mangle(name) != **name));
    globals
}

/// The stem of a class, and its alias. heptc runs static arguments together, so that `f<<1, 23>>` and `f<<12, 3>>`
/// have one name. Copies of another module's instances are merged by name at link time, and need better.
fn stem(class: &Class, plain: String, catalog: &Catalog) -> (String, Option<String>) {
    const LONGEST_ARGUMENTS: usize = 100;
    let statics = &class.name.statics;
    if statics.is_empty() {
        return (plain, None);
    }
    let spelt: String = statics.iter().map(|value| static_argument(value, catalog)).collect();
    let spelt = spelt.chars().take(LONGEST_ARGUMENTS).map(|it| if it.is_ascii_alphanumeric() { it } else { '_' });
    let stem = format!("{plain}_params_{}_", spelt.collect::<String>());
    let unambiguous = matches!(statics[..], [Value::Int(_) | Value::Bool(_)]);
    if unambiguous || class.external || class.name.module == catalog.root() {
        return (stem, None);
    }
    let exact: Vec<String> = statics.iter().map(|value| catalog.value_name(value)).collect();
    (format!("{stem}{}", fingerprint(&exact.join(","))), Some(stem))
}

fn static_argument(value: &Value, catalog: &Catalog) -> String {
    match value {
        Value::Float(number) => format!("{number:.6}"),
        Value::Enum(id, _) if catalog.enums[*id].module != catalog.root() => {
            format!("{}.{}", catalog.modules[catalog.enums[*id].module].name, catalog.value_name(value))
        }
        _ => catalog.value_name(value),
    }
}

impl ClassNames {
    fn new(class: &Class, stem: String, alias: Option<String>) -> ClassNames {
        let mut namespace = Namespace::default();
        let mut claim = |name: &str| namespace.claim(&reserved::variable(name));
        let memories = class.stored(Storage::Memory).map(|(id, slot)| (id, claim(&slot.name))).collect();
        let instances = class.instances.iter().map(|it| claim(&it.name)).collect();
        ClassNames { stem, alias, outputs: members(class.outputs.iter().map(|port| &port.name)), memories, instances }
    }
}

fn members<'a>(names: impl Iterator<Item = &'a Name>) -> Vec<String> {
    Namespace::default().claim_all(&names.map(|name| &**name).collect::<Vec<_>>(), reserved::member)
}

fn files(catalog: &Catalog, layout: Layout) -> IndexVec<ModuleId, String> {
    let mut namespace = Namespace::default();
    let mut claim = |stem: &str| namespace.claim_family(stem, |stem| vec![stem.into(), format!("{stem}_types")]);
    ["_main", "bzrc-main", "bzrc-runtime"].into_iter().for_each(|taken| drop(claim(taken)));
    let mut files: IndexVec<ModuleId, String> = catalog.modules.iter().map(|it| uncapitalised(&it.name)).collect();
    if layout == Layout::Separate {
        files[catalog.root()] = heptc_file(&catalog.modules[catalog.root()].stem);
    } else {
        // These would end an `#include`, or have no defined meaning in one.
        let unfit = |character: char| "\"'\\?".contains(character) || character.is_control();
        files[catalog.root()] = claim(&catalog.modules[catalog.root()].stem.replace(unfit, "_"));
        for (id, module) in catalog.modules.iter_enumerated() {
            if id != catalog.root() && module.kind == ModuleKind::Source {
                files[id] = claim(&files[id]);
            }
        }
    }
    files
}

pub fn uncapitalised(name: &str) -> String {
    let mut name = name.to_string();
    name.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    name
}

/// As [`mangle`], a byte at a time.
fn mangled_bytes(name: &str) -> String {
    mangle(&name.bytes().map(char::from).collect::<String>())
}

/// The stem of the C files that heptc writes for a source with this stem.
pub fn heptc_file(stem: &str) -> String {
    let file = mangled_bytes(&uncapitalised(stem));
    if file == "_main" { "_main_1".into() } else { file }
}

/// What heptc puts before each name in those files. One that C would refuse gets a `_`.
pub fn heptc_prefix(stem: &str) -> String {
    let mut stem = stem.replace('.', "__");
    stem.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    format!("{}{}", if stem.starts_with(|first: char| first.is_ascii_digit()) { "_" } else { "" }, mangled_bytes(&stem))
}
