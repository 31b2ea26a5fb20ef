//! The `reset` and `step` functions of a class: their variables and their statements.

use std::cell::RefCell;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::expression::{Scope, signals};
use super::names::ClassNames;
use super::reserved;
use super::unit::Unit;
use crate::back::object::text::Text;
use crate::back::object::{
    Call, Class, Expr, Function, InstanceId, Namespace, Place, Printed, Root, Selector, SlotId, Statement, Storage,
};
use crate::base::{NodeId, Type, Value};

/// How many scalars of its arrays and records one function may keep on the stack.
const SCALARS_ON_THE_STACK: u64 = 1 << 14;
/// So small a value always stays there.
const FEW_SCALARS: u64 = 16;

/// Which `_out` structure a call fills. Those that hold nothing after the call serve all the calls of a class.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Results {
    Shared(NodeId),
    Own(InstanceId),
}

struct Body<'a> {
    id: NodeId,
    class: &'a Class,
    names: &'a ClassNames,
    scope: Scope<'a>,
    own_results: FxHashSet<InstanceId>,
    found: RefCell<Found>,
}

/// What the statements turn out to need.
#[derive(Default)]
struct Found {
    namespace: Namespace,
    results: IndexMap<Results, String, FxBuildHasher>,
    /// The declarations of the scalars that callees update in place.
    scalars: Vec<String>,
    monitor: bool,
}

impl Unit<'_> {
    pub fn functions(&self, id: NodeId, text: &mut Text) {
        let (class, stem) = (&self.program.classes[&id], &self.names.classes[&id].stem);
        if class.stateful {
            text.line(format_args!("/* Puts {} in its initial state. */", self.title(id)));
            self.share(class.name.module, &format!("{stem}_reset"), text);
            text.line(format_args!("void {stem}_reset({stem}_mem *self) {{"));
            Body::new(self, id, &class.reset, &[], Namespace::default()).print(&class.reset, &["self"], text);
        }
        let mut namespace = Namespace::default();
        let parameters = self.parameters(class, &mut namespace);
        text.line(format_args!("/* One instant of {}. */", self.title(id)));
        self.share(class.name.module, &format!("{stem}_step"), text);
        self.step_signature(id, &parameters, " {", text);
        let mut unused: Vec<&str> = vec!["_out"];
        unused.extend(class.stateful.then_some("self"));
        let in_place = |slot: SlotId| class.slots[slot].storage == Storage::InPlace;
        let read =
            |slot| class.step.slots.get(&slot).is_some_and(|usage| usage.read || in_place(slot) && !usage.read_unset);
        unused.extend(class.inputs.iter().zip(&parameters).filter(|(port, _)| !read(port.slot)).map(|(_, it)| &**it));
        Body::new(self, id, &class.step, &parameters, namespace).print(&class.step, &unused, text);
    }

    pub fn parameters(&self, class: &Class, namespace: &mut Namespace) -> Vec<String> {
        namespace.claim_all(&class.inputs.iter().map(|port| &*port.name).collect::<Vec<_>>(), reserved::variable)
    }

    pub fn step_signature(&self, id: NodeId, names: &[String], end: &str, text: &mut Text) {
        let (class, stem) = (&self.program.classes[&id], &self.names.classes[&id].stem);
        let inputs = class.inputs.iter().zip(names).map(|(port, name)| {
            let pointer = if is_pointer(class, port.slot) { "*" } else { "" };
            self.declaration(class.ty(port), &format!("{pointer}{name}"))
        });
        let memory = class.stateful.then(|| format!("{stem}_mem *self"));
        let parameters = inputs.chain([format!("{stem}_out *_out")]).chain(memory);
        text.list(&format!("void {stem}_step("), parameters, &format!("){end}"));
    }
}

/// Whether the slot is a parameter that is declared with a star.
pub fn is_pointer(class: &Class, slot: SlotId) -> bool {
    class.slots[slot].storage == Storage::InPlace && class.slots[slot].ty.as_array().is_none()
}

/// What one function has put on the stack.
#[derive(Default)]
pub struct Stack(u64);

impl Stack {
    /// Declares a variable, off the stack if that is full.
    pub fn declare(&mut self, declaration: &str, scalars: u64, zero: Option<&str>, text: &mut Text) {
        if scalars > FEW_SCALARS && self.0.saturating_add(scalars) > SCALARS_ON_THE_STACK {
            return text.line(format_args!("BZRC_SCRATCH {declaration};"));
        }
        self.0 += if scalars > FEW_SCALARS { scalars } else { 0 };
        match zero {
            Some(zero) => text.line(format_args!("{declaration} = {zero};")),
            None => text.line(format_args!("{declaration};")),
        }
    }
}

