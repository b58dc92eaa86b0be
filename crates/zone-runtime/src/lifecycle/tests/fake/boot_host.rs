//! The fake as the host of an active zone.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use sundog_linux::Caps;
use zone_config::{Config, Zone, ZoneName};

use super::{Fake, WEB};
use crate::brand::{Brand, Platform};
use crate::lifecycle::BootHost;
use crate::record::{ProcessId, Record};
use crate::settings::{DedicatedCpus, Link, Resources};
use crate::volatile::Lock;
use crate::{Result, VerifyFinding, ZoneStatus};

impl BootHost for Fake {
    type Guard = ();

    fn name(&self) -> &ZoneName {
        &WEB
    }

    fn lock(&self, lock: Lock<'_>) -> Result<()> {
        self.take(lock)
    }

    fn brand(&self, _: &Config) -> Result<&dyn Brand> {
        Ok(self)
    }

    fn platform(&self, _: &Zone) -> Result<Box<dyn Platform>> {
        self.plain_step("open platform")?;
        Ok(Box::new(self.clone()))
    }

    fn status(&self) -> Result<ZoneStatus> {
        self.read(&WEB)
    }

    fn check_zonepath(&self, _: &Zone) -> Result<()> {
        self.plain_step("check zonepath")
    }

    fn findings(&self, _: &ZoneStatus, _: &Resources) -> Result<Vec<VerifyFinding>> {
        self.step("verify", |_| Vec::new())
    }

    fn save_record(&self, record: &Record) -> Result<()> {
        self.step("record", |it| it.record = Some(record.clone()))
    }

    fn remove_record(&self) -> Result<()> {
        self.step("remove record", |it| it.record = None)
    }

    fn fault(&self) -> Option<String> {
        self.world().fault.clone()
    }

    fn set_fault(&self, fault: Option<&str>) -> Result<()> {
        let name = fault.map_or("clear fault", |_| "set fault");
        self.step(name, |it| it.fault = fault.map(str::to_owned))
    }

    fn next_id(&self) -> Result<u32> {
        self.step("choose id", |_| 1)
    }

    fn free_owner(&self, _: &Zone) -> Result<u32> {
        self.step("choose owner", |_| 1)
    }

    fn free_cpus(&self, _: &Record, wanted: &DedicatedCpus) -> Result<Vec<u32>> {
        self.step("choose cpus", |_| wanted.choose(&[0, 1], &[]))?
    }

    fn cgroup_paths(&self, _: &Zone) -> Result<BTreeMap<String, PathBuf>> {
        self.step("choose cgroups", |_| BTreeMap::new())
    }

    fn create_cgroups(&self, _: &Record) -> Result<()> {
        self.make("create", "cgroups")
    }

    fn set_caps(&self, _: &Record, _: &Caps, new: &Caps) -> Result<()> {
        self.plain_step(format!("cap to {} cpu", new.cpus.len()))
    }

    fn caps_reached(&self, _: &Record) -> String {
        String::new()
    }

    fn destroy_cgroups(&self, _: &Record) -> Result<()> {
        self.step("destroy cgroups", |world| {
            world.init = None;
            world.made.remove("cgroups");
        })
    }

    fn check_link(&self, link: &Link) -> Result<()> {
        self.plain_step(format!("check {}", link.name))
    }

    fn check_addresses(&self, _: &Record, _: &Link) -> Result<()> {
        self.plain_step("check addresses")
    }

    fn is_alive(&self, init: ProcessId) -> bool {
        self.world().init == Some(init)
    }

    fn watch(&self, _: ProcessId) {
        drop(self.infallible_step("watch init"));
    }

    fn await_restarter(&self, _: &Record) -> Option<UnixStream> {
        (self.step("await restarter", |_| UnixStream::pair().unwrap().0)).ok()
    }

    fn disable_instance(&self) {
        drop(self.infallible_step("disable instance"));
    }

    fn log(&self, _: impl Display) {}

    fn announce(&self, _: &str) {}

    fn forget_console(&self) {}

    fn last_console_line(&self) -> String {
        format!(": {}", self.world().last_failure)
    }
}
