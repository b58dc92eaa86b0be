//! A host, brand, storage and platform that only keep a list of their steps and of what exists.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use sundog_linux::{Caps, Exit, Tree};
use sundog_root::Root;
use zone_config::{Config, ConfigSession, Edit, Editor, Store, Zone, ZoneName, ZoneState};

use crate::brand::{Brand, Ending, Platform, Purpose, Source, Virtualization};
use crate::channel::Channel;
use crate::lifecycle::{BootHost, InstallHost};
use crate::progress::CopyProgress;
use crate::record::{ProcessId, Record};
use crate::settings::{BootArguments, DedicatedCpus, Init, Limits, Link, Resources, SupportTable};
use crate::storage::Storage;
use crate::volatile::Lock;
use crate::zonepath::{EntryPoint, Marker, Zonepath};
use crate::{LifecycleState, Login, Notices, Profile, Result, VerifyFinding, ZoneStatus, locked};

pub(super) static WEB: LazyLock<ZoneName> = LazyLock::new(|| "web".parse().unwrap());
static ROOT: LazyLock<Root> = LazyLock::new(|| Root::new("/").unwrap());
/// Only a store can make a [`Zone`].
static STORED: LazyLock<Zone> = LazyLock::new(|| {
    let scratch = tempfile::tempdir().unwrap();
    let store = Store::new(&Root::new(scratch.path()).unwrap());
    let mut session = ConfigSession::open(store, Some(WEB.clone())).unwrap();
    session.replace(config("zonename=web zonepath=/web"));
    session.commit().unwrap();
    session.saved().unwrap().clone()
});

/// A configuration from words: `NAME=VALUE` sets, `end` ends a resource, and any other adds one.
pub(super) fn config(words: &str) -> Config {
    let mut editor = Editor::blank();
    for word in words.split_whitespace() {
        let edit = match word.split_once('=') {
            Some((name, value)) => Edit::Set(name.into(), vec![value.into()]),
            None if word == "end" => Edit::End,
            None => Edit::Add(word.into()),
        };
        editor.apply(&edit).unwrap();
    }
    editor.config().clone()
}

/// Which steps are to fail, by their place in the order.
#[derive(Clone, Debug, Default)]
pub(super) struct Failures {
    pub(super) at: Vec<usize>,
    /// Whether no later step has any effect.
    pub(super) is_fatal: bool,
    takes_effect: bool,
}

impl Failures {
    pub(super) fn at(steps: impl Into<Vec<usize>>) -> Failures {
        Failures {
            at: steps.into(),
            ..Failures::default()
        }
    }

    pub(super) fn killed_at(step: usize) -> Failures {
        Failures {
            is_fatal: true,
            ..Failures::at([step])
        }
    }

    /// The same, but each step has done its work by the time that it fails.
    pub(super) fn taking_effect(self) -> Failures {
        Failures {
            takes_effect: true,
            ..self
        }
    }
}

/// What is at a zonepath.
#[derive(Default)]
pub(super) struct Files {
    pub(super) marker: Option<Marker>,
    pub(super) has_root: bool,
    is_detached: bool,
}

#[derive(Default)]
pub(super) struct World {
    /// Each step, and whether it could have failed.
    steps: Vec<(String, bool)>,
    pub(super) failures: Failures,
    last_failure: String,
    /// Counts out UUIDs and process ids.
    counter: i32,
    pub(super) zones: BTreeMap<ZoneName, Zone>,
    pub(super) files: BTreeMap<PathBuf, Files>,
    /// Whether each zonepath is on a file system of its own, so that none can be renamed to another.
    pub(super) cannot_rename: bool,
    pub(super) record: Option<Record>,
    /// The cgroups, platform and links that exist.
    pub(super) made: BTreeSet<String>,
    pub(super) init: Option<ProcessId>,
    pub(super) fault: Option<String>,
    /// Is told when init ends in a shutdown.
    pub(super) watcher: Option<Sender<ProcessId>>,
}

impl World {
    fn files_at(&mut self, zonepath: &Zonepath) -> &mut Files {
        let files = self.files.get_mut(zonepath.path());
        files.expect("the zonepath is made before it is filled")
    }
}

#[derive(Clone, Default)]
pub(super) struct Fake(Arc<Mutex<World>>);

