//! The rules on values, on resources and on the whole.

use sundog_testkit::Sandbox;

use crate::transcript;

/// Each line is commands, ` => ` and part of the refusal. Nothing may be saved.
#[track_caller]
fn refused(cases: &str) {
    let sandbox = Sandbox::new();
    for line in cases.trim().lines() {
        let (commands, message) = line.split_once(" => ").unwrap();
        sandbox.write("file", format!("create -b; {commands}"));
        let outcome = sandbox.sh("zonecfg -z web -f file");
        assert!(
            outcome.status == 1 && outcome.stderr.contains(message),
            "{line}\n{outcome:?}"
        );
        assert!(!sandbox.root().exists(), "{line}");
    }
}

#[test]
fn values() {
    refused(
        r#"
set ip-type=both => ip-type value must be 'shared' or 'exclusive'.
set zonepath=zones/web => zonepath: zones/web is not an absolute path.
set zonepath=// => / is not allowed as a zonepath.
set zonepath=/a/.. => zonepath value must be an absolute path without '..'
set zonepath=/a/%{id} => has a token other than %{zonename}
set hostid=ffffffff => hostid value must be a hexadecimal number from 0 to FFFFFFFE
set description=café => description value must be at most 255 printable ASCII
set max-lwps=99 => max-lwps property is out of range.
set max-shm-memory=1X => max-shm-memory value must be a size
set limitpriv=default,zone => cannot hold the set 'zone'
set limitpriv=basic,default => 'default' only first
set host-compatible=level1,adi => host-compatible must be one level
set pool=[a,b] => A simple value was expected here.
clear brand => brand: Clearing this property is not allowed
add anet; set mac-address=1:2:3:4:5:6 => unicast MAC address
add anet; set allowed-address=fe80::1 => IPv6 address with a /prefix
add attr; set name=zonestuff => reserved 'zone'
add zpool; set name=rpool => reserved 'rpool'
add smf-dependency; set name=SMF-DEP-1 => reserved 'SMF-DEP-'
add suspend; set storage=nfs://u:g@h/a => other than nfs:
add admin; set auths=login,fly => auths value must be 'login',
add rctl; set name=zone.max-fun => 'zone.max-fun' is not a valid zone rctl name.
add rctl; add value (priv=basic,limit=1,action=deny) => priv value must be 'privileged'.
add rctl; add value (priv=privileged,limit=1) => value must be (priv=PRIV,limit=LIMIT,action=ACTION).
add capped-memory; set swap=49m => swap property is out of range.
add fs; remove options ro => options: No such property with that id
"#,
    );
}

