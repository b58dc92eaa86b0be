//! Replacing files atomically and durably, and locking out other writers.
//!
//! When a function here returns, its change has reached the disk. A reader, or a crash, sees the
//! old file or the new one and never a part of either.

mod resolver;

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

pub use resolver::Resolver;

/// How the name of a file starts until it is complete.
const UNFINISHED: &str = ".sundog-new-";

/// Makes `contents` the file at `path`, or the file that a symbolic link there leads to.
///
/// With no `mode`, the file keeps the one it has, and a new one gets 0644 less the umask. It keeps
/// its owner if the caller may give files away. A device or a pipe is simply written to.
pub fn replace(path: &Path, contents: &[u8], mode: Option<u32>) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, contents);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mode = mode.or(old.as_ref().map(MetadataExt::mode));
    let mut options = File::options();
    (options.write(true).create_new(true)).mode(mode.map_or(0o644, |_| 0o600));
    let mut new = tempfile::Builder::new()
        .prefix(UNFINISHED)
        .make_in(directory_of(&target), |path| options.open(path))?;
    new.as_file_mut().write_all(contents)?;
    if let Some(old) = old {
        let _ = fchown(new.as_file(), Some(old.uid()), Some(old.gid()));
    }
    if let Some(mode) = mode {
        new.as_file()
            .set_permissions(Permissions::from_mode(mode))?;
    }
    new.as_file().sync_all()?;
    new.persist(&target)?;
    File::open(directory_of(&target))?.sync_all()
}

/// Removes the file at `path`, if there is one.
pub fn remove(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Ok(()) => File::open(directory_of(path))?.sync_all(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
    }
}

/// Waits for the lock file at `path`, making it and its directories if need be. The lock lasts until
/// the result is dropped or the process ends. Only its owner can open the file, so a user who may
/// merely read cannot stall the writers.
///
/// The lock stands for its directory: what a killed [`replace`] left there is removed.
pub fn lock(path: &Path) -> io::Result<File> {
    fs::create_dir_all(directory_of(path))?;
    let mut options = File::options();
    let file = options.append(true).create(true).mode(0o600).open(path)?;
    file.lock()?;
    for entry in fs::read_dir(directory_of(path))?.flatten() {
        if entry.file_name().to_string_lossy().starts_with(UNFINISHED) {
            let _ = fs::remove_file(entry.path());
        }
    }
    Ok(file)
}

fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_writer_clears_up_after_a_killed_one() {
        let directory = tempfile::tempdir().unwrap();
        let left = directory.path().join(format!("{UNFINISHED}abc"));
        fs::write(&left, "half").unwrap();
        lock(&directory.path().join(".lock")).unwrap();
        assert!(!left.exists());
    }

    #[test]
    fn a_link_and_a_mode_survive_and_nothing_is_left_behind() {
        let directory = tempfile::tempdir().unwrap();
        let (file, link) = (directory.path().join("a"), directory.path().join("b"));
        replace(&file, b"old", Some(0o640)).unwrap();
        std::os::unix::fs::symlink("a", &link).unwrap();
        replace(&link, b"new", None).unwrap();
        assert_eq!(fs::read(&file).unwrap(), b"new");
        assert_eq!(fs::metadata(&file).unwrap().mode() & 0o777, 0o640);
        assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 2);
    }
}
