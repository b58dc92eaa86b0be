//! The non-persistent `restarter` group: what users see of an instance, and what a successor resumes from.

use std::fs::File;

use smf_client::{DaemonReply, Faults, StateChange, Watch, log_path};
use smf_model::{
    AuxState, Entity, Group, GroupName, InstanceFmri, InstanceState, Property, PropertyName, Time,
    ValueType,
};
use smf_restarter::{Id, InstanceEvent, Job, StateRecord};

use super::Supervisor;
use crate::logs::ending;
use crate::{ExitReason, periodic};

pub(super) const GROUP: &str = "restarter";

/// A `restarter` group that is being changed.
pub(super) struct Record<'a> {
    group: &'a mut Group,
    changed: bool,
}

impl Record<'_> {
    pub(super) fn put(
        &mut self,
        name: &'static str,
        kind: ValueType,
        value: Option<impl ToString>,
    ) {
        self.put_all(name, kind, value);
    }

    /// With no values, removes the property.
    pub(super) fn put_all(
        &mut self,
        name: &'static str,
        kind: ValueType,
        values: impl IntoIterator<Item = impl ToString>,
    ) {
        let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
        let properties = &mut self.group.properties;
        match (
            properties
                .iter()
                .position(|property| property.name.as_str() == name),
            values.is_empty(),
        ) {
            (Some(at), true) => drop(properties.remove(at)),
            (Some(at), false) if properties[at].values == values => return,
            (Some(at), false) => properties[at].values = values,
            (None, true) => return,
            (None, false) => properties.push(Property {
                name: PropertyName::fixed(name),
                kind,
                values,
            }),
        }
        self.changed = true;
    }

    /// Adds one to a count.
    pub(super) fn count(&mut self, name: &'static str) {
        self.put(
            name,
            ValueType::Count,
            Some(self.group.get(name).unwrap_or(0_u64) + 1),
        );
    }

    pub(super) fn remove(&mut self, names: &[&str]) {
        let properties = &mut self.group.properties;
        let removed = properties.extract_if(.., |property| names.contains(&property.name.as_str()));
        self.changed |= removed.count() > 0;
    }
}

/// The status that a group records.
pub(super) fn recorded_status(group: &Group) -> Option<StateRecord> {
    let run = group
        .get("contract")
        .or_else(|| group.get("transient_contract"))
        .map(Job);
    let cause = group.get("auxiliary_state").unwrap_or(AuxState::None);
    let mut status = StateRecord::new(group.get("state")?, cause);
    status.next = group.get("next_state");
    status.reason = group.text("reason").map(str::to_owned);
    status.run = run.zip(group.get("model"));
    Some(status)
}

