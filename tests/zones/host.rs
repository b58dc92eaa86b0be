//! A root and a network namespace for one test's zones.

use std::fs::{self, File};
use std::io::Read;
use std::ops::Deref;
use std::os::fd::AsFd;
use std::process::{Command, Stdio};

use sundog_linux::{Process, ProcessTable};
use sundog_testkit::{Sandbox, machine, wait_for};

/// The host, or a return from the test where zones cannot run.
macro_rules! host {
    () => {
        match $crate::host::Host::new() {
            Some(host) => host,
            None => return,
        }
    };
}
pub(crate) use host;

/// Dropping it halts the zones, and checks that they have left nothing.
pub(crate) struct Host(Sandbox);

impl Deref for Host {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Host {
    /// Moves the calling thread, and so every command that it starts, to a new network namespace.
    pub(crate) fn new() -> Option<Host> {
        let links = "unshare --net ip link add type veth && unshare --net ip link add type bridge";
        if !(machine::can_run_zones()
            && machine::has("ip")
            && machine::can(links, "the kernel makes no veth or bridge"))
        {
            return None;
        }
        let sandbox = Sandbox::new();
        let mut holder = Command::new("unshare");
        holder
            .args(["--net", "sh", "-c", "echo; read _"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut holder = holder.spawn().unwrap();
        holder
            .stdout
            .as_mut()
            .unwrap()
            .read_exact(&mut [0])
            .unwrap();
        let namespace = File::open(format!("/proc/{}/ns/net", holder.id())).unwrap();
        rustix::thread::move_into_link_name_space(namespace.as_fd(), None).unwrap();
        holder.wait().unwrap();
        sandbox.ok("ip link set lo up");
        Some(Host(sandbox))
    }

    /// Configures a default zone with more settings, and installs it.
    #[track_caller]
    pub(crate) fn install(&self, name: &str, settings: &str) {
        self.ok(&format!(
            "zonecfg -z {name} \"create; {settings}\" && zoneadm -z {name} install"
        ));
    }

    #[track_caller]
    pub(crate) fn boot(&self, name: &str, settings: &str) {
        self.install(name, settings);
        self.ok(&format!("zoneadm -z {name} boot --wait"));
    }

    #[track_caller]
    pub(crate) fn state(&self, name: &str) -> String {
        self.ok(&format!("zoneadm -z {name} list -p | cut -d: -f3"))
            .trim()
            .into()
    }

    /// Waits until a script prints just `expected`.
    #[track_caller]
    pub(crate) fn until(&self, script: &str, expected: &str) {
        let what = format!("`{script}` to print {expected}");
        wait_for(&what, || {
            (self.sh(script).stdout.trim() == expected).then_some(())
        });
    }

    /// Whether each of the programs is installed; the test is skipped if not.
    pub(crate) fn has(&self, programs: &str) -> bool {
        machine::has(programs)
    }

    /// Whether cgroups made here can have caps; the test is skipped if not.
    pub(crate) fn has_controllers(&self) -> bool {
        machine::has_controllers("memory cpu cpuset pids")
    }

    /// This root's `zoneadmd` processes.
    pub(crate) fn daemons(&self) -> Vec<Process> {
        let variable = format!("SUNDOG_ROOT={}\0", self.root().display());
        let is_ours = |it: &Process| {
            fs::read(format!("/proc/{}/environ", it.pid)).is_ok_and(|it| it == variable.as_bytes())
        };
        let table = ProcessTable::read();
        let daemons = table.all().map(|info| info.process).filter(is_ours);
        daemons
            .filter(|it| {
                it.arguments()
                    .first()
                    .is_some_and(|name| name == "zoneadmd")
            })
            .collect()
    }

    /// The cgroups that the zone's record names, if it has one.
    pub(crate) fn cgroups(&self, name: &str) -> Vec<String> {
        let record = fs::read(
            self.root()
                .join(format!("system/volatile/zones/{name}/state.json")),
        );
        let record: serde_json::Value = record
            .map(|it| serde_json::from_slice(&it).unwrap())
            .unwrap_or_default();
        let paths = record["cgroups"]
            .as_object()
            .into_iter()
            .flat_map(|it| it.values());
        paths
            .map(|path| path.as_str().unwrap().to_owned())
            .collect()
    }

    /// Checks that no process, link or mount is left, nor any of `cgroups`.
    #[track_caller]
    pub(crate) fn assert_clean(&self, cgroups: &[String]) {
        wait_for("zoneadmd to exit", || {
            self.daemons().is_empty().then_some(())
        });
        let links = self.ok("ip -o link");
        assert!(
            !links.contains("sdz") && !links.contains("sundog0"),
            "{links}"
        );
        let mounts = fs::read_to_string("/proc/self/mountinfo").unwrap();
        assert!(!mounts.contains(self.path().to_str().unwrap()), "{mounts}");
        for cgroup in cgroups {
            assert!(!fs::exists(cgroup).unwrap(), "{cgroup} is left");
        }
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let mut cgroups = Vec::new();
        for name in self.sh("ls root/system/volatile/zones").stdout.lines() {
            cgroups.extend(self.cgroups(name));
            self.sh(&format!(
                "zoneadm -z {name} halt || zoneadm -z {name} unmount"
            ));
        }
        if !std::thread::panicking() {
            self.assert_clean(&cgroups);
        }
    }
}
