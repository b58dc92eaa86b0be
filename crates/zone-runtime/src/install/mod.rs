//! Making, copying, moving and removing a zone's files.
//!
//! A zone is marked incomplete before its files are touched, and installed only once they are on disk.
//! Only a zonepath that carries our [`Marker`] ever has anything removed from it.

mod archive;
mod compression;
mod image;
mod oci;
mod populate;
mod sparse;
mod tally;
mod zonepath;

use std::fs::{self, File};

use sundog_linux::Tree;
use zone_config::{Edit, Editor, Zone, ZoneName, ZoneState};

pub(crate) use self::populate::{clone, install};
use self::tally::Tally;
use self::zonepath::Marker;
pub(crate) use self::zonepath::{EntryPoint, Zonepath};
use crate::daemon::Request;
use crate::error::{cannot, refuse};
use crate::plan::Brand;
use crate::{LifecycleState, Result, VerifyFinding, ZoneManager, services, status};

type Notices = Result<Vec<String>>;
type Progress<'a> = &'a mut dyn FnMut(&str);

pub(crate) fn uninstall(zones: &ZoneManager, name: &ZoneName) -> Notices {
    let (_lock, zone) = inactive(zones, name, "uninstall")?;
    if zone.state == ZoneState::Configured {
        refuse!("is already in state 'configured'.");
    }
    zones
        .store
        .mark(name, ZoneState::Incomplete, zone.uuid.as_deref())?;
    let zonepath = Zonepath::of(zones, &zone);
    let is_ours = zonepath
        .marker()?
        .is_some_and(|marker| Some(marker.uuid) == zone.uuid);
    if is_ours || zonepath.check_empty().is_ok() {
        zonepath.clear()?;
    }
    conclude(zones, name, ZoneState::Configured, None)
}

pub(crate) fn mark_incomplete(zones: &ZoneManager, name: &ZoneName) -> Notices {
    let (_lock, zone) = inactive(zones, name, "mark")?;
    conclude(zones, name, ZoneState::Incomplete, zone.uuid.as_deref())
}

pub(crate) fn detach(zones: &ZoneManager, name: &ZoneName) -> Notices {
    let (_lock, zone) = installed(zones, name, "detach")?;
    Zonepath::of(zones, &zone).leave(&zone.config)?;
    conclude(zones, name, ZoneState::Configured, None)
}

pub(crate) fn attach(zones: &ZoneManager, name: &ZoneName, force: bool) -> Notices {
    let (_lock, zone) = uninstalled(zones, name)?;
    let zonepath = Zonepath::of(zones, &zone);
    zonepath.check(zones, name)?;
    if !fs::symlink_metadata(zonepath.root()).is_ok_and(|root| root.is_dir()) {
        refuse!("{} holds no zone's root.", zonepath.path().display());
    }
    let mut marker = Marker::new(&zone, new_uuid()?);
    let is_lx = Brand::of(&zone.config)? == Brand::Lx;
    let old = zonepath.marker()?;
    let former_name = old.as_ref().and_then(|old| old.name.clone());
    match old {
        Some(old) if force || (old.brand == "lx") == is_lx => marker.entry = old.entry,
        Some(old) => refuse!(
            "the files are of the brand {}; use -F to attach them anyway.",
            old.brand
        ),
        None if force => {}
        None => refuse!(
            "{} was not detached from a zone; use -F to attach it anyway.",
            zonepath.path().display()
        ),
    }
    if let Some(former) = former_name {
        sparse::rename(&Tree::open(&zonepath.root())?, &former, name)?;
    }
    zonepath.mark(&marker)?;
    let notices = conclude(zones, name, ZoneState::Installed, Some(&marker.uuid))?;
    zonepath.forget_detachment().map(|()| notices)
}

