//! `listcust` and `delcust`.

use smf_model::{Entity, Layer};
use smf_repository::{Edit, Item, Setting, View};

use crate::error::{Error, Result};
use crate::interpreter::Interpreter;
use crate::layers::{LOCAL_LAYERS, by_item, visible};
use crate::query;
use crate::render::json;
use crate::render::layout::{Layout, layer_text, mask_text};
use crate::syntax::{Command, Filter};

/// The rows that `listcust` shows: each item's local values, or the highest that a mask hides.
fn customizations<'r>(rows: &'r [Setting], command: &Command, filter: &Filter) -> Vec<&'r Setting> {
    let is_local = |layer: Option<Layer>| match command.flags.has("-L") {
        true => layer.is_some_and(|layer| LOCAL_LAYERS.contains(&layer)),
        false => layer == Some(Layer::Admin),
    };
    let mut found = Vec::new();
    for versions in by_item(rows).filter(|versions| filter.admits(&versions[0].item)) {
        match versions.iter().rfind(|row| is_local(row.masked)) {
            Some(masked) if visible(versions).is_none() => found.push(masked),
            _ if command.flags.has("-M") => {}
            _ => found.extend(versions.iter().filter(|row| is_local(row.content.layer))),
        }
    }
    found
}

pub(super) fn list_customizations(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    let filter = command.filter()?;
    let headed = svccfg.selection.entity.is_none();
    let mut listings = Vec::new();
    if headed {
        let entities = svccfg.client.entities(true)?;
        let mut readings = svccfg.read_all(&entities, View::Own, true)?;
        listings.extend(
            entities
                .iter()
                .filter_map(|it| Some(readings.remove(it)?.ok()?.settings)),
        );
    } else {
        listings.push(svccfg.own_rows()?);
    }
    if command.wants_json() {
        let rows = listings
            .iter()
            .flat_map(|all| customizations(all, command, &filter));
        return Ok(json::settings(rows.collect()));
    }
    let mut text = String::new();
    for all in &listings {
        let mut rows = customizations(all, command, &filter);
        let Some(first) = rows.first() else {
            continue;
        };
        let whole = all.iter().find(|row| row.item == Item::Entity);
        if headed || (first.item == Item::Entity && first.masked.is_some()) {
            let layer = layer_text(&whole.unwrap_or(first).content);
            let heading = format!("{} {layer} {}", first.entity, whole.map_or("", mask_text));
            text += &format!("{}\n", heading.trim_end());
        }
        rows.retain(|row| row.item != Item::Entity);
        let layout = Layout {
            layers: true,
            ..Layout::fitting(&rows)
        };
        let indent = if headed { "  " } else { "" };
        text.extend(
            rows.iter()
                .map(|row| format!("{indent}{}", layout.line(row))),
        );
    }
    Ok(text)
}

pub(super) fn delete_customizations(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    let (entity, filter) = (svccfg.selection.writable()?, command.filter()?);
    let all = svccfg.own_rows()?;
    let rows = customizations(&all, command, &filter);
    let service = Entity::from(entity.service());
    if entity != service
        && rows.iter().any(|row| row.masked.is_some())
        && !query::exists(&mut svccfg.client, &service)?
    {
        return Err(Error::refused(format!(
            "The service {service} is masked; select that, and run delcust there."
        )));
    }
    let mut items: Vec<Item> = Vec::new();
    if matches!(filter, Filter::All) && !command.flags.has("-M") && !rows.is_empty() {
        items.push(Item::Entity);
    }
    for row in rows {
        if !items.iter().any(|item| item.covers(&row.item)) {
            items.push(row.item.clone());
        }
    }
    let describe = |item: &Item| match (item, &entity) {
        (Item::Entity, Entity::Service(service)) => format!("service: {}", service.name()),
        (Item::Entity, Entity::Instance(instance)) => format!("instance: {}", instance.name()),
        (Item::Group(_), _) => format!("property group: {item}"),
        (Item::Property(..), _) => format!("property: {item}"),
    };
    let lines = items
        .iter()
        .map(|item| format!(" Deleting customizations for {}\n", describe(item)));
    let text = lines.collect();
    svccfg.edit(command, &entity, items.into_iter().map(Edit::Uncustomize))?;
    Ok(text)
}
