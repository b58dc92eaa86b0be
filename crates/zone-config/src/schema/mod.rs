//! What a configuration may hold, as tables: a row for each resource type and each property.
//!
//! The order of the rows is the order of `info` and `export`.

mod global;
mod network;
mod resources;

use sundog_text::closest;

use crate::alias::Alias;
use crate::token::Token;
use crate::{Error, Kind, Resource};

pub use global::GLOBAL;

/// A type of resource, or the global scope.
#[derive(Debug)]
pub struct ResourceType {
    /// As in `add NAME`.
    pub name: &'static str,
    /// What it is for, in one line.
    pub help: &'static str,
    /// Its properties.
    pub properties: &'static [Property],
    /// The types that can be added inside it.
    pub children: &'static [ResourceType],
    /// Whether a zone has at most one.
    pub single: bool,
    /// Whether the global zone can have it.
    pub(crate) for_global_zone: bool,
    /// Each set of properties in which no two resources may agree.
    pub(crate) unique: &'static [&'static [&'static str]],
    pub(crate) rules: &'static [Rule],
}

/// A condition on one resource, which holds once it is ended.
#[derive(Debug)]
pub(crate) enum Rule {
    /// At least one of these is set.
    AnyOf(&'static [&'static str]),
    /// At most one of these is set.
    Exclusive(&'static [&'static str]),
    /// The first is set only with the second.
    Needs(&'static str, &'static str),
    /// The first is set with none of the others.
    Excludes(&'static str, &'static [&'static str]),
    /// The first is set with nothing but the others.
    OnlyWith(&'static str, &'static [&'static str]),
    /// The function finds no fault.
    Check(fn(&Resource) -> Option<String>),
}

/// A property of a resource type.
#[derive(Debug)]
pub struct Property {
    /// As in `set NAME=`.
    pub name: &'static str,
    /// What each of its values may be.
    pub kind: Kind,
    /// What it is for, in one line.
    pub help: &'static str,
    /// How many values it has, and how they are written.
    pub shape: Shape,
    /// Its value while it is not set.
    pub default: Option<&'static str>,
    /// Whether it must be set.
    pub required: bool,
    /// Where it is listed although it is not set.
    pub listed: Listed,
    /// Whether the global zone can have it, if it is a global property.
    pub(crate) for_global_zone: bool,
    /// Whether it is shown only by `export`.
    pub secret: bool,
    pub(crate) tokens: &'static [Token],
    pub(crate) alias: Option<Alias>,
    /// What other properties imply: the value of a single one that is not set, or more for a list.
    pub(crate) implied: Option<fn(&Resource) -> Vec<String>>,
}

/// How many values a property has, and how they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// One.
    Single,
    /// A list that is one text with commas, shown with this separator.
    Joined(&'static str),
    /// A list shown as `[a,b]`.
    Bracketed,
    /// A list shown a line a value.
    Repeated,
}

/// Which full listings have a line for a property that is not set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listed {
    /// `info -a`, and the illumos `info`.
    Always,
    /// `info -a`.
    Solaris,
    /// None.
    Never,
}

const fn resource(
    name: &'static str,
    help: &'static str,
    properties: &'static [Property],
) -> ResourceType {
    ResourceType {
        name,
        help,
        properties,
        children: &[],
        single: false,
        for_global_zone: false,
        unique: &[],
        rules: &[],
    }
}

const fn property(name: &'static str, kind: Kind, help: &'static str) -> Property {
    Property {
        name,
        kind,
        help,
        shape: Shape::Single,
        default: None,
        required: false,
        listed: Listed::Always,
        for_global_zone: false,
        secret: false,
        tokens: &[],
        alias: None,
        implied: None,
    }
}

/// Defines the methods with which a row states how it differs from the plainest one.
macro_rules! modifiers {
    ($($method:ident($($parameter:ident: $type:ty),*) => $field:ident = $value:expr;)*) => {
        $(const fn $method(self, $($parameter: $type),*) -> Self {
            Self { $field: $value, ..self }
        })*
    };
}

impl ResourceType {
    modifiers! {
        holding(types: &'static [ResourceType]) => children = types;
        single() => single = true;
        global() => for_global_zone = true;
        unique(keys: &'static [&'static [&'static str]]) => unique = keys;
        rules(rules: &'static [Rule]) => rules = rules;
    }

    /// Whether this is the global scope.
    pub fn is_global(&self) -> bool {
        *self == GLOBAL
    }

    /// This type and all that can be inside it, at any depth.
    pub fn descendants(&'static self) -> Vec<&'static ResourceType> {
        let inner = self.children.iter().flat_map(ResourceType::descendants);
        std::iter::once(self).chain(inner).collect()
    }

    /// The property called `name`.
    pub fn property(&self, name: &str) -> Result<&'static Property, Error> {
        self.find_property(name).ok_or_else(|| {
            let owns = |other: &ResourceType| other.find_property(name).is_some();
            let known = self.properties.iter().map(|property| property.name);
            Error::UnknownProperty {
                name: name.to_owned(),
                hint: self.hint(owns, closest(name, known)),
            }
        })
    }

    /// The type called `name` that can be added inside this one.
    pub fn child(&self, name: &str) -> Result<&'static ResourceType, Error> {
        self.find_child(name).ok_or_else(|| {
            let owns = |other: &ResourceType| other.find_child(name).is_some();
            let known = self.children.iter().map(|child| child.name);
            Error::UnknownResource {
                name: name.to_owned(),
                hint: self.hint(owns, closest(name, known)),
            }
        })
    }

    pub(crate) fn find_property(&self, name: &str) -> Option<&'static Property> {
        self.properties.iter().find(|found| found.name == name)
    }

    fn find_child(&self, name: &str) -> Option<&'static ResourceType> {
        self.children.iter().find(|found| found.name == name)
    }

    /// Points to the scopes that do have a name, or else to its likely spelling.
    fn hint(&self, owns: impl Fn(&ResourceType) -> bool, spelling: Option<&str>) -> String {
        let owners = GLOBAL.descendants().into_iter().filter(|other| owns(other));
        let owners: Vec<&str> = owners.map(|owner| owner.name).collect();
        let advice = match spelling {
            _ if !owners.is_empty() => format!("; it belongs to {}", owners.join(", ")),
            Some(spelling) => format!("; did you mean {spelling}?"),
            None => String::new(),
        };
        format!(" in the {} scope{advice}", self.name)
    }
}

/// No two types have the same name.
impl PartialEq for ResourceType {
    fn eq(&self, other: &ResourceType) -> bool {
        self.name == other.name
    }
}

impl Property {
    modifiers! {
        commas() => shape = Shape::Joined(",");
        shape(shape: Shape) => shape = shape;
        default(value: &'static str) => default = Some(value);
        required() => required = true;
        solaris() => listed = Listed::Solaris;
        unlisted() => listed = Listed::Never;
        global() => for_global_zone = true;
        secret() => secret = true;
        tokens(tokens: &'static [Token]) => tokens = tokens;
        implied(by: fn(&Resource) -> Vec<String>) => implied = Some(by);
        alias(alias: Alias) => alias = Some(alias);
    }

    /// The rctl of which this property is only another view.
    pub fn rctl(&self) -> Option<&'static str> {
        let alias = self.alias.filter(|alias| !alias.optional);
        alias.map(|alias| alias.rctl)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Item;

    #[test]
    fn the_tables_are_consistent() {
        let types = GLOBAL.descendants();
        for kind in &types {
            assert_eq!(types.iter().filter(|other| *other == kind).count(), 1);
            let mut named: Vec<&str> = kind.unique.concat();
            for rule in kind.rules {
                match rule {
                    Rule::AnyOf(names) | Rule::Exclusive(names) => named.extend(*names),
                    Rule::Needs(one, other) => named.extend([one, other]),
                    Rule::Excludes(one, names) | Rule::OnlyWith(one, names) => {
                        named.extend(names.iter().chain([one]));
                    }
                    Rule::Check(_) => {}
                }
            }
            for name in named {
                kind.property(name).unwrap();
            }
            for property in kind.properties {
                // `remove` and `info` tell a type from a property by the name alone.
                assert!(types.iter().all(|other| other.name != property.name));
                let default = Vec::from_iter(property.default.map(Item::from));
                assert_eq!(property.parse(&default).unwrap(), default);
            }
        }
    }
}
