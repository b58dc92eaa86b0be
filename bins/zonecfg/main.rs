//! zonecfg: create, change and show the configuration of a zone.

mod shell;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::ensure;
use clap::ArgMatches;
use sundog_cli::{CompletionContext, Console, Offer, UsageError};
use sundog_commands::zonecfg;
use sundog_root::Root;
use sundog_shell::{Script, argument_offers, run_arguments, run_interactive, run_script};
use zone_config::ZoneName;

use shell::Zonecfg;

fn main() -> std::process::ExitCode {
    sundog_cli::run_completing(zonecfg::command(), offers, run)
}

fn offers(context: &CompletionContext) -> anyhow::Result<Vec<Offer>> {
    match &*context.argument {
        "zone" => Ok([
            sundog_complete::zones_where(|_| true)?,
            Offer::words(["global"]),
        ]
        .concat()),
        "words" => {
            let name = context.value("zone").map(str::parse).transpose()?;
            let zonecfg = Zonecfg::open(Root::from_environment()?, name, false)?;
            Ok(argument_offers(&zonecfg, context))
        }
        _ => Ok(Vec::new()),
    }
}

fn run(arguments: &ArgMatches, console: &mut Console) -> anyhow::Result<u8> {
    let name = arguments
        .get_one::<String>("zone")
        .map(|name| name.parse::<ZoneName>());
    let name = name
        .transpose()
        .map_err(|error| UsageError(error.to_string()))?;
    let root = Root::from_environment()?;
    ensure!(
        ZoneName::current(&root)?.is_global(),
        "zonecfg can only be run from the global zone."
    );
    let mut zonecfg = Zonecfg::open(root, name, arguments.get_flag("live"))?;

    if let Some(words) = arguments.get_many::<String>("words") {
        let text = Vec::from_iter(words.map(String::as_str)).join(" ");
        return Ok(run_arguments(&mut zonecfg, &text, console));
    }
    let file = arguments.get_one::<PathBuf>("file");
    let file = file.map_or(Path::new("-"), PathBuf::as_path);
    if file == Path::new("-") && io::stdin().is_terminal() {
        zonecfg.greet(console);
        return Ok(run_interactive(&mut zonecfg, "zonecfg", console));
    }
    Ok(run_script(&mut zonecfg, &Script::open(file)?, console))
}
