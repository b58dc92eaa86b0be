//! One instance's life, apart from its neighbours.
//!
//! ```text
//! Idle -> Starting -> Running <-> Refreshing
//!  ^         |           |
//!  |         |        Stopping -> Draining
//!  |         v           v           |
//!  +------- Sweeping <---+-----------+
//! ```
//!
//! Events note facts and wishes. What needs the neighbours' consent, beginning a start or a stop, is
//! done when the [`Engine`](crate::Engine) calls for it.

mod adoption;
mod command;
mod outlook;
mod probe;
mod start;
mod stop;

use std::time::Duration;

use smf_model::{AuxState, InstanceFmri, InstanceState, RestartOn};

pub(crate) use self::outlook::{Prospect, Standing};
use self::probe::Probe;
pub(crate) use self::stop::Stop;
use crate::retry::History;
use crate::{
    Definition, Id, InstanceEffect, InstanceEvent, Job, MethodKind, Outcome, ServiceModel,
    StateRecord, Ticket, WaitFor,
};

/// What an instance needs from outside while it handles something, and where it leaves the results.
#[derive(Debug, Default)]
pub(crate) struct Context {
    pub(crate) now: Duration,
    pub(crate) last_job: u64,
    pub(crate) shutting_down: bool,
    pub(crate) effects: Vec<(Id, InstanceEffect)>,
    /// What its dependents must hear of.
    pub(crate) news: Vec<News>,
}

/// An event of an instance that may stop its dependents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum News {
    Started,
    /// It is about to stop, and those that require it are to go first.
    Leaving,
    Stopped {
        /// The least `restart_on` that reacts.
        level: RestartOn,
        /// Those that require it have heard `Leaving`.
        heralded: bool,
    },
    Refreshed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The start method runs, or readiness is awaited.
    Starting,
    Running,
    Refreshing(Job),
    /// The stop method runs.
    Stopping(Job),
    /// The processes have been asked to exit.
    Draining,
    /// They have been killed.
    Sweeping(Job),
}

#[derive(Debug)]
struct Run {
    job: Job,
    model: ServiceModel,
    phase: Phase,
    /// When the phase times out.
    deadline: Option<Duration>,
    awaits_readiness: bool,
    /// The start method has done its part.
    launched: bool,
    emptied: bool,
    /// It has come online.
    arrived: bool,
    refresh_pending: bool,
    stop: Option<Stop>,
    probe: Probe,
}

impl Run {
    fn new(job: Job, model: ServiceModel, phase: Phase) -> Run {
        Run {
            job,
            model,
            phase,
            deadline: None,
            awaits_readiness: false,
            launched: false,
            emptied: false,
            arrived: false,
            refresh_pending: false,
            stop: None,
            probe: Probe::default(),
        }
    }

    /// Whether its processes are what is running.
    fn is_daemon(&self) -> bool {
        matches!(self.model, ServiceModel::Contract | ServiceModel::Child)
    }
}

