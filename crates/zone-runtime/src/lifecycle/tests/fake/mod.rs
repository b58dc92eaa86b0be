//! A host, brand, storage and platform that only keep a list of their steps and of what exists.

mod boot_host;
mod brand;
mod install_host;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::io;
use std::path::PathBuf;
use std::sync::mpsc::Sender;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};

use sundog_root::Root;
use zone_config::{Config, ConfigSession, Edit, Editor, Store, Zone, ZoneName, ZoneState};

use crate::record::{ProcessId, Record};
use crate::volatile::Lock;
use crate::zonepath::{Marker, Zonepath};
use crate::{LifecycleState, Result, ZoneStatus, locked};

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
