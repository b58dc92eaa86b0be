//! States, starts and resource use, in Prometheus's text format.

use std::fmt::{Display, Write};

use rad_core::{Caller, Result};
use smf_client::{InstanceInfo, StatusQuery};
use smf_model::{Candidates, GroupName, InstanceState};
use smf_repository::{Query, View};
use sundog_root::Root;

use crate::all_zones;
use crate::smf::ask;

/// What the caller's user can see of `root`'s services and zones.
pub fn metrics(root: &Root, caller: &Caller) -> Result<String> {
    let mut page = Page::default();
    services(&mut page, root, caller)?;
    zones(&mut page, root, caller)?;
    Ok(page.0)
}

#[derive(Default)]
struct Page(String);

impl Page {
    /// Each sample is its labels and its value. No FMRI or zone name has a character to escape.
    fn family<T: Display>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (String, T)>,
    ) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        let _ = writeln!(
            self.0,
            "# HELP sundog_{name} {help}\n# TYPE sundog_{name} {kind}"
        );
        for (labels, value) in samples {
            let _ = writeln!(self.0, "sundog_{name}{{{labels}}} {value}");
        }
    }
}

fn services(page: &mut Page, root: &Root, caller: &Caller) -> Result<()> {
    let (report, readings) = ask(root, caller, |client| {
        let mut query = Query::new(vec!["*".into()], Candidates::Instances, View::Own);
        query.groups = vec![GroupName::fixed("restarter")];
        let mut wanted = StatusQuery::of(Vec::new());
        wanted.processes = true;
        Ok((client.status(wanted)?, client.read(query)?))
    })?;
    let label = |fmri: &dyn Display| format!("fmri=\"{fmri}\"");
    let all = || {
        report
            .instances
            .iter()
            .map(|status| (label(&status.fmri), status))
    };
    let states = all().flat_map(|(fmri, it)| {
        InstanceState::ALL.iter().map(move |state| {
            (
                format!("{fmri},state=\"{state}\""),
                u8::from(*state == it.state),
            )
        })
    });
    page.family(
        "service_state",
        "Whether the instance is in this state.",
        states,
    );
    let enabled = all().map(|(fmri, it)| (fmri, u8::from(it.is_enabled())));
    page.family(
        "service_enabled",
        "Whether the instance is enabled now.",
        enabled,
    );
    let since = all().filter_map(|(fmri, it)| Some((fmri, it.since?)));
    page.family(
        "service_state_timestamp_seconds",
        "When the instance entered its state.",
        since,
    );
    let starts = readings.entities.iter().map(|(entity, reading)| {
        let starts = reading
            .as_ref()
            .ok()
            .and_then(|it| it.groups.get("restarter", "starts"));
        (label(entity), starts.unwrap_or(0_u64))
    });
    page.family(
        "service_starts_total",
        "How often the instance has been started since boot.",
        starts,
    );
    let active = all().filter(|(_, it)| !it.processes.is_empty());
    let usage = caller.act(|| Vec::from_iter(active.map(|(fmri, it)| (fmri, Usage::of(it)))))?;
    let column =
        |pick: fn(&Usage) -> f64| usage.iter().map(move |(fmri, it)| (fmri.clone(), pick(it)));
    page.family(
        "service_processes",
        "How many processes the instance has.",
        column(|it| it.processes),
    );
    page.family(
        "service_cpu_seconds",
        "The CPU time of its present processes and their finished children.",
        column(|it| it.cpu),
    );
    page.family(
        "service_resident_bytes",
        "The sum of its processes' resident memory.",
        column(|it| it.resident),
    );
    Ok(())
}

fn zones(page: &mut Page, root: &Root, caller: &Caller) -> Result<()> {
    let measure = |it: zone_runtime::ZoneStatus| {
        (
            format!("zone=\"{}\"", it.zone.name),
            it.state,
            it.usage().unzip().0,
        )
    };
    let zones = caller.act(|| all_zones(root).map(|all| Vec::from_iter(all.map(measure))))??;
    let states = zones.iter().flat_map(|(zone, actual, _)| {
        zone_runtime::LifecycleState::ALL.iter().map(move |state| {
            (
                format!("{zone},state=\"{state}\""),
                u8::from(state == actual),
            )
        })
    });
    page.family("zone_state", "Whether the zone is in this state.", states);
    let active = || {
        zones
            .iter()
            .filter_map(|(zone, _, usage)| Some((zone.clone(), (*usage)?)))
    };
    let cpu = active().filter_map(|(zone, it)| Some((zone, it.cpu?.as_secs_f64())));
    page.family(
        "zone_cpu_seconds_total",
        "The CPU time that the zone has used since it booted.",
        cpu,
    );
    let memory = active().filter_map(|(zone, it)| Some((zone, it.memory?)));
    page.family(
        "zone_memory_bytes",
        "The zone's memory, with the files that it has cached.",
        memory,
    );
    let tasks = active().filter_map(|(zone, it)| Some((zone, it.tasks?)));
    page.family(
        "zone_tasks",
        "How many processes and threads the zone has.",
        tasks,
    );
    Ok(())
}

#[derive(Default)]
struct Usage {
    processes: f64,
    cpu: f64,
    resident: f64,
}

impl Usage {
    fn of(status: &InstanceInfo) -> Usage {
        let mut usage = Usage::default();
        for process in &status.processes {
            let stat = std::fs::read(format!("/proc/{}/stat", process.pid)).unwrap_or_default();
            let stat = String::from_utf8_lossy(&stat);
            // The fields as proc(5) numbers them; the second is a name that may hold anything.
            let fields = Vec::from_iter(
                stat.rsplit(')')
                    .next()
                    .unwrap_or_default()
                    .split_whitespace(),
            );
            let field = |number: usize| {
                fields
                    .get(number - 3)
                    .and_then(|it| it.parse().ok())
                    .unwrap_or(0.0)
            };
            usage.processes += 1.0;
            usage.cpu +=
                (14..=17).map(field).sum::<f64>() / rustix::param::clock_ticks_per_second() as f64;
            usage.resident += field(24) * rustix::param::page_size() as f64;
        }
        usage
    }
}
