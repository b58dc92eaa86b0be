//! `-z` and `-Z`, and zones as services.

use sundog_linux::Signal;
use sundog_testkit::Restarter;

use crate::host::host;

#[test]
fn the_service_commands_reach_a_zone() {
    let host = host!();
    host.install("a", "");
    host.boot("b", "");
    host.transcript(
        "
$ svcbundle -o site.xml -s service-name=site/x -s 'start-method=sh -c \"echo said; exit 96\"'; svcs -z a
! svcs: zone 'a' is installed, not running
? 1
$ svccfg -z a import site.xml; svccfg -z a -s x addpg config application; svccfg -z a -s x setprop config/n = count: 1; svccfg -z a -s x:default refresh
$ zoneadm list; svccfg list site/x; ls root/system/zones/a/root/var/svc/log | grep site
global
b
? 1
$ zoneadm -z a boot; svcprop '-z a' -p config/n x; svcadm -z a enable -s x
1
! svcadm: [..]maintenance state.
!   Start method exited with $SMF_EXIT_ERR_CONFIG.
!   | [..]Executing start method[..]
!   | said
!   | [..]exited with status 96. ]
!   | [..]Entering maintenance[..]
!   See: svcs -xL svc:/site/x:default
? 3
$ svcs -ZxL x
svc:/site/x:default (site/x)
  Zone: a
 State: maintenance since [..]
...
said
...
$ svcadm -z a enable -s rad:local; svcs -z a -lp rad:local | grep ^process
process      [..]rad --detached -s
$ svcs -z a -L x; svcs -Zl x | grep ^zone; svcs -Z --json x | grep '\"zone\"'
[ROOT]/system/zones/a/root/var/svc/log/site-x:default.log
zone         a
    \"zone\": \"a\"
$ svcadm -z b disable -s utmp; svcadm -Z disable x; svcs -ZHo zone,sta -S zone utmp; svcs -ZH none
global           [..]
b                DIS
a                [..]
! svcs: Pattern 'none' doesn't match any instances
? 1
",
    );
}

#[test]
fn a_stuck_zone_does_not_hang_the_others() {
    let host = host!();
    host.boot("a", "");
    host.boot("b", "");
    let cgroup = host
        .cgroups("a")
        .into_iter()
        .find(|it| std::path::Path::new(it).join("cgroup.freeze").exists());
    std::fs::write(cgroup.unwrap() + "/cgroup.freeze", "1").unwrap();
    host.transcript(
        "
$ svcs -ZHo zone goals
global
b
! svcs: zone 'a': svc-startd does not answer
? 1
$ svcadm -Zv disable -t utmp | wc -l
2
! svcadm: zone 'a': svc-startd does not answer
",
    );
}

#[test]
fn zones_boot_and_stop_with_the_restarter_and_outlive_its_crash() {
    let host = host!();
    host.install(
        "late",
        "set autoboot=true; set boot-priority=low; set autoshutdown=halt",
    );
    host.install("early", "set autoboot=true; set boot-priority=high");
    host.install("idle", "");
    host.install("needy", "set autoboot=true; set boot-priority=low; add smf-dependency; set fmri=svc:/site/disk:default; end");
    host.ok("svcbundle -i -s service-name=site/disk -s start-method=true -s enabled=false");
    host.ok("svcbundle -o s.xml -s service-name=site/s -s start-method=true -s 'stop-method=touch /stopped' && svccfg -z late import s.xml && svccfg -z early import s.xml");
    let mut restarter = Restarter::start(&host);
    let states = "svcs -Ho inst,state -s inst zones/zone | xargs";
    host.until(
        states,
        "early online idle disabled late online needy offline",
    );
    host.transcript(
        "
$ zoneadm list -p | sort -n | cut -d: -f2
global
early
late
$ svcadm enable -s disk zone:needy zone:idle; svcadm disable -s zone:needy; zoneadm list | xargs
global late early idle
$ zoneadm -z idle halt; zonecfg -z idle set autoboot=true; zoneadm -z needy boot
",
    );
    host.until(
        states,
        "early online idle disabled late online needy online",
    );
    let ids = host.ok("zoneadm list -p");
    restarter.crash();
    host.ok("zlogin early true");
    restarter.replace(host.command("svc-startd"));
    host.until(
        states,
        "early online idle disabled late online needy online",
    );
    assert_eq!(host.ok("zoneadm list -p"), ids);

    host.sh("zlogin needy kill 1");
    host.until("svcs -Ho state zone:needy", "disabled");
    host.ok("zoneadm -z needy uninstall -F");
    host.until(states, "early online idle disabled late online");
    assert_eq!(restarter.stop(), Some(0));
    assert_eq!(
        host.ok("zoneadm list; cd root/system/zones; ls */root/stopped"),
        "global\nearly/root/stopped\n"
    );
}

#[test]
fn a_zone_outlives_the_service_that_booted_it_and_its_own_daemon() {
    let host = host!();
    host.install("web", "");
    let _restarter = Restarter::start(&host);
    host.until("svcs -Ho state zones/delegation", "online");
    host.ok("svcbundle -i -s service-name=site/booter -s model=child -s 'start-method=sh -c \"zoneadm -z web boot; exec sleep 600\"'");
    host.until("svcs -Ho state zone:web", "online");
    host.ok("svcadm disable -s booter");
    host.daemons()
        .iter()
        .for_each(|daemon| daemon.signal(Signal::KILL));
    host.transcript(
        "
$ zlogin web svcadm refresh -s system/svc/global; zlogin -C web
! zlogin: the console went with an earlier zoneadmd; reboot the zone
? 1
$ zonecfg -z web -r 'add anet; end; add fs; set dir=/m; set special=swap; set type=tmpfs; end'; zoneadm -z web shutdown
zone 'web': Adding anet linkname=net1
zone 'web': Changing fs waits for a reboot
",
    );
}
