//! As in heptc, an `inlined` callee is clocked as part of its caller's text: parts of it that share no
//! stream may run on unrelated clocks. A call has only one, so such a node gets the callee's equations.

use index_vec::IndexVec;

use super::{Discipline, Interfaces, infer::infer, name_sampling_arguments};
use crate::base::{deeper, limits};
use crate::front::heptagon::analysis::Context;
use crate::front::heptagon::typed::*;

/// The node with the text of its `inlined` callees, and its clocks, if these differ from the `plain` ones.
pub fn with_callees_as_text(context: Context, interfaces: &Interfaces, plain: Option<&Clocks>) -> Option<Node> {
    let Context { program, node, .. } = context;
    let is_unsampled = |clocks: &Clocks| clocks.variables.iter().all(Vec::is_empty) && !samples(node);
    if plain.is_some_and(is_unsampled) || !node.calls.iter().any(|call| text_of(program, call).is_some()) {
        return None;
    }
    let mut splice = Splice::of(program, node, plain)?;
    name_sampling_arguments(&mut splice.node, interfaces);
    let clocks = infer(Context { node: &splice.node, ..context }, interfaces, Discipline::Strict).ok()?;
    let is_same = plain.is_some_and(|plain| {
        plain.variables.iter().zip(&clocks.variables).all(|(plain, textual)| plain == textual)
            && splice.depths.iter().zip(&clocks.variables).all(|(&depth, clock)| depth == clock.len())
    });
    (!is_same).then_some(Node { clocks, ..splice.node })
}

fn samples(node: &Node) -> bool {
    node.exprs.iter().any(|expr| matches!(expr.kind, ExprKind::When(..) | ExprKind::Merge(..)))
}

/// A callee that states its clocks or its locations keeps them.
fn text_of<'a>(program: &'a Program, call: &Call) -> Option<&'a Node> {
    let callee = &program.nodes[call.callee.node().filter(|_| call.inlined && call.iteration.is_none())?];
    let mut annotations = callee.variables.iter().flat_map(|variable| &variable.annotations);
    let is_plain = callee.body().is_some()
        && callee.contract.is_none()
        && !callee.broken
        && annotations.all(|stated| stated.clock.is_none() && stated.location.is_none())
        && !callee.exprs.iter().any(|expr| matches!(expr.kind, ExprKind::Annotated(..)));
    is_plain.then_some(callee)
}

struct Splice<'a> {
    program: &'a Program,
    node: Node,
    /// How many samples the clock of each variable has if the calls stay calls.
    depths: IndexVec<VarId, usize>,
}

/// A node whose text is being copied, and where its variables and expressions are in the copy.
#[derive(Clone, Copy)]
struct Source<'a> {
    node: &'a Node,
    clocks: Option<&'a Clocks>,
    variables: usize,
    exprs: usize,
    /// The samples of its base clock.
    depth: usize,
}

impl<'a> Splice<'a> {
    /// The node's own variables and expressions keep their numbers. `None` past the limit on inlining.
    fn of(program: &'a Program, node: &'a Node, clocks: Option<&'a Clocks>) -> Option<Splice<'a>> {
        let mut copy = node.clone();
        (copy.variables, copy.exprs, copy.calls, copy.automata) = Default::default();
        let mut splice = Splice { program, node: copy, depths: IndexVec::new() };
        let source = splice.adopt(node, clocks, 0)?;
        splice.node.implementation = Implementation::Body(splice.block(node.body()?, source)?);
        if let Some(contract) = &node.contract {
            splice.node.contract = Some(Contract { block: splice.block(&contract.block, source)?, ..contract.clone() });
        }
        Some(splice)
    }

    fn adopt(&mut self, node: &'a Node, clocks: Option<&'a Clocks>, depth: usize) -> Option<Source<'a>> {
        let source = Source { node, clocks, variables: self.node.variables.len(), exprs: self.node.exprs.len(), depth };
        if source.variables + source.exprs > limits::INLINED_VARIABLES {
            return None;
        }
        for (id, mut variable) in node.variables.iter().cloned().enumerate() {
            if let VariableKind::Last(of) = &mut variable.kind {
                *of += source.variables;
            }
            self.node.variables.push(variable);
            self.depths.push(depth + clocks.map_or(0, |clocks| clocks.variables[id].len()));
        }
        for mut expr in node.exprs.iter().cloned() {
            expr.kind.shift(source.variables, source.exprs);
            self.node.exprs.push(expr);
        }
        Some(source)
    }

    fn block(&mut self, block: &Block, source: Source<'a>) -> Option<Block> {
        let mut copy = Block::default();
        self.append(block, source, &mut copy)?;
        Some(copy)
    }

    fn append(&mut self, block: &Block, source: Source<'a>, into: &mut Block) -> Option<()> {
        into.locals.extend(source.variables(&block.locals));
        block.equations.iter().try_for_each(|equation| deeper(|| self.equation(equation, source, into)))
    }

