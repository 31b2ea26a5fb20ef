//! Contracts on counters, sums and floats, which diagrams of their bits alone would not decide.

use crate::support::{Scratch, numbered, random_bits};
use crate::trust::{check, run};

#[test]
fn counters_that_matter_only_apart_become_their_difference() {
    let source = "node main(send, ack : bool) returns (sent, acked : int) contract enforce sent - acked <= 3 with (may : bool)
        let sent = (2147483645 fby sent) + (if send & (false fby may) then 1 else 0);
            acked = (2147483645 fby acked) + (if ack & (2147483645 fby sent) <> (2147483645 fby acked) then 1 else 0) tel";
    let summary = check(0, source, "").stdout;
    assert!(summary.contains("certified") && !summary.contains("may forbid"), "{summary}");
    let counts = Scratch::with(&[("link.ept", source)]).c_agrees("link", "", &"1 0\n".repeat(6));
    assert!(
        counts.ends_with(
            "2147483647 2147483645\n-2147483648 2147483645\n-2147483648 2147483645\n-2147483648 2147483645\n"
        ),
        "{counts}"
    );
    check(3, &source.replace("<= 3", "<= 3 & (send => (sent <> acked))"), "");
}

fn car_park(bays: usize, places: usize, staff: usize) -> String {
    format!(
        "node bay(comes, goes, lets_in : bool) returns (cars : int)
         let cars = 0 fby (if comes & lets_in then cars + 1 else if goes & cars > 0 then cars - 1 else cars) tel
         node main(comes, goes : bool^{bays}) returns (cars : int^{bays})
         contract enforce {} & fold<<{bays}>> (+) (cars, 0) <= {staff} with (lets_in : bool^{bays})
         let cars = map<<{bays}>> bay(comes, goes, lets_in) tel",
        numbered(bays, " & ", |bay| format!("cars[{bay}] <= {places}"))
    )
}

#[test]
fn a_controller_that_adds_up_chooses_as_the_exact_game_does() {
    let (source, trace) = (car_park(4, 3, 7), random_bits(&mut fastrand::Rng::with_seed(5), 8, 300));
    let scratch = Scratch::with(&[("park.ept", &source)]);
    let greedy = scratch.c_agrees("park", "", &trace);
    // On a game with no float, that shortcut is the exact encoding.
    assert_eq!(greedy, scratch.sh("bzrc run park.ept --node main --shortcut grid < inputs"));
    assert!(greedy.lines().any(|line| line.split(' ').map(|it| it.parse::<i32>().unwrap()).sum::<i32>() == 7));
    assert!(scratch.sh("bzrc check park.ept").contains("(0 state bits"));
}

#[test]
fn a_controller_that_adds_up_grows_with_the_number_of_addends() {
    let lines = |bays: usize| {
        let scratch = Scratch::with(&[("park.ept", &car_park(bays, 900, 500 * bays))]);
        assert!(!scratch.sh("bzrc synth park.ept --emit c --certificate off").contains("may forbid"));
        scratch.read("park_c/park.c").len()
    };
    assert!(lines(40) < 5 * lines(10));
}

#[test]
fn a_sum_that_no_safe_choice_keeps_is_left_to_the_exact_game() {
    check(3, &car_park(4, 3, 7).replace("comes & lets_in", "comes & (lets_in or cars < 2)"), "");
}

const OVEN: &str = "node main(draught : float) returns (t : float)
    contract assume 0.0 <=. draught & draught <=. 1.5 enforce 170.0 <=. t & t <=. 190.0 with (burn : bool)
    let t = (180.0 fby t) *. 0.99 -. draught +. (if burn then 5.0 else 0.0) tel";

#[test]
fn linear_floats_are_decided_on_a_grid() {
    assert!(check(0, OVEN, "--certificate off").stdout.contains("may forbid more than it must"));
    let mut random = fastrand::Rng::with_seed(3);
    let trace = numbered(400, "", |instant| format!("{}\n", [0.0, 1.5, random.f32() * 1.5][instant / 50 % 3]));
    let temperatures = Scratch::with(&[("oven.ept", OVEN)]).c_agrees("oven", "--certificate off", &trace);
    assert!(temperatures.lines().all(|line| (170.0..=190.0).contains(&line.parse::<f32>().unwrap())));
    check(3, &OVEN.replace("5.0 else", "2.5 else"), "");
}

