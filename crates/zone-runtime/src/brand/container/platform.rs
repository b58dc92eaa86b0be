//! An active container: its namespaces, mounts, links and init.

use std::fs;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::chown;

use rustix::process::Pid;
use rustix::thread::CapabilitySet;
use sundog_linux::{Exit, Namespaces, ProcessInfo, Signal, Tree, acting_as, in_namespaces};
use sundog_root::Root;
use zone_config::{Config, Zone};

use super::confinement::{INNER_CGROUP, limit_locked_memory};
use super::launcher::Launch;
use super::mounts::MountNamespace;
use super::privileges::NETWORKING;
use super::settings::Settings;
use super::{Container, ending, file_systems, root_of};
use crate::brand::{Ending, Platform};
use crate::error::cannot;
use crate::lifecycle::WrongState;
use crate::network::{self, NetworkStacks};
use crate::record::{ProcessId, Record};
use crate::settings::{Init, Limits, Link, has_own_network};
use crate::zonepath::Zonepath;
use crate::{Notices, Result};

/// What systemd takes as the order to halt: SIGRTMIN+3.
const SYSTEMD_HALT: i32 = 37;
/// The properties that are fixed when a zone boots.
const FIXED_AT_BOOT: [&str; 4] = ["file-mac-profile", "hostid", "ip-type", "limitpriv"];
const LINK_RESOURCES: [&str; 2] = ["anet", "net"];
const MOUNT_RESOURCES: [&str; 2] = ["device", "fs"];

pub(super) struct ContainerPlatform<B> {
    brand: B,
    root: Root,
    zone: Zone,
    console: OwnedFd,
    namespaces: Option<Namespaces>,
    /// An adopted zone has none: it went with the daemon that made it.
    mounts: Option<MountNamespace>,
    /// The zone's [`ending::REQUESTS`], held open so that it can be read after init has ended.
    requests: Option<Tree>,
}

impl<B: Container> ContainerPlatform<B> {
    pub(super) fn new(brand: B, root: &Root, zone: &Zone, console: OwnedFd) -> Self {
        ContainerPlatform {
            brand,
            root: root.clone(),
            zone: zone.clone(),
            console,
            namespaces: None,
            mounts: None,
            requests: None,
        }
    }

    fn settings(&self, config: &Config) -> Result<Settings> {
        Settings::of::<B>(&self.zone, config)
    }

    fn zonepath(&self) -> Zonepath {
        Zonepath::of(&self.root, &self.zone)
    }

    fn stacks(&self, record: &Record) -> io::Result<NetworkStacks<'_>> {
        let network = self.namespaces.as_ref().and_then(|it| it.network.as_ref());
        NetworkStacks::new(&self.root, network.map(AsFd::as_fd), record.owner)
    }

    fn open_requests(&mut self, init: ProcessId) {
        self.requests = root_of(init).and_then(|root| root.subtree(ending::REQUESTS).ok());
    }

    /// Only the zone's own root may write these; the zone sees them read-only.
    fn set_ipc_limits(&self, record: &Record, old: &Limits, new: &Limits) -> io::Result<()> {
        let mut changed = new.sysctls().to_vec();
        changed.retain(|it| !old.sysctls().contains(it));
        let Some(namespaces) = self.namespaces.as_ref().filter(|_| !changed.is_empty()) else {
            return Ok(());
        };
        let write = |(name, value): &(&str, String)| {
            fs::write(format!("/proc/sys/kernel/{name}"), value)
                .map_err(cannot("set", format!("kernel.{name}")))
        };
        let write_all = || acting_as(record.owner, || changed.iter().try_for_each(write));
        in_namespaces(&[namespaces.ipc.as_fd()], write_all)
    }
}

impl<B: Container> Platform for ContainerPlatform<B> {
    fn ready(&mut self, record: &Record) -> Result<Notices> {
        let settings = self.settings(&record.config)?;
        delegate_cgroup(record)?;
        let may_nest = capabilities(record).contains(CapabilitySet::SYS_ADMIN);
        let files = self.zonepath().root();
        let namespaces = Namespaces::new(record.owner, settings.own_network, may_nest)?;
        let namespaces = self.namespaces.insert(namespaces);
        let (mounts, notices) = MountNamespace::build(
            self.brand,
            &files,
            &settings,
            record,
            namespaces,
            self.console.as_fd(),
        )?;
        self.mounts = Some(mounts);
        self.set_ipc_limits(record, &Limits::default(), &settings.limits)?;
        self.stacks(record)?.bring_up_loopback()?;
        Ok(notices)
    }

