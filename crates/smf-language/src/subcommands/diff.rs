//! `diff`: what a refresh would change, or how two snapshots differ.

use smf_model::Snapshot;
use smf_repository::{View, differences};

use super::snapshots::snapshot_named;
use crate::error::Result;
use crate::interpreter::Interpreter;
use crate::query;
use crate::render::diff::difference_text;
use crate::render::json;
use crate::syntax::Command;

fn view_named(name: &str) -> Result<View> {
    Ok(match name {
        "current" => View::Current,
        _ => match snapshot_named(name)? {
            Snapshot::Running => View::Running,
            other => View::Snapshot(other),
        },
    })
}

pub(super) fn diff(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    let snapshot = svccfg.selection.snapshot.clone();
    let from = command
        .operand()
        .or(snapshot.as_ref().map(|(name, _)| name.as_str()));
    let from = view_named(from.unwrap_or("running"))?;
    let to = command
        .operands
        .get(1)
        .map_or(Ok(View::Current), |name| view_named(name))?;
    let mut instances = match (snapshot, svccfg.selection.entity.clone()) {
        (Some((_, instance)), _) => vec![instance.into()],
        (None, Some(entity)) => query::instances(&mut svccfg.client, &entity)?,
        (None, None) => svccfg.client.entities(false)?,
    };
    instances.retain(|entity| entity.instance().is_some());
    let mut sides = [
        svccfg.read_all(&instances, from, true)?,
        svccfg.read_all(&instances, to, true)?,
    ];
    let mut changes = Vec::new();
    for instance in &instances {
        let (old, new) = match sides.each_mut().map(|side| side.remove(instance)) {
            [Some(Ok(old)), Some(Ok(new))] => (old, new),
            [Some(Err(missing)), _] | [_, Some(Err(missing))] if instances.len() == 1 => {
                return Err(missing.into());
            }
            _ => continue,
        };
        let mut found = differences(&old.settings, &new.settings);
        // Non-persistent groups are in no snapshot, so they would always differ.
        found.retain(|it| {
            [&it.old, &it.new]
                .into_iter()
                .flatten()
                .all(|it| it.layer.is_some())
        });
        if !found.is_empty() {
            changes.push((instance, found));
        }
    }
    let changes = changes.iter();
    Ok(match command.wants_json() {
        true => {
            smf_json::document(changes.flat_map(|(instance, found)| {
                found.iter().map(|it| json::difference(instance, it))
            }))
        }
        false => changes
            .map(|(instance, found)| difference_text(instance, found))
            .collect(),
    })
}
