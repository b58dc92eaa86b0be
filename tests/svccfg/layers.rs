//! The standard directories, masks and conflicts.

use crate::{bundle, port_profile, shop};

#[test]
fn each_directory_feeds_its_layer_and_takes_back_just_its_own() {
    let sandbox = shop();
    for (port, layer) in ["system", "enterprise", "site", "node", "sysconfig"]
        .iter()
        .enumerate()
    {
        sandbox.write(
            format!("root/etc/svc/profile/{layer}/port.xml"),
            port_profile(&format!("9{port}")),
        );
    }
    sandbox.transcript(
        "$ svccfg apply $PROFILE; svcprop -p config/port shop
94
$ svccfg -s shop setprop config/port = 99; svccfg -s shop listprop -l all -o layer,value config/port
manifest           80
system-profile     90
enterprise-profile 91
site-profile       92
node-profile       93
sysconfig-profile  94
admin              99
$ svccfg -s shop listcust; svccfg -s shop listcust -L | wc -l
config/port count       admin               99
5
$ rm $PROFILE/sysconfig/* $PROFILE/node/*; sed -i '/name=.mode.*value/d' $SITE/shop.xml; svccfg import $SITE
$ svcprop -p config shop
config/port count 99
$ svccfg -s shop delcust config/port; svcprop -c -p config/port shop
 Deleting customizations for property: config/port
92",
    );
}

#[test]
fn admin_values_outlast_their_manifest() {
    shop().transcript(
        "$ svccfg -s shop setprop config/port = 81; rm $SITE/shop.xml; svccfg import $SITE; svccfg list 'site/*'
$ cp shop.xml $SITE; svccfg import $SITE; svcprop -p config/port shop
81
$ rm $SITE/shop.xml; svccfg import $SITE; svccfg delete shop
$ cp shop.xml $SITE; svccfg import $SITE; svcprop -p config/port shop
80",
    );
}

#[test]
fn a_mask_survives_an_import_until_delcust() {
    shop().transcript(
        "$ svccfg -s shop setprop config/mode = careful; svccfg -s shop delprop config/mode
$ svccfg -s shop setprop config/port = 81; sed -i s/fast/careful/ $SITE/shop.xml; svccfg import $SITE
$ svccfg -s shop listprop config/mode; svccfg -s shop listprop -l all config/mode
config/mode astring     manifest     MASKED careful
config/mode astring     admin        MASKED careful
$ svccfg -s shop delcust -M; svccfg -s shop listprop -l all -o propname,layer config
 Deleting customizations for property: config/mode
port manifest
port admin
mode manifest

# What is made anew does not bring back what was in it.
$ svccfg -s shop delpg config; svccfg -s shop addpg config application; svccfg -s shop listprop config
config  application
$ svccfg delete shop; svccfg import $SITE/shop.xml; svccfg list 'site/*'
! svccfg: warning: svc:/site/shop was deleted, and stays masked; [..]
$ svccfg -s shop:default delcust
! svccfg: The service svc:/site/shop is masked; select that, and run delcust there.
? 1
$ svccfg add site/shop; svccfg -s shop list; svccfg -s shop listprop
:properties",
    );
}

#[test]
fn a_conflict_names_both_files_and_is_not_made_live() {
    let sandbox = shop();
    sandbox.write("root/etc/svc/profile/site/a.xml", port_profile("81"));
    sandbox.ok("svccfg apply $PROFILE/site/a.xml");
    sandbox.write("root/etc/svc/profile/site/b.xml", port_profile("82"));
    sandbox.transcript(
        r#"$ svccfg apply $PROFILE/site/b.xml
! svccfg: svc:/site/shop: property group "config" has a conflict. [ROOT]/etc/svc/profile/site/a.xml and [ROOT]/etc/svc/profile/site/b.xml disagree on config/port in the site-profile layer.
$ svccfg -s shop refresh
! svccfg: svc:/site/shop: property group "config" has a conflict. [..]
? 1
$ svcprop -p config/port shop
81
$ rm $PROFILE/site/a.xml; svccfg apply $PROFILE/site; svcprop -p config/port shop
82"#,
    );
}

#[test]
fn a_bad_file_keeps_what_it_supplied_and_blocks_no_other() {
    shop().transcript(
        "$ sed s/shop/till/ shop.xml > $SITE/till.xml; sed -i 's/value=.80./value=\"x\"/' $SITE/shop.xml
$ svccfg import $SITE
! svccfg: [ROOT]/lib/svc/manifest/site/shop.xml:9:[..]
...
! Import of root/lib/svc/manifest/site failed.
? 1
$ svcprop -p config/port shop; svcprop -p config/port till
80
80
$ svccfg import $SITE/till.xml",
    );
}

#[test]
fn only_a_manifest_makes_an_instance_complete() {
    let sandbox = shop();
    let profile = bundle(
        "profile",
        "site/shop",
        "<instance name='extra' enabled='true'/>",
    );
    sandbox.write("root/etc/svc/profile/site/extra.xml", profile);
    sandbox.transcript(
        "$ svccfg apply $PROFILE/site; svccfg -s shop:extra listprop 'general/*'
general/enabled boolean     true
$ svccfg -s shop:default listprop general/complete
general/complete astring",
    );
}

#[test]
fn a_dependent_waits_for_its_target_and_goes_with_its_owner() {
    let sandbox = shop();
    let body = "<create_default_instance enabled='false'/>
        <dependent name='needs-db' grouping='require_all' restart_on='none'>
        <service_fmri value='svc:/site/till'/></dependent>";
    sandbox.write(
        "root/lib/svc/manifest/site/db.xml",
        bundle("manifest", "site/db", body),
    );
    sandbox.transcript(
        "$ svccfg import $SITE; svccfg list 'site/*'; svccfg export db | grep -c '<dependent'
site/db
site/shop
1
$ sed s/shop/till/ shop.xml > till.xml; svccfg import till.xml; svcprop -p needs-db/entities till
svc:/site/db
$ svccfg delete db; svcprop -q -p needs-db till
? 1
$ svccfg -s db delcust >/dev/null; svcprop -q -p needs-db till
$ svccfg delete till; svccfg import till.xml; svcprop -q -p needs-db till
$ rm $SITE/db.xml; svccfg import $SITE; svcprop -q -p needs-db till
? 1",
    );
}
