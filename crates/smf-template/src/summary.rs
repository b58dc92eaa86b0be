//! What templates say, as data for `svccfg describe --json`. docs/json.md is the schema.

use serde::Serialize;
use smf_model::GroupName;

use crate::pattern::{ValueSet, translation};
use crate::{GroupPattern, PropertyPattern, Templates};

/// What a template says of an entity, a group or a property. What does not apply is `None`.
#[derive(Debug, Default, Serialize)]
pub struct Summary<'a> {
    common_name: Option<&'a str>,
    description: Option<&'a str>,
    #[serde(rename = "type")]
    kind: Option<&'a str>,
    required: Option<bool>,
    target: Option<&'a str>,
    units: Option<&'a str>,
    visibility: Option<&'a str>,
    cardinality: Option<Bounds<u64>>,
    internal_separators: Option<String>,
    values: Option<Set<'a>>,
    constraints: Option<Set<'a>>,
    choices: Option<Set<'a>>,
}

#[derive(Debug, Serialize)]
struct Bounds<T> {
    min: T,
    max: T,
}

#[derive(Debug, Serialize)]
struct Set<'a> {
    values: Vec<Value<'a>>,
    ranges: Vec<Bounds<i128>>,
}

#[derive(Debug, Serialize)]
struct Value<'a> {
    name: &'a str,
    common_name: Option<&'a str>,
    description: Option<&'a str>,
}

impl Templates {
    /// What they say of the entity itself.
    pub fn summary(&self) -> Summary<'_> {
        Summary {
            common_name: self.common_name.as_deref(),
            description: self.description.as_deref(),
            ..Summary::default()
        }
    }
}

impl GroupPattern {
    /// The name of its groups, or `*` if they may have any.
    pub fn title(&self) -> &str {
        self.name.as_ref().map_or("*", GroupName::as_str)
    }

    /// All that it says of the group itself.
    pub fn summary(&self) -> Summary<'_> {
        Summary {
            common_name: translation(&self.stored, "common_name_"),
            description: translation(&self.stored, "description_"),
            kind: self.kind(),
            required: Some(self.is_required()),
            target: self.stored.text("target"),
            ..Summary::default()
        }
    }
}

impl PropertyPattern {
    /// All that it says.
    pub fn summary(&self) -> Summary<'_> {
        Summary {
            common_name: translation(&self.stored, "common_name_"),
            description: translation(&self.stored, "description_"),
            kind: self.kind().map(|it| it.as_str()),
            required: Some(self.is_required()),
            target: None,
            units: translation(&self.stored, "units_"),
            visibility: Some(self.visibility()),
            cardinality: self.cardinality().map(|(min, max)| Bounds { min, max }),
            internal_separators: Some(self.separators()).filter(|it| !it.is_empty()),
            values: self.set(self.value_set("values")),
            constraints: self.set(self.value_set("constraint")),
            choices: self.set(self.choice_set()),
        }
    }

    fn set<'a>(&'a self, set: ValueSet<'a>) -> Option<Set<'a>> {
        let value = |name: &&'a str| Value {
            name,
            common_name: self.value_prose(name, "common_name"),
            description: self.value_prose(name, "description"),
        };
        // No value lies beyond 64 bits, and no JSON number here does.
        let bound = |it: &i128| (*it).clamp(i64::MIN.into(), u64::MAX.into());
        let ranges = set.ranges.iter().map(|range| Bounds {
            min: bound(range.start()),
            max: bound(range.end()),
        });
        (!set.is_empty()).then(|| Set {
            values: set.names.iter().map(value).collect(),
            ranges: ranges.collect(),
        })
    }
}
