//! svccfg beside a running restarter.

use sundog_testkit::{Restarter, skip, wait_for};

use crate::{port_profile, shop};

#[test]
fn the_restarter_hears_of_a_refresh_and_guards_what_runs() {
    let sandbox = shop();
    let _restarter = Restarter::start(&sandbox);
    sandbox.transcript(
        r#"$ svccfg -s shop:default setprop general/enabled = true; svcadm enable -s shop; svccfg delete shop
! svccfg: Instance svc:/site/shop:default may be running.  Use delete -f if it is not.
! Disable it first: svcadm disable -s svc:/site/shop:default
? 1
$ svccfg -s shop:default setprop restarter/state = offline
! svccfg: Permission denied.
? 1
$ svccfg -s shop <<EOF
> addpg refresh method
> setprop refresh/exec = astring: "echo %{config/port} > $PWD/refreshed"
> setprop refresh/timeout_seconds = count: 60
> setprop config/port = 81
> refresh
> EOF"#,
    );
    let refreshed = || std::fs::read_to_string(sandbox.path().join("refreshed")).ok();
    wait_for("the refresh method", || {
        refreshed().filter(|port| port == "81\n")
    });
    wait_for("the start snapshot", || {
        sandbox.ok("svccfg -s shop:default listsnap").find("start")
    });
}

#[test]
fn manifest_import_follows_the_files_and_a_conflict_stops_a_start() {
    let sandbox = shop();
    let _restarter = Restarter::start(&sandbox);
    sandbox.write("root/etc/svc/profile/site/a.xml", port_profile("81"));
    sandbox.write("root/etc/svc/profile/site/b.xml", port_profile("82"));
    sandbox.transcript(
        "$ svcadm restart -s manifest-import; svcadm enable -s shop 2>/dev/null
! svcadm: svc:/site/shop: property group \"config\" has a conflict. [ROOT]/etc/svc/profile/site/a.xml and [ROOT]/etc/svc/profile/site/b.xml disagree on config/port in the site-profile layer.
? 3
$ svcs -x shop | grep -o 'site/[ab].xml'
site/a.xml
site/b.xml
$ rm $PROFILE/site/b.xml; svcadm restart -s manifest-import; svcadm clear shop 2>/dev/null; svcadm enable -s shop
$ svcprop -p config/port shop
81
$ rm $PROFILE/site/a.xml $SITE/shop.xml; svcadm restart -s manifest-import; svcs -H shop
! svcs: Pattern 'shop' doesn't match any instances
? 1",
    );
}

#[test]
fn a_transaction_outlives_the_daemon_that_it_began_with() {
    let sandbox = shop();
    let mut restarter = Restarter::start(&sandbox);
    let mut terminal = sandbox.terminal("svccfg --atomic -s shop");
    terminal
        .expect("shop> ")
        .enter("addpropvalue config/seen count: 1")
        .expect("shop> ");
    restarter.stop();
    terminal
        .enter("addpropvalue config/seen 2")
        .expect("shop> ");
    restarter.replace(sandbox.command("svc-startd"));
    terminal
        .enter("listprop config/seen")
        .expect("count       1 2\n");
    assert_eq!(sandbox.ok("svccfg -s shop listprop config/seen"), "");
    assert_eq!(terminal.expect("shop> ").enter("exit").status(), 0);
    assert_eq!(sandbox.ok("svcprop -p config/seen site/shop"), "1 2\n");
}

#[test]
fn another_user_reads_all_but_secrets_and_writes_only_what_is_granted() {
    if !rustix::process::geteuid().is_root() {
        return skip("only root can become another user");
    }
    let sandbox = shop();
    sandbox.write(
        "guest",
        "#!/bin/sh\nexec setpriv --reuid=65534 --regid=65534 --clear-groups ./svccfg \"$@\"\n",
    );
    sandbox.ok("chmod +x guest; cp \"$(command -v svccfg)\" .");
    sandbox.transcript(
        "$ ./guest list
! svccfg: cannot open [ROOT]/etc/svc/repository.db: Permission denied [..]
? 1
$ ./guest validate shop.xml",
    );
    let _restarter = Restarter::start(&sandbox);
    sandbox.transcript(
        r#"$ svccfg -s shop <<EOF
> setprop config/value_authorization = astring: shop.value
> addpg db application
> setprop db/read_authorization = astring: shop.read
> setprop db/key = astring: hunter2
> refresh
> setprop db/key = hunter22
> EOF
$ for it in 'listprop -l all' 'listprop -o value' listcust describe diff history extract archive 'export shop' 'editprop -a'; do
>   EDITOR=cat ./guest -s shop $it; done 2>&1 | grep -c hunter
0
? 1
$ for it in 'listprop db/key' 'export -a shop' 'setprop config/port = 81' 'import shop.xml' refresh 'delete shop'; do
>   ./guest -s shop $it; done 2>&1 | uniq -c
      6 svccfg: Permission denied.
$ echo "$(id -nu 65534)::::auths=shop.*" >root/etc/user_attr
$ ./guest -s shop setprop config/port = 81; ./guest -s shop listprop db/key
db/key astring     hunter22
$ svccfg history shop | tail -1 | grep -c " $(id -nu 65534) .*80 -> 81"
1"#,
    );
}
