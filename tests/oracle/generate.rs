//! Makes a random program whose games are small enough to list, and seldom trivial.

use std::collections::BTreeSet;
use std::rc::Rc;

use fastrand::Rng;

use crate::expr::{between, binary, choice, int, not};
use crate::game::Game;
use crate::syntax::{Contract, Equation, Expr, Node, Slot, TYPES, Turn, Ty, Var, View};

pub struct Program {
    pub text: String,
    /// One for each contract. The last is that of `main`.
    pub games: Vec<Rc<Game>>,
    pub flavour: Flavour,
}

#[derive(Clone, Copy)]
pub struct Flavour {
    pub width: u32,
    pub integers: bool,
    /// Constants near the ends of the range of `int`.
    pub extremes: bool,
    pub modular: bool,
    pub liveness: bool,
    /// Fairness, costs, defaults and integer controllables.
    pub aims: bool,
    /// The least of the three values of a callee's integer.
    pub promised: i32,
    /// The approximation that bzrc is told to start from.
    pub shortcut: Option<&'static str>,
}

/// Makes one node.
pub struct Builder<'a> {
    pub random: &'a mut Rng,
    pub flavour: Flavour,
    /// The nodes without contracts.
    pub library: &'a [Rc<Node>],
    /// How many states of automata the program has.
    pub states: &'a mut usize,
    pub node: Node,
    /// The variables that an expression may read.
    pub scope: Vec<Var>,
    /// For each integer variable, some values that it may take.
    pub likely: Vec<Vec<i32>>,
    /// How many more delays and comparisons of the sensor there may be.
    pub delays: u32,
    pub thresholds: u32,
    /// The sensor, and the variables that hold one of its values.
    pub readings: Vec<Var>,
    pub sensor_values: BTreeSet<i32>,
    /// The goals that keep the counters finite.
    pub bounds: Vec<Expr>,
}

pub fn generate(seed: u64, aims: bool) -> Program {
    let mut random = Rng::with_seed(seed);
    let (integers, kind) = (random.u8(..4) > 0, random.u8(..10));
    let (width, extremes) = (if random.bool() { 16 } else { 32 }, random.u8(..3) == 0);
    let promised = [0, 0, 1, -1, 7, 100][random.usize(..6)];
    let shortcut = ["ring", "free", "coarse", "rounded", "confined"]
        .get(random.usize(..10))
        .copied()
        .filter(|_| integers && !aims);
    let flavour = Flavour {
        shortcut,
        width,
        integers,
        extremes,
        promised,
        modular: kind < 3,
        liveness: kind >= 8 && !aims,
        aims,
    };
    let wants_win = random.u8(..5) < 3;
    let mut programs = std::iter::repeat_with(|| attempt(&mut random, flavour)).flatten().enumerate();
    let is_telling = |main: &Game| match main.is_won() {
        true => wants_win && main.states.len() > 2 && main.moves.iter().flatten().any(|step| step.facts.unmet != 0),
        false => !wants_win && main.shortest_loss != Some(1),
    };
    programs.find(|(tried, program)| *tried > 30 || is_telling(&program.games[program.games.len() - 1])).unwrap().1
}

fn attempt(random: &mut Rng, flavour: Flavour) -> Option<Program> {
    let (mut library, mut games, mut states) = (Vec::new(), Vec::new(), 0);
    for rank in 0..random.u8(..3) {
        let node = Builder::new(format!("part{rank}"), random, flavour, &library, &mut states).part();
        library.insert(0, Rc::new(node));
    }
    while flavour.modular && games.is_empty() {
        let node = Builder::new("service".into(), random, flavour, &library, &mut states.clone()).service();
        games.extend(Game::solve(&Rc::new(node), !0).filter(Game::is_won).map(Rc::new));
    }
    // The numbers from here on are those of `main`.
    states = 64;
    let main = Builder::new("main".into(), random, flavour, &library, &mut states).main(games.first());
    games.push(Rc::new(Game::solve(&Rc::new(main), !0)?));
    let nodes = library.iter().rev().chain(games.iter().map(|game| &game.node));
    Some(Program { text: nodes.fold(TYPES.into(), |text: String, node| text + &node.text()), games, flavour })
}

