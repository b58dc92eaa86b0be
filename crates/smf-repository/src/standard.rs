//! Keeping the lower layers in step with the files in the standard locations.
//!
//! A file is read only if it, or one that it includes, no longer has the stamp that it had when it
//! was imported. A file that fails keeps what it supplied before, and is tried again next time.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use smf_bundle::{Bundle, BundleKind, Loaded};
use smf_model::{Entity, Layer, Time};

use crate::change::Report;
use crate::config::{Origin, Source};
use crate::draft::Draft;
use crate::error::{Error, Result};
use crate::files::bundle_files;
use crate::location::LOCATIONS;

/// A file as it was when it was imported.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileRecord {
    /// Its own, then those of the files that it included. There are none if it must be read again.
    stamps: Vec<Stamp>,
    /// The entities that have it as a source.
    entities: Vec<Entity>,
}

/// Any write changes the change time, which unlike the modification time cannot be set back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Stamp {
    path: String,
    inode: u64,
    size: u64,
    changed: i128,
}

impl Stamp {
    fn new(path: &Path, file: &Metadata) -> Stamp {
        Stamp {
            path: path.to_string_lossy().into_owned(),
            inode: file.ino(),
            size: file.size(),
            changed: i128::from(file.ctime()) * 1_000_000_000 + i128::from(file.ctime_nsec()),
        }
    }

    fn of(path: &Path) -> Option<Stamp> {
        Some(Stamp::new(path, &path.metadata().ok()?))
    }

    /// Whether a write after `read` is sure to show: file times move in ticks, or whole seconds.
    fn is_settled(&self, read: Time) -> bool {
        let tick = match self.changed % 1_000_000_000 {
            0 => 2_000_000_000,
            _ => 20_000_000,
        };
        self.changed + tick < read.as_nanos()
    }
}

impl FileRecord {
    fn is_current(&self, path: &Path, file: &Metadata) -> bool {
        self.stamps.split_first().is_some_and(|(own, included)| {
            *own == Stamp::new(path, file)
                && (included.iter()).all(|it| Stamp::of(it.path.as_ref()).as_ref() == Some(it))
        })
    }
}

fn origin_of(name: &str) -> Origin {
    let holder = LOCATIONS
        .iter()
        .find(|(location, _)| Path::new(name).starts_with(location));
    Origin {
        layer: holder.map_or(Layer::Manifest, |(_, layer)| *layer),
        file: Some(name.into()),
    }
}

/// One pass over the standard locations.
struct Scan<'s, 'd> {
    draft: &'s mut Draft<'d>,
    /// The files that were imported before, and have not been met yet.
    known: BTreeMap<String, FileRecord>,
    /// What the caller asked about. Faults elsewhere are left for manifest-import to report.
    named: &'s [String],
    strict: bool,
    /// What has been imported, and is yet to be checked.
    unchecked: Vec<Bundle>,
    /// The files in the directories that were named which had not been imported before.
    arrived: Vec<String>,
    report: Report,
}

impl<'d> Draft<'d> {
    fn scan<'s>(&'s mut self, named: &'s [String], strict: bool) -> Result<Scan<'s, 'd>> {
        let stored = self
            .store
            .database
            .as_ref()
            .map(|database| database.files());
        let mut known = stored.transpose()?.unwrap_or_default();
        for (name, record) in &self.staged.files {
            match record {
                Some(record) => known.insert(name.clone(), record.clone()),
                None => known.remove(name),
            };
        }
        Ok(Scan {
            draft: self,
            known,
            named,
            strict,
            unchecked: Vec::new(),
            arrived: Vec::new(),
            report: Report::default(),
        })
    }

    /// Imports new and changed files, and withdraws those that are gone. A repository file that is
    /// not the root's own gets only what is `named`.
    pub(crate) fn import_standard(&mut self, named: &[String], strict: bool) -> Result<Report> {
        let location = self.store.location.clone();
        let mut scan = self.scan(named, strict)?;
        let asked = named
            .iter()
            .map(|name| (name.clone(), scan.known.get(name).cloned()));
        let asked: Vec<_> = asked.collect();
        let mut profiles = Vec::new();
        for (standard, _) in LOCATIONS {
            let directory = location.locate(standard);
            for (path, file) in bundle_files(&directory) {
                let rest = path.strip_prefix(&directory).unwrap_or(&path);
                let name: PathBuf = Path::new(standard).iter().chain(rest).collect();
                let name = name.to_string_lossy().into_owned();
                if location.is_system() || scan.is_named(&name) {
                    match scan.read(&name, &path, file) {
                        // A profile may need the types that a later manifest brings.
                        Some(it) if it.bundle.kind == BundleKind::Profile => {
                            profiles.push((name, it))
                        }
                        Some(loaded) => scan.import(&name, loaded)?,
                        None => {}
                    }
                }
            }
        }
        for (name, loaded) in profiles {
            scan.import(&name, loaded)?;
        }
        scan.withdraw_unmet(|scan, name| location.is_system() || scan.is_named(name))?;
        for bundle in &scan.unchecked {
            let faults = scan.draft.check(bundle, strict)?;
            scan.report.warnings.extend(faults);
        }
        // A directory is imported again and again, and a service in it may be meant to stay deleted.
        let arrived = std::mem::take(&mut scan.arrived).into_iter();
        for (name, old) in asked.into_iter().chain(arrived.map(|name| (name, None))) {
            let record = scan.draft.own.files.get(&name).cloned().unwrap_or(old);
            for entity in record.iter().flat_map(|it| &it.entities) {
                scan.report
                    .warnings
                    .extend(scan.draft.mask_warning(&name, entity)?);
            }
        }
        Ok(scan.report)
    }

    /// What to say if the file called `name` defines `entity` in vain.
    fn mask_warning(&mut self, name: &str, entity: &Entity) -> Result<Option<String>> {
        let own = self.composed(entity)?.own;
        let declares = own.source(&origin_of(name)).is_some_and(|it| it.declares);
        if !declares || own.exists() {
            return Ok(None);
        }
        Ok(own.masking_layer().map(|layer| match layer {
            Layer::Admin => format!(
                "warning: {entity} was deleted, and stays masked; \"svccfg -s {entity} delcust\" brings it back"
            ),
            _ => format!("warning: {entity} stays masked, since a file of the {layer} layer deletes it"),
        }))
    }

    /// Imports the built-in manifests from memory, as if from their files.
    pub(crate) fn import_base(&mut self) -> Result<()> {
        let root = self.store.location.root().clone();
        let mut scan = self.scan(&[], false)?;
        for (name, content) in smf_base::FILES
            .iter()
            .filter(|(name, _)| name.ends_with(".xml"))
        {
            let loaded = smf_bundle::parse(content.as_bytes(), &root.join(name), &root);
            let mut loaded = loaded.map_err(Error::refused)?;
            // What is on disk has not been read, and so earns no stamp.
            loaded.bundle.files.clear();
            scan.import(&format!("/{name}"), loaded)?;
        }
        self.take_import_snapshots(&BTreeSet::new()).map(drop)
    }
}

