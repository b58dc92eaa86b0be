//! Scratch roots and transcripts for testing Sundog's commands.
//!
//! A [`Sandbox`] is a temporary directory in which the real binaries run with a cleared environment
//! and a private `SUNDOG_ROOT`. Failures are panics, as in any test.

pub mod example;
pub mod machine;
mod restarter;
mod sandbox;
mod skip;
mod terminal;
mod transcript;

use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use restarter::Restarter;
pub use rustix::process::Signal;
pub use sandbox::{Outcome, Sandbox};
pub use skip::skip;
pub use terminal::Terminal;
pub use transcript::lines_match;

/// How long anything may take before a test gives up. It is generous because it only bounds failures.
pub const DEADLINE: Duration = Duration::from_secs(60);

/// Polls until `probe` gives a value, and panics with `what` at the [`DEADLINE`].
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(start.elapsed() < DEADLINE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The directory of real manifests, profiles and zone configurations that `SUNDOG_CORPUS` names.
/// Without one, it says that the calling test is skipped.
pub fn corpus() -> Option<PathBuf> {
    let Some(path) = std::env::var_os("SUNDOG_CORPUS") else {
        skip("SUNDOG_CORPUS is not set");
        return None;
    };
    Some(std::fs::canonicalize(path).expect("the directory SUNDOG_CORPUS"))
}
