//! One module of the modular scheme: its frame, its tables, and the function that its threads run.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{c_type, host, is_valued, string_literal};
use crate::back::object::text::Text;
use crate::base::{IntWidth, deeper};
use crate::kernel::reactive::coroutine::{Children, Instruction, LabelId, Module, PointId, Potential, Program};
use crate::kernel::reactive::{Event, Expr, Function, Literal, Operator, SignalId, SignalType, Ty, UnitId, VariableId};

/// Prints the modules of one file.
pub struct Printer<'a> {
    pub program: &'a Program,
    /// What the names of each module start with.
    pub prefixes: &'a FxHashMap<UnitId, String>,
    /// And those of this file, so that several files can be compiled as one.
    file: String,
    /// The types and the combining functions, which come before the modules.
    pub preamble: Text,
    types: FxHashMap<Ty, String>,
    combiners: FxHashMap<(Function, Ty), String>,
}

fn signal(id: SignalId) -> String {
    format!("bzrc_f->bzrc_signals[{}]", id.index())
}

fn variable(module: &Module, id: VariableId) -> String {
    format!("bzrc_f->v{}_{}", id.index(), module.variables[id].0)
}

fn signals(all: &[SignalId]) -> String {
    if all.is_empty() {
        return "NULL".into();
    }
    format!("(bzrc_signal *[]){{{}}}", all.iter().map(|&id| signal(id)).collect::<Vec<_>>().join(", "))
}

