//! From idle to online.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, News, Phase, Prospect, Run, Stop};
use crate::event::exit;
use crate::retry::{Fault, Retry};
use crate::{InstanceEffect, MethodKind, Outcome, ServiceModel};

impl Instance {
    /// Finds the state that suits an instance with no run, and starts one if it is time.
    pub(super) fn advance_idle(&mut self, cx: &mut Context) {
        if self.enabled && !self.definition.foreign && self.state != InstanceState::Maintenance {
            self.doom = self.doom.take().or_else(|| self.definition.defect.clone());
        }
        if let Some((cause, reason)) = self.doom.take() {
            self.rest = None;
            self.log(cx, format!("Entering maintenance: {reason}"));
            return self.enter(InstanceState::Maintenance, cause, Some(reason));
        }
        let state = match self.state {
            InstanceState::Maintenance => return,
            _ if !self.enabled => InstanceState::Disabled,
            _ if self.definition.foreign => InstanceState::Uninitialized,
            _ => InstanceState::Offline,
        };
        if state != self.state {
            self.enter(state, self.cause, None);
        }
        if state == InstanceState::Offline
            && self.prospect == Prospect::Met
            && self.rest.is_none()
            && !cx.shutting_down
        {
            self.begin_start(cx);
        }
    }

    fn begin_start(&mut self, cx: &mut Context) {
        let (model, notify) = (self.definition.model, self.definition.notify);
        self.enter(
            InstanceState::Offline,
            AuxState::DependenciesSatisfied,
            None,
        );
        self.history.started(cx.now, &self.definition.retry);
        if model == ServiceModel::Periodic {
            self.run = Some(Run {
                launched: true,
                ..Run::new(cx.new_job(), model, Phase::Starting)
            });
            return self.arrive_if_ready(cx);
        }
        let job = self.run_method(MethodKind::Start { model, notify }, cx);
        let timeout = self
            .definition
            .start_timeout
            .filter(|_| model != ServiceModel::Child || notify);
        self.run = Some(Run {
            deadline: timeout.map(|timeout| cx.now + timeout),
            awaits_readiness: notify,
            ..Run::new(job, model, Phase::Starting)
        });
    }

    pub(super) fn spawned(&mut self, cx: &mut Context) {
        if let Some(run) = &mut self.run {
            run.launched |= run.model == ServiceModel::Child;
        }
        self.arrive_if_ready(cx);
    }

    pub(super) fn ready(&mut self, cx: &mut Context) {
        if let Some(run) = self.run.as_mut().filter(|run| run.awaits_readiness) {
            // The service's own word counts, even while the method that started it runs on.
            (run.awaits_readiness, run.launched) = (false, true);
        }
        self.arrive_if_ready(cx);
    }

    pub(super) fn start_ended(&mut self, outcome: Outcome, cx: &mut Context) {
        let Some(run) = &mut self.run else { return };
        let is_child = run.model == ServiceModel::Child;
        match outcome {
            Outcome::Exited(exit::NO_DAEMON | exit::TEMP_TRANSIENT) => {
                (run.model, run.awaits_readiness) = (ServiceModel::Transient, false);
            }
            Outcome::Exited(exit::TEMP_DISABLE) => return self.disable_itself(cx),
            // An adopted method that left processes behind most likely did its job.
            Outcome::Unknown if !is_child && !run.emptied && run.is_daemon() => {}
            Outcome::Exited(exit::OK | exit::DEGRADED) if !is_child => {}
            _ => return self.start_failed(&outcome, cx),
        }
        run.launched = true;
        if outcome == Outcome::Exited(exit::DEGRADED) {
            self.reason = Some("Start method reported that the service is degraded.".into());
        }
        self.arrive_if_ready(cx);
    }

    /// Goes online if nothing more is awaited, and fails if what is awaited can no longer come.
    pub(super) fn arrive_if_ready(&mut self, cx: &mut Context) {
        let Some(run) = self
            .run
            .as_mut()
            .filter(|run| run.phase == Phase::Starting && run.launched)
        else {
            return;
        };
        if run.awaits_readiness {
            // A child's exit status is still to come, and says more.
            if run.emptied && run.model != ServiceModel::Child {
                self.start_failed(&Outcome::OK, cx);
            }
            return;
        }
        (run.phase, run.deadline, run.arrived) = (Phase::Running, None, true);
        let (model, emptied) = (run.model, run.emptied);
        match self.reason.take() {
            Some(reason) => self.enter(
                InstanceState::Degraded,
                AuxState::ServiceRequest,
                Some(reason),
            ),
            None if model == ServiceModel::Periodic => {
                self.enter(InstanceState::Online, AuxState::Scheduled, None)
            }
            None => self.enter(InstanceState::Online, AuxState::DependenciesSatisfied, None),
        }
        self.history.came_online();
        self.schedule_check(cx);
        cx.news.push(News::Started);
        if emptied {
            self.emptied(cx);
        }
    }

    pub(super) fn start_failed(&mut self, outcome: &Outcome, cx: &mut Context) {
        let how = match outcome {
            Outcome::Exited(exit::OK) => "exited without reporting readiness".to_owned(),
            Outcome::TimedOut if self.run.as_ref().is_some_and(|run| run.launched) => {
                "timed out before reporting readiness".to_owned()
            }
            other => other.to_string(),
        };
        let retry = match outcome {
            Outcome::TimedOut if !self.definition.retry_timeouts => {
                Retry::Never(AuxState::MethodFailed)
            }
            _ if outcome.is_fatal() => Retry::Never(AuxState::MethodFailed),
            _ => self
                .history
                .after(Fault::Start, cx.now, &self.definition.retry),
        };
        let reason = match retry {
            Retry::Never(AuxState::MethodFailed) => format!("Start method {how}."),
            _ => format!("Start method failed repeatedly, last {how}."),
        };
        self.follow(retry, reason, cx);
        self.request_stop(Stop::METHOD_FAILURE);
        self.sweep(cx);
    }

    /// Arranges what comes after the current run.
    pub(super) fn follow(&mut self, retry: Retry, reason: String, cx: &mut Context) {
        match retry {
            Retry::Now => self.reason = None,
            Retry::After(rest) => {
                self.log(cx, "Failing too quickly, throttling.");
                self.rest = Some(cx.now + rest);
                self.reason = Some(format!(
                    "{reason}  Trying again after {} s.",
                    rest.as_secs_f64()
                ));
            }
            Retry::Never(cause) => {
                self.doom.get_or_insert((cause, reason));
            }
        }
    }

    pub(super) fn disable_itself(&mut self, cx: &mut Context) {
        self.log(cx, "\"start\" method requested temporary disable.");
        self.emit(cx, InstanceEffect::DisableTemporarily);
        self.enabled = false;
        self.request_stop(Stop::SELF_DISABLE);
        self.sweep(cx);
    }
}
