//! Periodic and scheduled methods really run. When they do is tested with the timetable.

use crate::fixture::*;

fn timed(name: &str, element: &str, attributes: &str) -> Service {
    let exec = "sh -c 'echo run >>@/trace; test ! -e @/broken'";
    Service::bare(name).element(
        "start",
        format!(r#"<{element} {attributes} exec="{exec}" timeout_seconds="0"/>"#),
    )
}

#[test]
fn a_periodic_method_runs_again_and_again_until_it_keeps_failing() {
    let sandbox = Sandbox::new();
    sandbox.import([timed("tick", "periodic_method", r#"period="0.1""#)]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s tick");
    wait_for("three runs", || {
        (sandbox.read("trace").len() >= 12).then_some(())
    });
    sandbox.transcript(
        "$ svcs -Ho state,lrun,nrun,fmri -R svc:/system/svc/periodic-restarter:default\nonline         [..]:[..]:[..] [..]:[..]:[..] svc:/site/tick:default",
    );
    daemon.crash();
    daemon.revive();
    sandbox.ok("touch broken");
    sandbox.await_state("tick", "maintenance");
    assert_eq!(sandbox.ok("svcs -Ho nrun tick"), "-\n");
}

#[test]
fn a_periodic_method_is_told_its_name_and_its_restarter() {
    let sandbox = Sandbox::new();
    let exec = "echo $SMF_METHOD $SMF_RESTARTER >@/told";
    sandbox.import([Service::bare("tick").element(
        "start",
        format!(r#"<periodic_method period="3600" exec="{exec}" timeout_seconds="0"/>"#),
    )]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s tick");
    let told = wait_for("the first run", || {
        Some(sandbox.read("told")).filter(|told| told.ends_with('\n'))
    });
    assert_eq!(told, "start svc:/system/svc/periodic-restarter:default\n");
}

#[test]
fn a_persistent_timetable_outlasts_a_reboot_and_recovers_a_missed_run() {
    let sandbox = Sandbox::new();
    sandbox.import([timed(
        "daily",
        "periodic_method",
        r#"period="86400" delay="7200" persistent="true" recover="true""#,
    )]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    let next_run = || {
        sandbox
            .ok("svcadm enable -s daily; svcprop -p periodic_restarter/next_run daily")
            .trim()
            .parse::<f64>()
            .unwrap()
    };
    let first = next_run();
    daemon.reboot();
    assert!((next_run() - first).abs() < 0.5 && sandbox.read("trace").is_empty());

    daemon.stop();
    sandbox.write(
        "root/var/svc/periodic/site+daily:default",
        "sundog-periodic-1 2020-01-01T00:00:00Z\n",
    );
    daemon.revive();
    wait_for("the missed run", || {
        (sandbox.read("trace") == "run\n").then_some(())
    });
}

#[test]
fn a_schedule_is_published_and_follows_a_refresh() {
    let sandbox = Sandbox::new();
    sandbox.import([timed(
        "report",
        "scheduled_method",
        r#"interval="week" day="Sunday" hour="3" minute="15" timezone="UTC""#,
    )]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s report; svcs -l report | grep next_run
next_run     Sun [..] 03:15:00 [..]
$ svccfg -s report setprop scheduled/day = Friday; svcadm refresh -s report; svcs -l report | grep next_run
next_run     Fri [..] 03:15:00 [..]",
    );
}

#[test]
fn a_list_is_taken_from_svcbundle_a_manifest_and_setprop() {
    let sandbox = Sandbox::new();
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ job() { svcbundle -s service-name=site/job -s start-method=true -s interval=week -s day=Mon-Fri -s minute=0 \"$@\"; }; job -i -s hour=3,15 && job -s hour=3,24 2>&1 | head -1
svcbundle: hour: illegal value \"3,24\" (expected values in its range, as A,B or A-B or A-B/STEP or */STEP)
$ svcs -l job | grep -cE '^next_run +(Mon|Tue|Wed|Thu|Fri) .* (03|15):00:00'
1
$ svccfg -s job setprop scheduled/minute = 7-8; svcadm refresh -s job; svcs -l job | grep -c '^next_run.*:0[78]:00'
1
$ svccfg export job | grep scheduled_method
[..]<scheduled_method interval='week' day='Mon-Fri' hour='3,15' minute='7-8' [..]",
    );
}

/// A time zone file of version 1, for a zone that is always so many hours east.
fn zone_file(hours: i32) -> Vec<u8> {
    let counts = [0, 0, 0, 0, 1, 4, hours * 3600].map(i32::to_be_bytes);
    [&b"TZif"[..], &[0; 16], counts.as_flattened(), b"\0\0ZZZ\0"].concat()
}

#[test]
fn a_schedule_follows_the_time_zone_by_itself() {
    let mut sandbox = Sandbox::new();
    let zone = sandbox.write("localtime", zone_file(0));
    sandbox.set_variable("TZ", &format!(":{}", zone.display()));
    let attributes = r#"interval="day" hour="12" minute="0""#;
    sandbox.import([timed("noon", "scheduled_method", attributes)]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s noon");
    let hour = || sandbox.ok("date -ud @$(svcprop -p periodic_restarter/next_run noon) +%H");
    assert_eq!(hour(), "12\n");
    std::fs::rename(sandbox.write("new", zone_file(9)), zone).unwrap();
    wait_for("a new plan", || (hour() == "03\n").then_some(()));
}

#[test]
fn a_time_zone_that_is_not_understood_is_named() {
    let mut sandbox = Sandbox::new();
    sandbox.set_variable("TZ", "Europe/Atlantis");
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcs restarter:default >/dev/null
! svcs: TZ=\"Europe/Atlantis\" is unknown[..]; times are in UTC
$ for zone in Etc/UTC CET-1 ''; do TZDIR=$PWD TZ=$zone svcs restarter:default >/dev/null; done
$ grep -c Atlantis root/var/svc/log/svc.startd.log
1",
    );
}
