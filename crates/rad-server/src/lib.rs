//! The listeners of the Remote Administration Daemon: Unix sockets, and TLS.
//!
//! A [`Server`] accepts connections, learns each peer from its credentials or its certificate, limits
//! how many there are, and hands each stream to the [`Protocol`](rad_core::Protocol) that its transport
//! names in the [`Settings`]. It reads nothing from a stream itself. One thread moves the bytes of
//! every connection.

mod admission;
mod authority;
mod listener;
mod released;
mod server;
mod settings;
mod tls;
mod transport;

use std::path::PathBuf;

#[doc(hidden)]
#[allow(deprecated)]
pub use released::{Options, Transport};
pub use server::Server;
pub use settings::Settings;

/// Why the daemon cannot start.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A setting makes no sense.
    #[error("{0}")]
    Setting(String),
    /// A certificate or a key cannot be read, made or used.
    #[error("{}: {why}", .path.display())]
    Credential {
        /// Its file.
        path: PathBuf,
        /// What is wrong.
        why: String,
    },
    /// An address cannot be listened on.
    #[error("cannot listen on {0}")]
    Listen(String, #[source] std::io::Error),
}

impl Error {
    fn credential<E: ToString>(path: &std::path::Path) -> impl Fn(E) -> Error {
        |why| Error::Credential {
            path: path.to_owned(),
            why: why.to_string(),
        }
    }
}