impl<'a> Body<'a> {
    fn new(unit: &'a Unit, id: NodeId, function: &Function, parameters: &[String], mut namespace: Namespace) -> Self {
        let (class, names) = (&unit.program.classes[&id], &unit.names.classes[&id]);
        let mut scope = Scope::new(unit);
        for (port, name) in class.outputs.iter().zip(&names.outputs) {
            scope.slots.insert(port.slot, format!("_out->{name}"));
        }
        for (port, name) in class.inputs.iter().zip(parameters) {
            scope
                .slots
                .insert(port.slot, if is_pointer(class, port.slot) { format!("(*{name})") } else { name.clone() });
        }
        let mut slots: Vec<SlotId> = function.slots.keys().copied().collect();
        slots.sort_by_key(|&slot| !class.slots[slot].declared);
        let is_private = |slot: &SlotId| matches!(class.slots[*slot].storage, Storage::Local | Storage::Memory);
        scope.private = slots.iter().copied().filter(is_private).collect();
        let mut kept = Vec::new();
        for slot in slots {
            match class.slots[slot].storage {
                Storage::Local => {
                    drop(scope.slots.insert(slot, namespace.claim(&reserved::variable(&class.slots[slot].name))))
                }
                Storage::Memory => drop(scope.slots.insert(slot, format!("self->{}", names.memories[&slot]))),
                Storage::Result(instance, rank) => kept.push((slot, instance, rank)),
                Storage::Input | Storage::InPlace | Storage::Output => {}
            }
        }
        let own_results = kept.iter().map(|&(_, instance, _)| instance).collect();
        let found = RefCell::new(Found { namespace, ..Found::default() });
        let mut body = Body { id, class, names, scope, own_results, found };
        for (slot, instance, rank) in kept {
            let lvalue = body.output(instance, rank);
            body.scope.slots.insert(slot, lvalue);
        }
        body
    }

    /// The name of the structure that a call fills.
    fn results(&self, instance: InstanceId) -> String {
        let shared = Results::Shared(self.class.instances[instance].class);
        let key = if self.own_results.contains(&instance) { Results::Own(instance) } else { shared };
        let Found { namespace, results, .. } = &mut *self.found.borrow_mut();
        results
            .entry(key)
            .or_insert_with(|| namespace.claim(&format!("{}_out", self.names.instances[instance])))
            .clone()
    }

    fn output(&self, instance: InstanceId, rank: usize) -> String {
        let callee = &self.scope.unit.names.classes[&self.class.instances[instance].class];
        format!("{}.{}", self.results(instance), callee.outputs[rank])
    }

    /// Prints all that follows the opening brace. The function may have no use for the parameters in `unused`.
    fn print(&self, function: &Function, unused: &[&str], text: &mut Text) {
        let mut statements = Text::at_depth(1);
        self.block(&function.body, &mut statements);
        let found = self.found.borrow();
        let used = |name: &str| matches!(name, "_out" | "self") && mentions(&statements, name);
        let mut unused: Vec<&str> = unused.iter().copied().filter(|name| !used(name)).collect();
        text.indented(|text| {
            let unit = self.scope.unit;
            let mut stack = Stack::default();
            let mut unset = FxHashSet::default();
            for (id, usage) in &function.slots {
                let (slot, name) = (&self.class.slots[*id], &self.scope.slots[id]);
                match slot.storage {
                    Storage::Local => {
                        let plain = !slot.ty.is_aggregate() && !matches!(slot.ty, Type::Abstract(_));
                        let zero = usage.read_unset.then_some(if plain { "0" } else { "{0}" });
                        stack.declare(
                            &unit.private_declaration(&slot.ty, name),
                            unit.catalog.scalars(&slot.ty),
                            zero,
                            text,
                        );
                        unused.extend((!usage.read).then_some(&**name));
                    }
                    Storage::Result(instance, _) if usage.read_unset => drop(unset.insert(Results::Own(instance))),
                    _ => {}
                }
            }
            let attribute = if found.monitor { "BZRC_UNUSED " } else { "" };
            found.scalars.iter().for_each(|declaration| text.line(format_args!("{attribute}{declaration};")));
            for (results, name) in &found.results {
                let id = match *results {
                    Results::Shared(class) => class,
                    Results::Own(instance) => self.class.instances[instance].class,
                };
                let callee = &unit.program.classes[&id];
                let outputs = || callee.outputs.iter().filter(|port| !callee.is_in_place(port));
                let scalars = outputs().map(|port| unit.catalog.scalars(callee.ty(port))).sum();
                let zero = (unset.contains(results) || outputs().any(|port| port.presence.is_some())).then_some("{0}");
                stack.declare(&format!("{attribute}{}_out {name}", unit.names.classes[&id].stem), scalars, zero, text);
            }
            for &controller in self.class.controllers.iter().filter(|_| std::ptr::eq(function, &self.class.step)) {
                let (declaration, length) = unit.signals_declaration(controller);
                stack.declare(&format!("{attribute}{declaration}"), length as u64, None, text);
            }
            unused.iter().for_each(|name| text.line(format_args!("(void){name};")));
        });
        text.verbatim(statements.as_str());
        text.line('}');
        text.blank();
    }

