//! The subcommands that change groups and properties.

use anyhow::{Result, bail};
use smf_model::Entity;
use smf_repository::{Edit, Error, Item, View};

use crate::failure::{guess, guessed, hinted};
use crate::grammar::Call;
use crate::session::Session;
use crate::table::Verb;

impl Session {
    /// Adds the next step, or a guess at what was meant, to a refusal.
    pub(crate) fn explain(&mut self, entity: &Entity, call: &Call, error: Error) -> anyhow::Error {
        let typed = match (&error, call.property()) {
            (Error::NoSuchGroup(group), _) => group.to_string(),
            (Error::NoSuchProperty(group, name), _) => format!("{group}/{name}"),
            (Error::TypeRequired, Ok((group, name))) => format!("{group}/{name}"),
            (Error::MayBeRunning(instance), _) => {
                let hint = format!("Disable it first: svcadm disable -s {instance}");
                return hinted(error, hint);
            }
            _ => return error.into(),
        };
        let known = self.read(entity, View::Current).unwrap_or_default();
        let meant = guess(&typed, known.groups.paths());
        if error != Error::TypeRequired {
            return guessed(error, meant);
        }
        let advice = match meant {
            Some(meant) => format!("Did you mean \"{meant}\"?"),
            None => "To make it, put a type such as astring: before the value.".to_owned(),
        };
        hinted(error, format!("There is no property {typed}. {advice}"))
    }

    pub(crate) fn add_group(&mut self, call: &Call) -> Result<()> {
        let entity = self.scope.writable()?;
        let (kind, persistent) = match call.after_name() {
            [kind] => (kind, true),
            [kind, flags] if flags == "P" => (kind, false),
            [kind, flags] if flags == "p" => (kind, true),
            _ => bail!("Invalid property group flags; the only one is P, for non-persistent."),
        };
        let (name, kind) = (call.group()?, kind.clone());
        self.edit(
            call,
            &entity,
            [Edit::AddGroup {
                name,
                kind,
                persistent,
            }],
        )
    }

    pub(crate) fn delete_item(&mut self, call: &Call) -> Result<()> {
        let entity = self.scope.writable()?;
        let path = call.group()?;
        let edit = match (call.item_by_option()?, path.as_property()) {
            (Some(Item::Property(group, name)), _) => Edit::DeleteProperty(group, name),
            (None, Some((group, name))) if call.verb() == Verb::DeleteProperty => {
                let own = self.read(&entity, View::Own)?.groups;
                let is_property = own.property(group.as_str(), name.as_str()).is_some();
                match is_property || own.group(path.as_str()).is_none() {
                    true => Edit::DeleteProperty(group, name),
                    false => Edit::DeleteGroup(path),
                }
            }
            _ => Edit::DeleteGroup(path),
        };
        self.edit(call, &entity, [edit])
    }

    pub(crate) fn change_values(&mut self, call: &Call) -> Result<()> {
        let entity = self.scope.writable()?;
        let ((group, name), kind) = (call.property()?, call.kind);
        let edit = match (call.verb(), call.after_name()) {
            (Verb::AddValue, [value]) => Edit::AddValue {
                group,
                name,
                kind,
                value: value.clone(),
            },
            (Verb::DeleteValues, [pattern]) => Edit::DeleteValues {
                group,
                name,
                pattern: pattern.clone(),
            },
            (_, values) => Edit::Set {
                group,
                name,
                kind,
                values: values.to_vec(),
            },
        };
        self.edit(call, &entity, [edit])
    }
}
