//! Exec strings that will not do what they seem to.

use smf_model::{ExecToken, Group, Groups, PropertyToken, exec_tokens};
use sundog_linux::Signal;

use crate::Severity;
use crate::restarter::{Has, is_method};

pub(crate) fn fault(exec: &str, has: Has<'_>) -> Option<(Severity, String)> {
    let mut words = exec.split_whitespace();
    let unrunnable = match (words.next(), words.next(), words.next()) {
        (None, ..) => "it is empty; write :true to do nothing".to_owned(),
        (Some(":true" | ":kill" | ":kill_process"), None, _) => return None,
        (Some(token @ (":kill" | ":kill_process")), Some(option), more) => {
            match option.strip_prefix('-').filter(|_| more.is_none()) {
                Some(signal) => signal.parse::<Signal>().err()?,
                None => format!("{token} takes one signal, as in {token} -HUP"),
            }
        }
        _ => match doubt(exec, has) {
            Ok(doubt) => return Some((Severity::Doubtful, doubt?)),
            Err(why) => why,
        },
    };
    Some((Severity::Invalid, unrunnable))
}

/// The `%{...}` tokens of an entity's methods whose values the shell may change: each with its method
/// and the warning.
pub fn unprotected_tokens(groups: &Groups) -> Vec<(&Group, PropertyToken<'_>, String)> {
    let mut found = Vec::new();
    for method in (groups.0.iter()).filter(|it| is_method(it.name.as_str(), &it.kind)) {
        for token in exec_tokens(method.text("exec").unwrap_or_default()) {
            if let Ok(ExecToken::Property(token @ PropertyToken { entity: None, .. })) = token
                && let Some(property) = groups.property(token.group.as_str(), token.name.as_str())
                && let Some(warning) = token.warning(&property.values)
            {
                found.push((method, token, warning));
            }
        }
    }
    found
}

/// What is doubtful about a command. It is an error if its tokens cannot be expanded.
fn doubt(exec: &str, has: Has<'_>) -> Result<Option<String>, String> {
    let (mut command, mut missing) = (String::new(), None);
    for token in exec_tokens(exec) {
        match token? {
            ExecToken::Text(text) => command.push_str(text),
            // The restarter's own group exists only at run time.
            ExecToken::Property(PropertyToken {
                entity: None,
                group,
                name,
                ..
            }) if group.as_str() != "restarter" && !has(&group, &name) => {
                missing.get_or_insert(format!("there is no property {group}/{name} to expand"));
            }
            // What a token expands to is escaped for the shell.
            _ => command.push('_'),
        }
    }
    let command = command.trim();
    let command = command
        .strip_prefix("exec ")
        .map_or(command, str::trim_start);
    let consequence = match (assigned_variable(command), final_separator(command)) {
        (Some(name), _) => format!("{name}=... is taken for the name of a program"),
        (_, Some(separator)) => format!("nothing after {separator} is reached"),
        (None, None) => return Ok(missing),
    };
    Ok(Some(format!(
        "it runs as \"exec STRING\", so {consequence}; write /bin/sh -c '...'"
    )))
}

/// The variable that a command starts by setting.
fn assigned_variable(command: &str) -> Option<&str> {
    let rest = command.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
    let name = &command[..command.len() - rest.len()];
    (rest.starts_with('=') && !name.is_empty()).then_some(name)
}

