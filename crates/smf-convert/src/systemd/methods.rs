//! How a unit is started, stopped and reloaded.

use smf_model::ValueType::{Astring, Count};

use super::command::{Command, Translator};
use super::file::Directive;
use super::reason::{Reason, Result};
use super::{Converter, quantity};
use crate::Error;
use crate::builder::ServiceBuilder;

/// systemd's own default.
const TIMEOUT: u64 = 90;

#[derive(Clone, Copy, PartialEq)]
enum Model {
    Child,
    Contract,
    Transient,
}

/// Shell text to run before each method's commands, and what is known to translate those.
struct Shell<'a> {
    translator: Translator<'a>,
    prelude: Vec<String>,
    is_root: bool,
}

impl Converter<'_> {
    /// Adds the start, stop and refresh methods, and the policy for restarts.
    pub(super) fn methods(&self, builder: &mut ServiceBuilder, is_root: bool) -> Result<(), Error> {
        let model = self.model(builder)?;
        let translator = Translator {
            specifiers: &self.specifiers,
            main_pid: None,
        };
        let mut shell = Shell {
            prelude: self.prelude(),
            translator,
            is_root,
        };
        let start = self.start(&shell, model)?;

        shell.translator.main_pid = self.main_pid(&shell.translator, model);
        let mut stop = shell.commands(self.unit.all("Service.ExecStop"));
        if model == Model::Transient {
            stop.extend(shell.commands(self.unit.all("Service.ExecStopPost")));
        }
        let stop = shell.exec(&stop).unwrap_or_else(|| self.kill(model));
        let refresh = shell.exec(&shell.commands(self.unit.all("Service.ExecReload")));

        let shared = self.seconds("Service.TimeoutSec");
        let usual = if model == Model::Transient {
            0
        } else {
            TIMEOUT
        };
        let start_timeout = self
            .seconds("Service.TimeoutStartSec")
            .or(shared)
            .unwrap_or(usual);
        builder.set_method("start", &start, start_timeout);
        builder.set_method(
            "stop",
            &stop,
            self.seconds("Service.TimeoutStopSec")
                .or(shared)
                .unwrap_or(TIMEOUT),
        );
        builder.set_method(
            "refresh",
            refresh.as_deref().unwrap_or(":true"),
            start_timeout,
        );
        self.restarts(builder, model);
        self.accept_defaults(model);
        Ok(())
    }

    fn model(&self, builder: &mut ServiceBuilder) -> Result<Model, Error> {
        let directive = self.unit.last("Service.Type");
        let usual = if self.unit.all("Service.ExecStart").is_empty() {
            "oneshot"
        } else {
            "simple"
        };
        let (model, duration) = match (directive.map_or(usual, |it| &it.value), directive) {
            ("forking", _) => (Model::Contract, "contract"),
            ("oneshot", _) => (Model::Transient, "transient"),
            ("notify" | "notify-reload", Some(directive)) => {
                builder.set_framework("startd", "readiness", Astring, "notify");
                self.unit.every("Service.NotifyAccess");
                if directive.value == "notify-reload" {
                    directive.remark(
                        &directive.value,
                        "is taken as notify: no signal is sent on refresh",
                    );
                }
                (Model::Child, "child")
            }
            ("dbus", Some(directive)) => {
                directive.remark("dbus", "is taken as simple: the bus name is not awaited");
                (Model::Child, "child")
            }
            ("simple" | "exec" | "idle", _) | (_, None) => (Model::Child, "child"),
            (_, Some(directive)) => {
                return directive.require(Err(Reason::new("unknown type of service")));
            }
        };
        builder.set_framework("startd", "duration", Astring, duration);
        Ok(model)
    }

    fn prelude(&self) -> Vec<String> {
        let mask = self
            .unit
            .last("Service.UMask")
            .and_then(|it| it.attempt(u16::from_str_radix(&it.value, 8).map_err(Into::into)));
        Vec::from_iter(mask.map(|mask| format!("umask {mask:03o}")))
    }

    fn start(&self, shell: &Shell, model: Model) -> Result<String, Error> {
        let mut commands = self.directories(shell);
        commands.extend(shell.commands(self.unit.all("Service.ExecStartPre")));
        let directives = self.unit.all("Service.ExecStart");
        let earlier = commands.len();
        for directive in &directives {
            commands.extend(directive.require(shell.translate(directive))?);
        }
        match commands.len() - earlier {
            0 if model != Model::Transient || self.unit.all("Service.ExecStop").is_empty() => {
                return Err(self
                    .unit
                    .error("there is no ExecStart in a [Service] section"));
            }
            2.. if model != Model::Transient => {
                return Err(self
                    .unit
                    .error("only Type=oneshot may have more than one ExecStart"));
            }
            _ => {}
        }
        if model != Model::Child {
            commands.extend(shell.commands(self.unit.all("Service.ExecStartPost")));
        } else if let Some(main) = commands.last_mut() {
            // It must take the place of the shell, and is restarted however it exits.
            main.may_fail = false;
        }
        Ok(shell.exec(&commands).unwrap_or_else(|| ":true".into()))
    }

    /// Commands that make the directories which systemd would.
    fn directories(&self, shell: &Shell) -> Vec<Command> {
        let mut commands = Vec::new();
        for (key, parent) in [
            ("Runtime", "/run"),
            ("State", "/var/lib"),
            ("Cache", "/var/cache"),
            ("Logs", "/var/log"),
        ] {
            let mode = self.unit.last(&format!("Service.{key}DirectoryMode"));
            let mode = mode
                .and_then(|it| it.attempt(u16::from_str_radix(&it.value, 8).map_err(Into::into)));
            self.each_word(&format!("Service.{key}Directory"), |_, name| {
                if !shell.is_root {
                    return Err(Reason::new(format!("only root may make {parent}/{name}; make it for the service's user beforehand, as with tmpfiles.d(5)")));
                }
                let path = shell
                    .translator
                    .word(&format!("{parent}/{}", name.replace('%', "%%")), false)?;
                let text = format!("mkdir -p -m {:o} {path}", mode.unwrap_or(0o755));
                commands.push(Command {
                    text,
                    may_fail: false,
                    privileged: false,
                    renamed: false,
                });
                Ok(())
            });
        }
        commands
    }

    fn main_pid(&self, translator: &Translator, model: Model) -> Option<String> {
        let file = self.unit.last("Service.PIDFile");
        match model {
            Model::Child => Some("%{restarter/start_pid}".into()),
            Model::Contract | Model::Transient => {
                let path = file?.attempt(translator.word(&file?.value, false))?;
                let parent = if file?.value.starts_with(['/', '%']) {
                    ""
                } else {
                    "/run/"
                };
                Some(format!("$(cat {parent}{path})"))
            }
        }
    }

    /// The stop method of a unit that has no command for it.
    fn kill(&self, model: Model) -> String {
        if model == Model::Transient {
            return ":true".into();
        }
        match self
            .unit
            .last("Service.KillSignal")
            .map(|it| it.value.trim_start_matches("SIG"))
        {
            None | Some("TERM") => ":kill".into(),
            Some(signal) => format!(":kill -{signal}"),
        }
    }

    fn seconds(&self, key: &str) -> Option<u64> {
        let directive = self.unit.last(key)?;
        directive.attempt(quantity::seconds(&directive.value))
    }

    fn restarts(&self, builder: &mut ServiceBuilder, model: Model) {
        let restart = self.unit.last("Service.Restart");
        match (restart.map_or("no", |it| &it.value), restart) {
            ("no" | "on-success" | "on-watchdog", Some(directive)) if model != Model::Transient => {
                directive.refuse("a service that fails is always restarted");
            }
            ("no", _) => {}
            _ => self.restart_delay(builder),
        }
    }

    /// The restarter has no fixed delay. The nearest thing is to back off from the first short run.
    fn restart_delay(&self, builder: &mut ServiceBuilder) {
        let [first, last] = ["Service.RestartSec", "Service.RestartMaxDelaySec"];
        let delay = self.seconds(first);
        let Some(longest) = delay.max(self.seconds(last)).map(|it| it.max(1)) else {
            return;
        };
        builder.set_framework("startd", "backoff_max", Count, longest);
        if let Some(directive) = delay.and(self.unit.last(first)) {
            let period = u32::try_from(longest).unwrap_or(u32::MAX);
            builder.set_framework("startd", "critical_failure_count", Count, 2);
            builder.set_framework("startd", "critical_failure_period", Count, period);
            directive.remark(
                &directive.value,
                format_args!(
                    "is no fixed delay: rests double from 1 s up to {longest} s, and a longer run than that is restarted at once"
                ),
            );
        }
    }

    /// Accepts directives that ask for what the restarter does anyway.
    fn accept_defaults(&self, model: Model) {
        let logged = ["journal", "syslog", "inherit"];
        for (key, values, why) in [
            (
                "Service.KillMode",
                &["control-group"][..],
                "every process of the service is signalled",
            ),
            ("Service.StandardInput", &["null"], "the input is /dev/null"),
            (
                "Service.StandardOutput",
                &logged,
                "output goes to the service's log",
            ),
            (
                "Service.StandardError",
                &logged,
                "output goes to the service's log",
            ),
        ] {
            self.unit
                .last(key)
                .filter(|it| !values.contains(&&*it.value))
                .inspect(|it| it.refuse(why));
        }
        let remains = self.unit.last("Service.RemainAfterExit");
        if let Some(directive) = remains.filter(|it| it.is_yes() != (model == Model::Transient)) {
            directive.refuse(
                "a service stays online without processes if, and only if, it was Type=oneshot",
            );
        }
    }
}

