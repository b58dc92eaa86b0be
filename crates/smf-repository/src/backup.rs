//! Copies of a root's repository, and putting one back.
//!
//! A backup is the file itself, copied between commits by whoever holds the lock. It lies beside
//! the repository as `repository-REASON-NUMBER`; the numbers rise across reasons and owe nothing to
//! the clock. Only a file that passes every check is copied, so damage never displaces a good copy.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use smf_model::Time;

use crate::database::Database;
use crate::error::{Error, Result};
use crate::files::{FileVersion, create_private, install};
use crate::location::{Location, Mode};
use crate::setup::create;
use crate::store::Store;

/// How many backups are kept for each reason.
const GENERATIONS: usize = 4;
/// What stands for no backup, but a repository that is made anew.
const SEED: &str = "seed";

pub(crate) const BOOT: &str = "boot";
pub(crate) const IMPORT: &str = "manifest_import";

/// A copy of the repository.
#[derive(Debug)]
pub struct Backup {
    /// Its name, such as `boot-12`.
    pub name: String,
    path: PathBuf,
    number: u64,
}

/// What a restoration did.
#[derive(Debug)]
pub struct Restoration {
    /// The name of the backup that was used.
    pub source: String,
    /// Where the repository that it replaced now is, if there was one.
    pub replaced: Option<PathBuf>,
}

impl Backup {
    fn at(path: PathBuf) -> Option<Backup> {
        let name = path.file_name()?.to_str()?.strip_prefix("repository-")?;
        let (reason, number) = name.split_once('-')?;
        let (name, number) = (name.to_owned(), number.parse().ok()?);
        let known = [BOOT, IMPORT].contains(&reason);
        known.then_some(Backup { name, path, number })
    }

    /// When the last change that it holds was made, if it is sound; otherwise what is wrong.
    pub fn check(&self) -> Result<Time> {
        Database::open(&self.path)?.check()?;
        let file = (self.path.metadata()).map_err(|error| Error::io("read", &self.path, error))?;
        Ok(Time::from_nanos(i128::from(file.mtime()) * 1_000_000_000))
    }
}

impl Location {
    /// The backups of a root's repository, newest first.
    pub fn backups(&self) -> Result<Vec<Backup>> {
        if !self.is_system() {
            return Err(Error::refused("Only a root's own repository has backups."));
        }
        let directory = self.database().with_file_name("");
        let mut backups: Vec<Backup> = match fs::read_dir(&directory) {
            Ok(entries) => (entries.filter_map(|it| Backup::at(it.ok()?.path()))).collect(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            Err(error) => return Err(Error::io("read", &directory, error)),
        };
        backups.sort_by_key(|backup| std::cmp::Reverse(backup.number));
        Ok(backups)
    }

    /// Replaces the repository with the backup of this name, with the newest sound one, or for
    /// `seed` with a new one. What it replaces is kept. Fails with [`Error::Busy`] rather than wait.
    pub fn restore(&self, name: Option<&str>) -> Result<Restoration> {
        self.backups()?;
        let _lock = self.lock(Mode::Write)?;
        let backup = match name {
            Some(SEED) => None,
            _ => Some(choose(self.backups()?, name)?),
        };
        let path = self.database();
        let failed = |error| Error::io("replace", &path, error);
        let copy = backup.as_ref().map(|it| copy_of(&it.path));
        let copy = copy.transpose().map_err(failed)?;
        let replaced = set_aside(&path).map_err(failed)?;
        match copy {
            Some(copy) => install(&copy, &path).map_err(failed)?,
            None => create(self, &path)?,
        }
        let source = backup.map_or(SEED.to_owned(), |backup| backup.name);
        Ok(Restoration { source, replaced })
    }
}

fn choose(backups: Vec<Backup>, name: Option<&str>) -> Result<Backup> {
    let mut backups = backups.into_iter();
    let Some(name) = name else {
        return backups.find(|it| it.check().is_ok()).ok_or_else(|| {
            Error::refused(format!(
                "There is no sound backup; \"{SEED}\" makes a repository with no customizations."
            ))
        });
    };
    let backup = backups.find(|it| it.name == name);
    let backup = backup.ok_or_else(|| Error::refused(format!("No such backup \"{name}\".")))?;
    backup.check().map(|_| backup)
}

/// Gives the repository a second name that is free, and moves its journal there: SQLite would play
/// that into whatever file came next.
fn set_aside(path: &Path) -> io::Result<Option<PathBuf>> {
    let name = |number: u32| path.with_file_name(format!("repository-replaced-{number}"));
    let mut number = 1;
    while name(number).exists() {
        number += 1;
    }
    let (aside, present) = (name(number), path.exists());
    if present {
        fs::hard_link(path, &aside).or_else(|_| fs::copy(path, &aside).map(drop))?;
    }
    let journal = path.with_extension("db-journal");
    if journal.exists() {
        fs::rename(journal, format!("{}-journal", aside.display()))?;
    }
    Ok(present.then_some(aside))
}

/// Copies a file durably, with its time, to a name that the next copy reuses.
fn copy_of(original: &Path) -> io::Result<PathBuf> {
    let path = original.with_file_name("repository.copy");
    let write = || {
        let (mut original, mut copy) = (File::open(original)?, create_private(&path)?);
        io::copy(&mut original, &mut copy)?;
        copy.set_modified(original.metadata()?.modified()?)?;
        copy.sync_all()
    };
    write().inspect_err(|_| drop(fs::remove_file(&path)))?;
    Ok(path)
}

impl Store {
    /// Copies a root's repository, unless the newest backup is the same. Damage is an error; the
    /// result is a warning if the copy could not be written, since that should stop nothing.
    pub(crate) fn back_up(&self, reason: &str) -> Result<Option<String>> {
        match self.try_back_up(reason) {
            Err(error @ Error::Io { .. }) => Ok(Some(format!("no backup was made: {error}"))),
            outcome => outcome.map(|()| None),
        }
    }

    fn try_back_up(&self, reason: &str) -> Result<()> {
        let Some(database) = self.database.as_ref().filter(|_| self.location.is_system()) else {
            return Ok(());
        };
        let (path, backups) = (self.location.database(), self.location.backups()?);
        let newest = backups.first();
        if newest.is_some_and(|it| FileVersion::of(&it.path) == FileVersion::of(&path)) {
            return Ok(());
        }
        database.check_untouched()?;
        database.check()?;
        let number = newest.map_or(1, |it| it.number.saturating_add(1));
        let target = path.with_file_name(format!("repository-{reason}-{number}"));
        let written = copy_of(&path).and_then(|copy| install(&copy, &target));
        written.map_err(|error| Error::io("write", &target, error))?;
        let older = backups.iter().filter(|it| it.name.starts_with(reason));
        // One that will not go is tried again next time.
        (older.skip(GENERATIONS - 1)).for_each(|it| drop(fs::remove_file(&it.path)));
        Ok(())
    }
}
