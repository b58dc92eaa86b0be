//! What an exec string means.

use std::ffi::CString;

use smf_model::{
    Entity, ExecToken, GroupName, InstanceFmri, PropertyName, exec_tokens, shell_escape,
};
use sundog_linux::{Program, Signal};

use super::quoting::quoted;

/// The values of a property, and whether they are protected from being read.
pub(super) type Lookup<'a> =
    dyn Fn(Option<&Entity>, &GroupName, &PropertyName) -> Option<(Vec<String>, bool)> + 'a;

/// An exec string, understood.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Exec {
    /// `:true`.
    Nothing,
    /// `:kill`, or with `method_only`, `:kill_process`.
    Kill { signal: Signal, method_only: bool },
    Command {
        text: String,
        /// As it may be logged, with protected values left as their tokens.
        shown: String,
        /// About values that the shell may change.
        warnings: Vec<String>,
    },
}

impl Exec {
    pub(super) fn read(
        exec: &str,
        fmri: &InstanceFmri,
        method: &str,
        lookup: &Lookup<'_>,
    ) -> Result<Exec, String> {
        let words: Vec<&str> = exec.split_whitespace().collect();
        match words.as_slice() {
            [] => Err("its exec string is empty".into()),
            [":true"] => Ok(Exec::Nothing),
            [token @ (":kill" | ":kill_process"), rest @ ..] => {
                let signal = match rest {
                    [] => Signal::TERM,
                    [option] if option.starts_with('-') => option[1..].parse()?,
                    _ => return Err(format!("{token} takes one signal, as in {token} -HUP")),
                };
                Ok(Exec::Kill {
                    signal,
                    method_only: *token == ":kill_process",
                })
            }
            _ => expand(exec.trim_start(), fmri, method, lookup)
                .map_err(|why| format!("could not expand method tokens in \"{exec}\": {why}")),
        }
    }
}

/// Whether an exec string is one of those that start no process.
pub(super) fn is_built_in(exec: &str) -> bool {
    let words = Vec::from_iter(exec.split_whitespace().take(2));
    matches!(words[..], [":true"] | [":kill" | ":kill_process", ..])
}

fn expand(
    exec: &str,
    fmri: &InstanceFmri,
    method: &str,
    lookup: &Lookup<'_>,
) -> Result<Exec, String> {
    let (mut text, mut shown, mut warnings) = (String::new(), String::new(), Vec::new());
    for token in exec_tokens(exec) {
        let (value, stand_in) = match token? {
            ExecToken::Property(token) => {
                let (group, name) = (&token.group, &token.name);
                let (values, secret) = lookup(token.entity.as_ref(), group, name)
                    .ok_or_else(|| format!("there is no property {group}/{name}"))?;
                warnings.extend(token.warning(&values));
                let value = match token.is_quoted {
                    true => quoted(&text, &values, token.separator),
                    false => Vec::from_iter(values.iter().map(|it| shell_escape(it)))
                        .join(token.separator),
                };
                (value, secret.then_some(token.written))
            }
            token => (name_of(&token, fmri, method)?.to_owned(), None),
        };
        shown.push_str(stand_in.unwrap_or(&value));
        text.push_str(&value);
    }
    Ok(Exec::Command {
        text,
        shown,
        warnings,
    })
}

/// What a token other than a property's stands for.
fn name_of<'a>(
    token: &ExecToken<'a>,
    fmri: &'a InstanceFmri,
    method: &'a str,
) -> Result<&'a str, String> {
    Ok(match token {
        ExecToken::Text(plain) => plain,
        ExecToken::Restarter => "svc.startd",
        ExecToken::Method => method,
        ExecToken::Service => fmri.service_name(),
        ExecToken::Instance => fmri.name(),
        ExecToken::Fmri => fmri.as_str(),
        _ => return Err("a property cannot be named here".into()),
    })
}

/// The name of an environment file, with `%i` and the like expanded.
pub(super) fn expand_path(path: &str, fmri: &InstanceFmri, method: &str) -> Result<String, String> {
    let pieces = exec_tokens(path).map(|token| name_of(&token?, fmri, method));
    (pieces.collect::<Result<_, _>>())
        .map_err(|why| format!("could not expand environment_file \"{path}\": {why}"))
}

