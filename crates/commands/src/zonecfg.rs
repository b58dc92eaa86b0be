//! The command line of `zonecfg`.

use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, value_parser};

/// The options and operands.
pub fn command() -> Command {
    sundog_cli::command("zonecfg")
        .about("Create, change and show the configuration of a zone")
        .override_usage(
            "zonecfg [-z ZONE [-r]]\n       \
             zonecfg [-z ZONE [-r]] SUBCOMMAND...\n       \
             zonecfg [-z ZONE [-r]] -f FILE",
        )
        .after_help("'zonecfg help' lists the subcommands and resources.")
        .arg(
            Arg::new("zone")
                .short('z')
                .value_name("ZONE")
                .help("The zone; without one, a configuration can be exported but not saved"),
        )
        .arg(
            Arg::new("live")
                .short('r')
                .action(ArgAction::SetTrue)
                .requires("zone")
                .help("Edit the running zone's live configuration, which lasts until it halts"),
        )
        .arg(
            Arg::new("file")
                .short('f')
                .value_name("FILE")
                .value_parser(value_parser!(PathBuf))
                .conflicts_with("words")
                .help("Read subcommands from FILE, or with - from standard input"),
        )
        .arg(
            Arg::new("words")
                .value_name("SUBCOMMAND")
                .num_args(1..)
                .trailing_var_arg(true)
                .help("Subcommands, with ; between them; by default they come from standard input"),
        )
}
