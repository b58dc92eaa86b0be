//! A zone's share of the machine: where its cgroups are, its processors and its caps.

use std::io;
use std::path::PathBuf;

use sundog_linux::{Caps, Cgroup, CgroupSet};
use sundog_root::Root;
use zone_config::Zone;

use super::ids::uuid_hash;
use crate::error::cause;
use crate::record::Record;
use crate::settings::{DedicatedCpus, parse_list, size};
use crate::{Result, ZoneManager, services};

#[derive(Debug, thiserror::Error)]
#[error("config/cgroup of svc:/system/zones: {0} is not a v2 cgroup")]
struct BadParent(PathBuf);
cause!(BadParent, refused);

#[derive(Debug, thiserror::Error)]
#[error("cannot set its caps: {0}{hint}", hint = hint(.0))]
struct CapsNotSet(io::Error);
cause!(CapsNotSet, failed);

fn hint(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::Unsupported => {
            "; set config/cgroup of svc:/system/zones to an empty cgroup that has it"
        }
        io::ErrorKind::ResourceBusy => "; the zone is using more than that",
        _ => "",
    }
}

/// Where the zone's cgroups are to be.
pub(super) fn locate(zones: &ZoneManager, zone: &Zone) -> Result<CgroupSet> {
    let name = format!("sundog-zone-{}-{:08x}", zone.name, uuid_hash(zone));
    Ok(CgroupSet::named(&name, chosen_parent(zones)?)?)
}

/// The cgroup that the administrator has set aside for zones, if any. None lasts through a reboot, so
/// it is made if need be.
fn chosen_parent(zones: &ZoneManager) -> Result<Option<Cgroup>> {
    let Some(chosen) = services::setting(zones, "config", "cgroup")?.map(Cgroup::at) else {
        return Ok(None);
    };
    let is_unified = |cgroup: &Cgroup| cgroup.path().join("cgroup.subtree_control").exists();
    if !is_unified(&chosen) && !chosen.parent().is_some_and(|above| is_unified(&above)) {
        return Err(BadParent(chosen.path().into()).into());
    }
    chosen.create()?;
    Ok(Some(chosen))
}

/// Chooses among the processors that no other active zone has dedicated.
pub(super) fn free_cpus(root: &Root, record: &Record, wanted: &DedicatedCpus) -> Result<Vec<u32>> {
    let others = (Record::all(root).into_iter()).filter(|it| it.owner != record.owner);
    let taken = Vec::from_iter(others.flat_map(|other| other.cpus));
    let online = record.cgroup_set().available_cpus().map_err(CapsNotSet)?;
    wanted.choose(&parse_list(&online), &taken)
}

pub(super) fn set_caps(record: &Record, old: &Caps, new: &Caps) -> Result<()> {
    Ok(record.cgroup_set().change(old, new).map_err(CapsNotSet)?)
}

/// The caps that the zone has run into, as the end of a message. Ask before its cgroups are removed.
pub(super) fn caps_reached(record: &Record) -> String {
    let cgroup = |controller: &str| match record.cgroups.get(controller) {
        Some(legacy) => Cgroup::at(legacy),
        None => record.cgroup_set().unified().clone(),
    };
    let caps = record.caps();
    let memory = (caps.memory)
        .filter(|_| cgroup("memory").ran_out_of_memory())
        .map(|cap| {
            format!(
                "; it ran out of memory under its capped-memory of {}",
                size(cap)
            )
        });
    let tasks = (caps.tasks)
        .filter(|_| cgroup("pids").has_counted("pids.events", "max"))
        .map(|cap| format!("; it reached its max-lwps or max-processes of {cap}"));
    memory.into_iter().chain(tasks).collect()
}