type Picks = Vec<(Var, Vec<i32>)>;

impl<'a> Builder<'a> {
    fn new(
        name: String,
        random: &'a mut Rng,
        flavour: Flavour,
        library: &'a [Rc<Node>],
        states: &'a mut usize,
    ) -> Self {
        Builder {
            random,
            flavour,
            library,
            states,
            node: Node { name, width: flavour.width, ..Node::default() },
            scope: Vec::new(),
            likely: Vec::new(),
            delays: 2,
            thresholds: 0,
            readings: Vec::new(),
            sensor_values: BTreeSet::from([0]),
            bounds: Vec::new(),
        }
    }

    fn named(&mut self, name: String, ty: Ty) -> Var {
        self.node.variables.push((name, ty));
        self.likely.push(vec![0]);
        self.node.variables.len() - 1
    }

    pub fn variable(&mut self, prefix: &str, ty: Ty) -> Var {
        self.named(format!("{prefix}{}", self.node.variables.len()), ty)
    }

    pub fn output(&mut self, ty: Ty) -> Var {
        let output = self.variable("y", ty);
        self.node.outputs.push(output);
        output
    }

    fn input(&mut self, ty: Ty) -> (Var, Vec<i32>) {
        let input = self.variable("x", ty);
        self.node.inputs.push(input);
        self.scope.push(input);
        (input, ty.values())
    }

    pub fn slots(&mut self, initial: &[i32]) -> Slot {
        self.node.initial.extend(initial);
        self.node.initial.len() - initial.len()
    }

    /// Declares a controllable, and gives its scalars. The kinds from `least` on are smaller.
    fn controllable(&mut self, contract: &mut Contract, least: u8) -> Picks {
        let (ty, parts) = match self.random.u8(least..12) {
            8.. if self.flavour.aims && self.flavour.integers && least == 0 => ("int", vec![("", Ty::Int)]),
            0 => ("bool^2", vec![("[0]", Ty::Bool), ("[1]", Ty::Bool)]),
            1 => ("order", vec![(".level", Ty::Enum(3)), (".go", Ty::Bool)]),
            2 => ("e3", vec![("", Ty::Enum(3))]),
            3 => ("e5", vec![("", Ty::Enum(5))]),
            _ => ("bool", vec![("", Ty::Bool)]),
        };
        let name = format!("c{}", contract.controllables.len());
        contract.controllables.push(format!("{name} : {ty}"));
        let mut picks: Picks =
            parts.into_iter().map(|(path, ty)| (self.named(format!("{name}{path}"), ty), ty.values())).collect();
        self.scope.extend(picks.iter().map(|(scalar, _)| scalar));
        if let [(lever, values)] = &mut picks[..] {
            if ty == "int" {
                *values = self.lever_range(*lever);
            }
            if self.flavour.aims && least == 0 && self.chance(50) {
                self.add_default(contract, *lever);
            }
        }
        picks
    }

    /// Copies controllables to outputs, so that a trace shows the decisions.
    fn show(&mut self, scalars: &Picks) {
        for &(scalar, _) in scalars {
            let shown = self.named(format!("shown{scalar}"), self.node.ty(scalar));
            self.node.outputs.push(shown);
            self.node.body.push(Equation::Define(shown, Expr::Variable(scalar)));
        }
    }

    /// A node without a contract, with one output.
    fn part(mut self) -> Node {
        self.input(Ty::Bool);
        let ty = self.pick(&[Ty::Bool, Ty::Enum(3), if self.flavour.integers { Ty::Int } else { Ty::Bool }]);
        self.input(ty);
        while self.node.outputs.len() != 1 {
            (self.node.body, self.node.outputs) = (Vec::new(), Vec::new());
            self.scope.truncate(2);
            self.equation();
        }
        self.node
    }

