//! The command line of `zoneadm`, which is also the `options` of RAD's methods on a zone.

mod request;

use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, value_parser};
use sundog_cli::{CompletionContext, Offer, UsageError};
use zone_runtime::LifecycleState;

pub use request::Request;

fn option(id: &'static str, letter: char, value: &'static str, help: &'static str) -> Arg {
    Arg::new(id).short(letter).value_name(value).help(help)
}

fn switch(id: &'static str, letter: impl Into<Option<char>>, help: &'static str) -> Arg {
    Arg::new(id)
        .short(letter.into())
        .action(ArgAction::SetTrue)
        .help(help)
}

fn operand(id: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(id).value_name(value).required(true).help(help)
}

/// What other tools call a subcommand, and what to use here.
const MISNOMERS: [(&str, &str); 6] = [
    ("start", "'boot'"),
    ("stop", "'shutdown', or 'halt' to kill its processes"),
    (
        "restart",
        "'shutdown -r', or 'reboot' to kill its processes",
    ),
    ("status", "'list -v'"),
    ("create", "'zonecfg -z ZONE create', and then 'install'"),
    ("delete", "'uninstall', and then 'zonecfg -z ZONE delete'"),
];

/// The options and subcommands.
pub fn command() -> Command {
    let plain = |name, about| Command::new(name).about(about);
    sundog_cli::command("zoneadm")
        .about("Administer zones")
        .override_usage(
            "zoneadm [-R ROOT] [-u UUID] -z ZONE SUBCOMMAND [ARG]...\n       \
             zoneadm [-R ROOT] [-u UUID] [-z ZONE] list [OPTION]...",
        )
        .subcommand_required(true)
        .args([
            option(
                "root",
                'R',
                "ROOT",
                "Act on the system installed under ROOT",
            )
            .value_parser(value_parser!(PathBuf)),
            option("zone", 'z', "ZONE", "Act on the zone of this name"),
            option(
                "uuid",
                'u',
                "UUID",
                "Act on the zone with this UUID; if none has it, on -z's",
            ),
        ])
        .subcommands([
            list(),
            plain(
                "verify",
                "Check that the zone can boot, and name the settings that have no effect",
            )
            .arg(switch(
                "verbose",
                'v',
                "Say of every setting whether it is enforced",
            )),
            install(),
            plain("uninstall", "Remove the zone's files").arg(switch("force", 'F', "Do not ask")),
            plain(
                "ready",
                "Give the zone its id, mounts, links and caps, but start no process",
            ),
            booting(
                "boot",
                "Start the zone; a sparse zone's restarter answers when this returns",
            )
            .arg(switch(
                "single-user",
                's',
                "The same as the boot argument -s",
            )),
            plain("halt", "Kill the zone's processes and take it down"),
            booting("shutdown", "Stop the zone's services in order, and halt it")
                .arg(switch("reboot", 'r', "Then boot it again"))
                .mut_args(|it| {
                    if it.get_id() == "reboot" {
                        it
                    } else {
                        it.requires("reboot")
                    }
                }),
            booting("reboot", "Halt the zone and boot it again"),
            plain("clone", "Install the zone as a copy of a halted one").args([
                profile(),
                option("method", 'm', "METHOD", "How to clone").value_parser(["copy"]),
                operand("source", "SOURCE", "The zone to copy"),
            ]),
            plain("move", "Move the zone's files").arg(operand(
                "zonepath",
                "ZONEPATH",
                "Their new directory",
            )),
            plain(
                "rename",
                "Rename the zone; a zonepath that holds %{zonename} moves with it",
            )
            .arg(operand("name", "NAME", "Its new name")),
            plain(
                "detach",
                "Give up the zone's files, and leave its configuration among them",
            )
            .arg(switch(
                "dry-run",
                'n',
                "Only write that configuration to standard output",
            )),
            plain("attach", "Take the files at the zonepath as the zone's").args([
                switch(
                    "force",
                    'F',
                    "Even if they were not detached, or are of another brand",
                ),
                switch(
                    "update",
                    'u',
                    "Bring a sparse zone's software up to the host's, as is always so",
                ),
                nothing(),
            ]),
            plain("mark", "Make the zone unusable until it is uninstalled").arg(
                operand("state", "STATE", "The state to give it").value_parser(["incomplete"]),
            ),
            plain(
                "mount",
                "Let zlogin into a halted zone, with no services and no network",
            ),
            plain("unmount", "Undo mount"),
            plain(
                "apply",
                "Put the stored configuration into effect in the running zone",
            )
            .args([
                switch("dry-run", 'n', "Only say what would be done"),
                switch("quiet", 'q', "Do not say what is done"),
            ]),
            // The methods of the services under svc:/system/zones.
            Command::new("sysboot").hide(true),
            Command::new("sysstop").hide(true),
            Command::new("syscheck").hide(true),
            Command::new("sysdelegate")
                .hide(true)
                .arg(operand("method", "METHOD", "Which").value_parser(["start", "stop"])),
        ])
        .mut_subcommands(with_zone_in_usage)
        .subcommands(MISNOMERS.map(|(name, _)| {
            let anything = Arg::new("anything").num_args(0..).allow_hyphen_values(true);
            Command::new(name).hide(true).arg(anything.hide(true))
        }))
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    match &*context.argument {
        "zone" => sundog_complete::zones_where(|_| true),
        "source" if context.subcommand == "clone" => {
            sundog_complete::zones_where(|it| it == LifecycleState::Installed)
        }
        "source" | "profile" | "zonepath" => Ok(vec![Offer::Files]),
        _ => Ok(Vec::new()),
    }
}

