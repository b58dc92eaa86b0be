//! `list`, `select`, `unselect`, `add` and `delete`.

use smf_model::{Candidates, Entity, ServiceFmri};
use smf_repository::Edit;
use sundog_text::glob_matches;

use crate::error::{Error, ErrorKind, Result};
use crate::interpreter::{Interpreter, Selection};
use crate::query;
use crate::render::own_name;
use crate::syntax::Command;

/// A child of the selection by its name, or else what an FMRI means.
fn child_or_fmri(svccfg: &mut Interpreter, operand: &str) -> Result<Entity> {
    if let Some(Entity::Service(service)) = &svccfg.selection.entity
        && let Ok(child) = service.instance(operand.strip_prefix(':').unwrap_or(operand))
        && query::exists(&mut svccfg.client, &child.clone().into())?
    {
        return Ok(child.into());
    }
    query::resolve(
        &mut svccfg.client,
        operand,
        Candidates::ServicesFirst,
        false,
    )
}

pub(super) fn select(svccfg: &mut Interpreter, operand: &str) -> Result<()> {
    if matches!(operand, "svc:" | "svc:/") {
        svccfg.selection = Selection::default();
        return Ok(());
    }
    let entity = child_or_fmri(svccfg, operand)?;
    svccfg
        .selection
        .snapshot
        .take_if(|(_, instance)| entity.instance() != Some(instance));
    svccfg.selection.entity = Some(entity);
    Ok(())
}

pub(super) fn unselect(svccfg: &mut Interpreter) -> Result<()> {
    match &svccfg.selection.entity {
        None => return Err(ErrorKind::Selection("Cannot unselect at scope level.").into()),
        Some(Entity::Service(_)) => svccfg.selection = Selection::default(),
        Some(Entity::Instance(instance)) => {
            svccfg.selection.entity = Some(instance.service().into())
        }
    }
    Ok(())
}

pub(super) fn list(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    let wanted = |name: &String| {
        command
            .operand()
            .is_none_or(|pattern| glob_matches(pattern, name))
    };
    let children = svccfg.child_entities()?;
    if command.wants_json() {
        let listed = children.iter().filter(|it| wanted(&own_name(it)));
        return Ok(smf_json::document(listed.map(Entity::as_str)));
    }
    let properties = svccfg
        .selection
        .entity
        .as_ref()
        .map(|_| ":properties".to_owned());
    let names = properties.into_iter().chain(children.iter().map(own_name));
    Ok(names.filter(wanted).map(|name| name + "\n").collect())
}

pub(super) fn add(svccfg: &mut Interpreter, command: &Command, name: &str) -> Result<()> {
    svccfg.selection.outside_snapshot()?;
    let entity = match &svccfg.selection.entity {
        None => name.parse::<ServiceFmri>().map(Entity::from),
        Some(Entity::Service(service)) => service.instance(name).map(Entity::from),
        Some(Entity::Instance(_)) => {
            return Err(ErrorKind::Selection("Cannot add entities to an instance.").into());
        }
    };
    let entity = entity.map_err(Error::invalid_name)?;
    svccfg.edit(command, &entity, [Edit::Create])
}

pub(super) fn delete(svccfg: &mut Interpreter, command: &Command, operand: &str) -> Result<()> {
    svccfg.selection.outside_snapshot()?;
    let edit = [Edit::Delete {
        force: command.flags.has("-f"),
    }];
    let entity = match child_or_fmri(svccfg, operand) {
        Ok(entity) => entity,
        // The admin values of a service whose manifest is gone can still be deleted.
        Err(absent) => {
            let dormant =
                query::resolve(&mut svccfg.client, operand, Candidates::ServicesFirst, true);
            return dormant
                .and_then(|it| svccfg.edit(command, &it, edit))
                .map_err(|_| absent);
        }
    };
    svccfg.edit(command, &entity, edit)?;
    if let Some(selected) = &svccfg.selection.entity {
        match &entity {
            Entity::Service(service) if *service == selected.service() => {
                svccfg.selection = Selection::default()
            }
            _ if entity == *selected => unselect(svccfg)?,
            _ => {}
        }
    }
    Ok(())
}
