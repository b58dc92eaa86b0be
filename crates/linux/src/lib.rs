//! Processes, cgroups and the other kernel facilities that Sundog stands on.
//!
//! This crate knows nothing of services or zones. All of the project's `unsafe` is in its `sys`
//! module, behind safe functions that hand out owned things. A process that is not our child is known
//! by its id *and* its start time, and is signalled through a pidfd where the host allows, so a recycled id is never hit.

mod account;
mod capability;
mod cgroup;
mod cgroup_set;
mod limits;
mod mount;
mod namespace;
mod network;
mod process;
mod process_table;
mod recipient;
mod released;
mod signal;
#[allow(unsafe_code)]
mod sys;
mod tree;

pub use account::Account;
pub use capability::Capabilities;
pub use cgroup::Cgroup;
pub use cgroup_set::{Caps, CgroupSet, Usage};
pub use limits::{Limiter, Limits};
pub use mount::Mount;
pub use namespace::{IDS_PER_NAMESPACE, acting_as, in_namespaces, unprivileged_as};
pub use network::{Filter, Link, Network, NewLink};
pub use process::{
    Exit, Process, ProcessInfo, Watched, exited_child, has_exited, reap, signal_child,
};
pub use process_table::{DescendantCache, ProcessTable};
pub use recipient::{Recipient, others_in_namespace, signal_namespace};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{IDS, Lineage, Spawn, User, merely_as, within};
// A renamed type is hidden where it is declared: `cargo semver-checks` sees that it is deprecated only there.
#[allow(deprecated)]
pub use released::Partition;
pub use signal::Signal;
pub use sys::accounts::{PasswdEntry, group_id};
pub use sys::heap::trim_heap;
pub use sys::isolation::{Namespaces, lead_session, leave_keyring};
pub use sys::pam::{PamDialogue, PamStyle, pam_login};
pub use sys::peer::{peer_process, peer_user};
pub use sys::seccomp::filter_system_calls;
pub use sys::signals::SignalQueue;
pub use sys::spawn::{Credentials, Keeper, ProcessBuilder, Program, SpawnError, Spawned};
pub use tree::{Attributes, Node, Tree};

/// A path to whatever a descriptor of this process is open on, for the calls that take only paths.
pub fn descriptor_path(descriptor: &impl std::os::fd::AsFd) -> std::path::PathBuf {
    use std::os::fd::AsRawFd;

    format!("/proc/self/fd/{}", descriptor.as_fd().as_raw_fd()).into()
}

/// Adds what was being done to an error of the system.
pub(crate) fn context(
    error: impl Into<std::io::Error>,
    doing: impl std::fmt::Display,
) -> std::io::Error {
    let error = error.into();
    std::io::Error::new(error.kind(), format!("{doing}: {error}"))
}
