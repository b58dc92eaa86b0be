//! All that a restarter may know of an instance, and do to it, during a run.

use std::time::Duration;

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, Notice, RunState, Stage, Stop};
use crate::retry::{Fault, Retry};
use crate::{Definition, InstanceEffect, Job, MethodKind, ServiceModel};

/// An instance that has a run, as its restarter sees it.
pub(crate) struct InstanceHandle<'a> {
    pub(super) instance: &'a mut Instance,
    pub(super) cx: &'a mut Context,
}

const HAS_RUN: &str = "a restarter does nothing after it has released the run";

/// Facts.
impl InstanceHandle<'_> {
    fn run(&self) -> &RunState {
        self.instance.run.as_ref().expect(HAS_RUN)
    }

    fn run_mut(&mut self) -> &mut RunState {
        self.instance.run.as_mut().expect(HAS_RUN)
    }

    /// The present definition, which may be newer than the run.
    pub(crate) fn definition(&self) -> &Definition {
        &self.instance.definition
    }

    /// The run's number.
    pub(crate) fn job(&self) -> Job {
        self.run().job
    }

    pub(crate) fn model(&self) -> ServiceModel {
        self.run().model
    }

    pub(crate) fn state(&self) -> InstanceState {
        self.instance.state
    }

    /// Whether this run has come online.
    pub(crate) fn was_online(&self) -> bool {
        self.run().was_online
    }

    /// Whether it has, and no stop has been requested.
    pub(crate) fn is_up(&self) -> bool {
        self.instance.is_up()
    }

    /// The time at which a timeout that begins now runs out.
    pub(crate) fn deadline(&self, timeout: Option<Duration>) -> Option<Duration> {
        timeout.map(|timeout| self.cx.now + timeout)
    }

    /// Whether a deadline has passed. If so, it is cleared.
    pub(crate) fn expires(&self, deadline: &mut Option<Duration>) -> bool {
        deadline.take_if(|time| *time <= self.cx.now).is_some()
    }
}

/// Effects.
impl InstanceHandle<'_> {
    pub(crate) fn emit(&mut self, effect: InstanceEffect) {
        self.instance.emit(self.cx, effect);
    }

    pub(crate) fn log(&mut self, line: impl Into<String>) {
        self.instance.log(self.cx, line);
    }

    pub(crate) fn log_timeout(&mut self) {
        let contract = self.job().0;
        self.log(format!(
            "Method or service exit timed out.  Killing contract {contract}."
        ));
    }

    /// Has a method run as a new job.
    pub(crate) fn run_method(&mut self, method: MethodKind) -> Job {
        let job = self.cx.new_job();
        self.emit(InstanceEffect::Run(job, method));
        job
    }
}

