//! svcs's layouts, messages and exit statuses.

use serde_json::{Value, json};

use crate::fixture::*;

/// `front` waits for `app`, which waits for `db`, which has failed; `cache` runs and `old` is disabled.
fn shop(sandbox: &Sandbox) -> Daemon<'_> {
    sandbox.import([
        Service::transient("db", &script("echo no disk; exit 1")),
        Service::sleeper("cache").set("config/size", "count", "64"),
        Service::sleeper("app")
            .needs("require_all/error", &["db", "cache"])
            .needs("optional_all/none", &["file://localhost/no/such"]),
        Service::sleeper("front").needs("require_any/none", &["app:default"]),
        Service::sleeper("old"),
    ]);
    let daemon = Daemon::start(sandbox, &[]);
    sandbox.ok("svcadm enable -s goals cache; svcadm enable app front; svcadm enable -s db 2>/dev/null || true");
    sandbox.await_processes("cache", "sleep");
    daemon
}

#[test]
fn listings() {
    let sandbox = Sandbox::new();
    let _daemon = shop(&sandbox);
    sandbox.transcript(
        r#"
$ svcs 'site/*' | tr 0-9 '#' | sed 's/ #:/##:/'
STATE          STIME    FMRI
disabled       ##:##:## svc:/site/old:default
online         ##:##:## svc:/site/cache:default
offline        ##:##:## svc:/site/app:default
offline        ##:##:## svc:/site/front:default
maintenance    ##:##:## svc:/site/db:default
$ svcs | grep -c site/; svcs -a | grep -c site/
4
5
$ svcs -vp cache
STATE          NSTATE        STIME    CTID   FMRI
online         -             [..]:[..]:[..]     [..] svc:/site/cache:default
               [..]:[..]:[..]   [..] sleep
$ svcs -o sta,NSTA,s,sn,n,inst,scope,zone,svc,astate,lrun,desc db
STA  NSTA S  SN N INST                 SCOPE                ZONE             SVC                  ASTATE                  LRUN     DESC
MNT  -    m  m- - default              localhost            global           site/db              fault_threshold_reached -        the db service
$ svcs -H -o svc -S state -s fmri 'site/*' | xargs
site/db site/app site/front site/cache site/old
$ svcs -Hdo svc app | xargs; svcs -HDo svc app; svcs -HDo svc db:default
site/cache site/db
site/front
site/app
$ svcs -a old nothing >/dev/null
! svcs: -a ignored when used with arguments.
! svcs: Pattern 'nothing' doesn't match any instances
? 1
$ svcs nothing 2>/dev/null
STATE          STIME    FMRI
? 1
$ svcs -o state,odd; svcs -s odd
! svcs: Unknown column "odd".
! svcs: Unrecognized sort column "odd".
? 1
$ for words in -l -d -D '-lx db' '-x -s fmri' '-l -o fmri db' --follow '--json -H'; do svcs $words 2>/dev/null; echo $?; done | uniq
2
$ svcs -? | grep -c '^  NRUN'
1"#,
    );
}

#[test]
fn long_listings_and_logs() {
    let sandbox = Sandbox::new();
    let _daemon = shop(&sandbox);
    sandbox.transcript(
        r#"
$ svcs -lpv app cache
fmri         svc:/site/app:default
name         the app service
enabled      true
state        offline
next_state   none
state_time   [..]
logfile      [ROOT]/var/svc/log/site-app:default.log
restarter    svc:/system/svc/restarter:default
manifest     [DIR]/service.xml
dependency   require_all/error svc:/site/db (maintenance) svc:/site/cache (online)
dependency   optional_all/none file://localhost/no/such (absent)

fmri         svc:/site/cache:default
...
contract_id  [..] 
manifest     [DIR]/service.xml
process      [..] sleep 600

config (application)
config/size (count) = 64
$ svcs -Lv db | grep -c '^no disk'; svcs -Lv app db | grep -c .; svcs -xL db | tail -4
3
13
[ [..] Executing start method ("sh -c 'echo no disk; exit 1'"). ]
no disk
[ [..] Method "start" exited with status 1. ]
[ [..] Entering maintenance: Start method failed repeatedly, last exited with status 1. ]"#,
    );
}