fn event(tested: &Event) -> String {
    deeper(|| match tested {
        Event::Constant(truth) => u8::from(*truth).to_string(),
        Event::Signal(id) => format!("bzrc_status(bzrc_m, {})", signal(*id)),
        Event::Previous(id) => format!("bzrc_was_present(bzrc_m, {})", signal(*id)),
        Event::Not(operand) => format!("bzrc_not({})", event(operand)),
        Event::And(both) => format!("bzrc_and({}, {})", event(&both[0]), event(&both[1])),
        Event::Or(both) => format!("bzrc_or({}, {})", event(&both[0]), event(&both[1])),
    })
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, prefixes: &'a FxHashMap<UnitId, String>, file: String) -> Self {
        let (preamble, types, combiners) = Default::default();
        Printer { program, prefixes, file, preamble, types, combiners }
    }

    /// The address of the type's description.
    pub fn ty(&mut self, ty: &Ty) -> String {
        if let Some(known) = self.types.get(ty) {
            return known.clone();
        }
        let fields = match ty {
            Ty::Module(module) => {
                let parameter = |it: &SignalType| {
                    format!("{{{}, {}, {}}}", u8::from(it.immediate), self.ty(&it.read), self.ty(&it.written))
                };
                let parameters: Vec<String> = module.parameters.iter().map(parameter).collect();
                let mut name = "NULL".to_string();
                if !parameters.is_empty() {
                    name = format!("{}_parameters{}", self.file, self.types.len());
                    self.preamble.list(&format!("static const bzrc_parameter {name}[] = {{"), &parameters, "};");
                }
                format!("NULL, {}, {}, {name}", u8::from(module.instantaneous), parameters.len())
            }
            other => format!("\"{other}\", 0, 0, NULL"),
        };
        let name = format!("{}_type{}", self.file, self.types.len());
        self.preamble.line(format_args!("static const bzrc_type {name} = {{{fields}}};"));
        self.types.entry(ty.clone()).or_insert(format!("&{name}")).clone()
    }

    fn combiner(&mut self, function: &Function, ty: &Ty) -> String {
        let key = (function.clone(), ty.clone());
        if let Some(known) = self.combiners.get(&key) {
            return known.clone();
        }
        let (name, ty) = (format!("{}_combine{}", self.file, self.combiners.len()), c_type(ty));
        let sum = self.apply(function, &[format!("*({ty} *)bzrc_sum"), format!("*({ty} const *)bzrc_more")]);
        let heading = format!("static void {name}(void *bzrc_sum, const void *bzrc_more)");
        self.preamble.block(heading, |text| text.line(format_args!("*({ty} *)bzrc_sum = {sum};")));
        self.combiners.entry(key).or_insert(name).clone()
    }

    fn apply(&self, function: &Function, operands: &[String]) -> String {
        let (operator, ty) = match function {
            Function::Host(it) => return host::call(it, operands),
            Function::Operator(operator, ty) => (*operator, ty),
        };
        let listed = operands.join(", ");
        let total = match (operator, ty) {
            (Operator::Equal, Ty::String) => return format!("bzrc_same_string({listed})"),
            (Operator::Different, Ty::String) => return format!("!bzrc_same_string({listed})"),
            // Behind a call, compilers do not warn of a comparison whose result they can see.
            (_, Ty::Integer | Ty::Boolean) if operator.is_comparison() => {
                return host::operation(
                    operator,
                    &operands.iter().map(|it| format!("bzrc_value({it})")).collect::<Vec<_>>(),
                );
            }
            (Operator::Modulo, _) => "remainder".to_string(),
            (_, Ty::Integer) => format!("{operator:?}").to_lowercase(),
            _ => return host::operation(operator, operands),
        };
        let call = format!("bzrc_{total}({listed})");
        if self.program.int_width == IntWidth::Bits16 { format!("bzrc_wrap16({call})") } else { call }
    }

    fn expr(&self, module: &Module, expr: &Expr) -> String {
        let typed = |id: SignalId| c_type(&module.signals[id].ty);
        deeper(|| match expr {
            Expr::Literal(Literal::Boolean(truth)) => u8::from(*truth).to_string(),
            // The least integer is the negation of a number that is not one.
            Expr::Literal(Literal::Integer(number @ ..0)) => format!("({} - 1)", number + 1),
            Expr::Literal(Literal::Integer(number)) => number.to_string(),
            Expr::Literal(Literal::Float(bits)) => format!("{:?}f", f32::from_bits(*bits)),
            Expr::Literal(Literal::Double(bits)) => format!("{:?}", f64::from_bits(*bits)),
            Expr::Literal(Literal::String(text)) => format!("(string){}", string_literal(text)),
            Expr::Variable(id) => variable(module, *id),
            Expr::Value(id) => format!("(*({} *)bzrc_current({}))", typed(*id), signal(*id)),
            Expr::PreviousValue(id) => format!("(*({} *)bzrc_previous(bzrc_m, {}))", typed(*id), signal(*id)),
            Expr::Apply(function, all) => {
                self.apply(function, &all.iter().map(|it| self.expr(module, it)).collect::<Vec<_>>())
            }
            Expr::Closure(unit, captured) if captured.is_empty() => format!("&{}_module", self.prefixes[unit]),
            Expr::Closure(unit, captured) => {
                format!("bzrc_close(bzrc_m, {}_module.module, {})", self.prefixes[unit], signals(captured))
            }
        })
    }

    /// Makes a new incarnation of a signal, in the frame `bzrc_f`.
    pub fn open(&mut self, module: &Module, id: SignalId, scope: &str, failure: &str, text: &mut Text) {
        let it = &module.signals[id];
        let size = if is_valued(&it.ty) { format!("sizeof({})", c_type(&it.ty)) } else { "0".into() };
        let combine = it.combine.as_ref().map_or("NULL".into(), |function| self.combiner(function, &it.ty));
        let (place, holds_module) = (signal(id), u8::from(it.ty.is_module()));
        text.line(format_args!(
            "{place} = bzrc_open(bzrc_m, {scope}, {size}, {combine}, {holds_module}); /* {} */",
            it.name
        ));
        text.line(format_args!("if (!{place}) return {failure};"));
        if let Some(initial) = &it.initial {
            text.line(format_args!("{} = {};", self.expr(module, &Expr::Value(id)), self.expr(module, initial)));
        }
    }

    pub fn module(&mut self, id: UnitId, module: &Module, text: &mut Text) {
        let prefix = &self.prefixes[&id];
        text.line(format_args!("/* {} : {} */", module.interface.name, module.ty));
        text.line("typedef struct {");
        text.indented(|text| {
            text.line("bzrc_frame bzrc_head;");
            text.line(format_args!("bzrc_signal *bzrc_signals[{}];", module.signals.len().max(1)));
            text.line(format_args!("bzrc_thread bzrc_threads[{}];", module.threads));
            for (id, (name, ty)) in module.variables.iter_enumerated() {
                text.line(format_args!("{} v{}_{name};", c_type(ty), id.index()));
            }
        });
        text.line(format_args!("}} {prefix}_frame;"));
        text.blank();
        text.block(format_args!("static int {prefix}_run(bzrc_machine *bzrc_m, bzrc_thread *bzrc_t)"), |text| {
            text.line(format_args!("{prefix}_frame *bzrc_f = ({prefix}_frame *)bzrc_t->frame;"));
            text.lines("int bzrc_holds = 0;\n(void)bzrc_m, (void)bzrc_f, (void)bzrc_holds;");
            self.code(module, text);
        });
        text.blank();
        tables(prefix, module, text);
        let (ty, name) = (self.ty(&Ty::Module(module.ty.clone())), string_literal(&module.interface.name));
        let fields = [
            format!("{name}, {ty}, {prefix}_run, sizeof({prefix}_frame), offsetof({prefix}_frame, bzrc_threads)"),
            format!("{}, {}, {}", module.signals.len(), module.threads, module.captured.len()),
            format!("{prefix}_captured, {prefix}_points, {prefix}_potentials, {prefix}_emissions"),
        ];
        text.list(&format!("static const bzrc_module {prefix}_description = {{"), fields, "};");
        let storage = if module.is_nested { "static " } else { "" };
        text.line(format_args!(
            "{storage}const bzrc_closure {prefix}_module = {{{{{{0, 0, 0, NULL}}}}, &{prefix}_description}};"
        ));
        text.blank();
    }

    fn code(&mut self, module: &Module, text: &mut Text) {
        let (mut targets, mut entries) = (FxHashSet::<LabelId>::default(), Vec::new());
        for instruction in &module.code {
            match instruction {
                Instruction::Goto(label) | Instruction::If(_, label) => _ = targets.insert(*label),
                Instruction::Entry(point) | Instruction::Await(point, _) => entries.push(point.index()),
                Instruction::Test(point, _, label) => {
                    entries.push(point.index());
                    targets.insert(*label);
                }
                Instruction::Join { point, terminated, exits, .. } => {
                    entries.push(point.index());
                    targets.extend(exits.iter().chain([terminated]));
                }
                _ => {}
            }
        }
        text.block("switch (bzrc_t->point)", |text| {
            entries[1..].iter().for_each(|point| text.line(format_args!("case {point}: goto point{point};")));
            text.line("default: goto point0;");
        });
        for instruction in &module.code {
            if !matches!(instruction, Instruction::Label(label) if !targets.contains(label)) {
                self.instruction(module, instruction, text);
            }
        }
    }

    fn instruction(&mut self, module: &Module, instruction: &Instruction, text: &mut Text) {
        let go = |label: &LabelId| format!("goto label{};", label.index());
        let leave = |point: &PointId, code: &str| format!("{{ bzrc_t->point = {}; return {code}; }}", point.index());
        let wait = |point: &PointId, condition: String| {
            let point = point.index();
            format!("point{point}:\nif ({condition}) return bzrc_wait(bzrc_m, bzrc_t, {point});\nbzrc_m->moved = 1;")
        };
        let lines = match instruction {
            Instruction::Label(label) => format!("label{}:", label.index()),
            Instruction::Goto(label) => go(label),
            Instruction::Entry(point) => format!("point{}:", point.index()),
            Instruction::Pause(point) => leave(point, "1"),
            Instruction::Complete(code) => format!("return {code};"),
            Instruction::Test(point, tested, otherwise) => {
                let (tested, jumps) = if let Event::Not(operand) = tested { (&**operand, "") } else { (tested, "!") };
                let waits = wait(point, format!("(bzrc_holds = {}) == BZRC_WAITS", event(tested)));
                format!("{waits}\nif ({jumps}bzrc_holds) {}", go(otherwise))
            }
            Instruction::Await(point, all) => {
                let open: Vec<String> =
                    all.iter().map(|&id| format!("!bzrc_is_settled(bzrc_m, {})", signal(id))).collect();
                wait(point, open.join(" || "))
            }
            Instruction::If(condition, otherwise) => {
                format!("if (!{}) {}", self.expr(module, condition), go(otherwise))
            }
            Instruction::Open(id) => return self.open(module, *id, "bzrc_t", "BZRC_WAITS", text),
            Instruction::Emit(id, None) => {
                format!("bzrc_emit(bzrc_m, {}); /* {} */", signal(*id), module.signals[*id].name)
            }
            Instruction::Emit(id, Some(value)) => {
                let (it, value) = (&module.signals[*id], self.expr(module, value));
                let emit = format!("bzrc_emit_value(bzrc_m, {}, &bzrc_given);", signal(*id));
                format!("{{ {} bzrc_given = {value}; {emit} }} /* {} */", c_type(&it.ty), it.name)
            }
            Instruction::Assign(id, value) => format!("{} = {};", variable(module, *id), self.expr(module, value)),
            Instruction::Call(it, references, values) => {
                let references = references.iter().map(|&id| format!("&{}", variable(module, id)));
                host::call(it, &references.chain(values.iter().map(|it| self.expr(module, it))).collect::<Vec<_>>())
                    + ";"
            }
            Instruction::Watch(signal, point) => {
                let task = format!("static bzrc_task bzrc_record = {{bzrc_task_{signal}_watch, NULL, 0, NULL}};");
                format!("{{ {task} bzrc_watch(bzrc_m, &bzrc_record, bzrc_t, {}); }}", point.index())
            }
            Instruction::Fork(first, points) => {
                let (point, count) = (points.start.index(), points.end.index() - points.start.index());
                format!("bzrc_fork(bzrc_m, bzrc_t, &bzrc_f->bzrc_threads[{first}], {count}, {point});")
            }
            Instruction::Run(callee, arguments, line) => {
                let (callee, arguments) = (self.expr(module, callee), signals(arguments));
                format!("if (!bzrc_call(bzrc_m, bzrc_t, {callee}, {arguments}, {line})) return BZRC_WAITS;")
            }
            Instruction::Resume(Children::Callee) => "bzrc_resume_callee(bzrc_m, bzrc_t);".into(),
            Instruction::Resume(Children::Threads(all)) => {
                format!("bzrc_resume(bzrc_m, bzrc_t, &bzrc_f->bzrc_threads[{}], {});", all.start, all.len())
            }
            Instruction::Join { point, paused, terminated, exits } => {
                let mut lines =
                    format!("if (bzrc_t->pending) {}\npoint{}:\n", leave(point, "BZRC_WAITS"), point.index());
                lines += &format!("if (bzrc_t->greatest == 1) {}\n", leave(paused, "1"));
                (2..)
                    .zip(exits)
                    .for_each(|(code, to)| lines += &format!("if (bzrc_t->greatest == {code}) {}\n", go(to)));
                lines + &go(terminated)
            }
        };
        text.lines(&lines);
    }
}

