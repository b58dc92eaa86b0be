//! Why something could not be done with a zone.
//!
//! A [`ZoneError`] is a kind, a cause and the zone that it is about. Each module declares its own causes
//! as an enum whose variants hold what they name, so a new brand or storage adds nothing here.

use std::error::Error;
use std::{fmt, io};

use serde::{Deserialize, Serialize};
use zone_config::ZoneName;

/// What sort of [`ZoneError`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The zone does not exist.
    NoSuchZone,
    /// Its configuration cannot be read or changed.
    Config,
    /// The caller lacks the authorization.
    Denied,
    /// The zone's state or configuration, or an argument, does not allow it.
    Refused,
    /// The system could not do it.
    Failed,
}

/// Why something could not be done with a zone. The wording is the originals' where it is known.
///
/// A configuration error is displayed as it is, and has its own source. Any other message includes all
/// its causes.
#[derive(Debug)]
pub struct ZoneError {
    kind: ErrorKind,
    /// The zone of the operation, and then any other that the fault lies with.
    zones: Vec<ZoneName>,
    cause: Box<dyn Error + Send + Sync>,
}

impl ZoneError {
    /// What sort of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What went wrong, such as an [`io::Error`] or a [`zone_config::Error`].
    pub fn get_ref(&self) -> &(dyn Error + Send + Sync + 'static) {
        &*self.cause
    }

    /// The configuration's error, if that is what this is.
    pub fn into_config_error(self) -> Result<zone_config::Error, ZoneError> {
        match self.cause.downcast() {
            Ok(error) => Ok(*error),
            Err(cause) => Err(ZoneError { cause, ..self }),
        }
    }

    pub(crate) fn denied(cause: impl Into<Box<dyn Error + Send + Sync>>) -> ZoneError {
        ZoneError::new(ErrorKind::Denied, cause)
    }

    pub(crate) fn refused(cause: impl Into<Box<dyn Error + Send + Sync>>) -> ZoneError {
        ZoneError::new(ErrorKind::Refused, cause)
    }

    pub(crate) fn failed(cause: impl Into<Box<dyn Error + Send + Sync>>) -> ZoneError {
        ZoneError::new(ErrorKind::Failed, cause)
    }

    /// Says which zone it is about. A configuration's error names its zone itself.
    pub(crate) fn about(mut self, zone: &ZoneName) -> ZoneError {
        self.zones.insert(0, zone.clone());
        self
    }

    fn new(kind: ErrorKind, cause: impl Into<Box<dyn Error + Send + Sync>>) -> ZoneError {
        ZoneError {
            kind,
            zones: Vec::new(),
            cause: cause.into(),
        }
    }

    fn is_config(&self) -> bool {
        matches!(self.kind, ErrorKind::NoSuchZone | ErrorKind::Config)
    }
}

impl fmt::Display for ZoneError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_config() {
            return self.cause.fmt(f);
        }
        (self.zones.iter()).try_for_each(|zone| write!(f, "zone '{zone}': "))?;
        f.write_str(&with_causes(&*self.cause))
    }
}

impl Error for ZoneError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.cause.source().filter(|_| self.is_config())
    }
}

impl From<zone_config::Error> for ZoneError {
    fn from(error: zone_config::Error) -> ZoneError {
        match error {
            zone_config::Error::NoSuchZone(_) => ZoneError::new(ErrorKind::NoSuchZone, error),
            _ => ZoneError::new(ErrorKind::Config, error),
        }
    }
}

impl From<io::Error> for ZoneError {
    fn from(error: io::Error) -> ZoneError {
        ZoneError::failed(error)
    }
}

impl From<rustix::io::Errno> for ZoneError {
    fn from(error: rustix::io::Errno) -> ZoneError {
        io::Error::from(error).into()
    }
}

impl From<smf_client::Error> for ZoneError {
    fn from(error: smf_client::Error) -> ZoneError {
        ZoneError::failed(error)
    }
}

/// An error as it crosses between processes: its kind and its whole message.
#[derive(Debug, thiserror::Error, Serialize, Deserialize)]
pub(crate) enum RemoteError {
    #[error("{0}")]
    Denied(String),
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Failed(String),
}

impl RemoteError {
    pub(crate) fn of(error: &ZoneError) -> RemoteError {
        let message = with_causes(error);
        match error.kind {
            ErrorKind::Denied => RemoteError::Denied(message),
            ErrorKind::NoSuchZone | ErrorKind::Config | ErrorKind::Refused => {
                RemoteError::Refused(message)
            }
            ErrorKind::Failed => RemoteError::Failed(message),
        }
    }
}

impl From<RemoteError> for ZoneError {
    fn from(error: RemoteError) -> ZoneError {
        match error {
            RemoteError::Denied(_) => ZoneError::denied(error),
            RemoteError::Refused(_) => ZoneError::refused(error),
            RemoteError::Failed(_) => ZoneError::failed(error),
        }
    }
}

pub(crate) fn with_causes(error: &dyn Error) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    let mut messages = Vec::from_iter(causes.map(ToString::to_string));
    messages.dedup_by(|cause, effect| effect.ends_with(cause.as_str()));
    messages.join(": ")
}

/// For `map_err`: says what could not be done.
pub(crate) fn cannot<E: Into<io::Error>>(doing: impl fmt::Display) -> impl FnOnce(E) -> io::Error {
    move |error| {
        let error = error.into();
        io::Error::new(error.kind(), format!("cannot {doing}: {error}"))
    }
}

/// Returns a refusal with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::ZoneError::refused(format!($($message)*)))
    };
}
pub(crate) use refuse;
