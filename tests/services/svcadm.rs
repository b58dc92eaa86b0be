//! svcadm's subcommands, messages and exit statuses.

use crate::fixture::*;

#[test]
fn with_no_daemon_wishes_are_recorded_and_the_rest_says_how_to_start_one() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    sandbox.transcript(
        r#"
$ svcadm enable web; svcadm refresh web; svcs -Ho state web
uninitialized
$ for order in 'disable -s' restart clear 'mark maintenance'; do svcadm $order web; echo $?; done 2>&1 | sort | uniq -c
      4 1
      4 svcadm: svc-startd is not running; start it with "svc-startd --daemon".
$ svcs -x web | grep Reason
Reason: Restarter svc:/system/svc/restarter:default is not running."#,
    );
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.await_state("web", "online");
}

#[test]
fn operands_and_usage() {
    let sandbox = Sandbox::new();
    sandbox.import(["a", "b"].map(Service::sleeper));
    sandbox.transcript(
        r#"
$ svcadm -v enable nothing identity a 'site/*'
svc:/site/a:default enabled.
svc:/site/b:default enabled.
! svcadm: Pattern 'nothing' doesn't match any instances
! svcadm: Pattern 'identity' matches multiple instances:
! 	svc:/system/identity:domain
! 	svc:/system/identity:node
? 1
$ for words in '' enable 'frob a' 'enable -T 3 a' 'enable -s -T x a' 'mark odd a' '-S odd clear' 'milestone odd' '-S online goals a' goals; do
>   svcadm $words 2>/dev/null; echo $?; done | uniq
2
$ svcadm milestone network 2>&1 | head -1
svcadm: "network" is not a valid major milestone."#,
    );
}

#[test]
fn temporary_and_persistent_settings_are_distinct() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ svcadm -v enable -rst web; svcprop -p general/enabled -p general_ovr/enabled web; svcs -l web | grep ^enabled
svc:/site/web:default temporarily enabled.
false
true
enabled      true (temporary)
$ svcadm enable -s "-T 30" web; svcadm enable -t web; svcs -l web | grep ^enabled
enabled      true
$ svcadm disable -st -c 'true story' web; svcs -l web | grep -E '^(enabled|comment)'; svcs -x web | grep Reason
enabled      false (temporary)
comment      true story
Reason: Temporarily disabled by an administrator: true story
$ svcs -Ho fmri | grep -c site/web; svcadm disable web; svcs -Ho fmri | grep -c site/web
1
0
? 1"#,
    );
}

#[test]
fn waiting_gives_each_kind_of_failure_its_status() {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::transient("broken", "false"),
        Service::sleeper("needy").needs("require_all/none", &["nothing"]),
        Service::transient("slow", &script(&until("go"))),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ svcadm enable -s needy
! svcadm: Instance "svc:/site/needy:default" has unsatisfied dependencies.
? 4
$ svcadm enable -s needy broken 2>/dev/null
? 3
$ svcadm enable -s -T 0.1 slow
! svcadm: Timed out waiting for "svc:/site/slow:default".
? 5
$ svcadm disable -s broken; svcadm restart broken && svcadm restart -s broken
! svcadm: Instance "svc:/site/broken:default" is disabled.
? 3"#,
    );
}

#[test]
fn enable_r_follows_what_is_required_and_leaves_choices() {
    let sandbox = Sandbox::new();
    let top = Service::sleeper("top")
        .needs("require_all/none", &["middle"])
        .needs("optional_all/none", &["x"])
        .needs("require_any/none", &["x", "y"]);
    sandbox.import([
        top,
        Service::sleeper("middle").needs("require_any/none", &["bottom"]),
        Service::sleeper("loop").needs("require_all/none", &["loop"]),
    ]);
    sandbox.import(["bottom", "x", "y"].map(Service::sleeper));
    sandbox.transcript(
        "
$ svcadm -v enable -r top
svc:/site/bottom:default enabled.
svc:/site/middle:default enabled.
svc:/site/top:default enabled.
! svcadm: svc:/site/top:default requires one of:
!   svc:/site/x
!   svc:/site/y
$ svcadm enable -r loop
! svcadm: svc:/site/loop:default: Dependency cycle detected.
? 1",
    );
}

