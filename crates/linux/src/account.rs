//! Working with another user's rights, inside a process that stays root.
//!
//! To the kernel, credentials belong to a thread. The work gets a thread of its own that takes the
//! user's effective ids and ends with them, so there is nothing to restore. Its real and saved ids
//! stay root's, so the user can neither signal nor trace it. That guards against mistakes of
//! authorization, not against code that is hostile.

use std::io;

use rustix::process::{Gid, Uid, geteuid};
use rustix::thread::{set_thread_groups, set_thread_res_gid, set_thread_res_uid};

use crate::{PasswdEntry, context};

/// The group of a user id that has no entry.
const NO_GROUP: u32 = 65534;

/// A user, with the groups that a login would give.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Account {
    /// The login name or, if there is none, the id in digits.
    pub name: String,
    /// The user id.
    pub uid: u32,
    gid: u32,
    groups: Vec<u32>,
}

impl Account {
    /// The account with this login name.
    pub fn by_name(name: &str) -> io::Result<Option<Account>> {
        PasswdEntry::by_name(name)?.map(Account::of).transpose()
    }

    /// The account of a user id, whether or not the name service knows it.
    pub fn by_id(uid: u32) -> io::Result<Account> {
        let unknown = || Account {
            name: uid.to_string(),
            uid,
            gid: NO_GROUP,
            groups: Vec::new(),
        };
        PasswdEntry::by_id(uid)?.map_or_else(|| Ok(unknown()), Account::of)
    }

    fn of(user: PasswdEntry) -> io::Result<Account> {
        Ok(Account {
            groups: user.groups(user.gid)?,
            name: user.name,
            uid: user.uid,
            gid: user.gid,
        })
    }

    /// Runs `work` so that the kernel, and the peer of any socket that it connects, take it for this
    /// user. Only root can act as another; root's own work is done as whoever this process is.
    ///
    /// `work` must start no program, which would inherit root's real id.
    pub fn act<T: Send>(&self, work: impl FnOnce() -> T + Send) -> io::Result<T> {
        if self.uid == 0 || self.uid == geteuid().as_raw() {
            return Ok(work());
        }
        std::thread::scope(|scope| {
            let body = || self.assume().map(|()| work());
            let thread = std::thread::Builder::new().spawn_scoped(scope, body)?;
            (thread.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }

    fn assume(&self) -> io::Result<()> {
        let groups = Vec::from_iter(self.groups.iter().copied().map(Gid::from_raw_unchecked));
        let (uid, gid) = (
            Uid::from_raw_unchecked(self.uid),
            Gid::from_raw_unchecked(self.gid),
        );
        set_thread_groups(&groups)
            .and_then(|()| set_thread_res_gid(None, gid, None))
            .and_then(|()| set_thread_res_uid(None, uid, None))
            // An id of -1 means "leave as it is", and succeeds.
            .and_then(|()| {
                (geteuid() == uid)
                    .then_some(())
                    .ok_or(rustix::io::Errno::INVAL)
            })
            .and_then(|()| {
                // Securebits can keep the kernel from doing this itself.
                let mut capabilities = rustix::thread::capabilities(None)?;
                capabilities.effective = rustix::thread::CapabilitySet::empty();
                rustix::thread::set_capabilities(None, capabilities)
            })
            .map_err(|error| context(error, format_args!("cannot act as {}", self.name)))
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsFd;
    use std::os::unix::net::UnixStream;

    use super::*;

    #[test]
    fn the_work_alone_is_the_other_users() {
        let private = tempfile::NamedTempFile::new().unwrap();
        let seen = Account::by_id(54321).unwrap().act(|| {
            let (socket, _other) = UnixStream::pair().unwrap();
            let peer = crate::peer_user(socket.as_fd()).unwrap();
            (peer, std::fs::read(private.path()).is_ok())
        });
        match geteuid().is_root() {
            true => assert_eq!(seen.unwrap(), (54321, false)),
            false => assert_eq!(seen.unwrap_err().kind(), io::ErrorKind::PermissionDenied),
        }
        assert!(std::fs::read(private.path()).is_ok());
    }
}
