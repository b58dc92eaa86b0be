//! `system/volatile/zones`: the directories of active zones, and the locks.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use sundog_root::Root;
use zone_config::ZoneName;

use crate::error::cannot;

pub(crate) fn shared_directory(root: &Root) -> PathBuf {
    root.volatile().join("zones")
}

pub(crate) fn zone_directory(root: &Root, zone: &ZoneName) -> PathBuf {
    shared_directory(root).join(zone.as_str())
}

/// What only one process at a time may do.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Lock<'a> {
    /// Change the zone's files, or make it active.
    Zone(&'a ZoneName),
    /// Start the zone's `zoneadmd`.
    Daemon(&'a ZoneName),
    /// Choose zone ids, user ids and processors. Hold it until they are in a record.
    Ids,
    /// Claim network addresses. Hold it until they are in a record.
    Addresses,
    /// Make or remove the host-only bridge.
    Bridge,
    /// Write the manifest of the zones' instances.
    Manifest,
    /// Start or stop the delegation service.
    Delegation,
}

impl Lock<'_> {
    /// Waits for the lock, which is held until the file is closed.
    pub(crate) fn take(self, root: &Root) -> io::Result<File> {
        let shared = |name| shared_directory(root).join(name);
        let path = match self {
            Lock::Zone(zone) => zone_directory(root, zone).join("lock"),
            Lock::Daemon(zone) => zone_directory(root, zone).join("zoneadmd.lock"),
            Lock::Ids => shared(".ids.lock"),
            Lock::Addresses => shared(".addresses.lock"),
            Lock::Bridge => shared(".bridge.lock"),
            Lock::Manifest => shared(".manifest.lock"),
            Lock::Delegation => shared(".delegation.lock"),
        };
        let missing = Vec::from_iter(path.ancestors().skip(1).take_while(|it| !it.exists()));
        let lock = sundog_file::lock(&path).map_err(cannot("lock", path.display()))?;
        // Anyone may list zones, whatever the umask of the one who first used the directory.
        for made in missing {
            fs::set_permissions(made, fs::Permissions::from_mode(0o755))?;
        }
        Ok(lock)
    }
}
