//! The rule on variables: one that a branch of a parallel writes, no other branch reads or writes.

use rustc_hash::FxHashMap;

use super::tree::{Code, Kind, StatementId};
use crate::base::{Diagnostic, Span, deeper};
use crate::kernel::reactive::{Expr, VariableId};

/// One use of a variable in a statement: a write, if it has any.
#[derive(Clone, Copy)]
struct Use {
    writes: bool,
    span: Span,
}

type Uses = FxHashMap<VariableId, Use>;

pub fn check(code: &Code, body: StatementId, diagnostics: &mut Vec<Diagnostic>) {
    let mut conflicts = FxHashMap::default();
    uses(code, body, &mut conflicts);
    let mut conflicts: Vec<_> = conflicts.into_iter().collect();
    conflicts.sort_by_key(|(variable, _)| *variable);
    for (variable, mut both) in conflicts {
        both.sort_by_key(|it| (!it.writes, it.span));
        let ([write, other], name) = (both, &code.variables[variable].name);
        let error = Diagnostic::error("shared-variable", format!("parallel branches share the variable `{name}`"))
            .at(write.span, "written here")
            .also(other.span, if other.writes { "and here, in parallel" } else { "and read here, in parallel" })
            .help("pass the value on a signal");
        diagnostics.push(error);
    }
}

fn uses(code: &Code, id: StatementId, conflicts: &mut FxHashMap<VariableId, [Use; 2]>) -> Uses {
    let (kind, span) = (&code[id].kind, code[id].span);
    let mut all = Uses::default();
    let mut exprs: Vec<&Expr> = kind.exprs().iter().collect();
    if let Kind::Signal(signals, _) = kind {
        exprs.extend(signals.iter().flat_map(|&signal| &code.signals[signal].initial));
    }
    for expr in exprs {
        expr.walk(&mut |expr| {
            if let Expr::Variable(variable) = expr {
                all.insert(*variable, Use { writes: false, span });
            }
        });
    }
    let written = match kind {
        Kind::Assign(variable, _) => std::slice::from_ref(variable),
        Kind::Call(_, references, _) => references,
        _ => &[],
    };
    all.extend(written.iter().map(|&variable| (variable, Use { writes: true, span })));
    for child in kind.children() {
        let mut more = deeper(|| uses(code, child, conflicts));
        if more.len() > all.len() {
            std::mem::swap(&mut all, &mut more);
        }
        for (variable, new) in more {
            let old = all.insert(variable, new);
            let Some(old) = old.filter(|old| old.writes || new.writes) else { continue };
            all.insert(variable, if old.writes { old } else { new });
            if matches!(kind, Kind::Parallel(_)) {
                conflicts.entry(variable).or_insert([old, new]);
            }
        }
    }
    all
}
