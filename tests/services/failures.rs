//! What is broken is said to be so, from its first sign.

use crate::fixture::*;

const INCLUDE: &str = r#". "$SUNDOG_ROOT/lib/svc/share/smf_include.sh""#;

both_ways!(
    a_child_that_exits_101_is_disabled_only_if_it_asked,
    |sandbox, _| {
        let then = |text: &str| {
            format!("{INCLUDE}; while ! rm $0.go 2>/dev/null; do sleep 0.02; done; {text}")
        };
        sandbox.write("panics", then("exit 101"));
        sandbox.write(
            "asks",
            then("trap 'echo tidying up' EXIT; smf_method_exit $SMF_EXIT_TEMP_DISABLE"),
        );
        sandbox
            .import(["panics", "asks"].map(|name| Service::child(name, &format!("sh @/{name}"))));
        sandbox.transcript(
            "
$ svcadm enable -s panics asks; touch panics.go asks.go
$ until svcs -l panics | grep ^faults; do sleep 0.02; done; svcadm enable -s panics
faults       restarted once, on [..], because service exited with status 101",
        );
        sandbox.await_state("asks", "disabled");
        assert!(
            sandbox
                .ok("svcs -x asks")
                .contains("by its own method: no reason was given")
        );
    }
);

both_ways!(
    a_child_that_dies_at_once_fails_the_wait_with_its_last_words,
    |sandbox, _| {
        sandbox.write("web", "echo no port >&2; exit 2");
        sandbox.import([Service::child("web", "sh @/web")]);
        for order in ["enable", "restart"] {
            sandbox.transcript(&format!(
                r#"
$ svcadm {order} -s web
! svcadm: Instance "svc:/site/web:default" keeps failing, and will be tried again.
!   It does not stay up. It last stopped because service exited with status 2.
!   | [ [..] Executing start method ("sh [DIR]/web"). ]
!   | no port
!   | [ [..] Method "start" exited with status 2. ]
...
? 3"#
            ));
        }
        assert!(sandbox.ok("svcs -x").contains("SMF-8000-L5"));
        sandbox
            .terminal("svcs web")
            .expect("svc:/site/web:default  (keeps failing)");
        assert!(!sandbox.ok("svcs web").contains("keeps"));
        sandbox.write("web", "exec sleep 600");
        assert_eq!(sandbox.ok("svcadm restart -s web; svcs -x"), "");
    }
);

#[test]
fn a_program_that_cannot_be_executed_is_named_under_every_model() {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::child("a", "no-such-program"),
        Service::contract("b", "no-such-program"),
        Service::transient("c", "no-such-program"),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    for name in ["a", "b", "c"] {
        let outcome = sandbox.sh(&format!("svcadm enable -s site/{name}"));
        assert!(
            outcome.status == 3 && outcome.stderr.contains("no-such-program"),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_child_that_never_reaches_min_uptime_goes_to_maintenance() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::child("web", "sleep 0.2")
        .set("startd/min_uptime", "count", "600")
        .set("startd/max_tries", "count", "2")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s web 2>&1 | head -2; svcprop -p restarter/starts web
svcadm: Instance \"svc:/site/web:default\" is in maintenance state.
  Start method failed repeatedly, last exited before startd/min_uptime had passed.
2",
    );
}

#[test]
fn a_crash_loop_of_an_essential_child_ends_the_daemon() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::child("main", "false").set("startd/essential", "boolean", "true")]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable main");
    assert_eq!(daemon.wait().code(), Some(1));
    assert!(
        sandbox
            .read("startd.err")
            .contains("because service exited with status 1")
    );
}

#[test]
fn a_failing_check_is_listed_until_one_passes() {
    let sandbox = Sandbox::new();
    let check = r#"<exec_method type="monitor" name="check" exec="ls @/well" timeout_seconds="60">
        <propval name="period" type="time" value="0.1"/><propval name="failure_threshold" type="count" value="9999"/></exec_method>"#;
    sandbox.import([Service::sleeper("web").element("check", check.into())]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s web; until svcs -x | grep -q site/web; do sleep 0.02; done; svcs -x | grep -v 'See: [^s]'
svc:/site/web:default (the web service)
 State: online since [..]
Reason: Health check exited with status [..] of 9999).
   See: svcs(1), SMF-8000-HC
 Check: ls: [..]
Impact: This service is running, but not well.",
    );
    sandbox.terminal("svcs web").expect("(fails its check)");
    sandbox.write("well", "");
    wait_for("a clean bill", || {
        sandbox.ok("svcs -x").is_empty().then_some(())
    });
}

#[test]
fn a_standard_file_that_svccfg_refuses_is_listed_at_once() {
    let sandbox = Sandbox::new();
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.await_state("manifest-import", "online");
    sandbox.write("root/lib/svc/manifest/site/bad.xml", "<oops");
    assert_eq!(
        sandbox
            .sh("svccfg import root/lib/svc/manifest/site/bad.xml")
            .status,
        1
    );
    sandbox.await_state("manifest-import", "degraded");
    assert!(sandbox.ok("svcs -x").contains("bad.xml:1"));
}

both_ways!(
    what_an_interrupted_start_goes_on_to_launch_is_asked_to_stop,
    |sandbox, daemon| {
        let idle = "touch $1.up; while :; do sleep 0.02; done";
        sandbox.write(
            "server",
            format!("trap 'touch $1.asked; exit' TERM; {idle}"),
        );
        let launch =
            "sh ${0%start}server $1.server & until [ -e $1.server.up ]; do sleep 0.02; done";
        sandbox.write("start", format!("trap '{launch}; exit' TERM; {idle}"));
        sandbox.import([
            Service::contract("a", "sh @/start @/a"),
            Service::transient("b", "sh @/start @/b"),
            Service::child("c", "sh @/start @/c"),
        ]);
        sandbox.ok("svcadm enable 'site/*'; for it in a b c; do until [ -e $it.up ]; do sleep 0.02; done; done");
        assert_eq!(daemon.stop(), Some(0));
        assert_eq!(
            sandbox.ok("echo *.asked"),
            "a.server.asked b.server.asked c.server.asked\n"
        );
    }
);

#[test]
fn a_process_that_outlives_its_start_method_gets_one_sigterm() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "server",
        "trap 'echo TERM >>$0.got; sleep 0.3 && echo done >>$0.got; left=3' TERM; sleep 0.1; touch $0.up
        while [ \"$left\" != 0 ]; do sleep 0.02; left=${left:+$((left - 1))}; done",
    );
    sandbox.import([Service::child(
        "web",
        &script("trap \"sleep 0.1; exit\" TERM; sh @/server & wait"),
    )]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok(
        "svcadm enable -s web; until [ -e server.up ]; do sleep 0.02; done; svcadm disable -s web",
    );
    assert_eq!(sandbox.read("server.got"), "TERM\ndone\n");
}
