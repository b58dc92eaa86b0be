//! `history`: who changed what, and when.

use std::collections::HashMap;

use smf_model::Candidates;
use smf_repository::{Caller, Content, HistoryEntry, HistoryEvent, Item};

use crate::error::Result;
use crate::interpreter::Interpreter;
use crate::query;
use crate::render::diff::values;
use crate::render::json;
use crate::render::layout::{columns, local_time};
use crate::syntax::Command;

fn event_text(HistoryEntry { item, event, .. }: &HistoryEntry) -> String {
    let (old, new) = match event {
        HistoryEvent::Changed { old, new } => (old, new),
        HistoryEvent::Refreshed => return "refreshed".to_owned(),
        _ => return "other".to_owned(),
    };
    let side = |content: &Option<Content>| match (content, item) {
        (None, _) => "<absent>".to_owned(),
        (Some(content), Item::Property(..)) => values(content),
        (Some(group), _) => group.kind.clone(),
    };
    match item {
        Item::Entity if new.is_some() => "created".to_owned(),
        Item::Entity => "deleted".to_owned(),
        _ => format!("{item}: {} -> {}", side(old), side(new)),
    }
}

pub(super) fn history(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    let records = match command.operand().map(|it| {
        (
            it,
            query::resolve(&mut svccfg.client, it, Candidates::ServicesFirst, true),
        )
    }) {
        None => svccfg.client.history_of(svccfg.selection.entity.clone())?,
        Some((_, Ok(entity))) => svccfg.client.history_of(Some(entity))?,
        // What has been deleted is still remembered under its full name.
        Some((operand, Err(unknown))) => {
            let records = operand
                .parse()
                .ok()
                .map(|it| svccfg.client.history_of(Some(it)));
            records
                .transpose()?
                .filter(|records| !records.is_empty())
                .ok_or(unknown)?
        }
    };
    let mut names = HashMap::new();
    for &HistoryEntry { uid, .. } in &records {
        names.entry(uid).or_insert_with(|| Caller { uid }.name());
    }
    if command.wants_json() {
        let object = |it: &HistoryEntry| json::record(it, names[&it.uid].as_deref());
        return Ok(smf_json::document(records.iter().map(object)));
    }
    let row = |record: &HistoryEntry| {
        let name = names[&record.uid].clone();
        let (time, entity) = (local_time(record.time), record.entity.to_string());
        vec![
            time,
            name.unwrap_or_else(|| record.uid.to_string()),
            entity,
            format!("{}  [{}]", event_text(record), record.command),
        ]
    };
    Ok(columns(&records.iter().map(row).collect::<Vec<_>>(), "  "))
}
