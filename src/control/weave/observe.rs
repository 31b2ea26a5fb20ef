//! Computes, inside a controller node, the variables of the game from the program's own values.

use bzrc_synthesis::Var;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::picks::Pick;
use crate::base::{Binary, Span, Type, Value, deeper};
use crate::control::encode::{Classes, Code, Encoding, Leaf, Model, Range, Step, Term, TermId};
use crate::kernel::{ClockId, Equation, EquationKind, Expr, Node, Scope, ScopeId, VarId, Variable};

pub struct Observer<'a> {
    node: Node,
    plant: &'a Node,
    model: &'a Model,
    encoding: &'a Encoding,
    meanings: &'a FxHashMap<Var, (TermId, usize)>,
    /// The controller's input for each variable of the plant that it reads.
    inputs: IndexMap<VarId, VarId, FxBuildHasher>,
    terms: FxHashMap<TermId, Expr>,
    /// Those of the plant, once they are needed.
    definitions: std::cell::OnceCell<index_vec::IndexVec<VarId, Option<usize>>>,
    /// The bits of the floats on grids.
    cells: FxHashMap<TermId, Vec<Expr>>,
    /// By lever.
    wishes: FxHashMap<TermId, Expr>,
}

impl<'a> Observer<'a> {
    pub fn new(
        node: Node,
        plant: &'a Node,
        model: &'a Model,
        encoding: &'a Encoding,
        meanings: &'a FxHashMap<Var, (TermId, usize)>,
    ) -> Self {
        let (inputs, terms, definitions, cells, wishes) = Default::default();
        Observer { node, plant, model, encoding, meanings, inputs, terms, definitions, cells, wishes }
    }

    /// The controller node, and the plant's variables to pass to it.
    pub fn finish(mut self) -> (Node, Vec<VarId>) {
        self.inputs.sort_keys();
        self.node.inputs = self.inputs.values().copied().collect();
        (self.node, self.inputs.into_keys().collect())
    }

    pub fn temporary(&mut self, hint: &str, ty: Type) -> VarId {
        self.node.temporary(hint, ty, ClockId::BASE, self.node.span, ScopeId::ROOT)
    }

    pub fn push(&mut self, kind: EquationKind) {
        self.node.equations.push(Equation { clock: ClockId::BASE, kind });
    }

    pub fn binary(&self, operator: Binary, left: Expr, right: Expr) -> Expr {
        Expr::binary(operator, left, right, self.node.span)
    }

    pub fn bit(&mut self, bit: Var) -> Expr {
        // The other variables say that a memory has left its window, which is proved not to happen.
        let Some(&(term, _)) = self.meanings.get(&bit) else { return false.into() };
        let value = self.term(term);
        self.bit_of(bit, value)
    }

    /// What a variable of a source is when that source has `value`.
    pub fn bit_of(&mut self, bit: Var, value: Expr) -> Expr {
        let (term, rank) = self.meanings[&bit];
        let code = &self.encoding.sources[&term].code;
        match code {
            Code::Bool => value,
            &Code::Word { bits, signed } => self.word_bit(value, rank, signed && rank + 1 == bits as usize),
            &Code::Grid(grid) => {
                let bits = self.cells.remove(&term).unwrap_or_else(|| self.cell(&value, grid));
                self.cells.entry(term).or_insert(bits)[rank].clone()
            }
            Code::Ring(ring) => {
                let below = |bound| self.binary(Binary::Less, value.clone(), Expr::int(bound));
                let plus = |offset| self.binary(Binary::Add, value.clone(), Expr::int(offset));
                let (gap, shift) = (ring.quarter, ring.shift());
                let pieces = [
                    (-gap - shift, plus(shift)),
                    (-gap, Expr::int(-gap)),
                    (gap, value.clone()),
                    (gap + shift, Expr::int(gap)),
                ];
                let code = pieces
                    .into_iter()
                    .rfold(plus(-shift), |rest, (end, code)| Expr::conditional(below(end), code, rest));
                self.word_bit(code, rank, rank + 1 == ring.bits() as usize)
            }
            Code::Values { bounds, .. } | Code::Intervals(bounds) => {
                let is_within = |class: usize| self.binary(Binary::Less, value.clone(), Expr::int(bounds[class]));
                class_bit(&is_within, 0, Classes(bounds.len() + 1), rank)
            }
            Code::Float(thresholds) => {
                let compare =
                    |operator, constant| self.binary(operator, value.clone(), Expr::Literal(Value::Float(constant)));
                let is_within = |class: usize| match thresholds.ends.get(class) {
                    Some(&(end, true)) => compare(Binary::FloatLessEqual, end),
                    Some(&(end, false)) => compare(Binary::FloatLess, end),
                    // Any number, but not NaN.
                    None => self.any(&[Binary::FloatLess, Binary::FloatGreaterEqual].map(|it| compare(it, 0.0))),
                };
                class_bit(&is_within, 0, thresholds.classes(), rank)
            }
            Code::Enum(constructors) => {
                let ty = self.model.terms.ty(term);
                let cleared = (0..*constructors).filter(|&class| !Classes(*constructors).code(class)[rank]);
                let is =
                    |class| self.binary(Binary::Equal, value.clone(), Expr::Literal(Value::of_case(ty, class as u32)));
                !self.any(&cleared.map(is).collect::<Vec<_>>())
            }
        }
    }

