//! What is written down of an active zone.
//!
//! It has a record in `system/volatile/zones/NAME`, written only by its `zoneadmd`. The record claims
//! nothing that is not checked: the zone runs only if the init that it names is alive. Commands and daemons
//! of other releases read it too, so the names in the JSON stay as they are.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sundog_linux::{Caps, CgroupSet, Process, ProcessInfo};
use sundog_root::Root;
use zone_config::{Config, ZoneName};

use crate::error::{NewerFormat, cannot};
use crate::settings::{Limits, Link};
use crate::volatile::{shared_directory, zone_directory};
use crate::{LifecycleState, Result};

const VERSION: u32 = 1;
const RECORD: &str = "state.json";
const FAULT: &str = "fault";

#[derive(Debug, thiserror::Error)]
#[error("the process is gone")]
struct ProcessGone;

/// What `zoneadmd` has done, or is about to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Phase {
    Building,
    Ready,
    Mounted,
    /// Up for the length of one `svccfg -z`, and listed as installed.
    #[serde(rename = "borrowed")]
    Repository,
    Running,
    ShuttingDown,
}

/// A [`Process`], as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ProcessId {
    pub(crate) pid: i32,
    pub(crate) birth: u64,
}

impl ProcessId {
    pub(crate) fn of(pid: i32) -> io::Result<ProcessId> {
        let info = ProcessInfo::of(pid).ok_or_else(|| io::Error::other(ProcessGone))?;
        let Process { pid, birth } = info.process;
        Ok(ProcessId { pid, birth })
    }

    pub(crate) fn process(self) -> Process {
        let ProcessId { pid, birth } = self;
        Process { pid, birth }
    }

    pub(crate) fn is_alive(self) -> bool {
        ProcessInfo::of(self.pid)
            .is_some_and(|it| it.process == self.process() && it.exit.is_none())
    }
}

/// All that a successor needs to take over an active zone, or to clear it away.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Record {
    pub(crate) version: u32,
    /// The boot of the host in which it was written.
    pub(crate) boot: String,
    pub(crate) id: u32,
    /// The host's id for the zone's root user and group.
    pub(crate) owner: u32,
    pub(crate) phase: Phase,
    pub(crate) daemon: ProcessId,
    pub(crate) init: Option<ProcessId>,
    pub(crate) writable: bool,
    pub(crate) capabilities: u64,
    pub(crate) cgroups: BTreeMap<String, PathBuf>,
    pub(crate) cpus: Vec<u32>,
    pub(crate) links: Vec<Link>,
    pub(crate) config: Config,
}

impl Record {
    /// The record of a zone that this process is about to make ready.
    pub(crate) fn new(id: u32, owner: u32, config: Config) -> io::Result<Record> {
        Ok(Record {
            version: VERSION,
            boot: host_boot(),
            id,
            owner,
            phase: Phase::Building,
            daemon: ProcessId::of(std::process::id().cast_signed())?,
            init: None,
            writable: false,
            capabilities: 0,
            cgroups: BTreeMap::new(),
            cpus: Vec::new(),
            links: Vec::new(),
            config,
        })
    }

