//! Between configured and installed: making, copying, moving and removing a zone's files.
//!
//! A zone is marked incomplete before its files are touched, and installed only once they are on disk.
//! Only a zonepath that carries our [`Marker`] ever has anything removed from it.

use std::path::PathBuf;

use zone_config::{Config, Edit, Editor, Selector, Zone, ZoneName, ZoneState};

use super::{InstallHost, WrongState};
use crate::brand::Brand;
use crate::error::cause;
use crate::progress::CopyProgress;
use crate::volatile::Lock;
use crate::zonepath::{Marker, Zonepath};
use crate::{
    AttachOptions, CloneOptions, InstallOptions, LifecycleState, Notices, Profile, Result,
};

/// The files that an operation would take are not fit for it.
#[derive(Debug, thiserror::Error)]
enum WrongFiles {
    #[error("a zone cannot be cloned from itself.")]
    CloneOfItself,
    #[error("zone '{0}' is of another brand.")]
    CloneOfOtherBrand(ZoneName),
    #[error("{0} holds no zone's root.")]
    NoRoot(PathBuf),
    #[error("the files are of the brand {0}; use -F to attach them anyway.")]
    OtherBrand(String),
    #[error("{0} was not detached from a zone; use -F to attach it anyway.")]
    NotDetached(PathBuf),
    #[error("{0} overlaps the present zonepath.")]
    Overlap(PathBuf),
    #[error("{0} does not hold the zone's files.")]
    Missing(PathBuf),
}
cause!(WrongFiles, refused);

/// The operations on an inactive zone.
pub(crate) struct Installer<'a, H>(pub(crate) &'a H);

