//! Patterns, read from the groups that store them.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use smf_model::{Group, GroupName, Groups, PropertyName, ValueType, base32};

use crate::stored::Pattern;

pub(crate) const GROUP_PATTERN: &str = "template_pg_pattern";
pub(crate) const PROPERTY_PATTERN: &str = "template_prop_pattern";

/// The widest range whose members are offered one by one.
const MAX_LISTED_RANGE: i128 = 16;
/// How far a chain of nested patterns is followed.
const MAX_NESTING: usize = 16;

/// What a template says of the groups with some name, some type, or both.
#[derive(Clone, Debug)]
pub struct GroupPattern {
    pub(crate) name: Option<GroupName>,
    pub(crate) kind: Option<String>,
    /// The group in which a pattern with no name of its own is nested.
    within: Option<GroupName>,
    pub(crate) stored: Group,
    pub(crate) properties: Vec<PropertyPattern>,
}

/// What a template says of one property.
#[derive(Clone, Debug)]
pub struct PropertyPattern {
    name: PropertyName,
    pub(crate) stored: Group,
}

/// Named values and ranges of numbers.
#[derive(Default)]
pub(crate) struct ValueSet<'a> {
    pub(crate) names: Vec<&'a str>,
    pub(crate) ranges: Vec<RangeInclusive<i128>>,
}

/// The patterns among `groups` that have one of `targets`.
pub(crate) fn read(groups: &Groups, targets: &[&str]) -> Vec<GroupPattern> {
    let mut properties: HashMap<&str, Vec<PropertyPattern>> = HashMap::new();
    for stored in groups.of_kind(PROPERTY_PATTERN) {
        let name = stored
            .text("name")
            .and_then(|name| PropertyName::from_raw(name).ok());
        if let (Some(parent), Some(name)) = (stored.text("pg_pattern"), name) {
            properties.entry(parent).or_default().push(PropertyPattern {
                name,
                stored: stored.clone(),
            });
        }
    }
    let pattern = |stored: &Group| {
        let (name, within) = match stored.text("name") {
            Some(_) => (Some(full_name(stored, groups, MAX_NESTING)?), None),
            None => (
                None,
                parent(stored, groups).and_then(|it| full_name(it, groups, MAX_NESTING)),
            ),
        };
        Some(GroupPattern {
            name,
            kind: stored.text("type").map(str::to_owned),
            within,
            properties: properties
                .remove(&*stored.name.raw_leaf())
                .unwrap_or_default(),
            stored: stored.clone(),
        })
    };
    let aimed = |stored: &&Group| targets.contains(&stored.text("target").unwrap_or("this"));
    groups
        .of_kind(GROUP_PATTERN)
        .filter(aimed)
        .filter_map(pattern)
        .collect()
}

fn parent<'a>(pattern: &Group, groups: &'a Groups) -> Option<&'a Group> {
    groups.group(
        GroupName::from_raw(pattern.text("pg_pattern")?)
            .ok()?
            .as_str(),
    )
}

/// The name that a pattern gives, with those of the patterns it is nested in.
fn full_name(pattern: &Group, groups: &Groups, depth: usize) -> Option<GroupName> {
    let name = pattern.text("name")?;
    match parent(pattern, groups) {
        Some(parent) => full_name(parent, groups, depth.checked_sub(1)?)?
            .child(name)
            .ok(),
        None => GroupName::from_raw(name).ok(),
    }
}

/// The text in `<prefix><locale>`, for the locale `C` or else the first there is.
pub(crate) fn translation<'a>(group: &'a Group, prefix: &str) -> Option<&'a str> {
    let any = || {
        group
            .properties
            .iter()
            .find(|it| it.name.as_str().starts_with(prefix))?
            .text()
    };
    group.text(&format!("{prefix}C")).or_else(any)
}

impl GroupPattern {
    /// The name that the groups have, if it gives one.
    pub fn name(&self) -> Option<&GroupName> {
        self.name.as_ref()
    }

    /// The patterns for their properties.
    pub fn properties(&self) -> &[PropertyPattern] {
        &self.properties
    }

    /// The type that the groups should have.
    pub fn kind(&self) -> Option<&str> {
        self.kind.as_deref()
    }

