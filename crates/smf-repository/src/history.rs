//! Who changed what, and when.
//!
//! Protected values are never written here, and protecting a group strikes out its earlier ones, so
//! anyone may read the history. Non-persistent groups have none: it would cost them an fsync.

use serde::{Deserialize, Serialize};
use smf_model::{Entity, Layer, Property, Time};

use crate::config::Item;
use crate::draft::Draft;
use crate::security::{Protection, is_secret};
use crate::service::Service;
use crate::setting::{Content, differences};

/// The most bytes kept of a command, and of a property's values.
const KEPT_BYTES: usize = 1024;

/// One thing that a command did. It is stored and sent by position, so a new field is skipped by
/// serde, and stored and sent beside it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HistoryEntry {
    /// When.
    pub time: Time,
    /// Who.
    pub uid: u32,
    /// The command, without its values.
    pub command: String,
    /// The service or instance.
    pub entity: Entity,
    /// The part of it.
    pub item: Item,
    /// What became of that.
    pub event: HistoryEvent,
}

/// What a [`HistoryEntry`] tells of. An entity that comes or goes has one record, not one a property.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum HistoryEvent {
    /// The item was made, changed or deleted. Long values are cut short, and end in `...`.
    Changed {
        /// What it was.
        old: Option<Content>,
        /// What it became.
        new: Option<Content>,
    },
    /// The instance's running snapshot was taken.
    Refreshed,
}

/// The old and the new values of a record.
type Values = [Option<Vec<String>>; 2];

impl HistoryEntry {
    pub(crate) fn new(
        time: Time,
        uid: u32,
        command: &str,
        entity: Entity,
        item: Item,
        event: HistoryEvent,
    ) -> HistoryEntry {
        HistoryEntry {
            time,
            uid,
            command: shorten(command, KEPT_BYTES),
            entity,
            item,
            event,
        }
    }

    fn swap_values(&mut self, values: &mut Values) {
        if let HistoryEvent::Changed { old, new } = &mut self.event {
            for (content, values) in [old, new].into_iter().zip(values) {
                if let Some(content) = content {
                    std::mem::swap(&mut content.values, values);
                }
            }
        }
    }

    /// The values are stored apart, so that they can be struck out.
    pub(crate) fn split_values(&self) -> (HistoryEntry, Values) {
        let (mut bare, mut values) = (self.clone(), Values::default());
        bare.swap_values(&mut values);
        (bare, values)
    }

    pub(crate) fn with_values(mut self, mut values: Values) -> HistoryEntry {
        self.swap_values(&mut values);
        self
    }
}

fn shorten(text: &str, room: usize) -> String {
    match text.len() > room {
        true => format!("{}...", &text[..text.floor_char_boundary(room)]),
        false => text.to_owned(),
    }
}

fn shorten_all(values: &[String]) -> Vec<String> {
    let mut room = Some(KEPT_BYTES);
    let fit = |value: &String| {
        let left = room?;
        room = left.checked_sub(value.len().max(1));
        Some(shorten(value, left))
    };
    values.iter().map_while(fit).collect()
}

/// What the history keeps of a property.
pub(crate) fn kept_content(property: &Property, layer: Layer, secret: bool) -> Content {
    Content {
        kind: property.kind.as_str().to_owned(),
        values: (!secret).then(|| shorten_all(&property.values)),
        layer: Some(layer),
    }
}

impl Draft<'_> {
    fn record(&mut self, command: &str, entity: Entity, item: Item, event: HistoryEvent) {
        let entry = HistoryEntry::new(self.now, self.rights.uid(), command, entity, item, event);
        self.own.history.push(entry);
    }

    pub(crate) fn record_changes(
        &mut self,
        command: &str,
        entity: &Entity,
        old: &Service,
        new: &Service,
    ) {
        let (existed, exists) = (old.is_visible(entity), new.is_visible(entity));
        if existed != exists {
            let [old, new] = [existed, exists].map(|there| there.then(Content::default));
            self.record(
                command,
                entity.clone(),
                Item::Entity,
                HistoryEvent::Changed { old, new },
            );
        }
        if !(existed && exists) {
            return;
        }
        let [was, is] = [old, new].map(|service| service.composed(entity));
        let [before, after] = [&was, &is].map(Protection::of);
        let newly = after.groups().filter(|group| !before.covers(group));
        self.own
            .protected
            .extend(newly.map(|group| (entity.service(), group.clone())));
        let [was, is] = [was, is].map(|it| it.own.settings(entity, None, &self.store.location));
        for mut change in differences(&was, &is) {
            let secret = is_secret(&change.item, |it| before.covers(it) || after.covers(it));
            for content in [&mut change.old, &mut change.new].into_iter().flatten() {
                content.values = content
                    .values
                    .as_deref()
                    .filter(|_| !secret)
                    .map(shorten_all);
            }
            let (old, new) = (change.old, change.new);
            self.record(
                command,
                change.entity,
                change.item,
                HistoryEvent::Changed { old, new },
            );
        }
    }

    pub(crate) fn record_refreshes(&mut self, command: &str) {
        for instance in self.own.refreshed.clone() {
            self.record(
                command,
                instance.into(),
                Item::Entity,
                HistoryEvent::Refreshed,
            );
        }
    }
}
