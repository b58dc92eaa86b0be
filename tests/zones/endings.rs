//! How a zone comes to be down, and what its service instance makes of that.

use sundog_linux::{ProcessInfo, Signal};
use sundog_testkit::{Restarter, wait_for};

use crate::host::{Host, host};

const ID_AND_STATE: &str = "zoneadm -z a list -p | cut -d: -f1,3";
const INSTANCE: &str = "svcs -Ho state zone:a";
const LOFS: &str = "add fs; set dir=/m; set special=$PWD/data; set type=lofs; end";

fn kill_init(host: &Host) {
    let record = host.ok("cat root/system/volatile/zones/a/state.json");
    let record: serde_json::Value = serde_json::from_str(&record).unwrap();
    let pid = record["init"]["pid"].as_i64().unwrap() as i32;
    ProcessInfo::of(pid).unwrap().process.signal(Signal::KILL);
}

/// A restarter that has booted the zone `a`.
fn supervise<'a>(host: &'a Host, settings: &str) -> Restarter<'a> {
    host.install("a", &format!("set autoboot=true; {settings}"));
    let restarter = Restarter::start(host);
    host.until(INSTANCE, "online");
    restarter
}

#[test]
fn a_reboot_that_cannot_succeed_is_refused_or_else_reported() {
    let host = host!();
    host.ok("mkdir data");
    let _restarter = supervise(&host, LOFS);
    host.transcript(
        "
$ rmdir data; zoneadm -z a reboot; zoneadm -z a shutdown -r; zoneadm -z a list -p | cut -d: -f1,3
1:running
! zoneadm: zone 'a': fs /m is refused: [DIR]/data: No such file or directory (os error 2)
! It would not boot again, so it is left running.
! zoneadm: zone 'a': fs /m is refused: [..]
! It would not boot again, so it is left running.
",
    );
    host.sh("zlogin a reboot");
    host.until(INSTANCE, "maintenance");
    host.transcript(
        "
$ svcs -x | grep '^svc\\|^Status'
svc:/system/zones/zone:a (zone)
Status: [..]cannot mount fs /m: [..]No such file or directory[..]
$ grep -o 'Failed: it did not boot again' root/var/log/zones/a.messages
Failed: it did not boot again
$ mkdir data; zoneadm -z a boot
",
    );
    host.until(INSTANCE, "online");
}

#[test]
fn a_crash_is_a_fault_of_the_zones_instance() {
    let host = host!();
    let _restarter = supervise(&host, "");
    host.ok("svccfg -s zones/zone setprop startd/critical_failure_count = count: 3; svcadm refresh -s zone:a");
    // The check then wakes while the crash is being recorded.
    let check = "grep -las '^zoneadm.-z.a.syscheck' /proc/[0-9]*/cmdline | sed s/cmdline/environ/ | xargs -r grep -lsF $SUNDOG_ROOT | wc -l";
    host.until(check, "1");
    kill_init(&host);
    host.until(ID_AND_STATE, "2:running");
    host.until(INSTANCE, "online");
    host.transcript(
        "
$ svcs -x zone:a | grep ^Faults; grep Failed root/var/log/zones/a.messages
Faults: Restarted [..]
[ [..] Failed: init was killed by signal KILL. ]
",
    );
    kill_init(&host);
    host.until(INSTANCE, "maintenance");
    host.transcript(
        "
$ svcs -x | grep '^Reason\\|Check'
Reason: Restarting too quickly.
 Check: zoneadm: zone 'a': init was killed by signal KILL
",
    );
}

#[test]
fn a_crash_that_no_zoneadmd_saw_is_a_fault_too() {
    let host = host!();
    let _restarter = supervise(&host, "");
    kill_daemon(&host);
    kill_init(&host);
    host.until(ID_AND_STATE, "2:running");
}

fn kill_daemon(host: &Host) {
    host.daemons().iter().for_each(|it| it.signal(Signal::KILL));
    wait_for("zoneadmd to die", || {
        host.daemons().is_empty().then_some(())
    });
}

#[test]
fn halt_clears_a_zone_that_is_down_without_complaint() {
    let host = host!();
    host.boot("a", "");
    kill_daemon(&host);
    kill_init(&host);
    host.until(ID_AND_STATE, "1:down");
    host.transcript("\n$ zoneadm -z a halt; zoneadm list\nglobal\n");
}

#[test]
fn a_sparse_zone_has_its_own_commands_to_reboot_and_halt() {
    let host = host!();
    let _restarter = supervise(&host, "");
    host.transcript(
        "
$ zlogin a \"svcbundle -i -s service-name=site/s -s start-method=true -s 'stop-method=echo stop >>/var/trace'\"
$ zlogin a -- init 3; zlogin a shutdown -r +5; zlogin a shutdown -y -i6; zlogin -l daemon a reboot
! usage: init 0|5|6
! usage: shutdown [..]
! usage: shutdown [..]
! reboot: only root may reboot the zone
? 1
",
    );
    let run = |command: &str| {
        host.until("svcs -z a -Ho state site/s", "online");
        host.sh(&format!("zlogin a {command}"));
    };
    for (id, command) in (2..).zip(["reboot", "init 6", "shutdown -y -g0 -i6"]) {
        run(command);
        host.until(ID_AND_STATE, &format!("{id}:running"));
    }
    for command in ["halt", "poweroff", "shutdown -h now"] {
        host.ok("svcadm enable -s zone:a");
        run(command);
        host.until(INSTANCE, "disabled");
    }
    host.transcript(
        "
$ grep -c stop root/system/zones/a/root/var/trace; svcs -x zone:a | grep ^Reason; grep Failed root/var/log/zones/a.messages
6
Reason: [..]: the zone halted itself
? 1
",
    );
}

#[test]
fn a_cap_that_stops_a_boot_is_named() {
    let host = host!();
    host.install("a", "");
    host.transcript(
        "
$ zonecfg -z a 'add capped-memory; set physical=512; end'; zoneadm -z a verify; zoneadm -z a boot
! configuration: refused: capped-memory of 512 bytes is too little to boot in; give at least 2M, with a unit as in 512M
! zoneadm: zone a failed to verify
! zoneadm: zone 'a': capped-memory of 512 bytes is too little [..]
? 1
",
    );
    if !host.has_controllers() {
        return;
    }
    host.write("root/system/zones/a/root/hog", "exec tail /dev/zero");
    host.ok("zonecfg -z a 'select capped-memory; set physical=16m; set swap=50m; end'; zoneadm -z a boot -- -i /bin/sh /hog");
    host.until(
        "grep -o 'Failed.*M' root/var/log/zones/a.messages",
        "Failed: init was killed by signal KILL; it ran out of memory under its capped-memory of 16M",
    );
    // The restarter imports this before it answers, which takes many times the cap and the swap.
    let many = String::from_iter(
        (0..50_000).map(|n| format!("<instance name='i{n}' enabled='false'/>\n")),
    );
    host.write(
        "root/system/zones/a/root/lib/svc/manifest/many.xml",
        format!("<service_bundle type='manifest' name='many'><service name='site/many' type='service' version='1'>{many}</service></service_bundle>"),
    );
    host.ok("zonecfg -z a 'select capped-memory; set physical=2m; end'");
    let boot = host.sh("zoneadm -z a boot");
    assert_eq!(boot.status, 1, "{boot:?}");
    let cause = "it ran out of memory under its capped-memory of 2M";
    assert!(boot.stderr.contains(cause), "{boot:?}");
}
