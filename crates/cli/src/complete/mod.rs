//! The engine behind the Tab key of bash, zsh and fish.
//!
//! The scripts in completions/ know nothing of any command. They run `COMMAND --complete LINE`, with
//! the text up to the cursor. That is followed through the command's own definition to the argument
//! that is being typed. Options, subcommands, fixed choices and files are known from the definition,
//! and the command's [`Completer`] supplies the rest.
//!
//! The reply is a line for each way to go on: the whole word, a blank if that finishes it, a tab and
//! a description. An empty line asks the shell for file names. bash replaces only the end of a word,
//! after its last `:` or `=`, and does no quoting; so it passes that end as a further argument, and
//! gets just the text to put in its place.

mod context;
mod words;

use std::fmt::Display;

use clap::Command;

pub use context::CompletionContext;

/// Gives what the argument at the cursor could be. Offers that do not continue its word are dropped, and an error
/// merely offers nothing.
pub type Completer = fn(&CompletionContext) -> anyhow::Result<Vec<Offer>>;

/// One way to complete an argument.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Offer {
    /// The name of any file.
    Files,
    /// This text.
    Text {
        /// It ends in a blank if nothing more belongs in the word.
        text: String,
        /// What it means, in a few words.
        about: String,
    },
}

impl Offer {
    /// A whole word.
    pub fn word(word: impl Display) -> Offer {
        Offer::described(word, "")
    }

    /// A whole word, with what it means.
    pub fn described(word: impl Display, about: impl Display) -> Offer {
        let (text, about) = (format!("{word} "), about.to_string());
        Offer::Text { text, about }
    }

    /// The start of a word, unless it ends in a blank.
    pub fn start(text: impl Display) -> Offer {
        let (text, about) = (text.to_string(), String::new());
        Offer::Text { text, about }
    }

    /// Each of `words`, whole.
    pub fn words(words: impl IntoIterator<Item = impl Display>) -> Vec<Offer> {
        words.into_iter().map(Offer::word).collect()
    }
}

/// The ways to write an FMRI that suit what has been typed: in full, or by each abbreviation.
pub fn spellings<'a>(fmri: &'a str, word: &str) -> impl Iterator<Item = &'a str> {
    let in_full = word.is_empty() || word.starts_with("svc");
    let tails = fmri.match_indices('/').map(|(slash, _)| &fmri[slash + 1..]);
    let tails = tails.take(if word.is_empty() { 0 } else { usize::MAX });
    in_full.then_some(fmri).into_iter().chain(tails)
}

/// The reply to `--complete LINE [END]`.
pub(crate) fn reply(
    mut command: Command,
    completer: Completer,
    line: &str,
    end: Option<&str>,
) -> String {
    command.build();
    let typed = words::split(line);
    let (context, mut offers) = CompletionContext::find(&command, &typed.finished, &typed.last);
    if !context.argument.is_empty() {
        offers.extend(completer(&context).unwrap_or_default());
    }
    offers.sort();
    offers.dedup();
    let before = &typed.last[..typed.last.len() - context.word.len()];
    let kept = end.map(|end| {
        words::split(line.strip_suffix(end).unwrap_or(line))
            .last
            .len()
    });
    let line = |offer: &Offer| match offer {
        Offer::Files => Some("\n".to_owned()),
        Offer::Text { text, .. }
            if !text.starts_with(&context.word) || text.contains(char::is_control) =>
        {
            None
        }
        Offer::Text { text, about } => {
            let whole = format!("{before}{text}");
            Some(match kept {
                Some(kept) => format!("{}\n", words::for_bash(whole.get(kept..)?, typed.quoted)),
                None => format!("{whole}\t{}\n", about.replace(char::is_control, " ")),
            })
        }
    };
    offers.iter().filter_map(line).collect()
}

#[cfg(test)]
mod tests {
    use clap::{Arg, ArgAction, ValueHint};

    use super::*;

    fn replied(line: &str, end: Option<&str>) -> String {
        let command = crate::command("x").subcommand(
            Command::new("go").about("Go").args([
                Arg::new("all")
                    .short('a')
                    .action(ArgAction::SetTrue)
                    .help("All"),
                Arg::new("hue")
                    .short('h')
                    .long("hue")
                    .value_delimiter(',')
                    .value_parser(["red", "tan"]),
                Arg::new("file").short('f').value_hint(ValueHint::FilePath),
                Arg::new("secret").long("hush").hide(true),
                Arg::new("first"),
                Arg::new("rest").num_args(1..).trailing_var_arg(true),
            ]),
        );
        let completer: Completer = |context| {
            Ok(match &*context.argument {
                "first" => Offer::words(["a:b c", "a:$d", "bell\x07"]),
                "rest" => Offer::words([format!("-{}", context.values("rest").count())]),
                _ => Vec::new(),
            })
        };
        reply(command, completer, line, end)
    }

    #[test]
    fn the_definition_is_followed_as_getopt_would() {
        for (line, expected) in [
            ("x g", "go \tGo\n"),
            ("x go --hu", "--hue \t\n"),
            ("x go -ah t", "tan \t\n"),
            ("x go -ahred,t", "-ahred,tan \t\n"),
            ("x go --hue=r", "--hue=red \t\n"),
            ("x go -f ", "\n"),
            ("x go -h red 'a:b", "a:b c \t\n"),
            ("x go b", ""),
            ("x go one two -a -", "-2 \t\n"),
            ("x help g", "go \tGo\n"),
            ("x go -\u{e9}\u{e9}", ""),
            ("x absent ", ""),
        ] {
            assert_eq!(replied(line, None), expected, "{line}");
        }
    }

    #[test]
    fn bash_gets_the_end_of_the_word_quoted() {
        assert_eq!(replied("x go a:", Some("")), "\\$d \nb\\ c \n");
        assert_eq!(replied(r"x go a\:b\ ", Some(r"a\:b\ ")), "a:b\\ c \n");
        assert_eq!(replied("x go 'a:b", Some("a:b")), "a:b c\n");
    }
}
