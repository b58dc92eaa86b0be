//! From tokens to a [`Command`] that has the right shape for its subcommand.

use smf_model::ValueType;
use sundog_shell::{Flags, Subcommand};

use super::lexer::{Kind, Token, commands, lex};
use super::{Mechanism, SUBCOMMANDS, Syntax, Verb};
use crate::error::{Error, Result, guess};

/// A subcommand with its options and operands.
#[derive(Debug)]
pub struct Command {
    pub(crate) subcommand: &'static Subcommand<Syntax>,
    pub(crate) flags: Flags,
    /// Without the first, if `-G` stands in for it. Those of `setprop` end in its values.
    pub(crate) operands: Vec<String>,
    /// What `TYPE:` or `-T` says.
    pub(crate) kind: Option<ValueType>,
    pub(crate) redirect: Option<String>,
    /// Where it starts in the text, from 1.
    pub(crate) line: usize,
}

impl Command {
    /// The name of its subcommand.
    pub fn name(&self) -> &'static str {
        self.subcommand.name
    }

    /// Its operands, without quotes. Those of `setprop GROUP/NAME` are that name and the values.
    pub fn operands(&self) -> &[String] {
        &self.operands
    }

    pub(crate) fn wants_json(&self) -> bool {
        self.flags.has("--json")
    }

    pub(crate) fn verb(&self) -> Verb {
        self.subcommand.action.verb
    }

    pub(crate) fn operand(&self) -> Option<&str> {
        self.operands.first().map(String::as_str)
    }

    /// The operands after the name of a group or property, however that was given.
    pub(crate) fn after_name(&self) -> &[String] {
        let named = usize::from(!self.flags.has("-G"));
        self.operands.get(named..).unwrap_or_default()
    }

    /// Refuses two options that cannot go together.
    pub(crate) fn exclusive(&self, one: &str, other: &str) -> Result<()> {
        if self.flags.has(one) && self.flags.has(other) {
            let message = format!("Options {one} and {other} cannot be used together.");
            return Err(Error::usage(message, self.subcommand));
        }
        Ok(())
    }
}

/// Whether `text` ends inside a string or a list.
pub(crate) fn is_unfinished(text: &str) -> bool {
    let (tokens, rest) = lex(text);
    !rest.is_empty() || commands(tokens).1
}

/// Every command in `text`, or its syntax error. A string that is never closed spoils them all.
pub fn parse(text: &str) -> Vec<Result<Command>> {
    let (mut counted, mut line) = (0, 1);
    let mut line_at = |offset| {
        line += text[counted..offset].matches('\n').count();
        counted = offset;
        line
    };
    let (tokens, rest) = lex(text);
    if !rest.is_empty() {
        let error = Error::syntax("Syntax error. A string has no closing quote.");
        return vec![Err(error.at_line(line_at(text.len() - rest.len())))];
    }
    let parse_one = |tokens: Vec<Token>| {
        let line = line_at(tokens[0].start);
        command(&tokens, line).map_err(|error| error.at_line(line))
    };
    commands(tokens).0.into_iter().map(parse_one).collect()
}

pub(crate) fn subcommand(name: &str) -> Result<&'static Subcommand<Syntax>> {
    SUBCOMMANDS.find(name).ok_or_else(|| {
        let names = SUBCOMMANDS.0.iter().map(|subcommand| subcommand.name);
        Error::syntax(format!("Unknown command \"{name}\".")).with_guess(guess(name, names))
    })
}

fn command(tokens: &[Token], line: usize) -> Result<Command> {
    let subcommand = subcommand(&tokens[0].text)?;
    let Syntax {
        verb,
        operands: (fewest, most),
        prints,
    } = subcommand.action;
    let malformed = || Error::usage("Syntax error.", subcommand);
    let (words, redirect) = match &tokens[1..] {
        [words @ .., mark, file] if prints && mark.kind == Kind::Redirect && file.is_text() => {
            (words, Some(file.text.clone()))
        }
        words => (words, None),
    };
    let words = match verb {
        Verb::SetProperty | Verb::AddValue => words.to_vec(),
        _ => join_touching(words),
    };
    let (flags, operands) = options(subcommand, &words)?;
    let by_option = flags.has("-G");
    let (kind, operands) = match verb {
        Verb::SetProperty | Verb::AddValue if by_option => {
            let kind = flags.value("-T").map(value_type).transpose()?;
            (kind, list(operands).unwrap_or(operands).iter().collect())
        }
        Verb::SetProperty | Verb::AddValue => assignment(verb, operands)?.ok_or_else(malformed)?,
        _ => (None, operands.iter().collect::<Vec<_>>()),
    };
    let lone_option = !by_option && (flags.has("-P") || flags.has("-T"));
    let counted = (fewest..=most).contains(&(operands.len() + usize::from(by_option)));
    if lone_option || !counted || !operands.iter().all(|token| token.is_text()) {
        return Err(malformed());
    }
    let operands: Vec<String> = operands.into_iter().map(|it| it.text.clone()).collect();
    if verb == Verb::SetNotification {
        operands[1..]
            .iter()
            .try_for_each(|uri| uri.parse::<Mechanism>().map(drop))?;
    }
    Ok(Command {
        subcommand,
        flags,
        operands,
        kind,
        redirect,
        line,
    })
}

