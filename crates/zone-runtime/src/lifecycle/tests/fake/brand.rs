//! The fake as a brand, with its source, virtualization and platform.

use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;

use sundog_linux::{Exit, Tree};
use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName};

use super::Fake;
use crate::brand::{Brand, Ending, Platform, Purpose, Source, Virtualization};
use crate::channel::Channel;
use crate::lifecycle::BootHost;
use crate::progress::CopyProgress;
use crate::record::{ProcessId, Record};
use crate::settings::{BootArguments, DedicatedCpus, Init, Limits, Link, Resources, SupportTable};
use crate::zonepath::{EntryPoint, Zonepath};
use crate::{Login, Notices, Profile, Result, VerifyFinding, ZoneStatus};

impl Brand for Fake {
    fn names(&self) -> &'static [&'static str] {
        &["solaris"]
    }

    fn open_source(&self, _: Option<&Path>, _: &Zonepath) -> Result<Box<dyn Source>> {
        self.plain_step("open source")?;
        Ok(Box::new(self.clone()))
    }

    fn check_profile(&self, _: &Root, _: &Profile) -> Result<()> {
        self.plain_step("check profile")
    }

    fn init(&self, arguments: BootArguments) -> Result<Init> {
        self.plain_step("choose init")?;
        arguments.for_restarter()
    }

    fn idle_init(&self, _: Purpose) -> Result<Init> {
        self.step("choose init", |_| Init::Program {
            path: None,
            arguments: Vec::new(),
        })
    }

    fn has_restarter(&self) -> bool {
        true
    }

    fn check_services(&self, _: &ZoneStatus) -> Result<()> {
        Ok(())
    }

    fn has_getty(&self) -> bool {
        true
    }
}

impl Source for Fake {
    fn install(
        self: Box<Self>,
        _: &Path,
        _: &ZoneName,
        _: &mut CopyProgress<'_>,
    ) -> Result<Option<EntryPoint>> {
        self.step("fill", |_| Some(EntryPoint::default()))
    }
}

impl Virtualization for Fake {
    fn support(&self) -> SupportTable {
        SupportTable(&[])
    }

    fn resources(&self, zone: &Zone, config: &Config) -> Result<Resources> {
        self.step("check settings", |_| Resources {
            caps: Limits::of(config).caps,
            dedicated_cpus: DedicatedCpus::of(config),
            links: Link::all(zone, config).unwrap(),
            capabilities: 0,
        })
    }

    fn verify(&self, _: &Config) -> Result<Vec<VerifyFinding>> {
        Ok(Vec::new())
    }

    fn set_profiles(&self, _: &Path, _: &[Profile]) -> Result<()> {
        self.plain_step("set profiles")
    }

    fn reset_identity(&self, _: &Path) -> Result<()> {
        self.plain_step("reset identity")
    }

    fn rename(&self, _: &Path, old: &ZoneName, new: &ZoneName) -> Result<()> {
        self.plain_step(format!("rename {old} to {new}"))
    }

    fn platform(&self, _: &Root, _: &Zone, _: OwnedFd) -> Box<dyn Platform> {
        Box::new(self.clone())
    }

    fn enter(&self, _: &Record, _: Login, _: Option<BorrowedFd<'_>>) -> Result<Channel> {
        self.step("enter", |_| Channel(UnixStream::pair().unwrap().0))
    }

    fn connect(&self, _: &Record, _: &str) -> io::Result<UnixStream> {
        Ok(UnixStream::pair()?.0)
    }

    fn files(&self, _: &Record) -> io::Result<Tree> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl Platform for Fake {
    fn ready(&mut self, _: &Record) -> Result<Notices> {
        self.make("ready", "platform").map(|()| Notices::new())
    }

    fn adopt(&mut self, record: &Record) -> bool {
        record.init.is_some_and(|init| self.is_alive(init))
    }

    fn add_link(&mut self, _: &Record, link: &Link) -> Result<()> {
        self.make("add", &link.name)
    }

    fn remove_link(&mut self, _: &Record, link: &Link) -> Result<()> {
        self.step(format!("remove {}", link.name), |it| {
            it.made.remove(&link.name);
        })
    }

    fn boot(&mut self, _: &Record, _: &Init) -> Result<ProcessId> {
        self.step("start init", |world| {
            world.counter += 1;
            let (pid, birth) = (world.counter, 0);
            *world.init.insert(ProcessId { pid, birth })
        })
    }

    /// Init ends only if a test is watching for that.
    fn shut_down(&mut self, _: &Record) {
        let world = &mut *self.infallible_step("ask init to stop");
        if let Some(watcher) = &world.watcher {
            watcher.send(world.init.take().unwrap()).unwrap();
        }
    }

    fn ending(&self, exit: Option<Exit>) -> Ending {
        match exit.and_then(Exit::code) {
            Some(0) => Ending::Halt,
            Some(6) => Ending::Reboot,
            _ => Ending::Crash("it crashed".into()),
        }
    }

    fn halt(&mut self) {
        self.infallible_step("halt platform")
            .made
            .remove("platform");
    }

    fn check_change(&self, _: &Record, _: &Config) -> Result<Vec<&'static str>> {
        self.step("check change", |_| vec!["hostid"])
    }

    fn change(&mut self, record: &Record, _: &Config, to: &Config) -> Result<Notices> {
        let name = if *to == record.config {
            "restore platform"
        } else {
            "change platform"
        };
        self.step(name, |_| Notices::new())
    }

    fn finish_change(&mut self, _: &Record, _: &Config) {
        drop(self.infallible_step("finish change"));
    }
}
