//! A whole configuration.

use crate::{Error, GLOBAL, Item, Property, Resource, ResourceType, Selector, ZoneName};
use crate::{alias, token};

/// The configuration of one zone. Its rctls and their aliases always agree.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    global: Resource,
}

impl Config {
    /// A configuration with a name and nothing else.
    pub(crate) fn empty(name: Option<&ZoneName>) -> Config {
        let mut config = Config {
            global: Resource::new(&GLOBAL),
        };
        config.set_name(name);
        config
    }

    /// The global properties, and inside them every resource.
    pub fn global(&self) -> &Resource {
        &self.global
    }

    /// The zone's name; `None` in a session that has no zone.
    pub fn name(&self) -> Option<&str> {
        self.global.items("zonename").first()?.as_text()
    }

    /// Whether this configures the host, which takes only some properties and resources.
    pub(crate) fn is_global_zone(&self) -> bool {
        self.name() == Some(ZoneName::global().as_str())
    }

    /// The properties that a resource of the type can have in this zone.
    pub fn properties(
        &self,
        kind: &ResourceType,
    ) -> impl Iterator<Item = &'static Property> + use<> {
        let limited = kind.is_global() && self.is_global_zone();
        (kind.properties.iter()).filter(move |property| property.for_global_zone || !limited)
    }

    /// The types that can be added inside a resource of the type in this zone.
    pub fn types(
        &self,
        kind: &ResourceType,
    ) -> impl Iterator<Item = &'static ResourceType> + use<> {
        let limited = self.is_global_zone();
        (kind.children.iter()).filter(move |child| child.for_global_zone || !limited)
    }

    /// The [effective](Resource::effective) values of a property, with their tokens evaluated.
    pub fn evaluated(&self, resource: &Resource, property: &Property) -> Vec<Item> {
        let id = resource.items("id").first().and_then(Item::as_text);
        let mut values = resource.effective(property);
        for value in &mut values {
            if let Item::Text(text) = value {
                *text = token::expand(property, text, self.name(), id);
            }
        }
        values
    }

    /// The first [evaluated](Config::evaluated) value of the property called `name`.
    pub fn text(&self, resource: &Resource, name: &str) -> Option<String> {
        let values = self.evaluated(resource, resource.kind().find_property(name)?);
        values.first()?.as_text().map(str::to_owned)
    }

    /// The rctl of which `property` is a view, if there is one.
    pub fn rctl_of(&self, property: &Property) -> Option<&Resource> {
        alias::find_rctl(&self.global, property.rctl()?)
    }

    /// Whether it holds something that only its administrators may read.
    pub fn has_secret(&self) -> bool {
        self.global.children().iter().any(|resource| {
            let mut properties = resource.kind().properties.iter();
            properties.any(|property| property.secret && resource.has(property.name))
        })
    }

    /// The resources of the type called `kind` inside `scope` that `selector` picks.
    pub fn find<'a>(
        &self,
        scope: &'a Resource,
        kind: &str,
        selector: &Selector,
    ) -> Result<Vec<&'a Resource>, Error> {
        let kind = scope.kind().child(kind)?;
        let mut found = scope.sorted_children();
        found.retain(|child| child.kind() == kind);
        match selector {
            Selector::Identifier(wanted) => found.retain(|child| child.identifier() == *wanted),
            Selector::Having(pairs) => {
                for (name, items) in pairs {
                    let property = kind.property(name)?;
                    let wanted = property.parse(items)?;
                    found.retain(|child| self.has_values(child, property, &wanted));
                }
            }
        }
        Ok(found)
    }

    /// Whether each of `wanted` is among the values, with or without their tokens evaluated.
    fn has_values(&self, resource: &Resource, property: &Property, wanted: &[Item]) -> bool {
        let mut values = resource.effective(property);
        values.extend(self.evaluated(resource, property));
        let present = |wanted: &Item| {
            values.iter().any(|value| match (wanted, value) {
                (Item::Text(wanted), Item::Text(value)) => property.kind.finds(wanted, value),
                _ => wanted == value,
            })
        };
        wanted.is_empty() == values.is_empty() && wanted.iter().all(present)
    }

    /// Whether `other` has the same global property, or the same resources of the type, called `name`.
    pub fn agrees_on(&self, other: &Config, name: &str) -> bool {
        self.global.items(name) == other.global.items(name)
            && self.global.all(name).eq(other.global.all(name))
    }

    /// Takes from `other` the global property, or all the resources of the type, called `name`.
    pub fn take_from(&mut self, other: &Config, name: &str) {
        if let Some(property) = GLOBAL.find_property(name) {
            let mut global = self.global.clone();
            global.keep(property.name, other.global.items(name).to_vec());
            return self.put(global);
        }
        for old in Vec::from_iter(self.global.all(name).cloned()) {
            self.remove(&old);
        }
        other.global.all(name).for_each(|new| self.put(new.clone()));
    }

    pub(crate) fn is_kernel_zone(&self) -> bool {
        self.global.items("brand") == [Item::from("solaris-kz")]
    }

    pub(crate) fn set_name(&mut self, name: Option<&ZoneName>) {
        let name = Vec::from_iter(name.map(|name| name.as_str().into()));
        self.global.keep("zonename", name);
    }

    /// Stores a new version of a top-level resource, or of the global scope.
    pub(crate) fn put(&mut self, resource: Resource) {
        let before = if resource.kind().is_global() {
            std::mem::replace(&mut self.global, resource.clone())
        } else {
            let before = self.global.version_of(&resource).cloned();
            self.global.put(resource.clone());
            before.unwrap_or_else(|| Resource::new(resource.kind()))
        };
        alias::follow(&mut self.global, &before, &resource);
    }

    pub(crate) fn remove(&mut self, resource: &Resource) {
        self.global.take(resource);
        alias::follow(&mut self.global, resource, &Resource::new(resource.kind()));
    }
}
