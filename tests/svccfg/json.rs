//! `--json` on the listings.

use serde_json::{Value, json};
use sundog_testkit::Sandbox;

use crate::shop;

const SERVICE: &str = "svc:/site/shop";
const INSTANCE: &str = "svc:/site/shop:default";

fn listing(sandbox: &Sandbox, arguments: &str) -> Value {
    serde_json::from_str(&sandbox.ok(&format!("svccfg {arguments}"))).unwrap()
}

/// The named members of each row.
fn picked(rows: &Value, members: &[&str]) -> Value {
    let pick = |row: &Value| Value::from_iter(members.iter().map(|&name| row[name].clone()));
    rows.as_array().unwrap().iter().map(pick).collect()
}

#[test]
fn names_are_strings() {
    let sandbox = shop();
    assert_eq!(listing(&sandbox, "list --json 'site/*'"), json!([SERVICE]));
    assert_eq!(
        listing(&sandbox, "-s shop list --json 'd*'"),
        json!([INSTANCE])
    );
    assert_eq!(listing(&sandbox, "inventory --json shop.xml")[0], INSTANCE);
    assert_eq!(
        listing(&sandbox, "-s shop:default listsnap --json")[0],
        "initial"
    );
}

#[test]
fn settings_tell_their_layer_and_mask() {
    let sandbox = shop();
    sandbox.ok("svccfg -s shop setprop config/port = 8080");
    let rows = listing(&sandbox, "-s shop listprop --json -l all config/port");
    assert_eq!(
        picked(
            &rows,
            &["fmri", "group", "property", "type", "values", "layer"]
        ),
        json!([
            [SERVICE, "config", "port", "count", [80], "manifest"],
            [SERVICE, "config", "port", "count", [8080], "admin"],
        ])
    );
    assert!(
        rows[1]["time"]
            .as_str()
            .unwrap()
            .parse::<jiff::Timestamp>()
            .is_ok()
    );
    let groups = listing(&sandbox, "-s shop listpg --json config");
    assert_eq!(
        picked(&groups, &["property", "type", "values"]),
        json!([[null, "application", null]])
    );

    sandbox.ok("svccfg -s shop delprop config/port");
    let masks = listing(&sandbox, "listcust --json -M");
    assert_eq!(
        picked(&masks, &["fmri", "property", "masked"]),
        json!([[SERVICE, "port", true]])
    );
    assert_eq!(
        sandbox.sh("svccfg -s shop listprop --json -o value").status,
        1
    );
}

#[test]
fn changes_have_an_old_and_a_new_side() {
    let sandbox = shop();
    sandbox.ok("svccfg -s shop setprop config/port = 8080");
    let sides = json!([
        "port",
        { "type": "count", "values": [80], "layer": "manifest" },
        { "type": "count", "values": [8080], "layer": "admin" },
    ]);
    let members = ["property", "old", "new"];
    assert_eq!(
        picked(&listing(&sandbox, "-s shop:default diff --json"), &members),
        json!([sides])
    );
    let history = listing(&sandbox, "history --json shop");
    assert_eq!(
        picked(&history, &members).as_array().unwrap().last(),
        Some(&sides)
    );
}

#[test]
fn notifications_are_by_mechanism() {
    let sandbox = shop();
    sandbox.ok("svccfg -s shop setnotify to-maintenance mailto:ops@example.com");
    assert_eq!(
        listing(&sandbox, "-s shop listnotify --json"),
        json!([{
            "event": "to-maintenance",
            "fmri": SERVICE,
            "mechanisms": { "smtp": { "active": true, "to": ["ops@example.com"] } },
        }])
    );
}

#[test]
fn a_description_has_values_and_templates() {
    let sandbox = shop();
    let rows = listing(&sandbox, "-s shop describe --json");
    assert_eq!(rows[0]["template"]["common_name"], "web shop");
    let rows = listing(&sandbox, "-s shop describe --json config/port");
    assert_eq!(
        rows,
        json!([{
            "fmri": SERVICE, "group": "config", "property": "port",
            "type": "count", "values": [80], "layer": "manifest",
            "template": {
                "common_name": null, "description": "the port to listen on",
                "type": "count", "required": true, "target": null, "units": null,
                "visibility": "readwrite", "cardinality": { "min": 1, "max": 1 },
                "internal_separators": null, "values": null, "choices": null,
                "constraints": { "values": [], "ranges": [{ "min": 1, "max": 65535 }] },
            },
        }])
    );
    for arguments in ["-t cache", "cache/size"] {
        let rows = listing(&sandbox, &format!("-s shop describe --json {arguments}"));
        assert_eq!(
            picked(&rows, &["group", "property", "values"]),
            json!([["cache", null, null], ["cache", "size", null]])
        );
        assert_eq!(rows[1]["template"]["type"], "count");
    }
    let rows = listing(&sandbox, "-s shop describe --json start/exec");
    assert_eq!(picked(&rows, &["template"]), json!([[null]]));
}
