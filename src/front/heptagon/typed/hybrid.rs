//! What hybrid nodes add to the typed tree.
//!
//! An event is typed as a Boolean, and `hybrid/` tells the two apart. A branch of a hybrid node is
//! not completed with `x = last x`: a variable that it does not define keeps its value.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Block, ExprId, VarId};
use crate::base::Span;

/// The three kinds of function of Benveniste et al., by their headings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// `fun`: it may run at any time.
    Combinational,
    /// `node`: it runs at instants.
    #[default]
    Discrete,
    /// `hybrid`: it runs all the time.
    Continuous,
}

/// The scalars of a static value, with its floats in double precision.
pub type Doubles = Arc<[f64]>;

#[derive(Clone, Debug, Default)]
pub struct Facts {
    pub kind: Kind,
    /// The variables of type `zero`, or of arrays of it.
    pub events: FxHashSet<VarId>,
    /// For each literal that holds a float, if the program has a hybrid node.
    pub doubles: FxHashMap<ExprId, Doubles>,
}

#[derive(Clone, Debug)]
pub struct Equation {
    pub kind: EquationKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum EquationKind {
    Derivative {
        variable: VarId,
        value: ExprId,
    },
    /// `block` defines the temporaries of `value`.
    Init {
        variable: VarId,
        value: ExprId,
        block: Block,
    },
    Next {
        variable: VarId,
        value: ExprId,
    },
    /// `event = up(value)`, for a temporary.
    Up {
        event: VarId,
        value: ExprId,
    },
    /// `event = period(first, period)`, for a temporary.
    Period {
        event: VarId,
        first: Option<ExprId>,
        period: ExprId,
    },
    /// The last branch, which has no guard, is the default.
    Present {
        guards: Vec<ExprId>,
        branches: Vec<Block>,
        /// It stands for the `reset` of a `der`.
        is_reset: bool,
    },
}

impl Block {
    /// The branches of its `present` equations, if it is in a hybrid node.
    pub fn handlers(&self) -> impl Iterator<Item = &Block> {
        self.hybrid.iter().flat_map(|equation| match &equation.kind {
            EquationKind::Present { branches, .. } => &branches[..],
            _ => &[],
        })
    }
}
