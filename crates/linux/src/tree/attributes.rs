//! Reading a file's owner, mode, time and extended attributes, and giving them to another.

use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Uid, XattrFlags};
use rustix::io::Errno;

use super::PATH_ONLY;
use crate::{context, descriptor_path};

/// What a file has beside its contents.
#[derive(Clone, Debug, Default)]
pub struct Attributes {
    /// Its permission bits.
    pub mode: u32,
    /// Its user and group, if not the writer's.
    pub owner: Option<(u32, u32)>,
    /// When it was modified, in seconds and nanoseconds, if not now.
    pub modified: Option<(i64, i64)>,
    /// Its extended attributes.
    pub extended: Vec<(OsString, Vec<u8>)>,
}

impl Attributes {
    /// Those of a new file with these permissions.
    pub fn mode(mode: u32) -> Attributes {
        Attributes {
            mode,
            ..Attributes::default()
        }
    }

    pub(super) fn of(file: &File, status: &Metadata) -> Attributes {
        let (path, mut buffer) = (descriptor_path(file), vec![0; 1 << 16]);
        let listed = fs::listxattr(&path, &mut buffer[..]).unwrap_or(0);
        let names = buffer[..listed].to_vec();
        let names = names.split(|byte| *byte == 0).map(OsStr::from_bytes);
        let extended = names.filter(|_| !status.is_symlink()).filter_map(|name| {
            let length = fs::getxattr(&path, name, &mut buffer[..]).ok()?;
            Some((name.to_owned(), buffer[..length].to_vec()))
        });
        Attributes {
            mode: status.mode() & 0o7777,
            owner: Some((status.uid(), status.gid())),
            modified: Some((status.mtime(), status.mtime_nsec())),
            extended: extended.collect(),
        }
    }

    /// The owner goes first, since changing it clears set-id bits and file capabilities.
    pub(super) fn give(&self, directory: &OwnedFd, name: &OsStr) -> io::Result<()> {
        let itself = AtFlags::SYMLINK_NOFOLLOW;
        if let Some((user, group)) = self.owner {
            let (user, group) = (
                Uid::from_raw_unchecked(user),
                Gid::from_raw_unchecked(group),
            );
            fs::chownat(directory, name, Some(user), Some(group), itself)?;
        }
        let file = fs::openat(directory, name, PATH_ONLY | OFlags::NOFOLLOW, Mode::empty())?;
        if !FileType::from_raw_mode(fs::fstat(&file)?.st_mode).is_symlink() {
            let path = descriptor_path(&file);
            fs::chmod(&path, Mode::from_raw_mode(self.mode))?;
            for (name, value) in &self.extended {
                match fs::setxattr(&path, name, value, XattrFlags::empty()) {
                    Ok(()) | Err(Errno::NOTSUP) => {}
                    Err(error) => return Err(context(error, name.display())),
                }
            }
        }
        if let Some((tv_sec, tv_nsec)) = self.modified {
            let time = fs::Timespec { tv_sec, tv_nsec };
            let times = fs::Timestamps {
                last_access: time,
                last_modification: time,
            };
            fs::utimensat(directory, name, &times, itself)?;
        }
        Ok(())
    }
}
