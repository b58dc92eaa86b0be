//! `-l`: all that is known of an instance, an attribute a line.

use std::fmt::Display;
use std::io::Read;

use smf_client::{Diagnosis, InstanceInfo, ProcessRow, log_path};
use smf_model::{InstanceFmri, InstanceState};
use smf_repository::View;
use smf_template::Templates;
use sundog_cli::Console;
use zone_runtime::Files;

use crate::Svcs;
use crate::format::{self, style, target_style};

/// The most bytes of a process's command line that are shown.
const LONGEST_COMMAND: u64 = 1 << 20;

pub(crate) fn instances(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let all = svcs.diagnose()?;
    if svcs.has("json") {
        let (files, with_processes) = (&svcs.zone.files, svcs.has("-p"));
        let object = |it| {
            smf_json::instance_details(
                files.root(),
                &|path| files.has(path),
                it,
                &all,
                with_processes,
            )
        };
        svcs.console
            .text(&smf_json::document(all.matched().map(object)));
        return Ok(());
    }
    for instance in all.matched() {
        svcs.begin_block();
        attributes(svcs, instance, &all);
        if svcs.has("-v") {
            application_groups(svcs, &instance.fmri)?;
        }
    }
    Ok(())
}

/// A line for an attribute, if it has a value.
fn put(console: &mut Console, label: &str, value: Option<impl Display>) {
    if let Some(value) = value {
        let value = value.to_string().replace('\n', " ");
        console.line(format_args!("{label:<13}{value}"));
    }
}

fn attributes(svcs: &mut Svcs<'_>, instance: &InstanceInfo, all: &Diagnosis) {
    let Svcs {
        console,
        clock,
        zone,
        ..
    } = svcs;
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
    let next = instance.next.map_or("none", InstanceState::as_str);
    put(console, "next_state", Some(next));
    for (label, time) in [
        ("state_time", instance.since),
        ("last_run", instance.last_run),
        ("next_run", instance.next_run),
    ] {
        put(console, label, time.map(|time| clock.long(time)));
    }
    put(console, "message", details.message);
    let faults = details.faults.map(|it| format::faults(&it, clock));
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
    if instance.state != InstanceState::Incomplete {
        (details.files.iter()).for_each(|file| put(console, "manifest", Some(file)));
    }
    for dependency in &details.dependencies {
        console.text(&format!(
            "dependency   {}/{}",
            dependency.grouping, dependency.restart_on
        ));
        for target in &dependency.targets {
            let state = all.target_state(target, &|path| zone.files.has(path));
            console.text(&format!(" {target} ("));
            console.styled(target_style(state), state.as_str());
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

fn application_groups(svcs: &mut Svcs<'_>, fmri: &InstanceFmri) -> anyhow::Result<()> {
    let client = &mut svcs.zone.client;
    let own = client.groups(&fmri.clone().into(), View::Running)?;
    let templates = Templates::new(&own, |other| {
        client.groups(&other.clone().into(), View::Running).ok()
    });
    for group in own.of_kind("application") {
        svcs.console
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
            svcs.console.line(line.trim_end());
            templates
                .describe_property(group, property, false)
                .iter()
                .for_each(|line| svcs.console.line(line));
        }
    }
    Ok(())
}
