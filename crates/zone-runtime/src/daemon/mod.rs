//! `zoneadmd`: the owner of one active zone.
//!
//! It is started by whoever first needs it, and exits when its zone is halted and nobody is connected.
//! Each caller has a thread, which hands its request to the life cycle's [`Booter`]. The zone does not
//! depend on the daemon: if that is killed, the next one takes over from the record, and lacks only the
//! old console and the means to change mounts.

mod cgroups;
mod console;
mod host;
mod ids;

use std::collections::VecDeque;
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{self, WaitOptions};
use sundog_linux::{Exit, Signal, SignalQueue};
use zone_config::ZoneName;

use self::console::Console;
use self::host::LinuxHost;
pub(crate) use self::ids::FIRST_OWNER;
use crate::channel::{Answer, Channel};
use crate::error::cause;
use crate::features::Features;
use crate::lifecycle::{BootHost, Booter};
use crate::record::{Phase, ProcessId, Record};
use crate::request::Request;
use crate::{Login, Result, ZoneManager, brand, locked};

/// How long a request waits for its turn.
const TURN_TIMEOUT: Duration = Duration::from_secs(10);
/// How many children's exits are kept. Init's is looked up at once, but its logins end with it.
const REMEMBERED_EXITS: usize = 1024;

#[derive(Debug, thiserror::Error)]
#[error("the console went with an earlier zoneadmd; reboot the zone")]
struct ConsoleLost;
cause!(ConsoleLost, refused);

struct Daemon {
    booter: Booter<LinuxHost>,
    /// How many threads have work in hand.
    busy: Mutex<usize>,
    /// How the latest children ended, newest first.
    exits: Mutex<VecDeque<(i32, Exit)>>,
}

pub(crate) fn serve(zones: ZoneManager, name: ZoneName, listener: UnixListener) -> Result<()> {
    let mut signals = SignalQueue::new(&[Signal::CHLD, Signal::HUP])?;
    sundog_linux::leave_keyring();
    // Init may be a helper's child at first.
    process::set_child_subreaper(Some(process::getpid()))?;
    let (record, console) = (Record::read(&zones.root, &name)?, Console::open()?);
    let daemon = Arc::new_cyclic(|daemon| {
        let daemon = daemon.clone();
        let host = LinuxHost {
            zones,
            name,
            console,
            daemon,
        };
        Daemon {
            booter: Booter::new(host, TURN_TIMEOUT),
            busy: Mutex::new(0),
            exits: Mutex::default(),
        }
    });
    if let Some(record) = record {
        daemon.booter.adopt(record)?;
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
            daemon.spawn(move |daemon| daemon.serve_caller(Channel(stream)));
        }
        while signals.take().is_some() {}
        daemon.reap();
    }
}

impl Daemon {
    /// Does `job` on a thread. The last to finish for a halted zone ends the process before it drops what
    /// its job returned, so a caller whose channel closes knows that the daemon has gone.
    fn spawn<T>(self: &Arc<Self>, job: impl FnOnce(&Arc<Daemon>) -> T + Send + 'static) {
        let daemon = Arc::clone(self);
        *locked(&self.busy) += 1;
        std::thread::spawn(move || {
            let _kept = job(&daemon);
            let mut busy = locked(&daemon.busy);
            *busy -= 1;
            if *busy == 0 && daemon.booter.record().is_none() {
                daemon.reap();
                std::process::exit(0);
            }
        });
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

    fn log_failure<T>(&self, outcome: &Result<T>) {
        if let Err(error) = outcome {
            self.booter.host().log(error);
        }
    }

    /// Tells the life cycle once init has ended.
    fn watch(self: &Arc<Self>, init: ProcessId) {
        let watched = init.process().watch();
        self.spawn(move |daemon| {
            if let Some(watched) = &watched {
                let mut ended = [PollFd::new(watched, PollFlags::IN)];
                let _ = rustix::io::retry_on_intr(|| poll(&mut ended, None));
            }
            let exit = daemon.exit_of(init.pid).or_else(|| watched?.exit());
            daemon.log_failure(&daemon.booter.init_ended(init, exit));
        });
    }

    /// Greets the caller, and answers its requests.
    fn serve_caller(self: &Arc<Self>, caller: Channel) -> Channel {
        let mut received = caller.send(&(), &[]).and_then(|()| caller.receive());
        while let Ok((Request::Features, _)) = received {
            caller.answer(Ok(Features::own().into()));
            received = caller.receive();
        }
        if let Ok((request, _)) = received {
            let opens_repository = matches!(request, Request::OpenRepository);
            let outcome = match request {
                Request::Console => self.attach_console(),
                request => self.booter.carry_out(request),
            };
            self.log_failure(&outcome);
            caller.answer(outcome);
            if opens_repository {
                caller.await_close();
                self.log_failure(&self.booter.close_repository());
            }
        }
        caller
    }

    fn attach_console(self: &Arc<Self>) -> Result<Answer> {
        if self.booter.is_adopted() {
            return Err(ConsoleLost.into());
        }
        let (ours, theirs) = UnixStream::pair()?;
        self.spawn(move |daemon| {
            (daemon.booter.host().console).serve(&ours, || daemon.console_shell())
        });
        Ok(Answer::carrying(theirs))
    }

    /// Starts a shell on the console of a running zone that has no getty.
    fn console_shell(&self) -> Option<Channel> {
        let record = (self.booter.record()).filter(|it| it.phase == Phase::Running)?;
        let brand = brand::of(&record.config)
            .ok()
            .filter(|it| !it.has_getty())?;
        let login = Login {
            term: Some("vt100".into()),
            ..Login::default()
        };
        let console = self.booter.host().console.terminal();
        brand.enter(&record, login, Some(console)).ok()
    }
}
