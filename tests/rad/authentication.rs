//! Logging in and out, through real PAM and by certificate.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use sundog_testkit::{Sandbox, wait_for};

use crate::client::{Client, Reply};
use crate::fixture::{Host, PASSWORD, WEB, has, has_pam_module};

const WHO: &str = "authentication/2.0/Authentication/username";

fn answer(client: &Client, session: &str, generation: u32, responses: Value) -> Reply {
    let value = json!({ "value": { "pam": { "responses": responses }, "generation": generation } });
    client.send("PUT", &format!("{session}/state"), &value)
}

fn location(reply: &Reply) -> String {
    assert_eq!(reply.code, 201, "{}", reply.body);
    assert_eq!(reply.ok()["href"], reply.header("Location: ").unwrap());
    reply.header("Location: ").unwrap().to_owned()
}

#[test]
fn a_login_is_its_owners_alone_until_it_is_deleted() {
    let sandbox = Sandbox::new();
    let Some(host) = Host::with_users(&sandbox) else {
        return;
    };
    let mut ann = host.remote();
    let mut bob = ann.clone();
    let reply = ann.log_in("ann", PASSWORD);
    let session = location(&reply);
    assert_eq!(
        session,
        "/api/com.oracle.solaris.rad.authentication/1.0/Session/_rad_reference/256"
    );
    let token = ann.token.clone().unwrap();
    let attributes = "Path=/api; Max-Age=3600; HttpOnly; SameSite=Strict; Secure";
    assert_eq!(
        reply.header("Set-Cookie: _rad_instance=").unwrap(),
        format!("256; {attributes}")
    );
    assert_eq!(
        ann.get(&format!("{session}?_rad_detail")).ok()["Session"],
        json!({ "user": "ann", "roles": [], "token": token })
    );

    let own = location(&bob.log_in("bob", PASSWORD));
    bob.get(&format!("{session}/token"))
        .fails(404, "no reference 256");
    bob.get("authentication/1.0/Session/256")
        .fails(404, "no Session");
    bob.send("DELETE", &session, &Value::Null)
        .fails(404, "no reference 256");
    assert_eq!(
        bob.get("authentication/1.0/Session")
            .ok()
            .as_array()
            .unwrap()
            .len(),
        1
    );
    let take_over =
        |token: &str| bob.send("PUT", &format!("{own}/token"), &json!({ "value": token }));
    take_over("0000").fails(401, "no such login");
    assert_eq!(take_over(&token).token().unwrap(), token);
    let redeemed = bob.call(
        "authentication/2.0/Authentication",
        "redeem",
        json!({ "token": token }),
    );
    assert_eq!(redeemed.ok()["href"], session.replace("1.0", "2.0"));

    let logout = ann.send("DELETE", &session, &Value::Null);
    assert!(logout.ok().is_null() && logout.head.contains("_rad_token=; Path=/api; Max-Age=0"));
    ann.get(WEB).fails(401, "Log in first");
    assert_eq!(bob.get(WHO).ok(), "bob");

    // On the socket, a login prevails over peer credentials, and does not fall back on them.
    let mut local = host.local();
    let session = location(&local.log_in("ann", PASSWORD));
    assert_eq!(local.get(WHO).ok(), "ann");
    local.send("DELETE", &session, &Value::Null).ok();
    local.get(WHO).fails(401, "Log in first");
    assert_eq!(host.local().get(WHO).ok(), "root");
}

