use sundog_root::Root;
use sundog_shell::{Script, run_script};
use tempfile::TempDir;

use super::*;
use crate::Exporter;

const WEB: &str = "\
add site/web
select site/web
addpg config application
setprop config/ports = count: (80
    443)
addpg secrets application
setprop secrets/read_authorization = astring: web.read
setprop secrets/password = astring: hunter2
add default
";

fn scratch() -> (TempDir, Client, Console) {
    let directory = TempDir::new().unwrap();
    let client = Client::connect(&Root::new(directory.path()).unwrap());
    (directory, client, Console::capturing("svccfg"))
}

#[test]
fn a_command_file_runs_up_to_its_first_error() {
    let (_directory, client, mut console) = scratch();
    let text = format!("{WEB}listprop config/ports\nlistsnap\nadd never\n");
    let mut svccfg = Interpreter::new(client);
    assert_eq!(
        run_script(&mut svccfg, &Script::new("web.cfg", text), &mut console),
        1
    );
    svccfg.run("list", &mut console).unwrap();
    let captured = console.take_captured();
    assert_eq!(
        captured.stdout,
        "config/ports count       80 443\n:properties\ndefault\n"
    );
    assert_eq!(
        captured.stderr,
        "svccfg (web.cfg, line 11): Instance not selected.\n\
         svc:/site/web is a service; select svc:/site/web:default.\n"
    );
}

#[test]
fn an_error_has_its_kind_its_line_and_a_guess() {
    let (_directory, client, mut console) = scratch();
    let mut svccfg = Interpreter::new(client);
    let error = svccfg
        .run(&format!("{WEB}delprop config/prots"), &mut console)
        .unwrap_err();
    assert!(matches!(
        error.kind(),
        ErrorKind::Repository(smf_repository::Error::NoSuchProperty(..))
    ));
    assert_eq!(
        (error.line(), error.guess()),
        (Some(10), Some("config/ports"))
    );

    let error = svccfg
        .run("\n# A comment.\naddpg", &mut console)
        .unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Syntax(_)));
    assert_eq!(error.line(), Some(3));
    assert!(error.hint().unwrap().starts_with("usage: addpg NAME TYPE"));
    assert_eq!(console.take_captured(), Default::default());
}

#[test]
fn nobody_else_sees_a_transaction_before_its_commit() {
    let (_directory, mut client, mut console) = scratch();
    let web = "svc:/site/web".parse().unwrap();
    let mut svccfg = Interpreter::new(client.sibling());
    svccfg.begin();
    svccfg.run(WEB, &mut console).unwrap();
    svccfg.show_uncommitted(&mut console).unwrap();
    assert!(
        console
            .take_captured()
            .stdout
            .starts_with("+ svc:/site/web\n")
    );
    let absent = Exporter::new(&mut client).manifest(&web).unwrap_err();
    assert!(matches!(
        absent.kind(),
        ErrorKind::Repository(smf_repository::Error::NoSuchEntity(_))
    ));
    svccfg.commit().unwrap();
    let export = Exporter::new(&mut client).manifest(&web).unwrap();
    assert_eq!(export.bundle.entities.len(), 2);
}

#[test]
fn an_export_has_protected_values_only_if_asked() {
    let (_directory, mut client, mut console) = scratch();
    let web = "svc:/site/web".parse().unwrap();
    Interpreter::new(client.sibling())
        .run(WEB, &mut console)
        .unwrap();
    for include in [false, true] {
        let export = Exporter::new(&mut client)
            .include_protected(include)
            .manifest(&web)
            .unwrap();
        assert_eq!(
            smf_bundle::write(&export.bundle).contains("hunter2"),
            include
        );
        assert_eq!(
            (export.is_confidential, export.withheld.is_empty()),
            (include, include)
        );
    }
}