    fn block(&self, statements: &[Statement], text: &mut Text) {
        // A controller's signals are assigned just before its call, so packed ones can wait for it.
        let mut observed = Vec::new();
        let is_packed = |controller: &_| self.scope.unit.tables_of(*controller).is_some();
        for statement in statements {
            match statement {
                Statement::Assign(Place { root: Root::Signal(id, level), .. }, value) if is_packed(id) => {
                    observed.push((*level, self.scope.expr(value)));
                    continue;
                }
                Statement::Choose(id) if is_packed(id) => {
                    self.scope.unit.pack(*id, std::mem::take(&mut observed), text)
                }
                _ => {}
            }
            self.statement(statement, text);
        }
    }

    fn statement(&self, statement: &Statement, text: &mut Text) {
        let (scope, unit) = (&self.scope, self.scope.unit);
        match statement {
            Statement::Assign(target, value) => scope.assign(target, value, text),
            Statement::Copy { target, source, ty } => {
                self.copy(target, &scope.place(source), self.is_foreign(source), ty, text)
            }
            Statement::Switch(tested, branches) => self.switch(*tested, branches, text),
            Statement::If(condition, body) => {
                text.block(format_args!("if ({})", scope.condition(condition)), |text| self.block(body, text));
            }
            Statement::For { counter, length, body } => {
                let i = &scope.slots[counter];
                text.block(format_args!("for ({i} = 0; {i} < {length}; {i}++)"), |text| self.block(body, text));
            }
            Statement::Step(call) => self.call(call, text),
            Statement::Reset(instance, counters) => {
                let stem = &unit.names.classes[&self.class.instances[*instance].class].stem;
                text.line(format_args!("{stem}_reset({});", self.memory(*instance, counters)));
            }
            Statement::Choose(controller) => {
                unit.needs.borrow_mut().controllers.insert(*controller);
                text.line(format_args!("bzrc_controller{}({});", controller.index(), signals(*controller)));
            }
            Statement::Print { file, pieces } => self.output_text(file.as_ref(), pieces, text),
            Statement::Stop { success } => {
                unit.needs.borrow_mut().effects = true;
                text.line(if *success { "bzrc_exit();".into() } else { format!("bzrc_fail({});", self.title()) });
            }
            Statement::Monitor(body) => {
                self.found.borrow_mut().monitor = true;
                text.verbatim("#ifdef BZRC_CHECK_ASSUMPTIONS\n");
                self.block(body, text);
                text.verbatim("#endif\n");
            }
            Statement::BrokenAssumption => text.line(format_args!("bzrc_assumption_broken({});", self.title())),
        }
    }

    fn title(&self) -> String {
        self.scope.unit.string(&self.scope.unit.title(self.id))
    }

    /// Whether the place is in a structure that the user declares.
    fn is_foreign(&self, place: &Place) -> bool {
        place.path.iter().any(|selector| matches!(selector, Selector::Field(id, _) if self.scope.unit.is_foreign(*id)))
    }

    /// An array in a structure of the user's may have other elements than ours, such as `bool` or `uint8_t`.
    fn copy(&self, target: &Place, source: &str, from_foreign: bool, mut ty: &Type, text: &mut Text) {
        let (is_foreign, target) = (from_foreign || self.is_foreign(target), self.scope.place(target));
        if ty.as_array().is_some() && !is_foreign {
            let size = self.scope.unit.declaration(ty, "");
            return text.line(format_args!("(void)memcpy({target}, {source}, sizeof({size}));"));
        }
        let (mut loops, mut indices) = (String::new(), String::new());
        while let Some((element, length)) = ty.as_array() {
            let i = format!("bzrc_i{}", indices.matches('[').count());
            loops += &format!("for (long {i} = 0; {i} < {length}; {i}++) {{ ");
            indices += &format!("[{i}]");
            ty = element;
        }
        let ends = " }".repeat(indices.matches('[').count());
        text.line(format_args!("{loops}{target}{indices} = {source}{indices};{ends}"));
    }

