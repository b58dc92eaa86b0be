//! How an instance looks from outside: its standing to dependents, and its status to users.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, Phase};
use crate::{InstanceEffect, Job, StateRecord};

/// How an instance's dependencies stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Prospect {
    Met,
    Waiting,
    /// They will not be met without an administrator.
    Hopeless,
}

/// All that a dependent needs to know of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Standing {
    /// For those that require it.
    pub(crate) required: Prospect,
    /// For those that exclude it.
    pub(crate) excluded: Prospect,
}

impl Instance {
    pub(crate) fn standing(&self) -> Standing {
        let starting = self.run.as_ref().is_some_and(|run| run.stop.is_none());
        let given_up = self.rest.is_some() && self.history.is_exhausted();
        let required = if self.is_up() {
            Prospect::Met
        } else if !self.is_wanted() || self.definition.foreign || given_up {
            Prospect::Hopeless
        } else if starting {
            Prospect::Waiting
        } else {
            self.prospect.max(Prospect::Waiting)
        };
        let excluded = match (self.is_wanted(), self.is_active() || self.doom.is_some()) {
            (true, _) => Prospect::Hopeless,
            (false, true) => Prospect::Waiting,
            (false, false) => Prospect::Met,
        };
        Standing { required, excluded }
    }

    /// The state in which a run that ends now leaves it.
    fn destination(&self) -> InstanceState {
        match () {
            () if self.doom.is_some() => InstanceState::Maintenance,
            () if !self.enabled => InstanceState::Disabled,
            () => InstanceState::Offline,
        }
    }

    pub(crate) fn status(&self) -> StateRecord {
        let next = self.run.as_ref().and_then(|run| match run.phase {
            _ if run.stop.is_some() => Some(self.destination()),
            Phase::Starting => Some(InstanceState::Online),
            Phase::Running => run.refresh_pending.then_some(self.state),
            Phase::Refreshing(_) => Some(self.state),
            Phase::Stopping(_) | Phase::Draining | Phase::Sweeping(_) => Some(self.destination()),
        });
        let run = self
            .run
            .as_ref()
            .filter(|run| run.job != Job(0))
            .map(|run| (run.job, run.model));
        let unmet = self.definition.goal && run.is_none() && self.prospect == Prospect::Hopeless;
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
            && !self.definition.foreign;
        if !unseen && self.published.as_ref() != Some(&status) {
            self.published = Some(status.clone());
            self.emit(cx, InstanceEffect::Changed(status));
        }
    }
}
