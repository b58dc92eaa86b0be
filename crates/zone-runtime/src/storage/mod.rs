//! What holds a zone's root.
//!
//! Whatever the storage, the files are at `ZONEPATH/root`, with the owners that the zone sees. The
//! zonepath's directory, and our own files in it, are [`Zonepath`]'s business. Nothing records the kind:
//! it follows from where the zonepath lies.

mod directory;

use self::directory::Directory;
use crate::Result;
use crate::progress::CopyProgress;
use crate::zonepath::Zonepath;

/// The kinds of storage. A zonepath has the first that suits it.
const KINDS: &[&dyn Storage] = &[&Directory];

/// One kind of storage. A zonepath that is to get a root exists, and is marked as the zone's.
pub(crate) trait Storage {
    /// Whether it can hold a root at this zonepath, which need not exist yet.
    fn suits(&self, zonepath: &Zonepath) -> bool;

    /// Makes an empty root.
    fn create(&self, zonepath: &Zonepath) -> Result<()>;

    /// Makes the root of `to` a copy of that of `from`, which may be on storage of any kind.
    fn copy(&self, from: &Zonepath, to: &Zonepath, progress: &mut CopyProgress<'_>) -> Result<()>;

    /// Moves the whole zonepath onto the empty directory `to`, if that can be done in one step.
    /// Otherwise it changes nothing, and the root is copied.
    fn try_move(&self, from: &Zonepath, to: &Zonepath) -> bool;

    /// Returns once all that was written is on disk.
    fn flush(&self, zonepath: &Zonepath) -> Result<()>;

    /// Removes as much of the root as there is, which may be none.
    fn remove(&self, zonepath: &Zonepath) -> Result<()>;
}

/// The storage of the zone at `zonepath`.
pub(crate) fn at(zonepath: &Zonepath) -> &'static dyn Storage {
    let kind = KINDS.iter().find(|kind| kind.suits(zonepath));
    *kind.expect("a directory suits any zonepath")
}
