//! One cgroup in each hierarchy that has a controller we use, capped and accounted for together.
//!
//! Unlike a [`Limiter`](crate::Limiter)'s, these cgroups all exist from the start, so that a cap can
//! be added later, and are known by their paths, so that another process can change or remove them.

use std::collections::BTreeMap;
use std::io;
use std::iter::successors;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::Cgroup;

const CONTROLLERS: [&str; 4] = ["memory", "cpu", "cpuset", "pids"];
const UNIFIED: &str = "unified";
const CPU_PERIOD_MICROSECONDS: u64 = 100_000;
/// How long killed processes may take to leave.
const KILL_TIMEOUT: Duration = Duration::from_secs(30);

/// The caps of a [`CgroupSet`]. What is `None` is not capped.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Caps {
    /// Bytes of memory.
    pub memory: Option<u64>,
    /// Bytes of memory and swap together; no less than `memory`, which must be given.
    pub memory_and_swap: Option<u64>,
    /// CPU time, of which one processor has 100.
    pub cpu_percent: Option<u64>,
    /// Weight when CPUs are contended; an ordinary cgroup has 1.
    pub shares: Option<u64>,
    /// The only processors to run on, if any are listed.
    pub cpus: Vec<u32>,
    /// Processes and threads.
    pub tasks: Option<u64>,
}

/// What the processes of a [`CgroupSet`] use. What is `None` is not accounted for on this host.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// Processor time so far.
    pub cpu: Option<Duration>,
    /// Bytes of memory, cached files included.
    pub memory: Option<u64>,
    /// Bytes of memory and swap.
    pub memory_and_swap: Option<u64>,
    /// Processes and threads.
    pub tasks: Option<u64>,
}

/// The directories of the cgroups, by v1 controller or as `unified`. They need not exist.
#[derive(Clone, Debug)]
pub struct CgroupSet(pub BTreeMap<String, PathBuf>);

impl CgroupSet {
    /// Cgroups called `name`, beneath this process's own in each v1 hierarchy. In the v2 hierarchy it
    /// is beneath `parent`, or else wherever it can have controllers.
    pub fn named(name: &str, parent: Option<Cgroup>) -> io::Result<CgroupSet> {
        let unified = parent.or_else(|| Cgroup::own().map(provider));
        let unified = unified.ok_or_else(|| io::Error::other("cgroup v2 is not mounted"))?;
        let legacy = CONTROLLERS.map(|name| Some((name, Cgroup::own_in(Some(name))?)));
        let parents = legacy.into_iter().flatten().chain([(UNIFIED, unified)]);
        let child = |(key, parent): (&str, Cgroup)| (key.to_owned(), parent.path().join(name));
        Ok(CgroupSet(parents.map(child).collect()))
    }

    /// Its v2 cgroup. Processes belong beneath it, not in it.
    pub fn unified(&self) -> Cgroup {
        Cgroup::at(self.0.get(UNIFIED).cloned().unwrap_or_default())
    }

    /// Makes the cgroups, and hands them the v2 controllers that those above are able to.
    pub fn create(&self) -> io::Result<()> {
        (self.0.values()).try_for_each(|path| Cgroup::at(path).create().map(drop))?;
        let ancestry = Vec::from_iter(successors(Some(self.unified()), Cgroup::parent));
        for cgroup in ancestry.iter().rev().filter(|it| it.occupants().is_empty()) {
            for controller in CONTROLLERS.into_iter().filter(|it| cgroup.has(it)) {
                let _ = cgroup.hand_down(controller);
            }
        }
        if let Some(cpuset) = self.legacy("cpuset") {
            for file in ["cpuset.cpus", "cpuset.mems"] {
                cpuset.write(file, &cpuset.child("..").read(file)?)?;
            }
        }
        Ok(())
    }

    /// Moves the calling thread into the v1 cgroups. Unlike a whole process, that is immediate.
    pub fn join_legacy(&self) -> io::Result<()> {
        let mut legacy = CONTROLLERS.into_iter().filter_map(|name| self.legacy(name));
        legacy.try_for_each(|cgroup| cgroup.write("tasks", "0"))
    }

