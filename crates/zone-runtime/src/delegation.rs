//! Acting for a user who holds a zone's authorizations but is not root.
//!
//! No binary is set-user-id. The user's command reads their files and terminal as they, and sends an
//! [`Errand`] to a service that runs as root. That knows them by peer credentials, and calls the very
//! function that they called, on their behalf. While it runs, it is also the parent of every new
//! `zoneadmd`, so that a zone belongs to no caller's service or session.

use std::os::fd::AsFd;
use std::os::unix::net::UnixListener;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use zone_config::ZoneName;

use crate::channel::{Answer, Channel, listen};
use crate::editing::Amendment;
use crate::{Login, Operation, Result, ZoneError, ZoneManager, helpers, status};

const SOCKET: &str = ".delegation.sock";
pub(crate) const SERVICE: &str = "svc:/system/zones/delegation:default";
const MOST_CALLERS: usize = 64;
/// How long a caller may take to say what it wants, or to take a reply.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Serialize, Deserialize)]
pub(crate) enum Errand {
    Perform(Operation),
    Amend(Box<Amendment>),
    Login(Login),
    Console,
    Connect(String),
    /// A connection to the zone's `zoneadmd`, which is started if need be. For root alone.
    Daemon,
    Quit,
}

impl ZoneManager {
    /// Starts or stops the process that acts for delegated administrators.
    pub fn set_delegation(&self, on: bool) -> Result<()> {
        let directory = status::shared_directory(&self.root);
        let _lock = status::lock_shared(&self.root, "delegation")?;
        match (Channel::connect(&directory, SOCKET), on) {
            (Err(_), true) => {
                let listener = listen(&directory, SOCKET, 0o666)?;
                helpers::start_server(&self.root, &[helpers::DELEGATE], &listener)?;
            }
            (Ok(channel), false) => {
                channel.send(&(ZoneName::global(), Errand::Quit), &[])?;
                channel.closed();
            }
            _ => {}
        }
        Ok(())
    }

    pub(crate) fn delegate(
        &self,
        name: &ZoneName,
        errand: Errand,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Answer> {
        let channel = Channel::connect(&status::shared_directory(&self.root), SOCKET);
        let channel = channel.map_err(|_| {
            ZoneError::denied(format!(
                "only root may do that while {SERVICE} is not online."
            ))
        })?;
        channel.send(&(name, errand), &[])?;
        channel.outcome(SERVICE, progress)
    }
}

pub(crate) fn serve(zones: &ZoneManager, listener: &UnixListener) -> Result<()> {
    let callers = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        for stream in listener.incoming().flatten() {
            let (channel, callers) = (Channel(stream), &callers);
            if callers.load(Ordering::Relaxed) >= MOST_CALLERS {
                channel.answer(Err(ZoneError::failed(format!("{SERVICE} is busy"))));
                continue;
            }
            callers.fetch_add(1, Ordering::Relaxed);
            scope.spawn(move || {
                channel.answer(attend(zones, &channel));
                callers.fetch_sub(1, Ordering::Relaxed);
            });
        }
    });
    Ok(())
}

fn attend(zones: &ZoneManager, channel: &Channel) -> Result<Answer> {
    channel.0.set_read_timeout(Some(PATIENCE))?;
    channel.0.set_write_timeout(Some(PATIENCE))?;
    let zones = ZoneManager::on_behalf_of(&zones.root, sundog_linux::peer_user(channel.0.as_fd())?);
    let ((name, errand), _) = channel.receive::<(ZoneName, Errand)>()?;
    Ok(match errand {
        Errand::Perform(action) => zones
            .perform(&name, &action, &mut |line| channel.progress(line))?
            .into(),
        Errand::Amend(amendment) => zones.amend(&name, *amendment)?.into(),
        Errand::Login(login) => Answer::carrying(zones.agent(&name, &login)?),
        Errand::Console => Answer::carrying(zones.console(&name)?),
        Errand::Connect(path) => Answer::carrying(zones.connect(&name, &path)?),
        Errand::Daemon | Errand::Quit if zones.caller != 0 => {
            return Err(ZoneError::denied("only root may do that"));
        }
        Errand::Daemon => Answer::carrying(zones.dial_daemon(&name)?.0),
        Errand::Quit => std::process::exit(0),
    })
}
