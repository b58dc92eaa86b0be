//! An index of the names and values that the resources of one scope use, to find a new one's clashes.

use std::collections::{HashMap, HashSet};

use crate::{Config, Item, Resource};

/// A type, a set of its properties that must be unique, and their evaluated values.
type Key = (&'static str, &'static [&'static str], Vec<Option<String>>);

/// An index of resources. It only grows: after a removal, or a new name for the zone, make another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Siblings {
    keys: HashSet<Key>,
    /// The values of `id`, by type.
    ids: HashMap<&'static str, Names>,
    links: Names,
    /// The `grouping` of each named group of dependencies.
    groupings: HashMap<String, Vec<Item>>,
}

/// Names of which some are a prefix and a number.
#[derive(Clone, Debug, Default)]
struct Names {
    taken: HashSet<String>,
    /// No lower number is free.
    next: u32,
}

impl Names {
    fn first_free(&mut self, prefix: &str) -> Item {
        loop {
            let name = format!("{prefix}{}", self.next);
            if !self.taken.contains(&name) {
                return Item::Text(name);
            }
            self.next += 1;
        }
    }
}

impl Siblings {
    pub(crate) fn of<'a>(
        config: &Config,
        resources: impl IntoIterator<Item = &'a Resource>,
    ) -> Siblings {
        let mut siblings = Siblings::default();
        for resource in resources {
            siblings.insert(config, resource);
        }
        siblings
    }

    pub(crate) fn insert(&mut self, config: &Config, resource: &Resource) {
        self.keys.extend(keys(config, resource));
        if let Some(id) = resource.text("id") {
            self.ids
                .entry(resource.kind().name)
                .or_default()
                .taken
                .insert(id);
        }
        self.links.taken.extend(link_name(config, resource));
        if let Some(name) = group(resource) {
            let grouping = || resource.items("grouping").to_vec();
            self.groupings.entry(name).or_insert_with(grouping);
        }
    }

    /// Why `resource` cannot join them, if it cannot.
    pub(crate) fn clash(&self, config: &Config, resource: &Resource) -> Option<String> {
        let (kind, names, values) = keys(config, resource).find(|key| self.keys.contains(key))?;
        if resource.kind().single {
            return Some(format!("The {kind} resource already exists."));
        }
        let part = |(name, value): (_, Option<String>)| Some(format!("the {name} '{}'", value?));
        let parts = Vec::from_iter(names.iter().zip(values).filter_map(part)).join(" and ");
        let article = if kind.starts_with(['a', 'i']) {
            "An"
        } else {
            "A"
        };
        Some(format!(
            "{article} {kind} resource with {parts} already exists."
        ))
    }

    pub(crate) fn free_id(&mut self, resource: &Resource) -> Item {
        self.ids
            .entry(resource.kind().name)
            .or_default()
            .first_free("")
    }

    pub(crate) fn free_link_name(&mut self) -> Item {
        self.links.first_free("net")
    }

    /// The grouping of the dependencies that have the same name as this one, if any do.
    pub(crate) fn grouping(&self, dependency: &Resource) -> Option<Vec<Item>> {
        self.groupings.get(&group(dependency)?).cloned()
    }
}

/// All the resources of a type that a zone has at most once share the empty key.
fn keys(config: &Config, resource: &Resource) -> impl Iterator<Item = Key> {
    let kind = resource.kind();
    let is_used = |names: &&[&str]| names.iter().any(|name| resource.has(name));
    let sets = kind.unique.iter().copied().filter(is_used);
    sets.chain(kind.single.then_some(&[][..])).map(|names| {
        let values = names.iter().map(|name| config.text(resource, name));
        (kind.name, names, values.collect())
    })
}

fn group(resource: &Resource) -> Option<String> {
    resource
        .is("smf-dependency")
        .then(|| resource.text("name"))?
}

/// What the zone calls the interface, if `resource` is one.
pub(crate) fn link_name(config: &Config, resource: &Resource) -> Option<String> {
    match resource.kind().name {
        "anet" => config.text(resource, "linkname"),
        "net" => config.text(resource, "physical"),
        _ => None,
    }
}