    /// The processors that the set could have, in the kernel's notation.
    pub fn available_cpus(&self) -> io::Result<String> {
        let (cgroup, legacy) = self.controller("cpuset")?;
        let file = if legacy {
            "cpuset.cpus"
        } else {
            "cpuset.cpus.effective"
        };
        cgroup.child("..").read(file)
    }

    /// Changes each cap that differs between `old` and `new`.
    pub fn change(&self, old: &Caps, new: &Caps) -> io::Result<()> {
        if (old.memory, old.memory_and_swap) != (new.memory, new.memory_and_swap) {
            self.cap_memory(new)?;
        }
        if old.cpu_percent != new.cpu_percent {
            let quota =
                (new.cpu_percent).map(|it| it.saturating_mul(CPU_PERIOD_MICROSECONDS / 100));
            match self.controller("cpu")? {
                (cpu, true) => cpu.write_cap("cpu.cfs_quota_us", &or(quota, "-1"))?,
                (cpu, false) => {
                    let limit = format!("{} {CPU_PERIOD_MICROSECONDS}", or(quota, "max"));
                    cpu.write("cpu.max", &limit)?;
                }
            }
        }
        if old.shares != new.shares {
            let (cpu, file, unit, range) = match self.controller("cpu")? {
                (cpu, true) => (cpu, "cpu.shares", 1024, (2, 262_144)),
                (cpu, false) => (cpu, "cpu.weight", 100, (1, 10_000)),
            };
            let weight = new.shares.unwrap_or(1).saturating_mul(unit);
            cpu.write(file, &weight.clamp(range.0, range.1).to_string())?;
        }
        if old.cpus != new.cpus {
            let list = match &new.cpus[..] {
                [] => self.available_cpus()?,
                cpus => Vec::from_iter(cpus.iter().map(u32::to_string)).join(","),
            };
            self.controller("cpuset")?.0.write("cpuset.cpus", &list)?;
        }
        if old.tasks != new.tasks {
            // The kernel refuses a number above its greatest process id.
            let tasks = new.tasks.filter(|tasks| *tasks <= 1 << 22);
            (self.controller("pids")?.0).write("pids.max", &or(tasks, "max"))?;
        }
        Ok(())
    }

    /// What is in use now.
    pub fn usage(&self) -> Usage {
        let number = |controller, files: [&str; 2]| {
            let (cgroup, legacy) = self.controller(controller).ok()?;
            let text = cgroup.read(files[usize::from(legacy)]).ok()?;
            text.trim().parse::<u64>().ok()
        };
        let times = self.unified().read("cpu.stat").unwrap_or_default();
        let cpu = (times.lines()).find_map(|line| line.strip_prefix("usage_usec ")?.parse().ok());
        let memory = number("memory", ["memory.current", "memory.usage_in_bytes"]);
        let more = number(
            "memory",
            ["memory.swap.current", "memory.memsw.usage_in_bytes"],
        );
        let apart = memory.filter(|_| self.legacy("memory").is_none());
        Usage {
            cpu: cpu.map(Duration::from_micros),
            memory,
            memory_and_swap: more.map(|more| more + apart.unwrap_or(0)).or(memory),
            tasks: number("pids", ["pids.current"; 2]),
        }
    }

