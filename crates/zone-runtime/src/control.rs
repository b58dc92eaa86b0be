//! From installed to running and back, as the commands' side of `zoneadmd`.
//!
//! The states are checked here only to refuse early and in the originals' words. `zoneadmd` orders the
//! requests, and checks again.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use smf_client::StatusQuery;
use smf_model::InstanceState;
use zone_config::ZoneName;

use crate::channel::{Answer, Channel, listen};
use crate::delegation::Delegated;
use crate::error::cause;
use crate::features::{self, Daemon, Features};
use crate::lifecycle::{ALREADY_HALTED, WrongState};
use crate::request::Request;
use crate::settings::BootArguments;
use crate::volatile::{self, Lock};
use crate::{
    BootOptions, LifecycleState, Notices, Result, ZoneManager, brand, helpers, record, services,
};

const SOCKET: &str = "zoneadmd.sock";
/// How long a zone may take to shut down. Its service instance allows 100 s in all.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(75);
/// How long a zone's service instance waits for the zone's milestone.
const AUTOBOOT_TIMEOUT: Duration = Duration::from_secs(300);
/// How long one health check watches a zone. Its service instance allows 600 s.
const CHECK_DURATION: Timespec = Timespec {
    tv_sec: 300,
    tv_nsec: 0,
};

#[derive(Debug, thiserror::Error)]
enum ControlFailure {
    /// What `zoneadmd` recorded of a zone that went down by itself.
    #[error("{0}")]
    Fault(String),
    #[error("zoneadmd does not start; see {log}")]
    NoDaemon { log: PathBuf },
    #[error("booted, but {goal} is not reached; see svcs -z {zone} -x")]
    NoMilestone { zone: ZoneName, goal: String },
}
cause!(ControlFailure, failed);

impl ZoneManager {
    pub(crate) fn ready(&self, name: &ZoneName) -> Result<Notices> {
        if self.require_installed(name, "ready")?.is_booted() {
            self.halt(name)?;
        }
        self.tell(name, &Request::Ready)
    }

    pub(crate) fn boot(&self, name: &ZoneName, boot: &BootOptions) -> Result<Notices> {
        self.require_installed(name, "boot")?;
        self.start(name, boot, &Request::Boot(boot.clone()))
    }

    pub(crate) fn reboot(&self, name: &ZoneName, boot: &BootOptions) -> Result<Notices> {
        self.require_running(name, "reboot")?;
        self.start(name, boot, &Request::Reboot(boot.clone()))
    }

    pub(crate) fn shut_down(
        &self,
        name: &ZoneName,
        reboot: Option<&BootOptions>,
    ) -> Result<Notices> {
        if reboot.is_none()
            && matches!(
                self.require_installed(name, "shutdown")?,
                LifecycleState::Installed | LifecycleState::Down
            )
        {
            return self.halt(name);
        }
        self.require_running(name, "shutdown")?;
        let request = Request::Shutdown {
            timeout: SHUTDOWN_TIMEOUT,
            reboot: reboot.cloned(),
        };
        match reboot {
            Some(boot) => self.start(name, boot, &request),
            None => self.stop(name, &request),
        }
    }

    pub(crate) fn halt(&self, name: &ZoneName) -> Result<Notices> {
        match self.status(name)?.state {
            LifecycleState::Mounted => Err(WrongState::HaltWhileMounted.into()),
            // An install that was cut short left nothing running, but a script cannot know that.
            LifecycleState::Incomplete => Ok(vec![ALREADY_HALTED.into()]),
            // What is left is cleared away before the daemon looks at the request.
            LifecycleState::Down => {
                let mut notices = self.stop(name, &Request::Halt)?;
                notices.retain(|notice| notice != ALREADY_HALTED);
                Ok(notices)
            }
            _ => self
                .require_installed(name, "halt")
                .and_then(|_| self.stop(name, &Request::Halt)),
        }
    }

    pub(crate) fn mount(&self, name: &ZoneName) -> Result<Notices> {
        self.require_installed(name, "mount")?;
        self.tell(name, &Request::Mount)
    }

    pub(crate) fn unmount(&self, name: &ZoneName) -> Result<Notices> {
        if self.status(name)?.state != LifecycleState::Mounted {
            return Err(WrongState::NotMounted.into());
        }
        self.tell(name, &Request::Halt)
    }

    pub(crate) fn apply(&self, name: &ZoneName, dry_run: bool) -> Result<Notices> {
        self.require_running(name, "apply")?;
        let request = Request::Apply {
            base: None,
            config: self.status(name)?.zone.config,
            dry_run,
        };
        self.tell(name, &request)
    }

    /// Fails only if the zone does not boot: the restarter kills all that a failed method started.
    pub(crate) fn system_boot(&self, name: &ZoneName) -> Result<Notices> {
        if self.require_installed(name, "boot")?.is_booted() {
            return Ok(Vec::new());
        }
        let boot = BootOptions::default();
        let mut notices = self.tell(name, &Request::Boot(boot.clone()))?;
        let reached = self.await_milestone(name, &boot, Some(Instant::now() + AUTOBOOT_TIMEOUT));
        notices.extend(reached.err().map(|error| error.to_string()));
        Ok(notices)
    }

    /// Waits a while for the zone's init to end, and fails if the zone is down through a fault.
    pub(crate) fn system_check(&self, name: &ZoneName) -> Result<Notices> {
        let init = self.status(name)?.record.and_then(|record| record.init);
        if let Some(init) = init.and_then(|init| init.process().watch()) {
            let mut sources = [PollFd::new(&init, PollFlags::IN)];
            rustix::io::retry_on_intr(|| poll(&mut sources, Some(&CHECK_DURATION)))?;
        }
        if self.status(name)?.state == LifecycleState::Down {
            self.tell(name, &Request::CleanUp)?;
        }
        record::fault(&self.root, name).map_or(Ok(Vec::new()), |fault| {
            Err(ControlFailure::Fault(fault).into())
        })
    }

