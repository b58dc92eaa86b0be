//! The definitions of the commands, which are the very ones that the binaries parse with.

use clap::Command;

pub(crate) fn all() -> Vec<Command> {
    vec![
        sundog_commands::rad::command(),
        sundog_commands::radadrgen::command(),
        sundog_commands::svc_startd::command(),
        sundog_commands::svcadm::command(),
        sundog_commands::svcbundle::command(),
        sundog_commands::svccfg::command(),
        sundog_commands::svcprop::command(),
        sundog_commands::svcs::command(),
        sundog_commands::zlogin::command(),
        sundog_commands::zoneadm::command(),
        sundog_commands::zonecfg::command(),
        sundog_commands::zonename::command(),
        sundog_commands::zonestat::command(),
    ]
}

pub(crate) fn names() -> Vec<String> {
    all().iter().map(|it| it.get_name().to_owned()).collect()
}

#[test]
fn every_command_is_listed_here() {
    let listed = Vec::from_iter(names().iter().map(|name| format!("bins/{name}")));
    assert_eq!(listed, crate::entries("bins"));
}

#[test]
fn the_package_carries_every_command() {
    let manifest = crate::read("Cargo.toml");
    for name in names() {
        assert!(
            manifest.contains(&format!("\"target/release/{name}\"")),
            "Cargo.toml has no asset for {name}"
        );
    }
}

/// `cargo install --git` refuses to choose between packages with binaries. It passes over hidden
/// directories.
#[test]
fn no_other_package_has_a_binary() {
    let mut pending = crate::entries(".");
    while let Some(path) = pending.pop() {
        if path == "./target" || path.contains("/.") || !crate::project(&path).is_dir() {
            continue;
        }
        let inside = crate::entries(&path);
        if inside.contains(&format!("{path}/Cargo.toml")) {
            let manifest = crate::read(format!("{path}/Cargo.toml"));
            let is_declared = manifest
                .lines()
                .any(|it| it == "[[bin]]" || it.starts_with("bin ="));
            let is_implied = ["src/main.rs", "src/bin"]
                .iter()
                .any(|it| crate::project(&path).join(it).exists());
            assert!(!is_declared && !is_implied, "{path} has a binary");
        }
        pending.extend(inside);
    }
}

#[test]
fn help_explains_each_subcommand() {
    let sandbox = sundog_testkit::Sandbox::new();
    for command in all()
        .iter()
        .filter(|it| !it.is_disable_help_subcommand_set())
    {
        for subcommand in command.get_subcommands().filter(|it| !it.is_hide_set()) {
            let help = sandbox.ok(&format!("{command} help {subcommand}"));
            assert!(
                help.contains(&subcommand.get_about().unwrap().to_string()),
                "{help}"
            );
        }
    }
}
