//! Control groups as sets of processes.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::{ProcessInfo, Signal, context};

/// A cgroup, by its directory. It need not exist.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cgroup(PathBuf);

/// The path of a process's cgroup in the v2 hierarchy, or in that of a v1 controller.
fn membership<'a>(listing: &'a str, controller: Option<&str>) -> Option<&'a str> {
    listing.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        controllers
            .split(',')
            .any(|name| name == controller.unwrap_or(""))
            .then_some(path)
    })
}

/// Where `path` of a hierarchy is, given the text of `mountinfo`. A mount may show only a subtree.
fn locate(mounts: &str, controller: Option<&str>, path: &str) -> Option<PathBuf> {
    // Later mounts cover earlier ones.
    mounts.lines().rev().find_map(|line| {
        let (mount, filesystem) = line.split_once(" - ")?;
        let filesystem: Vec<&str> = filesystem.split(' ').collect();
        let fits = match (controller, filesystem.as_slice()) {
            (None, ["cgroup2", ..]) => true,
            (Some(name), ["cgroup", _, options]) => options.split(',').any(|option| option == name),
            _ => false,
        };
        let mut fields = mount
            .split(' ')
            .skip(3)
            .map(|field| field.replace("\\040", " "));
        let (subtree, point) = (fields.next()?, fields.next()?);
        let inside = Path::new(path).strip_prefix(subtree).ok()?;
        let escapes = inside.starts_with("..");
        (fits && !escapes).then(|| Path::new(&point).join(inside))
    })
}

impl Cgroup {
    /// The cgroup at this directory.
    pub fn at(directory: impl Into<PathBuf>) -> Cgroup {
        Cgroup(directory.into())
    }

    /// This process's cgroup in the v2 hierarchy, if that is mounted.
    pub fn own() -> Option<Cgroup> {
        Cgroup::own_in(None)
    }

    /// This process's cgroup under a v1 controller, or in the v2 hierarchy for `None`.
    pub(crate) fn own_in(controller: Option<&str>) -> Option<Cgroup> {
        let listing = fs::read_to_string("/proc/self/cgroup").ok()?;
        let mounts = fs::read("/proc/self/mountinfo").ok()?;
        let path = locate(
            &String::from_utf8_lossy(&mounts),
            controller,
            membership(&listing, controller)?,
        )?;
        path.join("cgroup.procs").exists().then_some(Cgroup(path))
    }

    /// The name of the child of this v2 cgroup that holds `pid`, which may be a zombie.
    pub fn child_holding(&self, pid: i32) -> Option<String> {
        let listing = fs::read_to_string(format!("/proc/{pid}/cgroup")).ok()?;
        let mut parts = membership(&listing, None)?.split('/');
        parts.find(|part| *part == self.name())?;
        parts.next().map(str::to_owned)
    }

    /// Its directory.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The last part of its path.
    pub fn name(&self) -> &str {
        self.0
            .file_name()
            .and_then(|name| name.to_str())
            .unwrap_or_default()
    }

    /// A cgroup directly beneath this one.
    pub fn child(&self, name: &str) -> Cgroup {
        Cgroup(self.0.join(name))
    }

    /// The cgroup directly above this one, unless this is the top of what is mounted.
    pub fn parent(&self) -> Option<Cgroup> {
        let above = self.0.parent()?;
        above
            .join("cgroup.procs")
            .exists()
            .then(|| Cgroup::at(above))
    }

    /// The cgroups directly beneath this one.
    pub fn children(&self) -> Vec<Cgroup> {
        // A directory has two links and one for each subdirectory, so a leaf need not be read.
        if fs::metadata(&self.0).is_ok_and(|directory| directory.nlink() == 2) {
            return Vec::new();
        }
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let directories = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        directories.map(|entry| Cgroup(entry.path())).collect()
    }

    /// This cgroup and all beneath it, parents first.
    fn tree(&self) -> Vec<Cgroup> {
        let mut tree = vec![self.clone()];
        let mut next = 0;
        while let Some(children) = tree.get(next).map(Cgroup::children) {
            tree.extend(children);
            next += 1;
        }
        tree
    }

