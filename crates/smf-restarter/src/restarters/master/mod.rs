//! The master restarter: the `contract`, `transient` and `child` models.
//!
//! ```text
//! Starting -> Running <-> Refreshing
//!    |           |
//!    |        Stopping -> Draining
//!    v           v           v
//!    the engine's sweep ends the run
//! ```

mod health;
mod settings;
mod start;
mod stop;

use std::time::Duration;

use smf_model::AuxState;
use smf_model::well_known::MASTER_RESTARTER;

use self::health::Check;
pub(crate) use self::settings::{Master, monitor_group};
use super::Run;
use crate::event::exit;
use crate::instance::{InstanceHandle, Stop};
use crate::{InstanceEffect, InstanceEvent, Job, MethodKind, Outcome, ServiceModel};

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
}

#[derive(Debug)]
struct MasterRun {
    phase: Phase,
    /// When the phase times out.
    deadline: Option<Duration>,
    awaits_readiness: bool,
    /// When a `child` that is starting will have been up for long enough.
    uptime_due: Option<Duration>,
    /// The start method ended through `smf_method_exit`.
    exit_is_deliberate: bool,
    /// The start method has done its part.
    launched: bool,
    /// No process is left.
    emptied: bool,
    check: Check,
}

pub(super) fn adopt(instance: &mut InstanceHandle<'_>) -> Box<dyn Run> {
    let mut run = MasterRun::starting(Master::of(instance).notify);
    if instance.was_online() {
        (run.phase, run.awaits_readiness, run.launched) = (Phase::Running, false, true);
        run.check.schedule(instance);
    } else {
        run.launched = instance.model() == ServiceModel::Child;
        run.deadline = instance.deadline(instance.definition().start_timeout);
        // How long it has been up is not recorded, so the wait begins again.
        if run.launched {
            run.uptime_due =
                instance.deadline(Master::of(instance).min_uptime.or(Some(Duration::ZERO)));
            run.deadline.take_if(|_| !run.awaits_readiness);
        }
    }
    Box::new(run)
}

impl Run for MasterRun {
    fn restarter(&self) -> &'static str {
        MASTER_RESTARTER
    }

    fn handle(&mut self, event: InstanceEvent, instance: &mut InstanceHandle<'_>) {
        let own = instance.job();
        match event {
            InstanceEvent::Exited(job, outcome) => self.method_ended(job, outcome, instance),
            InstanceEvent::ExitIsDeliberate(job) if job == own => self.exit_is_deliberate = true,
            InstanceEvent::Spawned(job) if job == own => self.spawned(instance),
            InstanceEvent::Ready(job) if job == own => self.ready(instance),
            InstanceEvent::ProcessKilled { run, crashed } if run == own => {
                stop::process_killed(crashed, instance)
            }
            InstanceEvent::Emptied(job) if job == own => self.emptied(instance),
            _ => {}
        }
    }

    fn redefined(&mut self, instance: &mut InstanceHandle<'_>) {
        // The method that is waited for has turned out to be one that never exits.
        if self.phase == Phase::Starting
            && instance.model() != ServiceModel::Child
            && Master::of(instance).model == ServiceModel::Child
        {
            self.launched = true;
            instance.request_stop(Stop::RESTART);
        }
        if Master::of(instance).monitor.is_none() {
            instance.report_concern(None);
        }
        self.check.schedule(instance);
    }

    fn refresh(&mut self, instance: &mut InstanceHandle<'_>) {
        self.phase = Phase::Refreshing(instance.run_method(MethodKind::Refresh));
        self.deadline = instance.deadline(instance.definition().refresh_timeout);
    }

    /// A request waits for the start method, but not for readiness.
    fn can_interrupt_start(&self) -> bool {
        self.launched
    }

    fn stop(&mut self, instance: &mut InstanceHandle<'_>) {
        self.begin_stop(instance);
    }

    fn alarm(&self) -> Option<Duration> {
        let alarms = [self.deadline, self.uptime_due, self.check.alarm()];
        alarms.into_iter().flatten().min()
    }

    fn wake(&mut self, instance: &mut InstanceHandle<'_>) {
        self.check.wake(self.phase == Phase::Running, instance);
        if instance.expires(&mut self.uptime_due) {
            self.go_online_if_ready(instance);
        }
        if !instance.expires(&mut self.deadline) {
            return;
        }
        instance.log_timeout();
        match self.phase {
            Phase::Starting => self.start_failed(&Outcome::TimedOut, instance),
            Phase::Refreshing(job) => {
                instance.emit(InstanceEffect::Abort(job));
                self.refresh_ended(&Outcome::TimedOut, instance);
            }
            Phase::Stopping(_) | Phase::Draining => self.stop_timed_out(instance),
            Phase::Running => {}
        }
    }
}

impl MasterRun {
    fn starting(awaits_readiness: bool) -> MasterRun {
        MasterRun {
            phase: Phase::Starting,
            deadline: None,
            awaits_readiness,
            uptime_due: None,
            exit_is_deliberate: false,
            launched: false,
            emptied: false,
            check: Check::default(),
        }
    }

    fn method_ended(&mut self, job: Job, outcome: Outcome, instance: &mut InstanceHandle<'_>) {
        match self.phase {
            Phase::Refreshing(own) if own == job => self.refresh_ended(&outcome, instance),
            Phase::Stopping(own) if own == job => self.stop_ended(&outcome, instance),
            _ if self.check.is_job(job) => self.check.ended(&outcome, instance),
            _ if instance.job() != job => {}
            Phase::Starting => self.start_ended(&outcome, instance),
            Phase::Running | Phase::Refreshing(_) => self.main_process_ended(&outcome, instance),
            Phase::Stopping(_) | Phase::Draining => {}
        }
    }

    fn refresh_ended(&mut self, outcome: &Outcome, instance: &mut InstanceHandle<'_>) {
        (self.phase, self.deadline) = (Phase::Running, None);
        match outcome {
            Outcome::Exited(exit::OK | exit::NO_DAEMON | exit::TEMP_TRANSIENT) => {
                instance.refresh_ended(true)
            }
            Outcome::Exited(exit::DEGRADED) => {
                instance.degrade("Refresh method reported that the service is degraded.");
                instance.refresh_ended(true);
            }
            Outcome::Exited(exit::TEMP_DISABLE) => {
                instance.refresh_ended(false);
                instance.disable();
            }
            _ => {
                instance.refresh_ended(false);
                instance.request_maintenance(
                    AuxState::MethodFailed,
                    format!("Refresh method {outcome}."),
                );
            }
        }
    }
}
