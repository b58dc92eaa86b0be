//! `svcprop`: prints properties. Method scripts call it often, so as a rule it makes one request.

mod output;
mod selection;

use std::collections::HashSet;
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::ArgMatches;
use smf_client::{Client, Watch};
use smf_model::{Candidates, MatchError};
use smf_repository::{Error, Query, Readings, View};
use sundog_cli::{Console, UsageError};
use sundog_commands::svcprop;
use sundog_root::Root;
use zone_runtime::{ZoneManager, ZoneSelector};

use crate::output::Printer;
use crate::selection::Operand;

const NO_SUCH_SNAPSHOT: &str = "No such snapshot.";

fn main() -> ExitCode {
    smf_client::on_delay(sundog_cli::notice);
    sundog_cli::run_completing(svcprop::command(), svcprop::complete, run)
}

fn usage(error: impl ToString) -> UsageError {
    UsageError(error.to_string())
}

fn run(arguments: &ArgMatches, console: &mut Console) -> Result<u8> {
    let operands = selection::operands(arguments).map_err(usage)?;
    let mut printer = Printer::new(arguments, console).map_err(usage)?;
    let Some(view) = view(arguments) else {
        printer.missing(NO_SUCH_SNAPSHOT);
        return Ok(printer.finish());
    };
    let mut query = query(&operands, view);
    query.layers = arguments.contains_id("layer");
    let selector = ZoneSelector::of(arguments.get_one("zone"), false);
    let mut client = ZoneManager::new(&Root::from_environment()?)
        .repository(selector)?
        .client;
    if arguments.get_flag("wait")
        && let Some(watch) = watch(&operands, &client.read(query.clone())?)?
    {
        let mut watcher = client.sibling();
        watcher.watch(watch)?;
        watcher.next_reply(None)?;
    }
    // Configuration managers take `svcprop -a -f '*'` for the whole repository.
    let is_whole = query.groups.is_empty() && !matches!(view, View::Snapshot(_));
    let readings = match arguments.get_flag("all") && is_whole {
        true => client.read_with_services(query)?,
        false => client.read(query)?,
    };
    print(&operands, &readings, &mut printer, &mut client);
    Ok(printer.finish())
}

/// None for a snapshot that no instance can have.
fn view(arguments: &ArgMatches) -> Option<View> {
    Some(match arguments.get_one::<String>("snapshot") {
        Some(name) => View::Snapshot(name.parse().ok()?),
        None if arguments.get_flag("own") => View::Own,
        None if arguments.get_flag("current") || arguments.get_flag("wait") => View::Current,
        None => View::Running,
    })
}

fn query(operands: &[Operand], view: View) -> Query {
    let patterns = operands.iter().map(|it| it.pattern.clone()).collect();
    let mut query = Query::new(patterns, Candidates::InstancesFirst, view);
    if operands.iter().all(|it| !it.paths.is_empty()) {
        let paths = operands.iter().flat_map(|it| &it.paths);
        query.groups = HashSet::<_>::from_iter(paths.map(|it| it.group().clone()))
            .into_iter()
            .collect();
    }
    query
}

/// What `-w` waits for. There is nothing if the entity or the group is missing, which printing reports.
fn watch(operands: &[Operand], readings: &Readings) -> Result<Option<Watch>> {
    let ([Operand { pattern, paths }], [matches]) = (operands, &readings.matches[..]) else {
        bail!(usage("-w takes one operand"));
    };
    let entity = match matches.as_deref() {
        Ok([entity]) => entity.clone(),
        Ok(matches) => bail!(MatchError::Ambiguous {
            pattern: pattern.clone(),
            matches: matches.to_vec()
        }),
        Err(_) => return Ok(None),
    };
    Ok(match (&paths[..], &readings.entities[&entity]) {
        ([], _) => Some(Watch::Group(entity, None)),
        ([path], Ok(reading)) => path
            .holder(&reading.groups)
            .map(|group| Watch::Group(entity, Some(group))),
        ([_], Err(_)) => None,
        _ => bail!(usage("-w takes at most one -p")),
    })
}

fn print(operands: &[Operand], readings: &Readings, printer: &mut Printer, client: &mut Client) {
    let mut seen = HashSet::new();
    let mut subjects = Vec::new();
    for (operand, matches) in operands.iter().zip(&readings.matches) {
        match matches {
            Ok(entities) => subjects.extend(
                entities
                    .iter()
                    .map(|it| (it, &operand.paths))
                    .filter(|it| seen.insert(*it)),
            ),
            Err(error) => printer.mistyped(error, || client.closest_entity(error)),
        }
    }
    printer.fmris |= subjects.len() > 1;
    for (entity, paths) in subjects {
        match &readings.entities[entity] {
            Ok(reading) => printer.entity(entity, reading, paths),
            Err(Error::NoSuchSnapshot(_)) => printer.missing(NO_SUCH_SNAPSHOT),
            Err(Error::NotAnInstance) => printer.missing("Only instances have snapshots."),
            Err(error) => printer.missing(error),
        }
    }
}
