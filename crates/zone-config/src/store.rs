//! The zones under `etc/zones`, a file each.
//!
//! Files are replaced atomically, so readers take no lock. Writers take one lock for the directory.
//! A change that touches several files (a new name, or authorizations in `etc/user_attr`) is first
//! written whole to a journal; if its writer dies, the next user of the store finishes it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::{Access, AtFlags, CWD};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sundog_root::Root;
use user_attr::UserAttr;

use crate::record::{Record, VERSION};
use crate::{Config, Error, Zone, ZoneName, ZoneState};

const LOCK: &str = ".lock";
const JOURNAL: &str = ".journal";
const EXTENSION: &str = ".json";

/// The zone configurations of one root.
#[derive(Clone, Debug)]
pub struct Store {
    root: Root,
}

/// One change to the store. Applying it twice is the same as applying it once.
#[derive(Serialize, Deserialize)]
struct Change {
    version: u32,
    write: Option<(ZoneName, Record)>,
    remove: Option<ZoneName>,
    /// Pairs of user and authorization.
    grant: Vec<(String, String)>,
    revoke: Vec<(String, String)>,
}

impl Store {
    /// The store under `root`. Nothing is made until something is committed.
    pub fn new(root: &Root) -> Store {
        Store { root: root.clone() }
    }

    pub(crate) fn root(&self) -> &Root {
        &self.root
    }

    /// The zone called `name`, if it has been committed.
    pub fn load(&self, name: &ZoneName) -> Result<Option<Zone>, Error> {
        self.settle()?;
        self.read(name)
    }

