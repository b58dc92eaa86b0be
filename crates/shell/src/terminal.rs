//! Commands from a person: line editing, history, completion and questions.

use std::cell::RefCell;
use std::env;
use std::fs::DirBuilder;
use std::io::{self, IsTerminal};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{Behavior, CompletionType, Config, Helper};
use sundog_cli::{Console, FAILURE};
use sundog_text::printable;

use crate::script::take_command;
use crate::{Context, Flow, Input, Language};

const CONTINUATION_PROMPT: &str = "> ";
const HISTORY_LINES: usize = 1000;
/// A terminal that has hung up gives end-of-file forever, so a language may not refuse it forever.
const MAX_IGNORED_EOFS: usize = 10;

type Editor<H> = rustyline::Editor<H, FileHistory>;

/// Holds a dialogue on the terminal, and gives the exit status. An error is reported and the
/// dialogue goes on. Ctrl-C drops the command being typed, and Ctrl-D ends the input.
///
/// History is kept in `sundog/<name>_history` under the XDG state directory, with mode 0600.
/// A command that starts with a blank is left out of it.
pub fn run_interactive(language: &mut impl Language, name: &str, console: &mut Console) -> u8 {
    read_and_execute(&RefCell::new(language), name, console).unwrap_or_else(|error| {
        console.warn(format_args!("cannot read the terminal: {error}"));
        FAILURE
    })
}

fn read_and_execute<L: Language>(
    language: &RefCell<&mut L>,
    name: &str,
    console: &mut Console,
) -> rustyline::Result<u8> {
    let mut editor = editor()?;
    editor.set_helper(Some(TabCompleter(language)));
    let history = history_file(name);
    if let Some(path) = &history {
        // There is none on the first run, and a damaged one must not keep the shell from starting.
        let _ = editor.load_history(path);
    }
    let mut ends = 0;
    while ends < MAX_IGNORED_EOFS {
        console.flush();
        let typed = read_command(&mut editor, language)?;
        match &typed {
            Some(text) => {
                ends = 0;
                remember(&mut editor, text, history.as_deref());
            }
            None => ends += 1,
        }
        let mut language = language.borrow_mut();
        let input = Input::Prompt(&mut |question| ask(&mut editor, question));
        let mut context = Context { console, input };
        let outcome = match &typed {
            Some(text) => execute_all(*language, text, &mut context),
            None => language.finish(&mut context),
        };
        match outcome {
            Ok(Flow::Continue) => {}
            Ok(Flow::Exit(status)) => return Ok(status),
            Err(error) => language.report(&error, None, console),
        }
    }
    Ok(FAILURE)
}

/// Runs what was entered at once, which is several commands after a paste, up to the first error.
fn execute_all<L: Language>(
    language: &mut L,
    mut text: &str,
    context: &mut Context<'_>,
) -> Result<Flow, L::Error> {
    while !text.is_empty() {
        let length = language.command_length(text);
        let command = take_command(&mut text, length);
        if let exit @ Flow::Exit(_) = crate::execute(language, command, context)? {
            return Ok(exit);
        }
    }
    Ok(Flow::Continue)
}

/// A line and its continuations; nothing after Ctrl-C; `None` at the end of the input.
fn read_command<L: Language>(
    editor: &mut Editor<TabCompleter<'_, '_, L>>,
    language: &RefCell<&mut L>,
) -> rustyline::Result<Option<String>> {
    let mut prompt = printable(&language.borrow().prompt()).into_owned();
    let mut text = String::new();
    loop {
        match editor.readline(&prompt) {
            Ok(line) => text.push_str(&line),
            Err(ReadlineError::Eof) if text.is_empty() => return Ok(None),
            Err(ReadlineError::Eof | ReadlineError::Interrupted) => return Ok(Some(String::new())),
            // A stray byte that is not UTF-8 costs the line, not the unsaved work.
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                return Ok(Some(String::new()));
            }
            Err(error) => return Err(error),
        }
        if !language.borrow().continues(&text) {
            return Ok(Some(text));
        }
        text.push('\n');
        CONTINUATION_PROMPT.clone_into(&mut prompt);
    }
}

fn editor<H: Helper>() -> rustyline::Result<Editor<H>> {
    // With stdout redirected, prompts still belong on the terminal.
    let behavior = if io::stdout().is_terminal() {
        Behavior::Stdio
    } else {
        Behavior::PreferTerm
    };
    let config = Config::builder()
        .behavior(behavior)
        .completion_type(CompletionType::List)
        .history_ignore_space(true)
        .max_history_size(HISTORY_LINES)?;
    Editor::with_config(config.build())
}

fn history_file(name: &str) -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
        .or_else(|| Some(env::home_dir()?.join(".local/state")))?;
    let directory = state.join("sundog");
    let mut builder = DirBuilder::new();
    builder
        .recursive(true)
        .mode(0o700)
        .create(&directory)
        .ok()?;
    Some(directory.join(format!("{name}_history")))
}

/// Adds to the history at once, so that it survives a hang-up. A read-only home merely has none.
fn remember<H: Helper>(editor: &mut Editor<H>, text: &str, file: Option<&Path>) {
    if let (Ok(true), Some(path)) = (editor.add_history_entry(text), file) {
        let _ = editor.append_history(path);
    }
}

fn ask<H: Helper>(editor: &mut Editor<H>, question: &str) -> bool {
    let prompt = format!("{} (y/[n])? ", printable(question));
    while let Ok(answer) = editor.readline(&prompt) {
        match answer.trim().to_lowercase().as_str() {
            "y" | "yes" => return true,
            "" | "n" | "no" => break,
            _ => {}
        }
    }
    false
}

/// Asks a question outside a dialogue.
pub(crate) fn ask_once(question: &str) -> Option<bool> {
    Some(ask(&mut editor::<()>().ok()?, question))
}

struct TabCompleter<'a, 'b, L>(&'a RefCell<&'b mut L>);

impl<L: Language> Completer for TabCompleter<'_, '_, L> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        // The language is busy while it asks a question, and an answer needs no completion.
        let Ok(language) = self.0.try_borrow() else {
            return Ok((cursor, Vec::new()));
        };
        let found = language.complete(&line[..cursor]);
        Ok((found.start, found.candidates))
    }
}

impl<L> Hinter for TabCompleter<'_, '_, L> {
    type Hint = String;
}

impl<L> Highlighter for TabCompleter<'_, '_, L> {}

impl<L> Validator for TabCompleter<'_, '_, L> {}

impl<L: Language> Helper for TabCompleter<'_, '_, L> {}
