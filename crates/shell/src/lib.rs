//! The scoped shell that svccfg and zonecfg share.
//!
//! A [`Language`] owns the syntax, the scope and the wording of errors. This crate owns where the
//! text comes from: [`run_arguments`], [`run_script`] for a file or a pipe, and [`run_interactive`]
//! for a person. A person may go on after an error. Every other input stops at its first,
//! and [`Language::finish`] is then not called.
//!
//! A [`Table`] of [`Subcommand`]s gives a language its flag parsing, help and completion.

mod released;
mod script;
mod table;
mod terminal;

use std::fmt;
use std::io::{self, IsTerminal};

use sundog_cli::{CompletionContext, Console, FAILURE, Offer};

#[doc(hidden)]
#[allow(deprecated)]
pub use released::Place;
pub use script::{Script, ScriptError, run_script};
pub use table::{Flag, FlagError, Flags, Subcommand, Table};
pub use terminal::run_interactive;

/// A command language, with the state of one run of it.
pub trait Language {
    /// Why a command failed.
    type Error;

    /// The prompt for the current scope, with its trailing blank.
    fn prompt(&self) -> String;

    /// Whether `text` goes on in the next line, as after a backslash or inside quotes.
    fn continues(&self, text: &str) -> bool;

    /// The offset of the newline that ends the first command of `text`, or else its length. A
    /// language that must reread a command to say whether it continues does better to provide this.
    fn command_length(&self, text: &str) -> usize {
        script::continued_length(text, |so_far| self.continues(so_far))
    }

    /// Runs one line, or several joined by newlines for as long as it [continues](Self::continues).
    /// The text may be blank or a comment. At the end of a script it may be unfinished.
    fn execute(&mut self, text: &str, context: &mut Context<'_>) -> Result<Flow, Self::Error>;

    /// Called when the input ends without an error or a [`Flow::Exit`]. After Ctrl-D, an error or
    /// [`Flow::Continue`] returns to the prompt.
    fn finish(&mut self, _context: &mut Context<'_>) -> Result<Flow, Self::Error> {
        Ok(Flow::Exit(0))
    }

    /// Called when a script has ended, even on an error, for whatever the language has put off.
    fn end_script(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Writes an error to stderr. `location` is given when the command came from a script.
    fn report(&self, error: &Self::Error, location: Option<Location<'_>>, console: &mut Console);

    /// What Tab offers when `text` stands before the cursor.
    fn complete(&self, text: &str) -> Completions;
}

/// What follows a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// The next command.
    Continue,
    /// Nothing more; this is the exit status.
    Exit(u8),
}

/// Where in a script a command starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    /// The file's name; `None` for standard input.
    pub file: Option<&'a str>,
    /// The line, from 1.
    pub line: usize,
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file.unwrap_or("<stdin>"), self.line)
    }
}

/// The ways to go on from the cursor.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Completions {
    /// The byte offset from which a candidate replaces the text.
    pub start: usize,
    /// The replacements. One that finishes a word ends in a blank.
    pub candidates: Vec<String>,
}

impl Completions {
    /// Those of `candidates` that begin with `text[start..]`, sorted and without repeats.
    pub fn matching(
        text: &str,
        start: usize,
        candidates: impl IntoIterator<Item = String>,
    ) -> Completions {
        let mut candidates: Vec<String> = candidates
            .into_iter()
            .filter(|candidate| candidate.starts_with(&text[start..]))
            .collect();
        candidates.sort();
        candidates.dedup();
        Completions { start, candidates }
    }
}

/// What a running command may use and know.
pub struct Context<'a> {
    /// Its output.
    pub console: &'a mut Console,
    input: Input<'a>,
}

