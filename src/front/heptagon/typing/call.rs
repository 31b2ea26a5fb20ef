//! Checks calls of nodes and operators, iterators, and instances of parametric nodes.

use super::names::{Callable, Viewpoint};
use super::node::{NodeChecker, StaticArgument};
use super::{Checked, Reported, all};
use crate::base::call::{FormatPiece, format_pieces};
use crate::base::diagnostic::count;
use crate::base::{
    Binary, Builtin, Callee, Diagnostic, Iteration, IteratorKind, NodeId, Span, Type, Unary, Value, deeper, limits,
};
use crate::front::heptagon::modules::PERVASIVES;
use crate::front::heptagon::syntax::ast;
use crate::front::heptagon::typed::*;

struct Signature {
    inputs: Vec<Type>,
    outputs: Vec<Type>,
}

impl<'a> NodeChecker<'_, 'a> {
    pub(super) fn call(&mut self, written: &ast::Call, span: Span) -> Checked<Vec<ExprId>> {
        if let Some(event) = self.event(written, span) {
            return event;
        }
        let callee = self.callee(written, span);
        if let (Ok(Callee::Binary(Binary::Equal)), None, [left, right]) =
            (callee, &written.iteration, &written.arguments[..])
        {
            return Ok(vec![self.equality(left, right, span)?]);
        }
        let shared = self.exprs(written.iteration.as_ref().map_or(&[], |iteration| &iteration.shared));
        let own = self.exprs(&written.arguments);
        let (callee, shared) = (callee?, shared?);
        let arguments = [&shared[..], &own?].concat();
        if let (Callee::Unary(Unary::Negate), &[number]) = (callee, &arguments[..])
            && let ExprKind::Literal(Value::Float(_)) = self.node.exprs[number].kind
        {
            return Ok(vec![self.push(ExprKind::Unary(Unary::FloatNegate, number), Type::Float, span)]);
        }

        if let (Callee::Unary(Unary::Not), &[number]) = (callee, &arguments[..])
            && let found @ (Type::Int | Type::Float) = self.ty(number)
        {
            let message = format!("expected `bool`, found `{}`", self.catalog().type_name(found));
            let error = Diagnostic::error("type", message).at(self.node.exprs[number].span, "`not` applies to this");
            return Err(self.error(error.help("put the comparison in parentheses, as in `not (x > 0)`")));
        }

        let dimensions =
            written.iteration.as_ref().filter(|_| shared.is_empty()).map_or(0, |iteration| iteration.lengths.len());
        let mut signature = self.signature(callee, &arguments, dimensions)?;
        let mut iteration = None;
        if let Some(iterator) = &written.iteration {
            let lengths = all(iterator.lengths.iter().rev().map(|length| self.length(length)))?;
            let repeated = Iteration { kind: iterator.kind, lengths, shared: shared.len() };
            signature = self.iterate(signature, &repeated, &written.callee)?;
            iteration = Some(repeated);
        }
        self.arguments_agree(&arguments, &signature.inputs, &written.callee.name, written.callee.span)?;
        let kind = match (callee, &iteration) {
            (Callee::Unary(operator), None) => ExprKind::Unary(operator, arguments[0]),
            (Callee::Binary(operator), None) => ExprKind::Binary(operator, arguments[0], arguments[1]),
            _ if self.in_static => return Err(self.not_static(span)),
            _ => {
                let outputs: Vec<VarId> =
                    signature.outputs.into_iter().map(|ty| self.local(VariableKind::Temporary, ty, span)).collect();
                let call =
                    Call { callee, iteration, arguments, outputs: outputs.clone(), inlined: written.inlined, span };
                let call = self.node.calls.push(call);
                self.emit(EquationKind::Call(call), span);
                return Ok(outputs.into_iter().map(|output| self.read(output, span)).collect());
            }
        };
        Ok(vec![self.push(kind, signature.outputs.remove(0), span)])
    }

    /// Tuples are equal when their components are.
    fn equality(&mut self, left: &ast::Expr, right: &ast::Expr, span: Span) -> Checked<ExprId> {
        let [left, right] = self.alike_pair(left, right)?;
        let mut conjunction = None;
        for (left, right) in left.into_iter().zip(right) {
            let equal = self.push(ExprKind::Binary(Binary::Equal, left, right), Type::Bool, span);
            let both =
                conjunction.map(|others| self.push(ExprKind::Binary(Binary::And, others, equal), Type::Bool, span));
            conjunction = both.or(Some(equal));
        }
        Ok(conjunction.unwrap_or_else(|| self.literal(Value::Bool(true), Type::Bool, span)))
    }

    fn callee(&mut self, written: &ast::Call, span: Span) -> Checked<Callee> {
        let path = &written.callee;
        // Static expressions keep the standard operators, even where a node redefines one.
        let standard = self.in_static && path.module.is_none() && !path.name.starts_with(char::is_alphabetic);
        let at = if standard { Viewpoint { module: PERVASIVES, rank: 0 } } else { self.at };
        let callable: Callable<'a> = self.global.lookup(at, path)?;
        let expected = match callable {
            Callable::Node(_, ast::Node { statics: Some(statics), .. }, _) => {
                statics.parameters.iter().map(|group| group.names.len()).sum()
            }
            _ => 0,
        };
        if expected != written.statics.len() {
            let message = format!("`{}` takes {} between `<<` and `>>`", path.name, count(expected, "static argument"));
            return Err(self
                .error(Diagnostic::error("arity", message).at(path.span, format!("given {}", written.statics.len()))));
        }
        let id = match callable {
            Callable::Unary(operator) => return Ok(Callee::Unary(operator)),
            Callable::Binary(operator) => return Ok(Callee::Binary(operator)),
            Callable::Guest(id) => id,
            Callable::Node(id, ..) if expected == 0 => id,
            Callable::Node(template, node, at) => self.instance(template, node, at, &written.statics, span)?,
        };
        self.check_kind_of_callee(id, span);
        let node = &self.global.program.nodes[id];
        if node.stateful {
            self.memory.get_or_insert(span);
        }
        if node.is_unsafe && !self.node.is_unsafe {
            let caller = self.node.name.name.clone();
            self.error(
                Diagnostic::error(
                    "unsafe",
                    format!("`{}` has side effects, but `{caller}` is not `unsafe`", path.name),
                )
                .at(span, "")
                .also(self.node.span, "declared here")
                .help(format!("write `unsafe` before the declaration of `{caller}`")),
            );
        }
        Ok(Callee::Node(id))
    }

    /// The instance for these arguments, or the template itself while one of them is unknown.
    fn instance(
        &mut self,
        template: NodeId,
        node: &ast::Node,
        at: Viewpoint,
        written: &[ast::Expr],
        span: Span,
    ) -> Checked<NodeId> {
        let arguments = all(written.iter().map(|argument| {
            let (ty, value) = self.static_value(argument, None)?;
            let doubles = value.as_ref().and_then(|_| self.static_doubles(argument, &ty));
            Ok(value.map(|value| StaticArgument { ty, value, doubles, span: argument.span }))
        }))?;
        let arguments: Option<Vec<StaticArgument>> = arguments.into_iter().collect();
        let Some(arguments) = arguments.filter(|_| !self.global.program.nodes[template].broken) else {
            return Ok(template);
        };
        let doubles = arguments.iter().filter(|_| node.is_hybrid).filter_map(|argument| argument.doubles.as_deref());
        let bits = doubles.flatten().map(|double| double.to_bits()).collect();
        let key = (template, arguments.iter().map(|argument| argument.value.clone()).collect::<Vec<_>>(), bits);
        if let Some(known) = self.global.instances.get(&key) {
            return *known;
        }
        self.global.instances_begun += 1;
        if self.global.instances_begun > limits::INSTANCES + 1 {
            return Err(Reported);
        }
        if self.global.instances_begun > limits::INSTANCES {
            let message = format!("the program needs more than {} instances of parametric nodes", limits::INSTANCES);
            return Err(self.error(Diagnostic::error("limit", message).at(span, "")));
        }
        let reported = self.global.diagnostics.len();
        let instance = deeper(|| self.global.node(at, node, Some(&arguments)));
        if self.global.diagnostics.len() > reported {
            const LONGEST_CHAIN: usize = 6;
            let mut name = self.global.program.nodes[template].name.clone();
            name.statics = key.1.clone();
            let label = format!("in `{}`, needed here", name.display(self.catalog()));
            let found = self.global.diagnostics.split_off(reported).into_iter();
            let traced =
                found.map(|error| if error.labels.len() < LONGEST_CHAIN { error.also(span, &label) } else { error });
            self.global.diagnostics.extend(traced);
        }
        self.global.instances.insert(key, instance);
        instance
    }

    /// `=` takes its type from its first argument, less the `dimensions` that an iterator runs over.
    fn signature(&mut self, callee: Callee, arguments: &[ExprId], dimensions: usize) -> Checked<Signature> {
        match callee {
            Callee::Unary(operator) => Ok(Signature { inputs: vec![operator.ty()], outputs: vec![operator.ty()] }),
            Callee::Binary(operator) => {
                let operand = operator.operand_type().unwrap_or_else(|| {
                    let first = arguments.first().map_or(&Type::Int, |&first| self.ty(first));
                    (0..dimensions).fold(first, |ty, _| ty.as_array().map_or(ty, |(element, _)| element)).clone()
                });
                Ok(Signature { inputs: vec![operand; 2], outputs: vec![operator.result_type()] })
            }
            Callee::Node(id) => {
                let node = &self.global.program.nodes[id];
                let types = |ports: &[VarId]| ports.iter().map(|&port| node.variables[port].ty.clone()).collect();
                let mut signature = Signature { inputs: types(&node.inputs), outputs: types(&node.outputs) };
                if let Implementation::Builtin(Builtin::Printf | Builtin::Fprintf) = node.implementation
                    && let Some(&format) = arguments.get(signature.inputs.len() - 1)
                {
                    signature.inputs.extend(self.format_types(format)?);
                }
                Ok(signature)
            }
        }
    }

    /// Also replaces the format with its literal, which is what back ends read.
    fn format_types(&mut self, format: ExprId) -> Checked<Vec<Type>> {
        self.require(format, &Type::String)?;
        let Some(Value::String(text)) = self.evaluate(format)? else {
            return Err(self.not_static(self.node.exprs[format].span));
        };
        if let Some(conversion) = unknown_conversion(&text) {
            let warning =
                Diagnostic::warning("format", format!("`{conversion}` is printed as it is, and takes no value"))
                    .at(self.node.exprs[format].span, "")
                    .note("the conversions are `%d`, `%f`, `%b`, `%s` and `%%`, with no width or precision");
            self.global.diagnostics.push(warning);
        }
        let types = format_pieces(&text).into_iter().filter_map(|piece| match piece {
            FormatPiece::Text(_) => None,
            FormatPiece::Int => Some(Type::Int),
            FormatPiece::Float => Some(Type::Float),
            FormatPiece::Bool => Some(Type::Bool),
            FormatPiece::String => Some(Type::String),
        });
        let types = types.collect();
        self.node.exprs[format].kind = ExprKind::Literal(Value::String(text));
        Ok(types)
    }

    /// The signature of an iterated call, from its callee's.
    fn iterate(&mut self, mut callee: Signature, iteration: &Iteration, name: &ast::Path) -> Checked<Signature> {
        let accumulators = usize::from(iteration.kind.accumulates());
        let indices = if iteration.kind.passes_indices() { iteration.lengths.len() } else { 0 };
        let only_accumulates = matches!(iteration.kind, IteratorKind::Fold | IteratorKind::Foldi);
        let needed = iteration.shared + indices + accumulators;
        if callee.inputs.len() < needed {
            return Err(self.not_iterable(name, &format!("it needs at least {}", count(needed, "input"))));
        }
        if callee.outputs.len() < accumulators || only_accumulates && callee.outputs.len() != 1 {
            return Err(self.not_iterable(name, "its last output is the accumulator, and a `fold` has no other"));
        }
        let accumulator = callee.inputs.split_off(callee.inputs.len() - accumulators);
        let result = callee.outputs.split_off(callee.outputs.len() - accumulators);
        if accumulator.iter().zip(&result).any(|(input, output)| self.disagreement(input, output, name.span).is_some())
        {
            return Err(self
                .not_iterable(name, "its last input and its last output are the accumulator, and need the same type"));
        }
        if callee.inputs.split_off(callee.inputs.len() - indices).iter().any(|index| *index != Type::Int) {
            return Err(self.not_iterable(name, "after the elements, it takes an `int` index for each dimension"));
        }
        for ty in callee.inputs[iteration.shared..].iter_mut().chain(&mut callee.outputs) {
            for &length in iteration.lengths.iter().rev() {
                *ty = self.global.within_limits(Type::array(ty.clone(), length), name.span)?;
            }
        }
        // With no array among the ports, nothing above bounds the number of steps.
        let steps = iteration.lengths.iter().fold(Type::Bool, |ty, &length| Type::array(ty, length));
        self.global.within_limits(steps, name.span)?;
        callee.inputs.extend(accumulator);
        callee.outputs.extend(result);
        Ok(callee)
    }

    fn not_iterable(&mut self, name: &ast::Path, reason: &str) -> Reported {
        self.error(
            Diagnostic::error("iterator", format!("`{}` does not suit this iterator", name.name)).at(name.span, reason),
        )
    }

    pub(super) fn arguments_agree(
        &mut self,
        arguments: &[ExprId],
        types: &[Type],
        name: &str,
        span: Span,
    ) -> Checked<()> {
        if arguments.len() != types.len() {
            let message = format!("`{name}` takes {} here", count(types.len(), "argument"));
            return Err(self.error(Diagnostic::error("arity", message).at(span, format!("given {}", arguments.len()))));
        }
        arguments.iter().zip(types).try_for_each(|(&argument, ty)| self.require(argument, ty).map(drop))
    }
}

/// The first conversion of C's `printf` in `format` that Heptagon's lacks.
fn unknown_conversion(format: &str) -> Option<String> {
    format.replace("%%", "").split('%').skip(1).find_map(|rest| {
        let letter = rest.find(|it: char| !it.is_ascii_digit() && !"-+.#".contains(it))?;
        let is_unknown = rest.as_bytes()[letter].is_ascii_alphabetic() && !rest.starts_with(['d', 'f', 'b', 's']);
        is_unknown.then(|| format!("%{}", &rest[..=letter]))
    })
}