    pub(crate) fn system_stop(&self, name: &ZoneName) -> Result<Notices> {
        let status = self.status(name)?;
        if !status.state.is_booted() {
            return Ok(Vec::new());
        }
        let shutdown = Request::Shutdown {
            timeout: SHUTDOWN_TIMEOUT,
            reboot: None,
        };
        let autoshutdown = status.zone.config.global().text("autoshutdown");
        match (autoshutdown.as_deref() != Some("halt")).then(|| self.tell(name, &shutdown)) {
            Some(Ok(notices)) => Ok(notices),
            _ => self.tell(name, &Request::Halt),
        }
    }

    fn require_running(&self, name: &ZoneName, verb: &'static str) -> Result<()> {
        match self.require_installed(name, verb)? {
            state if state.is_booted() => Ok(()),
            _ => Err(WrongState::NotRunning.into()),
        }
    }

    /// [`ZoneManager::ask`], for a request that gives only notices.
    pub(crate) fn tell(&self, name: &ZoneName, request: &Request) -> Result<Notices> {
        Ok(self.ask(name, request)?.notices)
    }

    /// Has the zone's `zoneadmd` carry out a request.
    pub(crate) fn ask(&self, name: &ZoneName, request: &Request) -> Result<Answer> {
        let (answer, channel) = self.ask_and_stay(name, request)?;
        // A daemon that has nothing more to do exits first, so that none is left when we return.
        if answer.as_ref().map_or(true, |it| it.descriptors.is_empty()) {
            channel.await_close();
        }
        answer
    }

    /// [`ZoneManager::ask`], but it leaves the connection open.
    pub(crate) fn ask_and_stay(
        &self,
        name: &ZoneName,
        request: &Request,
    ) -> Result<(Result<Answer>, Channel)> {
        let needed = Features::for_request(request, || Ok(self.status(name)?.zone.config))?;
        let channel = self.connect_to_daemon(name)?;
        needed.require(Daemon::Zoneadmd, || {
            Ok(features::ask(&channel, &Request::Features))
        })?;
        channel.send(request, &[])?;
        Ok((channel.outcome(helpers::DAEMON, &mut |_| {}), channel))
    }

    /// A daemon that is about to exit sends no greeting, and another is then started.
    fn connect_to_daemon(&self, name: &ZoneName) -> Result<Channel> {
        for _ in 0..5 {
            // Started by us, the zone would be in our cgroup, and end with our service or session.
            let channel = match self.delegate(name, Delegated::Daemon, &mut |_| {}) {
                Ok(answer) => Channel(answer.socket()?),
                Err(_) => self.connect_or_start_daemon(name)?,
            };
            if channel.receive::<()>().is_ok() {
                return Ok(channel);
            }
        }
        let log = self.root.join(format!("var/log/zones/{name}.messages"));
        Err(ControlFailure::NoDaemon { log }.into())
    }

    /// Whoever finds nobody listening makes the socket, and starts the daemon with it.
    pub(crate) fn connect_or_start_daemon(&self, name: &ZoneName) -> Result<Channel> {
        let directory = volatile::zone_directory(&self.root, name);
        let _lock = Lock::Daemon(name).take(&self.root)?;
        if let Ok(channel) = Channel::connect(&directory, SOCKET) {
            return Ok(channel);
        }
        let listener = listen(&directory, SOCKET, 0o600)?;
        let channel = Channel::connect(&directory, SOCKET)?;
        helpers::start_server(&self.root, &[helpers::DAEMON, name.as_str()], &listener)?;
        Ok(channel)
    }

    fn require_installed(&self, name: &ZoneName, verb: &'static str) -> Result<LifecycleState> {
        match self.status(name)?.state {
            LifecycleState::Configured => Err(WrongState::NotInstalled { verb }.into()),
            LifecycleState::Incomplete => Err(WrongState::Incomplete.into()),
            state => Ok(state),
        }
    }

    fn start(&self, name: &ZoneName, boot: &BootOptions, request: &Request) -> Result<Notices> {
        let mut notices = self.tell(name, request)?;
        notices.extend(services::enable_instance(self, name));
        if boot.wait {
            self.await_milestone(name, boot, None)?;
        }
        Ok(notices)
    }

    fn stop(&self, name: &ZoneName, request: &Request) -> Result<Notices> {
        let mut notices = self.tell(name, request)?;
        notices.extend(services::disable_instance(self, name, None));
        Ok(notices)
    }

    /// A zone that has no restarter of ours, or no such milestone, has nothing to wait for.
    fn await_milestone(
        &self,
        name: &ZoneName,
        boot: &BootOptions,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let config = self.status(name)?.zone.config;
        let init = brand::of(&config)?.init(BootArguments::of(&config, &boot.arguments)?)?;
        let Some(goal) = init.goal() else {
            return Ok(());
        };
        let mut client = self.client(name, Some(SHUTDOWN_TIMEOUT), false);
        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            let report = client.status(StatusQuery::of(vec![goal.clone()]))?;
            let settled = report.instances.iter().find(|it| it.next.is_none());
            match settled.map(|instance| instance.state) {
                _ if report.instances.is_empty() => return Ok(()),
                Some(InstanceState::Online | InstanceState::Degraded | InstanceState::Disabled) => {
                    return Ok(());
                }
                Some(InstanceState::Maintenance) => break,
                _ => std::thread::sleep(Duration::from_millis(10)),
            }
        }
        let zone = name.clone();
        Err(ControlFailure::NoMilestone { zone, goal }.into())
    }
}
