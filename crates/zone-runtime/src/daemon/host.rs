//! The real system, for the life cycle's [`Booter`](crate::lifecycle::Booter).

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use smf_client::{Client, StatusQuery};
use smf_model::well_known::MASTER_RESTARTER;
use sundog_linux::Caps;
use zone_config::{Config, Zone, ZoneName};

use super::console::Console;
use super::{Daemon, cgroups, ids};
use crate::brand::{self, Brand, Platform};
use crate::lifecycle::BootHost;
use crate::record::{self, ProcessId, Record};
use crate::settings::{DedicatedCpus, Link, Resources};
use crate::volatile::Lock;
use crate::zonepath::Zonepath;
use crate::{RESTARTER_SOCKET, Result, VerifyFinding, ZoneManager, ZoneStatus, network, services};

/// How long a restarter may take to answer after it was started.
const STARTUP_TIMEOUT: Duration = Duration::from_secs(120);
/// How long it may take over one request.
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct LinuxHost {
    pub(super) zones: ZoneManager,
    pub(super) name: ZoneName,
    pub(super) console: Arc<Console>,
    pub(super) daemon: Weak<Daemon>,
}

impl LinuxHost {
    /// Whether the zone's restarter answers. It listens before it has loaded its repository, which may fail.
    fn restarter_answers(&self, brand: &'static dyn Brand, record: &Record) -> bool {
        let record = record.clone();
        let mut client = Client::through(&self.zones.root, move || {
            let socket = brand.connect(&record, RESTARTER_SOCKET)?;
            socket
                .set_read_timeout(Some(REPLY_TIMEOUT))
                .map(|()| socket)
        });
        (client.status(StatusQuery::of(vec![MASTER_RESTARTER.into()]))).is_ok()
    }
}

impl BootHost for LinuxHost {
    type Guard = File;

    fn name(&self) -> &ZoneName {
        &self.name
    }

    fn lock(&self, lock: Lock<'_>) -> Result<File> {
        Ok(lock.take(&self.zones.root)?)
    }

    fn brand(&self, config: &Config) -> Result<&dyn Brand> {
        brand::of(config)
    }

    fn platform(&self, zone: &Zone) -> Result<Box<dyn Platform>> {
        let console = self.console.terminal().try_clone_to_owned()?;
        Ok(brand::of(&zone.config)?.platform(&self.zones.root, zone, console))
    }

    fn status(&self) -> Result<ZoneStatus> {
        self.zones.status(&self.name)
    }

    fn check_zonepath(&self, zone: &Zone) -> Result<()> {
        Zonepath::of(&self.zones.root, zone).check(&self.zones, &self.name)
    }

    fn findings(&self, status: &ZoneStatus, resources: &Resources) -> Result<Vec<VerifyFinding>> {
        let brand = brand::of(&status.zone.config)?;
        let mut findings = Vec::from_iter(self.zones.zonepath_finding(&status.zone));
        findings.extend(self.zones.resource_findings(brand, status, resources)?);
        Ok(findings)
    }

    fn save_record(&self, record: &Record) -> Result<()> {
        Ok(record.write(&self.zones.root, &self.name)?)
    }

    fn remove_record(&self) -> Result<()> {
        Ok(Record::remove(&self.zones.root, &self.name)?)
    }

    fn fault(&self) -> Option<String> {
        record::fault(&self.zones.root, &self.name)
    }

    fn set_fault(&self, fault: Option<&str>) -> Result<()> {
        Ok(record::set_fault(&self.zones.root, &self.name, fault)?)
    }

    fn next_id(&self) -> Result<u32> {
        Ok(ids::next_id(&self.zones.root)?)
    }

    fn free_owner(&self, zone: &Zone) -> Result<u32> {
        ids::free_owner(&self.zones.root, zone)
    }

    fn free_cpus(&self, record: &Record, wanted: &DedicatedCpus) -> Result<Vec<u32>> {
        cgroups::free_cpus(&self.zones.root, record, wanted)
    }

    fn cgroup_paths(&self, zone: &Zone) -> Result<BTreeMap<String, PathBuf>> {
        Ok(cgroups::locate(&self.zones, zone)?.0)
    }

    fn create_cgroups(&self, record: &Record) -> Result<()> {
        Ok(record.cgroup_set().create()?)
    }

    fn set_caps(&self, record: &Record, old: &Caps, new: &Caps) -> Result<()> {
        cgroups::set_caps(record, old, new)
    }

    fn caps_reached(&self, record: &Record) -> String {
        cgroups::caps_reached(record)
    }

    fn destroy_cgroups(&self, record: &Record) -> Result<()> {
        Ok(record.cgroup_set().destroy()?)
    }

    fn check_link(&self, link: &Link) -> Result<()> {
        network::check_unused(link)
    }

    fn check_addresses(&self, record: &Record, link: &Link) -> Result<()> {
        network::check_addresses(&self.zones.root, &self.name, link, Some(record.owner))
    }

    fn is_alive(&self, init: ProcessId) -> bool {
        init.is_alive()
    }

    fn watch(&self, init: ProcessId) {
        let daemon = self.daemon.upgrade();
        daemon.expect("the daemon owns its host").watch(init);
    }

    fn await_restarter(&self, record: &Record) -> Option<UnixStream> {
        let (brand, init) = (brand::of(&record.config).ok()?, record.init?);
        let start = Instant::now();
        while init.is_alive() && start.elapsed() < STARTUP_TIMEOUT {
            match brand.connect(record, RESTARTER_SOCKET) {
                Ok(socket) if self.restarter_answers(brand, record) => return Some(socket),
                _ => std::thread::sleep(Duration::from_micros(200) + start.elapsed() / 16),
            }
        }
        None
    }

    fn disable_instance(&self) {
        let comment = Some("the zone halted itself");
        services::disable_instance(&self.zones, &self.name, comment)
            .inspect(|notice| self.log(notice));
    }

    fn log(&self, message: impl Display) {
        let now = jiff::Zoned::now().strftime("%Y-%m-%d %H:%M:%S");
        let _ = writeln!(std::io::stderr(), "[ {now} {message} ]");
    }

    fn announce(&self, notice: &str) {
        self.console.announce(notice);
    }

    fn forget_console(&self) {
        self.console.forget();
    }

    fn last_console_line(&self) -> String {
        self.console.last_line()
    }
}
