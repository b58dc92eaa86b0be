//! svcadm: ask for things to be done to instances.

mod wait;

use std::io::IsTerminal;
use std::process::ExitCode;
use std::time::Duration;

use clap::ArgMatches;
use smf_client::{AdminAction, AdminRequest, Client};
use smf_model::{Entity, InstanceState};
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::svcadm;
use sundog_root::Root;
use zone_runtime::{Repository, Unmatched, ZoneManager, ZoneSelector};

fn main() -> ExitCode {
    smf_client::on_delay(sundog_cli::notice);
    sundog_cli::run_completing(svcadm::command(), svcadm::complete, run)
}

fn run(arguments: &ArgMatches, console: &mut Console) -> anyhow::Result<u8> {
    let (name, options) = arguments.subcommand().expect("a subcommand is required");
    if let Some((_, instead)) = svcadm::FOREIGN_SUBCOMMANDS
        .iter()
        .find(|(habit, _)| *habit == name)
    {
        return Err(UsageError(format!("there is no subcommand \"{name}\"; use {instead}")).into());
    }
    let request = request(arguments, name, options)?;
    let timeout = timeout(options)?;
    let selector = ZoneSelector::of(arguments.get_one("zone"), arguments.get_flag("all-zones"));
    let mut repositories = ZoneManager::new(&Root::from_environment()?).repositories(selector)?;
    let (mut statuses, mut unmatched) = (Vec::new(), Unmatched::default());
    for repository in &mut repositories {
        let outcome = administer(
            repository,
            request.clone(),
            arguments,
            timeout,
            &mut unmatched,
            console,
        );
        statuses.push(
            repository
                .continue_on_error(outcome, |complaint| console.warn(complaint))?
                .unwrap_or(FAILURE),
        );
    }
    for error in unmatched.errors() {
        console.warn(error);
        console.suggest(|| repositories[0].client.closest_entity(error));
        statuses.push(FAILURE);
    }
    Ok(statuses.into_iter().max().unwrap_or(0))
}

/// Makes the request in one zone.
fn administer(
    repository: &mut Repository,
    request: AdminRequest,
    arguments: &ArgMatches,
    timeout: Option<Duration>,
    unmatched: &mut Unmatched,
    console: &mut Console,
) -> anyhow::Result<u8> {
    let client = &mut repository.client;
    let action = request.action.clone();
    let degraded = match action == AdminAction::Clear && arguments.get_flag("verbose") {
        true => degraded(client)?,
        false => Vec::new(),
    };
    let receipt = client.administer(request)?;

    unmatched.narrow(receipt.unmatched.clone());
    let is_watched = std::io::stderr().is_terminal();
    let hints = receipt.hints.iter().filter(|_| is_watched);
    for remark in receipt.refusals.iter().chain(&receipt.notes).chain(hints) {
        console.warn(remark);
    }
    if arguments.get_flag("verbose") {
        for entity in &receipt.accepted {
            console.line(confirmation(&action, entity, degraded.contains(entity)));
        }
    }
    let failed = !receipt.refusals.is_empty();
    let waited = wait::until_settled(repository, &action, &receipt, timeout, console)?;
    Ok(if waited == 0 && failed {
        FAILURE
    } else {
        waited
    })
}

