//! Caps on memory, CPU and tasks, through whichever cgroup hierarchy has each controller.

use std::fs;
use std::io;
use std::os::fd::OwnedFd;

use crate::Cgroup;

const CONTROLLERS: [&str; 3] = ["memory", "cpu", "pids"];
const CPU_PERIOD_MICROSECONDS: u64 = 100_000;
/// The leaf to which this process moves, because a v2 cgroup with processes cannot hand out controllers.
const OWN_LEAF: &str = "supervisor";

/// Caps on a group of processes together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// Bytes of memory, none of which may go to swap instead.
    pub memory: Option<u64>,
    /// CPU time, of which one processor has 100.
    pub cpu_percent: Option<u64>,
    /// Processes and threads.
    pub tasks: Option<u64>,
}

/// A controller's file and its value. One marked optional exists only if swap is accounted for.
type Setting = (&'static str, String, bool);

impl Limits {
    fn settings(&self, controller: &str, unified: bool) -> Option<Vec<Setting>> {
        let quota = self
            .cpu_percent
            .map(|percent| percent.saturating_mul(CPU_PERIOD_MICROSECONDS / 100));
        let required = |file, value: u64| (file, value.to_string(), false);
        let optional = |file, value: u64| (file, value.to_string(), true);
        Some(match (controller, unified) {
            ("memory", true) => vec![
                required("memory.max", self.memory?),
                optional("memory.swap.max", 0),
            ],
            ("memory", false) => vec![
                required("memory.limit_in_bytes", self.memory?),
                optional("memory.memsw.limit_in_bytes", self.memory?),
            ],
            ("cpu", true) => vec![(
                "cpu.max",
                format!("{} {CPU_PERIOD_MICROSECONDS}", quota?),
                false,
            )],
            ("cpu", false) => vec![
                required("cpu.cfs_period_us", CPU_PERIOD_MICROSECONDS),
                required("cpu.cfs_quota_us", quota?),
            ],
            _ => vec![required("pids.max", self.tasks?)],
        })
    }
}

/// Applies [`Limits`] to cgroups named `<own cgroup>/<base>/<name>`.
pub struct Limiter {
    /// The base in the v2 hierarchy, whose children the caller makes and removes.
    unified: Option<Cgroup>,
    /// The base under each controller that is mounted as v1.
    legacy: Vec<(&'static str, Cgroup)>,
}

impl Limiter {
    /// A limiter that has made nothing yet.
    pub fn new(base: &str, unified: Option<Cgroup>) -> Limiter {
        let own = |controller| Some((controller, Cgroup::own_in(Some(controller))?.child(base)));
        Limiter {
            unified,
            legacy: CONTROLLERS.into_iter().filter_map(own).collect(),
        }
    }

    /// Caps the cgroup `name`, and gives the v1 cgroups that its processes must also be put in.
    pub fn apply(&self, name: &str, limits: &Limits) -> io::Result<Vec<OwnedFd>> {
        let mut joined = Vec::new();
        for controller in CONTROLLERS {
            let legacy = self
                .legacy
                .iter()
                .find(|(mounted, _)| *mounted == controller);
            let Some(settings) = limits.settings(controller, legacy.is_none()) else {
                continue;
            };
            let cgroup = match legacy {
                Some((_, base)) => {
                    base.create()?;
                    joined.push(base.child(name).create()?);
                    base.child(name)
                }
                None => self.enable(controller)?.child(name),
            };
            for (file, value, optional) in settings {
                if !optional || cgroup.path().join(file).exists() {
                    cgroup.write_cap(file, &value)?;
                }
            }
        }
        Ok(joined)
    }

    /// Makes a v2 controller available beneath the base, and gives the base.
    fn enable(&self, controller: &str) -> io::Result<&Cgroup> {
        let missing = || {
            io::Error::other(format!(
                "no cgroup with the {controller} controller is delegated to this process"
            ))
        };
        let base = self.unified.as_ref().ok_or_else(missing)?;
        if !base.has(controller) {
            let above = base.parent().filter(|above| above.has(controller));
            let above = above.ok_or_else(missing)?;
            vacate(&above, &base.child(OWN_LEAF))?;
            above.hand_down(controller)?;
        }
        base.hand_down(controller)?;
        Ok(base)
    }

    /// Whether a process of the cgroup `name` was killed for want of memory.
    pub fn ran_out_of_memory(&self, name: &str) -> bool {
        let legacy = self.legacy.iter().find(|(mounted, _)| *mounted == "memory");
        let base = legacy.map(|(_, base)| base).or(self.unified.as_ref());
        base.is_some_and(|base| base.child(name).ran_out_of_memory())
    }

    /// Removes the v1 cgroups called `name`.
    pub fn release(&self, name: &str) {
        for (_, base) in &self.legacy {
            base.child(name).remove();
        }
    }

    /// Undoes what was done, by an earlier process too, as far as no process is in the way. A cgroup
    /// that did not have to be vacated keeps its controllers, since others may be using them.
    pub fn finish(&self) {
        self.legacy.iter().for_each(|(_, base)| base.remove());
        let Some(base) = &self.unified else {
            return;
        };
        let leaf = base.child(OWN_LEAF);
        let Some(above) = base.parent().filter(|_| leaf.path().exists()) else {
            return;
        };
        base.withdraw_controllers();
        above.withdraw_controllers();
        for pid in leaf.occupants() {
            let _ = above.write("cgroup.procs", &pid.to_string());
        }
    }
}

/// Moves this program out of `cgroup`, if it is in the way there and nothing else is.
fn vacate(cgroup: &Cgroup, leaf: &Cgroup) -> io::Result<()> {
    let occupants = cgroup.occupants();
    if let Some(other) = occupants.iter().find(|&&pid| !is_this_program(pid)) {
        return Err(io::Error::other(format!(
            "{} cannot hand down controllers while process {other} is in it too; \
             start this program in a cgroup of its own",
            cgroup.path().display()
        )));
    }
    for pid in occupants {
        leaf.create()?;
        // A parent may have exited by now. Any other process that stays makes the next step fail.
        let _ = leaf.write("cgroup.procs", &pid.to_string());
    }
    Ok(())
}

/// Whether `pid` is this process, or the copy of it that waits for it to detach.
fn is_this_program(pid: i32) -> bool {
    let program = |process: &str| fs::read_link(format!("/proc/{process}/exe")).ok();
    pid == std::process::id().cast_signed()
        || (pid == std::os::unix::process::parent_id().cast_signed()
            && program(&pid.to_string()) == program("self"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unified_controllers_are_handed_down_before_they_are_set() {
        let own = tempfile::tempdir().unwrap();
        for file in [
            "cgroup.subtree_control",
            "b/cgroup.subtree_control",
            "b/supervisor/cgroup.procs",
            "b/web/cpu.max",
        ] {
            fs::create_dir_all(own.path().join(file).parent().unwrap()).unwrap();
            fs::write(own.path().join(file), "").unwrap();
        }
        fs::write(own.path().join("cgroup.controllers"), "cpu io\n").unwrap();
        fs::write(own.path().join("cgroup.type"), "domain\n").unwrap();
        let pid = std::process::id().to_string();
        let unified = Some(Cgroup::at(own.path().join("b")));
        let limiter = Limiter {
            unified,
            legacy: Vec::new(),
        };

        let cpu = Limits {
            cpu_percent: Some(150),
            ..Limits::default()
        };

        fs::write(own.path().join("cgroup.procs"), format!("{pid}\n0\n")).unwrap();
        let refusal = limiter.apply("web", &cpu).unwrap_err().to_string();
        assert!(refusal.contains("process 0 is in it too"), "{refusal}");

        fs::write(own.path().join("cgroup.procs"), &pid).unwrap();
        limiter.apply("web", &cpu).unwrap();
        let read = |file| fs::read_to_string(own.path().join(file)).unwrap();
        assert_eq!(read("b/supervisor/cgroup.procs"), pid);
        assert_eq!(read("cgroup.subtree_control"), "+cpu");
        assert_eq!(read("b/cgroup.subtree_control"), "+cpu");
        assert_eq!(read("b/web/cpu.max"), "150000 100000");

        let refusal = limiter.apply(
            "web",
            &Limits {
                memory: Some(1),
                ..Limits::default()
            },
        );
        assert!(
            refusal
                .unwrap_err()
                .to_string()
                .contains("memory controller")
        );
    }
}
