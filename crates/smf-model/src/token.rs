//! The `%` tokens of a method's exec string.

use crate::{Entity, Fmri, GroupName, PropertyName};

/// One piece of an exec string.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// Text that stands for itself, or the `%` that `%%` stands for.
    Text(&'a str),
    /// `%r`.
    Restarter,
    /// `%m`.
    Method,
    /// `%s`.
    Service,
    /// `%i`.
    Instance,
    /// `%f`.
    Fmri,
    /// `%{...}`: the values of a property.
    Property {
        /// Whose, unless it is the instance's own.
        entity: Option<Entity>,
        /// Its group.
        group: GroupName,
        /// Its name.
        name: PropertyName,
        /// What goes between two values.
        separator: &'a str,
        /// The whole token.
        written: &'a str,
    },
}

/// The pieces of an exec string, up to the first that is malformed.
pub fn tokens(mut exec: &str) -> impl Iterator<Item = Result<Token<'_>, String>> {
    std::iter::from_fn(move || {
        let text = Some(std::mem::take(&mut exec)).filter(|it| !it.is_empty())?;
        Some(first(text).map(|(token, length)| {
            exec = &text[length..];
            token
        }))
    })
}

/// The token that `text` starts with, and its length.
fn first(text: &str) -> Result<(Token<'_>, usize), String> {
    let Some(rest) = text.strip_prefix('%') else {
        let length = text.find('%').unwrap_or(text.len());
        return Ok((Token::Text(&text[..length]), length));
    };
    let token = match rest.chars().next() {
        Some('%') => Token::Text("%"),
        Some('r') => Token::Restarter,
        Some('m') => Token::Method,
        Some('s') => Token::Service,
        Some('i') => Token::Instance,
        Some('f') => Token::Fmri,
        Some('{') => {
            let length = text.find('}').ok_or("%{ is not closed")? + 1;
            return Ok((property(&text[..length])?, length));
        }
        other => {
            let letter = other.map(String::from).unwrap_or_default();
            return Err(format!("%{letter} is no token; write %% for %"));
        }
    };
    Ok((token, 2))
}

fn property(written: &str) -> Result<Token<'_>, String> {
    let inner = &written["%{".len()..written.len() - 1];
    let (name, separator) = match inner.strip_suffix([',', ':']) {
        Some(name) => (name, &inner[name.len()..]),
        None => (inner, " "),
    };
    let (entity, path) = match name.parse() {
        Ok(Fmri::Properties(entity, path)) => (Some(entity), Ok(path)),
        _ if name.contains('/') => (None, name.parse::<GroupName>()),
        _ => (None, format!("application/{name}").parse()),
    };
    let path = path.map_err(|error| error.to_string())?;
    let (group, name) =
        (path.as_property()).ok_or_else(|| format!("there is no property {path}"))?;
    Ok(Token::Property {
        entity,
        group,
        name,
        separator,
        written,
    })
}