/// The separator between a first command that replaces the shell and the others.
fn final_separator(command: &str) -> Option<&'static str> {
    // With nothing but redirections, `exec` returns.
    if (command.trim_start_matches(|c: char| c.is_ascii_digit())).starts_with(['<', '>']) {
        return None;
    }
    let mut closers = Vec::new();
    let (mut rest, mut previous) = (command.as_bytes(), b' ');
    while let [byte, after @ ..] = rest {
        rest = after;
        let separator = match (*byte, closers.last().copied()) {
            (byte, Some(closer)) if byte == closer => closers.pop().and(None),
            (_, Some(b'\'')) => None,
            (b'\\', _) => {
                rest = rest.get(1..)?;
                None
            }
            (b'(' | b'{' | b'`' | b'"' | b'\'', within) => {
                closers.extend(closer_of(*byte, previous, within));
                None
            }
            (_, Some(_)) => None,
            (b'&' | b'|', None) if matches!(previous, b'<' | b'>') => None,
            (b'&', None) if rest.starts_with(b"&") => Some("\"&&\""),
            (b'|', None) if rest.starts_with(b"|") => Some("\"||\""),
            (b';', None) => Some("\";\""),
            (b'\n', None) => Some("the first line"),
            // A background job or a pipeline replaces only a subshell, and a here-document has lines.
            (b'&' | b'|', None) => return None,
            (b'<', None) if previous == b'<' => return None,
            (b'#', None) if previous.is_ascii_whitespace() => {
                rest = &rest[rest.iter().position(|it| *it == b'\n')?..];
                None
            }
            _ => None,
        };
        if separator.is_some() {
            let mut lines = rest.split(|it| *it == b'\n').map(<[u8]>::trim_ascii);
            return separator.filter(|_| lines.any(|it| !it.is_empty() && !it.starts_with(b"#")));
        }
        previous = *byte;
    }
    None
}

/// What ends the quotation or substitution that `byte` opens, if it opens one.
fn closer_of(byte: u8, previous: u8, within: Option<u8>) -> Option<u8> {
    let is_quoted = within == Some(b'"');
    match byte {
        b'(' if previous == b'$' || !is_quoted => Some(b')'),
        b'{' if previous == b'$' => Some(b'}'),
        b'\'' if !is_quoted => Some(byte),
        b'`' | b'"' => Some(byte),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    fn found(exec: &str) -> Option<(Severity, String)> {
        fault(exec, &|group, _| group.as_str() == "config")
    }

    /// In each, `echo LAST` is meant to run.
    #[test]
    fn the_shell_agrees_on_what_is_never_reached() {
        for command in [
            "true; echo LAST",
            "true && echo LAST",
            "false || echo LAST",
            "true\necho LAST",
            "true # it's so\necho LAST",
            "true 2>&1; echo LAST",
            "true \"it's\" 'a\\'; echo LAST",
            "true $(true; true) ${A:-;}; echo LAST",
            "A=b echo LAST",
            "sh -c 'true; echo LAST'",
            "sh -c \"true && echo LAST\"",
            "echo \\; LAST",
            "echo \"$(echo \";\"; echo LAST)\"",
            "echo `true; echo LAST`",
            "echo LAST;",
            "echo LAST; # done\n",
            "echo LAST # a; b",
            "echo a=b LAST",
            "true & true; echo LAST",
            "true | true; echo LAST",
            "2>&1; echo LAST",
            "cat <<END\nLAST\nEND",
        ] {
            let script = format!("exec {command}");
            let output = Command::new("/bin/sh")
                .args(["-c", &script])
                .output()
                .unwrap();
            let is_reached = String::from_utf8_lossy(&output.stdout).contains("LAST");
            let expected = (!is_reached).then_some(Severity::Doubtful);
            assert_eq!(found(command).map(|it| it.0), expected, "{command}");
        }
    }

    #[test]
    fn bad_tokens_are_named() {
        for (exec, severity, why) in [
            (
                "date +%F",
                Severity::Invalid,
                "%F is no token; write %% for %",
            ),
            ("x %{config/a", Severity::Invalid, "not closed"),
            (" ", Severity::Invalid, "empty"),
            (":kill -NOPE", Severity::Invalid, "unknown signal"),
            (":kill HUP", Severity::Invalid, "takes one signal"),
            ("x %{confg/a}", Severity::Doubtful, "no property confg/a"),
        ] {
            let (found, text) = found(exec).unwrap();
            assert!(found == severity && text.contains(why), "{exec}: {text}");
        }
        for exec in [
            ":kill -hup",
            "date +%%F %i %{config/a;b,} %{restarter/contract} %{svc:/a/:properties/b/c}",
        ] {
            assert_eq!(found(exec), None);
        }
    }
}
