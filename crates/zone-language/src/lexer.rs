//! Text to words, and the quoting that keeps a value one word.
//!
//! A command ends at a newline or `;`. A bare word ends at a blank or one of `" ; = [ ] ( )`, and
//! inside brackets at a comma too. Double quotes have no escapes. A backslash is an ordinary
//! character unless it ends a line, which it then joins to the next.

use std::borrow::Cow;

use sundog_text::is_pasted_blank;

fn is_blank(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r') || is_pasted_blank(c)
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Token {
    pub(crate) text: String,
    pub(crate) class: Class,
    /// The byte offset of its first character.
    pub(crate) start: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Word,
    Quoted,
    /// A quoted value whose line ended first.
    Unclosed,
    Mark(char),
}

impl AsRef<str> for Token {
    fn as_ref(&self) -> &str {
        &self.text
    }
}

pub(crate) struct Lexed {
    /// The tokens of each command. There is always a last one, and any may be empty.
    pub(crate) commands: Vec<Vec<Token>>,
    pub(crate) ends_in_comment: bool,
}

/// Whether `text` goes on in the next line.
pub fn continues(text: &str) -> bool {
    let last_line = text.rsplit('\n').next().unwrap_or_default();
    last_line.trim_end_matches(is_blank).ends_with('\\')
        && !(last_line.contains('#') && lex(text).ends_in_comment)
}

pub(crate) fn lex(text: &str) -> Lexed {
    let (mut commands, mut tokens) = (Vec::new(), Vec::<Token>::new());
    let mut ends_in_comment = false;
    let mut depth = 0usize;
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let after = &rest[first.len_utf8()..];
        let mut push = |class, text| tokens.push(Token { text, class, start });
        rest = match first {
            _ if is_blank(first) => after,
            '\\' if let Some(next_line) = joined(rest) => next_line,
            '\n' | ';' => {
                commands.push(std::mem::take(&mut tokens));
                depth = 0;
                after
            }
            '"' => {
                let (value, rest) = take_until(after, |c| c == '"' || c == '\n');
                let closed = rest.strip_prefix('"');
                push(closed.map_or(Class::Unclosed, |_| Class::Quoted), value);
                closed.unwrap_or(rest)
            }
            _ if is_mark(first, depth) => {
                depth += usize::from(matches!(first, '[' | '('));
                depth = depth.saturating_sub(matches!(first, ']' | ')').into());
                push(Class::Mark(first), first.to_string());
                after
            }
            '#' if depth == 0 && tokens.last().is_none_or(|it| it.class != Class::Mark('=')) => {
                let next_line = rest.find('\n').map(|end| &rest[end..]);
                ends_in_comment = next_line.is_none();
                next_line.unwrap_or_default()
            }
            _ => {
                // Exports of release 0.1 leave a value with a no-break space in it unquoted.
                let is_value = tokens.last().is_some_and(|it| it.class == Class::Mark('='));
                let ends = |c| ends_word(c, depth) && !(is_value && is_pasted_blank(c));
                let (mut text, rest) = take_until(rest, ends);
                text.truncate(text.trim_end_matches(is_pasted_blank).len());
                let class = Class::Word;
                tokens.push(Token { text, class, start });
                rest
            }
        };
    }
    commands.push(tokens);
    Lexed {
        commands,
        ends_in_comment,
    }
}

fn is_mark(c: char, depth: usize) -> bool {
    matches!(c, '=' | '[' | ']' | '(' | ')') || (c == ',' && depth > 0)
}

fn ends_word(c: char, depth: usize) -> bool {
    is_blank(c) || matches!(c, '\n' | ';' | '"') || is_mark(c, depth)
}

/// The next line, if `text` starts with the backslash that ends this one.
fn joined(text: &str) -> Option<&str> {
    let rest = text.strip_prefix('\\')?.trim_start_matches(is_blank);
    rest.strip_prefix('\n')
}

/// The text before the first `end`, across joined lines. Their indentation is not part of it.
fn take_until(mut text: &str, end: impl Fn(char) -> bool) -> (String, &str) {
    let mut taken = String::new();
    while let Some(c) = text.chars().next().filter(|c| !end(*c)) {
        text = match joined(text) {
            Some(line) if taken.ends_with(',') || !end(' ') => line.trim_start_matches(is_blank),
            Some(line) => line,
            None => {
                taken.push(c);
                &text[c.len_utf8()..]
            }
        };
    }
    (taken, text)
}

/// `value` as one word, at the top level or inside brackets.
pub(crate) fn quote(value: &str, in_brackets: bool) -> Cow<'_, str> {
    let splits = value.contains(|c| ends_word(c, in_brackets.into()));
    if splits || value.is_empty() || value.starts_with('#') || value.ends_with('\\') {
        return Cow::Owned(format!("\"{value}\""));
    }
    Cow::Borrowed(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Words joined by `|`, commands by `/`.
    fn words(text: &str) -> String {
        let command =
            |tokens: &Vec<Token>| Vec::from_iter(tokens.iter().map(Token::as_ref)).join("|");
        Vec::from_iter(lex(text).commands.iter().map(command)).join("/")
    }

    #[test]
    fn commas_split_only_inside_brackets() {
        assert_eq!(
            words("set a = x,y;add b [x, \"y,z\"]"),
            "set|a|=|x,y/add|b|[|x|,|y,z|]"
        );
    }

    #[test]
    fn a_comment_starts_only_where_no_value_is_awaited() {
        assert_eq!(
            words("# a; b\nset v=#1 # c; d\nset v=a#b"),
            "/set|v|=|#1/set|v|=|a#b"
        );
    }

    #[test]
    fn a_backslash_joins_lines_and_is_otherwise_ordinary() {
        assert_eq!(
            words("a \\ \n  b,\\\n  c \"d \\\n  e\" f\\g"),
            "a|b,c|d e|f\\g"
        );
        assert!(continues("set v=\"a # \\") && continues("a \\ "));
        assert!(!continues("# a \\") && !continues("set v=\"a\\\""));
    }

    #[test]
    fn a_pasted_blank_is_a_blank_except_within_a_value() {
        assert_eq!(
            words("\u{a0}set\u{a0}v\u{a0}=\u{a0}a\u{a0}b\u{200b};end\u{a0}"),
            "set|v|=|a\u{a0}b/end"
        );
    }
}
