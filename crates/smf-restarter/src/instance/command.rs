//! Administrators' requests, and the answers that they wait for.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, RunState, Satisfaction, Stage, Stop};
use crate::retry::History;
use crate::{AdminCommand, InstanceEffect, WaitFailure, WaitFor};

impl Instance {
    pub(super) fn set_enabled(&mut self, enabled: bool, cx: &mut Context) {
        if enabled == self.enabled || !self.exists {
            return;
        }
        self.enabled = enabled;
        // The value that an instance is first defined with is not a request, and is not logged.
        if self.published.is_none() {
            return;
        }
        if enabled || !self.is_active() {
            self.log(cx, if enabled { "Enabled." } else { "Disabled." });
        }
        if !self.is_active() && self.state != InstanceState::Maintenance {
            self.cause = if enabled {
                AuxState::EnableRequest
            } else {
                AuxState::DisableRequest
            };
        }
        if !enabled {
            self.request_stop(Stop::DISABLE);
            (self.retry_at, self.history) = (None, History::default());
        }
    }

    pub(super) fn apply_command(&mut self, command: AdminCommand, cx: &mut Context) {
        match command {
            _ if !self.exists => {}
            AdminCommand::Disable => self.leave_maintenance("disable", cx),
            AdminCommand::Clear
                if self.state == InstanceState::Degraded && self.pending_maintenance.is_none() =>
            {
                self.log(cx, "Leaving degraded because clear requested.");
                self.enter(InstanceState::Online, AuxState::ClearRequest, None);
            }
            AdminCommand::Clear => self.leave_maintenance("clear", cx),
            AdminCommand::Restart { dump } => {
                self.request_stop(if dump { Stop::DUMP } else { Stop::RESTART });
                (self.retry_at, self.history) = (None, History::default());
            }
            AdminCommand::Refresh => self.request_refresh(cx),
            AdminCommand::MarkMaintenance { .. } if self.state == InstanceState::Maintenance => {}
            AdminCommand::MarkMaintenance {
                immediate,
                requester,
            } => {
                let (cause, reason) = match requester {
                    Some(fmri) => (
                        AuxState::ServiceRequest,
                        format!("Maintenance requested by \"{fmri}\""),
                    ),
                    None => (
                        AuxState::AdministrativeRequest,
                        "Maintenance requested by an administrator.".into(),
                    ),
                };
                self.request_maintenance(cause, reason);
                if immediate {
                    self.kill(cx);
                }
            }
            AdminCommand::MarkDegraded if self.state.is_running() => {
                self.log(cx, "Marking degraded due to administrative_request.");
                let reason = "Degraded by an administrator.".to_owned();
                self.enter(
                    InstanceState::Degraded,
                    AuxState::AdministrativeRequest,
                    Some(reason),
                );
            }
            AdminCommand::MarkDegraded => {}
        }
    }

    fn leave_maintenance(&mut self, request: &str, cx: &mut Context) {
        if self.state == InstanceState::Maintenance {
            self.log(
                cx,
                format!("Leaving maintenance because {request} requested."),
            );
        }
        self.clear_faults();
    }

    fn request_refresh(&mut self, cx: &mut Context) {
        // An instance that is not running has no use for a log line, or for a log.
        let Some(run) = &mut self.run else { return };
        run.refresh_pending = true;
        self.log(cx, "Rereading configuration.");
    }

    /// Answers those whose goal is reached or out of reach.
    pub(crate) fn answer(&mut self, cx: &mut Context) {
        for (ticket, goal) in std::mem::take(&mut self.waiters) {
            match self.verdict(goal, cx) {
                Some(verdict) => self.emit(cx, InstanceEffect::Answer(ticket, verdict)),
                None => self.waiters.push((ticket, goal)),
            }
        }
    }

    /// Tells those who wait for it to run that it does not stay up.
    pub(super) fn give_up_waiting(&mut self, cx: &mut Context) {
        let to_run =
            |(_, goal): &mut (_, WaitFor)| matches!(goal, WaitFor::Running | WaitFor::Settled);
        for (ticket, _) in self.waiters.extract_if(.., to_run) {
            let answer = InstanceEffect::Answer(ticket, Err(WaitFailure::KeepsFailing));
            cx.effects.push((self.id, answer));
        }
    }

    fn verdict(&self, goal: WaitFor, cx: &Context) -> Option<Result<(), WaitFailure>> {
        let idle = !self.is_active();
        let refreshing = |run: &RunState| run.refresh_pending || run.stage == Stage::Refreshing;
        let failure = match goal {
            _ if !self.exists => WaitFailure::Deleted,
            WaitFor::Settled => {
                return self.verdict(
                    if self.enabled {
                        WaitFor::Running
                    } else {
                        WaitFor::Disabled
                    },
                    cx,
                );
            }
            WaitFor::Maintenance if self.state == InstanceState::Maintenance => {
                return Some(Ok(()));
            }
            // Wait for the state to show it, so that the next command sees what this one reports.
            _ if self.pending_maintenance.is_some() => return None,
            _ if self.state == InstanceState::Maintenance => WaitFailure::Maintenance,
            WaitFor::Maintenance => WaitFailure::Cleared,
            WaitFor::Refreshed => {
                return (!self.run.as_ref().is_some_and(refreshing)).then_some(Ok(()));
            }
            WaitFor::Disabled if self.enabled => WaitFailure::Enabled,
            WaitFor::Disabled => return idle.then_some(Ok(())),
            WaitFor::Running if self.is_up() => {
                let is_watched = self.run.as_ref().is_some_and(|run| run.is_watched(cx.now));
                return (!is_watched).then_some(Ok(()));
            }
            WaitFor::Running if !idle => return None,
            WaitFor::Running if !self.enabled => WaitFailure::Disabled,
            WaitFor::Running if cx.shutting_down => WaitFailure::Shutdown,
            WaitFor::Running if !self.has_restarter() => WaitFailure::Restarter,
            WaitFor::Running if self.dependencies == Satisfaction::Unsatisfiable => {
                WaitFailure::Dependencies
            }
            WaitFor::Running if self.history.is_exhausted() => WaitFailure::KeepsFailing,
            WaitFor::Running => return None,
        };
        Some(Err(failure))
    }
}
