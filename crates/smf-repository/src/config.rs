//! The layered configuration of one service or instance, and what it resolves to.

use std::collections::HashMap;
use std::fmt;
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use smf_model::{Group, GroupName, Layer, Property, PropertyName, Time};

use crate::customize::Claims;
use crate::setting::Disagreement;

/// A part of one service or instance.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Item {
    /// All of it.
    Entity,
    /// A group, with those nested in it.
    Group(GroupName),
    /// A property.
    Property(GroupName, PropertyName),
}

impl Item {
    /// The group that this is, or is a property of.
    pub fn group(&self) -> Option<&GroupName> {
        match self {
            Item::Entity => None,
            Item::Group(group) | Item::Property(group, _) => Some(group),
        }
    }

    /// Whether `other` is this or a part of it.
    pub fn covers(&self, other: &Item) -> bool {
        match self {
            Item::Entity => true,
            Item::Group(group) => other.group().is_some_and(|other| other.is_within(group)),
            Item::Property(..) => self == other,
        }
    }

    /// Whether this is a property that acts at once, with no refresh.
    pub(crate) fn is_live(&self) -> bool {
        matches!(self, Item::Property(group, name) if is_live(group.as_str(), name.as_str()))
    }

    /// One property of a group.
    pub fn of(group: &Group, property: &Property) -> Item {
        Item::Property(group.name.clone(), property.name.clone())
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Item::Entity => Ok(()),
            Item::Group(group) => group.fmt(f),
            Item::Property(group, name) => f.pad(&format!("{group}/{name}")),
        }
    }
}

/// The properties of `general` that act at once.
pub(crate) const LIVE: [&str; 2] = ["enabled", "comment"];

pub(crate) fn is_live(group: &str, name: &str) -> bool {
    group == "general" && LIVE.contains(&name)
}

/// The layer of a source, and its file; commands have none. Files in standard locations are named
/// from the root, others by their real paths.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub(crate) layer: Layer,
    pub(crate) file: Option<Arc<str>>,
}

impl Origin {
    pub(crate) const COMMANDS: Origin = Origin {
        layer: Layer::Admin,
        file: None,
    };

    /// The greater rank prevails. It does not depend on the order of imports.
    fn rank(&self) -> (Layer, bool, Option<&str>) {
        (self.layer, self.file.is_none(), self.file.as_deref())
    }
}

/// All that one file, or all commands together, say of an entity. `G` is an index when stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Source<G = Arc<Group>> {
    pub(crate) origin: Origin,
    /// Whether this makes the entity exist. Edits and others' `dependent`s do not: without a source
    /// that does, they lie dormant until one comes.
    pub(crate) declares: bool,
    pub(crate) groups: Vec<G>,
    pub(crate) masks: Vec<Item>,
    /// When the source was made, which dates all that is not in `changed`.
    pub(crate) time: Time,
    pub(crate) changed: Vec<(Item, Time)>,
}

impl<G> Source<G> {
    pub(crate) fn new(origin: Origin, time: Time) -> Source<G> {
        Source {
            origin,
            declares: false,
            groups: Vec::new(),
            masks: Vec::new(),
            time,
            changed: Vec::new(),
        }
    }

    pub(crate) fn with_groups<H>(&self, groups: Vec<H>) -> Source<H> {
        Source {
            origin: self.origin.clone(),
            declares: self.declares,
            groups,
            masks: self.masks.clone(),
            time: self.time,
            changed: self.changed.clone(),
        }
    }
}

impl Source {
    pub(crate) fn is_admin(&self) -> bool {
        self.origin.layer == Layer::Admin
    }

    pub(crate) fn is_void(&self) -> bool {
        !self.declares && self.groups.is_empty() && self.masks.is_empty()
    }

    pub(crate) fn group(&self, name: &str) -> Option<&Arc<Group>> {
        self.groups.iter().find(|group| group.name.as_str() == name)
    }

    pub(crate) fn property(&self, group: &str, name: &str) -> Option<&Property> {
        self.group(group)?.property(name)
    }

    pub(crate) fn supplies(&self, item: &Item) -> bool {
        match item {
            Item::Entity => self.declares,
            Item::Group(group) => self.group(group.as_str()).is_some(),
            Item::Property(group, name) => self.property(group.as_str(), name.as_str()).is_some(),
        }
    }

    pub(crate) fn time_of(&self, item: &Item) -> Time {
        let changed = self.changed.iter().find(|(changed, _)| changed == item);
        changed.map_or(self.time, |(_, time)| *time)
    }

    pub(crate) fn date(&mut self, item: Item, time: Time) {
        self.changed.retain(|(changed, _)| *changed != item);
        if time != self.time {
            self.changed.push((item, time));
        }
    }

