//! Why a command failed, and what to do about it.

use std::error::Error as _;
use std::fmt::{self, Display};
use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;

use smf_bundle::Diagnostic;
use smf_model::MatchError;
use sundog_shell::Subcommand;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command failed. It prints as the message that scripts match on, with its causes, and
/// without its line or advice.
#[derive(Debug)]
pub struct Error {
    kind: Box<ErrorKind>,
    line: Option<usize>,
    hint: Option<String>,
    guess: Option<String>,
}

/// What went wrong.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The command, or a name or value in it, is malformed.
    #[error("{0}")]
    Syntax(String),
    /// The subcommand does not apply to what is selected.
    #[error("{0}")]
    Selection(&'static str),
    /// An operand means no service or instance, or several.
    #[error(transparent)]
    Match(MatchError),
    /// There is no such snapshot, method, group or property.
    #[error("{0}")]
    NotFound(String),
    /// The command is well formed, but cannot be carried out as things are.
    #[error("{0}")]
    Refused(String),
    /// A file is not a valid bundle.
    #[error(transparent)]
    Bundle(Diagnostic),
    /// A configuration, or the files of an import, have these faults. Each prints as a line.
    #[error("{}", .0.join("\n"))]
    Invalid(Vec<String>),
    /// The repository refused, or is damaged.
    #[error(transparent)]
    Repository(smf_repository::Error),
    /// The daemon could not be asked.
    #[error(transparent)]
    Daemon(smf_client::Error),
    /// A file could not be used, or a program could not be run.
    #[error("cannot {action}")]
    Io {
        /// What was tried, such as `write web.xml`.
        action: String,
        /// The system's reason.
        source: io::Error,
    },
    /// The editor of `editprop` failed.
    #[error("The editor \"{editor}\" failed ({status}); nothing was changed.")]
    Editor {
        /// Its command.
        editor: String,
        /// How it ended.
        status: ExitStatus,
    },
    /// The commands that `editprop`'s editor saved failed.
    #[error("{}{cause}\nThe edited file is kept as {}.",
        .cause.line.map_or(String::new(), |line| format!("{}, line {line}: ", .file.display())),
        .file.display())]
    EditedFile {
        /// Where they are kept.
        file: PathBuf,
        /// Why they failed.
        cause: Error,
    },
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }

    /// The line at fault in the text that was parsed or run, from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The next step, or the subcommand's usage.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// The name that was probably meant.
    pub fn guess(&self) -> Option<&str> {
        self.guess.as_deref()
    }

    pub(crate) fn syntax(message: impl Display) -> Error {
        ErrorKind::Syntax(message.to_string()).into()
    }

    /// A syntax error that is followed by the subcommand's usage.
    pub(crate) fn usage<A>(message: impl Display, subcommand: &Subcommand<A>) -> Error {
        Error::syntax(message).with_hint(subcommand.usage().trim_end())
    }

    pub(crate) fn invalid_name(cause: impl Display) -> Error {
        Error::syntax(format_args!("Invalid name. ({cause})"))
    }

    pub(crate) fn not_found(message: impl Into<String>) -> Error {
        ErrorKind::NotFound(message.into()).into()
    }

    pub(crate) fn refused(message: impl Into<String>) -> Error {
        ErrorKind::Refused(message.into()).into()
    }

    /// For `map_err`.
    pub(crate) fn io(action: impl Into<String>) -> impl FnOnce(io::Error) -> Error {
        |source| {
            ErrorKind::Io {
                action: action.into(),
                source,
            }
            .into()
        }
    }

    pub(crate) fn at_line(mut self, line: usize) -> Error {
        self.line = Some(line);
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Error {
        self.hint = Some(hint.into());
        self
    }

    pub(crate) fn with_guess(self, guess: Option<String>) -> Error {
        Error { guess, ..self }
    }
}

/// The one of `known` that `typed` most likely misspells.
pub(crate) fn guess<T: AsRef<str>>(
    typed: &str,
    known: impl IntoIterator<Item = T>,
) -> Option<String> {
    let meant = sundog_text::closest(typed, known).map(|meant| meant.as_ref().to_owned());
    meant.filter(|meant| meant != typed)
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.kind)?;
        std::iter::successors(self.kind.source(), |&cause| cause.source())
            .try_for_each(|cause| write!(f, ": {cause}"))
    }
}

impl std::error::Error for Error {}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Error {
        Error {
            kind: Box::new(kind),
            line: None,
            hint: None,
            guess: None,
        }
    }
}

impl From<MatchError> for Error {
    fn from(error: MatchError) -> Error {
        ErrorKind::Match(error).into()
    }
}

impl From<Diagnostic> for Error {
    fn from(error: Diagnostic) -> Error {
        ErrorKind::Bundle(error).into()
    }
}

impl From<smf_repository::Error> for Error {
    fn from(error: smf_repository::Error) -> Error {
        ErrorKind::Repository(error).into()
    }
}

impl From<smf_client::Error> for Error {
    fn from(error: smf_client::Error) -> Error {
        match error {
            smf_client::Error::Repository(error) => error.into(),
            other => ErrorKind::Daemon(other).into(),
        }
    }
}
