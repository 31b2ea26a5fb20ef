//! The meaning of array and record operations, of iterators and of the pure builtins, on values.

use std::sync::Arc;

use super::{Builtin, IntWidth, Iteration, Name, Value};

impl Value {
    pub fn is_true(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    pub fn fill(self, length: u32) -> Value {
        Value::array(vec![self; length as usize])
    }

    pub fn concat(&self, other: &Value) -> Value {
        Value::array([self.parts(), other.parts()].concat())
    }

    pub fn slice(&self, start: u32, length: u32) -> Value {
        Value::array(self.parts()[start as usize..][..length as usize].to_vec())
    }

    /// The element whose index is nearest to `index`.
    pub fn nearest(&self, index: &Value) -> &Value {
        let items = self.parts();
        &items[(index.case().unwrap_or(0) as usize).min(items.len() - 1)]
    }

    /// The element at `indices`, outermost first, unless one is out of range.
    pub fn element(&self, indices: &[Value]) -> Option<&Value> {
        indices.iter().try_fold(self, |array, index| array.parts().get(index.case()? as usize))
    }

    /// Replaces the element at `indices`, unless one is out of range.
    pub fn with_element(mut self, indices: &[Value], value: Value) -> Value {
        if self.element(indices).is_some() {
            *indices.iter().filter_map(Value::case).fold(&mut self, |array, index| array.part_mut(index as usize)) =
                value;
        }
        self
    }

    pub fn with_field(mut self, field: usize, value: Value) -> Value {
        *self.part_mut(field) = value;
        self
    }

    fn part_mut(&mut self, rank: usize) -> &mut Value {
        match self {
            Value::Array(parts) | Value::Record(_, parts) => &mut Arc::make_mut(parts)[rank],
            _ => unreachable!("updates are type-checked"),
        }
    }
}

/// Where one input of an iterated callee comes from.
#[derive(Clone, Copy, Debug)]
pub enum Feed {
    /// The call's argument of this rank.
    Whole(usize),
    /// An element of the call's argument of this rank.
    Element(usize),
    /// The element's index in this dimension.
    Index(usize),
    /// The last output for the element before, or the call's last argument for the first element.
    Accumulator,
}

impl Iteration {
    /// How many times the callee runs. Elements are numbered in row-major order.
    pub fn elements(&self) -> usize {
        self.lengths.iter().map(|&length| length as usize).product()
    }

    /// The source of the callee's input `rank`, in a call that has so many `arguments`.
    pub fn feed(&self, rank: usize, arguments: usize) -> Feed {
        let arrays_end = arguments - usize::from(self.kind.accumulates());
        if rank < self.shared {
            Feed::Whole(rank)
        } else if rank < arrays_end {
            Feed::Element(rank)
        } else if self.kind.passes_indices() && rank < arrays_end + self.lengths.len() {
            Feed::Index(rank - arrays_end)
        } else {
            Feed::Accumulator
        }
    }

    /// How many inputs the callee has, in a call that has so many `arguments`.
    pub fn inputs(&self, arguments: usize) -> usize {
        arguments + if self.kind.passes_indices() { self.lengths.len() } else { 0 }
    }

    pub fn index(&self, element: usize, dimension: usize) -> usize {
        let stride: usize = self.lengths[dimension + 1..].iter().map(|&length| length as usize).product();
        element / stride % self.lengths[dimension] as usize
    }

    pub fn pick<'v>(&self, array: &'v Value, element: usize) -> &'v Value {
        (0..self.lengths.len()).fold(array, |array, dimension| &array.parts()[self.index(element, dimension)])
    }

    /// The array that has these elements.
    pub fn gather(&self, mut items: Vec<Value>) -> Value {
        for &length in self.lengths[1..].iter().rev() {
            items = items.chunks(length as usize).map(|row| Value::array(row.to_vec())).collect();
        }
        Value::array(items)
    }

    /// The name of one element's instance: `job[1][2]`.
    pub fn label(&self, call: &str, element: usize) -> Name {
        let indices = (0..self.lengths.len()).map(|dimension| format!("[{}]", self.index(element, dimension)));
        std::iter::once(call.to_string()).chain(indices).collect::<String>().into()
    }

    /// Computes the call's outputs from its arguments, given the callee's outputs for an element's inputs.
    pub fn run<E>(
        &self,
        arguments: &[Value],
        mut callee: impl FnMut(usize, Vec<Value>) -> Result<Vec<Value>, E>,
    ) -> Result<Vec<Value>, E> {
        let mut accumulator = arguments.last().filter(|_| self.kind.accumulates()).cloned();
        let mut columns: Vec<Vec<Value>> = Vec::new();
        for element in 0..self.elements() {
            let input = |rank| match self.feed(rank, arguments.len()) {
                Feed::Whole(argument) => Some(arguments[argument].clone()),
                Feed::Element(argument) => Some(self.pick(&arguments[argument], element).clone()),
                Feed::Index(dimension) => Some(Value::Int(self.index(element, dimension) as i32)),
                Feed::Accumulator => accumulator.take(),
            };
            let mut outputs = callee(element, (0..self.inputs(arguments.len())).filter_map(input).collect())?;
            if self.kind.accumulates() {
                accumulator = outputs.pop();
            }
            columns.resize_with(outputs.len(), Vec::new);
            columns.iter_mut().zip(outputs).for_each(|(column, output)| column.push(output));
        }
        Ok(columns.into_iter().map(|column| self.gather(column)).chain(accumulator).collect())
    }
}

impl Builtin {
    /// The output, or `None` for a builtin that has an effect instead.
    pub fn apply(self, inputs: &[Value], width: IntWidth) -> Option<Value> {
        use Builtin::*;
        let float = |number: f32| Some(Value::Float(number));
        match (self, inputs) {
            (Assert | Exit | Printf | Fprintf, _) => None,
            (DoStuff, [amount]) => Some(amount.clone()),
            (Between, [Value::Int(index), Value::Int(length)]) => {
                Some(Value::Int(if index >= length { width.wrap(i64::from(*length) - 1) } else { *index.max(&0) }))
            }
            (ToFloat, [Value::Int(number)]) => float(*number as f32),
            (_, [Value::Float(x)]) => float(self.on_doubles(&[f64::from(*x)])? as f32),
            (_, [Value::Float(x), Value::Float(y)]) => float(self.on_doubles(&[f64::from(*x), f64::from(*y)])? as f32),
            _ => unreachable!("calls are type-checked"),
        }
    }

    /// A function from floats to a float, in double precision. `None` for any other builtin.
    pub fn on_doubles(self, inputs: &[f64]) -> Option<f64> {
        use Builtin::*;
        Some(match (self, inputs) {
            (Ceil, [x]) => x.ceil(),
            (Floor, [x]) => x.floor(),
            (Round, [x]) => x.round(),
            (Abs, [x]) => x.abs(),
            (Sqrt, [x]) => x.sqrt(),
            (Exp, [x]) => x.exp(),
            (Log, [x]) => x.ln(),
            (Sin, [x]) => x.sin(),
            (Cos, [x]) => x.cos(),
            (Tan, [x]) => x.tan(),
            (Asin, [x]) => x.asin(),
            (Acos, [x]) => x.acos(),
            (Atan, [x]) => x.atan(),
            (Atan2, [y, x]) => y.atan2(*x),
            (Pow, [x, y]) => x.powf(*y),
            (MinFloat, [x, y]) => *(if x < y { x } else { y }),
            (MaxFloat, [x, y]) => *(if x > y { x } else { y }),
            _ => return None,
        })
    }
}
