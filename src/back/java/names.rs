//! The Java names of classes, constants and fields. They are heptc's, unless two would collide.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::back::object::{Class, ControllerId, Namespace, Program, fingerprint, mangle};
use crate::base::catalog::ModuleKind;
use crate::base::{AbstractId, ConstantId, EnumId, ModuleId, Name, NodeId, RecordId, Type, Value};

/// Keywords, the packages that generated code names, and its own variables.
#[rustfmt::skip]
const RESERVED: [&str; 59] = [
    "_", "abstract", "assert", "boolean", "break", "byte", "case", "catch", "char", "class", "const", "continue",
    "default", "do", "double", "else", "enum", "extends", "false", "final", "finally", "float", "for", "goto", "if",
    "implements", "import", "instanceof", "int", "interface", "long", "native", "new", "null", "package", "private",
    "protected", "public", "return", "short", "static", "strictfp", "super", "switch", "synchronized", "this",
    "throw", "throws", "transient", "true", "try", "void", "volatile", "while", "yield",
    "java", "jeptagon", "self", "var",
];

/// The class that holds a module's constants.
pub const CONSTANTS: &str = "CONSTANTES";

pub struct Names {
    pub package_names: IndexVec<ModuleId, String>,
    /// The classes of each package.
    pub packages: IndexVec<ModuleId, Namespace>,
    pub enums: IndexVec<EnumId, String>,
    pub constructors: IndexVec<EnumId, Vec<String>>,
    pub records: IndexVec<RecordId, String>,
    pub fields: IndexVec<RecordId, Vec<String>>,
    pub abstracts: IndexVec<AbstractId, String>,
    pub constants: IndexVec<ConstantId, String>,
    pub controllers: IndexVec<ControllerId, String>,
    pub classes: FxHashMap<NodeId, ClassNames>,
}

pub struct ClassNames {
    pub class: String,
    pub inputs: Vec<String>,
    /// The public fields in which a step leaves its outputs.
    pub outputs: Vec<String>,
    /// Holds the inputs and the outputs.
    pub namespace: Namespace,
}

impl Names {
    pub fn new(program: &Program) -> Names {
        let catalog = &*program.catalog;
        let mut packages: IndexVec<ModuleId, Namespace> =
            catalog.modules.iter().map(|_| Namespace::default()).collect();
        packages.iter_mut().for_each(|package| drop(package.claim(CONSTANTS)));
        // Nodes choose after types, and in the order of their module, whichever of them this program needs.
        let mut claim = |module: ModuleId, name: &str| packages[module].claim(&class_name(name));
        let enums = catalog.enums.iter().map(|it| if it.generated { "int".into() } else { claim(it.module, &it.name) });
        let mut enums: IndexVec<EnumId, String> = enums.collect();
        let mut records: IndexVec<RecordId, String> =
            catalog.records.iter().map(|it| claim(it.module, &it.name)).collect();
        let abstracts = catalog.abstracts.iter().map(|it| claim(it.module, &it.name)).collect();
        let mut nodes: FxHashMap<(ModuleId, &Name), String> = FxHashMap::default();
        for (id, module) in catalog.modules.iter_enumerated() {
            let mut names: Vec<&Name> = module.nodes.iter().collect();
            names.sort_by_key(|name| mangle(name) != ***name);
            nodes.extend(names.into_iter().map(|name| ((id, name), claim(id, name))));
        }
        for (id, module) in catalog.modules.iter_enumerated().filter(|(_, it)| it.kind == ModuleKind::Source) {
            let own_enums = catalog.enums.iter().zip(&mut enums).filter(|(it, _)| it.module == id && !it.generated);
            let own_records = catalog.records.iter().zip(&mut records).filter(|(it, _)| it.module == id);
            let mut own_nodes: Vec<String> = module.nodes.iter().map(|name| nodes[&(id, name)].clone()).collect();
            let files = own_enums.map(|(_, name)| name).chain(own_records.map(|(_, name)| name)).chain(&mut own_nodes);
            make_portable(files.collect(), CONSTANTS, &mut packages[id]);
            nodes.extend(module.nodes.iter().map(|name| (id, name)).zip(own_nodes));
        }
        let mut package_names: IndexVec<ModuleId, String> =
            catalog.modules.iter().map(|it| it.name.to_string()).collect();
        let written = catalog.modules.iter().zip(&mut package_names).filter(|(it, _)| it.kind == ModuleKind::Source);
        make_portable(written.map(|(_, name)| name).collect(), "jeptagon", &mut Namespace::default());

        let mut claim = |module: ModuleId, name: &str| packages[module].claim(&class_name(name));
        let mut classes = FxHashMap::default();
        for (&id, class) in &program.classes {
            let module = class.name.module;
            let name = match nodes.get(&(module, &class.name.name)) {
                Some(name) if class.name.statics.is_empty() || class.external => name.clone(),
                Some(name) => claim(module, &format!("{name}_params_{}", statics(class, program))),
                None => claim(module, &class.name.name),
            };
            classes.insert(id, ClassNames::new(class, name));
        }

        // In an expression, a constant would hide an enumeration or a package of the same name.
        let mut hidden = Namespace::default();
        enums
            .iter()
            .map(|name| &**name)
            .chain(package_names.iter().map(|name| &**name))
            .for_each(|name| drop(hidden.claim(name)));
        let mut constants: IndexVec<ModuleId, Namespace> = catalog.modules.iter().map(|_| hidden.clone()).collect();
        let constants = catalog.constants.iter().map(|it| constants[it.module].claim(&capitals(&it.name))).collect();
        let each = |names: Vec<&str>, spell: fn(&str) -> String| Namespace::default().claim_all(&names, spell);
        let fields = |fields: &[(Name, Type)]| {
            each(fields.iter().map(|(name, _)| &**name).collect(), |name| variable(&name.to_lowercase()))
        };
        Names {
            package_names,
            packages,
            enums,
            constructors: catalog
                .enums
                .iter()
                .map(|it| each(it.constructors.iter().map(|name| &**name).collect(), capitals))
                .collect(),
            records,
            fields: catalog.records.iter().map(|record| fields(&record.fields)).collect(),
            abstracts,
            constants,
            controllers: program.controllers.iter().map(|it| format!("Controller_{}", it.fingerprint)).collect(),
            classes,
        }
    }
}

