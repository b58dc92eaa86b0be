//! The way in: the zones of one root, as one user may see and change them.

use std::os::unix::net::UnixStream;

use sundog_root::Root;
use zone_config::{Store, ZoneName};

use crate::delegation::Delegated;
use crate::error::cause;
use crate::lifecycle::{Installer, WrongState};
use crate::progress::CopyProgress;
use crate::request::Request;
use crate::{
    Authorization, CloneOptions, CommandOutput, ErrorKind, InstallOptions, LifecycleState, Login,
    Operation, Result, Shell, VerifyFinding, ZoneStatus, brand,
};

/// The zone, or the one that the caller is in, is not one for which this can be done.
#[derive(Debug, thiserror::Error)]
enum WrongZone {
    #[error("login allowed only to running zones ({name} is '{state}').")]
    LoginNotRunning {
        name: ZoneName,
        state: LifecycleState,
    },
    #[error("must be in the global zone to {verb} a zone.")]
    FromZone { verb: &'static str },
    #[error("{verb} operation is invalid for the global zone.")]
    Global { verb: &'static str },
    #[error("'zlogin' may only be used from the global zone")]
    LoginFromZone,
    #[error("'zlogin' not applicable to the global zone")]
    LoginToGlobal,
    #[error("zone '{name}' unknown")]
    LoginUnknown { name: ZoneName },
    #[error("cannot login to a zone which is '{state}'")]
    LoginNotInstalled { state: LifecycleState },
}
cause!(WrongZone, refused);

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
        Ok(self.findings(&status))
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
        self.authorize_operation(name, operation)
            .map_err(|error| error.about(name))?;
        if !is_privileged() {
            return Ok(self
                .delegate(name, Delegated::Perform(operation.clone()), progress)?
                .notices);
        }
        let (installer, progress) = (Installer(self), &mut CopyProgress::new(progress));
        let done = match operation {
            Operation::Install(options) => installer.install(name, options, progress),
            Operation::Clone(options) => (self.check_zone(&options.source, "clone"))
                .and_then(|()| installer.clone_zone(name, options, progress)),
            Operation::Uninstall => installer.uninstall(name),
            Operation::Move(zonepath) => installer.move_to(name, zonepath, progress),
            Operation::Rename(new) => installer.rename(name, new, progress),
            Operation::Detach => installer.detach(name),
            Operation::Attach(options) => installer.attach(name, options),
            Operation::MarkIncomplete => installer.mark_incomplete(name),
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
        Shell::from_agent(self.start_login(name, login)?)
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

    pub(crate) fn start_login(&self, name: &ZoneName, login: &Login) -> Result<UnixStream> {
        let state = self.state_for_login(name)?;
        if !state.has_init() {
            return Err(WrongZone::LoginNotRunning {
                name: name.clone(),
                state,
            }
            .into());
        }
        self.require(Some(name), Authorization::Login, "log in to a zone")?;
        let answer = match is_privileged() {
            true => self.ask(name, &Request::Login(login.clone())),
            false => self.delegate(name, Delegated::Login(login.clone()), &mut |_| {}),
        };
        answer?.socket()
    }

    /// The console of an installed zone, as raw bytes both ways. It lasts across reboots.
    pub fn console(&self, name: &ZoneName) -> Result<UnixStream> {
        self.state_for_login(name)?;
        for right in [Authorization::Manage, Authorization::Login] {
            self.require(Some(name), right, "use a zone's console")?;
        }
        let answer = match is_privileged() {
            true => self.ask(name, &Request::Console),
            false => self.delegate(name, Delegated::Console, &mut |_| {}),
        };
        answer?.socket()
    }

    /// Connects, as a running zone's root, to the socket at `path` in it. Do not trust its replies.
    pub fn connect(&self, name: &ZoneName, path: &str) -> Result<UnixStream> {
        let status = self.status(name)?;
        self.require(Some(name), Authorization::Login, "reach into a zone")?;
        match &status.record {
            _ if !is_privileged() => self
                .delegate(name, Delegated::Connect(path.into()), &mut |_| {})?
                .socket(),
            Some(record) if status.state.has_init() => {
                Ok(brand::of(&record.config)?.connect(record, path)?)
            }
            _ => Err(WrongState::NotRunning.into()),
        }
    }

    /// Refuses the global zone, and any zone from inside another.
    pub(crate) fn check_zone(&self, name: &ZoneName, verb: &'static str) -> Result<()> {
        if !ZoneName::current(&self.root)?.is_global() {
            return Err(WrongZone::FromZone { verb }.into());
        }
        if name.is_global() {
            return Err(WrongZone::Global { verb }.into());
        }
        Ok(())
    }

    fn state_for_login(&self, name: &ZoneName) -> Result<LifecycleState> {
        if !ZoneName::current(&self.root)?.is_global() {
            return Err(WrongZone::LoginFromZone.into());
        }
        if name.is_global() {
            return Err(WrongZone::LoginToGlobal.into());
        }
        match self.status(name) {
            Err(error) if error.kind() == ErrorKind::NoSuchZone => {
                Err(WrongZone::LoginUnknown { name: name.clone() }.into())
            }
            Ok(ZoneStatus { state, .. }) if state < LifecycleState::Installed => {
                Err(WrongZone::LoginNotInstalled { state }.into())
            }
            status => Ok(status?.state),
        }
    }

    fn authorize_operation(&self, name: &ZoneName, operation: &Operation) -> Result<()> {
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
