//! The zone's users.

use std::fs;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use rustix::process::{self, Gid, Uid};
use rustix::thread;

use crate::error::cause;
use crate::settings::SEARCH_PATH;
use crate::{Login, Result};

#[derive(Debug, thiserror::Error)]
#[error("the zone has no user '{0}'")]
struct NoSuchUser(String);
cause!(NoSuchUser, refused);

/// A user of the zone. Its files are read directly: the C library would load the zone's modules.
pub(super) struct Account {
    pub(super) name: String,
    uid: u32,
    gid: u32,
    groups: Vec<u32>,
    pub(super) home: String,
    pub(super) shell: String,
}

impl Account {
    pub(super) fn of(login: &Login) -> Result<Account> {
        let name = login.user.as_deref().unwrap_or("root");
        match (!login.failsafe).then(|| Account::look_up(name)).flatten() {
            Some(account) => Ok(account),
            None if name != "root" => Err(NoSuchUser(name.into()).into()),
            None => Ok(Account {
                name: name.into(),
                uid: 0,
                gid: 0,
                groups: Vec::new(),
                home: "/".into(),
                shell: "/bin/sh".into(),
            }),
        }
    }

    fn look_up(name: &str) -> Option<Account> {
        let read = |path| String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
        let (users, groups) = (read("/etc/passwd"), read("/etc/group"));
        let mut entries = users.lines().map(|line| Vec::from_iter(line.split(':')));
        let [_, _, uid, gid, _, home, shell] = entries.find(|fields| fields[0] == name)?[..] else {
            return None;
        };
        let membership = |line: &str| match Vec::from_iter(line.split(':'))[..] {
            [_, _, gid, members] if members.split(',').any(|it| it == name) => gid.parse().ok(),
            _ => None,
        };
        let gid = gid.parse().ok()?;
        Some(Account {
            name: name.into(),
            uid: uid.parse().ok()?,
            gid,
            groups: std::iter::once(gid)
                .chain(groups.lines().filter_map(membership))
                .collect(),
            home: home.into(),
            shell: if shell.is_empty() { "/bin/sh" } else { shell }.into(),
        })
    }

    pub(super) fn shell(&self, login: &Login) -> Command {
        let mut command = Command::new(&self.shell);
        command
            .env_clear()
            .env("PATH", SEARCH_PATH)
            .env("HOME", &self.home)
            .env("SHELL", &self.shell);
        command.env("USER", &self.name).env("LOGNAME", &self.name);
        command.envs(login.term.iter().map(|term| ("TERM", term)));
        if let Some(text) = &login.command {
            command.args(["-c", text]);
        } else if !login.failsafe {
            let name = Path::new(&self.shell).file_name().unwrap_or_default();
            command.arg0(format!("-{}", name.display()));
        }
        command
    }

    pub(super) fn assume(&self) -> io::Result<()> {
        let (uid, gid) = (
            Uid::from_raw_unchecked(self.uid),
            Gid::from_raw_unchecked(self.gid),
        );
        let groups = self.groups.iter().copied().map(Gid::from_raw_unchecked);
        thread::set_thread_groups(&Vec::from_iter(groups))?;
        thread::set_thread_res_gid(gid, gid, gid)?;
        thread::set_thread_res_uid(uid, uid, uid)?;
        Ok(process::set_dumpable_behavior(
            process::DumpableBehavior::NotDumpable,
        )?)
    }
}
