//! The programs of this test, and their text. Every value is an `i32`: a Boolean is 0 or 1, and a
//! constructor is its rank.

use std::fmt::Write;
use std::rc::Rc;

use crate::game::Game;

/// An index into `Node::variables`.
pub type Var = usize;
/// An index into a node's memory.
pub type Slot = usize;

/// The ranks of the liveness objectives, among those of the goals.
pub const REACHABLE: usize = 30;
pub const ATTRACTIVE: usize = 31;

#[derive(Clone, Copy, PartialEq)]
pub enum Ty {
    Bool,
    /// Of so many constructors.
    Enum(i32),
    Int,
}

#[derive(Clone)]
pub enum Expr {
    Constant(Ty, i32),
    Variable(Var),
    Unary(&'static str, Box<Expr>),
    Binary(&'static str, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    /// The first value is in `Node::initial`.
    Fby(Ty, Slot, Box<Expr>),
    /// Items and index. Without a default the index is clamped.
    Element(Vec<Expr>, Box<Expr>, Option<Box<Expr>>),
}

pub enum Equation {
    Define(Var, Expr),
    /// Its two slots hold the state, and whether to restart it.
    Automaton(Slot, Vec<State>),
    Reset(Vec<Equation>, Expr),
    Switch(Ty, Expr, Vec<Vec<Equation>>),
    Call(Call),
}

pub struct State {
    /// Unique in the program.
    pub number: usize,
    pub locals: Vec<Var>,
    pub body: Vec<Equation>,
    pub weak: Vec<Transition>,
    pub strong: Vec<Transition>,
}

pub struct Transition {
    pub condition: Expr,
    pub target: usize,
    pub restarts: bool,
}

pub struct Call {
    pub callee: Rc<Node>,
    pub view: View,
    pub arguments: Vec<Expr>,
    pub outputs: Vec<Var>,
    /// Where the callee's memory starts.
    pub slot: Slot,
    /// The call ticks when this variable is true. At other instants the outputs take these values.
    pub clock: Option<(Var, Vec<i32>)>,
}

/// What a caller sees of a callee.
#[derive(Clone)]
pub enum View {
    Body {
        inlined: bool,
    },
    /// Its assumption is the caller's goal of this rank.
    Contract(usize),
    /// The body with its controller. The call's one slot holds the number of a state of this game.
    Controlled(Rc<Game>),
}

/// The variables that one player picks in a row, each with its values in the order of preference.
#[derive(Default)]
pub struct Turn {
    pub is_controller: bool,
    pub picks: Vec<(Var, Vec<i32>)>,
}

pub struct Cost {
    pub value: Expr,
    pub is_maximised: bool,
    pub horizon: u32,
}

#[derive(Default)]
pub struct Contract {
    /// Whether the assumption says more than the bounds of an input, so that a choice may break it.
    pub is_tempting: bool,
    pub assumption: Option<Expr>,
    pub goals: Vec<Expr>,
    pub reachable: Option<Expr>,
    /// With the slot that says that it has held.
    pub attractive: Option<(Expr, Slot)>,
    pub fair: Vec<Expr>,
    pub recurrent: Vec<Expr>,
    /// The slot that says which of those has its turn.
    pub turn: Slot,
    pub costs: Vec<Cost>,
    pub defaults: Vec<(Var, Expr)>,
    /// The declarations of the `with` clause.
    pub controllables: Vec<String>,
    /// The first one starts with the inputs.
    pub turns: Vec<Turn>,
}

#[derive(Default)]
pub struct Node {
    pub name: String,
    /// A part of an array or record has a name such as `c[1]`.
    pub variables: Vec<(String, Ty)>,
    pub inputs: Vec<Var>,
    pub outputs: Vec<Var>,
    pub body: Vec<Equation>,
    pub contract: Option<Contract>,
    pub initial: Vec<i32>,
    /// The bits of an `int`.
    pub width: u32,
}

pub const TYPES: &str = "\
type e3 = K3_0 | K3_1 | K3_2
type e5 = K5_0 | K5_1 | K5_2 | K5_3 | K5_4
type order = { level : e3; go : bool }
";

impl Ty {
    pub fn name(self) -> String {
        match self {
            Ty::Bool => "bool".into(),
            Ty::Enum(size) => format!("e{size}"),
            Ty::Int => "int".into(),
        }
    }

    /// In the controller's order of preference. Integers have none.
    pub fn values(self) -> Vec<i32> {
        match self {
            Ty::Bool => vec![1, 0],
            Ty::Enum(size) => (0..size).collect(),
            Ty::Int => Vec::new(),
        }
    }

    pub fn show(self, value: i32) -> String {
        match self {
            Ty::Bool => (value == 1).to_string(),
            Ty::Enum(size) => format!("K{size}_{value}"),
            Ty::Int => value.to_string(),
        }
    }

    fn literal(self, value: i32) -> String {
        if value < 0 { format!("({} - 1)", value + 1) } else { self.show(value) }
    }
}

/// A line of a trace.
pub fn parse_values(line: &str) -> Vec<i32> {
    let value = |word: &str| match word {
        "true" => 1,
        "false" => 0,
        _ => word.rsplit('_').next().unwrap().parse().unwrap(),
    };
    line.split_whitespace().map(value).collect()
}

fn join<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}

impl Node {
    pub fn ty(&self, variable: Var) -> Ty {
        self.variables[variable].1
    }

