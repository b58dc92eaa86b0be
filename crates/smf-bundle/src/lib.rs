//! Service bundles: manifests, profiles and archives, in and out of files.
//!
//! A [`Bundle`] is a document with its elements already mapped to property groups, so that nothing
//! else in the suite knows its syntax. A syntax is one module, as `xml` is.
//!
//! Reading takes bounded time and memory whatever the input, opens no file but those named by
//! XInclude, and never uses the network. What [`write`] gives reads back to the same groups, and
//! those are written as the same text.

mod bundle;
mod diagnostic;
mod load;
mod names;
mod xml;

pub use bundle::{Bundle, BundleKind, Declaration, Dependent, GroupSpec, Origin, PropertySpec};
pub use diagnostic::{Diagnostic, Warning, WarningKind};
pub use load::{Loaded, parse, read};
pub use names::titled_group;
pub use xml::{write, write_versioned};
