//! Administrators' requests, and the answers that they wait for.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, News, Phase, Prospect, Stop};
use crate::event::exit;
use crate::retry::History;
use crate::{
    AdminCommand, InstanceEffect, MethodKind, Outcome, ServiceModel, WaitFailure, WaitFor,
};

impl Instance {
    pub(super) fn set_enabled(&mut self, enabled: bool, cx: &mut Context) {
        if enabled == self.enabled || !self.exists {
            return;
        }
        self.enabled = enabled;
        // What an instance is when it is first heard of is no request.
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
            (self.rest, self.history) = (None, History::default());
        }
    }

    pub(super) fn obey(&mut self, command: AdminCommand, cx: &mut Context) {
        match command {
            _ if !self.exists => {}
            AdminCommand::Disable => self.repair("disable", cx),
            AdminCommand::Clear if self.state == InstanceState::Degraded && self.doom.is_none() => {
                self.log(cx, "Leaving degraded because clear requested.");
                self.enter(InstanceState::Online, AuxState::ClearRequest, None);
            }
            AdminCommand::Clear => self.repair("clear", cx),
            AdminCommand::Restart { dump } => {
                self.request_stop(if dump { Stop::DUMP } else { Stop::RESTART });
                (self.rest, self.history) = (None, History::default());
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
                self.condemn(cause, reason);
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

    fn repair(&mut self, request: &str, cx: &mut Context) {
        if self.state == InstanceState::Maintenance {
            self.log(
                cx,
                format!("Leaving maintenance because {request} requested."),
            );
        }
        self.forgive();
    }

    fn request_refresh(&mut self, cx: &mut Context) {
        // An instance that is not running has no use for a log line, or for a log.
        let Some(run) = &mut self.run else { return };
        run.refresh_pending = true;
        self.log(cx, "Rereading configuration.");
    }

    pub(super) fn begin_refresh(&mut self, cx: &mut Context) {
        let Some(run) = &mut self.run else { return };
        run.refresh_pending = false;
        if run.model == ServiceModel::Periodic {
            return cx.news.push(News::Refreshed);
        }
        let job = self.run_method(MethodKind::Refresh, cx);
        let deadline = self
            .definition
            .refresh_timeout
            .map(|timeout| cx.now + timeout);
        self.set_phase(Phase::Refreshing(job), deadline);
    }

    pub(super) fn refresh_ended(&mut self, outcome: Outcome, cx: &mut Context) {
        self.set_phase(Phase::Running, None);
        match outcome {
            Outcome::Exited(exit::OK | exit::NO_DAEMON | exit::TEMP_TRANSIENT) => {}
            Outcome::Exited(exit::DEGRADED) => {
                let reason = "Refresh method reported that the service is degraded.".to_owned();
                self.enter(
                    InstanceState::Degraded,
                    AuxState::ServiceRequest,
                    Some(reason),
                );
            }
            Outcome::Exited(exit::TEMP_DISABLE) => {
                self.emit(cx, InstanceEffect::DisableTemporarily);
                return self.set_enabled(false, cx);
            }
            _ => return self.condemn(AuxState::MethodFailed, format!("Refresh method {outcome}.")),
        }
        cx.news.push(News::Refreshed);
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

    fn verdict(&self, goal: WaitFor, cx: &Context) -> Option<Result<(), WaitFailure>> {
        let idle = !self.is_active();
        let refreshing =
            |run: &super::Run| run.refresh_pending || matches!(run.phase, Phase::Refreshing(_));
        let setback = match goal {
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
            _ if self.doom.is_some() => return None,
            _ if self.state == InstanceState::Maintenance => WaitFailure::Maintenance,
            WaitFor::Maintenance => WaitFailure::Cleared,
            WaitFor::Refreshed => {
                return (!self.run.as_ref().is_some_and(refreshing)).then_some(Ok(()));
            }
            WaitFor::Disabled if self.enabled => WaitFailure::Enabled,
            WaitFor::Disabled => return idle.then_some(Ok(())),
            WaitFor::Running if self.is_up() => return Some(Ok(())),
            WaitFor::Running if !idle => return None,
            WaitFor::Running if !self.enabled => WaitFailure::Disabled,
            WaitFor::Running if cx.shutting_down => WaitFailure::Shutdown,
            WaitFor::Running if self.definition.foreign => WaitFailure::Restarter,
            WaitFor::Running if self.prospect == Prospect::Hopeless => WaitFailure::Dependencies,
            WaitFor::Running if self.history.is_exhausted() => WaitFailure::KeepsFailing,
            WaitFor::Running => return None,
        };
        Some(Err(setback))
    }
}
