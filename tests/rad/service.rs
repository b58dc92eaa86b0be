//! The daemon as a service: its settings, its certificates and its command line.

use sundog_testkit::{Restarter, Sandbox};

use crate::fixture::{Host, WEB, has};

#[test]
fn certificates_are_made_once_and_again_by_the_same_authority() {
    let sandbox = Sandbox::new();
    let host = Host::start(&sandbox);
    host.listen();
    sandbox.transcript(
        "
$ cd root/etc/certs/localhost && stat -c '%a %n' host.* host-ca/host* && cksum host.* host-ca/host* >~/sums
644 host.crt
600 host.key
644 host-ca/hostca.crt
600 host-ca/hostca.key
$ svcadm restart -s rad:remote; cd root/etc/certs/localhost; cksum host.* host-ca/host* | cmp - ~/sums
$ svccfg -s rad:remote setprop https_port/hostnames = admin.example.com; rm root/etc/certs/localhost/host.crt",
    );
    host.remote().get(WEB).fails(401, "Log in first");
    sandbox.transcript(
        "
$ cd root/etc/certs/localhost; cksum host.* host-ca/host* | grep -vxFf ~/sums
[..] host.crt
$ sed '1d; /END/,$d' root/etc/certs/localhost/host.crt | base64 -d | grep -ac admin.example.com
1",
    );
}

#[test]
fn a_bad_setting_stops_the_start_and_is_named() {
    let sandbox = Sandbox::new();
    let _host = Host::start(&sandbox);
    sandbox.transcript(
        "
$ svccfg -s rad:remote setprop https_port/localonly = true
$ svccfg -s rad:remote setprop https_port/adress = astring: 127.0.0.1; svcadm refresh rad:remote
$ svcadm enable -s rad:remote 2>/dev/null; svcs -Ho state rad:remote; grep ^rad: $(svcs -L rad:remote)
maintenance
rad: https_port: tls has no setting 'adress'; it has localonly, addr, port, [..]
$ rad -t unix
! rad: cannot listen on [ROOT]/system/volatile/rad/radsocket-http: another daemon has it
? 1
$ rad -t tls:localonly,port=65536; rad -t tcp; rad -t unix:proto=rad; rad -t tls:localonly,generate=false
! rad: -t: port must be a number up to 65535, not '65536'
! rad: -t: the transport 'tcp' is not supported; there are unix and tls
! rad: -t: the protocol 'rad' is not supported; there is only rad_http
! rad: [ROOT]/etc/certs/localhost/host.crt: [..]No such file or directory[..]
? 1
$ rad -S web:default
! rad: config/mode has no effect
! rad: config/port has no effect
! rad: web:default has no group of type xport_unix or xport_tls
? 1
$ for options in '' -s '-m /usr/lib/rad/module'; do rad $options 2>&1 | head -1; done
rad: say where to listen, with -t or -S
rad: -s needs -S outside a method
rad: -m and -M are not supported: the modules are built in",
    );
}

#[test]
fn the_remote_instance_needs_no_setting() {
    let sandbox = Sandbox::new();
    if !has(
        &sandbox,
        "command -v curl && unshare -n ip link set lo up",
        "it takes curl and a network namespace",
    ) {
        return;
    }
    let mut command = sandbox.command("unshare");
    command.args(["-n", "sh", "-c", "ip link set lo up && exec svc-startd"]);
    let host = Host::around(&sandbox, Restarter::start_with(&sandbox, command));
    assert_eq!(sandbox.ok("svcs -Ho state rad:remote"), "disabled\n");
    let reply = sandbox.ok(&format!(
        "svcadm enable -s rad:remote &&
         nsenter -n -t {} curl -s --cacert root/etc/certs/localhost/host.crt https://127.0.0.1:6788/api/",
        host.restarter.pid()
    ));
    assert!(reply.contains("not authenticated"), "{reply}");
}

#[test]
fn a_root_can_be_too_deep_for_a_socket_address() {
    let mut sandbox = Sandbox::new();
    if !has(&sandbox, "command -v curl", "it takes curl") {
        return;
    }
    let root = sandbox.root().join("deep".repeat(40));
    sandbox.set_variable("SUNDOG_ROOT", root.to_str().unwrap());
    let _host = Host::start(&sandbox);
    let ask = format!(
        "cd $SUNDOG_ROOT/system/volatile/rad && curl -s --unix-socket radsocket-http localhost/api/{WEB}/state"
    );
    assert!(sandbox.ok(&ask).contains("DISABLED"));
}