/// Sets `zonename` or `zonepath`, and moves the files to wherever that makes the zonepath.
pub(crate) fn relocate(
    zones: &ZoneManager,
    name: &ZoneName,
    property: &str,
    value: &str,
    progress: Progress<'_>,
) -> Notices {
    let (_lock, zone) = match property {
        "zonepath" => installed(zones, name, "move")?,
        _ => inactive(zones, name, "rename")?,
    };
    let mut editor = Editor::new(zone.config.clone());
    editor.apply(&Edit::Set(property.into(), vec![value.into()]))?;
    editor.config().verify()?;
    let mut moved = zone.clone();
    moved.config = editor.config().clone();
    moved.name = moved.config.name().unwrap_or_default().parse()?;
    if moved.name.is_global() || moved.name != *name && zones.store.load(&moved.name)?.is_some() {
        return Err(zone_config::Error::NameInUse(moved.name).into());
    }
    let (from, to) = (Zonepath::of(zones, &zone), Zonepath::of(zones, &moved));
    let has_files = zone.state == ZoneState::Installed;
    let must_move = has_files && from.path() != to.path();
    match zone.state {
        ZoneState::Incomplete => refuse!("zone is incomplete; uninstall required."),
        _ if must_move => to
            .check(zones, name)
            .and_then(|()| from.transfer(&to, &zone, &mut Tally::new(progress)))?,
        _ => {}
    }
    zones.store.replace(&zone, &moved.config)?;
    if must_move {
        from.clear()?;
    }
    if has_files {
        sparse::rename(&Tree::open(&to.root())?, name, &moved.name)?;
        if let Some(mut marker) = to.marker()? {
            marker.name = Some(moved.name);
            to.mark(&marker)?;
        }
    }
    Ok(Vec::from_iter(services::publish(zones)))
}

/// What is wrong with the zone's zonepath.
pub(crate) fn zonepath_findings(zones: &ZoneManager, zone: &Zone) -> Vec<VerifyFinding> {
    let zonepath = Zonepath::of(zones, zone);
    let checked = zonepath.check(zones, &zone.name).and_then(|()| {
        if zone.state == ZoneState::Installed && fs::exists(zonepath.root()).is_ok_and(|it| !it) {
            refuse!("{} does not exist.", zonepath.root().display());
        }
        Ok(())
    });
    Vec::from_iter(
        checked
            .err()
            .map(|error| VerifyFinding::refused("zonepath", error)),
    )
}

fn conclude(zones: &ZoneManager, name: &ZoneName, state: ZoneState, uuid: Option<&str>) -> Notices {
    zones.store.mark(name, state, uuid)?;
    Ok(Vec::from_iter(services::publish(zones)))
}

/// The zone, held inactive for as long as the lock is. What a killed `zoneadmd` left is cleared first.
fn inactive(zones: &ZoneManager, name: &ZoneName, verb: &str) -> Result<(File, Zone)> {
    loop {
        let lock = status::lock_zone(&zones.root, name)?;
        let status = zones.status(name)?;
        match status.state {
            _ if status.record.is_none() => return Ok((lock, status.zone)),
            LifecycleState::Installed | LifecycleState::Down => drop(lock),
            _ if verb == "install" => refuse!("is already installed."),
            state => refuse!("{verb} operation is invalid for {state} zones."),
        }
        zones.tell(name, &Request::Settle)?;
    }
}

fn uninstalled(zones: &ZoneManager, name: &ZoneName) -> Result<(File, Zone)> {
    let (lock, zone) = inactive(zones, name, "install")?;
    match zone.state {
        ZoneState::Configured => Ok((lock, zone)),
        ZoneState::Incomplete => refuse!("zone is incomplete; uninstall required."),
        ZoneState::Installed => refuse!("is already installed."),
    }
}

fn installed(zones: &ZoneManager, name: &ZoneName, verb: &str) -> Result<(File, Zone)> {
    let (lock, zone) = inactive(zones, name, verb)?;
    if zone.state != ZoneState::Installed {
        refuse!("must be installed before {verb}.");
    }
    Ok((lock, zone))
}

fn new_uuid() -> Result<String> {
    let uuid = fs::read_to_string("/proc/sys/kernel/random/uuid").map_err(cannot("make a UUID"))?;
    Ok(uuid.trim().to_owned())
}
