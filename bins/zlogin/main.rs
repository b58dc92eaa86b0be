//! zlogin: enter a zone.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, OwnedFd};

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use sundog_cli::{Console, UsageError};
use sundog_commands::zlogin;
use sundog_root::Root;
use zone_config::ZoneName;
use zone_runtime::relay::{self, Ending, Relay};
use zone_runtime::{LifecycleState, Login, Streams, ZoneManager};

fn main() -> std::process::ExitCode {
    sundog_cli::run_completing(zlogin::command(), zlogin::complete, run)
}

fn run(arguments: &ArgMatches, console: &mut Console) -> Result<u8> {
    let words = Vec::from_iter(
        arguments
            .get_many::<String>("words")
            .into_iter()
            .flatten()
            .cloned(),
    );
    let name: ZoneName = words[0].parse()?;
    let command = match &words[1..] {
        [dashes, rest @ ..] if dashes == "--" => rest,
        rest => rest,
    };
    let command = (!command.is_empty()).then(|| command.join(" "));
    let zones = ZoneManager::new(&Root::from_environment()?);
    let escape = arguments.get_one::<char>("escape").copied().unwrap_or('~');
    ensure!(
        escape.is_ascii(),
        UsageError("the escape must be an ASCII character".into())
    );
    let connection = Connection {
        name,
        escape: (!arguments.get_flag("no-escape")).then_some(escape as u8),
        quiet: arguments.get_flag("quiet"),
    };
    if arguments.get_flag("console") {
        ensure!(command.is_none(), UsageError("-C takes no command".into()));
        return connection.on_console(&zones, arguments.get_flag("until-halt"), console);
    }
    let has_input = !arguments.get_flag("no-input");
    let interactive = command.is_none() && has_input && io::stdin().is_terminal();
    let login = Login {
        user: arguments.get_one("user").cloned(),
        command,
        failsafe: arguments.get_flag("failsafe"),
        terminal: (interactive || arguments.get_flag("terminal")).then(relay::window),
        term: std::env::var("TERM").ok(),
    };
    let mut shell = zones.login(&connection.name, &login)?;
    let ending = match shell.take_streams().context("the login has no streams")? {
        Streams::Pipes {
            input,
            output,
            error,
        } => {
            let input = Some(file(input)).filter(|_| has_input);
            Relay::new(input, [file(output), file(error)]).until(Some(shell.as_fd()), None)?
        }
        Streams::Terminal { master, name } => {
            let relay = Relay::new(has_input.then(|| master.try_clone()).transpose()?, [master]);
            let announced = Some(name.as_str()).filter(|_| interactive);
            connection.announcing(announced, console, || {
                relay
                    .typed(connection.escape)
                    .until(Some(shell.as_fd()), None)
            })?
        }
    };
    Ok(match ending {
        Ending::Signalled(number) => 128 + number,
        Ending::Finished if !interactive => shell.exit_status()?,
        _ => 0,
    })
}

fn file(descriptor: impl Into<OwnedFd>) -> File {
    descriptor.into().into()
}

struct Connection {
    name: ZoneName,
    escape: Option<u8>,
    quiet: bool,
}

impl Connection {
    fn on_console(
        &self,
        zones: &ZoneManager,
        until_halt: bool,
        console: &mut Console,
    ) -> Result<u8> {
        let socket = file(zones.console(&self.name)?);
        let relay = Relay::new(Some(socket.try_clone()?), [socket]).typed(self.escape);
        let mut has_run = false;
        let mut has_halted = || {
            let is_up = zones
                .status(&self.name)
                .is_ok_and(|it| it.state > LifecycleState::Ready);
            has_run |= is_up;
            has_run && !is_up
        };
        let check = until_halt.then_some(&mut has_halted as &mut dyn FnMut() -> bool);
        self.announcing(Some("console"), console, || relay.until(None, check))
            .map(|_| 0)
    }

    fn announcing(
        &self,
        terminal: Option<&str>,
        console: &mut Console,
        relay: impl FnOnce() -> io::Result<Ending>,
    ) -> Result<Ending> {
        let Some(terminal) = terminal.filter(|_| !self.quiet) else {
            return Ok(relay()?);
        };
        console.line(format_args!(
            "[Connected to zone '{}' {terminal}]",
            self.name
        ));
        console.flush();
        let ending = relay()?;
        console.line(format_args!(
            "\n[Connection to zone '{}' {terminal} closed]",
            self.name
        ));
        Ok(ending)
    }
}
