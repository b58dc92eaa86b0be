//! Installing, booting, entering and halting zones.
//!
//! [`ZoneManager`] is the way in, for the commands and for RAD alike; it checks the caller's rights and
//! returns data. A zone's files are `ZONEPATH/root`, with the owners that the zone sees. An active zone
//! has a `zoneadmd`, which makes it ready, starts its init and takes it down again.
//!
//! The module `lifecycle` decides each operation's steps and their undoing, and changes nothing itself.
//! What differs among kinds of zone is behind the traits of `brand`, and what differs among file systems
//! behind that of `storage`.
//!
//! Three rules keep this safe. What would outlive `zoneadmd` is written down before it is made, so
//! that any successor can undo it. A zone's mounts exist only in namespaces of its own, and go with
//! its last process. And nothing under a zone's root is trusted: it is reached only through a
//! [`Tree`](sundog_linux::Tree), or by a process that has first become the zone's.

mod authorization;
mod brand;
mod channel;
mod control;
mod daemon;
mod delegation;
mod editing;
mod error;
mod features;
mod helpers;
mod install_host;
mod lifecycle;
mod login;
mod manager;
mod network;
mod operation;
mod progress;
mod record;
pub mod relay;
mod released;
mod repositories;
mod request;
mod sampler;
mod services;
mod settings;
mod status;
mod storage;
mod verify;
mod volatile;
mod zonepath;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use authorization::Authorization;
pub use editing::ZoneEditor;
pub use error::{ErrorKind, ZoneError};
pub use helpers::run_as_helper;
pub use login::{CommandOutput, Login, Shell, Streams};
pub use manager::ZoneManager;
pub use operation::{AttachOptions, BootOptions, CloneOptions, InstallOptions, Operation, Profile};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{
    Action, Boot, Editing, Error, Finding, Right, State, Status, Zones, run_helper,
};
// A renamed type is hidden where it is declared: `cargo semver-checks` sees that it is deprecated only there.
#[allow(deprecated)]
pub use released::{Reach, Treatment};
pub use repositories::{Files, Repository, Unmatched, ZoneSelector};
pub use sampler::{Sampler, ZoneUsage};
pub use settings::{Support, VerifyFinding};
pub use status::{LifecycleState, ZoneStatus};

type Result<T, E = ZoneError> = std::result::Result<T, E>;
/// What an operation that succeeded has to tell the administrator.
type Notices = Vec<String>;

/// Where a zone's restarter listens, from the zone's root.
const RESTARTER_SOCKET: &str = "system/volatile/svc-startd.sock";

/// Locks a mutex, even if a thread panicked while it held it.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A hash that is the same in every release (FNV-1a).
fn stable_hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}