impl Scan<'_, '_> {
    fn is_named(&self, name: &str) -> bool {
        self.named
            .iter()
            .any(|named| Path::new(name).starts_with(named))
    }

    fn fail(&mut self, name: &str, fault: impl ToString) {
        // A directory that cannot be read stands for all the files that were in it.
        let within = self.known.range(name.to_owned()..).map(|(known, _)| known);
        let within = within.take_while(|known| known.starts_with(name));
        let kept: Vec<String> = within
            .filter(|it| Path::new(it).starts_with(name))
            .cloned()
            .collect();
        kept.iter().for_each(|known| drop(self.known.remove(known)));
        if self.is_named(name) || self.named.iter().any(|it| Path::new(it).starts_with(name)) {
            self.report.errors.push(fault.to_string());
        }
    }

    /// The bundle in a file that is new or has changed, or is to be checked strictly.
    fn read(&mut self, name: &str, path: &Path, file: std::io::Result<Metadata>) -> Option<Loaded> {
        let strict = self.strict && self.is_named(name);
        let loaded = match file {
            Err(error) => Err(Error::io("read", path, error)),
            Ok(file)
                if !strict
                    && self
                        .known
                        .get(name)
                        .is_some_and(|it| it.is_current(path, &file)) =>
            {
                self.known.remove(name);
                return None;
            }
            Ok(_) => smf_bundle::read(path, self.draft.store.location.root())
                .and_then(|loaded| if strict { loaded.strict() } else { Ok(loaded) })
                .map_err(Error::refused),
        };
        loaded.map_err(|error| self.fail(name, error)).ok()
    }

    fn import(&mut self, name: &str, loaded: Loaded) -> Result<()> {
        let Loaded { bundle, warnings } = loaded;
        let supplied = match self.draft.sources_of(&bundle, &origin_of(name)) {
            Err(Error::Refused(fault)) => {
                self.fail(name, fault);
                return Ok(());
            }
            supplied => supplied?,
        };
        let settled = |path: &PathBuf| Stamp::of(path).filter(|it| it.is_settled(self.draft.now));
        let stamps: Option<Vec<Stamp>> = bundle.files.iter().map(settled).collect();
        let record = FileRecord {
            stamps: stamps.filter(|_| !supplied.partial).unwrap_or_default(),
            entities: supplied.sources.keys().cloned().collect(),
        };
        let old = self.known.remove(name);
        let dropped = old.iter().flat_map(|it| &it.entities);
        self.withdraw(
            name,
            dropped.filter(|it| !supplied.sources.contains_key(it)),
        )?;
        for (entity, source) in supplied.sources {
            self.draft.config_mut(&entity)?.supply(source);
        }
        if old.as_ref() != Some(&record) {
            self.draft.own.files.insert(name.to_owned(), Some(record));
        }
        self.report.files += 1;
        if self.is_named(name) {
            if old.is_none() && !self.named.iter().any(|it| it == name) {
                self.arrived.push(name.to_owned());
            }
            self.report
                .warnings
                .extend(warnings.iter().map(ToString::to_string));
            self.report.warnings.extend(supplied.warnings);
            if self.strict || self.draft.needs_check(&bundle) {
                self.unchecked.push(bundle);
            }
        }
        Ok(())
    }

    fn withdraw<'e>(
        &mut self,
        name: &str,
        entities: impl Iterator<Item = &'e Entity>,
    ) -> Result<()> {
        for entity in entities {
            let nothing = Source::new(origin_of(name), self.draft.now);
            self.draft.config_mut(entity)?.supply(nothing);
        }
        Ok(())
    }

    fn withdraw_unmet(&mut self, sought: impl Fn(&Self, &str) -> bool) -> Result<()> {
        for (name, record) in std::mem::take(&mut self.known) {
            if sought(self, &name) {
                self.withdraw(&name, record.entities.iter())?;
                self.draft.own.files.insert(name, None);
                self.report.files += 1;
            }
        }
        Ok(())
    }
}
