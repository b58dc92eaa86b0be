//! A directory whose contents are not trusted.
//!
//! Every path is resolved by the kernel as if the directory were `/`, so neither `..` nor a symbolic
//! link leads out of it, and the last part of a path that is written is never followed.

mod attributes;
mod copy;
mod remove;

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, Dir, FileType, Mode, OFlags, ResolveFlags};
use rustix::io::Errno;

pub use self::attributes::Attributes;
use self::remove::remove;
use crate::{context, descriptor_path};

/// An open directory, and the root of every path given to it.
#[derive(Debug)]
pub struct Tree(OwnedFd);

/// What can be [put](Tree::put) in a tree.
pub enum Node<'a> {
    /// A directory. One that is there already keeps its contents.
    Directory,
    /// A regular file with these contents.
    File(&'a mut dyn Read),
    /// A symbolic link.
    Symlink(&'a Path),
    /// Another name for this file of the tree, whose attributes stay as they are.
    Link(&'a Path),
    /// A pipe or a device, and the device's number.
    Special(FileType, u64),
}

const PATH_ONLY: OFlags = OFlags::PATH.union(OFlags::CLOEXEC);

impl Tree {
    /// The directory at `path`.
    pub fn open(path: &Path) -> io::Result<Tree> {
        let opened = fs::open(path, PATH_ONLY | OFlags::DIRECTORY, Mode::empty());
        (opened.map(Tree)).map_err(|error| context(error, path.display()))
    }

    /// The directory at `path` in this tree, as a tree of its own.
    pub fn subtree(&self, path: impl AsRef<Path>) -> io::Result<Tree> {
        self.resolve(path.as_ref(), PATH_ONLY | OFlags::DIRECTORY)
            .map(Tree)
    }

    /// Whatever is at `path`, by a descriptor that can be neither read nor written.
    pub fn find(&self, path: impl AsRef<Path>) -> io::Result<File> {
        self.resolve(path.as_ref(), PATH_ONLY).map(File::from)
    }

    /// The regular file at `path`, for reading. No device or pipe is ever opened.
    pub fn file(&self, path: impl AsRef<Path>) -> io::Result<File> {
        let found = self.find(&path)?;
        if !found.metadata()?.is_file() {
            return Err(context(
                io::Error::other("not a file"),
                path.as_ref().display(),
            ));
        }
        File::open(descriptor_path(&found))
    }

    /// The names in the directory at `path`.
    pub fn names(&self, path: impl AsRef<Path>) -> io::Result<Vec<OsString>> {
        names(&self.subtree(path)?.0)
    }

    /// The directory at `path`, made with any that it needs.
    pub fn directory(&self, path: impl AsRef<Path>) -> io::Result<OwnedFd> {
        let path = path.as_ref();
        let found = self.resolve(path, PATH_ONLY | OFlags::DIRECTORY);
        if !(found.as_ref()).is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            return found;
        }
        let (mut made, mut above) = (PathBuf::new(), self.0.try_clone()?);
        for name in path {
            made.push(name);
            if self.find(&made).is_err() {
                fs::mkdirat(&above, name, Mode::empty())
                    .map_err(|error| context(error, made.display()))?;
                Attributes::mode(0o755).give(&above, name)?;
            }
            above = self.subtree(&made)?.0;
        }
        Ok(above)
    }

    /// Makes `node` what is at `path`, in place of anything that was.
    pub fn put(
        &self,
        path: impl AsRef<Path>,
        node: Node<'_>,
        attributes: &Attributes,
    ) -> io::Result<()> {
        let path = path.as_ref();
        let placed = match (split(path), &node) {
            (Ok((parent, name)), _) => self.place(&self.directory(parent)?, name, node, attributes),
            (Err(_), Node::Directory) => attributes.give(&self.directory(path)?, ".".as_ref()),
            (Err(error), _) => Err(error),
        };
        placed.map_err(|error| context(error, format!("cannot write {}", path.display())))
    }

    /// Puts a regular file.
    pub fn write(&self, path: impl AsRef<Path>, mut contents: &[u8], mode: u32) -> io::Result<()> {
        self.put(path, Node::File(&mut contents), &Attributes::mode(mode))
    }

    /// Puts a symbolic link.
    pub fn symlink(&self, path: impl AsRef<Path>, target: impl AsRef<Path>) -> io::Result<()> {
        self.put(path, Node::Symlink(target.as_ref()), &Attributes::default())
    }

    /// Removes what is at `path`, if anything is. It stops with an error at a mount.
    pub fn remove(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let (parent, name) = split(path.as_ref())?;
        match self.subtree(parent) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            parent => remove(parent?.0, name),
        }
    }

    /// Waits until the tree's file system is on its disk.
    pub fn flush(&self) -> io::Result<()> {
        Ok(fs::syncfs(self.resolve(".".as_ref(), OFlags::CLOEXEC)?)?)
    }

    fn resolve(&self, path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
        let (path, how) = (Path::new(".").join(path), ResolveFlags::IN_ROOT);
        loop {
            match fs::openat2(
                self,
                &path,
                flags,
                Mode::empty(),
                how | ResolveFlags::NO_MAGICLINKS,
            ) {
                // A rename or mount anywhere on the host, while `..` was being followed.
                Err(Errno::AGAIN) => {}
                opened => return opened.map_err(|error| context(error, path.display())),
            }
        }
    }

    fn place(
        &self,
        parent: &OwnedFd,
        name: &OsStr,
        node: Node<'_>,
        attributes: &Attributes,
    ) -> io::Result<()> {
        if let Ok(old) = fs::statat(parent, name, AtFlags::SYMLINK_NOFOLLOW) {
            if matches!(node, Node::Directory) && FileType::from_raw_mode(old.st_mode).is_dir() {
                return attributes.give(parent, name);
            }
            remove(parent.try_clone()?, name)?;
        }
        match node {
            Node::Directory => fs::mkdirat(parent, name, Mode::RWXU)?,
            Node::File(contents) => {
                let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
                let file = fs::openat(parent, name, flags, Mode::RUSR | Mode::WUSR)?;
                io::copy(contents, &mut File::from(file))?;
            }
            Node::Symlink(target) => fs::symlinkat(target, parent, name)?,
            Node::Link(first) => {
                let (holder, first) = split(first)?;
                let holder = self.subtree(holder)?;
                return Ok(fs::linkat(holder, first, parent, name, AtFlags::empty())?);
            }
            Node::Special(kind, device) => fs::mknodat(parent, name, kind, Mode::empty(), device)?,
        }
        attributes.give(parent, name)
    }
}

