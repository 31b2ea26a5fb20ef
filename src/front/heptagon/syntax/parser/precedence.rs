//! Warns where heptc's precedences give a reading that a reader of logic or of Lustre would not expect.

use crate::base::{Diagnostic, Span};
use crate::front::heptagon::syntax::ast::{Expr, ExprKind};

/// The symbol of an infix operation that is not in parentheses, which would start before its left side.
fn bare_operator(expr: &Expr) -> Option<&str> {
    let (symbol, left) = match &*expr.kind {
        ExprKind::Arrow(left, _) => ("->", left),
        ExprKind::Fby(left, _) => ("fby", left),
        ExprKind::Call(call) if call.arguments.len() == 2 => (&*call.callee.name, &call.arguments[0]),
        _ => return None,
    };
    (left.span.start == expr.span.start).then_some(symbol)
}

/// For `left symbol right`, with the symbol at `at`.
pub fn of_infix(left: &Expr, symbol: &str, at: Span, right: &Expr) -> Option<Diagnostic> {
    let (inner, taken) = match (bare_operator(left), symbol, bare_operator(right)) {
        (_, _, Some("->")) => ("->", right),
        (_, "&" | "or", Some("=>")) => ("=>", right),
        // `(a => b) or c` is `a => (b or c)`, so that one does no harm.
        (Some("=>"), "&" | "=>" | "=" | "<>", _) => ("=>", left),
        _ => return None,
    };
    Some(surprise(inner, taken, symbol, at))
}

/// For `symbol operand`, with the symbol at `at`.
pub fn of_prefix(symbol: &str, at: Span, operand: &Expr) -> Option<Diagnostic> {
    match bare_operator(operand)? {
        "->" | "fby" if symbol.trim_start_matches('~').starts_with('-') => Some(
            Diagnostic::warning("negated-stream", "this sign applies to the whole stream, as in heptc")
                .at(at.to(operand.span), "every value is negated, not only the first")
                .help("put the sign and the first value in parentheses, or all that follows the sign"),
        ),
        "->" => Some(surprise("->", operand, symbol, at)),
        _ => None,
    }
}

fn surprise(inner: &str, taken: &Expr, outer: &str, at: Span) -> Diagnostic {
    let message = match inner == outer {
        true => format!("`{inner}` groups to the left, as in heptc"),
        false => format!("`{inner}` is applied before `{outer}` here, as in heptc"),
    };
    Diagnostic::warning("precedence", message)
        .at(taken.span, "this is read as if it were in parentheses")
        .also(at, "")
        .help(format!("put parentheses around it, or around the whole side of `{inner}` that you mean"))
}