    pub(crate) fn is_required(&self) -> bool {
        Pattern(&self.stored).is_required()
    }

    pub(crate) fn matches(&self, name: &GroupName, kind: Option<&str>) -> bool {
        let kind_agrees = self.kind.is_none() || self.kind() == kind;
        match &self.name {
            Some(own) => own == name && (kind_agrees || kind.is_none()),
            None => {
                kind.is_some()
                    && kind_agrees
                    && (self.within.is_none() || self.within == name.parent())
            }
        }
    }
}

impl PropertyPattern {
    /// The name of the property.
    pub fn name(&self) -> &PropertyName {
        &self.name
    }

    /// The type that it should have.
    pub fn kind(&self) -> Option<ValueType> {
        Pattern(&self.stored).value_type()
    }

    /// Whether editors should leave it out.
    pub fn is_hidden(&self) -> bool {
        self.visibility() == "hidden"
    }

    pub(crate) fn visibility(&self) -> &str {
        Pattern(&self.stored).visibility()
    }

    /// Values to offer for it: its choices, else its constraints, else the values it describes.
    pub fn choices(&self) -> Vec<String> {
        let sets = [
            self.choice_set(),
            self.value_set("constraint"),
            self.value_set("values"),
        ];
        let Some(set) = sets.into_iter().find(|set| !set.is_empty()) else {
            let truth = ["true", "false"]
                .into_iter()
                .filter(|_| self.kind() == Some(ValueType::Boolean));
            return truth.map(str::to_owned).collect();
        };
        let narrow = |range: &RangeInclusive<i128>| {
            range.end().saturating_sub(*range.start()) < MAX_LISTED_RANGE
        };
        let numbers = set
            .ranges
            .into_iter()
            .filter(narrow)
            .flatten()
            .map(|it| it.to_string());
        set.names
            .into_iter()
            .map(str::to_owned)
            .chain(numbers)
            .collect()
    }

    pub(crate) fn is_required(&self) -> bool {
        Pattern(&self.stored).is_required()
    }

    /// How many values it may have, if the pattern says.
    pub(crate) fn cardinality(&self) -> Option<(u64, u64)> {
        Pattern(&self.stored).cardinality()
    }

    /// The characters that divide one value into several.
    pub(crate) fn separators(&self) -> String {
        Pattern(&self.stored).separators().concat()
    }

    /// What the pattern says of one value; `what` is `common_name` or `description`.
    pub(crate) fn value_prose(&self, value: &str, what: &str) -> Option<&str> {
        translation(&self.stored, &format!("value_{}_{what}_", base32(value)))
    }

    /// The set that is stored as `<prefix>_name` and `<prefix>_range`.
    pub(crate) fn value_set(&self, prefix: &str) -> ValueSet<'_> {
        let values = |suffix| self.stored.values(&format!("{prefix}_{suffix}")).iter();
        let range = |text: &String| {
            let (min, max) = text.split_once(',')?;
            Some(min.parse().ok()?..=max.parse().ok()?)
        };
        ValueSet {
            names: values("name").map(String::as_str).collect(),
            ranges: values("range").filter_map(range).collect(),
        }
    }

    /// The choices, with the sets that they include.
    pub(crate) fn choice_set(&self) -> ValueSet<'_> {
        let mut choices = self.value_set("choices");
        for (word, prefix) in [("constraints", "constraint"), ("values", "values")] {
            if self
                .stored
                .values("choices_include_values")
                .iter()
                .any(|it| it == word)
            {
                let mut included = self.value_set(prefix);
                included.names.retain(|name| !choices.names.contains(name));
                choices.names.extend(included.names);
                choices.ranges.extend(included.ranges);
            }
        }
        choices
    }
}

impl ValueSet<'_> {
    pub(crate) fn is_empty(&self) -> bool {
        self.names.is_empty() && self.ranges.is_empty()
    }

    /// Whether it holds `value`, which is canonical for `kind`.
    pub(crate) fn contains(&self, value: &str, kind: ValueType) -> bool {
        let named =
            |name: &&str| *name == value || kind.parse_strict(name).is_ok_and(|it| it == value);
        let ranged = |number| self.ranges.iter().any(|range| range.contains(&number));
        self.names.iter().any(named) || value.parse().is_ok_and(ranged)
    }
}
