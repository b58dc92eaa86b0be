//! Signal masks and dispositions.

use std::ffi::CStr;
use std::fs::File;
use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd};

use crate::Signal;

fn set_of(signals: impl IntoIterator<Item = i32>) -> libc::sigset_t {
    let mut set = MaybeUninit::uninit();
    // SAFETY: `sigemptyset` initializes the set; `sigaddset` refuses a number that is no signal.
    unsafe {
        libc::sigemptyset(set.as_mut_ptr());
        for signal in signals {
            libc::sigaddset(set.as_mut_ptr(), signal);
        }
        set.assume_init()
    }
}

fn change_mask(how: i32, set: &libc::sigset_t) -> libc::sigset_t {
    let mut old = set_of([]);
    // SAFETY: both pointers are to initialized sets.
    unsafe { libc::pthread_sigmask(how, set, &mut old) };
    old
}

fn restore_default(signal: i32) {
    // The kernel's `struct sigaction`, all zeros, is the default action on every architecture.
    let default = [0_u64; 8];
    // SAFETY: the kernel only reads `default`. The call is bare because the C library will not touch
    // its own signals, which its `posix_spawn` leaves ignored.
    unsafe {
        libc::syscall(
            libc::SYS_rt_sigaction,
            signal,
            &default,
            0_usize,
            Signal::LAST as usize / 8,
        )
    };
}

/// Runs `body` with every signal blocked in this thread.
pub(super) fn with_all_blocked<T>(body: impl FnOnce() -> T) -> T {
    let old = change_mask(libc::SIG_SETMASK, &set_of(1..=Signal::LAST));
    let result = body();
    change_mask(libc::SIG_SETMASK, &old);
    result
}

/// Leaves no signal ignored, handled or blocked. It is async-signal-safe.
pub(super) fn reset_all() {
    (1..=Signal::LAST).for_each(restore_default);
    change_mask(libc::SIG_SETMASK, &set_of([]));
}

/// The C library's words for a signal.
pub(crate) fn describe(signal: i32) -> String {
    // SAFETY: `strsignal` gives a terminated string that lasts until this thread calls it again.
    unsafe { CStr::from_ptr(libc::strsignal(signal)) }
        .to_string_lossy()
        .into_owned()
}

/// Signals, turned into something that can be polled and read.
pub struct SignalQueue(File);

impl SignalQueue {
    /// Diverts `signals` to a new queue. Call it before starting any thread.
    pub fn new(signals: &[Signal]) -> io::Result<SignalQueue> {
        let set = set_of(signals.iter().map(|signal| signal.number()));
        change_mask(libc::SIG_BLOCK, &set);
        // An ignored SIGCHLD, inherited from our parent, would have children reaped unseen.
        signals
            .iter()
            .for_each(|signal| restore_default(signal.number()));
        // SAFETY: `set` is initialized.
        match unsafe { libc::signalfd(-1, &set, libc::SFD_CLOEXEC | libc::SFD_NONBLOCK) } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: the descriptor is new, and nobody else owns it.
            fd => Ok(SignalQueue(unsafe { File::from_raw_fd(fd) })),
        }
    }

    /// The next signal that has arrived, and the process that it came from.
    pub fn take(&mut self) -> Option<(Signal, i32)> {
        let mut record = [0; size_of::<libc::signalfd_siginfo>()];
        self.0.read_exact(&mut record).ok()?;
        let field = |offset: usize| {
            record[offset..]
                .first_chunk()
                .copied()
                .map(i32::from_ne_bytes)
        };
        Signal::from_number(field(0)?)
            .zip(field(std::mem::offset_of!(libc::signalfd_siginfo, ssi_pid)))
    }
}

impl AsFd for SignalQueue {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The system call, to which 0 and negative ids mean whole groups of processes, and signal 0 a test.
pub(crate) fn kill(target: i32, signal: i32) -> io::Result<()> {
    // SAFETY: it takes no pointer.
    match unsafe { libc::kill(target, signal) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Sends any signal, real-time ones too, through a pidfd.
pub(crate) fn send(pidfd: BorrowedFd<'_>, signal: Signal) -> io::Result<()> {
    let info = std::ptr::null::<libc::siginfo_t>();
    // SAFETY: a null `info` is allowed, and nothing else is a pointer.
    match unsafe {
        libc::syscall(
            libc::SYS_pidfd_send_signal,
            pidfd.as_raw_fd(),
            signal.number(),
            info,
            0,
        )
    } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
