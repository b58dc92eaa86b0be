//! Zone configurations: their schema, editing, verification and storage.
//!
//! A [`Config`] is a tree of [`Resource`]s whose root holds the global properties. The tables under
//! [`GLOBAL`] say what each may hold. A value is checked when it is set, a resource when it is
//! ended, and the whole when it is verified, so the order of edits matters only where it must.
//!
//! An [`Editor`] applies [`Edit`]s in memory; one that fails changes nothing. A [`ConfigSession`]
//! joins an editor to the [`Store`], which holds only configurations that verified, and refuses a commit
//! whose starting point is no longer what it has. Nothing here prints or asks.

mod alias;
mod config;
mod editor;
mod error;
mod generated;
mod kind;
mod name;
mod record;
mod released;
mod resource;
mod rules;
mod schema;
mod session;
mod siblings;
mod store;
mod syntax;
mod template;
mod token;
mod verify;
mod xml;

pub use config::Config;
pub use editor::{Edit, Editor};
pub use error::Error;
pub use kind::{Item, Kind};
pub use name::{Dialect, ZoneName, own_identity};
pub use record::{Zone, ZoneState};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{Session, Source};
pub use resource::{Resource, Selector};
pub use schema::{GLOBAL, Listed, Property, ResourceType, Shape};
pub use session::ConfigSession;
pub use store::Store;
pub use syntax::Syntax;
pub use template::{ConfigSource, DEFAULT_TEMPLATE, template_names};
