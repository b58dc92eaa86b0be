//! The sources of an `lx` zone: a directory, a tar archive, or an OCI image layout.

use std::fs;
use std::path::{Path, PathBuf};

use sundog_linux::{Attributes, Node, Tree};
use zone_config::ZoneName;

use super::archive::extract;
use super::oci;
use crate::Result;
use crate::brand::Source;
use crate::error::{cannot, cause};
use crate::progress::CopyProgress;
use crate::zonepath::EntryPoint;

#[derive(Debug, thiserror::Error)]
enum BadImage {
    #[error("{path} is neither a file nor a directory")]
    NotFileOrDirectory { path: PathBuf },
    #[error("the image is empty")]
    Empty,
    #[error("that is a packed OCI image layout; unpack it with tar, and give the directory")]
    PackedLayout,
    #[error(
        "that is an image in Docker's own format; give an OCI image layout, or what 'docker export' writes"
    )]
    DockerArchive,
}
cause!(BadImage, refused);

pub(super) enum Image {
    Directory(Tree),
    Archive(PathBuf),
    Layers(Vec<PathBuf>, EntryPoint),
}

impl Image {
    pub(super) fn open(path: &Path) -> Result<Image> {
        let status = fs::metadata(path).map_err(cannot("read", path.display()))?;
        match status.is_dir() {
            true if path.join(oci::MARK).exists() => {
                oci::read(path).map(|(layers, entry)| Image::Layers(layers, entry))
            }
            true => Ok(Image::Directory(Tree::open(path)?)),
            false if status.is_file() => Ok(Image::Archive(path.into())),
            false => Err(BadImage::NotFileOrDirectory { path: path.into() }.into()),
        }
    }
}

impl Source for Image {
    fn install(
        self: Box<Self>,
        root: &Path,
        _: &ZoneName,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Option<EntryPoint>> {
        let (root, mut command) = (&Tree::open(root)?, None);
        match *self {
            Image::Directory(tree) => progress.copy(&tree, root)?,
            Image::Archive(path) => extract(&path, root, false, progress)?,
            Image::Layers(layers, entry) => {
                layers
                    .iter()
                    .try_for_each(|layer| extract(layer, root, true, progress))?;
                command = Some(entry);
            }
        }
        if root.names(".")?.is_empty() {
            return Err(BadImage::Empty.into());
        }
        let has = |path| root.find(path).is_ok();
        if has(oci::MARK) && has("index.json") {
            return Err(BadImage::PackedLayout.into());
        }
        if has("manifest.json") && has("repositories") {
            return Err(BadImage::DockerArchive.into());
        }
        // A directory that was made private while it was filled would lock out the zone's users.
        let attributes = Attributes {
            owner: Some((0, 0)),
            ..Attributes::mode(0o755)
        };
        root.put(".", Node::Directory, &attributes)?;
        Ok(command)
    }
}
