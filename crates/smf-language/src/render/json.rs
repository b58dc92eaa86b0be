//! `--json`.

use serde_json::{Value, json};
use smf_json::{content, joined, name, time};
use smf_model::{Entity, PropertyName};
use smf_repository::{Content, Difference, HistoryEntry, HistoryEvent, Item, Setting};
use smf_template::Summary;

fn change(entity: &Entity, item: &Item, old: Option<&Content>, new: Option<&Content>) -> Value {
    let side = |side: Option<&Content>| side.map(|it| content(item, it));
    joined(
        name(entity, item),
        json!({ "old": side(old), "new": side(new) }),
    )
}

pub(crate) fn difference(entity: &Entity, Difference { item, old, new, .. }: &Difference) -> Value {
    change(entity, item, old.as_ref(), new.as_ref())
}

pub(crate) fn record(record: &HistoryEntry, user: Option<&str>) -> Value {
    let (event, old, new) = match &record.event {
        HistoryEvent::Changed { old, new } => ("change", old.as_ref(), new.as_ref()),
        HistoryEvent::Refreshed => ("refresh", None, None),
        _ => ("other", None, None),
    };
    let entry = json!({
        "time": time(Some(record.time)),
        "uid": record.uid,
        "user": user,
        "command": record.command,
        "event": event,
    });
    joined(entry, change(&record.entity, &record.item, old, new))
}

/// A row of `describe`.
pub(crate) fn described(row: &Setting, template: Option<Summary<'_>>) -> Value {
    let parts = [
        content(&row.item, &row.content),
        json!({ "template": template }),
    ];
    parts.into_iter().fold(name(&row.entity, &row.item), joined)
}

/// Like [`described`], for what has a template and no value.
pub(crate) fn pattern(
    entity: &Entity,
    group: Option<&str>,
    property: Option<&PropertyName>,
    template: Summary<'_>,
) -> Value {
    json!({
        "fmri": entity.as_str(),
        "group": group,
        "property": property,
        "type": null,
        "values": null,
        "layer": null,
        "template": template,
    })
}

/// A listing of settings.
pub(crate) fn settings(rows: Vec<&Setting>) -> String {
    smf_json::document(rows.into_iter().map(smf_json::setting))
}
