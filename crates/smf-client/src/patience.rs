//! Waiting for a daemon that is slow to answer.
//!
//! A large import may take it a minute, so silence alone proves nothing. A client waits for as long
//! as the daemon is seen to work, and gives up soon on one that does nothing.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// The timeout of the socket, after which the daemon is looked at.
const GLANCE: Duration = Duration::from_secs(1);
/// The silence after which the user is told.
pub(crate) const NOTICE: Duration = Duration::from_secs(3);
/// How long a daemon may do nothing. It sleeps for up to 5 s while the database is locked.
const IDLE: Duration = Duration::from_secs(8);
/// How long one may be silent that works, or that cannot be seen.
const BUSY: Duration = Duration::from_secs(600);

static LISTENER: OnceLock<fn(&str)> = OnceLock::new();

/// Has `tell` called with a sentence for the user, whenever a request of this process has waited for
/// some seconds. Only the first call counts.
pub fn on_delay(tell: fn(&str)) {
    LISTENER.get_or_init(|| tell);
}

pub(crate) fn tell(delay: &str) {
    LISTENER.get().inspect(|tell| tell(delay));
}

/// Prepares a connection for [`Patient`].
pub(crate) fn set_timeouts(stream: &UnixStream) -> io::Result<()> {
    stream.set_read_timeout(Some(GLANCE))?;
    stream.set_write_timeout(Some(GLANCE))
}

/// A connection on which a read or write fails with [`ErrorKind::TimedOut`] once hope is lost.
pub(crate) struct Patient<'a>(pub(crate) &'a UnixStream);

/// What can be seen of a process: its state, and the processor time that it has used.
fn activity(pid: i32) -> Option<(char, u64)> {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    let state = fields.next()?.chars().next()?;
    let ticks = fields.skip(10).take(2).flat_map(str::parse::<u64>).sum();
    Some((state, ticks))
}

/// Whether a signal has stopped the daemon at the other end.
pub(crate) fn is_stopped(daemon: &UnixStream) -> bool {
    let seen = sundog_linux::peer_process(daemon.as_fd()).and_then(activity);
    matches!(seen, Some(('T', _)))
}

impl Patient<'_> {
    fn persist(&self, mut transfer: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
        let begun = Instant::now();
        let (mut worked, mut seen, mut told) = (begun, None, false);
        loop {
            match transfer() {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                outcome => return outcome,
            }
            let now = sundog_linux::peer_process(self.0.as_fd()).and_then(activity);
            let before = std::mem::replace(&mut seen, now).or(now);
            if before != now || matches!(now, None | Some(('R' | 'D', _))) {
                worked = Instant::now();
            }
            let remedy = match now {
                Some(('T' | 't', _)) => "; it has been stopped, and SIGCONT lets it go on",
                _ => "",
            };
            let silence = begun.elapsed();
            let news = format!("svc-startd has not answered for {} s", silence.as_secs());
            if worked.elapsed() >= IDLE || silence >= BUSY {
                return Err(io::Error::new(ErrorKind::TimedOut, news + remedy));
            }
            if silence >= NOTICE && !std::mem::replace(&mut told, true) {
                tell(&format!("{news}; still waiting"));
            }
        }
    }
}

impl Read for Patient<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut stream = self.0;
        self.persist(|| stream.read(buffer))
    }
}

impl Write for Patient<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut stream = self.0;
        self.persist(|| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
