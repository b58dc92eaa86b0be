//! The admin layer of a [`Config`]: setting, deleting, masking and unmasking.
//!
//! The layer may have several sources, so that each value knows its file, but it acts as one: what
//! commands set prevails, and an import first takes its properties away from the other sources.

use std::collections::HashMap;
use std::sync::Arc;

use smf_model::{Group, GroupName, Property, Time};

use crate::config::{Config, Item, Origin, Source};

/// Which imported files an import may have to take something from, so that it need not visit them
/// all. It may name a file that no longer has the item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Claims(HashMap<Item, Vec<Origin>>);

/// With fewer sources than this, [`Claims`] are not worth their memory.
const MANY_SOURCES: usize = 16;

impl Claims {
    fn of(sources: &[Source]) -> Claims {
        let mut claims = Claims::default();
        (sources.iter().filter(|it| it.is_admin())).for_each(|source| claims.add(source));
        claims
    }

    fn add(&mut self, source: &Source) {
        let mut claim = |item| self.0.entry(item).or_default().push(source.origin.clone());
        if source.declares {
            claim(Item::Entity);
        }
        for group in &source.groups {
            if group.properties.is_empty() {
                claim(Item::Group(group.name.clone()));
            }
            (group.properties.iter()).for_each(|it| claim(Item::of(group, it)));
        }
    }

    /// Who may have to give up `item` to `claimant`. Commands always may.
    fn take(&mut self, item: &Item, claimant: &Origin) -> Vec<Origin> {
        let mut holders = self.0.remove(item).unwrap_or_default();
        holders.push(Origin::COMMANDS);
        holders.retain(|holder| holder != claimant);
        holders
    }
}

impl Source {
    /// The group of this name, which is made if there is none.
    fn group_mut(&mut self, name: &GroupName, kind: &str, now: Time) -> &mut Group {
        let at = self.groups.iter().position(|group| group.name == *name);
        let at = at.unwrap_or_else(|| {
            self.date(Item::Group(name.clone()), now);
            self.groups.push(Arc::new(Group::new(name.clone(), kind)));
            self.groups.len() - 1
        });
        Arc::make_mut(&mut self.groups[at])
    }

    pub(crate) fn set(&mut self, group: &GroupName, kind: &str, property: Property, now: Time) {
        if self.property(group.as_str(), property.name.as_str()) != Some(&property) {
            self.date(Item::Property(group.clone(), property.name.clone()), now);
            self.group_mut(group, kind, now).set(property);
        }
    }

    pub(crate) fn remove(&mut self, item: &Item) {
        self.masks.retain(|mask| !item.covers(mask));
        self.changed.retain(|(changed, _)| !item.covers(changed));
        match item {
            Item::Entity => {
                self.declares = false;
                self.groups.retain(|group| group.is_external());
            }
            Item::Group(name) => self.groups.retain(|group| !group.name.is_within(name)),
            Item::Property(group, name) => {
                let holds = |it: &&mut Arc<Group>| {
                    it.name == *group && it.property(name.as_str()).is_some()
                };
                if let Some(group) = self.groups.iter_mut().find(holds) {
                    Arc::make_mut(group)
                        .properties
                        .retain(|it| it.name != *name);
                }
            }
        }
    }
}

impl Config {
    fn commands(&mut self, now: Time) -> &mut Source {
        self.source_mut(&Origin::COMMANDS, now)
    }

    /// Whether a standard location supplies `item`.
    pub(crate) fn is_delivered(&self, item: &Item) -> bool {
        let mut delivered = self.sources().iter().take_while(|it| !it.is_admin());
        delivered.any(|source| source.supplies(item))
    }

    /// Whether an administrator has masked this very item.
    pub(crate) fn is_masked(&self, item: &Item) -> bool {
        (self.source(&Origin::COMMANDS)).is_some_and(|source| source.masks.contains(item))
    }

    /// Makes the entity exist.
    pub(crate) fn declare(&mut self, now: Time) {
        self.reveal(&Item::Entity, now);
        self.commands(now).declares = true;
    }

    pub(crate) fn add_group(&mut self, name: &GroupName, kind: &str, now: Time) {
        self.reveal(&Item::Group(name.clone()), now);
        self.commands(now).group_mut(name, kind, now);
    }

    /// Sets a property in a group of type `kind`, which is made if need be.
    pub(crate) fn set(&mut self, group: &GroupName, kind: &str, property: Property, now: Time) {
        self.reveal(&Item::Group(group.clone()), now);
        self.reveal(&Item::Property(group.clone(), property.name.clone()), now);
        self.commands(now).set(group, kind, property, now);
    }

    /// Masks `item` if it is delivered, and otherwise removes it.
    pub(crate) fn delete(&mut self, item: &Item, now: Time) {
        if !self.is_delivered(item) {
            self.forget(item);
        } else if !self.is_masked(item) {
            self.commands(now).masks.push(item.clone());
        }
    }

