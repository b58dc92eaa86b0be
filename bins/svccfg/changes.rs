//! What has changed, and what is yet to: `history`, `diff` and `--dry-run`.

use std::collections::HashMap;

use anyhow::Result;

use smf_model::{Candidates, Entity, Snapshot};
use smf_repository::{Caller, Content, Deed, Difference, Item, Record, View, differences};
use sundog_cli::{Console, Style};

use crate::grammar::Call;
use crate::json;
use crate::layout::{columns, layer_text, local_time};
use crate::lexer::{value_or_list, word_or_string};
use crate::scope::snapshot_named;
use crate::session::Session;

/// Values on one line, as `setprop` would take them.
fn values(content: &Content) -> String {
    let shown = |values| value_or_list(values, |it| word_or_string(it).into_owned());
    content
        .values
        .as_deref()
        .map_or("<protected>".to_owned(), shown)
}

/// An entity's FMRI, marked if it comes or goes, and under it a line for each side of each change.
fn difference_text(entity: &Entity, differences: &[Difference]) -> String {
    let mut heading = format!("{entity}\n");
    let mut rows = Vec::new();
    for Difference { item, old, new, .. } in differences {
        for (sign, content) in [('-', old), ('+', new)] {
            let shown = match (item, content) {
                (_, None) => continue,
                (Item::Entity, Some(_)) => {
                    heading = format!("{sign} {entity}\n");
                    continue;
                }
                (Item::Group(_), Some(content)) => (content, String::new()),
                (Item::Property(..), Some(content)) => (content, values(content)),
            };
            let (content, values) = shown;
            rows.push(vec![
                format!("{sign} {item}"),
                content.kind.clone(),
                layer_text(content).to_owned(),
                values,
            ]);
        }
    }
    let table = columns(&rows, " ");
    table.lines().fold(heading, |text, line| {
        text + line.trim_end_matches(' ') + "\n"
    })
}

pub(crate) fn print_coloured(diff: &str, console: &mut Console) {
    for line in diff.lines() {
        let style = match line.as_bytes().first() {
            Some(b'-') => Style::Red,
            Some(b'+') => Style::Green,
            _ => Style::Bold,
        };
        console.styled(style, line);
        console.text("\n");
    }
}

fn deed_text(Record { item, deed, .. }: &Record) -> String {
    let Deed::Changed { old, new } = deed else {
        return "refreshed".to_owned();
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

fn view_named(name: &str) -> Result<View> {
    Ok(match name {
        "current" => View::Current,
        _ => match snapshot_named(name)? {
            Snapshot::Running => View::Running,
            other => View::Snapshot(other),
        },
    })
}

impl Session {
    pub(crate) fn diff(&mut self, call: &Call) -> Result<String> {
        let snapshot = self.scope.snapshot.clone();
        let from = call
            .operand()
            .or(snapshot.as_ref().map(|(name, _)| name.as_str()));
        let from = view_named(from.unwrap_or("running"))?;
        let to = call
            .operands
            .get(1)
            .map_or(Ok(View::Current), |name| view_named(name))?;
        let mut instances = match (snapshot, self.scope.entity.clone()) {
            (Some((_, instance)), _) => vec![instance.into()],
            (None, Some(entity)) => self.instances(&entity)?,
            (None, None) => self.client.entities(false)?,
        };
        instances.retain(|entity| entity.instance().is_some());
        let mut sides = [
            self.read_all(&instances, from, true)?,
            self.read_all(&instances, to, true)?,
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
            // Non-persistent groups are in no snapshot, and that is no news.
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
        Ok(match call.wants_json() {
            true => smf_json::document(changes.flat_map(|(instance, found)| {
                found.iter().map(|it| json::difference(instance, it))
            })),
            false => changes
                .map(|(instance, found)| difference_text(instance, found))
                .collect(),
        })
    }

    /// Prints what the open transaction would change.
    pub(crate) fn print_pending(&mut self, console: &mut Console) -> Result<()> {
        for differences in self.client.pending()?.chunk_by(|a, b| a.entity == b.entity) {
            print_coloured(
                &difference_text(&differences[0].entity, differences),
                console,
            );
        }
        Ok(())
    }

    pub(crate) fn history(&mut self, call: &Call) -> Result<String> {
        let records = match call
            .operand()
            .map(|it| (it, self.resolve(it, Candidates::ServicesFirst, true)))
        {
            None => self.client.history(self.scope.entity.clone())?,
            Some((_, Ok(entity))) => self.client.history(Some(entity))?,
            // What has been deleted is still remembered under its full name.
            Some((operand, Err(unknown))) => {
                let records = operand.parse().ok().map(|it| self.client.history(Some(it)));
                records
                    .transpose()?
                    .filter(|records| !records.is_empty())
                    .ok_or(unknown)?
            }
        };
        let mut names = HashMap::new();
        for &Record { uid, .. } in &records {
            names.entry(uid).or_insert_with(|| Caller { uid }.name());
        }
        if call.wants_json() {
            let object = |it: &Record| json::record(it, names[&it.uid].as_deref());
            return Ok(smf_json::document(records.iter().map(object)));
        }
        let row = |record: &Record| {
            let name = names[&record.uid].clone();
            let (time, entity) = (local_time(record.time), record.entity.to_string());
            vec![
                time,
                name.unwrap_or_else(|| record.uid.to_string()),
                entity,
                format!("{}  [{}]", deed_text(record), record.command),
            ]
        };
        Ok(columns(&records.iter().map(row).collect::<Vec<_>>(), "  "))
    }
}
