//! The command line of `svccfg`.

use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, value_parser};
use smf_language::{Interpreter, SUBCOMMANDS};
use sundog_cli::{CompletionContext, Offer};
use sundog_root::Root;
use sundog_shell::argument_offers;
use zone_runtime::{LifecycleState, ZoneManager, ZoneSelector};

/// The options and operands.
pub fn command() -> Command {
    let switch = |name: &'static str, help: &'static str| {
        Arg::new(name).action(ArgAction::SetTrue).help(help)
    };
    sundog_cli::command("svccfg")
        .about("Import, export and modify service configurations")
        .override_usage(
            "svccfg [-v] [-z ZONE] [-s FMRI] [--atomic | --dry-run] [-f FILE | SUBCOMMAND [ARGUMENT]...]",
        )
        .after_help(
            "With neither a file nor a subcommand, svccfg reads standard input, and prompts if that\n\
             is a terminal. `svccfg help` lists the subcommands.",
        )
        .arg(switch("verbose", "Say what each change did").short('v'))
        .arg(
            Arg::new("select")
                .short('s')
                .value_name("FMRI")
                .help("Select this service or instance first"),
        )
        .arg(Arg::new("zone").short('z').value_name("ZONE").help("Work on the repository of this zone, which may be halted"))
        .arg(
            Arg::new("file")
                .short('f')
                .value_name("FILE")
                .value_parser(value_parser!(PathBuf))
                .conflicts_with("subcommand")
                .help("Run the subcommands in a file; - is standard input"),
        )
        .arg(switch("atomic", "Make all the changes as one transaction, or none").long("atomic"))
        .arg(switch("dry-run", "Print what would change, and change nothing").long("dry-run"))
        .arg(
            Arg::new("subcommand")
                .value_name("SUBCOMMAND")
                .num_args(1..)
                .trailing_var_arg(true)
                .help("One subcommand, with its arguments"),
        )
}

/// An interpreter on the repository that `-z` and `SVCCFG_REPOSITORY` choose.
pub fn interpreter(zone: Option<&str>) -> anyhow::Result<Interpreter> {
    let selector = zone.map_or(ZoneSelector::Own, ZoneSelector::Installed);
    let mut svccfg = Interpreter::new(
        ZoneManager::new(&Root::from_environment()?)
            .repository(selector)?
            .client,
    );
    if let Some(file) = std::env::var_os("SVCCFG_REPOSITORY").filter(|file| !file.is_empty()) {
        svccfg.use_repository(file.as_ref(), None)?;
    }
    Ok(svccfg)
}

/// What Tab offers beyond what [`command`] says.
pub fn complete(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    let subcommand = context
        .value("subcommand")
        .and_then(|name| SUBCOMMANDS.find(name));
    match &*context.argument {
        "select" => sundog_complete::entities(context),
        "zone" => sundog_complete::zones_where(|state| state >= LifecycleState::Installed),
        "file" => Ok(Vec::new()),
        // The shell knows more of file names, such as ~.
        _ if subcommand.is_some_and(|it| it.action.takes_files())
            && !context.word.starts_with('-') =>
        {
            Ok(vec![Offer::Files])
        }
        _ => {
            let mut svccfg = interpreter(context.value("zone"))?;
            if let Some(operand) = context.value("select") {
                svccfg.select(operand, true)?;
            }
            Ok(argument_offers(&svccfg, context))
        }
    }
}
