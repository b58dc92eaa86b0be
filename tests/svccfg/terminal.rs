//! The interactive shell, through a pseudo-terminal.

use crate::shop;

#[test]
fn prompts_follow_the_scope_and_errors_do_not_end_the_dialogue() {
    let sandbox = shop();
    let mut terminal = sandbox.terminal("svccfg");
    for (prompt, line) in [
        ("svc:> ", "select shop"),
        ("svc:/site/shop> ", "setprop config/list = count: (1"),
        ("> ", "2)"),
        ("svc:/site/shop> ", "select default"),
        ("svc:/site/shop:default> ", "selectsnap running"),
        ("[running]svc:/site/shop:default> ", "unselect"),
        ("[running]svc:/site/shop[:default]> ", "select default"),
        ("[running]svc:/site/shop:default> ", "selectsnap"),
        ("svc:/site/shop:default> ", "delprop"),
    ] {
        terminal.expect(prompt).enter(line);
    }
    terminal.expect("Syntax error.\nusage: delprop");
    terminal
        .expect("default> ")
        .send("delete -f shop")
        .expect("shop")
        .send("\x03");
    terminal.expect("\n").expect("default> ").send("\x04");
    assert_eq!(terminal.status(), 0);
    assert_eq!(sandbox.ok("svcprop -p config/list site/shop"), "1 2\n");
}

#[test]
fn history_is_kept_between_runs() {
    let sandbox = shop();
    let mut first = sandbox.terminal("svccfg");
    first
        .expect("svc:> ")
        .enter("select shop")
        .expect("shop> ")
        .send("\x04");
    assert_eq!(first.status(), 0);
    let mut second = sandbox.terminal("svccfg");
    second
        .expect("svc:> ")
        .send("\x1b[A\r")
        .expect("svc:/site/shop> ")
        .send("\x04");
    assert_eq!(second.status(), 0);
}

#[test]
fn tab_completes_in_the_current_scope() {
    let sandbox = shop();
    let mut terminal = sandbox.terminal("svccfg");
    for (keys, answer) in [
        ("inv\tsho\t", "svc:/site/shop\n"),
        ("select svc:/site/s\t:\t", "svc:/site/shop:default> "),
        ("setp\tcon\tmo\t\tc\t", ""),
        // These are known from the template alone.
        ("setprop ca\t\t\t\t7", ""),
        ("setprop -G con\t-P extra -T boo\tt\t", ""),
        ("setprop config/other = net_address_v6\t::1", ""),
        (
            "listprop -l ad\t-o propname,va\t",
            "mode  careful\nextra true\nother ::1\nsize  7\n",
        ),
        ("describe -\t\t", "-v"),
    ] {
        terminal.send(keys).send("\r").expect(answer);
    }
}

#[test]
fn a_slip_gets_a_guess_on_a_terminal() {
    let sandbox = shop();
    for (command, guess) in [
        ("lsitprop", "listprop"),
        ("-s shpo list", "shop"),
        ("-s shop delpg confg", "config"),
        ("-s shop listprop config/mdoe", "config/mode"),
    ] {
        let mut terminal = sandbox.terminal(&format!("svccfg {command}"));
        terminal.expect(&format!("Did you mean \"{guess}\"?"));
        assert!(
            !sandbox
                .sh(&format!("svccfg {command}"))
                .stderr
                .contains("mean")
        );
    }
}

#[test]
fn a_slow_import_shows_how_far_it_is() {
    let sandbox = shop();
    sandbox.ok("mkfifo slow.xml");
    let mut terminal = sandbox.terminal("svccfg import shop.xml slow.xml");
    terminal.expect("[##########          ] 1/2 Reading slow.xml");
    sandbox.write("slow.xml", crate::bundle("manifest", "site/slow", ""));
    assert_eq!(terminal.status(), 0);
    assert!(
        terminal.raw().ends_with("\r\x1b[K"),
        "the line is left behind"
    );
}