    fn switch(&self, slot: SlotId, branches: &[(u32, Vec<Statement>)], text: &mut Text) {
        let (tested, ty) = (&self.scope.slots[&slot], &self.class.slots[slot].ty);
        match branches {
            [(case, body)] => {
                let condition = self.scope.condition(&Expr::from(slot).has_case(ty, *case));
                text.block(format_args!("if ({condition})"), |text| self.block(body, text));
            }
            [(_, otherwise), (_, then)] if *ty == Type::Bool => {
                text.line(format_args!("if ({}) {{", self.scope.condition(&slot.into())));
                text.indented(|text| self.block(then, text));
                text.block("} else", |text| self.block(otherwise, text));
            }
            _ => text.block(format_args!("switch ({tested})"), |text| {
                let exhaustive = self.scope.unit.catalog.cases(ty) == Some(branches.len());
                for (case, body) in branches {
                    let last = exhaustive && *case as usize + 1 == branches.len();
                    let value = self.scope.unit.literal(&Value::of_case(ty, *case));
                    text.line(format_args!("case {value}:{}", if last { " default:" } else { "" }));
                    text.indented(|text| {
                        self.block(body, text);
                        text.line("break;");
                    });
                }
                if !exhaustive {
                    text.line("default:");
                    text.indented(|text| text.line("break;"));
                }
            }),
        }
    }

    fn memory(&self, instance: InstanceId, counters: &[SlotId]) -> String {
        let indices: String = counters.iter().map(|counter| format!("[{}]", self.scope.slots[counter])).collect();
        format!("&self->{}{indices}", self.names.instances[instance])
    }

    fn call(&self, call: &Call, text: &mut Text) {
        let (scope, unit) = (&self.scope, self.scope.unit);
        let id = self.class.instances[call.instance].class;
        let callee = &unit.program.classes[&id];
        // Scalars that the callee updates through a pointer.
        let mut updated = IndexMap::<SlotId, String, FxBuildHasher>::default();
        let mut arguments = Vec::new();
        for (port, argument) in callee.inputs.iter().zip(&call.arguments) {
            let (ty, value) = (callee.ty(port), scope.expr(argument).text);
            arguments.push(match (argument, ty) {
                (_, Type::Record(_)) if callee.is_in_place(port) => format!("&{value}"),
                _ if is_pointer(callee, port.slot) => {
                    let name = self.found.borrow_mut().namespace.claim(&reserved::variable(&port.name));
                    self.found.borrow_mut().scalars.push(unit.declaration(ty, &name));
                    text.line(format_args!("{name} = {value};"));
                    format!("&{}", updated.entry(port.slot).or_insert(name))
                }
                // Interfaces have no `const`, though a step does not write its inputs.
                (Expr::Read(Place { root: Root::Constant(_) | Root::Table(_), .. }), Type::Array(element, _)) => {
                    format!(
                        "({}){value}",
                        unit.declaration(element, if element.as_array().is_some() { "(*)" } else { "*" })
                    )
                }
                _ => value,
            });
        }
        arguments.push(format!("&{}", self.results(call.instance)));
        arguments.extend(callee.stateful.then(|| self.memory(call.instance, &call.counters)));
        text.list(&format!("{}_step(", unit.names.classes[&id].stem), arguments, ");");
        for (rank, target) in &call.copied {
            let port = &callee.outputs[*rank];
            let source = updated.get(&port.slot).cloned().unwrap_or_else(|| self.output(call.instance, *rank));
            self.copy(target, &source, callee.external, callee.ty(port), text);
        }
    }

    fn output_text(&self, file: Option<&Expr>, pieces: &[Printed], text: &mut Text) {
        let (scope, unit) = (&self.scope, self.scope.unit);
        unit.needs.borrow_mut().effects = true;
        let file = file.map_or("0".into(), |file| scope.expr(file).text);
        if pieces.is_empty() {
            text.line(format_args!("(void){file};"));
        }
        for piece in pieces {
            let (kind, value) = match piece {
                Printed::Text(words) => ("string".into(), unit.string(words)),
                Printed::Value(ty, value) => (unit.catalog.type_name(ty), scope.expr(value).text),
            };
            text.line(format_args!("bzrc_print_{kind}({file}, {value});"));
        }
    }
}

/// Whether some line that is always compiled dereferences `pointer`, before any string starts on it.
fn mentions(text: &Text, pointer: &str) -> bool {
    let (arrow, mut optional) = (format!("{pointer}->"), false);
    text.as_str().lines().any(|line| {
        optional ^= line.starts_with('#');
        !optional && line.split('"').next().is_some_and(|code| code.contains(&arrow))
    })
}