/// Refuses a subcommand that [`command`] takes only in order to name the right one.
pub fn check_subcommand(name: &str) -> Result<(), UsageError> {
    match MISNOMERS.iter().find(|it| it.0 == name) {
        None => Ok(()),
        Some((_, meant)) => Err(UsageError(format!(
            "unrecognized subcommand '{name}'\n\n  tip: use {meant}\n"
        ))),
    }
}

/// clap leaves a command's options out of its subcommands' usage, and these all need `-z`.
fn with_zone_in_usage(subcommand: Command) -> Command {
    let name = subcommand.get_name();
    if name == "list" || subcommand.is_hide_set() {
        return subcommand;
    }
    let mut draft =
        (subcommand.clone().disable_help_flag(true)).bin_name(format!("zoneadm -z ZONE {name}"));
    let usage = draft.render_usage().to_string();
    subcommand.override_usage(usage.replacen("Usage: ", "", 1))
}

fn list() -> Command {
    Command::new("list")
        .about("List the active zones, or the one given by -z or -u")
        .args([
            switch("configured", 'c', "List all configured zones"),
            switch("installed", 'i', "List all installed zones"),
            option("brands", 'b', "BRANDS", "List only zones of these brands").value_delimiter(','),
            switch(
                "parsable",
                'p',
                "Write id:name:state:zonepath:uuid:brand:ip-type:...",
            ),
            switch("verbose", 'v', "Write a table"),
            switch("states", 's', "Write a table of states")
                .conflicts_with_all(["parsable", "verbose"]),
            switch("json", None, "Write JSON")
                .long("json")
                .conflicts_with_all(["parsable", "verbose", "states"]),
        ])
}

fn install() -> Command {
    Command::new("install")
        .about("Make the zone's files")
        .args([
            profile(),
            option(
                "source",
                's',
                "SOURCE",
                "For an lx zone: a directory, tar archive or OCI image layout",
            )
            .visible_short_aliases(['a', 'd', 't']),
            option(
                "dataset",
                'x',
                "OPTION",
                "Make no ZFS dataset, as is always so",
            )
            .value_parser(["nodataset"]),
            nothing(),
        ])
}

fn booting(name: &'static str, about: &'static str) -> Command {
    Command::new(name).about(about).args([
        switch(
            "writable",
            'w',
            "Ignore its file-mac-profile until it halts",
        ),
        switch("wait", None, "Return only once its milestone is reached").long("wait"),
        Arg::new("arguments")
            .value_name("BOOTARGS")
            .num_args(1..)
            .last(true)
            .help("In place of its bootargs: -s, -i INIT, -m quiet, -m milestone=NAME"),
    ])
}

fn profile() -> Arg {
    option(
        "profile",
        'c',
        "PROFILE",
        "A service profile to apply in it, or a directory of them",
    )
}

/// Ansible passes an empty argument when it has no options to give.
fn nothing() -> Arg {
    Arg::new("nothing").value_parser([""]).hide(true)
}
