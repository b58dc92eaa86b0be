//! Resource controls as cgroup caps, IPC sysctls and processors.

use std::fs;

use sundog_linux::Caps;
use zone_config::{Config, Item};

use crate::Result;
use crate::error::cause;

/// The kernel's greatest number of IPC objects of one kind.
const MOST_IPC_IDS: u64 = 32768;

#[derive(Debug, thiserror::Error)]
enum BadLimit {
    #[error("capped-memory of {} is too little to boot in; give at least {}, with a unit as in 512M", size(*.cap), size(*.least))]
    TooLittleMemory { cap: u64, least: u64 },
    #[error("dedicated-cpu needs {least} CPUs, and {free} are free")]
    TooFewCpus { least: usize, free: usize },
    #[error("dedicated-cpu: CPU {cpu} belongs to another zone")]
    CpuTaken { cpu: u32 },
    #[error("dedicated-cpu names no CPU that is online")]
    NoCpuOnline,
}
cause!(BadLimit, refused);

/// A zone's resource controls. What is `None` is not limited.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Limits {
    /// Without the processors.
    pub(crate) caps: Caps,
    pub(crate) locked_memory: Option<u64>,
    shm_memory: Option<u64>,
    shm_ids: Option<u64>,
    msg_ids: Option<u64>,
    sem_ids: Option<u64>,
}

/// The lowest limit of an rctl among those of its values that have one of the `actions`.
fn control(config: &Config, name: &str, actions: &[&str]) -> Option<u64> {
    let mut rctls = config.global().all("rctl");
    let rctl = rctls.find(|rctl| rctl.text("name").as_deref() == Some(name))?;
    let limit = |value: &Item| match actions.contains(&value.field("action")?) {
        true => value.field("limit")?.parse().ok(),
        false => None,
    };
    (rctl
        .explicit(rctl.kind().property("value").ok()?)
        .iter()
        .filter_map(limit))
    .min()
}

fn least(limits: impl IntoIterator<Item = Option<u64>>) -> Option<u64> {
    limits.into_iter().flatten().min()
}

/// A number of bytes, in the largest unit that shows it exactly.
pub(crate) fn size(bytes: u64) -> String {
    let mut units = [(40, 'T'), (30, 'G'), (20, 'M'), (10, 'K')].into_iter();
    match units.find(|(shift, _)| bytes != 0 && bytes.trailing_zeros() >= *shift) {
        Some((shift, unit)) => format!("{}{unit}", bytes >> shift),
        None => format!("{bytes} bytes"),
    }
}

impl Limits {
    pub(crate) fn of(config: &Config) -> Limits {
        let denied = |name| control(config, name, &["deny"]);
        let any = |name| control(config, name, &["deny", "none"]);
        let physical = config
            .global()
            .all("capped-memory")
            .find_map(|it| it.number("physical"));
        let swap = denied("zone.max-swap");
        Limits {
            caps: Caps {
                memory: least([physical, denied("zone.max-physical-memory"), swap]),
                memory_and_swap: swap,
                cpu_percent: any("zone.cpu-cap"),
                shares: any("zone.cpu-shares"),
                cpus: Vec::new(),
                tasks: least([denied("zone.max-lwps"), denied("zone.max-processes")]),
            },
            locked_memory: denied("zone.max-locked-memory"),
            shm_memory: denied("zone.max-shm-memory"),
            shm_ids: denied("zone.max-shm-ids"),
            msg_ids: denied("zone.max-msg-ids"),
            sem_ids: denied("zone.max-sem-ids"),
        }
    }

    /// Refuses a cap on memory below `least`, in which init could not even start.
    pub(crate) fn check_memory(&self, least: u64) -> Result<()> {
        match self.caps.memory {
            Some(cap) if cap < least => Err(BadLimit::TooLittleMemory { cap, least }.into()),
            _ => Ok(()),
        }
    }

