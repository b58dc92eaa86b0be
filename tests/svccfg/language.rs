//! Command files, selection and the general subcommands.

use crate::shop;

#[test]
fn a_file_stops_at_its_first_error_and_names_the_line() {
    let sandbox = shop();
    sandbox.write(
        "commands",
        "select shop # the service\nsetprop config/list = astring: (\n  \"a\nb\" # one\n  c )\n\nsetprop config/port = x\nsetprop config/port = 1\n",
    );
    sandbox.transcript(
        r#"$ svccfg -f commands
! svccfg (commands, line 7): Invalid "count" value "x". (not a number)
? 1
$ svcprop -p config/port -p config/list site/shop
80
a\
b c
$ echo 'lsit' | svccfg
! svccfg (<stdin>, line 1): Unknown command "lsit".
? 1
$ printf 'select shop\nsetprop config/mode = "open\nlist\n' | svccfg -f -
! svccfg (<stdin>, line 2): Syntax error. A string has no closing quote.
? 1
$ printf 'quit\nnonsense\n' | svccfg
$ svccfg -f absent
! svccfg: cannot read absent: No such file or directory (os error 2)
? 1"#,
    );
}

#[test]
fn files_act_alike_however_they_were_saved() {
    let clean = "select shop\nsetprop config/name = ustring: \"caf\u{e9} b\"\nlistprop config/name\ndelprop config/name\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let sandbox = shop();
    for saved in [
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', " \t\n").into_bytes(),
        format!("\u{feff}{clean}").into_bytes(),
        clean.trim_end().into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        sandbox.write("commands", saved);
        let listed = "config/name ustring     \"caf\u{e9} b\"\n";
        assert_eq!(
            sandbox.ok("svccfg -f commands; svccfg <commands"),
            listed.repeat(2)
        );
    }
}

#[test]
fn selection_and_its_errors() {
    shop().transcript(
        r#"$ printf 'select shop\nadd two\nselect two\nlist\nunselect\nlist t*\nselect svc:\nlist site/*\nunselect' | svccfg
:properties
two
site/shop
! svccfg (<stdin>, line 9): Cannot unselect at scope level.
? 1
$ svccfg listprop
! svccfg: An entity is not selected.
? 1
$ svccfg -s nothing list
! svccfg: Pattern 'nothing' doesn't match any instances or services
? 1
$ svccfg -s 'site/shop:*' list
! svccfg: Pattern 'svc:/site/shop:*' matches multiple instances:
! 	svc:/site/shop:default
! 	svc:/site/shop:two
? 1
$ svccfg -s shop listsnap
! svccfg: Instance not selected.
! svc:/site/shop is a service; select svc:/site/shop:default or svc:/site/shop:two.
? 1
$ svccfg add site/shop; svccfg -s shop add two; svccfg add a/../b
! svccfg: Service already exists.
! svccfg: Instance already exists.
! svccfg: Invalid name. [..]
? 1
$ svccfg -s shop delete two; svccfg -s shop list
:properties
default"#,
    );
}

#[test]
fn general_subcommands() {
    shop().transcript(
        r#"$ svccfg encode 'a b/c'; svccfg decode -n a%20b%2Fc; echo .
a%20b%2Fc
a b/c.
$ printf 'set\nset -v\nset\nadd a\nset -V\nadd b' | svccfg
verbose: off
verbose: on
! svccfg: Successful add.
$ svccfg help delete
usage: delete [-f] {NAME | FMRI}
...
$ svccfg 'list site/* > found'; cat found
site/shop
$ svccfg list -x
! svccfg: list: illegal option -x
! usage: list [--json] [PATTERN]
? 1
$ svccfg -f commands list 2>/dev/null
? 2"#,
    );
}

#[test]
fn every_subcommand_has_help_and_answers_without_a_panic() {
    let sandbox = shop();
    let overview = sandbox.ok("svccfg help");
    let names = overview
        .lines()
        .skip(1)
        .filter_map(|line| line.split_whitespace().next());
    let names: Vec<&str> = names.collect();
    assert_eq!(names.len(), 45);
    for name in names {
        assert!(
            sandbox
                .ok(&format!("svccfg help {name}"))
                .starts_with(&format!("usage: {name}"))
        );
        let script = format!(
            "for operands in '' x 'x y' '-G x'; do
                EDITOR=true svccfg -s shop:default {name} $operands; [ $? -le 1 ] || exit 9
            done"
        );
        assert_eq!(sandbox.sh(&script).status, 0, "{name}");
    }
}
