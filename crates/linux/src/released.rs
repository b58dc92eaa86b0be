//! The items of release 0.1.0 that have a successor, for the programs that were written against it.

#![allow(deprecated, missing_docs)]

use std::ffi::{CStr, CString};
use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::path::PathBuf;

use rustix::process::Rlimit;

use crate::{
    Credentials, DescendantCache, Keeper, PasswdEntry, ProcessBuilder, Program, SpawnError, Spawned,
};

#[deprecated = "use `ProcessBuilder`"]
pub struct Spawn<'a> {
    pub programs: &'a [Program],
    pub environment: &'a [CString],
    pub directory: &'a CStr,
    pub input: BorrowedFd<'a>,
    pub output: BorrowedFd<'a>,
    pub credentials: &'a Credentials,
    pub umask: u32,
    pub open_files: Rlimit,
    pub cgroups: &'a [OwnedFd],
    pub keeper: Option<Keeper<'a>>,
}

impl Spawn<'_> {
    pub fn start(&self) -> Result<Spawned, SpawnError> {
        ProcessBuilder::new(self.programs, self.input, self.output)
            .environment(self.environment)
            .directory(self.directory)
            .credentials(self.credentials)
            .umask(self.umask)
            .open_files(self.open_files)
            .cgroups(self.cgroups)
            .keeper(self.keeper.as_ref().map(|keeper| Keeper { ..*keeper }))
            .start()
    }
}

#[deprecated = "use `PasswdEntry`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct User {
    pub name: String,
    pub uid: u32,
    pub gid: u32,
    pub home: PathBuf,
}

impl User {
    pub fn by_name(name: &str) -> io::Result<Option<User>> {
        Ok(PasswdEntry::by_name(name)?.map(User::of))
    }

    pub fn by_id(uid: u32) -> io::Result<Option<User>> {
        Ok(PasswdEntry::by_id(uid)?.map(User::of))
    }

    pub fn groups(&self, gid: u32) -> io::Result<Vec<u32>> {
        PasswdEntry::new(&self.name, self.uid, self.gid, &self.home).groups(gid)
    }

    fn of(entry: PasswdEntry) -> User {
        User {
            name: entry.name,
            uid: entry.uid,
            gid: entry.gid,
            home: entry.home,
        }
    }
}

#[doc(hidden)]
#[deprecated = "use `CgroupSet`"]
pub use crate::CgroupSet as Partition;

#[doc(hidden)]
#[deprecated = "use `DescendantCache`"]
pub type Lineage = DescendantCache;

#[doc(hidden)]
#[deprecated = "use `IDS_PER_NAMESPACE`"]
pub const IDS: u32 = crate::IDS_PER_NAMESPACE;

#[doc(hidden)]
#[deprecated = "use `in_namespaces`"]
pub fn within<T: Send>(
    namespaces: &[BorrowedFd<'_>],
    work: impl FnOnce() -> io::Result<T> + Send,
) -> io::Result<T> {
    crate::in_namespaces(namespaces, work)
}

#[doc(hidden)]
#[deprecated = "use `unprivileged_as`"]
pub fn merely_as<T: Send>(id: u32, work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
    crate::unprivileged_as(id, work)
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::os::fd::AsFd;

    use super::*;

    #[test]
    fn a_spawn_gives_the_process_its_settings() {
        let (printed, output) = io::pipe().unwrap();
        let script = c"echo $WORD $(pwd) $(umask) $(ulimit -Sn) $(ulimit -Hn)";
        let spawned = Spawn {
            programs: &[Program {
                path: c"/bin/sh".into(),
                arguments: vec![c"sh".into(), c"-c".into(), script.into()],
            }],
            environment: &[c"WORD=hello".into()],
            directory: c"/dev",
            input: File::open("/dev/null").unwrap().as_fd(),
            output: output.as_fd(),
            credentials: &Credentials::default(),
            umask: 0o027,
            open_files: Rlimit {
                current: Some(50),
                maximum: Some(60),
            },
            cgroups: &[],
            keeper: None,
        }
        .start()
        .unwrap();
        drop(output);
        assert_eq!(
            io::read_to_string(printed).unwrap(),
            "hello /dev 0027 50 60\n"
        );
        assert_eq!(crate::reap(spawned.pid).unwrap().code(), Some(0));
    }

    #[test]
    fn the_old_names_mean_the_new() {
        let partition = Partition([("unified".into(), "/web".into())].into());
        assert_eq!(partition.unified().path(), PathBuf::from("/web"));
        assert_eq!(IDS, 65536);
        let uid = || Ok(rustix::process::geteuid().as_raw());
        let kind = |it: io::Result<u32>| it.map_err(|error| error.kind());
        assert_eq!(kind(within(&[], uid)), kind(crate::in_namespaces(&[], uid)));
        assert_eq!(
            kind(merely_as(54321, uid)),
            kind(crate::unprivileged_as(54321, uid))
        );
    }

    #[test]
    fn a_user_is_a_passwd_entry() {
        let entry = PasswdEntry::by_id(0).unwrap().unwrap();
        let root = User {
            name: "root".into(),
            uid: 0,
            gid: entry.gid,
            home: entry.home,
        };
        assert_eq!(User::by_name("root").unwrap().as_ref(), Some(&root));
        assert_eq!(User::by_id(0).unwrap().as_ref(), Some(&root));
        assert!(root.groups(4242).unwrap().contains(&4242));
    }
}
