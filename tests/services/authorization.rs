//! Who may do what, tried as real users; and clients that misbehave.

use std::io::Write;
use std::os::unix::net::UnixStream;

use smf_client::{DaemonRequest, StatusQuery, wire};

use crate::fixture::*;

#[test]
fn actions_need_an_authorization_and_reading_does_not() {
    if !is_root() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.admit_users();
    sandbox.import([
        Service::sleeper("web").set("general/action_authorization", "astring", "site.web"),
        Service::sleeper("db"),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s web db; ./as 65534 svcs -Ho state web
online
$ for verb in enable 'disable -t' restart refresh 'mark maintenance' 'mark degraded'; do ./as 65534 svcadm $verb web; done 2>&1 | uniq -c
      6 svcadm: svc:/site/web:default: Permission denied.
$ for order in 'milestone none' 'delegate master web' 'goals web'; do ./as 65534 svcadm $order; done 2>&1 | uniq -c
      3 svcadm: Permission denied.
$ svcs -Ho state web db
online
online

# The grant covers one instance, and only what a reboot undoes.
$ echo \"$(id -nu 65534)::::auths=site.web\" >root/etc/user_attr
$ ./as 65534 svcadm restart -s web db
! svcadm: svc:/site/db:default: Permission denied.
? 1
$ ./as 65534 svcadm disable -st web && ./as 65534 svcadm disable web
! svcadm: svc:/site/web:default: Permission denied.
? 1
$ echo \"$(id -nu 65534)::::auths=solaris.smf.*\" >root/etc/user_attr; ./as 65534 svcadm disable -s web db",
    );
}

#[test]
fn a_protected_value_reaches_its_method_but_not_the_log() {
    let sandbox = Sandbox::new();
    let job = Service::transient("job", "test %{secret/word} != x").set(
        "secret/word",
        "astring",
        "hunter2",
    );
    sandbox.import([job.set("secret/read_authorization", "astring", "site.secret")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s job");
    assert!(
        sandbox
            .log("job")
            .contains("(\"test %{secret/word} != x\")")
    );
    assert_eq!(
        sandbox.ok("find root -type f -perm -004 -exec grep -l hunter2 {} + || true"),
        ""
    );
    if is_root() {
        sandbox.admit_users();
        let seen = sandbox
            .ok("./as 65534 svcs -lv job; ./as 65534 svcs -l --json job; ./as 65534 svcs -xvL job");
        assert!(
            seen.contains("secret/word") && !seen.contains("hunter2"),
            "{seen}"
        );
    }
}

#[test]
fn clients_that_stall_flood_or_babble_delay_nobody() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    let request = wire::encode(
        &DaemonRequest::Status(StatusQuery::of(Vec::new()).with_details()),
        1000,
    )
    .unwrap();
    let misbehave = |bytes: &[u8]| {
        let mut stream =
            UnixStream::connect(sandbox.root().join("system/volatile/svc-startd.sock")).unwrap();
        stream.set_nonblocking(true).unwrap();
        assert!(bytes.is_empty() || stream.write(bytes).unwrap() > 0);
        stream
    };
    let _open = [
        misbehave(b""),
        misbehave(&request[..10]),
        misbehave(b"GET / HTTP/1.0\r\n\r\n"),
        misbehave(&request.repeat(10_000)),
    ];
    let _idle: Vec<_> = (0..200).map(|_| misbehave(b"")).collect();
    drop(misbehave(&request));
    sandbox.ok("svcadm enable -s web; svcadm restart -s web");
}

#[test]
fn a_grant_outlasts_a_latin_1_comment_and_a_broken_line_is_logged() {
    if !is_root() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.admit_users();
    sandbox.import([Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r"
$ printf '# Ren\351\r\n%s::::auths=solaris.smf.manage\r\nann:auths=x\r\n' $(id -nu 65534) >root/etc/user_attr
$ ./as 65534 svcadm enable web; ./as 65534 svcadm disable web; grep user_attr root/var/svc/log/svc.startd.log
[..]etc/user_attr:3: an entry has five fields[..]",
    );
}
