//! Adding the next step, or a guess at what was meant, to a refusal; and warning of a change that will surprise.

use smf_model::{Entity, is_shell_active};
use smf_repository::Error::{
    MayBeRunning, NoSuchGroup, NoSuchProperty, NotAnInstance, TypeRequired,
};
use smf_repository::View;
use sundog_cli::Console;

use super::Interpreter;
use crate::error::{Error, ErrorKind, guess};
use crate::query;
use crate::syntax::Command;

impl Interpreter {
    /// Advises on an edit of `entity` that the repository refused.
    pub(super) fn explain(&mut self, entity: &Entity, command: &Command, error: Error) -> Error {
        let ErrorKind::Repository(refusal) = error.kind() else {
            return error;
        };
        let typed = match (refusal, command.property()) {
            (NoSuchGroup(group), _) => group.to_string(),
            (NoSuchProperty(group, name), _) => format!("{group}/{name}"),
            (TypeRequired, Ok((group, name))) => format!("{group}/{name}"),
            (MayBeRunning(instance), _) => {
                let hint = format!("Disable it first: svcadm disable -s {instance}");
                return error.with_hint(hint);
            }
            _ => return error,
        };
        let known = self.read(entity, View::Current).unwrap_or_default();
        let meant = guess(&typed, known.groups.paths());
        if *refusal != TypeRequired {
            return error.with_guess(meant);
        }
        let advice = match meant {
            Some(meant) => format!("Did you mean \"{meant}\"?"),
            None => "To make it, put a type such as astring: before the value.".to_owned(),
        };
        error.with_hint(format!("There is no property {typed}. {advice}"))
    }

    /// Warns if the property that was just set brings together a `%{...}` and a value that it does not protect.
    pub(crate) fn warn_of_tokens(&mut self, command: &Command, console: &mut Console) {
        let (Ok((group, name)), Some(entity)) = (command.property(), self.selection.entity.clone())
        else {
            return;
        };
        let is_exec = name.as_str() == "exec";
        self.batch.execs.take_if(|_| is_exec);
        // Most changes need not be looked into.
        let is_suspect = |it: &String| is_shell_active(it) || (is_exec && it.contains("%{"));
        if !command.after_name().iter().any(is_suspect) {
            return;
        }
        // Reading the entity after each edit of a long script would take quadratic time.
        let may_name = |exec: &String| exec.contains(name.as_str()) || exec.contains(&*name.raw());
        if (self.batch.execs.as_ref())
            .is_some_and(|(of, execs)| *of == entity && !execs.iter().any(may_name))
        {
            return;
        }
        let mut execs = Vec::new();
        let mut entities = query::instances(&mut self.client, &entity).unwrap_or_default();
        entities.insert(0, entity.clone());
        entities.dedup();
        let mut said = Vec::new();
        for (entity, reading) in self
            .read_all(&entities, View::Current, false)
            .into_iter()
            .flatten()
        {
            let groups = reading.map(|it| it.groups).unwrap_or_default();
            execs.extend((groups.0.iter().filter_map(|it| it.text("exec"))).map(str::to_owned));
            for (method, token, warning) in smf_check::unprotected_tokens(&groups) {
                let is_meant = (is_exec && method.name == group)
                    || (token.group == group && token.name == name);
                let warning = format!("{}/exec: {warning}", method.name);
                if is_meant && !said.contains(&warning) {
                    console.warn(format_args!("warning: {entity}: {warning}"));
                    said.push(warning);
                }
            }
        }
        self.batch.execs = self.batch.is_open().then_some((entity, execs));
    }

    /// Names some instances of the selected service, if `error` says that one must be selected.
    pub(super) fn suggest_instances(&mut self, error: Error) -> Error {
        const SHOWN: usize = 5;
        let wants_one = matches!(error.kind(), ErrorKind::Repository(NotAnInstance));
        let Some(service) = self.selection.entity.clone().filter(|_| wants_one) else {
            return error;
        };
        let instances = query::instances(&mut self.client, &service).unwrap_or_default();
        let names = Vec::from_iter(instances.iter().take(SHOWN).map(Entity::as_str)).join(" or ");
        let advice = match instances.len() {
            0 => "it has no instances.".to_owned(),
            1..=SHOWN => format!("select {names}."),
            _ => format!("select an instance, such as {names}."),
        };
        error.with_hint(format!("{service} is a service; {advice}"))
    }
}
