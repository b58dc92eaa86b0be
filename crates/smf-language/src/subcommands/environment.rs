//! `setenv` and `unsetenv`.
//!
//! A method sees one list of variables: that of its own group, or else that of `method_context`,
//! and in either an instance's before its service's. So a change of one list may hide another, reach
//! further than the selection, or reach nothing. Each of those draws a warning.

use std::collections::BTreeMap;

use smf_model::{Entity, GroupName, Groups};
use smf_repository::{Edit, View};
use sundog_cli::Console;

use crate::error::{Error, Result};
use crate::interpreter::Interpreter;
use crate::query;
use crate::syntax::Command;

const CONTEXT: &str = "method_context";
const LIST: &str = "environment";

/// The variables that a method sees.
struct Environment {
    /// The group that they come from.
    group: String,
    variables: Vec<(String, String)>,
}

impl Environment {
    fn of(groups: &Groups, method: &str) -> Environment {
        let group = groups.property(method, LIST).map_or(CONTEXT, |_| method);
        let entries = groups.group(group).map_or(&[][..], |it| it.values(LIST));
        let pairs = entries.iter().filter_map(|it| it.split_once('='));
        Environment {
            group: group.to_owned(),
            variables: Vec::from_iter(pairs.map(|(name, value)| (name.into(), value.into()))),
        }
    }

    fn get(&self, name: &str) -> Option<&String> {
        let found = self.variables.iter().rfind(|it| it.0 == name);
        found.map(|(_, value)| value)
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().map(|(name, _)| name.as_str())
    }
}

