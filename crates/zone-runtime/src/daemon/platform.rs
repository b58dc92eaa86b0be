//! All that an active zone has but its processes: ids, cgroups, namespaces, mounts and links.

use std::os::fd::{AsFd, BorrowedFd};

use rustix::thread::CapabilitySet;
use sundog_linux::{Caps, Namespaces, Partition, ProcessInfo, Signal};
use zone_config::{Config, Editor, Zone, ZoneName, ZoneState};

use super::caps::chosen_parent;
use super::ids::{free_owner, next_id};
use super::launcher::{self, Launch};
use super::links::{Wiring, clash};
use super::stage::Stage;
use crate::error::{cannot, refuse};
use crate::install::Zonepath;
use crate::plan::{Init, Limits, Link, Plan, has_own_network};
use crate::status::{self, Identity, Phase, Record, VERSION};
use crate::{Result, ZoneManager, stable_hash};

/// What systemd takes as the order to halt: SIGRTMIN+3.
const SYSTEMD_HALT: i32 = 37;

/// What a platform is built for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Run {
        writable: bool,
    },
    /// Repairs: only its file systems.
    Mount,
    /// Its repository: only its root.
    Borrow,
}

pub(super) struct Platform {
    pub(super) zones: ZoneManager,
    pub(super) zone: Zone,
    pub(super) record: Record,
    pub(super) namespaces: Option<Namespaces>,
    pub(super) stage: Option<Stage>,
}

impl Platform {
    /// Checks that the zone can be built, and records what it is to have. Nothing is made yet.
    pub(super) fn reserve(
        zones: &ZoneManager,
        name: &ZoneName,
        purpose: Purpose,
    ) -> Result<Platform> {
        let zone = zones.status(name)?.zone;
        if zone.state != ZoneState::Installed {
            refuse!("must be installed before boot.");
        }
        zone.config.verify()?;
        let config = match purpose {
            Purpose::Run { .. } => zone.config.clone(),
            Purpose::Mount => only(&zone.config, &["fs"]),
            Purpose::Borrow => only(&zone.config, &[]),
        };
        let plan = Plan::of(&zone, &config)?;
        Zonepath::of(zones, &zone).check(zones, name)?;
        let uuid = zone.uuid.as_deref().unwrap_or_default();
        let parent = chosen_parent(zones)?;
        let cgroup = format!("sundog-zone-{name}-{:08x}", stable_hash(uuid) >> 32);

        let _lock = status::lock_shared(&zones.root, "ids")?;
        let record = Record {
            version: VERSION,
            boot: status::host_boot(),
            id: if purpose == Purpose::Borrow {
                0
            } else {
                next_id(zones)?
            },
            owner: free_owner(zones, uuid)?,
            phase: Phase::Building,
            daemon: Identity::own()?,
            init: None,
            writable: purpose == Purpose::Run { writable: true },
            capabilities: plan.capabilities.bits(),
            cgroups: Partition::named(&cgroup, parent)?.0,
            cpus: Vec::new(),
            links: Vec::new(),
            config,
        };
        record.write(&zones.root, name)?;
        Ok(Platform {
            zones: zones.clone(),
            zone,
            record,
            namespaces: None,
            stage: None,
        })
    }

    /// Takes over from a daemon that is gone. Unless init is alive, all that is left is to dismantle it.
    pub(super) fn inherit(
        zones: &ZoneManager,
        name: &ZoneName,
        mut record: Record,
    ) -> Result<Platform> {
        let own_network = has_own_network(&record.config);
        let init = record.init.filter(|_| record.phase != Phase::Borrowed);
        let namespaces = init.and_then(|init| {
            Namespaces::of(init.pid, own_network)
                .ok()
                .filter(|_| init.is_alive())
        });
        record.init = record.init.filter(|_| namespaces.is_some());
        let (zones, zone) = (zones.clone(), zones.status(name)?.zone);
        Ok(Platform {
            zones,
            zone,
            record,
            namespaces,
            stage: None,
        })
    }

    /// Makes the zone ready, and gives notices. After a failure, it must be dismantled.
    pub(super) fn build(&mut self, console: BorrowedFd<'_>) -> Result<Vec<String>> {
        let plan = self.plan()?;
        self.make_cgroups()?;
        self.dedicate(plan.dedication.as_ref())?;
        self.set_caps(&Caps::default(), &self.record.caps())?;
        let nesting = plan.capabilities.contains(CapabilitySet::SYS_ADMIN);
        let namespaces = self.namespaces.insert(Namespaces::new(
            self.record.owner,
            plan.own_network,
            nesting,
        )?);
        let zonepath = Zonepath::of(&self.zones, &self.zone);
        let mut notices = Vec::new();
        let stage = Stage::set(
            &zonepath.root(),
            &plan,
            &self.record,
            namespaces,
            console,
            &mut notices,
        );
        self.stage = Some(stage?);
        self.set_ipc_limits(&Limits::default(), &plan.limits)?;
        self.wiring()?.prepare()?;
        plan.links.iter().try_for_each(|link| self.connect(link))?;
        self.record.phase = Phase::Ready;
        self.save().map(|()| notices)
    }

