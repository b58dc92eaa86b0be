//! The periodic restarter. An instance is online with no process, and its start method is executed
//! each time that its [`Timetable`] falls due.

use std::time::Duration;

use smf_model::well_known::PERIODIC_RESTARTER;
use smf_model::{AuxState, Groups, InstanceState};

use super::{Restarter, Run};
use crate::definition::DEFAULT_GRACE;
use crate::event::exit;
use crate::instance::InstanceHandle;
use crate::retry::FAULT_THRESHOLD;
use crate::{InstanceEffect, InstanceEvent, Job, MethodKind, Outcome, ServiceModel, Timetable};

/// It has no settings, since the caller follows the timetable and sends [`InstanceEvent::Due`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Periodic;

#[derive(Debug, Default)]
struct PeriodicRun {
    /// The execution that is under way.
    job: Option<Job>,
    /// When that times out.
    deadline: Option<Duration>,
    /// It has been sent SIGTERM, and its end is the run's.
    stopping: bool,
    /// How many executions in a row have failed.
    failures: u32,
}

impl Restarter for Periodic {
    fn fmri(&self) -> &'static str {
        PERIODIC_RESTARTER
    }

    fn configure(&mut self, groups: &Groups) -> Result<(), String> {
        Timetable::from_groups(groups, 0).map(drop)
    }

    fn model(&self) -> ServiceModel {
        ServiceModel::Periodic
    }

    fn start(&self, instance: &mut InstanceHandle<'_>) -> Box<dyn Run> {
        instance.came_online(AuxState::Scheduled);
        Box::new(PeriodicRun::default())
    }
}

pub(super) fn adopt() -> Box<dyn Run> {
    Box::new(PeriodicRun::default())
}

impl Run for PeriodicRun {
    fn restarter(&self) -> &'static str {
        PERIODIC_RESTARTER
    }

    fn handle(&mut self, event: InstanceEvent, instance: &mut InstanceHandle<'_>) {
        match event {
            InstanceEvent::Due if instance.is_up() => self.execute(instance),
            InstanceEvent::Exited(job, _) if self.job == Some(job) && self.stopping => {
                instance.sweep()
            }
            InstanceEvent::Exited(job, outcome) if self.job == Some(job) => {
                self.judge(&outcome, instance)
            }
            _ => {}
        }
    }

    fn refresh(&mut self, instance: &mut InstanceHandle<'_>) {
        instance.refresh_ended(true);
    }

    fn stop(&mut self, instance: &mut InstanceHandle<'_>) {
        if self.job.is_none() {
            return instance.sweep();
        }
        instance.emit(InstanceEffect::Terminate);
        let timeout = instance.definition().stop_timeout.unwrap_or(DEFAULT_GRACE);
        (self.stopping, self.deadline) = (true, instance.deadline(Some(timeout)));
    }

    fn alarm(&self) -> Option<Duration> {
        self.deadline
    }

    fn wake(&mut self, instance: &mut InstanceHandle<'_>) {
        let Some(job) = self.job.filter(|_| instance.expires(&mut self.deadline)) else {
            return;
        };
        if self.stopping {
            instance.log_timeout();
            instance.sweep();
        } else {
            instance.emit(InstanceEffect::Abort(job));
            self.judge(&Outcome::TimedOut, instance);
        }
    }
}

impl PeriodicRun {
    fn execute(&mut self, instance: &mut InstanceHandle<'_>) {
        if self.job.is_some() {
            return instance.log("Skipping a run because the last is not over.");
        }
        self.job = Some(instance.run_method(MethodKind::Periodic));
        self.deadline = instance.deadline(instance.definition().start_timeout);
        if instance.state() == InstanceState::Online {
            instance.report_health(AuxState::Running, None);
        }
    }

    fn judge(&mut self, outcome: &Outcome, instance: &mut InstanceHandle<'_>) {
        (self.job, self.deadline) = (None, None);
        // A run that the host could not make just now does not count against the service.
        if !matches!(outcome, Outcome::Postponed(_)) {
            self.failures = outcome.failures_after(self.failures);
        }
        let failure = format!("Start method {outcome}.");
        match outcome {
            Outcome::Exited(exit::OK) => instance.report_health(AuxState::Scheduled, None),
            Outcome::Exited(exit::TEMP_DISABLE) => instance.disable_and_sweep(),
            _ if outcome.is_fatal() => {
                instance.request_maintenance(AuxState::MethodFailed, failure)
            }
            _ if self.failures >= FAULT_THRESHOLD => {
                let reason = format!("Start method failed repeatedly, last {outcome}.");
                instance.request_maintenance(AuxState::FaultThresholdReached, reason);
            }
            _ => instance.report_health(AuxState::MethodFailed, Some(failure)),
        }
    }
}