impl Fake {
    pub(super) fn world(&self) -> MutexGuard<'_, World> {
        locked(&self.0)
    }

    /// Stores a zone with a [`config`], as configured. Its zonepath is `/NAME`.
    pub(super) fn configure(&self, name: &str, settings: &str) {
        let mut zone = STORED.clone();
        zone.name = name.parse().unwrap();
        zone.config = config(&format!("zonename={name} zonepath=/{name} {settings}"));
        self.world().zones.insert(zone.name.clone(), zone);
    }

    /// Forgets the steps so far.
    pub(super) fn start(&self, failures: Failures) {
        let mut world = self.world();
        (world.steps, world.failures) = (Vec::new(), failures);
    }

    pub(super) fn steps(&self) -> Vec<String> {
        self.world().steps.iter().map(|it| it.0.clone()).collect()
    }

    pub(super) fn fallible_steps(&self) -> Vec<usize> {
        let steps = &self.world().steps;
        (0..steps.len()).filter(|at| steps[*at].1).collect()
    }

    /// The stored zones, and what is at each zonepath that exists.
    pub(super) fn stored_state(&self) -> String {
        let world = self.world();
        let zones = world.zones.values().map(|zone| {
            let zonepath = Zonepath::of(&ROOT, zone);
            format!(
                "{} {:?} at {}",
                zone.name,
                zone.state,
                zonepath.path().display()
            )
            .to_lowercase()
        });
        let files = world.files.iter().map(|(path, files)| {
            let parts = [
                (files.marker.is_some(), " marker"),
                (files.has_root, " root"),
                (files.is_detached, " detached"),
            ];
            let parts = String::from_iter(parts.iter().filter(|it| it.0).map(|it| it.1));
            format!("{}:{parts}", path.display())
        });
        Vec::from_iter(zones.chain(files)).join("; ")
    }

    /// The phase on record, what exists of the active zone, and whether a fault is on record.
    pub(super) fn active_state(&self) -> String {
        let world = self.world();
        let phase = world.record.as_ref().map(|it| format!("{:?}", it.phase));
        let mut words = vec![phase.unwrap_or("Halted".into())];
        words.extend(world.made.iter().cloned());
        words.extend(world.init.map(|_| "init".into()));
        words.extend(world.fault.as_ref().map(|_| "fault".into()));
        words.join(" ")
    }

    fn step<T>(&self, name: impl Display, effect: impl FnOnce(&mut World) -> T) -> Result<T> {
        let world = &mut *self.world();
        let (at, failures) = (world.steps.len(), world.failures.clone());
        world.steps.push((name.to_string(), true));
        if failures.is_fatal && at > failures.at[0] {
            return Err(io::Error::other("killed").into());
        }
        if !failures.at.contains(&at) {
            return Ok(effect(world));
        }
        if failures.takes_effect {
            effect(world);
        }
        world.last_failure = format!("{name} failed");
        Err(io::Error::other(world.last_failure.clone()).into())
    }

    /// A step that changes nothing that is kept here.
    fn plain_step(&self, name: impl Display) -> Result<()> {
        self.step(name, |_| ())
    }

    fn infallible_step(&self, name: &str) -> MutexGuard<'_, World> {
        let mut world = self.world();
        world.steps.push((name.into(), false));
        world
    }

    fn make(&self, verb: &str, thing: &str) -> Result<()> {
        self.step(format!("{verb} {thing}"), |it| {
            it.made.insert(thing.into());
        })
    }

    fn take(&self, lock: Lock<'_>) -> Result<()> {
        match lock {
            Lock::Zone(name) => self.plain_step(format!("lock {name}")),
            other => self.plain_step(format!("lock {other:?}").to_lowercase()),
        }
    }

    fn read(&self, name: &ZoneName) -> Result<ZoneStatus> {
        self.step(format!("read {name}"), |world| {
            let (zone, record) = (world.zones[name].clone(), world.record.clone());
            let state = match zone.state {
                _ if world.init.is_some() => LifecycleState::Running,
                _ if record.is_some() => LifecycleState::Down,
                ZoneState::Configured => LifecycleState::Configured,
                ZoneState::Incomplete => LifecycleState::Incomplete,
                ZoneState::Installed => LifecycleState::Installed,
            };
            let id = record.as_ref().map(|it| it.id);
            ZoneStatus {
                zone,
                state,
                id,
                record,
            }
        })
    }
}

fn at(verb: &str, zonepath: &Zonepath) -> String {
    format!("{verb} {}", zonepath.path().display())
}

impl InstallHost for Fake {
    type Guard = ();

    fn root(&self) -> &Root {
        &ROOT
    }

    fn lock(&self, lock: Lock<'_>) -> Result<()> {
        self.take(lock)
    }

