//! What `validate` and `import` say of the properties that svc-startd reads.

use sundog_testkit::Sandbox;

use crate::{bundle, shop};

/// Writes `job.xml`, in which `body` starts on line 5.
fn job(body: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let body = format!("<create_default_instance enabled='false'/>\n{body}");
    sandbox.write("job.xml", bundle("manifest", "site/job", &body));
    sandbox
}

fn start(exec: &str) -> String {
    format!("<exec_method type='method' name='start' exec='{exec}' timeout_seconds='1'/>")
}

#[test]
fn a_misspelt_setting_fails_validation_and_is_imported_with_a_warning() {
    job(&(start(":true") + "<property_group name='startd' type='framework'>
         <propval name='duration' type='astring' value='chld'/></property_group>"))
    .transcript(
        r#"$ svccfg validate job.xml
! svccfg: job.xml:6: svc:/site/job: startd/duration: the value "chld" is not allowed (expected contract, child or transient)
? 1
$ svccfg import -V job.xml
! svccfg: [DIR]/job.xml:6: svc:/site/job: startd/duration: [..]
! Import of job.xml failed.
? 1
$ svccfg import job.xml
! svccfg: [DIR]/job.xml:6: warning: svc:/site/job: startd/duration: [..]
$ svccfg validate job
! svccfg: svc:/site/job:default: startd/duration: [..]
? 1
$ svccfg delete job; mv job.xml root/lib/svc/manifest/site; svccfg import root/lib/svc/manifest
! svccfg: [..]/site/job.xml:6: warning: svc:/site/job: startd/duration: [..]

# Another restarter gives its own meanings.
$ svccfg -s job setprop general/restarter = fmri: svc:/network/inetd:default
$ svccfg -s job refresh; svccfg validate job"#,
    );
}

#[test]
fn a_wrong_type_is_one_fault_and_a_service_with_no_instance_is_checked() {
    shop().transcript(
        "$ svccfg -s shop setprop startd/essential = astring: yes; svccfg delete shop:default
$ svccfg validate shop
! svccfg: svc:/site/shop: startd/essential: the property has type astring, but should have boolean
? 1",
    );
}

#[test]
fn a_timetable_is_read_as_the_restarter_reads_it() {
    job("<scheduled_method interval='day' hour='25' exec='true'/>").transcript(
        r#"$ svccfg validate job.xml
! svccfg: job.xml:5: svc:/site/job: scheduled/hour: cannot be "25"
? 1
$ sed -i "s/hour='25'/minute='5'/" job.xml; svccfg import job.xml
! svccfg: [DIR]/job.xml:5: warning: svc:/site/job: scheduled: [..]hour[..]
$ sed -i "s/minute/hour/" job.xml; svccfg validate job.xml"#,
    );
}

#[test]
fn a_bad_token_fails_validation() {
    job(&start("date +%F")).transcript(
        "$ svccfg validate job.xml
! svccfg: job.xml:5: svc:/site/job: start/exec: %F is no token; write %% for %
? 1",
    );
}

#[test]
fn a_doubtful_command_is_only_a_warning() {
    for (exec, why) in [
        (
            "cd /srv &amp;&amp; ./run",
            r#"[..]nothing after "&&" is reached; write /bin/sh -c '...'"#,
        ),
        (
            "run %{config/port}",
            "there is no property config/port to expand",
        ),
    ] {
        job(&start(exec)).transcript(&format!(
            "$ svccfg validate job.xml
! svccfg: job.xml:5: warning: svc:/site/job: start/exec: {why}
$ svccfg import job.xml
! svccfg: [DIR]/job.xml:5: warning: svc:/site/job: start/exec: {why}
$ svccfg validate job
! svccfg: warning: svc:/site/job:default: start/exec: {why}"
        ));
    }
}

#[test]
fn a_protected_command_is_not_quoted() {
    let grant = "><propval name='read_authorization' type='astring' value='x'/></exec_method>";
    job(&start("SECRET=1 run").replace("/>", grant)).transcript(
        "$ svccfg import job.xml
! svccfg: [DIR]/job.xml:5: warning: svc:/site/job: start/exec: the protected property has an unfit type or value",
    );
}

#[test]
fn an_instance_with_no_start_method_is_warned_of() {
    job(&start("run").replace("'start'", "'strat'")).transcript(
        r#"$ svccfg validate job.xml
! svccfg: job.xml:5: warning: svc:/site/job: strat: there is no start method, so the instance would run nothing; did you mean "start"?
$ svccfg import -V job.xml; svccfg import job.xml; svccfg validate job
! svccfg: [DIR]/job.xml:5: warning: svc:/site/job: strat: [..]
! svccfg: [DIR]/job.xml:5: warning: svc:/site/job: strat: [..]
! svccfg: warning: svc:/site/job:default: strat: [..]
$ sed 's,site/job,milestone/job,' job.xml >milestone.xml; svccfg validate milestone.xml
$ sed "s/'manifest'/'profile'/; s/<exec_method.*//; s/job/other/" job.xml >profile.xml; svccfg validate profile.xml"#,
    );
}

#[test]
fn a_name_that_is_nearly_a_setting_is_warned_of() {
    for (group, name, meant) in [
        ("startd", "duraton", "startd/duration"),
        ("stardt", "duration", "startd/duration"),
        ("resources", "memory_mx", "resources/memory_max"),
        (
            "logfile_attributes",
            "maxsize",
            "logfile_attributes/max_size",
        ),
        ("method_context", "usr", "method_context/user"),
    ] {
        job(&format!(
            "{}<property_group name='{group}' type='framework'><propval name='{name}' type='astring' value='1'/>\
             <propval name='remark' type='astring' value='1'/></property_group>",
            start(":true")
        ))
        .transcript(&format!(
            r#"$ svccfg import job.xml
! svccfg: [DIR]/job.xml:5: warning: svc:/site/job: {group}/{name}: svc-startd does not read this; did you mean "{meant}"?"#
        ));
    }
}

#[test]
fn what_a_refresh_would_break_is_a_warning() {
    shop().transcript(
        "$ svccfg -s shop setprop config/port = 99999; svccfg validate shop
! svccfg: warning: svc:/site/shop:default: after a refresh: config/port: [..]
$ svccfg -s shop refresh; svccfg -s shop setprop config/mode = careful; svccfg validate shop
! svccfg: svc:/site/shop:default: config/port: [..]
? 1",
    );
}
