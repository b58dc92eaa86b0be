//! Zonepaths: installing into them, and cloning, moving and detaching them.

use crate::host::host;

const PROFILE: &str = r#"<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="profile" name="site">
  <service name="system/utmp" type="service" version="1"><instance name="default" enabled="false"/></service>
</service_bundle>
"#;

#[test]
fn install_takes_no_directory_that_is_unsafe_or_holds_data() {
    let host = host!();
    host.install("a", "");
    host.transcript(
        "
$ zonecfg -z b 'create; set zonepath=/b'; mkdir -m 750 root/b; zoneadm -z b install
! zoneadm: zone 'b': [ROOT]/b must not be group readable.
! [ROOT]/b must not be group executable.
? 1
$ chmod 700 root/b; mkdir root/b/root; echo mine >root/b/root/file; zoneadm -z b install
! zoneadm: zone 'b': [ROOT]/b is not empty: it holds root.
? 1
$ zoneadm -z b mark incomplete; zoneadm -z b uninstall -F; cat root/b/root/file
mine
$ ln -s b root/link; zonecfg -z b set zonepath=/link/c; zoneadm -z b install
! zoneadm: zone 'b': [ROOT]/link/c must be reached without symbolic links.
? 1
$ zonecfg -z b set zonepath=/system/zones/a/root/opt/b; zoneadm -z b install
! zoneadm: zone 'b': [ROOT]/system/zones/a/root/opt/b overlaps the zonepath of zone 'a'.
? 1
$ zonecfg -z vm create -t SYSsolaris-kz; zoneadm -z vm install; zoneadm list -i
global
a
! zoneadm: zone 'vm': the brand 'solaris-kz' is not supported on Linux; solaris and lx are
",
    );
}

#[test]
fn uninstall_follows_no_link_and_crosses_no_mount() {
    let host = host!();
    host.install("web", "");
    host.transcript(
        "
$ mkdir data; echo kept >data/file; ln -s $PWD/data root/system/zones/web/root/link
$ unshare --mount sh -c 'mount --bind data root/system/zones/web/root/mnt; zoneadm -z web uninstall -F'
! zoneadm: zone 'web': cannot clear [ROOT]/system/zones/web: something is mounted on root/mnt
? 1
$ zoneadm -z web list -s | tail -1; zoneadm -z web uninstall -F; ls root/system/zones; cat data/file
web              incomplete
kept
",
    );
}

#[test]
fn a_profile_configures_a_new_zone() {
    let host = host!();
    host.write("site.xml", PROFILE);
    host.write("bad.xml", &PROFILE[..200]);
    host.transcript(
        "
$ zonecfg -z web create; zoneadm -z web install -c bad.xml 2>&1 | head -1; zoneadm list -i
zoneadm: zone 'web': bad.xml:[..]
global
$ zoneadm -z web install '-c site.xml'; zoneadm -z web boot; svcprop -z web -p general/enabled utmp:default
false
",
    );
}

#[test]
fn a_clone_has_the_files_and_not_the_identity() {
    let host = host!();
    host.boot(
        "a",
        "set hostid=1234; select anet 0; set auto-mac-address=2:8:20:1:2:3; end",
    );
    host.transcript(
        "
$ zlogin a 'echo data >/var/file; chown daemon:bin /var/file; chmod 4750 /var/file; touch /etc/ssh/ssh_host_rsa_key; hostid'
00001234
$ zonecfg -z b create -t a; zoneadm -z b clone a
! zoneadm: zone 'b': zone 'a': clone operation is invalid for running zones.
? 1
$ zoneadm -z a halt; zoneadm -z b clone a; zoneadm -z b boot; zonecfg -z b export | grep 'hostid\\|mac'; zlogin b 'stat -c %U:%G:%a /var/file; cat /etc/hostname; ls /etc/ssh'
daemon:bin:4750
b
",
    );
    host.terminal("zoneadm -z b halt; zonecfg -z c create; zoneadm -z c clone a")
        .expect("Copying: ")
        .status();
}

#[test]
fn files_follow_a_move_a_rename_and_a_detach() {
    let host = host!();
    host.install("a", "set max-lwps=200; add fs; set dir=/m; set special=swap; set type=tmpfs; set options=[nosuid,noexec]; end; add capped-memory; set physical=1g; set swap=2g; end");
    host.transcript(
        "
$ echo data >root/system/zones/a/root/file; zoneadm -z a rename b; ls root/system/zones; cat root/system/zones/b/root/etc/hostname
b
b
$ mkdir root/other; unshare --mount sh -c 'mount -t tmpfs -o mode=755 none root/other; zoneadm -z b move /other/b; ls root/system/zones; zoneadm -z b move /b'
$ zonecfg -z b export >before; zoneadm -z b detach; zonecfg -z b delete -F; zonecfg -z c create -a /b; zonecfg -z c export | diff before -
$ zonecfg create -a $SUNDOG_ROOT/b\\; info zonepath
zonepath: /b
$ zoneadm -z c install
! zoneadm: zone 'c': [ROOT]/b holds a detached zone; use attach.
? 1
$ zoneadm -z c attach ''; zoneadm -z c mount; zlogin c 'cat /file /etc/hostname; tail -1 /etc/hosts'; ls root/b
data
c
127.0.1.1 c
root
sundog-zone.json
",
    );
}

#[test]
fn files_of_another_or_an_unknown_brand_are_attached_only_by_force() {
    let host = host!();
    host.install("a", "");
    host.transcript(
        r#"
$ for brand in ipkg lx later; do zoneadm -z a detach; sed -i "s/\"solaris\"/\"$brand\"/" root/system/zones/a/sundog-zone.json; zoneadm -z a attach || zoneadm -z a attach -F; done
! zoneadm: zone 'a': the files are of the brand lx; use -F to attach them anyway.
! zoneadm: zone 'a': the files are of the brand later; use -F to attach them anyway.
"#,
    );
    assert_eq!(host.state("a"), "installed");
}

#[test]
fn the_hosts_etc_may_be_a_mount_but_what_is_mounted_in_it_stays_out() {
    let host = host!();
    host.transcript(
        "
$ zonecfg -z web create; mkdir -p skel/inner skel/plain other; touch skel/plain/shown other/hidden
$ unshare -m sh -ec 'mount --rbind /etc /etc; mount --bind skel /etc/skel; mount --bind other /etc/skel/inner; zoneadm -z web install >/dev/null'
$ cd root/system/zones/web/root/etc; find skel -type f
skel/plain/shown
",
    );
}
