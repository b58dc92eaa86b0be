//! Why a request about a zone configuration was refused.
//!
//! The wording is the originals' wherever it is known, because scripts match on it.

use std::io;
use std::path::PathBuf;

use crate::ZoneName;

/// Why a request about a zone configuration was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text cannot name a zone.
    #[error("{name}: Bogus zone name; {why}")]
    BogusName {
        /// The text.
        name: String,
        /// The rule that it breaks.
        why: &'static str,
    },
    /// There is no zone or template of this name.
    #[error("{0}: No such zone configured")]
    NoSuchZone(String),
    /// The scope has no property of this name.
    #[error("{name}: No such property type{hint}")]
    UnknownProperty {
        /// The name.
        name: String,
        /// What may have been meant, behind a separator.
        hint: String,
    },
    /// The scope cannot hold a resource of this type.
    #[error("{name}: No such resource type{hint}")]
    UnknownResource {
        /// The type's name.
        name: String,
        /// What may have been meant, behind a separator.
        hint: String,
    },
    /// A value, or an edit, breaks a rule.
    #[error("{0}")]
    Invalid(String),
    /// The request needs the other kind of scope.
    #[error("The {command} command only makes sense in the {scope} scope.")]
    WrongScope {
        /// The request.
        command: &'static str,
        /// `global` or `resource`.
        scope: &'static str,
    },
    /// A resource like this one exists already.
    #[error("{0}")]
    Duplicate(String),
    /// No resource of the type matches.
    #[error("{0} {1}: No such resource with that id")]
    NoMatch(&'static str, &'static str),
    /// Several resources of the type match.
    #[error("{0} {1}: Insufficient specification")]
    Ambiguous(&'static str, &'static str),
    /// A resource cannot be ended, for each of these reasons.
    #[error("{}", .0.join("\n"))]
    Incomplete(Vec<String>),
    /// A configuration is wrong, for each of these reasons.
    #[error("{}\nZone {zone} failed to verify", .faults.join("\n"))]
    Unverified {
        /// The zone's name.
        zone: String,
        /// The reasons.
        faults: Vec<String>,
    },
    /// The property is fixed while the zone is installed.
    #[error("Zone {0} already installed; set {1} not allowed.")]
    Installed(ZoneName, &'static str),
    /// Another session has committed or deleted the zone since this one read it.
    #[error("{0}: Configuration was changed by another session; reload and repeat your changes")]
    Stale(ZoneName),
    /// The new name is another zone's.
    #[error("{0}: Zone name already in use")]
    NameInUse(ZoneName),
    /// The session has no zone.
    #[error("A configuration begun without -z can be exported, but not saved or deleted.")]
    Nameless,
    /// The caller may not write to the store.
    #[error("{0}: cannot change the configuration in read-only mode; {1} is not writable{remedy}", remedy = remedy(.0))]
    ReadOnly(ZoneName, PathBuf),
    /// The source is a Unified Archive.
    #[error(
        "Unified Archives are not supported; run 'zonecfg export' on the source system and give \
         its output to 'zonecfg -f'"
    )]
    Archive,
    /// A file does not hold a configuration that this version can read.
    #[error("{place}: {why}")]
    BadFile {
        /// The file, with a line if one is at fault.
        place: String,
        /// What is wrong.
        why: String,
    },
    /// The system refused.
    #[error("cannot {action} {}", .path.display())]
    Io {
        /// What was tried.
        action: &'static str,
        /// On what.
        path: PathBuf,
        /// The refusal.
        source: io::Error,
    },
    /// The authorizations of an `admin` resource could not be recorded.
    #[error(transparent)]
    UserAttr(#[from] user_attr::Error),
}

impl Error {
    pub(crate) fn io(
        action: &'static str,
        path: impl Into<PathBuf>,
    ) -> impl FnOnce(io::Error) -> Error {
        move |source| Error::Io {
            action,
            path: path.into(),
            source,
        }
    }
}

/// What would let this user change the zone. Root can only have met a read-only file system.
fn remedy(zone: &ZoneName) -> String {
    match rustix::process::geteuid().is_root() {
        true => String::new(),
        false => format!("\nIt takes root, or the authorization solaris.zone.config/{zone}."),
    }
}
