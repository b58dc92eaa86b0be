//! Commands from a file or a pipe.
//!
//! A script is read and decoded whole before its first command runs, so one that is not text
//! changes nothing.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use sundog_cli::{Console, FAILURE};
use sundog_text::{DecodeError, decode};

use crate::{Context, Flow, Input, Language, Location, execute, status};

const MAX_SCRIPT_MIB: u64 = 16;
/// The most that one command may hold, with the lines that continue it.
const MAX_COMMAND_MIB: usize = 1;

/// The text of a command file, and its name.
#[derive(Debug)]
pub struct Script {
    file: Option<String>,
    text: String,
}

/// Why a script could not be read.
#[derive(Debug, thiserror::Error)]
pub enum ScriptError {
    /// The system refused.
    #[error("cannot read {0}")]
    Unreadable(String, #[source] io::Error),
    /// It is too large to be a command file.
    #[error("{0} is larger than {MAX_SCRIPT_MIB} MiB")]
    TooLarge(String),
    /// It is not text.
    #[error("{name}:{line}", line = .source.position().0)]
    Undecodable {
        /// The script's name.
        name: String,
        /// What is wrong, and where.
        source: DecodeError,
    },
}

impl Script {
    /// A script that is already at hand. Messages call it `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Script {
        Script {
            file: Some(name.into()),
            text: text.into(),
        }
    }

    /// Reads the file at `path`; `-` is standard input.
    pub fn open(path: &Path) -> Result<Script, ScriptError> {
        if path == Path::new("-") {
            return Script::from_stdin();
        }
        let name = path.display().to_string();
        match File::open(path) {
            Ok(file) => Script::read(file, Some(name)),
            Err(error) => Err(ScriptError::Unreadable(name, error)),
        }
    }

    pub(crate) fn from_stdin() -> Result<Script, ScriptError> {
        Script::read(io::stdin().lock(), None)
    }

    fn read(source: impl Read, file: Option<String>) -> Result<Script, ScriptError> {
        let name = file.as_deref().unwrap_or("<stdin>").to_owned();
        let largest = MAX_SCRIPT_MIB << 20;
        let mut bytes = Vec::new();
        match source.take(largest + 1).read_to_end(&mut bytes) {
            Err(error) => Err(ScriptError::Unreadable(name, error)),
            Ok(size) if size as u64 > largest => Err(ScriptError::TooLarge(name)),
            Ok(_) => match decode(&bytes, None) {
                Ok(text) => Ok(Script { file, text }),
                Err(source) => Err(ScriptError::Undecodable { name, source }),
            },
        }
    }
}

/// Runs a script up to its first error, and gives the exit status.
pub fn run_script(language: &mut impl Language, script: &Script, console: &mut Console) -> u8 {
    let ended = run_commands(language, script, console);
    let outcome = language.end_script().map(|()| Flow::Exit(ended));
    status(language, outcome, None, console)
}

fn run_commands(language: &mut impl Language, script: &Script, console: &mut Console) -> u8 {
    let mut location = Location {
        file: script.file.as_deref(),
        line: 1,
    };
    let mut rest = script.text.as_str();
    let mut next_line = 1;
    while !rest.is_empty() {
        location.line = next_line;
        let window = &rest[..rest.floor_char_boundary((MAX_COMMAND_MIB << 20) + 4)];
        let length = language.command_length(window);
        if length > MAX_COMMAND_MIB << 20 {
            console.warn(format_args!(
                "{location}: a command holds at most {MAX_COMMAND_MIB} MiB; is a quote or a list left open?"
            ));
            return FAILURE;
        }
        let command = take_command(&mut rest, length);
        next_line += 1 + command.matches('\n').count();
        let input = Input::Script(location);
        let outcome = execute(language, command, &mut Context { console, input });
        if !matches!(outcome, Ok(Flow::Continue)) {
            return status(language, outcome, Some(location), console);
        }
    }
    let input = Input::Script(location);
    let outcome = language.finish(&mut Context { console, input });
    status(language, outcome, Some(location), console)
}

/// The length of the first line of `text` with those that continue it.
pub(crate) fn continued_length(text: &str, continues: impl Fn(&str) -> bool) -> usize {
    let mut ends = text.match_indices('\n').map(|(end, _)| end);
    let end = ends.find(|&end| !continues(&text[..end]));
    end.unwrap_or(text.len())
}

/// Takes a command of this length from `rest`, and drops its last newline.
pub(crate) fn take_command<'a>(rest: &mut &'a str, length: usize) -> &'a str {
    let (command, after) = rest.split_at(length);
    *rest = after.strip_prefix('\n').unwrap_or(after);
    match after.is_empty() {
        true => command.strip_suffix('\n').unwrap_or(command),
        false => command,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn commands(mut text: &str) -> Vec<&str> {
        let next = || {
            let length = continued_length(text, |so_far| so_far.ends_with('\\'));
            (!text.is_empty()).then(|| take_command(&mut text, length))
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn continued_lines_are_one_command() {
        assert_eq!(commands("a\n\nb \\\nc\nd"), ["a", "", "b \\\nc", "d"]);
    }

    #[test]
    fn an_unfinished_command_is_still_handed_over() {
        assert_eq!(commands("a\nb \\\n"), ["a", "b \\"]);
    }

    #[test]
    fn a_script_that_is_not_text_is_refused_with_its_line() {
        let error = Script::read(&b"one\ncaf\xe9\n"[..], Some("f".into())).unwrap_err();
        assert_eq!(error.to_string(), "f:2");
    }
}
