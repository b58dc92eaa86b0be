//! Finding who answers, one request at a time.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use smf_repository::{Location, RepositoryRequest, Staging, Update};
use sundog_root::Root;

use crate::patience::{self, Patient};
use crate::socket::{is_handing_over, socket_path, with_socket_address};
use crate::wire::{self, MAX_REQUEST, WireError};
use crate::{AdminRequest, DaemonReply, DaemonRequest, Receipt, StatusQuery, StatusReport, Watch};

/// How long a request waits for the lock, or for a daemon that will stay.
const BUSY_TIMEOUT: Duration = Duration::from_secs(120);
const FIRST_PAUSE: Duration = Duration::from_micros(500);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// Why a request failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It was refused, or the repository is at fault.
    #[error(transparent)]
    Repository(#[from] smf_repository::Error),
    /// The socket is there but cannot be used.
    #[error("cannot reach svc-startd at {}", .0.display())]
    Socket(PathBuf, #[source] io::Error),
    /// The daemon does not answer, or one that is reached indirectly cannot be.
    #[error(transparent)]
    Unreachable(io::Error),
    /// The daemon read the request and went away, so its fate is unknown.
    #[error("svc-startd stopped before it answered")]
    Interrupted,
    /// A message could not be made or understood.
    #[error("cannot talk to svc-startd")]
    Wire(#[from] WireError),
}

type Connector = Arc<dyn Fn() -> io::Result<UnixStream> + Send + Sync>;

/// The way to one repository. It holds no lock between requests.
pub struct Client {
    location: Location,
    daemon: Option<UnixStream>,
    /// How to reach a daemon that is not the location's own. No request is then answered here.
    connector: Option<Connector>,
    /// What is staged in this process, while there is no daemon.
    staging: Staging,
    /// The changes of the open transaction, if there is one.
    pub(crate) transaction: Option<Vec<Update>>,
    /// How many of them whoever answers at present has staged.
    pub(crate) staged: usize,
    /// Whether the daemon was stopped when a wait last ran out.
    was_stopped: bool,
}

impl Client {
    /// A client of the root's daemon or repository. Nothing is opened before the first request.
    pub fn connect(root: &Root) -> Client {
        Client::of(Location::system(root))
    }

    /// A client of any repository. Only a root's own has a daemon.
    pub fn of(location: Location) -> Client {
        Client {
            location,
            daemon: None,
            connector: None,
            staging: Staging::default(),
            transaction: None,
            staged: 0,
            was_stopped: false,
        }
    }

    /// A client of whichever daemon `connect` connects to. A timeout on that socket ends a request.
    pub fn through(
        root: &Root,
        connect: impl Fn() -> io::Result<UnixStream> + Send + Sync + 'static,
    ) -> Client {
        let mut client = Client::connect(root);
        client.connector = Some(Arc::new(connect));
        client
    }

    /// Another client of the same repository, with a connection of its own.
    pub fn sibling(&self) -> Client {
        Client {
            connector: self.connector.clone(),
            ..Client::of(self.location.clone())
        }
    }

    /// Whether it was made by [`Client::through`], so that the location's files are not its daemon's.
    pub fn is_remote(&self) -> bool {
        self.connector.is_some()
    }

    /// Its repository.
    pub fn location(&self) -> &Location {
        &self.location
    }

    /// Sends a request and waits for the reply, which is never [`DaemonReply::Failed`].
    pub fn request(&mut self, request: &DaemonRequest) -> Result<DaemonReply, Error> {
        let (start, mut pause) = (Instant::now(), FIRST_PAUSE);
        let mut told = false;
        loop {
            match self.attempt(request) {
                Err(Error::Repository(smf_repository::Error::Busy(_)))
                    if start.elapsed() < BUSY_TIMEOUT => {}
                outcome => return outcome,
            }
            if start.elapsed() >= patience::NOTICE && !std::mem::replace(&mut told, true) {
                patience::tell("another process holds the repository; still waiting");
            }
            std::thread::sleep(pause);
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    /// Waits for a further reply to a request that has several. It is `None` if `timeout` runs out.
    pub fn next_reply(&mut self, timeout: Option<Duration>) -> Result<Option<DaemonReply>, Error> {
        let daemon = self.daemon.as_ref().ok_or(Error::Interrupted)?;
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        let mut socket = [PollFd::new(daemon, PollFlags::IN)];
        if rustix::io::retry_on_intr(|| poll(&mut socket, timeout.as_ref())) == Ok(0) {
            // A service may take any time, so here only a daemon that cannot answer is news.
            let is_stopped = patience::is_stopped(daemon);
            if !std::mem::replace(&mut self.was_stopped, is_stopped) && is_stopped {
                patience::tell("svc-startd has been stopped; waiting until SIGCONT lets it go on");
            }
            return Ok(None);
        }
        let reply = match self.connector {
            Some(_) => wire::read(daemon),
            None => wire::read(Patient(daemon)),
        };
        accept(reply.map_err(|_| Error::Interrupted)??).map(Some)
    }

    /// Reports on instances.
    pub fn status(&mut self, query: StatusQuery) -> Result<StatusReport, Error> {
        match self.request(&DaemonRequest::Status(query))? {
            DaemonReply::Status(report) => Ok(report),
            _ => Err(WireError::Malformed.into()),
        }
    }

    /// Makes an administrator's request. If that waits, [`Client::wait`] must be called next.
    pub fn administer(&mut self, request: AdminRequest) -> Result<Receipt, Error> {
        match self.request(&DaemonRequest::Admin(request))? {
            DaemonReply::Receipt(receipt) => Ok(receipt),
            _ => Err(WireError::Malformed.into()),
        }
    }

    /// Asks for news, which [`Client::next_reply`] then gives. This client is of no other use afterwards.
    pub fn watch(&mut self, watch: Watch) -> Result<(), Error> {
        self.request(&DaemonRequest::Watch(watch)).map(drop)
    }

    fn attempt(&mut self, request: &DaemonRequest) -> Result<DaemonReply, Error> {
        self.find_daemon()?;
        // With no daemon, the handler is this build's own.
        if self.daemon.is_some() {
            self.check_features(request)?;
        }
        while let Some(change) = self.transaction.as_ref().and_then(|it| it.get(self.staged)) {
            let stage = RepositoryRequest::Stage(change.clone());
            self.exchange(&DaemonRequest::Repository(stage))?;
            self.staged += 1;
        }
        self.exchange(request)
    }

    fn find_daemon(&mut self) -> Result<(), Error> {
        if self.daemon.is_some() || !self.location.is_system() {
            return Ok(());
        }
        if let Some(connect) = &self.connector {
            let stream = connect().map_err(Error::Unreachable)?;
            self.switch_to(Some(stream));
            return Ok(());
        }
        let connected = with_socket_address(self.location.root(), |path| UnixStream::connect(path));
        match connected.and_then(|stream| patience::set_timeouts(&stream).map(|()| stream)) {
            Ok(stream) => self.switch_to(Some(stream)),
            Err(error) => match error.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::ConnectionRefused => {
                    if is_handing_over(self.location.root()) {
                        return Err(self.busy());
                    }
                }
                _ => return Err(Error::Socket(socket_path(self.location.root()), error)),
            },
        }
        Ok(())
    }

    /// Changes who answers. The new one has staged nothing.
    pub(crate) fn switch_to(&mut self, daemon: Option<UnixStream>) {
        self.daemon = daemon;
        self.staging = Staging::default();
        self.staged = 0;
    }

    pub(crate) fn exchange(&mut self, request: &DaemonRequest) -> Result<DaemonReply, Error> {
        let Some(daemon) = self.daemon.as_ref() else {
            return Ok(request.answer_here(&self.location, &mut self.staging)?);
        };
        let frame = wire::encode(request, MAX_REQUEST)?;
        let (sent, reply) = match self.connector {
            Some(_) => ask(daemon, &frame),
            None => ask(Patient(daemon), &frame),
        };
        let lost = match reply {
            Ok(reply) => return accept(reply?),
            Err(error) => error,
        };
        self.switch_to(None);
        if self.connector.is_some() {
            let silent = Error::Unreachable(io::Error::other("svc-startd does not answer"));
            let timed_out = lost.kind() == ErrorKind::WouldBlock;
            return Err(if timed_out {
                silent
            } else {
                Error::Interrupted
            });
        }
        if lost.kind() == ErrorKind::TimedOut {
            let changes = matches!(
                request,
                DaemonRequest::Admin(_)
                    | DaemonRequest::Repository(RepositoryRequest::Commit { .. })
            );
            let fate = match sent && changes {
                true => ". It may yet carry out the request.",
                false => "",
            };
            let silent = io::Error::new(lost.kind(), format!("{lost}{fate}"));
            return Err(Error::Unreachable(silent));
        }
        // Closing a socket that holds unread data resets it.
        let unread = !sent || lost.kind() == ErrorKind::ConnectionReset;
        match unread || request.is_repeatable() {
            true => Err(self.busy()),
            false => Err(Error::Interrupted),
        }
    }

    /// The error on which [`Client::request`] tries again.
    fn busy(&self) -> Error {
        smf_repository::Error::Busy(self.location.root().repository().display().to_string()).into()
    }
}

/// Sends a frame and waits for the reply. The flag says whether all of the frame went.
fn ask(
    mut daemon: impl Read + Write,
    frame: &[u8],
) -> (bool, io::Result<Result<DaemonReply, WireError>>) {
    match daemon.write_all(frame) {
        Err(silence) if silence.kind() == ErrorKind::TimedOut => (false, Err(silence)),
        // A daemon that refuses a request from its header replies and closes, so read regardless.
        sent => (sent.is_ok(), wire::read(daemon)),
    }
}

fn accept(reply: DaemonReply) -> Result<DaemonReply, Error> {
    match reply {
        DaemonReply::Failed(error) => Err(error.into()),
        reply => Ok(reply),
    }
}
