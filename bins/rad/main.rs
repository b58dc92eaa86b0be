//! rad: the Remote Administration Daemon.

mod detach;

use std::process::ExitCode;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::{Context, bail};
use clap::ArgMatches;
use rad_core::{Log, Namespace, PAM_HELPER_NAME};
use rad_rest::Rest;
use rad_server::{Error, Server, Settings};
use smf_client::Client;
use smf_model::{Candidates, Groups};
use smf_repository::{Query, View};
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
    let (sender, lines) = mpsc::sync_channel(1024);
    // A log that nobody reads must not stop the daemon.
    let log: Log = Arc::new(move |line| drop(sender.try_send(line.to_owned())));
    let namespace = Namespace::new(rad_modules::built_in(&root), Arc::clone(&log));
    let measured = root.clone();
    let metrics = Box::new(move |caller: &_| rad_modules::metrics(&measured, caller));
    let mut settings = Settings::new(root.path(), Rest::new(namespace.clone(), metrics));
    configure(&mut settings, arguments, &root, console)?;
    std::env::set_current_dir("/").context("cannot leave the current directory")?;
    let mut write =
        |line: String| console.warn(format_args!("{:.0} {line}", jiff::Timestamp::now()));
    let server = Server::listen(settings, log);
    lines.try_iter().for_each(&mut write);
    let server = server?;
    std::thread::Builder::new().spawn(move || server.serve(namespace))?;
    if arguments.get_flag("detached") {
        detach::report_ready().context("cannot detach")?;
    }
    lines.iter().for_each(write);
    bail!("the listeners have stopped")
}

/// Applies the service's settings, and then the options.
fn configure(
    settings: &mut Settings,
    arguments: &ArgMatches,
    root: &Root,
    console: &mut Console,
) -> anyhow::Result<()> {
    let fmri = match arguments.get_one::<String>("fmri") {
        None if arguments.get_flag("service") => Some(
            std::env::var("SMF_FMRI")
                .map_err(|_| UsageError("-s needs -S outside a method".into()))?,
        ),
        given => given.cloned(),
    };
    if let Some(fmri) = &fmri {
        settings.read_service(&running_groups(fmri, root)?, |warning| {
            console.warn(warning)
        })?;
    }
    for text in arguments
        .get_many::<String>("transport")
        .into_iter()
        .flatten()
    {
        settings.add_transport(text).context("-t")?;
    }
    match fmri {
        _ if settings.has_transport() => {}
        Some(fmri) => bail!(Error::Setting(format!(
            "{fmri} has no group of type xport_unix or xport_tls"
        ))),
        None => bail!(UsageError("say where to listen, with -t or -S".into())),
    }
    if let Some(seconds) = arguments.get_one("idle") {
        settings.idle = Duration::from_secs(*seconds);
    }
    settings.debug |= arguments.get_flag("debug");
    Ok(())
}

fn running_groups(operand: &str, root: &Root) -> anyhow::Result<Groups> {
    let query = Query::new(
        vec![operand.to_owned()],
        Candidates::Instances,
        View::Running,
    );
    let mut readings = Client::connect(root).read(query)?;
    readings
        .matches
        .into_iter()
        .try_for_each(|it| it.map(drop))?;
    match (readings.entities.pop_first(), readings.entities.is_empty()) {
        (Some((_, reading)), true) => Ok(reading?.groups),
        _ => bail!("'{operand}' is more than one instance"),
    }
}
