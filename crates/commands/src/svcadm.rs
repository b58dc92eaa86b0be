//! The command line of `svcadm`.

use clap::{Arg, ArgAction, Command};
use smf_client::InstanceInfo;
use smf_model::InstanceState;
use sundog_cli::{CompletionContext, Offer};
use sundog_complete::{MILESTONES, instances_where, running_zones};

/// Other supervisors' subcommands, and what does their job here.
pub const FOREIGN_SUBCOMMANDS: [(&str, &str); 4] = [
    ("start", "\"svcadm enable\", with -t for this boot only"),
    ("stop", "\"svcadm disable\", with -t for this boot only"),
    ("reload", "\"svcadm refresh\""),
    ("status", "\"svcs -l\" or \"svcs -x\""),
];

fn flag(id: &'static str, letter: char) -> Arg {
    Arg::new(id).short(letter).action(ArgAction::SetTrue)
}

fn operands() -> Arg {
    Arg::new("operand")
        .value_name("FMRI | pattern")
        .action(ArgAction::Append)
        .help("An instance, an abbreviation that means just one, or a glob")
}

fn subcommand(name: &'static str, usage: &'static str, about: &'static str) -> Command {
    Command::new(name)
        .override_usage(usage)
        .about(about)
        .args_override_self(true)
        .args([
            flag("wait", 's').help("Return when it is done, or cannot be without an administrator"),
            Arg::new("timeout")
                .short('T')
                .value_name("seconds")
                .requires("wait")
                .allow_negative_numbers(true)
                .help("With -s, give up waiting after this long and exit 5; -1 is no limit"),
        ])
}

/// The options and operands.
pub fn command() -> Command {
    let temporary = || flag("temporary", 't').help("Only until the next boot");
    sundog_cli::command("svcadm")
        .about("Enable, disable, restart and repair services")
        .override_usage("svcadm [-v] [-S state] [-Z | -z zone] subcommand [-s [-T seconds]] [option]... [FMRI | pattern]...")
        .subcommand_required(true)
        .args([
            flag("verbose", 'v').help("Say what was asked of each instance"),
            Arg::new("zone").short('z').value_name("zone").help("Act on the services of this running zone"),
            flag("all-zones", 'Z').conflicts_with("zone").help("Act on the services of every running zone"),
            Arg::new("state")
                .short('S')
                .value_name("state")
                .help("Act only on instances in this state; with no operands, on all of those"),
        ])
        .subcommands([
            subcommand("enable", "svcadm enable [-rt] [-s [-T seconds]] {FMRI | pattern}...", "Have instances run")
                .args([flag("recursive", 'r').help("Also enable all that they require"), temporary(), operands()]),
            subcommand(
                "disable",
                "svcadm disable [-t] [-c comment] [-s [-T seconds]] {FMRI | pattern}...",
                "Stop instances and keep them stopped; this also ends maintenance",
            )
            .args([
                Arg::new("comment").short('c').value_name("comment").allow_hyphen_values(true).help("Record why, for svcs to show"),
                temporary(),
                operands(),
            ]),
            subcommand("restart", "svcadm restart [-d] [-s [-T seconds]] {FMRI | pattern}...", "Stop and start instances that are running")
                .args([flag("dump", 'd').help("First send their processes SIGABRT, to dump core"), operands()]),
            subcommand(
                "refresh",
                "svcadm refresh [-s [-T seconds]] {FMRI | pattern}...",
                "Put the current configuration to use, and run the refresh method",
            )
            .arg(operands()),
            subcommand(
                "clear",
                "svcadm clear [-s [-T seconds]] {FMRI | pattern}...",
                "Declare instances in maintenance, or degraded, to be repaired",
            )
            .arg(operands()),
            subcommand(
                "mark",
                "svcadm mark [-It] [-s [-T seconds]] {maintenance | degraded} {FMRI | pattern}...",
                "Put instances in maintenance, or show them as degraded",
            )
            .args([
                flag("immediate", 'I').help("For maintenance, kill the processes and run no stop method; degrading is always immediate"),
                temporary().help("For maintenance, only until the next boot; degrading never outlasts a stop"),
                Arg::new("mark").value_name("state").required(true).value_parser(["maintenance", "degraded"]).help("The state"),
                operands(),
            ]),
            subcommand(
                "milestone",
                "svcadm milestone [-d] [-s [-T seconds]] milestone",
                "Run only what a milestone needs, by disabling all else until the next boot",
            )
            .args([
                flag("default", 'd').help("Also boot to it from now on"),
                Arg::new("milestone").required(true).help("none, single-user, multi-user, multi-user-server or all"),
            ]),
            subcommand(
                "delegate",
                "svcadm delegate [-s [-T seconds]] restarter {FMRI | pattern}...",
                "Give services or instances another restarter",
            )
            .args([
                Arg::new("restarter").required(true).help("The restarter's instance, or master"),
                operands().required(true).help("A service or an instance"),
            ]),
            subcommand(
                "goals",
                "svcadm goals [-g goal] [-s [-T seconds]] {-c | {FMRI | pattern}...}",
                "Say which instances this system exists to run",
            )
            .args([
                Arg::new("goal").short('g').value_name("goal").default_value("svc:/milestone/goals:default").help("The goal service"),
                flag("restore", 'c').conflicts_with("operand").help("Go back to the goals that were delivered"),
                operands().required_unless_present("restore"),
            ]),
        ])
        .subcommands(FOREIGN_SUBCOMMANDS.map(|(name, _)| {
            Command::new(name).hide(true).arg(operands().allow_hyphen_values(true))
        }))
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    match &*context.argument {
        "state" => Ok(Offer::words(InstanceState::ALL)),
        "milestone" => Ok(Offer::words(MILESTONES)),
        "restarter" => Ok([
            instances_where(context, |_| true)?,
            Offer::words(["master"]),
        ]
        .concat()),
        "zone" => running_zones(),
        "goal" => instances_where(context, |_| true),
        "operand" => instances_where(context, |instance| would_change(context, instance)),
        _ => Ok(Vec::new()),
    }
}

/// Whether the subcommand has anything to do to an instance.
fn would_change(context: &CompletionContext, instance: &InstanceInfo) -> bool {
    let state = instance.state;
    let made_lasting = instance.is_overridden() && context.value("temporary").is_none();
    match (&*context.subcommand, context.value("mark")) {
        _ if state == InstanceState::Incomplete => false,
        ("enable", _) => !instance.is_enabled() || made_lasting,
        ("disable", _) => {
            instance.is_enabled() || made_lasting || state == InstanceState::Maintenance
        }
        ("restart", _) => state.is_running(),
        ("clear", _) => matches!(state, InstanceState::Maintenance | InstanceState::Degraded),
        ("mark", Some("degraded")) => state == InstanceState::Online,
        ("mark", _) => state != InstanceState::Maintenance,
        _ => true,
    }
}
