//! Real manifests, from the directory that `SUNDOG_CORPUS` names.
//!
//! They are imported into roots on which no restarter ever runs, since their methods are real commands.

use std::fs;
use std::path::{Path, PathBuf};

use sundog_testkit::{Outcome, Sandbox, corpus};

/// The files `<folder>/*/*` of the corpus; none, if there is no corpus.
fn files(folder: &str) -> Vec<PathBuf> {
    let Some(corpus) = corpus() else {
        return Vec::new();
    };
    let entries = |path: &Path| {
        fs::read_dir(path)
            .unwrap()
            .map(|entry| entry.unwrap().path())
    };
    let top = corpus.join(folder);
    let files: Vec<PathBuf> = entries(&top)
        .flat_map(|source| Vec::from_iter(entries(&source)))
        .collect();
    assert!(!files.is_empty(), "there is nothing in {}", top.display());
    files
}

/// Runs a script in a fresh sandbox for each file, which is `$FILE`, and fails if any outcome is unfit.
fn check_each(folder: &str, script: &str, is_fit: impl Fn(&Path, &Outcome) -> bool) {
    let mut failures = Vec::new();
    for file in files(folder) {
        let mut sandbox = Sandbox::new();
        sandbox.set_variable("FILE", file.to_str().unwrap());
        let outcome = sandbox.sh(script);
        if !is_fit(&file, &outcome) {
            failures.push(format!(
                "{}: exit {}\n{}{}",
                file.display(),
                outcome.status,
                outcome.stdout,
                outcome.stderr
            ));
        }
    }
    assert!(
        failures.is_empty(),
        "{} failed:\n{}",
        failures.len(),
        failures.join("\n")
    );
}

#[test]
fn every_manifest_imports_and_its_export_is_stable() {
    let script = r#"set -e
        svccfg import "$FILE"
        services=$(svccfg inventory "$FILE" | grep -v '^svc:.*:')
        for service in $services; do
            svccfg export "$service" >first.xml
            rm -rf second
            SUNDOG_ROOT=second svccfg import first.xml
            SUNDOG_ROOT=second svccfg export "$service" | diff first.xml -
        done"#;
    check_each("manifests", script, |_, outcome| outcome.status == 0);
}

#[test]
fn no_manifest_is_invalid_for_what_it_asks_of_the_restarter() {
    check_each(
        "manifests",
        r#"svccfg validate "$FILE""#,
        |file, outcome| {
            let says = |text| outcome.stderr.contains(text);
            // One manifest does not meet its own template, and one has inetd's methods but not inetd.
            let is_valid = outcome.status == 0
                || (outcome.stderr.lines()).all(|it| it.contains("required property"));
            is_valid
                && !says("did you mean")
                && (!says("no start method") || file.ends_with("pure-ftpd.xml"))
        },
    );
}

#[test]
fn every_invalid_file_fails_validation_with_its_line() {
    check_each("invalid", r#"svccfg validate "$FILE""#, |file, outcome| {
        let place = outcome.stderr.split_once(&format!("{}:", file.display()));
        outcome.status == 1
            && place.is_some_and(|(_, line)| line.starts_with(|c: char| c.is_ascii_digit()))
    });
}