/// Renames the files of one folder that Windows or macOS could not hold: a device's name, or one that differs only in
/// case from an earlier one or from `taken`. The others keep their names.
fn make_portable(names: Vec<&mut String>, taken: &str, namespace: &mut Namespace) {
    let is_device = |name: &str| {
        let numbered = name.strip_prefix("com").or(name.strip_prefix("lpt"));
        matches!(name, "con" | "prn" | "aux" | "nul")
            || numbered.is_some_and(|rest| matches!(rest.as_bytes(), [b'0'..=b'9']))
    };
    let mut folded = FxHashSet::from_iter([taken.to_lowercase()]);
    let unfit = |name: &&mut String| is_device(&name.to_lowercase()) || !folded.insert(name.to_lowercase());
    for name in names.into_iter().filter(unfit).collect::<Vec<_>>() {
        name.push('_');
        while !folded.insert(name.to_lowercase()) {
            name.push('_');
        }
        namespace.claim(name);
    }
}

impl Names {
    /// The class that simulates a node.
    pub fn simulation(&self, module: ModuleId, class: &str) -> String {
        let package = &self.packages[module];
        let mut name = package.clone().claim(&format!("{class}_sim"));
        while package.names().any(|other| other.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        name
    }
}

impl ClassNames {
    fn new(class: &Class, name: String) -> ClassNames {
        let mut namespace = Namespace::default();
        let ports: Vec<&str> = class.outputs.iter().chain(&class.inputs).map(|port| &*port.name).collect();
        let mut outputs = namespace.claim_all(&ports, variable);
        ClassNames { class: name, inputs: outputs.split_off(class.outputs.len()), outputs, namespace }
    }
}

/// The static arguments of an instance, as a part of a name that no other instance has.
fn statics(class: &Class, program: &Program) -> String {
    const LONGEST: usize = 60;
    let values: Vec<String> = class.name.statics.iter().map(|value| program.catalog.value_name(value)).collect();
    let plain = class.name.statics.iter().all(|value| matches!(value, Value::Int(0..) | Value::Bool(_)));
    Some(values.join("_")).filter(|it| plain && it.len() <= LONGEST).unwrap_or_else(|| fingerprint(&values.join(",")))
}

/// A class starts with a capital and a variable does not, so that neither hides the other. It is also a file's name.
fn class_name(name: &str) -> String {
    const LONGEST: usize = 150;
    let mut name = mangle(name);
    if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        name.insert(0, 'N');
    }
    name[..1].make_ascii_uppercase();
    if name.len() > LONGEST { format!("{}_{}", &name[..LONGEST], fingerprint(&name)) } else { name }
}

fn capitals(name: &str) -> String {
    if name == "_" { "__".into() } else { mangle(name).to_uppercase() }
}

pub fn variable(name: &str) -> String {
    let name = mangle(name);
    match name.as_bytes() {
        [] => "v".into(),
        [b'A'..=b'Z' | b'0'..=b'9', ..] => format!("v_{name}"),
        _ if RESERVED.contains(&&*name) => name + "_",
        _ => name,
    }
}
