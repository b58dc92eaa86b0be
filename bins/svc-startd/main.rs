//! svc-startd: the master restarter.

use std::process::ExitCode;

use clap::ArgMatches;
use smf_client::AdminAction;
use smf_daemon::{DaemonOptions, ExitReason, KEEPER_NAME};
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
    sundog_cli::run_completing(svc_startd::command(), svc_startd::complete, run)
}

fn run(arguments: &ArgMatches, console: &mut Console) -> anyhow::Result<u8> {
    let mut options = DaemonOptions::default();
    options.without_cgroups = arguments.get_flag("no-cgroups");
    options.echo_logs = arguments.get_flag("log-stdout");
    options.milestone = arguments.get_one("milestone").cloned();
    let passed = arguments.get_many("pass-env").into_iter().flatten();
    options.passed_variables = passed.cloned().collect();
    options.detached = arguments.get_flag("detached");
    let given = std::env::args_os().skip(1);
    options.upgrade_arguments = given.filter(|it| it != "--detached").collect();
    if let Some(name) = &options.milestone {
        AdminAction::milestone(name, false).map_err(|error| UsageError(error.to_string()))?;
    }
    let root = Root::from_environment()?;
    let succeeded = match arguments.get_flag("daemon") {
        true => detach(&root, console)?,
        false => smf_daemon::run(&root, &options, |it| console.warn(it))? == ExitReason::Stopped,
    };
    Ok(if succeeded { 0 } else { FAILURE })
}

/// Returns whether the daemon became ready.
fn detach(root: &Root, console: &mut Console) -> anyhow::Result<bool> {
    let arguments = std::env::args_os().map(|argument| match argument == "--daemon" {
        true => "--detached".into(),
        false => argument,
    });
    let daemon = smf_daemon::start_detached(root, arguments)?;
    console.error_text(&daemon.messages);
    anyhow::ensure!(
        daemon.is_ready || !daemon.messages.is_empty(),
        "the daemon died before it was ready"
    );
    Ok(daemon.is_ready)
}