    /// Takes over the times of whatever is as it was in `old`.
    fn succeed(&mut self, old: &Source) {
        let now = std::mem::replace(&mut self.time, old.time);
        for group in self.groups.clone() {
            let before = old.group(group.name.as_str());
            let item = Item::Group(group.name.clone());
            let time = before.map_or(now, |_| old.time_of(&item));
            self.date(item, time);
            for property in &group.properties {
                let item = Item::of(&group, property);
                let same = before.is_some_and(|before| before.properties.contains(property));
                let time = if same { old.time_of(&item) } else { now };
                self.date(item, time);
            }
        }
    }
}

/// The sources of one entity, in rising rank, and what has been worked out from them. A service may
/// have a source for each of thousands of instances, and every instance asks the same of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Config {
    sources: Vec<Source>,
    resolved: OnceLock<Vec<Arc<Group>>>,
    exists: OnceLock<bool>,
    pub(crate) disagreements: OnceLock<Box<[Disagreement]>>,
    pub(crate) protected: OnceLock<Box<[GroupName]>>,
    pub(crate) claims: Option<Box<Claims>>,
}

impl PartialEq for Config {
    fn eq(&self, other: &Config) -> bool {
        self.sources == other.sources
    }
}

impl Eq for Config {}

/// What [`Config::amend`] does with a property.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Amendment {
    /// No source has one of its name.
    Add,
    Replace,
    /// Its values go after those that are there.
    Append,
}

/// The masks of a [`Config`], each with its layer.
pub(crate) struct Masks<'a>(pub(crate) Vec<(Layer, &'a Item)>);

impl Masks<'_> {
    /// The highest layer that hides `source`'s `item`.
    pub(crate) fn hiding(&self, source: &Source, item: &Item) -> Option<Layer> {
        let hides =
            |(layer, mask): &&(Layer, &Item)| *layer >= source.origin.layer && mask.covers(item);
        self.0.iter().rfind(hides).map(|(layer, _)| *layer)
    }
}

/// Every source's version of one group or property, in rising rank.
pub(crate) type Stack<'a, T> = Vec<(&'a Source, &'a T)>;

/// Gathers versions by name, keeping the order in which the names first appear.
fn stack<'a, T, N: Eq + Hash + 'a>(
    versions: impl Iterator<Item = (&'a Source, &'a T)>,
    name: impl Fn(&'a T) -> &'a N,
) -> Vec<Stack<'a, T>> {
    let mut places = HashMap::new();
    let mut stacks: Vec<Stack<'a, T>> = Vec::new();
    for version in versions {
        let place = *places.entry(name(version.1)).or_insert(stacks.len());
        match stacks.get_mut(place) {
            Some(stack) => stack.push(version),
            None => stacks.push(vec![version]),
        }
    }
    stacks
}

pub(crate) fn property_stacks<'a>(groups: &Stack<'a, Arc<Group>>) -> Vec<Stack<'a, Property>> {
    let versions = (groups.iter())
        .flat_map(|&(source, group)| group.properties.iter().map(move |it| (source, it)));
    stack(versions, |property| &property.name)
}

impl Config {
    pub(crate) fn new(sources: Vec<Source>) -> Config {
        Config {
            sources,
            ..Config::default()
        }
    }

    pub(crate) fn sources(&self) -> &[Source] {
        &self.sources
    }

    pub(crate) fn sources_mut(&mut self) -> &mut Vec<Source> {
        *self = Config::new(std::mem::take(&mut self.sources));
        &mut self.sources
    }

    pub(crate) fn find(&self, origin: &Origin) -> Result<usize, usize> {
        (self.sources).binary_search_by(|source| source.origin.rank().cmp(&origin.rank()))
    }

    pub(crate) fn source(&self, origin: &Origin) -> Option<&Source> {
        self.find(origin).ok().map(|at| &self.sources[at])
    }

    /// The source of this origin, which is made if there is none.
    pub(crate) fn source_mut(&mut self, origin: &Origin, now: Time) -> &mut Source {
        let at = self.find(origin).unwrap_or_else(|at| {
            // Nearly every entity has one or two sources, and there are thousands of entities.
            if self.sources.len() < 4 {
                self.sources.reserve_exact(1);
            }
            self.sources.insert(at, Source::new(origin.clone(), now));
            at
        });
        &mut self.sources_mut()[at]
    }

