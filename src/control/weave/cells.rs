//! Finds the cell of a float in the controller, by a binary search. The language has no way from floats to integers.

use super::observe::Observer;
use crate::base::{Binary, Type, Value};
use crate::control::encode::Grid;
use crate::kernel::Expr;

impl Observer<'_> {
    /// The bits of the cell, least significant first, and then whether the float is NaN. Each bound on the way is a
    /// point of the grid, so no sum is rounded.
    pub(super) fn cell(&mut self, value: &Expr, grid: Grid) -> Vec<Expr> {
        let float = |number: f32| Expr::Literal(Value::Float(number));
        let (mut floor, mut bits) = (float(grid.sample(0)), Vec::new());
        for rank in (1..grid.bits).rev() {
            let middle = self.named(
                "middle",
                Type::Float,
                self.binary(Binary::FloatAdd, floor.clone(), float(grid.length(1 << rank))),
            );
            let is_above =
                self.named("above", Type::Bool, self.binary(Binary::FloatGreaterEqual, value.clone(), middle.clone()));
            floor = self.named("floor", Type::Float, Expr::conditional(is_above.clone(), middle, floor));
            bits.push(is_above);
        }
        bits.push(self.binary(Binary::FloatGreater, value.clone(), floor));
        bits.reverse();
        let is_number =
            [Binary::FloatLess, Binary::FloatGreaterEqual].map(|it| self.binary(it, value.clone(), float(0.0)));
        bits.push(!self.any(&is_number));
        bits
    }
}
