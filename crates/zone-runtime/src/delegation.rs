//! Acting for a user who holds a zone's authorizations but is not root.
//!
//! No binary is set-user-id. The user's command reads files and the terminal with the user's own rights,
//! and sends a [`Delegated`] request to a service that runs as root. The service learns the user from the
//! socket's peer credentials, and calls the same function on their behalf. While it runs, it also starts
//! every new `zoneadmd`, so that a zone belongs to no caller's service or session.

use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use zone_config::ZoneName;

use crate::channel::{Answer, Channel, listen};
use crate::editing::ConfigChange;
use crate::error::cause;
use crate::features::{self, Daemon, Features};
use crate::volatile::{self, Lock};
use crate::{Login, Operation, Result, ZoneManager, helpers};

const SOCKET: &str = ".delegation.sock";
pub(crate) const SERVICE: &str = "svc:/system/zones/delegation:default";
const MOST_CALLERS: usize = 64;
/// How long a caller may take to say what it wants, or to take a reply.
const CALLER_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
enum RootOnly {
    #[error("only root may do that")]
    Always,
    #[error("only root may do that while {SERVICE} is not online.")]
    WhileOffline,
}
cause!(RootOnly, denied);

#[derive(Debug, thiserror::Error)]
#[error("{SERVICE} is busy")]
struct Busy;
cause!(Busy, failed);

/// What the service is asked to do for a zone. Either side may be of an earlier release, so the names in
/// the JSON stay as they are.
#[derive(Serialize, Deserialize)]
pub(crate) enum Delegated {
    Perform(Operation),
    #[serde(rename = "Amend")]
    ChangeConfig(Box<ConfigChange>),
    Login(Login),
    Console,
    Connect(String),
    /// A connection to the zone's `zoneadmd`, which is started if need be. For root alone.
    Daemon,
    Quit,
    /// Lists the service's features. Release 0.1.0 answers with an error.
    Features,
}

impl ZoneManager {
    /// Starts or stops the process that acts for delegated administrators.
    pub fn set_delegation(&self, on: bool) -> Result<()> {
        let directory = volatile::shared_directory(&self.root);
        let _lock = Lock::Delegation.take(&self.root)?;
        match (Channel::connect(&directory, SOCKET), on) {
            (Err(_), true) => {
                let listener = listen(&directory, SOCKET, 0o666)?;
                helpers::start_server(&self.root, &[helpers::DELEGATE], &listener)?;
            }
            (Ok(channel), false) => {
                channel.send(&(ZoneName::global(), Delegated::Quit), &[])?;
                channel.await_close();
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn delegate(
        &self,
        name: &ZoneName,
        request: Delegated,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Answer> {
        let connect = || {
            Channel::connect(&volatile::shared_directory(&self.root), SOCKET)
                .map_err(|_| RootOnly::WhileOffline)
        };
        let needed = Features::for_delegated(&request, || Ok(self.status(name)?.zone.config))?;
        needed.require(Daemon::Delegation, || {
            Ok(features::ask(&connect()?, &(name, Delegated::Features)))
        })?;
        let channel = connect()?;
        channel.send(&(name, request), &[])?;
        channel.outcome(SERVICE, progress)
    }
}

pub(crate) fn serve(zones: &ZoneManager, listener: &UnixListener) -> Result<()> {
    let callers = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        for stream in listener.incoming().flatten() {
            let (channel, callers) = (Channel(stream), &callers);
            if callers.load(Ordering::Relaxed) >= MOST_CALLERS {
                channel.answer(Err(Busy.into()));
                continue;
            }
            callers.fetch_add(1, Ordering::Relaxed);
            scope.spawn(move || {
                channel.answer(serve_caller(zones, &channel));
                callers.fetch_sub(1, Ordering::Relaxed);
            });
        }
    });
    Ok(())
}

fn serve_caller(zones: &ZoneManager, channel: &Channel) -> Result<Answer> {
    channel.0.set_read_timeout(Some(CALLER_TIMEOUT))?;
    channel.0.set_write_timeout(Some(CALLER_TIMEOUT))?;
    let zones = ZoneManager::on_behalf_of(&zones.root, sundog_linux::peer_user(channel.0.as_fd())?);
    let ((name, request), _) = channel.receive::<(ZoneName, Delegated)>()?;
    Ok(match request {
        Delegated::Perform(operation) => zones
            .perform(&name, &operation, &mut |line| channel.progress(line))?
            .into(),
        Delegated::ChangeConfig(change) => zones.change_config(&name, *change)?.into(),
        Delegated::Login(login) => Answer::carrying(zones.start_login(&name, &login)?),
        Delegated::Console => Answer::carrying(zones.console(&name)?),
        Delegated::Connect(path) => Answer::carrying(zones.connect(&name, &path)?),
        Delegated::Features => Features::own().into(),
        Delegated::Daemon | Delegated::Quit if zones.caller != 0 => {
            return Err(RootOnly::Always.into());
        }
        Delegated::Daemon => Answer::carrying(zones.connect_or_start_daemon(&name)?.0),
        Delegated::Quit => std::process::exit(0),
    })
}
