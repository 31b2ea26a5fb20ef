//! Programs taken from their text to a running machine, and observed as the simulator does.

use std::sync::Arc;

use crate::base::module::SourceFile;
use crate::base::{Name, NodeId, Value};
use crate::control::solve::Purpose;
use crate::front::Checked;
use crate::pipeline::{self, Settings};
use crate::run::*;

struct Subject {
    checked: Checked,
    root: NodeId,
    controllers: Controllers,
}

/// The node `main` of the program.
fn subject(text: &str) -> Subject {
    let settings = Settings::default();
    let checked =
        pipeline::check(SourceFile { path: "test.ept".into(), text: text.into() }, &mut |_| Ok(None), &settings);
    assert!(checked.is_valid(), "{:?}", checked.diagnostics);
    let root = checked.node("main").unwrap();
    let mut controllers = Controllers::default();
    if checked.outlines(root).has_controllables() {
        let synthesis = pipeline::synthesise(&checked, Some(root), &settings, Purpose::Controllers).unwrap();
        controllers = woven_controllers(Arc::new(synthesis.program));
    }
    Subject { checked, root, controllers }
}

impl Subject {
    fn interpreter(&self) -> Box<dyn Machine + '_> {
        self.checked.program.machine(self.root, &self.controllers).unwrap()
    }

    /// An observed instant whose Boolean inputs are the digits of `word`.
    fn step(&self, state: &State, word: &str, overrides: &[Override], console: &mut Vec<u8>) -> Reaction {
        let inputs: Vec<_> = word.chars().map(|digit| Some(Value::Bool(digit == '1'))).collect();
        self.interpreter().step(state, Stimulus { inputs: &inputs, overrides, observe: true }, console).unwrap()
    }

    fn show(&self, value: &Option<Value>) -> String {
        value.as_ref().map_or(".".into(), |value| self.checked.program.catalog().value_name(value))
    }

    /// What is printed and the outputs, for each word of `inputs`.
    fn run(&self, inputs: &str) -> String {
        let mut state = self.interpreter().initial();
        let instant = |word| {
            let mut console = Vec::new();
            let reaction = self.step(&state, word, &[], &mut console);
            state = reaction.next;
            let outputs: Vec<_> = reaction.outputs.iter().map(|output| self.show(output)).collect();
            String::from_utf8(console).unwrap() + &outputs.join(",")
        };
        inputs.split(' ').map(instant).collect::<Vec<_>>().join(" ")
    }

    fn watch(&self, reaction: &Reaction, name: &str) -> String {
        let probes = Probe::all(&self.checked.outlines(self.root), self.checked.program.catalog(), 1000);
        let named = |probe: &&Probe| [&probe.instance[..], &[Name::from(&*probe.name)]].concat().join(".") == name;
        self.show(&probes.iter().find(named).unwrap().read(&reaction.root))
    }
}

const COUNT: &str = "node count() returns (n : int) let n = 0 fby (n + 1) tel\n";

#[test]
fn a_reset_restarts_initialised_delays_and_calls_but_not_pre() {
    let subject = subject(&format!(
        "{COUNT} node main(r : bool) returns (a, b, c, d : int) var n, p : int;
         let n = count(); d = 9 -> p; reset a = n -> 9; b = n fby 9; c = count(); p = pre n every r tel"
    ));
    assert_eq!(subject.run("0 0 1 0"), "0,0,0,9 9,9,1,0 2,2,0,1 9,9,1,2");
}

#[test]
fn what_is_idle_misses_a_reset_unless_its_whole_node_restarts() {
    let subject = subject(
        "node slow(c : bool) returns (y : int) var n : int;
         let n = 0 fby (n + 1); y = merge c (true -> n) (false -> -1) tel
         node main(c, r : bool) returns (whole, text : int)
         let reset whole = slow(c); text = inlined slow(c) every r tel",
    );
    assert_eq!(subject.run("10 10 01 10 11"), "0,0 1,1 -1,-1 0,2 0,0");
}

#[test]
fn transitions_reset_or_resume_and_carry_arguments() {
    let subject = subject(&format!(
        "{COUNT} node main(leave, back : bool) returns (y : int)
         let automaton
           state Run do y = count() until leave then Wait(y * 100)
           state Wait(base : int) do y = base + count() unless back continue Run
         end tel"
    ));
    assert_eq!(subject.run("00 10 00 00 01 10 00"), "0 1 100 101 2 3 300");
}

