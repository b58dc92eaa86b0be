//! Templates: what a service says its property groups and properties should be.
//!
//! A template is stored as ordinary groups, one for each *pattern*. The patterns that apply to an
//! entity are its own, those that its restarter aims at its delegates, and those that the global
//! service aims at all. Where several match a group, one that gives both name and type comes before
//! one that gives the name, then the type, then neither; among equals the entity's own comes first.
//!
//! An administrator can edit a pattern like any group, so whatever in one makes no sense is passed
//! over. Nothing here does I/O.

mod describe;
mod pattern;
pub mod stored;
mod summary;
mod validate;

use smf_model::well_known::{GLOBAL, MASTER_RESTARTER};
use smf_model::{GroupName, Groups, InstanceFmri, PropertyName};

pub use pattern::{GroupPattern, PropertyPattern};
pub use summary::Summary;
pub use validate::Violation;

/// Whether groups of this type hold template data.
pub fn is_template_type(kind: &str) -> bool {
    matches!(
        kind,
        "template" | pattern::GROUP_PATTERN | pattern::PROPERTY_PATTERN
    )
}

/// The patterns that apply to one entity.
#[derive(Clone, Debug, Default)]
pub struct Templates {
    common_name: Option<String>,
    description: Option<String>,
    /// In order of precedence.
    patterns: Vec<GroupPattern>,
}

impl Templates {
    /// Gathers the patterns for a service with these groups, or an instance with these composed
    /// groups. `composed` gives those of its restarter and of the global service, if they exist.
    pub fn new(
        own: &Groups,
        mut composed: impl FnMut(&InstanceFmri) -> Option<Groups>,
    ) -> Templates {
        let restarter = own.get("general", "restarter");
        let restarter = restarter.unwrap_or_else(|| InstanceFmri::fixed(MASTER_RESTARTER));
        let mut patterns = pattern::read(own, &["this", "instance"]);
        for (source, targets) in [
            (restarter, &["delegate", "all"][..]),
            (InstanceFmri::fixed(GLOBAL), &["all"]),
        ] {
            patterns.extend(
                composed(&source)
                    .iter()
                    .flat_map(|groups| pattern::read(groups, targets)),
            );
        }
        patterns.sort_by_key(|pattern| (pattern.name.is_none(), pattern.kind.is_none()));
        let prose = |group| pattern::translation(own.group(group)?, "").map(str::to_owned);
        Templates {
            common_name: prose("tm_common_name"),
            description: prose("tm_description"),
            patterns,
        }
    }

    /// The best pattern for a group. Without `kind`, as for a group that is yet to be made, only
    /// patterns with its name match.
    pub fn group(&self, name: &GroupName, kind: Option<&str>) -> Option<&GroupPattern> {
        self.matching(name, kind).next()
    }

    /// The best pattern for a property, among all the patterns that match its group.
    pub fn property(
        &self,
        group: &GroupName,
        kind: Option<&str>,
        name: &PropertyName,
    ) -> Option<&PropertyPattern> {
        self.properties(group, kind)
            .find(|pattern| pattern.name() == name)
    }

    /// The patterns for the properties of a group, best first. A name may come more than once.
    pub fn properties<'a>(
        &'a self,
        group: &GroupName,
        kind: Option<&str>,
    ) -> impl Iterator<Item = &'a PropertyPattern> + use<'a> {
        let kind = kind.or_else(|| self.group(group, None)?.kind());
        let patterns: Vec<_> = self.matching(group, kind).collect();
        patterns.into_iter().flat_map(|pattern| &pattern.properties)
    }

    /// Every pattern for groups, best first.
    pub fn patterns(&self) -> &[GroupPattern] {
        &self.patterns
    }

    /// The groups that patterns name, for completion. A name may come more than once.
    pub fn group_names(&self) -> impl Iterator<Item = &GroupName> {
        self.patterns
            .iter()
            .filter_map(|pattern| pattern.name.as_ref())
    }

    fn matching<'a>(
        &'a self,
        name: &GroupName,
        kind: Option<&str>,
    ) -> impl Iterator<Item = &'a GroupPattern> {
        self.patterns
            .iter()
            .filter(move |pattern| pattern.matches(name, kind))
    }
}