/// The first word of a command, if it is a plain absolute path.
fn program_path(command: &str) -> Option<&str> {
    command
        .split([' ', '\t'])
        .next()
        .filter(|word| word.starts_with('/') && is_plain(word))
}

fn is_plain(text: &str) -> bool {
    text.bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b" \t/._-+=:,@%".contains(&byte))
}

/// The command as it follows the `exec` that we put before it. No shell can exec its own `exec`.
pub(super) fn without_exec(command: &str) -> &str {
    command
        .strip_prefix("exec ")
        .map_or(command, str::trim_start)
}

/// The ways to run a command, best first. One that holds nothing for a shell to do is tried without
/// one; the shell can still run a script that names no interpreter.
pub(crate) fn programs(command: &str) -> Vec<Program> {
    let command = without_exec(command);
    let program = |words: Vec<&str>| {
        let arguments: Vec<CString> = words
            .into_iter()
            .map(CString::new)
            .collect::<Result<_, _>>()
            .ok()?;
        Some(Program {
            path: arguments.first()?.clone(),
            arguments,
        })
    };
    let direct = program_path(command)
        .filter(|_| is_plain(command))
        .and_then(|_| program(command.split_whitespace().collect()));
    direct
        .into_iter()
        .chain(program(vec!["/bin/sh", "-c", &format!("exec {command}")]))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(exec: &str) -> Result<Exec, String> {
        let lookup = |entity: Option<&Entity>, group: &GroupName, name: &PropertyName| {
            let values: &[&str] = match (entity.map(Entity::as_str), group.as_str(), name.as_str())
            {
                (None, "application", "list") => &["a b", "c"],
                (None, "config", "empty") => &[""],
                (None, "secret", "word") => &["hunter2"],
                (Some("svc:/other"), "g", "p") => &["far"],
                _ => return None,
            };
            Some((
                values.iter().map(|value| value.to_string()).collect(),
                group.as_str() == "secret",
            ))
        };
        Exec::read(exec, &InstanceFmri::fixed("site/web:one"), "start", &lookup)
    }

    fn command(text: &str, shown: &str) -> Result<Exec, String> {
        Ok(Exec::Command {
            text: text.into(),
            shown: shown.into(),
            warnings: Vec::new(),
        })
    }

    #[test]
    fn tokens_expand() {
        for (exec, text) in [
            (
                "x %% %r %m %s %i %f",
                "x % svc.startd start site/web one svc:/site/web:one",
            ),
            ("x %{list} %{list,} %{list:}", "x a\\ b c a\\ b,c a\\ b:c"),
            (
                "x [%{config/empty}] %{svc:/other/:properties/g/p}",
                "x [] far",
            ),
        ] {
            assert_eq!(read(exec), command(text, text));
        }
    }

    #[test]
    fn a_protected_value_is_not_shown() {
        assert_eq!(
            read("x -p %{secret/word} %i"),
            command("x -p hunter2 one", "x -p %{secret/word} one")
        );
    }

    #[test]
    fn bad_tokens_are_named() {
        for (exec, why) in [
            ("date +%Y", "%Y is no token"),
            ("x %", "% is no token"),
            ("x %{list", "not closed"),
            ("x %{a/b}", "no property a/b"),
            (":kill -NOPE", "unknown signal \"NOPE\""),
            (":kill HUP", "takes one signal"),
        ] {
            assert!(read(exec).unwrap_err().contains(why), "{exec}");
        }
        assert_eq!(
            read(":kill -hup"),
            Ok(Exec::Kill {
                signal: Signal::HUP,
                method_only: false
            })
        );
    }

    #[test]
    fn only_plain_commands_skip_the_shell() {
        assert_eq!(programs("exec x $A"), programs("x $A"));
        assert_eq!(
            programs("/bin/x --a=b  c")[0].arguments,
            [c"/bin/x", c"--a=b", c"c"].map(CString::from)
        );
        for command in [
            "x a",
            "/bin/x $A",
            "/bin/x a*",
            "/bin/x &",
            "/bin/x 'a'",
            "/bin/x ~",
            "/bin/x\nb",
        ] {
            assert_eq!(programs(command).len(), 1, "{command}");
        }
    }
}
