//! The tokens of the command language, and the quoting that reads back as one.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1, take_while};
use nom::character::complete::{anychar, char, none_of};
use nom::combinator::{opt, recognize, value};
use nom::multi::fold_many0;
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};
use sundog_text::is_pasted_blank;

fn is_blank(c: char) -> bool {
    c == ' ' || c == '\t' || is_pasted_blank(c)
}

fn ends_word(c: char) -> bool {
    is_blank(c) || "\n\">=()".contains(c)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    /// `"..."`, in which a backslash protects any character, or `$"..."`, in which `\n`, `\r` and
    /// `\t` are as in C.
    Quoted,
    Equals,
    Open,
    Close,
    Redirect,
    Comment,
    Newline,
}

impl Kind {
    fn leaves_in_list(self, in_list: bool) -> bool {
        self == Kind::Open || (in_list && self != Kind::Close)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Token {
    pub(crate) kind: Kind,
    /// Without quotes and escapes.
    pub(crate) text: String,
    /// Its offset in the input.
    pub(crate) start: usize,
    /// Whether no blank comes before it.
    pub(crate) touches: bool,
}

impl AsRef<str> for Token {
    fn as_ref(&self) -> &str {
        &self.text
    }
}

impl Token {
    pub(crate) fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Word | Kind::Quoted)
    }
}

/// The rest of a string, with its closing quote.
fn string_body<'a>(
    unescape: fn(char) -> char,
) -> impl Parser<&'a str, Output = (Kind, String), Error = nom::error::Error<&'a str>> {
    let character = alt((none_of("\"\\"), preceded(char('\\'), anychar).map(unescape)));
    let text = fold_many0(character, String::new, |mut text, character| {
        text.push(character);
        text
    });
    terminated(text, char('"')).map(|text| (Kind::Quoted, text))
}

fn token(input: &str) -> IResult<&str, (Kind, String)> {
    let control = |letter| match letter {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        other => other,
    };
    let mark = alt((
        value((Kind::Equals, "="), char('=')),
        value((Kind::Open, "("), char('(')),
        value((Kind::Close, ")"), char(')')),
        value((Kind::Redirect, ">"), char('>')),
        value((Kind::Newline, "\n"), char('\n')),
        recognize((char('#'), take_till(|it| it == '\n'))).map(|text| (Kind::Comment, text)),
        take_till1(ends_word).map(|text| (Kind::Word, text)),
    ));
    alt((
        preceded(char('"'), string_body(|same| same)),
        preceded(tag("$\""), string_body(control)),
        mark.map(|(kind, text)| (kind, text.to_owned())),
    ))
    .parse(input)
}

/// The tokens of `text`, and what is left: nothing, or a string that is never closed.
pub(crate) fn lex(text: &str) -> (Vec<Token>, &str) {
    let mut tokens = Vec::new();
    let mut rest = text;
    loop {
        let step = (take_while(is_blank), opt(token)).parse(rest);
        let Ok((after, (blanks, Some((kind, word))))) = step else {
            return (tokens, rest.trim_start_matches(is_blank));
        };
        tokens.push(Token {
            kind,
            text: word,
            start: text.len() - rest.len() + blanks.len(),
            touches: blanks.is_empty(),
        });
        rest = after;
    }
}

/// Splits tokens into commands, without comments. A newline ends one unless a list is open; the
/// flag says whether the last is left open.
pub(crate) fn commands(tokens: Vec<Token>) -> (Vec<Vec<Token>>, bool) {
    let (mut done, mut command, mut in_list) = (Vec::new(), Vec::new(), false);
    for token in tokens {
        match token.kind {
            Kind::Newline if !in_list => done.push(std::mem::take(&mut command)),
            Kind::Newline | Kind::Comment => {}
            kind => {
                in_list = kind.leaves_in_list(in_list);
                command.push(token);
            }
        }
    }
    done.push(command);
    done.retain(|command| !command.is_empty());
    (done, in_list)
}

/// Where the first command of `text` ends. Nothing after it is looked at.
pub(crate) fn command_length(text: &str) -> usize {
    let (mut rest, mut in_list) = (text, false);
    while let Ok((after, (kind, _))) = token(rest.trim_start_matches(is_blank)) {
        if kind == Kind::Newline && !in_list {
            return text.len() - after.len() - 1;
        }
        (rest, in_list) = (after, kind.leaves_in_list(in_list));
    }
    text.len()
}

/// `text` as a string token, which may span lines.
pub(crate) fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// `text` as a string token on one line.
pub(crate) fn quote_on_one_line(text: &str) -> String {
    match text.contains(['\n', '\r']) {
        true => format!("${}", quote(text).replace('\n', "\\n").replace('\r', "\\r")),
        false => quote(text),
    }
}

/// `text` as one operand of a command: itself if it is a plain word, and otherwise in quotes.
pub fn quote_if_needed(text: &str) -> Cow<'_, str> {
    match text.is_empty()
        || text.starts_with('#')
        || text.contains(|it| it == '\r' || ends_word(it))
    {
        true => quote_on_one_line(text).into(),
        false => text.into(),
    }
}

/// Values as `setprop` takes them, each written as a `token`.
pub(crate) fn value_or_list(values: &[String], token: impl Fn(&String) -> String) -> String {
    match values {
        [value] => token(value),
        _ => format!("({})", Vec::from_iter(values.iter().map(token)).join(" ")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn texts(input: &str) -> Vec<String> {
        lex(input).0.into_iter().map(|token| token.text).collect()
    }

    #[test]
    fn punctuation_needs_no_blanks() {
        assert_eq!(
            texts(r#"a/b=astring:("x\"\n"y#)>f"#),
            ["a/b", "=", "astring:", "(", "x\"n", "y#", ")", ">", "f"]
        );
        assert_eq!(texts(r"a\ 'b;"), ["a\\", "'b;"]);
    }

    #[test]
    fn a_pasted_blank_is_a_blank_outside_quotes() {
        assert_eq!(
            texts("\u{feff}\u{a0}a:\u{a0}b\u{200b} \"c\u{a0}d\""),
            ["a:", "b", "c\u{a0}d"]
        );
    }

    #[test]
    fn only_strings_and_lists_span_lines() {
        assert_eq!(lex("a \"b\nc").1, "\"b\nc");
        let (found, open) = commands(lex("a # (\n\nb ( c # )\n d ) \\\ne (").0);
        assert_eq!(found.iter().map(Vec::len).collect::<Vec<_>>(), [1, 6, 2]);
        assert!(open);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), ..ProptestConfig::default() })]

        #[test]
        fn whatever_is_quoted_reads_back(text in "[ \t\n\r\"\\\\#$=()>na\u{e9}\u{a0}]{0,8}") {
            for quoted in [quote(&text), quote_on_one_line(&text), quote_if_needed(&text).into()] {
                prop_assert_eq!(texts(&quoted), std::slice::from_ref(&text));
            }
        }
    }
}
