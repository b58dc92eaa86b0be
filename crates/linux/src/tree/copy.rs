//! Copying from one tree to another.

use std::collections::{HashMap, VecDeque};
use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::{self, FileType, Mode, OFlags, ResolveFlags};
use rustix::io::Errno;

use super::{Attributes, Node, PATH_ONLY, Tree, names};
use crate::descriptor_path;

impl Tree {
    /// Copies what is at `path`, with all beneath it that `wanted` accepts, to the same path in
    /// `other`. Devices, sockets and the contents of mounts beneath it are left out.
    pub fn copy(
        &self,
        path: &Path,
        other: &Tree,
        wanted: &mut dyn FnMut(&Path, &Metadata, &mut Attributes) -> bool,
    ) -> io::Result<()> {
        let top = path;
        let mut pending = VecDeque::from([top.to_owned()]);
        let mut first_names: HashMap<(u64, u64), PathBuf> = HashMap::new();
        let mut directories = Vec::new();
        while let Some(path) = pending.pop_front() {
            let source = File::from(self.resolve(&path, PATH_ONLY | OFlags::NOFOLLOW)?);
            let status = source.metadata()?;
            let mut attributes = Attributes::of(&source, &status);
            if !wanted(&path, &status, &mut attributes) {
                continue;
            }
            let put = |node: Node<'_>| other.put(&path, node, &attributes);
            let identity = (status.dev(), status.ino());
            if let Some(first) = first_names.get(&identity) {
                put(Node::Link(first))?;
            } else if status.is_dir() {
                other.put(&path, Node::Directory, &Attributes::mode(0o700))?;
                if path == top || !is_mount(&source) {
                    pending.extend(names(&source)?.iter().map(|name| path.join(name)));
                }
                directories.push((path, attributes));
            } else if status.is_symlink() {
                let target = fs::readlinkat(&source, "", Vec::new())?.into_bytes();
                put(Node::Symlink(OsString::from_vec(target).as_ref()))?;
            } else if status.file_type().is_fifo() {
                put(Node::Special(FileType::Fifo, 0))?;
            } else if status.is_file() {
                put(Node::File(&mut File::open(descriptor_path(&source))?))?;
                first_names.extend((status.nlink() > 1).then_some((identity, path)));
            }
        }
        // Last, so that filling a directory does not change its time.
        (directories.iter()).try_for_each(|(path, it)| other.put(path, Node::Directory, it))
    }
}

fn is_mount(directory: &File) -> bool {
    let above = fs::openat2(
        directory,
        "..",
        PATH_ONLY,
        Mode::empty(),
        ResolveFlags::NO_XDEV,
    );
    above.err() == Some(Errno::XDEV)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_keeps_modes_and_both_kinds_of_link() {
        let (from, to) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let (tree, copy) = (
            Tree::open(from.path()).unwrap(),
            Tree::open(to.path()).unwrap(),
        );
        tree.write("a/file", b"text", 0o4750).unwrap();
        tree.put("b", Node::Link("a/file".as_ref()), &Attributes::default())
            .unwrap();
        tree.symlink("c", "/a/file").unwrap();
        tree.copy(".".as_ref(), &copy, &mut |_, _, _| true).unwrap();
        let status = copy.file("c").unwrap().metadata().unwrap();
        assert_eq!(
            (status.mode() & 0o7777, status.nlink(), status.len()),
            (0o4750, 2, 4)
        );
    }
}
