//! Becoming whatever is now installed at this program's path.

use std::ffi::OsString;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use sundog_root::{ROOT_VARIABLE, Root};

/// How long the new binary may take to say what it is. Clients wait a little longer than this.
const TRIAL_TIMEOUT: Duration = Duration::from_secs(3);

/// Returns only the reason why it could not be done.
pub(crate) fn execute(program: &Path, arguments: &[OsString], root: &Root) -> io::Error {
    if let Err(error) = try_out(program) {
        return error;
    }
    Command::new(program)
        .args(arguments)
        .env(ROOT_VARIABLE, root.path())
        .exec()
}

/// There is no way back from an exec, so a file that is half copied, or lacks a library, is found first.
fn try_out(program: &Path) -> io::Result<()> {
    let mut trial = Command::new(program)
        .arg("--version")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()?;
    let begun = Instant::now();
    while trial.try_wait()?.is_none() {
        if begun.elapsed() > TRIAL_TIMEOUT {
            trial.kill()?;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    let mut said = [0; 64];
    if let Some(output) = &trial.stdout {
        // Whatever it left behind may still hold the pipe.
        rustix::io::ioctl_fionbio(output, true)?;
        let _ = rustix::io::read(output, &mut said);
    }
    match trial.wait()? {
        status if !status.success() => {
            Err(io::Error::other(format!("a trial run ended with {status}")))
        }
        _ if !said.starts_with(b"svc-startd ") => Err(io::Error::other("it is not svc-startd")),
        _ => Ok(()),
    }
}
