//! The bodies of a hybrid node's functions. A term that is used once is written where it is used, and any
//! other is a constant of the function.

use rustc_hash::FxHashMap;

use super::{Interface, scalar_type};
use crate::back::c::function::is_pointer;
use crate::back::c::unit::Unit;
use crate::back::object::text::Text;
use crate::base::{Binary, Builtin, IntWidth, Type, Unary};
use crate::kernel::hybrid::{Call, MemoryId, Model, Term, TermId, Terms};

/// A longer expression gets a name, which keeps lines readable and brackets within what C promises.
const LONGEST_INLINED: usize = 60;

pub struct Body<'a> {
    unit: &'a Unit<'a>,
    model: &'a Model,
    interface: &'a Interface,
    /// How each term that is computed is written as an operand.
    written: FxHashMap<TermId, String>,
}

fn unbracketed(operand: &str) -> &str {
    operand.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(operand)
}

fn double(number: f64) -> String {
    let magnitude = match number.abs() {
        f64::INFINITY => "HUGE_VAL".into(),
        _ if number.is_nan() => "NAN".into(),
        finite => format!("{finite:?}"),
    };
    if number.is_sign_negative() { format!("(-{magnitude})") } else { magnitude }
}

impl<'a> Body<'a> {
    /// In the order of [`Interface::headings`].
    pub const FUNCTIONS: [fn(&mut Self, &mut Text); 7] =
        [Self::reset, Self::derivatives, Self::crossings, Self::horizon, Self::latch, Self::step, Self::outputs];

