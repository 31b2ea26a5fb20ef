//! Statements. Each becomes pieces of text that can be moved to other methods, between any two of them.

use std::cell::Cell;

use index_vec::IndexVec;

use super::LARGEST_TUPLE;
use super::expression::Scope;
use super::file::MOST_PARAMETERS;
use super::method::{CHARACTERS_IN_A_METHOD, block, runs, size};
use crate::back::object::text::Term;
use crate::back::object::{Call, Class, Expr, InstanceId, Printed, SlotId, Statement, Storage};
use crate::base::{NodeId, Type, Value, deeper};

pub struct Body<'a> {
    pub id: NodeId,
    pub class: &'a Class,
    pub scope: Scope<'a>,
    /// An lvalue for each instance.
    pub instances: IndexVec<InstanceId, String>,
    /// Whether all variables are fields, so that statements can move.
    pub large: bool,
    /// Set when a method turns out too long and statements cannot move. The text is then worthless.
    pub overflowed: Cell<bool>,
}

impl Body<'_> {
    pub fn block(&self, statements: &[Statement]) -> Vec<String> {
        let mut pieces = Vec::new();
        for statement in statements.iter().take_while(|_| !self.overflowed.get()) {
            deeper(|| self.statement(statement, &mut pieces));
        }
        self.fit(pieces)
    }

    pub fn fit(&self, pieces: Vec<String>) -> Vec<String> {
        if self.large {
            return self.scope.file.fit(&self.scope.file.names.classes[&self.id].class, pieces);
        }
        if size(&pieces) > CHARACTERS_IN_A_METHOD {
            self.overflowed.set(true);
            return Vec::new();
        }
        pieces
    }

    fn statement(&self, statement: &Statement, pieces: &mut Vec<String>) {
        let (scope, file) = (&self.scope, self.scope.file);
        let title = || file.literal(&Value::String(file.title(self.id).into()), &Type::String);
        let hook = || format!("{}.onBrokenAssumption", file.runtime("Bzrc"));
        let piece = match statement {
            Statement::Assign(target, value) => scope.assign(target, value),
            Statement::Copy { target, source, ty } => file.copy(&scope.place(target), &scope.place(source), ty),
            Statement::Switch(tested, branches) => return self.switch(*tested, branches, pieces),
            Statement::If(condition, body) => block(format_args!("if ({})", scope.expr(condition)), &self.block(body)),
            Statement::For { counter, length, body } => {
                let i = &scope.slots[counter];
                block(format_args!("for ({i} = 0; {i} < {length}; {i}++)"), &self.block(body))
            }
            Statement::Step(call) => return self.call(call, pieces),
            Statement::Reset(instance, counters) => format!("{}.reset();", self.instance(*instance, counters)),
            Statement::Choose(id) => format!("{}.controller${}.choose();", self.object(), id.index()),
            Statement::Print { file: stream, pieces: printed } => {
                return pieces.extend(printed.iter().map(|piece| {
                    let value = match piece {
                        Printed::Text(text) => file.literal(&Value::String(text.as_str().into()), &Type::String),
                        Printed::Value(_, value) => scope.expr(value),
                    };
                    let stream = stream.as_ref().map_or(Term::atom("null"), |stream| scope.expr(stream));
                    format!("{};", scope.runtime("print", [stream, value]))
                }));
            }
            Statement::Stop { success: true } => format!("{};", scope.runtime("exit", [])),
            Statement::Stop { success: false } => format!("{};", scope.runtime("fail", [title()])),
            Statement::Monitor(body) => block(format_args!("if ({} != null)", hook()), &self.block(body)),
            Statement::BrokenAssumption => format!("{}.accept({});", hook(), title()),
        };
        pieces.push(piece);
    }

    pub fn object(&self) -> &'static str {
        self.scope.object.unwrap_or("this")
    }

    /// No branch writes what is tested, so a long switch can be several.
    fn switch(&self, slot: SlotId, branches: &[(u32, Vec<Statement>)], pieces: &mut Vec<String>) {
        let (file, ty) = (self.scope.file, &self.class.slots[slot].ty);
        let condition = |case| format!("if ({})", self.scope.expr(&Expr::from(slot).has_case(ty, case)));
        match branches {
            [(case, body)] => pieces.push(block(condition(*case), &self.block(body))),
            [(_, otherwise), (_, then)] if *ty == Type::Bool => {
                let then = block(condition(1), &self.block(then));
                pieces.push(block(format_args!("{} else", then.trim_end()), &self.block(otherwise)));
            }
            _ => {
                let case = |(case, body): &(u32, Vec<Statement>)| {
                    let label = match ty {
                        Type::Enum(id) if !file.catalog.enums[*id].generated => {
                            file.names.constructors[*id][*case as usize].clone()
                        }
                        _ => file.literal(&Value::of_case(ty, *case), ty).text,
                    };
                    block(format_args!("case {label}:"), &[self.block(body), vec!["break;".into()]].concat())
                };
                let head = format!("switch ({})", self.scope.slots[&slot]);
                pieces.extend(runs(branches.iter().map(case).collect()).iter().map(|cases| block(&head, cases)));
            }
        }
    }

    /// Without a memory, one object serves all the elements of an iterator.
    fn instance(&self, instance: InstanceId, counters: &[SlotId]) -> String {
        let stateful = self.scope.file.program.classes[&self.class.instances[instance].class].stateful;
        let indices = counters.iter().filter(|_| stateful).map(|counter| format!("[{}]", self.scope.slots[counter]));
        self.instances[instance].clone() + &indices.collect::<String>()
    }

    fn call(&self, call: &Call, pieces: &mut Vec<String>) {
        let (scope, file) = (&self.scope, self.scope.file);
        let id = self.class.instances[call.instance].class;
        let (callee, names) = (&file.program.classes[&id], &file.names.classes[&id]);
        let instance = self.instance(call.instance, &call.counters);
        let arguments: Vec<String> = call.arguments.iter().map(|argument| scope.expr(argument).text).collect();
        if callee.external {
            return self.external_call(call, callee, &instance, arguments, pieces);
        }
        pieces.extend(advance(&instance, &names.inputs, arguments));
        for (rank, target) in &call.copied {
            let source = format!("{instance}.{}", names.outputs[*rank]);
            pieces.push(file.copy(&scope.place(target), &source, callee.ty(&callee.outputs[*rank])));
        }
    }

    /// The user's class has only heptc's `step`, and may keep the arrays that it returns.
    fn external_call(
        &self,
        call: &Call,
        callee: &Class,
        instance: &str,
        arguments: Vec<String>,
        pieces: &mut Vec<String>,
    ) {
        let (scope, file) = (&self.scope, self.scope.file);
        let step = format!("{instance}.step({});", arguments.join(", "));
        let (count, result) = (callee.outputs.len(), format!("{}.result$", self.object()));
        pieces.push(if count == 0 || count > LARGEST_TUPLE { step } else { format!("{result} = {step}") });

        let mut targets: Vec<(usize, String)> = call.copied.iter().map(|(rank, to)| (*rank, scope.place(to))).collect();
        for slot in &call.kept {
            if let Storage::Result(_, rank) = self.class.slots[*slot].storage {
                targets.push((rank, scope.slots[slot].clone()));
            }
        }
        for (rank, port) in callee.outputs.iter().enumerate().filter(|(_, port)| callee.ty(port).is_aggregate()) {
            let input = callee.inputs.iter().position(|input| input.slot == port.slot);
            targets.extend(input.map(|input| (rank, arguments[input].clone())));
        }
        for (rank, target) in targets {
            let ty = callee.ty(&callee.outputs[rank]);
            let source = match count {
                1 => result.clone(),
                2..=LARGEST_TUPLE => format!("((jeptagon.Pervasives.Tuple{count}) {result}).c{rank}"),
                _ => format!(
                    "{instance}.{}",
                    file.names.classes[&self.class.instances[call.instance].class].outputs[rank]
                ),
            };
            pieces.push(file.copy(&target, &format!("({}) {source}", file.ty(ty)), ty));
        }
    }
}

/// Whether a class takes its inputs in public fields, having too many for a method.
pub fn inputs_are_fields(inputs: &[String]) -> bool {
    inputs.len() > MOST_PARAMETERS
}

/// Steps a generated class whose inputs have these names.
pub fn advance(instance: &str, inputs: &[String], arguments: Vec<String>) -> Vec<String> {
    if !inputs_are_fields(inputs) {
        return vec![format!("{instance}.advance({});", arguments.join(", "))];
    }
    let set = inputs.iter().zip(arguments).map(|(input, argument)| format!("{instance}.{input} = {argument};"));
    set.chain([format!("{instance}.advance();")]).collect()
}
