//! Editing groups and properties, and what templates add to that.

use crate::shop;

#[test]
fn types_and_groups_come_from_the_service_or_a_template() {
    shop().transcript(
        r#"$ svccfg -s shop:default setprop config/port=0x51
$ svccfg -s shop:default setprop cache/size = 5
$ svccfg -s shop:default listprop 'c*'
config       application
config/port count       81
cache        application
cache/size  count       5
$ svccfg -s shop setprop config/port = astring: x
! svccfg: Specified type "astring" does not match the property's type "count".
? 1
$ svccfg -s shop setprop config/new = 1
! svccfg: Type required for new properties.
! There is no property config/new. [..]
? 1
$ svccfg -s shop setprop other/new = count: 1
! svccfg: No such property group "other".
? 1
$ svccfg -s shop setprop port = 1
! svccfg: Property names must contain a `/'.
? 1
$ svccfg -s shop:default delprop config/mode
! svccfg: No such property config/mode.
? 1"#,
    );
}

#[test]
fn groups_nest_and_may_be_non_persistent() {
    shop().transcript(
        r#"$ svccfg -s shop addpg config application
! svccfg: Property group already exists.
? 1
$ svccfg -s shop addpg config/tls framework
! svccfg: A nested group must have the type and flags of its parent "config".
? 1
$ svccfg -s shop addpg config/tls application; svccfg -s shop addpg cursor application P
$ svccfg -s shop setprop cursor/at = integer: -3; svccfg -s shop listpg 'c*'
config      application
config/tls  application
cursor      application	NONPERSISTENT
$ svccfg -s shop listprop -l current cursor/at; svccfg export shop | grep -c cursor
cursor/at integer     <none>              -3
0
? 1
$ svccfg -s shop delprop config/tls; svccfg -s shop delpg cursor; svccfg -s shop listpg 'c*'
config  application

# Scripts make the group that `add` has made already.
$ printf 'add two\nselect two\naddpg general framework\nlistprop' | svccfg -s shop
general           framework
general/complete astring"#,
    );
}

#[test]
fn values_and_variables_come_and_go_one_at_a_time() {
    shop().transcript(
        r#"$ for it in a1 b a2; do svccfg -s shop addpropvalue config/hosts host: $it; done
$ svccfg -s shop delpropvalue config/hosts 'a?'; svccfg -s shop delpropvalue config/hosts none
$ svcprop -p config/hosts site/shop
b
$ svccfg -s shop setenv A 1; svccfg -s shop:default setenv B 'x=y z'; svccfg -s shop setenv A 2
$ svccfg -s shop:default setenv -i C 3; svccfg -s shop:default setenv -m stop D 4
! svccfg: warning: svc:/site/shop:default: C is not changed for its method start, [..]
! svccfg: warning: svc:/site/shop:default: stop/environment now hides C of method_context/environment
$ svccfg -s shop listprop '*/environment'; svccfg -s shop:default listprop '*/environment'
start/environment astring     "B=x=y z" "A=2"
stop/environment  astring     D=4
method_context/environment astring     C=3
$ svccfg -s shop unsetenv B; svcprop -p start/environment site/shop
A=2
$ svccfg -s shop setenv -m config A 1; svccfg -s shop setenv SMF_FMRI x
! svccfg: Property group "config" is not of type "method".
! svccfg: Invalid environment variable "SMF_FMRI".
? 1"#,
    );
}

#[test]
fn listprop_picks_fields() {
    shop().transcript(
        "$ svccfg -s shop listprop -o value config/port
80
$ svccfg -s shop listprop -o servicename,instname,pgname,propname,proptype,layer,masked,value config
site/shop - config port count   manifest - 80
site/shop - config mode astring manifest - fast
$ svccfg -s shop listprop -f -G config -P port
config/port count       [ROOT]/lib/svc/manifest/site/shop.xml 80
$ svccfg -s shop listprop -o time config/port
2[..]-[..]T[..]:[..]
$ svccfg -s shop listprop absent
$ svccfg -s shop listprop -f -o value
! svccfg: Options -f and -o cannot be used together.
! usage: listprop [..]
...
? 1",
    );
}

#[test]
fn templates_describe_and_validate() {
    shop().transcript(
        r#"$ svccfg -s shop describe -v config/port
config/port count       80
    type: count
    required: true
...
    range: 1 to 65535
$ svccfg -s shop describe -t cache
name: cache
type: application
  name: size
  type: count
$ svccfg -s shop describe cache/size | grep size
  name: size

# An instance is checked as it runs.
$ svccfg -s shop setprop config/mode = slow; svccfg validate shop:default
! svccfg: warning: svc:/site/shop:default: after a refresh: config/mode: [..]
$ svccfg -s shop refresh; svccfg -s shop:default validate
! svccfg: svc:/site/shop:default: config/mode: [..]"slow"[..]
? 1
$ printf 'selectsnap initial\nvalidate' | svccfg -s shop:default

# A file is checked by itself, and only warns when it is imported without -V.
$ sed 's/shop/till/; s/value="80"/value="0"/' shop.xml > till.xml; svccfg validate shop.xml
$ svccfg validate file:till.xml
! svccfg: till.xml:9: svc:/site/till: config/port: [..]1 to 65535[..]
? 1
$ svccfg import -V till.xml; svccfg list '*till'
! svccfg: [DIR]/till.xml:9: svc:/site/till: config/port: [..]
! Import of till.xml failed.
$ svccfg import till.xml; svccfg list '*till'
site/till
! svccfg: [DIR]/till.xml:9: warning: svc:/site/till: config/port: [..]"#,
    );
}

#[test]
fn a_service_may_leave_what_is_required_to_its_instances() {
    shop().transcript(
        "$ sed '/default_instance/d; /propval name=.port/d' shop.xml > bare.xml; svccfg validate bare.xml
$ sed -i '/propval/s/fast/slow/' bare.xml; svccfg validate bare.xml
! svccfg: bare.xml:8: svc:/site/shop: config/mode: [..]
? 1",
    );
}

#[test]
fn editprop_makes_all_its_changes_or_none() {
    shop().transcript(
        r###"$ svccfg -s shop setprop config/salt = x
$ EDITOR=cat svccfg -s shop:default editprop | grep -e config/ -e general/
# setprop config/port = count: 80
# setprop config/mode = astring: "fast"
$ EDITOR=false VISUAL=cat svccfg -s shop:default editprop -a | grep -e salt.= -e enabled
# setprop general/enabled = boolean: false
# setprop config/salt = astring: "x"
$ EDITOR='sed -i -e "/port/s/^# //;s/: 80/: 81/;s/^# refresh/refresh/"' svccfg -s shop editprop
$ svcprop -p config/port shop
81
$ TMPDIR=$PWD EDITOR='sed -i -e "s/^# //;s/: 81/: 82/;s/^refresh/bad/"' svccfg -s shop editprop
! svccfg: [DIR]/svccfg-[..], line [..]: Unknown command "bad".
! The edited file is kept as [DIR]/svccfg-[..].
? 1
$ svcprop -p config/port site/shop; stat -c %a svccfg-*
81
600"###,
    );
}

#[test]
fn notifications_are_set_switched_and_deleted() {
    shop().transcript(
        "$ svccfg setnotify -g to-offline,to-degraded mailto:all@example.com
$ svccfg -s shop setnotify to-offline 'mailto:a@example.com?subject=old' 'exec:cat >> /dev/null'
$ svccfg -s shop setnotify to-offline mailto:b@example.com exec:inactive
$ svccfg -s shop:default listnotify
    Event: to-offline (source: svc:/site/shop)
        Notification Type: exec
            Active: false
            command: cat >> /dev/null

        Notification Type: smtp
            Active: true
            to: b@example.com

    Event: to-degraded (source: svc:/system/svc/global:default)
        Notification Type: smtp
            Active: true
            to: all@example.com

$ svccfg -s shop delnotify all; svccfg delnotify -g degraded; svccfg -s shop listnotify | grep Event
    Event: to-offline (source: svc:/system/svc/global:default)
$ svccfg -s shop setnotify to-nowhere mailto:a; svccfg -s shop setnotify all pager:1
! svccfg: unknown event \"to-nowhere\" [..]
! svccfg: Invalid notification \"pager:1\"; it must start with mailto:, exec: or snmp:.
? 1",
    );
}

#[test]
fn a_mechanism_is_inherited_beside_one_that_is_set() {
    shop().transcript(
        "$ svccfg setnotify -g to-offline mailto:all@example.com; svccfg -s shop setnotify to-offline exec:page
$ svccfg -s shop listnotify | grep -e Event -e Type
    Event: to-offline (source: svc:/site/shop)
        Notification Type: exec
    Event: to-offline (source: svc:/system/svc/global:default)
        Notification Type: smtp",
    );
}

#[test]
fn no_variable_vanishes_or_spreads_in_silence() {
    shop().transcript(
        r#"$ svccfg -s shop add two; svccfg -s shop setenv -s A 1; svccfg -s shop:two setenv -i OWN 2
$ svccfg -s shop:default unsetenv A
! svccfg: warning: svc:/site/shop:default: A is not changed for its method start, which reads another list; see svcprop -c -p method_context/environment svc:/site/shop:default
$ svccfg -s shop setenv DEBUG 1; svcprop -p start/environment site/shop
A=1 DEBUG=1
! svccfg: warning: svc:/site/shop: start/environment hides method_context/environment, so it starts as a copy of that; [..]
! svccfg: warning: svc:/site/shop:two: start/environment now hides OWN of method_context/environment
$ svccfg -s shop:two setenv X 1
! svccfg: warning: svc:/site/shop:default: X changes here too, since the method start is the service's; [..]
$ svccfg -s shop:two setenv -i Y 1
! svccfg: warning: svc:/site/shop:two: Y is not changed for its method start, [..]
$ svccfg -s shop:two setenv -i -m start Y 1; for it in default two; do svcprop -c -p start/environment shop:$it; done
A=1 DEBUG=1 X=1
A=1 DEBUG=1 X=1 Y=1"#,
    );
}

#[test]
fn a_refusal_is_followed_by_the_next_step() {
    let sandbox = shop();
    for (command, message, hint) in [
        (
            "setprop config/prot = 1",
            "Type required for new properties.",
            r#"There is no property config/prot. Did you mean "config/port"?"#,
        ),
        (
            "setprop config/workers = 1",
            "Type required for new properties.",
            "There is no property config/workers. To make it, [..]",
        ),
        (
            "setprop config/port 8081",
            "Syntax error.",
            "usage: setprop [..]\n...",
        ),
        (
            "delete -f a b",
            "Syntax error.",
            "usage: delete [-f] {NAME | FMRI}",
        ),
        (
            "setprop config/n = int: 1",
            r#"Unknown type "int"."#,
            "The types are [..]integer[..]",
        ),
        (
            "listsnap",
            "Instance not selected.",
            "svc:/site/shop is a service; select svc:/site/shop:default.",
        ),
    ] {
        sandbox.transcript(&format!(
            "$ svccfg -s shop {command}\n! svccfg: {message}\n! {hint}\n? 1"
        ));
    }
    let misplaced = sandbox.sh("svccfg --json list").stderr;
    assert!(
        misplaced.contains("goes after") && !misplaced.contains("-- --json"),
        "{misplaced}"
    );
}
