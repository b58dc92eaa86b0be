//! The command line of `rad`.

use clap::{Arg, ArgAction, Command, value_parser};

/// The options and operands.
pub fn command() -> Command {
    let flag = |name, short| Arg::new(name).short(short).action(ArgAction::SetTrue);
    let repeated = |name, short| Arg::new(name).short(short).action(ArgAction::Append);
    sundog_cli::command("rad")
        .about("Administer services and zones over REST")
        .override_usage("rad [-dps] [-e seconds] [-S fmri] [-t transport]...")
        .args([
            flag("debug", 'd').help("Log every request and every refused connection"),
            Arg::new("idle")
                .short('e')
                .value_name("seconds")
                .value_parser(value_parser!(u64).range(1..=86400))
                .help("Close a connection that is idle for so long, instead of after 180 seconds"),
            flag("proxy", 'p').help("Act with the rights of each caller's user, as is always done"),
            flag("service", 's').help(
                "Be a start method: read the settings of SMF_FMRI, and detach once listening",
            ),
            Arg::new("fmri")
                .short('S')
                .value_name("fmri")
                .help("Read the settings of this service instance"),
            repeated("transport", 't')
                .value_name("transport")
                .help("Listen on unix[:name=value,...] or tls[:name=value,...]"),
            // Solaris's options for loading modules, known so that they can be refused by name.
            repeated("module", 'M').short_alias('m').hide(true),
            // How -s starts the process that stays.
            Arg::new("detached")
                .long("detached")
                .action(ArgAction::SetTrue)
                .hide(true),
        ])
}
