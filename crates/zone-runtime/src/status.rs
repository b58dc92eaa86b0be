//! How far a zone is up, and the record from which that is known.
//!
//! An active zone has a record in `system/volatile/zones/NAME`, written only by its `zoneadmd`. The
//! record claims nothing that is not checked: the zone runs only if the init that it names is alive.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sundog_linux::{Caps, Partition, Process, ProcessInfo, Usage};
use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName, ZoneState};

use crate::Result;
use crate::error::{cannot, refuse};
use crate::plan::{Limits, Link};

pub(crate) const VERSION: u32 = 1;
const RECORD: &str = "state.json";
const FAULT: &str = "fault";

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
        Some((record.partition().usage(), record.caps()))
    }

    fn active(&self) -> Option<&Record> {
        self.record.as_ref().filter(|_| self.id.is_some())
    }
}

/// What `zoneadmd` has done, or is about to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Phase {
    Building,
    Ready,
    Mounted,
    /// Mounted for the length of one command, which nobody else need know.
    Borrowed,
    Running,
    ShuttingDown,
}

/// A [`Process`], as it is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) pid: i32,
    birth: u64,
}

impl Identity {
    pub(crate) fn of(pid: i32) -> io::Result<Identity> {
        let info = ProcessInfo::of(pid).ok_or_else(|| io::Error::other("the process is gone"))?;
        let Process { pid, birth } = info.process;
        Ok(Identity { pid, birth })
    }

    pub(crate) fn own() -> io::Result<Identity> {
        Identity::of(std::process::id().cast_signed())
    }

    pub(crate) fn process(self) -> Process {
        let Identity { pid, birth } = self;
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
    pub(crate) daemon: Identity,
    pub(crate) init: Option<Identity>,
    pub(crate) writable: bool,
    pub(crate) capabilities: u64,
    pub(crate) cgroups: BTreeMap<String, PathBuf>,
    pub(crate) cpus: Vec<u32>,
    pub(crate) links: Vec<Link>,
    pub(crate) config: Config,
}

impl Record {
    /// The zone's record, unless the host has rebooted since it was written.
    pub(crate) fn read(root: &Root, zone: &ZoneName) -> Result<Option<Record>> {
        #[derive(Deserialize)]
        struct Header {
            version: u32,
            boot: String,
        }

        let path = directory(root, zone).join(RECORD);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.map_err(cannot(format!("read {}", path.display())))?,
        };
        // It is never flushed, so a power cut may have left anything.
        let header = serde_json::from_slice::<Header>(&bytes).ok();
        let Some(Header { version, .. }) = header.filter(|header| header.boot == host_boot())
        else {
            return Ok(None);
        };
        if version > VERSION {
            refuse!(
                "{}: written by a newer Sundog (format {version})",
                path.display()
            );
        }
        let record = serde_json::from_slice(&bytes);
        Ok(record.map_err(cannot(format!("read {}", path.display())))?)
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
        let path = directory(root, zone).join(RECORD);
        let bytes = serde_json::to_vec(self)?;
        let mode = if self.config.has_secret() {
            0o600
        } else {
            0o644
        };
        replace(&path, &bytes, mode)
    }

    pub(crate) fn remove(root: &Root, zone: &ZoneName) -> io::Result<()> {
        fs::remove_file(directory(root, zone).join(RECORD))
    }

    pub(crate) fn partition(&self) -> Partition {
        Partition(self.cgroups.clone())
    }

    pub(crate) fn caps(&self) -> Caps {
        Limits::of(&self.config).caps(&self.cpus)
    }

    fn state(&self) -> LifecycleState {
        let running = self.init.is_some_and(Identity::is_alive);
        match self.phase {
            Phase::Running if running => LifecycleState::Running,
            Phase::ShuttingDown if running => LifecycleState::ShuttingDown,
            Phase::Mounted if running => LifecycleState::Mounted,
            Phase::Ready if self.daemon.is_alive() => LifecycleState::Ready,
            Phase::Building if self.daemon.is_alive() => LifecycleState::Installed,
            Phase::Borrowed => LifecycleState::Installed,
            _ => LifecycleState::Down,
        }
    }
}

/// Why the zone went down, if nobody asked it to. It is forgotten when the zone next boots.
pub(crate) fn fault(root: &Root, zone: &ZoneName) -> Option<String> {
    fs::read_to_string(directory(root, zone).join(FAULT)).ok()
}

pub(crate) fn set_fault(root: &Root, zone: &ZoneName, fault: Option<&str>) -> io::Result<()> {
    let path = directory(root, zone).join(FAULT);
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
    .map_err(cannot(format!("write {}", path.display())))
}

pub(crate) fn host_boot() -> String {
    let id = fs::read_to_string("/proc/sys/kernel/random/boot_id");
    id.unwrap_or_default().trim().to_owned()
}

pub(crate) fn shared_directory(root: &Root) -> PathBuf {
    root.volatile().join("zones")
}

pub(crate) fn directory(root: &Root, zone: &ZoneName) -> PathBuf {
    shared_directory(root).join(zone.as_str())
}

/// Keeps others from changing the zone's files or making it active.
pub(crate) fn lock_zone(root: &Root, zone: &ZoneName) -> io::Result<File> {
    lock(&directory(root, zone).join("lock"))
}

/// Keeps others from handing out what zones share: ids, processors, the bridge, the manifest.
pub(crate) fn lock_shared(root: &Root, what: &str) -> io::Result<File> {
    lock(&shared_directory(root).join(format!(".{what}.lock")))
}

/// Anyone may list zones, whatever the umask of the one who first used the directory.
pub(crate) fn lock(path: &Path) -> io::Result<File> {
    let missing = Vec::from_iter(path.ancestors().skip(1).take_while(|it| !it.exists()));
    let lock = sundog_file::lock(path).map_err(cannot(format!("lock {}", path.display())))?;
    for made in missing {
        fs::set_permissions(made, fs::Permissions::from_mode(0o755))?;
    }
    Ok(lock)
}