    pub(super) fn start(
        &mut self,
        init: &Init,
        phase: Phase,
        console: BorrowedFd<'_>,
    ) -> Result<Identity> {
        let Some((stage, namespaces)) = self.stage.as_ref().zip(self.namespaces.as_ref()) else {
            refuse!("not ready");
        };
        let entry = Zonepath::of(&self.zones, &self.zone)
            .marker()?
            .and_then(|marker| marker.entry);
        let launch = Launch::of(&self.zone.name, &self.record, init, entry, stage.root())?;
        let process = launcher::call(&launch, stage.namespace(), namespaces, console)?;
        (self.record.init, self.record.phase) = (Some(process), phase);
        self.save().map(|()| process)
    }

    /// Asks init to stop the zone's services and exit, and gives it.
    pub(super) fn ask_to_stop(&mut self) -> Result<Option<Identity>> {
        self.record.phase = Phase::ShuttingDown;
        self.save()?;
        if let Some(init) = self.init() {
            let signals = match ProcessInfo::of(init.pid).map(|it| it.name).as_deref() {
                Some("systemd") => Vec::from_iter(Signal::from_number(SYSTEMD_HALT)),
                // BusyBox heeds the first, and System V init the second.
                Some("init") => vec![Signal::TERM, Signal::INT],
                _ => vec![Signal::TERM],
            };
            signals
                .into_iter()
                .for_each(|signal| init.process().signal(signal));
        }
        Ok(self.init())
    }

    /// Undoes whatever the record says may have been done. It is safe to repeat.
    pub(super) fn dismantle(&mut self) -> Result<()> {
        self.record.partition().destroy()?;
        while let Some(link) = self.record.links.last().cloned() {
            self.disconnect(&link)?;
        }
        (self.stage, self.namespaces) = (None, None);
        Ok(Record::remove(&self.zones.root, &self.zone.name)?)
    }

    pub(super) fn phase(&self) -> Phase {
        self.record.phase
    }

    pub(super) fn init(&self) -> Option<Identity> {
        self.record.init
    }

    pub(super) fn is_inherited(&self) -> bool {
        self.stage.is_none()
    }

    pub(super) fn is_down(&self) -> bool {
        self.init()
            .map_or(self.is_inherited(), |init| !init.is_alive())
    }

    pub(super) fn plan(&self) -> Result<Plan> {
        Plan::of(&self.zone, &self.record.config)
    }

    pub(super) fn save(&self) -> Result<()> {
        Ok(self.record.write(&self.zones.root, &self.zone.name)?)
    }

    fn wiring(&self) -> Result<Wiring<'_>> {
        let network = self.namespaces.as_ref().and_then(|it| it.network.as_ref());
        Ok(Wiring::new(
            &self.zones.root,
            network.map(AsFd::as_fd),
            self.record.owner,
        )?)
    }

    pub(super) fn connect(&mut self, link: &Link) -> Result<()> {
        self.wiring()?.check(link)?;
        // Once the link is in the record, other zones see its addresses.
        let lock = status::lock_shared(&self.zones.root, "addresses")?;
        let owner = Some(self.record.owner);
        if let Some(clash) = clash(&self.zones.root, &self.zone.name, link, owner) {
            refuse!("{clash}");
        }
        self.record.links.push(link.clone());
        self.save()?;
        drop(lock);
        let first = self
            .record
            .links
            .iter()
            .find(|it| Wiring::wants_address(it))
            == Some(link);
        Ok(self
            .wiring()?
            .connect(link, first)
            .map_err(cannot(format!("set up the link {}", link.name)))?)
    }

    pub(super) fn disconnect(&mut self, link: &Link) -> Result<()> {
        self.wiring()?
            .disconnect(link)
            .map_err(cannot(format!("remove the link {}", link.name)))?;
        self.record.links.retain(|other| other != link);
        self.save()
    }
}

/// The zone's identity, and of its other settings only those named.
fn only(config: &Config, names: &[&str]) -> Config {
    let mut reduced = Editor::blank().config().clone();
    for name in Zone::FIXED.iter().chain(names) {
        reduced.take_from(config, name);
    }
    reduced
}