#[test]
fn feedback_goes_through_nested_calls() {
    let subject = subject(
        "node hold(x : int) returns (y : int) let y = 1 fby x tel
         node both(a, b : int) returns (p, q : int) let p = hold(a); q = b * 2 tel
         node main(r : bool) returns (p, q : int) let reset (p, q) = both(q, p) every r tel",
    );
    assert_eq!(subject.run("0 0 0 1 0"), "1,2 2,4 4,8 1,2 2,4");
}

#[test]
fn effects_keep_the_order_of_the_source_and_of_dependencies() {
    let subject = subject(
        r#"open Iostream
           unsafe fun noisy(x : int) returns (y : int) let y = x; () = printf("<%d>", x) tel
           unsafe node main(c : bool) returns (z : int) var y, late : int;
           let z = late + 1; () = printf("[%d %b]", y, c); y = noisy(1); late = noisy(2) tel"#,
    );
    assert_eq!(subject.run("1"), "<1>[1 true]<2>3");
}

#[test]
fn long_chains_need_no_stack() {
    const LENGTH: usize = 20_000;
    let names: Vec<_> = (1..=LENGTH).map(|rank| format!("x{rank}")).collect();
    let chain: String = (0..LENGTH).map(|rank| format!("x{rank} = x{} + 1;\n", rank + 1)).collect();
    let sum = " + 1".repeat(LENGTH);
    let text = format!(
        "node main(c : bool) returns (x0 : int) var {} : int; let {chain} x{LENGTH} = 0{sum} tel",
        names.join(",")
    );
    assert_eq!(subject(&text).run("0"), (2 * LENGTH).to_string());
}

#[test]
fn instances_are_observed_by_path() {
    let subject = subject(
        "node lamp(push : bool) returns (lit : bool)
         let automaton
           state Off do lit = false unless push then On
           state On var heat : int; do lit = true; heat = 7 until false then On | push then Off
         end tel
         node main(a, b : bool) returns (one : bool; two : bool^2) let one = lamp(a); two = map<<2>> lamp([a, b]) tel",
    );
    let reaction = subject.step(&subject.interpreter().initial(), "01", &[], &mut Vec::new());
    let seen = ["one.state", "one.heat", "two[1].state", "two[1].heat"].map(|name| subject.watch(&reaction, name));
    assert_eq!(seen, ["Off", ".", "On", "7"]);
    let activity = reaction.root.at(&["two[1]".into()]).unwrap().automata[0];
    assert_eq!(activity, Some(Activity { current: 0, strong: Some(0), active: 1, weak: Some(1) }));
}

const GATES: &str = "
    node gate(ask : bool) returns (open_ : bool)
    contract assume not (ask & (false fby ask)) enforce open_ => ask with (c : bool)
    let open_ = ask & c tel
    node main(ask : bool) returns (first, second : bool)
    contract assume not (ask & (false fby ask)) enforce not (second & (false fby first)) with (c : bool)
    let first = gate(ask); second = c tel";

#[test]
fn an_override_in_a_callee_is_seen_by_the_callers_controller() {
    let subject = subject(GATES);
    let start = subject.interpreter().initial();
    let refuse = Override { instance: vec!["gate".into()], controllable: 0, value: Value::Bool(false) };
    for (overrides, first, second) in [(&[][..], "true", "false"), (&[refuse][..], "false", "true")] {
        let now = subject.step(&start, "1", overrides, &mut Vec::new());
        assert_eq!(subject.watch(&now, "gate.c"), first);
        assert_eq!(subject.watch(&subject.step(&now.next, "0", &[], &mut Vec::new()), "second"), second);
    }
}

#[test]
fn a_broken_assumption_names_its_instance() {
    let subject = subject(GATES);
    let first = subject.step(&subject.interpreter().initial(), "1", &[], &mut Vec::new());
    assert!(first.violations.is_empty());
    let second = subject.step(&first.next, "1", &[], &mut Vec::new());
    let broken = second.violations.iter().filter(|violation| violation.clause == Clause::Assume);
    assert_eq!(broken.map(|violation| violation.instance.join(".")).collect::<Vec<_>>(), ["gate", ""]);
}
