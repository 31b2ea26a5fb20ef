//! The global names of the printed module. Types, constants and helpers are declared when first used.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Lines;
use super::names::{Namespace, suits_global, suits_local};
use crate::base::catalog::ModuleKind;
use crate::base::{Binary, Catalog, ConstantId, ModuleId, Name, NodeId, Type, Value, deeper};
use crate::kernel::{Node, Program};

/// A named type, with its constructors or fields.
struct Named {
    name: String,
    members: Vec<String>,
}

/// How a node is printed, and called.
pub struct Header {
    pub name: String,
    pub stateful: bool,
}

#[derive(PartialEq, Eq, Hash)]
pub enum Helper {
    /// `/` or `%` for any divisor. heptc's own stop the program on zero, which an idle stream may hold.
    Division(Binary),
    /// `=` on this type. heptc's own compares the addresses of arrays, and its C does not compile on records.
    Equality(Type),
    /// A value of an abstract type, which has no literal.
    Undefined(Type),
}

pub struct Module<'a> {
    pub program: &'a Program,
    pub catalog: &'a Catalog,
    /// Whether a module's types and constants keep their qualified names.
    outside: IndexVec<ModuleId, bool>,
    types: FxHashMap<Type, Named>,
    /// The name of every constant, in order, and those that are declared so far.
    constants: IndexSet<String>,
    declared: FxHashSet<ConstantId>,
    helpers: FxHashMap<Helper, String>,
    pub headers: FxHashMap<NodeId, Header>,
    /// Types, fields, constructors, constants and nodes. One namespace is enough to keep each distinct.
    names: Namespace,
    /// The declarations of types and constants.
    lines: Lines,
    helper_text: String,
}

impl<'a> Module<'a> {
    pub fn new(program: &'a Program) -> Self {
        let catalog = &*program.catalog;
        let mut outside = index_vec![false; catalog.modules.len()];
        for (id, module) in catalog.modules.iter_enumerated().rev() {
            outside[id] |= module.kind != ModuleKind::Source;
            if outside[id] {
                module.imports.iter().for_each(|&import| outside[import] = true);
            }
        }
        let mut module = Module {
            program,
            catalog,
            outside,
            types: FxHashMap::default(),
            constants: IndexSet::new(),
            declared: FxHashSet::default(),
            helpers: FxHashMap::default(),
            headers: FxHashMap::default(),
            names: Namespace::default(),
            lines: Lines::default(),
            helper_text: String::new(),
        };
        module.reserve_root_names();
        module.constants =
            catalog.constants.iter().map(|constant| module.name(constant.module, &constant.name, false)).collect();
        module.declare_root();
        module
    }

    pub fn declarations(self) -> String {
        [if self.lines.text.is_empty() { "" } else { "\n" }, &self.lines.text, &self.helper_text].concat()
    }

    fn reserve_root_names(&mut self) {
        let (catalog, root) = (self.catalog, self.catalog.root());
        let types = &catalog.modules[root].types;
        let members = types.iter().flat_map(|(_, ty)| definition(catalog, ty)).filter(|(module, ..)| *module == root);
        let constants = catalog.constants.iter().filter(|constant| constant.module == root);
        let nodes = self.program.nodes.values().filter(|node| super::is_public(self.program, node) || !node.has_body());
        let names = (types.iter().map(|(name, _)| name))
            .chain(members.flat_map(|(.., members)| members))
            .chain(constants.map(|constant| &constant.name))
            .chain(nodes.map(|node| &node.name.name));
        for name in names {
            self.names.reserve(name);
        }
    }

    fn declare_root(&mut self) {
        let (catalog, root) = (self.catalog, self.catalog.root());
        for (name, ty) in &catalog.modules[root].types {
            let text = self.ty(ty);
            if definition(catalog, ty).is_none_or(|(module, own, _)| (module, own) != (root, name)) {
                let name = self.name(root, name, false);
                self.lines.push(&format!("type {name} = {text}"));
            }
        }
        for (id, _) in catalog.constants.iter_enumerated().filter(|(_, constant)| constant.module == root) {
            self.constant(id);
        }
    }

