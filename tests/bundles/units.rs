//! `svcbundle --from-unit`.

use sundog_testkit::{Restarter, Sandbox, wait_for};

const WEB: &str = r#"
# A comment.
[Unit]
Description=Web server
Documentation=man:web(8) https://example.com/web
Requires=db.service web.socket
After=network-online.target db.service
Before=proxy.service
ConditionPathExists=!/etc/web/off

[Service]
Type=notify
User=www
SupplementaryGroups=tls log
AmbientCapabilities=CAP_NET_BIND_SERVICE
CapabilityBoundingSet=~CAP_SYS_ADMIN
Environment=A=1 "B=two words"
Environment=A=2
ExecStart=/usr/bin/web \
; Not part of the command.
  --format %%s
ExecReload=/bin/kill -HUP $MAINPID
KillSignal=SIGQUIT
TimeoutStopSec=1min 30s
Restart=always
RestartSec=5
MemoryMax=1G
CPUQuota=150%
TasksMax=infinity
LimitNOFILE=4096
PrivateTmp=yes

[Install]
WantedBy=multi-user.target
"#;

/// Converts a unit into a disabled service, and runs one of its methods as the restarter would.
fn run_method(service: &str, method: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("t.service", format!("[Service]\n{service}"));
    sandbox.ok("svcbundle -i -s enabled=false --from-unit t.service 2>remarks");
    let exec = sandbox.ok(&format!("svcprop --raw -p {method}/exec site/t"));
    assert!(!exec.replace("%%", "").contains('%'), "{exec}");
    sandbox.write("method", format!("exec {}", exec.replace("%%", "%")));
    sandbox.ok("TWO='x y' sh method || echo failed")
}

#[test]
fn directives_become_properties_or_are_listed() {
    let sandbox = Sandbox::new();
    sandbox.write("web.service", WEB);
    sandbox.transcript(
        r"
$ svcbundle --from-unit web.service -s enabled=false -i
! svcbundle: web.service:6: Requires=db.service now needs svc:/site/db; convert that unit too
! svcbundle: web.service:6: Requires=web.socket is not carried over: no service stands for that unit
! svcbundle: web.service:26: RestartSec=5 is no fixed delay: rests double from 1 s up to 5 s, [..]
! svcbundle: web.service:31: PrivateTmp=yes is not carried over
$ svcprop -a --raw site/web | grep -v -e /type -e ^manifestfiles -e ^multi_user
db_dependency/grouping astring require_all
db_dependency/restart_on astring restart
db_dependency/entities fmri svc:/site/db
network_dependency/grouping astring optional_all
network_dependency/restart_on astring none
network_dependency/entities fmri svc:/milestone/network
off_dependency/grouping astring exclude_all
off_dependency/restart_on astring none
off_dependency/entities fmri file://localhost/etc/web/off
dependents/site_web fmri svc:/site/proxy
method_context/working_directory astring /
method_context/use_profile boolean false
method_context/user astring www
method_context/supp_groups astring tls,log
method_context/privileges astring basic,cap_net_bind_service
method_context/limit_privileges astring all,!cap_sys_admin
method_context/environment astring B=two words A=2
start/exec astring /usr/bin/web --format %%s
start/timeout_seconds count 90
stop/exec astring :kill -QUIT
stop/timeout_seconds count 90
refresh/exec astring /bin/kill -HUP %{restarter/start_pid}
refresh/timeout_seconds count 90
resources/memory_max count 1073741824
resources/cpu_percent count 150
resources/open_files count 4096
startd/readiness astring notify
startd/duration astring child
startd/backoff_max count 5
startd/critical_failure_count count 2
startd/critical_failure_period count 5
tm_common_name/C ustring Web server
tm_man_web/title astring web
tm_man_web/section astring 8
tm_man_web/manpath astring :default
tm_doc_documentation/name astring documentation
tm_doc_documentation/uri astring https://example.com/web
",
    );
}

#[test]
fn a_program_gets_the_arguments_that_systemd_would_pass() {
    let command = r#"ExecStart=printf [%%s] a"b c" 'it\'s' "" $TWO ${TWO} $$TWO x$TWO `id` * \; >f \x41\t %p 5% é"#;
    let expected = "[ab c][it's][][x][y][x y][$TWO][x$TWO][`id`][*][;][>f][A\t][t][5%][é]";
    assert_eq!(run_method(command, "start"), expected);
    assert_eq!(
        run_method(&format!("UMask=077\n{command}"), "start"),
        expected
    );
}

#[test]
fn commands_run_in_turn_until_one_fails() {
    let service = "Type=oneshot
ExecStartPre=-false
ExecStart=echo dropped
ExecStart=
ExecStart=printenv TWO ; echo two
ExecStartPost=false
ExecStartPost=echo never";
    assert_eq!(run_method(service, "start"), "x y\ntwo\nfailed\n");
}

#[test]
fn a_forking_service_finds_its_main_process_in_the_pid_file() {
    let sandbox = Sandbox::new();
    let file = sandbox.write("a b.pid", "42\n");
    let service = format!(
        "Type=forking\nPIDFile={}\nExecStart=true\nExecStop=echo $MAINPID",
        file.display()
    );
    assert_eq!(run_method(&service, "stop"), "42\n");
}

