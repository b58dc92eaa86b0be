//! Adding the next step, or a guess at what was meant, to a refusal.

use smf_model::Entity;
use smf_repository::Error::{
    MayBeRunning, NoSuchGroup, NoSuchProperty, NotAnInstance, TypeRequired,
};
use smf_repository::View;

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
