//! Why something could not be done with a zone.
//!
//! A [`ZoneError`] is a kind, a cause and the zone that it is about. Each module declares its own causes
//! as an enum whose variants hold what they name, so a new brand or storage adds nothing here.

use std::error::Error;
use std::path::PathBuf;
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

    pub(crate) fn denied(cause: impl Error + Send + Sync + 'static) -> ZoneError {
        ZoneError::new(ErrorKind::Denied, cause)
    }

    pub(crate) fn refused(cause: impl Error + Send + Sync + 'static) -> ZoneError {
        ZoneError::new(ErrorKind::Refused, cause)
    }

    pub(crate) fn failed(cause: impl Error + Send + Sync + 'static) -> ZoneError {
        ZoneError::new(ErrorKind::Failed, cause)
    }

    /// Says which zone it is about. A configuration's error names its zone itself.
    pub(crate) fn about(mut self, zone: &ZoneName) -> ZoneError {
        self.zones.insert(0, zone.clone());
        self
    }

    fn new(kind: ErrorKind, cause: impl Error + Send + Sync + 'static) -> ZoneError {
        ZoneError {
            kind,
            zones: Vec::new(),
            cause: Box::new(cause),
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

/// A system call that failed, and what it was for.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {object}: {cause}")]
struct Cannot {
    action: &'static str,
    object: String,
    cause: io::Error,
}

/// For `map_err`: says what could not be done, and to what. The error keeps its kind.
pub(crate) fn cannot<E: Into<io::Error>>(
    action: &'static str,
    object: impl fmt::Display,
) -> impl FnOnce(E) -> io::Error {
    move |cause| {
        let (object, cause) = (object.to_string(), cause.into());
        io::Error::new(
            cause.kind(),
            Cannot {
                action,
                object,
                cause,
            },
        )
    }
}

/// A stored document whose format is beyond this release's.
#[derive(Debug, thiserror::Error)]
#[error("{path}: written by a newer Sundog (format {version})")]
pub(crate) struct NewerFormat {
    pub(crate) path: PathBuf,
    pub(crate) version: u64,
}
cause!(NewerFormat, refused);

/// Makes a type of error a cause of a [`ZoneError`], which is `denied`, `refused` or `failed`.
macro_rules! cause {
    ($cause:ty, $kind:ident) => {
        impl From<$cause> for $crate::ZoneError {
            fn from(cause: $cause) -> $crate::ZoneError {
                $crate::ZoneError::$kind(cause)
            }
        }
    };
}
pub(crate) use cause;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_has_its_zones_and_each_cause_once() {
        let failed = Err::<(), _>(rustix::io::Errno::NOENT).map_err(cannot("read", "/a"));
        let (web, model) = ("web".parse().unwrap(), "model".parse().unwrap());
        let error = ZoneError::from(failed.unwrap_err())
            .about(&model)
            .about(&web);
        assert_eq!(
            with_causes(&error),
            "zone 'web': zone 'model': cannot read /a: No such file or directory (os error 2)"
        );
        let cause = error.get_ref().downcast_ref::<io::Error>().unwrap();
        assert_eq!(cause.kind(), io::ErrorKind::NotFound);
    }

    #[test]
    fn a_configuration_error_is_passed_on_as_it_is() {
        let absent = zone_config::Error::NoSuchZone("web".into());
        let error = ZoneError::from(absent).about(&"web".parse().unwrap());
        assert_eq!(error.to_string(), "web: No such zone configured");
        assert_eq!(error.kind(), ErrorKind::NoSuchZone);
        assert!(error.into_config_error().is_ok());
    }
}
