//! Running a command file for a program, with nobody to ask and nowhere to print.
//!
//! [`run`] and [`create`] change only the configuration in memory, so that [`commit`] stores the
//! whole of a batch or none of it. Each function gives the warnings.

use zone_config::ConfigSource;
use zone_runtime::ZoneEditor;

use crate::{Dialogue, Error, Input, Result, Statement, continues, interpreter, statements};

/// Why a batch stopped, and where.
#[derive(Debug, thiserror::Error)]
#[error("On line {line}")]
#[non_exhaustive]
pub struct LineError {
    /// The line on which the statement starts, from 1.
    pub line: usize,
    /// What is wrong with it.
    pub source: Error,
}

/// Collects the warnings.
#[derive(Default)]
struct Unattended(Vec<String>);

impl Dialogue for Unattended {
    fn input(&self) -> Input {
        Input::File
    }

    fn confirm(&mut self, _: &str) -> Option<bool> {
        None
    }

    fn print(&mut self, _: &str) {}

    fn warn(&mut self, warning: String) {
        self.0.push(warning);
    }
}

/// Runs `text` up to its end, its `exit` or its first error. A `commit` in it only verifies.
pub fn run(editing: &mut ZoneEditor, text: &str) -> Result<Vec<String>, LineError> {
    let mut user = Unattended::default();
    let mut lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    while let Some((line, first)) = lines.next() {
        let mut joined = first.to_owned();
        while continues(&joined)
            && let Some((_, more)) = lines.next()
        {
            joined = joined + "\n" + more;
        }
        for statement in statements(&joined) {
            let outcome = match statement {
                Ok(Statement::Exit { .. }) => return Ok(user.0),
                Ok(statement) => execute(editing, statement, &mut user),
                Err(error) => Err(error.into()),
            };
            outcome.map_err(|source| LineError { line, source })?;
        }
    }
    Ok(user.0)
}

fn execute(editing: &mut ZoneEditor, statement: Statement, user: &mut Unattended) -> Result<()> {
    match statement {
        Statement::Edit { edit, force } => interpreter::apply(editing, &edit, force, user)?,
        Statement::Create { source, force } => interpreter::create(editing, source, force, user)?,
        Statement::Commit { .. } | Statement::Verify { .. } => drop(editing.session().verify()?),
        Statement::Diff
        | Statement::Help(_)
        | Statement::Info(_)
        | Statement::Export { file: None, .. } => {
            user.warn("Subcommands that only print are passed over.".into());
        }
        Statement::Delete { .. } | Statement::Reload { .. } | Statement::Export { .. } => {
            return Err(Error::NotInBatch);
        }
        Statement::Exit { .. } => {}
    }
    Ok(())
}

/// The statement `create`, without `-F`.
pub fn create(editing: &mut ZoneEditor, source: ConfigSource) -> Result<Vec<String>> {
    let mut user = Unattended::default();
    interpreter::create(editing, source, false, &mut user)?;
    Ok(user.0)
}

/// Verifies the configuration and, unless `only_verify`, commits it.
pub fn commit(editing: &mut ZoneEditor, only_verify: bool) -> Result<Vec<String>> {
    let mut warnings = editing.session().verify()?.warnings();
    if !only_verify {
        warnings.extend(editing.commit(false)?);
    }
    Ok(warnings)
}
