//! Opening a repository, and setting up a root from the files built into the binaries.

use std::fs;
use std::io;
use std::path::Path;

use crate::backup::IMPORT;
use crate::database::Database;
use crate::draft::{Changes, Draft};
use crate::error::{Error, Result};
use crate::files::{create_private, install, make_directory, make_parent};
use crate::location::{LOCATIONS, Location, Mode};
use crate::runtime::Runtime;
use crate::security::{Caller, Rights};
use crate::store::Store;

const RUNTIME_FILE: &str = "repository.runtime";
const BASE_NOTE: &str = "base";
const RELEASE: &str = env!("CARGO_PKG_VERSION");

impl Store {
    /// Takes the lock and opens the repository, loading none of its services.
    pub(crate) fn open(location: &Location, mode: Mode) -> Result<Store> {
        let lock = location.lock(mode)?;
        let database = open_database(location, mode)?;
        let mut store = Store::new(location, mode, database, lock);
        if location.is_system() {
            store.runtime = Runtime::load(location.root().volatile().join(RUNTIME_FILE))?;
            store.install_base()?;
        }
        Ok(store)
    }

    /// Brings the built-in files, and the services that they define, up to this release's. With no
    /// database, the services are only imagined.
    fn install_base(&mut self) -> Result<()> {
        if let Some(database) = &self.database {
            if self.mode == Mode::Read {
                return Ok(());
            }
            let installed = database.note(BASE_NOTE)?;
            if !is_outdated(installed.as_deref()) {
                return Ok(());
            }
            if installed.is_some() {
                self.back_up(IMPORT)?;
            }
            write_base(&self.location)?;
        }
        let rights = Rights::of(Caller::this_process(), self.location.root());
        let staged = Changes::default();
        let mut draft = Draft::new(self, &staged, &rights);
        draft.import_base()?;
        let mut changes = draft.finish(None)?;
        changes.notes.push((BASE_NOTE, base_edition()));
        self.commit(changes)
    }
}

fn open_database(location: &Location, mode: Mode) -> Result<Option<Database>> {
    let path = location.database();
    let absent = match path.metadata() {
        // A root's repository is never empty unless it has been truncated.
        Ok(file) => file.len() == 0 && !location.is_system(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => true,
        Err(error) => return Err(Error::io("open", &path, error)),
    };
    // A new one would be backed up in its turn, and in time displace them all.
    if absent && location.backups().is_ok_and(|backups| !backups.is_empty()) {
        return Err(Error::Missing(path.display().to_string()));
    }
    match (absent, mode) {
        (false, _) => {}
        (true, Mode::Read) => return Ok(None),
        (true, _) if location.is_system() => create(location, &path)?,
        (true, _) => drop(Database::create(&path)?),
    }
    Database::open(&path).map(Some)
}

/// Builds a root's repository under another name, so that none is ever seen half made.
pub(crate) fn create(location: &Location, path: &Path) -> Result<()> {
    let failed = |error| Error::io("create", path, error);
    let draft = path.with_extension("new");
    // SQLite would play a journal that another file left behind into this one.
    for journal in ["db-journal", "new-journal"] {
        let _ = fs::remove_file(path.with_extension(journal));
    }
    create_private(&draft).map_err(failed)?;
    Store::new(location, Mode::Write, Some(Database::create(&draft)?), None).install_base()?;
    install(&draft, path).map_err(failed)
}

/// The release, and a checksum of its built-in files.
fn base_edition() -> String {
    let mut checksum = crc32fast::Hasher::new();
    for (name, content) in smf_base::FILES {
        checksum.update(name.as_bytes());
        checksum.update(content.as_bytes());
    }
    format!("{RELEASE} {:08x}", checksum.finalize())
}

/// Whether the installed files differ from ours, and are not those of a later release.
fn is_outdated(installed: Option<&str>) -> bool {
    let release = |version: &str| -> Vec<u64> {
        let parts = version.split(['.', ' ', '-']).take(3);
        parts.map_while(|part| part.parse().ok()).collect()
    };
    installed.is_none_or(|it| it != base_edition() && release(it) <= release(RELEASE))
}

fn write_base(location: &Location) -> Result<()> {
    for (standard, layer) in LOCATIONS.iter().filter(|(name, _)| !name.ends_with(".xml")) {
        let mut path = location.locate(standard);
        if *layer == smf_model::Layer::Manifest {
            path.push("site");
        }
        make_directory(&path).map_err(|error| Error::io("create", &path, error))?;
    }
    for (name, content) in smf_base::FILES {
        let path = location.root().join(name);
        if !fs::read(&path).is_ok_and(|present| present == content.as_bytes()) {
            make_parent(&path)
                .and_then(|()| sundog_file::replace(&path, content.as_bytes(), Some(0o644)))
                .map_err(|error| Error::io("write", &path, error))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_newer_binary_replaces_the_built_in_files() {
        assert!(is_outdated(None));
        assert!(is_outdated(Some("0.0.9 00000000")));
        assert!(!is_outdated(Some(&base_edition())));
        assert!(!is_outdated(Some("999.0.0 00000000")));
    }
}
