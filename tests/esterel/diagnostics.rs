//! Each program of diagnostics/ is refused, with the message of its snapshot.

use crate::support::{Scratch, assert_snapshot, files_in};

#[test]
fn errors_show_their_places() {
    for path in files_in("tests/esterel/diagnostics", "strl") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let scratch = Scratch::with(&[("m.strl", &std::fs::read_to_string(&path).unwrap())]);
        assert_snapshot("esterel/diagnostics", name, &scratch.fails(1, "bzrc check m.strl"));
    }
}
