//! One instance's life, apart from its neighbours and from whichever restarter owns it.
//!
//! ```text
//! idle -> Starting -> Running <-> Refreshing
//!  ^         |           |
//!  |         +------> Stopping
//!  |         v           v
//!  +------------ Sweeping
//! ```
//!
//! An event is only noted. A start or a stop, which depends on other instances, begins when the
//! [`Engine`](crate::Engine) calls for it. From `Starting` to `Stopping` the run is in the hands of a
//! [restarter](crate::restarters).

mod adoption;
mod command;
mod handle;
mod start;
mod status;
mod stop;

use std::time::Duration;

use smf_model::{AuxState, InstanceFmri, InstanceState, RestartOn};

pub(crate) use self::handle::InstanceHandle;
pub(crate) use self::status::{Availability, Satisfaction};
pub(crate) use self::stop::Stop;
use crate::restarters::Run;
use crate::retry::History;
use crate::{
    Definition, Id, InstanceEffect, InstanceEvent, Job, ServiceModel, StateRecord, Ticket, WaitFor,
};

/// What an instance needs from outside while it handles something, and where it leaves the results.
#[derive(Debug, Default)]
pub(crate) struct Context {
    pub(crate) now: Duration,
    pub(crate) last_job: u64,
    pub(crate) shutting_down: bool,
    pub(crate) effects: Vec<(Id, InstanceEffect)>,
    /// What its dependents must hear of.
    pub(crate) notices: Vec<Notice>,
}

/// An event of an instance that may stop its dependents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    Started,
    /// It is about to stop, and those that require it are to go first.
    Leaving,
    Stopped {
        /// The least `restart_on` that reacts.
        level: RestartOn,
        /// Those that require it have heard `Leaving`.
        dependents_warned: bool,
    },
    Refreshed,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Starting,
    Running,
    Refreshing,
    Stopping,
    /// Whatever was left has been killed.
    Sweeping {
        job: Job,
        deadline: Duration,
    },
}

/// The engine's side of a run.
#[derive(Debug)]
struct RunState {
    job: Job,
    model: ServiceModel,
    stage: Stage,
    was_online: bool,
    refresh_pending: bool,
    /// Until then it is too young a `child` for those who wait to be told that it runs.
    watched_until: Option<Duration>,
    /// The stop that has been requested, and may have begun.
    stop: Option<Stop>,
}

impl RunState {
    fn is_watched(&self, now: Duration) -> bool {
        self.watched_until.is_some_and(|time| now < time)
    }