#[test]
fn a_template_and_its_drop_ins_make_an_instance() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "vpn@.service",
        "[Unit]\nPartOf=vpn.service\n[Service]\nExecStart=vpn %i.conf\nUser=old",
    );
    sandbox.write("vpn@.service.d/user.conf", "[Service]\nUser=vpn-%i\nNice=1");
    sandbox.transcript(
        r"
$ svcbundle --from-unit vpn@.service -s instance-name=home | grep -e '<instance' -e user= -e vpn.%
      <method_credential user='vpn-home'/>
    <exec_method name='start' type='method' exec='vpn %i.conf' timeout_seconds='90'/>
    <instance name='home' enabled='true'/>
! svcbundle: vpn@.service:2: PartOf=vpn.service is not carried over: that unit and this one become the same service
! svcbundle: vpn@.service.d/user.conf:3: Nice=1 is not carried over
",
    );
}

#[test]
fn a_unit_that_must_not_run_as_root_never_does() {
    Sandbox::new().transcript(
        r"
$ printf '[Service]\nExecStart=x\nDynamicUser=yes' >a.service; svcbundle --from-unit a.service | grep user=
      <method_credential user='nobody'/>
! svcbundle: a.service:3: DynamicUser=yes is not carried over: the service runs as nobody
$ printf '[Service]\nExecStart=x\nUser=%%u' >a.service; svcbundle --from-unit a.service
! svcbundle: a.service:3: User=%u: the specifier %u has no counterpart
? 1
",
    );
}

#[test]
fn a_faulty_unit_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    for (text, complaint) in [
        (
            "ExecStart=x",
            "a.service:1: expected a section, such as [Unit], not \"ExecStart=x\"",
        ),
        (
            "[Service]\n\nExecStart x",
            "a.service:3: expected Key=value, not \"ExecStart x\"",
        ),
        (
            "[Service]\nExecStart=x 'y",
            "a.service:2: ExecStart=x 'y: a ' is not closed",
        ),
        (
            "[Service]\nType=odd\nExecStart=x",
            "a.service:2: Type=odd: unknown type of service",
        ),
        (
            "[Service]\nExecStart=x\nExecStart=y",
            "a.service: only Type=oneshot may have more than one ExecStart",
        ),
        (
            "[Timer]\nOnBootSec=1",
            "a.service: there is no ExecStart in a [Service] section",
        ),
    ] {
        sandbox.write("a.service", text);
        sandbox.transcript(&format!(
            "$ svcbundle --from-unit a.service\n! svcbundle: {complaint}\n? 1"
        ));
    }
}

#[test]
fn a_unit_saved_on_windows_converts_like_the_clean_one() {
    let sandbox = Sandbox::new();
    sandbox.write("web.service", WEB);
    let clean = sandbox.ok("svcbundle --from-unit web.service 2>&1");
    let text = format!("\u{feff}{}", WEB.replace('\n', " \r\n"));
    sandbox.write(
        "web.service",
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    assert_eq!(sandbox.ok("svcbundle --from-unit web.service 2>&1"), clean);
}

#[test]
fn a_converted_unit_runs_and_reloads() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "serve",
        "trap 'echo $WORD >>heard' HUP; echo up >heard; while :; do sleep 0.05; done",
    );
    let unit = format!(
        "[Service]\nWorkingDirectory={}\nEnvironment=WORD=again\nExecStartPre=test -f serve\n\
         ExecStart=sh serve\nExecReload=/bin/sh -c 'kill -HUP \"$$0\"' $MAINPID",
        sandbox.path().display()
    );
    sandbox.write("t.service", unit);
    let restarter = Restarter::start(&sandbox);
    let hear = |words| {
        wait_for(words, || {
            (sandbox.sh("cat heard").stdout == words).then_some(())
        })
    };
    sandbox.ok("svcbundle -i --from-unit t.service");
    hear("up\n");
    sandbox.ok("svcadm refresh -s site/t");
    hear("up\nagain\n");
    sandbox.ok("svcadm disable -s site/t");
    assert_eq!(restarter.processes(), []);
}

#[test]
fn what_cannot_be_converted_or_imported_names_the_way() {
    Sandbox::new().transcript(
        r"
$ printf '[Timer]\nOnCalendar=daily' >app.timer; svcbundle --from-unit app.timer
! svcbundle: app.timer: only a service can be converted, and this is a timer unit; give the command of app.service [..]
? 1
$ printf '[Service]\nExecStart=x\nUser=nobody\nRuntimeDirectory=x' >app.service; svcbundle --from-unit app.service -o app.xml
! svcbundle: app.service:4: RuntimeDirectory=x is not carried over: only root may make /run/x; make it [..]
$ svccfg import app.service
...
! A systemd unit must be converted: svcbundle -i --from-unit app.service
! Import of app.service failed.
? 1
",
    );
}

#[test]
fn a_comment_may_be_in_latin_1_and_a_pasted_character_is_named() {
    sundog_testkit::Sandbox::new().transcript(
        r"
$ printf '# Ren\351\n[Service]\nExecStart=/bin/ls \342\200\223l\n' >app.service; svcbundle --from-unit app.service -o app.xml 2>&1 | grep -c 'app.service:3: ExecStart=.* holds U+2013 en dash'
1",
    );
}