#[test]
fn a_login_ends_when_idle_or_with_its_connection() {
    let sandbox = Sandbox::new();
    let Some(host) = Host::with_users(&sandbox) else {
        return;
    };
    let mut client = host.remote();
    let terms =
        |name: &str, value: Value| json!({ "username": "ann", "password": PASSWORD, name: value });
    client
        .create_session("1.0", terms("timeout", json!(86401)))
        .fails(400, "'timeout' is at most");
    client
        .create_session("1.0", terms("scheme", json!("ldap")))
        .fails(400, "'scheme'");

    let mut connection = client.connect();
    let request = client.compose(
        "POST",
        "authentication/1.0/Session",
        "",
        &terms("preserve", json!(false)).to_string(),
    );
    client.token = Reply::to(&request, &mut connection).token();
    assert_eq!(client.get(WHO).ok(), "ann");
    let mut events = client.subscribe("smf/1.0/Master/_rad_event/statechange");
    drop(connection);
    assert_eq!(events.next(), None);
    client.get(WHO).fails(401, "Log in first");

    assert!(
        client
            .create_session("1.0", terms("timeout", json!(1)))
            .head
            .contains("Max-Age=1;")
    );
    // Asking is a use, so the question has to be rarer than the time-out.
    wait_for("the time-out", || {
        std::thread::sleep(Duration::from_millis(1100));
        (client.get(WHO).code == 401).then_some(())
    });
}

#[test]
fn failures_are_alike_and_slow_and_repeat_no_password() {
    let sandbox = Sandbox::new();
    let Some(host) = Host::with_users(&sandbox) else {
        return;
    };
    sandbox.ok("svccfg -s rad setprop config/debug = true");
    let mut client = host.remote();
    let mut replies = Vec::new();
    for body in [
        json!({ "username": "ann", "password": [PASSWORD] }),
        json!({ "username": "ann", "password": "x", "preserve": PASSWORD }),
        json!({ "username": "ann", "pasword": PASSWORD }),
        json!(PASSWORD),
    ] {
        replies.push(
            client
                .create_session("1.0", body)
                .fails(400, "type mismatch"),
        );
    }
    let attempts = [
        ("ann", "sesame"),
        (PASSWORD, "ann"),
        ("gone", PASSWORD),
        ("blank", ""),
        ("ann", "open sesame\0"),
    ];
    for (user, password) in attempts {
        let start = Instant::now();
        let reply = client.log_in(user, password);
        assert!(start.elapsed() >= Duration::from_secs(1) && client.token.is_none());
        replies.push(reply.fails(401, "\"Authentication failed.\""));
    }
    replies.push(
        client
            .log_in("ann", PASSWORD)
            .fails(429, "Too many failed logins"),
    );
    wait_for("the penalty to pass", || {
        (client.log_in("ann", PASSWORD).code == 201).then_some(())
    });
    let log = wait_for("the log", || {
        Some(host.log("remote")).filter(|it| it.contains("ann logged in from 127.0.0.1"))
    });
    assert!(
        log.contains("login failed for ann from 127.0.0.1: Authentication failure"),
        "{log}"
    );
    assert!(
        log.contains("POST /api/authentication/1.0/Session 401"),
        "{log}"
    );
    assert!(!log.contains("sesame") && !json!(replies).to_string().contains("sesame"));
}

