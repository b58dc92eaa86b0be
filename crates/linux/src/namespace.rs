//! Acting inside other namespaces, on a thread that ends with the work so that nothing has to be undone.

use std::io;
use std::os::fd::BorrowedFd;

use rustix::process::{Gid, Uid};
use rustix::thread::{self, UnshareFlags};

use crate::context;
use crate::sys::isolation::unshare;

/// How many users and groups a user namespace has.
pub const IDS_PER_NAMESPACE: u32 = 65536;

/// Runs `work` in the mount, network or IPC namespaces given.
pub fn in_namespaces<T: Send>(
    namespaces: &[BorrowedFd<'_>],
    work: impl FnOnce() -> io::Result<T> + Send,
) -> io::Result<T> {
    let enter = || {
        unshare(UnshareFlags::FS)?;
        for namespace in namespaces {
            thread::move_into_link_name_space(*namespace, None)
                .map_err(|error| context(error, "cannot enter a namespace"))?;
        }
        work()
    };
    std::thread::scope(|scope| {
        let worker = std::thread::Builder::new().spawn_scoped(scope, enter)?;
        (worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Runs `work` with `id` as its effective user and group, and with all of our capabilities. What it
/// makes belongs to `id`, and a socket's peer takes it for `id`.
pub fn acting_as<T: Send>(id: u32, work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
    in_namespaces(&[], || {
        let held = thread::capabilities(None)?;
        thread::set_thread_res_gid(None, Gid::from_raw(id), None)?;
        thread::set_thread_res_uid(None, Uid::from_raw(id), None)?;
        thread::set_capabilities(None, held)?;
        work()
    })
}

/// Like [`acting_as`], but with no capability and no other group.
pub fn unprivileged_as<T: Send>(
    id: u32,
    work: impl FnOnce() -> io::Result<T> + Send,
) -> io::Result<T> {
    acting_as(id, || {
        let mut held = thread::capabilities(None)?;
        held.effective = thread::CapabilitySet::empty();
        thread::set_thread_groups(&[])?;
        thread::set_capabilities(None, held)?;
        work()
    })
}
