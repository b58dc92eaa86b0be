//! Processes are started, held, restarted and stopped.

use crate::fixture::*;

const DAEMONIZE: &str = "(setsid sleep 600 &) ; sleep 600 &";

both_ways!(
    a_killed_contract_returns_with_none_of_its_old_processes,
    |sandbox, _| {
        sandbox.import([Service::contract("web", &script(DAEMONIZE))]);
        sandbox.ok("svcadm enable -s web");
        let old = sandbox.await_processes("web", "sleep sleep");
        sandbox.ok(&format!("kill -KILL {}", old[0]));
        sandbox.await_restart("web", &old);
        assert!(!old.into_iter().any(is_alive));
        assert!(
            sandbox.log("web").contains(
                "Stopping because process received fatal signal from outside the service."
            )
        );
    }
);

both_ways!(
    a_killed_child_returns_and_takes_its_dependent_along,
    |sandbox, _| {
        sandbox.import([
            Service::child("db", &script("sleep 600 & wait")),
            Service::sleeper("app").needs("require_all/error", &["db"]),
        ]);
        sandbox.ok("svcadm enable -rs app");
        let (db, app) = (
            sandbox.await_processes("db", "sh sleep"),
            sandbox.pids("app"),
        );
        sandbox.ok("kill -KILL $(svcprop -p restarter/start_pid db)");
        sandbox.await_restart("db", &db);
        sandbox.await_restart("app", &app);
        assert!(!db.into_iter().any(is_alive));
        assert_eq!(sandbox.ok("svcprop -p restarter/starts db"), "2\n");
    }
);

both_ways!(
    a_daemon_that_hides_and_ignores_sigterm_leaves_nothing,
    |sandbox, daemon| {
        let start = script("(setsid sh -c \"trap \\\"\\\" TERM; sleep 600 & sleep 600 & wait\" &)");
        sandbox.import([Service::contract("stubborn", &start).method("stop", ":kill", 1)]);
        sandbox.ok("svcadm enable -s stubborn");
        let pids = sandbox.await_processes("stubborn", "sh sleep sleep");
        sandbox.transcript(
            r#"
$ svcadm disable -s stubborn
! svcadm: Instance "svc:/site/stubborn:default" is in maintenance state.
? 3
$ svcs -x | grep Reason
Reason: Stop method timed out: the processes did not exit, and were killed.
$ svcadm disable -s stubborn"#,
        );
        assert!(!pids.into_iter().any(is_alive));
        wait_for("the keeper to go", || {
            daemon.processes().is_empty().then_some(())
        });
    }
);

both_ways!(
    a_process_that_forks_without_end_is_caught,
    |sandbox, daemon| {
        sandbox.write("hop", "sleep 0.01; sh \"$0\" &");
        sandbox.import([Service::contract("hopper", "sh @/hop")]);
        sandbox.ok("svcadm enable -s hopper && svcadm mark -sI maintenance hopper");
        assert_eq!(sandbox.pids("hopper"), [0; 0]);
        wait_for("the keeper to go", || {
            daemon.processes().is_empty().then_some(())
        });
    }
);

both_ways!(
    two_hundred_rounds_each_end_in_a_final_state,
    |sandbox, _| {
        sandbox.import([Service::contract("web", &script("sleep 600 &"))]);
        let round = "svcadm enable -st web; svcs -Ho state,nstate web; svcadm disable -st web; svcs -Hpo state,nstate web";
        for _ in 0..10 {
            let states = sandbox.ok(&format!("for i in $(seq 20); do {round}; done"));
            assert_eq!(states, "online         -\ndisabled       -\n".repeat(20));
        }
    }
);

both_ways!(
    restart_and_refresh_return_only_when_the_method_has,
    |sandbox, _| {
        let slow = |what| script(&format!("sleep 0.2; echo {what} >>@/trace"));
        sandbox.import([Service::transient("job", &slow("start"))
            .method("stop", &slow("stop"), 60)
            .method("refresh", &slow("refresh"), 60)]);
        sandbox.transcript("$ svcadm enable -s job; svcadm restart -s job; xargs <trace\nstart stop start\n$ svcadm refresh -s job; tail -1 trace\nrefresh");
    }
);

