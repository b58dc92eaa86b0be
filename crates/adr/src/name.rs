//! The names of objects, and the patterns that select them.
//!
//! A name is written `domain:key=value,key=value`, and a pattern like the part after the colon. Within
//! a key or a value, `\C` stands for a comma, `\E` for an equals sign and `\S` for a backslash.

use std::collections::BTreeMap;
use std::fmt;

use regex_lite::{Regex, RegexBuilder};
use sundog_text::glob_matches;

/// The most bytes in a pattern.
const MAX_PATTERN: usize = 1024;
/// The most memory that one compiled expression may take.
const MAX_COMPILED: usize = 64 << 10;
const ESCAPES: [(&str, &str); 3] = [("\\", "\\S"), (",", "\\C"), ("=", "\\E")];

/// The name of an object: a domain, and keys whose order means nothing.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    domain: String,
    keys: BTreeMap<String, String>,
}

/// Why text is not a pattern.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct PatternError(String);

impl Name {
    /// The name of the one object with an interface; [`Name::with`] tells several apart.
    pub fn new(domain: &str, interface: &str) -> Name {
        Name {
            domain: domain.to_owned(),
            keys: BTreeMap::from([("type".to_owned(), interface.to_owned())]),
        }
    }

    /// The name with one more key.
    pub fn with(mut self, key: &str, value: &str) -> Name {
        self.keys.insert(key.to_owned(), value.to_owned());
        self
    }

    /// Its domain.
    pub fn domain(&self) -> &str {
        &self.domain
    }

    /// The value of a key; empty if it has no such key.
    pub fn key(&self, key: &str) -> &str {
        self.keys.get(key).map_or("", String::as_str)
    }
}

fn escape(text: &str) -> String {
    (ESCAPES.iter()).fold(text.to_owned(), |text, (raw, coded)| {
        text.replace(raw, coded)
    })
}

/// Any other backslash is kept, for it may belong to a regular expression.
fn unescape(text: &str) -> String {
    (ESCAPES.iter().rev()).fold(text.to_owned(), |text, (raw, coded)| {
        text.replace(coded, raw)
    })
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut keys = Vec::from_iter(&self.keys);
        keys.sort_by_key(|(key, _)| *key != "type");
        let pairs = keys.iter().map(|(k, v)| escape(k) + "=" + &escape(v));
        write!(f, "{}:{}", self.domain, Vec::from_iter(pairs).join(","))
    }
}

/// How the keys and values of a [`Pattern`] are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// As by the shell; each must match a whole key or value.
    Glob,
    /// As extended regular expressions; each may match any part of one.
    Regex,
}

#[derive(Clone, Debug)]
enum Matcher {
    Glob(String),
    Regex(Regex),
}

/// A selection of names. A name may have keys that the pattern does not mention.
#[derive(Clone, Debug)]
pub struct Pattern(Vec<(Matcher, Matcher)>);

impl Matcher {
    fn new(text: &str, syntax: Syntax) -> Result<Matcher, PatternError> {
        let text = unescape(text);
        if syntax == Syntax::Glob {
            return Ok(Matcher::Glob(text));
        }
        let compiled = RegexBuilder::new(&text).size_limit(MAX_COMPILED).build();
        (compiled.map(Matcher::Regex)).map_err(|error| PatternError(format!("'{text}': {error}")))
    }

    fn matches(&self, text: &str) -> bool {
        match self {
            Matcher::Glob(pattern) => glob_matches(pattern, text),
            Matcher::Regex(regex) => regex.is_match(text),
        }
    }
}

impl Pattern {
    /// Reads a pattern. Matching with it takes time in proportion to the name.
    pub fn parse(text: &str, syntax: Syntax) -> Result<Pattern, PatternError> {
        if text.len() > MAX_PATTERN {
            return Err(PatternError(format!(
                "a pattern has at most {MAX_PATTERN} bytes"
            )));
        }
        let pair = |pair: &str| match pair.split_once('=') {
            Some((key, value)) if !key.is_empty() => {
                Ok((Matcher::new(key, syntax)?, Matcher::new(value, syntax)?))
            }
            _ => Err(PatternError(format!("'{pair}' is not key=value"))),
        };
        let pairs = text.split_terminator(',').map(pair);
        pairs.collect::<Result<_, _>>().map(Pattern)
    }

    /// Whether it selects `name`.
    pub fn matches(&self, name: &Name) -> bool {
        let present = |(key, value): &(Matcher, Matcher)| {
            (name.keys.iter()).any(|pair| key.matches(pair.0) && value.matches(pair.1))
        };
        self.0.iter().all(present)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_type_is_written_first_and_separators_are_escaped() {
        let name = Name::new("a.b", "Zone").with("name", r"a,b=\C");
        assert_eq!(name.to_string(), r"a.b:type=Zone,name=a\Cb\E\SC");
        let pattern = Pattern::parse(r"name=a\Cb\E\S\SC", Syntax::Glob);
        assert!(pattern.unwrap().matches(&name));
    }

    #[test]
    fn a_pattern_need_not_mention_every_key() {
        let name = Name::new("a.b", "Zone").with("name", "web-12");
        let matches = |text, syntax| Pattern::parse(text, syntax).unwrap().matches(&name);
        assert!(matches("", Syntax::Glob));
        assert!(matches("na*=web-*", Syntax::Glob));
        assert!(!matches("name=web", Syntax::Glob));
        assert!(!matches("id=*", Syntax::Glob));
        assert!(matches(r"name=^(db|web)-[[:digit:]]{1\C2}$", Syntax::Regex));
        assert!(!matches("name=^eb", Syntax::Regex));
    }

    #[test]
    fn costly_patterns_are_refused() {
        for text in [
            "k=((a{99}){99}){99}".to_owned(),
            format!("k={}", "a".repeat(2000)),
        ] {
            assert!(Pattern::parse(&text, Syntax::Regex).is_err());
        }
    }
}
