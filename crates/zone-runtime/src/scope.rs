//! `-z` and `-Z`: the way from the global zone to other zones' services.
//!
//! A zone's repository is only ever opened by a restarter inside the zone. For a halted zone, one is
//! started that runs no service, and lasts as long as the client.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use smf_client::{Client, Survey};
use smf_model::MatchError;
use smf_model::well_known::MASTER_RESTARTER;
use sundog_linux::{Tree, descriptor_path, merely_as};
use sundog_root::Root;
use zone_config::ZoneName;

use crate::daemon::Request;
use crate::error::{cannot, refuse};
use crate::install::Zonepath;
use crate::manager::is_privileged;
use crate::plan::Brand;
use crate::status::Record;
use crate::{Authorization, LifecycleState, Result, ZoneManager, ZoneStatus};

pub(crate) const RESTARTER: &str = "system/volatile/svc-startd.sock";
/// How long one zone may keep a command waiting that is going through them all.
const PATIENCE: Duration = Duration::from_secs(5);

/// Whose services a command is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ZoneSelector<'a> {
    /// Those of the zone that it runs in.
    Own,
    /// Those of a running zone.
    Running(&'a str),
    /// Those of a zone that is at least installed.
    Installed(&'a str),
    /// Those of the global zone and of every running sparse zone that the caller may log in to.
    All,
}

impl<'a> ZoneSelector<'a> {
    /// What `-z ZONE` and `-Z` mean to a command that needs the zone running.
    pub fn of(zone: Option<&'a String>, all: bool) -> ZoneSelector<'a> {
        match zone {
            _ if all => ZoneSelector::All,
            Some(zone) => ZoneSelector::Running(zone),
            None => ZoneSelector::Own,
        }
    }
}

/// One zone's services.
pub struct Repository {
    /// The zone's name, unless it is [`ZoneSelector::Own`].
    pub zone: Option<String>,
    /// The way to them. Nothing is opened before its first request.
    pub client: Client,
    /// The files that they name.
    pub files: Files,
    among_others: bool,
}

impl Repository {
    /// Passes on how the work on this repository ended. Under [`ZoneSelector::All`] a failure is instead given
    /// to `complain`, with the zone's name, so that the other zones get their turn.
    pub fn excuse<T, E: Display>(
        &self,
        outcome: Result<T, E>,
        complain: impl FnOnce(String),
    ) -> Result<Option<T>, E> {
        match (outcome, &self.zone) {
            (Err(error), Some(zone)) if self.among_others => {
                complain(format!("zone '{zone}': {error:#}"));
                Ok(None)
            }
            (outcome, _) => outcome.map(Some),
        }
    }
}

/// A zone's files, as far as the service commands look at them.
pub struct Files {
    root: Root,
    /// Another zone's record. Its files are then read as it sees them, and its links stay inside it.
    foreign: Option<Record>,
}

impl Files {
    /// Where they are, for paths that are to be shown or given to [`Files::open`].
    pub fn root(&self) -> &Root {
        &self.root
    }

    /// Opens a file beneath [`Files::root`].
    pub fn open(&self, path: &Path) -> io::Result<File> {
        match &self.foreign {
            Some(record) => {
                root_of(record)?.file(path.strip_prefix(self.root.path()).unwrap_or(path))
            }
            None => File::open(path),
        }
    }

    /// Whether the zone's processes would find something at `path`.
    pub fn has(&self, path: &str) -> io::Result<bool> {
        let Some(record) = &self.foreign else {
            return Path::new(path).try_exists();
        };
        match root_of(record)?.find(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            found => found.map(|_| true),
        }
    }
}

impl ZoneManager {
    /// The repository within `reach`, which for [`ZoneSelector::All`] is the global zone's.
    pub fn repository(&self, reach: ZoneSelector<'_>) -> Result<Repository> {
        let own = |zone: Option<&str>| Repository {
            zone: zone.map(str::to_owned),
            client: Client::connect(&self.root),
            files: Files {
                root: self.root.clone(),
                foreign: None,
            },
            among_others: reach == ZoneSelector::All,
        };
        let name: ZoneName = match reach {
            ZoneSelector::Own => return Ok(own(None)),
            _ if !ZoneName::current(&self.root)?.is_global() => {
                refuse!("-z and -Z may only be used from the global zone")
            }
            // Some clients pass "-z web" as one argument.
            ZoneSelector::Running(name) | ZoneSelector::Installed(name) => name.trim().parse()?,
            ZoneSelector::All => ZoneName::global(),
        };
        if name.is_global() {
            return Ok(own(Some(name.as_str())));
        }
        let status = self.status(&name)?;
        self.require(Some(&name), Authorization::Login, "reach a zone's services")?;
        // An image may bring a restarter of its own.
        let lacks_restarter = |record| root_of(record).is_ok_and(|it| it.find(RESTARTER).is_err());
        if Brand::of(&status.zone.config).is_ok_and(|brand| brand == Brand::Lx)
            && status.record.as_ref().is_some_and(lacks_restarter)
        {
            refuse!(
                "zone '{name}' is an lx zone that runs no svc-startd; use zlogin and its own commands"
            );
        }
        let borrow = match (status.state, reach) {
            (state, _) if state.has_init() => false,
            (LifecycleState::Installed | LifecycleState::Down, ZoneSelector::Installed(_)) => true,
            (state, _) => refuse!("zone '{name}' is {state}, not running"),
        };
        self.foreign(status, None, borrow)
    }

    /// [`ZoneManager::repository`], and for [`ZoneSelector::All`] then the other zones', by name.
    pub fn repositories(&self, reach: ZoneSelector<'_>) -> Result<Vec<Repository>> {
        let first = self.repository(reach)?;
        if reach != ZoneSelector::All {
            return Ok(vec![first]);
        }
        let mut zones = Vec::from_iter(self.list()?.into_iter().flatten().filter(|it| {
            it.state == LifecycleState::Running
                && Brand::of(&it.zone.config).is_ok_and(|brand| brand == Brand::Sparse)
                && self.authorize(&it.zone.name, Authorization::Login).is_ok()
        }));
        zones.sort_by(|one, other| one.zone.name.cmp(&other.zone.name));
        let others = zones
            .into_iter()
            .map(|it| self.foreign(it, Some(PATIENCE), false));
        std::iter::once(Ok(first)).chain(others).collect()
    }

    fn foreign(
        &self,
        status: ZoneStatus,
        patience: Option<Duration>,
        borrow: bool,
    ) -> Result<Repository> {
        let root = Root::new(Zonepath::of(self, &status.zone).root()).map_err(io::Error::other)?;
        Ok(Repository {
            zone: Some(status.zone.name.to_string()),
            client: self.client(&status.zone.name, patience, borrow),
            files: Files {
                root,
                foreign: status.record,
            },
            among_others: patience.is_some(),
        })
    }

    pub(crate) fn client(
        &self,
        name: &ZoneName,
        patience: Option<Duration>,
        borrow: bool,
    ) -> Client {
        let (zones, name, loan) = (self.clone(), name.clone(), OnceLock::new());
        let reach = move || -> Result<UnixStream> {
            match Record::read(&zones.root, &name) {
                _ if !borrow => zones.connect(&name, RESTARTER),
                _ if !is_privileged() => {
                    refuse!("only root may reach the services of a halted zone")
                }
                Ok(Some(record)) if loan.get().is_some() => Ok(dial(&record, RESTARTER)?),
                _ => {
                    let (answer, channel) = zones.converse(&name, &Request::Borrow)?;
                    let socket = answer?.socket()?;
                    loan.get_or_init(|| channel);
                    Ok(socket)
                }
            }
        };
        Client::through(&self.root, move || {
            let stream = reach().map_err(io::Error::other)?;
            stream.set_read_timeout(patience)?;
            stream.set_write_timeout(patience)?;
            Ok(stream)
        })
    }
}

/// Whether the zone's restarter answers. It listens before it has loaded its repository, which may fail.
pub(crate) fn answers(zones: &ZoneManager, record: &Record) -> bool {
    let record = record.clone();
    let mut client = Client::through(&zones.root, move || {
        let socket = dial(&record, RESTARTER)?;
        socket.set_read_timeout(Some(PATIENCE)).map(|()| socket)
    });
    client
        .survey(Survey::of(vec![MASTER_RESTARTER.into()]))
        .is_ok()
}

/// The zone's root as its init sees it.
pub(crate) fn root_of(record: &Record) -> io::Result<Tree> {
    let gone = || io::Error::other("not running");
    let init = record.init.ok_or_else(gone)?;
    let root = Tree::open(format!("/proc/{}/root", init.pid).as_ref());
    // Checked after the open: if the id is still init's now, it was then.
    root.ok().filter(|_| init.is_alive()).ok_or_else(gone)
}

/// Connects as the zone's root, since the host's is nobody there.
pub(crate) fn dial(record: &Record, path: &str) -> io::Result<UnixStream> {
    let root = root_of(record)?;
    // The zone chooses where its links lead, so this has no more power than its root on the host.
    let connected = merely_as(record.owner, || {
        // The path is named below.
        let place = root.find(path).map_err(|error| error.kind())?;
        let socket = rustix::net::socket_with(
            AddressFamily::UNIX,
            SocketType::STREAM,
            SocketFlags::CLOEXEC,
            None,
        )?;
        set_socket_timeout(&socket, Timeout::Send, Some(PATIENCE))?;
        rustix::net::connect(&socket, &SocketAddrUnix::new(descriptor_path(&place))?)?;
        set_socket_timeout(&socket, Timeout::Send, None)?;
        Ok(socket.into())
    });
    connected.map_err(cannot(format!("connect to /{path}")))
}

/// The operands that matched nothing in any of the zones that were asked so far.
#[derive(Default)]
pub struct Unmatched(Option<Vec<MatchError>>);

impl Unmatched {
    /// Takes in what matched nothing in one more zone.
    pub fn narrow(&mut self, here: Vec<MatchError>) {
        let mut everywhere = self.0.take().unwrap_or_else(|| here.clone());
        everywhere.retain(|error| here.contains(error));
        self.0 = Some(everywhere);
    }

    /// The complaints that are left.
    pub fn errors(&self) -> &[MatchError] {
        self.0.as_deref().unwrap_or_default()
    }
}
