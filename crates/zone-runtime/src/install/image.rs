//! The sources of an `lx` zone: a directory, a tar archive, or an OCI image layout.

use std::fs;
use std::path::{Path, PathBuf};

use sundog_linux::{Attributes, Node, Tree};

use super::archive::extract;
use super::zonepath::{EntryPoint, Marker};
use super::{Tally, oci};
use crate::Result;
use crate::error::{cannot, refuse};

pub(super) enum Image {
    Directory(Tree),
    Archive(PathBuf),
    Layers(Vec<PathBuf>, EntryPoint),
}

impl Image {
    pub(super) fn open(path: &Path) -> Result<Image> {
        let status = fs::metadata(path).map_err(cannot(format!("read {}", path.display())))?;
        match status.is_dir() {
            true if path.join(oci::MARK).exists() => {
                oci::read(path).map(|(layers, entry)| Image::Layers(layers, entry))
            }
            true => Ok(Image::Directory(Tree::open(path)?)),
            false if status.is_file() => Ok(Image::Archive(path.into())),
            false => refuse!("{} is neither a file nor a directory", path.display()),
        }
    }

    pub(super) fn unpack(
        self,
        root: &Tree,
        marker: &mut Marker,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        match self {
            Image::Directory(tree) => tally.copy(&tree, root)?,
            Image::Archive(path) => extract(&path, root, false, tally)?,
            Image::Layers(layers, entry) => {
                layers
                    .iter()
                    .try_for_each(|layer| extract(layer, root, true, tally))?;
                marker.entry = Some(entry);
            }
        }
        if root.names(".")?.is_empty() {
            refuse!("the image is empty");
        }
        let has = |path| root.find(path).is_ok();
        if has(oci::MARK) && has("index.json") {
            refuse!(
                "that is a packed OCI image layout; unpack it with tar, and give the directory"
            );
        }
        if has("manifest.json") && has("repositories") {
            refuse!(
                "that is an image in Docker's own format; give an OCI image layout, or what 'docker export' writes"
            );
        }
        // A directory that was made private while it was filled would lock out the zone's users.
        let attributes = Attributes {
            owner: Some((0, 0)),
            ..Attributes::mode(0o755)
        };
        Ok(root.put(".", Node::Directory, &attributes)?)
    }
}
