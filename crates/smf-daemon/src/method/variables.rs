//! A process's environment, built up in layers of which the later win.

use std::collections::BTreeMap;
use std::ffi::{CString, OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use sundog_linux::PasswdEntry;
use sundog_root::ROOT_VARIABLE;
use sundog_text::glob_matches;

/// The variables that say who the user is.
pub(super) const IDENTITY: [&str; 4] = ["HOME", "USER", "LOGNAME", "SHELL"];
/// What whoever started the daemon meant for it alone, and what is true only of its process.
const NEVER_PASSED: [&str; 10] = [
    "SMF_*",
    ROOT_VARIABLE,
    "NOTIFY_SOCKET",
    "LISTEN_FDS",
    "LISTEN_FDNAMES",
    "LISTEN_PID",
    "WATCHDOG_USEC",
    "WATCHDOG_PID",
    "JOURNAL_STREAM",
    "PWD",
];

#[derive(Clone, Debug, Default)]
pub(super) struct Variables(BTreeMap<OsString, OsString>);

impl Variables {
    /// Those of the daemon's own that may be passed on.
    pub(super) fn of_daemon() -> Variables {
        let is_own = |name: &OsStr| matches_any(&NEVER_PASSED, name);
        Variables(std::env::vars_os().filter(|it| !is_own(&it.0)).collect())
    }

    pub(super) fn of_user(user: &PasswdEntry) -> Variables {
        let name = OsStr::new(&user.name);
        let values = [user.home.as_os_str(), name, name, user.shell.as_os_str()];
        let pairs = IDENTITY.into_iter().zip(values);
        Variables(pairs.map(|(name, it)| (name.into(), it.into())).collect())
    }

    /// Those whose names match one of these shell patterns.
    pub(super) fn matching(&self, patterns: &[impl AsRef<str>]) -> Variables {
        let wanted = self.0.iter().filter(|it| matches_any(patterns, it.0));
        Variables(wanted.map(|it| (it.0.clone(), it.1.clone())).collect())
    }

    pub(super) fn get(&self, name: &str) -> Option<&OsStr> {
        self.0.get(OsStr::new(name)).map(OsString::as_os_str)
    }

    pub(super) fn set(&mut self, name: &str, value: impl Into<OsString>) {
        self.0.insert(name.into(), value.into());
    }

    pub(super) fn remove(&mut self, name: &str) -> Option<OsString> {
        self.0.remove(OsStr::new(name))
    }

    /// Sets each `NAME=value`.
    pub(super) fn assign(&mut self, settings: &[String]) {
        for (name, value) in settings.iter().filter_map(|it| it.split_once('=')) {
            self.set(name, value);
        }
    }

    pub(super) fn extend(&mut self, later: Variables) {
        self.0.extend(later.0);
    }

    /// As `execve` takes them.
    pub(super) fn into_strings(self) -> Vec<CString> {
        let join = |(name, value): (OsString, OsString)| {
            CString::new([&name.into_vec()[..], value.as_bytes()].join(&b'=')).ok()
        };
        self.0.into_iter().filter_map(join).collect()
    }
}

fn matches_any(patterns: &[impl AsRef<str>], name: &OsStr) -> bool {
    let name = name.to_string_lossy();
    patterns.iter().any(|it| glob_matches(it.as_ref(), &name))
}
