//! `addpg`, `delpg`, `setprop`, `delprop`, `addpropvalue` and `delpropvalue`.

use smf_repository::{Edit, Item, View};

use crate::error::{Error, Result};
use crate::interpreter::Interpreter;
use crate::syntax::{Command, Verb};

pub(super) fn add_group(svccfg: &mut Interpreter, command: &Command) -> Result<()> {
    let entity = svccfg.selection.writable()?;
    let (kind, persistent) = match command.after_name() {
        [kind] => (kind, true),
        [kind, flags] if flags == "P" => (kind, false),
        [kind, flags] if flags == "p" => (kind, true),
        _ => {
            return Err(Error::syntax(
                "Invalid property group flags; the only one is P, for non-persistent.",
            ));
        }
    };
    let (name, kind) = (command.group()?, kind.clone());
    svccfg.edit(
        command,
        &entity,
        [Edit::AddGroup {
            name,
            kind,
            persistent,
        }],
    )
}

pub(super) fn delete_item(svccfg: &mut Interpreter, command: &Command) -> Result<()> {
    let entity = svccfg.selection.writable()?;
    let path = command.group()?;
    let edit = match (command.item_by_option()?, path.as_property()) {
        (Some(Item::Property(group, name)), _) => Edit::DeleteProperty(group, name),
        (None, Some((group, name))) if command.verb() == Verb::DeleteProperty => {
            let own = svccfg.read(&entity, View::Own)?.groups;
            let is_property = own.property(group.as_str(), name.as_str()).is_some();
            match is_property || own.group(path.as_str()).is_none() {
                true => Edit::DeleteProperty(group, name),
                false => Edit::DeleteGroup(path),
            }
        }
        _ => Edit::DeleteGroup(path),
    };
    svccfg.edit(command, &entity, [edit])
}

pub(super) fn change_values(svccfg: &mut Interpreter, command: &Command) -> Result<()> {
    let entity = svccfg.selection.writable()?;
    let ((group, name), kind) = (command.property()?, command.kind);
    let edit = match (command.verb(), command.after_name()) {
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
    svccfg.edit(command, &entity, [edit])
}
