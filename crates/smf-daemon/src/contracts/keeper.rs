//! The process that stands in for a cgroup.
//!
//! A keeper is the subreaper of one method, so whatever that starts stays beneath it, however it forks.
//! It reaps them, reports each end through a FIFO, and exits after the last. Keepers hold the FIFO open,
//! so reports that are made while there is no daemon wait in it for the next.

use std::ffi::CString;
use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;

use rustix::fs::{CWD, Mode, OFlags};
use rustix::io::Errno;
use rustix::process::{Pid, getpgid, kill_process_group};
use sundog_linux::{Exit, Process, ProcessTable, Program, Signal, SignalQueue, exited_child, reap};
use sundog_root::Root;

use super::ContractName;

/// The program name under which the daemon's binary is to call [`keep`].
pub const KEEPER_NAME: &str = "svc-keeper";

/// Tells a keeper that the processes beneath it are being killed.
pub(super) const KILL_NOTICE: Signal = Signal::USR2;

/// A keeper's report that it has reaped a process. Keepers of an earlier release write these too.
pub(super) struct Report {
    pub(super) keeper: i32,
    pub(super) pid: i32,
    pub(super) exit: Exit,
    /// No process is left beneath the keeper.
    pub(super) last: bool,
}

/// A keeper's `main`.
pub fn keep() {
    let _ = rustix::thread::set_name(c"svc-keeper");
    let keeper = rustix::process::getpid().as_raw_nonzero().get();
    let (mut notices, mut is_killing) = (SignalQueue::new(&[KILL_NOTICE]).ok(), false);
    while let Ok(Some(pid)) = exited_child(true) {
        is_killing |= notices.as_mut().and_then(SignalQueue::take).is_some();
        // A process that forks and exits can outrun a reader of /proc for ever, but not a signal to its
        // group. The zombie keeps the group's id from being recycled.
        if let Some(Ok(group)) = Pid::from_raw(pid)
            .filter(|_| is_killing)
            .map(|pid| getpgid(Some(pid)))
        {
            let _ = kill_process_group(group, rustix::process::Signal::KILL);
        }
        let Some(exit) = reap(pid) else { continue };
        let last = exited_child(false).is_err();
        let words = [keeper, pid, exit.0, last.into()].map(i32::to_ne_bytes);
        // One bare write: the standard library's would be split at any byte that looks like a newline.
        // If the write fails, the keeper must still go on reaping.
        let _ = rustix::io::retry_on_intr(|| rustix::io::write(io::stdout(), words.as_flattened()));
    }
}

fn argument(identity: u64) -> String {
    format!("{identity:016x}")
}

/// The keepers of the root with this identity, whose daemon is `owner`'s.
pub(super) fn find(
    table: &ProcessTable,
    identity: u64,
    owner: u32,
) -> Vec<(ContractName, Process)> {
    let wanted = argument(identity);
    // One that has only just started is still named after the link.
    let named = table
        .all()
        .filter(|info| info.name == KEEPER_NAME || info.name == "exe");
    let ours = named
        .map(|info| info.process)
        .filter(|process| process.owner() == Some(owner));
    ours.filter_map(|process| match process.arguments().as_slice() {
        [program, name, identity] if program == KEEPER_NAME && *identity == wanted => {
            Some((name.parse().ok()?, process))
        }
        _ => None,
    })
    .collect()
}

/// The daemon's end of the FIFO, and how it starts and finds keepers.
pub(super) struct Keepers {
    reports: File,
    /// Opened apart, so that keepers block when the FIFO is full though the daemon never does.
    pub(super) output: File,
    /// What tells this root's keepers from others.
    identity: u64,
}

impl Keepers {
    pub(super) fn open(root: &Root, identity: u64) -> io::Result<Keepers> {
        let path = root.volatile().join("svc-startd.exits");
        match rustix::fs::mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR) {
            Ok(()) | Err(Errno::EXIST) => {}
            Err(error) => return Err(error.into()),
        }
        let open = |flags: OFlags| {
            OpenOptions::new()
                .read(true)
                .write(true)
                .custom_flags(flags.bits() as i32)
                .open(&path)
        };
        Ok(Keepers {
            reports: open(OFlags::NONBLOCK)?,
            output: open(OFlags::empty())?,
            identity,
        })
    }

    pub(super) fn program(&self, name: &ContractName) -> Program {
        let arguments = [KEEPER_NAME, &name.to_string(), &argument(self.identity)];
        let arguments = arguments.map(|text| CString::new(text).expect("names hold no NUL"));
        // This works even after an upgrade has replaced the file.
        Program {
            path: c"/proc/self/exe".into(),
            arguments: arguments.into(),
        }
    }

    /// The keepers that an earlier daemon left.
    pub(super) fn survivors(&self) -> Vec<(ContractName, Process)> {
        let own = rustix::process::geteuid().as_raw();
        find(&ProcessTable::read(), self.identity, own)
    }

    /// All that the FIFO holds.
    pub(super) fn reports(&mut self) -> Vec<Report> {
        let mut bytes = Vec::new();
        // It ends with "would block". Small writes to a FIFO are atomic, so only whole reports come.
        let _ = (&self.reports).take(1 << 20).read_to_end(&mut bytes);
        let words: Vec<i32> = bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(i32::from_ne_bytes)
            .collect();
        let report = |&[keeper, pid, status, last]: &[i32; 4]| Report {
            keeper,
            pid,
            exit: Exit(status),
            last: last != 0,
        };
        words.as_chunks().0.iter().map(report).collect()
    }
}

impl AsFd for Keepers {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.reports.as_fd()
    }
}
