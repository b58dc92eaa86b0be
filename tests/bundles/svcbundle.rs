//! `svcbundle -s`.

use sundog_testkit::{Restarter, Sandbox};

#[test]
fn two_settings_make_a_manifest() {
    Sandbox::new().transcript(
        r"
$ svcbundle -s service-name=site/web -s 'start-method=/bin/web -c <a&b>'
<?xml version='1.0'?>
<!DOCTYPE service_bundle SYSTEM '/usr/share/lib/xml/dtd/service_bundle.dtd.1'>
<service_bundle type='manifest' name='site/web'>
  <service name='site/web' type='service' version='1'>
    <create_default_instance enabled='true'/>
    <dependency name='multi_user_dependency' grouping='require_all' restart_on='none' type='service'>
      <service_fmri value='svc:/milestone/multi-user'/>
    </dependency>
    <exec_method name='start' type='method' exec='/bin/web -c &lt;a&amp;b&gt;' timeout_seconds='60'/>
    <exec_method name='stop' type='method' exec=':true' timeout_seconds='60'/>
    <exec_method name='refresh' type='method' exec=':true' timeout_seconds='60'/>
    <property_group name='startd' type='framework'>
      <propval name='duration' type='astring' value='transient'/>
    </property_group>
    <template>
      <common_name>
        <loctext xml:lang='C'>site/web</loctext>
      </common_name>
    </template>
  </service>
</service_bundle>
",
    );
}

