//! The boundary between the listeners and the protocols.
//!
//! A listener accepts a connection, learns who its peer is, and admits it under the limits. All that
//! passes on the stream after that is the protocol's.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};

use crate::{Connection, Log};

/// A way of speaking to clients.
pub trait Protocol: Send + Sync {
    /// Its name, and where it is served by default.
    fn info(&self) -> ProtocolInfo;

    /// Speaks to one client, until either side is done.
    ///
    /// One thread runs every connection, so calls on the [`Namespace`](crate::Namespace) belong in
    /// `spawn_blocking`. Such a call keeps `client` until it is over, so that the limits on
    /// connections bound the threads too.
    fn serve(self: Arc<Self>, stream: Box<dyn Stream>, client: Client) -> Serving;
}

/// The work of [`Protocol::serve`], for a Tokio runtime.
pub type Serving = Pin<Box<dyn Future<Output = ()> + Send>>;

/// The bytes to and from a client, after any TLS.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// What the listeners must know of a protocol.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ProtocolInfo {
    /// As in a transport's setting `proto`.
    pub name: &'static str,
    /// Its default Unix socket, beneath the root.
    pub socket: &'static str,
    /// The scheme of its URLs over TLS.
    pub tls_scheme: &'static str,
    /// Its default port for TLS.
    pub tls_port: u16,
}

impl ProtocolInfo {
    /// With these fields.
    pub const fn new(
        name: &'static str,
        socket: &'static str,
        tls_scheme: &'static str,
        tls_port: u16,
    ) -> ProtocolInfo {
        ProtocolInfo {
            name,
            socket,
            tls_scheme,
            tls_port,
        }
    }
}

/// A client that a listener has admitted. It counts against the limits until this is dropped.
pub struct Client {
    /// Who it is, for [`Namespace::identify`](crate::Namespace::identify).
    pub connection: Arc<Connection>,
    /// How long the protocol waits for its next request before it hangs up.
    pub idle: Duration,
    /// Whether its stream is encrypted.
    pub is_encrypted: bool,
    /// Where to log each of its requests, if that is wanted.
    pub debug_log: Option<Log>,
    _permit: Box<dyn Send + Sync>,
}

impl Client {
    /// A client on a stream that is not encrypted, whose requests are not logged. It holds `permit`.
    pub fn new(
        connection: Connection,
        idle: Duration,
        permit: impl Send + Sync + 'static,
    ) -> Client {
        Client {
            connection: Arc::new(connection),
            idle,
            is_encrypted: false,
            debug_log: None,
            _permit: Box::new(permit),
        }
    }
}
