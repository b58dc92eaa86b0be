//! Properties and property groups as a reader sees them, once layers and masks are resolved.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{GroupName, PropertyName, ValueType};

/// A typed, ordered list of values. No values is not the same as one empty value.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Property {
    /// Its name within its group.
    pub name: PropertyName,
    /// The type of every value.
    pub kind: ValueType,
    /// The values, each as [`ValueType::parse`] gives it.
    pub values: Vec<String>,
}

impl Property {
    /// A property with a fixed name and one value, whose `Display` is canonical for `kind`.
    pub fn single(name: &'static str, kind: ValueType, value: impl ToString) -> Property {
        Property {
            name: PropertyName::fixed(name),
            kind,
            values: vec![value.to_string()],
        }
    }

    /// The first value.
    pub fn text(&self) -> Option<&str> {
        self.values.first().map(String::as_str)
    }

    /// The first value, if it reads as a `T`.
    pub fn get<T: FromStr>(&self) -> Option<T> {
        self.text()?.parse().ok()
    }
}

/// A property group.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Group {
    /// Its name, with those of the groups it is nested in.
    pub name: GroupName,
    /// Its type, such as `application`, `framework`, `method` or `dependency`.
    pub kind: String,
    /// Whether it outlasts a reboot.
    pub persistent: bool,
    /// Its properties, in the order in which they were made.
    pub properties: Vec<Property>,
}

impl Group {
    /// An empty persistent group.
    pub fn new(name: GroupName, kind: impl Into<String>) -> Group {
        Group {
            name,
            kind: kind.into(),
            persistent: true,
            properties: Vec::new(),
        }
    }

    /// The property with this encoded name.
    pub fn property(&self, name: &str) -> Option<&Property> {
        self.properties
            .iter()
            .find(|property| property.name.as_str() == name)
    }

    /// The first value of a property.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.property(name)?.text()
    }

    /// The first value of a property, if it reads as a `T`.
    pub fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        self.property(name)?.get()
    }

    /// The values of a property; none if it is absent.
    pub fn values(&self, name: &str) -> &[String] {
        self.property(name).map_or(&[], |property| &property.values)
    }

    /// Whether it was placed by another entity's `dependent`, and so belongs to that entity.
    pub fn is_external(&self) -> bool {
        self.kind == "dependency" && self.get("external") == Some(true)
    }

    /// Adds a property, or replaces the one of its name in place.
    pub fn set(&mut self, property: Property) {
        match self
            .properties
            .iter_mut()
            .find(|old| old.name == property.name)
        {
            Some(old) => *old = property,
            None => self.properties.push(property),
        }
    }
}

/// The groups of one entity, or of an instance composed over its service.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Groups(pub Vec<Group>);

impl Groups {
    /// The group with this encoded name.
    pub fn group(&self, name: &str) -> Option<&Group> {
        self.0.iter().find(|group| group.name.as_str() == name)
    }

    /// A property, by the encoded names of its group and itself.
    pub fn property(&self, group: &str, name: &str) -> Option<&Property> {
        self.group(group)?.property(name)
    }

    /// The first value of a property.
    pub fn text(&self, group: &str, name: &str) -> Option<&str> {
        self.property(group, name)?.text()
    }

    /// The first value of a property, if it reads as a `T`.
    pub fn get<T: FromStr>(&self, group: &str, name: &str) -> Option<T> {
        self.property(group, name)?.get()
    }

    /// The groups of one type.
    pub fn of_kind<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Group> {
        self.0.iter().filter(move |group| group.kind == kind)
    }

    /// The name of every group and property, as `group` and `group/property`.
    pub fn paths(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|group| {
            let properties =
                (group.properties.iter()).map(|it| format!("{}/{}", group.name, it.name));
            [group.name.to_string()].into_iter().chain(properties)
        })
    }

    /// Composes an instance's groups (`self`) over its service's, one property at a time.
    ///
    /// Two groups of one name but different types do not mix: the instance's hides the service's.
    pub fn over(mut self, service: Groups) -> Groups {
        let own_count = self.0.len();
        for inherited in service.0 {
            match self.0[..own_count]
                .iter_mut()
                .find(|own| own.name == inherited.name)
            {
                Some(own) if own.kind == inherited.kind => {
                    for property in inherited.properties {
                        if own.property(property.name.as_str()).is_none() {
                            own.properties.push(property);
                        }
                    }
                }
                Some(_) => {}
                None => self.0.push(inherited),
            }
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(kind: &str, values: &[(&'static str, u64)]) -> Groups {
        let mut group = Group::new(GroupName::fixed("config"), kind);
        for (name, value) in values {
            group.set(Property::single(name, ValueType::Count, value));
        }
        Groups(vec![group])
    }

    #[test]
    fn an_instance_overrides_its_service_property_by_property() {
        let service = config("application", &[("port", 80), ("workers", 4)]);
        let composed = config("application", &[("port", 81)]).over(service.clone());
        assert_eq!(
            composed,
            config("application", &[("port", 81), ("workers", 4)])
        );
        let other = config("framework", &[("port", 81)]);
        assert_eq!(other.clone().over(service), other);
    }
}
