//! The daemon dies or is upgraded, and its successor carries on.

use crate::fixture::*;

const FORKS: &str = "(setsid sleep 600 &) ; sleep 600 &";

both_ways!(
    running_services_keep_their_processes_and_settings,
    |sandbox, daemon| {
        let broken = Service::transient("broken", &script("echo tried >>@/trace; exit 96"));
        sandbox.import([
            Service::contract("web", &script(FORKS)),
            Service::sleeper("app"),
            Service::transient("job", &script("echo ran >>@/trace")),
            broken,
        ]);
        sandbox.ok("svcadm enable -s web job; svcadm enable -st app; svcadm enable -s broken 2>/dev/null; svcadm mark degraded app");
        let pids = sandbox.await_processes("web", "sleep sleep");
        let look = || sandbox.ok("svcs -lp 'site/*'; svcs -x; cat trace");
        let before = look();
        for _ in 0..2 {
            daemon.crash();
            daemon.revive();
            assert_eq!(look(), before);
        }
        sandbox.ok("svcadm disable -s web app");
        assert!(!pids.into_iter().any(is_alive));
    }
);

both_ways!(
    deaths_in_the_gap_and_after_it_are_noticed,
    |sandbox, daemon| {
        sandbox.import([
            Service::contract("web", &script(FORKS)),
            Service::sleeper("app"),
        ]);
        sandbox.ok("svcadm enable -s web app");
        for during_the_gap in [true, false] {
            let (web, app) = (
                sandbox.await_processes("web", "sleep sleep"),
                sandbox.pids("app"),
            );
            daemon.crash();
            if !during_the_gap {
                daemon.revive();
            }
            sandbox.ok(&format!("kill -KILL {} {}", web[0], app[0]));
            if during_the_gap {
                daemon.revive();
            }
            sandbox.await_restart("web", &web);
            sandbox.await_restart("app", &app);
            assert!(!is_alive(web[1]));
        }
    }
);

both_ways!(
    a_start_that_is_under_way_is_not_run_again,
    |sandbox, daemon| {
        sandbox.import([Service::contract(
            "web",
            &script(&format!(
                "echo start >>@/trace; {}; sleep 600 &",
                until("go")
            )),
        )]);
        sandbox.ok("svcadm enable web");
        sandbox.await_state("web", "offline*");
        daemon.crash();
        daemon.revive();
        sandbox.ok("touch go; svcadm enable -s web");
        assert_eq!(sandbox.read("trace"), "start\n");
    }
);

both_ways!(
    what_was_asked_in_the_gap_is_done_afterwards,
    |sandbox, daemon| {
        sandbox.import(["off", "gone", "on"].map(Service::sleeper));
        sandbox.ok("svcadm enable -s off gone");
        let old = [sandbox.pids("off"), sandbox.pids("gone")].concat();
        daemon.crash();
        sandbox.ok("svcadm disable off; svccfg delete -f site/gone; svcadm enable -t on");
        daemon.revive();
        sandbox.await_state("on", "online");
        wait_for("the others to stop", || {
            (!old.iter().copied().any(is_alive)).then_some(())
        });
    }
);

both_ways!(
    processes_that_no_record_accounts_for_are_replaced,
    |sandbox, daemon| {
        sandbox.import([Service::sleeper("web")]);
        sandbox.ok("cp root/system/volatile/repository.runtime earlier; svcadm enable -s web");
        let old = sandbox.pids("web");
        daemon.crash();
        // As if it had died between starting the process and recording that.
        sandbox.ok("cp earlier root/system/volatile/repository.runtime");
        daemon.revive();
        sandbox.await_restart("web", &old);
        assert!(!is_alive(old[0]));
    }
);

both_ways!(
    an_upgrade_keeps_the_daemons_id_and_its_services,
    |sandbox, daemon| {
        sandbox.import([Service::sleeper("web")]);
        sandbox.ok("svcadm enable -s web; touch -d 2001-01-01 root/system/volatile/svc-startd.pid");
        let old = sandbox.pids("web");
        daemon.signal(Signal::USR2);
        wait_for("the new image", || {
            sandbox.sh("find root/system/volatile/svc-startd.pid -mtime -1 | grep -q . && svcadm enable -s web").status.eq(&0).then_some(())
        });
        assert_eq!(
            (
                sandbox.read("root/system/volatile/svc-startd.pid"),
                sandbox.pids("web")
            ),
            (format!("{}\n", daemon.pid()), old.clone())
        );
        sandbox.ok(&format!("kill -KILL {}", old[0]));
        sandbox.await_restart("web", &old);
    }
);