    fn equation(&mut self, equation: &Equation, source: Source<'a>, into: &mut Block) -> Option<()> {
        use EquationKind as Kind;
        let Source { variables, exprs, .. } = source;
        let kind = match &equation.kind {
            Kind::Define { variable, value, initialises } => Kind::Define {
                variable: *variable + variables,
                value: *value + exprs,
                initialises: initialises.clone(),
            },
            &Kind::Delay { variable, first, next } => Kind::Delay {
                variable: variable + variables,
                first: first.map(|first| first + exprs),
                next: next + exprs,
            },
            &Kind::Arrow { variable, first, rest } => {
                Kind::Arrow { variable: variable + variables, first: first + exprs, rest: rest + exprs }
            }
            &Kind::Call(id) => {
                let call = &source.node.calls[id];
                let (arguments, outputs) = (source.exprs(&call.arguments), source.variables(&call.outputs));
                let call = Call { arguments, outputs, ..call.clone() };
                if let Some(callee) = text_of(self.program, &call) {
                    let depth = source.depth + source.clocks.map_or(0, |clocks| clocks.calls[id].len());
                    return self.inline(&call, callee, depth, into);
                }
                Kind::Call(self.node.calls.push(call))
            }
            Kind::Switch { condition, branches, shared } => Kind::Switch {
                condition: *condition + variables,
                branches: branches.iter().map(|branch| self.block(branch, source)).collect::<Option<_>>()?,
                shared: source.variables(shared),
            },
            &Kind::Automaton(id) => {
                let automaton = &source.node.automata[id];
                let states = automaton.states.iter().map(|state| self.state(state, source)).collect::<Option<_>>()?;
                let shared = source.variables(&automaton.shared);
                Kind::Automaton(self.node.automata.push(Automaton { states, shared, ..*automaton }))
            }
            Kind::Reset { body, condition } => {
                Kind::Reset { body: self.block(body, source)?, condition: *condition + variables }
            }
            Kind::Block(block) => Kind::Block(self.block(block, source)?),
        };
        into.equations.push(Equation { kind, span: equation.span });
        Some(())
    }

    fn state(&mut self, state: &State, source: Source<'a>) -> Option<State> {
        let transition = |transition: &Transition| Transition {
            condition: transition.condition + source.exprs,
            arguments: source.exprs(&transition.arguments),
            ..*transition
        };
        let parameter = |&Parameter { before, current }: &Parameter| Parameter {
            before: before + source.variables,
            current: current + source.variables,
        };
        Some(State {
            name: state.name.clone(),
            span: state.span,
            parameters: state.parameters.iter().map(parameter).collect(),
            guards: self.block(&state.guards, source)?,
            strong: state.strong.iter().map(transition).collect(),
            body: self.block(&state.body, source)?,
            weak: state.weak.iter().map(transition).collect(),
        })
    }

    /// `call` is already in the copy's terms.
    fn inline(&mut self, call: &Call, callee: &'a Node, depth: usize, into: &mut Block) -> Option<()> {
        let source = self.adopt(callee, Some(&callee.clocks), depth)?;
        let (inputs, outputs) = (source.variables(&callee.inputs), source.variables(&callee.outputs));
        let define = |(&variable, value)| Equation {
            kind: EquationKind::Define { variable, value, initialises: None },
            span: call.span,
        };
        into.locals.extend(inputs.iter().chain(&outputs));
        into.equations.extend(inputs.iter().zip(call.arguments.iter().copied()).map(define));
        self.append(callee.body()?, source, into)?;
        let results = outputs.iter().map(|&output| {
            let ty = self.node.variables[output].ty.clone();
            self.node.exprs.push(Expr { kind: ExprKind::Variable(output), ty, span: call.span })
        });
        into.equations.extend(call.outputs.iter().zip(results).map(define));
        Some(())
    }
}

impl Source<'_> {
    fn variables(self, variables: &[VarId]) -> Vec<VarId> {
        variables.iter().map(|&variable| variable + self.variables).collect()
    }

    fn exprs(self, exprs: &[ExprId]) -> Vec<ExprId> {
        exprs.iter().map(|&expr| expr + self.exprs).collect()
    }
}

impl ExprKind {
    fn shift(&mut self, variables: usize, exprs: usize) {
        use ExprKind::*;
        if let Variable(variable) | Merge(variable, _) | When(_, Sample { variable, .. }) = self {
            *variable += variables;
        }
        let operands: Vec<&mut ExprId> = match self {
            Literal(_) | Constant(_) | Variable(_) => Vec::new(),
            Unary(_, a) | When(a, _) | Annotated(a, _) | Fill(a) | Slice(a, _) | Field(a, _) => vec![a],
            Binary(_, a, b) | Concat(a, b) | Index(a, b) => vec![a, b],
            FieldUpdate { record: a, value: b, .. } | Reinit { located: a, value: b } => vec![a, b],
            If(a, b, c) => vec![a, b, c],
            Merge(_, items) | Array(items) | Record(items) => items.iter_mut().collect(),
            IndexOr { array, indices, default: last } | Update { array, indices, value: last } => {
                indices.iter_mut().chain([array, last]).collect()
            }
        };
        operands.into_iter().for_each(|operand| *operand += exprs);
    }
}