    pub fn any(&self, conditions: &[Expr]) -> Expr {
        if conditions.is_empty() { false.into() } else { self.balanced(Binary::Or, conditions) }
    }

    /// A balanced tree of one or more operands, so that its depth stays small.
    pub fn balanced(&self, operator: Binary, operands: &[Expr]) -> Expr {
        match operands.split_at(operands.len() / 2) {
            ([], only) => only[0].clone(),
            (first, second) => self.binary(operator, self.balanced(operator, first), self.balanced(operator, second)),
        }
    }

    /// A conjunction or a disjunction as people write it, from left to right.
    pub fn chain(&mut self, operator: Binary, operands: Vec<Expr>) -> Expr {
        operands.into_iter().fold(Expr::from(operator == Binary::And), |left, right| {
            let whole = self.binary(operator, left, right);
            if whole.depth() < Expr::DEPTH { whole } else { self.named("part", Type::Bool, whole) }
        })
    }

    pub fn named(&mut self, hint: &str, ty: Type, value: Expr) -> Expr {
        let variable = self.temporary(hint, ty);
        self.node.define(variable, value);
        variable.into()
    }

    pub fn code(&self, source: TermId) -> &'a Code {
        &self.encoding.sources[&source].code
    }

    pub fn ty(&self, term: TermId) -> &'a Type {
        self.model.terms.ty(term)
    }

    /// What is wished of a lever. For a number it is the nearest value that its bits can hold.
    pub fn wish(&mut self, pick: &Pick) -> Expr {
        if let Some(known) = self.wishes.get(&pick.leaf.term) {
            return known.clone();
        }
        let mut wish = pick.leaf.select(self.input(pick.wish.expect("the lever has a wish")).into());
        if let Code::Word { bits, signed } = *self.code(pick.leaf.term) {
            let (range, width) = (Range::of_bits(bits, signed), self.model.terms.width);
            let ends = [(Binary::Less, range.low, width.min()), (Binary::Greater, range.high, width.max())];
            let clamped =
                ends.into_iter().filter(|(_, end, last)| end != last).fold(wish.clone(), |rest, (beyond, end, _)| {
                    let end = Expr::int(end as i32);
                    Expr::conditional(self.binary(beyond, wish.clone(), end.clone()), end, rest)
                });
            wish = self.named("wished", Type::Int, clamped);
        }
        self.wishes.insert(pick.leaf.term, wish.clone());
        wish
    }

    /// Gives a lever its variable and its value, which later ones may read.
    pub fn settle(&mut self, lever: &Leaf, value: Expr) -> VarId {
        let whole = &self.plant.variables[lever.variable];
        let steps = lever.path.iter().map(|(Step::Index(rank) | Step::Field(rank))| format!("_{rank}"));
        let variable = self.node.variables.push(Variable {
            name: steps.fold(whole.name.to_string(), |name, step| name + &step).into(),
            declared: whole.declared && lever.path.is_empty(),
            ty: self.ty(lever.term).clone(),
            scope: ScopeId::ROOT,
            ..*whole
        });
        self.node.define(variable, value);
        self.terms.insert(lever.term, variable.into());
        variable
    }

    pub fn explain(&mut self, variable: VarId, clauses: Vec<Span>) {
        self.node.reasons.extend((!clauses.is_empty()).then_some((variable, clauses)));
    }

    fn word_bit(&self, value: Expr, rank: usize, is_sign: bool) -> Expr {
        if is_sign {
            return self.binary(Binary::Less, value, Expr::int(0));
        }
        self.binary(Binary::Greater, self.binary(Binary::BitAnd, value, Expr::int(1 << rank)), Expr::int(0))
    }

    pub fn term(&mut self, term: TermId) -> Expr {
        if let Some(known) = self.terms.get(&term) {
            return known.clone();
        }
        let model = self.model;
        let mut value = deeper(|| match model.terms[term] {
            Term::Constant(ref value) => Expr::Literal(value.clone()),
            Term::Leaf(leaf) => match model.leaves[leaf].meaning {
                Some(meaning) => self.term(meaning),
                None => model.leaves[leaf].select(self.input(model.leaves[leaf].variable).into()),
            },
            Term::Unary(operator, operand) => Expr::Unary(operator, Box::new(self.term(operand))),
            Term::Binary(operator, left, right) => {
                Expr::binary(operator, self.term(left), self.term(right), model.terms.span_of(term))
            }
            Term::If(condition, then, otherwise) => {
                Expr::conditional(self.term(condition), self.term(then), self.term(otherwise))
            }
        });
        // An element of an input is its own best name.
        if !value.is_atom() && model.leaf(term).is_none() {
            value = self.named("seen", model.terms.ty(term).clone(), value);
        }
        self.terms.insert(term, value.clone());
        value
    }

    /// The controller's input for a variable of the plant.
    fn input(&mut self, variable: VarId) -> VarId {
        if let Some(&known) = self.inputs.get(&variable) {
            return known;
        }
        let (name, clock, scope) = (self.name(variable).into(), ClockId::BASE, ScopeId::ROOT);
        let input = Variable { name, clock, scope, declared: false, ..self.plant.variables[variable].clone() };
        *self.inputs.entry(variable).or_insert(self.node.variables.push(input))
    }

    /// What a reader would call a variable of the plant. One that the user did not name goes by what it copies or delays.
    fn name(&self, variable: VarId) -> String {
        let plant = self.plant;
        let own =
            |variable: VarId| match (&plant.variables[variable].name, &plant.scopes[plant.variables[variable].scope]) {
                (name, Scope::Instance { label, .. }) if !name.is_empty() => format!("{label}_{name}"),
                (name, _) => name.to_string(),
            };
        let is_unnamed = !plant.variables[variable].declared;
        let definition = is_unnamed.then(|| self.definitions.get_or_init(|| plant.definitions())[variable]).flatten();
        match definition.map(|rank| &plant.equations[rank].kind) {
            Some(&EquationKind::Define { value: Expr::Variable(copied), .. }) if plant.variables[copied].declared => {
                own(copied)
            }
            Some(&EquationKind::Delay { next: Expr::Variable(next), .. })
                if plant.variables[variable].name.is_empty() && plant.variables[next].declared =>
            {
                format!("pre_{}", own(next))
            }
            _ => own(variable),
        }
    }
}

/// One bit of the code of a value's class, among `classes` from `first` on, by the search that the code describes.
/// `is_within` says that the value is in a class or in an earlier one.
fn class_bit(is_within: &dyn Fn(usize) -> Expr, first: usize, classes: Classes, rank: usize) -> Expr {
    if classes.0 == 1 {
        return true.into();
    }
    let [early, late] = classes.halves();
    let is_early = is_within(first + early.0 - 1);
    match rank.checked_sub(1) {
        None => is_early,
        Some(rank) => Expr::conditional(
            is_early,
            class_bit(is_within, first, early, rank),
            class_bit(is_within, first + early.0, late, rank),
        ),
    }
}
