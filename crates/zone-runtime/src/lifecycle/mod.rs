//! A zone's life cycle: which steps are taken, in what order, and what is undone when one fails.
//!
//! Nothing here changes the system itself. [`Installer`] takes a zone between configured and installed
//! through an [`InstallHost`], and [`Booter`] between installed and running through a [`BootHost`]; what
//! differs among zones they leave to the [`Brand`](crate::brand::Brand) and the
//! [`Storage`](crate::storage::Storage). The tests put fakes behind all four, and fail each step in turn.

mod active;
mod boot;
mod host;
mod install;
mod live;
#[cfg(test)]
mod tests;

pub(crate) use self::boot::{ALREADY_HALTED, Booter};
pub(crate) use self::host::{BootHost, InstallHost};
pub(crate) use self::install::Installer;
use crate::LifecycleState;
use crate::error::cause;

/// The zone's state does not allow the operation.
#[derive(Debug, thiserror::Error)]
pub(crate) enum WrongState {
    #[error("must be installed before {verb}.")]
    NotInstalled { verb: &'static str },
    #[error("zone is incomplete; uninstall required.")]
    Incomplete,
    #[error("is already installed.")]
    AlreadyInstalled,
    #[error("is already in state 'configured'.")]
    AlreadyConfigured,
    #[error("not ready")]
    NotReady,
    #[error("not running")]
    NotRunning,
    #[error("must be mounted before unmount.")]
    NotMounted,
    #[error("halt operation is invalid for mounted zones; use unmount.")]
    HaltWhileMounted,
    #[error("{verb} operation is invalid for {state} zones.")]
    InvalidOperation {
        verb: &'static str,
        state: LifecycleState,
    },
    #[error("operation is invalid for {0} zones.")]
    InvalidRequest(LifecycleState),
    #[error("it is in use by svccfg -z")]
    RepositoryOpen,
}
cause!(WrongState, refused);