pub(super) fn set_variable(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<()> {
    let (holder, group) = environment_holder(svccfg, command)?;
    let method = Some(group.as_str()).filter(|it| *it != CONTEXT);
    let (variable, value) = (&command.operands[0], command.operands.get(1));
    let copied = match method.zip(value) {
        Some((method, _)) => hidden_by_new_list(svccfg, &holder, method)?,
        None => Vec::new(),
    };
    let settings = copied.iter().map(|(name, value)| (name, Some(value)));
    let edit = |(variable, value): (&String, Option<&String>)| Edit::SetVariable {
        group: group.clone(),
        variable: variable.clone(),
        value: value.cloned(),
    };
    let method = method.unwrap_or("start");
    let before = environments(svccfg, &holder, method)?;
    svccfg.edit(
        command,
        &holder,
        settings.chain([(variable, value)]).map(edit),
    )?;
    if !copied.is_empty() {
        console.warn(format_args!(
                "warning: {holder}: {method}/{LIST} hides {CONTEXT}/{LIST}, so it starts as a copy of that; setenv -s or -i changes {CONTEXT} itself"
            ));
    }
    if value.is_some_and(|value| looks_secret(variable, value))
        && !svccfg
            .read(&holder, View::Current)?
            .protected
            .contains(&group)
    {
        console.warn(format_args!(
            "warning: {holder}: {variable} looks like a secret, and any user can read it with svcprop; \
             put it in a file that only root can read, and name that in {CONTEXT}/environment_file"
        ));
    }
    let selected = svccfg.selection.selected()?;
    for (instance, new) in environments(svccfg, &holder, method)? {
        let Some(old) = before.get(&instance) else {
            continue;
        };
        let mut warn = |what| console.warn(format_args!("warning: {instance}: {what}"));
        let lost = |name: &&str| name != variable && new.get(name).is_none();
        let lost = Vec::from_iter(old.names().filter(lost)).join(", ");
        if !lost.is_empty() {
            let (new, old) = (&new.group, &old.group);
            warn(format!("{new}/{LIST} now hides {lost} of {old}/{LIST}"));
        }
        let is_meant = command.flags.has("-s") || selected.instance().is_none();
        if is_meant || instance == selected {
            if new.get(variable) != value {
                warn(format!(
                    "{variable} is not changed for its method {method}, which reads another list; see svcprop -c -p {}/{LIST} {instance}",
                    new.group
                ));
            }
        } else if old.get(variable) != new.get(variable) {
            warn(format!(
                "{variable} changes here too, since the method {method} is the service's; -i keeps a change to the selected instance"
            ));
        }
    }
    Ok(())
}

/// Whether a variable's name is that of a secret, or its value is a URL with a password.
fn looks_secret(name: &str, value: &str) -> bool {
    const ENDINGS: [&str; 7] = [
        "PASSWORD",
        "PASSWD",
        "PASSPHRASE",
        "SECRET",
        "TOKEN",
        "APIKEY",
        "CREDENTIALS",
    ];
    /// A name that ends so tells where a secret is, or something about it.
    const ABOUT: [&str; 9] = [
        "FILE", "PATH", "DIR", "URL", "ID", "NAME", "TTL", "TIMEOUT", "LENGTH",
    ];
    let name = name.to_ascii_uppercase();
    let words = Vec::from_iter(name.split('_'));
    let is_secret = |word: &&str| ENDINGS.iter().any(|it| word.ends_with(it));
    let is_named = match words[..] {
        [.., last] if ABOUT.contains(&last) => false,
        [.., "PUBLIC", "KEY"] => false,
        [.., "PASS" | "KEY"] | [_, .., "PWD" | "PW"] => true,
        _ => words.iter().any(is_secret),
    };
    let authority = value
        .split_once("://")
        .and_then(|it| it.1.split('/').next());
    let login = authority.and_then(|it| it.rsplit_once('@'));
    (is_named && !value.is_empty()) || login.is_some_and(|it| it.0.contains(':'))
}

/// The variables that a method would lose by getting a list of its own. Protected ones must not
/// be copied.
fn hidden_by_new_list(
    svccfg: &mut Interpreter,
    holder: &Entity,
    method: &str,
) -> Result<Vec<(String, String)>> {
    let reading = svccfg.read(holder, View::Current)?;
    let mut present = Environment::of(&reading.groups, method);
    let is_open = !reading.protected.contains(&GroupName::fixed(CONTEXT));
    let copies = is_open && present.group == CONTEXT;
    (present.variables).retain(|(name, _)| copies && !name.starts_with("SMF_"));
    Ok(present.variables)
}

/// What a method sees in each instance of `holder`, where the user may read that.
fn environments(
    svccfg: &mut Interpreter,
    holder: &Entity,
    method: &str,
) -> Result<BTreeMap<Entity, Environment>> {
    let instances = query::instances(&mut svccfg.client, holder)?;
    let readings = svccfg
        .read_all(&instances, View::Current, false)?
        .into_iter();
    let seen = readings.filter_map(|(instance, reading)| {
        let reading = reading.ok()?;
        let environment = Environment::of(&reading.groups, method);
        let is_withheld = (reading.withheld.iter()).any(|it| it.as_str() == environment.group);
        (!is_withheld).then_some((instance, environment))
    });
    Ok(seen.collect())
}

/// Whose `environment` a `setenv` or an `unsetenv` means.
fn environment_holder(svccfg: &mut Interpreter, command: &Command) -> Result<(Entity, GroupName)> {
    command.exclusive("-i", "-s")?;
    let selected = svccfg.selection.writable()?;
    let service = Entity::from(selected.service());
    let level = match (command.flags.has("-i"), command.flags.has("-s")) {
        (true, _) if selected == service => return Err(smf_repository::Error::NotAnInstance.into()),
        (true, _) => Some(selected.clone()),
        (_, true) => Some(service.clone()),
        _ => None,
    };
    let methods = match (command.flags.value("-m"), &level) {
        (Some(method), _) => vec![method],
        (None, Some(level)) => return Ok((level.clone(), GroupName::fixed("method_context"))),
        (None, None) => vec!["start", "inetd_start"],
    };
    let holders = match level {
        Some(level) => vec![(level, View::Current)],
        None => vec![(selected, View::Own), (service, View::Own)],
    };
    for method in &methods {
        for (holder, view) in &holders {
            match svccfg.read(holder, *view)?.groups.group(method) {
                Some(group) if group.kind == "method" => {
                    return Ok((holder.clone(), group.name.clone()));
                }
                Some(_) => {
                    return Err(Error::refused(format!(
                        "Property group \"{method}\" is not of type \"method\"."
                    )));
                }
                None => {}
            }
        }
    }
    Err(Error::not_found(format!(
        "Couldn't find the method \"{}\".",
        methods[0]
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_told_from_what_is_about_them() {
        for name in [
            "PGPASSWORD",
            "db_pass",
            "API_KEY",
            "SECRET_KEY_BASE",
            "MYSQL_PWD",
        ] {
            assert!(looks_secret(name, "x"), "{name}");
        }
        for name in [
            "PASSWORD_FILE",
            "PWD",
            "KEYMAP",
            "BYPASS",
            "TOKENIZERS",
            "AWS_ACCESS_KEY_ID",
        ] {
            assert!(!looks_secret(name, "x"), "{name}");
        }
        assert!(looks_secret("DATABASE_URL", "postgres://me:word@db/app"));
        assert!(!looks_secret("DATABASE_URL", "postgres://me@db:5432/app"));
    }
}