    /// A node with a contract on its ports alone. It may promise bounds on an integer.
    fn service(mut self) -> Node {
        let mut contract = Contract::default();
        let inputs = vec![self.input(Ty::Bool), self.input(Ty::Bool)];
        let controllables = self.controllable(&mut contract, 2);
        let integers = std::mem::take(&mut self.flavour.integers);
        // The solver lists every answer, so there is room for few outputs beside the decisions.
        if self.chance(50) {
            self.equation();
        }
        self.show(&controllables);
        let ports = [&self.node.inputs[..], &self.node.outputs].concat();
        if integers {
            let (output, low) = (self.output(Ty::Int), self.flavour.promised);
            let high = choice(self.condition(1), int(low + 2), int(low + 1));
            let value = choice(self.condition(1), high, int(low));
            self.node.body.push(Equation::Define(output, value));
            self.likely[output] = (low..=low + 2).collect();
            contract.goals.extend(between(output, low, low + 2));
        }
        (self.scope, self.delays) = (ports, 2);
        contract.assumption = self.chance(50).then(|| self.clause());
        contract.is_tempting = contract.assumption.is_some();
        self.scope = [&self.node.inputs[..], &self.node.outputs].concat();
        contract.goals.push(self.clause());
        contract.turns =
            vec![Turn { is_controller: false, picks: inputs }, Turn { is_controller: true, picks: controllables }];
        Node { contract: Some(contract), ..self.node }
    }

    /// Never a conjunction, which bzrc would split.
    pub fn clause(&mut self) -> Expr {
        let first =
            if self.known(Ty::Int).is_some() && self.chance(50) { self.comparison(1) } else { self.condition(0) };
        match self.random.u8(..8) {
            0 => binary("=", first, self.condition(1)),
            1..4 => not(binary("&", first, self.condition(1))),
            _ => binary("or", first, self.condition(1)),
        }
    }

    /// Adds inputs, and gives what must be assumed of them.
    fn environment(&mut self, inputs: &mut Picks) -> Vec<Expr> {
        inputs.push(self.input(Ty::Bool));
        match self.random.u8(..8) {
            0..3 if self.flavour.integers => {
                let (input, _) = self.input(Ty::Int);
                let lows = [0, 0, 1021, self.number(), self.number()];
                let low = self.pick(&lows);
                let values = (0..self.random.i64(2..6)).map(|rank| self.wrap(i64::from(low) + rank));
                let values: Vec<i32> = values.filter(|&value| value >= low).collect();
                let high = values[values.len() - 1];
                self.likely[input] = values.clone();
                inputs.push((input, values));
                let [above, below] = between(input, low, high);
                let is = |value| binary("=", Expr::Variable(input), int(value));
                return match self.random.u8(..6) {
                    0 => vec![binary("or", is(low), is(high))],
                    1 => {
                        vec![above, binary("<=", Expr::Variable(input), choice(Expr::Variable(0), int(high), int(low)))]
                    }
                    _ => vec![above, below],
                };
            }
            3..6 if self.flavour.integers && !self.flavour.modular => {
                inputs.push(self.input(Ty::Int));
                self.readings.extend(self.scope.pop());
                if self.chance(25) {
                    let (held, first, condition) = (self.output(Ty::Int), self.number(), self.condition(0));
                    let kept = self.delay(Ty::Int, first, Expr::Variable(held));
                    self.node
                        .body
                        .push(Equation::Define(held, choice(condition, Expr::Variable(self.readings[0]), kept)));
                    self.readings.push(held);
                }
                self.thresholds = 3;
            }
            6 => inputs.push(self.input(Ty::Enum(3))),
            _ => inputs.push(self.input(Ty::Bool)),
        }
        Vec::new()
    }

