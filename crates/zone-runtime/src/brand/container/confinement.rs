//! What binds every process of a zone, whether it descends from init or from a login.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use rustix::process::{self, Pid, Resource, Rlimit};
use serde::{Deserialize, Serialize};
use sundog_linux::{CgroupSet, filter_system_calls};

use crate::record::Record;
use crate::settings::Limits;

/// The cgroup that the zone sees as its root. Its caps are on the one above, out of its reach.
pub(super) const INNER_CGROUP: &str = "zone";

#[derive(Serialize, Deserialize)]
pub(super) struct Confinement {
    cgroups: BTreeMap<String, PathBuf>,
    locked_memory: Option<u64>,
    /// The bounding set. Entering a user namespace resets that, so it is for whoever does so to apply.
    pub(super) capabilities: u64,
}

impl Confinement {
    pub(super) fn of(record: &Record) -> Confinement {
        Confinement {
            cgroups: record.cgroups.clone(),
            locked_memory: Limits::of(&record.config).locked_memory,
            capabilities: record.capabilities,
        }
    }

    pub(super) fn cgroup_set(&self) -> CgroupSet {
        CgroupSet(self.cgroups.clone())
    }

    /// Binds this process, which must have one thread, still be the host's root, and have been started
    /// in the zone's v2 cgroup.
    pub(super) fn enter(&self) -> io::Result<()> {
        self.cgroup_set().join_legacy()?;
        if self.locked_memory.is_some() {
            limit_locked_memory(None, self.locked_memory)?;
        }
        filter_system_calls()
    }
}

/// Gives a process `limit` on locked memory, or ours if that is lower or there is none.
pub(super) fn limit_locked_memory(pid: Option<Pid>, limit: Option<u64>) -> io::Result<()> {
    let own = process::getrlimit(Resource::Memlock);
    let wanted = limit.map_or(own, |limit| {
        let limit = Some(own.maximum.map_or(limit, |own| own.min(limit)));
        Rlimit {
            current: limit,
            maximum: limit,
        }
    });
    Ok(process::prlimit(pid, Resource::Memlock, wanted).map(drop)?)
}
