//! A language's subcommands as one table, for parsing, help and completion.

use sundog_text::{closest, pasted_option};

/// Every subcommand of a language. `A` is whatever the language dispatches on.
#[derive(Debug)]
pub struct Table<A: 'static>(pub &'static [Subcommand<A>]);

/// One subcommand.
#[derive(Debug)]
pub struct Subcommand<A> {
    /// The word that starts it.
    pub name: &'static str,
    /// What the language does for it.
    pub action: A,
    /// Each way to write it, name included.
    pub synopses: &'static [&'static str],
    /// Its options.
    pub flags: &'static [Flag],
    /// A one-line summary, then optionally a newline and more lines.
    pub help: &'static str,
}

/// One option of a subcommand.
#[derive(Debug)]
pub struct Flag {
    /// As it is typed: `-F` or `--json`.
    pub name: &'static str,
    /// What its argument is called, if it takes one.
    pub value: Option<&'static str>,
    /// What it does, in one line.
    pub help: &'static str,
}

/// The options that a subcommand was given.
#[derive(Debug, Default)]
pub struct Flags(Vec<(&'static str, Option<String>)>);

/// Why a subcommand's options were refused.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FlagError {
    /// The subcommand has no such option.
    #[error("illegal option {0}")]
    Unknown(String),
    /// The option's argument is missing.
    #[error("option {0} requires an argument")]
    MissingValue(&'static str),
    /// The option was given an argument and takes none.
    #[error("option {0} takes no argument")]
    UnwantedValue(&'static str),
}

impl Flag {
    /// An option without an argument.
    pub const fn switch(name: &'static str, help: &'static str) -> Flag {
        let value = None;
        Flag { name, value, help }
    }

    /// An option with an argument called `value`.
    pub const fn valued(name: &'static str, value: &'static str, help: &'static str) -> Flag {
        let value = Some(value);
        Flag { name, value, help }
    }

    /// The option with its argument's name: `-t TEMPLATE`.
    pub fn synopsis(&self) -> String {
        match self.value {
            Some(value) => format!("{} {value}", self.name),
            None => self.name.to_owned(),
        }
    }
}

impl Flags {
    /// Whether the option, named as in `-F`, was given.
    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(given, _)| *given == name)
    }

    /// The option's last argument.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.values(name).last()
    }

    /// The arguments of each use of the option.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        let uses = self.0.iter().filter(move |(given, _)| *given == name);
        uses.filter_map(|(_, value)| value.as_deref())
    }
}

impl<A> Table<A> {
    /// The subcommand called `name`.
    pub fn find(&self, name: &str) -> Option<&'static Subcommand<A>> {
        self.0.iter().find(|subcommand| subcommand.name == name)
    }

    /// The name that `typed` most likely misspells.
    pub fn closest(&self, typed: &str) -> Option<&'static str> {
        closest(typed, self.0.iter().map(|subcommand| subcommand.name))
    }

    /// Every name, as a candidate for completion.
    pub fn candidates(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|entry| format!("{} ", entry.name))
    }

    /// A line for each subcommand: its name and summary.
    pub fn overview(&self) -> String {
        let row = |entry: &Subcommand<A>| (entry.name.to_owned(), entry.summary());
        columns(self.0.iter().map(row).collect())
    }
}

