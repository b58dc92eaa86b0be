//! What an active zone holds, and the order in which that is made and removed.
//!
//! Whatever would outlive `zoneadmd` is in the [`Record`] before it is made. So the one undo, for a step
//! that failed, a halt and a daemon that was killed alike, is to remove all that the record names.

use sundog_linux::Caps;
use zone_config::{Config, Editor, Zone, ZoneState};

use super::{BootHost, WrongState};
use crate::brand::{Platform, Purpose};
use crate::record::{Phase, ProcessId, Record};
use crate::settings::{DedicatedCpus, Init, Link, Resources};
use crate::volatile::Lock;
use crate::{Notices, Result};

pub(super) struct ActiveZone {
    pub(super) zone: Zone,
    pub(super) record: Record,
    pub(super) platform: Box<dyn Platform>,
    /// Whether this daemon made the platform ready, and has not halted it.
    pub(super) is_ours: bool,
}

impl ActiveZone {
    /// Checks that the zone can be made ready, and records what it is to have. Nothing is made yet.
    pub(super) fn reserve(
        host: &impl BootHost,
        purpose: Purpose,
    ) -> Result<(ActiveZone, Resources)> {
        let zone = host.status()?.zone;
        if zone.state != ZoneState::Installed {
            return Err(WrongState::NotInstalled { verb: "boot" }.into());
        }
        zone.config.verify()?;
        let config = match purpose {
            Purpose::Run { .. } => zone.config.clone(),
            Purpose::Mount => only(&zone.config, &["fs"]),
            Purpose::Repository => only(&zone.config, &[]),
        };
        let resources = host.brand(&config)?.resources(&zone, &config)?;
        host.check_zonepath(&zone)?;
        let (platform, cgroups) = (host.platform(&zone)?, host.cgroup_paths(&zone)?);

        let _lock = host.lock(Lock::Ids)?;
        let id = match purpose {
            Purpose::Repository => 0,
            Purpose::Run { .. } | Purpose::Mount => host.next_id()?,
        };
        let mut record = Record::new(id, host.free_owner(&zone)?, config)?;
        record.writable = purpose == Purpose::Run { writable: true };
        record.capabilities = resources.capabilities;
        record.cgroups = cgroups;
        host.save_record(&record)?;
        let is_ours = false;
        Ok((
            ActiveZone {
                zone,
                record,
                platform,
                is_ours,
            },
            resources,
        ))
    }

    /// Takes over from a daemon that is gone. Unless init is alive, all that is left is to tear it down.
    pub(super) fn adopt(host: &impl BootHost, mut record: Record) -> Result<ActiveZone> {
        let zone = host.status()?.zone;
        let mut platform = host.platform(&zone)?;
        if record.phase == Phase::Repository || !platform.adopt(&record) {
            record.init = None;
        }
        let is_ours = false;
        Ok(ActiveZone {
            zone,
            record,
            platform,
            is_ours,
        })
    }

    /// After a failure, the zone must be torn down.
    pub(super) fn make_ready(
        &mut self,
        host: &impl BootHost,
        resources: &Resources,
    ) -> Result<Notices> {
        host.create_cgroups(&self.record)?;
        self.dedicate_cpus(host, resources.dedicated_cpus.as_ref())?;
        host.set_caps(
            &self.record,
            &Caps::default(),
            &resources.caps_on(&self.record.cpus),
        )?;
        let notices = self.platform.ready(&self.record)?;
        self.is_ours = true;
        (resources.links.iter()).try_for_each(|link| self.add_link(host, link))?;
        self.record.phase = Phase::Ready;
        host.save_record(&self.record).map(|()| notices)
    }

    /// After a failure, the zone must be torn down.
    pub(super) fn start_init(
        &mut self,
        host: &impl BootHost,
        init: &Init,
        phase: Phase,
    ) -> Result<ProcessId> {
        let process = self.platform.boot(&self.record, init)?;
        (self.record.init, self.record.phase) = (Some(process), phase);
        host.save_record(&self.record).map(|()| process)
    }

    /// Asks init to stop the zone's services and exit.
    pub(super) fn begin_shutdown(&mut self, host: &impl BootHost) -> Result<()> {
        self.record.phase = Phase::ShuttingDown;
        host.save_record(&self.record)?;
        self.platform.shut_down(&self.record);
        Ok(())
    }

    /// Undoes whatever the record says may have been done. It is safe to repeat. The processes go first,
    /// so that nothing uses the rest.
    pub(super) fn tear_down(&mut self, host: &impl BootHost) -> Result<()> {
        host.destroy_cgroups(&self.record)?;
        while let Some(link) = self.record.links.last().cloned() {
            self.remove_link(host, &link)?;
        }
        self.platform.halt();
        self.is_ours = false;
        host.remove_record()
    }

    /// Whether all that is left is to tear it down.
    pub(super) fn is_down(&self, host: &impl BootHost) -> bool {
        (self.record.init).map_or(!self.is_ours, |init| !host.is_alive(init))
    }

    /// Chooses the zone's processors, and records them before another zone chooses.
    pub(super) fn dedicate_cpus(
        &mut self,
        host: &impl BootHost,
        wanted: Option<&DedicatedCpus>,
    ) -> Result<()> {
        let Some(wanted) = wanted else {
            self.record.cpus.clear();
            return Ok(());
        };
        let _lock = host.lock(Lock::Ids)?;
        self.record.cpus = host.free_cpus(&self.record, wanted)?;
        host.save_record(&self.record)
    }

    pub(super) fn add_link(&mut self, host: &impl BootHost, link: &Link) -> Result<()> {
        host.check_link(link)?;
        // Once the link is in the record, other zones see its addresses.
        let lock = host.lock(Lock::Addresses)?;
        host.check_addresses(&self.record, link)?;
        self.record.links.push(link.clone());
        host.save_record(&self.record)?;
        drop(lock);
        self.platform.add_link(&self.record, link)
    }

    pub(super) fn remove_link(&mut self, host: &impl BootHost, link: &Link) -> Result<()> {
        self.platform.remove_link(&self.record, link)?;
        self.record.links.retain(|other| other != link);
        host.save_record(&self.record)
    }
}

/// The zone's identity, and of its other settings only those named.
fn only(config: &Config, names: &[&str]) -> Config {
    let mut reduced = Editor::blank().config().clone();
    for name in Zone::FIXED.iter().chain(names) {
        reduced.take_from(config, name);
    }
    reduced
}