impl<H: InstallHost> Installer<'_, H> {
    pub(crate) fn install(
        &self,
        name: &ZoneName,
        options: &InstallOptions,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Notices> {
        let (_lock, zone) = self.lock_configured(name)?;
        let (brand, zonepath) = (self.brand(&zone)?, self.zonepath(&zone));
        brand.resources(&zone, &zone.config)?;
        let source = brand.open_source(options.source.as_deref(), &zonepath)?;
        self.populate(&zone, &options.profiles, |marker| {
            self.0.storage(&zonepath).create(&zonepath)?;
            marker.entry = source.install(&zonepath.root(), name, progress)?;
            Ok(())
        })
    }

    pub(crate) fn clone_zone(
        &self,
        name: &ZoneName,
        options: &CloneOptions,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Notices> {
        let source = &options.source;
        if source == name {
            return Err(WrongFiles::CloneOfItself.into());
        }
        // Checked before any lock is held, so that two zones cloned from each other do not both wait.
        drop(self.lock_configured(name)?);
        let (_source_lock, original) =
            (self.lock_installed(source, "clone")).map_err(|error| error.about(source))?;
        let (_lock, zone) = self.lock_configured(name)?;
        let brand = self.brand(&zone)?;
        brand.resources(&zone, &zone.config)?;
        if brand.names() != self.brand(&original)?.names() {
            return Err(WrongFiles::CloneOfOtherBrand(source.clone()).into());
        }
        let config = without_identity(&zone.config, &original.config)?;
        let zone = self.0.set_config(&zone, &config)?;
        let (from, to) = (self.zonepath(&original), self.zonepath(&zone));
        self.populate(&zone, &options.profiles, |marker| {
            marker.entry = self.0.marker(&from)?.and_then(|it| it.entry);
            self.0.storage(&to).copy(&from, &to, progress)?;
            brand.reset_identity(&to.root())?;
            brand.rename(&to.root(), source, name)
        })
    }

    pub(crate) fn uninstall(&self, name: &ZoneName) -> Result<Notices> {
        let (_lock, zone) = self.lock_inactive(name, "uninstall")?;
        if zone.state == ZoneState::Configured {
            return Err(WrongState::AlreadyConfigured.into());
        }
        (self.0).set_state(name, ZoneState::Incomplete, zone.uuid.as_deref())?;
        let zonepath = self.zonepath(&zone);
        if self.own_marker(&zonepath, &zone)?.is_some() || self.0.check_empty(&zonepath).is_ok() {
            self.remove_files(&zonepath)?;
        }
        self.finish(name, ZoneState::Configured, None)
    }

    pub(crate) fn mark_incomplete(&self, name: &ZoneName) -> Result<Notices> {
        let (_lock, zone) = self.lock_inactive(name, "mark")?;
        self.finish(name, ZoneState::Incomplete, zone.uuid.as_deref())
    }

    pub(crate) fn detach(&self, name: &ZoneName) -> Result<Notices> {
        let (_lock, zone) = self.lock_installed(name, "detach")?;
        (self.0).set_detached(&self.zonepath(&zone), Some(&zone.config))?;
        self.finish(name, ZoneState::Configured, None)
    }

    /// Nothing is undone: until the zone is marked installed, it can be attached again.
    pub(crate) fn attach(&self, name: &ZoneName, options: &AttachOptions) -> Result<Notices> {
        let (_lock, zone) = self.lock_configured(name)?;
        let zonepath = self.zonepath(&zone);
        self.0.check_zonepath(&zonepath, name)?;
        if !self.0.has_root(&zonepath) {
            return Err(WrongFiles::NoRoot(zonepath.path().into()).into());
        }
        let mut marker = Marker::new(&zone, self.0.new_uuid()?);
        let brand = self.brand(&zone)?;
        match self.0.marker(&zonepath)? {
            Some(old) if options.force || brand.names().contains(&old.brand.as_str()) => {
                if let Some(former) = &old.name {
                    brand.rename(&zonepath.root(), former, name)?;
                }
                marker.entry = old.entry;
            }
            Some(old) => return Err(WrongFiles::OtherBrand(old.brand).into()),
            None if options.force => {}
            None => return Err(WrongFiles::NotDetached(zonepath.path().into()).into()),
        }
        self.0.set_marker(&zonepath, &marker)?;
        let notices = self.finish(name, ZoneState::Installed, Some(&marker.uuid))?;
        self.0.set_detached(&zonepath, None).map(|()| notices)
    }

    pub(crate) fn move_to(
        &self,
        name: &ZoneName,
        zonepath: &str,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Notices> {
        let (_lock, zone) = self.lock_installed(name, "move")?;
        self.relocate(&zone, "zonepath", zonepath, progress)
    }

    pub(crate) fn rename(
        &self,
        name: &ZoneName,
        new: &ZoneName,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Notices> {
        let (_lock, zone) = self.lock_inactive(name, "rename")?;
        self.relocate(&zone, "zonename", new.as_str(), progress)
    }

    /// Takes a zone from configured to installed. `fill` makes its root.
    fn populate(
        &self,
        zone: &Zone,
        profiles: &[Profile],
        fill: impl FnOnce(&mut Marker) -> Result<()>,
    ) -> Result<Notices> {
        let (host, brand, zonepath) = (self.0, self.brand(zone)?, self.zonepath(zone));
        (profiles.iter()).try_for_each(|profile| brand.check_profile(host.root(), profile))?;
        host.check_zonepath(&zonepath, &zone.name)?;
        host.check_empty(&zonepath)?;
        let mut marker = Marker::new(zone, host.new_uuid()?);
        host.set_state(&zone.name, ZoneState::Incomplete, Some(&marker.uuid))?;
        let make_files = || {
            host.create_zonepath(&zonepath)?;
            host.set_marker(&zonepath, &marker)?;
            fill(&mut marker)?;
            if !profiles.is_empty() {
                brand.set_profiles(&zonepath.root(), profiles)?;
            }
            host.storage(&zonepath).flush(&zonepath)?;
            host.set_marker(&zonepath, &marker)
        };
        if let Err(error) = make_files() {
            // What cannot be removed now leaves the zone incomplete, for `uninstall`.
            if self.remove_files(&zonepath).is_ok() {
                host.set_state(&zone.name, ZoneState::Configured, None)?;
            }
            return Err(error);
        }
        self.finish(&zone.name, ZoneState::Installed, Some(&marker.uuid))
    }

    /// Sets `zonename` or `zonepath`, and moves the files to wherever that makes the zonepath.
    fn relocate(
        &self,
        zone: &Zone,
        property: &str,
        value: &str,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Notices> {
        let mut editor = Editor::new(zone.config.clone());
        editor.apply(&Edit::Set(property.into(), vec![value.into()]))?;
        editor.config().verify()?;
        let mut moved = zone.clone();
        moved.config = editor.config().clone();
        moved.name = moved.config.name().unwrap_or_default().parse()?;
        if moved.name.is_global() || moved.name != zone.name && self.0.exists(&moved.name)? {
            return Err(zone_config::Error::NameInUse(moved.name).into());
        }
        match zone.state {
            ZoneState::Configured => drop(self.0.set_config(zone, &moved.config)?),
            ZoneState::Incomplete => return Err(WrongState::Incomplete.into()),
            ZoneState::Installed => self.relocate_files(zone, moved, progress)?,
        }
        Ok(Vec::from_iter(self.0.update_instances()))
    }

    /// The old files go only once the store names the new ones.
    fn relocate_files(
        &self,
        zone: &Zone,
        moved: Zone,
        progress: &mut CopyProgress<'_>,
    ) -> Result<()> {
        let (brand, from, to) = (
            self.brand(zone)?,
            self.zonepath(zone),
            self.zonepath(&moved),
        );
        if from != to {
            self.0.check_zonepath(&to, &zone.name)?;
            self.transfer(zone, &from, &to, progress)?;
        }
        self.0.set_config(zone, &moved.config)?;
        if from != to {
            self.remove_files(&from)?;
        }
        brand.rename(&to.root(), &zone.name, &moved.name)?;
        if let Some(mut marker) = self.0.marker(&to)? {
            marker.name = Some(moved.name);
            self.0.set_marker(&to, &marker)?;
        }
        Ok(())
    }

    /// Has the zone's files at `to`, by a rename or else a copy. A move that was cut short is resumed.
    fn transfer(
        &self,
        zone: &Zone,
        from: &Zonepath,
        to: &Zonepath,
        progress: &mut CopyProgress<'_>,
    ) -> Result<()> {
        if from.overlaps(to) {
            return Err(WrongFiles::Overlap(to.path().into()).into());
        }
        let marker = match (self.own_marker(from, zone)?, self.own_marker(to, zone)?) {
            (None, Some(_)) => return Ok(()),
            (None, None) => return Err(WrongFiles::Missing(from.path().into()).into()),
            (Some(marker), Some(_)) => self.remove_files(to).map(|()| marker)?,
            (Some(marker), None) => self.0.check_empty(to).map(|()| marker)?,
        };
        self.0.create_zonepath(to)?;
        let storage = self.0.storage(to);
        if self.0.storage(from).try_move(from, to) {
            return storage.flush(to);
        }
        (self.0.set_marker(to, &marker))
            .and_then(|()| storage.copy(from, to, progress))
            .and_then(|()| storage.flush(to))
            .or_else(|error| self.remove_files(to).and(Err(error)))
    }

    /// The marker goes last, so that a removal which is cut short can be finished.
    fn remove_files(&self, zonepath: &Zonepath) -> Result<()> {
        self.0.storage(zonepath).remove(zonepath)?;
        self.0.remove_zonepath(zonepath)
    }

    fn finish(&self, name: &ZoneName, state: ZoneState, uuid: Option<&str>) -> Result<Notices> {
        self.0.set_state(name, state, uuid)?;
        Ok(Vec::from_iter(self.0.update_instances()))
    }

    /// The zonepath's marker, if that is this zone's.
    fn own_marker(&self, zonepath: &Zonepath, zone: &Zone) -> Result<Option<Marker>> {
        let marker = self.0.marker(zonepath)?;
        Ok(marker.filter(|it| Some(&it.uuid) == zone.uuid.as_ref()))
    }

    fn brand(&self, zone: &Zone) -> Result<&dyn Brand> {
        self.0.brand(&zone.config)
    }

    fn zonepath(&self, zone: &Zone) -> Zonepath {
        Zonepath::of(self.0.root(), zone)
    }

    /// The zone, held inactive for as long as the lock is. What a killed `zoneadmd` left is cleared first.
    fn lock_inactive(&self, name: &ZoneName, verb: &'static str) -> Result<(H::Guard, Zone)> {
        loop {
            let lock = self.0.lock(Lock::Zone(name))?;
            let status = self.0.status(name)?;
            match status.state {
                _ if status.record.is_none() => return Ok((lock, status.zone)),
                LifecycleState::Installed | LifecycleState::Down => drop(lock),
                _ if verb == "install" => return Err(WrongState::AlreadyInstalled.into()),
                state => return Err(WrongState::InvalidOperation { verb, state }.into()),
            }
            self.0.clean_up(name)?;
        }
    }

    fn lock_configured(&self, name: &ZoneName) -> Result<(H::Guard, Zone)> {
        let (lock, zone) = self.lock_inactive(name, "install")?;
        match zone.state {
            ZoneState::Configured => Ok((lock, zone)),
            ZoneState::Incomplete => Err(WrongState::Incomplete.into()),
            ZoneState::Installed => Err(WrongState::AlreadyInstalled.into()),
        }
    }

    fn lock_installed(&self, name: &ZoneName, verb: &'static str) -> Result<(H::Guard, Zone)> {
        let (lock, zone) = self.lock_inactive(name, verb)?;
        match zone.state {
            ZoneState::Installed => Ok((lock, zone)),
            _ => Err(WrongState::NotInstalled { verb }.into()),
        }
    }
}

/// `config` without what must not be shared with the zone that it was made from.
fn without_identity(config: &Config, original: &Config) -> Result<Config> {
    let mut editor = Editor::new(config.clone());
    let clear = |name: &str| Edit::Set(name.into(), Vec::new());
    let mut edits = Vec::from_iter(
        config
            .agrees_on(original, "hostid")
            .then(|| clear("hostid")),
    );
    for anet in config.global().all("anet") {
        let mac = anet.text("auto-mac-address");
        if mac.is_some()
            && original
                .global()
                .all("anet")
                .any(|it| it.text("auto-mac-address") == mac)
        {
            let select = Edit::Select("anet".into(), Selector::Identifier(anet.identifier()));
            edits.extend([select, clear("auto-mac-address"), Edit::End]);
        }
    }
    if config.has_secret() && config.agrees_on(original, "keysource") {
        edits.push(Edit::Remove("keysource".into(), Selector::ALL));
    }
    edits.iter().try_for_each(|edit| editor.apply(edit))?;
    Ok(editor.config().clone())
}