    /// Each of the IPC namespace's files in `/proc/sys/kernel`, and its value; by default the kernel's.
    pub(crate) fn sysctls(&self) -> [(&'static str, String); 5] {
        let unlimited = u64::MAX - (1 << 24);
        let ids = |limit: Option<u64>, default| limit.map_or(default, |it| it.min(MOST_IPC_IDS));
        let pages = self
            .shm_memory
            .map(|bytes| bytes / rustix::param::page_size() as u64);
        [
            ("shmmax", self.shm_memory.unwrap_or(unlimited).to_string()),
            ("shmall", pages.unwrap_or(unlimited).to_string()),
            ("shmmni", ids(self.shm_ids, 4096).to_string()),
            ("msgmni", ids(self.msg_ids, 32000).to_string()),
            (
                "sem",
                format!("32000 1024000000 500 {}", ids(self.sem_ids, 32000)),
            ),
        ]
    }
}

/// Which processors `dedicated-cpu` asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum DedicatedCpus {
    /// The fewest and the most, as in `ncpus=2-4`.
    Count(usize, usize),
    /// CPUs by number or, given a file of sysfs's `topology`, cores or sockets by the number in that file.
    Named(Option<&'static str>, Vec<u32>),
}

/// The numbers in a list such as `0,2-5`.
pub(crate) fn parse_list(list: &str) -> Vec<u32> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.parse().ok()?..=last.parse::<u32>().ok()?.min(u16::MAX.into()))
    };
    list.trim().split(',').filter_map(range).flatten().collect()
}

impl DedicatedCpus {
    pub(crate) fn of(config: &Config) -> Option<DedicatedCpus> {
        let resource = config.global().all("dedicated-cpu").next()?;
        if let Some(range) = resource.text("ncpus") {
            let (least, most) = range.split_once('-').unwrap_or((&range, &range));
            let number = |text: &str| text.parse().unwrap_or(usize::MAX);
            return Some(DedicatedCpus::Count(number(least), number(most)));
        }
        let kinds = [
            ("cpus", None),
            ("cores", Some("core_id")),
            ("sockets", Some("physical_package_id")),
        ];
        let (name, file) = kinds
            .into_iter()
            .find(|(name, _)| resource.text(name).is_some())?;
        Some(DedicatedCpus::Named(
            file,
            parse_list(&resource.texts(name).join(",")),
        ))
    }

    /// Chooses among `online` those that are not `taken` by other zones. Low numbers go last, as the
    /// host tends to use them.
    pub(crate) fn choose(&self, online: &[u32], taken: &[u32]) -> Result<Vec<u32>> {
        let mut chosen = online.to_vec();
        match self {
            DedicatedCpus::Count(least, most) => {
                chosen.retain(|cpu| !taken.contains(cpu));
                if chosen.len() < *least {
                    return Err(BadLimit::TooFewCpus {
                        least: *least,
                        free: chosen.len(),
                    }
                    .into());
                }
                chosen.drain(..chosen.len().saturating_sub(*most));
            }
            DedicatedCpus::Named(file, wanted) => {
                let number = |cpu: u32| {
                    let Some(file) = file else { return Some(cpu) };
                    let path = format!("/sys/devices/system/cpu/cpu{cpu}/topology/{file}");
                    fs::read_to_string(path).ok()?.trim().parse().ok()
                };
                chosen.retain(|cpu| number(*cpu).is_some_and(|number| wanted.contains(&number)));
                if let Some(cpu) = chosen.iter().find(|cpu| taken.contains(cpu)) {
                    return Err(BadLimit::CpuTaken { cpu: *cpu }.into());
                }
                if chosen.is_empty() {
                    return Err(BadLimit::NoCpuOnline.into());
                }
            }
        }
        Ok(chosen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_processor_is_dedicated_twice() {
        let online = parse_list("0-2,5\n");
        assert_eq!(
            DedicatedCpus::Count(1, 2).choose(&online, &[5]).unwrap(),
            [1, 2]
        );
        assert!(DedicatedCpus::Count(4, 4).choose(&online, &[5]).is_err());
        assert_eq!(
            DedicatedCpus::Named(None, vec![2, 3])
                .choose(&online, &[5])
                .unwrap(),
            [2]
        );
        assert!(
            DedicatedCpus::Named(None, vec![2, 5])
                .choose(&online, &[5])
                .is_err()
        );
    }
}
