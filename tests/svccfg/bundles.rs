//! Bundles from outside the standard directories, and those that svccfg writes.

use sundog_testkit::Sandbox;

use crate::{SHOP, bundle, port_profile, shop};

#[test]
fn importing_again_follows_the_file_but_keeps_the_choice_to_enable() {
    let sandbox = Sandbox::new();
    sandbox.write("my shop.xml", SHOP);
    sandbox.transcript(
        "$ svccfg inventory 'my shop.xml'
svc:/site/shop:default
svc:/site/shop
$ svccfg import 'my shop.xml'; svccfg -s shop listprop -l all -f config/port
config/port count       admin               [DIR]/my shop.xml 80
$ svccfg -s shop:default setprop general/enabled = true; svccfg -s shop setprop config/port = 1
$ svccfg -s shop setprop config/mine = count: 2
$ sed -i '/name=.mode.*value/d; s/\"80\"/\"81\"/' my*; svccfg import 'my shop.xml'
$ svcprop -p general/enabled shop; svcprop -p config shop
true
config/port count 81
config/mine count 2
$ svccfg delete shop; svccfg listcust",
    );
}

#[test]
fn a_directory_imports_whole_or_not_at_all() {
    let sandbox = Sandbox::new();
    sandbox.write("all/a/shop.xml", SHOP);
    sandbox.write("all/0-port.xml", port_profile("81"));
    sandbox.write("all/notes.txt", "not a bundle");
    sandbox.write("all/z.xml", "<service_bundle");
    sandbox.transcript(
        "$ svccfg import all
! svccfg: all/z.xml:1:[..]
...
! Import of all failed.
? 1
$ test ! -e root; rm all/z.xml; svccfg import all; svcprop -p config/port shop
81",
    );
}

#[test]
fn a_profile_is_typed_checked_and_can_be_rehearsed() {
    let sandbox = shop();
    sandbox.write("good.xml", port_profile("81"));
    sandbox.write("bad.xml", port_profile("many"));
    sandbox.write(
        "unknown.xml",
        port_profile("1").replace("'port'", "'other'"),
    );
    sandbox.write(
        "enable.xml",
        bundle(
            "profile",
            "site/shop",
            "<instance name='default' enabled='true'/>",
        ),
    );
    sandbox.transcript(
        r#"$ svccfg apply -n good.xml; svcprop -p config/port shop
80
$ svccfg apply -n bad.xml
! svccfg: [DIR]/bad.xml:4: illegal value "many" for count (not a number)
! Apply of bad.xml failed.
? 1
$ svccfg apply unknown.xml
! svccfg: [DIR]/unknown.xml:4: cannot determine the type of config/other; skipping svc:/site/shop.

# Two profiles that come by the same path both hold.
$ cat good.xml | svccfg apply /dev/stdin; cat enable.xml | svccfg apply /dev/stdin
$ svcprop -p config/port -p general/enabled shop
81
true"#,
    );
}

const CUSTOMIZE: &str = "select shop
setprop config/port = 81
delprop config/mode
delpg stop
addpg config/tls application
setprop config/tls/on = boolean: true
add two
delete default
select two
setprop general/enabled = boolean: true";

#[test]
fn what_extract_writes_brings_a_fresh_root_to_the_same_configuration() {
    let (first, second) = (shop(), shop());
    first.write("commands", CUSTOMIZE);
    second.write("site.xml", first.ok("svccfg -f commands; svccfg extract"));
    second.ok("svccfg apply site.xml");
    let show = "svccfg export shop; svccfg extract shop";
    assert_eq!(second.ok(show), first.ok(show));
    first.transcript(
        "$ svccfg extract -l manifest shop | grep -c -e 'value=.80' -e 'name=.mode. type'
2
$ svccfg extract -l current shop:two | grep -e 'name=.port. type' -e delete -e '<instance'
      <propval name='port' type='count' value='81'/>
    <instance name='two'[..]",
    );
}

#[test]
fn an_archive_restores_without_customizing_what_is_delivered() {
    let (first, second) = (shop(), shop());
    first.ok("svccfg -s shop setprop config/port = 81; sed s/shop/till/ shop.xml >till.xml; svccfg import till.xml");
    second.write("all.xml", first.ok("svccfg archive"));
    second.ok("svccfg restore all.xml");
    assert_eq!(second.ok("svccfg archive"), first.ok("svccfg archive"));
    second.transcript(
        "$ svccfg listcust | grep ^svc:
svc:/site/shop manifest
svc:/site/till admin
svc:/site/till:default admin
$ svccfg restore shop.xml
! svccfg: shop.xml: document is not an archive.
! Restore of shop.xml failed.
? 1",
    );
}

#[test]
fn protected_values_are_written_only_on_request_and_to_a_closed_file() {
    shop().transcript(
        "$ printf 'addpg db application\\nsetprop db/key = astring: hunter2\\nsetprop db/read_authorization = astring: x' | svccfg -s shop
$ for it in 'export shop' extract archive history; do svccfg $it; done | grep -c hunter2
0
! svccfg: warning: [..] are withheld; [..]
! svccfg: warning: [..] are withheld; [..]
! svccfg: warning: [..] are withheld; [..]
? 1
$ for it in 'export -a shop' 'extract -a' 'archive -a'; do svccfg $it; done | grep -c hunter2
3
$ umask 022; : >with; svccfg 'export -a shop > with'; svccfg 'export shop > without' 2>/dev/null; stat -c %a with without
600
644",
    );
}

#[test]
fn export_takes_a_service_or_a_whole_instance_fmri() {
    shop().transcript(
        "$ svccfg export site/shop:default | grep -c '<service '
1
! svccfg: svc:/site/shop:default is an instance; exporting all of its service.
$ svccfg export :default
! svccfg: Pattern ':default' doesn't match any services
? 1",
    );
}

#[test]
fn a_bundle_with_its_secrets_withheld_does_not_erase_them() {
    shop().transcript(
        r"$ printf 'addpg db application\nsetprop db/key = astring: hunter2\nsetprop db/read_authorization = astring: x' | svccfg -s shop
$ svccfg export shop >out.xml
! svccfg: warning: svc:/site/shop: the protected values of db are withheld; -a includes them
$ svccfg import out.xml; svccfg import out.xml; svcprop -p db/key site/shop
hunter2
! svccfg: [DIR]/out.xml:[..]: warning: svc:/site/shop: db/key is protected and has no value here, so it keeps its present one
! svccfg: [DIR]/out.xml:[..]
$ exec 2>/dev/null; svccfg extract >p.xml; svccfg apply p.xml; svccfg archive >a.xml; svccfg restore a.xml; svcprop -p db/key site/shop
hunter2

# Nor does it as the delivered manifest, unless it gives up the protection.
$ svccfg export -a shop >all.xml; svccfg -s shop delcust >/dev/null; cp all.xml $SITE/shop.xml; svccfg import $SITE
$ cp out.xml $SITE/shop.xml; svccfg import $SITE 2>/dev/null; svcprop -p db/key site/shop
hunter2
$ grep -v read_auth out.xml >$SITE/shop.xml; svccfg import $SITE; svcprop --raw -p db/key site/shop",
    );
}
