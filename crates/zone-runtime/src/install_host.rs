//! The real store and zonepaths, for the life cycle's [`Installer`](crate::lifecycle::Installer).

use std::fs::{self, File};

use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName, ZoneState};

use crate::brand::{self, Brand};
use crate::error::cannot;
use crate::lifecycle::InstallHost;
use crate::request::Request;
use crate::storage::{self, Storage};
use crate::volatile::Lock;
use crate::zonepath::{Marker, Zonepath};
use crate::{Result, ZoneManager, ZoneStatus, services};

impl InstallHost for ZoneManager {
    type Guard = File;

    fn root(&self) -> &Root {
        &self.root
    }

    fn lock(&self, lock: Lock<'_>) -> Result<File> {
        Ok(lock.take(&self.root)?)
    }

    fn brand(&self, config: &Config) -> Result<&dyn Brand> {
        brand::of(config)
    }

    fn storage(&self, zonepath: &Zonepath) -> &dyn Storage {
        storage::at(zonepath)
    }

    fn new_uuid(&self) -> Result<String> {
        let uuid = fs::read_to_string("/proc/sys/kernel/random/uuid");
        Ok(uuid.map_err(cannot("make", "a UUID"))?.trim().to_owned())
    }

    fn status(&self, name: &ZoneName) -> Result<ZoneStatus> {
        ZoneManager::status(self, name)
    }

    fn exists(&self, name: &ZoneName) -> Result<bool> {
        Ok(self.store.load(name)?.is_some())
    }

    fn set_state(&self, name: &ZoneName, state: ZoneState, uuid: Option<&str>) -> Result<()> {
        Ok(self.store.mark(name, state, uuid)?)
    }

    fn set_config(&self, zone: &Zone, config: &Config) -> Result<Zone> {
        Ok(self.store.replace(zone, config)?)
    }

    fn clean_up(&self, name: &ZoneName) -> Result<()> {
        self.tell(name, &Request::CleanUp).map(drop)
    }

    fn update_instances(&self) -> Option<String> {
        services::update_instances(self)
    }

    fn check_zonepath(&self, zonepath: &Zonepath, name: &ZoneName) -> Result<()> {
        zonepath.check(self, name)
    }

    fn check_empty(&self, zonepath: &Zonepath) -> Result<()> {
        zonepath.check_empty()
    }

    fn has_root(&self, zonepath: &Zonepath) -> bool {
        fs::symlink_metadata(zonepath.root()).is_ok_and(|root| root.is_dir())
    }

    fn create_zonepath(&self, zonepath: &Zonepath) -> Result<()> {
        zonepath.create()
    }

    fn remove_zonepath(&self, zonepath: &Zonepath) -> Result<()> {
        zonepath.remove()
    }

    fn marker(&self, zonepath: &Zonepath) -> Result<Option<Marker>> {
        zonepath.marker()
    }

    fn set_marker(&self, zonepath: &Zonepath, marker: &Marker) -> Result<()> {
        zonepath.set_marker(marker)
    }

    fn set_detached(&self, zonepath: &Zonepath, config: Option<&Config>) -> Result<()> {
        zonepath.set_detached(config)
    }
}
