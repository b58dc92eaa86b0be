//! From online to idle.

use std::time::Duration;

use smf_model::{AuxState, InstanceState, RestartOn};

use super::{Context, Instance, News, Phase};
use crate::definition::DEFAULT_GRACE;
use crate::event::exit;
use crate::retry::{Fault, History};
use crate::{InstanceEffect, MethodKind, Outcome, ServiceModel};

/// How long killed processes may take to go. One that outlasts this is stuck in the kernel.
const SWEEP_TIMEOUT: Duration = Duration::from_secs(60);

/// Why a run is ending, and so how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stop {
    cause: AuxState,
    /// Completes "Stopping because".
    because: &'static str,
    /// The status that the service exited with, if that is the reason.
    status: Option<i32>,
    /// The least `restart_on` by which a dependent follows.
    level: RestartOn,
    /// Dependents that follow it go first.
    ordered: bool,
    /// They have been told.
    heralded: bool,
    /// The service broke by itself: this counts against it, and its stop method may well fail.
    fault: bool,
    /// Trouble in stopping is not held against it.
    blameless: bool,
    dump: bool,
}

impl Stop {
    const fn asked(cause: AuxState, because: &'static str) -> Stop {
        let level = RestartOn::Restart;
        Stop {
            cause,
            because,
            status: None,
            level,
            ordered: false,
            heralded: false,
            fault: false,
            blameless: false,
            dump: false,
        }
    }

    const fn fault(cause: AuxState, because: &'static str) -> Stop {
        Stop {
            level: RestartOn::Error,
            fault: true,
            blameless: true,
            ..Stop::asked(cause, because)
        }
    }

    /// Like `because`, with all that is known.
    fn detail(self) -> String {
        match self.status {
            Some(status) => format!("service {}", Outcome::Exited(status)),
            None => self.because.to_owned(),
        }
    }

    pub(crate) const DEPENDENCY: Stop = Stop::asked(
        AuxState::DependencyActivity,
        "dependency activity requires stop",
    );
    pub(crate) const DEPENDENCY_LEAVING: Stop = Stop {
        ordered: true,
        ..Stop::DEPENDENCY
    };
    pub(crate) const SHUTDOWN: Stop =
        Stop::asked(AuxState::Shutdown, "the restarter is shutting down");
    pub(super) const DISABLE: Stop = Stop {
        ordered: true,
        ..Stop::asked(AuxState::DisableRequest, "service disabled")
    };
    pub(super) const SELF_DISABLE: Stop =
        Stop::asked(AuxState::ServiceRequest, "service disabled itself");
    pub(super) const RESTART: Stop = Stop::asked(AuxState::RestartRequest, "service restarting");
    pub(super) const DUMP: Stop = Stop {
        dump: true,
        blameless: true,
        ..Stop::RESTART
    };
    pub(super) const DELEGATION: Stop =
        Stop::asked(AuxState::PerConfiguration, "another restarter is in charge");
    pub(super) const MAINTENANCE: Stop =
        Stop::asked(AuxState::AdministrativeRequest, "service needs maintenance");
    pub(super) const METHOD_FAILURE: Stop = Stop {
        fault: false,
        ..Stop::fault(AuxState::MethodFailed, "a method failed")
    };
    pub(super) const UNHEALTHY: Stop =
        Stop::fault(AuxState::HealthCheck, "its health check failed");
    const EXITED: Stop = Stop {
        level: RestartOn::Restart,
        ..Stop::fault(AuxState::ProcessesExited, "all processes in service exited")
    };
    const ERROR: Stop = Stop::fault(AuxState::ProcessesExited, "service exited with an error");

    const MISCONFIGURED: Stop = Stop::fault(
        AuxState::MethodFailed,
        "service exited with a configuration error",
    );
    const CRASHED: Stop = Stop::fault(AuxState::CoreDump, "process dumped core");
    const KILLED: Stop = Stop::fault(
        AuxState::FatalSignal,
        "process received fatal signal from outside the service",
    );
}

impl Instance {
    /// Has the current run end, if there is one. The first reason given stands.
    pub(crate) fn request_stop(&mut self, stop: Stop) {
        let Some(run) = &mut self.run else { return };
        let first = run.stop.get_or_insert(stop);
        // What has broken since may be beyond its stop method.
        first.blameless |=
            stop.blameless && matches!(run.phase, Phase::Running | Phase::Refreshing(_));
    }

