//! The `%` tokens of a method's exec string.

use crate::{Entity, Fmri, GroupName, PropertyName};

/// One piece of an exec string.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExecToken<'a> {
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
    /// `%{...}` or `%q{...}`.
    Property(PropertyToken<'a>),
}

/// A token that stands for the values of a property.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PropertyToken<'a> {
    /// Whose, unless it is the instance's own.
    pub entity: Option<Entity>,
    /// Its group.
    pub group: GroupName,
    /// Its name.
    pub name: PropertyName,
    /// What goes between two values.
    pub separator: &'a str,
    /// The whole token.
    pub written: &'a str,
    /// Whether it is `%q{...}`, whose values no shell changes.
    pub is_quoted: bool,
}

impl PropertyToken<'_> {
    /// A warning, if the shell may make something else of one of these values. It shows none of them.
    pub fn warning(&self, values: &[String]) -> Option<String> {
        let (group, name, written) = (&self.group, &self.name, self.written);
        (!self.is_quoted && values.iter().any(|it| is_shell_active(it))).then(|| {
            format!(
                "the shell may change the value of {group}/{name}, since {written} does not protect $ * ? [ # ~ or a newline; %q{} passes it unchanged",
                &written[1..]
            )
        })
    }
}

/// Whether a shell may change a value in spite of [`shell_escape`](crate::shell_escape).
pub fn is_shell_active(value: &str) -> bool {
    value.contains(['$', '*', '?', '[', '\n']) || value.starts_with(['#', '~'])
}

/// The pieces of an exec string, up to the first that is malformed.
pub fn exec_tokens(mut exec: &str) -> impl Iterator<Item = Result<ExecToken<'_>, String>> {
    std::iter::from_fn(move || {
        let text = Some(std::mem::take(&mut exec)).filter(|it| !it.is_empty())?;
        Some(first(text).map(|(token, length)| {
            exec = &text[length..];
            token
        }))
    })
}

/// The token that `text` starts with, and its length.
fn first(text: &str) -> Result<(ExecToken<'_>, usize), String> {
    let Some(rest) = text.strip_prefix('%') else {
        let length = text.find('%').unwrap_or(text.len());
        return Ok((ExecToken::Text(&text[..length]), length));
    };
    let token = match rest.chars().next() {
        Some('%') => ExecToken::Text("%"),
        Some('r') => ExecToken::Restarter,
        Some('m') => ExecToken::Method,
        Some('s') => ExecToken::Service,
        Some('i') => ExecToken::Instance,
        Some('f') => ExecToken::Fmri,
        Some(_) if rest.starts_with('{') || rest.starts_with("q{") => {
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

fn property(written: &str) -> Result<ExecToken<'_>, String> {
    let is_quoted = written.starts_with("%q");
    let inner = &written["%{".len() + usize::from(is_quoted)..written.len() - 1];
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
    Ok(ExecToken::Property(PropertyToken {
        entity,
        group,
        name,
        separator,
        written,
        is_quoted,
    }))
}
