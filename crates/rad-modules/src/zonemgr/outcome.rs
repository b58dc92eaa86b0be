//! Successes and failures as `Result`s.

use adr::{Value, record};
use rad_core::Fault;
use zone_config::Error;
use zone_language::batch::LineError;
use zone_runtime::{ErrorKind, ZoneError};

use crate::with_causes;

pub(super) type Outcome<T> = Result<T, Failure>;

pub(super) enum Failure {
    Denied(String),
    /// A value of the enum `ErrorCode`, and the message.
    Coded(&'static str, String),
}

fn lines(lines: &[String]) -> Option<String> {
    (!lines.is_empty()).then(|| lines.join("\n") + "\n")
}

pub(super) fn success(output: &[String], warnings: &[String]) -> Value {
    record! { code: "NONE", str: "", stdout: lines(output), stderr: lines(warnings) }
}

pub(super) fn fail<T>(code: &'static str, message: impl Into<String>) -> Outcome<T> {
    Err(Failure::Coded(code, message.into()))
}

impl Failure {
    /// Says where the fault lies.
    pub(super) fn at(self, place: &str) -> Failure {
        match self {
            Failure::Denied(why) => Failure::Denied(format!("{place}: {why}")),
            Failure::Coded(code, why) => Failure::Coded(code, format!("{place}: {why}")),
        }
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Fault {
        match failure {
            Failure::Denied(why) => Fault::Denied(why),
            Failure::Coded(code, why) => {
                Fault::Object(record! { code: code, str: &why, stderr: format!("{why}\n") })
            }
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        let message = with_causes(&error);
        let code = match error {
            Error::ReadOnly(..) => return Failure::Denied(message),
            Error::Io { source, .. } if source.kind() == std::io::ErrorKind::PermissionDenied => {
                return Failure::Denied(message);
            }
            Error::Duplicate(_) | Error::NameInUse(_) => "RESOURCE_ALREADY_EXISTS",
            Error::NoMatch(..) | Error::NoSuchZone(_) => "RESOURCE_NOT_FOUND",
            Error::Ambiguous(..) => "RESOURCE_TOO_MANY",
            Error::UnknownResource { .. } => "RESOURCE_UNKNOWN",
            Error::UnknownProperty { .. } => "PROPERTY_UNKNOWN",
            Error::Installed(..) => "INVALID_ZONE_STATE",
            Error::Stale(_) => "SNAPSHOT_ERROR",
            Error::Io { .. } | Error::BadFile { .. } | Error::UserAttr(_) => "SYSTEM_ERROR",
            _ => "INVALID_ARGUMENT",
        };
        Failure::Coded(code, message)
    }
}

impl From<ZoneError> for Failure {
    fn from(error: ZoneError) -> Failure {
        let error = match error.into_config_error() {
            Ok(error) => return error.into(),
            Err(error) => error,
        };
        match error.kind() {
            ErrorKind::Denied => Failure::Denied(error.to_string()),
            ErrorKind::Refused => Failure::Coded("COMMAND_ERROR", error.to_string()),
            _ => Failure::Coded("SYSTEM_ERROR", error.to_string()),
        }
    }
}

impl From<zone_language::Error> for Failure {
    fn from(error: zone_language::Error) -> Failure {
        use zone_language::Error::*;
        match error {
            Config(error) => error.into(),
            Zone(error) | DefaultTemplate(error) => error.into(),
            Exists(zone) => Failure::Coded(
                "RESOURCE_ALREADY_EXISTS",
                format!("Zone {zone} already exists."),
            ),
            RemovesSeveral(kind) => Failure::Coded(
                "RESOURCE_TOO_MANY",
                format!("Removing every {kind} takes -F."),
            ),
            NotInBatch => Failure::Coded(
                "INVALID_ARGUMENT",
                "delete, reload, revert and export -f cannot be used through RAD.".into(),
            ),
            other => Failure::Coded("INVALID_ARGUMENT", with_causes(&other)),
        }
    }
}

impl From<LineError> for Failure {
    fn from(error: LineError) -> Failure {
        let place = error.to_string();
        Failure::from(error.source).at(&place)
    }
}
