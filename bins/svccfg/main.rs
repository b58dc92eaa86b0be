//! `svccfg`: import, export and modify service configurations.
//!
//! Text becomes tokens (`lexer`), then a checked call (`grammar`, by the `table`), which `session`
//! hands to the module for its subject. Every subcommand makes at most one change of the repository,
//! so one that fails changes nothing.

mod arguments;
mod backups;
mod changes;
mod complete;
mod describe;
mod editprop;
mod environment;
mod export;
mod failure;
mod grammar;
mod import;
mod json;
mod layout;
mod lexer;
mod listing;
mod mechanism;
mod names;
mod notify;
mod progress;
mod properties;
mod scope;
mod session;
mod table;
mod validate;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ArgMatches;
use sundog_cli::{CompletionContext, Console, FAILURE, Offer};
use sundog_commands::svccfg;
use sundog_root::Root;
use sundog_shell::{Language, Script, argument_offers, run_arguments, run_script, run_stdin};
use zone_runtime::{Reach, State, Zones};

use crate::session::Session;
use crate::table::SUBCOMMANDS;

fn main() -> ExitCode {
    sundog_cli::run_completing(svccfg::command(), offers, run)
}

fn open(zone: Option<&str>) -> anyhow::Result<Session> {
    let reach = zone.map_or(Reach::Own, Reach::Installed);
    let mut session = Session::new(
        Zones::new(&Root::from_environment()?)
            .repository(reach)?
            .client,
    );
    if let Some(file) = std::env::var_os("SVCCFG_REPOSITORY").filter(|file| !file.is_empty()) {
        session.use_repository(file.as_ref(), None)?;
    }
    Ok(session)
}

fn offers(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    let subcommand = context
        .value("subcommand")
        .and_then(|name| SUBCOMMANDS.find(name));
    match &*context.argument {
        "select" => sundog_complete::entities(context),
        "zone" => sundog_complete::zones(|state| state >= State::Installed),
        "file" => Ok(Vec::new()),
        // The shell knows more of file names, such as ~.
        _ if subcommand.is_some_and(|it| it.action.verb.takes_files())
            && !context.word.starts_with('-') =>
        {
            Ok(vec![Offer::Files])
        }
        _ => {
            let mut session = open(context.value("zone"))?;
            if let Some(operand) = context.value("select") {
                session.select_first(operand, true)?;
            }
            Ok(argument_offers(&session, context))
        }
    }
}

fn run(options: &ArgMatches, console: &mut Console) -> anyhow::Result<u8> {
    let mut session = open(options.get_one("zone").map(String::as_str))?;
    session.verbose = options.get_flag("verbose");
    let dry_run = options.get_flag("dry-run");
    if dry_run || options.get_flag("atomic") {
        session.begin();
    }
    let file = options.get_one::<PathBuf>("file");
    let words = options.get_many::<String>("subcommand");
    let direct = file.is_some() || words.is_some();
    if let Some(operand) = options.get_one::<String>("select")
        && let Err(error) = session.select_first(operand, direct)
    {
        session.report(&error, None, console);
        return Ok(FAILURE);
    }
    session.interactive = !direct && io::stdin().is_terminal();
    let status = match (file, words) {
        (Some(file), _) => run_script(&mut session, &Script::open(file)?, console),
        (None, Some(words)) => {
            let words: Vec<&str> = words.map(String::as_str).collect();
            run_arguments(&mut session, &arguments::command_text(&words), console)
        }
        (None, None) => run_stdin(&mut session, "svccfg", console)?,
    };
    match status {
        0 if dry_run => session.print_pending(console)?,
        0 => session.commit()?,
        _ => {}
    }
    Ok(status)
}
