//! Services made to order, and ways to look at them.

use std::ops::{Deref, DerefMut};
use std::process::Command;

use sundog_testkit::Restarter;
pub(crate) use sundog_testkit::machine::is_root;
pub(crate) use sundog_testkit::{Sandbox, Signal, wait_for};

/// Ids that no account is likely to have.
pub(crate) const STRANGER: u32 = 54321;

/// A daemon that remembers how it was started.
pub(crate) struct Daemon<'a> {
    restarter: Restarter<'a>,
    command: Box<dyn Fn() -> Command + 'a>,
}

impl<'a> Daemon<'a> {
    pub(crate) fn start(sandbox: &'a Sandbox, options: &'a [&'a str]) -> Daemon<'a> {
        Daemon::under(sandbox, "svc-startd", options)
    }

    /// Started by a program that becomes, or stays the parent of, `svc-startd`.
    pub(crate) fn under(
        sandbox: &'a Sandbox,
        program: &'a str,
        arguments: &'a [&'a str],
    ) -> Daemon<'a> {
        let command = Box::new(move || {
            let mut command = sandbox.command(program);
            command.args(arguments);
            command
        });
        Daemon {
            restarter: Restarter::start_with(sandbox, command()),
            command,
        }
    }

    /// Starts its successor.
    pub(crate) fn revive(&mut self) {
        self.restarter.replace((self.command)());
    }

    pub(crate) fn reboot(&mut self) {
        assert_eq!(self.stop(), Some(0));
        self.revive();
    }
}

impl<'a> Deref for Daemon<'a> {
    type Target = Restarter<'a>;

    fn deref(&self) -> &Restarter<'a> {
        &self.restarter
    }
}

impl DerefMut for Daemon<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.restarter
    }
}

/// The manifest of `site/<name>`, which starts disabled. In an exec string, `@` is the sandbox.
#[derive(Default)]
pub(crate) struct Service {
    name: String,
    dependencies: String,
    context: String,
    methods: Vec<(&'static str, String)>,
    groups: Vec<(String, String)>,
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('"', "&quot;")
}

impl Service {
    pub(crate) fn bare(name: &str) -> Service {
        Service {
            name: name.into(),
            ..Service::default()
        }
    }

    pub(crate) fn contract(name: &str, start: &str) -> Service {
        Service::bare(name)
            .method("start", start, 60)
            .method("stop", ":kill", 60)
    }

    pub(crate) fn child(name: &str, start: &str) -> Service {
        Service::contract(name, start).set("startd/duration", "astring", "child")
    }

    pub(crate) fn transient(name: &str, start: &str) -> Service {
        Service::contract(name, start)
            .method("stop", ":true", 60)
            .set("startd/duration", "astring", "transient")
    }

    /// A child that just stays.
    pub(crate) fn sleeper(name: &str) -> Service {
        Service::child(name, "sleep 600")
    }

