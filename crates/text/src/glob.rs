//! Shell patterns as `fnmatch` with no flags has them.
//!
//! The `glob` crate is not used: it rejects `**` and a lone `[`, and knows neither backslash, `[^`
//! nor character classes.

use std::cell::OnceCell;

const WORD: usize = u64::BITS as usize;

/// Whether `text` holds a character that makes it a pattern.
pub fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Whether `pattern` matches all of `text`. `*` crosses `/`.
pub fn glob_matches(pattern: &str, text: &str) -> bool {
    match pattern {
        "*" => true,
        _ if !is_glob(pattern) && !pattern.contains('\\') => pattern == text,
        _ => Glob::new(pattern).matches(text),
    }
}

/// A pattern that is read once, to be matched against many texts.
///
/// Nothing backtracks. A match makes one pass over the text, and keeps a bit for each element of the
/// pattern: whether the pattern up to there matches the text up to here.
pub struct Glob<'a> {
    /// The plain characters with which it begins, and which need no bits.
    prefix: String,
    elements: Vec<Element<'a>>,
    /// Bit `n` is set if a `*` follows the first `n` elements.
    stars: Vec<u64>,
    /// For each ASCII character that has been met, the elements that take it.
    takers: Vec<OnceCell<Vec<u64>>>,
    length: usize,
}

/// What matches one character.
enum Element<'a> {
    Any,
    Plain(char),
    Set {
        inverted: bool,
        members: Vec<Member<'a>>,
    },
}

enum Member<'a> {
    Range(char, char),
    Class(&'a str),
}

impl Element<'_> {
    fn takes(&self, c: char) -> bool {
        let has = |member: &Member<'_>| match member {
            Member::Range(low, high) => (*low..=*high).contains(&c),
            Member::Class(class) => in_class(class, c),
        };
        match self {
            Element::Any => true,
            Element::Plain(wanted) => *wanted == c,
            Element::Set { inverted, members } => members.iter().any(has) != *inverted,
        }
    }
}

impl<'a> Glob<'a> {
    /// Reads a pattern. Every text is one.
    pub fn new(pattern: &'a str) -> Glob<'a> {
        let (mut prefix, mut elements, mut stars) = (String::new(), Vec::new(), vec![0]);
        let mut visited = vec![false; pattern.len() + 1];
        let mut rest = pattern;
        while let Some((c, after)) = literal(rest) {
            let set = (rest.strip_prefix('[')).and_then(|set| bracket(set, &mut visited));
            let (element, after) = match set {
                Some(set) => set,
                None if rest.starts_with('?') => (Element::Any, after),
                None if rest.starts_with('*') => {
                    stars[elements.len() / WORD] |= 1 << (elements.len() % WORD);
                    rest = after;
                    continue;
                }
                None => (Element::Plain(c), after),
            };
            match element {
                Element::Plain(c) if elements.is_empty() && stars[0] == 0 => prefix.push(c),
                element => elements.push(element),
            }
            stars.resize(elements.len() / WORD + 1, 0);
            rest = after;
        }
        Glob {
            prefix,
            elements,
            stars,
            takers: vec![OnceCell::new(); 128],
            length: pattern.len(),
        }
    }

    /// Whether the pattern matches all of `text`. `*` crosses `/`.
    pub fn matches(&self, text: &str) -> bool {
        let Some(text) = self.beyond_prefix(text) else {
            return false;
        };
        let mut matched = vec![0; self.stars.len()];
        matched[0] = 1;
        for c in text.chars() {
            let uncommon;
            let takers = match self.takers.get(c as usize) {
                Some(known) => known.get_or_init(|| self.takers_of(c)),
                None => {
                    uncommon = self.takers_of(c);
                    &uncommon
                }
            };
            let (mut carry, mut any) = (0, 0);
            for ((bits, takers), stars) in matched.iter_mut().zip(takers).zip(&self.stars) {
                let advanced = (*bits << 1 | carry) & takers;
                carry = *bits >> (WORD - 1);
                *bits = advanced | (*bits & stars);
                any |= *bits;
            }
            if any == 0 {
                return false;
            }
        }
        let last = self.elements.len();
        matched[last / WORD] >> (last % WORD) & 1 == 1
    }

    /// How many steps it takes at most to match `text`, for those who must bound their work.
    pub fn cost(&self, text: &str) -> usize {
        let step = |c: char| match c.is_ascii() {
            true => self.stars.len(),
            false => self.length,
        };
        (self.beyond_prefix(text)).map_or(1, |text| text.chars().map(step).sum())
    }

    /// What the elements have to match, unless the text plainly does not fit.
    fn beyond_prefix<'t>(&self, text: &'t str) -> Option<&'t str> {
        (text.strip_prefix(&self.prefix)).filter(|rest| rest.len() >= self.elements.len())
    }

    fn takers_of(&self, c: char) -> Vec<u64> {
        let mut bits = vec![0; self.stars.len()];
        for (count, element) in (1..).zip(&self.elements) {
            bits[count / WORD] |= u64::from(element.takes(c)) << (count % WORD);
        }
        bits
    }
}

