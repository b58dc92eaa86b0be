//! Accepting connections, and handing each to its protocol.

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use rad_core::{Client, Connection, Log, Namespace, Origin, Peer, Protocol, Stream};
use tokio::runtime::Runtime;

use crate::admission::{Admission, Permit};
use crate::listener::Listener;
use crate::transport::Transport;
use crate::{Error, Settings};

/// How often what is held for expired logins is freed.
const SWEEP: Duration = Duration::from_secs(30);
/// The pause after an `accept` fails, as it will again at once while descriptors are short.
const BACK_OFF: Duration = Duration::from_millis(100);

/// A daemon whose sockets are open.
pub struct Server {
    runtime: Runtime,
    listeners: Vec<(Listener, Transport)>,
    /// By the time that it serves, all that the transports name.
    pub(crate) protocols: Vec<Arc<dyn Protocol>>,
    idle: Duration,
    debug_log: Option<Log>,
}

/// What the connections of one transport share.
struct Acceptor {
    protocol: Arc<dyn Protocol>,
    pam_service: String,
    admission: Admission,
    idle: Duration,
    debug_log: Option<Log>,
}

impl Server {
    /// Opens every transport. Clients can connect once this returns.
    pub fn listen(settings: Settings, log: Log) -> Result<Server, Error> {
        let mut server = Server::bind(settings.transports, settings.idle, settings.debug, log)?;
        server.protocols = settings.protocols;
        Ok(server)
    }

    pub(crate) fn bind(
        transports: Vec<Transport>,
        idle: Duration,
        debug: bool,
        log: Log,
    ) -> Result<Server, Error> {
        let runtime = (tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build())
        .map_err(|error| Error::Listen("anything".into(), error))?;
        let within = runtime.enter();
        let open = |it: Transport| Ok((Listener::open(&it, &log)?, it));
        let listeners = transports.into_iter().map(open).collect::<Result<_, _>>()?;
        drop(within);
        Ok(Server {
            runtime,
            listeners,
            protocols: Vec::new(),
            idle,
            debug_log: debug.then_some(log),
        })
    }

    /// Serves until the process ends, and now and then frees the expired logins of `namespace`, which
    /// is the one that the protocols share.
    ///
    /// # Panics
    ///
    /// If the server did not come from [`Server::listen`], and so has no protocol.
    pub fn serve(self, namespace: Namespace) -> ! {
        for (listener, transport) in self.listeners {
            let mut protocols = self.protocols.iter();
            let protocol = protocols.find(|it| it.info().name == transport.protocol.name);
            let acceptor = Arc::new(Acceptor {
                protocol: Arc::clone(protocol.expect("a transport names one of the protocols")),
                pam_service: transport.pam_service,
                admission: Admission::default(),
                idle: self.idle,
                debug_log: self.debug_log.clone(),
            });
            self.runtime.spawn(async move {
                loop {
                    if let Err(error) = Arc::clone(&acceptor).accept(&listener).await {
                        acceptor.debug(|| format!("cannot accept a connection: {error}"));
                        tokio::time::sleep(BACK_OFF).await;
                    }
                }
            });
        }
        loop {
            self.runtime
                .block_on(async { tokio::time::sleep(SWEEP).await });
            let namespace = namespace.clone();
            self.runtime.spawn_blocking(move || namespace.sweep());
        }
    }
}

impl Acceptor {
    fn debug(&self, message: impl FnOnce() -> String) {
        if let Some(log) = &self.debug_log {
            log(&message());
        }
    }

    fn admit(&self, origin: Origin) -> Option<Permit> {
        let permit = self.admission.admit(origin);
        if permit.is_none() {
            self.debug(|| format!("too many connections; refused one from {origin}"));
        }
        permit
    }

    async fn accept(self: Arc<Acceptor>, listener: &Listener) -> io::Result<()> {
        match listener {
            Listener::Unix { socket, .. } => {
                let (stream, _) = socket.accept().await?;
                let uid = sundog_linux::peer_user(stream.as_fd())?;
                if let Some(permit) = self.admit(Origin::User(uid)) {
                    self.hand_over(stream, self.client(Peer::Local(uid), permit));
                }
            }
            Listener::Tls(socket, tls) => {
                let (stream, address) = socket.accept().await?;
                let Some(permit) = self.admit(Origin::of_address(address.ip())) else {
                    return Ok(());
                };
                stream.set_nodelay(true)?;
                // This ends a connection whose client takes no more of a reply.
                let timeout = u32::try_from(self.idle.as_millis()).unwrap_or(0);
                rustix::net::sockopt::set_tcp_user_timeout(&stream, timeout)?;
                let tls = Arc::clone(tls);
                tokio::spawn(async move {
                    match tls.accept(stream, address.ip()).await {
                        Ok((stream, peer)) => {
                            let mut client = self.client(peer, permit);
                            client.is_encrypted = true;
                            self.hand_over(stream, client);
                        }
                        Err(error) => self.debug(|| format!("no TLS with {address}: {error}")),
                    }
                });
            }
        }
        Ok(())
    }

    fn client(&self, peer: Peer, permit: Permit) -> Client {
        let mut client = Client::new(Connection::new(peer, &self.pam_service), self.idle, permit);
        client.debug_log = self.debug_log.clone();
        client
    }

    fn hand_over(&self, stream: impl Stream + 'static, client: Client) {
        let connection = Arc::clone(&client.connection);
        let serving = Arc::clone(&self.protocol).serve(Box::new(stream), client);
        tokio::spawn(async move {
            serving.await;
            connection.close();
        });
    }
}
