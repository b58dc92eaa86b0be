//! The URIs of `setnotify`.

use std::str::FromStr;

use smf_model::{GroupName, PropertyName, ValueType, percent_decode};
use smf_repository::Edit;

use crate::error::{Error, Result};

/// One way to be notified, as a URI gives it.
pub(crate) struct Mechanism {
    pub(crate) name: &'static str,
    pub(crate) active: bool,
    /// `None` leaves those that are set, for a URI that only switches the mechanism.
    parameters: Option<Vec<(String, String)>>,
}

impl FromStr for Mechanism {
    type Err = Error;

    fn from_str(uri: &str) -> Result<Mechanism> {
        let (name, rest) = match uri.split_once(':') {
            Some(("mailto", rest)) => ("smtp", rest),
            Some(("exec", rest)) => ("exec", rest),
            Some(("snmp", rest)) => ("snmp", rest),
            _ => {
                return Err(Error::syntax(format!(
                    "Invalid notification \"{uri}\"; it must start with mailto:, exec: or snmp:."
                )));
            }
        };
        let parameters = match (name, rest) {
            (_, "" | "active" | "inactive") => None,
            ("smtp", _) => Some(mail_parameters(rest)?),
            ("exec", _) => Some(vec![("command".to_owned(), rest.to_owned())]),
            _ => {
                return Err(Error::syntax(format!(
                    "Invalid notification \"{uri}\"; snmp: takes only active or inactive."
                )));
            }
        };
        Ok(Mechanism {
            name,
            active: rest != "inactive",
            parameters,
        })
    }
}

fn mail_parameters(uri: &str) -> Result<Vec<(String, String)>> {
    let (to, headers) = uri.split_once('?').unwrap_or((uri, ""));
    let headers = headers.split('&').filter(|header| !header.is_empty());
    let pairs = [Some(("to", to))]
        .into_iter()
        .chain(headers.map(|it| it.split_once('=')));
    let decoded = |pair: Option<(&str, &str)>| {
        let (name, value) = pair.filter(|(name, _)| !matches!(*name, "" | "active"))?;
        let value = percent_decode(value).unwrap_or(value.into());
        (!value.is_empty() && !value.contains(char::is_control))
            .then(|| (name.to_owned(), value.into_owned()))
    };
    let parameters: Option<Vec<_>> = pairs.map(decoded).collect();
    parameters.ok_or_else(|| {
        Error::syntax(format!(
            "Invalid notification \"mailto:{uri}\"; expected mailto:ADDRESS[?HEADER=VALUE&...]."
        ))
    })
}

impl Mechanism {
    /// The edits of one event's group, which has the properties `present`.
    pub(crate) fn edits(&self, group: &GroupName, present: &[PropertyName]) -> Result<Vec<Edit>> {
        let prefix = format!("{},", self.name);
        let mut settings = vec![("active", ValueType::Boolean, self.active.to_string())];
        settings.extend(
            (self.parameters.iter().flatten())
                .map(|(name, value)| (name.as_str(), ValueType::Astring, value.clone())),
        );
        let replaced = present
            .iter()
            .filter(|it| self.parameters.is_some() && it.as_str().starts_with(&prefix));
        let mut edits: Vec<Edit> = replaced
            .map(|it| Edit::DeleteProperty(group.clone(), it.clone()))
            .collect();
        for (name, kind, value) in settings {
            let name = PropertyName::from_raw(&format!("{prefix}{name}")).map_err(Error::syntax)?;
            edits.push(Edit::Set {
                group: group.clone(),
                name,
                kind: Some(kind),
                values: vec![value],
            });
        }
        Ok(edits)
    }
}
