//! One resource: its values and the resources inside it.

use std::collections::BTreeMap;

use crate::{Error, Item, Property, ResourceType, Shape};

/// A resource, or the global scope. Every value in it has been checked against its property.
///
/// Two are equal if they configure the same thing: identifiers and the order of rctls do not count.
#[derive(Clone, Debug)]
pub struct Resource {
    kind: &'static ResourceType,
    identifier: u32,
    values: BTreeMap<&'static str, Vec<Item>>,
    /// In the order of their types in the schema, then of their creation.
    children: Vec<Resource>,
}

/// Which resources of a type are meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selector {
    /// The one with this identifier.
    Identifier(u32),
    /// Those that have all these values; with none, every one.
    Having(Vec<(String, Vec<Item>)>),
}

impl Selector {
    /// Every resource of the type.
    pub const ALL: Selector = Selector::Having(Vec::new());
}

impl Resource {
    pub(crate) fn new(kind: &'static ResourceType) -> Resource {
        Resource {
            kind,
            identifier: 0,
            values: BTreeMap::new(),
            children: Vec::new(),
        }
    }

    /// Its type.
    pub fn kind(&self) -> &'static ResourceType {
        self.kind
    }

    /// What tells it from others of its type in the same scope, for as long as a session lasts.
    pub fn identifier(&self) -> u32 {
        self.identifier
    }

    /// The values that were set, and are not merely the default.
    pub fn explicit(&self, property: &Property) -> &[Item] {
        self.items(property.name)
    }

    /// The values in effect: those set, implied by other properties, or else the default. Tokens are
    /// not evaluated; [`Config::evaluated`](crate::Config::evaluated) does that.
    pub fn effective(&self, property: &Property) -> Vec<Item> {
        let (mut values, implied) = (self.explicit(property).to_vec(), self.implied(property));
        if values.is_empty() && (property.shape != Shape::Single || implied.is_empty()) {
            values.extend(property.default.map(Item::from));
        }
        if values.is_empty() || property.shape != Shape::Single {
            extend_with_new(&mut values, implied);
        }
        values
    }

    /// Whether the property is neither set nor affected by another.
    pub fn is_default(&self, property: &Property) -> bool {
        self.explicit(property).is_empty() && self.implied(property).is_empty()
    }

    /// The simple values in effect of the property called `name`.
    pub fn texts(&self, name: &str) -> Vec<String> {
        let values = self.kind.find_property(name).map(|it| self.effective(it));
        let texts = values.iter().flatten().filter_map(Item::as_text);
        texts.map(str::to_owned).collect()
    }

    /// The first of [`Resource::texts`].
    pub fn text(&self, name: &str) -> Option<String> {
        self.texts(name).into_iter().next()
    }

    /// The value in effect of a property that is a whole number or a size.
    pub fn number(&self, name: &str) -> Option<u64> {
        self.text(name)?.parse().ok()
    }

    /// The resources inside it, by type and then in the order in which they were added.
    pub fn children(&self) -> &[Resource] {
        &self.children
    }

    /// Like [`Resource::children`] but with the rctls in the order of their names, so that the
    /// result does not depend on the order in which their aliases were set.
    pub fn sorted_children(&self) -> Vec<&Resource> {
        let mut children = Vec::from_iter(&self.children);
        for run in children.chunk_by_mut(|one, other| one.kind == other.kind) {
            if run[0].is("rctl") {
                run.sort_by_cached_key(|rctl| rctl.text("name"));
            }
        }
        children
    }

    /// The resources of the type called `kind` inside it.
    pub fn all<'a>(&'a self, kind: &str) -> impl Iterator<Item = &'a Resource> + use<'a> {
        self.of_type(kind).iter()
    }

    pub(crate) fn is(&self, kind: &str) -> bool {
        self.kind.name == kind
    }

    /// Whether the property called `name` is set.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    /// The explicit values of the property called `name`.
    pub(crate) fn items(&self, name: &str) -> &[Item] {
        self.values.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.values.is_empty() && self.children.is_empty()
    }

    /// Checks `items` and makes them the values of the property called `name`.
    pub(crate) fn set(&mut self, name: &str, items: &[Item]) -> Result<(), Error> {
        let property = self.kind.property(name)?;
        self.keep(property.name, property.parse(items)?);
        Ok(())
    }

    /// Stores values that are already in their kept form.
    pub(crate) fn keep(&mut self, name: &'static str, items: Vec<Item>) {
        if items.is_empty() {
            self.values.remove(name);
        } else {
            self.values.insert(name, items);
        }
    }

    /// Forgets the values that say nothing, so that one configuration has one representation.
    pub(crate) fn tidy(&mut self) {
        for property in self.kind.properties {
            let (mut values, implied) = (self.explicit(property).to_vec(), self.implied(property));
            let list = property.shape != Shape::Single;
            if list && !values.iter().all(|value| implied.contains(value)) {
                values.retain(|value| !implied.contains(value));
            }
            let default = property.default.map(Item::from);
            if (list || implied.is_empty()) && values == default.as_slice() {
                values.clear();
            }
            self.keep(property.name, values);
        }
    }

    fn implied(&self, property: &Property) -> Vec<Item> {
        let texts = property.implied.map(|by| by(self)).unwrap_or_default();
        texts.into_iter().map(Item::Text).collect()
    }

    /// An empty resource that can be [put](Resource::put) inside this one.
    pub(crate) fn new_child(&self, kind: &'static ResourceType) -> Resource {
        let last = self.of_type(kind.name).last();
        Resource {
            identifier: last.map_or(0, |last| last.identifier + 1),
            ..Resource::new(kind)
        }
    }

    /// Whether the two are versions of one resource.
    pub(crate) fn is_version_of(&self, other: &Resource) -> bool {
        self.identifier == other.identifier && self.kind == other.kind
    }

    /// The version of `child` that is inside this resource.
    pub fn version_of(&self, child: &Resource) -> Option<&Resource> {
        self.children.get(self.position_of(child).ok()?)
    }

    /// Adds `child`, in place of its earlier version if there is one.
    pub(crate) fn put(&mut self, child: Resource) {
        match self.position_of(&child) {
            Ok(at) => self.children[at] = child,
            Err(at) => self.children.insert(at, child),
        }
    }

    /// Removes the version of `child` that is inside this resource.
    pub(crate) fn take(&mut self, child: &Resource) {
        if let Ok(at) = self.position_of(child) {
            self.children.remove(at);
        }
    }

    /// Where the version of `child` is among the children, or else where it would go.
    fn position_of(&self, child: &Resource) -> Result<usize, usize> {
        let order = |it: &Resource| (self.rank(it.kind.name), it.identifier);
        self.children.binary_search_by_key(&order(child), order)
    }

    fn of_type(&self, kind: &str) -> &[Resource] {
        let rank = self.rank(kind);
        let start = self
            .children
            .partition_point(|it| self.rank(it.kind.name) < rank);
        let rest = &self.children[start..];
        &rest[..rest.partition_point(|it| it.is(kind))]
    }

    /// The place of a type among those that can be inside this resource.
    fn rank(&self, kind: &str) -> Option<usize> {
        self.kind.children.iter().position(|it| it.name == kind)
    }
}

impl PartialEq for Resource {
    fn eq(&self, other: &Resource) -> bool {
        self.kind == other.kind
            && self.values == other.values
            && self.sorted_children() == other.sorted_children()
    }
}

pub(crate) fn extend_with_new(values: &mut Vec<Item>, more: Vec<Item>) {
    for item in more {
        if !values.contains(&item) {
            values.push(item);
        }
    }
}