    /// Sets a property of a group that commands have written, or adds to the values that they gave it,
    /// and keeps what has been resolved. It must be under no mask, and must not protect its group.
    pub(crate) fn amend(
        &mut self,
        group: &GroupName,
        property: Property,
        how: Amendment,
        now: Time,
    ) -> Option<&Property> {
        fn write<'a>(
            groups: &'a mut [Arc<Group>],
            group: &GroupName,
            new: Property,
            how: Amendment,
        ) -> Option<&'a Property> {
            let group = groups.iter_mut().find(|it| it.name == *group)?;
            let properties = &mut Arc::make_mut(group).properties;
            let at = match how {
                Amendment::Add => None,
                _ => properties.iter().position(|it| it.name == new.name),
            };
            match at {
                Some(at) if how == Amendment::Append => properties[at].values.extend(new.values),
                Some(at) => properties[at] = new,
                None => properties.push(new),
            }
            properties.get(at.unwrap_or(properties.len() - 1))
        }
        let at = self.find(&Origin::COMMANDS).ok()?;
        self.disagreements.take();
        if let Some(resolved) = self.resolved.get_mut() {
            write(resolved, group, property.clone(), how);
        }
        let source = &mut self.sources[at];
        let item = Item::Property(group.clone(), property.name.clone());
        match how {
            Amendment::Add => source.changed.push((item, now)),
            _ => source.date(item, now),
        }
        write(&mut source.groups, group, property, how)
    }

    /// Replaces what a file says. A void source withdraws it.
    pub(crate) fn supply(&mut self, mut source: Source) {
        match self.find(&source.origin) {
            Ok(at) if source.is_void() => drop(self.sources_mut().remove(at)),
            Err(_) if source.is_void() => {}
            found => {
                if let Ok(at) = found {
                    source.succeed(&self.sources[at]);
                }
                // A profile that speaks only of an instance changes no group of its service.
                let idle = found.is_err() && source.groups.is_empty() && source.masks.is_empty();
                let resolved = std::mem::take(&mut self.resolved);
                let slot = self.source_mut(&source.origin, source.time);
                *slot = source;
                if idle {
                    self.resolved = resolved;
                }
            }
        }
    }

    pub(crate) fn masks(&self) -> Masks<'_> {
        let masks = (self.sources.iter())
            .flat_map(|source| source.masks.iter().map(|mask| (source.origin.layer, mask)));
        Masks(masks.collect())
    }

    /// Whether some source declares the entity and no mask hides that.
    pub(crate) fn exists(&self) -> bool {
        *self.exists.get_or_init(|| {
            let top = self.sources.iter().rfind(|source| source.declares);
            top.is_some_and(|top| self.masks().hiding(top, &Item::Entity).is_none())
        })
    }

    pub(crate) fn group_stacks(&self) -> Vec<Stack<'_, Arc<Group>>> {
        let versions = (self.sources.iter())
            .flat_map(|source| source.groups.iter().map(move |group| (source, group)));
        stack(versions, |group| &group.name)
    }

    /// Every source's version of a group, and of those nested in it.
    pub(crate) fn versions_within(&self, name: &GroupName) -> Vec<&Arc<Group>> {
        let groups = self.sources.iter().flat_map(|source| &source.groups);
        groups.filter(|group| group.name.is_within(name)).collect()
    }

    /// The groups as a reader sees them.
    pub(crate) fn groups(&self) -> &[Arc<Group>] {
        match &self.sources[..] {
            [only] if only.masks.is_empty() => &only.groups,
            _ => self.resolved.get_or_init(|| {
                let masks = self.masks();
                let stacks = self.group_stacks();
                stacks.iter().filter_map(|it| resolve(it, &masks)).collect()
            }),
        }
    }

    pub(crate) fn group(&self, name: &str) -> Option<&Group> {
        let mut groups = self.groups().iter();
        groups.find(|it| it.name.as_str() == name).map(|it| &**it)
    }

    pub(crate) fn property(&self, group: &str, name: &str) -> Option<&Property> {
        self.group(group)?.property(name)
    }
}

fn resolve(versions: &Stack<'_, Arc<Group>>, masks: &Masks<'_>) -> Option<Arc<Group>> {
    let &(source, top) = versions.last()?;
    if masks
        .hiding(source, &Item::Group(top.name.clone()))
        .is_some()
    {
        return None;
    }
    let shown = |(source, property): &&(&Source, &Property)| {
        masks.hiding(source, &Item::of(top, property)).is_none()
    };
    if versions.len() == 1 && top.properties.iter().all(|it| shown(&&(source, it))) {
        return Some(top.clone());
    }
    let mut group = Group::new(top.name.clone(), &top.kind);
    group.properties = (property_stacks(versions).iter())
        .filter_map(|stack| Some(stack.last().filter(shown)?.1.clone()))
        .collect();
    group.properties.shrink_to_fit();
    Some(Arc::new(group))
}
