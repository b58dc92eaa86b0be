//! The restarters, and the boundary between them and the engine.
//!
//! `general/restarter` names an instance's [`Owner`]. The engine keeps what is the same under every
//! owner: whether the instance is enabled or in maintenance, its dependencies, who waits for it, and
//! the killing of whatever a run leaves. The owner decides all that happens within a run.
//!
//! | What crosses | Inwards, to a [`Run`] | Outwards, through an [`InstanceHandle`] |
//! | --- | --- | --- |
//! | State | | `came_online`, `report_health`, `request_maintenance` |
//! | Dependencies | `Restarter::start` once they are met; `stop` once dependents have stopped | `came_online`, `refresh_ended`, `request_stop` |
//! | Requests | `stop` for disable, restart and mark; `refresh` | `sweep` or `release`, which end the run |
//! | Processes | `handle`, `wake` | `run_method`, `emit` |
//!
//! This file alone lists the restarters.

mod master;
mod periodic;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use smf_model::well_known::{MASTER_RESTARTER, PERIODIC_RESTARTER};
use smf_model::{Entity, Groups};

use self::master::Master;
pub(crate) use self::master::monitor_group;
use self::periodic::Periodic;
use crate::instance::InstanceHandle;
use crate::retry::RetryPolicy;
use crate::{InstanceEvent, MethodKind, ServiceModel};

/// A restarter, with its settings for one instance.
pub(crate) trait Restarter {
    /// Its own instance.
    fn fmri(&self) -> &'static str;

    /// Reads its settings from the instance's running configuration. The error, which names the
    /// property, keeps the instance from starting.
    fn configure(&mut self, groups: &Groups) -> Result<(), String>;

    /// The model that its next run is recorded with, by which a successor adopts that run.
    fn model(&self) -> ServiceModel;

    /// What follows a run that ended in a fault.
    fn retry_policy(&self) -> RetryPolicy {
        RetryPolicy::default()
    }

    /// Begins a run of an instance that is enabled, and whose dependencies are met.
    fn start(&self, instance: &mut InstanceHandle<'_>) -> Box<dyn Run>;
}

/// A restarter's state machine for one run. It is dropped once it calls
/// [`InstanceHandle::sweep`] or [`InstanceHandle::release`], or when the engine kills the run.
pub(crate) trait Run: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The [`Restarter::fmri`] of whoever began it.
    fn restarter(&self) -> &'static str;

    /// Takes in an event about processes or timetables. It may be about a run that is over.
    fn handle(&mut self, event: InstanceEvent, instance: &mut InstanceHandle<'_>);

    /// The instance's definition has changed.
    fn redefined(&mut self, _: &mut InstanceHandle<'_>) {}

    /// Refreshes a run that is online, and then calls [`InstanceHandle::refresh_ended`].
    fn refresh(&mut self, instance: &mut InstanceHandle<'_>);

    /// Whether a stop may begin before the run is online. A shutdown or a deletion does not ask.
    fn can_interrupt_start(&self) -> bool {
        true
    }

    /// Begins to end the run, which it must do in bounded time unless it is configured otherwise.
    fn stop(&mut self, instance: &mut InstanceHandle<'_>);

    /// When it next needs [`Run::wake`].
    fn alarm(&self) -> Option<Duration>;

    /// Acts on whichever of its timers have run out.
    fn wake(&mut self, instance: &mut InstanceHandle<'_>);
}

/// Who is in charge of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Master(Master),
    Periodic(Periodic),
    #[cfg(test)]
    OnDemand(tests::OnDemand),
    /// A restarter that Sundog does not have. The instance stays `uninitialized`, and the master's
    /// settings serve only to end a run that the master had begun.
    Unknown(Master),
}

impl Default for Owner {
    fn default() -> Owner {
        Owner::Master(Master::default())
    }
}

impl Owner {
    /// The owner that a service or instance stands for, not yet configured.
    pub(crate) fn named(name: &Entity) -> Owner {
        let known = [
            Owner::default(),
            Owner::Periodic(Periodic),
            #[cfg(test)]
            Owner::OnDemand(tests::OnDemand::default()),
        ];
        let is_named =
            |fmri: &str| [Some(fmri), fmri.strip_suffix(":default")].contains(&Some(name.as_str()));
        let mut known = known.into_iter();
        let found = known.find(|owner| owner.restarter().is_some_and(|it| is_named(it.fmri())));
        found.unwrap_or(Owner::Unknown(Master::default()))
    }

    pub(crate) fn restarter(&self) -> Option<&dyn Restarter> {
        match self {
            Owner::Master(restarter) => Some(restarter),
            Owner::Periodic(restarter) => Some(restarter),
            #[cfg(test)]
            Owner::OnDemand(restarter) => Some(restarter),
            Owner::Unknown(_) => None,
        }
    }

    pub(crate) fn configure(&mut self, groups: &Groups) -> Result<(), String> {
        match self {
            Owner::Master(restarter) | Owner::Unknown(restarter) => restarter.configure(groups),
            Owner::Periodic(restarter) => restarter.configure(groups),
            #[cfg(test)]
            Owner::OnDemand(restarter) => restarter.configure(groups),
        }
    }

    /// What follows a run that ends in a fault.
    pub(crate) fn retry_policy(&self) -> RetryPolicy {
        match self {
            Owner::Unknown(master) => master.retry_policy(),
            known => (known.restarter()).map_or_else(RetryPolicy::default, Restarter::retry_policy),
        }
    }

    /// Whether a run may go on now that this is the instance's owner. Between master and periodic,
    /// which are both `svc-startd` itself, a change takes effect at the next start.
    pub(crate) fn allows(&self, run: &dyn Run) -> bool {
        let is_startd = |fmri| [MASTER_RESTARTER, PERIODIC_RESTARTER].contains(&fmri);
        let (old, new) = (run.restarter(), self.restarter().map(Restarter::fmri));
        new.is_some_and(|new| new == old || (is_startd(new) && is_startd(old)))
    }
}

impl MethodKind {
    /// The FMRI of the restarter that runs it, which the method is given as `SMF_RESTARTER`.
    pub fn restarter(self) -> &'static str {
        match self {
            MethodKind::Start { .. }
            | MethodKind::Stop
            | MethodKind::Refresh
            | MethodKind::Monitor => MASTER_RESTARTER,
            MethodKind::Periodic => PERIODIC_RESTARTER,
        }
    }
}

/// Takes up a run that an earlier daemon recorded, whoever owns the instance by now.
pub(crate) fn adopt(instance: &mut InstanceHandle<'_>) -> Box<dyn Run> {
    match instance.model() {
        ServiceModel::Contract | ServiceModel::Transient | ServiceModel::Child => {
            master::adopt(instance)
        }
        ServiceModel::Periodic => periodic::adopt(),
    }
}
