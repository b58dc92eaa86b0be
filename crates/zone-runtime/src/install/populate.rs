//! Giving a configured zone its files: afresh, from an image, or from another zone.

use std::path::Path;

use smf_bundle::BundleKind;
use sundog_linux::{Tree, merely_as};
use zone_config::{Config, Edit, Editor, Selector, Zone, ZoneName, ZoneState};

use super::image::Image;
use super::{
    Marker, Notices, Progress, Tally, Zonepath, conclude, installed, new_uuid, sparse, uninstalled,
};
use crate::error::refuse;
use crate::plan::{Brand, Plan};
use crate::{Profile, Result, ZoneManager};

const NOBODY: u32 = 65534;
const PROFILES: &str = "etc/svc/profile/sysconfig";

pub(crate) fn install(
    zones: &ZoneManager,
    name: &ZoneName,
    source: Option<&Path>,
    profiles: &[Profile],
    progress: Progress<'_>,
) -> Notices {
    let (_lock, zone) = uninstalled(zones, name)?;
    let plan = Plan::of(&zone, &zone.config)?;
    let image = match (plan.brand, source) {
        (Brand::Sparse, None) => None,
        (Brand::Sparse, Some(_)) => refuse!("only an lx zone is installed from an image"),
        (Brand::Lx, None) => refuse!(
            "an lx zone needs a directory, tar archive or OCI image layout: install -s PATH"
        ),
        (Brand::Lx, Some(source)) => Some(Image::open(source)?),
    };
    if source
        .and_then(|it| it.canonicalize().ok())
        .is_some_and(|it| Zonepath::of(zones, &zone).path().starts_with(it))
    {
        refuse!("the zonepath is inside the directory that is to be copied");
    }
    populate(zones, &zone, profiles, |root, marker| match image {
        Some(image) => image.unpack(root, marker, &mut Tally::new(progress)),
        None => sparse::create(
            root,
            &Zonepath::of(zones, &zone).root(),
            name,
            &mut Tally::new(progress),
        ),
    })
}

pub(crate) fn clone(
    zones: &ZoneManager,
    name: &ZoneName,
    source: &ZoneName,
    profiles: &[Profile],
    progress: Progress<'_>,
) -> Notices {
    zones.check_zone(source, "clone")?;
    if source == name {
        refuse!("a zone cannot be cloned from itself.");
    }
    // Checked before any lock is held, so that two zones cloned from each other do not both wait.
    let (lock, _) = uninstalled(zones, name)?;
    drop(lock);
    let (_source_lock, original) =
        installed(zones, source, "clone").map_err(|error| error.about(source))?;
    let (_lock, zone) = uninstalled(zones, name)?;
    if Plan::of(&zone, &zone.config)?.brand != Brand::of(&original.config)? {
        refuse!("zone '{source}' is of another brand.");
    }
    let from = Zonepath::of(zones, &original);
    let zone = zones
        .store
        .replace(&zone, &distinct(&zone.config, &original.config)?)?;
    populate(zones, &zone, profiles, |root, marker| {
        marker.entry = from.marker()?.and_then(|it| it.entry);
        Tally::new(progress).copy(&Tree::open(&from.root())?, root)?;
        if !profiles.is_empty() {
            root.remove(PROFILES)?;
        }
        Ok(sparse::forget_identity(root).and_then(|()| sparse::rename(root, source, name))?)
    })
}

/// `config` without what must not be shared with the zone that it was made from.
fn distinct(config: &Config, original: &Config) -> Result<Config> {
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

/// Takes a zone from configured to installed, by way of `fill`.
fn populate(
    zones: &ZoneManager,
    zone: &Zone,
    profiles: &[Profile],
    fill: impl FnOnce(&Tree, &mut Marker) -> Result<()>,
) -> Notices {
    check_profiles(zones, zone, profiles)?;
    let zonepath = Zonepath::of(zones, zone);
    zonepath.check(zones, &zone.name)?;
    zonepath.check_empty()?;
    let mut marker = Marker::new(zone, new_uuid()?);
    zones
        .store
        .mark(&zone.name, ZoneState::Incomplete, Some(&marker.uuid))?;
    let filled = zonepath.claim(&marker).and_then(|root| {
        fill(&root, &mut marker)?;
        for Profile { name, contents } in profiles {
            let name = name.strip_suffix(".xml").unwrap_or(name).replace('/', "_");
            root.write(format!("{PROFILES}/{name}.xml"), contents, 0o600)?;
        }
        root.flush()?;
        zonepath.mark(&marker)
    });
    if let Err(error) = filled {
        // What cannot be cleared away now leaves the zone incomplete, for `uninstall`.
        if zonepath.clear().is_ok() {
            zones.store.mark(&zone.name, ZoneState::Configured, None)?;
        }
        return Err(error);
    }
    conclude(zones, &zone.name, ZoneState::Installed, Some(&marker.uuid))
}

fn check_profiles(zones: &ZoneManager, zone: &Zone, profiles: &[Profile]) -> Result<()> {
    for Profile { name, contents } in profiles {
        if Brand::of(&zone.config)? != Brand::Sparse {
            refuse!("an lx zone has no restarter to apply {name}");
        }
        // An include names the host's files now, and would name the zone's later.
        let parse = || Ok(smf_bundle::parse(contents, name.as_ref(), &zones.root));
        match merely_as(NOBODY, parse)? {
            Ok(loaded) if loaded.bundle.files.len() > 1 => {
                refuse!("{name}: a zone's profile cannot include other files")
            }
            Ok(loaded) if loaded.bundle.kind == BundleKind::Profile => {}
            Ok(_) => refuse!("{name} is not a profile"),
            Err(error) => refuse!("{error}"),
        }
    }
    Ok(())
}
