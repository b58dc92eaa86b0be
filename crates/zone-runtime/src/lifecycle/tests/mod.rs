//! Each operation, with each of its steps failing in turn.

mod boot;
mod fake;
mod install;

use self::fake::{Failures, Fake};
use crate::Result;

/// Steps that follow each other, and whose failures have the same outcome.
#[derive(Clone)]
struct Steps {
    steps: String,
    /// All that is done after one of them has failed.
    undo: String,
    /// What is left then.
    state: String,
}

fn steps(steps: &str, undo: &str, state: &str) -> Steps {
    Steps {
        steps: steps.into(),
        undo: undo.into(),
        state: state.into(),
    }
}

fn list(steps: &str) -> Vec<&str> {
    steps.split_terminator(',').map(str::trim).collect()
}

/// An operation, and the state from which it starts.
struct Trial<'a, S> {
    prepare: &'a dyn Fn(&Fake) -> S,
    operation: &'a dyn Fn(&S) -> Result<()>,
    state: fn(&Fake) -> String,
}

impl<S> Trial<'_, S> {
    fn run(&self, failures: Failures) -> (Fake, S, Result<()>) {
        let fake = Fake::default();
        let subject = (self.prepare)(&fake);
        fake.start(failures);
        let outcome = (self.operation)(&subject);
        (fake, subject, outcome)
    }

    /// Checks that the operation takes just these steps and leaves `success`; and that when any step
    /// fails, that is reported, and just its undo follows.
    #[track_caller]
    fn fail_each_step(&self, table: &[Steps], success: &str) {
        let (whole, _, outcome) = self.run(Failures::default());
        outcome.unwrap();
        let rows =
            (table.iter()).flat_map(|row| list(&row.steps).into_iter().map(move |it| (it, row)));
        let (names, rows): (Vec<_>, Vec<_>) = rows.unzip();
        assert_eq!(whole.steps(), names);
        assert_eq!((self.state)(&whole), success);
        for at in whole.fallible_steps() {
            let (fake, _, outcome) = self.run(Failures::at([at]));
            let (name, row) = (names[at], rows[at]);
            let error = outcome.expect_err(name).to_string();
            assert!(error.contains(&format!("{name} failed")), "{name}: {error}");
            assert_eq!(fake.steps()[..=at], names[..=at]);
            assert_eq!(
                fake.steps()[at + 1..],
                list(&row.undo),
                "after step {at}, {name}"
            );
            assert_eq!((self.state)(&fake), row.state, "after step {at}, {name}");
        }
    }

    /// Calls `recover` after each way in which the operation can go wrong: one step fails; a second fails
    /// in undoing it; or the process is killed. Each time, the steps that fail have no effect, or all of it.
    fn recover_from_anything(&self, recover: impl Fn(&Fake, S, &Failures)) {
        let (whole, ..) = self.run(Failures::default());
        for first in whole.fallible_steps() {
            let (once, ..) = self.run(Failures::at([first]));
            let undoing = once.fallible_steps().into_iter().filter(|it| *it > first);
            let cases = (undoing.map(|second| Failures::at([first, second])))
                .chain([Failures::at([first]), Failures::killed_at(first)]);
            for failures in cases.flat_map(|it| [it.clone(), it.taking_effect()]) {
                let (fake, subject, _) = self.run(failures.clone());
                fake.start(Failures::default());
                recover(&fake, subject, &failures);
            }
        }
    }
}
