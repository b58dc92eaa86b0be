//! On hosts that refuse, hide or delay what the daemon asks for.

use sundog_testkit::machine::{can, has};

use crate::fixture::*;

/// A name service that fails while `down` exists, and hangs while `slow` does.
const NAME_SERVICE: &str = r#"
int getpwnam_r(const char *name, void *entry, char *room, size_t size, void **found) {
    int (*real)(const char *, void *, char *, size_t, void **) = dlsym(RTLD_NEXT, "getpwnam_r");
    while (access(HERE "/slow", F_OK) == 0) usleep(10000);
    return access(HERE "/down", F_OK) == 0 ? EIO : real(name, entry, room, size, found);
}"#;

/// A `vfork` that neither shares memory nor waits.
const EMULATOR: &str = r#"
int clone(int (*body)(void *), void *stack, int flags, void *argument) {
    int pid = syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
    if (pid == 0) _exit(body(argument));
    return pid;
}"#;

/// A seccomp filter that refuses the system calls `ONE` and `OTHER`.
const FILTER: &str = r#"
__attribute__((constructor)) static void refuse(void) {
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, ONE, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, OTHER, 1, 0),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | EPERM),
    };
    struct sock_fprog filter = {5, steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, 2, &filter)) _exit(1);
}"#;

const PRELOADED: &[&str] = &["-c", "LD_PRELOAD=$PWD/host.so exec svc-startd --no-cgroups"];

/// A daemon in which this C code has been preloaded.
fn daemon_with<'a>(sandbox: &'a Sandbox, code: &str, options: &str) -> Option<Daemon<'a>> {
    let headers = "dlfcn errno signal unistd sys/prctl sys/syscall linux/filter linux/seccomp";
    let includes = headers.split(' ').map(|it| format!("#include <{it}.h>\n"));
    sandbox.write("host.c", String::from_iter(includes) + code);
    has("cc").then(|| {
        sandbox.ok(&format!(
            r#"cc -shared -fPIC -D_GNU_SOURCE -DHERE="\"$PWD\"" {options} -o host.so host.c -ldl"#
        ));
        Daemon::under(sandbox, "sh", PRELOADED)
    })
}

