//! All that the life cycle asks of the system, whatever the zone's brand and storage.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use sundog_linux::Caps;
use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName, ZoneState};

use crate::brand::{Brand, Platform};
use crate::record::{ProcessId, Record};
use crate::settings::{DedicatedCpus, Link, Resources};
use crate::storage::Storage;
use crate::volatile::Lock;
use crate::zonepath::{Marker, Zonepath};
use crate::{Result, VerifyFinding, ZoneStatus};

/// The store and the zonepaths.
pub(crate) trait InstallHost {
    /// Holds a lock until it is dropped.
    type Guard;

    fn root(&self) -> &Root;
    fn lock(&self, lock: Lock<'_>) -> Result<Self::Guard>;
    fn brand(&self, config: &Config) -> Result<&dyn Brand>;
    fn storage(&self, zonepath: &Zonepath) -> &dyn Storage;
    fn new_uuid(&self) -> Result<String>;

    fn status(&self, name: &ZoneName) -> Result<ZoneStatus>;
    fn exists(&self, name: &ZoneName) -> Result<bool>;
    fn set_state(&self, name: &ZoneName, state: ZoneState, uuid: Option<&str>) -> Result<()>;
    /// Stores `config` in place of the zone's, under the name that it has itself.
    fn set_config(&self, zone: &Zone, config: &Config) -> Result<Zone>;
    /// Has a `zoneadmd` clear away what a killed one left.
    fn clean_up(&self, name: &ZoneName) -> Result<()>;
    /// Makes the zones' service instances match the store. What went wrong is only a notice.
    fn update_instances(&self) -> Option<String>;

    /// Refuses a zonepath that another user could get into, or that is another zone's.
    fn check_zonepath(&self, zonepath: &Zonepath, name: &ZoneName) -> Result<()>;
    fn check_empty(&self, zonepath: &Zonepath) -> Result<()>;
    fn has_root(&self, zonepath: &Zonepath) -> bool;
    fn create_zonepath(&self, zonepath: &Zonepath) -> Result<()>;
    /// Removes our files beside the root, and then the directory if that was all.
    fn remove_zonepath(&self, zonepath: &Zonepath) -> Result<()>;
    fn marker(&self, zonepath: &Zonepath) -> Result<Option<Marker>>;
    fn set_marker(&self, zonepath: &Zonepath, marker: &Marker) -> Result<()>;
    /// Writes or removes the configuration that a detached zone leaves with its files.
    fn set_detached(&self, zonepath: &Zonepath, config: Option<&Config>) -> Result<()>;
}

/// The system as the `zoneadmd` of one zone has it.
pub(crate) trait BootHost {
    /// Holds a lock until it is dropped.
    type Guard;

    fn name(&self) -> &ZoneName;
    fn lock(&self, lock: Lock<'_>) -> Result<Self::Guard>;
    fn brand(&self, config: &Config) -> Result<&dyn Brand>;
    /// A platform of the zone's brand, of which nothing is made yet.
    fn platform(&self, zone: &Zone) -> Result<Box<dyn Platform>>;
    fn status(&self) -> Result<ZoneStatus>;
    fn check_zonepath(&self, zone: &Zone) -> Result<()>;
    /// What this host, as it is now, would make of the zone's zonepath and resources.
    fn findings(&self, status: &ZoneStatus, resources: &Resources) -> Result<Vec<VerifyFinding>>;

    fn save_record(&self, record: &Record) -> Result<()>;
    fn remove_record(&self) -> Result<()>;
    /// Why the zone went down, if nobody asked it to.
    fn fault(&self) -> Option<String>;
    fn set_fault(&self, fault: Option<&str>) -> Result<()>;

    /// A zone id that has not been used since the host booted. It needs [`Lock::Ids`].
    fn next_id(&self) -> Result<u32>;
    /// The first of a block of user ids that no record names. It needs [`Lock::Ids`].
    fn free_owner(&self, zone: &Zone) -> Result<u32>;
    /// Processors that no other record names. It needs [`Lock::Ids`].
    fn free_cpus(&self, record: &Record, wanted: &DedicatedCpus) -> Result<Vec<u32>>;

    /// Where the zone's cgroup is to be in each hierarchy.
    fn cgroup_paths(&self, zone: &Zone) -> Result<BTreeMap<String, PathBuf>>;
    fn create_cgroups(&self, record: &Record) -> Result<()>;
    fn set_caps(&self, record: &Record, old: &Caps, new: &Caps) -> Result<()>;
    /// The caps that the zone has run into, as the end of a message. Ask while it has its cgroups.
    fn caps_reached(&self, record: &Record) -> String;
    /// Kills the zone's processes, and removes those of its cgroups that exist.
    fn destroy_cgroups(&self, record: &Record) -> Result<()>;

    /// Refuses a link that would take what the host is using.
    fn check_link(&self, link: &Link) -> Result<()>;
    /// Refuses a link with an address that is in use on its segment. It needs [`Lock::Addresses`].
    fn check_addresses(&self, record: &Record, link: &Link) -> Result<()>;

    fn is_alive(&self, init: ProcessId) -> bool;
    /// Has [`Booter::init_ended`](super::Booter::init_ended) called, on another thread, once init ends.
    fn watch(&self, init: ProcessId);
    /// Connects to the zone's restarter once it answers; `None` if init ends first, or it never does.
    fn await_restarter(&self, record: &Record) -> Option<UnixStream>;
    /// Disables the service instance of a zone that halted itself.
    fn disable_instance(&self);

    fn log(&self, message: impl Display);
    /// Tells whoever is watching the console.
    fn announce(&self, notice: &str);
    /// Forgets what earlier boots wrote to the console.
    fn forget_console(&self);
    /// The console's last line, as the end of a message.
    fn last_console_line(&self) -> String;
}
