//! Unpacking a tar archive, by itself or as a layer over others.

use std::collections::{BTreeMap, HashMap};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use sundog_linux::{Attributes, IDS_PER_NAMESPACE, Node, Tree};
use tar::EntryType;

use super::compression;
use crate::error::cannot;
use crate::progress::CopyProgress;

const WHITEOUT: &[u8] = b".wh.";
const OPAQUE: &[u8] = b".wh..opq";

#[derive(Debug, thiserror::Error)]
enum BadArchive {
    #[error("it is cut short, or not a tar archive")]
    Damaged,
    #[error("the entry {0} has '..' in its path")]
    ParentDirectory(PathBuf),
    #[error("its owner {0} is beyond a zone's {IDS_PER_NAMESPACE} ids")]
    Owner(u64),
}

/// The paths that the present layer has written, and whether each is a directory.
type Written = HashMap<PathBuf, bool>;

pub(super) fn extract(
    path: &Path,
    root: &Tree,
    is_layer: bool,
    progress: &mut CopyProgress<'_>,
) -> io::Result<()> {
    let extracted = File::open(path).and_then(|file| {
        compression::expand(file, |input| unpack(input, root, is_layer, progress))
    });
    extracted.map_err(cannot("unpack", path.display()))
}

fn unpack(
    input: &mut dyn Read,
    root: &Tree,
    is_layer: bool,
    progress: &mut CopyProgress<'_>,
) -> io::Result<()> {
    let (mut written, mut directories) = (Written::new(), BTreeMap::new());
    for entry in tar::Archive::new(&mut *input).entries()? {
        // The reader's own complaint would quote the file's bytes.
        let mut entry = entry.map_err(|_| damaged())?;
        let kind = entry.header().entry_type();
        // Devices would be unusable, and the zone's /dev is made at boot.
        if matches!(
            kind,
            EntryType::Char | EntryType::Block | EntryType::XGlobalHeader
        ) {
            continue;
        }
        let path = inside(&entry.path()?)?;
        let name = path.file_name().unwrap_or_default().as_bytes();
        if let Some(hidden) = name.strip_prefix(WHITEOUT).filter(|_| is_layer) {
            white_out(root, &path.with_file_name(""), hidden, &written)?;
            continue;
        }
        let attributes = attributes(&mut entry).map_err(cannot("take", path.display()))?;
        let target = entry.link_name()?.unwrap_or_default().into_owned();
        let size = entry.size();
        progress.count(size);
        let node = match kind {
            EntryType::Directory => Node::Directory,
            EntryType::Symlink => Node::Symlink(&target),
            EntryType::Link => Node::Link(&target),
            EntryType::Fifo => Node::Special(rustix::fs::FileType::Fifo, 0),
            _ => Node::File(&mut entry),
        };
        root.put(&path, node, &attributes)?;
        if is_layer {
            written.extend(
                path.ancestors()
                    .map(|it| (it.to_owned(), it != path || kind.is_dir())),
            );
        }
        match kind {
            EntryType::Directory => drop(directories.insert(path, attributes)),
            _ if directories.contains_key(&path) => {
                directories.retain(|it, _| !it.starts_with(&path))
            }
            _ => {}
        }
    }
    // An archive ends in two empty blocks, of which the reader took one.
    if io::copy(input, &mut io::sink())? == 0 && !is_layer {
        return Err(damaged());
    }
    // Filling a directory changed its time.
    (directories.iter()).try_for_each(|(path, it)| root.put(path, Node::Directory, it))
}

fn damaged() -> io::Error {
    io::Error::other(BadArchive::Damaged)
}

fn inside(path: &Path) -> io::Result<PathBuf> {
    if path.components().any(|part| part == Component::ParentDir) {
        return Err(io::Error::other(BadArchive::ParentDirectory(path.into())));
    }
    Ok(path
        .components()
        .filter(|part| matches!(part, Component::Normal(_)))
        .collect())
}

/// Removes what lower layers put in `directory`: the file `hidden`, or everything.
fn white_out(root: &Tree, directory: &Path, hidden: &[u8], written: &Written) -> io::Result<()> {
    let entries = |directory: &Path| {
        let names = root.names(directory).unwrap_or_default();
        Vec::from_iter(names.iter().map(|name| directory.join(name)))
    };
    let mut pending = match hidden {
        OPAQUE => entries(directory),
        name => vec![directory.join(OsStr::from_bytes(name))],
    };
    // A whiteout may come after its layer's own files, and spares them.
    while let Some(path) = pending.pop() {
        match written.get(&path) {
            None => root.remove(path)?,
            Some(true) => pending.extend(entries(&path)),
            Some(false) => {}
        }
    }
    Ok(())
}

fn attributes(entry: &mut tar::Entry<'_, impl Read>) -> io::Result<Attributes> {
    let header = entry.header();
    let id = |id: u64| match u32::try_from(id) {
        Ok(id) if id < IDS_PER_NAMESPACE => Ok(id),
        _ => Err(io::Error::other(BadArchive::Owner(id))),
    };
    let mut attributes = Attributes {
        mode: header.mode()? & 0o7777,
        owner: Some((id(header.uid()?)?, id(header.gid()?)?)),
        modified: Some((header.mtime()?.cast_signed(), 0)),
        extended: Vec::new(),
    };
    for extension in entry.pax_extensions()?.into_iter().flatten().flatten() {
        let name = extension.key_bytes().strip_prefix(b"SCHILY.xattr.");
        let name =
            name.filter(|name| name.starts_with(b"user.") || *name == b"security.capability");
        (attributes.extended)
            .extend(name.map(|it| (OsStr::from_bytes(it).into(), extension.value_bytes().into())));
    }
    Ok(attributes)
}
