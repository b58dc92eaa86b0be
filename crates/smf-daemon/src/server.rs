//! The socket and its clients. Nothing here blocks.
//!
//! A client's next request is not read while a reply to it is unsent, and users take turns, so one that
//! stalls or floods costs the others at most one request's time in each turn of the loop.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;

use rustix::net::SendFlags;
use smf_client::server::{handover_path, socket_path, with_socket_address};
use smf_client::wire::{self, MAX_REPLY, MAX_REQUEST};
use smf_client::{DaemonReply, DaemonRequest, Watch};
use smf_repository::{Caller, Error, Staging};
use sundog_root::Root;

use crate::poller::Poller;

const LISTENER: u64 = 0;
/// What a user who is neither root nor the root's owner may take up.
const GUEST_CONNECTIONS: usize = 64;
const GUEST_REQUEST: usize = 1 << 20;
/// A watcher this far behind is dropped.
const BACKLOG: usize = 4 << 20;

/// Names one connection, and is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ClientId(u64);

pub(crate) struct Connection {
    stream: UnixStream,
    pub(crate) caller: Caller,
    pub(crate) trusted: bool,
    pub(crate) staging: Staging,
    pub(crate) watch: Option<Watch>,
    received: Vec<u8>,
    unsent: Vec<u8>,
    /// How much of `unsent` has gone.
    sent: usize,
    /// It is closed once all is sent.
    closing: bool,
    /// It is being polled for room to write, and not for requests.
    blocked: bool,
    /// When it was last served, as a count of requests.
    served: u64,
}

pub(crate) struct Server {
    path: PathBuf,
    listener: UnixListener,
    /// Given up to accept and refuse a client when descriptors run out, lest the listener stay ready.
    spare: Option<File>,
    poller: Poller,
    connections: BTreeMap<ClientId, Connection>,
    /// Those that may hold a whole request.
    readable: HashSet<ClientId>,
    /// Those with something to send.
    writable: HashSet<ClientId>,
    count: u64,
}

impl Server {
    pub(crate) fn listen(root: &Root) -> io::Result<Server> {
        let path = socket_path(root);
        let _ = fs::remove_file(&path);
        let listener = with_socket_address(root, |path| UnixListener::bind(path))?;
        // Anyone may ask. What they may do is decided from their credentials.
        fs::set_permissions(&path, Permissions::from_mode(0o666))?;
        listener.set_nonblocking(true)?;
        let _ = fs::remove_file(handover_path(root));
        let poller = Poller::new()?;
        poller.add(&listener, LISTENER)?;
        let (spare, connections) = (File::open("/dev/null").ok(), BTreeMap::new());
        Ok(Server {
            path,
            listener,
            spare,
            poller,
            connections,
            readable: HashSet::new(),
            writable: HashSet::new(),
            count: LISTENER,
        })
    }

    /// Accepts and reads what is waiting.
    pub(crate) fn receive(&mut self, trusts: impl Fn(Caller) -> bool) {
        for key in self.poller.ready() {
            match key {
                LISTENER => self.accept(&trusts),
                key => self.read(ClientId(key)),
            }
        }
    }

