//! What `check` says of each program in `diagnostics/`, against the snapshot beside it.

use crate::support::{Scratch, assert_snapshot, files_in};

#[test]
fn each_finding_is_in_the_users_words() {
    let scratch = Scratch::copy_of("tests/signal/diagnostics");
    for path in files_in("tests/signal/diagnostics", "sig") {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let answer = scratch.answer(&format!("bzrc check --no-contracts {stem}.sig"));
        assert_snapshot("signal/diagnostics", stem, &format!("status {}\n{}", answer.status, answer.stderr));
    }
}
