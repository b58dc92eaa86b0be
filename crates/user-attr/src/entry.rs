//! The syntax of one line.

use sundog_text::{closest, is_pasted_blank, pasted_name};

use crate::bytes::stray_byte;

/// A line and its continuations, as written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Line {
    text: String,
    /// `None` for a comment, a blank line or anything else that is not an entry.
    entry: Option<Entry>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Entry {
    user: String,
    /// The four fields before the attributes, with their escapes.
    head: String,
    /// Each `key=value`, with its escapes.
    attributes: Vec<String>,
}

pub(crate) fn lines(text: &str) -> Vec<Line> {
    let mut found = Vec::new();
    let mut physical = text.lines();
    while let Some(first) = physical.next() {
        let mut text = first.to_owned();
        let comment = trim(first).starts_with('#');
        while !comment && (text.len() - text.trim_end_matches('\\').len()) % 2 == 1 {
            // An empty line stands in at the end of the file, so that no new entry is swallowed.
            text = format!("{text}\n{}", physical.next().unwrap_or_default());
        }
        let entry = Entry::parse(&text.replace("\\\n", "")).filter(|_| !comment);
        found.push(Line { text, entry });
    }
    found
}

impl Entry {
    fn parse(text: &str) -> Option<Entry> {
        let fields = split(text, ':');
        let (head, [_, ..]) = fields.split_at_checked(4)? else {
            return None;
        };
        let attributes = fields[4..].join(":");
        let attributes = split(&attributes, ';').into_iter();
        Some(Entry {
            user: unescape(trim(head[0])),
            head: head.join(":"),
            attributes: (attributes.filter(|pair| !trim(pair).is_empty()))
                .map(str::to_owned)
                .collect(),
        })
    }
}

impl Line {
    pub(crate) fn for_user(user: &str) -> Line {
        let text = format!("{}::::", escape(user));
        let entry = Entry::parse(&text);
        Line { text, entry }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn user(&self) -> Option<&str> {
        Some(&self.entry.as_ref()?.user)
    }

    /// Whether the line names a user and says nothing else.
    pub(crate) fn is_bare(&self) -> bool {
        self.user()
            .is_some_and(|user| *self == Line::for_user(user))
    }

    pub(crate) fn authorizations(&self) -> Vec<String> {
        let attributes = self.entry.iter().flat_map(|entry| &entry.attributes);
        let lists = attributes.filter_map(|pair| auths_value(pair));
        let names = lists.flat_map(|list| list.split(',')).map(trim);
        names
            .filter(|name| !name.is_empty())
            .map(unescape)
            .collect()
    }

    /// Why the line does not grant what it seems to, if so.
    pub(crate) fn fault(&self) -> Option<String> {
        let Some(entry) = &self.entry else {
            let says_nothing = matches!(trim(&self.text).chars().next(), None | Some('#'));
            let why = "an entry has five fields, as in user::::auths=NAME; the line grants nothing";
            return (!says_nothing).then(|| why.to_owned());
        };
        let bad_key = |pair: &String| match pair.split_once('=').map(|(key, _)| trim(key)) {
            None => Some(format!(
                "\"{}\" is not key=value, and grants nothing",
                trim(pair)
            )),
            Some("auths") => None,
            Some(key) => closest(&key.to_lowercase(), ["auths"])
                .map(|_| format!("\"{key}\" grants nothing; the key is auths")),
        };
        let bad_name = |name: &String| {
            if name.contains(|c| stray_byte(c).is_some()) {
                return Some("a name is not UTF-8, and matches nothing".to_owned());
            }
            let is_odd = |c: char| c.is_control() || "\"'".contains(c) || pasted_name(c).is_some();
            // A user of a Windows domain may have a space in the name.
            (name.contains(is_odd) || (name.contains(' ') && *name != entry.user)).then(|| {
                format!("\"{name}\" matches nothing; a name holds neither a blank nor a quote")
            })
        };
        let mut names = self.authorizations();
        names.push(entry.user.clone());
        (entry.attributes.iter().find_map(bad_key)).or_else(|| names.iter().find_map(bad_name))
    }

    pub(crate) fn set_authorizations(&mut self, names: &[String]) {
        let Some(entry) = &mut self.entry else {
            return;
        };
        let attributes = &mut entry.attributes;
        let at = attributes.iter().position(|p| auths_value(p).is_some());
        attributes.retain(|pair| auths_value(pair).is_none());
        if !names.is_empty() {
            let pair = format!("auths={}", escape(&names.join(",")));
            attributes.insert(at.unwrap_or(attributes.len()), pair);
        }
        self.text = format!("{}:{}", entry.head, attributes.join(";"));
    }
}

fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || is_pasted_blank(c))
}

fn auths_value(pair: &str) -> Option<&str> {
    let (key, value) = pair.split_once('=')?;
    (trim(key) == "auths").then_some(value)
}

/// Splits at each `separator` that no backslash protects.
fn split(text: &str, separator: char) -> Vec<&str> {
    let mut escaped = false;
    let parts = text.split(|c| {
        let splits = c == separator && !escaped;
        escaped = c == '\\' && !escaped;
        splits
    });
    parts.collect()
}

/// A newline is dropped, so that no name can start an entry of its own.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars().filter(|c| !matches!(c, '\n' | '\r')) {
        if matches!(c, ':' | ';' | '=' | '\\') {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

fn unescape(text: &str) -> String {
    let mut chars = text.chars();
    let next = || match chars.next()? {
        '\\' => chars.next(),
        c => Some(c),
    };
    std::iter::from_fn(next).collect()
}
