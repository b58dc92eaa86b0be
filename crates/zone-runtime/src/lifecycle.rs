//! From installed to running and back, as the caller's side of `zoneadmd`.
//!
//! The states are checked here only to refuse early and in the originals' words. `zoneadmd` orders the
//! requests, and checks again.

use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use smf_client::Survey;
use smf_model::State as ServiceState;
use zone_config::ZoneName;

use crate::channel::{Answer, Channel, listen};
use crate::daemon::{ALREADY_HALTED, Request};
use crate::delegation::Errand;
use crate::error::refuse;
use crate::plan::{Brand, Init};
use crate::{
    BootOptions, LifecycleState, Result, ZoneError, ZoneManager, helpers, services, status,
};

const SOCKET: &str = "zoneadmd.sock";
/// How long a zone may take to shut down. Its service instance allows 100 s in all.
const SHUTDOWN: Duration = Duration::from_secs(75);
/// How long a zone's service instance waits for the zone's milestone.
const AUTOBOOT: Duration = Duration::from_secs(300);
/// How long one health check watches a zone. Its service instance allows 600 s.
const VIGIL: Timespec = Timespec {
    tv_sec: 300,
    tv_nsec: 0,
};

type Notices = Result<Vec<String>>;

impl ZoneManager {
    pub(crate) fn ready(&self, name: &ZoneName) -> Notices {
        if self.installed(name, "ready")?.is_booted() {
            self.halt(name)?;
        }
        self.tell(name, &Request::Ready)
    }

    pub(crate) fn boot(&self, name: &ZoneName, boot: &BootOptions) -> Notices {
        self.installed(name, "boot")?;
        self.start(name, boot, &Request::Boot(boot.clone()))
    }

    pub(crate) fn reboot(&self, name: &ZoneName, boot: &BootOptions) -> Notices {
        self.running(name, "reboot")?;
        self.start(name, boot, &Request::Reboot(boot.clone()))
    }

    pub(crate) fn shut_down(&self, name: &ZoneName, reboot: Option<&BootOptions>) -> Notices {
        if reboot.is_none()
            && matches!(
                self.installed(name, "shutdown")?,
                LifecycleState::Installed | LifecycleState::Down
            )
        {
            return self.halt(name);
        }
        self.running(name, "shutdown")?;
        let request = Request::Shutdown {
            patience: SHUTDOWN,
            reboot: reboot.cloned(),
        };
        match reboot {
            Some(boot) => self.start(name, boot, &request),
            None => self.stop(name, &request),
        }
    }

    pub(crate) fn halt(&self, name: &ZoneName) -> Notices {
        match self.status(name)?.state {
            LifecycleState::Mounted => {
                refuse!("halt operation is invalid for mounted zones; use unmount.")
            }
            // An install that was cut short left nothing running, but a script cannot know that.
            LifecycleState::Incomplete => Ok(vec![ALREADY_HALTED.into()]),
            // What is left is cleared away before the daemon looks at the request.
            LifecycleState::Down => {
                let mut notices = self.stop(name, &Request::Halt)?;
                notices.retain(|notice| notice != ALREADY_HALTED);
                Ok(notices)
            }
            _ => self
                .installed(name, "halt")
                .and_then(|_| self.stop(name, &Request::Halt)),
        }
    }

    pub(crate) fn mount(&self, name: &ZoneName) -> Notices {
        self.installed(name, "mount")?;
        self.tell(name, &Request::Mount)
    }

    pub(crate) fn unmount(&self, name: &ZoneName) -> Notices {
        if self.status(name)?.state != LifecycleState::Mounted {
            refuse!("must be mounted before unmount.");
        }
        self.tell(name, &Request::Halt)
    }

    pub(crate) fn apply(&self, name: &ZoneName, dry_run: bool) -> Notices {
        self.running(name, "apply")?;
        let request = Request::Apply {
            base: None,
            config: self.status(name)?.zone.config,
            dry_run,
        };
        self.tell(name, &request)
    }

    /// Fails only if the zone does not boot: the restarter kills all that a failed method started.
    pub(crate) fn system_boot(&self, name: &ZoneName) -> Notices {
        if self.installed(name, "boot")?.is_booted() {
            return Ok(Vec::new());
        }
        let boot = BootOptions::default();
        let mut notices = self.tell(name, &Request::Boot(boot.clone()))?;
        let reached = self.await_milestone(name, &boot, Some(Instant::now() + AUTOBOOT));
        notices.extend(reached.err().map(|error| error.to_string()));
        Ok(notices)
    }

    /// Waits a while for the zone's init to end, and fails if the zone is down through a fault.
    pub(crate) fn system_check(&self, name: &ZoneName) -> Notices {
        let init = self.status(name)?.record.and_then(|record| record.init);
        if let Some(init) = init.and_then(|init| init.process().watch()) {
            let mut sources = [PollFd::new(&init, PollFlags::IN)];
            rustix::io::retry_on_intr(|| poll(&mut sources, Some(&VIGIL)))?;
        }
        if self.status(name)?.state == LifecycleState::Down {
            self.tell(name, &Request::Settle)?;
        }
        status::fault(&self.root, name)
            .map_or(Ok(Vec::new()), |fault| Err(ZoneError::failed(fault)))
    }

