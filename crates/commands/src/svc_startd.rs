//! The command line of `svc-startd`.

use clap::{Arg, ArgAction, Command};
use sundog_cli::{CompletionContext, Offer};
use sundog_complete::MILESTONES;

/// The options and operands.
pub fn command() -> Command {
    let flag = |name| Arg::new(name).long(name).action(ArgAction::SetTrue);
    sundog_cli::command("svc-startd")
        .about("Start, supervise and stop services")
        .override_usage("svc-startd [--daemon | --log-stdout] [--milestone name] [--no-cgroups]")
        .args([
            flag("daemon").help("Detach, and return once requests are served"),
            flag("log-stdout")
                .conflicts_with("daemon")
                .help("Also print every line of every service's log, behind the service's name"),
            Arg::new("milestone")
                .long("milestone")
                .value_name("name")
                .help("Boot to none, single-user, multi-user, multi-user-server or all"),
            flag("no-cgroups")
                .help("Track processes with keepers even where cgroups could be made"),
            // How --daemon starts the process that stays.
            flag("detached").hide(true),
        ])
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(_: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    Ok(Offer::words(MILESTONES))
}
