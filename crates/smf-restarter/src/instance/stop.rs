//! Ending a run: why, in what order with dependents, and the sweep that makes sure of it.

use std::time::Duration;

use smf_model::{AuxState, InstanceState, RestartOn};

use super::{Context, Instance, Notice, Stage};
use crate::retry::{Fault, History};
use crate::{InstanceEffect, Outcome, ServiceModel};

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
    dependents_warned: bool,
    /// The service broke by itself: this counts against it, and its stop method may well fail.
    fault: bool,
    /// A failure to stop does not lead to maintenance.
    pub(super) excused: bool,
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
            dependents_warned: false,
            fault: false,
            excused: false,
            dump: false,
        }
    }

    /// The service broke by itself. `because` completes "Stopping because".
    pub(crate) const fn fault(cause: AuxState, because: &'static str) -> Stop {
        Stop {
            level: RestartOn::Error,
            fault: true,
            excused: true,
            ..Stop::asked(cause, because)
        }
    }

    /// The same, stopping only the dependents whose `restart_on` is at least `level`.
    pub(crate) const fn followed_on(self, level: RestartOn) -> Stop {
        Stop { level, ..self }
    }

    /// The same, because the service exited with this status.
    pub(crate) const fn with_status(self, status: i32) -> Stop {
        Stop {
            status: Some(status),
            ..self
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
    pub(crate) const RESTART: Stop = Stop::asked(AuxState::RestartRequest, "service restarting");
    pub(super) const DUMP: Stop = Stop {
        dump: true,
        excused: true,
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
}

impl Instance {
    /// Has the current run end, if there is one. The first reason given stands.
    pub(crate) fn request_stop(&mut self, stop: Stop) {
        let Some(run) = &mut self.run else { return };
        let first = run.stop.get_or_insert(stop);
        // A service that has broken since may be one that its stop method cannot stop.
        first.excused |= stop.excused && matches!(run.stage, Stage::Running | Stage::Refreshing);
    }

    /// Tells those that require it to stop, if they are to go first and have not been told.
    pub(crate) fn warn_dependents(&mut self, cx: &mut Context) {
        let stop = self
            .run
            .as_mut()
            .filter(|run| run.was_online)
            .and_then(|run| run.stop.as_mut());
        if let Some(stop) = stop.filter(|stop| stop.ordered && !stop.dependents_warned) {
            stop.dependents_warned = true;
            cx.notices.push(Notice::Leaving);
        }
    }

    /// Whether it is ending a run.
    pub(crate) fn is_stopping(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.stop.is_some())
    }

    /// Whether its stop waits for that of the dependents that it has told.
    pub(crate) fn waits_for_dependents(&self) -> bool {
        self.stop().is_some_and(|stop| stop.ordered)
    }

    fn stop(&self) -> Option<Stop> {
        self.run.as_ref()?.stop
    }

    fn log_stop(&self, cx: &mut Context) {
        match (self.stop(), &self.pending_maintenance) {
            (Some(Stop::MAINTENANCE), Some((cause, _))) => {
                self.log(cx, format!("Stopping for maintenance due to {cause}."))
            }
            (Some(stop), _) => self.log(cx, format!("Stopping because {}.", stop.because)),
            (None, _) => {}
        }
    }

    pub(super) fn begin_stop(&mut self, cx: &mut Context) {
        self.log_stop(cx);
        if self.stop().is_some_and(|stop| stop.dump) {
            self.emit(cx, InstanceEffect::DumpCore);
        }
        self.set_stage(Stage::Stopping);
        self.tell_restarter(cx, |machine, instance| machine.stop(instance));
    }

    /// Cuts a stop short.
    pub(crate) fn kill(&mut self, cx: &mut Context) {
        if self
            .stage()
            .is_some_and(|stage| !matches!(stage, Stage::Sweeping { .. }))
        {
            self.log_stop(cx);
            self.sweep(cx);
        }
    }

    pub(super) fn sweep(&mut self, cx: &mut Context) {
        let (job, deadline) = (cx.new_job(), cx.now + SWEEP_TIMEOUT);
        self.emit(cx, InstanceEffect::Sweep(job));
        self.set_stage(Stage::Sweeping { job, deadline });
        self.machine = None;
    }

    pub(super) fn sweep_failed(&mut self, reason: String, cx: &mut Context) {
        self.pending_maintenance = Some((AuxState::MethodFailed, reason));
        self.release(cx);
    }

    pub(super) fn release(&mut self, cx: &mut Context) {
        self.emit(cx, InstanceEffect::Release);
        self.end_run(cx);
    }

    pub(super) fn end_run(&mut self, cx: &mut Context) {
        let Some(run) = self.run.take() else { return };
        let stop = run.stop.unwrap_or(Stop::METHOD_FAILURE);
        if run.was_online {
            let failed = matches!(self.pending_maintenance, Some((AuxState::MethodFailed, _)));
            let level = if failed { RestartOn::Error } else { stop.level };
            cx.notices.push(Notice::Stopped {
                level,
                dependents_warned: stop.dependents_warned,
            });
            self.reason = None;
            if !stop.fault {
                self.history = History::default();
            } else if self.is_wanted() && !cx.shutting_down {
                self.history.ended(run.is_watched(cx.now));
                self.count_fault(run.model, stop, cx);
            }
        }
        if !self.exists {
            self.clear_faults();
        }
        if self.state != InstanceState::Maintenance {
            let reason = self
                .reason
                .take()
                .filter(|_| self.retry_at.is_some() && self.enabled);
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
        if self.pending_maintenance.is_some() {
            self.advance_idle(cx);
        }
    }

    fn count_fault(&mut self, model: ServiceModel, stop: Stop, cx: &mut Context) {
        let retry = self.retry_after(Fault::of(model), cx);
        self.arrange_retry(
            retry,
            format!(
                "Restarting too quickly.\nIt last stopped because {}.",
                stop.detail()
            ),
            cx,
        );
        if self.pending_maintenance.is_some() {
            self.log(cx, "Restarting too quickly, changing state to maintenance.");
        } else {
            self.emit(cx, InstanceEffect::Faulted(stop.detail()));
            if self.history.dies_at_once() {
                self.give_up_waiting(cx);
            }
        }
    }
}