    /// The printed name of something that `module` declares.
    fn name(&mut self, module: ModuleId, name: &str, generated: bool) -> String {
        if self.outside[module] && !generated {
            format!("{}.{name}", self.catalog.modules[module].name)
        } else if module == self.catalog.root() && !generated && suits_global(name) {
            name.into()
        } else if name.starts_with(char::is_uppercase) {
            self.names.upper(name)
        } else {
            self.names.lower(name)
        }
    }

    pub fn ty(&mut self, ty: &Type) -> String {
        match ty {
            Type::Array(element, length) => format!("{}^{length}", self.ty(element)),
            Type::Enum(_) | Type::Record(_) | Type::Abstract(_) => self.named(ty).name.clone(),
            _ => self.catalog.type_name(ty),
        }
    }

    /// A constructor or a field.
    pub fn member(&mut self, ty: &Type, rank: usize) -> &str {
        &self.named(ty).members[rank]
    }

    fn named(&mut self, ty: &Type) -> &Named {
        if !self.types.contains_key(ty) {
            deeper(|| self.declare_type(ty));
        }
        &self.types[ty]
    }

    fn declare_type(&mut self, ty: &Type) {
        let catalog = self.catalog;
        let Some((module, name, members)) = definition(catalog, ty) else { return };
        let generated = matches!(ty, Type::Enum(id) if catalog.enums[*id].generated);
        let name = if generated { self.names.lower(name) } else { self.name(module, name, false) };
        let is_unfit = |member: &str| !generated && !suits_local(member) && matches!(ty, Type::Record(_));
        let members: Vec<String> = (members.into_iter())
            .map(|member| self.name(module, member, generated || is_unfit(member) && !self.outside[module]))
            .collect();
        if generated || !self.outside[module] {
            let body = match ty {
                Type::Enum(_) => format!(" = {}", members.join(" | ")),
                Type::Record(id) => {
                    let fields = members.iter().zip(&catalog.records[*id].fields);
                    let fields: Vec<String> =
                        fields.map(|(name, (_, ty))| format!("{name} : {}", self.ty(ty))).collect();
                    format!(" = {{ {} }}", fields.join("; "))
                }
                _ => String::new(),
            };
            self.lines.push(&format!("type {name}{body}"));
        }
        self.types.insert(ty.clone(), Named { name, members });
    }

    pub fn constant(&mut self, id: ConstantId) -> String {
        let constant = &self.catalog.constants[id];
        let name = self.constants[id.index()].clone();
        if !self.outside[constant.module] && self.declared.insert(id) {
            let declaration =
                format!("const {name} : {} = {}", self.ty(&constant.ty), self.value(&constant.value).text);
            self.lines.push(&declaration);
        }
        name
    }

    pub fn is_constant(&self, name: &str) -> bool {
        self.constants.contains(name)
    }

    /// An operator becomes an ordinary node, lest it hide the standard one from the code after it.
    pub fn name_node(&mut self, node: &Node) -> String {
        let name = &node.name;
        let is_operator = !name.name.starts_with(char::is_alphabetic) || ["not", "or", "xor"].contains(&&*name.name);
        if super::is_public(self.program, node)
            && !is_operator
            && name.name.starts_with(char::is_lowercase)
            && suits_global(&name.name)
        {
            return name.name.to_string();
        }
        let statics = name.statics.iter().map(|value| self.catalog.value_name(value).replace('-', "m"));
        let foreign = node.wiring.as_ref().map(|_| name.name.to_lowercase());
        let base = if is_operator { "operator" } else { foreign.as_deref().unwrap_or(&name.name) };
        self.names.lower(&std::iter::once(base.to_string()).chain(statics).collect::<Vec<_>>().join("_"))
    }

