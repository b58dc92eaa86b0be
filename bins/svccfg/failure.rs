//! Errors that have more to say than the line that scripts match on.

use std::fmt;

use sundog_cli::Console;
use sundog_text::closest;

#[derive(Debug)]
struct Failure {
    message: String,
    advice: Advice,
}

#[derive(Debug)]
enum Advice {
    /// Further lines, for every reader.
    Hint(String),
    Guess(Option<String>),
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

fn advised(message: impl fmt::Display, advice: Advice) -> anyhow::Error {
    let message = message.to_string();
    Failure { message, advice }.into()
}

/// An error that a subcommand's `usage` explains.
pub(crate) fn misused(message: impl fmt::Display, usage: String) -> anyhow::Error {
    hinted(message, usage.trim_end())
}

/// An error that `hint` shows the way out of.
pub(crate) fn hinted(message: impl fmt::Display, hint: impl fmt::Display) -> anyhow::Error {
    advised(message, Advice::Hint(format!("{hint}\n")))
}

/// An error that may come of a slip for `meant`.
pub(crate) fn guessed(message: impl fmt::Display, meant: Option<String>) -> anyhow::Error {
    advised(message, Advice::Guess(meant))
}

/// An error about `typed`, which may be a slip for one of `known`.
pub(crate) fn mistyped<T: AsRef<str>>(
    message: impl fmt::Display,
    typed: &str,
    known: impl IntoIterator<Item = T>,
) -> anyhow::Error {
    guessed(message, guess(typed, known))
}

pub(crate) fn guess<T: AsRef<str>>(
    typed: &str,
    known: impl IntoIterator<Item = T>,
) -> Option<String> {
    let meant = closest(typed, known).map(|meant| meant.as_ref().to_owned());
    meant.filter(|meant| meant != typed)
}

/// Follows an error with its advice. A mere guess is only for a person.
pub(crate) fn advise(error: &anyhow::Error, console: &mut Console) {
    match error
        .downcast_ref()
        .map(|failure: &Failure| &failure.advice)
    {
        Some(Advice::Hint(hint)) => console.error_text(hint),
        Some(Advice::Guess(meant)) => console.suggest(|| meant.clone()),
        _ => {}
    }
}
