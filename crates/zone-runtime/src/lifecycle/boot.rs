//! Between installed and running: what `zoneadmd` does with each request, and when init ends.
//!
//! Changes to the zone take turns on one lock. A zone that fails on its way up is torn down again; one
//! that cannot be torn down is kept as it is, for the next halt.

use std::os::unix::net::UnixStream;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sundog_linux::Exit;
use zone_config::Config;

use super::active::ActiveZone;
use super::{BootHost, WrongState};
use crate::brand::{Ending, Purpose};
use crate::channel::Answer;
use crate::error::cause;
use crate::record::{Phase, ProcessId, Record};
use crate::request::Request;
use crate::settings::{BootArguments, Init};
use crate::volatile::Lock;
use crate::{
    BootOptions, ErrorKind, Notices, RESTARTER_SOCKET, Result, Support, VerifyFinding, ZoneError,
    locked,
};

pub(crate) const ALREADY_HALTED: &str = "zone is already halted";

#[derive(Debug, thiserror::Error)]
#[error("{} is refused: {}\nIt would not boot again, so it is left running.", .0.setting, .0.note)]
struct UnsafeReboot(VerifyFinding);
cause!(UnsafeReboot, refused);

#[derive(Debug, thiserror::Error)]
enum BootFailure {
    #[error("{error}{caps}")]
    AtCaps { error: ZoneError, caps: String },
    #[error("its restarter did not start{explanation}")]
    NoRestarter { explanation: String },
    #[error("it is still shutting down after {} seconds; use halt", .0.as_secs())]
    ShutdownTimedOut(Duration),
}
cause!(BootFailure, failed);

/// The lock on the zone, which holds `None` while it is halted.
type Held<'a> = MutexGuard<'a, Option<ActiveZone>>;

/// The operations on one installed zone.
pub(crate) struct Booter<H> {
    host: H,
    active: Mutex<Option<ActiveZone>>,
    /// Signalled when the zone has been torn down.
    halted: Condvar,
    /// How long a request waits for `svccfg -z` to finish, or for the end of an init to be dealt with.
    turn_timeout: Duration,
}

impl<H: BootHost> Booter<H> {
    pub(crate) fn new(host: H, turn_timeout: Duration) -> Booter<H> {
        Booter {
            host,
            active: Mutex::default(),
            halted: Condvar::new(),
            turn_timeout,
        }
    }

    pub(crate) fn host(&self) -> &H {
        &self.host
    }

    /// Takes over the zone that an earlier daemon recorded.
    pub(crate) fn adopt(&self, record: Record) -> Result<()> {
        let mut held = self.hold();
        let active = held.insert(ActiveZone::adopt(&self.host, record)?);
        active.record.init.inspect(|init| self.host.watch(*init));
        Ok(())
    }

    /// The zone's record, if it is active.
    pub(crate) fn record(&self) -> Option<Record> {
        self.hold().as_ref().map(|active| active.record.clone())
    }

    /// Whether the zone is up, and was booted by an earlier daemon.
    pub(crate) fn is_adopted(&self) -> bool {
        (self.hold().as_ref()).is_some_and(|it| !it.is_ours && !it.is_down(&self.host))
    }

    pub(crate) fn carry_out(&self, request: Request) -> Result<Answer> {
        use Phase::{Ready, Running, ShuttingDown};

        let mut held = self.await_turn()?;
        match (request, phase(&held)) {
            (Request::Ready, None) => Ok(self
                .ready(&mut held, Purpose::Run { writable: false })?
                .into()),
            (Request::Ready, Some(Ready)) => Ok(Answer::notice("zone is already ready")),
            (Request::Boot(options), None | Some(Ready)) => self.boot(held, &options),
            (Request::Boot(_), Some(Running)) => Ok(Answer::notice("zone is already booted")),
            (Request::Reboot(options), Some(Running | ShuttingDown)) => {
                self.check_reboot(&options)?;
                self.halt(&mut held)?;
                self.boot_again(held, &options)
            }
            (Request::Shutdown { timeout, reboot }, Some(Running | ShuttingDown)) => {
                (reboot.iter()).try_for_each(|options| self.check_reboot(options))?;
                let held = self.shut_down(held, timeout)?;
                reboot.map_or(Ok(Answer::default()), |options| {
                    self.boot_again(held, &options)
                })
            }
            (Request::Halt | Request::Shutdown { .. }, None) => Ok(Answer::notice(ALREADY_HALTED)),
            (Request::Halt, _) => self.halt(&mut held).map(|()| Answer::default()),
            (Request::CleanUp, _) => Ok(Answer::default()),
            (Request::Mount, None) => {
                Ok(self.mount(held, Purpose::Mount, Phase::Mounted)?.0.into())
            }
            (Request::OpenRepository, None) => {
                let (_, socket) = self.mount(held, Purpose::Repository, Phase::Repository)?;
                Ok(socket.map(Answer::carrying).unwrap_or_default())
            }
            (
                Request::OpenRepository | Request::Login(_) | Request::Apply { .. },
                None | Some(Ready),
            ) => Err(WrongState::NotRunning.into()),
            (Request::OpenRepository, _) => {
                let record = &active(&mut held)?.record;
                let brand = self.host.brand(&record.config)?;
                Ok(Answer::carrying(brand.connect(record, RESTARTER_SOCKET)?))
            }
            (Request::Login(login), _) => {
                // The zone could make this hang, so it must not hold up a halt.
                let record = active(&mut held)?.record.clone();
                drop(held);
                let brand = self.host.brand(&record.config)?;
                Ok(Answer::carrying(brand.enter(&record, login, None)?.0))
            }
            (
                Request::Apply {
                    base,
                    config,
                    dry_run,
                },
                Some(Running),
            ) => {
                let changes =
                    active(&mut held)?.reconfigure(&self.host, base.as_ref(), &config, dry_run);
                Ok(changes?.into())
            }
            _ => Err(WrongState::InvalidRequest(self.host.status()?.state).into()),
        }
    }

