//! A configuration as rows, each with its layer, and what two sets of rows differ in.

use std::collections::{HashMap, HashSet};
use std::fmt;

use serde::{Deserialize, Serialize};
use smf_model::{Entity, Group, Layer, Property, Time};

use crate::config::{Config, Item, Masks, Origin, Source, Stack, property_stacks};
use crate::location::Location;
use crate::service::{Composed, MANIFEST_FILES};

/// What one layer says that an item is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Content {
    /// The type of a group or property; empty for an entity.
    pub kind: String,
    /// A property's values, or `None` if they are protected. Other items have an empty list.
    pub values: Option<Vec<String>>,
    /// `None` in a non-persistent group.
    pub layer: Option<Layer>,
}

/// One layer's version of an entity, a group or a property.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setting {
    /// The service or instance on which it is set.
    pub entity: Entity,
    /// What is set.
    pub item: Item,
    /// What it is set to.
    pub content: Content,
    /// The file that it came from.
    pub file: Option<String>,
    /// When it last changed; `None` in a non-persistent group.
    pub time: Option<Time>,
    /// The layer whose mask hides it.
    pub masked: Option<Layer>,
    /// Whether this is the version that a reader sees.
    pub effective: bool,
}

/// Two files of one layer that disagree on something that no higher layer settles.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conflict {
    /// The service or instance on which they set it.
    pub entity: Entity,
    /// A property, or a group on whose type they disagree.
    pub item: Item,
    /// Their layer.
    pub layer: Layer,
    /// Their paths.
    pub files: [String; 2],
}

/// A [`Conflict`] as its configuration knows it.
#[derive(Clone, Debug)]
pub(crate) struct Disagreement {
    item: Item,
    origins: [Origin; 2],
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Conflict {
            entity,
            item,
            layer,
            files: [first, second],
        } = self;
        let group = item.group().map_or("", |group| group.as_str());
        write!(f, "{entity}: property group \"{group}\" has a conflict. ")?;
        write!(
            f,
            "{first} and {second} disagree on {item} in the {layer} layer."
        )
    }
}

/// An item that a reader would find changed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Difference {
    /// The service or instance on which it is set, or was.
    pub entity: Entity,
    /// Which item.
    pub item: Item,
    /// What it was, unless it is new.
    pub old: Option<Content>,
    /// What it is, unless it is gone.
    pub new: Option<Content>,
}

/// Compares the effective rows of two readings of one entity. A change of layer alone is none.
pub fn differences(old: &[Setting], new: &[Setting]) -> Vec<Difference> {
    let [before, after] = [old, new].map(|rows| {
        let effective = rows.iter().filter(|row| row.effective);
        effective
            .map(|row| (&row.item, &row.content))
            .collect::<HashMap<_, _>>()
    });
    let gone = old.iter().filter(|row| !after.contains_key(&row.item));
    let rows = new.iter().chain(gone).filter(|row| row.effective);
    rows.filter_map(|row| {
        let [old, new] = [&before, &after].map(|rows| rows.get(&row.item).copied());
        let [was, is] = [old, new].map(|side| side.map(|it| (&it.kind, &it.values)));
        (was != is).then(|| Difference {
            entity: row.entity.clone(),
            item: row.item.clone(),
            old: old.cloned(),
            new: new.cloned(),
        })
    })
    .collect()
}

/// The type and values of an item, whatever its kind.
type Facts<'a> = (&'a str, &'a [String]);

fn facts(property: &Property) -> Facts<'_> {
    (property.kind.as_str(), &property.values)
}

fn content((kind, values): Facts<'_>, layer: Option<Layer>) -> Content {
    Content {
        kind: kind.to_owned(),
        values: Some(values.to_vec()),
        layer,
    }
}

impl Config {
    /// Every item with each source's version of it, in rising rank.
    fn versions(&self) -> Vec<(Item, Vec<(&Source, Facts<'_>)>)> {
        let declaring = self.sources().iter().filter(|source| source.declares);
        let mut items = vec![(
            Item::Entity,
            declaring.map(|it| (it, ("", &[][..]))).collect(),
        )];
        for groups in self.group_stacks() {
            let group = groups[0].1;
            let kinds = groups
                .iter()
                .map(|&(source, it)| (source, (it.kind.as_str(), &[][..])));
            items.push((Item::Group(group.name.clone()), kinds.collect()));
            items.extend(
                property_stacks(&groups)
                    .iter()
                    .map(|stack: &Stack<'_, Property>| {
                        let values = stack.iter().map(|&(source, it)| (source, facts(it)));
                        (Item::of(group, stack[0].1), values.collect())
                    }),
            );
        }
        items
    }

