//! Accepting connections, and keeping each for as long as it is in use.

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rad_core::{Connection, Log, Origin, Peer};
use rad_rest::Rest;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::runtime::Runtime;

use crate::admission::{Admission, Place};
use crate::exchange::{Client, exchange};
use crate::listener::Listener;
use crate::{Error, Transport};

/// The most bytes in a request's line and headers.
const MAX_HEAD: usize = 64 << 10;
/// How often what is held for expired logins is freed.
const SWEEP: Duration = Duration::from_secs(30);
/// The pause after an `accept` fails, as it will again at once while descriptors are short.
const BACK_OFF: Duration = Duration::from_millis(100);

/// What holds for every transport.
#[derive(Clone)]
pub struct Options {
    /// How long a connection may do nothing.
    pub idle: Duration,
    /// Whether to log every request.
    pub debug: bool,
    /// Where messages go.
    pub log: Log,
}

/// A daemon whose sockets are open.
pub struct Server {
    runtime: Runtime,
    listeners: Vec<(Listener, String)>,
    options: Options,
}

/// What the connections of one transport share.
pub(crate) struct Site {
    pub(crate) rest: Arc<Rest>,
    pub(crate) options: Options,
    pam_service: String,
    admission: Admission,
}

impl Server {
    /// Opens every transport. Clients can connect once this returns.
    pub fn open(transports: &[Transport], options: Options) -> Result<Server, Error> {
        let runtime = (tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build())
        .map_err(|error| Error::Listen("anything".into(), error))?;
        let within = runtime.enter();
        let open = |it: &Transport| {
            Ok((
                Listener::open(&it.endpoint, &options.log)?,
                it.pam_service.clone(),
            ))
        };
        let listeners = transports.iter().map(open).collect::<Result<_, _>>()?;
        drop(within);
        Ok(Server {
            runtime,
            listeners,
            options,
        })
    }

    /// Serves until the process ends.
    pub fn run(self, rest: Rest) -> ! {
        let rest = Arc::new(rest);
        for (listener, pam_service) in self.listeners {
            let site = Arc::new(Site {
                rest: Arc::clone(&rest),
                options: self.options.clone(),
                pam_service,
                admission: Admission::default(),
            });
            self.runtime.spawn(async move {
                loop {
                    if let Err(error) = Arc::clone(&site).accept(&listener).await {
                        site.debug(|| format!("cannot accept a connection: {error}"));
                        tokio::time::sleep(BACK_OFF).await;
                    }
                }
            });
        }
        loop {
            self.runtime
                .block_on(async { tokio::time::sleep(SWEEP).await });
            let rest = Arc::clone(&rest);
            self.runtime
                .spawn_blocking(move || rest.namespace().sweep());
        }
    }
}

impl Site {
    pub(crate) fn debug(&self, message: impl FnOnce() -> String) {
        if self.options.debug {
            (self.options.log)(&message());
        }
    }

    fn admit(&self, origin: Origin) -> Option<Place> {
        let place = self.admission.admit(origin);
        if place.is_none() {
            self.debug(|| format!("too many connections; refused one from {origin}"));
        }
        place
    }

    async fn accept(self: Arc<Site>, listener: &Listener) -> io::Result<()> {
        match listener {
            Listener::Unix { socket, .. } => {
                let (stream, _) = socket.accept().await?;
                let uid = sundog_linux::peer_user(stream.as_fd())?;
                if let Some(place) = self.admit(Origin::User(uid)) {
                    tokio::spawn(self.serve(stream, Peer::Local(uid), place));
                }
            }
            Listener::Tls(socket, tls) => {
                let (stream, address) = socket.accept().await?;
                let Some(place) = self.admit(Origin::of_address(address.ip())) else {
                    return Ok(());
                };
                stream.set_nodelay(true)?;
                // This ends a connection whose client takes no more of a reply.
                let patience = u32::try_from(self.options.idle.as_millis()).unwrap_or(0);
                rustix::net::sockopt::set_tcp_user_timeout(&stream, patience)?;
                let tls = Arc::clone(tls);
                tokio::spawn(async move {
                    match tls.accept(stream, address.ip()).await {
                        Ok((stream, peer)) => self.serve(stream, peer, place).await,
                        Err(error) => self.debug(|| format!("no TLS with {address}: {error}")),
                    }
                });
            }
        }
        Ok(())
    }

    async fn serve(
        self: Arc<Site>,
        stream: impl AsyncRead + AsyncWrite + Unpin,
        peer: Peer,
        place: Place,
    ) {
        let is_secure = matches!(peer, Peer::Remote { .. });
        let connection = Arc::new(Connection::new(peer, &self.pam_service));
        let idle = self.options.idle;
        let client = Client {
            site: self,
            connection: Arc::clone(&connection),
            is_secure,
            _place: place,
        };
        let router = Router::new()
            .fallback(exchange)
            .with_state(Arc::new(client));
        // How a client hangs up is of no interest.
        let _ = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(idle)
            .max_buf_size(MAX_HEAD)
            .title_case_headers(true)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
            .await;
        connection.close();
    }
}