impl Shell<'_> {
    fn translate(&self, directive: &Directive) -> Result<Vec<Command>> {
        let commands = self.translator.commands(&directive.value)?;
        if !self.is_root && commands.iter().any(|it| it.privileged) {
            directive.remark(&directive.value, "runs as the service's user, not as root");
        }
        if commands.iter().any(|it| it.renamed) {
            directive.remark(&directive.value, "runs under the name of its file");
        }
        Ok(commands)
    }

    /// The commands of those directives that can be translated.
    fn commands(&self, directives: Vec<&Directive>) -> Vec<Command> {
        directives
            .into_iter()
            .filter_map(|it| it.attempt(self.translate(it)))
            .flatten()
            .collect()
    }

    /// The exec string that runs commands in turn, until one fails.
    fn exec(&self, commands: &[Command]) -> Option<String> {
        let (last, earlier) = commands.split_last()?;
        if earlier.is_empty() && self.prelude.is_empty() && !last.may_fail {
            return Some(last.text.clone());
        }
        let step = |command: &Command| match command.may_fail {
            true => format!("{} || true", command.text),
            false => command.text.clone(),
        };
        let last = if last.may_fail {
            step(last)
        } else {
            format!("exec {}", last.text)
        };
        let steps = self
            .prelude
            .iter()
            .cloned()
            .chain(earlier.iter().map(step))
            .chain([last]);
        Some(format!(
            "/bin/sh -ec '{}'",
            Vec::from_iter(steps).join("; ").replace('\'', r"'\''")
        ))
    }
}
