//! What the active zones use, interval by interval.

use std::time::Instant;

use sundog_linux::{Caps, Usage};
use zone_config::ZoneName;

use crate::{Result, ZoneManager};

/// Measures the active zones. Each call of [`Sampler::sample`] ends one interval and starts the next.
#[derive(Debug)]
pub struct Sampler {
    zones: ZoneManager,
    wanted: Vec<ZoneName>,
    last: Vec<ZoneUsage>,
}

/// What one zone uses at the end of an interval.
#[derive(Clone, Debug)]
pub struct ZoneUsage {
    /// Its name.
    pub zone: ZoneName,
    /// How many processors it kept busy, on average; `None` if it booted during the interval.
    pub cpus: Option<f64>,
    /// Its counters.
    pub usage: Usage,
    /// Its limits.
    pub caps: Caps,
    /// The zone id, which changes with each boot.
    id: u32,
    taken: Instant,
}

impl Sampler {
    /// Starts the first interval for the zones `wanted`, or with none for every zone.
    pub fn start(zones: ZoneManager, wanted: Vec<ZoneName>) -> Result<Sampler> {
        let last = Vec::new();
        let mut sampler = Sampler {
            zones,
            wanted,
            last,
        };
        sampler.sample()?;
        Ok(sampler)
    }

    /// The figures of those that are active now.
    pub fn sample(&mut self) -> Result<&[ZoneUsage]> {
        let all = self.zones.list()?.into_iter().flatten();
        let chosen = all.filter(|it| self.wanted.is_empty() || self.wanted.contains(&it.zone.name));
        let samples = chosen.filter_map(|status| {
            let ((usage, caps), id) = status.usage().zip(status.id)?;
            let taken = Instant::now();
            let earlier = self.last.iter().find(|it| it.id == id);
            let cpus = earlier.and_then(|earlier| {
                let used = usage.cpu?.checked_sub(earlier.usage.cpu?)?;
                Some(used.div_duration_f64(taken - earlier.taken))
            });
            Some(ZoneUsage {
                zone: status.zone.name,
                cpus,
                usage,
                caps,
                id,
                taken,
            })
        });
        self.last = samples.collect();
        Ok(&self.last)
    }
}
