//! `--daemon`: the process that stays talks to the one that returns through a pipe.

use std::ffi::{CString, OsString};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;

use anyhow::Context;
use smf_daemon::OwnLog;
use sundog_cli::{Console, FAILURE};
use sundog_linux::{Credentials, Program, Spawn};
use sundog_root::{ROOT_VARIABLE, Root};

/// The last byte on the pipe of a daemon that serves requests.
const READY: u8 = 0;

fn c_strings(strings: impl Iterator<Item = OsString>) -> Vec<CString> {
    strings
        .filter_map(|string| CString::new(string.into_vec()).ok())
        .collect()
}

/// Starts the daemon in a session of its own, and passes on what it says until it is ready or dead.
pub(crate) fn start(root: &Root, console: &mut Console) -> anyhow::Result<u8> {
    let path = CString::new(
        std::env::current_exe()
            .context("cannot find this program")?
            .into_os_string()
            .into_vec(),
    )?;
    let arguments = std::env::args_os().map(|argument| {
        if argument == "--daemon" {
            "--detached".into()
        } else {
            argument
        }
    });
    // The root is given again, as it may have been relative to this directory.
    let inherited = std::env::vars_os().filter(|(name, _)| name != ROOT_VARIABLE);
    let variables = inherited
        .chain([(ROOT_VARIABLE.into(), root.path().into())])
        .map(|(name, value)| [name, value].join("=".as_ref()));
    let (mut messages, output) = io::pipe()?;
    let spawn = Spawn {
        programs: &[Program {
            path,
            arguments: c_strings(arguments),
        }],
        environment: &c_strings(variables),
        directory: c"/",
        input: File::open("/dev/null")?.as_fd(),
        output: output.as_fd(),
        credentials: &Credentials::default(),
        umask: 0o022,
        open_files: rustix::process::getrlimit(rustix::process::Resource::Nofile),
        cgroups: &[],
        keeper: None,
    }
    .start();
    drop(output);
    spawn?;
    let mut said = Vec::new();
    messages.read_to_end(&mut said)?;
    let ready = said.pop_if(|last| *last == READY).is_some();
    console.error_text(&String::from_utf8_lossy(&said));
    anyhow::ensure!(
        ready || !said.is_empty(),
        "the daemon died before it was ready"
    );
    Ok(if ready { 0 } else { FAILURE })
}

/// Lets the starting process return. From now on, messages go to the daemon's own log.
pub(crate) fn let_go(log: &OwnLog) -> io::Result<()> {
    let log = log
        .open()
        .or_else(|_| File::options().write(true).open("/dev/null"))?;
    // The other process may have been interrupted.
    let _ = io::stderr().write_all(&[READY]);
    rustix::stdio::dup2_stdout(&log)?;
    Ok(rustix::stdio::dup2_stderr(&log)?)
}
