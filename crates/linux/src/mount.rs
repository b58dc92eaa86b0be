//! Mounts as descriptors. One is made and restricted while it is attached to nothing, so it is never
//! visible half set up, and is then attached to a place that is itself given by a descriptor.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::Path;

use rustix::fs::CWD;
use rustix::mount::{
    self, FsMountFlags, FsOpenFlags, MountAttrFlags, MountPropagationFlags, MoveMountFlags,
    OpenTreeFlags, UnmountFlags,
};
use rustix::thread::UnshareFlags;

use crate::sys::isolation::{set_mount_attributes, unshare};
use crate::{context, descriptor_path, in_namespaces};

/// A mount, with any beneath it. If it was never attached, dropping it unmounts it.
#[derive(Debug)]
pub struct Mount(OwnedFd);

impl Mount {
    /// A second view of what is at `source`, to and from which nothing propagates.
    pub fn bind(source: impl AsFd) -> io::Result<Mount> {
        let flags = OpenTreeFlags::OPEN_TREE_CLONE
            | OpenTreeFlags::OPEN_TREE_CLOEXEC
            | OpenTreeFlags::AT_RECURSIVE
            | OpenTreeFlags::AT_EMPTY_PATH;
        let mount = Mount(mount::open_tree(source, "", flags)?);
        mount.change(true, |it| {
            it.propagation = MountPropagationFlags::PRIVATE.bits().into()
        })?;
        Ok(mount)
    }

    /// [`Mount::bind`], by path.
    pub fn bind_path(source: &Path) -> io::Result<Mount> {
        let place = mount::open_tree(CWD, source, OpenTreeFlags::OPEN_TREE_CLOEXEC);
        let bound = place.map_err(io::Error::from).and_then(Mount::bind);
        bound.map_err(|error| context(error, source.display()))
    }

    /// A file system of the type `kind`. Each option is a word or `NAME=VALUE`.
    pub fn new(kind: &str, source: &str, options: &[impl AsRef<str>]) -> io::Result<Mount> {
        let opened = mount::fsopen(kind, FsOpenFlags::FSOPEN_CLOEXEC)
            .map_err(|error| context(error, format!("file system type {kind}")))?;
        mount::fsconfig_set_string(&opened, "source", source)?;
        for option in options.iter().map(AsRef::as_ref) {
            match option.split_once('=') {
                Some((name, value)) => mount::fsconfig_set_string(&opened, name, value),
                None => mount::fsconfig_set_flag(&opened, option),
            }
            .map_err(|error| context(error, format!("{kind} option {option}")))?;
        }
        mount::fsconfig_create(&opened).map_err(|error| context(error, source))?;
        let flags = FsMountFlags::FSMOUNT_CLOEXEC;
        Ok(Mount(mount::fsmount(
            opened,
            flags,
            MountAttrFlags::empty(),
        )?))
    }

    /// Sets flags such as read-only, on it and all beneath it.
    pub fn restricted(self, flags: MountAttrFlags) -> io::Result<Mount> {
        self.change(true, |it| {
            it.attr_set = flags.bits().into();
            if flags.intersects(MountAttrFlags::MOUNT_ATTR__ATIME) {
                it.attr_clr = libc::MOUNT_ATTR__ATIME;
            }
        })?;
        Ok(self)
    }

    /// Makes it read-only, and none of the mounts beneath it.
    pub fn seal(&self) -> io::Result<()> {
        self.change(false, |it| it.attr_set = libc::MOUNT_ATTR_RDONLY)
    }

    /// Shows each file's owner as the user of that number in a user namespace.
    pub fn map(&self, users: BorrowedFd<'_>) -> io::Result<()> {
        self.change(true, |it| {
            it.attr_set = libc::MOUNT_ATTR_IDMAP;
            it.userns_fd = users.as_raw_fd() as u64;
        })
    }

    /// Has later mounts beneath this one appear in the namespaces that are copied from ours.
    pub fn share(&self) -> io::Result<()> {
        self.change(true, |it| {
            it.propagation = MountPropagationFlags::SHARED.bits().into()
        })
    }

    /// Whether its root is a directory.
    pub fn is_directory(&self) -> bool {
        let status = rustix::fs::fstat(&self.0);
        status.is_ok_and(|it| rustix::fs::FileType::from_raw_mode(it.st_mode).is_dir())
    }

    /// Mounts it on `place`.
    pub fn attach(&self, place: impl AsFd) -> io::Result<()> {
        let flags =
            MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH | MoveMountFlags::MOVE_MOUNT_T_EMPTY_PATH;
        Ok(mount::move_mount(&self.0, "", place, "", flags)?)
    }

    /// Unmounts it. Those who are using it keep it until they are done.
    pub fn detach(&self) -> io::Result<()> {
        let path = descriptor_path(self);
        Ok(mount::unmount(path, UnmountFlags::DETACH)?)
    }

    /// A copy of our mount namespace from which nothing propagates back.
    pub fn namespace() -> io::Result<OwnedFd> {
        in_namespaces(&[], || {
            unshare(UnshareFlags::NEWNS)?;
            let flags = MountPropagationFlags::DOWNSTREAM | MountPropagationFlags::REC;
            mount::mount_change("/", flags)?;
            Ok(File::open("/proc/thread-self/ns/mnt")?.into())
        })
    }

    fn change(&self, recursive: bool, fill: impl FnOnce(&mut libc::mount_attr)) -> io::Result<()> {
        let mut attributes = libc::mount_attr {
            attr_set: 0,
            attr_clr: 0,
            propagation: 0,
            userns_fd: 0,
        };
        fill(&mut attributes);
        set_mount_attributes(self.0.as_fd(), recursive, &attributes)
    }
}

impl AsFd for Mount {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
