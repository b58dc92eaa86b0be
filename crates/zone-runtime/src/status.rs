//! How far a zone is up.

use sundog_linux::{Caps, Usage};
use sundog_root::Root;
use zone_config::{Config, Zone, ZoneState};

use crate::Result;
use crate::record::Record;

smf_model::word_enum! {
    /// The states of a zone, in rising order.
    #[non_exhaustive]
    pub enum LifecycleState: "zone state" {
        /// It has a configuration and no files.
        Configured = "configured",
        /// Its installation or removal has begun and not ended.
        Incomplete = "incomplete",
        /// Its files are in place.
        Installed = "installed",
        /// It has its id, mounts, links and caps, and no process.
        Ready = "ready",
        /// It can be entered for repairs, but runs no service and has no network.
        Mounted = "mounted",
        /// Its init is running.
        Running = "running",
        /// Its init has been asked to stop.
        ShuttingDown = "shutting_down",
        /// Its init has gone, and the rest is yet to be cleared away.
        Down = "down",
    }
}

impl LifecycleState {
    /// Whether it was booted, and its init is alive.
    pub(crate) fn is_booted(self) -> bool {
        matches!(self, LifecycleState::Running | LifecycleState::ShuttingDown)
    }

    /// Whether it has an init, and so can be entered.
    pub(crate) fn has_init(self) -> bool {
        self.is_booted() || self == LifecycleState::Mounted
    }
}

/// A zone as it is now.
#[derive(Clone, Debug)]
pub struct ZoneStatus {
    /// What is stored of it.
    pub zone: Zone,
    /// How far it is up.
    pub state: LifecycleState,
    /// Its number, from [`LifecycleState::Ready`] on.
    pub id: Option<u32>,
    pub(crate) record: Option<Record>,
}

impl ZoneStatus {
    pub(crate) fn of(root: &Root, zone: Zone) -> Result<ZoneStatus> {
        let mut record = Record::read(root, &zone.name)?;
        if record
            .as_ref()
            .is_some_and(|it| it.state() == LifecycleState::Down)
        {
            // Its daemon may have finished and gone since the record was read.
            record = Record::read(root, &zone.name)?;
        }
        let state = match (&record, zone.state) {
            (Some(record), _) => record.state(),
            (None, ZoneState::Configured) => LifecycleState::Configured,
            (None, ZoneState::Incomplete) => LifecycleState::Incomplete,
            (None, ZoneState::Installed) => LifecycleState::Installed,
        };
        let id = record.as_ref().map(|record| record.id);
        Ok(ZoneStatus {
            zone,
            state,
            id: id.filter(|_| state > LifecycleState::Installed),
            record,
        })
    }

    /// The configuration in effect: the live one of an active zone, or else the stored one.
    pub fn config(&self) -> &Config {
        self.active().map_or(&self.zone.config, |it| &it.config)
    }

    /// Whether an active zone was booted writable in spite of its `file-mac-profile`; `None` if it
    /// is inactive or has no profile.
    pub fn is_writable(&self) -> Option<bool> {
        let profile = self.config().global().text("file-mac-profile");
        let immutable = profile.is_some_and(|profile| profile != "none");
        Some(self.active().filter(|_| immutable)?.writable)
    }

    /// What an active zone uses, and its caps.
    pub fn usage(&self) -> Option<(Usage, Caps)> {
        let record = self.active()?;
        Some((record.cgroup_set().usage(), record.caps()))
    }

    fn active(&self) -> Option<&Record> {
        self.record.as_ref().filter(|_| self.id.is_some())
    }
}
