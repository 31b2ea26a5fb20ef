//! The examples keep their promises: in the interpreter, in C, as woven Heptagon, and under a model checker.

use bzrc_synthesis::aiger::{self, Format};
use bzrc_synthesis::{Budget, Outcome, solve};

use crate::support::{STRICT, Scratch, has, numbered};

/// The file, its node, and its sample trace.
const CONTROLLED: [(&str, &str, &str); 5] = [
    ("ntasks", "ntasks", "ntasks.txt"),
    ("pools", "cluster", "pools.txt"),
    ("home", "home", "home.csv"),
    ("tank", "tank", "tank.txt"),
    ("crossing", "crossing", "crossing.txt"),
];

/// The outputs on random inputs, on which all three ways to run the example agree.
fn outputs(stem: &str, node: &str, mut inputs: impl FnMut(&mut fastrand::Rng) -> String) -> Vec<Vec<i32>> {
    let (scratch, mut random) = (Scratch::copy_of("examples"), fastrand::Rng::with_seed(3));
    scratch.write("inputs", &numbered(600, "\n", |_| inputs(&mut random)));
    let warnings = scratch.sh(&format!("bzrc synth {stem}.ept --sim {node} 2>&1 >/dev/null"));
    assert_eq!(warnings, "");
    let expected = scratch.sh(&format!("bzrc run {stem}.ept --node {node} < inputs 2>&1"));
    let compile = format!("{STRICT} -fsanitize=undefined -fno-sanitize-recover=all {stem}_c/*.c -lm -o sim");
    assert_eq!(scratch.sh(&format!("{compile}; ./sim < inputs")), expected);
    assert_eq!(scratch.sh(&format!("bzrc run {stem}_controlled.ept --node {node} < inputs")), expected);
    let number = |word: &str| word.parse().or(word.parse::<bool>().map(i32::from)).unwrap();
    expected.lines().map(|line| line.split(' ').map(number).collect()).collect()
}

fn bits(random: &mut fastrand::Rng, count: usize) -> String {
    numbered(count, " ", |_| random.u8(0..2).to_string())
}

fn highest(rows: &[Vec<i32>], measure: impl Fn(&[i32]) -> i32) -> i32 {
    rows.iter().map(|row| measure(row)).max().unwrap()
}

#[test]
fn tasks_take_turns() {
    let rows = outputs("ntasks", "ntasks", |random| bits(random, 6));
    assert_eq!(highest(&rows, |row| row.iter().sum()), 1);
    assert!((0..3).all(|task| highest(&rows, |row| row[task]) == 1));
}

#[test]
fn pools_fill_the_cores_and_no_more() {
    let rows = outputs("pools", "cluster", |random| bits(random, 19));
    assert_eq!(highest(&rows, |row| row[..9].iter().sum()), 4);
}

#[test]
fn the_home_uses_its_budget_and_no_more() {
    for (rate, limit) in [("Peak", 4500), ("OffPeak", 6000)] {
        let rows = outputs("home", "home", |random| format!("{rate} {}", bits(random, 12)));
        assert!((limit - 500..=limit).contains(&highest(&rows, |row| row[0])));
    }
}

#[test]
fn the_tank_stays_in_range() {
    let rows = outputs("tank", "tank", |random| [0, 1, 2, 3, 3, 3][random.usize(..6)].to_string());
    assert_eq!(-highest(&rows, |row| -row[0]), 10);
    assert!(highest(&rows, |row| row[0]) <= 40);
}

#[test]
fn trains_and_cars_both_cross_but_never_together() {
    let rows = outputs("crossing", "crossing", |random| bits(random, 4));
    assert_eq!(highest(&rows, |row| row[0] + row[1]), 1);
    assert!([0, 1].iter().all(|&column| rows.iter().map(|row| row[column]).sum::<i32>() > 10));
}

#[test]
fn the_sample_traces_respect_the_assumptions() {
    let scratch = Scratch::copy_of("examples");
    for (stem, node, trace) in CONTROLLED {
        assert_eq!(scratch.sh(&format!("bzrc run {stem}.ept --node {node} --input {trace} 2>&1 >outputs")), "");
        assert!(scratch.read("outputs").lines().count() >= 3);
    }
}

fn model_check(scratch: &Scratch, circuit: &str) -> bool {
    let report = scratch.sh(&format!("berkeley-abc -c 'read {circuit}; strash; pdr; print_status'"));
    assert!(report.contains("Status = 1") || report.contains("Status = 0"), "{report}");
    report.contains("Status = 1")
}

#[test]
fn abc_proves_each_controlled_example() {
    if !has("berkeley-abc") {
        return;
    }
    let scratch = Scratch::copy_of("examples");
    for (stem, ..) in CONTROLLED {
        scratch.sh(&format!("bzrc synth {stem}.ept --emit aiger"));
        for circuit in scratch.sh(&format!("ls {stem}_aiger/*_controlled.aig")).lines() {
            assert!(model_check(&scratch, circuit), "{circuit}");
        }
    }
}

#[test]
fn abc_proves_a_solved_game_and_refutes_a_broken_controller() {
    if !has("berkeley-abc") {
        return;
    }
    let scratch = Scratch::copy_of("examples");
    scratch.sh("bzrc synth ntasks.ept --emit aiger");
    scratch.fails(10, "bzrc aiger ntasks_aiger/ntasks.aag -o solved.aig");
    assert!(model_check(&scratch, "solved.aig"));

    // One refusal of the controller becomes a permission.
    let game = aiger::read(scratch.read("ntasks_aiger/ntasks.aag").as_bytes()).unwrap().game;
    let Ok(Outcome::Won(solution)) = solve(&game, &Budget::default()) else { panic!("the game is won") };
    let mut controller = solution.controller(&Budget::default()).unwrap();
    let refusal = controller.decisions[0].diagram.nodes.iter_mut().find(|node| node.high == 0).unwrap();
    refusal.high = 1;
    std::fs::write(scratch.path("broken.aig"), aiger::write_closed(&game, &controller, |_| None, Format::Binary))
        .unwrap();
    assert!(!model_check(&scratch, "broken.aig"));
}

#[test]
fn an_unrealizable_contract_gives_its_game_and_no_code() {
    let scratch = Scratch::copy_of("examples");
    scratch.fails(3, "bzrc synth airlock.ept --emit c,ept,aiger");
    assert_eq!(scratch.sh("ls -d airlock_* airlock_aiger/*"), "airlock_aiger\nairlock_aiger/airlock.aag\n");
    scratch.fails(20, "bzrc aiger airlock_aiger/airlock.aag");
}