fn as_own_user(name: &str) -> Service {
    let uid = rustix::process::geteuid().as_raw();
    Service::sleeper(name).credential(&format!(r#"user="{uid}""#))
}

#[track_caller]
fn assert_stops(sandbox: &Sandbox, name: &str) {
    let pid = sandbox.ok(&format!("svcprop -p restarter/start_pid {name}"));
    sandbox.ok(&format!("svcadm disable -s {name}"));
    assert!(!is_alive(pid.trim().parse().unwrap()));
}

#[test]
fn a_name_service_that_is_down_delays_a_start_and_no_stop() {
    let sandbox = Sandbox::new();
    sandbox.import([as_own_user("web").method("stop", &script("kill %{restarter/start_pid}"), 60)]);
    let Some(_daemon) = daemon_with(&sandbox, NAME_SERVICE, "") else {
        return;
    };
    sandbox.ok("touch down; svcadm enable web");
    sandbox
        .ok("until svcs -x web | grep -q 'cannot look up user.*Trying again'; do sleep 0.05; done");
    sandbox.ok("rm down");
    sandbox.await_state("web", "online");
    sandbox.ok("touch down");
    assert_stops(&sandbox, "web");
}

#[test]
fn a_name_service_that_hangs_holds_up_only_those_that_need_it() {
    let sandbox = Sandbox::new();
    sandbox.import([as_own_user("guest"), Service::sleeper("web")]);
    let Some(mut daemon) = daemon_with(&sandbox, NAME_SERVICE, "") else {
        return;
    };
    sandbox.ok("touch slow; svcadm enable guest; svcadm enable -s web");
    assert_eq!(sandbox.state("guest"), "offline*");
    sandbox.ok("rm slow; svcadm enable -s guest; touch slow; svcadm restart guest");
    sandbox.await_state("guest", "offline*");
    assert_eq!(daemon.stop(), Some(0));
}

#[test]
fn a_logs_owner_and_a_periodic_method_wait_for_the_name_service_alone() {
    let sandbox = Sandbox::new();
    let uid = rustix::process::geteuid().as_raw();
    let method = format!(
        r#"<periodic_method period="3600" exec="true" timeout_seconds="0">
        <method_context><method_credential user="{uid}"/></method_context></periodic_method>"#
    );
    sandbox.import([
        Service::sleeper("owned").set("logfile_attributes/user", "astring", &uid.to_string()),
        Service::bare("timed").element("start", method),
    ]);
    let Some(_daemon) = daemon_with(&sandbox, NAME_SERVICE, "") else {
        return;
    };
    sandbox.ok("touch slow; svcadm enable owned timed");
    sandbox.ok(
        "until svcprop -p restarter/auxiliary_state timed | grep -q running; do sleep 0.02; done",
    );
    sandbox.ok("timeout 5 svcadm disable -s timed");
    assert_eq!(sandbox.state("owned"), "offline*");
    sandbox.ok("rm slow; svcadm enable -s owned");
}

#[test]
fn a_vfork_that_is_a_fork_still_tells_of_failures_and_processes() {
    let sandbox = Sandbox::new();
    sandbox.write("foreign", b"\x7fELF\0\0\0\0");
    sandbox.import([Service::sleeper("web"), Service::child("bad", "@/foreign")]);
    let Some(_daemon) = daemon_with(&sandbox, EMULATOR, "") else {
        return;
    };
    sandbox.ok("svcadm enable -s web; chmod +x foreign; svcadm enable bad");
    sandbox.await_processes("web", "sleep");
    assert_stops(&sandbox, "web");
    sandbox.await_state("bad", "maintenance");
    assert!(sandbox.log("bad").contains("Exec format error"));
}

#[test]
fn without_pidfds_a_service_is_adopted_and_stopped() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web")]);
    let calls = "-DONE=SYS_pidfd_open -DOTHER=SYS_pidfd_send_signal";
    let Some(mut daemon) = daemon_with(&sandbox, FILTER, calls) else {
        return;
    };
    sandbox.ok("svcadm enable -s web");
    let pids = sandbox.await_processes("web", "sleep");
    daemon.crash();
    daemon.revive();
    assert_eq!(sandbox.pids("web"), pids);
    assert_stops(&sandbox, "web");
}

#[test]
fn a_process_that_cannot_be_signalled_means_maintenance_with_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web").method("stop", ":kill", 0)]);
    let calls = "-DONE=SYS_kill -DOTHER=SYS_pidfd_send_signal";
    let Some(_daemon) = daemon_with(&sandbox, FILTER, calls) else {
        return;
    };
    sandbox.transcript(
        "
$ svcadm enable -s web; pid=$(svcprop -p restarter/start_pid web); svcadm disable -s web 2>/dev/null; kill $pid
$ svcs -x web | grep Reason
Reason: Its processes are still running: cannot send SIGKILL to process [..]: Operation not permitted[..]",
    );
}

#[test]
fn root_without_the_right_to_kill_stops_another_users_service() {
    if !is_root() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.import([Service::sleeper("web").credential(r#"user="54321""#)]);
    let arguments = &["--bounding-set=-kill", "svc-startd", "--no-cgroups"];
    let _daemon = Daemon::under(&sandbox, "setpriv", arguments);
    sandbox.ok("svcadm enable -s web");
    assert_stops(&sandbox, "web");
}

#[test]
fn processes_that_proc_hides_are_stopped() {
    const HIDE: &str = "unshare -m mount -t proc -o hidepid=2 proc /proc";
    if !is_root() || !can(HIDE, "/proc cannot be mounted here") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.admit_users();
    // A program that its user cannot read is hidden even from that user.
    sandbox.ok(&format!(
        "install -d -o {STRANGER} root; install -m 111 /bin/sh /bin/sleep ."
    ));
    let web = Service::child("web", "@/sh -c '@/sleep 600 & @/sleep 600; wait'");
    sandbox.write("web.xml", web.manifest(&sandbox));
    sandbox.ok("./as 54321 svccfg import web.xml");
    let start = "mount -t proc -o hidepid=2 proc /proc && exec ./as 54321 svc-startd";
    let arguments = ["-m", "sh", "-c", start];
    let _daemon = Daemon::under(&sandbox, "unshare", &arguments);
    sandbox.ok("svcadm enable -s web");
    sandbox.await_processes("web", "");
    assert_stops(&sandbox, "web");
}

#[test]
fn the_pid_file_is_written_once_it_can_be() {
    let sandbox = Sandbox::new();
    let file = "root/system/volatile/svc-startd.pid";
    sandbox.ok(&format!(
        "mkdir -p {file}; svc-startd --daemon 2>said; rmdir {file}"
    ));
    sandbox.ok(&format!(
        "until test -s {file}; do sleep 0.05; done; kill $(cat {file}); while test -e {file}; do sleep 0.05; done"
    ));
    assert!(sandbox.read("said").contains("cannot write svc-startd.pid"));
}
