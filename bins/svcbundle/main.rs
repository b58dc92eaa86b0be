//! `svcbundle`: writes a manifest or a profile from a few settings, or from a systemd unit.

mod check;
mod install;
mod names;
mod plan;
mod settings;
mod site;
mod unit;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::ArgMatches;
use sundog_cli::{Console, UsageError};
use sundog_commands::svcbundle;

use crate::settings::Settings;
use crate::unit::Unit;

fn main() -> ExitCode {
    sundog_cli::run_completing(
        svcbundle::command(),
        |context| Ok(names::offers(context)),
        run,
    )
}

fn run(arguments: &ArgMatches, console: &mut Console) -> Result<u8> {
    if let Some(help) = arguments.subcommand_matches("help") {
        let name = help.get_one::<String>("name").map(|name| names::find(name));
        console.text(&names::help(name.transpose().map_err(UsageError)?));
        return Ok(0);
    }
    let pairs = arguments.get_many::<String>("set").into_iter().flatten();
    let settings = Settings::parse(pairs).map_err(UsageError)?;
    let plan = match arguments.get_one::<PathBuf>("unit") {
        Some(path) => {
            settings.refuse_details("--from-unit").map_err(UsageError)?;
            let unit = Unit::read(path)?;
            let plan = unit::convert(&unit, &settings)?;
            unit.remarks().for_each(|remark| console.warn(remark));
            plan
        }
        None => settings.plan().map_err(UsageError)?,
    };
    let text = plan.document()?;
    if arguments.get_flag("install") {
        check::insist(&plan)?;
        let doubts_model = plan.awaits_exit() && !arguments.contains_id("unit");
        return install::install(&plan, doubts_model, console);
    }
    check::warn(&plan, console);
    match arguments.get_one::<PathBuf>("output") {
        Some(path) => install::save(path, &text)?,
        None => console.text(&text),
    }
    Ok(0)
}
