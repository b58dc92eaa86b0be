//! How an instance looks from outside: its availability to dependents, and its status to users.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, Stage};
use crate::{InstanceEffect, Job, StateRecord};

/// How an instance's dependencies stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Satisfaction {
    Met,
    Waiting,
    /// They will not be met without an administrator.
    Unsatisfiable,
}

/// All that a dependent needs to know of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Availability {
    /// For those that require it.
    pub(crate) required: Satisfaction,
    /// For those that exclude it.
    pub(crate) excluded: Satisfaction,
}

impl Instance {
    pub(crate) fn availability(&self) -> Availability {
        let starting = self.run.as_ref().is_some_and(|run| run.stop.is_none());
        let given_up = self.retry_at.is_some() && self.history.is_exhausted();
        let required = if self.is_up() {
            Satisfaction::Met
        } else if !self.is_wanted() || !self.has_restarter() || given_up {
            Satisfaction::Unsatisfiable
        } else if starting {
            Satisfaction::Waiting
        } else {
            self.dependencies.max(Satisfaction::Waiting)
        };
        let excluded = match (
            self.is_wanted(),
            self.is_active() || self.pending_maintenance.is_some(),
        ) {
            (true, _) => Satisfaction::Unsatisfiable,
            (false, true) => Satisfaction::Waiting,
            (false, false) => Satisfaction::Met,
        };
        Availability { required, excluded }
    }

    /// The state in which a run that ends now leaves it.
    fn destination(&self) -> InstanceState {
        match () {
            () if self.pending_maintenance.is_some() => InstanceState::Maintenance,
            () if !self.enabled => InstanceState::Disabled,
            () => InstanceState::Offline,
        }
    }

    pub(crate) fn status(&self) -> StateRecord {
        let next = self.run.as_ref().and_then(|run| match run.stage {
            _ if run.stop.is_some() => Some(self.destination()),
            Stage::Starting => Some(InstanceState::Online),
            Stage::Running => run.refresh_pending.then_some(self.state),
            Stage::Refreshing => Some(self.state),
            Stage::Stopping | Stage::Sweeping { .. } => Some(self.destination()),
        });
        let run = self
            .run
            .as_ref()
            .filter(|run| run.job != Job(0))
            .map(|run| (run.job, run.model));
        let unmet = self.definition.goal
            && run.is_none()
            && self.dependencies == Satisfaction::Unsatisfiable;
        if unmet && self.state == InstanceState::Offline {
            return StateRecord {
                state: InstanceState::Maintenance,
                next,
                cause: AuxState::GoalUnmet,
                reason: None,
                run,
            };
        }
        StateRecord {
            state: self.state,
            next,
            cause: self.cause,
            reason: self.reason.clone(),
            run,
        }
    }

    /// Emits its status, if that has changed.
    pub(crate) fn publish(&mut self, cx: &mut Context) {
        let status = self.status();
        // A new instance is of no interest until it has been looked at.
        let unseen = self.published.is_none()
            && status.state == InstanceState::Uninitialized
            && self.has_restarter();
        if !unseen && self.published.as_ref() != Some(&status) {
            self.published = Some(status.clone());
            self.emit(cx, InstanceEffect::Changed(status));
        }
    }
}
