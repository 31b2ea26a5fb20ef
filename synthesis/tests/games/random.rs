//! Seeded random games, made of loosely coupled blocks so that many of them split.

use bzrc_synthesis::{Circuit, Game, Lit, Stage, Var};
use fastrand::Rng;

/// The seeds of a property test. `BZRC_SEEDS` asks for more.
pub fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("BZRC_SEEDS").map_or(1500, |count| count.parse().expect("BZRC_SEEDS is a number"))
}

pub fn formula(random: &mut Rng, circuit: &mut Circuit, vars: &[Var], depth: u32) -> Lit {
    if depth == 0 || random.u8(..6) == 0 {
        return vars[random.usize(..vars.len())].lit().negate_if(random.bool());
    }
    let [a, b] = [(); 2].map(|()| formula(random, circuit, vars, depth - 1));
    match random.u8(..6) {
        0 | 1 => circuit.and(a, b),
        2 | 3 => circuit.or(a, b),
        4 => circuit.xor(a, b),
        _ => {
            let condition = formula(random, circuit, vars, 0);
            circuit.mux(condition, a, b)
        }
    }
}

/// A formula that mostly holds.
fn clause(random: &mut Rng, circuit: &mut Circuit, vars: &[Var]) -> Lit {
    let terms: Vec<Lit> = (0..random.u8(2..4)).map(|_| formula(random, circuit, vars, 1)).collect();
    circuit.any(terms)
}

pub fn game(seed: u64) -> Game {
    let random = &mut Rng::with_seed(seed);
    let mut game = Game { stages: vec![Stage::default(); [1, 1, 2, 3][random.usize(..4)]], ..Game::default() };
    let mut input = |random: &mut Rng, circuit: &mut Circuit, controlled: bool| {
        let stage = random.usize(..game.stages.len());
        let Stage { environment, controller } = &mut game.stages[stage];
        let picks = if controlled { controller } else { environment };
        let var = circuit.input();
        picks.insert(random.usize(..=picks.len()), var);
        var
    };
    let circuit = &mut game.circuit;
    let latch = |random: &mut Rng, circuit: &mut Circuit| circuit.latch((random.u8(..8) > 0).then(|| random.bool()));

    let shared = [input(random, circuit, false), latch(random, circuit)];
    let next = formula(random, circuit, &shared, 1);
    circuit.set_next(shared[1], next);
    if random.u8(..4) == 0 {
        game.assumptions.push(clause(random, circuit, &shared));
    }
    let blocks = random.usize(1..=2);
    let mut vars = Vec::new();
    for _ in 0..blocks {
        let size = if blocks == 1 { 3 } else { random.usize(1..=2) };
        let latches: Vec<Var> = (0..size).map(|_| latch(random, circuit)).collect();
        vars = latches.clone();
        vars.extend(shared.into_iter().filter(|_| random.bool()));
        vars.push(input(random, circuit, false));
        let controllables = random.usize(..=size + 1).min(5 - blocks - blocks / 2);
        vars.extend((0..controllables).map(|_| input(random, circuit, true)));
        for &latch in &latches {
            let next = formula(random, circuit, &vars, 2);
            circuit.set_next(latch, next);
        }
        for _ in 0..random.u8(1..=2) {
            let scope = if random.u8(..3) == 0 { &latches } else { &vars };
            game.goals.push(clause(random, circuit, scope));
        }
        if random.u8(..3) == 0 {
            game.assumptions.push(clause(random, circuit, &vars));
        }
        if random.u8(..6) == 0 {
            game.reachable = Some(formula(random, circuit, &vars, 2));
        }
    }
    if random.u8(..4) == 0 {
        let (seen, now) = (circuit.latch(Some(false)), formula(random, circuit, &vars, 2));
        let sticky = circuit.or(seen.lit(), now);
        circuit.set_next(seen, sticky);
        game.attractive = Some(sticky);
    }
    if random.u8(..4) == 0 {
        game.words = vec![vars.chunks(2).map(<[Var]>::to_vec).collect()];
    }
    game
}
