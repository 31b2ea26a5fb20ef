//! Binary codes for a choice among `n` classes: constructors, values or intervals.
//!
//! The code is a balanced decision tree whose `true` side holds the earlier classes. So every bit
//! pattern means a class, and a controller that prefers `true` takes the first class that it can.

use bzrc_synthesis::{Circuit, Lit};

#[derive(Clone, Copy)]
pub struct Classes(pub usize);

impl Classes {
    pub fn width(self) -> usize {
        self.0.next_power_of_two().trailing_zeros() as usize
    }

    /// The classes on the `true` and on the `false` side of the first bit.
    pub fn halves(self) -> [Classes; 2] {
        [Classes(self.0.div_ceil(2)), Classes(self.0 / 2)]
    }

    /// The bits that decide for `class`. They may be one fewer than the width.
    fn path(mut self, mut class: usize) -> Vec<bool> {
        let mut path = Vec::new();
        while self.0 > 1 {
            let [first, second] = self.halves();
            path.push(class < first.0);
            (self, class) = if class < first.0 { (first, class) } else { (second, class - first.0) };
        }
        path
    }

    /// The canonical code, in which a bit that decides nothing is true.
    pub fn code(self, class: usize) -> Vec<bool> {
        let mut code = self.path(class);
        code.resize(self.width(), true);
        code
    }

    pub fn decode(self, bits: &[bool]) -> usize {
        let [first, second] = self.halves();
        match bits {
            _ if self.0 == 1 => 0,
            [false, rest @ ..] => first.0 + second.decode(rest),
            _ => first.decode(&bits[1..]),
        }
    }

    pub fn is(self, circuit: &mut Circuit, bits: &[Lit], class: usize) -> Lit {
        circuit.all(self.path(class).into_iter().zip(bits).map(|(truth, bit)| bit.negate_if(!truth)))
    }

    /// Whether the class comes before `class`.
    pub fn before(self, circuit: &mut Circuit, bits: &[Lit], class: usize) -> Lit {
        if class == 0 || class >= self.0 {
            return Lit::from(class > 0);
        }
        let [first, second] = self.halves();
        let then = first.before(circuit, &bits[1..], class);
        let otherwise = second.before(circuit, &bits[1..], class.saturating_sub(first.0));
        circuit.mux(bits[0], then, otherwise)
    }

    /// The canonical code of the one class whose condition holds.
    pub fn encode(self, circuit: &mut Circuit, conditions: &[Lit]) -> Vec<Lit> {
        let codes: Vec<Vec<bool>> = (0..self.0).map(|class| self.code(class)).collect();
        let cleared = |bit: usize| {
            conditions.iter().zip(&codes).filter(move |(_, code)| !code[bit]).map(|(condition, _)| *condition)
        };
        (0..self.width()).map(|bit| !circuit.any(cleared(bit))).collect()
    }

    /// The canonical code of the class that any `bits` mean.
    pub fn canonical(self, circuit: &mut Circuit, mut bits: Vec<Lit>) -> Vec<Lit> {
        let short = (0..self.0).filter(|&class| self.path(class).len() < self.width());
        let decided: Vec<Lit> = short.map(|class| self.is(circuit, &bits, class)).collect();
        if let Some(last) = bits.last_mut() {
            *last = circuit.any(decided.into_iter().chain([*last]));
        }
        bits
    }
}
