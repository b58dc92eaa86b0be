//! Logs rotate, lose nothing, and can be followed.

use crate::fixture::*;

/// Counts until told to stop, and then stays. It rests for as long as there is a file `pause`.
fn counter() -> Service {
    let rest = "while [ -e @/pause ]; do touch @/paused; sleep 0.02; done";
    let ten = "for j in 1 2 3 4 5 6 7 8 9 10; do echo $((i += 1)); done";
    let count = format!("i=0; while [ ! -e @/enough ]; do {ten}; sleep 0.002; {rest}; done");
    let service = Service::child(
        "count",
        &script(&format!("{count}; echo end $i; exec sleep 600")),
    );
    service
        .set("logfile_attributes/max_size", "astring", "2K")
        .set("logfile_attributes/generations", "count", "1000")
}

fn await_generation(sandbox: &Sandbox, generation: usize) {
    wait_for("a rotation", || {
        sandbox
            .root()
            .join(format!("var/svc/log/site-count:default.log.{generation}"))
            .exists()
            .then_some(())
    });
}

/// Counts through rotations and the daemon's death, which follows `before_death`. Gives each pair of
/// lines in the log whose second is not one more than its first.
fn breaks_in_the_count(before_death: impl FnOnce(&Sandbox)) -> Vec<(u64, u64)> {
    let sandbox = Sandbox::new();
    sandbox.import([counter()]);
    let mut daemon = Daemon::start(&sandbox, &[]);
    sandbox.ok("svcadm enable -s count");
    await_generation(&sandbox, 1);
    before_death(&sandbox);
    daemon.crash();
    sandbox.ok("rm -f pause");
    let spooled = || {
        sandbox
            .ok("stat -c %s root/var/svc/log/.site-count*.spool")
            .trim()
            .parse::<u64>()
            .unwrap()
    };
    let at_death = spooled();
    wait_for("lines in the gap", || {
        (spooled() > at_death + 3000).then_some(())
    });
    daemon.revive();
    await_generation(&sandbox, 4);
    sandbox.ok("touch enough");
    sandbox.await_processes("count", "sleep");
    daemon.stop();

    let all = sandbox.ok("cd root/var/svc/log; cat $(ls -rv site-count*.log.*) site-count*.log");
    assert_eq!(
        sandbox.ok("ls -A root/var/svc/log | grep -c spool || true"),
        "0\n"
    );
    let mut lines = Vec::from_iter(all.lines().filter(|line| !line.starts_with('[')));
    let last = lines.pop().and_then(|it| it.strip_prefix("end "));
    assert_eq!((lines[0], lines.last().copied()), ("1", last));
    let numbers = Vec::from_iter(lines.iter().map(|line| line.parse::<u64>().unwrap()));
    assert!(numbers.len() > 500);
    let pairs = numbers.windows(2).map(|pair| (pair[0], pair[1]));
    pairs.filter(|(one, next)| *next != one + 1).collect()
}

#[test]
fn no_line_is_lost_or_repeated_by_rotation_or_an_idle_daemons_death() {
    let breaks = breaks_in_the_count(|sandbox| {
        sandbox.ok("touch pause");
        // What has been relayed is zeros in the spool.
        let is_idle =
            r#"[ -e paused ] && [ -z "$(cat root/var/svc/log/.site-count*.spool | tr -d '\0')" ]"#;
        wait_for("the spool to be drained", || {
            (sandbox.sh(is_idle).status == 0).then_some(())
        });
        // An answer shows that the daemon has finished that turn.
        sandbox.ok("svcs count");
    });
    assert_eq!(breaks, []);
}

#[test]
fn a_busy_daemons_death_loses_no_line_and_repeats_at_most_one_batch() {
    match breaks_in_the_count(|_| {})[..] {
        [] => {}
        [(reached, resumed)] => assert!(resumed <= reached, "lost {reached} to {resumed}"),
        ref several => panic!("the count breaks more than once: {several:?}"),
    }
}

#[test]
fn follow_prints_lines_as_they_come_and_ends_with_its_reader() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::child(
        "talk",
        &script(&format!(
            "echo before; {}; echo after; exec sleep 600",
            until("go")
        )),
    )]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ svcadm enable -s talk
$ svcs -L --follow talk | while read line; do case $line in before) echo $line; touch go;; after) echo $line; break;; esac; done
before
after"#,
    );
}

#[test]
fn a_log_gets_the_mode_that_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.import([
        Service::transient("quiet", "true").set("logfile_attributes/permissions", "astring", "600"),
        Service::transient("open", "true"),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    assert_eq!(
        sandbox.ok("svcadm enable -s quiet open; stat -c %a $(svcs -L open quiet)"),
        "644\n600\n"
    );
}
