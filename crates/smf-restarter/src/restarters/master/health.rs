//! The health check that runs beside an online instance.

use std::time::Duration;

use smf_model::{AuxState, InstanceState};

use super::Master;
use super::settings::Monitor;
use crate::event::exit;
use crate::instance::{InstanceHandle, Stop};
use crate::{InstanceEffect, Job, MethodKind, Outcome};

const UNHEALTHY: Stop = Stop::fault(AuxState::HealthCheck, "its health check failed");

#[derive(Debug, Default)]
pub(super) struct Check {
    job: Option<Job>,
    /// When the job times out or, without one, when the next is due.
    alarm: Option<Duration>,
    /// How many in a row have failed.
    failures: u32,
}

impl Check {
    pub(super) fn is_job(&self, job: Job) -> bool {
        self.job == Some(job)
    }

    pub(super) fn alarm(&self) -> Option<Duration> {
        self.alarm
    }

    /// Kills the check that is running, and schedules no other.
    pub(super) fn abort(&mut self, instance: &mut InstanceHandle<'_>) {
        self.alarm = None;
        if let Some(job) = self.job.take() {
            instance.emit(InstanceEffect::Abort(job));
        }
    }

    /// Sets the time of the next check, unless one is running or is due sooner.
    pub(super) fn schedule(&mut self, instance: &InstanceHandle<'_>) {
        if self.job.is_none() {
            let monitor = Master::of(instance).monitor.filter(|_| instance.is_up());
            let next = instance.deadline(monitor.map(|monitor| monitor.period));
            self.alarm = next.map(|next| self.alarm.unwrap_or(next).min(next));
        }
    }

    /// `is_idle` says that no other method is running.
    pub(super) fn wake(&mut self, is_idle: bool, instance: &mut InstanceHandle<'_>) {
        if !instance.expires(&mut self.alarm) {
            return;
        }
        match (self.job, Master::of(instance).monitor) {
            (Some(_), _) => {
                self.abort(instance);
                self.ended(&Outcome::TimedOut, instance);
            }
            (None, Some(monitor)) if is_idle && instance.is_up() => {
                self.job = Some(instance.run_method(MethodKind::Monitor));
                self.alarm = instance.deadline(Some(monitor.timeout));
            }
            // A service that is rereading its configuration may not answer.
            (None, _) => self.schedule(instance),
        }
    }

    pub(super) fn ended(&mut self, outcome: &Outcome, instance: &mut InstanceHandle<'_>) {
        (self.job, self.alarm) = (None, None);
        self.failures = outcome.failures_after(self.failures);
        if let Some(monitor) = Master::of(instance).monitor {
            self.judge(outcome, monitor, instance);
        }
        self.schedule(instance);
    }

    fn judge(&self, outcome: &Outcome, monitor: Monitor, instance: &mut InstanceHandle<'_>) {
        match outcome {
            Outcome::Exited(exit::OK) if instance.state() == InstanceState::Degraded => {
                instance.log("Health check passed.");
                instance.report_health(AuxState::HealthCheck, None);
            }
            Outcome::Exited(exit::OK) => instance.report_concern(None),
            Outcome::Exited(exit::DEGRADED) => {
                let reason = "Health check reported that the service is degraded.";
                if instance.state() == InstanceState::Online {
                    instance.log(reason);
                }
                instance.report_health(AuxState::HealthCheck, Some(reason.to_owned()));
            }
            Outcome::Refused(_) => {
                instance.request_maintenance(
                    AuxState::MethodFailed,
                    format!("Health check {outcome}."),
                );
            }
            _ => {
                let (failures, limit) = (self.failures, monitor.failures);
                let failure = format!("Health check {outcome} (failure {failures} of {limit}).");
                instance.log(&failure);
                instance.report_concern(Some(failure));
                if failures >= limit {
                    instance.request_stop(UNHEALTHY);
                }
            }
        }
    }
}
