//! The fake as the host and the storage of an installation.

use std::io;

use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName, ZoneState};

use super::{Fake, Files, ROOT, at};
use crate::brand::Brand;
use crate::lifecycle::InstallHost;
use crate::progress::CopyProgress;
use crate::storage::Storage;
use crate::volatile::Lock;
use crate::zonepath::{Marker, Zonepath};
use crate::{Result, ZoneStatus};

impl InstallHost for Fake {
    type Guard = ();

    fn root(&self) -> &Root {
        &ROOT
    }

    fn lock(&self, lock: Lock<'_>) -> Result<()> {
        self.take(lock)
    }

    fn brand(&self, _: &Config) -> Result<&dyn Brand> {
        Ok(self)
    }

    fn storage(&self, _: &Zonepath) -> &dyn Storage {
        self
    }

    fn new_uuid(&self) -> Result<String> {
        self.step("make uuid", |world| {
            world.counter += 1;
            world.counter.to_string()
        })
    }

    fn status(&self, name: &ZoneName) -> Result<ZoneStatus> {
        self.read(name)
    }

    fn exists(&self, name: &ZoneName) -> Result<bool> {
        self.step(format!("look for {name}"), |it| it.zones.contains_key(name))
    }

    fn set_state(&self, name: &ZoneName, state: ZoneState, uuid: Option<&str>) -> Result<()> {
        self.step(format!("set {state:?}").to_lowercase(), |world| {
            let zone = world.zones.get_mut(name).unwrap();
            (zone.state, zone.uuid) = (state, uuid.map(str::to_owned));
        })
    }

    fn set_config(&self, zone: &Zone, config: &Config) -> Result<Zone> {
        self.step("store config", |world| {
            let mut zone = world.zones.remove(&zone.name).unwrap();
            (zone.name, zone.config) = (config.name().unwrap().parse().unwrap(), config.clone());
            world.zones.insert(zone.name.clone(), zone.clone());
            zone
        })
    }

    fn clean_up(&self, _: &ZoneName) -> Result<()> {
        self.step("clean up", |world| world.record = None)
    }

    fn update_instances(&self) -> Option<String> {
        drop(self.infallible_step("update instances"));
        None
    }

    fn check_zonepath(&self, zonepath: &Zonepath, _: &ZoneName) -> Result<()> {
        self.plain_step(at("check", zonepath))
    }

    fn check_empty(&self, zonepath: &Zonepath) -> Result<()> {
        let is_used = |files: &Files| files.marker.is_some() || files.has_root;
        match self.step(at("check empty", zonepath), |it| {
            it.files.get(zonepath.path()).is_some_and(is_used)
        })? {
            true => Err(io::Error::other("not empty").into()),
            false => Ok(()),
        }
    }

    fn has_root(&self, zonepath: &Zonepath) -> bool {
        (self.world().files.get(zonepath.path())).is_some_and(|it| it.has_root)
    }

    fn create_zonepath(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("create", zonepath), |world| {
            world.files.entry(zonepath.path().into()).or_default();
        })
    }

    fn remove_zonepath(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("remove", zonepath), |world| {
            let files = world.files.remove(zonepath.path());
            assert!(!files.is_some_and(|it| it.has_root), "the root goes first");
        })
    }

    fn marker(&self, zonepath: &Zonepath) -> Result<Option<Marker>> {
        self.step(at("read marker", zonepath), |it| {
            it.files.get(zonepath.path())?.marker.clone()
        })
    }

    fn set_marker(&self, zonepath: &Zonepath, marker: &Marker) -> Result<()> {
        self.step(at("mark", zonepath), |it| {
            it.files_at(zonepath).marker = Some(marker.clone())
        })
    }

    fn set_detached(&self, zonepath: &Zonepath, config: Option<&Config>) -> Result<()> {
        let name = config.map_or("remove detached", |_| "write detached");
        self.step(name, |it| {
            it.files_at(zonepath).is_detached = config.is_some()
        })
    }
}

impl Storage for Fake {
    fn suits(&self, _: &Zonepath) -> bool {
        true
    }

    fn create(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("create root", zonepath), |it| {
            it.files_at(zonepath).has_root = true
        })
    }

    fn copy(&self, from: &Zonepath, to: &Zonepath, _: &mut CopyProgress<'_>) -> Result<()> {
        self.step(at(&format!("{} to", at("copy", from)), to), |it| {
            it.files_at(to).has_root = it.files_at(from).has_root
        })
    }

    fn try_move(&self, from: &Zonepath, to: &Zonepath) -> bool {
        let mut world = self.infallible_step("try to move");
        if !world.cannot_rename {
            let files = world.files.remove(from.path()).unwrap();
            *world.files_at(to) = files;
        }
        !world.cannot_rename
    }

    fn flush(&self, zonepath: &Zonepath) -> Result<()> {
        self.plain_step(at("flush", zonepath))
    }

    fn remove(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("remove root", zonepath), |world| {
            (world.files.entry(zonepath.path().into())).and_modify(|it| it.has_root = false);
        })
    }
}
