//! The command line of every Sundog command.
//!
//! A module a command. Its `command` is the one definition from which parsing, `--help`, the man
//! page and Tab completion all derive, and its `complete` adds what Tab can learn only from the
//! system: services, properties and zones. Nothing here changes anything.

pub mod rad;
pub mod radadrgen;
pub mod svc_startd;
pub mod svcadm;
pub mod svcbundle;
pub mod svccfg;
pub mod svcprop;
pub mod svcs;
pub mod zlogin;
pub mod zoneadm;
pub mod zonecfg;
pub mod zonename;
pub mod zonestat;
