//! Checking what a bundle leaves behind, and finding the line to blame.

use std::collections::HashSet;

use smf_bundle::{Bundle, BundleKind, Declaration, GroupSpec, Origin};
use smf_model::{Entity, GroupName, Groups, PropertyName};
use smf_template::Violation;

use crate::restarter::{is_timetable, value_fault};
use crate::spelling::setting_meant;
use crate::{Finding, Severity, check, is_present, is_protected};

/// What is wrong with a bundle. Each message starts with a file and a line, and none shows a
/// protected value.
#[derive(Debug, Default)]
pub struct Verdict {
    /// What makes it invalid.
    pub faults: Vec<String>,
    /// The rest.
    pub warnings: Vec<String>,
}

/// Checks a bundle's instances, and its services that have none. `composed` gives an entity's
/// groups as they are once the bundle is imported, or `None` to leave it out. Unless the check is
/// `strict`, all that it finds is a warning.
pub fn check_bundle(
    bundle: &Bundle,
    strict: bool,
    mut composed: impl FnMut(&Entity) -> Option<Groups>,
) -> Verdict {
    let mut verdict = Verdict::default();
    let mut seen = HashSet::new();
    for family in bundle.families() {
        let service = &family[0];
        for declaration in &family[usize::from(family.len() > 1)..] {
            let entity = &declaration.entity;
            let Some(groups) = composed(entity) else {
                continue;
            };
            for finding in check(entity, &groups, |other| composed(&other.clone().into())) {
                let Finding {
                    severity,
                    mut violation,
                } = finding;
                // The methods may be in a manifest that is yet to come.
                let is_part = bundle.kind == BundleKind::Profile && severity == Severity::Doubtful;
                if is_part && !is_present(&violation, &groups) {
                    continue;
                }
                let (entity, origin) = blame(&violation, declaration, service);
                let holder = violation.property.as_ref().and(violation.group.as_ref());
                if holder.is_some_and(|name| is_protected(name, &groups)) {
                    "the protected property has an unfit type or value"
                        .clone_into(&mut violation.fault);
                }
                let (list, label) = match severity {
                    Severity::Invalid if strict => (&mut verdict.faults, ""),
                    _ => (&mut verdict.warnings, "warning: "),
                };
                let message = format!("{}: {label}{entity}: {violation}", bundle.position(origin));
                if seen.insert(message.clone()) {
                    list.push(message);
                }
            }
        }
    }
    verdict
}

/// Whether a bundle holds anything that `svc-startd` may be unable to use. This looks at each value
/// once and composes nothing, so it costs an import far less than [`check_bundle`].
pub fn is_suspect(bundle: &Bundle) -> bool {
    bundle.families().any(|family| {
        family.iter().any(|declaration| {
            let has = |group: &GroupName, name: &PropertyName| {
                let mut groups = [declaration, &family[0]]
                    .into_iter()
                    .filter_map(|it| it.group(group.as_str()));
                groups.any(|it| it.property(name.as_str()).is_some())
            };
            let is_suspect = |group: &GroupSpec| {
                let holder = (
                    group.name.as_str(),
                    group.kind.as_deref().unwrap_or_default(),
                );
                let lacks_start = || {
                    [declaration, &family[0]]
                        .iter()
                        .all(|it| it.group("start").is_none())
                };
                is_timetable(holder.0, holder.1)
                    || (holder.1 == "method" && holder.0 != "start" && lacks_start())
                    || group.properties.iter().any(|property| {
                        let name = property.name.as_str();
                        setting_meant(holder.0, name).is_some()
                            || (property.values.iter())
                                .any(|it| value_fault(holder, name, it, &has).is_some())
                    })
            };
            declaration.groups.iter().any(is_suspect)
        })
    })
}

/// The nearest thing in the bundle to what is at fault.
fn blame<'a>(
    violation: &Violation,
    instance: &'a Declaration,
    service: &'a Declaration,
) -> (&'a Entity, Origin) {
    let groups = [instance, service].into_iter().filter_map(|declaration| {
        Some((
            &declaration.entity,
            declaration.group(violation.group.as_ref()?.as_str())?,
        ))
    });
    let property = groups.clone().find_map(|(entity, group)| {
        Some((
            entity,
            group
                .property(violation.property.as_ref()?.as_str())?
                .origin,
        ))
    });
    let group = || groups.map(|(entity, group)| (entity, group.origin)).next();
    property
        .or_else(group)
        .unwrap_or((&instance.entity, instance.origin))
}
