//! Paths to groups and properties, as `svcprop` takes them.

use crate::{Entity, Group, GroupName, Groups, Property, PropertyName};

/// A group, a property, or text that may be either.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum PropertyPath {
    /// A group.
    Group(GroupName),
    /// A property of a group.
    Property(GroupName, PropertyName),
    /// `a/b` is the property `b` if there is one, and otherwise the group `b` nested in `a`.
    Either(GroupName),
}

/// What a [`PropertyPath`] leads to.
#[derive(Clone, Debug)]
pub enum PathTarget<'a> {
    /// A group and those nested in it.
    Groups(Vec<&'a Group>),
    /// A property, with its group.
    Property(&'a Group, &'a Property),
}

impl PropertyPath {
    /// The group to ask the repository for. It sends the groups around and in that one too.
    pub fn group(&self) -> &GroupName {
        match self {
            PropertyPath::Group(group)
            | PropertyPath::Property(group, _)
            | PropertyPath::Either(group) => group,
        }
    }

    /// The group that is meant, or in which the property is or would be, if that exists.
    pub fn holder(&self, groups: &Groups) -> Option<GroupName> {
        let outer = self
            .group()
            .parent()
            .filter(|_| matches!(self, PropertyPath::Either(_)));
        let mut candidates = [self.group().clone()].into_iter().chain(outer);
        candidates.find(|name| groups.group(name.as_str()).is_some())
    }

    /// The group or property that the path most likely misspells.
    pub fn closest(&self, groups: &Groups) -> Option<String> {
        let typed = match self {
            PropertyPath::Property(group, name) => format!("{group}/{name}"),
            PropertyPath::Group(path) | PropertyPath::Either(path) => path.to_string(),
        };
        sundog_text::closest(&typed, groups.paths())
    }

    /// Follows the path among the groups of `entity`, or says what is missing.
    pub fn find<'a>(&self, entity: &Entity, groups: &'a Groups) -> Result<PathTarget<'a>, String> {
        let missing = |what: &str, name: &str| {
            let kind = if entity.instance().is_some() {
                "instance"
            } else {
                "service"
            };
            format!("Couldn't find {what} `{name}' for {kind} `{entity}'.")
        };
        let group = |name: &GroupName| {
            groups
                .group(name.as_str())
                .ok_or_else(|| missing("property group", name.as_str()))
        };
        let tree = |name: &GroupName| {
            group(name).map(|_| {
                PathTarget::Groups(
                    groups
                        .0
                        .iter()
                        .filter(|it| it.name.is_within(name))
                        .collect(),
                )
            })
        };
        let property = |name: &GroupName, property: &PropertyName| {
            let group = group(name)?;
            let found = group
                .property(property.as_str())
                .map(|it| PathTarget::Property(group, it));
            found.ok_or_else(|| missing("property", &format!("{name}/{property}")))
        };
        match self {
            PropertyPath::Group(name) => tree(name),
            PropertyPath::Property(group, name) => property(group, name),
            PropertyPath::Either(path) => match path.as_property() {
                Some((group, name)) => {
                    property(&group, &name).or_else(|why| tree(path).map_err(|_| why))
                }
                None => tree(path),
            },
        }
    }
}
