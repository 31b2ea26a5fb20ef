//! Generates programs that are well typed, well clocked, causal and initialised by construction.
//!
//! The variables of a block are defined in a hidden order, and an expression reads a later one only
//! under a delay. The equations are then shuffled.

use fastrand::Rng;

use crate::types::{DECLARATIONS, Type};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Bzrc,
    /// What heptc 1.05 accepts and gives a defined meaning, less its known faults.
    Heptc,
}

/// The instants at which `variable`, whose values are `cases`, is `case`.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    pub variable: String,
    pub cases: &'static [&'static str],
    pub case: &'static str,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    /// From the clock of the innermost branch or state.
    pub clock: Vec<Sample>,
    /// Whether it can be read without a delay.
    pub ready: bool,
    pub has_last: bool,
    /// Whether a branch may leave it undefined.
    pub optional: bool,
    /// Whether it is declared outside the innermost branch or state, where heptc cannot sample by it.
    pub outer: bool,
}

#[derive(Clone, Default)]
pub struct Scope {
    pub variables: Vec<Variable>,
    pub stateful: bool,
    pub under_reset: bool,
}

#[derive(Clone)]
pub struct Signature {
    pub name: String,
    /// One that is not ready reaches the outputs only through a delay, so it can close a loop.
    pub inputs: Vec<Variable>,
    pub outputs: Vec<Type>,
    pub stateful: bool,
}

pub struct Program {
    pub source: String,
    /// For the node `main`.
    pub trace: String,
}

pub struct Generator {
    pub rng: Rng,
    pub dialect: Dialect,
    /// The text of the finished nodes, callees first.
    nodes: Vec<String>,
    pub signatures: Vec<Signature>,
    names: usize,
    /// How many more nodes and control structures the program may have.
    pub fuel: usize,
}

pub const INSTANTS: usize = 40;

pub fn generate(seed: u64, dialect: Dialect) -> Program {
    let mut rng = Rng::with_seed(seed);
    let fuel = rng.usize(1..16);
    let mut generator = Generator { rng, dialect, nodes: Vec::new(), signatures: Vec::new(), names: 0, fuel };
    let inputs = generator.main();
    let Generator { mut rng, nodes, .. } = generator;
    let mut row = || inputs.iter().map(|input| input.ty.cells(&mut rng, true)).collect::<Vec<_>>().join(" ") + "\n";
    Program { source: format!("{DECLARATIONS}\n{}", nodes.join("\n")), trace: (0..INSTANTS).map(|_| row()).collect() }
}

impl Scope {
    pub fn with(&self, variables: &[Variable]) -> Scope {
        Scope { variables: [&self.variables, variables].concat(), ..self.clone() }
    }

    /// As seen under a delay.
    pub fn delayed(&self) -> Scope {
        let variables = self.variables.iter().map(|variable| Variable { ready: true, ..variable.clone() }).collect();
        Scope { variables, ..self.clone() }
    }

    /// As seen in a branch or a state of something that runs on `clock`.
    pub fn inside(&self, clock: &[Sample]) -> Scope {
        let visible = self.variables.iter().filter(|variable| variable.clock == clock);
        Scope {
            variables: visible
                .map(|variable| Variable { clock: Vec::new(), outer: true, ..variable.clone() })
                .collect(),
            ..self.clone()
        }
    }

    pub fn mark_ready(&mut self, defined: &[Variable]) {
        for variable in &mut self.variables {
            variable.ready |= defined.iter().any(|it| it.name == variable.name);
        }
    }
}

impl Generator {
    pub fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    pub fn extended(&self) -> bool {
        self.dialect == Dialect::Bzrc
    }

    pub fn can_sample(&self, variable: &Variable) -> bool {
        !variable.ty.cases().is_empty() && (self.extended() || !variable.outer)
    }

    pub fn spend(&mut self) -> bool {
        self.fuel.checked_sub(1).map(|rest| self.fuel = rest).is_some()
    }

    pub fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    pub fn ty(&mut self) -> Type {
        match self.rng.u8(..20) {
            0..5 => Type::Bool,
            5..7 => Type::Colour,
            7 => Type::Point,
            8 if self.extended() => Type::Float,
            9..12 => match self.ty() {
                element if element.depth() < 2 => element.array(self.rng.usize(2..4)),
                deep => deep,
            },
            _ => Type::Int,
        }
    }

    pub fn variable(&mut self, ty: Type, ready: bool) -> Variable {
        Variable { name: self.name("v"), ty, clock: Vec::new(), ready, has_last: false, optional: false, outer: false }
    }

