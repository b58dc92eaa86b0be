//! Finding what is wrong with a configuration before it is run.
//!
//! An entity is held to its templates, and to what `svc-startd` makes of the properties that it
//! reads. The second is not left to the restarter's templates: those cannot describe a size such
//! as `10M`, a timetable or a command, and gathering them for every instance would slow an import.

mod bundle;
mod exec;
mod restarter;
mod spelling;

use std::fmt;

use smf_model::{Entity, GroupName, Groups, InstanceFmri};
use smf_template::{Templates, Violation};

pub use bundle::{Verdict, check_bundle, is_suspect};
pub use exec::unprotected_tokens;

/// How much a [`Finding`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The configuration is not valid.
    Invalid,
    /// It is valid, but is unlikely to do what was meant.
    Doubtful,
}

/// One thing that is wrong. It prints as `group/property: fault`.
#[derive(Clone, Debug)]
pub struct Finding {
    /// How much it matters.
    pub severity: Severity,
    /// What it is, and where.
    pub violation: Violation,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.violation.fmt(f)
    }
}

/// What is wrong with an entity that has these composed groups. A service is not blamed for what it
/// lacks, which its instances may yet supply. `composed` is as for [`Templates::new`].
pub fn check(
    entity: &Entity,
    groups: &Groups,
    composed: impl FnMut(&InstanceFmri) -> Option<Groups>,
) -> Vec<Finding> {
    let is_whole = entity.instance().is_some();
    let mut violations = Templates::new(groups, composed).validate(groups);
    violations.retain(|it| is_whole || is_present(it, groups));
    let mut findings = restarter::findings(entity, groups);
    // A property of the wrong type has a wrong value too, and that is one fault.
    findings.retain(|Finding { violation, .. }| {
        let place = (&violation.group, &violation.property);
        violations
            .iter()
            .all(|it| (&it.group, &it.property) != place)
    });
    let invalid = violations.into_iter().map(|violation| Finding {
        severity: Severity::Invalid,
        violation,
    });
    invalid.chain(findings).collect()
}

fn is_present(violation: &Violation, groups: &Groups) -> bool {
    let group = (violation.group.as_ref()).and_then(|name| groups.group(name.as_str()));
    group.is_some_and(|group| {
        (violation.property.as_ref()).is_none_or(|name| group.property(name.as_str()).is_some())
    })
}

/// Whether a `read_authorization` keeps the values of a group from being shown.
fn is_protected(name: &GroupName, groups: &Groups) -> bool {
    let mut guarded = (groups.0.iter()).filter(|it| it.property("read_authorization").is_some());
    guarded.any(|group| name.is_within(&group.name))
}
