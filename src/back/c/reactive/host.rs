//! What the user's C supplies: types, constants, functions, procedures and tasks, under v5's conventions.

use rustc_hash::FxHashSet;

use super::c_type;
use crate::back::object::text::Text;
use crate::kernel::reactive::{Host, HostKind, Operator, TaskStep, Ty};

/// v5's names for the basic types.
pub const BASIC_TYPES: &str = "\
#ifndef BASIC_TYPES_DEFINED
#define BASIC_TYPES_DEFINED
typedef int boolean;
typedef int integer;
typedef char *string;
#endif
";

/// Whether the user defines it. If nothing is so, the user needs no header.
pub fn is_users(host: &Host) -> bool {
    matches!(host.kind, HostKind::Constant | HostKind::Function | HostKind::Procedure | HostKind::Task(..))
}

fn parameters(host: &Host) -> String {
    let references = host.references.iter().map(|ty| format!("{} *", c_type(ty)));
    let all = references.chain(host.arguments.iter().map(|ty| format!("{} ", c_type(ty))));
    let all: Vec<String> = all.zip(0..).map(|(ty, rank)| format!("{ty}bzrc_{rank}")).collect();
    if all.is_empty() { "void".into() } else { all.join(", ") }
}

/// Declares what the user's header has not made a macro, and defines what runs the tasks.
pub fn declare<'a>(hosts: impl Iterator<Item = &'a Host> + Clone, text: &mut Text) {
    let mut seen = FxHashSet::default();
    for host in hosts.clone().filter(|host| is_users(host)) {
        let (name, result) = (&host.name, host.result.as_ref().map_or("void", c_type));
        let declaration = match &host.kind {
            HostKind::Task(_, TaskStep::Return | TaskStep::Watch) => continue,
            _ if !seen.insert(name) => continue,
            HostKind::Constant => format!("extern {result} {name};"),
            _ => format!("extern {result} {name}({});", parameters(host)),
        };
        text.line(format_args!("#if !defined _NO_EXTERN_DEFINITIONS && !defined _{name}_DEFINED && !defined {name}"));
        text.line(declaration + "\n#endif");
    }
    text.blank();
    for host in hosts {
        if let HostKind::Task(signal, TaskStep::Start) = &host.kind {
            task(host, signal, text);
        }
    }
}

/// A task works on copies of its variables, which are taken back when it returns.
fn task(start: &Host, signal: &str, text: &mut Text) {
    let state = format!("bzrc_task_{signal}");
    let (references, all) = (0..start.references.len(), 0..start.references.len() + start.arguments.len());
    text.line(format_args!("#ifndef BZRC_HAS_TASK_{signal}\n#define BZRC_HAS_TASK_{signal}"));
    for hook in ["KILL", "SUSPEND", "RESUME"] {
        text.line(format_args!("#ifndef {hook}_{signal}\n#define {hook}_{signal}() (void)0\n#endif"));
    }
    let copies: String =
        start.references.iter().zip(0..).map(|(ty, rank)| format!(" {} v{rank};", c_type(ty))).collect();
    text.line(format_args!("BZRC_UNUSED static struct {{ int is_running, is_suspended;{copies} }} {state};"));
    text.block(format_args!("BZRC_UNUSED static void {state}_start({})", parameters(start)), |text| {
        text.line(format_args!("if ({state}.is_running) {{ KILL_{signal}(); }}"));
        text.line(format_args!("{state}.is_running = 1;"));
        text.line(format_args!("{state}.is_suspended = 0;"));
        references.clone().for_each(|rank| text.line(format_args!("{state}.v{rank} = *bzrc_{rank};")));
        let argument =
            |rank| if references.contains(&rank) { format!("&{state}.v{rank}") } else { format!("bzrc_{rank}") };
        text.list(&format!("{}(", start.name), all.map(argument), ");");
    });
    let returned = parameters(&Host { arguments: Vec::new(), ..start.clone() });
    text.block(format_args!("BZRC_UNUSED static void {state}_return({returned})"), |text| {
        text.line(format_args!("{state}.is_running = 0;"));
        references.for_each(|rank| text.line(format_args!("*bzrc_{rank} = {state}.v{rank};")));
    });
    text.block(format_args!("BZRC_UNUSED static void {state}_watch(int is_active, int has_run)"), |text| {
        text.line(format_args!("if (!{state}.is_running) return;"));
        text.line(format_args!("if (!is_active) {{ KILL_{signal}(); }}"));
        text.line(format_args!("if (is_active && !has_run && !{state}.is_suspended) {{ SUSPEND_{signal}(); }}"));
        text.line(format_args!("if (is_active && has_run && {state}.is_suspended) {{ RESUME_{signal}(); }}"));
        text.line(format_args!("{state}.is_running = is_active;"));
        text.line(format_args!("{state}.is_suspended = !has_run;"));
    });
    text.line("#endif");
    text.blank();
}

/// The expression that calls it. `arguments` starts with the addresses of the references.
pub fn call(host: &Host, arguments: &[String]) -> String {
    let (name, listed) = (&host.name, arguments.join(", "));
    let call = match &host.kind {
        HostKind::Constant => format!("({name})"),
        HostKind::Function | HostKind::Procedure => format!("{name}({listed})"),
        HostKind::Task(signal, step) => format!("bzrc_task_{signal}_{}({listed})", format!("{step:?}").to_lowercase()),
        HostKind::DoubleLiteral(bits) => format!("({:?})", f64::from_bits(*bits)),
        HostKind::DoubleOperation(operator) => operation(*operator, arguments),
        HostKind::DoubleConversion => format!("({}){listed}", host.result.as_ref().map_or("void", c_type)),
    };
    if host.result == Some(Ty::Boolean) { format!("({call} ? 1 : 0)") } else { call }
}

/// With C's own operator.
pub fn operation(operator: Operator, operands: &[String]) -> String {
    let symbol = match operator {
        Operator::Not => "!",
        Operator::Negate | Operator::Subtract => "-",
        Operator::And => "&&",
        Operator::Or => "||",
        Operator::Equal => "==",
        Operator::Different => "!=",
        Operator::Less => "<",
        Operator::LessEqual => "<=",
        Operator::Greater => ">",
        Operator::GreaterEqual => ">=",
        Operator::Add => "+",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Modulo => "%",
    };
    match operands {
        [operand] => format!("({symbol}{operand})"),
        _ => format!("({})", operands.join(&format!(" {symbol} "))),
    }
}
