//! Why a bundle could not be made or installed.

use std::io;
use std::path::{Path, PathBuf};

use smf_bundle::Diagnostic;
use smf_model::{InstanceFmri, InstanceState};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a bundle could not be made or installed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is unknown, malformed or missing, or does not go with the others.
    #[error("{0}")]
    Setting(String),
    /// A source is malformed, or needs something without which the bundle would be wrong.
    #[error("{}{}: {problem}", .file.display(), .line.map_or(String::new(), |it| format!(":{it}")))]
    Source {
        /// The file at fault.
        file: PathBuf,
        /// The line, from 1, unless the fault is the whole file's.
        line: Option<usize>,
        /// What is wrong.
        problem: String,
    },
    /// The name that a source would give its service or instance is not valid.
    #[error("{0}; choose one with -s service-name or -s instance-name")]
    UnusableName(String),
    /// Every numbered name for one more group or file is taken.
    #[error("too many {0}")]
    TooMany(&'static str),
    /// The bundle would not read back.
    #[error("the bundle is not valid")]
    InvalidBundle(#[source] Diagnostic),
    /// A file of the site directory may deliver the same service, and cannot be read.
    #[error("cannot tell what {file} delivers; mend or remove it first")]
    UnreadableSiteFile {
        /// Its name in the directory.
        file: String,
        /// What is wrong with it.
        source: Diagnostic,
    },
    /// A file could not be used.
    #[error("cannot {action} {}", .path.display())]
    Io {
        /// What was tried, such as `read`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// The repository or the daemon refused, or could not be asked.
    #[error(transparent)]
    Client(#[from] smf_client::Error),
    /// The instance was deleted while it was waited for.
    #[error("Instance \"{0}\" has been deleted")]
    Deleted(InstanceFmri),
    /// The instance will not reach the state that it is meant to have without an administrator.
    #[error(
        "Instance \"{instance}\" is installed, but its state is {state}; see svcs -x {instance}"
    )]
    Stuck {
        /// The instance.
        instance: InstanceFmri,
        /// The state that it stays in.
        state: InstanceState,
    },
    /// The instance fails again and again, and the restarter goes on trying.
    #[error("Instance \"{0}\" is installed, but keeps failing; see svcs -x {0}")]
    KeepsFailing(InstanceFmri),
}

impl Error {
    /// For `map_err`.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Error {
        let path = path.to_owned();
        move |source| Error::Io {
            action,
            path,
            source,
        }
    }

    pub(crate) fn in_source(file: &Path, line: Option<usize>, problem: impl ToString) -> Error {
        let (file, problem) = (file.to_owned(), problem.to_string());
        Error::Source {
            file,
            line,
            problem,
        }
    }
}
