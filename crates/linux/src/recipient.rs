//! Getting a signal to a process, on hosts that refuse the usual way.

use std::os::fd::AsFd;
use std::{fmt, fs, io};

use rustix::io::Errno;
use rustix::process::{Uid, geteuid, getpid};

use crate::sys::signals::{kill, send};
use crate::{Process, ProcessInfo, Signal};

/// Who a signal is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recipient {
    /// A process, which is never mistaken for a later one with its id.
    Process(Process),
    /// Whichever process has this id: a child that is not reaped, or one that `/proc` hides.
    Id(i32),
    /// Every process of this process group.
    Group(i32),
}

impl Recipient {
    /// Sends a signal. It is no error if the recipient is gone.
    ///
    /// Root without `CAP_KILL` sends it as the recipient's own user, who needs no capability.
    pub fn signal(self, signal: Signal) -> io::Result<()> {
        let sent = self.send(signal).or_else(|error| {
            let is_refused = error.kind() == io::ErrorKind::PermissionDenied;
            let user = (is_refused && geteuid().is_root()).then(|| real_user(self.id()));
            (user.flatten())
                .and_then(|uid| as_user(uid, || self.send(signal)))
                .unwrap_or(Err(error))
        });
        match sent {
            Err(error) if Errno::from_io_error(&error) == Some(Errno::SRCH) => Ok(()),
            sent => sent,
        }
    }

    fn id(self) -> i32 {
        match self {
            Recipient::Process(Process { pid: id, .. })
            | Recipient::Id(id)
            | Recipient::Group(id) => id,
        }
    }

    fn send(self, signal: Signal) -> io::Result<()> {
        match self {
            Recipient::Process(process) => {
                let watched = process.watch();
                if watched.is_some_and(|pidfd| send(pidfd.as_fd(), signal).is_ok()) {
                    return Ok(());
                }
                // Old kernels and seccomp filters have no pidfds. The id is checked at the last moment.
                match ProcessInfo::of(process.pid).filter(|info| info.process == process) {
                    Some(_) => kill(process.pid, signal.number()),
                    None => Ok(()),
                }
            }
            Recipient::Id(pid @ 1..) => kill(pid, signal.number()),
            Recipient::Group(group @ 2..) => kill(-group, signal.number()),
            // To the kernel these would mean our own group, or every process.
            Recipient::Id(_) | Recipient::Group(_) => Ok(()),
        }
    }
}

impl fmt::Display for Recipient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Recipient::Group(id) => write!(f, "process group {id}"),
            _ => write!(f, "process {}", self.id()),
        }
    }
}

fn real_user(pid: i32) -> Option<Uid> {
    let status = fs::read(format!("/proc/{pid}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let ids = status.lines().find_map(|line| line.strip_prefix("Uid:"))?;
    let real = ids.split_whitespace().next()?.parse().ok()?;
    Some(Uid::from_raw_unchecked(real))
}

/// Does `work` on a thread that has this effective user and ends with it, if we may become that user.
fn as_user<T: Send>(uid: Uid, work: impl FnOnce() -> T + Send) -> Option<T> {
    let body = || rustix::thread::set_thread_res_uid(None, uid, None).map(|()| work());
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, body).ok()?;
        thread.join().ok()?.ok()
    })
}

/// As process 1, signals every other process of its namespace. Any other caller signals none.
pub fn signal_namespace(signal: Signal) {
    if getpid().is_init() {
        let _ = kill(-1, signal.number());
    }
}

/// Whether this is process 1, and its namespace has another process.
pub fn others_in_namespace() -> bool {
    getpid().is_init() && kill(-1, 0).is_ok()
}
