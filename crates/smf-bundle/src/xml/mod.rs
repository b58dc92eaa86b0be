//! The XML syntax of bundles.
//!
//! One table, in `dtd`, says what a document may hold and which attributes are properties; the reader
//! checks against it and the writer fills it in.

mod dtd;
mod read;
mod write;

pub(crate) use read::parse;
pub use write::{write, write_versioned};
