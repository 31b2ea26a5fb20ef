//! The class of a node. `advance` leaves the outputs in fields and allocates nothing; `step` is heptc's interface.

use std::cell::Cell;

use index_vec::IndexVec;
use indexmap::IndexMap;

use super::LARGEST_TUPLE;
use super::expression::Scope;
use super::file::File;
use super::method::block;
use super::names::{ClassNames, variable};
use super::statement::{Body, inputs_are_fields};
use crate::back::object::{Class, Function, Instance, Namespace, SlotId, Storage};
use crate::base::{NodeId, Type};

/// A class has at most 65,535 fields and constants. Past this many, its fields are elements of arrays.
const MOST_FIELDS: usize = 10_000;

/// The fields of a class, and the statements that give them their first values.
struct Fields<'a> {
    file: &'a File<'a>,
    object: &'static str,
    namespace: Namespace,
    declarations: Vec<String>,
    construction: Vec<String>,
    /// For each Java type, how many fields its array holds. `None` if fields are declared one by one.
    packed: Option<IndexMap<String, usize>>,
}

impl Fields<'_> {
    fn public(&mut self, ty: &Type, name: &str) -> String {
        self.declarations.push(format!("public {} {name};", self.file.ty(ty)));
        let lvalue = format!("{}.{name}", self.object);
        self.initialise(ty, &lvalue);
        lvalue
    }

    fn private(&mut self, ty: &str, hint: &str) -> String {
        let Some(packed) = &mut self.packed else {
            let name = self.namespace.claim(&variable(hint));
            self.declarations.push(format!("protected {ty} {name};"));
            return format!("{}.{name}", self.object);
        };
        let entry = packed.entry(ty.into());
        let (array, count) = (entry.index(), entry.or_default());
        *count += 1;
        format!("{}.fields${array}[{}]", self.object, *count - 1)
    }

    fn value(&mut self, ty: &Type, hint: &str) -> String {
        let lvalue = self.private(&self.file.ty(ty), hint);
        self.initialise(ty, &lvalue);
        lvalue
    }

    fn initialise(&mut self, ty: &Type, lvalue: &str) {
        if !matches!(ty, Type::Bool | Type::Int | Type::Float) {
            self.construction.push(format!("{lvalue} = {};", self.file.fresh(ty)));
        }
    }

    fn instance(&mut self, instance: &Instance) -> String {
        let (file, callee) = (self.file, &self.file.program.classes[&instance.class]);
        let (class, lengths) =
            (file.node_class(instance.class), if callee.stateful { &instance.lengths[..] } else { &[] });
        let lvalue = self.private(&(class.clone() + &"[]".repeat(lengths.len())), &instance.name);
        let statics = callee.name.statics.iter().filter(|_| callee.external);
        let statics: Vec<String> = statics.map(|value| file.literal(value, &value.ty()).text).collect();
        let (mut loops, mut element, mut sizes) = (String::new(), lvalue.clone(), String::new());
        for (depth, length) in lengths.iter().enumerate() {
            loops += &format!("for (int i{depth} = 0; i{depth} < {length}; i{depth}++) ");
            element += &format!("[i{depth}]");
            sizes += &format!("[{length}]");
        }
        self.construction.extend((!lengths.is_empty()).then(|| format!("{lvalue} = new {class}{sizes};")));
        self.construction.push(format!("{loops}{element} = new {class}({});", statics.join(", ")));
        lvalue
    }

    fn finish(mut self) -> (Vec<String>, Vec<String>) {
        for (array, (ty, count)) in self.packed.iter().flatten().enumerate() {
            let allocation = format!("{ty}[]").replacen("[]", &format!("[{count}]"), 1);
            self.declarations.push(format!("protected final {ty}[] fields${array} = new {allocation};"));
        }
        (self.declarations, self.construction)
    }
}

