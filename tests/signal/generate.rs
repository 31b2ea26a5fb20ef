//! Random processes, most of which are correct, and random traces for them.

use fastrand::Rng;

use crate::support::numbered;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Integer,
    Boolean,
    Event,
}

const INPUTS: [(&str, Type); 5] =
    [("a", Type::Integer), ("b", Type::Boolean), ("c", Type::Boolean), ("d", Type::Integer), ("e", Type::Event)];

pub struct Generator {
    random: Rng,
    signals: Vec<(String, Type)>,
    equations: Vec<String>,
    /// The first so many inputs are synchronous.
    together: usize,
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        let mut random = Rng::with_seed(seed);
        let (signals, together) = (INPUTS.map(|(name, ty)| (name.into(), ty)).to_vec(), random.usize(1..=INPUTS.len()));
        let equations = INPUTS[1..together].iter().map(|(name, _)| format!("a ^= {name}")).collect();
        Generator { random, signals, equations, together }
    }

    pub fn process(&mut self, size: usize) -> String {
        for rank in 0..size {
            self.equation(format!("s{rank}"));
        }
        if self.random.u8(..4) == 0 {
            let (rare, other) = (format!("when {} = 3", self.signal(Type::Integer)), self.any());
            self.equations.push(format!("{rare} {} {other}", ["^<", "^#"][self.random.usize(..2)]));
        }
        self.random.shuffle(&mut self.equations);
        let declare =
            |(name, ty): &(String, Type)| format!("{} {name}; ", ["integer", "boolean", "event"][*ty as usize]);
        let inputs: String = self.signals[..INPUTS.len()].iter().map(declare).collect();
        // The others are needed only at some instants, or never.
        let outputs: String = self.signals[INPUTS.len()..].iter().filter(|_| self.random.bool()).map(declare).collect();
        format!(
            "process P = ( ? {inputs} ! integer last; {outputs})\n(| last := a\n | {}\n |);\n",
            self.equations.join("\n | ")
        )
    }

    pub fn trace(&mut self, instants: usize) -> String {
        numbered(instants, "", |_| {
            let shared = self.random.u8(..4) > 0;
            let mut column = |rank: usize| match INPUTS[rank].1 {
                _ if !(if rank < self.together { shared } else { self.random.u8(..4) > 0 }) => ".".into(),
                Type::Integer => self.random.i32(-3..8).to_string(),
                Type::Boolean => self.random.bool().to_string(),
                Type::Event => "true".into(),
            };
            numbered(INPUTS.len(), " ", &mut column) + "\n"
        })
    }

    fn signal(&mut self, ty: Type) -> String {
        let known: Vec<_> = self.signals.iter().filter(|(_, own)| *own == ty).collect();
        known[self.random.usize(..known.len())].0.clone()
    }

    fn any(&mut self) -> String {
        self.signals[self.random.usize(..self.signals.len())].0.clone()
    }

    fn constant(&mut self, ty: Type) -> String {
        if ty == Type::Integer { self.random.i32(0..5).to_string() } else { self.random.bool().to_string() }
    }

    fn equation(&mut self, name: String) {
        let ty = [Type::Integer, Type::Boolean, Type::Event][self.random.usize(..3)];
        let (x, y, c, first) = (self.expr(ty, 1), self.signal(ty), self.signal(Type::Boolean), self.constant(ty));
        let (clock, n) = (self.expr(Type::Event, 1), self.signal(Type::Integer));
        let equations = match (ty, self.random.u8(..12)) {
            // A memory, whose clock is stated.
            (Type::Integer | Type::Boolean, 0) => format!("@ := {x} default (@ $ init {first}) | @ ^= {x} ^+ {clock}"),
            (Type::Integer, 1) => format!("@ := (0 when {c}) default (@ $ init 0 + 1) | @ ^= {c} ^+ {clock}"),
            // Cycles that never close, through values and through clocks.
            (Type::Integer, 2) => format!(
                "@ := (@o + 1 when {c}) default @n | @o := (2 * @ when not {c}) default @n | @n := (var {n} init 1) when ^{c}"
            ),
            (Type::Integer, 3) => format!(
                "@ := (@k when {c}) default (1 when @k > 1) default (2 when ^{c}) | @k := ({y} when not {c}) default (3 when {c})"
            ),
            (Type::Integer, 4) => format!(
                "@p := (1 when (@q > 2 when {c})) default (var {n} init 4 when not {c}) | @ := @p default @q \
                 | @q := (5 when (@p > 1 when not {c})) default (var {y} init 3 when {c})"
            ),
            // Clocks that are defined through themselves.
            (Type::Event, 0 | 1) => format!("@ := {x} not in ]@, {clock}]"),
            (Type::Event, 2) => format!("@ := when ({c} default false)"),
            (Type::Integer, 5) => {
                format!("@ := #{clock} in ]{}, {}]", self.expr(Type::Event, 0), self.expr(Type::Event, 1))
            }
            (Type::Integer | Type::Boolean, 6) => format!("@ := {x} cell ^@ init {first} | @ ^= {x} ^+ {clock}"),
            _ => format!("@ := {}", self.expr(ty, 3)),
        };
        self.equations.push(equations.replace('@', &name));
        self.signals.push((name, ty));
    }

    /// Its clock is determined, and it constrains no other.
    fn expr(&mut self, ty: Type, depth: u32) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.signal(ty) };
        let (x, y, first) = (self.expr(ty, depth), self.expr(ty, depth), self.constant(ty));
        let (c, n, s) = (self.expr(Type::Boolean, depth.min(1)), self.signal(Type::Integer), self.signal(ty));
        let operators: &[&str] =
            if ty == Type::Integer { &["+", "-", "*", "/", "modulo"] } else { &["and", "or", "xor", "="] };
        let operator = operators[self.random.usize(..operators.len())];
        let comparison = ["<", "<=", ">", ">=", "=", "/="][self.random.usize(..6)];
        let text = match (ty, self.random.u8(..12)) {
            (_, 0 | 1) => format!("{x} when {c}"),
            (_, 2 | 3) => format!("{x} default {y}"),
            (Type::Event, 4 | 5) => format!("when {c}"),
            (Type::Event, 6) => format!("^{}", self.any()),
            (Type::Event, _) => format!("{x} {} {}", ["^+", "^*", "^-"][self.random.usize(..3)], self.any()),
            (_, 4) => format!("{x} $ {} init {first}", self.random.u8(1..3)),
            (_, 5) => format!("{x} cell {c} init {first}"),
            (_, 6) => format!("({x} default {first}) when {c}"),
            (_, 7) => format!("{x} {operator} var {y} init {first}"),
            (_, 8) => format!("if {c} then var {x} init {first} else {first}"),
            (Type::Boolean, 9) => format!("not {x}"),
            (Type::Boolean, 10) => format!("{n} {comparison} {}", self.constant(Type::Integer)),
            _ => format!("({s} when ^{n}) {operator} (({y} default {first}) when ({s} ^* {n}))"),
        };
        format!("({text})")
    }
}
