//! Users and groups, through the host's name service.

use std::ffi::{CStr, CString, OsStr, c_char, c_int};
use std::io;
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

const MAX_ENTRY: usize = 16 << 20;
const MAX_GROUPS: usize = 65536;
const DEFAULT_SHELL: &str = "/bin/sh";

/// An entry of the password database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PasswdEntry {
    /// The login name.
    pub name: String,
    /// The user id.
    pub uid: u32,
    /// The primary group.
    pub gid: u32,
    /// The home directory, which need not exist.
    pub home: PathBuf,
    /// The login shell.
    pub shell: PathBuf,
}

/// Makes a `getpwnam_r`-style call with a buffer that grows until the entry fits, and lets `read`
/// copy from the entry while that buffer lives.
fn look_up<Entry, T>(
    call: impl Fn(*mut Entry, *mut c_char, usize, *mut *mut Entry) -> c_int,
    read: impl FnOnce(&Entry) -> T,
) -> io::Result<Option<T>> {
    let mut buffer: Vec<c_char> = vec![0; 1024];
    loop {
        let mut entry = MaybeUninit::uninit();
        let mut found = std::ptr::null_mut();
        match call(
            entry.as_mut_ptr(),
            buffer.as_mut_ptr(),
            buffer.len(),
            &mut found,
        ) {
            // SAFETY: on success `found` is null or points to `entry`, which is then initialized.
            0 => return Ok(unsafe { found.as_ref() }.map(read)),
            libc::ERANGE if buffer.len() < MAX_ENTRY => buffer.resize(buffer.len() * 4, 0),
            // An image with no /etc/passwd at all.
            libc::ENOENT | libc::ESRCH => return Ok(None),
            code => return Err(io::Error::from_raw_os_error(code)),
        }
    }
}

impl PasswdEntry {
    /// An entry for a user that the database does not have.
    pub fn new(name: impl Into<String>, uid: u32, gid: u32, home: impl Into<PathBuf>) -> Self {
        PasswdEntry {
            name: name.into(),
            uid,
            gid,
            home: home.into(),
            shell: DEFAULT_SHELL.into(),
        }
    }

    /// The user with this login name.
    pub fn by_name(name: &str) -> io::Result<Option<PasswdEntry>> {
        let name = CString::new(name)?;
        // SAFETY: `look_up` passes writable memory of the stated sizes, and `name` is terminated.
        let call = |entry, buffer, size, found| unsafe {
            libc::getpwnam_r(name.as_ptr(), entry, buffer, size, found)
        };
        look_up(call, PasswdEntry::from_entry)
    }

    /// The user with this id.
    pub fn by_id(uid: u32) -> io::Result<Option<PasswdEntry>> {
        // SAFETY: `look_up` passes writable memory of the stated sizes.
        let call = |entry, buffer, size, found| unsafe {
            libc::getpwuid_r(uid, entry, buffer, size, found)
        };
        look_up(call, PasswdEntry::from_entry)
    }

    fn from_entry(entry: &libc::passwd) -> PasswdEntry {
        // SAFETY: the name service filled these with terminated strings in a buffer that still lives.
        let (name, home) = unsafe { (CStr::from_ptr(entry.pw_name), CStr::from_ptr(entry.pw_dir)) };
        // SAFETY: as above, where there is one.
        let shell = (!entry.pw_shell.is_null()).then(|| unsafe { CStr::from_ptr(entry.pw_shell) });
        let shell = shell.map(CStr::to_bytes).filter(|it| !it.is_empty());
        PasswdEntry {
            shell: shell
                .map_or(DEFAULT_SHELL.as_ref(), OsStr::from_bytes)
                .into(),
            name: name.to_string_lossy().into_owned(),
            uid: entry.pw_uid,
            gid: entry.pw_gid,
            home: OsStr::from_bytes(home.to_bytes()).into(),
        }
    }

    /// `gid` and every group that lists the user as a member.
    pub fn groups(&self, gid: u32) -> io::Result<Vec<u32>> {
        let name = CString::new(self.name.as_str())?;
        for room in [64, MAX_GROUPS] {
            let mut groups = vec![0; room];
            let mut count = room as c_int;
            // SAFETY: `groups` has room for `count` ids, and `name` is terminated.
            if unsafe { libc::getgrouplist(name.as_ptr(), gid, groups.as_mut_ptr(), &mut count) }
                >= 0
            {
                groups.truncate(count as usize);
                return Ok(groups);
            }
        }
        Err(io::Error::other("the user is in too many groups"))
    }
}

/// The id of the group with this name.
pub fn group_id(name: &str) -> io::Result<Option<u32>> {
    let name = CString::new(name)?;
    // SAFETY: `look_up` passes writable memory of the stated sizes, and `name` is terminated.
    let call = |entry, buffer, size, found| unsafe {
        libc::getgrnam_r(name.as_ptr(), entry, buffer, size, found)
    };
    look_up(call, |entry: &libc::group| entry.gr_gid)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn root_is_found_and_a_stranger_is_not() {
        let root = PasswdEntry::by_name("root").unwrap().unwrap();
        assert_eq!(PasswdEntry::by_id(0).unwrap(), Some(root.clone()));
        assert!(root.groups(4242).unwrap().contains(&4242));
        assert_eq!(group_id("root").unwrap(), Some(0));
        assert_eq!(PasswdEntry::by_name("no-such-user-here").unwrap(), None);
    }
}
