//! `zonecfg -r` and `zoneadm apply`.

use crate::host::host;

#[test]
fn mounts_links_and_devices_come_and_go_in_a_running_zone() {
    let host = host!();
    host.ok("mkdir data; echo shown >data/file");
    host.boot(
        "web",
        "add fs; set dir=/old; set special=swap; set type=tmpfs; end",
    );
    host.transcript(
        "
$ zonecfg -z web -r 'remove fs dir=/old; commit -n'; zlogin web grep -c /old /proc/mounts
zone 'web': Removing fs dir=/old special=swap type=tmpfs
1
$ zonecfg -z web -r \"remove fs dir=/old; add fs; set dir=/new; set special=$PWD/data; set type=lofs; set options=ro; end
> add anet; end; set hostid=1; set max-msg-ids=7; commit\"
zone 'web': Setting max-msg-ids=7
zone 'web': Removing fs dir=/old special=swap type=tmpfs
zone 'web': Adding fs dir=/new special=[DIR]/data type=lofs options=ro
zone 'web': Adding anet linkname=net1
zone 'web': Changing hostid waits for a reboot
$ zlogin web 'cat /new/file /proc/sys/kernel/msgmni; ls /sys/class/net; grep -c /old /proc/mounts; touch /new/x' | xargs
shown 7 lo net0 net1 0
! touch: [..]Read-only file system
$ zonecfg -z web -r 'info fs' | grep dir; zonecfg -z web 'info fs' | grep dir
\tdir: /new
\tdir: /old
$ zoneadm -z web apply -q; zoneadm -z web apply; zlogin web 'ls /new /sys/class/net; grep -c /old /proc/mounts; cat /proc/sys/kernel/msgmni' | xargs
/new: /sys/class/net: lo net0 1 32000
$ zonecfg -z web commit -n; zoneadm -z web halt; zonecfg -z web -r info
! commit -n and -q are allowed only in live mode.
! zonecfg: zone 'web' is installed; only a running zone has a live configuration.
? 1
",
    );
}

#[test]
fn a_cap_is_added_and_lifted() {
    let host = host!();
    if !host.has_controllers() {
        return;
    }
    host.boot("web", "");
    host.transcript(
        "
$ zonecfg -z web -r 'add capped-memory; set physical=1g; end; set hostid=1234; commit'
zone 'web': Adding capped-memory physical=1G
zone 'web': Changing hostid waits for a reboot
$ zonecfg -z web -r 'select capped-memory; set physical=64m; set swap=64m; end; commit -q'; zlogin web '(head -c 99000000 /dev/zero | tail >/dev/null) 2>/dev/null'
? 137
$ zoneadm -z web apply; zlogin web 'head -c 99000000 /dev/zero | tail >/dev/null'
zone 'web': Removing capped-memory physical=64M swap=64M
",
    );
}

#[test]
fn lifting_the_cap_on_locked_memory_frees_what_is_running() {
    let host = host!();
    let sets = rustix::thread::capabilities(None).unwrap();
    if !sets
        .effective
        .contains(rustix::thread::CapabilitySet::SYS_RESOURCE)
    {
        return sundog_testkit::skip("no limit can be raised without cap_sys_resource");
    }
    host.boot("web", "");
    let limit = || host.ok("zlogin web grep locked /proc/1/limits");
    let before = limit();
    host.ok("zonecfg -z web -r 'add capped-memory; set locked=12k; end'");
    assert!(limit().contains(" 12288 "));
    host.ok("zoneadm -z web apply");
    assert_eq!(limit(), before);
}

#[test]
fn a_failed_or_stale_commit_changes_nothing() {
    let host = host!();
    host.boot(
        "web",
        "add fs; set dir=/old; set special=swap; set type=tmpfs; end",
    );
    host.transcript(
        "
$ zlogin web 'echo kept >/old/file'; zonecfg -z web -r 'set max-msg-ids=7; remove fs dir=/old; add anet; set lower-link=none; end; commit'
! zone 'web': the host has no link none; nothing was changed
? 1
$ zlogin web cat /proc/sys/kernel/msgmni /old/file; zoneadm -z web apply -n
32000
kept
",
    );
    let mut session = host.terminal("zonecfg -z web -r");
    session.expect("> ").enter("set max-sem-ids=1").expect("> ");
    host.ok("zonecfg -z web -r set max-msg-ids=7");
    session
        .enter("commit")
        .expect("changed by another session")
        .expect("> ");
    session
        .enter("reload -F; set max-sem-ids=1; commit")
        .expect("Setting max-sem-ids=1");
}

#[test]
fn devices_that_were_made_before_a_failure_are_taken_back() {
    let host = host!();
    if host.sh("test -c /dev/kmsg -a -c /dev/net/tun").status != 0 {
        return sundog_testkit::skip("the host lacks /dev/kmsg or /dev/net/tun");
    }
    host.boot("web", "");
    host.transcript(
        "
$ zlogin web touch /dev/net; zonecfg -z web -r 'add device; set match=/dev/kmsg; end; add device; set match=/dev/net/tun; end; commit'
! zone 'web': [..]Not a directory[..]; nothing was changed
? 1
$ zlogin web test ! -e /dev/kmsg
",
    );
}
