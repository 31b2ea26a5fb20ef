//! The C of hybrid nodes against `bzrc run`, through the co-simulation of their FMUs. `tests/fmu/` does so with FMPy.

use super::{assert_close, numbers};
use crate::support::{STRICT, Scratch, has};

/// Prints the time and the first REALS variables, twice a second.
const IMPORTER: &str = r#"
#include <stdio.h>
#include "sources/bzrc-fmu.c"

int main(void) {
  const bzrc_callbacks callbacks = {0};
  bzrc_instance *c = fmi2Instantiate("test", 1, BZRC_GUID, "", &callbacks, 0, 0);
  unsigned reference;
  int step;
  fmi2SetupExperiment(c, 1, 1e-11, 0, 0, 0);
  for (step = 0; step <= 20; step++) {
    printf("%g", step / 2.0);
    for (reference = 0; reference < REALS; reference++) {
      double value;
      if (fmi2GetReal(c, &reference, 1, &value) != BZRC_OK) return 1;
      printf(" %.12g", value);
    }
    printf("\n");
    if (fmi2DoStep(c, step / 2.0, 0.5, 1) != BZRC_OK) return 1;
  }
  fmi2FreeInstance(c);
  return 0;
}
"#;

#[test]
fn the_c_agrees_with_the_run() {
    if !has("python3") {
        return;
    }
    let scratch = Scratch::copy_of("tests/fmu");
    scratch.write("importer.c", IMPORTER);
    scratch.sh(&format!("bzrc synth models.ept --emit c && {STRICT} -O2 -c models_c/*.c"));
    scratch.sh("CC=no-such-compiler bzrc synth models.ept --emit fmu --node everything 2> warning");
    assert!(scratch.read("warning").starts_with("warning[fmu-binary]"));
    scratch.sh("python3 -m zipfile -e Models_everything.fmu .");
    let rows = numbers(&scratch.sh("bzrc run models.ept --node everything --until 10 --every 0.5 --rtol 1e-11"));
    let reals = rows[0].len() - 1;
    scratch.sh(&format!("{STRICT} -fsanitize=undefined,address -DREALS={reals} importer.c -lm -o importer"));
    let imported = numbers(&scratch.sh("./importer"));
    let expected: Vec<_> = rows.iter().filter(|row| (2.0 * row[0]).fract() == 0.0).collect();
    assert_eq!((imported.len(), expected.len()), (21, 21));
    imported.iter().zip(expected).for_each(|(got, expected)| assert_close(got, expected));
}

#[test]
fn an_fmu_replaces_only_an_fmu_of_ours() {
    let scratch = Scratch::with(&[("p.ept", "node f(a : bool) returns (b : bool) let b = false fby a tel")]);
    let pack = "CC=false bzrc synth p.ept --emit fmu --period 0.5";
    scratch.sh(&format!("{pack} && cp P_f.fmu first && {pack} && cmp P_f.fmu first"));
    scratch.write("P_f.fmu", "PK\u{3}\u{4} from another tool");
    assert!(scratch.fails(1, pack).contains("is in the way"));
}
