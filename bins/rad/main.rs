//! rad: the Remote Administration Daemon.

mod detach;
mod settings;

use std::process::ExitCode;
use std::sync::{Arc, mpsc};

use anyhow::{Context, bail};
use clap::ArgMatches;
use rad_core::{Log, Namespace, PAM_HELPER_NAME};
use rad_rest::Rest;
use rad_server::{Error, Options, Server};
use settings::Settings;
use sundog_cli::{Console, UsageError};
use sundog_commands::rad;
use sundog_root::Root;

/// `SMF_EXIT_ERR_CONFIG`, after which the restarter does not try again.
const BAD_CONFIGURATION: u8 = 96;

fn main() -> ExitCode {
    if std::env::args_os()
        .next()
        .is_some_and(|name| name == PAM_HELPER_NAME)
    {
        return rad_core::help_with_pam().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    sundog_cli::run(rad::command(), run)
}

fn run(arguments: &ArgMatches, console: &mut Console) -> anyhow::Result<u8> {
    if arguments.contains_id("module") {
        bail!(UsageError(
            "-m and -M are not supported: the modules are built in".into()
        ));
    }
    let is_service = arguments.get_flag("service");
    if is_service && !arguments.get_flag("detached") {
        return detach::start();
    }
    let Err(error) = serve(arguments, console);
    if is_service
        && matches!(
            error.downcast_ref(),
            Some(Error::Setting(_) | Error::Credential { .. })
        )
    {
        console.warn(format_args!("{error:#}"));
        return Ok(BAD_CONFIGURATION);
    }
    Err(error)
}

/// This thread keeps the console, and writes what the others have to say.
fn serve(
    arguments: &ArgMatches,
    console: &mut Console,
) -> anyhow::Result<std::convert::Infallible> {
    let root = Root::from_environment()?;
    let Settings {
        transports,
        idle,
        debug,
    } = Settings::gather(arguments, &root, console)?;
    std::env::set_current_dir("/").context("cannot leave the current directory")?;
    let (sender, lines) = mpsc::sync_channel(1024);
    // A log that nobody reads must not stop the daemon.
    let log: Log = Arc::new(move |line| drop(sender.try_send(line.to_owned())));
    let mut write =
        |line: String| console.warn(format_args!("{:.0} {line}", jiff::Timestamp::now()));
    let server = Server::open(
        &transports,
        Options {
            idle,
            debug,
            log: Arc::clone(&log),
        },
    );
    lines.try_iter().for_each(&mut write);
    let server = server?;
    let namespace = Namespace::new(rad_modules::built_in(&root), log);
    let rest = Rest::new(
        namespace,
        Box::new(move |caller| rad_modules::metrics(&root, caller)),
    );
    std::thread::Builder::new().spawn(move || server.run(rest))?;
    if arguments.get_flag("detached") {
        detach::let_go().context("cannot detach")?;
    }
    lines.iter().for_each(write);
    bail!("the listeners have stopped")
}