#[test]
fn explanations_give_the_root_cause_its_path_and_its_impact() {
    let sandbox = Sandbox::new();
    let _daemon = shop(&sandbox);
    sandbox.transcript(
        "
$ svcs -x
svc:/site/db:default (the db service)
 State: maintenance since [..]
Reason: Start method failed repeatedly, last exited with status 1.
   See: svcs(1), SMF-8000-KS
   See: db(8)
   See: [ROOT]/var/svc/log/site-db:default.log
Impact: 2 dependent services are not running.  (Use -v for list.)
$ svcs -xv front cache
svc:/site/front:default (the front service)
 State: offline since [..]
Reason: Service svc:/site/db:default
        is not running because a method failed repeatedly.
   See: svcs(1), SMF-8000-GE
  Path: svc:/site/front:default
          svc:/site/app:default
            svc:/site/db:default
   See: man -M /usr/share/man -s 8 front
   See: [ROOT]/var/svc/log/site-front:default.log
Impact: This service is not running.

svc:/site/cache:default (the cache service)
 State: online since [..]
   See: man -M /usr/share/man -s 8 cache
   See: [ROOT]/var/svc/log/site-cache:default.log
Impact: None.
$ svcadm disable -s 'site/*'; svcs -x",
    );
}

#[test]
fn each_way_of_being_down_has_its_reason() {
    let sandbox = Sandbox::new();
    let needs = |name, terms, target| Service::sleeper(name).needs(terms, &[target]);
    sandbox.import([
        needs("absent", "require_all/none", "nothing"),
        needs("file", "require_all/none", "file://localhost@/flag"),
        needs("excluded", "exclude_all/none", "svc:/network/loopback"),
        needs("cycle", "require_all/none", "cycle"),
        needs("invalid", "require_all/none", "nothing"),
        needs("patient", "optional_all/none", "slow"),
        Service::transient("slow", &script(&until("go"))),
        Service::contract("flapping", "true"),
        Service::transient("killed", &script("kill -KILL $$")),
    ]);
    sandbox.ok("svccfg -s invalid setprop d0/grouping = some; svcadm refresh invalid");
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable 'site/*'");
    ["flapping", "killed"]
        .iter()
        .for_each(|name| sandbox.await_state(name, "maintenance"));
    sandbox.transcript(
        r#"
$ svcs -x absent file excluded cycle invalid patient slow flapping killed | sed /^Faults/,+1d | grep -E '^(Reason|    )|SMF'
Reason: Dependency svc:/site/nothing is absent.
   See: svcs(1), SMF-8000-E2
Reason: Dependency file://localhost[DIR]/flag is absent.
   See: svcs(1), SMF-8000-E2
Reason: Service svc:/network/loopback:default is running.
   See: svcs(1), SMF-8000-FJ
Reason: Completes a dependency cycle.
        svc:/site/cycle:default -> svc:/site/cycle:default
   See: svcs(1), SMF-8000-HP
Reason: Has invalid dependency "d0": unknown grouping "some" [..]
   See: svcs(1), SMF-8000-JA
Reason: Service svc:/site/slow:default is starting.
   See: svcs(1), SMF-8000-GE
Reason: Start method is running.
   See: svcs(1), SMF-8000-C4
Reason: Restarting too quickly.
        It last stopped because all processes in service exited.
   See: svcs(1), SMF-8000-L5
Reason: Start method failed repeatedly, last died on Killed (9).
   See: svcs(1), SMF-8000-KS
$ svcadm disable slow; svcs -x slow | grep -A1 Reason; svcadm enable slow; svcs -x slow | grep Reason
Reason: Transitioning to state disabled.
        That waits for the start method, [..]
Reason: Start method is running.
$ touch flag; svcadm refresh file; svcadm enable -s file"#,
    );
}

#[test]
fn json_is_typed() {
    let sandbox = Sandbox::new();
    let _daemon = shop(&sandbox);
    let parsed = |command| serde_json::from_str::<Value>(&sandbox.ok(command)).unwrap();
    let cache = &parsed("svcs --json -p cache")[0];
    assert_eq!(
        [&cache["state"], &cache["next_state"], &cache["enabled"]],
        [&json!("online"), &Value::Null, &json!(true)]
    );
    assert_eq!(cache["processes"][0]["pid"], sandbox.pids("cache")[0]);
    assert!(
        cache["state_time"]
            .as_str()
            .unwrap()
            .parse::<jiff::Timestamp>()
            .is_ok()
    );
    assert_eq!(
        parsed("svcs --json -l app")[0]["dependencies"][0]["entities"][0],
        json!({ "fmri": "svc:/site/db", "state": "maintenance" })
    );
    let problem = &parsed("svcs --json -x")[0];
    assert_eq!(problem["reasons"][0]["code"], "SMF-8000-KS");
    assert_eq!(
        problem["impact"],
        json!(["svc:/site/app:default", "svc:/site/front:default"])
    );
}