    /// Calls the service once or twice, and gives the turns. An answer comes in the layer after the
    /// last one that it depends on, and a controllable just before the first layer that needs it.
    fn call_service(&mut self, service: &Rc<Game>, contract: &mut Contract, controllables: Vec<Picks>) -> Vec<Turn> {
        let mut feeds: Vec<Var> = self.scope.iter().copied().filter(|&known| self.node.ty(known) == Ty::Bool).collect();
        let mut layers: Vec<(Var, usize)> = controllables.iter().flatten().map(|(scalar, _)| (*scalar, 0)).collect();
        let mut calls: Vec<(usize, Vec<Var>, Picks)> = Vec::new();
        let domain = |&port: &Var| match service.node.ty(port) {
            Ty::Int => (self.flavour.promised..=self.flavour.promised + 2).collect(),
            ty => ty.values(),
        };
        let domains: Vec<Vec<i32>> = service.node.outputs.iter().map(domain).collect();
        for rank in 0..self.random.usize(1..3) {
            let inlined = rank == 0 && service.contract().assumption.is_none() && self.chance(40);
            let view = if inlined { View::Controlled(service.clone()) } else { View::Contract(20 + rank) };
            let idle = domains.iter().map(|values| values[0]).collect();
            let [outputs, reads] = self.contract_call(&service.node, view, &feeds, idle);
            outputs.iter().zip(&domains).for_each(|(&output, values)| self.likely[output] = values.clone());
            if inlined {
                continue;
            }
            let layer = layers.iter().filter(|(known, _)| reads.contains(known)).map(|(_, layer)| layer + 1).max();
            layers.extend(outputs.iter().filter_map(|&output| Some((output, layer?))));
            feeds.extend(outputs.iter().filter(|&&output| self.node.ty(output) == Ty::Bool));
            // A call that the contract does not depend on would have no layer.
            let (answer, ty) = (Expr::Variable(outputs[0]), self.node.ty(outputs[0]));
            let [is, is_not] = ["=", "<>"].map(|operator| binary(operator, answer.clone(), Expr::Constant(ty, 0)));
            contract.goals.push(binary("or", is, is_not));
            calls.push((layer.unwrap_or(0), reads, outputs.into_iter().zip(domains.clone()).collect()));
        }
        let stages = calls.iter().map(|call| call.0 + 1).max().unwrap_or(1);
        let mut turns: Vec<Turn> =
            (0..2 * stages).map(|rank| Turn { is_controller: rank % 2 == 1, picks: Vec::new() }).collect();
        for scalars in controllables {
            let needing = calls.iter().filter(|(_, reads, _)| scalars.iter().any(|(scalar, _)| reads.contains(scalar)));
            turns[2 * needing.map(|call| call.0).min().unwrap_or(stages) - 1].picks.extend(scalars);
        }
        calls.into_iter().for_each(|(layer, _, answers)| turns[2 * layer].picks.extend(answers));
        turns
    }

    fn main(mut self, service: Option<&Rc<Game>>) -> Node {
        let (mut contract, mut inputs) = (Contract::default(), Vec::new());
        let mut assumed = self.environment(&mut inputs);
        let controllables: Vec<Picks> =
            (0..self.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 3])).map(|_| self.controllable(&mut contract, 0)).collect();
        let picked = self.scope.clone();
        self.show(&controllables.concat());
        contract.turns = match service {
            Some(service) => self.call_service(service, &mut contract, controllables),
            None => vec![Turn::default(), Turn { is_controller: true, picks: controllables.concat() }],
        };
        (0..self.random.u8(1..if service.is_some() { 3 } else { 4 })).for_each(|_| self.equation());

        self.delays += 1;
        contract.goals.append(&mut self.bounds);
        contract.goals.extend((0..self.random.u8(1..4)).map(|_| self.clause()).collect::<Vec<_>>());
        if self.flavour.liveness {
            let kind = self.random.u8(..5);
            contract.goals.truncate(contract.goals.len().max(2) - 1);
            contract.reachable = (kind < 3).then(|| not(self.clause()));
            contract.attractive = (kind >= 2).then(|| (not(self.clause()), self.slots(&[0])));
        }
        if self.flavour.aims {
            self.add_aims(&mut contract);
        }
        // Against the rule on cheating, an integer controllable has more values than its bounds.
        contract.is_tempting = self.chance(50) && !(self.flavour.aims && self.flavour.integers);
        if contract.is_tempting {
            // The solver lists an integer answer only within its promised bounds.
            if service.is_some() && self.flavour.integers {
                self.scope = picked;
            }
            // A delayed clause leaves no input to blame, and so makes dead ends.
            let clause = self.clause();
            assumed.push(if self.chance(30) { self.delay(Ty::Bool, 1, clause) } else { clause });
        }
        contract.assumption = assumed.into_iter().reduce(|all, one| binary("&", all, one));
        if let Some((_, values)) = inputs.iter_mut().find(|(input, _)| self.readings.contains(input)) {
            values.extend(&self.sensor_values);
        }
        contract.turns[0].picks.splice(..0, inputs);
        Node { contract: Some(contract), ..self.node }
    }
}
