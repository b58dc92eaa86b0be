//! The way in: the zones of one root, as one user may see and change them.

use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sundog_root::Root;
use zone_config::{Store, ZoneName};

use crate::daemon::Request;
use crate::delegation::Errand;
use crate::error::{cannot, refuse};
use crate::{Error, Finding, Login, Result, Right, Shell, State, Status, install, plan};

/// The zones of one root. Every method blocks until its work is done.
#[derive(Clone, Debug)]
pub struct Zones {
    pub(crate) root: Root,
    pub(crate) store: Store,
    pub(crate) caller: u32,
}

/// A step in a zone's life.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum Action {
    /// Makes its files: for `lx`, from the directory, archive or OCI layout at `source`.
    Install {
        source: Option<PathBuf>,
        profiles: Vec<Profile>,
    },
    /// Removes its files.
    Uninstall,
    /// Installs it as a copy of the zone `source`.
    Clone {
        source: ZoneName,
        profiles: Vec<Profile>,
    },
    /// Moves its files to a new zonepath.
    Move(String),
    /// Gives it a new name.
    Rename(ZoneName),
    /// Gives up its files, and leaves its configuration among them.
    Detach,
    /// Takes the files at its zonepath; with `force`, even if they are of another brand.
    Attach { force: bool },
    /// Makes it unusable until it is uninstalled.
    MarkIncomplete,
    /// Makes it ready.
    Ready,
    /// Boots it.
    Boot(Boot),
    /// Halts and boots it.
    Reboot(Boot),
    /// Has its init stop the services; then halts it, and perhaps boots it again.
    Shutdown { reboot: Option<Boot> },
    /// Kills its processes and takes it down.
    Halt,
    /// Mounts it.
    Mount,
    /// Unmounts it.
    Unmount,
    /// Puts its stored configuration into effect, or with `dry_run` says what that would do.
    Apply { dry_run: bool },
    /// The start method of its service instance.
    SystemBoot,
    /// The stop method of its service instance.
    SystemStop,
    /// The health check of its service instance.
    SystemCheck,
}

/// How to boot.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Boot {
    /// In place of the zone's `bootargs`, unless empty.
    pub arguments: Vec<String>,
    /// Whether to ignore its `file-mac-profile`.
    pub writable: bool,
    /// Whether to wait for its milestone.
    pub wait: bool,
}

/// A service profile that configures a new zone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Profile {
    /// The name of its file.
    pub name: String,
    /// The document.
    pub contents: Vec<u8>,
}

impl Profile {
    /// The profile at `path`, or each `.xml` file in the directory there.
    pub fn read(path: &Path) -> Result<Vec<Profile>> {
        let unreadable = |path: &Path| cannot(format!("read {}", path.display()));
        let mut files = vec![path.to_owned()];
        if path.is_dir() {
            let entries = path.read_dir().map_err(unreadable(path))?.flatten();
            files = entries.map(|entry| entry.path()).collect();
            files.retain(|file| file.extension().is_some_and(|it| it == "xml"));
        }
        if files.is_empty() {
            refuse!("{} holds no .xml file", path.display());
        }
        let read = |file: &PathBuf| {
            Ok(Profile {
                name: file
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into(),
                contents: std::fs::read(file).map_err(unreadable(file))?,
            })
        };
        files.iter().map(read).collect()
    }
}

impl Action {
    /// The subcommand of `zoneadm`.
    pub(crate) fn verb(&self) -> &'static str {
        match self {
            Action::Install { .. } => "install",
            Action::Uninstall => "uninstall",
            Action::Clone { .. } => "clone",
            Action::Move(_) => "move",
            Action::Rename(_) => "rename",
            Action::Detach => "detach",
            Action::Attach { .. } => "attach",
            Action::MarkIncomplete => "mark",
            Action::Ready => "ready",
            Action::Boot(_) | Action::SystemBoot => "boot",
            Action::Reboot(_) => "reboot",
            Action::Shutdown { .. } | Action::SystemStop => "shutdown",
            Action::SystemCheck => "check",
            Action::Halt => "halt",
            Action::Mount => "mount",
            Action::Unmount => "unmount",
            Action::Apply { .. } => "apply",
        }
    }
}

impl Zones {
    /// The zones of `root`, with the rights of this process.
    pub fn new(root: &Root) -> Zones {
        Zones::on_behalf_of(root, rustix::process::geteuid().as_raw())
    }

    /// The zones of `root`, with the rights that the user `uid` would have at the command line.
    pub(crate) fn on_behalf_of(root: &Root, uid: u32) -> Zones {
        Zones {
            root: root.clone(),
            store: Store::new(root),
            caller: uid,
        }
    }

    /// Every zone but the global one, oldest first. One that cannot be read hides no other.
    pub fn list(&self) -> Result<Vec<Result<Status>>> {
        let zones = self.store.zones()?.into_iter();
        Ok(zones.map(|zone| Status::of(&self.root, zone?)).collect())
    }

    /// One zone other than the global one.
    pub fn status(&self, name: &ZoneName) -> Result<Status> {
        let zone = self.store.load(name)?.filter(|_| !name.is_global());
        let absent = || zone_config::Error::NoSuchZone(name.to_string());
        Status::of(&self.root, zone.ok_or_else(absent)?)
    }

    /// What becomes of each of the zone's settings on this host. It can boot if none is refused.
    pub fn verify(&self, name: &ZoneName) -> Result<Vec<Finding>> {
        self.check_zone(name, "verify")?;
        let status = self.status(name)?;
        status.zone.config.verify()?;
        let mut findings = install::zonepath_findings(self, &status.zone);
        findings.extend(plan::findings(&self.root, &status));
        Ok(findings)
    }