    /// Every zone but the global one, oldest first. A file that cannot be read hides no other.
    pub fn zones(&self) -> Result<Vec<Result<Zone, Error>>, Error> {
        self.settle()?;
        let directory = self.directory();
        let entries = match fs::read_dir(&directory) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.and_then(Iterator::collect::<io::Result<Vec<_>>>),
        };
        let name = |entry: &fs::DirEntry| -> Option<ZoneName> {
            entry
                .file_name()
                .to_str()?
                .strip_suffix(EXTENSION)?
                .parse()
                .ok()
        };
        let entries = entries.map_err(Error::io("list", directory))?;
        let names = entries.iter().filter_map(name).filter(|it| !it.is_global());
        let mut zones = Vec::from_iter(names.filter_map(|name| self.read(&name).transpose()));
        zones.sort_by_cached_key(|zone| zone.as_ref().ok().map(|it| (it.created, it.name.clone())));
        Ok(zones)
    }

    /// Records how far a zone has been installed. Sessions that are editing it can still commit,
    /// unless they changed what installation fixes.
    pub fn mark(&self, name: &ZoneName, state: ZoneState, uuid: Option<&str>) -> Result<(), Error> {
        let _lock = self.lock()?;
        let mut zone = self.read_existing(name)?;
        (zone.state, zone.uuid) = (state, uuid.map(str::to_owned));
        self.write(&zone)
    }

    /// Stores `config` in place of `zone`'s, even if that changes what installation fixes. Moving the
    /// zone's files to match is the caller's business.
    pub fn replace(&self, zone: &Zone, config: &Config) -> Result<Zone, Error> {
        self.exchange(&zone.name, Some(&zone.config), config, &[])
    }

    /// Stores `config` as the zone `name`, under the name that it has itself, provided that the store
    /// still holds `base` there.
    pub(crate) fn commit(
        &self,
        name: &ZoneName,
        base: Option<&Config>,
        config: &Config,
    ) -> Result<Zone, Error> {
        self.exchange(name, base, config, &Zone::FIXED)
    }

    fn exchange(
        &self,
        name: &ZoneName,
        base: Option<&Config>,
        config: &Config,
        fixed: &[&str],
    ) -> Result<Zone, Error> {
        let new_name: ZoneName = config.name().ok_or(Error::Nameless)?.parse()?;
        let _lock = self.lock()?;
        let old = self.read(name)?;
        if old.as_ref().map(|old| &old.config) != base {
            return Err(Error::Stale(name.clone()));
        }
        if new_name != *name && self.exists(&new_name) {
            return Err(Error::NameInUse(new_name));
        }
        let mut new = Zone::new(new_name, config.clone());
        if let Some(old) = &old {
            (fixed.iter()).try_for_each(|property| old.check_fixed(config, property))?;
            (new.state, new.uuid, new.created) = (old.state, old.uuid.clone(), old.created);
        }
        self.perform(&Change::between(old.as_ref(), Some(&new)))?;
        Ok(new)
    }

    /// Forgets `zone`, provided that it is still in the state in which it was read.
    pub(crate) fn delete(&self, zone: &Zone) -> Result<(), Error> {
        let _lock = self.lock()?;
        let stored = self.read_existing(&zone.name)?;
        if stored.state != zone.state {
            return Err(Error::Stale(zone.name.clone()));
        }
        self.perform(&Change::between(Some(&stored), None))
    }

    pub(crate) fn exists(&self, name: &ZoneName) -> bool {
        self.path(name).exists()
    }

    /// The directory that keeps the caller from changing the store, if one does.
    pub fn unwritable(&self) -> Option<PathBuf> {
        let directory = self.directory();
        let nearest = directory.ancestors().find(|path| path.exists())?;
        let refused =
            rustix::fs::accessat(CWD, nearest, Access::WRITE_OK, AtFlags::EACCESS).is_err();
        refused.then(|| nearest.to_owned())
    }

    /// Whether the root's or the host's password file has an account called `user`.
    pub(crate) fn knows_user(&self, user: &str) -> bool {
        let entry = format!("{user}:");
        let files = [self.root.join("etc/passwd"), "/etc/passwd".into()];
        files
            .iter()
            .filter_map(|path| fs::read(path).ok())
            .any(|text| {
                let mut lines = text.split(|byte| *byte == b'\n');
                lines.any(|line| line.starts_with(entry.as_bytes()))
            })
    }

    pub(crate) fn directory(&self) -> PathBuf {
        self.root.zone_configurations()
    }

    fn path(&self, name: &ZoneName) -> PathBuf {
        self.directory().join(format!("{name}{EXTENSION}"))
    }

    fn read(&self, name: &ZoneName) -> Result<Option<Zone>, Error> {
        let path = self.path(name);
        let zone = read_json::<Record>(&path)?.map(|record| record.to_zone(name));
        zone.transpose().map_err(|why| bad_file(&path, why))
    }

    fn read_existing(&self, name: &ZoneName) -> Result<Zone, Error> {
        let absent = || Error::NoSuchZone(name.to_string());
        self.read(name)?.ok_or_else(absent)
    }

    fn write(&self, zone: &Zone) -> Result<(), Error> {
        let mode = if zone.config.has_secret() {
            0o600
        } else {
            0o644
        };
        write_json(&self.path(&zone.name), &Record::of(zone), mode)
    }

    /// Takes the lock, and finishes what its last holder left.
    fn lock(&self) -> Result<File, Error> {
        let path = self.directory().join(LOCK);
        let lock = sundog_file::lock(&path).map_err(Error::io("lock", path))?;
        if let Some(change) = read_json::<Change>(&self.directory().join(JOURNAL))? {
            self.authorize(&change)?;
            self.replace_files(&change)?;
            self.drop_journal()?;
        }
        Ok(lock)
    }

    /// Has an unfinished change finished before it is read, if the caller is able to.
    fn settle(&self) -> Result<(), Error> {
        if self.directory().join(JOURNAL).exists() && self.unwritable().is_none() {
            self.lock()?;
        }
        Ok(())
    }

    fn perform(&self, change: &Change) -> Result<(), Error> {
        if !change.authorizes() && (change.write.is_none() || change.remove.is_none()) {
            return self.replace_files(change);
        }
        write_json(&self.directory().join(JOURNAL), change, 0o600)?;
        // Until the first step has succeeded, the change can simply be called off.
        let authorized = self.authorize(change);
        if authorized.is_ok() {
            self.replace_files(change)?;
        }
        self.drop_journal().and(authorized)
    }

    fn authorize(&self, change: &Change) -> Result<(), Error> {
        if !change.authorizes() {
            return Ok(());
        }
        Ok(UserAttr::update(&self.root.user_attr(), |file| {
            for (user, authorization) in &change.grant {
                file.grant(user, authorization);
            }
            file.revoke(|user, held| change.revoke.contains(&(user.into(), held.into())));
        })?)
    }

    fn replace_files(&self, change: &Change) -> Result<(), Error> {
        if let Some((name, record)) = &change.write {
            self.write(&record.to_zone(name)?)?;
        }
        (change.remove.iter()).try_for_each(|name| remove(&self.path(name)))
    }

    fn drop_journal(&self) -> Result<(), Error> {
        remove(&self.directory().join(JOURNAL))
    }
}