    /// The name to call a node by, with the static arguments of an external one.
    pub fn callee(&mut self, id: NodeId) -> String {
        if let Some(header) = self.headers.get(&id) {
            return header.name.clone();
        }
        let name = &self.program.nodes[&id].name;
        let module = &self.catalog.modules[name.module];
        let bare = if name.name.starts_with(char::is_alphabetic) {
            name.name.to_string()
        } else {
            format!("( {} )", name.name)
        };
        // heptc does not find a name that `Pervasives` qualifies.
        let mut text = if &*module.name == "Pervasives" { bare } else { format!("{}.{bare}", module.name) };
        if !name.statics.is_empty() {
            let statics: Vec<String> = name.statics.iter().map(|value: &Value| self.value(value).simple()).collect();
            text = format!("{text}<<{}>>", statics.join(", "));
        }
        text
    }

    pub fn helper(&mut self, helper: Helper) -> String {
        if let Some(name) = self.helpers.get(&helper) {
            return name.clone();
        }
        let [x, y, z, copy] = ["x", "y", "z", "copy"].map(|hint| self.variable(hint));
        let (name, text) = match &helper {
            Helper::Division(operator) => {
                let (hint, special) = match operator {
                    Binary::Divide => ("divide", format!("{x} * {y}")),
                    _ => ("remainder", format!("{x} + {x} * {y}")),
                };
                let (name, symbol) = (self.names.lower(hint), operator.symbol());
                let body = format!("if {y} = 0 or {y} = -1 then {z} = {special} else {z} = {x} {symbol} {y} end");
                (name.clone(), format!("fun {name}({x}, {y} : int) returns ({z} : int)\nlet\n  {body}\ntel"))
            }
            Helper::Equality(ty) => {
                let body = deeper(|| self.equality(ty, &x, &y));
                let (name, ty) = (self.names.lower("equal"), self.ty(ty));
                (name.clone(), format!("fun {name}({x}, {y} : {ty}) returns ({z} : bool)\nlet\n  {z} = {body}\ntel"))
            }
            Helper::Undefined(ty) => {
                let ty = self.ty(ty);
                let name = self.names.lower(&format!("undefined_{ty}"));
                let body = format!(
                    "automaton state Only do {copy} = {x} until false then Never state Never do {x} = last {copy} end"
                );
                (
                    name.clone(),
                    format!("node {name}() returns (last {x} : {ty})\nvar last {copy} : {ty};\nlet\n  {body}\ntel"),
                )
            }
        };
        self.helper_text.extend(["\n", &text, "\n"]);
        self.helpers.insert(helper, name.clone());
        name
    }

    /// A name for a variable of a helper. A constant of the same name would hide it.
    fn variable(&self, hint: &str) -> String {
        let mut name = hint.to_string();
        while self.is_constant(&name) {
            name.push('1');
        }
        name
    }

    /// The expression that compares the variables `x` and `y`, part by part.
    fn equality(&mut self, ty: &Type, x: &str, y: &str) -> String {
        match ty {
            Type::Array(element, length) => {
                let each = self.helper(Helper::Equality(Type::clone(element)));
                format!("fold<<{length}>> ( & )(map<<{length}>> {each}({x}, {y}), true)")
            }
            Type::Record(id) => {
                let fields = self.catalog.records[*id].fields.iter().enumerate();
                let compare = |(rank, (_, field)): (usize, &(Name, Type))| {
                    let member = self.member(ty, rank).to_string();
                    format!("{}({x}.{member}, {y}.{member})", self.helper(Helper::Equality(field.clone())))
                };
                fields.map(compare).collect::<Vec<_>>().join(" & ")
            }
            _ => format!("({x} = {y})"),
        }
    }
}

/// The module, the name and the members of a named type.
fn definition<'a>(catalog: &'a Catalog, ty: &Type) -> Option<(ModuleId, &'a Name, Vec<&'a Name>)> {
    match ty {
        Type::Enum(id) => Some(&catalog.enums[*id]).map(|it| (it.module, &it.name, it.constructors.iter().collect())),
        Type::Record(id) => Some(&catalog.records[*id])
            .map(|it| (it.module, &it.name, it.fields.iter().map(|(name, _)| name).collect())),
        Type::Abstract(id) => Some(&catalog.abstracts[*id]).map(|it| (it.module, &it.name, Vec::new())),
        _ => None,
    }
}
