//! Opening the sockets.

use std::fs::{self, File, Permissions};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::sync::Arc;

use rad_core::Log;
use tokio::net::{TcpListener, TcpSocket, UnixListener};

use crate::Error;
use crate::tls::Tls;
use crate::transport::{Endpoint, TlsSettings, Transport};

const BACKLOG: u32 = 256;

pub(crate) enum Listener {
    Unix { socket: UnixListener, _lock: File },
    Tls(TcpListener, Arc<Tls>),
}

impl Listener {
    /// It must be called within a runtime.
    pub(crate) fn open(transport: &Transport, log: &Log) -> Result<Listener, Error> {
        let (listener, address) = match &transport.endpoint {
            Endpoint::Unix(path) => {
                let address = path.display().to_string();
                (
                    unix(path).map_err(|error| Error::Listen(address.clone(), error))?,
                    address,
                )
            }
            Endpoint::Tls(settings) => {
                if settings.ensure_certificate()? {
                    log(&format!(
                        "made the certificate {}",
                        settings.certificate.display()
                    ));
                }
                let tls = Arc::new(Tls::new(settings)?);
                let host = settings.address.map_or("*".to_owned(), |it| it.to_string());
                let refuse = |error| Error::Listen(format!("{host} port {}", settings.port), error);
                let socket = tcp(settings).map_err(refuse)?;
                let scheme = transport.protocol.tls_scheme;
                let address = format!("{scheme}://{}", socket.local_addr().map_err(refuse)?);
                (Listener::Tls(socket, tls), address)
            }
        };
        log(&format!("listening on {address}"));
        Ok(listener)
    }
}

/// Anyone may connect. The lock tells a socket that is in use from one that was left behind.
fn unix(path: &Path) -> io::Result<Listener> {
    let (Some(directory), Some(name)) = (path.parent(), path.file_name()) else {
        return Err(io::ErrorKind::InvalidFilename.into());
    };
    fs::create_dir_all(directory)?;
    let lock = (File::options().append(true).create(true).mode(0o600))
        .open(path.with_added_extension("lock"))?;
    lock.try_lock()
        .map_err(|_| io::Error::other("another daemon has it"))?;
    if fs::symlink_metadata(path).is_ok_and(|it| it.file_type().is_socket()) {
        fs::remove_file(path)?;
    }
    let socket = match std::os::unix::net::SocketAddr::from_pathname(path) {
        Ok(_) => UnixListener::bind(path)?,
        // The root is too deep for an address.
        Err(_) => {
            let directory = File::open(directory)?;
            UnixListener::bind(
                Path::new(&format!("/proc/self/fd/{}", directory.as_raw_fd())).join(name),
            )?
        }
    };
    fs::set_permissions(path, Permissions::from_mode(0o666))?;
    Ok(Listener::Unix {
        socket,
        _lock: lock,
    })
}

fn tcp(settings: &TlsSettings) -> io::Result<TcpListener> {
    let (socket, address): (_, IpAddr) = match settings.address {
        Some(address @ IpAddr::V4(_)) => (TcpSocket::new_v4()?, address),
        Some(address @ IpAddr::V6(_)) => (TcpSocket::new_v6()?, address),
        None => match TcpSocket::new_v6() {
            Ok(socket) => {
                rustix::net::sockopt::set_ipv6_v6only(&socket, false)?;
                (socket, Ipv6Addr::UNSPECIFIED.into())
            }
            Err(_) => (TcpSocket::new_v4()?, Ipv4Addr::UNSPECIFIED.into()),
        },
    };
    socket.set_reuseaddr(true)?;
    socket.bind(SocketAddr::new(address, settings.port))?;
    socket.listen(BACKLOG)
}
