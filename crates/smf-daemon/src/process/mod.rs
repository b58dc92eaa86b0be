//! The daemon as a process: detaching, saying that it is ready, and becoming a new binary.

mod detach;
mod ready;
mod upgrade;

use std::ffi::OsString;

use smf_model::InstanceFmri;
use sundog_root::Root;

pub use self::detach::{Detached, start_detached};
use crate::supervisor::{Outcome, Supervisor};
use crate::{Error, OwnLog, doing};

/// How the daemon is to run. Start from the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DaemonOptions {
    /// Hold processes with keepers even where cgroups could be made.
    pub without_cgroups: bool,
    /// Copy every line of every log to standard output.
    pub echo_logs: bool,
    /// The milestone to boot to, in place of the default one.
    pub milestone: Option<String>,
    /// Which of this process's variables every method gets, as shell patterns of their names.
    pub passed_variables: Vec<String>,
    /// This process was started by [`start_detached`], which waits to hear from it.
    pub detached: bool,
    /// The arguments of the binary that SIGUSR2 executes, without its name.
    pub upgrade_arguments: Vec<OsString>,
}

/// Why the daemon stopped all services and ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExitReason {
    /// It was asked to.
    Stopped,
    /// This essential instance went to maintenance.
    EssentialFailed(InstanceFmri),
}

/// Makes this process the root's daemon: it takes over the signals and the working directory, and
/// on SIGUSR2 executes whatever is then installed at its path. Troubles go to the daemon's own log,
/// and to `warn` unless standard error leads there too.
pub fn run(
    root: &Root,
    options: &DaemonOptions,
    mut warn: impl FnMut(&str),
) -> Result<ExitReason, Error> {
    // Asked now, since the link says "(deleted)" once an upgrade has replaced the file.
    let program = std::env::current_exe().map_err(doing("find this program"))?;
    std::env::set_current_dir("/").map_err(doing("leave the current directory"))?;
    let mut is_awaited = options.detached;
    let log = OwnLog::of(root);
    let mut report = |message: &str| {
        log.note(message);
        if !log.is_standard_error() {
            warn(message);
        }
    };
    let reason = loop {
        let supervisor = Supervisor::start(root, options, &mut report)?;
        log.note(concat!(
            "Sundog ",
            env!("CARGO_PKG_VERSION"),
            " is supervising."
        ));
        if std::mem::take(&mut is_awaited) {
            detach::release_parent(&log).map_err(doing("detach"))?;
        }
        // Whoever asked will time out and say so; the services are better off supervised meanwhile.
        let _ = ready::announce();
        if let Outcome::Exit(reason) = supervisor.run() {
            break reason;
        }
        log.note(&format!("Upgrading to {}.", program.display()));
        let error = upgrade::execute(&program, &options.upgrade_arguments, root);
        report(&format!("cannot execute {}: {error}", program.display()));
    };
    match &reason {
        ExitReason::Stopped => log.note("All services are stopped."),
        ExitReason::EssentialFailed(fmri) => {
            report(&format!(
                "stopped, because the essential {fmri} is in maintenance"
            ));
        }
    }
    Ok(reason)
}