    fn accept(&mut self, trusts: impl Fn(Caller) -> bool) {
        for _ in 0..64 {
            match self.listener.accept() {
                Ok((stream, _)) => drop(self.admit(stream, &trusts)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                Err(_) => {
                    self.spare = None;
                    drop(self.listener.accept());
                    self.spare = File::open("/dev/null").ok();
                }
            }
        }
    }

    fn admit(&mut self, stream: UnixStream, trusts: impl Fn(Caller) -> bool) -> io::Result<()> {
        let caller = Caller {
            uid: sundog_linux::peer_user(stream.as_fd())?,
        };
        let trusted = trusts(caller);
        let own = || {
            self.connections
                .iter()
                .filter(|(_, connection)| connection.caller == caller)
        };
        if !trusted && own().count() >= GUEST_CONNECTIONS {
            // The user's stalest connection makes way; an idle client just reconnects.
            let stalest = own()
                .min_by_key(|(_, connection)| connection.served)
                .map(|(id, _)| *id);
            stalest.into_iter().for_each(|id| self.close(id));
        }
        self.count += 1;
        stream.set_nonblocking(true)?;
        self.poller.add(&stream, self.count)?;
        let connection = Connection {
            stream,
            caller,
            trusted,
            staging: Staging::default(),
            watch: None,
            received: Vec::new(),
            unsent: Vec::new(),
            sent: 0,
            closing: false,
            blocked: false,
            served: self.count,
        };
        self.connections.insert(ClientId(self.count), connection);
        self.read(ClientId(self.count));
        Ok(())
    }

    fn read(&mut self, id: ClientId) {
        let Some(connection) = self.connections.get_mut(&id) else {
            return;
        };
        if connection.blocked {
            self.writable.insert(id);
        } else if !self.readable.contains(&id) {
            let before = connection.received.len();
            let read = (&connection.stream)
                .take(1 << 20)
                .read_to_end(&mut connection.received);
            match read.map_err(|error| error.kind()) {
                _ if connection.received.len() > before => drop(self.readable.insert(id)),
                Err(ErrorKind::WouldBlock) => {}
                _ => self.close(id),
            }
        }
    }

    fn close(&mut self, id: ClientId) {
        self.connections.remove(&id);
        self.readable.remove(&id);
    }

    /// Whether [`Server::requests`] may have more.
    pub(crate) fn has_work(&self) -> bool {
        !self.readable.is_empty()
    }

    /// The requests to serve in this turn: one from each trusted connection, and one from each guest.
    pub(crate) fn requests(&mut self) -> Vec<(ClientId, DaemonRequest)> {
        let mut waiting: Vec<ClientId> = self.readable.iter().copied().collect();
        waiting.sort_by_key(|id| self.connections.get(id).map(|connection| connection.served));
        let (mut requests, mut guests) = (Vec::new(), HashSet::new());
        for id in waiting {
            let Some(connection) = self.connections.get_mut(&id) else {
                continue;
            };
            if !connection.trusted && guests.contains(&connection.caller.uid) {
                continue;
            }
            let limit = if connection.trusted {
                MAX_REQUEST
            } else {
                GUEST_REQUEST
            };
            let taken = if connection.blocked {
                Ok(None)
            } else {
                wire::take(&mut connection.received, limit)
            };
            if connection.received.is_empty() || !matches!(taken, Ok(Some(_))) {
                self.readable.remove(&id);
            }
            match taken {
                Ok(Some(request)) => {
                    self.count += 1;
                    connection.served = self.count;
                    connection.received.shrink_to_fit();
                    guests.insert(connection.caller.uid);
                    requests.push((id, request));
                }
                Ok(None) => {}
                Err(error) => {
                    connection.closing = true;
                    self.send(
                        id,
                        &DaemonReply::Failed(Error::Refused(format!(
                            "svc-startd refused the request: {error}"
                        ))),
                    );
                }
            }
        }
        requests
    }

    pub(crate) fn connection(&mut self, id: ClientId) -> Option<&mut Connection> {
        self.connections.get_mut(&id)
    }

    /// Queues a reply, unless the client has gone.
    pub(crate) fn send(&mut self, id: ClientId, reply: &DaemonReply) {
        let Some(connection) = self.connections.get_mut(&id) else {
            return;
        };
        let frame = wire::encode(reply, MAX_REPLY).or_else(|error| {
            wire::encode(
                &DaemonReply::Failed(Error::Refused(error.to_string())),
                MAX_REPLY,
            )
        });
        match (frame, connection.unsent.is_empty()) {
            (Ok(frame), true) => connection.unsent = frame,
            (Ok(frame), false)
                if connection.watch.is_none() || connection.unsent.len() < BACKLOG =>
            {
                connection.unsent.extend(frame)
            }
            _ => return self.close(id),
        }
        self.writable.insert(id);
    }

    /// The clients that are watching, with what for.
    pub(crate) fn watchers(&self) -> Vec<(ClientId, Watch)> {
        self.connections
            .iter()
            .filter_map(|(id, connection)| Some((*id, connection.watch.clone()?)))
            .collect()
    }

    /// Sends as much as the clients will take.
    pub(crate) fn flush(&mut self) {
        for id in std::mem::take(&mut self.writable) {
            let Some(connection) = self.connections.get_mut(&id) else {
                continue;
            };
            let Ok(done) = connection.write() else {
                self.close(id);
                continue;
            };
            if done && connection.closing {
                self.close(id);
            } else if std::mem::replace(&mut connection.blocked, !done) == done {
                self.poller.change(&connection.stream, id.0, done, !done);
                self.readable
                    .extend((done && !connection.received.is_empty()).then_some(id));
            }
        }
    }
}

impl Connection {
    /// Returns whether all has gone.
    fn write(&mut self) -> io::Result<bool> {
        while self.sent < self.unsent.len() {
            match rustix::net::send(&self.stream, &self.unsent[self.sent..], SendFlags::NOSIGNAL) {
                Ok(written) => self.sent += written,
                Err(rustix::io::Errno::AGAIN) => return Ok(false),
                Err(error) => return Err(error.into()),
            }
        }
        (self.unsent, self.sent) = (Vec::new(), 0);
        Ok(true)
    }
}

impl AsFd for Server {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.poller.as_fd()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
