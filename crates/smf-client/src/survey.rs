//! Taking a [`Census`] from the repository.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use smf_model::{Candidates, Cause, Dependency, Entity, Group, Property, State, Time};
use smf_repository::{InstanceView, Repository, View};

use crate::admin::MARK;
use crate::{Census, Details, Faults, InstanceStatus, Reference};

/// A request for the status of instances.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Survey {
    /// FMRIs, abbreviations or globs.
    pub operands: Vec<String>,
    /// What they may stand for.
    pub wanted: Candidates,
    /// Whether to report on every instance, and not only on those matched.
    pub everything: bool,
    /// Whether to fill in [`InstanceStatus::details`].
    pub details: bool,
    /// Whether to fill in [`InstanceStatus::processes`].
    pub processes: bool,
}

impl Survey {
    /// The plain status of the instances that `operands` mean; with none, of all.
    pub fn of(operands: Vec<String>) -> Survey {
        let everything = operands.is_empty();
        Survey {
            operands,
            wanted: Candidates::Instances,
            everything,
            details: false,
            processes: false,
        }
    }
}

/// Answers a survey, apart from what only a daemon knows: that it runs, and the processes.
pub fn take_census(repository: &Repository, survey: &Survey) -> Census {
    let matches: Vec<_> = survey
        .operands
        .iter()
        .map(|operand| repository.matching(operand, survey.wanted))
        .collect();
    let matched = matches.iter().flatten().flatten();
    let matched: BTreeSet<_> = matched.filter_map(Entity::instance).collect();
    let report = |view: InstanceView<'_>| {
        let mut status = status_of(view, survey.details);
        if let Some(details) = &mut status.details {
            details.needs_refresh =
                (details.reason.is_some() || matched.contains(view.fmri())) && needs_refresh(view);
        }
        status
    };
    let instances = if survey.everything {
        repository.instances().map(report).collect()
    } else {
        matched
            .iter()
            .filter_map(|fmri| repository.instance(fmri))
            .map(report)
            .collect()
    };
    Census {
        matches,
        instances,
        supervised: false,
    }
}

/// Whether a refresh would put anything new to use.
pub(crate) fn needs_refresh(view: InstanceView<'_>) -> bool {
    view.needs_refresh(|group, name| (group, name) == ("general", MARK))
}

pub(crate) fn status_of(view: InstanceView<'_>, details: bool) -> InstanceStatus {
    let record = view.runtime_group("restarter");
    let recorded = |name| record.and_then(|group| group.property(name));
    let enabled = view
        .current("general", "enabled")
        .and_then(Property::get)
        .unwrap_or(false);
    let temporarily = view
        .current("general_ovr", "enabled")
        .and_then(Property::get);
    let state = match recorded("state").and_then(Property::get) {
        Some(state) => state,
        None if !view.is_complete() => State::Incomplete,
        None if temporarily.unwrap_or(enabled) => State::Uninitialized,
        None => State::Disabled,
    };
    let text = |group, name| {
        view.running(group, name)
            .and_then(Property::text)
            .filter(|text| !text.is_empty())
    };
    let timetable = view.runtime_group("periodic_restarter");
    InstanceStatus {
        zone: None,
        fmri: view.fmri().clone(),
        common_name: text("tm_common_name", "C")
            .or_else(|| text("tm_common_name", "en"))
            .map(str::to_owned),
        state,
        next: recorded("next_state")
            .and_then(Property::text)
            .filter(|next| *next != "none")
            .and_then(|next| next.parse().ok()),
        since: recorded("state_timestamp").and_then(Property::get),
        cause: recorded("auxiliary_state")
            .and_then(Property::get)
            .unwrap_or(Cause::None),
        enabled,
        temporarily,
        restarter: text("general", "restarter").map(str::to_owned),
        contract: recorded("contract").and_then(Property::get),
        last_run: timetable.and_then(|group| group.get("last_run")),
        next_run: timetable.and_then(|group| group.get("next_run")),
        processes: Vec::new(),
        details: details.then(|| Box::new(details_of(view, state))),
    }
}

/// An instance's valid dependencies, as the restarter sees them.
pub(crate) fn dependencies_of(view: InstanceView<'_>) -> Vec<Dependency> {
    let groups = view.groups(View::Running);
    groups
        .of_kind(Dependency::GROUP_TYPE)
        .flat_map(Dependency::from_group)
        .collect()
}

fn details_of(view: InstanceView<'_>, state: State) -> Details {
    let mut groups = view.groups(View::Running);
    // Anyone may take a survey.
    groups
        .0
        .retain(|group| group.property("read_authorization").is_none());
    let text = |group, name| groups.text(group, name).map(str::to_owned);
    let overridden = groups.property("general_ovr", "enabled").is_some();
    let record = groups.group("restarter");
    let recorded = |name| record?.text(name).map(str::to_owned);

    Details {
        faults: record.and_then(faults),
        needs_refresh: false,
        awaits_exit: matches!(state, State::Offline | State::Maintenance)
            && !matches!(groups.text("startd", "duration"), Some("child" | "wait"))
            && groups.text("startd", "readiness") != Some("notify"),
        dependencies: groups
            .of_kind(Dependency::GROUP_TYPE)
            .flat_map(Dependency::from_group)
            .collect(),
        reason: recorded("reason"),
        comment: text(
            if overridden { "general_ovr" } else { "general" },
            "comment",
        ),
        message: recorded("message"),
        check_output: recorded("check_output"),
        files: match state {
            State::Incomplete => view.defining_file().into_iter().collect(),
            _ => view.manifest_files().map(str::to_owned).collect(),
        },
        references: groups.of_kind("template").filter_map(reference).collect(),
        last_start: record
            .and_then(|it| Some((it.get("start_timestamp")?, it.get("online_timestamp")?))),
    }
}

fn faults(record: &Group) -> Option<Faults> {
    let time = record.get("fault_timestamp")?;
    Some(Faults {
        count: record.get("faults")?,
        time,
        recurring: record.get("fault_streak") >= Some(Faults::STREAK)
            && Faults::is_soon(time, Time::now()),
        reason: record.text("fault_reason")?.to_owned(),
    })
}

fn reference(group: &Group) -> Option<Reference> {
    let text = |name| group.text(name).map(str::to_owned);
    match group.name.as_str().split('_').nth(1)? {
        "man" => Some(Reference::Manual {
            title: text("title")?,
            section: text("section")?,
            path: text("manpath").filter(|path| path != ":default"),
        }),
        "doc" => text("uri").map(Reference::Link),
        "logfile" => text("path").map(Reference::Link),
        _ => None,
    }
}
