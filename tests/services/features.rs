//! A daemon says what it can do, and commands refuse what it cannot.

use crate::fixture::*;

const FEATURES: &str = "svcprop -p tracking/features svc/restarter";
const REFUSAL: &str = "startd/required_features needs the feature \"required-features\", which the \
                       running svc-startd lacks; send it SIGUSR2 to upgrade it, or restart it.";
const PROFILE: &str = r#"<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="profile" name="plain"><service name="site/plain" type="service" version="1">
<property_group name="startd" type="framework">
<propval name="required_features" type="astring" value="required-features"/>
</property_group></service></service_bundle>"#;

fn requiring(name: &str, feature: &str) -> Service {
    Service::sleeper(name).set("startd/required_features", "astring", feature)
}

/// Leaves the daemon with no list, as one of release 0.1 has.
fn withdraw_features(sandbox: &Sandbox) {
    sandbox.ok("svccfg -s svc/restarter:default delprop tracking/features");
}

#[test]
fn every_way_to_a_setting_is_refused_until_the_daemon_is_upgraded() {
    let sandbox = Sandbox::new();
    let mut daemon = Daemon::start(&sandbox, &[]);
    let new = requiring("new", "required-features").manifest(&sandbox);
    sandbox.write("new.xml", &new);
    sandbox.write("profile.xml", PROFILE);

    // One instance has the setting only in a snapshot, and another only in a layer that is masked.
    sandbox.import([
        Service::sleeper("plain"),
        requiring("reverted", "required-features"),
    ]);
    let delivered = requiring("masked", "required-features").manifest(&sandbox);
    sandbox.write("root/lib/svc/manifest/site/masked.xml", delivered);
    sandbox.ok("svccfg import root/lib/svc/manifest/site/masked.xml");
    for name in ["reverted", "masked"] {
        sandbox.ok(&format!(
            "svccfg -s {name} delprop startd/required_features"
        ));
    }
    withdraw_features(&sandbox);
    sandbox.write("root/lib/svc/manifest/site/new.xml", &new);

    let before = sandbox.ok("svccfg archive; svccfg history");
    let set = "setprop startd/required_features = astring: required-features";
    sandbox.write(
        "script",
        format!("select plain\nsetprop startd/essential = boolean: false\n{set}\n"),
    );
    for command in [
        &format!("svccfg -s plain {set}"),
        "svccfg -s plain addpropvalue startd/required_features astring: required-features",
        "svccfg --atomic -f script",
        "svccfg import new.xml",
        "svccfg apply profile.xml",
        "svccfg import root/lib/svc/manifest/site/new.xml",
        "svcadm restart manifest-import",
        "rm root/lib/svc/manifest/site/new.xml; svccfg -s reverted:default revert running",
        "svccfg -s masked delcust startd/required_features",
    ] {
        let said = sandbox.ok(&format!("{{ {command}; }} 2>&1; echo status $?"));
        assert!(
            said.contains(REFUSAL) && said.ends_with("status 1\n"),
            "{command}: {said}"
        );
        assert_eq!(
            sandbox.ok("svccfg archive; svccfg history"),
            before,
            "{command}"
        );
    }

    // What needs no feature goes on working, by the same ways.
    let old = Service::sleeper("old").manifest(&sandbox);
    sandbox.write("root/lib/svc/manifest/site/old.xml", old);
    sandbox.ok(
        "svccfg import root/lib/svc/manifest/site/old.xml && svcadm restart -s manifest-import",
    );
    sandbox.ok("svccfg -s old setprop startd/essential = boolean: false && svcadm enable -s old");

    daemon.signal(Signal::USR2);
    wait_for("the new daemon's list", || {
        (sandbox.ok(&format!("{FEATURES} 2>&1 || true")) == all_features() + "\n").then_some(())
    });
    sandbox.ok("svccfg import new.xml && svcadm enable -s site/new");
}

#[test]
fn a_refused_svcbundle_leaves_the_site_directory_as_it_was() {
    let sandbox = Sandbox::new();
    let _daemon = Daemon::start(&sandbox, &[]);
    withdraw_features(&sandbox);
    let install = "svcbundle -i -s enabled=false -s start-method=/bin/true -s service-name=site";
    let files = "cd root/lib/svc/manifest/site && ls -A && cat *";
    sandbox.ok(&format!("{install}/old"));
    let before = sandbox.ok(files);
    for name in ["new", "old"] {
        let setting = "service-property=startd:required_features:astring:required-features";
        assert_eq!(
            sandbox.ok(&format!("{install}/{name} -s {setting} 2>&1; echo $?")),
            format!("svcbundle: svc:/site/{name}: {REFUSAL}\n1\n")
        );
        assert_eq!(sandbox.ok(files), before);
    }
    sandbox.ok(&format!("{install}/other"));
}

#[test]
fn a_service_that_requires_an_unknown_feature_never_starts() {
    let sandbox = Sandbox::new();
    // With no daemon, nothing says which one will run.
    sandbox.import([requiring("later", "time-travel")]);
    sandbox.ok("svcadm enable later");
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.await_state("later", "maintenance");
    assert!(
        sandbox
            .ok("svcs -x later")
            .contains("Reason: Requires the feature \"time-travel\", which this svc-startd lacks.")
    );
    assert!(!sandbox.log("later").contains("Executing"));

    let said =
        sandbox.ok("svccfg -s later addpropvalue startd/required_features warp 2>&1; echo $?");
    assert_eq!(
        said,
        "svccfg: startd/required_features needs the feature \"warp\", which the running svc-startd \
         lacks; install a Sundog that has it, and send svc-startd SIGUSR2.\n1\n"
    );
    sandbox.ok("svccfg -s later delprop startd/required_features && svcadm refresh later && svcadm clear -s later");
}

fn all_features() -> String {
    smf_client::server::feature_list().values.join(" ")
}

#[test]
fn a_list_that_an_earlier_daemon_left_is_replaced() {
    let sandbox = Sandbox::new();
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svccfg -s svc/restarter:default addpropvalue tracking/features time-travel");
    assert_eq!(sandbox.ok(FEATURES), all_features() + " time-travel\n");
    daemon.crash();
    daemon.revive();
    assert_eq!(sandbox.ok(FEATURES), all_features() + "\n");
}

#[test]
fn the_manual_lists_every_feature() {
    let manual = include_str!("../../docs/containers.md");
    let (_, section) = manual.split_once("## Features").unwrap();
    let rows = section.lines().take_while(|line| !line.starts_with("## "));
    let listed = rows.filter_map(|line| Some(line.strip_prefix("| `")?.split_once('`')?.0));
    assert_eq!(
        Vec::from_iter(listed),
        smf_client::server::feature_list().values
    );
}
