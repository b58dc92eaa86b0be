//! Words to statements.

use std::collections::BTreeMap;
use std::path::PathBuf;

use sundog_shell::{Flags, Subcommand};
use zone_config::{ConfigSource, Edit, GLOBAL, Item, Selector};

use crate::lexer::{Class, Token, lex};
use crate::{GRAMMAR, Keyword};

/// One subcommand, with its options and operands. Each `force` is its `-F`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(
    missing_docs,
    reason = "each is named for its subcommand, and each field for its option"
)]
#[non_exhaustive]
pub enum Statement {
    /// `add`, `cancel`, `clear`, `end`, `remove`, `select` or `set`.
    Edit {
        edit: Edit,
        force: bool,
    },
    #[non_exhaustive]
    Commit {
        /// `-n`: in live mode, only say what would be done.
        dry_run: bool,
        /// `-q`: in live mode, say nothing.
        quiet: bool,
    },
    #[non_exhaustive]
    Create {
        source: ConfigSource,
        force: bool,
    },
    #[non_exhaustive]
    Delete {
        force: bool,
    },
    #[non_exhaustive]
    Diff,
    Exit {
        force: bool,
    },
    #[non_exhaustive]
    Export {
        reimport: bool,
        file: Option<PathBuf>,
    },
    Help(Option<String>),
    Info(Info),
    /// `reload` or `revert`, as `name` says.
    Reload {
        name: &'static str,
        force: bool,
    },
    #[non_exhaustive]
    Verify {
        verbose: bool,
    },
}

/// What `info` is asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Info {
    /// The part of the current scope to show.
    pub subject: Subject,
    /// `-a`.
    pub all: bool,
    /// `-i` or `-I`.
    pub identifiers: Option<bool>,
    /// `--json`.
    pub json: bool,
}

/// A part of the current scope.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    /// All of it.
    Scope,
    /// The property of this name.
    Property(String),
    /// Some resources of this type.
    Resources(String, Selector),
}

/// Why text is not a command.
#[derive(Debug, thiserror::Error)]
#[error("{problem}\n{}", .usage.trim_end())]
pub struct SyntaxError {
    pub(crate) problem: String,
    pub(crate) usage: String,
}

/// The statements in `text`. Each is parsed by itself, so those before an error can still be run.
pub fn statements(text: &str) -> impl Iterator<Item = Result<Statement, SyntaxError>> + use<> {
    lex(text).commands.into_iter().filter_map(|tokens| {
        let (name, rest) = tokens.split_first()?;
        let name = if name.text == "?" { "help" } else { &name.text };
        let Some(subcommand) = GRAMMAR.find(name) else {
            let guess = GRAMMAR
                .closest(name)
                .map(|it| format!("; did you mean {it}?"));
            return Some(Err(SyntaxError {
                problem: format!(
                    "syntax error at '{name}': no such subcommand{}",
                    guess.unwrap_or_default()
                ),
                usage: "Use 'help' to list the subcommands.".to_owned(),
            }));
        };
        Some(command(subcommand, rest).map_err(|problem| SyntaxError {
            problem,
            usage: subcommand.usage(),
        }))
    })
}

/// Whether `name` is a resource type in any scope; no property has such a name.
pub(crate) fn is_resource(name: &str) -> bool {
    let mut types = GLOBAL.descendants().into_iter();
    types.any(|kind| kind.name == name && !kind.is_global())
}

fn command(subcommand: &Subcommand<Keyword>, tokens: &[Token]) -> Result<Statement, String> {
    if let Some(open) = tokens.iter().find(|it| it.class == Class::Unclosed) {
        return Err(format!(
            "syntax error at '\"{}': the quote is not closed",
            open.text
        ));
    }
    let name = subcommand.name;
    // The options that go only with an archive would otherwise be reported as merely unknown.
    let given = |flag| tokens.iter().any(|token| token.text == flag);
    if subcommand.action == Keyword::Create && given("-a") && (given("-z") || given("-x")) {
        return Err(zone_config::Error::Archive.to_string());
    }
    let (flags, operands) =
        (subcommand.parse(tokens)).map_err(|error| format!("{name}: {error}"))?;
    let mut words = Words(operands);
    let force = flags.has("-F");
    let edit = |edit| Statement::Edit { edit, force };
    let command = match subcommand.action {
        Keyword::Add => edit(words.addition()?),
        Keyword::Cancel => edit(Edit::Cancel),
        Keyword::Clear => edit(Edit::Set(words.word("a property")?, Vec::new())),
        Keyword::Commit => Statement::Commit {
            dry_run: flags.has("-n"),
            quiet: flags.has("-q"),
        },
        Keyword::Create => Statement::Create {
            source: source(&flags)?,
            force,
        },
        Keyword::Delete => Statement::Delete { force },
        Keyword::Diff => Statement::Diff,
        Keyword::End => edit(Edit::End),
        Keyword::Exit => Statement::Exit { force },
        Keyword::Export => Statement::Export {
            reimport: flags.has("-r"),
            file: flags.value("-f").map(PathBuf::from),
        },
        Keyword::Help => Statement::Help(words.word("a topic").ok()),
        Keyword::Info => Statement::Info(info(&flags, words.subject()?)?),
        Keyword::Reload => Statement::Reload { name, force },
        Keyword::Remove => edit(words.removal()?),
        Keyword::Select => edit(Edit::Select(
            words.word("a resource type")?,
            words.selector()?,
        )),
        Keyword::Set => edit(
            words
                .assignment()
                .map(|(name, value)| Edit::Set(name, value))?,
        ),
        Keyword::Verify => Statement::Verify {
            verbose: flags.has("-v"),
        },
    };
    match (&command, words.0) {
        (_, []) => Ok(command),
        (Statement::Edit { edit: Edit::Set(name, value) | Edit::Append(name, value), .. }, _) if !value.is_empty() => {
            Err(words.expected(&format!("one value for {name}; put double quotes around one that has a blank or any of ; = [ ] ( )")))
        }
        _ => Err(words.expected("the end of the command")),
    }
}