    /// Halts a zone that is up only for the sake of its repository.
    pub(crate) fn close_repository(&self) -> Result<()> {
        let mut held = self.hold();
        match phase(&held) {
            Some(Phase::Repository) => self.halt(&mut held),
            _ => Ok(()),
        }
    }

    /// Tears the zone down, and does what the manner of init's end calls for. `exit` is unknown if init
    /// was not our child.
    pub(crate) fn init_ended(&self, init: ProcessId, exit: Option<Exit>) -> Result<()> {
        let mut held = self.hold();
        let Some(active) = held.as_ref().filter(|it| it.record.init == Some(init)) else {
            return Ok(());
        };
        match active.platform.ending(exit) {
            _ if active.record.phase != Phase::Running => self.halt(&mut held),
            Ending::Reboot => {
                self.host.log("The zone asked to be rebooted.");
                self.halt(&mut held)?;
                self.boot_again(held, &BootOptions::default()).map(drop)
            }
            Ending::Halt => {
                self.host.log("The zone asked to be halted.");
                let halted = self.halt(&mut held);
                drop(held);
                self.host.disable_instance();
                halted
            }
            Ending::Crash(how) => {
                // An init that was killed did not explain itself.
                let line = exit
                    .and_then(Exit::code)
                    .map(|_| self.host.last_console_line());
                let caps = self.host.caps_reached(&active.record);
                self.record_fault(&format!("{how}{}{caps}", line.unwrap_or_default()));
                self.halt(&mut held)
            }
        }
    }

