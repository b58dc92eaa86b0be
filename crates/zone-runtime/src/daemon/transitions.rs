//! Taking a zone up and down. Each step is made under the daemon's lock, and undone if it fails.

use std::os::unix::net::UnixStream;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, poll};

use super::platform::{Platform, Purpose};
use super::{Daemon, Slot, record};
use crate::channel::Answer;
use crate::error::refuse;
use crate::plan::{Brand, Init};
use crate::scope::{RESTARTER, answers, dial};
use crate::status::{self, Identity, Phase};
use crate::{Boot, Error, Result, services};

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
        if outcome.is_err()
            && let Err(error) = self.halt(slot)
        {
            self.log(error);
        }
        outcome
    }

    pub(super) fn init_for(&self, boot: &Boot) -> Result<Init> {
        let config = self.zones.status(&self.name)?.zone.config;
        Init::of(&config, Brand::of(&config)?, &boot.arguments)
    }

    pub(super) fn boot(self: &Arc<Self>, mut slot: Slot<'_>, boot: &Boot) -> Result<Answer> {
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
        let platform = slot.as_mut().ok_or(Error::Refused("not ready".into()))?;
        self.console.start_afresh();
        let started = platform.start(init, phase, self.console.terminal());
        let process = self.undone_on_failure(&mut slot, started)?;
        let record = record(&slot)?.clone();
        drop(slot);
        self.watch(process);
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
        let mut slot = self.slot();
        if is_init(&slot, process) {
            self.halt(&mut slot)?;
        }
        Err(Error::Failed(format!(
            "its restarter did not start{}",
            self.console.last_words()
        )))
    }

    /// Takes the zone down once init has ended, and boots it again if init asked for that.
    pub(super) fn watch(self: &Arc<Self>, init: Identity) {
        self.work(move |daemon| {
            if let Some(watched) = init.process().watch() {
                let _ = rustix::io::retry_on_intr(|| {
                    poll(&mut [PollFd::new(&watched, PollFlags::IN)], None)
                });
            }
            let wants_reboot = daemon.reap() == Some(init.pid);
            let mut slot = daemon.slot();
            if !is_init(&slot, init) {
                return;
            }
            let by_itself = slot.as_ref().is_some_and(|it| it.phase() == Phase::Running);
            let rebooted = daemon
                .halt(&mut slot)
                .and_then(|()| match by_itself && wants_reboot {
                    true => daemon.boot(slot, &Boot::default()).map(|_| true),
                    false => Ok(false),
                });
            let is_up = rebooted
                .inspect_err(|error| daemon.log(error))
                .unwrap_or(false);
            if by_itself
                && !is_up
                && let Some(notice) = services::follow(&daemon.zones, &daemon.name, false)
            {
                daemon.log(notice);
            }
        });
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
            (_, waited) if waited.timed_out() => Err(Error::Failed(format!(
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
