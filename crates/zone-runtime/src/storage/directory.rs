//! A root that is a plain directory.

use sundog_linux::{Attributes, Node, Tree};

use super::Storage;
use crate::Result;
use crate::error::cannot;
use crate::progress::CopyProgress;
use crate::zonepath::{ROOT, Zonepath};

pub(super) struct Directory;

impl Storage for Directory {
    fn suits(&self, _: &Zonepath) -> bool {
        true
    }

    fn create(&self, zonepath: &Zonepath) -> Result<()> {
        Ok(Tree::open(zonepath.path())?.put(ROOT, Node::Directory, &Attributes::mode(0o755))?)
    }

    fn copy(&self, from: &Zonepath, to: &Zonepath, progress: &mut CopyProgress<'_>) -> Result<()> {
        self.create(to)?;
        Ok(progress.copy(&Tree::open(&from.root())?, &Tree::open(&to.root())?)?)
    }

    fn try_move(&self, from: &Zonepath, to: &Zonepath) -> bool {
        std::fs::rename(from.path(), to.path()).is_ok()
    }

    fn flush(&self, zonepath: &Zonepath) -> Result<()> {
        Ok(Tree::open(zonepath.path())?.flush()?)
    }

    fn remove(&self, zonepath: &Zonepath) -> Result<()> {
        let Ok(directory) = Tree::open(zonepath.path()) else {
            return Ok(());
        };
        Ok((directory.remove(ROOT)).map_err(cannot("clear", zonepath.path().display()))?)
    }
}
