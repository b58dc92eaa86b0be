//! The command line of `zonestat`.

use clap::{Arg, ArgAction, Command, value_parser};
use sundog_cli::{CompletionContext, Offer};
use zone_runtime::LifecycleState;

/// The options and operands.
pub fn command() -> Command {
    let list = |id, letter, value, help| {
        Arg::new(id)
            .short(letter)
            .value_name(value)
            .value_delimiter(',')
            .help(help)
    };
    let resources = [
        "summary",
        "all",
        "memory",
        "physical-memory",
        "virtual-memory",
        "processor-set",
        "psets",
        "lwps",
        "limits",
    ];
    sundog_cli::command("zonestat").about("Report what the active zones use, against their caps").args([
        list("zones", 'z', "ZONES", "Report only on these zones"),
        list("resources", 'r', "RESOURCES", "What to report on").value_parser(resources).default_value("summary"),
        Arg::new("parsable")
            .short('p')
            .action(ArgAction::SetTrue)
            .help("Write interval:resource:zone:used:cap, in CPUs, bytes or threads"),
        Arg::new("json")
            .long("json")
            .action(ArgAction::SetTrue)
            .conflicts_with("parsable")
            .help("Write each report as a line of JSON"),
        Arg::new("interval")
            .value_name("INTERVAL")
            .help("The time between reports: seconds, or as in 1h30m; without one, report once after a second"),
        Arg::new("count")
            .value_name("COUNT")
            .value_parser(value_parser!(u64).range(1..))
            .help("How many reports to make; by default, there is no end"),
    ])
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    match &*context.argument {
        "zones" => sundog_complete::zones_where(|state| state >= LifecycleState::Ready),
        _ => Ok(Vec::new()),
    }
}
