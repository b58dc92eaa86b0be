//! What the daemons say that they can do, asked as a later release would.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use serde_json::{Value, json};

use crate::host::{Host, host};

fn connect(host: &Host, socket: &str) -> UnixStream {
    UnixStream::connect(host.root().join("system/volatile/zones").join(socket)).unwrap()
}

fn receive(mut daemon: &UnixStream) -> Value {
    let mut length = [0; 4];
    daemon.read_exact(&mut length).unwrap();
    serde_json::from_reader(daemon.take(u32::from_ne_bytes(length).into())).unwrap()
}

fn ask(mut daemon: &UnixStream, request: Value) -> Value {
    let body = request.to_string();
    let length = u32::try_from(body.len()).unwrap().to_ne_bytes();
    daemon
        .write_all(&[&length, body.as_bytes()].concat())
        .unwrap();
    receive(daemon)
}

#[test]
fn each_daemon_lists_its_features_and_zoneadmd_then_takes_a_request() {
    let host = host!();
    host.boot("web", "");
    let zoneadmd = connect(&host, "web/zoneadmd.sock");
    assert_eq!(receive(&zoneadmd), Value::Null);
    let features = ask(&zoneadmd, json!("Features"));
    let listed = features["Done"].as_array().unwrap();
    for feature in ["reboot", "capped-memory physical for lx zones"] {
        assert!(listed.contains(&feature.into()), "{features}");
    }
    assert_eq!(ask(&zoneadmd, json!("Halt")), json!({"Done": []}));
    assert_eq!(host.state("web"), "installed");

    host.ok("zoneadm sysdelegate start");
    let delegated = ask(
        &connect(&host, ".delegation.sock"),
        json!(["web", "Features"]),
    );
    host.ok("zoneadm sysdelegate stop");
    assert_eq!(delegated, features);
}
