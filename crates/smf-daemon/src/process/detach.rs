//! Detaching: the process that stays talks to the one that returns through a pipe.

use std::ffi::{CString, OsString};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;

use sundog_linux::{ProcessBuilder, Program};
use sundog_root::{ROOT_VARIABLE, Root};

use crate::{Error, OwnLog, doing};

/// The last byte on the pipe of a daemon that serves requests.
const READY: u8 = 0;

fn c_strings(strings: impl Iterator<Item = OsString>) -> Vec<CString> {
    strings
        .filter_map(|string| CString::new(string.into_vec()).ok())
        .collect()
}

/// How the start of a detached daemon went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detached {
    /// Whether it serves requests. If not, it has exited.
    pub is_ready: bool,
    /// What it printed until then.
    pub messages: String,
}

/// Runs this program again in a session of its own, and waits until it is ready or dead. The
/// `arguments`, which begin with its name, must have it call [`run`](crate::run) with
/// [`detached`](crate::DaemonOptions::detached) set.
pub fn start_detached(
    root: &Root,
    arguments: impl Iterator<Item = OsString>,
) -> Result<Detached, Error> {
    let path = std::env::current_exe().map_err(doing("find this program"))?;
    let program = Program {
        path: CString::new(path.into_os_string().into_vec()).map_err(doing("find this program"))?,
        arguments: c_strings(arguments),
    };
    let mut said = output_of(program, root).map_err(doing("start the daemon"))?;
    Ok(Detached {
        is_ready: said.pop_if(|last| *last == READY).is_some(),
        messages: String::from_utf8_lossy(&said).into_owned(),
    })
}

/// What the program writes until it closes its output.
fn output_of(program: Program, root: &Root) -> io::Result<Vec<u8>> {
    // The root is given again, as it may have been relative to this directory.
    let inherited = std::env::vars_os().filter(|(name, _)| name != ROOT_VARIABLE);
    let variables = inherited
        .chain([(ROOT_VARIABLE.into(), root.path().into())])
        .map(|(name, value)| [name, value].join("=".as_ref()));
    let (mut messages, output) = io::pipe()?;
    ProcessBuilder::new(&[program], File::open("/dev/null")?.as_fd(), output.as_fd())
        .environment(&c_strings(variables))
        .start()
        .map_err(io::Error::other)?;
    drop(output);
    let mut said = Vec::new();
    messages.read_to_end(&mut said)?;
    Ok(said)
}

/// Lets the starting process return. From now on, messages go to the daemon's own log.
pub(super) fn release_parent(log: &OwnLog) -> io::Result<()> {
    let log = log
        .open()
        .or_else(|_| File::options().write(true).open("/dev/null"))?;
    // The other process may have been interrupted.
    let _ = io::stderr().write_all(&[READY]);
    rustix::stdio::dup2_stdout(&log)?;
    Ok(rustix::stdio::dup2_stderr(&log)?)
}