    /// Takes a step in the zone's life, and gives what the administrator should be told of it.
    /// Lengthy ones report to `progress`.
    pub fn perform(
        &self,
        name: &ZoneName,
        action: &Action,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Vec<String>> {
        self.check_zone(name, action.verb())?;
        self.status(name)?;
        self.permit(name, action)
            .map_err(|error| error.about(name))?;
        if !is_privileged() {
            return Ok(self
                .delegate(name, Errand::Perform(action.clone()), progress)?
                .notices);
        }
        let done = match action {
            Action::Install { source, profiles } => {
                install::install(self, name, source.as_deref(), profiles, progress)
            }
            Action::Clone { source, profiles } => {
                install::clone(self, name, source, profiles, progress)
            }
            Action::Uninstall => install::uninstall(self, name),
            Action::Move(path) => install::relocate(self, name, "zonepath", path, progress),
            Action::Rename(new) => {
                install::relocate(self, name, "zonename", new.as_str(), progress)
            }
            Action::Detach => install::detach(self, name),
            Action::Attach { force } => install::attach(self, name, *force),
            Action::MarkIncomplete => install::mark_incomplete(self, name),
            Action::Ready => self.ready(name),
            Action::Boot(boot) => self.boot(name, boot),
            Action::Reboot(boot) => self.reboot(name, boot),
            Action::Shutdown { reboot } => self.shut_down(name, reboot.as_ref()),
            Action::Halt => self.halt(name),
            Action::Mount => self.mount(name),
            Action::Unmount => self.unmount(name),
            Action::Apply { dry_run } => self.apply(name, *dry_run),
            Action::SystemBoot => self.system_boot(name),
            Action::SystemStop => self.system_stop(name),
            Action::SystemCheck => self.system_check(name),
        };
        done.map_err(|error| error.about(name))
    }

    /// Starts a shell or a command in a zone that is running or mounted.
    pub fn login(&self, name: &ZoneName, login: &Login) -> Result<Shell> {
        Shell::from_agent(self.agent(name, login)?)
    }

    pub(crate) fn agent(&self, name: &ZoneName, login: &Login) -> Result<UnixStream> {
        let state = self.enterable(name)?;
        if !state.has_init() {
            refuse!("login allowed only to running zones ({name} is '{state}').");
        }
        self.require(Some(name), Right::Login, "log in to a zone")?;
        let answer = match is_privileged() {
            true => self.ask(name, &Request::Login(login.clone())),
            false => self.delegate(name, Errand::Login(login.clone()), &mut |_| {}),
        };
        answer?.socket()
    }

    /// The console of an installed zone, as raw bytes both ways. It lasts across reboots.
    pub fn console(&self, name: &ZoneName) -> Result<UnixStream> {
        self.enterable(name)?;
        for right in [Right::Manage, Right::Login] {
            self.require(Some(name), right, "use a zone's console")?;
        }
        let answer = match is_privileged() {
            true => self.ask(name, &Request::Console),
            false => self.delegate(name, Errand::Console, &mut |_| {}),
        };
        answer?.socket()
    }

    /// Connects, as a running zone's root, to the socket at `path` in it. Do not trust its replies.
    pub fn connect(&self, name: &ZoneName, path: &str) -> Result<UnixStream> {
        let status = self.status(name)?;
        self.require(Some(name), Right::Login, "reach into a zone")?;
        match &status.record {
            _ if !is_privileged() => self
                .delegate(name, Errand::Connect(path.into()), &mut |_| {})?
                .socket(),
            Some(record) if status.state.has_init() => Ok(crate::scope::dial(record, path)?),
            _ => refuse!("not running"),
        }
    }

    /// Refuses the global zone, and any zone from inside another.
    pub(crate) fn check_zone(&self, name: &ZoneName, verb: &str) -> Result<()> {
        if !ZoneName::current(&self.root)?.is_global() {
            refuse!("must be in the global zone to {verb} a zone.");
        }
        if name.is_global() {
            refuse!("{verb} operation is invalid for the global zone.");
        }
        Ok(())
    }

    fn enterable(&self, name: &ZoneName) -> Result<State> {
        if !ZoneName::current(&self.root)?.is_global() {
            refuse!("'zlogin' may only be used from the global zone");
        }
        if name.is_global() {
            refuse!("'zlogin' not applicable to the global zone");
        }
        match self.status(name) {
            Err(Error::Config(zone_config::Error::NoSuchZone(_))) => {
                refuse!("zone '{name}' unknown")
            }
            Ok(Status { state, .. }) if state < State::Installed => {
                refuse!("cannot login to a zone which is '{state}'")
            }
            status => Ok(status?.state),
        }
    }

    fn permit(&self, name: &ZoneName, action: &Action) -> Result<()> {
        let to = format!("{} a zone", action.verb());
        match action {
            Action::Apply { .. } => {
                self.require(Some(name), Right::LiveConfig, "reconfigure a zone")
            }
            Action::Install {
                source: Some(_), ..
            }
            | Action::Move(_)
            | Action::Rename(_) => self.require(None, Right::Manage, &to),
            Action::Clone { source, .. } => {
                self.require(Some(source), Right::CloneFrom, &to)?;
                self.require(Some(name), Right::Manage, &to)
            }
            _ => self.require(Some(name), Right::Manage, &to),
        }
    }
}

/// Whether this process can do the work itself.
pub(crate) fn is_privileged() -> bool {
    rustix::process::geteuid().is_root()
}
