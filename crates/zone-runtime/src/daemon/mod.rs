//! `zoneadmd`: the owner of one active zone.
//!
//! It is started by whoever first needs it, and exits when its zone is halted and nobody is connected.
//! Each caller has a thread, and changes to the zone take turns on one lock. The zone does not depend on
//! it: if it is killed, the next one takes over from the record, and lacks only the old console and the
//! means to change mounts.

mod caps;
mod console;
mod ending;
mod ids;
mod launcher;
mod links;
mod live;
mod platform;
mod stage;
mod transitions;

use std::collections::VecDeque;
use std::io::Write;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{self, WaitOptions};
use serde::{Deserialize, Serialize};
use sundog_linux::{Exit, Signal, SignalQueue};
use zone_config::{Config, ZoneName};

use self::console::Console;
pub(crate) use self::launcher::launch;
pub(crate) use self::links::clash;
use self::platform::{Platform, Purpose};
use crate::channel::{Answer, Channel};
use crate::error::refuse;
use crate::login::start_agent;
use crate::plan::Brand;
use crate::scope::{RESTARTER, dial};
use crate::status::{Phase, Record};
use crate::{BootOptions, Login, Result, ZoneError, ZoneManager};

pub(crate) const ALREADY_HALTED: &str = "zone is already halted";
/// How long a request waits for a command that has borrowed the halted zone.
const LOAN: Duration = Duration::from_secs(10);
/// Init's end is looked up at once, but those of its logins come with it.
const REMEMBERED_EXITS: usize = 1024;

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Ready,
    Boot(BootOptions),
    Reboot(BootOptions),
    Mount,
    Shutdown {
        patience: Duration,
        reboot: Option<BootOptions>,
    },
    Halt,
    /// Finishes clearing away a zone that is down.
    Settle,
    Apply {
        base: Option<Config>,
        config: Config,
        dry_run: bool,
    },
    Login(Login),
    Console,
    /// Gives a socket to a restarter in the halted zone, which lasts until the caller hangs up.
    Borrow,
}

struct Daemon {
    zones: ZoneManager,
    name: ZoneName,
    console: Arc<Console>,
    platform: Mutex<Option<Platform>>,
    /// Signalled when the platform has gone.
    halted: Condvar,
    /// How many threads have work in hand.
    busy: Mutex<usize>,
    /// How the latest children ended, newest first.
    exits: Mutex<VecDeque<(i32, Exit)>>,
}

type Slot<'a> = MutexGuard<'a, Option<Platform>>;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn serve(zones: ZoneManager, name: ZoneName, listener: UnixListener) -> Result<()> {
    let mut signals = SignalQueue::new(&[Signal::CHLD, Signal::HUP])?;
    sundog_linux::leave_keyring();
    // Init is the launcher's child at first.
    process::set_child_subreaper(Some(process::getpid()))?;
    let inherited =
        Record::read(&zones.root, &name)?.map(|record| Platform::inherit(&zones, &name, record));
    let daemon = Arc::new(Daemon {
        console: Console::open()?,
        platform: Mutex::new(inherited.transpose()?),
        zones,
        name,
        halted: Condvar::new(),
        busy: Mutex::new(0),
        exits: Mutex::default(),
    });
    if let Ok(record) = record(&daemon.slot()) {
        daemon.watch(record);
    }
    loop {
        let mut sources = [
            PollFd::new(&listener, PollFlags::IN),
            PollFd::new(&signals, PollFlags::IN),
        ];
        rustix::io::retry_on_intr(|| poll(&mut sources, None))?;
        if !sources[0].revents().is_empty()
            && let Ok((stream, _)) = listener.accept()
        {
            daemon.work(move |daemon| daemon.attend(Channel(stream)));
        }
        while signals.take().is_some() {}
        daemon.reap();
    }
}

impl Daemon {
    /// Does `job` on a thread. The last to finish for a halted zone ends the process, and only that
    /// drops what the job gave.
    fn work<T>(self: &Arc<Self>, job: impl FnOnce(&Arc<Daemon>) -> T + Send + 'static) {
        let daemon = Arc::clone(self);
        *locked(&self.busy) += 1;
        std::thread::spawn(move || {
            let _kept = job(&daemon);
            let mut busy = locked(&daemon.busy);
            *busy -= 1;
            if *busy == 0 && daemon.slot().is_none() {
                daemon.reap();
                std::process::exit(0);
            }
        });
    }

