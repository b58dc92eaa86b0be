//! `--json`. An instance has more members in the fuller modes; docs/json.md is the schema.

use serde_json::{Value, json};
use smf_client::{Explainer, Explanation, InstanceStatus, Transition, log_path};
use smf_json::{document, joined, time};
use sundog_cli::Console;
use zone_runtime::Files;

use crate::detail::target_state;
use crate::show;

pub(crate) fn print(console: &mut Console, objects: Vec<Value>) {
    console.text(&document(objects));
}

pub(crate) fn summary(instance: &InstanceStatus, with_processes: bool) -> Value {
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

pub(crate) fn detailed(
    files: &Files,
    instance: &InstanceStatus,
    all: &Explainer<'_>,
    with_processes: bool,
) -> Value {
    let details = instance.details.clone().unwrap_or_default();
    let dependencies = details.dependencies.iter().map(|dependency| {
        let entities = dependency.targets.iter().map(
            |target| json!({ "fmri": target.to_string(), "state": target_state(target, all, files).0 }),
        );
        json!({
            "name": dependency.name,
            "grouping": dependency.grouping,
            "restart_on": dependency.restart_on,
            "entities": Value::from_iter(entities),
        })
    });
    let references = details.references.iter().map(show::reference);
    let faults = (details.faults.as_ref())
        .map(|it| json!({ "count": it.count, "time": time(Some(it.time)), "reason": it.reason }));
    joined(
        summary(instance, with_processes),
        json!({
            "comment": details.comment,
            "message": details.message,
            "check_output": details.check_output,
            "faults": faults,
            "logfile": log_path(files.root(), &instance.fmri).to_string_lossy(),
            "manifests": details.files,
            "documentation": Value::from_iter(references),
            "dependencies": Value::from_iter(dependencies),
        }),
    )
}

pub(crate) fn explained(
    files: &Files,
    explanation: &Explanation<'_>,
    all: &Explainer<'_>,
) -> Value {
    let reasons = explanation.reasons.iter().map(|reason| {
        json!({ "text": reason.text.replace('\n', " "), "code": format!("SMF-8000-{}", reason.code), "path": reason.path })
    });
    let details = explanation.instance.details.as_ref();
    joined(
        detailed(files, explanation.instance, all, false),
        json!({
            "reasons": Value::from_iter(reasons),
            "impact": explanation.impact,
            "needs_refresh": details.is_some_and(|it| it.needs_refresh),
        }),
    )
}

pub(crate) fn transition(transition: &Transition) -> Value {
    json!({
        "time": time(Some(transition.time)),
        "fmri": transition.fmri,
        "previous_state": transition.previous,
        "state": transition.state,
        "next_state": transition.next,
        "auxiliary_state": transition.cause,
    })
}
