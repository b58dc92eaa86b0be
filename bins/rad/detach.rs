//! `-s`: the start method returns when the process that stays is listening.

use std::fs::File;
use std::io::{self, Read};
use std::process::Command;

use anyhow::Context;
use sundog_cli::FAILURE;

/// Starts this program again, and gives 0 once it listens or else its exit status.
pub(crate) fn start() -> anyhow::Result<u8> {
    let (mut ready, writer) = io::pipe()?;
    let mut child = Command::new(std::env::current_exe().context("cannot find this program")?)
        .arg("--detached")
        .args(std::env::args_os().skip(1))
        .stdin(writer)
        .spawn()
        .context("cannot start the daemon")?;
    if ready.read_exact(&mut [0]).is_ok() {
        return Ok(0);
    }
    let status = child.wait()?.code();
    Ok(status
        .and_then(|code| code.try_into().ok())
        .unwrap_or(FAILURE))
}

/// Tells the process that waits in [`start`], whose pipe is this one's standard input.
pub(crate) fn report_ready() -> io::Result<()> {
    rustix::process::setsid()?;
    rustix::io::write(io::stdin(), &[0])?;
    Ok(rustix::stdio::dup2_stdin(File::open("/dev/null")?)?)
}