impl Change {
    fn between(old: Option<&Zone>, new: Option<&Zone>) -> Change {
        let (before, after) = (authorizations(old), authorizations(new));
        let only = |these: &[(String, String)], not: &[(String, String)]| {
            Vec::from_iter(these.iter().filter(|pair| !not.contains(pair)).cloned())
        };
        let old_name = old.map(|old| old.name.clone());
        Change {
            version: VERSION,
            write: new.map(|new| (new.name.clone(), Record::of(new))),
            remove: old_name.filter(|name| new.is_none_or(|new| new.name != *name)),
            grant: only(&after, &before),
            revoke: only(&before, &after),
        }
    }

    fn authorizes(&self) -> bool {
        !self.grant.is_empty() || !self.revoke.is_empty()
    }
}

/// What the zone's `admin` resources grant to whom.
fn authorizations(zone: Option<&Zone>) -> Vec<(String, String)> {
    let mut pairs = Vec::new();
    let Some(Zone { name, config, .. }) = zone else {
        return pairs;
    };
    for admin in config.global().all("admin") {
        let user = admin.text("user").unwrap_or_default();
        let pair = |right| (user.clone(), format!("solaris.zone.{right}/{name}"));
        pairs.extend(admin.texts("auths").into_iter().map(pair));
    }
    pairs
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Error> {
    #[derive(Deserialize)]
    struct Header {
        version: u32,
    }

    let bytes = match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(Error::io("read", path))?,
    };
    let damaged = |error| bad_file(path, format_args!("not a zone configuration: {error}"));
    let Header { version } = serde_json::from_slice(&bytes).map_err(damaged)?;
    if version > VERSION {
        let why = format!("written by a newer Sundog (format {version}; this one reads {VERSION})");
        return Err(bad_file(path, why));
    }
    serde_json::from_slice(&bytes).map(Some).map_err(damaged)
}

fn write_json(path: &Path, document: &impl Serialize, mode: u32) -> Result<(), Error> {
    let text = serde_json::to_string_pretty(document).map_err(io::Error::from);
    let written =
        text.and_then(|text| sundog_file::replace(path, (text + "\n").as_bytes(), Some(mode)));
    written.map_err(Error::io("write", path))
}

fn remove(path: &Path) -> Result<(), Error> {
    sundog_file::remove(path).map_err(Error::io("remove", path))
}

fn bad_file(path: &Path, why: impl ToString) -> Error {
    Error::BadFile {
        place: path.display().to_string(),
        why: why.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Edit, Editor};

    fn zone(name: &str) -> Zone {
        let mut editor = Editor::blank();
        let set = |name: &str, value: &str| Edit::Set(name.into(), vec![value.into()]);
        let admin = Edit::Add("admin".into());
        for edit in [
            set("zonename", name),
            admin,
            set("user", "root"),
            set("auths", "login"),
            Edit::End,
        ] {
            editor.apply(&edit).unwrap();
        }
        Zone::new(name.parse().unwrap(), editor.config().clone())
    }

    #[test]
    fn a_rename_cut_short_after_any_step_is_finished_by_the_next_reader() {
        for steps in 0..4 {
            let directory = tempfile::tempdir().unwrap();
            let root = Root::new(directory.path()).unwrap();
            let (store, old, new) = (Store::new(&root), zone("old"), zone("new"));
            store.commit(&old.name, None, &old.config).unwrap();

            let change = Change::between(Some(&old), Some(&new));
            write_json(&store.directory().join(JOURNAL), &change, 0o600).unwrap();
            let work: [&dyn Fn() -> Result<(), Error>; 3] =
                [&|| store.authorize(&change), &|| store.write(&new), &|| {
                    remove(&store.path(&old.name))
                }];
            work[..steps].iter().try_for_each(|step| step()).unwrap();

            let zones = store.zones().unwrap().into_iter();
            assert_eq!(
                Vec::from_iter(zones.map(|it| it.unwrap().config)),
                [new.config]
            );
            let granted = fs::read_to_string(root.user_attr()).unwrap();
            assert_eq!(granted, "root::::auths=solaris.zone.login/new\n");
            assert!(!store.directory().join(JOURNAL).exists());
        }
    }
}