fn first(text: &str) -> Option<(char, &str)> {
    let mut chars = text.chars();
    Some((chars.next()?, chars.as_str()))
}

fn literal(pattern: &str) -> Option<(char, &str)> {
    match first(pattern)? {
        ('\\', rest) => first(rest).or(Some(('\\', rest))),
        plain => Some(plain),
    }
}

/// A bracket expression, and what follows it; `None` if it is never closed.
///
/// `visited` marks, by their distance from the end, the members that have been read. Only an earlier
/// `[` that was never closed can have got to one, so nothing is read over and over.
fn bracket<'a>(set: &'a str, visited: &mut [bool]) -> Option<(Element<'a>, &'a str)> {
    let inverted = set.starts_with(['!', '^']);
    let mut rest = &set[usize::from(inverted)..];
    let mut members = Vec::new();
    while !std::mem::replace(&mut visited[rest.len()], true) {
        let (member, after) = class(rest).or_else(|| range(rest))?;
        members.push(member);
        if let Some(after) = after.strip_prefix(']') {
            return Some((Element::Set { inverted, members }, after));
        }
        rest = after;
    }
    None
}

fn class(set: &str) -> Option<(Member<'_>, &str)> {
    let set = set.strip_prefix("[:")?;
    let (name, after) = set.split_at(set.find(|c: char| !c.is_ascii_alphabetic())?);
    Some((Member::Class(name), after.strip_prefix(":]")?))
}

fn range(set: &str) -> Option<(Member<'_>, &str)> {
    let (low, after) = literal(set)?;
    let (high, after) = match after.strip_prefix('-') {
        Some(end) if !end.starts_with(']') => literal(end)?,
        _ => (low, after),
    };
    Some((Member::Range(low, high), after))
}

fn in_class(class: &str, c: char) -> bool {
    match class {
        "alnum" => c.is_alphanumeric(),
        "alpha" => c.is_alphabetic(),
        "blank" => c == ' ' || c == '\t',
        "cntrl" => c.is_control(),
        "digit" => c.is_ascii_digit(),
        "graph" => !c.is_control() && !c.is_whitespace(),
        "lower" => c.is_lowercase(),
        "print" => !c.is_control(),
        "punct" => c.is_ascii_punctuation(),
        "space" => c.is_whitespace(),
        "upper" => c.is_uppercase(),
        "xdigit" => c.is_ascii_hexdigit(),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_behave_as_fnmatch() {
        for (pattern, text, expected) in [
            ("svc:/*ssh*", "svc:/network/ssh:default", true),
            ("a**b", "a/x/b", true),
            ("a?c", "a\u{e9}c", true),
            ("a?c", "ac", false),
            ("[^a-c]", "d", true),
            ("[!a-c]", "b", false),
            ("[]x]", "]", true),
            ("[a-]", "-", true),
            ("[[:digit:]x]y", "7y", true),
            ("a\\*", "a*", true),
            ("a\\*", "ab", false),
            ("a[", "a[", true),
            ("*", "", true),
            ("", "a", false),
        ] {
            assert_eq!(glob_matches(pattern, text), expected, "{pattern} on {text}");
        }
    }

    #[test]
    fn many_stars_do_not_blow_up() {
        assert!(!glob_matches(&("a*".repeat(200) + "b"), &"a".repeat(500)));
    }

    #[test]
    fn long_patterns_of_every_shape_are_read_once() {
        let text = "[".repeat(250);
        for piece in ["[", "[[:", "[[:a", "[!", "[\\]", "[a-", "*?", "[[:a:]"] {
            let pattern = format!("*{}", piece.repeat(100_000));
            assert!(!glob_matches(&pattern, &text), "{piece}");
        }
        assert!(glob_matches(&"*".repeat(100_000), &text));
        assert!(glob_matches(&format!("*[{}[]", "a".repeat(100_000)), &text));
    }

    #[test]
    fn a_match_carries_on_past_each_word_of_bits() {
        for length in [62, 63, 64, 65, 128, 200] {
            let pattern = format!("?{}*b", "a".repeat(length));
            let text = |count| format!("\u{e9}{}cb", "a".repeat(count));
            assert!(glob_matches(&pattern, &text(length)), "{length}");
            assert!(!glob_matches(&pattern, &text(length - 1)), "{length}");
        }
        assert!(glob_matches("[[:a:]", "[a"));
    }
}
