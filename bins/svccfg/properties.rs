//! The subcommands that change groups and properties.

use anyhow::{Result, bail};
use smf_model::{Entity, GroupName};
use smf_repository::{Edit, Error, Item, View};

use crate::failure::mistyped;
use crate::grammar::Call;
use crate::session::Session;
use crate::table::Verb;

impl Session {
    /// Adds a guess at what was meant to a refusal that may come of a slip.
    pub(crate) fn explain(&mut self, entity: &Entity, call: &Call, error: Error) -> anyhow::Error {
        let typed = match (&error, call.property()) {
            (Error::NoSuchGroup(group), _) => group.to_string(),
            (Error::NoSuchProperty(group, name), _) => format!("{group}/{name}"),
            (Error::TypeRequired, Ok((group, name))) => format!("{group}/{name}"),
            _ => return error.into(),
        };
        let known = self.read(entity, View::Current).unwrap_or_default();
        mistyped(error, &typed, known.groups.paths())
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

    pub(crate) fn set_variable(&mut self, call: &Call) -> Result<()> {
        let (entity, group) = self.environment_holder(call)?;
        let (variable, value) = (call.operands[0].clone(), call.operands.get(1).cloned());
        self.edit(
            call,
            &entity,
            [Edit::SetVariable {
                group,
                variable,
                value,
            }],
        )
    }

    /// Whose `environment` a `setenv` or an `unsetenv` means.
    fn environment_holder(&mut self, call: &Call) -> Result<(Entity, GroupName)> {
        call.exclusive("-i", "-s")?;
        let selected = self.scope.writable()?;
        let service = Entity::from(selected.service());
        let level = match (call.flags.has("-i"), call.flags.has("-s")) {
            (true, _) if selected == service => bail!(Error::NotAnInstance),
            (true, _) => Some(selected.clone()),
            (_, true) => Some(service.clone()),
            _ => None,
        };
        let methods = match (call.flags.value("-m"), &level) {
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
                match self.read(holder, *view)?.groups.group(method) {
                    Some(group) if group.kind == "method" => {
                        return Ok((holder.clone(), group.name.clone()));
                    }
                    Some(_) => bail!("Property group \"{method}\" is not of type \"method\"."),
                    None => {}
                }
            }
        }
        bail!("Couldn't find the method \"{}\".", methods[0])
    }
}