    /// A row for each item in each layer, lowest first. `outer` is the layer that masks the
    /// entity's service.
    pub(crate) fn settings(
        &self,
        entity: &Entity,
        outer: Option<Layer>,
        location: &Location,
    ) -> Vec<Setting> {
        let masks = self.masks();
        let dated = self.sources().iter().flat_map(|source| {
            (source.changed.iter()).map(move |(item, time)| ((&source.origin, item), *time))
        });
        let times: HashMap<_, _> = dated.collect();
        let row = |item: &Item, source: &Source, facts: Facts<'_>| Setting {
            entity: entity.clone(),
            item: item.clone(),
            content: content(facts, Some(source.origin.layer)),
            file: location.path_of(&source.origin),
            time: Some(*times.get(&(&source.origin, item)).unwrap_or(&source.time)),
            masked: masks.hiding(source, item).max(outer),
            effective: false,
        };
        let mut rows = Vec::new();
        for (item, mut versions) in self.versions() {
            drop_redundant(&item, &mut versions, &masks);
            rows.extend(
                versions
                    .iter()
                    .map(|&(source, facts)| row(&item, source, facts)),
            );
            if let Some(top) = rows.last_mut().filter(|_| !versions.is_empty()) {
                top.effective = top.masked.is_none();
            }
        }
        // A mask outlasts the file that it hid, and must still be there to see.
        let shown: HashSet<Item> = rows.iter().map(|row| row.item.clone()).collect();
        for source in self.sources() {
            let idle = source.masks.iter().filter(|mask| !shown.contains(mask));
            rows.extend(idle.map(|mask| row(mask, source, ("", &[]))));
        }
        rows
    }

    /// The layer whose mask hides the whole entity.
    pub(crate) fn masking_layer(&self) -> Option<Layer> {
        let masking = self
            .sources()
            .iter()
            .rfind(|it| it.masks.contains(&Item::Entity));
        masking.filter(|_| !self.exists()).map(|it| it.origin.layer)
    }

    pub(crate) fn conflicts(&self, entity: &Entity, location: &Location) -> Vec<Conflict> {
        let conflict = |Disagreement { item, origins }: &Disagreement| Conflict {
            entity: entity.clone(),
            item: item.clone(),
            layer: origins[0].layer,
            files: (origins.each_ref()).map(|it| location.path_of(it).unwrap_or_default()),
        };
        let disagreements = self
            .disagreements
            .get_or_init(|| self.find_disputes().into());
        disagreements.iter().map(conflict).collect()
    }

    fn find_disputes(&self) -> Vec<Disagreement> {
        let rivals = |a: &Source, b: &Source| a.origin.layer == b.origin.layer && !a.is_admin();
        if !self
            .sources()
            .windows(2)
            .any(|pair| rivals(&pair[0], &pair[1]))
        {
            return Vec::new();
        }
        let masks = self.masks();
        let disagreement = |(item, versions): (Item, Vec<(&Source, Facts<'_>)>)| {
            let &(top, facts) = versions.last()?;
            let &(rival, _) = versions
                .iter()
                .find(|it| rivals(it.0, top) && it.1 != facts)?;
            // Two paths can make the same property name there, and that is no disagreement.
            let bookkeeping = item.group()?.as_str() == MANIFEST_FILES;
            (!bookkeeping && masks.hiding(top, &item).is_none()).then(|| Disagreement {
                origins: [rival, top].map(|it| it.origin.clone()),
                item,
            })
        };
        self.versions()
            .into_iter()
            .filter_map(disagreement)
            .collect()
    }
}

/// Drops the versions that say nothing of their own: all but the admin layer's last, and those of an
/// entity or group that merely repeat a lower one in order to hold properties.
fn drop_redundant(item: &Item, versions: &mut Vec<(&Source, Facts<'_>)>, masks: &Masks<'_>) {
    let admin = versions
        .iter()
        .filter(|(source, _)| source.is_admin())
        .count();
    if admin > 1 {
        versions.drain(versions.len() - admin..versions.len() - 1);
    }
    if !matches!(item, Item::Property(..)) {
        versions.dedup_by_key(|(source, facts)| (*facts, masks.hiding(source, item)));
    }
}

/// The rows of non-persistent groups.
pub(crate) fn runtime_settings(entity: &Entity, groups: &[Group]) -> Vec<Setting> {
    let row = |item, facts: Facts<'_>| Setting {
        entity: entity.clone(),
        item,
        content: content(facts, None),
        file: None,
        time: None,
        masked: None,
        effective: true,
    };
    let mut rows = Vec::new();
    for group in groups {
        rows.push(row(Item::Group(group.name.clone()), (&group.kind, &[])));
        rows.extend(
            group
                .properties
                .iter()
                .map(|it| row(Item::of(group, it), facts(it))),
        );
    }
    rows
}

impl Composed {
    /// The conflicts of an entity and of its service.
    pub(crate) fn conflicts(&self, entity: &Entity, location: &Location) -> Vec<Conflict> {
        let mut conflicts = self.inherited.conflicts(&entity.service().into(), location);
        conflicts.extend(self.own.conflicts(entity, location));
        conflicts
    }
}
