//! Items of release 0.1 that have successors. Each is an adapter, and nothing in the crate uses it.

#![allow(deprecated, missing_docs)]

use std::time::Duration;

use smf_model::{Cause, InstanceFmri, State};

use crate::{
    AdminCommand, Adoption, Definition, Engine, Id, InstanceEffect, InstanceEvent, Job, MethodKind,
    Outcome, ServiceModel, StateRecord, Ticket, WaitFailure, WaitFor,
};

#[deprecated = "use `InstanceEvent`"]
#[derive(Clone, Debug)]
pub enum Event {
    Defined(Definition),
    Removed,
    Enabled(bool),
    Adopted(Saved),
    Command(Command),
    Await(Ticket, Goal),
    Spawned(Job),
    Exited(Job, Outcome),
    Ready(Job),
    ProcessKilled { run: Job, crashed: bool },
    Emptied(Job),
    Swept(Job),
    Due,
}

#[deprecated = "use `InstanceEffect`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    Run(Job, Method),
    Terminate,
    DumpCore,
    Abort(Job),
    Sweep(Job),
    Release,
    Log(String),
    Faulted(String),
    Changed(Status),
    DisableTemporarily,
    Answer(Ticket, Result<(), Setback>),
}

#[deprecated = "use `AdminCommand`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    Disable,
    Restart {
        dump: bool,
    },
    Refresh,
    Clear,
    MarkMaintenance {
        immediate: bool,
        requester: Option<InstanceFmri>,
    },
    MarkDegraded,
}

#[deprecated = "use `WaitFor`"]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    Running,
    Disabled,
    Maintenance,
    Refreshed,
    Settled,
}

#[deprecated = "use `WaitFailure`"]
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Setback {
    Maintenance,
    KeepsFailing,
    Disabled,
    Enabled,
    Cleared,
    Deleted,
    Dependencies,
    Restarter,
    Shutdown,
}

#[deprecated = "use `StateRecord`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Status {
    pub state: State,
    pub next: Option<State>,
    pub cause: Cause,
    pub reason: Option<String>,
    pub run: Option<(Job, Model)>,
}

#[deprecated = "use `Adoption`"]
#[derive(Clone, Debug)]
pub enum Saved {
    Status(Status),
    Debris,
}

#[deprecated = "use `MethodKind`"]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Start { model: Model, notify: bool },
    Stop,
    Refresh,
    Monitor,
    Periodic,
}

smf_model::word_enum! {
    #[deprecated = "use `ServiceModel`"]
    pub enum Model: "duration" {
        Contract = "contract",
        Transient = "transient",
        Child = "child",
        Periodic = "periodic",
    }
}

#[deprecated = "use `Engine`"]
#[derive(Debug, Default)]
pub struct Restarter(Engine);

impl Restarter {
    pub fn new(last_job: Job) -> Restarter {
        Restarter(Engine::new(last_job))
    }

    pub fn id(&self, fmri: &str) -> Option<Id> {
        self.0.id(fmri)
    }

    pub fn fmri(&self, id: Id) -> &InstanceFmri {
        self.0.fmri(id)
    }

    pub fn status(&self, id: Id) -> Status {
        self.0.status(id).into()
    }

    pub fn reserve_job(&mut self) -> Job {
        self.0.reserve_job()
    }

    pub fn define(&mut self, fmri: &InstanceFmri, definition: Definition, now: Duration) -> Id {
        self.0.define(fmri, definition, now)
    }

    pub fn handle(&mut self, id: Id, event: Event, now: Duration) {
        self.0.handle(id, event.into(), now);
    }

    pub fn shut_down(&mut self, now: Duration) {
        self.0.shut_down(now);
    }

    pub fn is_shutting_down(&self) -> bool {
        self.0.is_shutting_down()
    }

    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }

    pub fn has_work(&self) -> bool {
        self.0.has_work()
    }

    pub fn alarm(&self) -> Option<Duration> {
        self.0.alarm()
    }

    pub fn settle(&mut self, now: Duration, exists: &dyn Fn(&str) -> bool) -> Vec<(Id, Effect)> {
        let effects = self.0.settle(now, exists).into_iter();
        effects.map(|(id, effect)| (id, effect.into())).collect()
    }
}

/// Converts between two enums whose variants have the same names and fields.
macro_rules! convert {
    ($from:ident => $to:ident: $($variant:ident $({ $($field:ident),+ })?),+) => {
        impl From<$from> for $to {
            fn from(value: $from) -> $to {
                match value {
                    $($from::$variant $({ $($field),+ })? => $to::$variant $({ $($field: $field.into()),+ })?,)+
                }
            }
        }
    };
}

convert!(Model => ServiceModel: Contract, Transient, Child, Periodic);
convert!(ServiceModel => Model: Contract, Transient, Child, Periodic);
convert!(MethodKind => Method: Start { model, notify }, Stop, Refresh, Monitor, Periodic);
convert!(Goal => WaitFor: Running, Disabled, Maintenance, Refreshed, Settled);
convert!(WaitFor => Goal: Running, Disabled, Maintenance, Refreshed, Settled);
convert!(Command => AdminCommand:
    Disable, Restart { dump }, Refresh, Clear, MarkMaintenance { immediate, requester }, MarkDegraded);
