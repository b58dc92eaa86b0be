//! `-l`: all that is known of an instance, an attribute a line.

use std::fmt::Display;
use std::io::Read;

use smf_client::{Explainer, InstanceStatus, ProcessRow, log_path};
use smf_model::{InstanceFmri, State, Target};
use smf_repository::View;
use smf_template::Templates;
use sundog_cli::{Console, Style};
use zone_runtime::Files;

use crate::show::{self, style};
use crate::{Report, json, matched_instances};

/// The most bytes of a process's command line that are shown.
const LONGEST_COMMAND: u64 = 1 << 20;

pub(crate) fn instances(report: &mut Report<'_>) -> anyhow::Result<()> {
    let census = report.survey_all()?;
    let all = Explainer::new(&census, &|path| {
        report.zone.files.has(path).unwrap_or(false)
    });
    let chosen = matched_instances(&census).flat_map(|fmri| all.instances_of(fmri.as_str()));
    if report.has("json") {
        let objects = chosen
            .map(|instance| json::detailed(&report.zone.files, instance, &all, report.has("-p")))
            .collect();
        json::print(report.console, objects);
        return Ok(());
    }
    for instance in chosen {
        report.begin_block();
        attributes(report, instance, &all);
        if report.has("-v") {
            application_groups(report, &instance.fmri)?;
        }
    }
    Ok(())
}

/// The word for how a dependency's target is.
pub(crate) fn target_state(
    target: &Target,
    all: &Explainer<'_>,
    files: &Files,
) -> (&'static str, Style) {
    match target {
        Target::File(path) => match files.has(path) {
            Ok(true) => ("online", Style::Green),
            Ok(false) => ("absent", Style::Red),
            Err(_) => ("unknown", Style::Yellow),
        },
        Target::Entity(entity) => match all
            .instances_of(entity.as_str())
            .take(2)
            .collect::<Vec<_>>()
            .as_slice()
        {
            [] => ("absent", Style::Red),
            [only] => (only.state.as_str(), style(only.state)),
            _ => ("multiple", Style::Plain),
        },
    }
}

/// A line for an attribute, if it has a value.
fn put(console: &mut Console, label: &str, value: Option<impl Display>) {
    if let Some(value) = value {
        let value = value.to_string().replace('\n', " ");
        console.line(format_args!("{label:<13}{value}"));
    }
}

fn attributes(report: &mut Report<'_>, instance: &InstanceStatus, all: &Explainer<'_>) {
    let Report {
        console,
        clock,
        zone,
        ..
    } = report;
    let details = instance.details.clone().unwrap_or_default();
    let suffix = if instance.is_overridden() {
        " (temporary)"
    } else {
        ""
    };
    put(console, "fmri", Some(&instance.fmri));
    put(console, "zone", instance.zone.as_ref());
    put(console, "name", instance.common_name.as_ref());
    let enabled = format!("{}{suffix}", instance.is_enabled());
    put(console, "enabled", Some(enabled));
    // On a line of its own, since clients search the last for "true" and "temporary".
    put(console, "comment", details.comment);
    console.text("state        ");
    console.styled(style(instance.state), instance.state.as_str());
    console.line("");
    let next = instance.next.map_or("none", State::as_str);
    put(console, "next_state", Some(next));
    for (label, time) in [
        ("state_time", instance.since),
        ("last_run", instance.last_run),
        ("next_run", instance.next_run),
    ] {
        put(console, label, time.map(|time| clock.long(time)));
    }
    put(console, "message", details.message);
    let faults = details.faults.map(|it| show::faults(&it, clock));
    put(
        console,
        "faults",
        faults.map(|it| format!("restarted {it}")),
    );
    let log = log_path(zone.files.root(), &instance.fmri);
    put(console, "logfile", log.exists().then(|| log.display()));
    put(console, "restarter", Some(instance.restarter()));
    let contract = instance.contract.map(|id| format!("{id} "));
    put(console, "contract_id", contract);
    if instance.state != State::Incomplete {
        (details.files.iter()).for_each(|file| put(console, "manifest", Some(file)));
    }
    for dependency in &details.dependencies {
        console.text(&format!(
            "dependency   {}/{}",
            dependency.grouping, dependency.restart_on
        ));
        for target in &dependency.targets {
            let (word, style) = target_state(target, all, &zone.files);
            console.text(&format!(" {target} ("));
            console.styled(style, word);
            console.text(")");
        }
        console.line("");
    }
    for ProcessRow { pid, name, .. } in &instance.processes {
        let command = command_line(&zone.files, *pid);
        let line = format!("{pid} {}", command.as_ref().unwrap_or(name));
        put(console, "process", Some(line));
    }
}

/// It is read from the zone's own `/proc`, since the id means nothing in any other.
fn command_line(files: &Files, pid: i32) -> Option<String> {
    let file = files.open(format!("/proc/{pid}/cmdline").as_ref()).ok()?;
    let mut bytes = Vec::new();
    file.take(LONGEST_COMMAND).read_to_end(&mut bytes).ok()?;
    let line = String::from_utf8_lossy(&bytes).replace('\0', " ");
    Some(line.trim_end().to_owned()).filter(|line| !line.is_empty())
}

fn application_groups(report: &mut Report<'_>, fmri: &InstanceFmri) -> anyhow::Result<()> {
    let own = report.groups(&fmri.clone().into(), View::Running)?;
    let templates = Templates::new(&own, |other| {
        report.groups(&other.clone().into(), View::Running).ok()
    });
    for group in own.of_kind("application") {
        report
            .console
            .line(format_args!("\n{} (application)", group.name));
        for property in &group.properties {
            if templates
                .property(&group.name, Some(&group.kind), &property.name)
                .is_some_and(|pattern| pattern.is_hidden())
            {
                continue;
            }
            let line = format!(
                "{}/{} ({}) = {}",
                group.name,
                property.name,
                property.kind,
                property.values.join(" ")
            );
            report.console.line(line.trim_end());
            templates
                .describe_property(group, property, false)
                .iter()
                .for_each(|line| report.console.line(line));
        }
    }
    Ok(())
}
