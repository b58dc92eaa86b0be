//! The command line of `svcbundle`.

use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, ValueHint, value_parser};
use smf_convert::{SETTINGS, Setting};
use sundog_cli::{CompletionContext, Offer};

/// The options and operands.
pub fn command() -> Command {
    let file = |id| {
        Arg::new(id)
            .value_name("file")
            .value_parser(value_parser!(PathBuf))
            .value_hint(ValueHint::FilePath)
    };
    sundog_cli::command("svcbundle")
        .about("Write a service manifest or profile")
        .override_usage(
            "svcbundle [-i | -o file] -s name=value...\n       \
             svcbundle [-i | -o file] --from-unit file [-s name=value]...\n       \
             svcbundle help [name]",
        )
        .arg(
            Arg::new("install")
                .short('i')
                .action(ArgAction::SetTrue)
                .conflicts_with("output")
                .help(
                    "Save the bundle in the site directory, import it, and wait for the instance",
                ),
        )
        .arg(
            file("output")
                .short('o')
                .help("Write the bundle to this file, not to standard output"),
        )
        .arg(
            Arg::new("set")
                .short('s')
                .value_name("name=value")
                .action(ArgAction::Append)
                .help("Describe the service; `svcbundle help` lists the names"),
        )
        .arg(
            file("unit")
                .long("from-unit")
                .help("Convert a systemd service unit, and list what is not carried over"),
        )
        .args_conflicts_with_subcommands(true)
        .disable_help_subcommand(true)
        .subcommand(
            Command::new("help")
                .about("List the names that -s takes, or explain one")
                .arg(Arg::new("name").help("The name to explain")),
        )
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    let names = SETTINGS.iter().map(Setting::name);
    Ok(match (&*context.argument, context.word.split_once('=')) {
        ("name", _) => Offer::words(names),
        ("set", None) => names.map(|name| Offer::start(format!("{name}="))).collect(),
        ("set", Some((name, _))) => {
            let values = Setting::find(name)?.choices().iter();
            Offer::words(values.map(|value| format!("{name}={value}")))
        }
        _ => Vec::new(),
    })
}
