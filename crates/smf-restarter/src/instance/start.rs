//! An instance with no run: which state it shows, when it starts, and when it is tried again.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, RunState, Satisfaction};
use crate::retry::{Fault, Retry};

impl Instance {
    /// Finds the state that suits an instance with no run, and starts one if it is time.
    pub(super) fn advance_idle(&mut self, cx: &mut Context) {
        let owner = self.definition.owner;
        if self.enabled && self.has_restarter() && self.state != InstanceState::Maintenance {
            self.pending_maintenance =
                (self.pending_maintenance.take()).or_else(|| self.definition.defect.clone());
        }
        if let Some((cause, reason)) = self.pending_maintenance.take() {
            self.retry_at = None;
            self.log(cx, format!("Entering maintenance: {reason}"));
            return self.enter(InstanceState::Maintenance, cause, Some(reason));
        }
        let state = match self.state {
            InstanceState::Maintenance => return,
            _ if !self.enabled => InstanceState::Disabled,
            _ if !self.has_restarter() => InstanceState::Uninitialized,
            _ => InstanceState::Offline,
        };
        if state != self.state {
            self.enter(state, self.cause, None);
        }
        if state == InstanceState::Offline
            && self.dependencies == Satisfaction::Met
            && self.retry_at.is_none()
            && !cx.shutting_down
            && let Some(restarter) = owner.restarter()
        {
            self.enter(
                InstanceState::Offline,
                AuxState::DependenciesSatisfied,
                None,
            );
            self.history.started(cx.now, &restarter.retry_policy());
            self.run = Some(RunState::new(cx.new_job(), restarter.model()));
            self.lend(cx, |instance| restarter.start(instance));
        }
    }

    /// Counts a fault, and says what follows it.
    pub(super) fn retry_after(&mut self, fault: Fault, cx: &Context) -> Retry {
        let policy = self.definition.owner.retry_policy();
        self.history.after(fault, cx.now, &policy)
    }

    /// Arranges what comes after the current run.
    pub(super) fn arrange_retry(&mut self, retry: Retry, reason: String, cx: &mut Context) {
        match retry {
            Retry::Now => self.reason = None,
            Retry::After(delay) => {
                self.log(cx, "Failing too quickly, throttling.");
                self.retry_at = Some(cx.now + delay);
                self.reason = Some(format!(
                    "{reason}  Trying again after {} s.",
                    delay.as_secs_f64()
                ));
            }
            Retry::Never(cause) => {
                self.pending_maintenance.get_or_insert((cause, reason));
            }
        }
    }
}