#[test]
fn the_graph_is_drawn_both_ways() {
    let sandbox = Sandbox::new();
    let _daemon = shop(&sandbox);
    sandbox.transcript(
        r#"
$ svcs --tree front; svcs --tree -D db
svc:/site/front:default offline
└─ svc:/site/app:default offline (require_any/none)
   ├─ svc:/site/db:default maintenance (require_all/error)
   ├─ svc:/site/cache:default online (require_all/error)
   └─ file://localhost/no/such absent (optional_all/none)
svc:/site/db:default maintenance
└─ svc:/site/app:default offline (require_all/error)
   └─ svc:/site/front:default offline (require_any/none)
$ svcs --dot -D app
digraph services {
...
  "svc:/site/app:default" [label="svc:/site/app:default\noffline", fillcolor=khaki];
  "svc:/site/front:default" -> "svc:/site/app:default" [label="require_any/none", style=dashed];
  "svc:/site/front:default" [label="svc:/site/front:default\noffline", fillcolor=khaki];
}"#,
    );
}

#[test]
fn blame_finds_the_start_that_was_waited_for() {
    let sandbox = Sandbox::new();
    let slow = Service::transient("slow", &script(&format!("{}; sleep 0.1", until("go"))));
    sandbox.import([
        slow,
        Service::transient("quick", ":true"),
        Service::sleeper("app").needs("require_all/none", &["quick", "slow"]),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable -r app; svcadm enable -s quick; touch go; svcadm enable -s app; svcs --blame 'site/*'
     TOOK FMRI
[..]s svc:/site/slow:default
...
Critical path:
    BEGAN      TOOK FMRI
   0.000s [..]s svc:/site/slow:default
[..]s [..]s svc:/site/app:default",
    );
}

#[test]
fn watch_streams_the_present_and_then_each_change() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web"), Service::sleeper("other")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    let lines = sandbox.ok("svcs --watch --json web | { read -r now; echo \"$now\"; svcadm enable other web; head -2; }");
    let events = lines
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let states: Vec<Value> = events
        .map(|event| json!([event["state"], event["next_state"]]))
        .collect();
    assert_eq!(states[0], json!(["disabled", null]));
    assert_eq!(
        states[1..3],
        [json!(["offline", "online"]), json!(["online", null])]
    );
}

both_ways!(
    the_processes_of_a_dead_daemon_are_listed_with_a_warning,
    |sandbox, daemon| {
        let forks = script("(setsid sleep 600 &) ; sleep 600 &");
        sandbox.import([Service::contract("web", &forks), Service::sleeper("app")]);
        sandbox.ok("svcadm enable -s web app");
        sandbox.await_processes("web", "sleep sleep");
        sandbox.await_processes("app", "sleep");
        let listing = "svcs -Hpo state,fmri app web | cut -c1-15,24-";
        let before = sandbox.ok(listing);
        daemon.crash();
        let after = sandbox.sh(listing);
        assert_eq!(after.stdout, before);
        assert!(after.stderr.starts_with("svcs: svc-startd has died"));
        assert_eq!(sandbox.state("web"), "online");
        sandbox.terminal("svcs web").expect("svc-startd has died");

        daemon.revive();
        daemon.stop();
        assert!(sandbox.pids("web").is_empty());
    }
);

#[test]
fn a_repair_that_was_not_refreshed_is_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::transient("db", "false"), Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ svcadm enable -s db web 2>/dev/null; svcadm mark -s maintenance web; svcs -x | grep -c 'State\|Note'
2
$ svccfg -s db setprop start/exec = true; svcs -x | grep -A1 Note; svcs -x --json db web | grep needs_refresh
  Note: Its configuration has changed, but it starts with the old one
        until "svcadm refresh".
    "needs_refresh": true
    "needs_refresh": false