enum Input<'a> {
    Arguments,
    Script(Location<'a>),
    /// Typed at the prompt; the function asks a question there.
    Prompt(&'a mut dyn FnMut(&str) -> bool),
}

impl<'a> Context<'a> {
    /// Whether the command was typed at the prompt.
    pub fn is_interactive(&self) -> bool {
        matches!(self.input, Input::Prompt(_))
    }

    /// Where the command stands, if it came from a script.
    pub fn location(&self) -> Option<Location<'a>> {
        match self.input {
            Input::Script(location) => Some(location),
            _ => None,
        }
    }

    /// Asks `<question> (y/[n])? `. `None` means that there is nobody to ask: the command came from
    /// a script, or stdin is not a terminal.
    pub fn confirm(&mut self, question: &str) -> Option<bool> {
        self.console.flush();
        match &mut self.input {
            Input::Prompt(ask) => Some(ask(question)),
            Input::Arguments if io::stdin().is_terminal() => terminal::ask_once(question),
            Input::Arguments | Input::Script(_) => None,
        }
    }
}

/// Runs a command, after a warning if its author seems to have meant curly quotes for plain ones.
fn execute<L: Language>(
    language: &mut L,
    text: &str,
    context: &mut Context<'_>,
) -> Result<Flow, L::Error> {
    if let Some(quote) = opening_curly_quote(text) {
        let place = context.location().map(|it| format!("{it}: "));
        context.console.warn(format_args!(
            "{}warning: {quote} quotes nothing and is part of its word; type \" in its place",
            place.unwrap_or_default()
        ));
    }
    language.execute(text, context)
}

/// The first curly quote that begins a word, outside plain quotes and comments.
fn opening_curly_quote(text: &str) -> Option<char> {
    let (mut quoted, mut comment, mut previous) = (false, false, ' ');
    text.chars().find(|&c| {
        let before = std::mem::replace(&mut previous, c);
        let begins_word =
            !quoted && !comment && (before.is_whitespace() || "=:([,".contains(before));
        match c {
            '\n' => comment = false,
            '#' if begins_word => comment = true,
            '"' if !comment && before != '\\' => quoted = !quoted,
            _ => {}
        }
        begins_word && sundog_text::is_curly_quote(c)
    })
}

/// Runs `text` as the whole input, and gives the exit status.
pub fn run_arguments(language: &mut impl Language, text: &str, console: &mut Console) -> u8 {
    let input = Input::Arguments;
    let mut context = Context { console, input };
    let outcome = match execute(language, text, &mut context) {
        Ok(Flow::Continue) => language.finish(&mut context),
        other => other,
    };
    status(language, outcome, None, console)
}

/// What a shell's Tab key offers within a command that is given as the program's arguments.
pub fn argument_offers(language: &impl Language, context: &CompletionContext) -> Vec<Offer> {
    let earlier = String::from_iter(
        context
            .values(&context.argument)
            .map(|word| format!("{word} ")),
    );
    let text = format!("{earlier}{}", context.word);
    let Completions { start, candidates } = language.complete(&text);
    // One argument may hold several of the language's words, as in `autoboot=tr`.
    let kept = text.get(earlier.len()..start);
    let offer = |candidate| Some(Offer::start(format!("{}{candidate}", kept?)));
    candidates.iter().filter_map(offer).collect()
}

/// Runs standard input, as a dialogue if it is a terminal and otherwise as a script, and gives the
/// exit status. `name` is the command's, and names its history file.
pub fn run_stdin(
    language: &mut impl Language,
    name: &str,
    console: &mut Console,
) -> Result<u8, ScriptError> {
    if io::stdin().is_terminal() {
        return Ok(run_interactive(language, name, console));
    }
    Ok(run_script(language, &Script::from_stdin()?, console))
}

/// The exit status of an input whose last outcome this is.
fn status<L: Language>(
    language: &L,
    outcome: Result<Flow, L::Error>,
    location: Option<Location<'_>>,
    console: &mut Console,
) -> u8 {
    match outcome {
        Ok(Flow::Continue) => 0,
        Ok(Flow::Exit(status)) => status,
        Err(error) => {
            language.report(&error, location, console);
            FAILURE
        }
    }
}