both_ways!(a_refresh_waits_for_a_starting_service, |sandbox, _| {
    let start = script(&format!("{}; echo start >>@/trace", until("go")));
    sandbox.import([Service::transient("job", &start).method(
        "refresh",
        &script("echo refresh >>@/trace"),
        60,
    )]);
    sandbox.transcript(
        r#"
$ svcadm enable job; svcadm refresh -s -T 0.2 job
! svcadm: Timed out waiting for "svc:/site/job:default".
? 5
$ touch go; svcadm enable -s job; svcadm refresh -s job; head -2 trace
start
refresh"#,
    );
});

both_ways!(
    a_dependent_returns_once_its_dependency_is_cleared,
    |sandbox, _| {
        sandbox.import([
            Service::transient("db", "test -e @/fixed"),
            Service::sleeper("app").needs("require_all/error", &["db"]),
        ]);
        assert_eq!(sandbox.sh("svcadm enable -rs app").status, 4);
        sandbox.ok("touch fixed; svcadm clear db");
        sandbox.await_state("app", "online");
    }
);

both_ways!(
    shutdown_is_in_reverse_order_and_leaves_nothing,
    |sandbox, daemon| {
        let traced = |name: &str| {
            Service::transient(name, &script("sleep 600 &")).method(
                "stop",
                &script(&format!("echo {name} >>@/trace")),
                60,
            )
        };
        sandbox.import([
            traced("a"),
            traced("b").needs("optional_all/none", &["a"]),
            traced("c").needs("require_all/none", &["b"]),
        ]);
        sandbox.ok("svcadm enable -s a b c");
        assert_eq!(daemon.stop(), Some(0));
        assert_eq!(sandbox.read("trace"), "c\nb\na\n");
        assert_eq!(daemon.processes(), [0; 0]);
        assert!(!daemon.cgroup().is_some_and(|cgroup| cgroup.exists()));
    }
);

both_ways!(a_start_that_times_out_is_killed_whole, |sandbox, daemon| {
    let start = script("(setsid sleep 600 &); sleep 600");
    sandbox.import([Service::contract("slow", "")
        .method("start", &start, 1)
        .set("startd/timeout_retry", "boolean", "false")]);
    assert_eq!(sandbox.sh("svcadm enable -s slow").status, 3);
    assert!(
        sandbox
            .ok("svcs -x")
            .contains("Reason: Start method timed out.")
    );
    wait_for("the keeper to go", || {
        daemon.processes().is_empty().then_some(())
    });
});

both_ways!(deleting_a_running_service_stops_it, |sandbox, daemon| {
    sandbox.import([Service::sleeper("web")]);
    sandbox.ok("svcadm enable -s web; svccfg delete -f site/web");
    wait_for("its process to go", || {
        daemon.processes().is_empty().then_some(())
    });
    sandbox.import([Service::sleeper("web")]);
    sandbox.await_state("web", "disabled");
});

#[test]
fn independent_services_start_in_parallel() {
    let sandbox = Sandbox::new();
    let meet = |own: &str, other| {
        Service::transient(own, &script(&format!("touch @/{own}; {}", until(other))))
    };
    sandbox.import([meet("a", "b"), meet("b", "a")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s a b");
}

#[test]
fn ignore_error_lets_a_contract_outlive_a_killed_process() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::contract("web", &script(DAEMONIZE)).set(
        "startd/ignore_error",
        "astring",
        "core,signal",
    )]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    let old = sandbox.await_processes("web", "sleep sleep");
    sandbox.ok(&format!("kill -KILL {}", old[0]));
    assert_eq!(sandbox.await_processes("web", "sleep"), old[1..]);
    sandbox.ok(&format!("svcadm refresh -s web; kill -KILL {}", old[1]));
    sandbox.await_restart("web", &old);
    assert!(
        sandbox
            .log("web")
            .contains("Stopping because all processes in service exited.")
    );
}

#[test]
fn a_killed_keeper_does_not_leave_its_service_running_twice() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::contract("web", &script(DAEMONIZE))]);
    let daemon = Daemon::start(&sandbox, &["--no-cgroups"]);
    sandbox.ok("svcadm enable -s web");
    let old = sandbox.await_processes("web", "sleep sleep");
    let keeper = daemon
        .processes()
        .into_iter()
        .find(|pid| !old.contains(pid))
        .unwrap();
    sandbox.ok(&format!("kill -KILL {keeper}"));
    sandbox.await_restart("web", &old);
    wait_for("the old processes to go", || {
        (!old.iter().copied().any(is_alive)).then_some(())
    });
}

