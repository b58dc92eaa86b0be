//! What a person at a terminal sees.

use crate::fixture::*;

#[test]
fn listings_are_coloured_and_fitted_unless_no_color_is_set() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s web");
    let shown = |script| {
        let mut terminal = sandbox.terminal(script);
        assert_eq!(terminal.status(), 0);
        (terminal.raw(), terminal.screen())
    };
    let (raw, screen) = shown("svcs -o state,fmri web");
    assert!(raw.contains("\x1b[32monline\x1b[0m"));
    assert_eq!(screen, "STATE   FMRI\nonline  svc:/site/web:default\n");
    assert!(!shown("NO_COLOR=1 svcs web").0.contains('\x1b'));
    let (_, narrow) = shown("stty cols 60; svcs -o fmri,desc filesystem/local");
    assert!(
        narrow.contains("svc:/system/filesystem/local:default  local file")
            && narrow.lines().all(|line| line.len() <= 60),
        "{narrow}"
    );
}

#[test]
fn a_request_that_will_do_less_than_was_meant_gets_a_hint() {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::sleeper("web"),
        Service::transient("broken", &script("exit 96")),
        Service::contract("foreground", "sleep 600"),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable foreground; svcadm enable -s broken 2>/dev/null; svcadm enable broken; svcadm restart web");
    sandbox.await_state("foreground", "offline*");
    let change =
        "svcadm enable -s web; svccfg -s web setprop start/timeout_seconds = 5; svcadm restart web";
    for (script, hint) in [
        ("svcadm restart web", "\"svcadm enable\" starts it"),
        (change, "will not use until \"svcadm refresh\""),
        ("svcs -x web", "Note: Its configuration has changed"),
        ("svcadm enable broken", "stays so until \"svcadm clear\""),
        ("svcs -x broken", "Hint: Once that is mended"),
        ("svcs -x foreground", "Hint: The start method has to exit."),
        ("svcadm stop -t web", "use \"svcadm disable\""),
        ("svcadm restart -z a web", "-z goes before the subcommand"),
    ] {
        sandbox.terminal(script).expect(hint);
    }
    assert!(!sandbox.ok("svcs -x").contains("Hint"));
}

#[test]
fn a_services_output_cannot_drive_the_terminal() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::transient("rude", "printf '\\033]0;title\\007\\n'")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    let mut terminal = sandbox.terminal("svcadm enable -s rude; svcs -Lv rude");
    terminal.expect("\n\\x1b]0;title\\x07");
}

#[test]
fn waiting_says_what_for_and_a_slip_gets_a_suggestion() {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::transient("slow", &script(&until("go"))),
        Service::sleeper("front").needs("require_all/none", &["slow"]),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    let mut terminal = sandbox.terminal("svcadm enable fornt; svcadm enable -rs front");
    terminal.expect("Did you mean \"front\"?");
    terminal
        .expect("Waiting for svc:/site/front:default: Service svc:/site/slow:default is starting.");
    sandbox.ok("touch go");
    assert_eq!(terminal.status(), 0);
}
