//! zoneadm: administer zones.

mod list;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::{ArgMatches, Command};
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::zoneadm::{self, Request};
use sundog_root::Root;
use zone_config::{Error, ZoneName};
use zone_runtime::{LifecycleState, Support, ZoneManager};

fn main() -> ExitCode {
    match zone_runtime::run_as_helper() {
        None => sundog_cli::run_completing(zoneadm::command(), zoneadm::complete, run),
        Some(Ok(())) => ExitCode::SUCCESS,
        Some(Err(error)) => sundog_cli::run(Command::new("zoneadm").ignore_errors(true), |_, _| {
            Err(error.into())
        }),
    }
}

fn run(arguments: &ArgMatches, console: &mut Console) -> Result<u8> {
    let (subcommand, options) = arguments.subcommand().context("no subcommand")?;
    zoneadm::check_subcommand(subcommand)?;
    let root = root(arguments)?;
    let zones = ZoneManager::new(&root);
    let target = target(&zones, arguments)?;
    match subcommand {
        "list" => return list::run(&root, target.as_ref(), options, console),
        "sysdelegate" => {
            let starts = options
                .get_one::<String>("method")
                .is_some_and(|it| it == "start");
            return Ok(zones.set_delegation(starts).map(|()| 0)?);
        }
        _ => {}
    }
    let name = target.ok_or(UsageError("no zone specified".into()))?;
    if subcommand == "uninstall"
        && !options.get_flag("force")
        && !confirm_uninstall(&zones, &name, console)?
    {
        return Ok(0);
    }
    let (operation, quiet) = match Request::new(subcommand, options)? {
        Request::Perform { operation, quiet } => (operation, quiet),
        Request::Verify { verbose } => return verify(&zones, &name, verbose, console),
        Request::Describe => {
            console.text(&zones.status(&name)?.zone.config.to_xml());
            return Ok(0);
        }
        _ => bail!("{subcommand} is not supported"),
    };
    let done = zones.perform(&name, &operation, &mut |line| console.progress(line));
    console.progress("");
    if let (Err(error), "sysboot") = (&done, subcommand) {
        // The restarter takes a last line of this form as the status that `svcs -x` shows.
        let cause = error.to_string().replace('\n', " ");
        console.error_text(&format!("smf_method_exit: {cause}\n"));
        return Ok(FAILURE);
    }
    for notice in done? {
        match subcommand {
            _ if quiet => {}
            "apply" => console.line(format_args!("zone '{name}': {notice}")),
            _ => console.warn(format_args!("zone '{name}': {notice}")),
        }
    }
    Ok(0)
}

fn root(arguments: &ArgMatches) -> Result<Root> {
    let own = Root::from_environment()?;
    let Some(path) = arguments.get_one::<PathBuf>("root") else {
        return Ok(own);
    };
    let root = Root::new(own.join(std::path::absolute(path)?))?;
    ensure!(
        root.path().is_dir() || root == own,
        "{} is not a directory",
        root.path().display()
    );
    Ok(root)
}

/// The zone that `-z` and `-u` name, if either is given.
fn target(zones: &ZoneManager, arguments: &ArgMatches) -> Result<Option<ZoneName>> {
    let name = arguments.get_one::<String>("zone");
    if let Some(uuid) = arguments.get_one::<String>("uuid") {
        let mut all = zones
            .list()?
            .into_iter()
            .flatten()
            .map(|status| status.zone);
        if let Some(zone) = all.find(|zone| {
            zone.uuid
                .as_ref()
                .is_some_and(|it| it.eq_ignore_ascii_case(uuid))
        }) {
            return Ok(Some(zone.name));
        }
        ensure!(name.is_some(), Error::NoSuchZone(uuid.clone()));
    }
    Ok(name.map(|name| name.parse()).transpose()?)
}

fn verify(
    zones: &ZoneManager,
    name: &ZoneName,
    verbose: bool,
    console: &mut Console,
) -> Result<u8> {
    let findings = zones.verify(name)?;
    for finding in &findings {
        let line = format!("{finding}\n");
        match finding.support {
            _ if verbose => console.text(&line),
            Support::Enforced => {}
            _ => console.error_text(&line),
        }
    }
    if findings.iter().all(|it| it.support != Support::Refused) {
        return Ok(0);
    }
    console.warn(format_args!("zone {name} failed to verify"));
    Ok(FAILURE)
}

/// Asks only if there is something to lose; any other state has a refusal of its own.
fn confirm_uninstall(zones: &ZoneManager, name: &ZoneName, console: &mut Console) -> Result<bool> {
    if name.is_global()
        || !matches!(
            zones.status(name)?.state,
            LifecycleState::Incomplete | LifecycleState::Installed | LifecycleState::Down
        )
    {
        return Ok(true);
    }
    ensure!(
        io::stdin().is_terminal(),
        "Input not from terminal and -F not specified: uninstall not done."
    );
    console.error_text(&format!(
        "Are you sure you want to uninstall zone {name} (y/[n])? "
    ));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}