/// Joins words, strings and `=` signs that touch, as in `mailto:root?subject="a b"`.
fn join_touching(tokens: &[Token]) -> Vec<Token> {
    let joinable = |token: &Token| token.is_text() || token.kind == Kind::Equals;
    let mut joined: Vec<Token> = Vec::new();
    for token in tokens {
        match joined.last_mut() {
            Some(last) if token.touches && joinable(last) && joinable(token) => {
                last.text.push_str(&token.text);
                last.kind = Kind::Word;
            }
            _ => joined.push(token.clone()),
        }
    }
    joined
}

/// Splits off the options. A string or a negative number is never one.
fn options<'t>(
    subcommand: &Subcommand<Syntax>,
    words: &'t [Token],
) -> Result<(Flags, &'t [Token])> {
    let takes_value = |word: &Token| {
        (subcommand.flags.iter()).any(|it| it.name == word.text && it.value.is_some())
    };
    let is_literal = |word: &Token| {
        let is_quoted = word.kind == Kind::Quoted;
        match word.text.strip_prefix('-') {
            Some(rest) => is_quoted || rest.starts_with(|it: char| it.is_ascii_digit()),
            None => is_quoted && sundog_text::pasted_option(&word.text).is_some(),
        }
    };
    let literal = (0..words.len())
        .find(|&at| is_literal(&words[at]) && !words[..at].last().is_some_and(takes_value));
    let end = literal.unwrap_or(words.len());
    let (flags, operands) = (subcommand.parse(&words[..end]))
        .map_err(|error| Error::usage(format!("{}: {error}", subcommand.name), subcommand))?;
    Ok((flags, &words[end - operands.len()..]))
}

fn value_type(name: &str) -> Result<ValueType> {
    let name = name.strip_suffix(':').unwrap_or(name);
    name.parse().map_err(|_| {
        let known = Vec::from_iter(ValueType::ALL.iter().map(|kind| kind.as_str())).join(", ");
        Error::syntax(format!("Unknown type \"{name}\"."))
            .with_hint(format!("The types are {known}."))
    })
}

/// What is between the parentheses.
fn list(tokens: &[Token]) -> Option<&[Token]> {
    match tokens {
        [open, items @ .., close] if (open.kind, close.kind) == (Kind::Open, Kind::Close) => {
            Some(items)
        }
        _ => None,
    }
}

type Assignment<'t> = (Option<ValueType>, Vec<&'t Token>);

/// The type, and the name followed by the values, of `NAME = [TYPE:] VALUES` or, for
/// `addpropvalue`, `NAME [TYPE:] VALUE`.
fn assignment(verb: Verb, tokens: &[Token]) -> Result<Option<Assignment<'_>>> {
    let (name, rest) = match (verb, tokens) {
        (Verb::SetProperty, [name, equals, rest @ ..]) if equals.kind == Kind::Equals => {
            (name, rest)
        }
        (Verb::AddValue, [name, rest @ ..]) => (name, rest),
        _ => return Ok(None),
    };
    let (kind, rest) = match rest {
        [kind]
            if kind.kind == Kind::Word
                && kind.text.ends_with(':')
                && value_type(&kind.text).is_ok() =>
        {
            (value_type(&kind.text).ok(), &[][..])
        }
        [kind, values @ ..]
            if kind.kind == Kind::Word && (values.len() == 1 || list(values).is_some()) =>
        {
            if !kind.text.ends_with(':') && values.len() == 1 {
                let hint = "A type ends in a colon, and a value with blanks goes in double quotes.";
                return Err(
                    Error::syntax(format!("Unknown type \"{}\".", kind.text)).with_hint(hint)
                );
            }
            (Some(value_type(&kind.text)?), values)
        }
        _ => (None, rest),
    };
    let values = list(rest).or(Some(rest).filter(|values| values.len() <= 1));
    Ok(values.map(|values| (kind, [name].into_iter().chain(values).collect())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        match parse(text).remove(0) {
            Ok(command) => format!(
                "{} {:?}",
                command.kind.map_or("-", ValueType::as_str),
                command.operands
            ),
            Err(fault) => fault.to_string(),
        }
    }

    #[test]
    fn assignments_have_many_shapes() {
        for (text, meaning) in [
            ("setprop a/b=c", r#"- ["a/b", "c"]"#),
            ("setprop a/b =", r#"- ["a/b"]"#),
            ("setprop a/b = astring:x", r#"- ["a/b", "astring:x"]"#),
            ("setprop a/b = astring:\"x y\"", r#"astring ["a/b", "x y"]"#),
            ("setprop a/b = \"count:\"", r#"- ["a/b", "count:"]"#),
            ("setprop a/b = count: (1\n 2)", r#"count ["a/b", "1", "2"]"#),
            (
                "setprop -G a -P b -T integer -5 -6",
                r#"integer ["-5", "-6"]"#,
            ),
            ("addpropvalue a/b host: h", r#"host ["a/b", "h"]"#),
            ("setenv A -Dx=y", r#"- ["A", "-Dx=y"]"#),
            ("setprop a/b = a b", "Unknown type \"a\"."),
            ("setprop a/b = astring: a b", "Syntax error."),
            ("setprop a/b = (a", "Syntax error."),
            ("setprop a/b = a > f", "Syntax error."),
            ("listprop -P p", "Syntax error."),
        ] {
            assert_eq!(read(text), meaning, "{text}");
        }
    }
}