/// Equal potentials, and equal lists of signals, are stored once.
fn tables(prefix: &str, module: &Module, text: &mut Text) {
    let none = Potential::default();
    let (mut potentials, mut ranks) = (vec![&none], FxHashMap::<&[Potential], usize>::default());
    let mut points = Vec::new();
    for point in &module.points {
        let [own, after] = [std::slice::from_ref(&point.own), &point.after].map(|run| {
            *ranks.entry(run).or_insert_with(|| {
                potentials.extend(run);
                if run.is_empty() { 0 } else { potentials.len() - run.len() }
            })
        });
        let children = if let Some(Children::Threads(all)) = &point.children { all.clone() } else { 0..0 };
        points.push(format!("{{{}, {own}, {after}, {}, {}}}", point.line, children.start, children.len()));
    }
    let lists: IndexSet<&[SignalId], FxBuildHasher> = potentials.iter().map(|it| &it.signals[..]).collect();
    let starts: Vec<usize> =
        lists.iter().scan(0, |end, list| Some(std::mem::replace(end, *end + list.len()))).collect();
    let potential = |it: &&Potential| {
        let start = lists.get_index_of(&it.signals[..]).map_or(0, |rank| starts[rank]);
        format!("{{{start}, {}, {:#x}}}", it.signals.len(), it.codes)
    };
    // C has no empty array, so each list of signals ends with a spare one.
    let ranks = |all: Vec<SignalId>| all.into_iter().map(SignalId::index).chain([0]);
    text.list(&format!("static const unsigned {prefix}_captured[] = {{"), ranks(module.captured.clone()), "};");
    text.list(&format!("static const bzrc_point {prefix}_points[] = {{"), points, "};");
    text.list(
        &format!("static const bzrc_potential {prefix}_potentials[] = {{"),
        potentials.iter().map(potential),
        "};",
    );
    let emissions = lists.iter().flat_map(|list| list.iter().copied()).collect();
    text.list(&format!("static const unsigned {prefix}_emissions[] = {{"), ranks(emissions), "};");
}
