//! Why a request failed.

use std::fmt::Display;
use std::path::Path;

use serde::{Deserialize, Serialize};
use smf_model::{Entity, GroupName, InstanceFmri, PropertyName, Snapshot, ValueType};

/// Why a request failed. It crosses the socket, so causes are carried as text. No variant holds a
/// value that the caller did not supply. The wording is svccfg's, which scripts match on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[expect(missing_docs, reason = "each variant's message describes it")]
pub enum Error {
    #[error("the repository {0} is locked by another process")]
    Busy(String),
    #[error("cannot {verb} {path}: {cause}")]
    Io {
        verb: String,
        path: String,
        cause: String,
    },
    #[error(
        "cannot open {0}: Permission denied (only its owner can, unless svc-startd is running)"
    )]
    Private(String),
    #[error(
        "the repository {path} is corrupt ({cause}); it has been left as it is{}",
        remedy(path)
    )]
    Corrupt { path: String, cause: String },
    #[error("{path} has format {found}, from a newer Sundog; this one reads format {known}")]
    Newer {
        path: String,
        found: u32,
        known: u32,
    },
    #[error("Permission denied.")]
    PermissionDenied,
    #[error("No such service or instance \"{0}\".")]
    NoSuchEntity(Entity),
    #[error("No such property group \"{0}\".")]
    NoSuchGroup(GroupName),
    #[error("No such property {0}/{1}.")]
    NoSuchProperty(GroupName, PropertyName),
    #[error("No such snapshot \"{0}\".")]
    NoSuchSnapshot(Snapshot),
    #[error("Instance not selected.")]
    NotAnInstance,
    #[error("Service already exists.")]
    ServiceExists,
    #[error("Instance already exists.")]
    InstanceExists,
    #[error("Property group already exists.")]
    GroupExists,
    #[error("Type required for new properties.")]
    TypeRequired,
    #[error("Specified type \"{given}\" does not match the property's type \"{existing}\".")]
    TypeMismatch {
        given: ValueType,
        existing: ValueType,
    },
    #[error("Invalid \"{kind}\" value \"{value}\". ({why})")]
    InvalidValue {
        kind: ValueType,
        value: String,
        why: String,
    },
    #[error("Instance {0} may be running.  Use delete -f if it is not.")]
    MayBeRunning(InstanceFmri),
    #[error("{0}")]
    Refused(String),
    #[error(
        "the repository {0} is missing, but has backups; \"svccfg restore_repository\" puts one back, and \"svccfg restore_repository seed\" starts afresh"
    )]
    Missing(String),
}

/// Only a root's own repository has backups.
fn remedy(path: &str) -> &'static str {
    match path.ends_with("/etc/svc/repository.db") {
        true => ", and \"svccfg restore_repository\" replaces it with a backup",
        false => "",
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn io(verb: &str, path: &Path, cause: impl Display) -> Error {
        Error::Io {
            verb: verb.to_owned(),
            path: path.display().to_string(),
            cause: cause.to_string(),
        }
    }

    pub(crate) fn corrupt(path: &Path, cause: impl Display) -> Error {
        Error::Corrupt {
            path: path.display().to_string(),
            cause: cause.to_string(),
        }
    }

    pub(crate) fn refused(why: impl Display) -> Error {
        Error::Refused(why.to_string())
    }
}

impl From<smf_model::ValueError> for Error {
    fn from(error: smf_model::ValueError) -> Error {
        let smf_model::ValueError { kind, value, why } = error;
        Error::InvalidValue { kind, value, why }
    }
}
