//! Taking a zone up and down. Each step is made under the daemon's lock, and undone if it fails.

use std::os::unix::net::UnixStream;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, poll};
use sundog_linux::Exit;

use super::ending::{Ending, WISHES, caps_reached};
use super::platform::{Platform, Purpose};
use super::{Daemon, LOAN, Slot, record};
use crate::channel::Answer;
use crate::error::refuse;
use crate::plan::{Brand, Init, Plan};
use crate::scope::{RESTARTER, answers, dial, root_of};
use crate::status::{self, Identity, Phase, Record};
use crate::{BootOptions, Result, Support, ZoneError, install, services};

/// How long a restarter may take to answer after it was started.
const STARTUP: Duration = Duration::from_secs(120);

impl Daemon {
    pub(super) fn build(&self, slot: &mut Slot<'_>, purpose: Purpose) -> Result<Answer> {
        let _lock = status::lock_zone(&self.zones.root, &self.name)?;
        let platform = slot.insert(Platform::reserve(&self.zones, &self.name, purpose)?);
        let built = platform.build(self.console.terminal());
        Ok(self.undone_on_failure(slot, built)?.into())
    }

    fn undone_on_failure<T>(&self, slot: &mut Slot<'_>, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| {
            let caps = record(slot).map(caps_reached).unwrap_or_default();
            if let Err(error) = self.halt(slot) {
                self.log(error);
            }
            match error.kind() {
                crate::ErrorKind::Failed => ZoneError::failed(format!("{error}{caps}")),
                _ => error,
            }
        })
    }

    fn init_for(&self, boot: &BootOptions) -> Result<Init> {
        let config = self.zones.status(&self.name)?.zone.config;
        Init::of(&config, Brand::of(&config)?, &boot.arguments)
    }

    /// Refuses, while the zone still runs, a reboot that is sure to leave it down.
    pub(super) fn check_reboot(&self, boot: &BootOptions) -> Result<()> {
        self.init_for(boot)?;
        let status = self.zones.status(&self.name)?;
        status.zone.config.verify()?;
        let plan = Plan::of(&status.zone, &status.zone.config)?;
        let mut findings = install::zonepath_findings(&self.zones, &status.zone);
        findings.extend(plan.findings(&self.zones.root, &status));
        match findings.iter().find(|it| it.support == Support::Refused) {
            Some(it) => refuse!(
                "{} is refused: {}\nIt would not boot again, so it is left running.",
                it.setting,
                it.note
            ),
            None => Ok(()),
        }
    }

    /// The second half of a reboot.
    pub(super) fn boot_again(
        self: &Arc<Self>,
        slot: Slot<'_>,
        boot: &BootOptions,
    ) -> Result<Answer> {
        self.boot(slot, boot).inspect_err(|error| {
            // Another request may have booted it since.
            if self.slot().is_none() {
                self.blame(&format!("it did not boot again: {error}"));
            }
        })
    }

    pub(super) fn boot(self: &Arc<Self>, mut slot: Slot<'_>, boot: &BootOptions) -> Result<Answer> {
        let init = self.init_for(boot)?;
        if record(&slot).is_ok_and(|record| record.writable != boot.writable) {
            self.halt(&mut slot)?;
        }
        let built = match *slot {
            None => self.build(
                &mut slot,
                Purpose::Run {
                    writable: boot.writable,
                },
            )?,
            Some(_) => Answer::default(),
        };
        self.console.notice("Zone booting up");
        self.start(slot, &init, Phase::Running)?;
        self.log("Booted.");
        Ok(built)
    }

    pub(super) fn mount(self: &Arc<Self>, mut slot: Slot<'_>, purpose: Purpose) -> Result<Answer> {
        let init = match (
            Brand::of(&self.zones.status(&self.name)?.zone.config)?,
            purpose,
        ) {
            (Brand::Sparse, _) => Init::idle(),
            (Brand::Lx, Purpose::Borrow) => refuse!("an lx zone has no repository of its own"),
            (Brand::Lx, _) => Init::Program {
                path: Some("/bin/sh".into()),
                arguments: Vec::new(),
            },
        };
        let built = self.build(&mut slot, purpose)?;
        if purpose == Purpose::Mount {
            return self.start(slot, &init, Phase::Mounted).map(|_| built);
        }
        let socket = self.start(slot, &init, Phase::Borrowed)?;
        Ok(socket.map(Answer::carrying).unwrap_or_default())
    }

    /// Starts init. If that is a restarter, waits until it answers, and gives the connection.
    fn start(
        self: &Arc<Self>,
        mut slot: Slot<'_>,
        init: &Init,
        phase: Phase,
    ) -> Result<Option<UnixStream>> {
        let platform = slot.as_mut().ok_or(ZoneError::refused("not ready"))?;
        self.console.start_afresh();
        let started = platform.start(init, phase, self.console.terminal());
        let process = self.undone_on_failure(&mut slot, started)?;
        let record = record(&slot)?.clone();
        self.watch(&record);
        if phase == Phase::Running {
            status::set_fault(&self.zones.root, &self.name, None)?;
        }
        drop(slot);
        if !matches!(init, Init::Restarter { .. }) {
            return Ok(None);
        }
        let start = Instant::now();
        while process.is_alive() && start.elapsed() < STARTUP {
            match dial(&record, RESTARTER) {
                Ok(socket) if answers(&self.zones, &record) => return Ok(Some(socket)),
                _ => std::thread::sleep(Duration::from_micros(200) + start.elapsed() / 16),
            }
        }
        let why = self.abandon(process)?;
        Err(ZoneError::failed(format!(
            "its restarter did not start{why}"
        )))
    }

    /// Sees the zone down, and says what is known of its init's failure, as the end of a message.
    fn abandon(&self, init: Identity) -> Result<String> {
        let is_ending = |slot: &mut Option<Platform>| is_init(slot, init) && !init.is_alive();
        let waited = self.halted.wait_timeout_while(self.slot(), LOAN, is_ending);
        let (mut slot, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_init(&slot, init) {
            let caps = caps_reached(record(&slot)?);
            self.halt(&mut slot)?;
            return Ok(self.console.last_words() + &caps);
        }
        let fault = status::fault(&self.zones.root, &self.name);
        Ok(fault.map_or_else(|| self.console.last_words(), |fault| format!(": {fault}")))
    }

    /// Takes the zone down once its init has ended, and does what that ending calls for.
    pub(super) fn watch(self: &Arc<Self>, record: &Record) {
        let Some(init) = record.init else { return };
        let watched = init.process().watch();
        let wishes = root_of(record).and_then(|root| root.subtree(WISHES)).ok();
        self.work(move |daemon| {
            if let Some(watched) = &watched {
                let _ = rustix::io::retry_on_intr(|| {
                    poll(&mut [PollFd::new(watched, PollFlags::IN)], None)
                });
            }
            let exit = daemon.exit_of(init.pid).or_else(|| watched?.exit());
            let ending = Ending::of(exit, wishes.as_ref());
            drop(wishes);
            let slot = daemon.slot();
            if is_init(&slot, init)
                && let Err(error) = daemon.conclude(slot, ending, exit)
            {
                daemon.log(error);
            }
        });
    }

    fn conclude(
        self: &Arc<Self>,
        mut slot: Slot<'_>,
        ending: Ending,
        exit: Option<Exit>,
    ) -> Result<()> {
        match ending {
            _ if record(&slot)?.phase != Phase::Running => self.halt(&mut slot),
            Ending::Reboot => {
                self.log("The zone asked to be rebooted.");
                self.halt(&mut slot)?;
                self.boot_again(slot, &BootOptions::default()).map(drop)
            }
            Ending::Halt => {
                self.log("The zone asked to be halted.");
                let halted = self.halt(&mut slot);
                drop(slot);
                let comment = Some("the zone halted itself");
                services::follow_down(&self.zones, &self.name, comment)
                    .inspect(|notice| self.log(notice));
                halted
            }
            Ending::Crash(how) => {
                // One that was killed had no say.
                let words = exit.and_then(Exit::code).map(|_| self.console.last_words());
                let caps = caps_reached(record(&slot)?);
                self.blame(&format!("{how}{}{caps}", words.unwrap_or_default()));
                self.halt(&mut slot)
            }
        }
    }

    /// Puts on record, for the zone's service instance, why the zone is down against everyone's will.
    pub(super) fn blame(&self, fault: &str) {
        self.log(format_args!("Failed: {fault}."));
        if let Err(error) = status::set_fault(&self.zones.root, &self.name, Some(fault)) {
            self.log(error);
        }
    }

    pub(super) fn shut_down<'a>(
        &'a self,
        mut slot: Slot<'a>,
        patience: Duration,
    ) -> Result<Slot<'a>> {
        let init = slot
            .as_mut()
            .map(Platform::ask_to_stop)
            .transpose()?
            .flatten();
        let is_up = |slot: &mut Option<Platform>| init.is_some_and(|init| is_init(slot, init));
        let waited = self.halted.wait_timeout_while(slot, patience, is_up);
        match waited.unwrap_or_else(PoisonError::into_inner) {
            (_, waited) if waited.timed_out() => Err(ZoneError::failed(format!(
                "it is still shutting down after {} seconds; use halt",
                patience.as_secs()
            ))),
            (slot, _) => Ok(slot),
        }
    }

    /// If this fails, the platform stays, and the next halt tries again.
    pub(super) fn halt(&self, slot: &mut Slot<'_>) -> Result<()> {
        if let Some(platform) = slot.as_mut() {
            platform.dismantle()?;
            if matches!(platform.phase(), Phase::Running | Phase::ShuttingDown) {
                self.console.notice("Zone halted");
                self.log("Halted.");
            }
        }
        **slot = None;
        self.halted.notify_all();
        Ok(())
    }

    pub(super) fn end_loan(&self) {
        let mut slot = self.slot();
        if slot
            .as_ref()
            .is_some_and(|it| it.phase() == Phase::Borrowed)
            && let Err(error) = self.halt(&mut slot)
        {
            self.log(error);
        }
    }
}

fn is_init(slot: &Option<Platform>, process: Identity) -> bool {
    slot.as_ref().and_then(Platform::init) == Some(process)
}
