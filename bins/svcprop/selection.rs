//! Which properties the options and operands ask for.

use clap::ArgMatches;
use smf_model::{Entity, Group, GroupName, Groups, NameError, Property, PropertyName};

/// A group, a property, or text that may be either.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Path {
    Group(GroupName),
    Property(GroupName, PropertyName),
    /// `a/b` is the property `b` if there is one, and otherwise the group `b` nested in `a`.
    Either(GroupName),
}

/// What a [`Path`] leads to.
pub(crate) enum Found<'a> {
    /// A group and those nested in it.
    Groups(Vec<&'a Group>),
    Property(&'a Group, &'a Property),
}

/// An operand, and what is wanted of the entities that it matches.
pub(crate) struct Operand {
    pub(crate) pattern: String,
    /// Everything is wanted if there are none.
    pub(crate) paths: Vec<Path>,
}

/// Each operand, with `-p`, `-G` and `-P` applied to it.
pub(crate) fn operands(arguments: &ArgMatches) -> Result<Vec<Operand>, NameError> {
    let strings = |id| arguments.get_many::<String>(id).into_iter().flatten();
    let operand = |text: &String| {
        let (pattern, base) = match text.split_once("/:properties/") {
            Some((pattern, base)) => (pattern, Some(base.parse::<GroupName>()?)),
            None => (text.strip_suffix("/:properties").unwrap_or(text), None),
        };
        let below = |path: &String| match &base {
            Some(base) => format!("{base}/{path}").parse(),
            None => path.parse(),
        };
        let mut paths = strings("path")
            .map(|it| below(it).map(Path::Either))
            .collect::<Result<Vec<_>, _>>()?;
        let mut group = base.clone();
        for name in strings("group") {
            group = Some(group.map_or_else(|| GroupName::from_raw(name), |it| it.child(name))?);
        }
        paths.extend(match (group, strings("property").next()) {
            (Some(group), Some(name)) => Some(Path::Property(group, PropertyName::from_raw(name)?)),
            (group, _) if arguments.contains_id("group") => group.map(Path::Group),
            _ => base.filter(|_| paths.is_empty()).map(Path::Either),
        });
        Ok(Operand {
            pattern: pattern.to_owned(),
            paths,
        })
    };
    strings("operand").map(operand).collect()
}

impl Path {
    /// The group to ask the repository for. It sends the groups around and in that one too.
    pub(crate) fn group(&self) -> &GroupName {
        match self {
            Path::Group(group) | Path::Property(group, _) | Path::Either(group) => group,
        }
    }

    /// The group that is meant, or in which the property is or would be, if that exists.
    pub(crate) fn holder(&self, groups: &Groups) -> Option<GroupName> {
        let outer = self
            .group()
            .parent()
            .filter(|_| matches!(self, Path::Either(_)));
        let mut candidates = [self.group().clone()].into_iter().chain(outer);
        candidates.find(|name| groups.group(name.as_str()).is_some())
    }

    /// The group or property that the path most likely misspells.
    pub(crate) fn closest(&self, groups: &Groups) -> Option<String> {
        let typed = match self {
            Path::Property(group, name) => format!("{group}/{name}"),
            Path::Group(path) | Path::Either(path) => path.to_string(),
        };
        sundog_text::closest(&typed, groups.paths())
    }

    /// Follows the path among the groups of `entity`, or says what is missing.
    pub(crate) fn find<'a>(
        &self,
        entity: &Entity,
        groups: &'a Groups,
    ) -> Result<Found<'a>, String> {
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
                Found::Groups(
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
                .map(|it| Found::Property(group, it));
            found.ok_or_else(|| missing("property", &format!("{name}/{property}")))
        };
        match self {
            Path::Group(name) => tree(name),
            Path::Property(group, name) => property(group, name),
            Path::Either(path) => match path.as_property() {
                Some((group, name)) => {
                    property(&group, &name).or_else(|why| tree(path).map_err(|_| why))
                }
                None => tree(path),
            },
        }
    }
}
