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

use smf_client::Client;
use smf_model::MatchError;
use sundog_linux::Tree;
use sundog_root::Root;
use zone_config::ZoneName;

use crate::error::cause;
use crate::manager::is_privileged;
use crate::record::Record;
use crate::request::Request;
use crate::zonepath::Zonepath;
use crate::{
    Authorization, LifecycleState, RESTARTER_SOCKET, Result, ZoneManager, ZoneStatus, brand,
};

/// How long one zone may keep a command waiting that is going through them all.
const ZONE_TIMEOUT: Duration = Duration::from_secs(5);

/// Why a zone's services cannot be reached.
#[derive(Debug, thiserror::Error)]
enum Unreachable {
    #[error("-z and -Z may only be used from the global zone")]
    FromZone,
    #[error("zone '{name}' is {state}, not running")]
    NotRunning {
        name: ZoneName,
        state: LifecycleState,
    },
    #[error("only root may reach the services of a halted zone")]
    Halted,
}
cause!(Unreachable, refused);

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
    /// Passes on how the work on this repository ended. Under [`ZoneSelector::All`] a failure is
    /// instead given to `complain`, with the zone's name, so that the other zones get their turn.
    pub fn continue_on_error<T, E: Display>(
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
    record: Option<Record>,
}

impl Files {
    /// Where they are, for paths that are to be shown or given to [`Files::open`].
    pub fn root(&self) -> &Root {
        &self.root
    }

    /// Opens a file beneath [`Files::root`].
    pub fn open(&self, path: &Path) -> io::Result<File> {
        match &self.record {
            Some(record) => {
                files_of(record)?.file(path.strip_prefix(self.root.path()).unwrap_or(path))
            }
            None => File::open(path),
        }
    }

    /// Whether the zone's processes would find something at `path`.
    pub fn has(&self, path: &str) -> io::Result<bool> {
        let Some(record) = &self.record else {
            return Path::new(path).try_exists();
        };
        match files_of(record)?.find(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            found => found.map(|_| true),
        }
    }
}

impl ZoneManager {
    /// The repository that `selector` names, which for [`ZoneSelector::All`] is the global zone's.
    pub fn repository(&self, selector: ZoneSelector<'_>) -> Result<Repository> {
        let own = |zone: Option<&str>| Repository {
            zone: zone.map(str::to_owned),
            client: Client::connect(&self.root),
            files: Files {
                root: self.root.clone(),
                record: None,
            },
            among_others: selector == ZoneSelector::All,
        };
        let name: ZoneName = match selector {
            ZoneSelector::Own => return Ok(own(None)),
            _ if !ZoneName::current(&self.root)?.is_global() => {
                return Err(Unreachable::FromZone.into());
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
        if let Ok(brand) = brand::of(&status.zone.config) {
            brand.check_services(&status)?;
        }
        let is_halted = match (status.state, selector) {
            (state, _) if state.has_init() => false,
            (LifecycleState::Installed | LifecycleState::Down, ZoneSelector::Installed(_)) => true,
            (state, _) => return Err(Unreachable::NotRunning { name, state }.into()),
        };
        self.repository_of(status, None, is_halted)
    }

    /// [`ZoneManager::repository`], and for [`ZoneSelector::All`] then the other zones', by name.
    pub fn repositories(&self, selector: ZoneSelector<'_>) -> Result<Vec<Repository>> {
        let first = self.repository(selector)?;
        if selector != ZoneSelector::All {
            return Ok(vec![first]);
        }
        let mut zones = Vec::from_iter(self.list()?.into_iter().flatten().filter(|it| {
            it.state == LifecycleState::Running
                && brand::of(&it.zone.config).is_ok_and(|brand| brand.has_restarter())
                && self.authorize(&it.zone.name, Authorization::Login).is_ok()
        }));
        zones.sort_by(|one, other| one.zone.name.cmp(&other.zone.name));
        let others = zones
            .into_iter()
            .map(|it| self.repository_of(it, Some(ZONE_TIMEOUT), false));
        std::iter::once(Ok(first)).chain(others).collect()
    }

    fn repository_of(
        &self,
        status: ZoneStatus,
        timeout: Option<Duration>,
        is_halted: bool,
    ) -> Result<Repository> {
        let root =
            Root::new(Zonepath::of(&self.root, &status.zone).root()).map_err(io::Error::other)?;
        Ok(Repository {
            zone: Some(status.zone.name.to_string()),
            client: self.client(&status.zone.name, timeout, is_halted),
            files: Files {
                root,
                record: status.record,
            },
            among_others: timeout.is_some(),
        })
    }

    pub(crate) fn client(
        &self,
        name: &ZoneName,
        timeout: Option<Duration>,
        is_halted: bool,
    ) -> Client {
        let (zones, name, kept_open) = (self.clone(), name.clone(), OnceLock::new());
        let connect = move || -> Result<UnixStream> {
            match Record::read(&zones.root, &name) {
                _ if !is_halted => zones.connect(&name, RESTARTER_SOCKET),
                _ if !is_privileged() => Err(Unreachable::Halted.into()),
                Ok(Some(record)) if kept_open.get().is_some() => {
                    Ok(brand::of(&record.config)?.connect(&record, RESTARTER_SOCKET)?)
                }
                _ => {
                    let (answer, channel) = zones.ask_and_stay(&name, &Request::OpenRepository)?;
                    let socket = answer?.socket()?;
                    kept_open.get_or_init(|| channel);
                    Ok(socket)
                }
            }
        };
        Client::through(&self.root, move || {
            let stream = connect().map_err(io::Error::other)?;
            stream.set_read_timeout(timeout)?;
            stream.set_write_timeout(timeout)?;
            Ok(stream)
        })
    }
}

/// An active zone's files as its processes see them.
fn files_of(record: &Record) -> io::Result<Tree> {
    brand::of(&record.config)
        .map_err(io::Error::other)?
        .files(record)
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
