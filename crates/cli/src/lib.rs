//! What every Sundog command does alike: arguments, output and exit.
//!
//! A command's `main` is one call of [`run`]. All text leaves through the [`Console`], which never
//! panics on a closed pipe, keeps stdout and stderr in order, and defuses control characters when
//! the reader is a terminal. Piped output is passed on byte for byte.

mod complete;
mod console;
mod progress;
mod released;

use std::process::ExitCode;
use std::sync::OnceLock;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, ArgAction, ArgMatches, Command};

pub use complete::{Completer, CompletionContext, Offer, spellings};
pub use console::{Captured, Console, Style};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::Slot;

/// The exit status of a command that failed.
pub const FAILURE: u8 = 1;
/// The exit status of a command that was called wrongly.
const USAGE: u8 = 2;

/// An error that makes [`run`] print the usage and exit with status 2.
#[derive(Debug)]
pub struct UsageError(pub String);

impl std::fmt::Display for UsageError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UsageError {}

/// The name of the command that [`run`] is running.
static NAME: OnceLock<String> = OnceLock::new();

/// Writes `<command>: <message>` to stderr, for code that has no [`Console`] at hand.
pub fn notice(message: &str) {
    Console::new(NAME.get().map_or("sundog", String::as_str)).warn(message);
}

/// The start of a command's definition: `--help` and `--version`, with no short forms to collide
/// with the originals' flags, and getopt's tolerance of a flag given twice.
pub fn command(name: &'static str) -> Command {
    Command::new(name)
        .version(concat!("(Sundog) ", env!("CARGO_PKG_VERSION")))
        .args_override_self(true)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .arg(
            Arg::new("help")
                .long("help")
                .global(true)
                .action(ArgAction::Help)
                .display_order(1000)
                .help("Print this help"),
        )
        .arg(
            Arg::new("version")
                .long("version")
                .action(ArgAction::Version)
                .display_order(1001)
                .help("Print the version"),
        )
}

/// clap's advice on an option that it does not expect is to pass it as a value, which is never meant.
fn advise_on_misplaced_option(command: &Command, refusal: &mut clap::Error) {
    let (ErrorKind::UnknownArgument, Some(ContextValue::String(word))) =
        (refusal.kind(), refusal.get(ContextKind::InvalidArg))
    else {
        return;
    };
    let is_it = |option: &Arg| {
        option
            .get_short()
            .is_some_and(|it| *word == format!("-{it}"))
            || option
                .get_long()
                .is_some_and(|it| *word == format!("--{it}"))
    };
    let tip = command
        .get_arguments()
        .any(is_it)
        .then(|| format!("{word} goes before the subcommand"));
    // The scoped shells read their subcommands' options themselves.
    let is_shell = |it: &Arg| it.get_id() == "subcommand" && it.is_trailing_var_arg_set();
    let tip = tip.or_else(|| {
        (command.get_arguments().any(is_shell))
            .then(|| "an option of a subcommand goes after that subcommand's name".to_owned())
    });
    match tip {
        Some(tip) => refusal.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![tip.into()]),
        ),
        None => refusal.remove(ContextKind::Suggested),
    };
}

/// Refuses an operand that was meant for an option. Left alone, `disable –t web` would complain of
/// one operand and disable the other for good.
fn refuse_pasted_options(command: &Command, arguments: &ArgMatches) -> anyhow::Result<()> {
    for operand in command.get_positionals() {
        let words = arguments.get_raw(operand.get_id().as_str());
        // What follows the first word of these is not this command's to judge.
        let is_passed_on = operand.is_trailing_var_arg_set() || operand.is_last_set();
        let judged = if is_passed_on { 1 } else { usize::MAX };
        for word in words.into_iter().flatten().take(judged) {
            let word = word.to_string_lossy();
            if let Some(meant) = sundog_text::pasted_option(&word) {
                let why = format!("\"{word}\" is not an option; type {meant} with a plain hyphen");
                return Err(UsageError(why).into());
            }
        }
    }
    let inner = arguments.subcommand();
    let inner = inner.and_then(|(name, it)| Some((command.find_subcommand(name)?, it)));
    inner.map_or(Ok(()), |(command, it)| refuse_pasted_options(command, it))
}

/// Parses the arguments by `command`, runs `body` and turns its result into an exit status.
///
/// An error is printed as `<command>: <error>: <cause>...`.
pub fn run(
    command: Command,
    body: impl FnOnce(&ArgMatches, &mut Console) -> anyhow::Result<u8>,
) -> ExitCode {
    run_completing(command, |_| Ok(Vec::new()), body)
}

/// Like [`run`], for a command whose definition does not say all that a shell's Tab key could offer.
pub fn run_completing(
    mut command: Command,
    completer: Completer,
    body: impl FnOnce(&ArgMatches, &mut Console) -> anyhow::Result<u8>,
) -> ExitCode {
    let mut console = Console::new(NAME.get_or_init(|| command.get_name().to_owned()));
    let words = Vec::from_iter(std::env::args_os());
    if let [_, first, line, end @ ..] = &words[..]
        && first == "--complete"
    {
        let end = end.first().map(|end| end.to_string_lossy());
        console.text(&complete::reply(
            command,
            completer,
            &line.to_string_lossy(),
            end.as_deref(),
        ));
        return ExitCode::from(console.finish(0));
    }
    let status = match command.try_get_matches_from_mut(words) {
        Ok(arguments) => refuse_pasted_options(&command, &arguments)
            .and_then(|()| body(&arguments, &mut console))
            .unwrap_or_else(|error| {
                console.warn(format_args!("{error:#}"));
                if !error.is::<UsageError>() {
                    return FAILURE;
                }
                console.error_text(&format!("{}\n", command.render_usage()));
                USAGE
            }),
        Err(mut refusal) if refusal.use_stderr() => {
            advise_on_misplaced_option(&command, &mut refusal);
            let text = refusal.to_string();
            match text.strip_prefix("error: ") {
                Some(message) => console.warn(message.trim_end()),
                None => console.error_text(&text),
            }
            USAGE
        }
        Err(help) => {
            console.text(&help.to_string());
            0
        }
    };
    ExitCode::from(console.finish(status))
}
