//! Looking at, signalling and waiting for processes.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime};

use rustix::process::{Pid, PidfdFlags, WaitOptions};
use rustix::time::ClockId;

use crate::{Recipient, Signal};

/// How a process ended, as a raw wait status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit(pub i32);

impl Exit {
    /// The status it exited with, unless a signal ended it.
    pub fn code(self) -> Option<i32> {
        libc::WIFEXITED(self.0).then(|| libc::WEXITSTATUS(self.0))
    }

    /// The signal that ended it.
    pub fn signal(self) -> Option<Signal> {
        libc::WIFSIGNALED(self.0)
            .then(|| libc::WTERMSIG(self.0))
            .and_then(Signal::from_number)
    }

    /// Whether it left a core file.
    pub fn dumped_core(self) -> bool {
        libc::WIFSIGNALED(self.0) && libc::WCOREDUMP(self.0)
    }

    /// Whether it crashed: it would have dumped core, had its limits allowed.
    pub fn crashed(self) -> bool {
        use libc::{
            SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGQUIT, SIGSEGV, SIGSYS, SIGTRAP, SIGXCPU, SIGXFSZ,
        };
        let dumping = [
            SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGQUIT, SIGSEGV, SIGSYS, SIGTRAP, SIGXCPU, SIGXFSZ,
        ];
        self.signal()
            .is_some_and(|signal| dumping.contains(&signal.number()))
    }
}

/// A child that has ended. It is left a zombie, so `/proc` still tells of it, until [`reap`].
///
/// The error is `ECHILD` when there are no children at all. The kernel looks at each in turn.
pub fn exited_child(block: bool) -> io::Result<Option<i32>> {
    crate::sys::wait::peek(None, block)
}

/// Whether `pid` is a child that has ended. Unlike [`exited_child`], this takes constant time.
pub fn has_exited(pid: i32) -> bool {
    matches!(crate::sys::wait::peek(Some(pid), false), Ok(Some(_)))
}

/// Signals a child, whose id cannot be recycled before [`reap`].
pub fn signal_child(pid: i32, signal: Signal) {
    let _ = Recipient::Id(pid).signal(signal);
}

/// Waits for a child to end, and frees its id.
pub fn reap(pid: i32) -> Option<Exit> {
    let pid = Pid::from_raw(pid)?;
    let waited =
        rustix::io::retry_on_intr(|| rustix::process::waitpid(Some(pid), WaitOptions::empty()));
    waited
        .ok()
        .flatten()
        .map(|(_, status)| Exit(status.as_raw()))
}

/// One process, as opposed to whichever has some id at the moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Process {
    /// Its id.
    pub pid: i32,
    /// When it started, in clock ticks since the kernel booted.
    pub birth: u64,
}

impl Process {
    /// A handle on the process, unless it is gone or the host gives no pidfd.
    pub fn watch(self) -> Option<Watched> {
        let pidfd =
            rustix::process::pidfd_open(Pid::from_raw(self.pid)?, PidfdFlags::empty()).ok()?;
        // Checked after the open: if the id is still this process's now, it was then.
        (ProcessInfo::of(self.pid)?.process == self).then_some(Watched {
            process: self,
            pidfd,
        })
    }

    /// Signals the process, unless it is gone. [`Recipient::signal`] also tells of a refusal.
    pub fn signal(self, signal: Signal) {
        let _ = Recipient::Process(self).signal(signal);
    }

    /// When it started, by the wall clock.
    pub fn started(self) -> SystemTime {
        let now = rustix::time::clock_gettime(ClockId::Boottime);
        let uptime = Duration::try_from(now).unwrap_or_default();
        let birth =
            Duration::from_millis(self.birth * 1000 / rustix::param::clock_ticks_per_second());
        SystemTime::now() - uptime.saturating_sub(birth)
    }

    /// Its command line.
    pub fn arguments(self) -> Vec<String> {
        let bytes = fs::read(format!("/proc/{}/cmdline", self.pid)).unwrap_or_default();
        String::from_utf8_lossy(&bytes)
            .split_terminator('\0')
            .map(str::to_owned)
            .collect()
    }

    /// Its effective user.
    pub fn owner(self) -> Option<u32> {
        fs::metadata(format!("/proc/{}", self.pid))
            .ok()
            .map(|directory| directory.uid())
    }
}

/// A process whose end can be polled for, child or not.
pub struct Watched {
    process: Process,
    pidfd: OwnedFd,
}

impl Watched {
    /// The process.
    pub fn process(&self) -> Process {
        self.process
    }

    /// How it ended, if the kernel still knows. Call it once the descriptor is readable.
    pub fn exit(&self) -> Option<Exit> {
        let zombie = ProcessInfo::of(self.process.pid).filter(|info| info.process == self.process);
        zombie
            .and_then(|info| info.exit)
            .or_else(|| crate::sys::pidfd::reaped_status(self.as_fd()).map(Exit))
    }
}

impl AsFd for Watched {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.pidfd.as_fd()
    }
}

/// What `/proc` says of a process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProcessInfo {
    /// The process.
    pub process: Process,
    /// Its parent's id.
    pub parent: i32,
    /// Its command name.
    pub name: String,

    /// Whether the id is that of a further thread of some process. `/proc` knows those, but lists none.
    pub(crate) is_thread: bool,
    /// How it ended, if it is a zombie.
    pub exit: Option<Exit>,
}

impl ProcessInfo {
    /// The process that has this id now.
    pub fn of(pid: i32) -> Option<ProcessInfo> {
        let mut buffer = [0; 1024];
        let length = File::open(format!("/proc/{pid}/stat"))
            .ok()?
            .read(&mut buffer)
            .ok()?;
        ProcessInfo::parse(pid, &String::from_utf8_lossy(&buffer[..length]))
    }

    fn parse(pid: i32, stat: &str) -> Option<ProcessInfo> {
        // The name may itself hold spaces and parentheses.
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(')')?;
        let fields: Vec<&str> = rest.split_ascii_whitespace().collect();
        // Numbered as in proc_pid_stat(5).
        let field = |number: usize| fields.get(number - 3).copied();
        // A process whose first thread has exited shows as a zombie while the others run on.
        let ended = matches!(field(3)?, "Z" | "X") && matches!(field(20)?, "0" | "1");
        Some(ProcessInfo {
            process: Process {
                pid,
                birth: field(22)?.parse().ok()?,
            },
            parent: field(4)?.parse().ok()?,
            name: name.to_owned(),

            is_thread: field(38) == Some("-1"),
            exit: field(52)
                .and_then(|status| status.parse().ok())
                .map(Exit)
                .filter(|_| ended),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    use super::*;
    use crate::ProcessTable;

    #[test]
    fn a_hostile_name_does_not_shift_the_fields() {
        let stat = format!("7 (a) Z 1 (b) S 3{} 99 0", " 0".repeat(17));
        let info = ProcessInfo::parse(7, &stat).unwrap();
        assert_eq!(
            (info.name.as_str(), info.parent, info.process.birth),
            ("a) Z 1 (b", 3, 99)
        );
        assert_eq!(info.exit, None);
    }

    #[test]
    fn a_recycled_id_is_not_signalled() {
        let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let process = ProcessInfo::of(child.id().cast_signed()).unwrap().process;
        let own = std::process::id().cast_signed();
        assert!(
            ProcessTable::read()
                .descendants(own)
                .iter()
                .any(|info| info.process == process)
        );

        Process {
            birth: process.birth - 1,
            ..process
        }
        .signal(Signal::KILL);
        process.signal(Signal::TERM);
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    }
}
