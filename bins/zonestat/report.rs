//! One interval's figures as text.

use serde_json::{Value, json};
use zone_runtime::ZoneUsage;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Resource {
    Cpu,
    Physical,
    Virtual,
    Threads,
}

use Resource::{Cpu, Physical, Threads, Virtual};

impl Resource {
    /// The tables that a name given to `-r` stands for, and the resources side by side in each.
    pub(crate) fn tables(name: &str) -> Vec<&'static [Resource]> {
        match name {
            "summary" => vec![&[Cpu, Physical, Threads]],
            "all" => vec![&[Cpu], &[Physical], &[Virtual], &[Threads]],
            "memory" => vec![&[Physical], &[Virtual]],
            "physical-memory" => vec![&[Physical]],
            "virtual-memory" => vec![&[Virtual]],
            "processor-set" | "psets" => vec![&[Cpu]],
            _ => vec![&[Threads]],
        }
    }

    /// Its name, and its heading.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Cpu => ("processor-set", "CPU"),
            Physical => ("physical-memory", "PhysMem"),
            Virtual => ("virtual-memory", "VirtMem"),
            Threads => ("lwps", "LWPs"),
        }
    }

    /// What is used, and the cap.
    fn figures(
        self,
        ZoneUsage {
            cpus, usage, caps, ..
        }: &ZoneUsage,
    ) -> [Option<f64>; 2] {
        let both =
            |used: Option<u64>, cap: Option<u64>| [used, cap].map(|it| it.map(|it| it as f64));
        let dedicated = Some(caps.cpus.len() as f64).filter(|count| *count > 0.0);
        match self {
            Cpu => [
                *cpus,
                caps.cpu_percent.map(|it| it as f64 / 100.0).or(dedicated),
            ],
            Physical => both(usage.memory, caps.memory),
            Virtual => both(usage.memory_and_swap, caps.memory_and_swap),
            Threads => both(usage.tasks, caps.tasks),
        }
    }

    fn exact(self, figure: Option<f64>) -> String {
        let decimals = if self == Cpu { 2 } else { 0 };
        figure.map_or("-".into(), |figure| format!("{figure:.decimals$}"))
    }

    fn short(self, figure: Option<f64>) -> String {
        let Some(mut size) = figure.filter(|_| matches!(self, Physical | Virtual)) else {
            return self.exact(figure);
        };
        let mut units = ["K", "M", "G", "T", "P", "E"].into_iter();
        let unit = units.find(|_| {
            size /= 1024.0;
            size < 9999.5
        });
        format!("{}{}", three_digits(size), unit.unwrap_or_default())
    }
}

fn three_digits(number: f64) -> String {
    let decimals = usize::from(number < 99.95) + usize::from(number < 9.995);
    format!("{number:.decimals$}")
}

pub(crate) fn parsable(interval: u64, resources: &[Resource], rows: &[ZoneUsage]) -> String {
    let line = |resource: &Resource, row: &ZoneUsage| {
        let [used, cap] = resource.figures(row).map(|figure| resource.exact(figure));
        format!(
            "{interval}:{}:{}:{used}:{cap}\n",
            resource.names().0,
            row.zone
        )
    };
    resources
        .iter()
        .flat_map(|resource| rows.iter().map(move |row| line(resource, row)))
        .collect()
}

pub(crate) fn json(interval: u64, resources: &[Resource], rows: &[ZoneUsage]) -> String {
    let zone = |row: &ZoneUsage| {
        let mut zone = json!({"name": row.zone.as_str()});
        for resource in resources {
            let [used, cap] = resource.figures(row).map(|figure| match resource {
                Cpu => json!(figure),
                _ => json!(figure.map(|whole| whole as u64)),
            });
            zone[resource.names().0] = json!({"used": used, "cap": cap});
        }
        zone
    };
    let (time, zones) = (
        jiff::Timestamp::now(),
        Value::from_iter(rows.iter().map(zone)),
    );
    format!(
        "{}\n",
        json!({"interval": interval, "time": time.to_string(), "zones": zones})
    )
}

pub(crate) fn for_people(
    interval: u64,
    seconds: u64,
    tables: &[&[Resource]],
    rows: &[ZoneUsage],
) -> String {
    let (hours, minutes, seconds) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
    let mut text = format!("Interval: {interval}, Duration: {hours}:{minutes:02}:{seconds:02}\n");
    let width = rows
        .iter()
        .map(|row| row.zone.as_str().len())
        .fold(19, usize::max);
    for table in tables {
        let mut line = |first: &str, cells: &dyn Fn(Resource) -> String| {
            text += &format!(
                "{first:>width$}{}\n",
                String::from_iter(table.iter().map(|it| cells(*it)))
            );
        };
        line("", &|resource| format!("  {:-^17}", resource.names().1));
        line("ZONE", &|_| "   USED   CAP  %CAP".into());
        for row in rows {
            line(row.zone.as_str(), &|resource| {
                let [used, cap] = resource.figures(row);
                let share = used
                    .zip(cap)
                    .map(|(used, cap)| format!("{}%", three_digits(100.0 * used / cap)));
                format!(
                    "  {:>5} {:>5} {:>5}",
                    resource.short(used),
                    resource.short(cap),
                    share.unwrap_or("-".into())
                )
            });
        }
        text.push('\n');
    }
    text
}