#[derive(Debug)]
pub(crate) struct Instance {
    id: Id,
    pub(crate) fmri: InstanceFmri,
    pub(crate) definition: Definition,
    pub(crate) exists: bool,
    pub(crate) prospect: Prospect,
    enabled: bool,
    state: InstanceState,
    cause: AuxState,
    reason: Option<String>,
    /// `None` when idle.
    run: Option<Run>,
    /// The maintenance that it enters as soon as it is idle.
    doom: Option<(AuxState, String)>,
    /// It does not start before this.
    rest: Option<Duration>,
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
            prospect: Prospect::Waiting,
            enabled: false,
            state: InstanceState::Uninitialized,
            cause: AuxState::PerConfiguration,
            reason: None,
            run: None,
            doom: None,
            rest: None,
            history: History::default(),
            waiters: Vec::new(),
            published: None,
        }
    }

    pub(crate) fn handle(&mut self, event: InstanceEvent, cx: &mut Context) {
        let current = |job| self.run.as_ref().is_some_and(|run| run.job == job);
        match event {
            InstanceEvent::Defined(definition) => self.redefine(definition, cx),
            InstanceEvent::Removed => self.remove(),
            InstanceEvent::Enabled(enabled) => self.set_enabled(enabled, cx),
            InstanceEvent::Adopted(saved) => self.adopt(saved, cx),
            InstanceEvent::Command(command) => self.obey(command, cx),
            InstanceEvent::Await(ticket, goal) => self.waiters.push((ticket, goal)),
            InstanceEvent::Exited(job, outcome) => self.method_ended(job, outcome, cx),
            InstanceEvent::Spawned(job) if current(job) => self.spawned(cx),
            InstanceEvent::Ready(job) if current(job) => self.ready(cx),
            InstanceEvent::ProcessKilled { run, crashed } if current(run) => {
                self.process_killed(crashed)
            }
            InstanceEvent::Emptied(job) if current(job) => self.emptied(cx),
            InstanceEvent::Swept(job) if self.phase() == Some(Phase::Sweeping(job)) => {
                self.end_run(cx)
            }
            InstanceEvent::Due => self.due(cx),
            // About a run that is over.
            InstanceEvent::Spawned(_)
            | InstanceEvent::Ready(_)
            | InstanceEvent::ProcessKilled { .. }
            | InstanceEvent::Emptied(_)
            | InstanceEvent::Swept(_) => {}
        }
    }

    fn method_ended(&mut self, job: Job, outcome: Outcome, cx: &mut Context) {
        let Some(run) = &self.run else { return };
        match run.phase {
            Phase::Refreshing(own) if own == job => self.refresh_ended(outcome, cx),
            Phase::Stopping(own) if own == job => self.stop_ended(outcome, cx),
            _ if run.probe.is_job(job) => self.probe_ended(outcome, cx),
            _ if run.job != job => {}
            Phase::Starting => self.start_ended(outcome, cx),
            Phase::Running | Phase::Refreshing(_) => self.main_process_ended(outcome, cx),
            Phase::Stopping(_) | Phase::Draining | Phase::Sweeping(_) => {}
        }
    }

    /// Acts on whichever of its timers have run out.
    pub(crate) fn wake(&mut self, cx: &mut Context) {
        self.rest.take_if(|until| *until <= cx.now);
        self.wake_probe(cx);
        let Some(run) = &mut self.run else { return };
        if run
            .deadline
            .take_if(|deadline| *deadline <= cx.now)
            .is_none()
        {
            return;
        }
        let (phase, contract) = (run.phase, run.job.0);
        if !matches!(phase, Phase::Sweeping(_)) {
            self.log(
                cx,
                format!("Method or service exit timed out.  Killing contract {contract}."),
            );
        }
        match phase {
            Phase::Starting => self.start_failed(&Outcome::TimedOut, cx),
            Phase::Refreshing(job) => {
                self.emit(cx, InstanceEffect::Abort(job));
                self.refresh_ended(Outcome::TimedOut, cx);
            }
            Phase::Stopping(_) | Phase::Draining => self.stop_timed_out(cx),
            Phase::Sweeping(_) => self.sweep_timed_out(cx),
            Phase::Running => {}
        }
    }

    /// When it next needs [`Instance::wake`].
    pub(crate) fn alarm(&self) -> Option<Duration> {
        let run = self.run.as_ref();
        let alarms = [
            self.rest,
            run.and_then(|run| run.deadline),
            run.and_then(|run| run.probe.alarm()),
        ];
        alarms.into_iter().flatten().min()
    }

    /// Takes the next step, if there is one. `may_stop` says that no dependent has to stop first.
    pub(crate) fn advance(&mut self, may_stop: bool, cx: &mut Context) {
        let Some(run) = &self.run else {
            return self.advance_idle(cx);
        };
        match (run.phase, &run.stop) {
            (Phase::Running, Some(_)) if may_stop => self.begin_stop(cx),
            (Phase::Running, None) if run.refresh_pending => self.begin_refresh(cx),
            // Requests wait for a start method, but not for readiness, nor do they when all is ending.
            (Phase::Starting, Some(_))
                if may_stop && (run.launched || cx.shutting_down || !self.exists) =>
            {
                self.begin_stop(cx);
            }
            _ => {}
        }
    }

    fn redefine(&mut self, definition: Definition, cx: &mut Context) {
        self.definition = definition;
        if !std::mem::replace(&mut self.exists, true) {
            self.published = None;
        }
        if self.definition.foreign {
            self.request_stop(Stop::DELEGATION);
        }
        if let (Some((AuxState::InvalidDependency, reason)), Some(_)) =
            (&self.definition.defect, &self.run)
        {
            self.condemn(AuxState::InvalidDependency, reason.clone());
        }
        self.schedule_check(cx);
    }

    fn remove(&mut self) {
        self.exists = false;
        self.enabled = false;
        self.definition.dependencies.clear();
        self.definition.stop_is_null = true;
        self.request_stop(Stop::DISABLE);
        self.forgive();
    }

    /// Puts it in maintenance, by way of a stop if it is running.
    pub(crate) fn condemn(&mut self, cause: AuxState, reason: String) {
        self.doom.get_or_insert((cause, reason));
        self.request_stop(Stop::MAINTENANCE);
    }

    /// Ends maintenance, present or coming, and forgets past failures.
    fn forgive(&mut self) {
        self.doom = None;
        self.rest = None;
        self.history = History::default();
        if self.state == InstanceState::Maintenance {
            self.enter(InstanceState::Uninitialized, AuxState::ClearRequest, None);
        }
    }

    fn enter(&mut self, state: InstanceState, cause: AuxState, reason: Option<String>) {
        (self.state, self.cause, self.reason) = (state, cause, reason);
    }

    fn phase(&self) -> Option<Phase> {
        self.run.as_ref().map(|run| run.phase)
    }

    fn set_phase(&mut self, phase: Phase, deadline: Option<Duration>) {
        if let Some(run) = &mut self.run {
            (run.phase, run.deadline) = (phase, deadline);
        }
    }

    fn is_broken(&self) -> bool {
        self.state == InstanceState::Maintenance || self.doom.is_some()
    }

    fn is_wanted(&self) -> bool {
        self.enabled && !self.is_broken()
    }

    /// Whether it is running, and means to go on.
    fn is_up(&self) -> bool {
        self.run
            .as_ref()
            .is_some_and(|run| run.arrived && run.stop.is_none())
    }

    /// Whether it has a run.
    pub(crate) fn is_active(&self) -> bool {
        self.run.is_some()
    }

    /// Whether it can be part of a dependency cycle.
    pub(crate) fn is_in_play(&self) -> bool {
        (self.enabled || self.is_active()) && !self.is_broken()
    }

    fn emit(&self, cx: &mut Context, effect: InstanceEffect) {
        cx.effects.push((self.id, effect));
    }

    fn log(&self, cx: &mut Context, line: impl Into<String>) {
        self.emit(cx, InstanceEffect::Log(line.into()));
    }

    fn run_method(&self, method: MethodKind, cx: &mut Context) -> Job {
        let job = cx.new_job();
        self.emit(cx, InstanceEffect::Run(job, method));
        job
    }
}

impl Context {
    pub(crate) fn new_job(&mut self) -> Job {
        self.last_job += 1;
        Job(self.last_job)
    }
}
