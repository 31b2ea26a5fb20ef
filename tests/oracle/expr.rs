//! Random expressions. An integer comes with a value that it is likely to take, so that comparisons
//! can go either way.

use crate::generate::Builder;
use crate::instant::{apply, wrap};
use crate::syntax::{Expr, Ty, Var};

pub const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "=", "<>"];

pub fn binary(operator: &'static str, left: Expr, right: Expr) -> Expr {
    Expr::Binary(operator, Box::new([left, right]))
}

pub fn choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    Expr::If(Box::new([condition, then, otherwise]))
}

pub fn not(operand: Expr) -> Expr {
    Expr::Unary("not", Box::new(operand))
}

pub fn int(number: i32) -> Expr {
    Expr::Constant(Ty::Int, number)
}

pub fn between(variable: Var, low: i32, high: i32) -> [Expr; 2] {
    [(">=", low), ("<=", high)].map(|(operator, bound)| binary(operator, Expr::Variable(variable), int(bound)))
}

impl Builder<'_> {
    pub fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.random.usize(..items.len())].clone()
    }

    pub fn wrap(&self, number: i64) -> i32 {
        wrap(number, self.node.width)
    }

    pub fn number(&mut self) -> i32 {
        let half = 1 << (self.node.width - 1);
        match self.random.u8(..10) {
            0 | 1 if self.flavour.extremes => {
                let number = self.pick(&[half, half, half / 2, -half / 2]) + self.random.i64(-3..3);
                self.wrap(number)
            }
            0 => 100 * self.random.i32(1..20),
            2 => self.random.i32(-8..0),
            _ => self.random.i32(0..8),
        }
    }

    pub fn value(&mut self, ty: Ty) -> i32 {
        if ty == Ty::Int { self.number() } else { self.pick(&ty.values()) }
    }

    pub fn delay(&mut self, ty: Ty, first: i32, next: Expr) -> Expr {
        Expr::Fby(ty, self.slots(&[first]), Box::new(next))
    }

    /// The later ones are likelier, which makes long chains of dependencies.
    pub fn known(&mut self, ty: Ty) -> Option<Var> {
        let fitting: Vec<Var> = self.scope.iter().copied().filter(|&known| self.node.ty(known) == ty).collect();
        let rank = [(); 2].map(|()| self.random.usize(..fitting.len().max(1)));
        fitting.get(if self.chance(50) { rank[0] } else { rank[0].max(rank[1]) }).copied()
    }

    pub fn signed(&mut self, variable: Var) -> Expr {
        if self.chance(35) { not(Expr::Variable(variable)) } else { Expr::Variable(variable) }
    }

    pub fn stateless<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let delays = std::mem::take(&mut self.delays);
        let made = make(self);
        self.delays = delays;
        made
    }

    fn may_delay(&mut self, percent: u8) -> bool {
        let delays = self.delays > 0 && self.chance(percent);
        self.delays -= u32::from(delays);
        delays
    }

    pub fn expr(&mut self, ty: Ty, depth: u32) -> Expr {
        match ty {
            Ty::Bool => self.condition(depth),
            Ty::Int => self.integer(depth).0,
            Ty::Enum(_) if self.may_delay(15) => {
                let (first, next) = (self.value(ty), self.expr(ty, depth));
                self.delay(ty, first, next)
            }
            Ty::Enum(_) if depth > 0 && self.chance(60) => {
                choice(self.condition(depth - 1), self.expr(ty, depth - 1), self.expr(ty, depth - 1))
            }
            Ty::Enum(_) => match self.known(ty) {
                Some(variable) if self.chance(70) => Expr::Variable(variable),
                _ => Expr::Constant(ty, self.value(ty)),
            },
        }
    }

    pub fn condition(&mut self, depth: u32) -> Expr {
        if self.may_delay(15) {
            let (first, next) = (self.value(Ty::Bool), self.condition(depth));
            return self.delay(Ty::Bool, first, next);
        }
        if depth > 0 && self.chance(60) {
            let operator = self.pick(&["&", "&", "&", "or", "or", "xor", "=", "=>"]);
            return binary(operator, self.condition(depth - 1), self.condition(depth - 1));
        }
        if self.thresholds > 0 && self.chance(35) {
            return self.threshold();
        }
        let variable = self.pick(&self.scope.clone());
        let ty = self.node.ty(variable);
        match ty {
            Ty::Bool => self.signed(variable),
            Ty::Enum(_) => binary(self.pick(&["=", "<>"]), Expr::Variable(variable), self.expr(ty, 0)),
            Ty::Int => self.comparison(depth),
        }
    }

    pub fn comparison(&mut self, depth: u32) -> Expr {
        let (left, likely) = if self.chance(25) { self.sum() } else { self.integer(depth) };
        let near = i64::from(likely) + self.random.i64(-1..=1);
        let right = if self.chance(20) { self.integer(depth).0 } else { int(self.wrap(near)) };
        let operator = self.pick(&COMPARISONS);
        if self.chance(20) { binary(operator, right, left) } else { binary(operator, left, right) }
    }

    pub fn integer(&mut self, depth: u32) -> (Expr, i32) {
        if self.may_delay(10) {
            let (first, (next, likely)) = (self.number(), self.integer(depth));
            return (self.delay(Ty::Int, first, next), likely);
        }
        if depth == 0 {
            let number = self.number();
            return match self.known(Ty::Int) {
                Some(known) if self.chance(80) => (Expr::Variable(known), self.pick(&self.likely[known].clone())),
                _ => (int(number), number),
            };
        }
        let ((left, a), (right, b)) = (self.integer(depth - 1), self.integer(depth - 1));
        let (operator, right, b) = match self.random.u8(..13) {
            0..3 => return (choice(self.condition(depth - 1), left, right), self.pick(&[a, b])),
            3 => return (Expr::Unary("-", Box::new(left)), self.wrap(-i64::from(a))),
            4 => {
                let (items, default) = (vec![int(self.number()), left, int(self.number())], int(self.number()));
                return (Expr::Element(items, Box::new(right), self.chance(50).then(|| Box::new(default))), a);
            }
            5..8 => (self.pick(&["+", "+", "-"]), right, b),
            12 => ("*", right, b),
            8 => (self.pick(&["*", "/", "%", "<<<", ">>>", "&&&", "|||"]), right, b),
            _ => {
                let number = self.number();
                (self.pick(&["+", "+", "-", "*", "*", "/", "%", "<<<", ">>>", "&&&"]), int(number), number)
            }
        };
        (binary(operator, left, right), apply(operator, a, b, self.node.width))
    }

    /// Monotone in each variable, unless one comes twice or it wraps.
    fn sum(&mut self) -> (Expr, i32) {
        let ((left, a), (right, b)) = (self.integer(0), self.integer(0));
        let (operator, factor, width) = (self.pick(&["+", "-"]), self.pick(&[1, 1, 3, -2]), self.node.width);
        (
            binary(operator, binary("*", left, int(factor)), right),
            apply(operator, apply("*", a, factor, width), b, width),
        )
    }

    /// A weighted sum of conditions, with some of its values.
    pub fn load(&mut self) -> (Expr, Vec<i32>) {
        let (mut sum, mut likely) = (int(0), vec![0]);
        for _ in 0..self.random.u8(1..5) {
            let weights = [self.number(), if self.chance(70) { 0 } else { self.number() }];
            let operator = self.pick(&["+", "+", "+", "-"]);
            sum = binary(operator, sum, choice(self.condition(0), int(weights[0]), int(weights[1])));
            let width = self.node.width;
            likely = likely.iter().flat_map(|&sum| weights.map(|weight| apply(operator, sum, weight, width))).collect();
        }
        (sum, likely)
    }

    /// Compares the sensor, an unbounded input, with a constant through `if`s, offsets and delays. Only
    /// its interval between such constants matters, so the solver tries the ends of each interval.
    fn threshold(&mut self) -> Expr {
        self.thresholds -= 1;
        let (mut reading, mut offset) = (Expr::Variable(self.pick(&self.readings.clone())), 0);
        for _ in 0..self.random.u8(..3) {
            let number = self.number();
            reading = if self.may_delay(30) {
                self.delay(Ty::Int, number, reading)
            } else if self.chance(50) {
                choice(self.condition(0), reading, int(number))
            } else {
                offset += i64::from(number);
                binary("+", reading, int(number))
            };
        }
        let (bound, least) = (self.number(), 1 << (self.node.width - 1));
        let near = [-1, 0, 1].map(|step| i64::from(bound) + step);
        let ends: Vec<i32> = near.into_iter().chain([least]).map(|end| self.wrap(end - offset)).collect();
        self.sensor_values.extend(ends);
        binary(self.pick(&COMPARISONS), reading, int(bound))
    }
}
