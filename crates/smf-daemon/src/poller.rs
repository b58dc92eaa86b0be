//! Waiting for several descriptors, each known by a number.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use rustix::event::Timespec;
use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};
use rustix::fs::inotify;

/// An `epoll`. It is itself readable while any of its descriptors is ready, so pollers nest.
pub(crate) struct Poller(OwnedFd);

impl Poller {
    pub(crate) fn new() -> io::Result<Poller> {
        Ok(Poller(epoll::create(CreateFlags::CLOEXEC)?))
    }

    /// Waits for `source` to be readable, until it is closed.
    pub(crate) fn add(&self, source: impl AsFd, key: u64) -> io::Result<()> {
        Ok(epoll::add(
            &self.0,
            source,
            EventData::new_u64(key),
            EventFlags::IN,
        )?)
    }

    /// Changes what is waited for. A hang-up is always reported.
    pub(crate) fn change(&self, source: impl AsFd, key: u64, read: bool, write: bool) {
        let mut flags = EventFlags::empty();
        flags.set(EventFlags::IN, read);
        flags.set(EventFlags::OUT, write);
        // It cannot fail for a descriptor that was added.
        let _ = epoll::modify(&self.0, source, EventData::new_u64(key), flags);
    }

    /// The keys of some descriptors that are ready, after waiting up to `timeout` for there to be any.
    pub(crate) fn wait(&self, timeout: Option<Duration>) -> Vec<u64> {
        let timeout = timeout
            .and_then(|timeout| Timespec::try_from(timeout.min(Duration::from_secs(86_400))).ok());
        let mut events = [MaybeUninit::uninit(); 256];
        match epoll::wait(&self.0, &mut events, timeout.as_ref()) {
            Ok((ready, _)) => ready.iter().map(|event| event.data.u64()).collect(),
            // It fails only when it is interrupted, as by a debugger.
            Err(_) => Vec::new(),
        }
    }

    pub(crate) fn ready(&self) -> Vec<u64> {
        self.wait(Some(Duration::ZERO))
    }
}

impl AsFd for Poller {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Passes the watch and file name of each queued inotify event to `each`. Returns whether any were lost.
pub(crate) fn drain_inotify(queue: impl AsFd, mut each: impl FnMut(i32, &str)) -> bool {
    let mut buffer = [MaybeUninit::uninit(); 8192];
    let mut reader = inotify::Reader::new(queue, &mut buffer);
    let mut overflowed = false;
    // The reads are bounded, since writers could refill the queue for ever.
    for _ in 0..20_000 {
        let Ok(event) = reader.next() else { break };
        overflowed |= event.events().contains(inotify::ReadFlags::QUEUE_OVERFLOW);
        each(
            event.wd(),
            event
                .file_name()
                .and_then(|name| name.to_str().ok())
                .unwrap_or_default(),
        );
    }
    overflowed
}

pub(crate) fn new_inotify() -> io::Result<OwnedFd> {
    Ok(inotify::init(
        inotify::CreateFlags::CLOEXEC | inotify::CreateFlags::NONBLOCK,
    )?)
}
