//! Methods that run beside an online instance: its health check, or its periodic method.

use std::time::Duration;

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, Phase, Stop};
use crate::event::exit;
use crate::retry::FAULT_THRESHOLD;
use crate::{InstanceEffect, Job, MethodKind, Outcome, ServiceModel};

#[derive(Debug, Default)]
pub(super) struct Probe {
    job: Option<Job>,
    /// When the job times out or, without one, when the next check is due.
    alarm: Option<Duration>,
    failures: u32,
}

impl Probe {
    pub(super) fn is_job(&self, job: Job) -> bool {
        self.job == Some(job)
    }

    pub(super) fn alarm(&self) -> Option<Duration> {
        self.alarm
    }

    /// Stops caring, and gives the job that is running.
    pub(super) fn cancel(&mut self) -> Option<Job> {
        self.alarm = None;
        self.job.take()
    }
}

impl Instance {
    /// Sets the time of the next health check, unless one is running or is due sooner.
    pub(super) fn schedule_check(&mut self, cx: &Context) {
        let up = self.is_up();
        if let Some(probe) = self
            .run
            .as_mut()
            .map(|run| &mut run.probe)
            .filter(|probe| probe.job.is_none())
        {
            let next = self
                .definition
                .monitor
                .filter(|_| up)
                .map(|monitor| cx.now + monitor.period);
            probe.alarm = next.map(|next| probe.alarm.unwrap_or(next).min(next));
        }
    }

    pub(super) fn wake_probe(&mut self, cx: &mut Context) {
        let Some(run) = &mut self.run else { return };
        if run.probe.alarm.take_if(|alarm| *alarm <= cx.now).is_none() {
            return;
        }
        match (run.probe.job, self.definition.monitor) {
            (Some(job), _) => {
                self.emit(cx, InstanceEffect::Abort(job));
                self.probe_ended(Outcome::TimedOut, cx);
            }
            (None, Some(monitor)) if run.phase == Phase::Running && run.stop.is_none() => {
                self.begin_probe(MethodKind::Monitor, Some(monitor.timeout), cx);
            }
            // A service that is rereading its configuration may well be deaf.
            (None, _) => self.schedule_check(cx),
        }
    }

    pub(super) fn due(&mut self, cx: &mut Context) {
        let Some(run) = self
            .run
            .as_ref()
            .filter(|run| run.model == ServiceModel::Periodic && self.is_up())
        else {
            return;
        };
        if run.probe.job.is_some() {
            return self.log(cx, "Skipping a run because the last is not over.");
        }
        self.begin_probe(MethodKind::Periodic, self.definition.start_timeout, cx);
        if self.state == InstanceState::Online {
            self.cause = AuxState::Running;
        }
    }

    fn begin_probe(&mut self, method: MethodKind, timeout: Option<Duration>, cx: &mut Context) {
        let job = self.run_method(method, cx);
        if let Some(run) = &mut self.run {
            run.probe.job = Some(job);
            run.probe.alarm = timeout.map(|timeout| cx.now + timeout);
        }
    }

    pub(super) fn probe_ended(&mut self, outcome: Outcome, cx: &mut Context) {
        let Some(run) = &mut self.run else { return };
        run.probe.cancel();
        let failed = !matches!(outcome, Outcome::Exited(exit::OK | exit::DEGRADED));
        run.probe.failures = if failed {
            run.probe.failures.saturating_add(1)
        } else {
            0
        };
        match (run.model, run.probe.failures) {
            (ServiceModel::Periodic, failures) => self.judge_periodic_run(&outcome, failures, cx),
            (_, failures) => self.judge_check(&outcome, failures, cx),
        }
        self.schedule_check(cx);
    }

    fn judge_check(&mut self, outcome: &Outcome, failures: u32, cx: &mut Context) {
        let Some(monitor) = self.definition.monitor else {
            return;
        };
        match outcome {
            Outcome::Exited(exit::OK) if self.state == InstanceState::Degraded => {
                self.log(cx, "Health check passed.");
                self.set_health(AuxState::HealthCheck, None);
            }
            Outcome::Exited(exit::OK) => {}
            Outcome::Exited(exit::DEGRADED) => {
                let reason = "Health check reported that the service is degraded.";
                if self.state == InstanceState::Online {
                    self.log(cx, reason);
                }
                self.set_health(AuxState::HealthCheck, Some(reason.to_owned()));
            }
            Outcome::Refused(_) => {
                self.condemn(AuxState::MethodFailed, format!("Health check {outcome}."))
            }
            _ => {
                self.log(
                    cx,
                    format!(
                        "Health check {outcome} (failure {failures} of {}).",
                        monitor.failures
                    ),
                );
                if failures >= monitor.failures {
                    self.request_stop(Stop::UNHEALTHY);
                }
            }
        }
    }

    fn judge_periodic_run(&mut self, outcome: &Outcome, failures: u32, cx: &mut Context) {
        match outcome {
            Outcome::Exited(exit::OK) => self.set_health(AuxState::Scheduled, None),
            Outcome::Exited(exit::TEMP_DISABLE) => self.disable_itself(cx),
            _ if outcome.is_fatal() => {
                self.condemn(AuxState::MethodFailed, format!("Start method {outcome}."))
            }
            _ if failures >= FAULT_THRESHOLD => {
                let reason = format!("Start method failed repeatedly, last {outcome}.");
                self.condemn(AuxState::FaultThresholdReached, reason);
            }
            _ => self.set_health(
                AuxState::MethodFailed,
                Some(format!("Start method {outcome}.")),
            ),
        }
    }

    /// Degrades it for `trouble`, or restores it. Only an administrator undoes an administrator's mark.
    fn set_health(&mut self, cause: AuxState, trouble: Option<String>) {
        if self.state != InstanceState::Degraded || self.cause != AuxState::AdministrativeRequest {
            self.enter(
                if trouble.is_some() {
                    InstanceState::Degraded
                } else {
                    InstanceState::Online
                },
                cause,
                trouble,
            );
        }
    }
}
