//! What is kept under `etc/zones` and in `etc/user_attr`, and who may change it.

use std::os::unix::process::CommandExt;

use sundog_testkit::Sandbox;
use zone_config::ZoneState;

use crate::{mark, play, transcript};

#[test]
fn the_second_of_two_commits_is_refused_until_it_reloads() {
    let sandbox = Sandbox::new();
    sandbox.ok("zonecfg -z web create");
    let mut late = sandbox.terminal("zonecfg -z web");
    late.expect("web> ").enter("set pool=late").expect("web> ");
    sandbox.ok("zonecfg -z web set autoboot=true");
    late.enter("commit")
        .expect("web: Configuration was changed by another session");
    assert_eq!(sandbox.ok("zonecfg -z web info pool"), "pool:\n");
    late.expect("web> ")
        .enter("reload -F; set pool=late; exit")
        .status();
    assert_eq!(
        sandbox.ok("zonecfg -z web 'info autoboot; info pool'"),
        "autoboot: true\npool: late\n"
    );
}

#[test]
fn a_deleted_zone_is_not_brought_back_by_a_session_that_had_it_open() {
    let sandbox = Sandbox::new();
    sandbox.ok("zonecfg -z web create");
    let mut late = sandbox.terminal("zonecfg -z web");
    late.expect("web> ");
    sandbox.ok("zonecfg -z web delete -F");
    assert_eq!(late.enter("set pool=a; exit -F").status(), 1);
    assert_eq!(sandbox.ok("zoneadm list -c"), "global\n");
}

#[test]
fn a_zone_installed_meanwhile_is_neither_moved_nor_deleted() {
    let sandbox = Sandbox::new();
    sandbox.ok("zonecfg -z web create");
    let mut late = sandbox.terminal("zonecfg -z web");
    late.expect("web> ");
    mark(&sandbox, "web", ZoneState::Installed, None);
    late.enter("set zonepath=/a; commit")
        .expect("set zonepath not allowed");
    late.expect("web> ")
        .enter("delete")
        .expect("? ")
        .enter("y")
        .expect("changed by another session");
    assert_eq!(sandbox.ok("zoneadm list -i"), "global\nweb\n");
}

#[test]
fn of_racing_edits_exactly_the_acknowledged_ones_are_kept() {
    let sandbox = Sandbox::new();
    let acknowledged = sandbox.ok(r#"zonecfg -z web create -b
        for n in $(seq 10 29); do
            (zonecfg -z web "add dataset; set name=t$n; end" 2>/dev/null && echo t$n) &
        done | sort"#);
    let kept = sandbox.ok("zonecfg -z web export | sed -n 's/set name=//p' | sort");
    assert!(!kept.is_empty());
    assert_eq!(kept, acknowledged);
}

#[test]
fn authorizations_follow_the_zone_and_spare_other_grants() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "root/etc/user_attr",
        "# Mine.\nann::::auths=solaris.zone.login/web\nroot::::lock=no\n",
    );
    play(&sandbox, "
$ zonecfg -z web 'create; add admin; set user=root; set auths=login,manage; end'
$ zonecfg -z web 'set zonename=db; select admin user=root; remove auths login; end'; cat root/etc/user_attr
# Mine.
ann::::auths=solaris.zone.login/web
root::::lock=no;auths=solaris.zone.manage/db
$ zonecfg -z db delete -F; tail -n 2 root/etc/user_attr
ann::::auths=solaris.zone.login/web
root::::lock=no

# If they cannot be recorded, nothing is.
$ printf '\\377\\376#' >root/etc/user_attr; zonecfg -z web 'create; add admin; set user=root; set auths=login; end'
! [ROOT]/etc/user_attr:1: the text is not valid UTF-16LE[..]
! Configuration not saved.
? 1
$ ls -A root/etc/zones
.lock
");
}

#[test]
fn a_rename_never_replaces_another_zone() {
    transcript(
        "
$ zonecfg -z a create; zonecfg -z b create; zonecfg -z a set zonename=b
! b: Zone name already in use
? 1
$ zonecfg -z a 'set zonename=c; commit; set pool=p'; ls root/etc/zones
b.json
c.json
",
    );
}

#[test]
fn an_installed_zone_keeps_its_name_path_and_brand() {
    let sandbox = Sandbox::new();
    sandbox.ok("zonecfg -z web 'create; set brand=lx; export -r -f file'");
    mark(&sandbox, "web", ZoneState::Installed, Some("u"));
    play(
        &sandbox,
        "
$ zonecfg -z web set zonepath=/elsewhere
! Zone web already installed; set zonepath not allowed.
? 1
$ zonecfg -z web set zonename=db
! Zone web already installed; set zonename not allowed.
? 1
$ zonecfg -z web create -F
Zone web already exists; overwriting.
! Zone web already installed; set brand not allowed.
! Configuration not saved.
? 1
$ echo set autoboot=true >>file; zonecfg -z web -f file; zoneadm -z web list -p
Zone web already exists; overwriting.
-:web:installed:/system/zones/web:u:lx:excl:-::
$ zonecfg -z web delete
! Zone web not in configured state; delete not allowed.  Use -F to force delete.
? 1
",
    );
}

#[test]
fn a_damaged_or_newer_file_is_named_and_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("root/etc/zones/new.json", r#"{"version": 2}"#);
    play(
        &sandbox,
        "
$ zonecfg -z new create -F
! zonecfg: [ROOT]/etc/zones/new.json: written by a newer Sundog (format 2; this one reads 1)
? 1
$ zonecfg -z web create; echo '{' >root/etc/zones/new.json; zoneadm list -c
global
web
! zoneadm: [ROOT]/etc/zones/new.json: not a zone configuration: [..]
? 1
",
    );
}

#[test]
fn a_key_comes_only_from_a_file_and_goes_only_to_export() {
    transcript("
$ zonecfg -z kz 'create -b; add keysource; set raw=secret; end'
! raw can only be set in a command file.
? 1
$ echo 'create -b; add keysource; set raw=secret; end; diff; info; info --json' | zonecfg -z kz | grep -c redacted
3
$ zonecfg -z kz export -f file; stat -c %a file root/etc/zones/kz.json
600
600
");
}

#[test]
fn without_write_access_a_zone_can_only_be_read() {
    let sandbox = Sandbox::new();
    sandbox.ok("zonecfg -z web create; cp \"$(command -v zonecfg)\" .; chmod 555 root/etc/zones");
    let mut command = sandbox.command("./zonecfg");
    if rustix::process::geteuid().is_root() {
        command.uid(65534).gid(65534);
    }
    let output = command
        .args(["-z", "web", "info brand; set pool=a"])
        .output()
        .unwrap();
    sandbox.ok("chmod 755 root/etc/zones");
    assert_eq!(
        (output.status.code(), &output.stdout[..]),
        (Some(1), &b"brand: solaris\n"[..])
    );
    assert!(String::from_utf8_lossy(&output.stderr).contains("read-only mode"));
}