    fn names(&self, variables: &[Var]) -> String {
        join(variables, ", ", |&variable| self.variables[variable].0.clone())
    }

    fn declarations(&self, variables: &[Var]) -> String {
        join(variables, "; ", |&variable| format!("{} : {}", self.variables[variable].0, self.ty(variable).name()))
    }

    /// A comment marks the line of each objective with its rank. A node with a contract is followed
    /// by `NAME_episodes`, whose first input restarts it.
    pub fn text(&self) -> String {
        let (name, inputs, outputs) = (&self.name, self.declarations(&self.inputs), self.declarations(&self.outputs));
        let mut text = format!("\nnode {name}({inputs})\nreturns ({outputs})\n");
        if let Some(contract) = &self.contract {
            text += "contract\n";
            contract.assumption.iter().for_each(|assumed| text += &format!("  assume {}\n", self.expr(assumed)));
            contract.fair.iter().for_each(|fair| text += &format!("  fair {}\n", self.expr(fair)));
            contract.recurrent.iter().for_each(|target| text += &format!("  recurrent {}\n", self.expr(target)));
            for Cost { value, is_maximised, horizon } in &contract.costs {
                let keyword = if *is_maximised { "maximize" } else { "minimize" };
                writeln!(text, "  {keyword} {} over {horizon}", self.expr(value)).unwrap();
            }
            let goals = contract.goals.iter().enumerate().map(|(rank, goal)| ("enforce", goal, rank));
            let reachable = contract.reachable.iter().map(|target| ("reachable", target, REACHABLE));
            let attractive = contract.attractive.iter().map(|(target, _)| ("attractive", target, ATTRACTIVE));
            for (keyword, condition, rank) in goals.chain(reachable).chain(attractive) {
                writeln!(text, "  {keyword} {} -- objective {rank}", self.expr(condition)).unwrap();
            }
            if !contract.controllables.is_empty() {
                writeln!(text, "  with ({})", contract.controllables.join("; ")).unwrap();
            }
        }
        writeln!(text, "let\n{}tel", self.block(&self.body)).unwrap();
        if self.contract.is_some() {
            let call = format!("({}) = {name}({})", self.names(&self.outputs), self.names(&self.inputs));
            writeln!(text, "\nnode {name}_episodes(restart : bool; {inputs})\nreturns ({outputs})").unwrap();
            writeln!(text, "let reset {call} every restart tel").unwrap();
        }
        text
    }

