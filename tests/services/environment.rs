//! The variables and arguments that reach a method.

use crate::fixture::*;

/// A service that saves its environment in a file of its own name.
fn reporter(name: &str) -> Service {
    Service::transient(name, &script(&format!("env >@/seen/{name}")))
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir -m 777 seen");
    sandbox
}

#[test]
fn the_daemons_variables_are_passed_on_as_asked_and_settings_win() {
    let mut sandbox = sandbox();
    for name in ["V_A", "V_B", "V_INIT", "V_OWN", "W", "LISTEN_FDS"] {
        sandbox.set_variable(name, "daemon");
    }
    sandbox.write(
        "root/etc/default/init",
        b"# caf\xe9\nV_INIT=init\nCMASK=rw\n",
    );
    sandbox.import([
        reporter("plain"),
        reporter("more").set("method_context/pass_env", "astring", "V_*"),
    ]);
    sandbox.ok("svccfg -s more setenv -s V_OWN own; svccfg -s more:default refresh");
    let mut daemon = Daemon::start(&sandbox, &["--pass-env", "V_A,W"]);
    sandbox.transcript(
        "
$ svcadm enable -s plain more; for it in plain more; do grep '^[VW]' seen/$it | sort | xargs; done
V_A=daemon V_INIT=init W=daemon
V_A=daemon V_B=daemon V_INIT=init V_OWN=own W=daemon
$ cat startd.err
svc-startd: [ROOT]/etc/default/init: CMASK is ignored, since it is not an octal number",
    );
    daemon.stop();
    let _daemon = Daemon::start(&sandbox, &["--pass-env"]);
    sandbox.transcript(
        "
$ svcadm enable -s plain; grep -E '^(V_B|TZ|HOME|LISTEN_FDS)=' seen/plain | sort | xargs
HOME=[DIR] TZ=UTC V_B=daemon",
    );
}

#[test]
fn another_user_has_its_own_identity_and_the_secrets_of_a_private_file() {
    if !is_root() {
        return;
    }
    let sandbox = sandbox();
    sandbox.write("private", "WORD=a $b\n");
    sandbox.import([
        reporter("named").credential(r#"user="daemon""#),
        reporter("bare").credential(r#"user="54321""#),
    ]);
    let _daemon = Daemon::start(&sandbox, &["--pass-env"]);
    sandbox.transcript(
        r#"
$ chmod 600 private; svccfg -s bare setprop method_context/environment_file = astring: $PWD/private
$ svcadm refresh bare; svcadm enable -s named bare; grep -E '^(HOME|USER|LOGNAME|SHELL|WORD)=' seen/bare | sort | xargs
HOME=/ LOGNAME=54321 SHELL=/bin/sh USER=54321 WORD=a $b
$ getent passwd daemon | awk -F: '{ print "HOME=" $6; print "SHELL=" $7; print "USER=" $1 }' | grep -cxFf - seen/named
3"#,
    );
}

#[test]
fn a_units_environment_files_are_read_at_each_start() {
    let sandbox = sandbox();
    let folder = sandbox.path().display();
    let unit = format!(
        "[Service]\nType=oneshot\nEnvironment=A=unit\nEnvironmentFile=-{folder}/none\n\
         EnvironmentFile={folder}/%p-%i.env\nExecStart=/bin/sh -c 'env >{folder}/seen/job'"
    );
    sandbox.write("job@one.service", unit);
    sandbox.write("job-one.env", "A=one & two\r\nsecret\r\n");
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        "
$ svcbundle -i --from-unit job@one.service; grep ^A= seen/job; grep -e Warning -e secret $(svcs -L job)
A=one & two
[ [..] Warning: [DIR]/job-one.env:2: ignored, since it is not NAME=value. ]
$ svcprop --raw -p method_context/environment_file job | xargs
-[DIR]/none [DIR]/job-%i.env
$ echo A=new >job-one.env; svcadm restart -s job; grep ^A= seen/job
A=new
$ rm job-one.env; mkfifo job-one.env; svcadm restart -s job 2>/dev/null; svcs -x job | grep Reason
Reason: Start method could not be run: cannot read the environment file [DIR]/job-one.env: it is a FIFO.",
    );
}

#[test]
fn setenv_warns_of_a_secret_that_anyone_can_read() {
    let sandbox = sandbox();
    sandbox.import([reporter("web")]);
    sandbox.transcript(
        "
$ svccfg -s web setenv PASSWORD_FILE /run/word; svccfg -s web setenv DB_PASSWORD hunter2
! svccfg: warning: svc:/site/web: DB_PASSWORD looks like a secret, and any user can read it [..]method_context/environment_file
$ svccfg -s web setprop start/read_authorization = astring: site.web; svccfg -s web setenv DB_PASSWORD other",
    );
}

#[test]
fn only_the_token_that_lets_the_shell_change_a_value_draws_warnings() {
    let sandbox = sandbox();
    let job = |name, exec| Service::transient(name, exec).set("config/word", "astring", "plain");
    sandbox.import([
        job("old", "echo %{config/word}"),
        job("new", &script("echo %q{config/word}")),
    ]);
    let _daemon = Daemon::start(&sandbox, &[]);
    sandbox.transcript(
        r#"
$ for it in old new; do svccfg -s $it setprop config/word = 'pa$word'; svccfg -s $it:default validate; done
! svccfg: warning: svc:/site/old: start/exec: the shell may change the value of config/word, [..]; %q{config/word} passes it unchanged
! [..]start/exec: the shell may change the value of config/word, [..]
$ svcadm refresh old new; svcadm enable -s old new; grep -h -e Warning -e ^pa $(svcs -L old) $(svcs -L new)
[ [..] Warning: the shell may change the value of config/word, [..] ]
pa
pa$word
$ svccfg -s svc/restarter:default delprop tracking/features; svccfg -s old setprop start/exec = '"echo %q{config/word}"' 2>&1 | cut -d, -f1
svccfg: start/exec needs the feature "quoted-tokens"
"#,
    );
}