#[test]
fn an_installed_manifest_and_profile_feed_their_layers() {
    Sandbox::new().transcript(
        r#"
$ svcbundle -i -s service-name=site/web -s start-method=web -s model=daemon -s timeout=5 \
>   -s instance-name=blue -s enabled=false -s service-property=config:port:count:80 \
>   -s instance-property=config:urls:uri:http://a/ -s instance-property=config:urls:uri:http://b/ \
>   -s instance-property=startd:ignore_error:astring:core
$ svcprop -p general/enabled -p config -p startd -p stop web:blue
false
config/urls uri http://a/ http://b/
config/port count 80
startd/ignore_error astring core
startd/duration astring contract
stop/type astring method
stop/exec astring :kill
stop/timeout_seconds count 5
$ svcbundle -i -s bundle-type=profile -s service-name=site/web -s instance-name=blue -s enabled=false \
>   -s service-property=config:port::81
$ svcprop -l all -p config/port site/web
config/port count manifest 80
config/port count site-profile 81
$ cd $SUNDOG_ROOT; ls lib/svc/manifest/site/* etc/svc/profile/site/*
etc/svc/profile/site/web.xml
lib/svc/manifest/site/web.xml
"#,
    );
}

#[test]
fn timetables_and_init_scripts_get_their_own_elements() {
    Sandbox::new().transcript(
        r"
$ svcbundle -s service-name=a -s start-method=x -s period=60 -s jitter=1.5 -s recover=true | grep _method
    <periodic_method period='60' jitter='1.500000000' recover='true' exec='x' timeout_seconds='0'/>
$ svcbundle -s service-name=a -s start-method=x -s interval=week -s frequency=2 -s timezone=UTC -s year=2030 \
>   -s month=May -s week_of_year=1 -s weekday_of_month=1 -s day_of_month=1 -s day=Sunday -s hour=2 -s minute=3 | grep _method
    <scheduled_method interval='week' frequency='2' timezone='UTC' year='2030' month='May' week_of_year='1' weekday_of_month='1' day_of_month='1' day='Sunday' hour='2' minute='3' exec='x' timeout_seconds='0'/>
! svcbundle: warning: scheduled: month does not go with the interval and the other constraints
$ svcbundle -s service-name=site/a -s rc-script=/etc/init.d/a:2 | grep -e '<dep' -e fmri -e %m
    <dependency name='single_user_dependency' [..]
      <service_fmri value='svc:/milestone/single-user'/>
    <dependent name='site_a' grouping='optional_all' restart_on='none'>
      <service_fmri value='svc:/milestone/multi-user'/>
    <exec_method name='start' type='method' exec='/etc/init.d/a %m' timeout_seconds='60'/>
    <exec_method name='stop' type='method' exec='/etc/init.d/a %m' timeout_seconds='60'/>
",
    );
}

#[test]
fn a_bad_setting_is_named_and_leaves_the_file_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("out.xml", "old");
    for (settings, complaint) in [
        ("", "start-method is required"),
        ("-s start-method", "-s takes name=value"),
        ("-s strat-method=x", "did you mean \"start-method\"?"),
        ("-s service-name=b", "service-name is given twice"),
        (
            "-s model=fork",
            "(expected transient, contract, daemon, child, wait)",
        ),
        (
            "-s timeout=soon",
            "timeout: illegal value \"soon\" for count",
        ),
        ("-s interval=day -s hour=24", "(expected -24 to 23)"),
        ("-s hour=1", "hour needs interval"),
        ("-s period=0", "period must be more than 0"),
        (
            "-s period=5 -s model=child",
            "model cannot be used in a periodic service",
        ),
        (
            "-s period=5 -s interval=day",
            "interval cannot be used in a periodic service",
        ),
        (
            "-s bundle-type=profile -s timeout=1",
            "timeout cannot be used in a profile",
        ),
        ("-s rc-script=/etc/init.d/a", "rc-script takes path:level"),
        (
            "-s start-method=x -s service-property=a:b",
            "expected group:property:type:value",
        ),
        (
            "-s start-method=x -s service-property=a:b:count:c",
            "illegal value \"c\" for count",
        ),
        (
            "-s start-method=x --from-unit a.service",
            "start-method cannot be used with --from-unit",
        ),
        ("-i", "cannot be used with"),
    ] {
        let outcome = sandbox.sh(&format!(
            "svcbundle -o out.xml -s service-name=a {settings}"
        ));
        assert!(
            outcome.status == 2 && outcome.stderr.contains(complaint),
            "{settings}: {outcome:?}"
        );
    }
    assert_eq!(sandbox.ok("cat out.xml"), "old");
}

#[test]
fn output_goes_through_links_and_to_devices() {
    Sandbox::new().transcript(
        r"
$ touch real.xml; ln -s real.xml link.xml
$ svcbundle -o link.xml -s service-name=a -s start-method=x
$ svcbundle -o /dev/stdout -s service-name=a -s start-method=x | cmp - real.xml
$ svcbundle -o no/out.xml -s service-name=a -s start-method=x
! svcbundle: cannot write no/out.xml: No such file or directory[..]
? 1
",
    );
}

#[test]
fn help_lists_and_explains_the_names() {
    Sandbox::new().transcript(
        r"
$ svcbundle help
service-name       The name of the service, such as site/web.
...
$ svcbundle help enabled
enabled=true|false
    Whether the instance is enabled.
    The default is true.
",
    );
}

#[test]
fn installing_waits_for_the_instance_and_customizes_nothing() {
    let sandbox = Sandbox::new();
    let _restarter = Restarter::start(&sandbox);
    sandbox.transcript(
        r#"
$ svcbundle -i -s service-name=site/slow -s 'start-method=sleep 0.2'; svcs -Ho state slow
online
$ svccfg -s slow:default listcust
$ svcbundle -i -s service-name=site/slow -s bundle-type=profile -s enabled=false; svcs -Ho state slow
disabled
$ svcbundle -i -s service-name=site/bad -s 'start-method=sh -c "exit 96"'
! svcbundle: Instance "svc:/site/bad:default" is installed, but its state is maintenance; [..]
? 1
$ printf '[Unit]\nConditionPathExists=%s/none\n[Service]\nExecStart=true' "$PWD" >stuck.service
$ svcbundle -i --from-unit stuck.service
! svcbundle: Instance "svc:/site/stuck:default" is installed, but its state is offline; [..]
? 1
"#,
    );
}

#[test]
fn what_would_not_run_is_written_with_a_warning_but_not_installed() {
    Sandbox::new().transcript(
        r#"
$ svcbundle -o a.xml -s service-name=site/a -s 'start-method=date +%F'
! svcbundle: warning: start/exec: %F is no token; write %% for %
$ svcbundle -i -s service-name=site/a -s 'start-method=date +%F'
! svcbundle: start/exec: %F is no token; write %% for %
...
? 2
$ svcbundle -i -s bundle-type=profile -s service-name=site/a -s service-property=startd:duration::chld
! svcbundle: startd/duration: the value "chld" is not allowed [..]
...
? 2
$ test ! -e root; svcbundle -o a.xml -s service-name=site/a -s 'start-method=a; b'
! svcbundle: warning: start/exec: it runs as "exec STRING", so nothing after ";" is reached; write /bin/sh -c '...'
$ svcbundle -i -s service-name=site/a -s 'start-method=a; b'
! svcbundle: [..]/a.xml:9: warning: svc:/site/a: start/exec: [..]
"#,
    );
}

#[test]
fn services_of_one_last_name_each_keep_a_file() {
    Sandbox::new().transcript(
        r#"
$ svcbundle -i -s service-name=prod/db -s start-method=a; svcbundle -i -s service-name=test/db -s start-method=b
! svcbundle: db.xml is another's, so this is [ROOT]/lib/svc/manifest/site/test-db.xml
$ svcbundle -i -s service-name=db -s start-method=c
! svcbundle: db.xml is another's, so this is [ROOT]/lib/svc/manifest/site/db-2.xml
$ for it in prod/db test/db db; do svcprop -p start/exec svc:/$it; done
a
b
c
$ cd root/lib/svc/manifest/site; rm db.xml; svcbundle -i -s service-name=test/db -s start-method=d; ls; svcprop -p start/exec test/db
db-2.xml
test-db.xml
d
$ echo '<service_bundle' >root/lib/svc/manifest/site/db.xml; svcbundle -i -s service-name=x/db -s start-method=e
! svcbundle: cannot tell what db.xml delivers; mend or remove it first: [..]
...
? 1
"#,
    );
}

#[test]
fn a_further_instance_leaves_the_others_as_they_were() {
    Sandbox::new().transcript(
        r#"
$ printf '[Unit]\nBefore=z.service\n[Service]\nExecStart=run %%i\nWorkingDirectory=/srv/%%i' >q@.service
$ for it in 2014 2015; do svcbundle -i --from-unit q@.service -s instance-name=$it; done
! svcbundle: q.xml has other instances, which stay as they were; what differs is set on svc:/site/q:2015
$ for it in 2014 2015; do svcprop -p method_context/working_directory q:$it; done
/srv/2014
/srv/2015
$ svcprop q:2014 | sort >before; svcbundle -i -s service-name=site/q -s start-method=other 2>/dev/null
$ svcprop q:2014 | sort | diff before -; svcprop -p start/exec q:default; svcprop q:default | grep -c method_context
other
0
? 1
$ for it in 2014 2015; do svcbundle -i -s bundle-type=profile -s service-name=site/q -s instance-name=$it -s enabled=false; done
$ for it in 2014 2015 default; do svcprop -p general/enabled q:$it; done
false
false
true
$ for it in 1 2 3 4 5 6; do svcbundle -i -s service-name=site/many -s instance-name=i$it -s start-method=x & done; wait
$ svcs -H many | wc -l
6
"#,
    );
}

#[test]
fn a_user_and_a_group_make_a_credential() {
    Sandbox::new().transcript(
        r"
$ svcbundle -s service-name=a -s start-method=x -s user=www -s group=web | grep credential
      <method_credential user='www' group='web'/>
$ svcbundle -s service-name=a -s start-method=x -s period=5 -s group=web | grep credential
      <method_credential user='root' group='web'/>
",
    );
}

#[test]
fn a_masked_service_is_named_with_its_cure() {
    Sandbox::new().transcript(
        r#"
$ svcbundle -i -s service-name=site/g -s start-method=x; svccfg delete g
$ svccfg import root/lib/svc/manifest/site
$ cd root/lib/svc/manifest/site; mv g.xml ~; svccfg import .; mv ~/g.xml .; svccfg import .
! svccfg: warning: svc:/site/g was deleted, and stays masked; "svccfg -s svc:/site/g delcust" brings it back
$ sleep 0.05; for it in changed unchanged; do svccfg import root/lib/svc/manifest/site/g.xml; done
! svccfg: warning: svc:/site/g was deleted, [..]
! svccfg: warning: svc:/site/g was deleted, [..]
$ svccfg -s svc:/site/g delcust >/dev/null; svccfg delete g:default; svccfg import root/lib/svc/manifest/site/g.xml
! svccfg: warning: svc:/site/g:default was deleted, and stays masked; "svccfg -s svc:/site/g:default delcust" brings it back
$ svccfg -s svc:/site/g:default delcust >/dev/null; svcs -Ho fmri site/g
svc:/site/g:default
"#,
    );
}

#[test]
fn a_deleted_service_is_installed_as_new() {
    let sandbox = Sandbox::new();
    let _restarter = Restarter::start(&sandbox);
    sandbox.write("make", "svcbundle -i -s service-name=site/g -s instance-name=$1 -s model=child -s 'start-method=sleep 600'");
    sandbox.transcript(
        "
$ sh make a; sh make b; sh make c; svccfg -s g setprop start/exec = false; svcadm disable -s 'site/g:*'; svccfg delete site/g
$ sh make a; svcs -Ho state,inst 'site/*'; svcprop -p start/timeout_seconds g; svccfg -s site/g listprop start/exec
online         a
60
start/exec astring [..]sleep 600[..]
$ sh make b; svcadm disable -s g:a; svccfg delete g:a; sh make a; svcs -Ho state,inst 'site/*'
online         a
online         b
$ svccfg delete -f site/g; sh make new; svcs -Ho state,inst 'site/*'
online         new",
    );
}

#[test]
fn a_failed_installation_says_why_and_a_mended_one_works() {
    let sandbox = Sandbox::new();
    let _restarter = Restarter::start(&sandbox);
    sandbox.write(
        "make",
        r#"svcbundle -i -s service-name=site/g -s model=child -s "start-method=$1""#,
    );
    sandbox.transcript(
        r#"
$ sh make "sh -c 'echo no port; exit 2'" 2>said; echo $?; grep -c 'keeps failing\|because service exited with status 2\|^  | no port' said
1
3
$ sh make /no/such/program 2>said; echo $?; grep -q 'could not be run: .*/no/such/program' said
1
$ sh make 'sleep 600'; svcs -Ho state g; svcs -x
online
$ svcadm mark -s maintenance g; sh make 'sleep 600' 2>/dev/null; svcs -Ho state g
maintenance
$ sh make 'true' 2>/dev/null; svcadm clear g; sh make 'true' 2>&1 | tail -1
svcbundle: a program that goes into the background needs -s model=contract, [..]"#,
    );
}

