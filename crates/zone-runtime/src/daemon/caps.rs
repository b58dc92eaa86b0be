//! A zone's share of the machine: its cgroups, processors and IPC limits.

use std::fs;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::chown;

use sundog_linux::{Caps, Cgroup, acting_as, within};

use super::platform::Platform;
use crate::confinement::INNER;
use crate::error::{cannot, refuse};
use crate::plan::{Dedication, Limits, parse_list};
use crate::status::{self, Record};
use crate::{Result, ZoneError, ZoneManager, services};

/// The cgroup that the administrator has set aside for zones, if any. None lasts through a reboot, so
/// it is made if need be.
pub(super) fn chosen_parent(zones: &ZoneManager) -> Result<Option<Cgroup>> {
    let Some(chosen) = services::setting(zones, "config", "cgroup")?.map(Cgroup::at) else {
        return Ok(None);
    };
    let is_unified = |cgroup: &Cgroup| cgroup.path().join("cgroup.subtree_control").exists();
    if !is_unified(&chosen) && !chosen.parent().is_some_and(|above| is_unified(&above)) {
        refuse!(
            "config/cgroup of svc:/system/zones: {} is not a v2 cgroup",
            chosen.path().display()
        );
    }
    chosen.create()?;
    Ok(Some(chosen))
}

impl Platform {
    /// Chooses the zone's processors, and records them before another zone chooses.
    pub(super) fn dedicate(&mut self, dedication: Option<&Dedication>) -> Result<()> {
        let Some(dedication) = dedication else {
            self.record.cpus.clear();
            return Ok(());
        };
        let _lock = status::lock_shared(&self.zones.root, "ids")?;
        let others = Record::all(&self.zones.root)
            .into_iter()
            .filter(|it| it.owner != self.record.owner);
        let taken = Vec::from_iter(others.flat_map(|other| other.cpus));
        let online = parse_list(
            &self
                .record
                .partition()
                .available_cpus()
                .map_err(cap_failure)?,
        );
        self.record.cpus = dedication.choose(&online, &taken)?;
        self.save()
    }

    pub(super) fn set_caps(&self, old: &Caps, new: &Caps) -> Result<()> {
        self.record
            .partition()
            .change(old, new)
            .map_err(cap_failure)
    }

    /// Only the zone's own root may write these; the zone sees them read-only.
    pub(super) fn set_ipc_limits(&self, old: &Limits, new: &Limits) -> Result<()> {
        let changed = Vec::from_iter(
            new.sysctls()
                .into_iter()
                .filter(|it| !old.sysctls().contains(it)),
        );
        let Some(namespaces) = self.namespaces.as_ref().filter(|_| !changed.is_empty()) else {
            return Ok(());
        };
        let write = |(name, value): &(&str, String)| {
            fs::write(format!("/proc/sys/kernel/{name}"), value)
                .map_err(cannot(format!("set kernel.{name}")))
        };
        let write_all = || acting_as(self.record.owner, || changed.iter().try_for_each(write));
        Ok(within(&[namespaces.ipc.as_fd()], write_all)?)
    }

    pub(super) fn make_cgroups(&self) -> io::Result<()> {
        let partition = self.record.partition();
        partition.create()?;
        // Paths must stay short enough for us to remove.
        fs::write(partition.unified().path().join("cgroup.max.depth"), "12")?;
        let inner = partition.unified().child(INNER);
        inner.create()?;
        let owner = Some(self.record.owner);
        let delegated = [
            ".",
            "cgroup.procs",
            "cgroup.subtree_control",
            "cgroup.threads",
        ];
        delegated
            .iter()
            .try_for_each(|file| chown(inner.path().join(file), owner, owner))
    }
}

fn cap_failure(error: io::Error) -> ZoneError {
    let hint = match error.kind() {
        io::ErrorKind::Unsupported => {
            "; set config/cgroup of svc:/system/zones to an empty cgroup that has it"
        }
        io::ErrorKind::ResourceBusy => "; the zone is using more than that",
        _ => "",
    };
    ZoneError::failed(format!("cannot set its caps: {error}{hint}"))
}
