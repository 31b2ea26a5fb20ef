//! Reading and writing AIGER.

use bzrc_synthesis::aiger::{Format, Inexpressible, Place, read, write_closed, write_game};
use bzrc_synthesis::{Budget, Controller, Game, Outcome, Var, solve};

use crate::oracle::Oracle;
use crate::random;

/// The error is `request & !grant`, with the gates listed out of order.
const ANSWER: &str =
    "aag 5 2 1 1 2\n2\n4\n6 10 1\n10\n10 8 6\n8 2 5\ni0 request\ni1 controllable_grant\nl0 armed\nc\nnotes\n";

fn is_won(game: &Game) -> bool {
    matches!(solve(game, &Budget::default()), Ok(Outcome::Won(_)))
}

fn unnamed(_: Var) -> Option<String> {
    None
}

#[test]
fn names_decide_who_picks() {
    let aiger = read(ANSWER.replace('\n', "\r\n").as_bytes()).unwrap();
    assert_eq!(aiger.name(aiger.game.stages[0].controller[0]).as_deref(), Some("controllable_grant"));
    assert!(is_won(&aiger.game));
    assert!(!is_won(&read(ANSWER.replace("controllable_", "").as_bytes()).unwrap().game));
}

#[test]
fn a_game_is_written_with_latches_that_start_at_zero() {
    let aiger = read(ANSWER.as_bytes()).unwrap();
    let text = String::from_utf8(write_game(&aiger.game, |var| aiger.name(var), Format::Ascii).unwrap()).unwrap();
    assert_eq!(
        text,
        "aag 5 2 1 1 2\n2\n4\n6 11\n10\n8 5 2\n10 8 7\ni0 request\ni1 controllable_grant\nl0 not_armed\no0 error\n"
    );
}

#[test]
fn written_games_keep_their_verdicts() {
    let mut refusals = Vec::new();
    for seed in random::seeds() {
        let (game, format) = (random::game(seed), if seed % 2 == 0 { Format::Ascii } else { Format::Binary });
        // A name must not hand an input to the controller, nor break its line.
        match write_game(&game, |_| Some("controllable_a\nb".to_owned()), format) {
            Ok(bytes) => assert_eq!(is_won(&read(&bytes).unwrap().game), is_won(&game), "seed {seed}"),
            Err(refusal) => refusals.push(refusal),
        }
    }
    let kinds = [Inexpressible::Liveness, Inexpressible::Stages, Inexpressible::ControlledAssumption];
    assert!(kinds.iter().all(|kind| refusals.contains(kind)) && 5 * refusals.len() < 4 * random::seeds().count());
}

#[test]
fn closed_games_are_safe_only_with_their_controllers() {
    let mut unsafe_without = 0;
    for seed in random::seeds().take(300) {
        let game = random::game(seed);
        let Ok(Outcome::Won(solution)) = solve(&game, &Budget::default()) else { continue };
        let is_safe = |controller: &Controller| {
            let closed = read(&write_closed(&game, controller, unnamed, Format::Binary)).unwrap().game;
            let oracle = Oracle::new(&closed);
            closed.stages[0].controller.is_empty() && oracle.winning_region()[0]
        };
        assert!(is_safe(&solution.controller(&Budget::default()).unwrap()), "seed {seed}");
        unsafe_without += usize::from(!is_safe(&Controller::default()));
    }
    assert!(unsafe_without > 10);
}

#[test]
fn faults_are_reported_with_their_place() {
    let cases: [(&[u8], Place, &str); 15] = [
        (b"", Place::Line(1), "not an AIGER file"),
        (b"aag 1 1 0\n", Place::Line(1), "five counts"),
        (b"aag 99999999999999999999999 0 0 1 9999999999999\n", Place::Line(1), "bytes can hold"),
        (b"aig 4000000000 4000000000 0 1 0\n2\n", Place::Line(1), "the limits are"),
        (b"aag 1 2 0 1 0\n2\n4\n2\n", Place::Line(1), "only 1 variables"),
        (b"aag 1 1 0 0 0\n2\n", Place::Line(1), "needs an output"),
        (b"aag 1 1 0 1 0 0 0 1\n2\n2\n", Place::Line(1), "justice"),
        (b"aag 1 1 0 1 0\n3\n2\n", Place::Line(2), "even literal"),
        (b"aag 2 2 0 1 0\n2\n2\n2\n", Place::Line(3), "defined twice"),
        (b"aag 1 0 1 1 0\n2 2 3\n2\n", Place::Line(2), "a latch starts at"),
        (b"aag 3 1 0 1 1\n2\n4\n4 2 6\n", Place::Line(4), "6 is not defined"),
        (b"aag 3 1 0 1 2\n2\n4\n4 2 6\n6 5 2\n", Place::Line(5), "4 depends on itself"),
        (b"aag 1 1 0 1 0\n2\n2\ni1 x\n", Place::Line(4), "position below 1"),
        (b"aig 2 1 0 1 1\n4\n\x02\x83", Place::Offset(16), "ends inside a gate"),
        (b"aig 2 1 0 1 1\n4\n\x02\x03", Place::Offset(16), "negative"),
    ];
    for (bytes, place, message) in cases {
        let error = read(bytes).unwrap_err();
        assert!(error.place == place && error.message.contains(message), "{error}, not {place}: {message}");
    }
}

#[test]
fn damaged_files_are_read_or_refused() {
    let mut refused = 0;
    for seed in random::seeds() {
        let random = &mut fastrand::Rng::with_seed(seed);
        let format = if random.bool() { Format::Ascii } else { Format::Binary };
        let mut bytes = write_closed(&random::game(seed), &Controller::default(), unnamed, format);
        let place = random.usize(..bytes.len());
        match random.u8(..3) {
            0 => bytes.truncate(place),
            1 => bytes[place] = random.u8(..),
            _ => bytes.insert(place, random.digit(10) as u8),
        }
        match read(&bytes) {
            Ok(aiger) => assert!(solve(&aiger.game, &Budget::default()).is_ok(), "seed {seed}"),
            Err(_) => refused += 1,
        }
    }
    assert!(2 * refused > random::seeds().end);
}