#[test]
fn mark_clear_and_selection_by_state() {
    let sandbox = Sandbox::new();
    sandbox.import(["a", "b", "c"].map(|name| {
        Service::sleeper(name).method(
            "stop",
            &script("echo $SMF_FMRI >>@/trace; kill %{restarter/start_pid}"),
            60,
        )
    }));
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ svcadm enable -s a b c; svcadm clear a
! svcadm: Instance "svc:/site/a:default" is not in a maintenance or degraded state.
? 1
$ svcadm -v mark -s maintenance a; svcadm -v mark -sIt maintenance b; svcadm -v mark -t degraded c; cat trace
Action maint_on set for svc:/site/a:default.
Action maint_on_immtemp set for svc:/site/b:default.
Action degraded set for svc:/site/c:default.
svc:/site/a:default
$ svcadm mark degraded a
! svcadm: Instance "svc:/site/a:default" is not online.
? 1
$ svcadm -v -S MNT clear; svcs -Ho state a b | grep -c '^maintenance$'; svcadm -v -S degraded clear -s 'site/*'
Action maint_off set for svc:/site/a:default.
Action maint_off set for svc:/site/b:default.
0
Action restore set for svc:/site/c:default."#,
    );
}

#[test]
fn restart_d_aborts_the_processes_first() {
    let sandbox = Sandbox::new();
    let start = script(
        "ulimit -c 0; trap \"echo aborted >>@/trace; exit\" ABRT; trap \"\" TERM; sleep 600 & wait",
    );
    sandbox.import([Service::child("web", &start)]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    sandbox.await_processes("web", "sh sleep");
    assert_eq!(sandbox.ok("svcadm restart -sd web; cat trace"), "aborted\n");
}

#[test]
fn a_milestone_disables_all_else_until_it_is_lifted() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s web multi-user-server; svcadm milestone -s single-user; svcs -Ho state,fmri web single-user multi-user
disabled       svc:/milestone/multi-user:default
online         svc:/milestone/single-user:default
disabled       svc:/site/web:default
$ svcadm milestone -s all; svcs -Ho state web
online
$ svcadm milestone -sd none; svcs -Ho state,fmri | grep online
online         svc:/system/svc/restarter:default",
    );
    daemon.reboot();
    assert_eq!(sandbox.ok("svcs -Ho state | grep -c online"), "1\n");
    daemon.stop();
    let _daemon = Daemon::start(&sandbox, &["--milestone", "all"]);
    sandbox.await_state("web", "online");
}

#[test]
fn delegating_stops_an_instance_and_the_master_takes_it_back() {
    let sandbox = Sandbox::new();
    sandbox.import(["web", "inetd"].map(Service::sleeper));
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ svcadm enable -s web; svcadm delegate -s inetd web
! svcadm: Restarter for instance "svc:/site/web:default" is unavailable.
? 4
$ svcs -Hpo state,fmri -R svc:/site/inetd:default; svcs -x web | grep Reason
uninitialized  svc:/site/web:default
Reason: Restarter svc:/site/inetd:default is not running.
$ svccfg delete site/inetd; svcs -x | grep -E '^(svc|Reason)'
svc:/site/web:default (the web service)
Reason: Restarter "svc:/site/inetd:default" does not exist.
$ svcadm delegate -s master web; svcs -Ho state web
online"#,
    );
}

#[test]
fn goals_are_replaced_and_restored() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s goals; svcadm goals -s web 2>/dev/null; svcs -Hd -o fmri goals; svcs -Ho state goals
svc:/site/web:default
maintenance
$ svcs -x | grep -E '^(svc|Impact)'
svc:/site/web:default (the web service)
Impact: 1 dependent service is not running.  (Use -v for list.)
$ svcadm enable -s web goals; svcadm goals -sc; svcs -Hd -o fmri goals; svccfg -s goals:default listcust | grep -c goals/
svc:/milestone/multi-user-server:default
0
? 1
$ svcadm goals -g web goals
! svcadm: svc:/site/web:default is not a goal service: general/goal-service is not true.
? 1",
    );
}

#[test]
fn a_program_enables_and_waits_in_one_call_and_can_go_on_after_a_timeout() {
    use smf_client::{AdminAction, AdminRequest, Client, WaitFailure};

    let sandbox = Sandbox::new();
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.import([
        Service::transient("slow", &script(&until("go"))),
        Service::transient("broken", "exit 96"),
    ]);
    let mut client = Client::connect(&sundog_root::Root::new(sandbox.root()).unwrap());
    let mut enable = |name: &str, timeout| {
        let action = AdminAction::Enable {
            recursive: false,
            temporary: false,
        };
        let request = AdminRequest::new(action, vec![name.into()]);
        client.administer_and_wait(request, timeout).unwrap()
    };
    let late = enable("slow", Some(std::time::Duration::ZERO));
    assert_eq!(late.timed_out, ["site/slow:default".parse().unwrap()]);
    sandbox.write("go", "");
    sandbox.await_state("slow", "online");

    // The answer that came too late is not taken for this one.
    let broken = enable("broken", None);
    assert_eq!(
        broken.failed,
        [(
            "site/broken:default".parse().unwrap(),
            WaitFailure::Maintenance
        )]
    );
    assert!(!late.is_success() && !broken.is_success());
    assert!(enable("slow", None).is_success());
}
