//! The interpreter as a language of the scoped shell.

use sundog_cli::Console;
use sundog_shell::{Completions, Context, Flow, Language, Location};

use super::Interpreter;
use crate::error::{Error, Result};
use crate::syntax::{is_unfinished, lexer};

impl Language for Interpreter {
    type Error = Error;

    fn prompt(&self) -> String {
        format!("{}> ", self.selection)
    }

    fn continues(&self, text: &str) -> bool {
        is_unfinished(text)
    }

    fn command_length(&self, text: &str) -> usize {
        lexer::command_length(text)
    }

    fn execute(&mut self, text: &str, context: &mut Context<'_>) -> Result<Flow> {
        self.interactive = context.is_interactive();
        self.run_commands(text, context.location().is_some(), context.console)
    }

    fn end_script(&mut self) -> Result<()> {
        self.commit_batch()
    }

    fn report(&self, error: &Error, location: Option<Location<'_>>, console: &mut Console) {
        let prefix = match location {
            Some(Location { file, line }) => {
                format!("svccfg ({}, line {line}): ", file.unwrap_or("<stdin>"))
            }
            None if self.interactive => String::new(),
            None => "svccfg: ".to_owned(),
        };
        console.error_text(&format!("{prefix}{error}\n"));
        if let Some(hint) = error.hint() {
            console.error_text(&format!("{hint}\n"));
        }
        console.suggest(|| error.guess().map(str::to_owned));
    }

    fn complete(&self, text: &str) -> Completions {
        self.fork().completions(text)
    }
}
