//! One entity's own template, exactly as its groups store it, and in a reader's locale.
//!
//! Unlike [`Templates`](crate::Templates), this inherits nothing and passes over nothing.

use smf_model::{Group, Groups, ValueType};

use crate::pattern::{GROUP_PATTERN, PROPERTY_PATTERN};

/// A reference to a manual page.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ManualPage<'a> {
    /// Its title.
    pub title: &'a str,
    /// Its section.
    pub section: &'a str,
    /// Where to look for it, unless that is the default.
    pub path: Option<&'a str>,
}

/// A reference to other documentation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DocLink<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its address.
    pub uri: &'a str,
}

/// A pattern for groups or for a property.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a>(pub(crate) &'a Group);

/// The entity's common name.
pub fn common_name<'a>(groups: &'a Groups, locale: &str) -> Option<&'a str> {
    localized(groups.group("tm_common_name")?, "", locale)
}

/// The entity's description.
pub fn description<'a>(groups: &'a Groups, locale: &str) -> Option<&'a str> {
    localized(groups.group("tm_description")?, "", locale)
}

/// The entity's manual pages.
pub fn manual_pages(groups: &Groups) -> impl Iterator<Item = ManualPage<'_>> {
    named(groups, "tm_man_").map(|group| ManualPage {
        title: text(group, "title"),
        section: text(group, "section"),
        path: group.text("manpath").filter(|path| *path != ":default"),
    })
}

/// The entity's other documentation.
pub fn doc_links(groups: &Groups) -> impl Iterator<Item = DocLink<'_>> {
    named(groups, "tm_doc_").map(|group| DocLink {
        name: text(group, "name"),
        uri: text(group, "uri"),
    })
}

/// The entity's patterns for groups, whatever their targets.
pub fn group_patterns(groups: &Groups) -> impl Iterator<Item = Pattern<'_>> {
    groups.of_kind(GROUP_PATTERN).map(Pattern)
}

impl<'a> Pattern<'a> {
    /// The name that it matches; empty for any.
    pub fn name(self) -> &'a str {
        text(self.0, "name")
    }

    /// The type of the groups that it matches; empty for any.
    pub fn group_type(self) -> &'a str {
        text(self.0, "type")
    }

    /// The type that its property should have.
    pub fn value_type(self) -> Option<ValueType> {
        self.0.get("type")
    }

    /// Whether something must match it.
    pub fn is_required(self) -> bool {
        self.0.get("required") == Some(true)
    }

    /// What to call what it matches.
    pub fn common_name(self, locale: &str) -> Option<&'a str> {
        localized(self.0, "common_name_", locale)
    }

    /// What that is for.
    pub fn description(self, locale: &str) -> Option<&'a str> {
        localized(self.0, "description_", locale)
    }

    /// The units of its property.
    pub fn units(self, locale: &str) -> Option<&'a str> {
        localized(self.0, "units_", locale)
    }

    /// `hidden`, `readonly` or `readwrite`.
    pub fn visibility(self) -> &'a str {
        self.0.text("visibility").unwrap_or("readwrite")
    }

    /// The fewest and the most values that its property may have, if it says.
    pub fn cardinality(self) -> Option<(u64, u64)> {
        match (self.0.get("cardinality_min"), self.0.get("cardinality_max")) {
            (None, None) => None,
            (min, max) => Some((min.unwrap_or(0), max.unwrap_or(u64::MAX))),
        }
    }

    /// What divides one value of its property into several.
    pub fn separators(self) -> &'a [String] {
        self.0.values("internal_separators")
    }

    /// The patterns among `groups` for the properties of its groups.
    pub fn properties(self, groups: &'a Groups) -> impl Iterator<Item = Pattern<'a>> {
        let is_within = move |it: &&Group| text(it, "pg_pattern") == self.0.name.raw_leaf();
        groups
            .of_kind(PROPERTY_PATTERN)
            .filter(is_within)
            .map(Pattern)
    }
}

/// The text of `<prefix><locale>`, trying `de_CH.UTF-8`, `de_CH`, `de` and `C` in turn.
fn localized<'a>(group: &'a Group, prefix: &str, locale: &str) -> Option<&'a str> {
    let before = |marks: &[char]| locale.split(marks).next().unwrap_or_default();
    let locales = [
        locale,
        before(&['.', '@']),
        before(&['.', '@', '_', '-']),
        "C",
    ];
    locales
        .iter()
        .find_map(|locale| group.text(&format!("{prefix}{locale}")))
}

fn named<'a>(groups: &'a Groups, prefix: &'a str) -> impl Iterator<Item = &'a Group> {
    groups
        .of_kind("template")
        .filter(move |group| group.name.as_str().starts_with(prefix))
}

fn text<'a>(group: &'a Group, name: &str) -> &'a str {
    group.text(name).unwrap_or_default()
}
