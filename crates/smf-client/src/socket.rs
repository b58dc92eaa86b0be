//! The daemon's socket, and the mark that says it will be back.

use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use sundog_root::Root;

const NAME: &str = "svc-startd.sock";
/// The most bytes of a path that fit in a socket address.
const LONGEST_ADDRESS: usize = 107;

/// How long a new binary may take to start, before clients give it up for dead.
const HANDOVER: Duration = Duration::from_secs(5);

/// A file that a daemon makes before it executes a new binary, and that one removes once it listens.
pub fn handover_path(root: &Root) -> PathBuf {
    root.volatile().join("svc-startd.handover")
}

/// Whether the socket is missing only because the daemon is being upgraded.
pub(crate) fn is_handing_over(root: &Root) -> bool {
    let made = handover_path(root)
        .metadata()
        .and_then(|mark| mark.modified());
    made.is_ok_and(|made| made.elapsed().is_ok_and(|age| age < HANDOVER))
}

/// Where the socket is.
pub fn socket_path(root: &Root) -> PathBuf {
    root.volatile().join(NAME)
}

/// Calls `bind` or `connect` with a path to the socket that fits in an address, however deep the
/// root is.
pub fn with_socket_address<T>(
    root: &Root,
    act: impl FnOnce(&Path) -> io::Result<T>,
) -> io::Result<T> {
    let path = socket_path(root);
    if path.as_os_str().len() <= LONGEST_ADDRESS {
        return act(&path);
    }
    let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
    let directory = rustix::fs::open(root.volatile(), flags, Mode::empty())?;
    act(format!("/proc/self/fd/{}/{NAME}", directory.as_raw_fd()).as_ref())
}
