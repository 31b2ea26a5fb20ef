//! The choice of arbitrary diagrams, against its definition.

use bzrc_synthesis::{Circuit, Diagram, Lit, Node, Test};
use fastrand::Rng;

const OBSERVED: usize = 3;

fn random_diagram(random: &mut Rng, chosen: usize) -> Diagram {
    let mut levels: Vec<Test> = (0..OBSERVED).map(Test::Observed).chain((0..chosen).map(Test::Chosen)).collect();
    random.shuffle(&mut levels);
    let mut nodes = Vec::new();
    for level in (0..levels.len() as u32).rev() {
        let below = nodes.len() as u32 + 2;
        for _ in 0..random.u8(..4) {
            let [low, high] =
                [(); 2].map(|()| if random.u8(..4) == 0 { 0 } else { random.u32(below.saturating_sub(6)..below) });
            nodes.push(Node { level, low, high });
        }
    }
    Diagram { levels, root: nodes.len() as u32 + 1, nodes }
}

/// The bits of a number, the highest first.
fn bits(number: usize, count: usize) -> Vec<bool> {
    (0..count).rev().map(|bit| number >> bit & 1 == 1).collect()
}

fn holds(diagram: &Diagram, observed: &[bool], chosen: &[bool]) -> bool {
    let mut reference = diagram.root as usize;
    while reference >= 2 {
        let node = diagram.nodes[reference - 2];
        let value = match diagram.levels[node.level as usize] {
            Test::Observed(bit) => observed[bit],
            Test::Chosen(bit) => chosen[bit],
        };
        reference = if value { node.high } else { node.low } as usize;
    }
    reference == 1
}

#[test]
fn the_choice_is_the_greatest_solution_in_any_order() {
    for seed in crate::random::seeds() {
        let random = &mut Rng::with_seed(seed);
        let count = random.usize(1..=6);
        let diagram = random_diagram(random, count);
        let mut circuit = Circuit::new();
        let inputs: Vec<Lit> = (0..OBSERVED).map(|_| circuit.input().lit()).collect();
        let gates = diagram.to_circuit(&mut circuit, &inputs);
        for observed in (0..1 << OBSERVED).map(|number| bits(number, OBSERVED)) {
            let greatest = (0..1 << count).rev().find(|&number| holds(&diagram, &observed, &bits(number, count)));
            let (expected, values) = (bits(greatest.unwrap_or(0), count), circuit.evaluate(&observed));
            assert_eq!(diagram.choose(&observed), expected, "seed {seed}");
            assert_eq!(gates.iter().map(|&lit| values.get(lit)).collect::<Vec<_>>(), expected, "seed {seed}");
            assert_eq!(diagram.allows(&observed, &vec![None; count]), greatest.is_some(), "seed {seed}");
        }
    }
}
