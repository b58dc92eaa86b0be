//! As a container's init, and as an ordinary user.

use sundog_testkit::skip;

use crate::fixture::*;

const AS_INIT: &[&str] = &[
    "--map-root-user",
    "-pf",
    "--kill-child",
    "--mount-proc",
    "svc-startd",
    "--log-stdout",
];

/// The daemon as process 1 of a namespace, and its id outside that.
fn init(sandbox: &Sandbox) -> Option<(Daemon<'_>, String)> {
    if sandbox
        .sh("unshare --map-root-user -pf --mount-proc true")
        .status
        != 0
    {
        skip("this user cannot make a pid namespace here");
        return None;
    }
    let daemon = Daemon::under(sandbox, "unshare", AS_INIT);
    let pid = sandbox.ok(&format!(
        "grep -sl '^PPid:.{}$' /proc/[0-9]*/status | cut -d/ -f3",
        daemon.pid()
    ));
    Some((daemon, pid.trim().to_owned()))
}

#[test]
fn as_init_it_reaps_orphans_and_stops_in_order_in_mid_boot() {
    let sandbox = Sandbox::new();
    let traced = |name: &str| {
        Service::transient(name, ":true").method(
            "stop",
            &script(&format!("echo {name} >>@/trace")),
            60,
        )
    };
    sandbox.import([
        traced("a"),
        traced("b").needs("require_all/none", &["a"]),
        Service::contract("hung", "")
            .method("start", "sleep 600", 0)
            .needs("require_all/none", &["b"]),
        traced("never").needs("require_all/none", &["hung"]),
        Service::child("looping", "false"),
    ]);
    sandbox.ok("svcadm enable 'site/*'");
    let Some((mut daemon, pid)) = init(&sandbox) else {
        return;
    };
    sandbox.await_state("hung", "offline*");

    let orphan = sandbox.ok(&format!(
        "nsenter -t {pid} -U -p --preserve-credentials sh -c 'sleep 0.1 >/dev/null & echo $!'"
    ));
    wait_for("the orphan to be reaped", || {
        (sandbox
            .sh(&format!("test -e /proc/{pid}/root/proc/{orphan}"))
            .status
            != 0)
            .then_some(())
    });
    sandbox.ok(&format!("kill -TERM {pid}"));
    assert_eq!(daemon.wait().code(), Some(0));
    assert_eq!(sandbox.read("trace"), "b\na\n");
}

#[test]
fn as_init_it_stops_on_each_halting_signal_and_warns_what_is_left() {
    for signal in ["QUIT", "PWR", "RTMIN+3"] {
        let sandbox = Sandbox::new();
        let stray = "trap 'sleep 0.1; echo stray >>$HERE/trace; exit' TERM; touch $HERE/ready; sleep 600 & wait";
        sandbox.write("stray", format!("HERE=${{0%/*}}; {stray}"));
        let stop = script("echo stop >>@/trace");
        sandbox.import([Service::transient("job", "sh @/stray &").method("stop", &stop, 60)]);
        let Some((mut daemon, pid)) = init(&sandbox) else {
            return;
        };
        sandbox.ok("svcadm enable -s job; until test -e ready; do sleep 0.02; done");
        sandbox.ok(&format!("kill -s {signal} {pid}"));
        assert_eq!(daemon.wait().code(), Some(0));
        assert_eq!(sandbox.read("trace"), "stop\nstray\n", "{signal}");
    }
}

#[test]
fn a_signal_with_no_meaning_does_nothing() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    let pid = daemon.pid();
    sandbox.ok(&format!(
        "for it in USR1 ALRM PIPE PROF XCPU PWR RTMIN+3 RTMAX; do kill -s $it {pid}; done; svcadm enable -s web"
    ));
    assert_eq!(daemon.stop(), Some(0));
}

#[test]
fn log_stdout_prints_whole_lines_behind_their_service() {
    let sandbox = Sandbox::new();
    let talk = |name| {
        Service::transient(
            name,
            &script("for i in $(seq 300); do printf \"$SMF_FMRI \"; printf \"$i\\n\" >&2; done"),
        )
    };
    sandbox.import([talk("a"), talk("b")]);
    let mut daemon = Daemon::start(&sandbox, &["--log-stdout"]);
    sandbox.ok("svcadm enable -s a b");
    daemon.stop();
    let output = sandbox.read("startd.out");
    for fmri in ["svc:/site/a:default", "svc:/site/b:default"] {
        let own = output
            .lines()
            .filter_map(|line| line.strip_prefix(&format!("{fmri} | ")));
        let said: Vec<&str> = own.filter(|line| !line.starts_with("[ ")).collect();
        assert_eq!(
            said,
            (1..=300)
                .map(|number| format!("{fmri} {number}"))
                .collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_stalled_reader_of_stdout_holds_up_nothing() {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::transient("loud", "seq 200000"),
        Service::sleeper("web"),
    ]);
    sandbox.ok("mkfifo pipe");
    let mut daemon = Daemon::under(
        &sandbox,
        "sh",
        &["-c", "exec svc-startd --log-stdout 1<>pipe"],
    );
    sandbox.ok("svcadm enable -s loud; svcadm enable -s web");
    assert_eq!(daemon.stop(), Some(0));
}

#[test]
fn maintenance_of_an_essential_service_ends_the_daemon() {
    let sandbox = Sandbox::new();
    let essential = Service::transient("main", &script(&format!("{}; exit 95", until("go")))).set(
        "startd/essential",
        "boolean",
        "true",
    );
    sandbox.import([essential, Service::sleeper("side")]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable main; svcadm enable -s side; touch go");
    assert_eq!(daemon.wait().code(), Some(1));
    assert!(
        sandbox
            .read("startd.err")
            .ends_with("the essential svc:/site/main:default is in maintenance\n")
    );
    assert_eq!(daemon.processes(), [0; 0]);
}

#[test]
fn a_second_sigterm_cuts_a_hanging_stop_short() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web").method("stop", "sleep 600", 0)]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    daemon.signal(Signal::TERM);
    sandbox.await_state("web", "online*");
    assert_eq!(daemon.stop(), Some(0));
    assert_eq!(daemon.processes(), [0; 0]);
}

#[test]
fn a_user_with_no_account_needs_only_one_writable_directory() {
    if !is_root() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.admit_users();
    sandbox.ok(&format!("install -d -o {STRANGER} root"));
    sandbox.write(
        "web.xml",
        Service::contract("web", &script("(setsid sleep 600 &)")).manifest(&sandbox),
    );
    sandbox.write(
        "admin.xml",
        Service::sleeper("admin")
            .credential(r#"user="root""#)
            .manifest(&sandbox),
    );
    sandbox.ok("./as 54321 svccfg import web.xml; ./as 54321 svccfg import admin.xml");
    let mut daemon = Daemon::under(&sandbox, "./as", &["54321", "svc-startd"]);
    sandbox.ok("./as 54321 svcadm enable -s web");
    let pids = sandbox.await_processes("web", "sleep");
    daemon.crash();
    daemon.revive();
    assert_eq!(sandbox.pids("web"), pids);
    sandbox.transcript(
        r#"
$ ./as 54321 svcadm enable -s admin 2>/dev/null; svcs -x admin | grep Reason
Reason: Start method could not be run: as user "root": cannot set the [..]: Operation not permitted[..]"#,
    );
    assert_eq!(daemon.stop(), Some(0));
    assert!(!is_alive(pids[0]));
}