    pub fn new(unit: &'a Unit<'a>, model: &'a Model, interface: &'a Interface) -> Body<'a> {
        Body { unit, model, interface, written: FxHashMap::default() }
    }

    /// Each discrete instance is reset before its first step.
    fn reset(&mut self, text: &mut Text) {
        text.line("memset(self, 0, sizeof *self);");
        for (name, memory) in
            self.interface.memories.iter().zip(&self.model.memories).filter(|(_, it)| it.initial != 0.0)
        {
            text.line(format_args!("self->{name} = {};", memory.initial));
        }
        for (instance, name) in self.model.instances.iter().zip(&self.interface.instances) {
            if self.unit.program.classes[&instance.node].stateful {
                text.line(format_args!("{}_reset(&self->{name});", self.unit.names.classes[&instance.node].stem));
            }
        }
    }

    fn derivatives(&mut self, text: &mut Text) {
        let states = self.model.states.iter().enumerate();
        self.fill("dx", states.map(|(rank, state)| (format!("dx[{rank}]"), state.derivative)).collect(), text);
    }

    fn crossings(&mut self, text: &mut Text) {
        let crossings = self.model.crossings.iter().enumerate();
        self.fill("g", crossings.map(|(rank, crossing)| (format!("g[{rank}]"), crossing.value)).collect(), text);
    }

    fn outputs(&mut self, text: &mut Text) {
        let members = self.interface.outputs.scalars.iter().map(|(member, _)| format!("out->{member}"));
        self.fill(
            "out",
            members.zip(self.model.outputs.iter().flat_map(|output| output.scalars.clone())).collect(),
            text,
        );
    }

    fn fill(&mut self, parameter: &str, results: Vec<(String, TermId)>, text: &mut Text) {
        text.line(format_args!("(void)self, (void){parameter};"));
        self.compute(results.iter().map(|(_, term)| *term).collect(), text);
        results
            .iter()
            .for_each(|(target, term)| text.line(format_args!("{target} = {};", unbracketed(&self.operand(*term)))));
    }

    fn horizon(&mut self, text: &mut Text) {
        text.line("double earliest = HUGE_VAL;");
        text.line("(void)self;");
        self.compute(self.model.horizons.clone(), text);
        for &horizon in &self.model.horizons {
            text.line(format_args!("earliest = fmin(earliest, {});", unbracketed(&self.operand(horizon))));
        }
        text.line("return earliest;");
    }

    fn latch(&mut self, text: &mut Text) {
        let changes: Vec<_> =
            self.model.memories.iter_enumerated().filter_map(|(id, it)| Some((id, it.latched?))).collect();
        text.line("int occurs = 0;");
        text.line("(void)self;");
        self.compute(changes.iter().map(|(_, term)| *term).collect(), text);
        self.prepare(&changes, text);
        for (memory, _) in changes {
            text.line(format_args!("self->{} = next{};", self.interface.memories[memory], memory.index()));
        }
        for event in self.model.events.iter().filter(|event| matches!(self.model.terms[event.occurs], Term::Memory(_)))
        {
            text.line(format_args!("occurs |= {};", self.operand(event.occurs)));
        }
        text.line("return occurs;");
    }

    fn step(&mut self, text: &mut Text) {
        let memories = self.model.memories.iter_enumerated().filter(|(_, memory)| memory.next != memory.term);
        let changes: Vec<_> = memories.map(|(id, memory)| (id, memory.next)).collect();
        text.line("int changed = 0;");
        text.line("(void)self;");
        self.compute(self.model.step_roots().collect(), text);
        self.model
            .faults
            .iter()
            .for_each(|fault| text.line(format_args!("if ({}) return -1;", unbracketed(&self.operand(fault.holds)))));
        self.prepare(&changes, text);
        for (memory, _) in changes {
            let (held, next) =
                (format!("self->{}", self.interface.memories[memory]), format!("next{}", memory.index()));
            // By their bits, so that a value that is not a number comes to rest too.
            text.line(format_args!("changed |= memcmp(&{held}, &{next}, sizeof {next}) != 0;"));
            text.line(format_args!("{held} = {next};"));
        }
        text.line("return changed;");
    }

    /// Memories change all at once, so every new value is computed before any is stored.
    fn prepare(&self, changes: &[(MemoryId, TermId)], text: &mut Text) {
        for &(memory, term) in changes {
            let ty = scalar_type(self.model.terms.is_float(self.model.memories[memory].term));
            text.line(format_args!("const {ty} next{} = {};", memory.index(), unbracketed(&self.operand(term))));
        }
    }

    fn compute(&mut self, roots: Vec<TermId>, text: &mut Text) {
        let (model, order) = (self.model, self.model.schedule(roots.iter().copied()));
        let mut uses: FxHashMap<TermId, usize> = FxHashMap::default();
        for &term in &order {
            // `min` and `max` mention each operand twice, and compilers warn of some comparisons that they see through.
            let weight = match model.terms[term] {
                Term::Function(Builtin::MinFloat | Builtin::MaxFloat, ..) => 2,
                Term::Binary(Binary::Equal | Binary::Xor, ..) => 2,
                _ => 1,
            };
            model.operands(term).into_iter().for_each(|operand| *uses.entry(operand).or_default() += weight);
        }
        roots.iter().for_each(|&root| *uses.entry(root).or_default() += 1);
        for term in order {
            let name = format!("t{}", term.index());
            let value = match model.terms[term] {
                Term::Call(call) => {
                    self.call(term, &model.calls[call], &uses, text);
                    continue;
                }
                Term::Output(..) => name.clone(),
                _ => self.expression(term),
            };
            let is_named = value != name && (uses[&term] > 1 || value.len() > LONGEST_INLINED);
            if is_named {
                text.line(format_args!(
                    "const {} {name} = {};",
                    scalar_type(model.terms.is_float(term)),
                    unbracketed(&value)
                ));
            }
            self.written.insert(term, if is_named { name } else { value });
        }
    }

    fn operand(&self, term: TermId) -> String {
        match self.model.terms[term] {
            Term::Int(i32::MIN) => "(-2147483647 - 1)".into(),
            Term::Int(number @ ..0) => format!("({number})"),
            Term::Int(number) => number.to_string(),
            Term::Float(bits) => double(f64::from_bits(bits)),
            Term::Time => "self->time".into(),
            Term::Memory(memory) => format!("self->{}", self.interface.memories[memory]),
            _ => self.written[&term].clone(),
        }
    }

    fn expression(&self, term: TermId) -> String {
        let operands: Vec<String> =
            self.model.operands(term).into_iter().map(|operand| self.operand(operand)).collect();
        let call = |function: &str| {
            format!("{function}({})", operands.iter().map(|it| unbracketed(it)).collect::<Vec<_>>().join(", "))
        };
        let wrapped = |function| {
            if self.model.terms.width == IntWidth::Bits16 {
                format!("bzrc_wrap16({})", call(function))
            } else {
                call(function)
            }
        };
        let (a, b) = (&operands[0], &operands[operands.len() - 1]);
        match self.model.terms[term] {
            Term::Unary(Unary::Not, _) => format!("(!{a})"),
            Term::Unary(Unary::FloatNegate, _) => format!("(-{a})"),
            Term::Unary(Unary::Complement, _) => call("bzrc_complement"),
            Term::Unary(Unary::Negate, _) => wrapped("bzrc_negate"),
            Term::Binary(operator, left, right) => match operator {
                Binary::And => format!("({a} && {b})"),
                Binary::Or => format!("({a} || {b})"),
                Binary::Xor => call("bzrc_xor"),
                Binary::Implies => format!("(!{a} || {b})"),
                Binary::Add => wrapped("bzrc_add"),
                Binary::Subtract => wrapped("bzrc_subtract"),
                Binary::Multiply => wrapped("bzrc_multiply"),
                Binary::Divide => wrapped("bzrc_divide"),
                Binary::ShiftLeft => wrapped("bzrc_shift_left"),
                Binary::Remainder => call("bzrc_remainder"),
                Binary::ShiftRight => call("bzrc_shift_right"),
                Binary::BitAnd => call("bzrc_bit_and"),
                Binary::BitOr => call("bzrc_bit_or"),
                _ => {
                    let symbol = if operator == Binary::Equal { "==" } else { operator.symbol().trim_end_matches('.') };
                    let hides = left == right && !self.model.terms.is_float(left);
                    if hides { format!("(bzrc_value({a}) {symbol} {b})") } else { format!("({a} {symbol} {b})") }
                }
            },
            Term::Function(Builtin::MinFloat, ..) => format!("({a} < {b} ? {a} : {b})"),
            Term::Function(Builtin::MaxFloat, ..) => format!("({a} > {b} ? {a} : {b})"),
            Term::Function(Builtin::Between, ..) => call("bzrc_between"),
            Term::Function(function, ..) => function.math_function().map_or_else(|| format!("((double){a})"), call),
            _ => format!("({a} ? {} : {b})", operands[1]),
        }
    }

    /// How to reach each scalar of a value of a discrete node, and its type.
    fn scalars(&self, value: String, ty: &Type) -> Vec<(String, Type)> {
        let parts = self.unit.catalog.part_types(ty).enumerate();
        match ty {
            Type::Array(..) => {
                parts.flat_map(|(index, part)| self.scalars(format!("{value}[{index}]"), part)).collect()
            }
            Type::Record(id) => parts
                .flat_map(|(rank, part)| self.scalars(format!("{value}.{}", self.unit.names.fields[*id][rank]), part))
                .collect(),
            _ => vec![(value, ty.clone())],
        }
    }

    fn call(&self, term: TermId, call: &Call, uses: &FxHashMap<TermId, usize>, text: &mut Text) {
        let instance = &self.model.instances[call.instance];
        let (class, names) = (&self.unit.program.classes[&instance.node], &self.unit.names.classes[&instance.node]);
        let outputs = class.outputs.iter().zip(&names.outputs).flat_map(|(port, member)| {
            let updated = class.inputs.iter().position(|input| input.slot == port.slot);
            self.scalars(
                updated.map_or_else(|| format!("out.{member}"), |rank| format!("argument{rank}")),
                class.ty(port),
            )
        });
        // The terms of the outputs follow that of the call.
        let results = outputs.enumerate().map(|(rank, output)| (term + 1 + rank, output));
        let results: Vec<_> = results.filter(|(result, _)| uses.contains_key(result)).collect();
        results.iter().for_each(|(result, (_, ty))| {
            text.line(format_args!("{} t{} = 0;", scalar_type(*ty == Type::Float), result.index()))
        });
        text.block(format_args!("if ({})", unbracketed(&self.operand(call.when))), |text| {
            let (stem, mut arguments, mut given) = (&names.stem, Vec::new(), call.arguments.iter());
            text.line(format_args!("{stem}_out out;"));
            for (rank, port) in class.inputs.iter().enumerate() {
                text.line(format_args!("{};", self.unit.declaration(class.ty(port), &format!("argument{rank}"))));
                for ((target, ty), &value) in
                    self.scalars(format!("argument{rank}"), class.ty(port)).iter().zip(&mut given)
                {
                    text.line(format_args!("{target} = ({}){};", self.unit.declaration(ty, ""), self.operand(value)));
                }
                arguments.push(format!("{}argument{rank}", if is_pointer(class, port.slot) { "&" } else { "" }));
            }
            arguments.push("&out".into());
            if class.stateful {
                let mut memory = format!("self->{}", self.interface.instances[call.instance]);
                if call.is_trial {
                    text.line(format_args!("{stem}_mem trial = {};", std::mem::replace(&mut memory, "trial".into())));
                }
                if call.restarts != Terms::FALSE {
                    text.line(format_args!(
                        "if ({}) {stem}_reset(&{memory});",
                        unbracketed(&self.operand(call.restarts))
                    ));
                }
                arguments.push(format!("&{memory}"));
            } else if self.written.contains_key(&call.restarts) {
                text.line(format_args!("(void){};", self.operand(call.restarts)));
            }
            text.list(&format!("{stem}_step("), arguments, ");");
            for (result, (source, ty)) in &results {
                text.line(format_args!(
                    "t{} = {source}{};",
                    result.index(),
                    if *ty == Type::Bool { " != 0" } else { "" }
                ));
            }
        });
    }
}
