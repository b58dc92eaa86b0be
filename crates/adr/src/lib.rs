//! The Abstract Data Representation: how RAD's interfaces are declared, and what passes through them.
//!
//! An [`Api`] is one interface document, read and checked: every type that it mentions is defined,
//! every name is unique in its scope, and an interface already holds what it includes. A [`Value`] is
//! a datum of one of its types, in no particular encoding. Objects have a [`Name`], and a [`Pattern`]
//! selects among them. Nothing here does I/O.

mod api;
mod manual;
mod name;
mod read;
mod released;
mod types;
mod value;

pub use api::{
    Access, Api, Declaration, Doc, Enum, Failure, Interface, Method, Property, Struct, Version,
};
pub use name::{Name, Pattern, PatternError, Syntax};
pub use read::{DocumentError, MAX_DOCUMENT};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::Slot;
pub use types::{Base, Type};
pub use value::Value;