impl File<'_> {
    pub fn class(&self, id: NodeId) -> (String, String) {
        let members = self.members_of(id, false).or_else(|| self.members_of(id, true)).unwrap_or_default();
        let comment = format!("The node {}.", self.title(id));
        self.finish(&comment, "class", &self.names.classes[&id].class, "", &members)
    }

    /// `None` if the node is too large for its variables to be local, and `large` is false.
    fn members_of(&self, id: NodeId, large: bool) -> Option<String> {
        let (class, names) = (&self.program.classes[&id], &self.names.classes[&id]);
        let object = if large { "self" } else { "this" };
        let mut fields = Fields {
            file: self,
            object,
            namespace: names.namespace.clone(),
            declarations: Vec::new(),
            construction: Vec::new(),
            packed: (class.slots.len() + class.instances.len() > MOST_FIELDS).then(IndexMap::new),
        };
        let mut body = Body {
            id,
            class,
            scope: Scope::new(self, Some(object)),
            instances: IndexVec::new(),
            large,
            overflowed: Cell::new(false),
        };
        let entry = self.ports(class, names, &mut fields, &mut body);
        body.instances = class.instances.iter().map(|instance| fields.instance(instance)).collect();
        let [reset_locals, step_locals] =
            [&class.reset, &class.step].map(|it| self.variables(it, &mut fields, &mut body));
        for &controller in &class.controllers {
            let name = &self.names.controllers[controller];
            fields
                .declarations
                .push(format!("protected final {name} controller${} = new {name}();", controller.index()));
        }
        if class.instances.iter().any(|instance| self.program.classes[&instance.class].external) {
            fields.declarations.push("protected java.lang.Object result$;".into());
        }

        let (mut members, mut construction) = fields.finish();
        construction.push(format!("{object}.reset();"));
        let method = |head: &str, first: Vec<String>, rest: Vec<String>| {
            let receiver = large.then(|| format!("final {} self = this;", names.class));
            let rest = body.fit(rest);
            let first = if large { first } else { body.fit(first) };
            format!("\n{}", block(head, &receiver.into_iter().chain(first).chain(rest).collect::<Vec<_>>()))
        };
        let parameters = self.parameters(class, names);
        members.push(method(&format!("public {}()", names.class), Vec::new(), construction));
        members.push(method("public void reset()", reset_locals, body.block(&class.reset.body)));
        members.push("\n/** One instant, whose outputs are left in the public fields until the next one. */".into());
        let advance = method(
            &format!("public void advance({parameters})"),
            [step_locals, entry].concat(),
            body.block(&class.step.body),
        );
        members.push(advance.trim_start().into());
        if body.overflowed.get() {
            return None;
        }
        members.push("\n/** One instant, whose outputs the caller may keep. */".into());
        members.push(self.step(class, names, &parameters));
        for &table in body.scope.tables.borrow().iter() {
            let (ty, value) = &self.program.tables[table];
            members.push(self.constant("private", &format!("table${}", table.index()), ty, value));
        }
        Some(members.iter().map(|member| member.trim_end().to_string() + "\n").collect())
    }

    /// Names the slots of the ports, and returns the statements with which `advance` starts.
    fn ports(&self, class: &Class, names: &ClassNames, fields: &mut Fields, body: &mut Body) -> Vec<String> {
        for (port, name) in class.outputs.iter().zip(&names.outputs) {
            body.scope.slots.insert(port.slot, fields.public(class.ty(port), name));
        }
        let mut entry = Vec::new();
        for (port, name) in class.inputs.iter().zip(&names.inputs) {
            let ty = class.ty(port);
            let given = if inputs_are_fields(&names.inputs) { fields.public(ty, name) } else { name.clone() };
            let home = match class.is_in_place(port) && !ty.is_aggregate() {
                true => body.scope.slots[&port.slot].clone(),
                false if body.large && given == *name => fields.private(&self.ty(ty), &format!("in_{name}")),
                false => given.clone(),
            };
            entry.extend((home != given).then(|| format!("{home} = {given};")));
            body.scope.slots.insert(port.slot, home);
        }
        entry
    }

    /// Names the other slots of a function, and returns the declarations of those that are local.
    fn variables(&self, function: &Function, fields: &mut Fields, body: &mut Body) -> Vec<String> {
        let mut slots: Vec<SlotId> = function.slots.keys().copied().collect();
        slots.sort_by_key(|&slot| !body.class.slots[slot].declared);
        let mut locals = Vec::new();
        for id in slots {
            let (slot, known) = (&body.class.slots[id], body.scope.slots.get(&id).cloned());
            let lvalue = match (slot.storage, known) {
                (Storage::Local, known) if !body.large && !slot.ty.is_aggregate() => {
                    let name = known.unwrap_or_else(|| fields.namespace.claim(&variable(&slot.name)));
                    locals.push(format!("{} {name} = {};", self.ty(&slot.ty), self.fresh(&slot.ty)));
                    name
                }
                (_, Some(known)) => known,
                (Storage::Result(instance, rank), _)
                    if !self.program.classes[&body.class.instances[instance].class].external =>
                {
                    let callee = &self.names.classes[&body.class.instances[instance].class];
                    format!("{}.{}", body.instances[instance], callee.outputs[rank])
                }
                _ => fields.value(&slot.ty, &slot.name),
            };
            body.scope.slots.insert(id, lvalue);
        }
        locals
    }

    fn parameters(&self, class: &Class, names: &ClassNames) -> String {
        let inputs = class.inputs.iter().zip(&names.inputs).filter(|_| !inputs_are_fields(&names.inputs));
        inputs.map(|(port, name)| format!("{} {name}", self.ty(class.ty(port)))).collect::<Vec<_>>().join(", ")
    }

    fn step(&self, class: &Class, names: &ClassNames, parameters: &str) -> String {
        let (mut body, mut arguments) = (Vec::new(), Vec::new());
        for (port, name) in class.inputs.iter().zip(&names.inputs) {
            let ty = class.ty(port);
            if port.presence.is_some() && !matches!(ty, Type::Bool | Type::Int | Type::Float) {
                body.push(format!("if ({name} == null) {name} = {};", self.fresh(ty)));
            }
            // The caller's array stays as it is.
            if class.is_in_place(port) && ty.is_aggregate() {
                let outputs = class.outputs.iter().zip(&names.outputs);
                for (_, output) in outputs.filter(|(output, _)| output.slot == port.slot) {
                    body.push(self.copy(&format!("this.{output}"), name, ty));
                    body.push(format!("{name} = this.{output};"));
                }
            }
            arguments.extend((!parameters.is_empty()).then_some(name.as_str()));
        }
        body.push(format!("this.advance({});", arguments.join(", ")));

        let returned = if class.outputs.len() <= LARGEST_TUPLE { &class.outputs[..] } else { &[] };
        let mut results = Vec::new();
        for (port, name) in returned.iter().zip(&names.outputs) {
            let (ty, field) = (class.ty(port), format!("this.{name}"));
            if ty.is_aggregate() {
                body.push(format!("{} {name} = {};", self.ty(ty), self.fresh(ty)));
                body.push(self.copy(name, &field, ty));
            }
            results.push(if ty.is_aggregate() { name.clone() } else { field });
        }
        let ty = match returned {
            [] => "void".into(),
            [only] => self.ty(class.ty(only)),
            _ => format!("jeptagon.Pervasives.Tuple{}", returned.len()),
        };
        body.extend(match &results[..] {
            [] => None,
            [only] => Some(format!("return {only};")),
            _ => Some(format!("return new {ty}({});", results.join(", "))),
        });
        block(format_args!("public {ty} step({parameters})"), &body)
    }
}