    /// Kills every process and removes the cgroups, if they exist.
    pub fn destroy(&self) -> io::Result<()> {
        let (unified, start) = (self.unified(), Instant::now());
        loop {
            if unified.is_populated() {
                unified.kill();
            } else {
                self.0.values().for_each(|path| Cgroup::at(path).remove());
            }
            let Some(left) = self.0.values().find(|path| path.exists()) else {
                return Ok(());
            };
            if start.elapsed() > KILL_TIMEOUT {
                let left = left.display();
                return Err(io::Error::other(format!("processes will not leave {left}")));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn cap_memory(&self, caps: &Caps) -> io::Result<()> {
        let (memory, legacy) = self.controller("memory")?;
        let (resident, total, unlimited, limit) = if legacy {
            let total = "memory.memsw.limit_in_bytes";
            ("memory.limit_in_bytes", total, "-1", caps.memory_and_swap)
        } else {
            let swap = caps.memory_and_swap.zip(caps.memory);
            let swap = swap.map(|(both, memory)| both.saturating_sub(memory));
            ("memory.max", "memory.swap.max", "max", swap)
        };
        // In v1 the total may never be the lower of the two. Its file exists if swap is accounted for.
        let _ = memory.write(total, unlimited);
        memory.write(resident, &or(caps.memory, unlimited))?;
        limit.map_or(Ok(()), |limit| memory.write(total, &limit.to_string()))
    }

    fn legacy(&self, controller: &str) -> Option<Cgroup> {
        self.0.get(controller).map(Cgroup::at)
    }

    /// The cgroup that has the controller, and whether it is v1.
    fn controller(&self, name: &str) -> io::Result<(Cgroup, bool)> {
        if let Some(legacy) = self.legacy(name) {
            return Ok((legacy, true));
        }
        let unified = self.unified();
        if !unified.has(name) {
            let path = unified.path().display();
            let message = format!("the {name} controller is not available to {path}");
            return Err(io::Error::new(io::ErrorKind::Unsupported, message));
        }
        Ok((unified, false))
    }
}

/// The top of the hierarchy if that has controllers to hand down, which `own` cannot while we are in it.
fn provider(own: Cgroup) -> Cgroup {
    let top = successors(own.parent(), Cgroup::parent).last();
    top.filter(|top| CONTROLLERS.iter().any(|name| top.has(name)))
        .filter(|top| top.is_delegated() && top.occupants().is_empty())
        .unwrap_or(own)
}

fn or(limit: Option<u64>, unlimited: &str) -> String {
    limit.map_or(unlimited.to_owned(), |limit| limit.to_string())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn the_top_is_chosen_only_if_it_can_hand_down_controllers() {
        let directory = tempfile::tempdir().unwrap();
        let top = Cgroup::at(directory.path());
        let own = top.child("session");
        own.create().unwrap();
        let set = |file, text| fs::write(top.path().join(file), text).unwrap();
        set("cgroup.procs", "1\n");
        set("cgroup.controllers", "hugetlb\n");
        assert_eq!(provider(own.clone()), own);
        set("cgroup.controllers", "cpu memory\n");
        assert_eq!(provider(own.clone()), top);
        // The top of a container is not the root.
        set("cgroup.type", "domain\n");
        assert_eq!(provider(own.clone()), own);
    }

    #[test]
    fn caps_are_written_in_the_terms_of_v2() {
        let directory = tempfile::tempdir().unwrap();
        let expected = [
            ("memory.max", "1000"),
            ("memory.swap.max", "2000"),
            ("cpu.max", "150000 100000"),
            ("cpu.weight", "300"),
            ("cpuset.cpus", "1,3"),
        ];
        for (file, _) in expected {
            fs::write(directory.path().join(file), "").unwrap();
        }
        fs::write(
            directory.path().join("cgroup.controllers"),
            "cpuset cpu memory\n",
        )
        .unwrap();
        let set = CgroupSet([(UNIFIED.into(), directory.path().into())].into());
        let mut caps = Caps {
            memory: Some(1000),
            memory_and_swap: Some(3000),
            cpu_percent: Some(150),
            shares: Some(3),
            cpus: vec![1, 3],
            tasks: None,
        };
        set.change(&Caps::default(), &caps).unwrap();
        for (file, value) in expected {
            assert_eq!(
                fs::read_to_string(directory.path().join(file)).unwrap(),
                value
            );
        }
        caps.tasks = Some(100);
        let refusal = set.change(&Caps::default(), &caps).unwrap_err();
        assert!(refusal.to_string().starts_with("the pids controller"));
    }
}
