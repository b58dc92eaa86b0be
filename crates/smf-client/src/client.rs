//! Finding who answers, one request at a time.

use std::io::{self, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use smf_model::InstanceFmri;
use smf_repository::{Change, Place, Session};
use sundog_root::Root;

use crate::socket::{is_handing_over, socket_path, with_socket_address};
use crate::wire::{self, MAX_REQUEST, WireError};
use crate::{Census, Order, Receipt, Reply, Request, Setback, Survey, Watch};

/// How long a request waits for the lock, or for a daemon that will stay.
const PATIENCE: Duration = Duration::from_secs(120);
const FIRST_PAUSE: Duration = Duration::from_micros(500);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// An instance that was waited for, and how that ended.
pub type Settled = (InstanceFmri, Result<(), Setback>);

/// Why a request failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It was refused, or the repository is at fault.
    #[error(transparent)]
    Repository(#[from] smf_repository::Error),
    /// The socket is there but cannot be used.
    #[error("cannot reach svc-startd at {}", .0.display())]
    Socket(PathBuf, #[source] io::Error),
    /// A daemon that is reached indirectly cannot be, or does not answer.
    #[error(transparent)]
    Unreachable(io::Error),
    /// The daemon read the request and went away, so its fate is unknown.
    #[error("svc-startd stopped before it answered")]
    Interrupted,
    /// A message could not be made or understood.
    #[error("cannot talk to svc-startd")]
    Wire(#[from] WireError),
}

type Dialler = Arc<dyn Fn() -> io::Result<UnixStream> + Send + Sync>;

/// The way to one repository. It holds no lock between requests.
pub struct Client {
    place: Place,
    daemon: Option<UnixStream>,
    /// How to reach a daemon that is not the place's own. No request is then answered here.
    dialler: Option<Dialler>,
    /// What is staged in this process, while there is no daemon.
    session: Session,
    /// The changes of the open transaction, if there is one.
    pub(crate) transaction: Option<Vec<Change>>,
    /// How many of them whoever answers at present has staged.
    pub(crate) staged: usize,
}

impl Client {
    /// A client of the root's daemon or repository. Nothing is opened before the first request.
    pub fn connect(root: &Root) -> Client {
        Client::of(Place::system(root))
    }

    /// A client of any repository. Only a root's own has a daemon.
    pub fn of(place: Place) -> Client {
        Client {
            place,
            daemon: None,
            dialler: None,
            session: Session::default(),
            transaction: None,
            staged: 0,
        }
    }

    /// A client of whichever daemon `dial` connects to. A timeout on that socket ends a request.
    pub fn through(
        root: &Root,
        dial: impl Fn() -> io::Result<UnixStream> + Send + Sync + 'static,
    ) -> Client {
        let mut client = Client::connect(root);
        client.dialler = Some(Arc::new(dial));
        client
    }

    /// Another client of the same repository, with a connection of its own.
    pub fn sibling(&self) -> Client {
        Client {
            dialler: self.dialler.clone(),
            ..Client::of(self.place.clone())
        }
    }

    /// Whether it was made by [`Client::through`], so that the place's files are not its daemon's.
    pub fn is_foreign(&self) -> bool {
        self.dialler.is_some()
    }

    /// Its repository.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Sends a request and waits for the reply, which is never [`Reply::Failed`].
    pub fn call(&mut self, request: &Request) -> Result<Reply, Error> {
        let (start, mut pause) = (Instant::now(), FIRST_PAUSE);
        loop {
            match self.attempt(request) {
                Err(Error::Repository(smf_repository::Error::Busy(_)))
                    if start.elapsed() < PATIENCE => {}
                outcome => return outcome,
            }
            std::thread::sleep(pause);
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    /// Waits for a further reply to a request that has several. It is `None` if `patience` runs out.
    pub fn receive(&mut self, patience: Option<Duration>) -> Result<Option<Reply>, Error> {
        let daemon = self.daemon.as_ref().ok_or(Error::Interrupted)?;
        let timeout = patience.and_then(|patience| Timespec::try_from(patience).ok());
        let mut socket = [PollFd::new(daemon, PollFlags::IN)];
        if rustix::io::retry_on_intr(|| poll(&mut socket, timeout.as_ref())) == Ok(0) {
            return Ok(None);
        }
        accept(wire::read(daemon).map_err(|_| Error::Interrupted)??).map(Some)
    }

    /// Reports on instances.
    pub fn survey(&mut self, survey: Survey) -> Result<Census, Error> {
        match self.call(&Request::Survey(survey))? {
            Reply::Census(census) => Ok(census),
            _ => Err(WireError::Malformed.into()),
        }
    }

    /// Gives an order. If it waits, [`Client::settled`] then tells of each instance that it awaits.
    pub fn order(&mut self, order: Order) -> Result<Receipt, Error> {
        match self.call(&Request::Order(order))? {
            Reply::Receipt(receipt) => Ok(receipt),
            _ => Err(WireError::Malformed.into()),
        }
    }

    /// The next awaited instance to do as it was told, or to fail to; `None` if `patience` runs out.
    pub fn settled(&mut self, patience: Option<Duration>) -> Result<Option<Settled>, Error> {
        match self.receive(patience)? {
            Some(Reply::Settled(fmri, result)) => Ok(Some((fmri, result))),
            Some(_) => Err(WireError::Malformed.into()),
            None => Ok(None),
        }
    }

    /// Asks for news, which [`Client::receive`] then gives. This client is of no other use afterwards.
    pub fn watch(&mut self, watch: Watch) -> Result<(), Error> {
        self.call(&Request::Watch(watch)).map(drop)
    }

    fn attempt(&mut self, request: &Request) -> Result<Reply, Error> {
        self.find_daemon()?;
        while let Some(change) = self.transaction.as_ref().and_then(|it| it.get(self.staged)) {
            let stage = smf_repository::Request::Stage(change.clone());
            self.exchange(&Request::Repository(stage))?;
            self.staged += 1;
        }
        self.exchange(request)
    }

    fn find_daemon(&mut self) -> Result<(), Error> {
        if self.daemon.is_some() || !self.place.is_system() {
            return Ok(());
        }
        if let Some(dial) = &self.dialler {
            let stream = dial().map_err(Error::Unreachable)?;
            self.switch_to(Some(stream));
            return Ok(());
        }
        match with_socket_address(self.place.root(), |path| UnixStream::connect(path)) {
            Ok(stream) => self.switch_to(Some(stream)),
            Err(error) => match error.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::ConnectionRefused => {
                    if is_handing_over(self.place.root()) {
                        return Err(self.busy());
                    }
                }
                _ => return Err(Error::Socket(socket_path(self.place.root()), error)),
            },
        }
        Ok(())
    }

    /// Changes who answers. The new one has staged nothing.
    fn switch_to(&mut self, daemon: Option<UnixStream>) {
        self.daemon = daemon;
        self.session = Session::default();
        self.staged = 0;
    }

    fn exchange(&mut self, request: &Request) -> Result<Reply, Error> {
        let Some(mut daemon) = self.daemon.as_ref() else {
            return Ok(request.answer_here(&self.place, &mut self.session)?);
        };
        // A daemon that refuses a request from its header replies and closes, so read regardless.
        let sent = daemon.write_all(&wire::encode(request, MAX_REQUEST)?);
        let lost = match wire::read(daemon) {
            Ok(reply) => return accept(reply?),
            Err(error) => error,
        };
        self.switch_to(None);
        if self.dialler.is_some() {
            let silent = Error::Unreachable(io::Error::other("svc-startd does not answer"));
            let timed_out = lost.kind() == ErrorKind::WouldBlock;
            return Err(if timed_out {
                silent
            } else {
                Error::Interrupted
            });
        }
        // Closing a socket that holds unread data resets it.
        let unread = sent.is_err() || lost.kind() == ErrorKind::ConnectionReset;
        match unread || request.is_repeatable() {
            true => Err(self.busy()),
            false => Err(Error::Interrupted),
        }
    }

    /// The error on which [`Client::call`] tries again.
    fn busy(&self) -> Error {
        smf_repository::Error::Busy(self.place.root().repository().display().to_string()).into()
    }
}

fn accept(reply: Reply) -> Result<Reply, Error> {
    match reply {
        Reply::Failed(error) => Err(error.into()),
        reply => Ok(reply),
    }
}