#[test]
fn the_standard_directories_are_imported_at_boot_and_on_request() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "root/lib/svc/manifest/site/a.xml",
        Service::sleeper("a").manifest(&sandbox),
    );
    sandbox.write(
        "root/lib/svc/manifest/site/bad.xml",
        "<service_bundle>\n<oops",
    );
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.write(
        "root/var/svc/manifest/b.xml",
        Service::sleeper("b").manifest(&sandbox),
    );
    sandbox.transcript(
        "
$ svcadm enable -s multi-user-server site/a; rm root/lib/svc/manifest/site/a.xml
$ svcadm restart -s manifest-import 2>said; grep -c 'bad.xml:2' said
1
$ svcs -Ho fmri 'site/*'
svc:/site/b:default
$ grep -c 'bad.xml:2' $(svcs -L manifest-import)
2
$ svcs -Ho state manifest-import; svcs -x | grep -c '^Status: .*bad.xml:2'
degraded
1",
    );
}

#[test]
fn manifest_import_is_degraded_for_as_long_as_a_file_is_refused() {
    let sandbox = Sandbox::new();
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.await_state("manifest-import", "online");
    let file = "root/lib/svc/manifest/site/a.xml";
    sandbox.write(file, "<oops");
    daemon.signal(Signal::HUP);
    sandbox.await_state("manifest-import", "degraded");
    sandbox.write(file, Service::sleeper("a").manifest(&sandbox));
    sandbox.ok(&format!("svccfg import {file}"));
    sandbox.await_state("manifest-import", "online");
    for (text, state) in [
        ("<oops".to_owned(), "degraded"),
        (Service::sleeper("a").manifest(&sandbox), "online"),
    ] {
        daemon.crash();
        sandbox.write(file, text);
        daemon.revive();
        sandbox.await_state("manifest-import", state);
    }
}

#[test]
fn an_instance_with_no_start_method_is_not_online() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::bare("web").method("strat", "sleep 600", 60)]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s web 2>/dev/null; svcs -x web | grep Reason
Reason: Start method could not be run: there is no property start/exec.",
    );
}

#[test]
fn a_conflict_keeps_an_instance_from_starting() {
    let sandbox = Sandbox::new();
    for port in ["1", "2"] {
        let manifest = Service::sleeper("web")
            .set("config/port", "count", port)
            .manifest(&sandbox);
        sandbox.write(format!("root/lib/svc/manifest/site/{port}.xml"), manifest);
    }
    let _daemon = Daemon::start(&sandbox, &[]);
    assert_eq!(sandbox.sh("svcadm enable -s web").status, 3);
    let explanation = sandbox.ok("svcs -x");
    assert!(
        explanation.contains("site/1.xml") && explanation.contains("site/2.xml"),
        "{explanation}"
    );
    sandbox.ok("rm root/lib/svc/manifest/site/2.xml; svcadm restart -s manifest-import; svcadm clear -s web");
}

#[test]
fn a_root_too_deep_for_a_socket_address_works() {
    let mut sandbox = Sandbox::new();
    let root = sandbox.path().join("d".repeat(200)).join("root");
    sandbox.set_variable("SUNDOG_ROOT", root.to_str().unwrap());
    sandbox.import([Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
}

both_ways!(
    the_killing_of_a_lone_daemon_is_an_error_and_not_an_exit,
    |sandbox, _| {
        sandbox.import([Service::contract("web", &script("sleep 600 &")).set(
            "startd/critical_failure_count",
            "count",
            "100",
        )]);
        sandbox.ok("svcadm enable -s web");
        for _ in 0..10 {
            let old = sandbox.await_processes("web", "sleep");
            sandbox.ok(&format!("kill -KILL {}", old[0]));
            sandbox.await_restart("web", &old);
        }
        assert_eq!(
            sandbox
                .log("web")
                .matches("Stopping because process received fatal signal")
                .count(),
            10
        );
    }
);

#[test]
fn a_keepers_report_arrives_whole_whatever_bytes_it_holds() {
    let sandbox = Sandbox::new();
    // Status 10 is a newline, and the last of these reports has to be read as the method's.
    let start = script("for i in $(seq 300); do ( (exit 10) & ); done");
    sandbox.import([Service::transient("job", &start)]);
    let _daemon = Daemon::start(&sandbox, &["--no-cgroups"]);
    sandbox.ok("svcadm enable -s job");
    assert_eq!(
        sandbox.log("job").matches("Executing start method").count(),
        1
    );
}
