//! The way in: the zones of one root, as one user may see and change them.

use std::os::unix::net::UnixStream;

use sundog_root::Root;
use zone_config::{Store, ZoneName};

use crate::daemon::Request;
use crate::delegation::Errand;
use crate::error::refuse;
use crate::{
    Authorization, CloneOptions, CommandOutput, InstallOptions, LifecycleState, Login, Operation,
    Result, Shell, VerifyFinding, ZoneStatus, install, plan,
};

/// The zones of one root. Every method blocks until its work is done.
#[derive(Clone, Debug)]
pub struct ZoneManager {
    pub(crate) root: Root,
    pub(crate) store: Store,
    pub(crate) caller: u32,
}

impl ZoneManager {
    /// The zones of `root`, with the rights of this process.
    pub fn new(root: &Root) -> ZoneManager {
        ZoneManager::on_behalf_of(root, rustix::process::geteuid().as_raw())
    }

    /// The zones of `root`, with the rights that the user `uid` would have at the command line.
    pub(crate) fn on_behalf_of(root: &Root, uid: u32) -> ZoneManager {
        ZoneManager {
            root: root.clone(),
            store: Store::new(root),
            caller: uid,
        }
    }

    /// Every zone but the global one, oldest first. One that cannot be read hides no other.
    pub fn list(&self) -> Result<Vec<Result<ZoneStatus>>> {
        let zones = self.store.zones()?.into_iter();
        Ok(zones
            .map(|zone| ZoneStatus::of(&self.root, zone?))
            .collect())
    }

    /// One zone other than the global one.
    pub fn status(&self, name: &ZoneName) -> Result<ZoneStatus> {
        let zone = self.store.load(name)?.filter(|_| !name.is_global());
        let absent = || zone_config::Error::NoSuchZone(name.to_string());
        ZoneStatus::of(&self.root, zone.ok_or_else(absent)?)
    }

    /// What becomes of each of the zone's settings on this host. It can boot if none is refused.
    pub fn verify(&self, name: &ZoneName) -> Result<Vec<VerifyFinding>> {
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
        operation: &Operation,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Vec<String>> {
        self.check_zone(name, operation.verb())?;
        self.status(name)?;
        self.permit(name, operation)
            .map_err(|error| error.about(name))?;
        if !is_privileged() {
            return Ok(self
                .delegate(name, Errand::Perform(operation.clone()), progress)?
                .notices);
        }
        let done = match operation {
            Operation::Install(options) => install::install(
                self,
                name,
                options.source.as_deref(),
                &options.profiles,
                progress,
            ),
            Operation::Clone(options) => {
                install::clone(self, name, &options.source, &options.profiles, progress)
            }
            Operation::Uninstall => install::uninstall(self, name),
            Operation::Move(path) => install::relocate(self, name, "zonepath", path, progress),
            Operation::Rename(new) => {
                install::relocate(self, name, "zonename", new.as_str(), progress)
            }
            Operation::Detach => install::detach(self, name),
            Operation::Attach(options) => install::attach(self, name, options.force),
            Operation::MarkIncomplete => install::mark_incomplete(self, name),
            Operation::Ready => self.ready(name),
            Operation::Boot(boot) => self.boot(name, boot),
            Operation::Reboot(boot) => self.reboot(name, boot),
            Operation::Shutdown { reboot } => self.shut_down(name, reboot.as_ref()),
            Operation::Halt => self.halt(name),
            Operation::Mount => self.mount(name),
            Operation::Unmount => self.unmount(name),
            Operation::Apply { dry_run } => self.apply(name, *dry_run),
            Operation::SystemBoot => self.system_boot(name),
            Operation::SystemStop => self.system_stop(name),
            Operation::SystemCheck => self.system_check(name),
        };
        done.map_err(|error| error.about(name))
    }

    /// Starts a shell or a command in a zone that is running or mounted.
    pub fn login(&self, name: &ZoneName, login: &Login) -> Result<Shell> {
        Shell::from_agent(self.agent(name, login)?)
    }

    /// Runs a shell command as root in a zone that is running or mounted, with no input, and collects
    /// what it writes. A command that fails is not an error: see [`CommandOutput::status`].
    pub fn run(&self, name: &ZoneName, command: &str) -> Result<CommandOutput> {
        let login = Login {
            command: Some(command.to_owned()),
            ..Login::default()
        };
        self.login(name, &login)?.output()
    }

    pub(crate) fn agent(&self, name: &ZoneName, login: &Login) -> Result<UnixStream> {
        let state = self.enterable(name)?;
        if !state.has_init() {
            refuse!("login allowed only to running zones ({name} is '{state}').");
        }
        self.require(Some(name), Authorization::Login, "log in to a zone")?;
        let answer = match is_privileged() {
            true => self.ask(name, &Request::Login(login.clone())),
            false => self.delegate(name, Errand::Login(login.clone()), &mut |_| {}),
        };
        answer?.socket()
    }

    /// The console of an installed zone, as raw bytes both ways. It lasts across reboots.
    pub fn console(&self, name: &ZoneName) -> Result<UnixStream> {
        self.enterable(name)?;
        for right in [Authorization::Manage, Authorization::Login] {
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
        self.require(Some(name), Authorization::Login, "reach into a zone")?;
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

    fn enterable(&self, name: &ZoneName) -> Result<LifecycleState> {
        if !ZoneName::current(&self.root)?.is_global() {
            refuse!("'zlogin' may only be used from the global zone");
        }
        if name.is_global() {
            refuse!("'zlogin' not applicable to the global zone");
        }
        match self.status(name) {
            Err(error) if error.kind() == crate::ErrorKind::NoSuchZone => {
                refuse!("zone '{name}' unknown")
            }
            Ok(ZoneStatus { state, .. }) if state < LifecycleState::Installed => {
                refuse!("cannot login to a zone which is '{state}'")
            }
            status => Ok(status?.state),
        }
    }

    fn permit(&self, name: &ZoneName, operation: &Operation) -> Result<()> {
        let to = format!("{} a zone", operation.verb());
        match operation {
            Operation::Apply { .. } => {
                self.require(Some(name), Authorization::LiveConfig, "reconfigure a zone")
            }
            Operation::Install(InstallOptions {
                source: Some(_), ..
            })
            | Operation::Move(_)
            | Operation::Rename(_) => self.require(None, Authorization::Manage, &to),
            Operation::Clone(CloneOptions { source, .. }) => {
                self.require(Some(source), Authorization::CloneFrom, &to)?;
                self.require(Some(name), Authorization::Manage, &to)
            }
            _ => self.require(Some(name), Authorization::Manage, &to),
        }
    }
}

/// Whether this process can do the work itself.
pub(crate) fn is_privileged() -> bool {
    rustix::process::geteuid().is_root()
}