impl AsFd for Tree {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn split(path: &Path) -> io::Result<(&Path, &OsStr)> {
    let parts = path.parent().zip(path.file_name());
    parts.ok_or_else(|| io::Error::other(format!("{} names no file", path.display())))
}

fn names(directory: impl AsFd) -> io::Result<Vec<OsString>> {
    let listing = fs::openat(directory, ".", OFlags::CLOEXEC, Mode::empty())?;
    let mut names = Vec::new();
    for entry in Dir::new(listing)? {
        names.push(OsStr::from_bytes(entry?.file_name().to_bytes()).to_owned());
    }
    names.retain(|name| name != "." && name != "..");
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_path_leads_out() {
        let scratch = tempfile::tempdir().unwrap();
        let (inside, outside) = (scratch.path().join("in"), scratch.path().join("out"));
        std::fs::create_dir(&inside).unwrap();
        std::fs::write(&outside, "kept").unwrap();
        let tree = Tree::open(&inside).unwrap();
        tree.symlink("up", "..").unwrap();
        tree.symlink("file", &outside).unwrap();
        for path in ["../out", "up/out", "/out", "file"] {
            tree.write(path, b"changed", 0o644).unwrap();
        }
        assert!(
            tree.put("link", Node::Link(&outside), &Attributes::default())
                .is_err()
        );
        tree.remove("up/up/out").unwrap();
        assert_eq!(std::fs::read(&outside).unwrap(), b"kept");
        assert_eq!(std::fs::read(inside.join("file")).unwrap(), b"changed");
        assert!(!inside.join("out").exists());
    }

    #[test]
    fn a_tree_deeper_than_any_path_is_removed() {
        let scratch = tempfile::tempdir().unwrap();
        let mut deepest = Tree::open(scratch.path()).unwrap();
        for _ in 0..3000 {
            deepest = Tree(deepest.directory("d").unwrap());
        }
        let tree = Tree::open(scratch.path()).unwrap();
        tree.remove("d").unwrap();
        assert!(tree.names(".").unwrap().is_empty());
    }
}
