//! Listing groups, properties and customizations, and dropping the last.

use anyhow::{Result, bail};
use smf_model::{Entity, Layer};
use smf_repository::{Edit, Error, Item, Setting, View};
use sundog_cli::Console;

use crate::failure::{guess, mistyped};
use crate::grammar::Call;
use crate::layout::{Layout, fields_table, layer_text, mask_text};
use crate::names::Filter;
use crate::session::Session;

/// The layers that are the site's own, and not the vendor's.
pub(crate) const LOCAL_LAYERS: [Layer; 5] = [
    Layer::EnterpriseProfile,
    Layer::SiteProfile,
    Layer::NodeProfile,
    Layer::SysconfigProfile,
    Layer::Admin,
];

/// What `-l` asks for.
#[derive(Default)]
pub(crate) struct Layers {
    pub(crate) named: Vec<Layer>,
    pub(crate) current: bool,
    pub(crate) all: bool,
}

impl Layers {
    pub(crate) fn words() -> impl Iterator<Item = &'static str> {
        Layer::ALL
            .iter()
            .map(|it| it.as_str())
            .chain(["current", "all"])
    }

    pub(crate) fn of(call: &Call) -> Result<Option<Layers>> {
        let mut layers = Layers::default();
        for word in call.flags.values("-l").flat_map(|list| list.split(',')) {
            match (word, word.parse()) {
                ("current", _) => layers.current = true,
                ("all", _) => layers.all = true,
                (_, Ok(layer)) => layers.named.push(layer),
                (_, Err(error)) => return Err(mistyped(error, word, Layers::words())),
            }
        }
        Ok(call.flags.has("-l").then_some(layers))
    }
}

/// The versions of each item, lowest first.
pub(crate) fn by_item(rows: &[Setting]) -> impl Iterator<Item = &[Setting]> {
    rows.chunk_by(|a, b| (&a.entity, &a.item) == (&b.entity, &b.item))
}

/// The highest version, unless it is masked.
fn shown(versions: &[Setting]) -> Option<&Setting> {
    versions.last().filter(|row| row.masked.is_none())
}

/// A listing of bare names.
pub(crate) fn name_list<'a>(call: &Call, names: impl Iterator<Item = &'a str>) -> String {
    match call.wants_json() {
        true => smf_json::document(names),
        false => names.map(|name| format!("{name}\n")).collect(),
    }
}

fn json(rows: Vec<&Setting>) -> String {
    smf_json::document(rows.into_iter().map(smf_json::setting))
}

/// The rows that `listcust` shows: each item's local values, or the highest that a mask hides.
fn customizations<'r>(rows: &'r [Setting], call: &Call, filter: &Filter) -> Vec<&'r Setting> {
    let is_local = |layer: Option<Layer>| match call.flags.has("-L") {
        true => layer.is_some_and(|layer| LOCAL_LAYERS.contains(&layer)),
        false => layer == Some(Layer::Admin),
    };
    let mut found = Vec::new();
    for versions in by_item(rows).filter(|versions| filter.admits(&versions[0].item)) {
        match versions.iter().rfind(|row| is_local(row.masked)) {
            Some(masked) if shown(versions).is_none() => found.push(masked),
            _ if call.flags.has("-M") => {}
            _ => found.extend(versions.iter().filter(|row| is_local(row.content.layer))),
        }
    }
    found
}

impl Session {
    /// The rows of the selection itself.
    fn own_rows(&mut self) -> Result<Vec<Setting>> {
        let entity = self.scope.selected()?;
        let mut rows = self.read_selection(View::Own)?.settings;
        rows.retain(|row| row.entity == entity);
        Ok(rows)
    }

    pub(crate) fn list_groups(&mut self, call: &Call) -> Result<String> {
        let (filter, rows) = (call.filter()?, self.own_rows()?);
        let wanted =
            |row: &&Setting| matches!(row.item, Item::Group(_)) && filter.admits(&row.item);
        let rows: Vec<&Setting> = by_item(&rows).filter_map(shown).filter(wanted).collect();
        if call.wants_json() {
            return Ok(json(rows));
        }
        let layout = Layout::fitting(&rows);
        match self.interactive && call.redirect.is_none() {
            true => self.described(rows),
            false => Ok(rows.iter().map(|row| layout.line(row)).collect()),
        }
    }

    pub(crate) fn list_properties(&mut self, call: &Call, console: &mut Console) -> Result<String> {
        for (one, other) in [("-f", "-o"), ("-f", "--json"), ("-o", "--json")] {
            call.exclusive(one, other)?;
        }
        let (filter, layers, all) = (call.filter()?, Layers::of(call)?, self.own_rows()?);
        let mut rows = Vec::new();
        for versions in
            by_item(&all).filter(|it| it[0].item != Item::Entity && filter.admits(&it[0].item))
        {
            let is_shown = |row: &Setting| shown(versions) == Some(row);
            rows.extend(versions.iter().filter(|row| {
                match &layers {
                    None => is_shown(row),
                    Some(layers) => {
                        layers.all
                            || (layers.current && is_shown(row))
                            || row
                                .content
                                .layer
                                .is_some_and(|it| layers.named.contains(&it))
                    }
                }
            }));
        }
        if let Some(name) = filter.literal() {
            if rows
                .iter()
                .any(|row| row.content.values.is_none() && row.item.to_string() == name)
            {
                bail!(Error::PermissionDenied);
            }
            if rows.is_empty() && console.is_terminal() {
                console.suggest(|| guess(&name, all.iter().map(|row| row.item.to_string())));
            }
        }
        let layout = Layout {
            layers: layers.is_some(),
            files: call.flags.has("-f"),
            ..Layout::fitting(&rows)
        };
        match call.flags.value("-o") {
            Some(fields) => fields_table(&rows, fields),
            None if call.wants_json() => Ok(json(rows)),
            None => Ok(rows.iter().map(|row| layout.line(row)).collect()),
        }
    }

    pub(crate) fn list_customizations(&mut self, call: &Call) -> Result<String> {
        let filter = call.filter()?;
        let headed = self.scope.entity.is_none();
        let mut listings = Vec::new();
        if headed {
            let entities = self.client.entities(true)?;
            let mut readings = self.read_all(&entities, View::Own, true)?;
            listings.extend(
                entities
                    .iter()
                    .filter_map(|it| Some(readings.remove(it)?.ok()?.settings)),
            );
        } else {
            listings.push(self.own_rows()?);
        }
        if call.wants_json() {
            let rows = listings
                .iter()
                .flat_map(|all| customizations(all, call, &filter));
            return Ok(json(rows.collect()));
        }
        let mut text = String::new();
        for all in &listings {
            let mut rows = customizations(all, call, &filter);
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

    pub(crate) fn delete_customizations(&mut self, call: &Call) -> Result<String> {
        let (entity, filter) = (self.scope.writable()?, call.filter()?);
        let all = self.own_rows()?;
        let rows = customizations(&all, call, &filter);
        let service = Entity::from(entity.service());
        if entity != service
            && rows.iter().any(|row| row.masked.is_some())
            && !self.exists(&service)?
        {
            bail!("The service {service} is masked; select that, and run delcust there.");
        }
        let mut items: Vec<Item> = Vec::new();
        if matches!(filter, Filter::All) && !call.flags.has("-M") && !rows.is_empty() {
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
        self.edit(call, &entity, items.into_iter().map(Edit::Uncustomize))?;
        Ok(text)
    }
}
