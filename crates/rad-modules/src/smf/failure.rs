//! The repository's errors as `SmfError`s.

use std::fmt::Display;

use adr::record;
use rad_core::Fault;
use smf_repository::Error;

use crate::system;

pub(super) fn smf_error(
    code: &str,
    target: &str,
    aux: Option<String>,
    message: impl Display,
) -> Fault {
    Fault::Object(record! { error: code, target: target, aux: aux, message: message.to_string() })
}

/// The refusal of an argument that has the right type but cannot be used.
pub(super) fn invalid(argument: &str, why: impl Display) -> Fault {
    let message = format!("Argument '{argument}': {why}");
    smf_error("INVALID", "NONE", Some(argument.to_owned()), message)
}

pub(super) fn of_client(error: smf_client::Error) -> Fault {
    match error {
        smf_client::Error::Repository(error) => of_repository(error),
        other => system(other),
    }
}

pub(super) fn of_repository(error: Error) -> Fault {
    let (code, target, aux) = match &error {
        Error::PermissionDenied | Error::Private(_) => return Fault::Denied(error.to_string()),
        Error::NoSuchEntity(_) => return Fault::NotFound(error.to_string()),
        Error::Busy(_)
        | Error::Io { .. }
        | Error::Corrupt { .. }
        | Error::Missing(_)
        | Error::Newer { .. } => {
            return Fault::System(error.to_string());
        }
        Error::NoSuchGroup(group) => ("NOTFOUND", "PROPERTYGROUP", Some(group.to_string())),
        Error::NoSuchProperty(group, name) => {
            ("NOTFOUND", "PROPERTY", Some(format!("{group}/{name}")))
        }
        Error::NoSuchSnapshot(name) => ("NOTFOUND", "SNAPSHOT", Some(name.to_string())),
        Error::GroupExists => ("EXISTS", "PROPERTYGROUP", None),
        Error::TypeRequired | Error::TypeMismatch { .. } => ("BADVALUE", "PROPERTY", None),
        Error::InvalidValue { value, .. } => ("BADVALUE", "VALUE", Some(value.clone())),
        Error::MayBeRunning(fmri) => {
            return smf_error(
                "BADSTATE",
                "NONE",
                None,
                format!("Instance {fmri} may be running; disable it first."),
            );
        }
        _ => ("INVALID", "NONE", None),
    };
    smf_error(code, target, aux, error)
}

/// The refusal of a request for one instance, which arrives as text.
pub(super) fn of_refusal(refusal: String) -> Fault {
    match refusal.ends_with(&Error::PermissionDenied.to_string()) {
        true => Fault::Denied(refusal),
        false => smf_error("BADSTATE", "NONE", None, refusal),
    }
}