#[test]
fn no_command_notices_an_upgrade() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    let round = format!(
        "kill -USR2 {}; svcadm restart -s web && svcs -Ho state web",
        daemon.pid()
    );
    for _ in 0..30 {
        sandbox.transcript(&format!("$ {round}\nonline"));
    }
}

#[test]
fn a_damaged_binary_is_not_upgraded_to() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    sandbox.ok("cp $(command -v svc-startd) .");
    let program = sandbox.path().join("svc-startd").display().to_string();
    let arguments = [program.as_str()];
    let mut daemon = Daemon::under(&sandbox, "env", &arguments);
    for (damage, why) in [
        (
            "head -c 100000 $(command -v svc-startd)",
            "a trial run ended with signal",
        ),
        ("echo '#!/bin/true'", "it is not svc-startd"),
    ] {
        sandbox.ok(&format!("{damage} >new; chmod +x new; mv new svc-startd"));
        daemon.signal(Signal::USR2);
        wait_for("the refusal", || {
            sandbox
                .read("root/var/svc/log/svc.startd.log")
                .contains(why)
                .then_some(())
        });
        sandbox.ok("svcadm enable -s web; svcadm disable -s web");
    }
}

#[test]
fn an_upgrade_lets_a_waiting_command_finish() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, &[]);
    let start = format!(
        "kill -USR2 {}; touch @/begun; {}",
        daemon.pid(),
        until("go")
    );
    sandbox.import([Service::transient("job", &script(&start))]);
    sandbox.ok("svcadm enable -s job & until [ -e begun ]; do sleep 0.02; done; svcs job; touch go; wait $!");
}

#[test]
fn a_stranger_with_a_recycled_id_is_never_signalled() {
    if !is_root() {
        return;
    }
    // In a pid namespace of its own, the next id can be chosen.
    let story = r#"
        svc-startd --daemon $1; svcadm enable -s web
        old=$(svcprop -p restarter/start_pid web)
        kill -KILL $(cat root/system/volatile/svc-startd.pid) $old
        while [ -e /proc/$old ]; do sleep 0.01; done
        echo $((old - 1)) >/proc/sys/kernel/ns_last_pid
        sleep 600 &
        [ $! = $old ] || echo "no id was recycled"
        svc-startd --daemon $1; svcadm restart -s web; svcadm disable -s web
        daemon=$(cat root/system/volatile/svc-startd.pid); kill $daemon
        while [ -e /proc/$daemon ]; do sleep 0.01; done
        grep State /proc/$old/status"#;
    for option in ["", "--no-cgroups"] {
        let sandbox = Sandbox::new();
        if sandbox
            .sh("unshare -pf --mount-proc test -w /proc/sys/kernel/ns_last_pid")
            .status
            != 0
        {
            return sundog_testkit::skip("process ids cannot be chosen here");
        }
        sandbox.import([Service::sleeper("web")]);
        sandbox.write("story", story);
        assert_eq!(
            sandbox.ok(&format!(
                "unshare -pf --kill-child --mount-proc sh story {option}"
            )),
            "State:\tS (sleeping)\n"
        );
    }
}

#[test]
fn only_one_daemon_runs_on_a_root() {
    let sandbox = Sandbox::new();
    let daemon = Daemon::start(&sandbox, &[]);
    let refusal = format!(
        "! svc-startd: already running on [ROOT] (pid {})\n? 1",
        daemon.pid()
    );
    sandbox.transcript(&format!("$ svc-startd\n{refusal}\n$ svc-startd --daemon\n{refusal}\n$ svcadm restart -s manifest-import"));
}

#[test]
fn a_clean_stop_is_a_reboot() {
    let sandbox = Sandbox::new();
    sandbox.import(["brief", "paused", "marked", "marked-briefly"].map(Service::sleeper));
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable paused marked marked-briefly; svcadm enable -t brief; svcadm disable -t paused");
    sandbox.ok("svcadm mark -s maintenance marked; svcadm mark -st maintenance marked-briefly");
    daemon.reboot();
    for (name, state) in [
        ("brief", "disabled"),
        ("paused", "online"),
        ("marked", "maintenance"),
        ("marked-briefly", "online"),
    ] {
        sandbox.await_state(name, state);
    }
    sandbox.ok("svcadm clear -s marked");
    daemon.reboot();
    sandbox.await_state("marked", "online");
}