impl Supervisor<'_> {
    pub(super) fn record(&mut self, id: Id, change: impl FnOnce(&mut Record<'_>)) {
        let entity = Entity::from(self.fmri(id));
        if self.repository.runtime_group(&entity, GROUP).is_none() {
            let blank = Group::new(GroupName::fixed(GROUP), "framework");
            self.repository.set_runtime_group(&entity, blank);
        }
        self.repository
            .amend_runtime_group(&entity, GROUP, |group| {
                let mut record = Record {
                    group,
                    changed: false,
                };
                change(&mut record);
                record.changed
            });
    }

    /// Counts a restart for which the instance is itself to blame.
    pub(super) fn record_fault(&mut self, id: Id, because: &str) {
        let because = match self.contracts_of(id).out_of_memory {
            true => "it ran out of memory",
            false => because,
        };
        self.record(id, |record| {
            let now = Time::now();
            let since = record.group.get("online_timestamp");
            if !since.is_some_and(|since| Faults::is_soon(since, now)) {
                record.remove(&["fault_streak"]);
            }
            record.count("faults");
            record.count("fault_streak");
            record.put("fault_timestamp", ValueType::Time, Some(now));
            record.put("fault_reason", ValueType::Astring, Some(because));
        });
    }

    /// What a method that has just ended gave to `smf_method_exit`. If it called that, the engine is told.
    pub(super) fn hear_exit_message(&mut self, id: Id, job: Job) -> Option<String> {
        let fmri = self.engine.fmri(id);
        // A trap, or another of its processes, may have printed more since.
        let earlier = || {
            let end = ending(&File::open(log_path(&self.root, fmri)).ok()?);
            let is_ours = |line: &str| line.starts_with("[ ") && line.ends_with(" ]");
            let mut said = end.lines().rev().take_while(|line| !is_ours(line));
            said.find_map(|line| Some(line.split_once("smf_method_exit: ")?.1.to_owned()))
        };
        let message = self.logs.exit_message(fmri).or_else(earlier)?;
        self.tell(id, InstanceEvent::ExitIsDeliberate(job));
        Some(message)
    }

    pub(super) fn erase_record(&mut self, fmri: &InstanceFmri) {
        for group in [GROUP, periodic::GROUP] {
            self.repository
                .remove_runtime_group(&fmri.clone().into(), group);
        }
    }

    /// Records a new status, and does all that follows from a change of state.
    pub(super) fn publish(&mut self, id: Id, status: StateRecord) {
        let (fmri, time) = (self.fmri(id), Time::now());
        let before = self
            .repository
            .runtime_group(&fmri.clone().into(), GROUP)
            .and_then(recorded_status);
        let previous = before.as_ref().map(|before| before.state);
        let came_online =
            status.state.is_running() && !previous.is_some_and(InstanceState::is_running);
        let log = log_path(&self.root, &fmri);
        self.record(id, |record| {
            let contract =
                |daemon: bool| status.run.filter(|(_, model)| model.is_daemon() == daemon);
            record.put("state", ValueType::Astring, Some(status.state));
            record.put(
                "next_state",
                ValueType::Astring,
                Some(status.next.map_or("none", InstanceState::as_str)),
            );
            record.put("auxiliary_state", ValueType::Astring, Some(status.cause));
            if previous != Some(status.state) {
                record.put("state_timestamp", ValueType::Time, Some(time));
                record.put("logfile", ValueType::Astring, Some(log.display()));
            }
            if came_online {
                record.put("online_timestamp", ValueType::Time, Some(time));
            }
            record.put("reason", ValueType::Astring, status.reason.as_ref());
            record.put(
                "contract",
                ValueType::Count,
                contract(true).map(|(job, _)| job.0),
            );
            record.put(
                "transient_contract",
                ValueType::Count,
                contract(false).map(|(job, _)| job.0),
            );
            record.put(
                "model",
                ValueType::Astring,
                status.run.map(|(_, model)| model),
            );
            if status.run.is_none() {
                record.remove(&["leaders"]);
            }
            // A stop that an administrator asked for ends the streak of faults.
            if matches!(
                status.cause,
                AuxState::RestartRequest | AuxState::DisableRequest
            ) {
                record.remove(&["fault_streak"]);
            }
        });
        self.review_agenda(id, &status);
        if let Some((run, _)) = before
            .as_ref()
            .and_then(|before| before.run)
            .filter(|(run, _)| status.run.is_none_or(|(now, _)| now != *run))
        {
            self.readiness.close(run);
        }
        if came_online {
            self.came_online(fmri.clone());
        }
        if status.run.is_none()
            && !self
                .repository
                .instance(&fmri)
                .is_some_and(|view| view.is_complete())
        {
            self.erase_record(&fmri);
        }
        if before.is_none_or(|before| (before.state, before.next) != (status.state, status.next)) {
            let from = previous.unwrap_or(InstanceState::Uninitialized);
            let transition = StateChange::new(fmri, time, from, &status);
            self.announce(transition, status.reason.as_deref(), previous.is_some());
        }
    }

    fn announce(&mut self, transition: StateChange, reason: Option<&str>, seen_before: bool) {
        let StateChange {
            fmri,
            state,
            previous,
            ..
        } = &transition;
        if *state == InstanceState::Maintenance
            && previous != state
            && !self.engine.is_shutting_down()
        {
            let why = reason.unwrap_or("Its dependencies need an administrator.");
            (self.report)(&format!(
                "{fmri} is in maintenance: {}",
                why.replace('\n', " ")
            ));
        }
        // A boot that finds an instance disabled, and a shutdown, send no notification.
        if previous != state
            && (seen_before || *state == InstanceState::Maintenance)
            && !self.engine.is_shutting_down()
        {
            self.notify(&transition, reason);
        }
        if *state == InstanceState::Maintenance {
            self.check_essential(fmri);
        }
        for (client, _) in self
            .server
            .watchers()
            .into_iter()
            .filter(|(_, watch)| matches!(watch, Watch::States))
        {
            self.server
                .send(client, &DaemonReply::StateChanged(transition.clone()));
        }
    }

    /// Stops everything if this instance, which is in maintenance, is essential.
    pub(super) fn check_essential(&mut self, fmri: &InstanceFmri) {
        let setting = self
            .repository
            .instance(fmri)
            .and_then(|view| view.running("startd", "essential"));
        if setting.and_then(Property::get) == Some(true) && !self.engine.is_shutting_down() {
            self.shut_down(ExitReason::EssentialFailed(fmri.clone()));
        }
    }
}
