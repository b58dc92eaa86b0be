//! Instances. Each of the fuller forms has all the members of the one before.

use serde_json::{Value, json};
use smf_client::{Diagnosis, FileTest, Finding, InstanceInfo, StateChange, log_path};
use sundog_root::Root;

use crate::{joined, time};

/// An instance, as in a listing.
pub fn instance(instance: &InstanceInfo, with_processes: bool) -> Value {
    let mut object = json!({
        "fmri": instance.fmri,
        "service": instance.fmri.service_name(),
        "instance": instance.fmri.name(),
        "name": instance.common_name,
        "enabled": instance.is_enabled(),
        "temporary": instance.is_overridden(),
        "state": instance.state,
        "next_state": instance.next,
        "auxiliary_state": instance.cause,
        "state_time": time(instance.since),
        "restarter": instance.restarter(),
        "contract_id": instance.contract,
        "last_run": time(instance.last_run),
        "next_run": time(instance.next_run),
    });
    if let Some(zone) = &instance.zone {
        object["zone"] = zone.as_str().into();
    }
    if with_processes {
        let processes = instance.processes.iter();
        object["processes"] = processes.map(|it| json!({ "pid": it.pid, "start_time": time(Some(it.started)), "command": it.name })).collect();
    }
    object
}

/// An instance of the zone at `root`, as `svcs -l` has it.
pub fn instance_details(
    root: &Root,
    has_file: FileTest<'_>,
    instance: &InstanceInfo,
    all: &Diagnosis,
    with_processes: bool,
) -> Value {
    let details = instance.details.clone().unwrap_or_default();
    let dependencies = details.dependencies.iter().map(|dependency| {
        let entities = dependency.targets.iter().map(
            |target| json!({ "fmri": target.to_string(), "state": all.target_state(target, has_file).as_str() }),
        );
        json!({
            "name": dependency.name,
            "grouping": dependency.grouping,
            "restart_on": dependency.restart_on,
            "entities": Value::from_iter(entities),
        })
    });
    let references = details.references.iter().map(ToString::to_string);
    let faults = (details.faults.as_ref())
        .map(|it| json!({ "count": it.count, "time": time(Some(it.time)), "reason": it.reason }));
    joined(
        self::instance(instance, with_processes),
        json!({
            "comment": details.comment,
            "message": details.message,
            "check_output": details.check_output,
            "faults": faults,
            "logfile": log_path(root, &instance.fmri).to_string_lossy(),
            "manifests": details.files,
            "documentation": Value::from_iter(references),
            "dependencies": Value::from_iter(dependencies),
        }),
    )
}

/// An instance of the zone at `root`, as `svcs -x` has it.
pub fn finding(
    root: &Root,
    has_file: FileTest<'_>,
    explanation: &Finding<'_>,
    all: &Diagnosis,
) -> Value {
    let reasons = explanation.reasons.iter().map(|reason| {
        json!({ "text": reason.text.replace('\n', " "), "code": format!("SMF-8000-{}", reason.code), "path": reason.path })
    });
    let details = explanation.instance.details.as_ref();
    joined(
        instance_details(root, has_file, explanation.instance, all, false),
        json!({
            "reasons": Value::from_iter(reasons),
            "impact": explanation.impact,
            "needs_refresh": details.is_some_and(|it| it.needs_refresh),
        }),
    )
}

/// A change of state.
pub fn state_change(transition: &StateChange) -> Value {
    json!({
        "time": time(Some(transition.time)),
        "fmri": transition.fmri,
        "previous_state": transition.previous,
        "state": transition.state,
        "next_state": transition.next,
        "auxiliary_state": transition.cause,
    })
}