#[test]
fn resources() {
    refused("
add fs; set dir=/a; end => special not specified
add device; end => match or storage not specified
add device; set match=/a; set storage=dev:/a; end => match and storage cannot both be set
add device; set storage=dev:/a; set removable=true; end => removable needs storage to be a file: URI
add capped-memory; end => physical, swap or locked not specified
add capped-memory; set physical=1g; set locked=2g; end => locked cannot be more than physical
add capped-memory; set physical=1g; set pagesize-policy=largest-only; set memory-reserve=a; end => cannot both be set
add capped-cpu; set ncpus=1; end; add capped-cpu => The capped-cpu resource already exists.
add dedicated-cpu; set ncpus=1; set cores=0-1; end => ncpus and cores cannot both be set
add attr; set name=a; set type=uint; set value=-1; end => for the type uint, not '-1'
add dataset; set name=a/web; end; add dataset; set name=a/%{zonename}; end => A dataset resource with the name 'a/web' already exists.
add anet; end; add anet; set linkname=net0; end => An anet resource with the linkname 'net0' already exists.
add anet; set pkey=ffff; end => pkey needs lower-link
add anet; set evs=a; set mtu=9000; end => evs and mtu cannot both be set
add anet; set iov=on; set ring-group=shared; end => iov and ring-group cannot both be set
add anet; add mac; add allowed-mac-address any; set mac-prefix=2; end => cannot both be set
add security-flags; set lower=aslr; set upper=noexecstack; end => every flag of lower must also be in upper
add admin; set user=no-such-user; set auths=login; end => must be a local account
");
}

#[test]
fn the_whole() {
    refused("
add net; set physical=a0; set address=10.0.0.1; end => net: address cannot be specified for an exclusive IP type
add net; set physical=a0; set defrouter=10.0.0.1; end => defrouter needs allowed-address
add net; set physical=a0; end; set ip-type=shared => net: address not specified
add anet; end; set ip-type=shared => anet: cannot be used with a shared IP type
add anet; end; add net; set physical=net0; end => linkname 'net0' is also the physical
set pool=a; add dedicated-cpu; set ncpus=1; end => pool and dedicated-cpu are incompatible
add dedicated-cpu; set ncpus=1; end; set cpu-shares=1 => cpu-shares and dedicated-cpu are incompatible
add dedicated-cpu; set ncpus=1; end; add capped-cpu; set ncpus=1; end => capped-cpu and dedicated-cpu
set cpu-shares=1; set scheduling-class=TS => shares need FSS
add anet; set iov=on; end => iov needs the solaris-kz brand
set brand=solaris-kz; add device; set match=/dev/a; end => takes storage, not match
set brand=solaris-kz; add dedicated-cpu; set ncpus=1-2; end => cannot be a range
set file-mac-profile=dynamic-zones => only for the global zone and kernel zones
add dataset; set name=a/b; end; add dataset; set name=a; end => a/b is a descendant of the delegated dataset a
add dataset; set name=a; end; add fs; set dir=/a; set special=a/b; set type=zfs; end => fs: a/b is a descendant
");
}

#[test]
fn aliases_and_rctls_follow_each_other() {
    transcript("
$ zonecfg -z web 'create -b; set max-shm-memory=1g; add capped-memory; set locked=1g; end'
$ zonecfg -z web 'select rctl name=zone.max-shm-memory; set value=(priv=privileged,limit=2048,action=deny); end; info max-shm-memory'
[max-shm-memory: 2K]
$ zonecfg -z web 'remove rctl name=zone.max-locked-memory; clear max-shm-memory; info'
zonename: web
brand: solaris
$ zonecfg -z web 'add rctl; set name=zone.max-lwps; add value [(priv=privileged,limit=100,action=none),(priv=privileged,limit=200,action=deny)]; end; info max-lwps'
max-lwps:
$ zonecfg -z web set max-lwps=300
! max-lwps: An incompatible rctl already exists for this property
? 1

# OmniOS keeps the physical cap as an rctl.
$ zonecfg 'create -b; add rctl; set name=zone.max-physical-memory; add value (priv=privileged,limit=1024,action=deny); end
> select capped-memory physical=1k; set physical=2k; end; info rctl'
rctl:
→name: zone.max-physical-memory
→value: (priv=privileged,limit=2048,action=deny)
");
}

#[test]
fn some_properties_imply_others() {
    transcript(
        r#"
$ zonecfg -z web 'create; set max-processes=100; info max-lwps; set max-processes=200; info max-lwps'
[max-lwps: 1000]
[max-lwps: 2000]
$ zonecfg -z web 'set max-lwps=500; set max-processes=300; info max-lwps'
[max-lwps: 500]
$ zonecfg -z web 'select anet 0; set allowed-address=10.0.0.2; add link-protection restricted; info link-protection
> clear allowed-address; info link-protection; set link-protection=none; set allowed-address=10.0.0.2; info link-protection; cancel'
link-protection: "mac-nospoof, restricted, ip-nospoof"
link-protection: "mac-nospoof, restricted"
link-protection: none
"#,
    );
}

#[test]
fn tokens_are_kept_and_evaluated() {
    transcript("
$ zonecfg -z web 'create -b; add device; set match=/dev/%{global-rootzpool}/%{zonename}%{id}%%{id}; end'
$ echo 'set zonename=db; info device' | zonecfg -z web
device 0:
→match.template: /dev/%{global-rootzpool}/%{zonename}%{id}%%{id}
→match: /dev/rpool/db0%{id}
→id: 0
");
}

#[test]
fn verify_warns_of_what_will_not_take_effect() {
    transcript("
$ zonecfg 'create; add dataset; set name=tank/a; end; add device; set match=/dev/zvol/*dsk/a/*; end
> select anet 0; set allowed-address=10.0.0.2; set defrouter=10.0.0.1; set configure-allowed-address=false; end; verify -v'
! Warning: anet: defrouter is ignored because configure-allowed-address is false
! Warning: device: /dev/zvol/*dsk/a/* may hide volumes of the dataset tank/a, seen as a
");
}

#[test]
fn the_global_zone_takes_only_its_share() {
    transcript("
$ zonecfg -z global info; ls
$ zonecfg -z global add net
! net is not a valid resource for the global zone.
? 1
$ zonecfg -z global set autoboot=true
! autoboot is not a valid property for the global zone.
? 1
$ zonecfg -z global 'set file-mac-profile=dynamic-zones; add dataset; set name=tank; end; export -r' >file
$ zonecfg -z global delete -F; zonecfg -z global -f file; zonecfg -z global info
file-mac-profile: dynamic-zones
dataset:
→name: tank
");
}

#[test]
fn thousands_of_resources_are_each_checked_against_the_rest() {
    let sandbox = Sandbox::new();
    let add =
        |n| format!("add attr; set name=a{n}; set type=int; set value={n}; end; add anet; end\n");
    sandbox.write(
        "many",
        format!("create -b\n{}", String::from_iter((0..3000).map(add))),
    );
    sandbox.transcript(
        "
$ zonecfg -z web -f many; zonecfg -z web info anet | tail -n 1 | xargs
linkname: net2999
$ zonecfg -z web 'add anet; end; add attr; set name=a1500; set type=int; set value=0; end'
! An attr resource with the name 'a1500' already exists.
? 1
",
    );
}

#[test]
fn what_is_taken_follows_every_change() {
    transcript(
        "
$ zonecfg -z web 'create; add anet; end; remove anet 0; add anet; end; select anet 1; set linkname=net7; end; add anet; end
> select anet 1; set linkname=net8; end; add anet; set linkname=net7; end; info' | grep linkname | xargs
linkname: net8 linkname: net0 linkname: net1 linkname: net7
$ zonecfg -z web 'select anet 1; set link-protection=none; cancel; add anet; set linkname=net8; end'
! An anet resource with the linkname 'net8' already exists.
? 1
$ zonecfg -z web 'add dataset; set name=p/%{zonename}; end; set zonename=db; add dataset; set name=p/web; end; add dataset; set name=p/db; end'
! A dataset resource with the name 'p/db' already exists.
? 1
$ zonecfg -z web 'add capped-cpu; set ncpus=1; end; add rctl; set name=zone.cpu-cap; add value (priv=privileged,limit=5,action=deny); end'
! A rctl resource with the name 'zone.cpu-cap' already exists.
? 1
",
    );
}
