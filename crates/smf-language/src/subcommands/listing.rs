//! `listpg` and `listprop`.

use smf_repository::{Error, Item, Setting};
use sundog_cli::Console;

use super::describe;
use crate::error::{Result, guess};
use crate::interpreter::Interpreter;
use crate::layers::{by_item, visible};
use crate::render::json;
use crate::render::layout::{Layout, fields_table};
use crate::syntax::{Command, Layers};

pub(super) fn list_groups(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    let (filter, rows) = (command.filter()?, svccfg.own_rows()?);
    let wanted = |row: &&Setting| matches!(row.item, Item::Group(_)) && filter.admits(&row.item);
    let rows: Vec<&Setting> = by_item(&rows).filter_map(visible).filter(wanted).collect();
    if command.wants_json() {
        return Ok(json::settings(rows));
    }
    let layout = Layout::fitting(&rows);
    match svccfg.interactive && command.redirect.is_none() {
        true => describe::described(svccfg, rows),
        false => Ok(rows.iter().map(|row| layout.line(row)).collect()),
    }
}

pub(super) fn list_properties(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<String> {
    for (one, other) in [("-f", "-o"), ("-f", "--json"), ("-o", "--json")] {
        command.exclusive(one, other)?;
    }
    let (filter, layers, all) = (command.filter()?, Layers::of(command)?, svccfg.own_rows()?);
    let mut rows = Vec::new();
    for versions in
        by_item(&all).filter(|it| it[0].item != Item::Entity && filter.admits(&it[0].item))
    {
        let is_shown = |row: &Setting| visible(versions) == Some(row);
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
            return Err(Error::PermissionDenied.into());
        }
        if rows.is_empty() && console.is_terminal() {
            console.suggest(|| guess(&name, all.iter().map(|row| row.item.to_string())));
        }
    }
    let layout = Layout {
        layers: layers.is_some(),
        files: command.flags.has("-f"),
        ..Layout::fitting(&rows)
    };
    match command.flags.value("-o") {
        Some(fields) => fields_table(&rows, fields),
        None if command.wants_json() => Ok(json::settings(rows)),
        None => Ok(rows.iter().map(|row| layout.line(row)).collect()),
    }
}
