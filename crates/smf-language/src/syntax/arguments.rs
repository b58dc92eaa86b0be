//! From the program's arguments to the text of a command.
//!
//! Scripts rely on the arguments being joined and read afresh, as in `'"a b"'`, and people expect
//! the shell's own quotes to do, as in `astring: "a b"`. So the joined text is tried first, and
//! then more and more of the last arguments are taken just as they are.

use std::path::Path;

use smf_model::ValueType;

use super::grammar::parse;
use super::lexer::{Kind, lex, quote_if_needed};

/// The text of the one command that a program's arguments mean, whether they are quoted for svccfg
/// or only for the shell. No argument can become a second command.
pub fn join_arguments(arguments: &[&str]) -> String {
    let joined = arguments.join(" ");
    if arguments.len() == 1 {
        return joined;
    }
    // No value may become a second command, or lose its end to a comment.
    let is_one_command = |text: &String| {
        matches!(parse(text)[..], [Ok(_)]) && !lex(text).0.iter().any(|it| it.kind == Kind::Comment)
    };
    let first_literal = (1..arguments.len()).find(|&at| is_surely_literal(arguments, at));
    let most = first_literal.unwrap_or(arguments.len());
    // A name and its options come within the first few arguments; past them only values are left.
    let splits = [most].into_iter().chain((1..most.min(16)).rev());
    let found = splits
        .map(|split| text(arguments, split))
        .find(is_one_command);
    found.unwrap_or_else(|| match parse(&joined).len() {
        0 | 1 => joined,
        _ => Vec::from_iter(arguments.iter().map(|it| quote_if_needed(it))).join(" "),
    })
}

/// Whether reading an argument afresh would give a command that is well formed, but is not meant.
fn is_surely_literal(arguments: &[&str], at: usize) -> bool {
    let argument = arguments[at];
    let after_type = arguments[at - 1]
        .strip_suffix(':')
        .is_some_and(|it| it.parse::<ValueType>().is_ok());
    let has = |kind| lex(argument).0.iter().any(|token| token.kind == kind);
    argument == "-G"
        || (has(Kind::Newline) && !has(Kind::Open) && !has(Kind::Quoted))
        || (after_type && (argument.is_empty() || argument.trim() != argument))
        || (matches!(arguments[0], "import" | "apply") && Path::new(argument).exists())
}

/// The arguments before `split` as they are, and each of the rest as one token, unless it is
/// punctuation or is quoted for svccfg already.
fn text(arguments: &[&str], split: usize) -> String {
    let word = |(at, argument): (usize, &&str)| {
        let (tokens, rest) = lex(argument);
        let prepared = match &tokens[..] {
            [] => false,
            [only] => only.kind == Kind::Quoted || matches!(*argument, "=" | "(" | ")" | ">"),
            [first, .., last] => {
                (first.kind, last.kind) == (Kind::Open, Kind::Close)
                    && tokens.iter().any(|it| it.kind == Kind::Quoted)
            }
        };
        match at < split || (prepared && rest.is_empty()) || argument.starts_with('"') {
            true => (*argument).to_owned(),
            false => quote_if_needed(argument).into_owned(),
        }
    };
    arguments
        .iter()
        .enumerate()
        .map(word)
        .collect::<Vec<_>>()
        .join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn values(arguments: &[&str]) -> Vec<String> {
        let mut commands = parse(&join_arguments(arguments));
        assert_eq!(commands.len(), 1);
        commands.remove(0).unwrap().after_name().to_vec()
    }

    #[test]
    fn either_kind_of_quoting_gives_one_value() {
        for value in [
            "a b",
            "a=b",
            "",
            " a",
            "#a",
            "a #b",
            "a\ndelete b",
            "say \"a\"",
            "a > b",
            "5\" disk",
        ] {
            assert_eq!(values(&["setprop", "g/p", "=", "astring:", value]), [value]);
            assert_eq!(values(&["setprop", "-G", "g h", "-P", "p", value]), [value]);
            let quoted = crate::syntax::lexer::quote(value);
            assert_eq!(
                values(&["setprop", "g/p", "=", "astring:", &quoted]),
                [value]
            );
        }
    }

    #[test]
    fn a_slip_in_svccfgs_own_quotes_is_not_taken_for_a_value() {
        for value in ["\"a\" \"b\"", "\"a", "\"a\"\ndelete b"] {
            let text = join_arguments(&["setprop", "g/p", "=", "astring:", value]);
            assert!(matches!(parse(&text)[..], [Err(_)]), "{value}");
        }
    }

    #[test]
    fn clients_split_a_command_anywhere() {
        assert_eq!(values(&["setprop", "g/p = astring: a"]), ["a"]);
        assert_eq!(values(&["setprop", "g/p=", "a b"]), ["a b"]);
        assert_eq!(values(&["setprop", "g/p=", "a\n"]), ["a\n"]);
        assert_eq!(
            values(&["setprop", "", "g/p", "=", "(a", "b", ")"]),
            ["a", "b"]
        );
        assert_eq!(values(&["addpropvalue", "g/p", "astring: a"]), ["a"]);
    }
}