    fn block(&self, equations: &[Equation]) -> String {
        join(equations, "", |equation| match equation {
            Equation::Define(variable, value) => format!("  {} = {};\n", self.names(&[*variable]), self.expr(value)),
            Equation::Automaton(_, states) => {
                format!("  automaton\n{}  end;\n", join(states, "", |state| self.state(state, states)))
            }
            Equation::Reset(body, condition) => {
                format!("  reset\n{}  every {};\n", self.block(body), self.expr(condition))
            }
            Equation::Switch(ty, selector, branches) => {
                let branch = |(case, body): (i32, &Vec<_>)| format!("  | {} do\n{}", ty.show(case), self.block(body));
                let branches: String = (0..).zip(branches).map(branch).collect();
                format!("  switch {}\n{branches}  end;\n", self.expr(selector))
            }
            Equation::Call(call) => self.call(call),
        })
    }

    fn state(&self, state: &State, all: &[State]) -> String {
        let mut text = format!("  state S{}", state.number);
        if !state.locals.is_empty() {
            write!(text, " var {};", self.declarations(&state.locals)).unwrap();
        }
        write!(text, " do\n{}", self.block(&state.body)).unwrap();
        for (keyword, transitions) in [("until", &state.weak), ("unless", &state.strong)] {
            let transition = |transition: &Transition| {
                let verb = if transition.restarts { "then" } else { "continue" };
                format!("{} {verb} S{}", self.expr(&transition.condition), all[transition.target].number)
            };
            if !transitions.is_empty() {
                writeln!(text, "    {keyword} {}", join(transitions, " | ", transition)).unwrap();
            }
        }
        text
    }

    fn call(&self, call: &Call) -> String {
        let (keyword, mark) = match call.view {
            View::Body { inlined: false } => ("", String::new()),
            View::Contract(rank) => ("", format!(" -- objective {rank}")),
            _ => ("inlined ", String::new()),
        };
        let sampling =
            call.clock.as_ref().map_or(String::new(), |(clock, _)| format!(" when {}", self.names(&[*clock])));
        let arguments = join(&call.arguments, ", ", |argument| self.expr(argument) + &sampling);
        let applied = format!("{keyword}{}({arguments});{mark}\n", call.callee.name);
        let Some((clock, idle)) = &call.clock else { return format!("  ({}) = {applied}", self.names(&call.outputs)) };
        let slow = |output: &Var| format!("slow_{}", self.names(&[*output]));
        let declared = join(&call.outputs, "; ", |output| format!("{} : {}", slow(output), self.ty(*output).name()));
        let mut text = format!("  do var {declared}; in\n  ({}) = {applied}", join(&call.outputs, ", ", slow));
        for (output, &idle) in call.outputs.iter().zip(idle) {
            let (name, clock, idle) = (self.names(&[*output]), self.names(&[*clock]), self.ty(*output).literal(idle));
            writeln!(text, "  {name} = merge {clock} (true -> {}) (false -> {idle});", slow(output)).unwrap();
        }
        text + "  done;\n"
    }

    pub fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(ty, value) => ty.literal(*value),
            Expr::Variable(variable) => self.names(&[*variable]),
            Expr::Unary(operator, operand) => format!("({operator} {})", self.expr(operand)),
            Expr::Binary(operator, sides) => {
                format!("({})", join(&sides[..], &format!(" {operator} "), |side| self.expr(side)))
            }
            Expr::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expr(part));
                format!("(if {condition} then {then} else {otherwise})")
            }
            Expr::Fby(ty, slot, next) => format!("({} fby {})", ty.literal(self.initial[*slot]), self.expr(next)),
            Expr::Element(items, index, default) => {
                let (items, index) = (join(items, ", ", |item| self.expr(item)), self.expr(index));
                match default {
                    Some(default) => format!("(([{items}]).[{index}] default {})", self.expr(default)),
                    None => format!("(([{items}])[> {index} <])"),
                }
            }
        }
    }
}