    /// The zone's record, unless the host has rebooted since it was written.
    pub(crate) fn read(root: &Root, zone: &ZoneName) -> Result<Option<Record>> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
            boot: String,
        }

        let path = zone_directory(root, zone).join(RECORD);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(cannot("read", path.display()))?,
        };
        // It is never flushed, so a power cut may have left anything.
        let header = serde_json::from_slice::<Header>(&bytes).ok();
        let Some(Header { version, .. }) = header.filter(|header| header.boot == host_boot())
        else {
            return Ok(None);
        };
        if version > VERSION {
            return Err(NewerFormat {
                path,
                version: version.into(),
            }
            .into());
        }
        let record = serde_json::from_slice(&bytes);
        Ok(record.map_err(cannot("read", path.display()))?)
    }

    /// The records of all active zones.
    pub(crate) fn all(root: &Root) -> Vec<Record> {
        let entries = fs::read_dir(shared_directory(root))
            .into_iter()
            .flatten()
            .flatten();
        let names = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
        names
            .filter_map(|name| Record::read(root, &name).ok()?)
            .collect()
    }

    pub(crate) fn write(&self, root: &Root, zone: &ZoneName) -> io::Result<()> {
        let path = zone_directory(root, zone).join(RECORD);
        let bytes = serde_json::to_vec(self)?;
        let mode = if self.config.has_secret() {
            0o600
        } else {
            0o644
        };
        replace(&path, &bytes, mode)
    }

    pub(crate) fn remove(root: &Root, zone: &ZoneName) -> io::Result<()> {
        fs::remove_file(zone_directory(root, zone).join(RECORD))
    }

    pub(crate) fn cgroup_set(&self) -> CgroupSet {
        CgroupSet(self.cgroups.clone())
    }

    pub(crate) fn caps(&self) -> Caps {
        Caps {
            cpus: self.cpus.clone(),
            ..Limits::of(&self.config).caps
        }
    }

    pub(crate) fn state(&self) -> LifecycleState {
        let running = self.init.is_some_and(ProcessId::is_alive);
        match self.phase {
            Phase::Running if running => LifecycleState::Running,
            Phase::ShuttingDown if running => LifecycleState::ShuttingDown,
            Phase::Mounted if running => LifecycleState::Mounted,
            Phase::Ready if self.daemon.is_alive() => LifecycleState::Ready,
            Phase::Building if self.daemon.is_alive() => LifecycleState::Installed,
            Phase::Repository => LifecycleState::Installed,
            _ => LifecycleState::Down,
        }
    }
}

/// Why the zone went down, if nobody asked it to. It is forgotten when the zone next boots.
pub(crate) fn fault(root: &Root, zone: &ZoneName) -> Option<String> {
    fs::read_to_string(zone_directory(root, zone).join(FAULT)).ok()
}

pub(crate) fn set_fault(root: &Root, zone: &ZoneName, fault: Option<&str>) -> io::Result<()> {
    let path = zone_directory(root, zone).join(FAULT);
    match fault {
        Some(fault) => replace(&path, fault.as_bytes(), 0o600),
        None => sundog_file::remove(&path),
    }
}

/// Replaces a file of a zone's `zoneadmd`, atomically. `sundog_file::replace` would lose its draft to
/// whoever took a lock in the same directory meanwhile.
fn replace(path: &Path, bytes: &[u8], mode: u32) -> io::Result<()> {
    let draft = path.with_extension("new");
    // A draft that a killed daemon left would keep its own mode.
    let _ = fs::remove_file(&draft);
    (File::options()
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(&draft))
    .and_then(|mut file| file.write_all(bytes))
    .and_then(|()| fs::rename(draft, path))
    .map_err(cannot("write", path.display()))
}

pub(crate) fn host_boot() -> String {
    let id = fs::read_to_string("/proc/sys/kernel/random/boot_id");
    id.unwrap_or_default().trim().to_owned()
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json, to_value};

    use super::*;

    #[test]
    fn a_released_record_is_read_and_written_whole() {
        for phase in [
            "building",
            "ready",
            "mounted",
            "borrowed",
            "running",
            "shutting-down",
        ] {
            let released = json!({
                "version": 1, "boot": "b", "id": 1, "owner": 805_306_368, "phase": phase,
                "daemon": {"pid": 1, "birth": 2}, "init": {"pid": 3, "birth": 4},
                "writable": false, "capabilities": 5, "cgroups": {"": "/sys/fs/cgroup/z"}, "cpus": [1],
                "links": [{
                    "name": "net0", "medium": {"over": "lan"}, "port": "sdz0", "mac": [2, 8, 32, 0, 0, 1],
                    "mtu": null, "bits-per-second": 1000, "addresses": [["10.0.0.2", 24]],
                    "configured": true, "routers": ["10.0.0.1"], "protection": ["ip-nospoof"],
                }],
                "config": zone_config::Editor::blank().config(),
            });
            let record: Record = from_value(released.clone()).unwrap();
            assert_eq!(to_value(record).unwrap(), released);
        }
    }
}