impl<A> Subcommand<A> {
    /// The first line of the help.
    pub fn summary(&self) -> &'static str {
        self.help.lines().next().unwrap_or_default()
    }

    /// The synopses, behind `usage: `, a line each.
    pub fn usage(&self) -> String {
        format!("usage: {}\n", self.synopses.join("\n       "))
    }

    /// The usage, the help and the options: what `help NAME` prints.
    pub fn manual(&self) -> String {
        let mut text = format!("{}\n{}\n", self.usage(), self.help);
        if !self.flags.is_empty() {
            let row = |flag: &Flag| (flag.synopsis(), flag.help);
            text.push('\n');
            text.push_str(&columns(self.flags.iter().map(row).collect()));
        }
        text
    }

    /// Every option, as a candidate for completion.
    pub fn flag_candidates(&self) -> impl Iterator<Item = String> {
        self.flags.iter().map(|flag| format!("{} ", flag.name))
    }

    /// Splits the words after the subcommand's name into options and operands, as getopt does:
    /// `-Fb`, `-tNAME`, `--long=VALUE`; the options end at `--` or the first operand.
    pub fn parse<'w, W: AsRef<str>>(&self, words: &'w [W]) -> Result<(Flags, &'w [W]), FlagError> {
        let mut flags = Flags::default();
        let mut rest = words.iter();
        while let Some(word) = rest.as_slice().first().map(W::as_ref) {
            if self.is_pasted_option(word) {
                return Err(FlagError::Unknown(word.to_owned()));
            }
            if word.len() < 2 || !word.starts_with('-') {
                break;
            }
            rest.next();
            if word == "--" {
                break;
            }
            for (flag, attached) in self.flags_in(word)? {
                let value = match (flag.value, attached) {
                    (None, None) => None,
                    (None, Some(_)) => return Err(FlagError::UnwantedValue(flag.name)),
                    (Some(_), _) => {
                        let value = attached.or_else(|| rest.next().map(W::as_ref));
                        Some(value.ok_or(FlagError::MissingValue(flag.name))?.to_owned())
                    }
                };
                flags.0.push((flag.name, value));
            }
        }
        Ok((flags, rest.as_slice()))
    }

    /// Whether `word` is one of the options, but for a dash in place of its hyphens.
    fn is_pasted_option(&self, word: &str) -> bool {
        pasted_option(word).is_some_and(|meant| {
            let name = meant.trim_start_matches('-');
            (["-", "--"].iter()).any(|hyphens| self.flags_in(&format!("{hyphens}{name}")).is_ok())
        })
    }

    /// The options in one word, each with the argument that is part of the word.
    fn flags_in<'w>(&self, word: &'w str) -> Result<Vec<(&Flag, Option<&'w str>)>, FlagError> {
        let flag = |name: &str| {
            let found = self.flags.iter().find(|flag| flag.name == name);
            found.ok_or_else(|| FlagError::Unknown(name.to_owned()))
        };
        if word.starts_with("--") {
            return Ok(vec![match word.split_once('=') {
                Some((name, value)) => (flag(name)?, Some(value)),
                None => (flag(word)?, None),
            }]);
        }
        let mut found = Vec::new();
        let mut letters = word[1..].chars();
        while let Some(letter) = letters.next() {
            let flag = flag(&format!("-{letter}"))?;
            if flag.value.is_some() && !letters.as_str().is_empty() {
                found.push((flag, Some(letters.as_str())));
                break;
            }
            found.push((flag, None));
        }
        Ok(found)
    }
}

fn columns(rows: Vec<(String, &str)>) -> String {
    let width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let line = |(name, help): &(String, &str)| format!("  {name:width$}  {help}\n");
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const CREATE: Subcommand<()> = Subcommand {
        name: "create",
        action: (),
        synopses: &["create [-F] [-t TEMPLATE]", "create --json"],
        flags: &[
            Flag::switch("-F", "Force"),
            Flag::valued("-t", "TEMPLATE", "Copy"),
            Flag::switch("--json", "JSON"),
        ],
        help: "Begin\nAt length.",
    };

    #[test]
    fn options_follow_getopt() {
        for words in [&["-Ft", "a", "x"][..], &["-ta", "-F", "--", "x"]] {
            let (flags, operands) = CREATE.parse(words).unwrap();
            assert!(flags.has("-F") && !flags.has("--json"));
            assert_eq!((flags.value("-t"), operands), (Some("a"), &["x"][..]));
        }
        assert_eq!(CREATE.parse(&["-", "-F"]).unwrap().1, ["-", "-F"]);
    }

    #[test]
    fn bad_options_are_named() {
        let refusal = |word: &str| CREATE.parse(&[word]).unwrap_err().to_string();
        assert_eq!(refusal("-F\u{e9}"), "illegal option -\u{e9}");
        assert_eq!(refusal("-Ft"), "option -t requires an argument");
        assert_eq!(refusal("--json=1"), "option --json takes no argument");
    }

    #[test]
    fn the_manual_lines_up() {
        assert_eq!(
            CREATE.manual(),
            "usage: create [-F] [-t TEMPLATE]\n       create --json\n\nBegin\nAt length.\n\n  \
             -F           Force\n  -t TEMPLATE  Copy\n  --json       JSON\n"
        );
    }
}
