//! The states, and the ways between them.

use sundog_testkit::Sandbox;

use crate::host::host;

#[test]
fn a_zone_goes_from_configured_to_running_and_back() {
    host!().transcript(
        "
$ zonecfg -z web create; zoneadm -z web boot
! zoneadm: zone 'web': must be installed before boot.
? 1
$ zoneadm -z web install ''; zoneadm -z web install
! zoneadm: zone 'web': is already installed.
? 1
$ zoneadm -z web halt; zoneadm -z web shutdown; zoneadm -z web reboot
! zoneadm: zone 'web': zone is already halted
! zoneadm: zone 'web': zone is already halted
! zoneadm: zone 'web': not running
? 1
$ zoneadm -z web ready; zoneadm -z web ready; zoneadm list -p; zlogin web true
0:global:running:/::solaris:shared:-:none:
1:web:ready:/system/zones/web:[..]-[..]:solaris:excl:-::
! zoneadm: zone 'web': zone is already ready
! zlogin: login allowed only to running zones (web is 'ready').
? 1
$ zoneadm -z web boot && zlogin web svcadm refresh -s system/svc/global && zoneadm -z web boot
! zoneadm: zone 'web': zone is already booted
$ zlogin web 'zonename; zonename -t; uname -n; zoneadm list -p'
web
exclusive
web
1:web:running:/::solaris:excl:-::
$ zoneadm -z web uninstall -F; zonecfg -z web delete -F
! zoneadm: zone 'web': uninstall operation is invalid for running zones.
! Zone web is running; delete not allowed. Halt it first.
? 1
$ zlogin web touch /tmp/gone /var/kept; zoneadm -z web reboot; zoneadm list -v | tail -1; zlogin web 'ls /tmp/gone /var/kept 2>/dev/null'
   2 web              running     /system/zones/web            solaris    excl[..]
/var/kept
? 2
$ zoneadm -z web shutdown -r; zoneadm -z web list -p | cut -d: -f1-3; zoneadm -z web shutdown; zoneadm list -is
3:web:running
NAME             STATUS           AUXILIARY STATE
global           running
web              installed
$ zoneadm -z web mount; zoneadm list -s | tail -1; zlogin web 'ls /sys/class/net; svcs -Ho state multi-user:default'
web              mounted
lo
disabled
$ zoneadm -z web boot; zoneadm -z web unmount; zoneadm -z web unmount
! zoneadm: zone 'web': operation is invalid for mounted zones.
! zoneadm: zone 'web': must be mounted before unmount.
? 1
$ zoneadm -z web uninstall
! zoneadm: Input not from terminal and -F not specified: uninstall not done.
? 1
$ zoneadm -z web mark incomplete; zoneadm -z web boot; zoneadm -z web uninstall -F; ls root/system/zones; zoneadm -z web uninstall -F
! zoneadm: zone 'web': zone is incomplete; uninstall required.
! zoneadm: zone 'web': is already in state 'configured'.
? 1
",
    );
}

#[test]
fn shutdown_runs_the_stop_methods_and_halt_does_not() {
    let host = host!();
    host.boot("web", "");
    host.transcript(
        "
$ zlogin web \"svcbundle -i -s service-name=site/a -s 'start-method=echo \\$SMF_ZONENAME >>/var/trace' -s 'stop-method=echo stop >>/var/trace'\"
$ zoneadm -z web halt; zoneadm -z web boot --wait; svcadm -z web enable -s a; zoneadm -z web shutdown; cat root/system/zones/web/root/var/trace
web
web
stop
",
    );
}

#[test]
fn boot_arguments_choose_the_milestone_or_the_init() {
    let host = host!();
    host.install("web", "set bootargs=-s");
    host.transcript(
        "
$ zoneadm -z web boot --wait; svcs -z web -Ho state single-user multi-user:default | sort
disabled
online
$ zoneadm -z web reboot -- -k; zoneadm list
global
web
! zoneadm: zone 'web': unknown boot argument '-k'; there are -s, -v, -i INIT and -m OPTIONS
$ zoneadm -z web reboot --wait -- -m milestone=all; svcs -z web -Ho state multi-user:default
online
$ zoneadm -z web reboot -- -i /bin/sleep 600; zlogin web 'grep SigIgn /proc/1/status; cat /proc/1/comm'
SigIgn:\t0000000000000000
sleep
$ zoneadm -z web reboot -- -i /nothing; zoneadm list
global
! zoneadm: zone 'web': it has no /nothing; name its init with the boot argument -i
$ echo damaged >root/system/zones/web/root/etc/svc/repository.db; zoneadm -z web boot; zoneadm list
global
! zoneadm: zone 'web': its restarter did not start: [..]
",
    );
}

#[test]
fn a_zone_halts_and_reboots_from_inside() {
    let host = host!();
    if !host.has("busybox") {
        return;
    }
    host.boot("web", "");
    host.sh("zlogin web busybox reboot -fn");
    host.until("zoneadm -z web list -p | cut -d: -f1-3", "2:web:running");
    host.until("svcs -z web -Ho state goals", "online");
    let cgroups = host.cgroups("web");
    host.sh("zlogin web kill 1");
    host.until("zoneadm list", "global");
    host.assert_clean(&cgroups);
}

#[test]
fn what_needs_no_zone_to_run_is_refused_by_anyone() {
    Sandbox::new().transcript(
        "
$ zoneadm -z global boot; zoneadm -z none boot; zlogin none; zlogin global
! zoneadm: boot operation is invalid for the global zone.
! zoneadm: none: No such zone configured
! zlogin: zone 'none' unknown
! zlogin: 'zlogin' not applicable to the global zone
? 1
$ zoneadm -z web start -s 2>&1 | head -3; zoneadm boot web
zoneadm: unrecognized subcommand 'start'

  tip: use 'boot'
! zoneadm: unexpected argument 'web' found
!
! Usage: zoneadm -z ZONE boot [OPTIONS] [-- <BOOTARGS>...]
!
! For more information, try '--help'.
? 2
$ zoneadm boot 2>&1 | head -1; zonename -t
zoneadm: no zone specified
shared
$ zonecfg -z web 'create; add dataset; set name=tank/a; end; set pool=p; set tenant=t'; zlogin web; zoneadm -z web verify 2>&1 | grep -v 'zonepath\\|owned'
pool: refused: Linux has no resource pools; use dedicated-cpu
tenant: informational: It has no meaning on Linux
dataset name: refused: ZFS delegation is not supported; use fs
zoneadm: zone web failed to verify
! zlogin: cannot login to a zone which is 'configured'
",
    );
}
