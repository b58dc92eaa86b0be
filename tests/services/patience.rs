//! Commands and a daemon that does not answer.

use crate::fixture::*;

#[test]
fn a_command_says_so_and_then_gives_up() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ pid=$(cat root/system/volatile/svc-startd.pid); kill -STOP $pid; svcadm enable web; status=$?; kill -CONT $pid; exit $status
! svcadm: svc-startd has not answered for [..] s; still waiting
! svcadm: svc-startd has not answered for [..] s; it has been stopped, and SIGCONT lets it go on. It may yet carry out the request.
? 1
$ svcadm enable -s web",
    );
}

#[test]
fn a_wait_says_that_the_daemon_has_been_stopped_and_goes_on() {
    let sandbox = Sandbox::new();
    let start = "sh -c 'touch @/begun; until test -e @/go; do sleep 0.1; done'";
    sandbox.import([Service::transient("slow", start)]);
    let _daemon = Daemon::start(&sandbox, &[]);
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| sandbox.ok("svcadm enable -s slow 2>said"));
        let exists = |name| sandbox.path().join(name).exists().then_some(());
        wait_for("the start", || exists("begun"));
        // Its answer comes after the receipt has gone.
        sandbox.ok("svcs slow; kill -STOP $(cat root/system/volatile/svc-startd.pid)");
        wait_for("the notice", || {
            sandbox
                .read("said")
                .contains("has been stopped")
                .then_some(())
        });
        sandbox.ok("kill -CONT $(cat root/system/volatile/svc-startd.pid); touch go");
        waiting.join().unwrap();
    });
}
