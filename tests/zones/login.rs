//! zlogin.

use sundog_root::Root;
use zone_runtime::{ErrorKind, ZoneManager};

use crate::host::host;

#[test]
fn a_command_keeps_its_streams_apart_and_gives_its_status() {
    let host = host!();
    host.boot("web", "");
    host.transcript(
        r"
$ echo in | zlogin web 'cat; echo err >&2; exit 7'
in
! err
? 7
$ zlogin web 'kill -9 $$'
? 137
$ head -c 3000000 /dev/urandom >noise; zlogin -Q web cat <noise | cmp - noise
$ zlogin web yes | head -1; echo unread | zlogin -n web cat; echo 'echo $HOME' | zlogin web
y
/root
$ zlogin web 'sleep 600 & echo left' ls -l
left ls -l
$ zlogin -l daemon web 'id; grep CapEff /proc/self/status >/dev/stdout' | xargs; zlogin -l none web id
uid=1(daemon) gid=1(daemon) groups=1(daemon) CapEff: 0000000000000000
! zlogin: the zone has no user 'none'
? 1
$ zlogin web 'su -s /bin/sh -c whoami daemon'
daemon
$ zlogin web 'echo root:x:0:0::/:/none >/etc/passwd'; zlogin web true; zlogin -S web id -u
0
! zlogin: cannot run /none: No such file or directory (os error 2)
",
    );
}

#[test]
fn an_interactive_login_has_a_terminal_of_the_zones() {
    let host = host!();
    host.boot("web", "");
    let mut terminal =
        host.terminal("stty -g >before; zlogin web; echo status $?; stty -g | cmp before");
    terminal
        .expect("[Connected to zone 'web' pts/0]")
        .expect("root@web:/root# ");
    terminal
        .enter("tty; stty size; echo started; sleep 600")
        .expect("/dev/pts/0\n50 200\nstarted");
    host.until("zlogin web 'cat /proc/*/comm' | grep -x sleep", "sleep");
    terminal.send("\x03").expect("# ").enter("exit 3");
    terminal.expect("[Connection to zone 'web' pts/0 closed]\nstatus 0");
    assert_eq!(terminal.status(), 0);

    let mut terminal = host.terminal("zlogin -Q -e '#' web");
    terminal.expect("# ").send("\r#.");
    assert_eq!(terminal.status(), 0);
    assert!(!terminal.screen().contains("Connect"));
    host.until(
        "zlogin web 'cat /proc/*/cmdline' | grep -ac -e '-[b]*[a]*sh'",
        "0",
    );
}

#[test]
fn the_console_shows_each_boot_and_has_a_shell() {
    let host = host!();
    host.install("web", "");
    let mut console = host.terminal("zlogin -C web");
    console.expect("[Connected to zone 'web' console]");
    host.ok("zoneadm -z web boot --wait");
    console.expect("[NOTICE: Zone booting up]");
    host.ok("zlogin web \"svcbundle -i -s service-name=site/a -s 'start-method=echo from-a'\"");
    console.expect("from-a");
    host.ok("zoneadm -z web reboot --wait");
    console
        .expect("[NOTICE: Zone halted]")
        .expect("[NOTICE: Zone booting up]");
    console
        .send("\r")
        .expect("root@web:")
        .send("echo in-$(zonename)\r")
        .expect("in-web");
    console
        .send("\r~.")
        .expect("[Connection to zone 'web' console closed]");
    assert_eq!((console.status(), host.state("web")), (0, "running".into()));

    let mut console = host.terminal("zlogin -Cd web");
    console.expect("[Connected").send("\r").expect("root@web:");
    host.ok("zoneadm -z web halt");
    assert_eq!(console.expect("console closed]").status(), 0);
}

#[test]
fn a_program_collects_a_commands_output_and_status() {
    let host = host!();
    host.boot("web", "");
    let zones = ZoneManager::new(&Root::new(host.root()).unwrap());
    let run = |command| zones.run(&"web".parse().unwrap(), command);

    // Each stream is far more than a pipe holds, and the input is empty.
    let output =
        run("cat; head -c 900000 /dev/zero >&2; head -c 700000 /dev/zero; exit 7").unwrap();
    let lengths = (output.stdout.len(), output.stderr.len());
    assert_eq!((output.status, lengths), (7, (700_000, 900_000)));
    // What it leaves running keeps the pipes open.
    let output = run("sleep 9999 & zonename; kill -9 $$").unwrap();
    assert_eq!((output.status, &output.stdout[..]), (137, &b"web\n"[..]));

    host.ok("zoneadm -z web halt");
    assert_eq!(run("true").unwrap_err().kind(), ErrorKind::Refused);
}