fn source(flags: &Flags) -> Result<ConfigSource, String> {
    match (flags.has("-b"), flags.value("-t"), flags.value("-a")) {
        (false, None, None) => Ok(ConfigSource::Default),
        (true, None, None) => Ok(ConfigSource::Blank),
        (false, Some(template), None) => Ok(ConfigSource::Template(template.to_owned())),
        (false, None, Some(path)) => Ok(ConfigSource::Detached(path.into())),
        _ => Err("create: -a, -b and -t are mutually exclusive".to_owned()),
    }
}

fn info(flags: &Flags, subject: Subject) -> Result<Info, String> {
    let (with, without, json) = (flags.has("-i"), flags.has("-I"), flags.has("--json"));
    if with && without {
        return Err("info: -i and -I are mutually exclusive".to_owned());
    }
    Ok(Info {
        subject,
        all: flags.has("-a"),
        identifiers: (with || without).then_some(with),
        json,
    })
}

/// The tokens of a command that are still to be read.
struct Words<'a>(&'a [Token]);

impl Words<'_> {
    fn addition(&mut self) -> Result<Edit, String> {
        let name = self.word("a resource type or a property")?;
        if self.0.is_empty() || is_resource(&name) {
            return Ok(Edit::Add(name));
        }
        self.take('=');
        Ok(Edit::Append(name, self.value()?))
    }

    fn removal(&mut self) -> Result<Edit, String> {
        let name = self.word("a resource type or a property")?;
        let has_filter = matches!(self.0, [key, mark, ..] if key.class == Class::Word && mark.class == Class::Mark('='));
        if self.0.is_empty() || has_filter || is_resource(&name) {
            return Ok(Edit::Remove(name, self.selector()?));
        }
        self.take('=');
        Ok(Edit::Subtract(name, self.value()?))
    }

    fn subject(&mut self) -> Result<Subject, String> {
        match self.word("") {
            Ok(name) if is_resource(&name) || !self.0.is_empty() => {
                Ok(Subject::Resources(name, self.selector()?))
            }
            Ok(name) => Ok(Subject::Property(name)),
            Err(_) => Ok(Subject::Scope),
        }
    }

    fn selector(&mut self) -> Result<Selector, String> {
        if let [only] = self.0
            && let Ok(identifier) = only.text.parse()
        {
            self.0 = &[];
            return Ok(Selector::Identifier(identifier));
        }
        let mut pairs = Vec::new();
        while !self.0.is_empty() {
            pairs.push(self.assignment()?);
        }
        Ok(Selector::Having(pairs))
    }

    fn assignment(&mut self) -> Result<(String, Vec<Item>), String> {
        let name = self.word("a property")?;
        if !self.take('=') {
            return Err(self.expected(&format!("'=' after {name}")));
        }
        let value = if self.0.is_empty() {
            vec!["".into()]
        } else {
            self.value()?
        };
        Ok((name, value))
    }

    fn value(&mut self) -> Result<Vec<Item>, String> {
        if self.take('[') {
            return self.list(']', Words::item);
        }
        // Salt writes a list in parentheses.
        if !self.at_fields() && self.take('(') {
            return self.list(')', Words::item);
        }
        Ok(vec![self.item()?])
    }

    fn at_fields(&self) -> bool {
        matches!(self.0, [open, _, mark, ..] if open.class == Class::Mark('(') && mark.class == Class::Mark('='))
    }

    fn item(&mut self) -> Result<Item, String> {
        if !self.take('(') {
            return self.word("a value").map(Item::Text);
        }
        let mut fields = BTreeMap::new();
        for (key, value) in self.list(')', Words::field)? {
            if fields.insert(key.clone(), value).is_some() {
                return Err(format!("syntax error at '{key}': the field is given twice"));
            }
        }
        Ok(Item::Fields(fields))
    }

    fn field(&mut self) -> Result<(String, String), String> {
        let key = self.word("a field")?;
        self.require('=')?;
        Ok((key, self.word("a value")?))
    }

    /// The elements between commas, up to and including `close`.
    fn list<T>(
        &mut self,
        close: char,
        element: fn(&mut Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        let mut elements = Vec::new();
        while !self.take(close) {
            if !elements.is_empty() && !self.take(',') {
                return Err(self.expected(&format!("',' or '{close}'")));
            }
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    fn word(&mut self, what: &str) -> Result<String, String> {
        match self.0 {
            [first, rest @ ..] if !matches!(first.class, Class::Mark(_)) => {
                self.0 = rest;
                Ok(first.text.clone())
            }
            _ => Err(self.expected(what)),
        }
    }

    fn take(&mut self, mark: char) -> bool {
        let found = self
            .0
            .first()
            .is_some_and(|it| it.class == Class::Mark(mark));
        self.0 = &self.0[found.into()..];
        found
    }

    fn require(&mut self, mark: char) -> Result<(), String> {
        let found = self.take(mark).then_some(());
        found.ok_or_else(|| self.expected(&format!("'{mark}'")))
    }

    fn expected(&self, what: &str) -> String {
        match self.0.first() {
            Some(token) => format!("syntax error at '{}': expected {what}", token.text),
            None => format!("syntax error at the end of the command: expected {what}"),
        }
    }
}