    pub(crate) fn system_stop(&self, name: &ZoneName) -> Notices {
        let status = self.status(name)?;
        if !status.state.is_booted() {
            return Ok(Vec::new());
        }
        let gentle = Request::Shutdown {
            patience: SHUTDOWN,
            reboot: None,
        };
        let manner = status.zone.config.global().text("autoshutdown");
        match (manner.as_deref() != Some("halt")).then(|| self.tell(name, &gentle)) {
            Some(Ok(notices)) => Ok(notices),
            _ => self.tell(name, &Request::Halt),
        }
    }

    fn running(&self, name: &ZoneName, verb: &str) -> Result<()> {
        match self.installed(name, verb)? {
            state if state.is_booted() => Ok(()),
            _ => refuse!("not running"),
        }
    }

    pub(crate) fn tell(&self, name: &ZoneName, request: &Request) -> Notices {
        Ok(self.ask(name, request)?.notices)
    }

    /// Has the zone's `zoneadmd` carry out a request.
    pub(crate) fn ask(&self, name: &ZoneName, request: &Request) -> Result<Answer> {
        let (answer, channel) = self.converse(name, request)?;
        // A daemon that has nothing more to do exits first, so that none is left when we return.
        if answer.as_ref().map_or(true, |it| it.descriptors.is_empty()) {
            channel.closed();
        }
        answer
    }

    pub(crate) fn converse(
        &self,
        name: &ZoneName,
        request: &Request,
    ) -> Result<(Result<Answer>, Channel)> {
        let channel = self.reach_daemon(name)?;
        channel.send(request, &[])?;
        Ok((channel.outcome(helpers::DAEMON, &mut |_| {}), channel))
    }

    /// A daemon greets each caller whom it will not exit on.
    fn reach_daemon(&self, name: &ZoneName) -> Result<Channel> {
        for _ in 0..5 {
            // Started by us, the zone would be in our cgroup, and end with our service or session.
            let channel = match self.delegate(name, Errand::Daemon, &mut |_| {}) {
                Ok(answer) => Channel(answer.socket()?),
                Err(_) => self.dial_daemon(name)?,
            };
            if channel.receive::<()>().is_ok() {
                return Ok(channel);
            }
        }
        let log = self.root.join(format!("var/log/zones/{name}.messages"));
        Err(ZoneError::failed(format!(
            "zoneadmd does not start; see {}",
            log.display()
        )))
    }

    /// Whoever finds nobody listening makes the socket, and starts the daemon with it.
    pub(crate) fn dial_daemon(&self, name: &ZoneName) -> Result<Channel> {
        let directory = status::directory(&self.root, name);
        let _lock = status::lock(&directory.join("zoneadmd.lock"))?;
        if let Ok(channel) = Channel::connect(&directory, SOCKET) {
            return Ok(channel);
        }
        let listener = listen(&directory, SOCKET, 0o600)?;
        let channel = Channel::connect(&directory, SOCKET)?;
        helpers::start_server(&self.root, &[helpers::DAEMON, name.as_str()], &listener)?;
        Ok(channel)
    }

    fn installed(&self, name: &ZoneName, verb: &str) -> Result<LifecycleState> {
        match self.status(name)?.state {
            LifecycleState::Configured => refuse!("must be installed before {verb}."),
            LifecycleState::Incomplete => refuse!("zone is incomplete; uninstall required."),
            state => Ok(state),
        }
    }

    fn start(&self, name: &ZoneName, boot: &BootOptions, request: &Request) -> Notices {
        let mut notices = self.tell(name, request)?;
        notices.extend(services::follow_up(self, name));
        if boot.wait {
            self.await_milestone(name, boot, None)?;
        }
        Ok(notices)
    }

    fn stop(&self, name: &ZoneName, request: &Request) -> Notices {
        let mut notices = self.tell(name, request)?;
        notices.extend(services::follow_down(self, name, None));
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
        let init = Init::of(&config, Brand::of(&config)?, &boot.arguments)?;
        let Some(goal) = init.goal() else {
            return Ok(());
        };
        let mut client = self.client(name, Some(SHUTDOWN), false);
        while deadline.is_none_or(|deadline| Instant::now() < deadline) {
            let census = client.survey(Survey::of(vec![goal.clone()]))?;
            let settled = census.instances.iter().find(|it| it.next.is_none());
            match settled.map(|instance| instance.state) {
                _ if census.instances.is_empty() => return Ok(()),
                Some(ServiceState::Online | ServiceState::Degraded | ServiceState::Disabled) => {
                    return Ok(());
                }
                Some(ServiceState::Maintenance) => break,
                _ => std::thread::sleep(Duration::from_millis(10)),
            }
        }
        Err(ZoneError::failed(format!(
            "booted, but {goal} is not reached; see svcs -z {name} -x"
        )))
    }
}