convert!(AdminCommand => Command:
    Disable, Restart { dump }, Refresh, Clear, MarkMaintenance { immediate, requester }, MarkDegraded);
convert!(WaitFailure => Setback:
    Maintenance, KeepsFailing, Disabled, Enabled, Cleared, Deleted, Dependencies, Restarter, Shutdown);

impl From<StateRecord> for Status {
    fn from(record: StateRecord) -> Status {
        Status {
            state: record.state.into(),
            next: record.next.map(Into::into),
            cause: record.cause.into(),
            reason: record.reason,
            run: record.run.map(|(job, model)| (job, model.into())),
        }
    }
}

impl From<Status> for StateRecord {
    fn from(status: Status) -> StateRecord {
        StateRecord {
            next: status.next.map(Into::into),
            reason: status.reason,
            run: status.run.map(|(job, model)| (job, model.into())),
            ..StateRecord::new(status.state.into(), status.cause.into())
        }
    }
}

impl From<Event> for InstanceEvent {
    fn from(event: Event) -> InstanceEvent {
        match event {
            Event::Defined(definition) => Self::Defined(definition),
            Event::Removed => Self::Removed,
            Event::Enabled(enabled) => Self::Enabled(enabled),
            Event::Adopted(Saved::Status(status)) => Self::Adopted(Adoption::Record(status.into())),
            Event::Adopted(Saved::Debris) => Self::Adopted(Adoption::StrayProcesses),
            Event::Command(command) => Self::Command(command.into()),
            Event::Await(ticket, goal) => Self::Await(ticket, goal.into()),
            Event::Spawned(job) => Self::Spawned(job),
            Event::Exited(job, outcome) => Self::Exited(job, outcome),
            Event::Ready(job) => Self::Ready(job),
            Event::ProcessKilled { run, crashed } => Self::ProcessKilled { run, crashed },
            Event::Emptied(job) => Self::Emptied(job),
            Event::Swept(job) => Self::Swept(job),
            Event::Due => Self::Due,
        }
    }
}

impl From<InstanceEffect> for Effect {
    fn from(effect: InstanceEffect) -> Effect {
        match effect {
            InstanceEffect::Run(job, method) => Self::Run(job, method.into()),
            InstanceEffect::Terminate => Self::Terminate,
            InstanceEffect::DumpCore => Self::DumpCore,
            InstanceEffect::Abort(job) => Self::Abort(job),
            InstanceEffect::Sweep(job) => Self::Sweep(job),
            InstanceEffect::Release => Self::Release,
            InstanceEffect::Log(line) => Self::Log(line),
            InstanceEffect::Faulted(because) => Self::Faulted(because),
            InstanceEffect::Changed(record) => Self::Changed(record.into()),
            InstanceEffect::DisableTemporarily => Self::DisableTemporarily,
            InstanceEffect::Answer(ticket, result) => {
                Self::Answer(ticket, result.map_err(Into::into))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Duration = Duration::ZERO;

    fn web(restarter: &mut Restarter) -> Id {
        let definition = Definition::from_groups(&Default::default());
        let id = restarter.define(&"web:default".parse().unwrap(), definition, NOW);
        restarter.handle(id, Event::Enabled(true), NOW);
        id
    }

    #[test]
    fn a_released_caller_starts_an_instance_and_a_successor_adopts_it() {
        let mut first = Restarter::new(Job(6));
        let id = web(&mut first);
        first.handle(id, Event::Await(Ticket(1), Goal::Running), NOW);
        let start = Method::Start {
            model: Model::Contract,
            notify: false,
        };
        assert!(
            first
                .settle(NOW, &|_| true)
                .contains(&(id, Effect::Run(Job(7), start)))
        );
        first.handle(id, Event::Exited(Job(7), Outcome::OK), NOW);
        assert!(
            first
                .settle(NOW, &|_| true)
                .contains(&(id, Effect::Answer(Ticket(1), Ok(()))))
        );
        let online = first.status(id);
        assert_eq!(
            (online.state, online.run),
            (State::Online, Some((Job(7), Model::Contract)))
        );

        let mut second = Restarter::default();
        let id = web(&mut second);
        second.handle(id, Event::Adopted(Saved::Status(online.clone())), NOW);
        assert_eq!(second.status(id), online);
        second.handle(id, Event::Command(Command::Restart { dump: true }), NOW);
        second.handle(id, Event::Await(Ticket(2), Goal::Disabled), NOW);
        let effects = second.settle(NOW, &|_| true);
        assert!(effects.contains(&(id, Effect::DumpCore)));
        assert!(effects.contains(&(id, Effect::Answer(Ticket(2), Err(Setback::Enabled)))));
    }
}
