//! `svc-startd`: the loop that performs what [`smf_restarter`] decides.
//!
//! One thread waits on one `epoll` for signals, ended processes, clients, readiness messages and
//! growing logs, turns them into events, and performs the effects. It waits for nothing else, and with
//! no timer pending it does not wake.
//!
//! Nothing that a running service needs passes through this process. Services write to their logs
//! themselves, and are held by cgroups or keepers that outlive it. So it may be killed at any moment:
//! its successor finds the processes by those holders' names, and their states in the repository.

mod contracts;
mod instance_lock;
mod logs;
mod method;
mod notifications;
mod periodic;
mod poller;
mod readiness;
mod server;
mod supervisor;

use std::io;

use smf_model::InstanceFmri;

pub use contracts::keeper::{KEEPER_NAME, keep};
pub use contracts::unattended::unattended_processes;
pub use logs::OwnLog;
pub use supervisor::Daemon;

/// How the daemon is to run.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Hold processes with keepers even where cgroups could be made.
    pub without_cgroups: bool,
    /// Copy every line of every log to standard output.
    pub echo_logs: bool,
    /// The milestone to boot to, in place of the default one.
    pub milestone: Option<String>,
}

/// Why the daemon stopped serving.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It was asked to, and has stopped all services.
    Stopped,
    /// This essential instance went to maintenance, and all services have been stopped.
    EssentialFailed(InstanceFmri),
    /// It was asked to make way for a new binary. The services are still running.
    Upgrade,
}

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
