//! The numbers that no two active zones share. Hold the lock `ids` until they are in a record.

use std::fs;
use std::io;

use sundog_linux::IDS;

use crate::status::{self, Record};
use crate::{Result, ZoneError, ZoneManager, stable_hash};

/// The host's ids for zones are this many blocks of [`IDS`] from here on: above what `/etc/subuid` is
/// given by default, and within what systemd leaves to containers.
pub(super) const FIRST_OWNER: u32 = 0x3000_0000;
const BLOCKS: u32 = 1 << 14;

pub(super) fn next_id(zones: &ZoneManager) -> io::Result<u32> {
    let path = status::shared_directory(&zones.root).join(".last-id");
    let text = fs::read_to_string(&path).unwrap_or_default();
    let last = text
        .strip_prefix(&status::host_boot())
        .and_then(|id| id.trim().parse().ok());
    let id = last.unwrap_or(0u32) + 1;
    fs::write(path, format!("{} {id}\n", status::host_boot())).map(|()| id)
}

/// A zone gets the same block at each boot, unless another is using it.
pub(super) fn free_owner(zones: &ZoneManager, uuid: &str) -> Result<u32> {
    let taken = Vec::from_iter(
        Record::all(&zones.root)
            .into_iter()
            .map(|record| record.owner),
    );
    let preferred = (stable_hash(uuid) >> 32) as u32 % BLOCKS;
    let mut owners = (0..BLOCKS).map(|step| FIRST_OWNER + (preferred + step) % BLOCKS * IDS);
    (owners.find(|owner| !taken.contains(owner)))
        .ok_or(ZoneError::failed(format!("{BLOCKS} zones are active")))
}
