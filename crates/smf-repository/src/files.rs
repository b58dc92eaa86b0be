//! Making the repository's own files, and finding bundles.

use std::collections::HashSet;
use std::fs::{self, DirBuilder, File, Metadata};
use std::io;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// What tells one state of a repository from another. SQLite's header counts the commits; the time
/// is for a count that has come round again after a restoration.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FileVersion {
    pub(crate) header: [u8; 100],
    size: u64,
    modified: SystemTime,
}

impl FileVersion {
    pub(crate) fn of(path: &Path) -> Option<FileVersion> {
        let (file, mut header) = (File::open(path).ok()?, [0; 100]);
        file.read_exact_at(&mut header, 0).ok()?;
        let metadata = file.metadata().ok()?;
        Some(FileVersion {
            header,
            size: metadata.len(),
            modified: metadata.modified().ok()?,
        })
    }
}

pub(crate) fn make_directory(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o755).create(path)
}

pub(crate) fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), make_directory)
}

pub(crate) fn open_private(path: &Path) -> io::Result<File> {
    File::options()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(path)
}

/// A new empty file, in place of any other, that only the owner of its directory may open.
pub(crate) fn create_private(path: &Path) -> io::Result<File> {
    make_parent(path)?;
    // If there is one and it cannot go, creating it says why.
    let _ = fs::remove_file(path);
    let file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)?;
    // What root does in a user's root must not lock that user out.
    if let Some(directory) = path
        .parent()
        .filter(|_| rustix::process::geteuid().is_root())
    {
        fchown(&file, Some(directory.metadata()?.uid()), None)?;
    }
    Ok(file)
}

/// Renames a finished file into place, durably.
pub(crate) fn install(finished: &Path, path: &Path) -> io::Result<()> {
    fs::rename(finished, path)?;
    File::open(path.with_file_name(""))?.sync_all()
}

pub(crate) fn is_xml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "xml")
}

/// The `.xml` files at or beneath `path`, in order of name, and what could not be examined. Hidden
/// files are passed over. Links are followed, but no directory is entered twice.
pub fn bundle_files(path: &Path) -> Vec<(PathBuf, io::Result<Metadata>)> {
    let mut found = Vec::new();
    let mut entered = HashSet::new();
    let mut pending = vec![path.to_owned()];
    while let Some(path) = pending.pop() {
        match path.metadata() {
            Ok(it) if it.is_dir() && entered.insert((it.dev(), it.ino())) => {
                match children(&path) {
                    Ok(children) => pending.extend(children.into_iter().rev()),
                    Err(error) => found.push((path, Err(error))),
                }
            }
            Ok(file) if file.is_file() && is_xml(&path) => found.push((path, Ok(file))),
            Err(error) if error.kind() != io::ErrorKind::NotFound => found.push((path, Err(error))),
            _ => {}
        }
    }
    found
}

fn children(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let names = fs::read_dir(directory)?.map(|entry| Ok(entry?.file_name()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort();
    Ok(names.iter().map(|name| directory.join(name)).collect())
}