    fn brand(&self, _: &Config) -> Result<&dyn Brand> {
        Ok(self)
    }

    fn storage(&self, _: &Zonepath) -> &dyn Storage {
        self
    }

    fn new_uuid(&self) -> Result<String> {
        self.step("make uuid", |world| {
            world.counter += 1;
            world.counter.to_string()
        })
    }

    fn status(&self, name: &ZoneName) -> Result<ZoneStatus> {
        self.read(name)
    }

    fn exists(&self, name: &ZoneName) -> Result<bool> {
        self.step(format!("look for {name}"), |it| it.zones.contains_key(name))
    }

    fn set_state(&self, name: &ZoneName, state: ZoneState, uuid: Option<&str>) -> Result<()> {
        self.step(format!("set {state:?}").to_lowercase(), |world| {
            let zone = world.zones.get_mut(name).unwrap();
            (zone.state, zone.uuid) = (state, uuid.map(str::to_owned));
        })
    }

    fn set_config(&self, zone: &Zone, config: &Config) -> Result<Zone> {
        self.step("store config", |world| {
            let mut zone = world.zones.remove(&zone.name).unwrap();
            (zone.name, zone.config) = (config.name().unwrap().parse().unwrap(), config.clone());
            world.zones.insert(zone.name.clone(), zone.clone());
            zone
        })
    }

    fn clean_up(&self, _: &ZoneName) -> Result<()> {
        self.step("clean up", |world| world.record = None)
    }

    fn update_instances(&self) -> Option<String> {
        drop(self.infallible_step("update instances"));
        None
    }

    fn check_zonepath(&self, zonepath: &Zonepath, _: &ZoneName) -> Result<()> {
        self.plain_step(at("check", zonepath))
    }

    fn check_empty(&self, zonepath: &Zonepath) -> Result<()> {
        let is_used = |files: &Files| files.marker.is_some() || files.has_root;
        match self.step(at("check empty", zonepath), |it| {
            it.files.get(zonepath.path()).is_some_and(is_used)
        })? {
            true => Err(io::Error::other("not empty").into()),
            false => Ok(()),
        }
    }

    fn has_root(&self, zonepath: &Zonepath) -> bool {
        (self.world().files.get(zonepath.path())).is_some_and(|it| it.has_root)
    }

    fn create_zonepath(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("create", zonepath), |world| {
            world.files.entry(zonepath.path().into()).or_default();
        })
    }

    fn remove_zonepath(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("remove", zonepath), |world| {
            let files = world.files.remove(zonepath.path());
            assert!(!files.is_some_and(|it| it.has_root), "the root goes first");
        })
    }

    fn marker(&self, zonepath: &Zonepath) -> Result<Option<Marker>> {
        self.step(at("read marker", zonepath), |it| {
            it.files.get(zonepath.path())?.marker.clone()
        })
    }

    fn set_marker(&self, zonepath: &Zonepath, marker: &Marker) -> Result<()> {
        self.step(at("mark", zonepath), |it| {
            it.files_at(zonepath).marker = Some(marker.clone())
        })
    }

    fn set_detached(&self, zonepath: &Zonepath, config: Option<&Config>) -> Result<()> {
        let name = config.map_or("remove detached", |_| "write detached");
        self.step(name, |it| {
            it.files_at(zonepath).is_detached = config.is_some()
        })
    }
}

impl Storage for Fake {
    fn suits(&self, _: &Zonepath) -> bool {
        true
    }

    fn create(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("create root", zonepath), |it| {
            it.files_at(zonepath).has_root = true
        })
    }

    fn copy(&self, from: &Zonepath, to: &Zonepath, _: &mut CopyProgress<'_>) -> Result<()> {
        self.step(at(&format!("{} to", at("copy", from)), to), |it| {
            it.files_at(to).has_root = it.files_at(from).has_root
        })
    }

    fn try_move(&self, from: &Zonepath, to: &Zonepath) -> bool {
        let mut world = self.infallible_step("try to move");
        if !world.cannot_rename {
            let files = world.files.remove(from.path()).unwrap();
            *world.files_at(to) = files;
        }
        !world.cannot_rename
    }

    fn flush(&self, zonepath: &Zonepath) -> Result<()> {
        self.plain_step(at("flush", zonepath))
    }

    fn remove(&self, zonepath: &Zonepath) -> Result<()> {
        self.step(at("remove root", zonepath), |world| {
            (world.files.entry(zonepath.path().into())).and_modify(|it| it.has_root = false);
        })
    }
}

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