    fn main(&mut self) -> Vec<Variable> {
        let mut types = vec![Type::Bool, Type::Bool, Type::Int, Type::Int];
        if self.extended() {
            types.extend([self.ty(), self.ty()]);
        }
        let inputs: Vec<_> = types.into_iter().map(|ty| self.variable(ty, true)).collect();
        let scope = Scope { variables: inputs.clone(), stateful: true, under_reset: false };
        let count = self.rng.usize(1..3 + self.fuel / 2);
        let (variables, declarations) = self.declare(&scope, count);
        let mut equations = self.equations(&mut scope.with(&variables), &variables);
        // The simulation main of heptc prints only scalars that are always present.
        let (outputs, locals) = if self.extended() {
            (declarations, Vec::new())
        } else {
            equations.extend(variables.iter().map(|it| format!("out_{} = {}", it.name, digest(it))));
            (variables.iter().map(|it| format!("out_{} : int", it.name)).collect(), declarations)
        };
        self.push_node("node main", &inputs, &outputs, &locals, &equations);
        inputs
    }

    /// A new node, or a function if `stateful` is false.
    pub fn node(&mut self, inputs: &[Type], outputs: &[Type], stateful: bool) -> Signature {
        let stateful = stateful && self.chance(80);
        let input = |ty: &Type| {
            let late = stateful && self.extended() && self.chance(30);
            self.variable(ty.clone(), !late)
        };
        let inputs: Vec<_> = inputs.iter().map(input).collect();
        let scope = Scope { variables: inputs.clone(), stateful, under_reset: false };
        let mut results: Vec<_> = outputs.iter().map(|ty| self.variable(ty.clone(), false)).collect();
        let declarations: Vec<_> = results.iter_mut().map(|result| self.declaration(&scope, result)).collect();
        let (locals, equations) = self.block(&mut scope.with(&results), &results);
        let name = self.name("f");
        self.push_node(
            &format!("{} {name}", if stateful { "node" } else { "fun" }),
            &inputs,
            &declarations,
            &locals,
            &equations,
        );
        self.signatures.push(Signature { name, inputs, outputs: outputs.to_vec(), stateful });
        self.signatures[self.signatures.len() - 1].clone()
    }

    /// A new node from a Boolean and an integer on its ticks to a value on its other instants.
    pub fn clocked_node(&mut self, output: &Type, stateful: bool) -> String {
        let (sampler, mut input) = (self.variable(Type::Bool, true), self.variable(Type::Int, true));
        let sample = |case| vec![Sample { variable: sampler.name.clone(), cases: Type::Bool.cases(), case }];
        input.clock = sample("true");
        let mut result = self.variable(output.clone(), false);
        result.clock = sample("false");
        let scope = Scope { variables: vec![sampler.clone(), input.clone()], stateful, under_reset: false };
        let (locals, equations) =
            self.block(&mut scope.with(std::slice::from_ref(&result)), std::slice::from_ref(&result));
        let name = self.name("f");
        let head = format!("{} {name}", if stateful { "node" } else { "fun" });
        self.push_node(&head, &[sampler, input], &[annotated(&result)], &locals, &equations);
        name
    }

    fn push_node(
        &mut self,
        head: &str,
        inputs: &[Variable],
        outputs: &[String],
        locals: &[String],
        equations: &[String],
    ) {
        let inputs = inputs.iter().map(annotated).collect::<Vec<_>>().join("; ");
        let (outputs, locals, equations) = (outputs.join("; "), var(locals), indented(equations));
        self.nodes.push(format!("{head}({inputs}) returns ({outputs})\n{locals}let\n{equations}\ntel\n"));
    }
}

fn annotated(variable: &Variable) -> String {
    let samples: String = variable.clock.iter().map(|it| format!(" on {}({})", it.case, it.variable)).collect();
    format!("{} : {}{}{samples}", variable.name, variable.ty, if samples.is_empty() { "" } else { " :: ." })
}

/// An integer on the base clock that depends on the variable.
pub fn digest(variable: &Variable) -> String {
    variable.clock.iter().rev().fold(variable.ty.digest(&variable.name), |slow, sample| {
        let branch = |&case| format!(" ({case} -> {})", if case == sample.case { &slow } else { "77" });
        format!("(merge {}{})", sample.variable, sample.cases.iter().map(branch).collect::<String>())
    })
}

pub fn var(declarations: &[String]) -> String {
    if declarations.is_empty() { String::new() } else { format!("var {};\n", declarations.join("; ")) }
}

pub fn indented(equations: &[String]) -> String {
    format!("  {}", equations.join(";\n").replace('\n', "\n  "))
}
