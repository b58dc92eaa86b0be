//! Installing, booting, entering and halting zones.
//!
//! [`ZoneManager`] is the way in, for the commands and for RAD alike; it checks the caller's rights and
//! returns data. A zone's files are `ZONEPATH/root`, with the owners that the zone sees. An active zone
//! has a `zoneadmd`, which builds its namespaces, cgroups, mounts and links, has an OCI runtime start
//! init in them, and takes them down again.
//!
//! Three rules keep this safe. What would outlive `zoneadmd` is written down before it is made, so
//! that any successor can undo it. A zone's mounts exist only in namespaces of its own, and go with
//! its last process. And nothing under a zone's root is trusted: it is reached only through a
//! [`Tree`](sundog_linux::Tree), or by a process that has first become the zone's.

mod authorization;
mod channel;
mod confinement;
mod daemon;
mod delegation;
mod editing;
mod error;
mod helpers;
mod install;
mod lifecycle;
mod login;
mod manager;
mod operation;
mod plan;
pub mod relay;
mod released;
mod sampler;
mod scope;
mod services;
mod status;

pub use authorization::Authorization;
pub use editing::ZoneEditor;
pub use error::{ErrorKind, ZoneError};
pub use helpers::run_as_helper;
pub use login::{CommandOutput, Login, Shell, Streams};
pub use manager::ZoneManager;
pub use operation::{AttachOptions, BootOptions, CloneOptions, InstallOptions, Operation, Profile};
pub use plan::{Support, VerifyFinding};
#[allow(deprecated)]
pub use released::{
    Action, Boot, Editing, Error, Finding, Reach, Right, State, Status, Treatment, Zones,
    run_helper,
};
pub use sampler::{Sampler, ZoneUsage};
pub use scope::{Files, Repository, Unmatched, ZoneSelector};
pub use status::{LifecycleState, ZoneStatus};

type Result<T, E = ZoneError> = std::result::Result<T, E>;

/// A hash that is the same in every release (FNV-1a).
fn stable_hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}
