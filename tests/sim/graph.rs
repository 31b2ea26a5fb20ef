//! `bzrc graph`.

use std::fs;

use crate::client::bzrc;

fn graph(arguments: &[&str]) -> String {
    let output = bzrc().arg("graph").args(arguments).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn dot_nests_states_and_quotes_text() {
    let dot = graph(&["tests/sim/programs.ept"]);
    for line in [
        r#"subgraph cluster_n0_a2_1 {"#,
        r#"n0_a2_0 -> n0_a2_1 [label=" power ", dir=both, arrowtail=dot, style=dashed, lhead=cluster_n0_a2_1];"#,
        r#"n0_a0_1 -> n0_a0_1 [label=" 1: skip / Playing(n + 1) "];"#,
        r#"n0_a1_0 -> n0_a1_1 [label=" title = \"</text><script>alert(1)</script> &amp;amp; \\\"x\\\\\" "];"#,
    ] {
        assert!(dot.lines().any(|own| own.trim() == line), "{line} is not in {dot}");
    }
}

#[test]
fn svg_escapes_text_and_is_the_same_each_time() {
    let svg = graph(&["tests/sim/programs.ept", "--svg"]);
    assert!(svg.contains("&lt;/text&gt;&lt;script&gt;") && svg.contains("&amp;amp;") && !svg.contains("<script"));
    let home = graph(&["examples/home.ept", "--svg"]);
    (0..5).for_each(|_| assert!(graph(&["examples/home.ept", "--svg"]) == home));
}

#[test]
fn a_node_brings_the_instances_that_it_calls() {
    let titles = |arguments: &[&str]| graph(arguments).matches("sheddable<<").count();
    assert_eq!(graph(&["examples/home.ept"]).matches("label=\"sheddable").count(), 1);
    assert_eq!(titles(&["examples/home.ept", "--node", "home"]), 3);
    assert_eq!(titles(&["examples/home.ept", "--node", "washer"]), 0);
}

#[test]
fn tangled_and_huge_automata_are_drawn() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let (source, picture) = (folder.path().join("maze.ept"), folder.path().join("maze.svg"));
    for states in [1, 2, 3, 5, 8, 13, 2_000] {
        let state = |rank| {
            let [a, b, c] = [(); 3].map(|()| random.usize(..states));
            format!("state S{rank} do y = {rank} until x then S{a} | not x continue S{b} unless x then S{c}\n")
        };
        let body: String = (0..states).map(state).collect();
        fs::write(&source, format!("node maze(x : bool) returns (y : int) let automaton\n{body}end tel")).unwrap();
        graph(&[source.to_str().unwrap(), "-o", picture.to_str().unwrap()]);
        let svg = fs::read_to_string(&picture).unwrap();
        assert_eq!(svg.matches("<g class=\"state\"").count(), states);
        assert!(!svg.contains("NaN"));
        if states < 100 {
            assert_eq!(svg.matches("<g class=\"transition").count(), 3 * states);
        } else {
            assert!(svg.contains("too many transitions to draw"));
        }
    }
}
