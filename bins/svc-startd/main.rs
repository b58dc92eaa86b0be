//! svc-startd: the master restarter.

mod detach;
mod ready;
mod upgrade;

use std::process::ExitCode;

use anyhow::Context;
use clap::ArgMatches;
use smf_client::Verb;
use smf_daemon::{Daemon, Ending, KEEPER_NAME, Options, OwnLog};
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::svc_startd;
use sundog_root::Root;

fn main() -> ExitCode {
    if std::env::args_os()
        .next()
        .is_some_and(|name| name == KEEPER_NAME)
    {
        smf_daemon::keep();
        return ExitCode::SUCCESS;
    }
    // Only --milestone takes a value.
    sundog_cli::run_completing(svc_startd::command(), svc_startd::complete, run)
}

fn run(arguments: &ArgMatches, console: &mut Console) -> anyhow::Result<u8> {
    let options = Options {
        without_cgroups: arguments.get_flag("no-cgroups"),
        echo_logs: arguments.get_flag("log-stdout"),
        milestone: arguments.get_one("milestone").cloned(),
    };
    if let Some(name) = &options.milestone {
        Verb::milestone(name, false).map_err(|error| UsageError(error.to_string()))?;
    }
    let root = Root::from_environment()?;
    if arguments.get_flag("daemon") {
        return detach::start(&root, console);
    }
    // Asked now, since the link says "(deleted)" once an upgrade has replaced the file.
    let program = std::env::current_exe().context("cannot find this program")?;
    std::env::set_current_dir("/").context("cannot leave the current directory")?;
    let mut detaching = arguments.get_flag("detached");
    let log = OwnLog::of(&root);
    let mut report = |message: &str| {
        log.note(message);
        if !log.is_standard_error() {
            console.warn(message);
        }
    };
    loop {
        let daemon = Daemon::start(&root, &options, &mut report)?;
        log.note(concat!(
            "Sundog ",
            env!("CARGO_PKG_VERSION"),
            " is supervising."
        ));
        if std::mem::take(&mut detaching) {
            detach::let_go(&log).context("cannot detach")?;
        }
        // Whoever asked will time out and say so; the services are better off supervised meanwhile.
        let _ = ready::announce();
        match daemon.run() {
            Ending::Stopped => {
                log.note("All services are stopped.");
                return Ok(0);
            }
            Ending::EssentialFailed(fmri) => {
                report(&format!(
                    "stopped, because the essential {fmri} is in maintenance"
                ));
                return Ok(FAILURE);
            }
            Ending::Upgrade => {
                log.note(&format!("Upgrading to {}.", program.display()));
                let error = upgrade::execute(&program, &root);
                report(&format!("cannot execute {}: {error}", program.display()));
            }
        }
    }
}
