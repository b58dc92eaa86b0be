//! The items of release 0.1.0 that have successors, as adapters over those.
#![allow(deprecated, missing_docs)]

mod data;
#[cfg(test)]
mod tests;
mod zones;

pub use self::data::{Action, Boot, Error, Finding, Right, State, Status};
pub use self::zones::{Editing, Zones, run_helper};
#[doc(hidden)]
#[deprecated = "use `Support`"]
pub use crate::Support as Treatment;
#[doc(hidden)]
#[deprecated = "use `ZoneSelector`"]
pub use crate::ZoneSelector as Reach;