    /// Tells those that require it to stop, if they are to go first and have not been told.
    pub(crate) fn herald(&mut self, cx: &mut Context) {
        let stop = self
            .run
            .as_mut()
            .filter(|run| run.arrived)
            .and_then(|run| run.stop.as_mut());
        if let Some(stop) = stop.filter(|stop| stop.ordered && !stop.heralded) {
            stop.heralded = true;
            cx.news.push(News::Leaving);
        }
    }

    /// Whether it is ending a run.
    pub(crate) fn is_leaving(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.stop.is_some())
    }

    /// Whether its stop waits for that of the dependents that it has told.
    pub(crate) fn stops_in_order(&self) -> bool {
        self.stop().is_some_and(|stop| stop.ordered)
    }

    fn stop(&self) -> Option<Stop> {
        self.run.as_ref()?.stop
    }

    pub(super) fn process_killed(&mut self, crashed: bool) {
        let watched = self
            .run
            .as_ref()
            .is_some_and(|run| run.arrived && run.model == ServiceModel::Contract);
        match crashed {
            true if watched && !self.definition.ignore_crashes => self.request_stop(Stop::CRASHED),
            false if watched && !self.definition.ignore_signals => self.request_stop(Stop::KILLED),
            _ => {}
        }
    }

    pub(super) fn emptied(&mut self, cx: &mut Context) {
        let Some(run) = &mut self.run else { return };
        run.emptied = true;
        match run.phase {
            Phase::Starting => self.arrive_if_ready(cx),
            Phase::Running | Phase::Refreshing(_) if run.model == ServiceModel::Contract => {
                self.request_stop(Stop::EXITED)
            }
            Phase::Draining => self.sweep(cx),
            Phase::Running | Phase::Refreshing(_) | Phase::Stopping(_) | Phase::Sweeping(_) => {}
        }
    }

    /// The start method has ended after the instance came online.
    pub(super) fn main_process_ended(&mut self, outcome: Outcome, cx: &mut Context) {
        let is_child = self
            .run
            .as_ref()
            .is_some_and(|run| run.model == ServiceModel::Child);
        let stop = match outcome {
            Outcome::Exited(exit::OK) | Outcome::Unknown if !is_child => return,
            Outcome::Exited(exit::TEMP_DISABLE) => return self.disable_itself(cx),
            Outcome::Exited(exit::OK) => Stop::EXITED,
            Outcome::Exited(exit::FATAL | exit::CONFIG) => {
                self.doom
                    .get_or_insert((AuxState::MethodFailed, format!("Start method {outcome}.")));
                Stop::MISCONFIGURED
            }
            Outcome::Exited(status) => Stop {
                status: Some(status),
                ..Stop::ERROR
            },
            Outcome::Killed { crashed: true, .. } => Stop::CRASHED,
            Outcome::Killed { crashed: false, .. } => Stop::KILLED,
            _ => Stop::ERROR,
        };
        self.request_stop(stop);
        self.announce_stop(cx);
        self.sweep(cx);
    }

    fn announce_stop(&self, cx: &mut Context) {
        match (self.stop(), &self.doom) {
            (Some(Stop::MAINTENANCE), Some((cause, _))) => {
                self.log(cx, format!("Stopping for maintenance due to {cause}."))
            }
            (Some(stop), _) => self.log(cx, format!("Stopping because {}.", stop.because)),
            (None, _) => {}
        }
    }

    pub(super) fn begin_stop(&mut self, cx: &mut Context) {
        self.announce_stop(cx);
        let Some(run) = &mut self.run else { return };
        let Some(stop) = &mut run.stop else { return };
        // Nothing has promised that the processes will exit, so they get a short time and no blame.
        let improvised =
            !run.arrived || run.model == ServiceModel::Periodic || self.definition.stop_is_null;
        stop.blameless |= improvised;
        let timeout = match self.definition.stop_timeout {
            Some(timeout) if !run.arrived => Some(timeout.min(DEFAULT_GRACE)),
            None if stop.blameless => Some(DEFAULT_GRACE),
            timeout => timeout,
        };
        let deadline = timeout.map(|timeout| cx.now + timeout);
        let (dump, arrived, model, emptied) = (stop.dump, run.arrived, run.model, run.emptied);
        let probe = run.probe.cancel();
        if dump {
            self.emit(cx, InstanceEffect::DumpCore);
        }
        match (model, probe) {
            (ServiceModel::Periodic, Some(job)) => {
                self.emit(cx, InstanceEffect::Terminate);
                self.set_phase(Phase::Stopping(job), deadline);
            }
            (ServiceModel::Periodic, None) => self.sweep(cx),
            _ if !arrived && emptied => self.sweep(cx),
            _ if !arrived => {
                self.emit(cx, InstanceEffect::Terminate);
                self.set_phase(Phase::Draining, deadline);
            }
            (_, check) => {
                check
                    .into_iter()
                    .for_each(|job| self.emit(cx, InstanceEffect::Abort(job)));
                let job = self.run_method(MethodKind::Stop, cx);
                self.set_phase(Phase::Stopping(job), deadline);
            }
        }
    }

    pub(super) fn stop_ended(&mut self, outcome: Outcome, cx: &mut Context) {
        let Some(run) = &mut self.run else { return };
        let succeeded = matches!(
            outcome,
            Outcome::Exited(exit::OK | exit::NO_DAEMON | exit::TEMP_DISABLE)
        );
        if !succeeded {
            self.blame(format!("Stop method {outcome}."));
            self.sweep(cx);
        } else if run.model == ServiceModel::Transient {
            self.emit(cx, InstanceEffect::Release);
            self.end_run(cx);
        } else if run.emptied || !run.is_daemon() {
            self.sweep(cx);
        } else {
            run.phase = Phase::Draining;
        }
    }

    pub(super) fn stop_timed_out(&mut self, cx: &mut Context) {
        self.blame(match self.phase() {
            Some(Phase::Draining) => {
                "Stop method timed out: the processes did not exit, and were killed.".into()
            }
            _ => "Stop method timed out.".into(),
        });
        self.sweep(cx);
    }

    fn blame(&mut self, reason: String) {
        if self.stop().is_some_and(|stop| !stop.blameless) {
            self.doom.get_or_insert((AuxState::MethodFailed, reason));
        }
    }

    /// Cuts a stop short.
    pub(crate) fn kill(&mut self, cx: &mut Context) {
        if self
            .phase()
            .is_some_and(|phase| !matches!(phase, Phase::Sweeping(_)))
        {
            self.announce_stop(cx);
            self.sweep(cx);
        }
    }

    pub(super) fn sweep(&mut self, cx: &mut Context) {
        if let Some(run) = &mut self.run {
            run.probe.cancel();
        }
        let job = cx.new_job();
        self.emit(cx, InstanceEffect::Sweep(job));
        self.set_phase(Phase::Sweeping(job), Some(cx.now + SWEEP_TIMEOUT));
    }

    pub(super) fn sweep_timed_out(&mut self, cx: &mut Context) {
        self.doom = Some((
            AuxState::MethodFailed,
            "Its processes outlived SIGKILL.".into(),
        ));
        self.emit(cx, InstanceEffect::Release);
        self.end_run(cx);
    }

    pub(super) fn end_run(&mut self, cx: &mut Context) {
        let Some(run) = self.run.take() else { return };
        let stop = run.stop.unwrap_or(Stop::METHOD_FAILURE);
        if run.arrived {
            let failed = matches!(self.doom, Some((AuxState::MethodFailed, _)));
            let level = if failed { RestartOn::Error } else { stop.level };
            cx.news.push(News::Stopped {
                level,
                heralded: stop.heralded,
            });
            self.reason = None;
            if !stop.fault {
                self.history = History::default();
            } else if self.is_wanted() && !cx.shutting_down {
                self.count_fault(run.model, stop, cx);
            }
        }
        if !self.exists {
            self.forgive();
        }
        if self.state != InstanceState::Maintenance {
            let reason = self
                .reason
                .take()
                .filter(|_| self.rest.is_some() && self.enabled);
            self.enter(
                if self.enabled {
                    InstanceState::Offline
                } else {
                    InstanceState::Disabled
                },
                stop.cause,
                reason,
            );
        }
        if self.doom.is_some() {
            self.advance_idle(cx);
        }
    }

    fn count_fault(&mut self, model: ServiceModel, stop: Stop, cx: &mut Context) {
        let fault = if model == ServiceModel::Child {
            Fault::Child
        } else {
            Fault::Running
        };
        let retry = self.history.after(fault, cx.now, &self.definition.retry);
        self.follow(
            retry,
            format!(
                "Restarting too quickly.\nIt last stopped because {}.",
                stop.detail()
            ),
            cx,
        );
        if self.doom.is_some() {
            self.log(cx, "Restarting too quickly, changing state to maintenance.");
        } else {
            self.emit(cx, InstanceEffect::Faulted(stop.detail()));
        }
    }
}