/// Reports of how the run goes.
impl InstanceHandle<'_> {
    pub(crate) fn set_model(&mut self, model: ServiceModel) {
        self.run_mut().model = model;
    }

    /// The start is complete, and dependents may begin theirs.
    pub(crate) fn came_online(&mut self, cause: AuxState) {
        let watched_until = self.cx.now + self.instance.history.watch();
        let run = self.run_mut();
        (run.stage, run.was_online) = (Stage::Running, true);
        run.watched_until = (run.model == ServiceModel::Child).then_some(watched_until);
        match self.instance.reason.take() {
            Some(reason) => self.degrade(&reason),
            None => self.instance.enter(InstanceState::Online, cause, None),
        }
        self.instance.history.came_online();
        self.cx.notices.push(Notice::Started);
    }

    /// The service says that it is degraded. If it is not yet online, it comes online so.
    pub(crate) fn degrade(&mut self, reason: &str) {
        let reason = Some(reason.to_owned());
        match self.was_online() {
            true => self
                .instance
                .enter(InstanceState::Degraded, AuxState::ServiceRequest, reason),
            false => self.instance.reason = reason,
        }
    }

    /// Degrades it for `trouble`, or restores it. Only an administrator undoes an administrator's mark.
    pub(crate) fn report_health(&mut self, cause: AuxState, trouble: Option<String>) {
        let state = match trouble {
            Some(_) => InstanceState::Degraded,
            None => InstanceState::Online,
        };
        if (self.state(), self.instance.cause)
            != (InstanceState::Degraded, AuxState::AdministrativeRequest)
        {
            self.instance.enter(state, cause, trouble);
        }
    }

    /// Gives, or withdraws, a reason to look at an instance that stays online.
    pub(crate) fn report_concern(&mut self, concern: Option<String>) {
        if self.state() == InstanceState::Online {
            self.instance.reason = concern;
        }
    }

    /// Dependents hear only of a refresh that `succeeded`.
    pub(crate) fn refresh_ended(&mut self, succeeded: bool) {
        self.run_mut().stage = Stage::Running;
        self.cx
            .notices
            .extend(succeeded.then_some(Notice::Refreshed));
    }

    /// Asks for [`Run::stop`](crate::restarters::Run::stop) to be called. The first reason given stands.
    pub(crate) fn request_stop(&mut self, stop: Stop) {
        self.instance.request_stop(stop);
    }

    /// Asks for a stop that leads to maintenance.
    pub(crate) fn request_maintenance(&mut self, cause: AuxState, reason: String) {
        self.instance.request_maintenance(cause, reason);
    }

    /// Disables it until the next boot, by way of an ordinary stop.
    pub(crate) fn disable(&mut self) {
        self.emit(InstanceEffect::DisableTemporarily);
        self.instance.set_enabled(false, self.cx);
    }

    /// A failure of the stop that is under way is not to lead to maintenance.
    pub(crate) fn excuse_stop(&mut self) {
        if let Some(stop) = &mut self.run_mut().stop {
            stop.excused = true;
        }
    }

    pub(crate) fn is_stop_excused(&self) -> bool {
        self.run().stop.is_none_or(|stop| stop.excused)
    }
}

/// The ways to end a run. The restarter hears nothing more of it.
impl InstanceHandle<'_> {
    /// Kills whatever is left. The run ends when that is gone.
    pub(crate) fn sweep(&mut self) {
        self.instance.sweep(self.cx);
    }

    /// Sweeps in place of the stop that has been requested, and logs why.
    pub(crate) fn kill(&mut self) {
        self.instance.kill(self.cx);
    }

    /// Ends the run now, and leaves its processes running.
    pub(crate) fn release(&mut self) {
        self.instance.release(self.cx);
    }

    /// Sweeps, and has it tried again or put in maintenance. `how` follows "Start method".
    pub(crate) fn start_failed(&mut self, how: &str, is_fatal: bool) {
        let (retry, reason) = match is_fatal {
            true => (
                Retry::Never(AuxState::MethodFailed),
                format!("Start method {how}."),
            ),
            false => (
                self.instance.retry_after(Fault::Start, self.cx),
                format!("Start method failed repeatedly, last {how}."),
            ),
        };
        self.instance.arrange_retry(retry, reason, self.cx);
        self.request_stop(Stop::METHOD_FAILURE);
        self.sweep();
    }

    /// Ends a run that the host could not start just now, and has it tried again.
    pub(crate) fn start_postponed(&mut self, how: &str) {
        let retry = Retry::After(self.instance.history.postponed());
        (self.instance).arrange_retry(retry, format!("Start method {how}."), self.cx);
        self.request_stop(Stop::METHOD_FAILURE);
        self.sweep();
    }

    /// Sweeps, and leads to maintenance unless the stop is excused.
    pub(crate) fn stop_failed(&mut self, reason: String) {
        if !self.is_stop_excused() {
            self.request_maintenance(AuxState::MethodFailed, reason);
        }
        self.sweep();
    }

    /// The start method asked to be disabled until the next boot.
    pub(crate) fn disable_and_sweep(&mut self) {
        self.log("\"start\" method requested temporary disable.");
        self.emit(InstanceEffect::DisableTemporarily);
        self.instance.enabled = false;
        self.request_stop(Stop::SELF_DISABLE);
        self.sweep();
    }
}