    /// Makes the cgroup unless it exists, and opens its directory.
    pub fn create(&self) -> io::Result<OwnedFd> {
        let made = match fs::create_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
            made => made,
        };
        let opened = made.and_then(|()| File::open(&self.0));
        opened
            .map(OwnedFd::from)
            .map_err(|error| context(error, format!("cannot make {}", self.0.display())))
    }

    /// Whether this process may move its children from here to the cgroups beneath.
    pub fn is_delegated(&self) -> bool {
        // The root has no type. Beneath a threaded cgroup, no process can be put.
        let is_domain = self
            .read("cgroup.type")
            .ok()
            .is_none_or(|kind| kind.trim() == "domain");
        is_domain
            && OpenOptions::new()
                .write(true)
                .open(self.0.join("cgroup.procs"))
                .is_ok()
    }

    /// Whether this v2 cgroup has the controller.
    pub fn has(&self, controller: &str) -> bool {
        let offered = self.read("cgroup.controllers").unwrap_or_default();
        offered.split_whitespace().any(|name| name == controller)
    }

    /// The processes that keep this v2 cgroup from handing controllers down: all its own, unless it is
    /// the root. Some controllers would be accepted beside them, and make the subtree threaded.
    pub(crate) fn occupants(&self) -> Vec<i32> {
        let is_root = self.read("cgroup.type").is_err();
        if is_root { Vec::new() } else { self.own_pids() }
    }

    /// Gives a controller to the cgroups directly beneath this one.
    pub(crate) fn hand_down(&self, controller: &str) -> io::Result<()> {
        self.write("cgroup.subtree_control", &format!("+{controller}"))
    }

    /// Takes back every controller that is not handed further down.
    pub(crate) fn withdraw_controllers(&self) {
        let handed = self.read("cgroup.subtree_control").unwrap_or_default();
        for controller in handed.split_whitespace() {
            let _ = self.write("cgroup.subtree_control", &format!("-{controller}"));
        }
    }

    /// Removes the cgroup and those beneath it. Any that hold a process stay.
    pub fn remove(&self) {
        if fs::remove_dir(&self.0).is_err() {
            for cgroup in self.tree().iter().rev() {
                let _ = fs::remove_dir(&cgroup.0);
            }
        }
    }

    /// Whether a file of counts has a count above zero for this event.
    pub fn has_counted(&self, file: &str, event: &str) -> bool {
        let text = self.read(file).unwrap_or_default();
        let mut counts = text.lines().filter_map(|line| line.split_once(' '));
        counts.any(|(name, count)| name == event && count != "0")
    }

    /// Whether a process in it was killed for want of memory. It takes the memory controller, v1 or v2.
    pub fn ran_out_of_memory(&self) -> bool {
        ["memory.events", "memory.oom_control"]
            .iter()
            .any(|file| self.has_counted(file, "oom_kill"))
    }

    /// Has the kernel add up the usage of the cgroups beneath this one. Until it does, it keeps them on
    /// a list, which it walks for each that is removed: removing them all would take quadratic time.
    pub fn settle_usage(&self) {
        let _ = self.read("cpu.stat");
    }

    /// The file whose modification announces a change in [`Cgroup::is_populated`].
    pub fn events(&self) -> PathBuf {
        self.0.join("cgroup.events")
    }

    /// Whether a live process is in this v2 cgroup or beneath it. When in doubt, one is.
    pub fn is_populated(&self) -> bool {
        match fs::read_to_string(self.events()) {
            Ok(events) => events.contains("populated 1"),
            Err(error) => error.kind() != io::ErrorKind::NotFound,
        }
    }

    /// The ids in it and beneath it. Any that is not our child's may be another's by now.
    pub fn pids(&self) -> Vec<i32> {
        self.tree().iter().flat_map(Cgroup::own_pids).collect()
    }

    fn own_pids(&self) -> Vec<i32> {
        let list = self.read("cgroup.procs").unwrap_or_default();
        list.lines().filter_map(|pid| pid.parse().ok()).collect()
    }

    /// The live processes in it and beneath it.
    pub fn members(&self) -> Vec<ProcessInfo> {
        let mut members: Vec<ProcessInfo> = self
            .pids()
            .into_iter()
            .filter_map(ProcessInfo::of)
            .collect();
        // An id could have been recycled before it was looked up; one that is still listed was not.
        let mut listed = self.pids();
        listed.sort_unstable();
        members.retain(|member| {
            member.exit.is_none() && listed.binary_search(&member.process.pid).is_ok()
        });
        members
    }

    /// Sends SIGKILL to all in it. From Linux 5.14 no fork can outrun this; before, repeat it.
    pub fn kill(&self) {
        if self.kill_at_once().is_err() {
            self.members()
                .iter()
                .for_each(|member| member.process.signal(Signal::KILL));
        }
    }

    /// Has the kernel kill all in it, which takes Linux 5.14 but no right to signal them.
    pub fn kill_at_once(&self) -> io::Result<()> {
        self.write("cgroup.kill", "1")
    }

    /// Sets a cap. The kernel refuses some that are met already: under v1, a CPU quota above that of
    /// a cgroup higher up, and a number of tasks above its greatest process id.
    pub(crate) fn write_cap(&self, file: &str, value: &str) -> io::Result<()> {
        self.write(file, value).or_else(|error| {
            // A quota under a millisecond is refused too.
            let is_met = error.kind() == io::ErrorKind::InvalidInput
                && value.parse().is_ok_and(|amount: u64| amount >= 1000);
            match file {
                "cpu.cfs_quota_us" if is_met => self.write(file, "-1"),
                "pids.max" if is_met => self.write(file, "max"),
                _ => Err(error),
            }
        })
    }

    pub(crate) fn read(&self, file: &str) -> io::Result<String> {
        fs::read_to_string(self.0.join(file))
    }

    pub(crate) fn write(&self, file: &str, value: &str) -> io::Result<()> {
        let path = self.0.join(file);
        let written = OpenOptions::new()
            .write(true)
            .open(&path)
            .and_then(|mut file| file.write_all(value.as_bytes()));
        written
            .map_err(|error| context(error, format!("cannot write {value} to {}", path.display())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOUNTS: &str = "\
30 22 0:26 / /sys/fs/cgroup/unified rw shared:9 - cgroup2 cgroup2 rw
31 22 0:27 /box /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct
32 22 0:28 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset";

    #[test]
    fn each_hierarchy_is_found_beneath_its_own_mount() {
        let listing = "2:cpuset:/\n1:cpu,cpuacct:/box/a\n0::/b:c\n";
        let find = |controller| locate(MOUNTS, controller, membership(listing, controller)?);
        assert_eq!(find(None), Some("/sys/fs/cgroup/unified/b:c".into()));
        assert_eq!(find(Some("cpu")), Some("/sys/fs/cgroup/cpu/a".into()));
        assert_eq!(find(Some("memory")), None);
    }

    #[test]
    fn a_cgroup_outside_the_visible_tree_is_not_ours() {
        assert_eq!(locate(MOUNTS, None, "/../elsewhere"), None);
        assert_eq!(locate(MOUNTS, Some("cpu"), "/other"), None);
    }
}
