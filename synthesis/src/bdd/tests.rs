//! Compares sets with truth tables, in spaces so tight that they collect and reorder all the time.

use fastrand::Rng;

use super::{Growth, Set, Space};
use crate::budget::{Budget, Meter};
use crate::circuit::{Circuit, Lit, Var};

const VARIABLES: usize = 9;

fn valuations() -> impl Iterator<Item = Vec<bool>> {
    (0..1 << VARIABLES).map(|bits| (0..VARIABLES).map(|bit| bits >> bit & 1 == 1).collect())
}

/// A circuit of latches, and three of its deepest wires.
fn random_circuit(random: &mut Rng) -> (Circuit, [Lit; 3]) {
    let mut circuit = Circuit::new();
    let mut wires: Vec<Lit> = (0..VARIABLES).map(|_| circuit.latch(None).lit()).collect();
    for _ in 0..40 {
        let [a, b, c] = [(); 3].map(|()| wires[random.usize(..wires.len())].negate_if(random.bool()));
        wires.push(if random.bool() { circuit.mux(a, b, c) } else { circuit.xor(a, b) });
    }
    circuit.vars().for_each(|var| circuit.set_next(var, wires[random.usize(..wires.len())]));
    (circuit, [1, 2, 3].map(|back| wires[wires.len() - back]))
}

fn assert_set(space: &Space, set: &Set, expected: impl Fn(&[bool]) -> bool) {
    let graph = space.save(set);
    assert!(valuations().all(|valuation| graph.contains(&valuation) == expected(&valuation)));
}

#[test]
fn operations_survive_reordering() {
    let (budget, mut reordered) = (Budget::default(), 0);
    for seed in 0..100 {
        let (meter, (circuit, [a, b, c])) = (Meter::new(&budget), random_circuit(&mut Rng::with_seed(seed)));
        let holds = |lit, valuation: &[bool]| circuit.evaluate(valuation).get(lit);
        let mut order: Vec<Var> = circuit.vars().collect();
        let mut space = Space::new(&circuit, order.clone(), Growth::Sift(4), &meter).unwrap();

        let both = space.conjunction(&[a, b]).unwrap();
        let care = space.conjunction(&[c]).unwrap();
        let before = space.preimage(&both).unwrap();
        let projected = space.exists_and(&order[..1], &both, &care).unwrap();
        let restricted = space.restrict(&both, &care).unwrap();
        let agreed = space.and(&restricted, &care).unwrap();
        assert_set(&space, &both, |valuation| holds(a, valuation) && holds(b, valuation));
        assert_set(&space, &before, |valuation| {
            let mut next = valuation.to_vec();
            circuit.advance(&circuit.evaluate(valuation), &mut next);
            holds(a, &next) && holds(b, &next)
        });
        let all_hold = |valuation: &[bool]| [a, b, c].iter().all(|&lit| holds(lit, valuation));
        assert_set(&space, &agreed, all_hold);
        assert_set(&space, &projected, |valuation| {
            [false, true].iter().any(|&first| all_hold(&[&[first], &valuation[1..]].concat()))
        });
        reordered += usize::from(space.order() != order);

        let saved = space.save(&before);
        order = space.order().iter().rev().copied().collect();
        let mut reversed = Space::new(&circuit, order.clone(), Growth::GiveUp(10_000), &meter).unwrap();
        let loaded = reversed.load(&saved).unwrap();
        let ranked: Vec<Var> = order.into_iter().filter(|var| saved.order.contains(var)).step_by(2).collect();
        let (old, new) = reversed.sift(&ranked, u64::MAX).unwrap();
        assert!(new <= old && reversed.order().iter().filter(|var| ranked.contains(var)).eq(&ranked));
        assert_set(&reversed, &loaded, |valuation| saved.contains(valuation));
    }
    assert!(reordered > 50);
}

#[test]
fn sifting_interleaves_the_operands_of_an_equality() {
    let (budget, mut circuit) = (Budget::default(), Circuit::new());
    let order: Vec<Var> = (0..48).map(|_| circuit.input()).collect();
    let equal: Vec<Lit> = (0..24).map(|bit| circuit.iff(order[bit].lit(), order[24 + bit].lit())).collect();
    let meter = Meter::new(&budget);
    let mut space = Space::new(&circuit, order, Growth::Sift(100), &meter).unwrap();
    assert!(space.conjunction(&equal).unwrap().size() < 1000);
}
