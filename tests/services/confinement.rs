//! Users, capabilities and caps, as the kernel reports them.

use sundog_linux::Cgroup;
use sundog_testkit::{machine, skip};

use crate::fixture::*;

/// Lines of the `/proc` status of a service's process.
fn status(sandbox: &Sandbox, name: &str, fields: &str) -> String {
    let pid = format!("$(svcprop -p restarter/start_pid {name})");
    sandbox.ok(&format!(
        "svcadm enable -s {name}; grep -E '^({fields}):' /proc/{pid}/status | xargs"
    ))
}

#[test]
fn a_method_has_its_user_groups_and_privileges_and_no_more() {
    if !is_root() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::sleeper("plain").credential(r#"user="54321" group="7" supp_groups="8,9""#),
        Service::sleeper("port").credential(r#"user="54321" privileges="basic,net_privaddr" limit_privileges="net_privaddr,proc_owner""#),
        Service::sleeper("bound").credential(r#"user="root" privileges="basic,file_chown,!proc_info" limit_privileges="all""#),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    assert_eq!(
        status(&sandbox, "plain", "Uid|Gid|Groups|CapPrm"),
        "Uid: 54321 54321 54321 54321 Gid: 7 7 7 7 Groups: 8 9 CapPrm: 0000000000000000\n"
    );
    sandbox.ok("svcadm enable -s port bound");
    ["port", "bound"]
        .iter()
        .for_each(|name| drop(sandbox.await_processes(name, "sleep")));
    assert_eq!(
        status(&sandbox, "port", "CapEff|CapBnd"),
        "CapEff: 0000000000000400 CapBnd: 0000000000000420\n"
    );
    assert_eq!(
        status(&sandbox, "bound", "CapEff|CapBnd"),
        "CapEff: 0000000000000001 CapBnd: 0000000000000001\n"
    );
    assert!(
        sandbox
            .log("bound")
            .contains("Without effect on Linux: privilege !proc_info.")
    );
}

#[test]
fn net_privaddr_lets_a_user_bind_a_low_port() {
    let sandbox = Sandbox::new();
    if !is_root() {
        return;
    } else if sandbox
        .sh("unshare -n sh -c 'ip link set lo up && perl -MSocket -e 1'")
        .status
        != 0
    {
        return skip("it takes a network namespace, ip and perl");
    }
    sandbox.write("bind.pl", "use Socket; socket(S, PF_INET, SOCK_STREAM, 0); bind(S, sockaddr_in(80, INADDR_LOOPBACK)) or exit 100;");
    let binder = |name, privileges| {
        Service::transient(name, "perl @/bind.pl")
            .credential(&format!(r#"user="{STRANGER}" privileges="{privileges}""#))
    };
    sandbox.import([
        binder("with", "basic,net_privaddr"),
        binder("without", "basic"),
    ]);
    let _daemon = Daemon::under(
        &sandbox,
        "unshare",
        &["-n", "sh", "-c", "ip link set lo up; exec svc-startd"],
    );
    assert_eq!(
        ["with", "without"].map(|name| sandbox.sh(&format!("svcadm enable -s {name}")).status),
        [0, 3]
    );
}

#[test]
fn a_memory_cap_is_named_as_the_cause_of_a_death() {
    if !machine::has_controllers("memory") {
        return;
    }
    let sandbox = Sandbox::new();
    let hog = script("[ -e @/fed ] && exec sleep 600; touch @/fed; exec tail /dev/zero");
    sandbox.import([Service::child("hog", &hog).set("resources/memory_max", "astring", "16M")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s hog");
    sandbox.await_processes("hog", "sleep");
    let explanation = sandbox.ok("svcs -x hog");
    assert!(
        explanation.contains("it ran out of memory"),
        "{explanation}"
    );
    assert!(sandbox.log("hog").contains("see resources/memory_max"));
}

#[test]
fn caps_hold() {
    if !machine::has_controllers("memory pids cpu") {
        return;
    }
    let sandbox = Sandbox::new();
    // Each ends well only if its cap bit.
    let hog = "head -c 200M /dev/zero | tail; [ $? = 137 ]";
    let forks = "! sh -c \"for i in 1 2 3 4 5 6 7 8; do sleep 1 & done\"";
    let spin =
        "timeout 1 sh -c \"while :; do :; done\"; [ $(cut -d\" \" -f16 /proc/$$/stat) -lt 30 ]";
    sandbox.import([
        Service::transient("memory", &script(hog)).set("resources/memory_max", "astring", "32M"),
        Service::transient("tasks", &script(forks)).set("resources/tasks_max", "count", "5"),
        Service::transient("cpu", &script(spin)).set("resources/cpu_percent", "count", "5"),
        Service::transient("files", &script("[ $(ulimit -n) = 77 ]")).set(
            "resources/open_files",
            "count",
            "77",
        ),
    ]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    for name in ["memory", "tasks", "cpu", "files"] {
        let outcome = sandbox.sh(&format!("svcadm enable -s site/{name}"));
        assert_eq!(outcome.status, 0, "{outcome:?}\n{}", sandbox.log(name));
    }
    daemon.stop();
    if let Some(base) = daemon.cgroup().and_then(|cgroup| cgroup.file_name()) {
        assert_eq!(
            sandbox
                .sh(&format!("find /sys/fs/cgroup -name {}", base.display()))
                .stdout,
            ""
        );
    }
}

#[test]
fn a_cap_that_the_kernel_finds_too_high_is_met_already() {
    if !machine::has_controllers("pids") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web").set("resources/tasks_max", "count", "5000000")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
}

#[test]
fn a_cap_that_cannot_be_applied_stops_the_start() {
    let hide = "mount -t tmpfs none /sys/fs/cgroup";
    if !machine::can(&format!("unshare -rm {hide}"), "it takes a user namespace") {
        return;
    }
    let sandbox = Sandbox::new();
    let capped = |name, cap, kind, value| {
        Service::transient(name, "touch @/ran").set(&format!("resources/{cap}"), kind, value)
    };
    sandbox.import([
        capped("memory", "memory_max", "astring", "32M"),
        capped("tasks", "tasks_max", "count", "5"),
        capped("cpu", "cpu_percent", "count", "5"),
    ]);
    let start = format!("{hide} && exec svc-startd");
    let arguments = ["-rm", "sh", "-c", &start];
    let _daemon = Daemon::under(&sandbox, "unshare", &arguments);
    for name in ["memory", "tasks", "cpu"] {
        let told = sandbox.ok(&format!(
            "! svcadm enable -s site/{name} 2>&1 && svcs -x site/{name}"
        ));
        assert!(told.contains("cannot apply its resource limits"), "{told}");
    }
    sandbox.ok("test ! -e ran");
}

/// A v2 cgroup that has the controllers and no process. It takes a test in the root cgroup.
struct Delegated(Cgroup);

impl Delegated {
    fn new(name: &str) -> Option<Delegated> {
        let probe = "cd /sys/fs/cgroup && grep -qx 0::/ /proc/self/cgroup && test -w . &&
            grep -w memory cgroup.subtree_control | grep -qw pids";
        if !machine::can(probe, "this process's cgroup hands down no v2 controllers") {
            return None;
        }
        let name = format!("sundog-test-{}-{name}", std::process::id());
        let made = Delegated(Cgroup::own().unwrap().child(&name));
        made.0.create().unwrap();
        Some(made)
    }

    /// A script that enters it, and then runs `command`.
    fn enter(&self, command: &str) -> String {
        format!(
            "echo $$ >{}/cgroup.procs; {command}",
            self.0.path().display()
        )
    }

    #[track_caller]
    fn assert_untouched(&self) {
        let handed = std::fs::read_to_string(self.0.path().join("cgroup.subtree_control"));
        assert_eq!(handed.unwrap().trim(), "");
        assert_eq!(self.0.children(), []);
    }
}

impl Drop for Delegated {
    fn drop(&mut self) {
        self.0.remove();
    }
}

/// A sandbox with two capped services, `memory` and `tasks`.
fn with_caps() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::sleeper("memory").set("resources/memory_max", "astring", "32M"),
        Service::sleeper("tasks").set("resources/tasks_max", "count", "5"),
    ]);
    sandbox
}

#[track_caller]
fn cap(sandbox: &Sandbox, name: &str, file: &str) -> String {
    let base = "$(svcprop --raw -p tracking/cgroup svc/restarter)";
    sandbox.ok(&format!(
        "svcadm enable -s site/{name} && cat {base}/*{name}*/{file}"
    ))
}

#[test]
fn a_successor_keeps_the_caps_and_gives_the_cgroup_back() {
    for crash in [false, true] {
        let Some(cgroup) = Delegated::new("successor") else {
            return;
        };
        let (sandbox, start) = (with_caps(), cgroup.enter("exec svc-startd"));
        let arguments = ["-c", &start];
        let mut daemon = Daemon::under(&sandbox, "sh", &arguments);
        assert_eq!(cap(&sandbox, "memory", "memory.max"), "33554432\n");
        let pids = sandbox.pids("memory");
        if crash {
            daemon.crash();
            daemon.replace(sandbox.command("svc-startd"));
        } else {
            daemon.signal(Signal::USR2);
        }
        assert_eq!(cap(&sandbox, "tasks", "pids.max"), "5\n");
        assert_eq!(cap(&sandbox, "memory", "memory.max"), "33554432\n");
        assert_eq!(sandbox.pids("memory"), pids);
        assert_eq!(cgroup.0.pids().contains(&daemon.pid()), !crash);
        assert_eq!(daemon.stop(), Some(0));
        cgroup.assert_untouched();
    }
}

#[test]
fn a_cgroup_that_is_shared_is_left_alone_and_named() {
    let Some(cgroup) = Delegated::new("shared") else {
        return;
    };
    let start = cgroup.enter("trap 'kill $!' TERM; svc-startd & wait; wait");
    let (sandbox, arguments) = (with_caps(), ["-c", &start]);
    let mut daemon = Daemon::under(&sandbox, "sh", &arguments);
    let reason = format!("while process {} is in it too", daemon.pid());
    for name in ["memory", "tasks"] {
        let told = sandbox.ok(&format!("! svcadm enable -s {name} 2>&1 && svcs -x {name}"));
        assert!(told.contains(&reason), "{told}");
    }
    daemon.stop();
    cgroup.assert_untouched();
}
