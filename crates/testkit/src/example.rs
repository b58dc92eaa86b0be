//! A scratch system for a doc example.
//!
//! An example uses the library as its reader would, on the root that the environment names. So its first,
//! hidden line runs the example again in a [`Sandbox`] that holds `examples`, and clears up after it. Each
//! function gives `Some` in that second run, and `None` in the first, which should then return.

use std::process::Command;
use std::{env, fs};

use crate::skip::skip_named;
use crate::{Restarter, Sandbox, machine};

/// In the second run, the file by which that says that it began.
const INSIDE: &str = "SUNDOG_EXAMPLE";

/// With `svc-startd` running.
pub fn with_a_restarter() -> Option<()> {
    second_run().or_else(|| {
        let sandbox = Sandbox::new();
        let _restarter = Restarter::start(&sandbox);
        run_again(&sandbox, sandbox.command("env")).unwrap_or_else(|told| panic!("{told}"));
        None
    })
}

/// Where zones can run, in a network namespace. Elsewhere the example of `item` is skipped.
pub fn with_zones(item: &str) -> Option<()> {
    second_run().or_else(|| {
        machine::zones()
            .map_err(|lack| skip_named(item, lack))
            .ok()?;
        let sandbox = Sandbox::new();
        let mut unshare = sandbox.command("unshare");
        unshare.arg("--net");
        let outcome = run_again(&sandbox, unshare);
        sandbox.sh("for zone in $(zoneadm list | grep -vx global); do zoneadm -z $zone halt; done");
        outcome.unwrap_or_else(|told| panic!("{told}"));
        None
    })
}

fn second_run() -> Option<()> {
    env::var_os(INSIDE).map(|began| fs::write(began, "").expect("writing in the sandbox"))
}

/// The error is what the example printed.
fn run_again(sandbox: &Sandbox, mut wrapper: Command) -> Result<(), String> {
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples");
    std::os::unix::fs::symlink(examples, sandbox.path().join("examples")).expect("a link");
    let began = sandbox.path().join("began");
    (wrapper.args(["timeout", "300"]).env(INSIDE, &began))
        .arg(env::current_exe().expect("the example's own path"));
    // These tell a program of several examples which one to run.
    wrapper.envs(env::vars_os().filter(|it| it.0.as_encoded_bytes().starts_with(b"RUSTDOC_")));
    let output = wrapper.output().expect("running the example again");
    match output.status.success() && began.exists() {
        true => Ok(()),
        false => {
            Err(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
        }
    }
}
