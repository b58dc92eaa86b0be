//! The numbers that no two active zones share.

use std::fs;
use std::io;

use sundog_linux::IDS_PER_NAMESPACE;
use sundog_root::Root;
use zone_config::Zone;

use crate::error::cause;
use crate::record::{Record, host_boot};
use crate::{Result, stable_hash, volatile};

/// The host's ids for zones are [`BLOCKS`] blocks of [`IDS_PER_NAMESPACE`] from here on: above
/// what `/etc/subuid` is given by default, and within what systemd leaves to containers.
pub(crate) const FIRST_OWNER: u32 = 0x3000_0000;
const BLOCKS: u32 = 1 << 14;

#[derive(Debug, thiserror::Error)]
#[error("{BLOCKS} zones are active")]
struct NoFreeIds;
cause!(NoFreeIds, failed);

pub(super) fn next_id(root: &Root) -> io::Result<u32> {
    let path = volatile::shared_directory(root).join(".last-id");
    let text = fs::read_to_string(&path).unwrap_or_default();
    let last = (text.strip_prefix(&host_boot())).and_then(|id| id.trim().parse().ok());
    let id = last.unwrap_or(0u32) + 1;
    fs::write(path, format!("{} {id}\n", host_boot())).map(|()| id)
}

/// A zone gets the same block at each boot, unless another is using it.
pub(super) fn free_owner(root: &Root, zone: &Zone) -> Result<u32> {
    let taken = Vec::from_iter(Record::all(root).into_iter().map(|record| record.owner));
    let preferred = uuid_hash(zone) % BLOCKS;
    let mut owners =
        (0..BLOCKS).map(|step| FIRST_OWNER + (preferred + step) % BLOCKS * IDS_PER_NAMESPACE);
    Ok((owners.find(|owner| !taken.contains(owner))).ok_or(NoFreeIds)?)
}

/// A number that is the same for as long as the zone is installed.
pub(super) fn uuid_hash(zone: &Zone) -> u32 {
    (stable_hash(zone.uuid.as_deref().unwrap_or_default()) >> 32) as u32
}
