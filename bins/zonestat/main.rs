//! zonestat: report what the active zones use, against their caps.

mod report;

use std::time::Duration;

use anyhow::{Result, ensure};
use clap::ArgMatches;
use sundog_cli::{Console, UsageError};
use sundog_commands::zonestat;
use sundog_root::Root;
use zone_config::ZoneName;
use zone_runtime::{Sampler, ZoneManager};

use report::Resource;

fn main() -> std::process::ExitCode {
    sundog_cli::run_completing(zonestat::command(), zonestat::complete, run)
}

fn run(arguments: &ArgMatches, console: &mut Console) -> Result<u8> {
    let root = Root::from_environment()?;
    ensure!(
        ZoneName::current(&root)?.is_global(),
        "zonestat can only be run from the global zone."
    );
    let words = |id| arguments.get_many::<String>(id).into_iter().flatten();
    let zones = ZoneManager::new(&root);
    ensure!(
        words("zones").all(|name| name != "global"),
        "there are no figures for the global zone."
    );
    let wanted = words("zones").map(|name| Ok(zones.status(&name.parse()?)?.zone.name));
    let wanted = wanted.collect::<Result<Vec<_>>>()?;
    let (interval, count) = match arguments.get_one::<String>("interval") {
        None => (1, 1),
        Some(text) => (
            seconds(text).ok_or_else(|| UsageError(format!("'{text}' is not an interval")))?,
            arguments.get_one("count").copied().unwrap_or(u64::MAX),
        ),
    };
    let tables = Vec::from_iter(words("resources").flat_map(|name| Resource::tables(name)));
    let (parsable, json) = (arguments.get_flag("parsable"), arguments.get_flag("json"));
    if !parsable && !json {
        console.line("Collecting data for first interval...");
    }
    let mut sampler = Sampler::start(zones, wanted)?;
    for number in 1..=count {
        console.flush();
        if console.is_closed() {
            break;
        }
        std::thread::sleep(Duration::from_secs(interval));
        let rows = sampler.sample()?;
        console.text(&match parsable {
            _ if json => report::json(number, &tables.concat(), rows),
            true => report::parsable(number, &tables.concat(), rows),
            false => report::for_people(number, number * interval, &tables, rows),
        });
    }
    Ok(0)
}

fn seconds(text: &str) -> Option<u64> {
    let part = |part: &str| {
        let number = part.trim_end_matches(char::is_alphabetic);
        let units = [("", 1), ("s", 1), ("m", 60), ("h", 3600), ("d", 86400)];
        let (_, unit) = units
            .into_iter()
            .find(|(name, _)| *name == &part[number.len()..])?;
        Some(u64::from(number.parse::<u32>().ok()?) * unit)
    };
    let total: Option<u64> = text.split_inclusive(char::is_alphabetic).map(part).sum();
    total.filter(|total| *total > 0)
}
