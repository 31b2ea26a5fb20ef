//! Makes one target of all the `recurrent` conditions, with a counter that says whose turn it is.
//!
//! The turn passes when its condition holds, so it passes infinitely often exactly when each of them does. The counter
//! is a memory of the flattened node like any other: the game has it, and the controller is woven in beside it.

use crate::base::{Binary, Diagnostic, Span, Type};
use crate::kernel::{ClockId, Expr, Node, ScopeId, VarId};

/// One Boolean of a `fair` or `recurrent` clause, or all the `attractive` ones together.
pub struct Element {
    pub holds: VarId,
    /// The variable of its clause. There is none for `attractive`.
    pub clause: Option<VarId>,
    /// Its place there, outermost first.
    pub indices: Vec<u32>,
}

pub struct Turns {
    pub targets: Vec<Element>,
    pub fair: Vec<Element>,
    /// The turn passes.
    pub passes: VarId,
    /// The bits of the counter.
    pub counter: Vec<VarId>,
    /// It is the turn of `reachable`.
    pub exploring: VarId,
    /// The same for the `fair` conditions, which the environment takes in turn when it wins. No controller reads it.
    pub fair_round: VarId,
}

impl Turns {
    /// `attractive` holds from the instant at which all those conditions have held. It is taken if there is fairness to
    /// count on, or other targets to share the turns with.
    pub fn add(node: &mut Node, attractive: &mut Option<VarId>) -> Result<Option<Turns>, Diagnostic> {
        let Some(contract) = node.contract.clone() else { return Ok(None) };
        if contract.recurrent.is_empty() && (contract.fair.is_empty() || attractive.is_none()) {
            return Ok(None);
        }
        let mut maker = Maker { node, span: contract.span };
        let (mut targets, fair) = (maker.elements(&contract.recurrent)?, maker.elements(&contract.fair)?);
        targets.extend(attractive.take().map(|holds| Element { holds, clause: None, indices: Vec::new() }));
        let mut conditions: Vec<VarId> = targets.iter().map(|target| target.holds).collect();
        // The way to `reachable` needs the environment's help, so the controller itself says when that turn is over.
        let explores = !contract.reachable.is_empty() && !contract.controllables.is_empty();
        if explores {
            let gives_up = maker.variable("pass_turn");
            maker.node.contract.iter_mut().for_each(|contract| contract.controllables.push(gives_up));
            conditions.push(gives_up);
        }
        let (passes, counter, is_last) = maker.counter("turn", conditions);
        let exploring = if explores { is_last } else { maker.define("exploring", false.into()) };
        let (fair_round, ..) = maker.counter("awaited", fair.iter().map(|fair| fair.holds).collect());
        Ok(Some(Turns { targets, fair, passes, counter, exploring, fair_round }))
    }

    /// The variables that the game reads.
    pub fn roots(&self) -> impl Iterator<Item = VarId> {
        let elements = self.targets.iter().chain(&self.fair).map(|element| element.holds);
        elements.chain([self.passes, self.exploring, self.fair_round])
    }
}

struct Maker<'a> {
    node: &'a mut Node,
    span: Span,
}

impl Maker<'_> {
    fn variable(&mut self, hint: &str) -> VarId {
        self.node.temporary(hint, Type::Bool, ClockId::BASE, self.span, ScopeId::ROOT)
    }

    fn define(&mut self, hint: &str, value: Expr) -> VarId {
        let variable = self.variable(hint);
        self.node.define(variable, value);
        variable
    }

    fn and(&self, left: Expr, right: Expr) -> Expr {
        Expr::binary(Binary::And, left, right, self.span)
    }

    fn elements(&mut self, clauses: &[VarId]) -> Result<Vec<Element>, Diagnostic> {
        let mut elements = Vec::new();
        for &clause in clauses {
            let (mut places, mut ty) = (vec![Vec::new()], self.node.variables[clause].ty.clone());
            while let Some((inner, length)) = ty.as_array() {
                self.node.grow(places.len() * length as usize)?;
                places =
                    places.iter().flat_map(|outer| (0..length).map(move |at| [&outer[..], &[at]].concat())).collect();
                ty = inner.clone();
            }
            for indices in places {
                let select = |array, &index: &u32| Expr::index(array, Expr::int(index as i32));
                let holds = self.define("condition", indices.iter().fold(clause.into(), select));
                elements.push(Element { holds, clause: Some(clause), indices });
            }
        }
        Ok(elements)
    }

    /// Counts round `conditions` in binary. Gives whether the present one holds, the bits, and whether it is the last.
    fn counter(&mut self, hint: &str, mut conditions: Vec<VarId>) -> (VarId, Vec<VarId>, VarId) {
        let (last, mut bits, mut is_last) = (conditions.len().saturating_sub(1), Vec::new(), Expr::from(true));
        while conditions.len() > 1 {
            let bit = self.variable(&format!("{hint}_bit{}", bits.len()));
            // No greater number occurs, so the bits that are set tell the last one.
            if last >> bits.len() & 1 == 1 {
                let so_far = self.and(is_last, bit.into());
                is_last = self.define("last_turn", so_far).into();
            }
            let select = |pair: &[VarId]| match *pair {
                [even, odd] => self.define("due", Expr::conditional(bit.into(), odd.into(), even.into())),
                _ => pair[0],
            };
            conditions = conditions.chunks(2).map(select).collect();
            bits.push(bit);
        }
        let passes = self.define(&format!("{hint}_passes"), conditions.pop().map_or(true.into(), Expr::from));
        let is_last = self.define("last_turn", is_last);
        let restarts = self.and(passes.into(), is_last.into());
        let (restarts, mut carry) = (self.define("round_ends", restarts), passes);
        for &bit in &bits {
            let counted = Expr::binary(Binary::Xor, bit.into(), carry.into(), self.span);
            let (next, carried) = (self.and(!Expr::from(restarts), counted), self.and(bit.into(), carry.into()));
            self.node.delay(bit, Some(false.into()), next, None);
            carry = self.define("carry", carried);
        }
        (passes, bits, is_last)
    }
}
