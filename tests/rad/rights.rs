//! Every route that the daemon describes, tried by those who must be refused.

use serde_json::{Value, json};
use sundog_testkit::Sandbox;

use crate::client::Client;
use crate::fixture::{Host, NOBODY, WEB, is_root};

/// The methods that change nothing, by how their names start. A new one counts as changing.
const READING: [&str; 6] = [
    "get",
    "readP",
    "readSnapshot",
    "export",
    "configIs",
    "verify",
];
/// These take a token, which only those who may open a stream can have.
const ON_STREAMS: [&str; 4] = ["available", "close", "read", "write"];

/// Each operation's verb, its path with a real object's id, and arguments that root could use.
fn routes(description: &Value) -> Vec<(String, String, Value)> {
    let mut routes = Vec::new();
    for (template, item) in description["paths"].as_object().unwrap() {
        let ids = [
            ("{service}", "site%2Fweb"),
            ("{instance}", "default"),
            ("{name}", "z"),
            ("{number}", "256"),
        ];
        let path = ids.iter().fold(template.clone(), |path, (name, value)| {
            path.replace(name, value)
        });
        assert!(!path.contains('{'), "{path}");
        for (verb, operation) in item
            .as_object()
            .unwrap()
            .iter()
            .filter(|it| it.0 != "parameters")
        {
            let names =
                &operation["requestBody"]["content"]["application/json"]["schema"]["required"];
            let names = names
                .as_array()
                .into_iter()
                .flatten()
                .map(|it| it.as_str().unwrap());
            let method = path.rsplit('/').next().unwrap();
            let arguments = Value::from_iter(names.map(|name| (name, argument(method, name))));
            routes.push((verb.to_uppercase(), path.clone(), arguments));
        }
    }
    routes
}

fn argument(method: &str, name: &str) -> Value {
    match (method, name) {
        ("createPG", "pg_name") => json!("fresh"),
        (_, "pg_name") => json!("config"),
        (_, "pg_names") => json!(["config"]),
        (_, "pg_type") => json!("application"),
        (_, "prop_name") => json!("config/mode"),
        (_, "prop_type") => json!("ASTRING"),
        (_, "values") => json!(["slow"]),
        (_, "props") => json!([{ "name": "config/mode", "type": "ASTRING", "values": ["slow"] }]),
        (_, "pg_flags" | "max_size" | "nbyte") => json!(0),
        ("create" | "importConfig", "name") => json!("fresh"),
        (_, "name" | "zone") => json!("z"),
        (_, "configuration") => json!(["create"]),
        (_, "commands") => json!(["set autoboot=true"]),
        (_, "resource") => json!({ "type": "anet" }),
        (_, "filter") => json!({ "type": "global" }),
        (_, "properties") => json!([]),
        (_, "state") => json!("CONFIGURED"),
        (_, "buf") => json!(""),
        (_, "token") if ON_STREAMS.contains(&method) => json!(1),
        (_, "temporary" | "immediate" | "noexecute") => json!(false),
        (_, "locale" | "username" | "password" | "token" | "value") => json!("C"),
        _ => panic!("the test has no value for {name} of {method}"),
    }
}

fn prepare(sandbox: &Sandbox) {
    sandbox.ok(
        "svccfg -s site/web setprop config/mode = astring: calm && zonecfg -z z create && svcadm enable -s web:default",
    );
}

/// All that a request could change.
fn state(sandbox: &Sandbox) -> String {
    sandbox.ok("svccfg archive -a; svcprop '*'; zoneadm list -cp; zonecfg -z z export")
}

fn description(client: &Client) -> Value {
    client.get("/api/openapi.json").json()
}

#[test]
fn without_a_login_the_remote_port_answers_nothing_but_authentication() {
    let sandbox = Sandbox::new();
    let host = Host::start(&sandbox);
    prepare(&sandbox);
    let mut stranger = host.remote();
    let (before, mut routes) = (state(&sandbox), routes(&description(&host.local())));
    // These are the ways in.
    routes.retain(|(verb, path, _)| {
        verb != "POST" && !path.ends_with("/authenticate") && !path.ends_with("/redeem")
    });
    routes.retain(|(_, path, _)| !path.ends_with("/Authentication"));
    let others = [
        "/",
        "/metrics",
        "/api/nothing/1.0/X",
        "/api/smf/9.9",
        "/api/smf",
        "/api/authentication",
        "/api/smf/1.0/Instance/a,b",
    ];
    routes.extend(others.map(|path| ("GET".into(), path.into(), Value::Null)));
    assert!(routes.len() > 140);
    for token in [
        None,
        Some("00000000-0000-0000-0000-000000000000".to_owned()),
    ] {
        stranger.token = token;
        for (verb, path, arguments) in &routes {
            stranger
                .send(verb, path, arguments)
                .fails(401, "Log in first");
        }
    }
    assert_eq!(state(&sandbox), before);
}

#[test]
fn an_unprivileged_user_can_read_and_can_change_nothing() {
    let sandbox = Sandbox::new();
    if !is_root(&sandbox) {
        return;
    }
    let host = Host::start(&sandbox);
    prepare(&sandbox);
    sandbox.ok("svcadm enable -s zones/delegation");
    let (nobody, before, mut refused) = (host.local_as(NOBODY), state(&sandbox), 0);
    for (verb, path, arguments) in routes(&description(&nobody)) {
        let method = path.rsplit('/').next().unwrap();
        if path.contains(".authentication/") || path.contains("/_rad_event/") {
            continue;
        }
        let reply = nobody.send(&verb, &path, &arguments);
        if ON_STREAMS.contains(&method) {
            reply.fails(503, "INVALID_TOKEN");
        } else if verb == "GET" || READING.iter().any(|start| method.starts_with(start)) {
            assert!(
                reply.code == 200 && !reply.body.contains("swordfish"),
                "{path}: {}",
                reply.body
            );
        } else {
            assert!(
                reply.code == 401 && reply.body.contains("insufficient privileges"),
                "{path}: {}",
                reply.body
            );
            refused += 1;
        }
    }
    assert!(refused >= 55, "{refused}");
    assert_eq!(state(&sandbox), before);
}

#[test]
fn authorizations_and_file_modes_count_as_at_the_command_line() {
    let sandbox = Sandbox::new();
    if !is_root(&sandbox) {
        return;
    }
    let host = Host::start(&sandbox);
    prepare(&sandbox);
    let nobody = host.local_as(NOBODY);
    let word = || nobody.call(WEB, "readProperty", json!({ "prop_name": "secret/word" }));
    word().fails(401, "secret/word: Permission denied");
    let listed = nobody
        .call(WEB, "readProperties", json!({ "pg_names": ["secret"] }))
        .ok();
    assert_eq!(
        listed[1],
        json!({ "name": "secret/word", "type": "ASTRING", "values": [] })
    );
    sandbox.ok("chmod 600 root/var/svc/log/site-web:default.log");
    nobody
        .call(WEB, "getLogInfo", json!({ "max_size": -1 }))
        .fails(401, "Permission denied");

    sandbox.ok(
        "svccfg -s web:default setprop general/action_authorization = astring: site.web &&
         echo $(id -nu 65534)::::auths=site.web,site.secret >root/etc/user_attr",
    );
    assert_eq!(word().ok()["values"], json!(["swordfish"]));
    nobody
        .call(WEB, "disable", json!({ "temporary": true }))
        .ok();
    nobody
        .call(WEB, "disable", json!({ "temporary": false }))
        .fails(401, "svc:/site/web:default: Permission denied");
}
