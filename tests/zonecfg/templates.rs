//! What `create` can start from: templates, zones, XML files and detached zones.

use sundog_testkit::Sandbox;

use crate::{play, transcript};

const ILLUMOS: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE zone PUBLIC "-//Sun Microsystems Inc//DTD Zones//EN" "file:///usr/share/lib/xml/dtd/zonecfg.dtd.1">
<zone name="old" zonepath="/zones/old" autoboot="true" brand="ipkg" pool="" debugid="3">
  <rctl name="zone.max-swap"><rctl-value priv="privileged" limit="2147483648" action="deny"/></rctl>
  <mcap physcap="1073741824"/>
  <tmp_pool importance="3"/>
  <pset ncpu_min="1" ncpu_max="2"/>
  <filesystem special="/a" raw="" directory="/b" type="lofs"><fsoption name="ro"/></filesystem>
  <network address="10.0.0.1/24" physical="e0"><net-attr name="k" value=""/></network>
  <package name="p" version="1"/>
</zone>
"#;

#[test]
fn every_built_in_template_commits() {
    let sandbox = Sandbox::new();
    for (number, name) in zone_config::template_names().enumerate() {
        sandbox.ok(&format!("zonecfg -z z{number} create -t {name}"));
    }
    play(
        &sandbox,
        "
$ zonecfg -z kz 'create -t SYSsolaris-kz; info'
zonename: kz
brand: solaris-kz
hostid: 0x[..]
anet:
→configure-allowed-address: true
→id: 0
device:
→storage: dev:/dev/zvol/dsk/rpool/VARSHARE/zones/kz/disk0
→allow-partition: true
→id: 0
→bootpri: 0
virtual-cpu:
→ncpus: 4
capped-memory:
→physical: 4G
→pagesize-policy: largest-available
",
    );
}

#[test]
fn a_zone_is_a_template() {
    transcript(
        "
$ zonecfg -z a 'create -t OMNIlx; set zonepath=/zones/%{zonename}'; zonecfg -z b 'create -t a; info'
zonename: b
zonepath: /zones/b
brand: lx
$ zonecfg -z c create -t nothing
! nothing: No such zone configured
? 1
$ zonecfg -z c create -b -t a
! create: -a, -b and -t are mutually exclusive
...
? 1
",
    );
}

#[test]
fn the_zones_service_chooses_the_default_template() {
    transcript(
        "
$ svccfg add site/other; zonecfg -z a 'create; info ip-type'
ip-type: exclusive
$ svccfg -s system/zones setprop zonecfg/default_template = astring: SYSdefault-shared-ip
$ svccfg -s system/zones:default refresh; zonecfg -z b 'create; info ip-type'
ip-type: shared
",
    );
}

#[test]
fn an_illumos_file_is_read_whole() {
    let sandbox = Sandbox::new();
    sandbox.write("old.xml", ILLUMOS);
    play(
        &sandbox,
        r#"
$ zonecfg -z new 'create -t old.xml; export' | tr '\n' ';' | sed 's/end;/end\n/g'
create -b;set brand=ipkg;set zonepath=/zones/old;set autoboot=true;set ip-type=shared;add fs;set dir=/b;set special=/a;set type=lofs;add options ro;end
add net;set address=10.0.0.1/24;set physical=e0;add property (name=k,value="");end
add dedicated-cpu;set ncpus=1-2;set importance=3;end
add capped-memory;set physical=1G;set swap=2G;end
! Warning: old.xml: <package> describes an installation and is left out
$ mkdir moved; grep -v package old.xml >moved/SUNWdetached.xml; zonecfg -z back 'create -a moved; info zonepath'
zonepath: [DIR]/moved
! Warning: [DIR]/moved is outside [ROOT], beneath which attach will look for it
"#,
    );
}

#[test]
fn a_solaris_file_is_read_from_the_zones_directory() {
    let sandbox = Sandbox::new();
    sandbox.write("root/etc/zones/SYSsite.xml", r#"<zone name="a" brand="solaris-kz" boot-priority="normal">
        <virtual-cpu ncpu_min="2" ncpu_max="2"/>
        <automatic-network id="0" lower-link="auto" iov="off" auto-mac-address="2:8:20:e7:b8:79"><vlan vlan-id="5"/></automatic-network>
        <rootzpool><storage uri="dev:/dev/a"/></rootzpool>
    </zone>"#);
    play(
        &sandbox,
        "
$ zonecfg -z kz 'create -t SYSsite; info'
zonename: kz
brand: solaris-kz
anet:
→auto-mac-address: 2:8:20:e7:b8:79
→id: 0
→vlan:
→→vlan-id: 5
virtual-cpu:
→ncpus: 2
rootzpool:
→storage: dev:/dev/a
",
    );
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    for (text, message) in [
        (
            ILLUMOS.replace("mcap", "mcop"),
            "bad.xml:5: mcop: No such resource type",
        ),
        (
            ILLUMOS.replace("10.0.0.1", "10.0.0.300"),
            "bad.xml:9: address value must be",
        ),
        (
            ILLUMOS.replace("/a", "/a&quot;"),
            "bad.xml:8: special value cannot hold a double quote",
        ),
        (
            ILLUMOS.replace("/a", "/a&#10;set"),
            "bad.xml:8: special value cannot hold",
        ),
        (ILLUMOS.replace("</zone>\n", ""), "bad.xml:10: not XML"),
        (
            "<service_bundle/>".to_owned(),
            "bad.xml:1: the document is not a <zone>",
        ),
        (
            "<a>".repeat(100_000),
            "bad.xml:1: elements are nested too deeply",
        ),
    ] {
        sandbox.write("bad.xml", text);
        let outcome = sandbox.sh("zonecfg -z web create -t bad.xml");
        assert!(
            outcome.status == 1 && outcome.stderr.starts_with(message),
            "{outcome:?}"
        );
    }
}
