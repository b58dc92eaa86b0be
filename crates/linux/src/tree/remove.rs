//! Removing a directory with all that it holds.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;

use rustix::fs::{self, AtFlags, Mode, OFlags, ResolveFlags};
use rustix::io::Errno;

use super::{PATH_ONLY, names};
use crate::context;

/// Holds one descriptor and does not recurse, so no depth is too great. It climbs back by `..`, and
/// checks that this is the directory it came from.
pub(super) fn remove(mut directory: OwnedFd, name: &OsStr) -> io::Result<()> {
    let enter = |from: &OwnedFd, name: &OsStr| {
        let how = ResolveFlags::NO_XDEV | ResolveFlags::NO_SYMLINKS;
        fs::openat2(
            from,
            name,
            PATH_ONLY | OFlags::DIRECTORY,
            Mode::empty(),
            how,
        )
    };
    let mut left = vec![name.to_owned()];
    let mut above: Vec<(u64, OsString, Vec<OsString>)> = Vec::new();
    loop {
        let Some(name) = left.pop() else {
            let Some((inode, emptied, siblings)) = above.pop() else {
                return Ok(());
            };
            (directory, left) = (enter(&directory, "..".as_ref())?, siblings);
            if fs::fstat(&directory)?.st_ino != inode {
                return Err(io::Error::other(
                    "a directory was moved while it was being removed",
                ));
            }
            fs::unlinkat(&directory, &emptied, AtFlags::REMOVEDIR)?;
            continue;
        };
        let inner = match fs::unlinkat(&directory, &name, AtFlags::empty()) {
            Ok(()) | Err(Errno::NOENT) => continue,
            Err(Errno::ISDIR) => enter(&directory, &name),
            Err(error) => Err(error),
        };
        let inner = inner.map_err(|error| {
            let path = PathBuf::from_iter(above.iter().map(|(_, name, _)| name).chain([&name]));
            match error {
                Errno::XDEV | Errno::BUSY => {
                    io::Error::other(format!("something is mounted on {}", path.display()))
                }
                _ => context(error, format!("cannot remove {}", path.display())),
            }
        })?;
        let siblings = std::mem::replace(&mut left, names(&inner)?);
        above.push((fs::fstat(&directory)?.st_ino, name, siblings));
        directory = inner;
    }
}
