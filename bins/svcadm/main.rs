//! svcadm: ask for things to be done to instances.

mod wait;

use std::io::IsTerminal;
use std::process::ExitCode;
use std::time::Duration;

use clap::ArgMatches;
use smf_client::{Client, Order, Verb};
use smf_model::{Entity, State};
use sundog_cli::{Console, FAILURE, UsageError};
use sundog_commands::svcadm;
use sundog_root::Root;
use zone_runtime::{Reach, Repository, Unmatched, Zones};

fn main() -> ExitCode {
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
    let order = order(arguments, name, options)?;
    let timeout = timeout(options)?;
    let reach = Reach::of(arguments.get_one("zone"), arguments.get_flag("all-zones"));
    let mut repositories = Zones::new(&Root::from_environment()?).repositories(reach)?;
    let (mut statuses, mut unmatched) = (Vec::new(), Unmatched::default());
    for repository in &mut repositories {
        let carried_out = carry_out(
            repository,
            order.clone(),
            arguments,
            timeout,
            &mut unmatched,
            console,
        );
        statuses.push(
            repository
                .excuse(carried_out, |complaint| console.warn(complaint))?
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

/// Gives the order in one zone.
fn carry_out(
    repository: &mut Repository,
    order: Order,
    arguments: &ArgMatches,
    timeout: Option<Duration>,
    unmatched: &mut Unmatched,
    console: &mut Console,
) -> anyhow::Result<u8> {
    let client = &mut repository.client;
    let verb = order.verb.clone();
    let degraded = match verb == Verb::Clear && arguments.get_flag("verbose") {
        true => degraded(client)?,
        false => Vec::new(),
    };
    let receipt = client.order(order)?;

    unmatched.narrow(receipt.unmatched);
    receipt
        .refusals
        .iter()
        .for_each(|refusal| console.warn(refusal));
    receipt.notes.iter().for_each(|note| console.warn(note));
    if std::io::stderr().is_terminal() {
        receipt.hints.iter().for_each(|hint| console.warn(hint));
    }
    for entity in receipt
        .accepted
        .iter()
        .filter(|_| arguments.get_flag("verbose"))
    {
        console.line(account(&verb, entity, degraded.contains(entity)));
    }
    let failed = !receipt.refusals.is_empty();
    let waited = wait::until_settled(repository, &verb, receipt.awaited, timeout, console)?;
    Ok(if waited == 0 && failed {
        FAILURE
    } else {
        waited
    })
}

fn order(arguments: &ArgMatches, name: &str, options: &ArgMatches) -> Result<Order, UsageError> {
    let flag = |id| options.get_flag(id);
    let text = |id| options.get_one::<String>(id).cloned();
    let verb = match name {
        "enable" => Verb::Enable {
            recursive: flag("recursive"),
            temporary: flag("temporary"),
        },
        "disable" => Verb::Disable {
            temporary: flag("temporary"),
            comment: text("comment"),
        },
        "restart" => Verb::Restart { dump: flag("dump") },
        "refresh" => Verb::Refresh,
        "clear" => Verb::Clear,
        "mark" if text("mark").as_deref() == Some("degraded") => Verb::MarkDegraded,
        "mark" => Verb::MarkMaintenance {
            immediate: flag("immediate"),
            temporary: flag("temporary"),
            // A login shell may have inherited the variable, from sshd say.
            requester: std::env::var("SMF_FMRI")
                .ok()
                .filter(|_| !std::io::stdin().is_terminal())
                .and_then(|fmri| fmri.parse().ok()),
        },
        "milestone" => Verb::milestone(&text("milestone").unwrap_or_default(), flag("default"))
            .map_err(|error| UsageError(error.to_string()))?,
        "delegate" => Verb::Delegate {
            restarter: text("restarter").unwrap_or_default(),
        },
        _ => Verb::Goals {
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
        _ => Ok(Order {
            verb,
            operands,
            state,
            wait: flag("wait"),
        }),
    }
}

/// A state by its name, or as the `STA` column has it.
fn state(word: &str) -> Result<State, UsageError> {
    let short = State::ALL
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
        .survey(smf_client::Survey::of(Vec::new()))?
        .instances
        .into_iter();
    Ok(all
        .filter(|instance| instance.state == State::Degraded)
        .map(|instance| instance.fmri.into())
        .collect())
}

/// The line of `-v`.
fn account(verb: &Verb, entity: &Entity, was_degraded: bool) -> String {
    let until_boot = |temporary: &bool| if *temporary { "temporarily " } else { "" };
    let action = match verb {
        Verb::Enable { temporary, .. } => {
            return format!("{entity} {}enabled.", until_boot(temporary));
        }
        Verb::Disable { temporary, .. } => {
            return format!("{entity} {}disabled.", until_boot(temporary));
        }
        Verb::Milestone { name, .. } => return format!("Milestone set to {name}."),
        Verb::Delegate { restarter } => return format!("{entity} delegated to {restarter}."),
        Verb::Goals { .. } => return format!("Goals set for {entity}."),
        Verb::Restart { .. } => "restart",
        Verb::Refresh => "refresh",
        Verb::Clear if was_degraded => "restore",
        Verb::Clear => "maint_off",
        Verb::MarkMaintenance {
            immediate,
            temporary,
            ..
        } => match (immediate, temporary) {
            (false, false) => "maint_on",
            (true, false) => "maint_on_immediate",
            (false, true) => "maint_on_temporary",
            (true, true) => "maint_on_immtemp",
        },
        Verb::MarkDegraded => "degraded",
    };
    format!("Action {action} set for {entity}.")
}