    fn hold(&self) -> Held<'_> {
        locked(&self.active)
    }

    /// Releases the lock while `is_busy`, for at most `timeout`. That is checked again only after a halt.
    fn hold_after<'a>(
        &self,
        held: Held<'a>,
        timeout: Duration,
        is_busy: impl Fn(&ActiveZone) -> bool,
    ) -> Held<'a> {
        let waited = (self.halted)
            .wait_timeout_while(held, timeout, |held| held.as_ref().is_some_and(&is_busy));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Locks the zone once `svccfg -z` has finished with it. One that is down is torn down first.
    fn await_turn(&self) -> Result<Held<'_>> {
        let is_in_use =
            |it: &ActiveZone| it.record.phase == Phase::Repository && !it.is_down(&self.host);
        // What follows the end of an init is for `init_ended` to decide.
        let is_ending = |it: &ActiveZone| it.record.init.is_some_and(|it| !self.host.is_alive(it));
        let mut held = self.hold_after(self.hold(), self.turn_timeout, |it| {
            is_in_use(it) || is_ending(it)
        });
        if held.as_ref().is_some_and(is_in_use) {
            return Err(WrongState::RepositoryOpen.into());
        }
        if let Some(down) = held.as_ref().filter(|it| it.is_down(&self.host)) {
            if down.record.phase == Phase::Running && down.record.init.is_none() {
                self.record_fault(Ending::UNSEEN);
            }
            self.halt(&mut held)?;
        }
        Ok(held)
    }

    fn ready(&self, held: &mut Held<'_>, purpose: Purpose) -> Result<Notices> {
        let _lock = self.host.lock(Lock::Zone(self.host.name()))?;
        let (reserved, resources) = ActiveZone::reserve(&self.host, purpose)?;
        let made = held.insert(reserved).make_ready(&self.host, &resources);
        made.map_err(|error| self.undo(held, error))
    }

    fn boot(&self, mut held: Held<'_>, options: &BootOptions) -> Result<Answer> {
        let init = self.init(&self.host.status()?.zone.config, options)?;
        let writable = options.writable;
        if (held.as_ref()).is_some_and(|ready| ready.record.writable != writable) {
            self.halt(&mut held)?;
        }
        let notices = match *held {
            None => self.ready(&mut held, Purpose::Run { writable })?,
            Some(_) => Notices::new(),
        };
        self.host.announce("Zone booting up");
        self.start_init(held, &init, Phase::Running)?;
        self.host.log("Booted.");
        Ok(notices.into())
    }

    /// The second half of a reboot.
    fn boot_again(&self, held: Held<'_>, options: &BootOptions) -> Result<Answer> {
        self.boot(held, options).inspect_err(|error| {
            // Another request may have booted it since.
            if self.hold().is_none() {
                self.record_fault(&format!("it did not boot again: {error}"));
            }
        })
    }

    /// Refuses, while the zone still runs, a reboot that is sure to leave it down.
    fn check_reboot(&self, options: &BootOptions) -> Result<()> {
        let status = self.host.status()?;
        let config = &status.zone.config;
        self.init(config, options)?;
        config.verify()?;
        let resources = self.host.brand(config)?.resources(&status.zone, config)?;
        let mut findings = self.host.findings(&status, &resources)?.into_iter();
        match findings.find(|it| it.support == Support::Refused) {
            Some(finding) => Err(UnsafeReboot(finding).into()),
            None => Ok(()),
        }
    }

    fn init(&self, config: &Config, options: &BootOptions) -> Result<Init> {
        let brand = self.host.brand(config)?;
        brand.init(BootArguments::of(config, &options.arguments)?)
    }

    /// Brings the zone up with an init that starts no service.
    fn mount(
        &self,
        mut held: Held<'_>,
        purpose: Purpose,
        phase: Phase,
    ) -> Result<(Notices, Option<UnixStream>)> {
        let config = self.host.status()?.zone.config;
        let init = self.host.brand(&config)?.idle_init(purpose)?;
        let notices = self.ready(&mut held, purpose)?;
        Ok((notices, self.start_init(held, &init, phase)?))
    }

    /// If init is a restarter, also waits until it answers, and gives the connection.
    fn start_init(
        &self,
        mut held: Held<'_>,
        init: &Init,
        phase: Phase,
    ) -> Result<Option<UnixStream>> {
        self.host.forget_console();
        let started = active(&mut held)?.start_init(&self.host, init, phase);
        let process = started.map_err(|error| self.undo(&mut held, error))?;
        let record = active(&mut held)?.record.clone();
        self.host.watch(process);
        if phase == Phase::Running {
            self.host.set_fault(None)?;
        }
        drop(held);
        if !matches!(init, Init::Restarter { .. }) {
            return Ok(None);
        }
        if let Some(socket) = self.host.await_restarter(&record) {
            return Ok(Some(socket));
        }
        let explanation = self.give_up_on(process)?;
        Err(BootFailure::NoRestarter { explanation }.into())
    }

    /// Makes sure that the zone is halted, and gives what is known of init's failure, as the end of a
    /// message.
    fn give_up_on(&self, init: ProcessId) -> Result<String> {
        let has_init = |active: &ActiveZone| active.record.init == Some(init);
        let is_ending = |active: &ActiveZone| has_init(active) && !self.host.is_alive(init);
        let mut held = self.hold_after(self.hold(), self.turn_timeout, is_ending);
        if let Some(active) = held.as_ref().filter(|it| has_init(it)) {
            let caps = self.host.caps_reached(&active.record);
            self.halt(&mut held)?;
            return Ok(self.host.last_console_line() + &caps);
        }
        Ok(match self.host.fault() {
            Some(fault) => format!(": {fault}"),
            None => self.host.last_console_line(),
        })
    }

    /// Asks init to end, and waits for `init_ended` to tear the zone down.
    fn shut_down<'a>(&self, mut held: Held<'a>, timeout: Duration) -> Result<Held<'a>> {
        let running = active(&mut held)?;
        running.begin_shutdown(&self.host)?;
        let init = running.record.init;
        let is_up = |active: &ActiveZone| init.is_some() && active.record.init == init;
        let held = self.hold_after(held, timeout, is_up);
        match held.as_ref().is_some_and(is_up) {
            true => Err(BootFailure::ShutdownTimedOut(timeout).into()),
            false => Ok(held),
        }
    }

    fn halt(&self, held: &mut Held<'_>) -> Result<()> {
        if let Some(active) = held.as_mut() {
            active.tear_down(&self.host)?;
            if matches!(active.record.phase, Phase::Running | Phase::ShuttingDown) {
                self.host.announce("Zone halted");
                self.host.log("Halted.");
            }
        }
        **held = None;
        self.halted.notify_all();
        Ok(())
    }

    /// Halts a zone that failed on its way up, and gives the error to report.
    fn undo(&self, held: &mut Held<'_>, error: ZoneError) -> ZoneError {
        let caps = held.as_ref().map(|it| self.host.caps_reached(&it.record));
        if let Err(error) = self.halt(held) {
            self.host.log(error);
        }
        match caps.filter(|caps| !caps.is_empty() && error.kind() == ErrorKind::Failed) {
            Some(caps) => BootFailure::AtCaps { error, caps }.into(),
            None => error,
        }
    }

    /// Tells the zone's service instance why the zone is down though nobody asked for that.
    fn record_fault(&self, fault: &str) {
        self.host.log(format_args!("Failed: {fault}."));
        if let Err(error) = self.host.set_fault(Some(fault)) {
            self.host.log(error);
        }
    }
}

fn phase(held: &Held<'_>) -> Option<Phase> {
    held.as_ref().map(|active| active.record.phase)
}

fn active<'a>(held: &'a mut Held<'_>) -> Result<&'a mut ActiveZone> {
    Ok(held.as_mut().ok_or(WrongState::NotRunning)?)
}