#[test]
fn a_grid_takes_rounding_and_nan_into_account() {
    let goal = |contract: &str| format!("node main(x : float) returns () contract {contract} let tel");
    let bounded = "assume 0.0 <=. x & x <=. 1.0";
    assert!(check(0, &goal(&format!("{bounded} enforce x +. 1.0 <=. 2.0")), "").stdout.contains("certified"));
    // The sum is rounded up to 2 for the float just below 1, and down to 1 for those near 0.
    assert_ne!(
        Scratch::with(&[("a.ept", &goal("assume 0.0 <=. x & x <. 1.0 enforce x +. 1.0 <. 2.0"))])
            .answer("bzrc check a.ept")
            .status,
        0
    );
    check(3, &goal("assume not (x <. 0.0) & not (x >. 1.0) enforce x +. 1.0 <=. 2.0"), "");
}

#[test]
fn a_win_inside_a_window_counts_and_says_so() {
    let source = "node main() returns (n : int) contract enforce n <> 5 attractive n = 6 with (up : bool)
        let n = (0 fby n) + (if up then 2 else 0) tel";
    assert!(check(0, source, "--shortcut confined").stdout.contains("may forbid more than it must"));
    assert!(run(source, "\n\n\n").starts_with("2\n4\n6\n"));
}

/// A failed certificate is an internal error, so a verdict of any kind shows that the encoder was right.
#[test]
fn random_sums_differences_and_floats_pass_their_certificates() {
    let (mut random, mut certified) = (fastrand::Rng::with_seed(11), [0; 3]);
    let mut pick = |options: &[&str]| options[random.usize(..options.len())].to_string();
    for _ in 0..6 {
        let queue = |rank: usize| {
            let change = pick(&[
                "if a & @ then # + 1 else if b & # > 0 then # - 1 else #",
                "if b then 0 else if @ then # + 2 else #",
            ]);
            format!(
                "n{rank} = {}",
                change.replace('#', &format!("(0 fby n{rank})")).replace('@', &format!("c[{rank}]"))
            )
        };
        let queues = numbered(4, "; ", queue);
        let steps = ["(if a then 1 else 0)", "(if c[0] then 2 else -1)", "(if false fby c[1] then 1 else 0)"];
        let (decay, push) = (pick(&["", "*. 0.9", "/. 1.25"]), pick(&["0.7", "1.0", "2.5"]));
        let bodies = [
            format!(
                "(n0, n1, n2, n3 : int) contract enforce n0 + 2 * n1 + n2 + n3 <= {} with (c : bool^4) let {queues}",
                pick(&["3", "6"])
            ),
            format!(
                "(p, q : int) contract enforce p - q <= 3 & q - p <= 2 with (c : bool^2) let p = (5 fby p) + {}; q = (5 fby q) + {}",
                pick(&steps[1..]),
                pick(&steps)
            ),
            format!(
                "(t : float) contract assume 0.0 <=. x & x <. 0.3 enforce 1.0 <. t & t <=. 6.1 with (c : bool)
                 let t = (3.3 fby t) {decay} -. x +. (if c then {push} else 0.0)"
            ),
        ];
        for (body, certified) in bodies.iter().zip(&mut certified) {
            let source = format!("node main(a, b : bool; x : float) returns {body} tel");
            let answer = Scratch::with(&[("plant.ept", &source)]).answer("bzrc check plant.ept");
            assert!([0, 3].contains(&answer.status), "{source}\n{}", answer.stderr);
            assert!(!body.contains("n3") || answer.stdout.contains("(0 state bits"), "{source}");
            *certified += usize::from(answer.stdout.contains("certified"));
        }
    }
    assert!(certified.iter().all(|&count| count >= 2), "{certified:?}");
}