    /// Drops the admin layer's values and masks in `item`.
    pub(crate) fn forget(&mut self, item: &Item) {
        let group = item.group().filter(|_| matches!(item, Item::Property(..)));
        let delivered = group.filter(|&name| self.is_delivered(&Item::Group(name.clone())));
        self.edit_admin(|source| {
            source.remove(item);
            // The admin layer's copy of a delivered group was there only to hold its properties.
            (source.groups).retain(|it| Some(&it.name) != delivered || !it.properties.is_empty());
        });
    }

    fn edit_admin(&mut self, edit: impl FnMut(&mut Source)) {
        let sources = self.sources_mut();
        sources.iter_mut().filter(|it| it.is_admin()).for_each(edit);
        sources.retain(|source| !source.is_void());
    }

    fn edit_each(&mut self, origins: &[Origin], edit: impl Fn(&mut Source)) {
        for origin in origins {
            if let Ok(at) = self.find(origin) {
                let sources = self.sources_mut();
                edit(&mut sources[at]);
                if sources[at].is_void() {
                    sources.remove(at);
                }
            }
        }
    }

    /// Lifts the mask of an item that is being made anew. What was in it stays deleted.
    fn reveal(&mut self, item: &Item, now: Time) {
        if !self.is_masked(item) {
            return;
        }
        self.forget(item);
        let mut parts = Vec::new();
        for group in self.sources().iter().flat_map(|source| &source.groups) {
            match item {
                Item::Entity if group.name.parent().is_none() && !group.is_external() => {
                    parts.push(Item::Group(group.name.clone()));
                }
                Item::Group(name) if group.name == *name => {
                    parts.extend(group.properties.iter().map(|it| Item::of(group, it)));
                }
                Item::Group(name) if group.name.parent().as_ref() == Some(name) => {
                    parts.push(Item::Group(group.name.clone()));
                }
                _ => {}
            }
        }
        parts.iter().for_each(|part| self.delete(part, now));
    }

    /// Imports what a file says into the admin layer, over whatever is there. Its masks are carried
    /// out as deletions.
    pub(crate) fn adopt(&mut self, mut source: Source, redefines: bool) {
        let now = source.time;
        let deletions = std::mem::take(&mut source.masks);
        match self.sources().is_empty() {
            // The usual case in a large import, and there is nobody to take anything from.
            true => self.supply(source),
            false => self.prevail(source, redefines),
        }
        deletions.iter().for_each(|item| self.delete(item, now));
    }

    /// Supplies a source of the admin layer, and takes what it sets away from the others.
    fn prevail(&mut self, mut source: Source, redefines: bool) {
        let now = source.time;
        if source.declares {
            self.reveal(&Item::Entity, now);
        }
        for group in &source.groups {
            self.reveal(&Item::Group(group.name.clone()), now);
        }
        let claims = self.claims.take();
        let mut claims = claims.unwrap_or_else(|| Claims::of(self.sources()).into());
        for group in &source.groups {
            let properties = group.properties.iter().map(|it| Item::of(group, it));
            for item in properties.chain([Item::Group(group.name.clone())]) {
                self.edit_each(&claims.take(&item, &source.origin), |other| {
                    if matches!(item, Item::Property(..)) {
                        other.remove(&item);
                    }
                    (other.groups).retain(|it| it.name != group.name || !it.properties.is_empty());
                });
            }
        }
        if let Some(old) = self.source(&source.origin) {
            carry_over(old, &mut source, redefines);
        }
        // Files come and go under temporary names, and must not pile up as empty sources.
        if source.declares {
            let others = claims.take(&Item::Entity, &source.origin);
            self.edit_each(&others, |other| other.declares = false);
        }
        claims.add(&source);
        self.supply(source);
        self.claims = Some(claims).filter(|_| self.sources().len() >= MANY_SOURCES);
    }

    /// Takes the admin layer of `past`. The entity goes on existing.
    pub(crate) fn revert(&mut self, past: &Config, now: Time) {
        let sources = self.sources_mut();
        sources.retain(|source| !source.is_admin());
        sources.extend(past.sources().iter().filter(|it| it.is_admin()).cloned());
        if !self.exists() {
            self.declare(now);
        }
    }
}

/// Keeps what an earlier file at the same path said. A manifest that `redefines` the entity keeps
/// only what belongs to others.
fn carry_over(old: &Source, new: &mut Source, redefines: bool) {
    new.declares |= old.declares;
    let kept = |group: &&Arc<Group>| {
        !redefines || (group.is_external() && new.group(group.name.as_str()).is_none())
    };
    let kept: Vec<_> = old.groups.iter().filter(kept).cloned().collect();
    for group in std::mem::replace(&mut new.groups, kept) {
        match new.groups.iter_mut().find(|it| it.name == group.name) {
            Some(merged) if merged.kind == group.kind => {
                let merged = Arc::make_mut(merged);
                group
                    .properties
                    .iter()
                    .for_each(|it| merged.set(it.clone()));
            }
            Some(retyped) => *retyped = group,
            None => new.groups.push(group),
        }
    }
}
