//! The calls for which no safe binding exists.

pub(crate) mod accounts;
pub(crate) mod heap;
pub(crate) mod isolation;
pub(crate) mod pam;
pub(crate) mod peer;
pub(crate) mod pidfd;
pub(crate) mod seccomp;
pub(crate) mod signals;
pub(crate) mod spawn;
mod vfork;
pub(crate) mod wait;