    fn adopt(&mut self, record: &Record) -> bool {
        if let Some(init) = record.init {
            let namespaces = Namespaces::of(init.pid, has_own_network(&record.config));
            self.namespaces = namespaces.ok().filter(|_| init.is_alive());
            self.open_requests(init);
        }
        self.namespaces.is_some()
    }

    fn add_link(&mut self, record: &Record, link: &Link) -> Result<()> {
        let is_first = record.links.iter().find(|it| network::wants_address(it)) == Some(link);
        let added = self.stacks(record)?.add(link, is_first);
        Ok(added.map_err(cannot("set up the link", &link.name))?)
    }

    fn remove_link(&mut self, record: &Record, link: &Link) -> Result<()> {
        let removed = self.stacks(record)?.remove(link);
        Ok(removed.map_err(cannot("remove the link", &link.name))?)
    }

    fn boot(&mut self, record: &Record, init: &Init) -> Result<ProcessId> {
        let both = self.mounts.as_ref().zip(self.namespaces.as_ref());
        let (mounts, namespaces) = both.ok_or(WrongState::NotReady)?;
        let image = self.zonepath().marker()?.and_then(|marker| marker.entry);
        let launch = Launch::of(&self.zone.name, record, init, image, mounts.root())?;
        let process = launch.start(mounts.namespace(), namespaces, self.console.as_fd())?;
        self.open_requests(process);
        Ok(process)
    }

    fn shut_down(&mut self, record: &Record) {
        let Some(init) = record.init else { return };
        let signals = match ProcessInfo::of(init.pid).map(|it| it.name).as_deref() {
            Some("systemd") => Vec::from_iter(Signal::from_number(SYSTEMD_HALT)),
            // BusyBox heeds the first, and System V init the second.
            Some("init") => vec![Signal::TERM, Signal::INT],
            _ => vec![Signal::TERM],
        };
        for signal in signals {
            init.process().signal(signal);
        }
    }

    fn ending(&self, exit: Option<Exit>) -> Ending {
        ending::of(exit, self.requests.as_ref())
    }

    fn halt(&mut self) {
        (self.requests, self.mounts, self.namespaces) = (None, None, None);
    }

    fn check_change(&self, record: &Record, wanted: &Config) -> Result<Vec<&'static str>> {
        let (new, old) = (self.settings(wanted)?, self.settings(&record.config)?);
        let mut deferred = FIXED_AT_BOOT.to_vec();
        // A zone that manages its own stack could lift a limit that is kept there.
        let could_lift = capabilities(record).intersects(NETWORKING)
            && new.resources.links.iter().any(Link::is_limited_inside);
        if could_lift || !record.config.agrees_on(wanted, "ip-type") {
            deferred.extend(LINK_RESOURCES);
        }
        match self.mounts {
            Some(_) => file_systems::check_nesting(&old.file_systems, &new.file_systems)?,
            None => deferred.extend(MOUNT_RESOURCES),
        }
        Ok(deferred)
    }

    fn change(&mut self, record: &Record, from: &Config, to: &Config) -> Result<Notices> {
        let settings = self.settings(to)?;
        self.set_ipc_limits(record, &Limits::of(from), &settings.limits)?;
        match self.mounts.as_mut().zip(self.namespaces.as_ref()) {
            Some((mounts, namespaces)) => Ok(mounts.apply(&settings, namespaces.user.as_fd())?),
            None => Ok(Notices::new()),
        }
    }

    fn finish_change(&mut self, record: &Record, old: &Config) {
        (self.mounts.iter_mut()).for_each(MountNamespace::release_unmounted);
        let limit = Limits::of(&record.config).locked_memory;
        if limit != Limits::of(old).locked_memory {
            for member in record.cgroup_set().unified().members() {
                // It may have ended.
                let _ = limit_locked_memory(Pid::from_raw(member.process.pid), limit);
            }
        }
    }
}

fn capabilities(record: &Record) -> CapabilitySet {
    CapabilitySet::from_bits_retain(record.capabilities)
}

/// Makes the cgroup that the zone sees as its root, and lets the zone's root user manage it.
fn delegate_cgroup(record: &Record) -> io::Result<()> {
    let outer = record.cgroup_set().unified();
    // Paths must stay short enough for us to remove.
    fs::write(outer.path().join("cgroup.max.depth"), "12")?;
    let inner = outer.child(INNER_CGROUP);
    inner.create()?;
    let owner = Some(record.owner);
    [
        ".",
        "cgroup.procs",
        "cgroup.subtree_control",
        "cgroup.threads",
    ]
    .iter()
    .try_for_each(|file| chown(inner.path().join(file), owner, owner))
}
