//! Running a real zone, and reaching into it.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use sundog_testkit::Sandbox;

use crate::client::Client;
use crate::fixture::{Host, MANAGER, ZONE};

const IO: &str = "zonesbridge/1.0/IO";

/// Takes the zone down, however the test went.
struct Guard<'a>(&'a Sandbox);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.sh("zoneadm -z z halt; zoneadm -z z uninstall -F");
    }
}

/// Reads a stream up to some text, or with none to its end.
fn read_until(client: &Client, token: &Value, wanted: Option<&str>) -> String {
    let mut text = String::new();
    while wanted.is_none_or(|wanted| !text.contains(wanted)) {
        let piece = client
            .call(IO, "read", json!({ "token": token, "nbyte": 100 }))
            .ok();
        let Some(piece) = piece.as_str() else { break };
        text += &String::from_utf8_lossy(&BASE64_STANDARD.decode(piece).unwrap());
    }
    text
}

#[test]
fn options_are_read_as_zoneadm_reads_them() {
    let sandbox = Sandbox::new();
    if !crate::fixture::is_root(&sandbox) {
        return;
    }
    let host = Host::start(&sandbox);
    let client = host.local();
    sandbox.ok("zonecfg -z z create -b");
    let step = |method, options: Value| client.call(ZONE, method, json!({ "options": options }));
    step("boot", json!(["-Q"])).fails(503, "Argument 'options': unexpected argument '-Q'");
    step("uninstall", Value::Null).fails(503, "give -F");
    step("suspend", Value::Null).fails(503, "suspend is not supported");
    let refusal = step("boot", Value::Null).fails(503, "COMMAND_ERROR");
    assert_eq!(
        format!("zoneadm: {}", refusal["stderr"].as_str().unwrap()),
        sandbox.sh("zoneadm -z z boot").stderr
    );
    assert_eq!(
        step("verify", json!(["-v"])).ok()["stdout"],
        sandbox.ok("zoneadm -z z verify -v")
    );
    client
        .call(IO, "openConsole", json!({ "zone": "z" }))
        .fails(503, "INVALID_ZONE_STATE");
    client
        .call(IO, "openRad", json!({ "zone": "y" }))
        .fails(503, "\"INVALID_ZONE\"");
    client
        .call(IO, "openRad", json!({ "zone": "z", "user": "ann" }))
        .fails(503, "only root");
}

#[test]
fn a_zone_is_installed_booted_reached_and_halted() {
    let sandbox = Sandbox::new();
    if !sundog_testkit::machine::can_run_zones() {
        return;
    }
    let host = Host::start(&sandbox);
    let _guard = Guard(&sandbox);
    let client = host.local();
    sandbox.ok("zonecfg -z z create -b");
    let step = |method, options: Value| client.call(ZONE, method, json!({ "options": options }));
    let mut states = client.subscribe(&format!("{MANAGER}/_rad_event/stateChange"));
    assert_eq!(step("install", Value::Null).ok()["code"], "NONE");
    client
        .call(MANAGER, "delete", json!({ "name": "z" }))
        .fails(503, "INVALID_ZONE_STATE");
    // It is what keeps a zone out of the cgroup of whoever boots it.
    sandbox.ok("svcadm enable -s zones/delegation");
    let console = client.call(IO, "openConsole", json!({ "zone": "z" })).ok();
    assert_eq!(
        step("boot", json!([])).ok(),
        json!({ "code": "NONE", "str": "", "stdout": null, "stderr": null })
    );
    states.find(|it| it["newstate"] == "running").unwrap();
    let zone = client.get(&format!("{ZONE}?_rad_detail")).ok()["Zone"].take();
    let listed = sandbox.ok("zoneadm -z z list -p | cut -d: -f1,3,5");
    assert_eq!(
        listed,
        format!(
            "{}:running:{}\n",
            zone["id"],
            zone["uuid"].as_str().unwrap()
        )
    );
    assert_eq!(
        client
            .call(
                "zonesbridge/1.0/Util",
                "getZones",
                json!({ "state": "RUNNING" })
            )
            .ok(),
        json!(["z"])
    );
    let metrics = client.get("/api/metrics").body;
    assert!(
        metrics.contains("sundog_zone_state{zone=\"z\",state=\"running\"} 1\n"),
        "{metrics}"
    );

    sandbox.ok("zlogin z 'echo knock knock >/dev/console; svcadm enable -s rad:local'");
    assert!(read_until(&client, &console, Some("knock knock")).contains("knock knock"));
    client.call(IO, "close", json!({ "token": console })).ok();
    client
        .call(IO, "available", json!({ "token": console }))
        .fails(503, "INVALID_TOKEN");

    let inner = client.call(IO, "openRad", json!({ "zone": "z" })).ok();
    assert_eq!(
        client.call(IO, "available", json!({ "token": inner })).ok(),
        0
    );
    assert_eq!(
        client
            .call(IO, "read", json!({ "token": inner, "nbyte": -1 }))
            .ok(),
        ""
    );
    let request = client.compose(
        "GET",
        "zonemgr/1.0/ZoneInfo?_rad_detail",
        "Connection: close\r\n",
        "",
    );
    let write = || {
        client
            .call(
                IO,
                "write",
                json!({ "token": inner, "buf": BASE64_STANDARD.encode(&request) }),
            )
            .ok()
    };
    write();
    let reply: Value = read_until(&client, &inner, None)
        .split_once("\r\n\r\n")
        .unwrap()
        .1
        .parse()
        .unwrap();
    let own = &reply["payload"]["ZoneInfo"];
    assert_eq!(
        [&own["name"], &own["id"], &own["isGlobal"]],
        [&json!("z"), &zone["id"], &json!(false)]
    );
    write();

    client
        .call(ZONE, "editConfig", json!({ "liveMode": true }))
        .ok();
    assert_eq!(client.call(ZONE, "configIsLive", json!({})).ok(), true);
    client
        .call(
            ZONE,
            "update",
            json!({ "noexecute": false, "commands": ["set max-shm-ids=77"] }),
        )
        .ok();
    client.call(ZONE, "commitConfig", json!({})).ok();
    let export = |live: bool| {
        client
            .call(ZONE, "exportConfig", json!({ "liveMode": live }))
            .body
    };
    assert!(export(true).contains("max-shm-ids=77") && !export(false).contains("max-shm-ids"));
    assert!(
        step("apply", Value::Null).ok()["stdout"]
            .as_str()
            .unwrap()
            .contains("max-shm-ids")
    );

    sandbox.ok("svcadm restart -s rad:local && zlogin z true");
    step("halt", Value::Null).ok();
    step("uninstall", json!(["-F"])).ok();
    assert_eq!(client.get(&format!("{ZONE}/state")).ok(), "configured");
}