    pub(crate) fn method(self, name: &'static str, exec: &str, timeout: u32) -> Service {
        let exec = escape(exec);
        self.element(name, format!(r#"<exec_method type="method" name="{name}" exec="{exec}" timeout_seconds="{timeout}"/>"#))
    }

    /// Adds or replaces a method, given as XML.
    pub(crate) fn element(mut self, name: &'static str, xml: String) -> Service {
        self.methods.retain(|(known, _)| *known != name);
        self.methods.push((name, xml));
        self
    }

    /// `terms` is as in `require_all/none`.
    pub(crate) fn needs(mut self, terms: &str, targets: &[&str]) -> Service {
        let (grouping, restart_on) = terms.split_once('/').unwrap();
        let fmri = |target: &&str| match target.contains(":/") {
            true => format!(r#"<service_fmri value="{target}"/>"#),
            false => format!(r#"<service_fmri value="svc:/site/{target}"/>"#),
        };
        let (name, entities) = (
            self.dependencies.len(),
            targets.iter().map(fmri).collect::<String>(),
        );
        self.dependencies += &format!(
            r#"<dependency name="d{name}" grouping="{grouping}" restart_on="{restart_on}" type="service">{entities}</dependency>"#
        );
        self
    }

    pub(crate) fn context(mut self, xml: &str) -> Service {
        self.context = xml.into();
        self
    }

    pub(crate) fn credential(self, attributes: &str) -> Service {
        self.context(&format!(
            "<method_context><method_credential {attributes}/></method_context>"
        ))
    }

    pub(crate) fn set(mut self, property: &str, kind: &str, value: &str) -> Service {
        let (group, name) = property.split_once('/').unwrap();
        if !self.groups.iter().any(|(known, _)| known == group) {
            self.groups.push((group.into(), String::new()));
        }
        let (_, properties) = self
            .groups
            .iter_mut()
            .find(|(known, _)| known == group)
            .unwrap();
        *properties += &format!(
            r#"<propval name="{name}" type="{kind}" value="{}"/>"#,
            escape(value)
        );
        self
    }

    pub(crate) fn manifest(&self, sandbox: &Sandbox) -> String {
        let Service {
            name,
            dependencies,
            context,
            ..
        } = self;
        let methods: String = self.methods.iter().map(|(_, xml)| xml.as_str()).collect();
        let group = |(group, properties): &(String, String)| {
            let kind = if ["config", "secret"].contains(&group.as_str()) {
                "application"
            } else {
                "framework"
            };
            format!(r#"<property_group name="{group}" type="{kind}">{properties}</property_group>"#)
        };
        let groups: String = self.groups.iter().map(group).collect();
        format!(
            r#"<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="manifest" name="{name}"><service name="site/{name}" type="service" version="1">
<create_default_instance enabled="false"/>{dependencies}{context}{methods}{groups}
<template><common_name><loctext xml:lang="C">the {name} service</loctext></common_name>
<documentation><manpage title="{name}" section="8"/></documentation></template>
</service></service_bundle>"#
        )
        .replace('@', &sandbox.path().to_string_lossy())
    }
}

/// A shell script as an exec string.
pub(crate) fn script(text: &str) -> String {
    format!("sh -c '{text}'")
}

/// Waits in a script until the test makes a file.
pub(crate) fn until(file: &str) -> String {
    format!("while [ ! -e @/{file} ]; do sleep 0.02; done")
}

pub(crate) fn is_alive(pid: i32) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

pub(crate) trait Services {
    fn import(&self, services: impl IntoIterator<Item = Service>);
    fn state(&self, name: &str) -> String;
    fn await_state(&self, name: &str, state: &str);
    fn pids(&self, name: &str) -> Vec<i32>;
    /// Waits until it has exactly these command names, and gives the ids.
    fn await_processes(&self, name: &str, commands: &str) -> Vec<i32>;
    /// Waits until it is online with none of `old`.
    fn await_restart(&self, name: &str, old: &[i32]) -> Vec<i32>;
    fn log(&self, name: &str) -> String;
    /// A file in the sandbox; empty if there is none.
    fn read(&self, file: &str) -> String;
    /// Puts the commands where any user can run them, and makes `./as UID COMMAND...`.
    fn admit_users(&self);
}

impl Services for Sandbox {
    #[track_caller]
    fn import(&self, services: impl IntoIterator<Item = Service>) {
        for service in services {
            self.write("service.xml", service.manifest(self));
            // Some services are wrong on purpose, and draw a warning.
            self.ok("svccfg import service.xml 2>&1");
        }
    }

    #[track_caller]
    fn state(&self, name: &str) -> String {
        self.ok(&format!("svcs -Ho state {name}"))
            .trim_end()
            .to_owned()
    }

    #[track_caller]
    fn await_state(&self, name: &str, state: &str) {
        wait_for(&format!("{name} to be {state}"), || {
            (self.state(name) == state).then_some(())
        });
    }

    #[track_caller]
    fn pids(&self, name: &str) -> Vec<i32> {
        self.ok(&format!(
            "svcs -Hpo fmri {name} | awk 'NR > 1 {{ print $2 }}'"
        ))
        .lines()
        .map(|pid| pid.parse().unwrap())
        .collect()
    }

    #[track_caller]
    fn await_processes(&self, name: &str, commands: &str) -> Vec<i32> {
        let listing = format!("svcs -Hpo fmri {name} | awk 'NR > 1 {{ print $3 }}' | sort | xargs");
        wait_for(&format!("{name} to run {commands}"), || {
            (self.ok(&listing).trim() == commands).then(|| self.pids(name))
        })
    }

    #[track_caller]
    fn await_restart(&self, name: &str, old: &[i32]) -> Vec<i32> {
        wait_for(&format!("{name} to restart"), || {
            let new = self.pids(name);
            (!new.is_empty()
                && !new.iter().any(|pid| old.contains(pid))
                && self.state(name) == "online")
                .then_some(new)
        })
    }

    fn log(&self, name: &str) -> String {
        self.read(&format!("root/var/svc/log/site-{name}:default.log"))
    }

    fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path().join(file)).unwrap_or_default()
    }

    fn admit_users(&self) {
        let link = r#"for c in svcs svcadm svccfg svcprop svc-startd; do p=$(command -v $c); ln "$p" bin 2>/dev/null || cp "$p" bin; done"#;
        self.write("as", "#!/bin/sh\nid=$1; shift\nPATH=$HOME/bin:/usr/bin:/bin exec setpriv --reuid=$id --regid=$id --clear-groups \"$@\"\n");
        self.ok(&format!("mkdir bin; {link}; chmod +x as"));
    }
}