    fn slot(&self) -> Slot<'_> {
        locked(&self.platform)
    }

    fn reap(&self) {
        let mut exits = locked(&self.exits);
        while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
            exits.push_front((pid.as_raw_pid(), Exit(status.as_raw())));
        }
        exits.truncate(REMEMBERED_EXITS);
    }

    /// How a child ended.
    fn exit_of(&self, pid: i32) -> Option<Exit> {
        self.reap();
        let exits = locked(&self.exits);
        exits.iter().find(|it| it.0 == pid).map(|it| it.1)
    }

    fn log(&self, message: impl std::fmt::Display) {
        let now = jiff::Zoned::now().strftime("%Y-%m-%d %H:%M:%S");
        let _ = writeln!(std::io::stderr(), "[ {now} {message} ]");
    }

    fn attend(self: &Arc<Self>, caller: Channel) -> Channel {
        if let Ok((request, _)) = caller.send(&(), &[]).and_then(|()| caller.receive()) {
            let is_loan = matches!(request, Request::Borrow);
            let outcome = self.carry_out(request).inspect_err(|error| self.log(error));
            caller.answer(outcome);
            if is_loan {
                caller.closed();
                self.end_loan();
            }
        }
        caller
    }

    fn carry_out(self: &Arc<Self>, request: Request) -> Result<Answer> {
        if matches!(request, Request::Console) {
            return self.attach_console();
        }
        let mut slot = self.turn()?;
        match (request, slot.as_ref().map(Platform::phase)) {
            (Request::Ready, None) => self.build(&mut slot, Purpose::Run { writable: false }),
            (Request::Ready, Some(Phase::Ready)) => Ok(Answer::notice("zone is already ready")),
            (Request::Boot(boot), None | Some(Phase::Ready)) => self.boot(slot, &boot),
            (Request::Boot(_), Some(Phase::Running)) => {
                Ok(Answer::notice("zone is already booted"))
            }
            (Request::Reboot(boot), Some(Phase::Running | Phase::ShuttingDown)) => {
                self.check_reboot(&boot)?;
                self.halt(&mut slot)?;
                self.boot_again(slot, &boot)
            }
            (
                Request::Shutdown { patience, reboot },
                Some(Phase::Running | Phase::ShuttingDown),
            ) => {
                reboot
                    .as_ref()
                    .map(|boot| self.check_reboot(boot))
                    .transpose()?;
                let slot = self.shut_down(slot, patience)?;
                reboot.map_or(Ok(Answer::default()), |boot| self.boot_again(slot, &boot))
            }
            (Request::Halt | Request::Shutdown { .. }, None) => Ok(Answer::notice(ALREADY_HALTED)),
            (Request::Halt, _) => self.halt(&mut slot).map(|()| Answer::default()),
            (Request::Settle, _) => Ok(Answer::default()),
            (Request::Mount, None) => self.mount(slot, Purpose::Mount),
            (Request::Borrow, None) => self.mount(slot, Purpose::Borrow),
            (
                Request::Borrow | Request::Login(_) | Request::Apply { .. },
                None | Some(Phase::Ready),
            ) => refuse!("not running"),
            (Request::Borrow, _) => Ok(Answer::carrying(dial(record(&slot)?, RESTARTER)?)),
            (Request::Login(login), _) => {
                // The zone could make the start hang, so it must not hold up a halt.
                let record = record(&slot)?.clone();
                drop(slot);
                Ok(Answer::carrying(start_agent(&record, login, None)?.0))
            }
            (
                Request::Apply {
                    base,
                    config,
                    dry_run,
                },
                Some(Phase::Running),
            ) => match slot.as_mut() {
                Some(platform) => Ok(platform
                    .reconfigure(base.as_ref(), &config, dry_run)?
                    .into()),
                None => refuse!("not running"),
            },
            _ => refuse!(
                "operation is invalid for {} zones.",
                self.zones.status(&self.name)?.state
            ),
        }
    }

    /// The lock, once the zone is neither borrowed nor down.
    fn turn(&self) -> Result<Slot<'_>> {
        let is_lent = |slot: &mut Option<Platform>| {
            slot.as_ref()
                .is_some_and(|it| it.phase() == Phase::Borrowed && !it.is_down())
        };
        // What follows the end of an init is for the thread that watched it to say.
        let is_ending = |slot: &Option<Platform>| {
            let init = slot.as_ref().and_then(Platform::init);
            init.is_some_and(|init| !init.is_alive())
        };
        let is_taken = |slot: &mut Option<Platform>| is_lent(slot) || is_ending(slot);
        let waited = self.halted.wait_timeout_while(self.slot(), LOAN, is_taken);
        let (mut slot, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_lent(&mut slot) {
            refuse!("it is in use by svccfg -z");
        }
        if slot.as_ref().is_some_and(Platform::is_down) {
            if record(&slot).is_ok_and(|it| it.phase == Phase::Running && it.init.is_none()) {
                self.blame(ending::UNSEEN);
            }
            self.halt(&mut slot)?;
        }
        Ok(slot)
    }

    fn attach_console(self: &Arc<Self>) -> Result<Answer> {
        if self
            .slot()
            .as_ref()
            .is_some_and(|it| it.is_inherited() && !it.is_down())
        {
            refuse!("the console went with an earlier zoneadmd; reboot the zone");
        }
        let (ours, theirs) = UnixStream::pair()?;
        self.work(move |daemon| daemon.console.attend(&ours, || daemon.console_shell()));
        Ok(Answer::carrying(theirs))
    }

    /// A sparse zone has no getty, so its console is given a shell whenever someone wants one.
    fn console_shell(&self) -> Option<Channel> {
        let record = record(&self.slot()).ok()?.clone();
        let is_sparse = Brand::of(&record.config).ok()? == Brand::Sparse;
        let login = Login {
            term: Some("vt100".into()),
            ..Login::default()
        };
        let enter = || start_agent(&record, login, Some(self.console.terminal())).ok();
        (is_sparse && record.phase == Phase::Running).then(enter)?
    }
}

fn record(slot: &Option<Platform>) -> Result<&Record> {
    slot.as_ref()
        .map(|platform| &platform.record)
        .ok_or(ZoneError::refused("not running"))
}
