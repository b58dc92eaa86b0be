//! What `svc-startd` would make of the bundle.

use anyhow::{Result, bail};
use smf_bundle::{BundleKind, Declaration, GroupSpec};
use smf_check::{Finding, Severity};
use smf_model::{Groups, ValueType};
use sundog_cli::{Console, UsageError};

use crate::plan::Plan;

fn findings(plan: &Plan) -> Vec<Finding> {
    // Only the text of a value matters here, so what a profile leaves untyped may be a string.
    let typed = |spec: &GroupSpec| spec.typed(Some(""), |_| Some(ValueType::Astring));
    let groups = |it: &Declaration| Groups(it.groups.iter().filter_map(typed).collect());
    // A profile is only a part of an instance's configuration, as a service is.
    let subject = match plan.kind {
        BundleKind::Profile => &plan.service,
        _ => &plan.instance,
    };
    let groups = groups(&plan.instance).over(groups(&plan.service));
    smf_check::check(&subject.entity, &groups, |_| None)
}

/// Warns of what is wrong with a bundle that may be meant for another system.
pub(crate) fn warn(plan: &Plan, console: &mut Console) {
    for finding in findings(plan) {
        console.warn(format_args!("warning: {finding}"));
    }
}

/// Refuses a bundle that would not work here. Its import warns of whatever is merely doubtful.
pub(crate) fn insist(plan: &Plan) -> Result<()> {
    let mut findings = findings(plan).into_iter();
    match findings.find(|it| it.severity == Severity::Invalid) {
        Some(finding) => bail!(UsageError(finding.to_string())),
        None => Ok(()),
    }
}