#[test]
fn a_conversation_can_ask_twice() {
    let sandbox = Sandbox::new();
    let Some(host) = Host::with_users(&sandbox) else {
        return;
    };
    if !has_pam_module(&sandbox, "pam_stress") {
        return;
    }
    let stack = "auth optional pam_echo.so Hello %u of %H\nauth requisite pam_unix.so nodelay\n\
                 auth required pam_stress.so\naccount required pam_unix.so\n";
    sandbox.write("pam.d/rad", stack);
    let mut client = host.remote();
    client
        .log_in("ann", PASSWORD)
        .fails(401, "Authentication failed");

    let session =
        location(&client.create_session("2.0", json!({ "username": "ann", "preserve": true })));
    assert_eq!(
        client.get(&format!("{session}/state/pam/messages")).ok(),
        json!([
            { "style": "TEXT_INFO", "message": "Hello ann of 127.0.0.1" },
            { "style": "PROMPT_ECHO_OFF", "message": "Password: " },
        ])
    );
    answer(&client, &session, 2, json!([PASSWORD])).fails(400, "'generation' must be 1");
    answer(&client, &session, 1, json!([])).fails(400, "'responses' must hold 1");
    assert_eq!(
        answer(&client, &session, 1, json!(["", PASSWORD])).ok()["pam"]["state"],
        "CONTINUE"
    );
    client.get(WEB).fails(401, "Log in first");
    let token = json!({ "token": client.token });
    client
        .call("authentication/2.0/Authentication", "redeem", token)
        .fails(401, "no such login");
    assert_eq!(
        answer(&client, &session, 2, json!(["123456"])).ok()["pam"]["state"],
        "SUCCESS"
    );
    assert_eq!(client.get(WHO).ok(), "ann");

    let session = location(&client.create_session("2.0", json!({ "username": "bob" })));
    assert_eq!(
        answer(&client, &session, 1, json!(["guess"])).ok()["pam"]["state"],
        "ERROR"
    );
    answer(&client, &session, 2, json!([PASSWORD])).fails(400, "conversation is over");
    client.get(WEB).fails(401, "Log in first");

    for _ in 0..15 {
        location(&client.create_session("2.0", json!({ "username": "bob" })));
    }
    client
        .create_session("2.0", json!({ "username": "bob" }))
        .fails(429, "16 unfinished logins from here");
}

#[test]
fn a_certificate_names_a_user_whose_account_is_open_and_root_takes_a_setting() {
    let sandbox = Sandbox::new();
    if !has(
        &sandbox,
        "command -v curl && command -v openssl",
        "it takes curl and openssl",
    ) {
        return;
    }
    let Some(host) = Host::with_users(&sandbox) else {
        return;
    };
    let port = host.listen();
    sandbox.ok(
        "exec 2>/dev/null; ln -s root/etc/certs/localhost certs; cp certs/host.crt certs/host.key .
        new() {
            name=$1; subject=$2; shift 2
            openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj $subject \
                -addext basicConstraints=CA:FALSE -keyout $name.key -out $name.crt \"$@\"
        }
        ca='-CA certs/host-ca/hostca.crt -CAkey certs/host-ca/hostca.key'
        new ann /CN=Ann/UID=ann $ca && new root /UID=root $ca && new stranger /UID=stranger $ca &&
        new gone /UID=gone $ca && new nameless /CN=ann $ca && new own /UID=ann",
    );
    let who = |port: u16, name: &str| {
        let url = format!("https://localhost:{port}/api/{WHO}");
        let body = sandbox
            .sh(&format!(
                "curl -s --cacert host.crt --cert {name}.crt --key {name}.key {url}"
            ))
            .stdout;
        let reply: Value =
            serde_json::from_str(&body).unwrap_or(json!({ "status": "no handshake" }));
        reply["payload"]
            .as_str()
            .or(reply["status"].as_str())
            .unwrap()
            .to_owned()
    };
    assert_eq!(
        [who(port, "ann"), who(port, "own")],
        ["ann", "no handshake"]
    );
    for name in ["root", "host", "stranger", "nameless", "gone"] {
        assert_eq!(who(port, name), "not authenticated", "{name}");
    }
    wait_for("the log", || {
        let refusal = "certificate refused for gone from 127.0.0.1: User account has expired";
        host.log("remote").contains(refusal).then_some(())
    });
    // An account that is shut loses the login that its earlier requests shared.
    for (account, expected) in [("pam_deny", "not authenticated"), ("pam_permit", "ann")] {
        let stack = format!("auth required pam_deny.so\naccount required {account}.so\n");
        sandbox.write("pam.d/rad", stack);
        assert_eq!(who(port, "ann"), expected);
    }
    sandbox.ok("svccfg -s rad:remote setprop https_port/map_host_certificate_to_root = true");
    let port = host.listen();
    assert_eq!([who(port, "root"), who(port, "host")], ["root", "root"]);
    sandbox.ok("svccfg -s rad:remote setprop https_port/client_certificates = false");
    assert_eq!(who(host.listen(), "ann"), "not authenticated");
}
