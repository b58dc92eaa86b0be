//! The service configuration repository.
//!
//! The configuration of a service or instance is a list of *sources*: one for each file that
//! speaks of it, in that file's layer, and one for what commands have set. What a reader sees is
//! computed from them, so withdrawing a file takes away just what it supplied. A *mask* hides an
//! item in its own layer and those below. A snapshot is a pair of such lists, the instance's and
//! its service's, and shares them with the present for as long as they are unchanged.
//!
//! A service with its instances is the unit of storage: one row of one SQLite file. Each
//! [`Update`] is worked out on a draft, checked against its [`Caller`]'s rights, and then either
//! dropped or committed whole. Non-persistent groups are kept apart, in a file that is never
//! synced and that a reboot makes void.
//!
//! One process at a time writes. The daemon keeps a [`Repository`] open and passes requests to
//! [`Repository::serve`]; with no daemon, a command calls [`serve_once`], which takes the lock, loads
//! only what the request needs, and runs the same handler.

mod backup;
mod change;
mod codec;
mod config;
mod customize;
mod database;
mod draft;
mod edit;
mod error;
mod files;
mod handler;
mod history;
mod import;
mod instance;
mod lifecycle;
mod location;
mod read;
mod released;
mod repository;
mod runtime;
mod security;
mod series;
mod service;
mod setting;
mod setup;
mod sources;
mod standard;
mod store;
mod template;
mod view;

pub use backup::{Backup, Restoration};
pub use change::{Edit, Operation, Report, Update};
pub use config::Item;
pub use error::Error;
pub use files::bundle_files;
pub use handler::{RepositoryReply, RepositoryRequest, Staging, serve_once};
pub use history::{HistoryEntry, HistoryEvent};
pub use instance::InstanceView;
pub use location::{Location, Mode};
pub use read::{Query, Reading, Readings};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{Action, Change, Deed, Place, Record, Reply, Request, Session, answer};
pub use repository::Repository;
pub use security::{Caller, Right};
pub use setting::{Conflict, Content, Difference, Setting, differences};
pub use store::Event;
pub use view::View;
