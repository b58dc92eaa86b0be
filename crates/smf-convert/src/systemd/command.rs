//! From systemd's command lines, which no shell reads, to shell text that passes the same arguments.
//!
//! The text is for a method, so `%` is doubled in it. It quotes only with `"`, so that a script made
//! of it stays readable inside the `'` of `sh -c`.

use smf_model::ValueType;

use super::reason::{Reason, Result};

/// What `%n`, `%i` and the like stand for.
pub(super) struct Specifiers<'a> {
    pub(super) unit: &'a str,
    pub(super) prefix: &'a str,
    pub(super) instance: String,
}

impl Specifiers<'_> {
    fn meaning(&self, letter: Option<char>) -> Result<String> {
        let name = || self.unit.replacen("@.", &format!("@{}.", self.instance), 1);
        let fixed = match letter {
            Some('n') => return Ok(name()),
            Some('N') => return Ok(name().trim_end_matches(".service").to_owned()),
            Some('i') => &self.instance,
            // The capital is the unescaped form, in which - stands for /.
            Some('I') => return Ok(self.instance.replace('-', "/")),
            Some('p') => self.prefix,
            Some('t') => "/run",
            Some('S') => "/var/lib",
            Some('C') => "/var/cache",
            Some('L') => "/var/log",
            Some('E') => "/etc",
            Some('T') => "/tmp",
            Some('V') => "/var/tmp",
            Some(letter) if letter.is_ascii_alphanumeric() => {
                return Err(Reason::new(format!(
                    "the specifier %{letter} has no counterpart"
                )));
            }
            Some('%') | None => "%",
            Some(other) => return Ok(format!("%{other}")),
        };
        Ok(fixed.to_owned())
    }

    pub(super) fn expand(&self, text: &str) -> Result<String> {
        let mut expanded = String::new();
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            match c {
                '%' => expanded += &self.meaning(chars.next())?,
                _ => expanded.push(c),
            }
        }
        Ok(expanded)
    }

    /// The same for a setting with tokens. `%i` is left to the restarter, so that further instances work.
    pub(super) fn for_restarter(&self, text: &str) -> Result<String> {
        let mut expanded = String::new();
        let mut chars = text.chars().peekable();
        while let Some(c) = chars.next() {
            match c {
                '%' if chars.peek() != Some(&'i') => {
                    expanded += &self.meaning(chars.next())?.replace('%', "%%");
                }
                _ => expanded.push(c),
            }
        }
        Ok(expanded)
    }
}

/// Splits text at blanks, and undoes its quotes and backslashes.
pub(super) fn split(text: &str) -> Result<Vec<String>> {
    Ok(tokens(text)?.into_iter().map(|(word, _)| word).collect())
}

/// Each word, and whether it was written without quotes or backslashes.
fn tokens(text: &str) -> Result<Vec<(String, bool)>> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<(String, bool)>, None);
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        if quote.is_none() && c.is_ascii_whitespace() {
            words.extend(word.take());
            continue;
        }
        let (word, bare) = word.get_or_insert((String::new(), true));
        *bare &= !"\\'\"".contains(c);
        match c {
            '\\' => unescape(&mut chars, word)?,
            '\'' | '"' if quote.is_none() => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            _ => word.push(c),
        }
    }
    if let Some(quote) = quote {
        return Err(Reason::new(format!("a {quote} is not closed")));
    }
    words.extend(word);
    Ok(words)
}

/// Appends what a backslash and the text after it stand for.
fn unescape(chars: &mut std::str::Chars, word: &mut String) -> Result<()> {
    let letter = chars.next();
    let mut code = |first: Option<char>, digits, radix, most| {
        let text: String = first.into_iter().chain(chars.take(digits)).collect();
        let code = u32::from_str_radix(&text, radix)
            .ok()
            .filter(|code| *code <= most);
        let fits = |c: &char| ValueType::Astring.parse(&c.to_string()).is_ok();
        code.and_then(char::from_u32)
            .filter(fits)
            .ok_or_else(|| Reason::new(format!("a manifest cannot hold the character {text}")))
    };
    match letter {
        Some('n') => word.push('\n'),
        Some('r') => word.push('\r'),
        Some('t') => word.push('\t'),
        Some('s') => word.push(' '),
        Some('x') => word.push(code(None, 2, 16, 0x7f)?),
        Some('u') => word.push(code(None, 4, 16, u32::MAX)?),
        Some('U') => word.push(code(None, 8, 16, u32::MAX)?),
        Some('0'..='3') => word.push(code(letter, 2, 8, 0x7f)?),
        Some(c @ ('a' | 'b' | 'f' | 'v')) => {
            return Err(Reason::new(format!(
                "a manifest cannot hold the character \\{c}"
            )));
        }
        Some(c @ ('\\' | '\'' | '"' | ';')) => word.push(c),
        _ => word.extend(['\\'].into_iter().chain(letter)),
    }
    Ok(())
}

