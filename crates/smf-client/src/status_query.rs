//! Reading a [`StatusReport`] from the repository.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use smf_model::{AuxState, Candidates, Dependency, Entity, Group, InstanceState, Property, Time};
use smf_repository::{InstanceView, Repository, View};

use crate::admin::MARK;
use crate::{Faults, InstanceDetails, InstanceInfo, Reference, StatusReport};

/// A request for the status of instances.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StatusQuery {
    /// FMRIs, abbreviations or globs.
    pub operands: Vec<String>,
    /// What they may stand for.
    pub wanted: Candidates,
    /// Whether to report on every instance, and not only on those matched.
    pub everything: bool,
    /// Whether to fill in [`InstanceInfo::details`].
    pub details: bool,
    /// Whether to fill in [`InstanceInfo::processes`].
    pub processes: bool,
}

impl StatusQuery {
    /// The plain status of the instances that `operands` mean; with none, of all.
    pub fn of(operands: Vec<String>) -> StatusQuery {
        let everything = operands.is_empty();
        StatusQuery {
            operands,
            wanted: Candidates::Instances,
            everything,
            details: false,
            processes: false,
        }
    }

    /// The same, with details.
    pub fn with_details(mut self) -> StatusQuery {
        self.details = true;
        self
    }

    /// The same, about every instance and with details, as a [`Diagnosis`](crate::Diagnosis) needs.
    pub fn with_everything(mut self) -> StatusQuery {
        self.everything = true;
        self.with_details()
    }
}

/// Answers a query, apart from what only a daemon knows: that it runs, and the processes.
pub fn report_status(repository: &Repository, query: &StatusQuery) -> StatusReport {
    let matches: Vec<_> = query
        .operands
        .iter()
        .map(|operand| repository.matching(operand, query.wanted))
        .collect();
    let matched = matches.iter().flatten().flatten();
    let matched: BTreeSet<_> = matched.filter_map(Entity::instance).collect();
    let report = |view: InstanceView<'_>| {
        let mut status = status_of(view, query.details);
        if let Some(details) = &mut status.details {
            details.needs_refresh =
                (details.reason.is_some() || matched.contains(view.fmri())) && needs_refresh(view);
        }
        status
    };
    let instances = if query.everything {
        repository.instances().map(report).collect()
    } else {
        matched
            .iter()
            .filter_map(|fmri| repository.instance(fmri))
            .map(report)
            .collect()
    };
    StatusReport {
        matches,
        instances,
        supervised: false,
    }
}

/// Whether a refresh would put anything new to use.
pub(crate) fn needs_refresh(view: InstanceView<'_>) -> bool {
    view.needs_refresh(|group, name| (group, name) == ("general", MARK))
}

pub(crate) fn status_of(view: InstanceView<'_>, details: bool) -> InstanceInfo {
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
        None if !view.is_complete() => InstanceState::Incomplete,
        None if temporarily.unwrap_or(enabled) => InstanceState::Uninitialized,
        None => InstanceState::Disabled,
    };
    let text = |group, name| {
        view.running(group, name)
            .and_then(Property::text)
            .filter(|text| !text.is_empty())
    };
    let timetable = view.runtime_group("periodic_restarter");
    InstanceInfo {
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
            .unwrap_or(AuxState::None),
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

fn details_of(view: InstanceView<'_>, state: InstanceState) -> InstanceDetails {
    let mut groups = view.groups(View::Running);
    // Anyone may ask for a report.
    groups
        .0
        .retain(|group| group.property("read_authorization").is_none());
    let text = |group, name| groups.text(group, name).map(str::to_owned);
    let overridden = groups.property("general_ovr", "enabled").is_some();
    let record = groups.group("restarter");
    let recorded = |name| record?.text(name).map(str::to_owned);

    InstanceDetails {
        faults: record.and_then(faults),
        needs_refresh: false,
        awaits_exit: matches!(state, InstanceState::Offline | InstanceState::Maintenance)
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
            InstanceState::Incomplete => view.defining_file().into_iter().collect(),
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
