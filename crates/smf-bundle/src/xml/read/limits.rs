//! What keeps a hostile bundle from using unbounded time or memory, beyond the limits that
//! [`sundog_text::xml`] puts on every document.

pub(super) use sundog_text::xml::{MAX_BYTES, MAX_NODES};

/// How deep elements and includes may nest.
pub(super) const MAX_DEPTH: usize = 64;
/// The most includes in a bundle.
pub(super) const MAX_INCLUDES: usize = 1024;
/// The most groups of one entity, and the most properties of one group. Both are kept as lists.
pub(super) const MAX_MEMBERS: usize = 10_000;
/// The most memory that the groups of a bundle may take. A short document can ask for much, since
/// a nested group repeats its parent's name and every event repeats its parameters.
pub(super) const MAX_MAPPED: usize = 64 << 20;
/// About what a group, a property or a value takes beyond its text.
pub(super) const ITEM_COST: usize = 128;
/// The most services and instances in a bundle.
pub(super) const MAX_ENTITIES: usize = 50_000;
