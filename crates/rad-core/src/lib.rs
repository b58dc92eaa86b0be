//! RAD's objects, events and logins, apart from any protocol.
//!
//! A [`Namespace`] holds [`Module`]s, each an interface document with an implementation of every
//! interface in it. A listener makes a [`Connection`] for each client. A [`Protocol`] makes a [`Caller`]
//! for each request, decodes the arguments by the document, and calls a [`Collection`] or a [`Handle`].
//!
//! Those two are the only ways to an object, and they refuse a caller who has not logged in, except
//! in the authentication module. What a caller who has may do is for the modules to find out, by
//! acting as that user. Every call may block, and nothing here prints.

mod authentication;
mod caller;
mod fault;
mod login;
mod logins;
mod namespace;
mod object;
mod pam;
mod protocol;
mod throttle;

pub use caller::{Caller, Connection, Peer};
pub use fault::{Fault, Result};
pub use login::{Login, lock};
pub use logins::Log;
pub use namespace::{Collection, Handle, Module, Namespace, Target};
pub use object::{Events, Id, Object, Objects, Singleton};
pub use pam::{PAM_HELPER_NAME, help_with_pam};
pub use protocol::{Client, Protocol, ProtocolInfo, Serving, Stream};
pub use throttle::Origin;

/// Where a system's own daemon usually listens, beneath its root.
pub const LOCAL_SOCKET: &str = "system/volatile/rad/radsocket-http";
