//! What a method is given, and what its exit means.

use crate::fixture::*;

#[test]
fn a_method_inherits_nothing_from_the_daemon() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "root/etc/default/init",
        "# defaults\nTZ=\"Asia/Tokyo\"\nCMASK=027\nA=file\n",
    );
    let context = r#"<method_context working_directory="@"><method_environment><envvar name="A" value="b c"/></method_environment></method_context>"#;
    sandbox.import([Service::child("web", "/bin/sleep 600").context(context)]);
    let _daemon = Daemon::under(
        &sandbox,
        "sh",
        &[
            "-c",
            "trap '' HUP QUIT; exec 7</dev/null; STRAY=1 exec svc-startd",
        ],
    );
    sandbox.transcript(
        r#"
$ svcadm enable -s web; ln -s /proc/$(svcprop -p restarter/start_pid web) it
$ tr '\0' '\n' <it/environ | sort
A=b c
HOME=/[..]
LOGNAME=[..]
PATH=/usr/sbin:/usr/bin:[..]:/usr/local/sbin:/usr/local/bin
SHELL=/[..]
SMF_FMRI=svc:/site/web:default
SMF_METHOD=start
SMF_RESTARTER=svc:/system/svc/restarter:default
SMF_ZONENAME=global
SUNDOG_ROOT=[ROOT]
TZ=Asia/Tokyo
USER=[..]
$ until [ "$(ls it/fd | xargs)" = "0 1 2" ]; do sleep 0.01; done; readlink it/fd/* it/cwd
/dev/null
[ROOT]/var/svc/log/site-web:default.log
[ROOT]/var/svc/log/site-web:default.log
[DIR]
$ grep -E '^(Umask|SigBlk|SigIgn)' it/status | xargs
Umask: 0027 SigBlk: 0000000000000000 SigIgn: 0000000000000000"#,
    );
}

#[test]
fn tokens_come_from_the_running_snapshot_and_the_log_tells_the_story() {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::transient("job", "echo %s:%i %{config/word} 100%%").set(
            "config/word",
            "astring",
            "a;b",
        ),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ svcadm enable -s job; svccfg -s job setprop config/word = new; svcadm restart -s job; svcadm refresh -s job; svcadm restart -s job
$ sed 's/^\[ 20.. ... .. ..:..:.. /[ /' $(svcs -L job)
[ Enabled. ]
[ Executing start method ("echo site/job:default a\;b 100%"). ]
site/job:default a;b 100%
[ Method "start" exited with status 0. ]
[ Stopping because service restarting. ]
[ Executing stop method (null). ]
[ Executing start method ("echo site/job:default a\;b 100%"). ]
site/job:default a;b 100%
[ Method "start" exited with status 0. ]
[ Rereading configuration. ]
[ No 'refresh' method defined.  Treating as :true. ]
[ Stopping because service restarting. ]
[ Executing stop method (null). ]
[ Executing start method ("echo site/job:default new 100%"). ]
site/job:default new 100%
[ Method "start" exited with status 0. ]
$ svcprop -s start -p config/word job
new"#,
    );
}

#[test]
fn what_cannot_be_run_as_configured_is_named_and_not_run() {
    let sandbox = Sandbox::new();
    let _daemon = Daemon::start(&sandbox, &[]);
    let job = |name| Service::transient(name, "touch @/ran");
    for (service, reason) in [
        (
            job("a").credential(r#"user="no-such-user""#),
            r#"user "no-such-user" does not exist"#,
        ),
        (
            job("b").credential(r#"user="root" group="no-such-group""#),
            r#"group "no-such-group" does not exist"#,
        ),
        (
            job("c").context(r#"<method_context working_directory="/no/such"/>"#),
            "working directory /no/such does not exist",
        ),
        (
            job("d").context(r#"<method_context><method_profile name="Audit"/></method_context>"#),
            r#"rights profile "Audit""#,
        ),
        (
            job("e").credential(r#"user="root" privileges="basic,!net_access""#),
            "net_access cannot be taken away",
        ),
        (
            job("f").set("resources/memory_max", "astring", "lots"),
            r#"resources/memory_max cannot be "lots""#,
        ),
        (
            Service::transient("g", "touch @/ran %{config/none}"),
            "there is no property config/none",
        ),
        (
            Service::child("h", "/no/such/program"),
            "/no/such/program does not exist",
        ),
    ] {
        sandbox.import([service]);
        assert_eq!(sandbox.sh("svcadm enable -s 'site/*'").status, 3);
        let explanation = sandbox.ok("svcs -x 'site/*'; svccfg delete 'site/*'");
        assert!(explanation.contains(reason), "{explanation}");
    }
    assert!(!sandbox.path().join("ran").exists());
}

#[test]
fn a_method_script_speaks_through_smf_include() {
    let sandbox = Sandbox::new();
    let include = r#". "$SUNDOG_ROOT/lib/svc/share/smf_include.sh"; smf_present && smf_is_globalzone || exit 1"#;
    sandbox.write(
        "skip",
        format!("{include}; smf_method_exit $SMF_EXIT_TEMP_DISABLE no_card 'no card is fitted'"),
    );
    sandbox.write(
        "refuse",
        format!("{include}; smf_method_exit $SMF_EXIT_ERR_CONFIG 'port is not set'"),
    );
    sandbox.write("stop", format!("{include}; smf_kill_contract $1 TERM 1 30"));
    sandbox.import([
        Service::contract("skip", "sh @/skip"),
        Service::contract("refuse", "sh @/refuse"),
        Service::transient("resign", "svcadm mark -t maintenance %f"),
        Service::contract("web", &script("sleep 600 & sleep 600 &")).method(
            "stop",
            "sh @/stop %{restarter/contract}",
            60,
        ),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -s skip refuse 2>/dev/null; svcs -x skip refuse | grep -E '^(Reason|Status)'
Reason: Temporarily disabled by its own method: no card is fitted
Reason: Start method exited with $SMF_EXIT_ERR_CONFIG.
Status: port is not set
$ svcadm enable -s resign 2>/dev/null; svcs -x resign | grep -A1 Reason
Reason: Maintenance requested by \"svc:/site/resign:default\"
   See: svcs(1), SMF-8000-R4
$ svcadm enable -s web && svcadm disable -s web",
    );
}

#[test]
fn a_refresh_signal_that_kills_a_helper_is_no_fault() {
    let sandbox = Sandbox::new();
    let start = script("sleep 600 & (trap \"\" HUP; exec tail -f /dev/null) &");
    sandbox.import([Service::contract("web", &start).method("refresh", ":kill -HUP", 60)]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    let before = sandbox.await_processes("web", "sleep tail");
    sandbox.ok("svcadm refresh -s web");
    assert!(before.contains(&sandbox.await_processes("web", "tail")[0]));
    assert!(!sandbox.log("web").contains("Stopping"));
}

#[test]
fn a_misspelt_model_is_named_in_the_log() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::contract("web", ":true").set("startd/duration", "astring", "chlid")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    assert!(
        sandbox
            .log("web")
            .contains("startd/duration \"chlid\" is unknown.  Treating as contract.")
    );
}

#[test]
fn the_restarters_settings_have_templates() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::contract("web", "true")]);
    sandbox.transcript(
        "
$ svccfg -s web setprop startd/readiness = notify; svccfg -s web setprop resources/tasks_max = count: 9
$ svccfg -s web describe startd/readiness
startd/readiness astring     notify
    With notify, [..]",
    );
}

both_ways!(
    a_program_that_cannot_be_executed_is_not_tried_again,
    |sandbox, _| {
        sandbox.write("dos", "#!/usr/bin/env sh\r\nsleep 600\r\n");
        sandbox.write("orphan", "#!/no/such/shell\n");
        sandbox.write("plain", "#!/bin/sh\n");
        sandbox.write("private", "#!/bin/sh\n");
        sandbox.write("foreign", b"\x7fELF\0\0\0\0");
        sandbox.ok("chmod 755 dos orphan foreign; chmod 700 private");
        let mut causes = vec![
            (Service::child("web", "@/dos"), "dos has CRLF"),
            (
                Service::contract("web", "@/orphan &"),
                "/no/such/shell does not exist",
            ),
            (
                Service::child("web", "@/plain \"$A\""),
                "plain is not executable",
            ),
            (Service::child("web", "@/foreign"), "Exec format error"),
            (
                Service::transient("web", "ngnix -t"),
                "\"ngnix\" is not found on PATH",
            ),
        ];
        if is_root() {
            let service = Service::child("web", "@/private $A").credential(r#"user="54321""#);
            causes.push((service, "cannot execute the program: Permission denied"));
        }
        for (service, cause) in causes {
            sandbox.import([service]);
            assert_eq!(sandbox.sh("svcadm enable -s web").status, 3, "{cause}");
            assert_eq!(sandbox.state("web"), "maintenance");
            let explanation = sandbox.ok("svcs -x web");
            assert!(explanation.contains(cause), "{explanation}");
            assert_eq!(sandbox.ok("svcprop -p restarter/starts web"), "1\n");
            sandbox.ok("svcadm disable -s web; svccfg delete web");
        }
    }
);
