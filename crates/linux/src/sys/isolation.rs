//! The calls behind namespaces, mounts and terminals that have no safe binding.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::thread::UnshareFlags;

use crate::{IDS_PER_NAMESPACE, context};

/// A user namespace and the others that it owns. They last as long as their descriptors.
#[derive(Debug)]
pub struct Namespaces {
    /// The user namespace.
    pub user: OwnedFd,
    /// The IPC namespace.
    pub ipc: OwnedFd,
    /// The network namespace, if one was asked for.
    pub network: Option<OwnedFd>,
}

impl Namespaces {
    /// New namespaces whose [`IDS_PER_NAMESPACE`] users and groups are the host's from `first_id` on. Unless
    /// `nesting` is allowed, no user namespace can be made inside.
    pub fn new(first_id: u32, network: bool, nesting: bool) -> io::Result<Namespaces> {
        let (mut ours, theirs) = UnixStream::pair()?;
        let mut others = UnshareFlags::NEWIPC;
        others.set(UnshareFlags::NEWNET, network);
        // SAFETY: the child makes only system calls, and leaves by `_exit`.
        let pid = unsafe { libc::fork() };
        if pid == 0 {
            drop(ours);
            let _ = hold(&theirs, others, nesting);
            // SAFETY: `_exit` runs no handlers and flushes nothing of the parent's.
            unsafe { libc::_exit(0) }
        }
        if pid < 0 {
            return Err(io::Error::last_os_error());
        }
        drop(theirs);
        let made = (|| {
            outcome(&mut ours).map_err(|error| context(error, "cannot make a user namespace"))?;
            for map in ["uid_map", "gid_map"] {
                fs::write(
                    format!("/proc/{pid}/{map}"),
                    format!("0 {first_id} {IDS_PER_NAMESPACE}"),
                )
                .map_err(|error| context(error, format!("cannot write a namespace's {map}")))?;
            }
            ours.write_all(&[0])?;
            outcome(&mut ours).map_err(|error| context(error, "cannot make namespaces"))?;
            Namespaces::of(pid, network)
        })();
        let _ = ours.shutdown(std::net::Shutdown::Both);
        crate::reap(pid);
        made
    }

    /// The namespaces of a process.
    pub fn of(pid: i32, network: bool) -> io::Result<Namespaces> {
        let open = |name| File::open(format!("/proc/{pid}/ns/{name}")).map(OwnedFd::from);
        Ok(Namespaces {
            user: open("user")?,
            ipc: open("ipc")?,
            network: network.then(|| open("net")).transpose()?,
        })
    }
}

/// The child's side. The other namespaces wait for the map, by which their files get an owner.
fn hold(parent: &UnixStream, others: UnshareFlags, nesting: bool) -> Result<(), Errno> {
    let report = |step: Result<(), Errno>| {
        let code = step.err().map_or(0, Errno::raw_os_error);
        rustix::io::write(parent, &code.to_ne_bytes())?;
        rustix::io::read(parent, &mut [0]).and(step)
    };
    let forbid_nesting = || {
        let limit = c"/proc/sys/user/max_user_namespaces";
        rustix::io::write(
            rustix::fs::open(limit, OFlags::WRONLY, Mode::empty())?,
            b"0",
        )
        .map(drop)
    };
    report(unshare(UnshareFlags::NEWUSER))?;
    report(unshare(others).and_then(|()| if nesting { Ok(()) } else { forbid_nesting() }))
}

fn outcome(child: &mut UnixStream) -> io::Result<()> {
    let mut code = [0; 4];
    child.read_exact(&mut code)?;
    match i32::from_ne_bytes(code) {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

pub(crate) fn unshare(flags: UnshareFlags) -> Result<(), Errno> {
    // SAFETY: the descriptor table stays shared, so every descriptor remains valid in every thread.
    unsafe { rustix::thread::unshare_unsafe(flags - UnshareFlags::FILES) }
}

/// `mount_setattr`, on the mount at `mount` and perhaps all beneath it.
pub(crate) fn set_mount_attributes(
    mount: BorrowedFd<'_>,
    recursive: bool,
    attributes: &libc::mount_attr,
) -> io::Result<()> {
    let flags = libc::AT_EMPTY_PATH | if recursive { libc::AT_RECURSIVE } else { 0 };
    // SAFETY: the kernel reads only the path and the structure, whose size is given.
    let result = unsafe {
        libc::syscall(
            libc::SYS_mount_setattr,
            mount.as_raw_fd(),
            c"".as_ptr(),
            flags,
            std::ptr::from_ref(attributes),
            size_of::<libc::mount_attr>(),
        )
    };
    if result < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

/// Has the command lead a new session. With `terminal`, its standard input controls that session.
pub fn lead_session(command: &mut Command, terminal: bool) {
    let lead = move || {
        rustix::process::setsid()?;
        if terminal {
            rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?;
        }
        Ok(())
    };
    // SAFETY: the closure makes only system calls.
    unsafe { command.pre_exec(lead) };
}

/// Gives the calling thread an empty session keyring. A process may use the keys of the one that it
/// inherits, whichever user it becomes.
pub fn leave_keyring() {
    let name = std::ptr::null::<libc::c_char>();
    // SAFETY: a null name asks for a new keyring. It fails only where there are none to inherit or use.
    unsafe { libc::syscall(libc::SYS_keyctl, libc::KEYCTL_JOIN_SESSION_KEYRING, name) };
}