    fn new(job: Job, model: ServiceModel) -> RunState {
        RunState {
            job,
            model,
            stage: Stage::Starting,
            was_online: false,
            refresh_pending: false,
            watched_until: None,
            stop: None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Instance {
    id: Id,
    pub(crate) fmri: InstanceFmri,
    pub(crate) definition: Definition,
    pub(crate) exists: bool,
    /// How its dependencies stand.
    pub(crate) dependencies: Satisfaction,
    enabled: bool,
    state: InstanceState,
    cause: AuxState,
    reason: Option<String>,
    /// `None` when idle.
    run: Option<RunState>,
    /// The restarter's side of the run, until the sweep.
    machine: Option<Box<dyn Run>>,
    /// The maintenance that it enters as soon as it is idle.
    pending_maintenance: Option<(AuxState, String)>,
    /// It does not start before this.
    retry_at: Option<Duration>,
    history: History,
    waiters: Vec<(Ticket, WaitFor)>,
    published: Option<StateRecord>,
}

impl Instance {
    pub(crate) fn new(id: Id, fmri: InstanceFmri, definition: Definition) -> Instance {
        Instance {
            id,
            fmri,
            definition,
            exists: true,
            dependencies: Satisfaction::Waiting,
            enabled: false,
            state: InstanceState::Uninitialized,
            cause: AuxState::PerConfiguration,
            reason: None,
            run: None,
            machine: None,
            pending_maintenance: None,
            retry_at: None,
            history: History::default(),
            waiters: Vec::new(),
            published: None,
        }
    }

    pub(crate) fn handle(&mut self, event: InstanceEvent, cx: &mut Context) {
        match event {
            InstanceEvent::Defined(definition) => self.redefine(definition, cx),
            InstanceEvent::Removed => self.remove(),
            InstanceEvent::Enabled(enabled) => self.set_enabled(enabled, cx),
            InstanceEvent::Adopted(adoption) => self.adopt(adoption, cx),
            InstanceEvent::Command(command) => self.apply_command(command, cx),
            InstanceEvent::Await(ticket, goal) => self.waiters.push((ticket, goal)),
            InstanceEvent::Swept(swept) => {
                if matches!(self.stage(), Some(Stage::Sweeping { job, .. }) if job == swept) {
                    self.end_run(cx);
                }
            }
            InstanceEvent::SweepFailed(sweep, why) => {
                if matches!(self.stage(), Some(Stage::Sweeping { job, .. }) if job == sweep) {
                    self.sweep_failed(format!("Its processes are still running: {why}."), cx);
                }
            }
            InstanceEvent::Spawned(_)
            | InstanceEvent::Exited(..)
            | InstanceEvent::ExitIsDeliberate(_)
            | InstanceEvent::Ready(_)
            | InstanceEvent::ProcessKilled { .. }
            | InstanceEvent::Emptied(_)
            | InstanceEvent::Due => {
                self.tell_restarter(cx, |machine, instance| machine.handle(event, instance))
            }
        }
    }

    /// Lends the instance to a restarter, and keeps the machine that it gives unless the run is ending.
    fn lend(
        &mut self,
        cx: &mut Context,
        act: impl FnOnce(&mut InstanceHandle<'_>) -> Box<dyn Run>,
    ) {
        let machine = act(&mut InstanceHandle { instance: self, cx });
        if !matches!(self.stage(), None | Some(Stage::Sweeping { .. })) {
            self.machine = Some(machine);
        }
    }

    /// Calls the restarter's machine, if there is one.
    fn tell_restarter(
        &mut self,
        cx: &mut Context,
        call: impl FnOnce(&mut dyn Run, &mut InstanceHandle<'_>),
    ) {
        if let Some(mut machine) = self.machine.take() {
            self.lend(cx, |instance| {
                call(&mut *machine, instance);
                machine
            });
        }
    }

    /// Acts on whichever of its timers have run out.
    pub(crate) fn wake(&mut self, cx: &mut Context) {
        self.retry_at.take_if(|time| *time <= cx.now);
        if let Some(run) = &mut self.run {
            run.watched_until.take_if(|time| *time <= cx.now);
        }
        match self.stage() {
            Some(Stage::Sweeping { deadline, .. }) if deadline <= cx.now => {
                self.sweep_failed("Its processes outlived SIGKILL.".into(), cx)
            }
            _ => self.tell_restarter(cx, |machine, instance| machine.wake(instance)),
        }
    }

    /// When it next needs [`Instance::wake`].
    pub(crate) fn alarm(&self) -> Option<Duration> {
        let of_run = match self.stage() {
            Some(Stage::Sweeping { deadline, .. }) => Some(deadline),
            _ => self.machine.as_ref().and_then(|machine| machine.alarm()),
        };
        // A watch that nobody waits for costs no timer.
        let watch = (self.run.as_ref())
            .filter(|run| run.stop.is_none() && !self.waiters.is_empty())
            .and_then(|run| run.watched_until);
        [self.retry_at, of_run, watch].into_iter().flatten().min()
    }

    /// Takes the next step, if there is one. `may_stop` says that no dependent has to stop first.
    pub(crate) fn advance(&mut self, may_stop: bool, cx: &mut Context) {
        let Some(run) = &mut self.run else {
            return self.advance_idle(cx);
        };
        let can_interrupt = cx.shutting_down
            || !self.exists
            || (self.machine.as_ref()).is_some_and(|machine| machine.can_interrupt_start());
        match (run.stage, &run.stop) {
            (Stage::Running, Some(_)) if may_stop => self.begin_stop(cx),
            (Stage::Starting, Some(_)) if may_stop && can_interrupt => self.begin_stop(cx),
            (Stage::Running, None) if run.refresh_pending => {
                (run.stage, run.refresh_pending) = (Stage::Refreshing, false);
                self.tell_restarter(cx, |machine, instance| machine.refresh(instance));
            }
            _ => {}
        }
    }

    fn redefine(&mut self, definition: Definition, cx: &mut Context) {
        self.definition = definition;
        if !std::mem::replace(&mut self.exists, true) {
            self.published = None;
        }
        let is_delegated = match self.machine.as_deref() {
            Some(machine) => !self.definition.owner.allows(machine),
            None => !self.has_restarter(),
        };
        if is_delegated {
            self.request_stop(Stop::DELEGATION);
        }
        if let (Some((AuxState::InvalidDependency, reason)), Some(_)) =
            (&self.definition.defect, &self.run)
        {
            self.request_maintenance(AuxState::InvalidDependency, reason.clone());
        }
        self.tell_restarter(cx, |machine, instance| machine.redefined(instance));
    }

    fn remove(&mut self) {
        self.exists = false;
        self.enabled = false;
        self.definition.dependencies.clear();
        self.definition.stop_is_null = true;
        self.request_stop(Stop::DISABLE);
        self.clear_faults();
    }

    /// Puts it in maintenance, by way of a stop if it is running.
    pub(crate) fn request_maintenance(&mut self, cause: AuxState, reason: String) {
        self.pending_maintenance.get_or_insert((cause, reason));
        self.request_stop(Stop::MAINTENANCE);
    }

    /// Ends maintenance, present or coming, and forgets past failures.
    fn clear_faults(&mut self) {
        self.pending_maintenance = None;
        self.retry_at = None;
        self.history = History::default();
        if self.state == InstanceState::Maintenance {
            self.enter(InstanceState::Uninitialized, AuxState::ClearRequest, None);
        }
    }

    fn enter(&mut self, state: InstanceState, cause: AuxState, reason: Option<String>) {
        (self.state, self.cause, self.reason) = (state, cause, reason);
    }

    fn stage(&self) -> Option<Stage> {
        self.run.as_ref().map(|run| run.stage)
    }

    fn set_stage(&mut self, stage: Stage) {
        if let Some(run) = &mut self.run {
            run.stage = stage;
        }
    }

    /// Whether its owner is a restarter that Sundog has.
    fn has_restarter(&self) -> bool {
        self.definition.owner.restarter().is_some()
    }

    fn is_broken(&self) -> bool {
        self.state == InstanceState::Maintenance || self.pending_maintenance.is_some()
    }

    fn is_wanted(&self) -> bool {
        self.enabled && !self.is_broken()
    }

    /// Whether it is running, and means to go on.
    fn is_up(&self) -> bool {
        self.run
            .as_ref()
            .is_some_and(|run| run.was_online && run.stop.is_none())
    }

    /// Whether it has a run.
    pub(crate) fn is_active(&self) -> bool {
        self.run.is_some()
    }

    /// Whether its dependencies count: it is enabled or running, and not bound for maintenance.
    pub(crate) fn is_in_graph(&self) -> bool {
        (self.enabled || self.is_active()) && !self.is_broken()
    }

    fn emit(&self, cx: &mut Context, effect: InstanceEffect) {
        cx.effects.push((self.id, effect));
    }

    fn log(&self, cx: &mut Context, line: impl Into<String>) {
        self.emit(cx, InstanceEffect::Log(line.into()));
    }
}

impl Context {
    pub(crate) fn new_job(&mut self) -> Job {
        self.last_job += 1;
        Job(self.last_job)
    }
}
