//! The command line of `zlogin`.

use clap::{Arg, ArgAction, Command, value_parser};
use sundog_cli::{CompletionContext, Offer};
use zone_runtime::LifecycleState;

/// The options and operands.
pub fn command() -> Command {
    let switch = |id, letter, help| {
        Arg::new(id)
            .short(letter)
            .action(ArgAction::SetTrue)
            .help(help)
    };
    sundog_cli::command("zlogin")
        .about("Enter a zone")
        .override_usage(
            "zlogin [-EinQS] [-e CHAR] [-l USER] ZONE [COMMAND [ARG]...]\n       \
             zlogin -C [-dEQ] [-e CHAR] ZONE",
        )
        .args([
            switch("console", 'C', "Attach to the zone's console").conflicts_with_all(["user", "failsafe", "no-input", "terminal"]),
            switch("until-halt", 'd', "Leave the console when the zone halts").requires("console"),
            Arg::new("escape")
                .short('e')
                .value_name("CHAR")
                .value_parser(value_parser!(char))
                .help("Disconnect at CHAR and a full stop, at the start of a line; by default ~"),
            switch("no-escape", 'E', "Have no such escape").conflicts_with("escape"),
            switch("terminal", 'i', "Run the command on a terminal"),
            Arg::new("user").short('l').value_name("USER").help("Be this user of the zone, and not root"),
            switch("no-input", 'n', "Give the command no input"),
            switch("quiet", 'Q', "Do not announce the connection"),
            switch("failsafe", 'S', "Use /bin/sh as root, whatever the zone's accounts and profiles say").conflicts_with("user"),
            Arg::new("words")
                .value_names(["ZONE", "COMMAND"])
                .required(true)
                .num_args(1..)
                .trailing_var_arg(true)
                .help("The zone; then words for the user's shell, joined by blanks, in place of a login"),
        ])
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    let least = context
        .value("console")
        .map_or(LifecycleState::Mounted, |_| LifecycleState::Installed);
    match (&*context.argument, context.value("words")) {
        ("words", None) => sundog_complete::zones_where(|state| state >= least),
        _ => Ok(Vec::new()),
    }
}
