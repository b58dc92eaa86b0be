//! The command line of `svc-startd`.

use clap::{Arg, ArgAction, Command};
use sundog_cli::{CompletionContext, Offer};
use sundog_complete::MILESTONES;

/// The options and operands.
pub fn command() -> Command {
    let flag = |name| Arg::new(name).long(name).action(ArgAction::SetTrue);
    sundog_cli::command("svc-startd")
        .about("Start, supervise and stop services")
        .override_usage("svc-startd [--daemon | --log-stdout] [--milestone name] [--no-cgroups] [--pass-env [name,...]]")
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
            Arg::new("pass-env")
                .long("pass-env")
                .value_name("name,...")
                .num_args(0..=1)
                .default_missing_value("*")
                .value_delimiter(',')
                .value_parser(variable_name)
                .action(ArgAction::Append)
                .help("Give every method these variables of this environment, or all of them"),
            // How --daemon starts the process that stays.
            flag("detached").hide(true),
        ])
}

fn variable_name(text: &str) -> Result<String, &'static str> {
    match text.is_empty() || text.contains('=') {
        true => Err("expected the name of a variable, whose value is in the environment"),
        false => Ok(text.to_owned()),
    }
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    Ok(match context.argument.as_str() {
        "pass-env" => Offer::words(std::env::vars_os().filter_map(|it| it.0.into_string().ok())),
        _ => Offer::words(MILESTONES),
    })
}
