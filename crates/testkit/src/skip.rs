//! Tests that cannot run here.
//!
//! Rust's harness can only pass or fail a test that has begun. So a skip is written to a ledger, and
//! `tests/runner`, through which Cargo starts each test program, takes it out of the passes.

use std::env;
use std::fs::File;
use std::io::{self, Write};

/// The skips that `CI=true` allows.
const ALLOWED: &str = include_str!("../../../.ci/allowed-skips");

/// Says that the calling test cannot run here, and why. The reason must be something that the machine
/// lacks, found without the product's help: see [`machine`](crate::machine).
///
/// # Panics
///
/// Under `CI=true`, unless `.ci/allowed-skips` lists the test with this reason.
#[track_caller]
pub fn skip(reason: &str) {
    let thread = std::thread::current();
    skip_named(thread.name().unwrap_or("test"), reason);
}

#[track_caller]
pub(crate) fn skip_named(test: &str, reason: &str) {
    let reason = Vec::from_iter(reason.split_whitespace()).join(" ");
    assert!(
        !env::var("CI").is_ok_and(|it| it == "true") || allows(ALLOWED, test, &reason),
        "{test} cannot run here, and .ci/allowed-skips does not allow for that: {reason}"
    );
    let written = match env::var_os("SUNDOG_SKIP_LEDGER") {
        Some(ledger) => (File::options().append(true).open(ledger))
            .and_then(|mut file| file.write_all(format!("{test}\t{reason}\n").as_bytes())),
        // Not `eprintln!`, which the harness would capture.
        None => writeln!(io::stderr(), "SKIPPED {test}: {reason}"),
    };
    written.expect("recording a skip");
}

/// A line of `list` is a reason; the indented lines beneath it are the tests that may give it.
fn allows(list: &str, test: &str, reason: &str) -> bool {
    let after = list.lines().skip_while(|line| *line != reason).skip(1);
    let mut tests = after.map_while(|line| line.strip_prefix('\t'));
    tests.any(|listed| listed == test)
}

#[cfg(test)]
mod tests {
    use super::allows;

    #[test]
    fn a_skip_is_allowed_only_for_the_listed_test_and_reason() {
        let list = "# Why.\nno disk\n\ta::one\n\ta::two\n\nno root\n\tb::one\n";
        assert!(allows(list, "a::two", "no disk"));
        assert!(allows(list, "b::one", "no root"));
        assert!(!allows(list, "b::one", "no disk"));
        assert!(!allows(list, "a::one", "no"));
        assert!(!allows(list, "a::on", "no disk"));
    }
}
