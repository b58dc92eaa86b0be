//! `svc-startd`: the loop that performs what [`smf_restarter`] decides.
//!
//! One thread waits on one `epoll` for signals, ended processes, clients, readiness messages and
//! growing logs, turns them into events, and performs the effects. It waits for nothing else, and with
//! no timer pending it does not wake. The name service is asked on short-lived threads.
//!
//! Nothing that a running service needs passes through this process. Services write to their logs
//! themselves, and are held by cgroups or keepers that outlive it. So it may be killed at any moment:
//! its successor finds the processes by those cgroups' and keepers' names, and their states in the repository.

mod contracts;
mod instance_lock;
mod logs;
mod lookups;
mod mail;
mod method;
mod notifications;
mod periodic;
mod poller;
mod process;
mod readiness;
mod released;
mod server;
mod supervisor;

use std::io;

pub use contracts::keeper::{KEEPER_NAME, keep};
pub use contracts::unattended::{add_unattended_processes, unattended_processes};
pub use logs::OwnLog;
pub use process::{DaemonOptions, Detached, ExitReason, run, start_detached};
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{Daemon, Ending, Options};

/// Why the daemon cannot run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Another daemon has the root.
    #[error("already running on {root} (pid {pid})")]
    AlreadyRunning {
        /// The root.
        root: String,
        /// The other's process id, as it recorded it.
        pid: String,
    },
    /// The repository cannot be used.
    #[error(transparent)]
    Repository(#[from] smf_repository::Error),
    /// The system refused something.
    #[error("cannot {doing}")]
    System {
        /// What was being done.
        doing: String,
        /// Why it failed.
        source: io::Error,
    },
}

/// For `map_err`: says what was being done.
pub(crate) fn doing<E: Into<io::Error>>(what: impl std::fmt::Display) -> impl FnOnce(E) -> Error {
    move |source| Error::System {
        doing: what.to_string(),
        source: source.into(),
    }
}

/// A hash that is the same in every release (FNV-1a).
pub(crate) fn stable_hash(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01b3)
    })
}