#[test]
fn a_foreground_program_under_the_default_model_is_noticed_and_the_advice_works_at_once() {
    let sandbox = Sandbox::new();
    let _restarter = Restarter::start(&sandbox);
    sandbox.transcript(
        "
$ svcbundle -o web.xml -s service-name=web -s 'start-method=httpd -DFOREGROUND'
! svcbundle: warning: the start method has to exit, but has \"-DFOREGROUND\"; [..] needs -s model=child
$ svcbundle -i -s service-name=fg -s 'start-method=sleep 600' -s timeout=600 2>said & until grep -qs model=child said; do sleep 0.05; done; kill $!
$ svcbundle -i -s service-name=fg -s 'start-method=sleep 600' -s model=child; svcs -Hpo state fg
online
[..] sleep
$ svcbundle -i -s service-name=brief -s 'start-method=sleep 600' -s timeout=1 -s service-property=startd:max_tries:count:1 2>&1 | tail -1
svcbundle: a program that stays in the foreground needs -s model=child",
    );
}

#[test]
fn a_start_method_that_does_not_exit_gets_a_hint_on_a_terminal() {
    let sandbox = Sandbox::new();
    let _restarter = Restarter::start(&sandbox);
    sandbox.ok("mkfifo gate");
    let mut terminal =
        sandbox.terminal("svcbundle -i -s service-name=fg -s \"start-method=cat $PWD/gate\"");
    terminal.expect("needs -s model=child");
    sandbox.write("gate", "");
    assert_eq!(terminal.status(), 0);
}