/// One command of an `Exec` directive.
pub(super) struct Command {
    /// The shell text.
    pub(super) text: String,
    /// Whether its failure is ignored.
    pub(super) may_fail: bool,
    /// Whether it asks to run as root, whatever `User` says.
    pub(super) privileged: bool,
    /// Whether it asks for a name other than its path, which it does not get.
    pub(super) renamed: bool,
}

/// What is known when command lines are translated.
pub(super) struct Translator<'a> {
    pub(super) specifiers: &'a Specifiers<'a>,
    /// Shell text for `$MAINPID`, if that can be known.
    pub(super) main_pid: Option<String>,
}

impl Translator<'_> {
    /// The commands in the value of an `Exec` directive.
    pub(super) fn commands(&self, line: &str) -> Result<Vec<Command>> {
        let tokens = tokens(line)?;
        let commands = tokens.split(|(word, bare)| *bare && word == ";");
        commands
            .filter_map(<[_]>::split_first)
            .map(|((first, _), rest)| self.command(first, rest))
            .collect()
    }

    fn command(&self, first: &str, arguments: &[(String, bool)]) -> Result<Command> {
        let program = first.trim_start_matches(['-', '@', ':', '+', '!']);
        let flags = &first[..first.len() - program.len()];
        if program.is_empty() {
            return Err(Reason::new("it names no program"));
        }
        let renamed = flags.contains('@');
        let mut words = vec![self.word(program, false)?];
        for (argument, _) in arguments.iter().skip(usize::from(renamed)) {
            words.push(self.word(argument, !flags.contains(':'))?);
        }
        Ok(Command {
            text: words.join(" "),
            may_fail: flags.contains('-'),
            privileged: flags.contains(['+', '!']),
            renamed,
        })
    }

    /// One argument. A word that is just `$NAME` is split at blanks; `${NAME}` never is.
    pub(super) fn word(&self, word: &str, variables: bool) -> Result<String> {
        if let Some(name) = word
            .strip_prefix('$')
            .filter(|name| variables && is_variable(name))
        {
            return self.variable(name, word);
        }
        let (mut text, mut rest) = (String::new(), word);
        while let Some(c) = rest.chars().next() {
            rest = &rest[c.len_utf8()..];
            let braced = rest.strip_prefix('{').and_then(|it| it.split_once('}'));
            match (c, braced.filter(|(name, _)| is_variable(name))) {
                ('$', Some((name, after))) if variables => {
                    text += &self.variable(name, &format!("${{{name}}}"))?;
                    rest = after;
                }
                ('$', _) if variables => {
                    text += "\\$";
                    rest = rest.strip_prefix('$').unwrap_or(rest);
                }
                ('%', _) => {
                    let mut after = rest.chars();
                    text += &match after.next() {
                        // Left to the restarter, so that further instances work.
                        Some('i') => "%i".to_owned(),
                        letter => escaped(&self.specifiers.meaning(letter)?),
                    };
                    rest = after.as_str();
                }
                _ => text += &escaped(&c.to_string()),
            }
        }
        let plain = |c: char| c.is_ascii_alphanumeric() || "%+,-./:=@_".contains(c);
        Ok(if !text.is_empty() && text.chars().all(plain) {
            text
        } else {
            format!("\"{text}\"")
        })
    }

    fn variable(&self, name: &str, written: &str) -> Result<String> {
        match name {
            "MAINPID" => self
                .main_pid
                .clone()
                .ok_or_else(|| Reason::new("$MAINPID is not known here")),
            _ => Ok(written.to_owned()),
        }
    }
}

pub(super) fn is_variable(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Literal text, for use between double quotes.
fn escaped(text: &str) -> String {
    let escape = |c| match c {
        '%' => Some('%'),
        '"' | '$' | '`' | '\\' => Some('\\'),
        _ => None,
    };
    text.chars()
        .flat_map(|c| escape(c).into_iter().chain([c]))
        .collect()
}
