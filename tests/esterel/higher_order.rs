//! Modules as values: the examples of Vecchié, Talpin and Boisgérault, their types, and the modular runtime.

use crate::support::{STRICT, Scratch};
use crate::{build, follows, interprets};

const FAMILY: &str = "
module A0(s: sig) pause; emit s end module
module A1(s: immediate sig) emit s; pause end module
module B0(a: mod(sig), s: sig) run (?a)(s) end module
module B1(a: mod(Π sig), s: sig) pause; run (?a)(s) end module
module C0(a: mod(sig)) a := A0 end module
module C1(a: mod(immediate sig)) a := A1 end module
";

#[test]
fn flags_and_directions_are_inferred() {
    let signatures = Scratch::with(&[("m.strl", FAMILY)]).sh("bzrc check --signatures m.strl");
    let expected = "\
module A0(s) : mod(sig)
module A1(s) : mod(immediate sig)
module B0(a, s) : mod(input mod(sig), sig)
module B1(a, s) : mod(input mod(immediate sig), sig)
module C0(a) : instantaneous mod(immediate output mod(sig))
module C1(a) : instantaneous mod(immediate output mod(immediate sig))
";
    assert!(signatures.starts_with(expected), "{signatures}");
}

#[test]
fn subtyping_goes_one_way() {
    let types = [
        ("A0", "mod(sig)"),
        ("A1", "mod(immediate sig)"),
        ("B1", "mod(input mod(immediate sig), sig)"),
        ("B0", "mod(sig of (in: mod(sig), out: none), sig)"),
        ("C0", "Γ mod(Π output mod(sig))"),
        ("C1", "instantaneous mod(immediate sig of (in: any, out: mod(immediate sig)))"),
    ];
    let scratch = Scratch::with(&[]);
    for (rank, (module, _)) in types.iter().enumerate() {
        for (other, (_, ty)) in types.iter().enumerate() {
            scratch.write("m.strl", &format!("{FAMILY} module M(m: {ty}) m := {module} end module"));
            let answer = scratch.answer("bzrc check m.strl");
            // Of each pair, the first is below the second.
            let fits = rank == other || rank % 2 == 0 && other == rank + 1;
            assert_eq!(answer.status == 0, fits, "{module} as {ty}: {}", answer.stderr);
            assert!(fits || answer.stderr.contains("error[type]"));
        }
    }
}

#[test]
fn reconf_restarts_with_each_new_module() {
    let text = format!(
        "{FAMILY}
        module RECONF(M : mod(immediate sig), S : sig)
          loop abort run (?M)(S); halt when present(M) end
        end module
        module M: input P : mod(immediate sig); output O; run RECONF(P, O) end module"
    );
    follows(&text, "P(A0) =>; => O; =>; P(A1) => O; P(A0) =>; P(A0) =>; => O", &["c"]);
    let scratch = interprets(&text, "P(A1) => O");
    scratch.sh(&build("c", ""));
    for command in ["bzrc run m.strl --node M", "./sim"] {
        assert!(scratch.fails(1, &format!("echo | {command}")).contains("has not carried a module yet"));
        assert!(scratch.fails(1, &format!("echo 'P(B0)' | {command}")).contains("type"));
    }
    assert!(scratch.fails(1, "bzrc synth m.strl --sim M --emit java").contains("higher-order"));
}

#[test]
fn a_closure_keeps_a_signal_beyond_its_scope() {
    let text = "
        module EXT(I: sig, M: mod(sig))
          module INT(O: sig) await I; emit O end module
          M := INT
        end module
        module M: input A; output X, Y;
          signal P : mod(sig), Q : mod(sig) in
            run EXT(A, P);
            signal L in
              module PING(O: sig) pause; emit L; pause; present pre(L) then emit O end end module
              emit Q(PING)
            end;
            [ run (?P)(X) || pause; run (?Q)(Y) ]
          end
        end module";
    follows(text, "A =>; =>; =>; => Y; A => X", &["modular"]);
}

/// MOD tests S1 before it runs M, so it is constructive only because the type says that M leaves S1 alone at first.
#[test]
fn the_type_of_a_module_lets_a_signal_be_absent() {
    let text = |ty: &str| {
        format!(
            "module MOD(M : {ty}, S1, S2)
              if present(M) then if present(S1) else run (? M)(S1, S2) end if end if
            end module
            module LATE(S1, S2) emit S2; pause; emit S1 end module
            module M: output X, Y; signal P : {ty} in P := LATE || run MOD(P, X, Y) end end module"
        )
    };
    follows(&text("mod(sig, immediate sig)"), "=> Y; => X", &["modular"]);
    let scratch = Scratch::with(&[("m.strl", &text("mod(immediate sig, immediate sig)"))]);
    assert!(scratch.fails(1, "bzrc run m.strl --node M --steps 1").contains("cannot decide `X`"));
    let error = scratch.fails(1, &format!("{}; ./sim 1", build("modular", "")));
    assert!(error.contains("at instant 1: deadlock") && error.contains("module MOD, line 2"), "{error}");
}

#[test]
fn the_pool_is_collected_and_its_end_is_reported() {
    // Each closure holds the signal that holds it.
    let churn = "module M: output X; loop signal P : mod(sig) in
          module K(O) pause; present P then emit O end end module
          P := K; run (?P)(X)
        end end end module";
    let scratch = Scratch::with(&[("m.strl", churn)]);
    assert_eq!(scratch.sh(&format!("{}; ./sim 20000 | wc -l", build("c", "-DM_POOL_BYTES=4096"))).trim(), "20000");
    let growth = "module M: output X; signal P : mod() in
          module K() pause; run (?P)() end module
          P := K; run (?P)()
        end end module";
    scratch.write("m.strl", growth);
    let error = scratch.fails(1, &format!("{}; ./sim 20000", build("c", "")));
    assert!(error.contains("the pool of frames is empty: raise M_POOL_BYTES"), "{error}");
}

#[test]
fn a_module_is_the_same_whoever_runs_it() {
    let scratch = Scratch::copy_of("examples/esterel");
    scratch
        .write("other.strl", "module OTHER: input R, P, T; output G, Q, U; run STATION(R, P, T, G, Q, U) end module");
    scratch.sh("bzrc synth ring.strl --emit modular; bzrc synth other.strl --emit modular");
    assert_eq!(scratch.read("ring_c/STATION.module.c"), scratch.read("other_c/STATION.module.c"));
}

#[cfg(unix)]
#[test]
fn a_running_host_swaps_in_a_module_that_is_compiled_later() {
    let scratch = Scratch::copy_of("examples/esterel/swap");
    let printed = scratch.sh(&format!("CC='{STRICT}' sh run.sh"));
    let expected = "on on on on\nloaded BLINK\non off on off\nrefused EAGER\non off on off\n";
    assert_eq!(printed, expected);
}