$ svcadm refresh db; svcs -x | grep -c 'State\|Note'
2
$ svccfg -s db:default addpg config application; svccfg -s db:default setprop config/n = count: 1; svcs -x | grep -c Note
1"#,
    );
}

#[test]
fn restarts_after_faults_are_counted_and_the_last_is_explained() {
    let sandbox = Sandbox::new();
    let check = r#"<exec_method type="monitor" name="check" exec="sh -c '! rm @/sick'" timeout_seconds="60">
        <propval name="period" type="time" value="0.1"/><propval name="failure_threshold" type="count" value="1"/></exec_method>"#;
    sandbox.import([Service::sleeper("web").element("check", check.into())]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web; svcadm restart -s web; ! svcs -l web | grep ^faults");
    let pids = sandbox.pids("web");
    sandbox.ok(&format!("kill -KILL {}", pids[0]));
    let pids = sandbox.await_restart("web", &pids);
    sandbox.transcript(
        "
$ svcs -l web | grep ^faults; touch sick
faults       restarted once, on [..], because process received fatal signal from outside the service",
    );
    sandbox.await_restart("web", &pids);
    sandbox.transcript(
        r#"
$ svcs -x web | grep -A1 Faults; svcs -l --json web | grep -A3 faults
Faults: Restarted 2 times, last on [..],
        because its health check failed.
    "faults": {
      "count": 2,
      "time": "[..]Z",
      "reason": "its health check failed""#,
    );
}

#[test]
fn a_command_that_cannot_be_run_is_said_to_be_so() {
    let sandbox = Sandbox::new();
    sandbox.write("plain", "");
    sandbox.import([
        Service::contract("absent", &script("@/absent")),
        Service::transient("plain", &script("@/plain")),
        Service::child("child", &script("no-such-command")),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcadm enable child; svcadm enable -s absent plain 2>/dev/null; svcs -x absent plain | grep Reason
Reason: Start method failed repeatedly, last exited with status 127 (command not found).
Reason: Start method failed repeatedly, last exited with status 126 (command not executable).
$ until svcs -x child | grep 'last stopped'; do sleep 0.02; done
        It last stopped because service exited with status 127 (command not found).  Trying again after 1 s.",
    );
}

#[test]
fn a_child_that_keeps_failing_is_a_problem_until_it_is_restarted() {
    let sandbox = Sandbox::new();
    let start = format!("{}; rm @/die; exit 3", until("die"));
    sandbox.import([Service::child("web", &script(&start))]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    for count in 1..=3 {
        assert_eq!(sandbox.ok("svcs -x"), "");
        sandbox.ok(&format!(
            "touch die; until svcprop -p restarter/faults web 2>&1 | grep -qx {count}; do sleep 0.02; done; svcadm enable -s web"
        ));
    }
    sandbox.transcript(
        "
$ svcs -x | grep -E '^(svc|Reason|Impact)'; svcs -x | grep -o 'exited with.*'
svc:/site/web:default (the web service)
Reason: Keeps failing, and is restarted each time.
Impact: This service is running, but not well.
exited with status 3.
$ svcadm restart -s web; svcs -x",
    );
}

#[test]
fn notifications_are_inherited_by_mechanism() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web"), Service::sleeper("app")]);
    sandbox.transcript(
        "
$ svcs -n --json; svccfg setnotify -g to-maintenance mailto:root@localhost
[]
$ svccfg -s web setnotify to-maintenance exec:/bin/true; svccfg -s app setnotify to-maintenance mailto:app@localhost
$ svcs -n app web | grep -v '^     \\|^$'
svc:/site/app:default:
    Event: to-maintenance (source: svc:/site/app)
svc:/site/web:default:
    Event: to-maintenance (source: svc:/site/web)
    Event: to-maintenance (source: svc:/system/svc/global:default)",
    );
    let parsed = |command| serde_json::from_str::<Value>(&sandbox.ok(command)).unwrap();
    let mail = |instance: Value| {
        json!({
            "applies_to": instance,
            "event": "to-maintenance",
            "fmri": "svc:/system/svc/global:default",
            "mechanisms": { "smtp": { "active": true, "to": ["root@localhost"] } },
        })
    };
    assert_eq!(parsed("svcs -n --json"), json!([mail(Value::Null)]));
    assert_eq!(
        parsed("svcs -n --json web")[1],
        mail(json!("svc:/site/web:default"))
    );
}