fn request(
    arguments: &ArgMatches,
    name: &str,
    options: &ArgMatches,
) -> Result<AdminRequest, UsageError> {
    let flag = |id| options.get_flag(id);
    let text = |id| options.get_one::<String>(id).cloned();
    let action = match name {
        "enable" => AdminAction::Enable {
            recursive: flag("recursive"),
            temporary: flag("temporary"),
        },
        "disable" => AdminAction::Disable {
            temporary: flag("temporary"),
            comment: text("comment"),
        },
        "restart" => AdminAction::Restart { dump: flag("dump") },
        "refresh" => AdminAction::Refresh,
        "clear" => AdminAction::Clear,
        "mark" if text("mark").as_deref() == Some("degraded") => AdminAction::MarkDegraded,
        "mark" => AdminAction::MarkMaintenance {
            immediate: flag("immediate"),
            temporary: flag("temporary"),
            // A login shell may have inherited the variable, from sshd say.
            requester: std::env::var("SMF_FMRI")
                .ok()
                .filter(|_| !std::io::stdin().is_terminal())
                .and_then(|fmri| fmri.parse().ok()),
        },
        "milestone" => {
            AdminAction::milestone(&text("milestone").unwrap_or_default(), flag("default"))
                .map_err(|error| UsageError(error.to_string()))?
        }
        "delegate" => AdminAction::Delegate {
            restarter: text("restarter").unwrap_or_default(),
        },
        _ => AdminAction::Goals {
            goal: text("goal").unwrap_or_default(),
        },
    };
    let given = options.try_get_many::<String>("operand").ok().flatten();
    let operands: Vec<String> = given.into_iter().flatten().cloned().collect();
    let state = arguments
        .get_one::<String>("state")
        .map(|word| state(word.trim()))
        .transpose()?;
    match (matches!(name, "milestone" | "delegate" | "goals"), state) {
        (true, Some(_)) => Err(UsageError(format!("-S does not go with {name}"))),
        (false, None) if operands.is_empty() => {
            Err(UsageError(format!("{name} needs an FMRI or a pattern")))
        }
        _ => {
            let mut request = AdminRequest::new(action, operands);
            (request.state, request.wait) = (state, flag("wait"));
            Ok(request)
        }
    }
}

/// A state by its name, or as the `STA` column has it.
fn state(word: &str) -> Result<InstanceState, UsageError> {
    let short = InstanceState::ALL
        .iter()
        .copied()
        .find(|state| state.abbreviation().eq_ignore_ascii_case(word));
    short
        .map_or_else(|| word.parse(), Ok)
        .map_err(|error| UsageError(error.to_string()))
}

fn timeout(options: &ArgMatches) -> Result<Option<Duration>, UsageError> {
    // Some clients pass "-T 30" as one argument.
    match options.get_one::<String>("timeout").map(|text| text.trim()) {
        None | Some("-1") => Ok(None),
        Some(text) => {
            let length = text
                .parse()
                .ok()
                .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
            length.map(Some).ok_or_else(|| {
                UsageError(format!(
                    "-T takes a number of seconds or -1, not \"{text}\""
                ))
            })
        }
    }
}

fn degraded(client: &mut Client) -> anyhow::Result<Vec<Entity>> {
    let all = client
        .status(smf_client::StatusQuery::of(Vec::new()))?
        .instances
        .into_iter();
    Ok(all
        .filter(|instance| instance.state == InstanceState::Degraded)
        .map(|instance| instance.fmri.into())
        .collect())
}

/// The line of `-v`.
#[warn(clippy::wildcard_enum_match_arm)]
fn confirmation(action: &AdminAction, entity: &Entity, was_degraded: bool) -> String {
    let until_boot = |temporary: &bool| if *temporary { "temporarily " } else { "" };
    let action = match action {
        AdminAction::Enable { temporary, .. } => {
            return format!("{entity} {}enabled.", until_boot(temporary));
        }
        AdminAction::Disable { temporary, .. } => {
            return format!("{entity} {}disabled.", until_boot(temporary));
        }
        AdminAction::Milestone { name, .. } => return format!("Milestone set to {name}."),
        AdminAction::Delegate { restarter } => {
            return format!("{entity} delegated to {restarter}.");
        }
        AdminAction::Goals { .. } => return format!("Goals set for {entity}."),
        AdminAction::Restart { .. } => "restart",
        AdminAction::Refresh => "refresh",
        AdminAction::Clear if was_degraded => "restore",
        AdminAction::Clear => "maint_off",
        AdminAction::MarkMaintenance {
            immediate,
            temporary,
            ..
        } => match (immediate, temporary) {
            (false, false) => "maint_on",
            (true, false) => "maint_on_immediate",
            (false, true) => "maint_on_temporary",
            (true, true) => "maint_on_immtemp",
        },
        AdminAction::MarkDegraded => "degraded",
        _ => "request",
    };
    format!("Action {action} set for {entity}.")
}
