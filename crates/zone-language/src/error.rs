//! Why a statement failed.

use std::io;
use std::path::PathBuf;

use zone_config::ZoneName;

use crate::SyntaxError;

const CANNOT_ASK: &str = "not from terminal and -F not specified:";

/// Why a statement failed. The wording is the originals' wherever it is known.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not a statement.
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    /// The configuration does not allow it, or cannot be read or stored.
    #[error(transparent)]
    Config(#[from] zone_config::Error),
    /// The zone's state or the caller's rights do not allow it.
    #[error(transparent)]
    Zone(#[from] zone_runtime::ZoneError),
    /// `create` without `-F` would replace this zone, and there is nobody to ask.
    #[error("Zone exists, input {CANNOT_ASK}\ncreate command ignored, exiting.")]
    Exists(ZoneName),
    /// `remove` without `-F` would take several resources of this type, and there is nobody to ask.
    #[error("Input {CANNOT_ASK}\nremove command ignored, exiting.")]
    RemovesSeveral(String),
    /// This other subcommand would lose something without `-F`, and there is nobody to ask.
    #[error("Input {CANNOT_ASK}\n{0} command ignored, exiting.")]
    Unconfirmed(&'static str),
    /// It would act at once, which nothing in a [`batch`](crate::batch) may.
    #[error("delete, reload, revert and export -f cannot be used in a batch.")]
    NotInBatch,
    /// It cannot be used in this mode or state, or names nothing that exists.
    #[error("{0}")]
    Refused(String),
    /// The administrator's choice of template cannot be read.
    #[error("cannot look up the default template; name one with -t")]
    DefaultTemplate(#[source] zone_runtime::ZoneError),
    /// The file of `export -f` cannot be written.
    #[error("cannot write {}", .0.display())]
    Write(PathBuf, #[source] io::Error),
}

/// Returns [`Error::Refused`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::Error::Refused(format!($($message)*)))
    };
}
pub(crate) use refuse;
