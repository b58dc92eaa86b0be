//! Random imports, edits, deletes, delcusts, refreshes and reverts, against a model of the layers.
//!
//! The model knows items only as paths: `s` and `i` are the service and its instance, `s/a` a group
//! and `s/a/p` a property.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use smf_model::{Entity, Snapshot};
use smf_repository::{Caller, Edit, Item, Operation, RepositoryRequest, Staging, Update, View};

use crate::{Fixture, group, set, web};

/// Each file with the rank of its layer, in rising order.
const FILES: [(&str, u8); 5] = [
    ("lib/svc/manifest/site/a.xml", 0),
    ("var/svc/manifest/site/b.xml", 0),
    ("etc/svc/profile/system/c.xml", 1),
    ("etc/svc/profile/site/d.xml", 2),
    ("etc/svc/profile/site/e.xml", 2),
];
const ENTITIES: [&str; 2] = ["s", "i"];
const GROUPS: [&str; 4] = ["s/a", "s/b", "i/a", "i/b"];
const PROPERTIES: [&str; 6] = ["s/a/p", "s/a/q", "s/b/p", "i/a/p", "i/a/q", "i/b/p"];

type Path = &'static str;
type Values = BTreeMap<Path, u8>;

fn parent(path: Path) -> Path {
    &path[..path.len() - 2]
}

#[derive(Clone, Debug)]
enum Step {
    Write(usize, Values),
    Remove(usize),
    Apply(Values),
    Set(Path, u8),
    AddGroup(Path),
    Delete(Path),
    Uncustomize(Path),
    Refresh,
    Revert(Snapshot),
    Reopen,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Admin {
    values: Values,
    groups: BTreeSet<Path>,
    masks: BTreeSet<Path>,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Layers {
    files: BTreeMap<usize, Values>,
    admin: Admin,
}

impl Layers {
    fn is_masked(&self, path: Path) -> bool {
        self.admin.masks.iter().any(|mask| path.starts_with(mask))
    }

    fn is_delivered(&self, path: Path) -> bool {
        let supplies =
            |file: &Values| path.len() == 1 || file.keys().any(|it| it.starts_with(path));
        self.files.values().any(supplies)
    }

    fn shows(&self, path: Path) -> bool {
        let is_set = self.admin.groups.contains(path) || self.admin.values.contains_key(path);
        let holder_shows = match path {
            "s" => true,
            "i" => self.shows("s"),
            _ => self.shows(parent(path)),
        };
        holder_shows && !self.is_masked(path) && (is_set || self.is_delivered(path))
    }

    fn delivered_values(&self, path: Path) -> Vec<(u8, u8)> {
        let value = |(&file, values): (&usize, &Values)| Some((FILES[file].1, *values.get(path)?));
        self.files.iter().filter_map(value).collect()
    }

    fn value(&self, path: Path) -> Option<u8> {
        let delivered = self.delivered_values(path).last().map(|(_, value)| *value);
        self.admin
            .values
            .get(path)
            .copied()
            .or(delivered)
            .filter(|_| self.shows(path))
    }

    /// The instance over the service, by `group/property`.
    fn composed(&self) -> BTreeMap<String, u8> {
        let entry = |path: &Path| Some((path[2..].to_owned(), self.value(path)?));
        PROPERTIES.iter().filter_map(entry).collect()
    }

    fn has_conflict(&self) -> bool {
        let open = |path: &&Path| !self.is_masked(path) && !self.admin.values.contains_key(**path);
        PROPERTIES.iter().filter(open).any(|path| {
            matches!(self.delivered_values(path)[..], [.., a, b] if a.0 == b.0 && a.1 != b.1)
        })
    }

    fn forget(&mut self, path: Path) {
        self.admin.values.retain(|it, _| !it.starts_with(path));
        self.admin.groups.retain(|it| !it.starts_with(path));
        self.admin.masks.retain(|it| !it.starts_with(path));
        if PROPERTIES.contains(&path)
            && self.is_delivered(parent(path))
            && !self
                .admin
                .values
                .keys()
                .any(|it| parent(it) == parent(path))
        {
            self.admin.groups.remove(parent(path));
        }
    }

    fn add_group(&mut self, group: Path) {
        if self.admin.masks.contains(group) {
            self.forget(group);
            let within = PROPERTIES.into_iter().filter(|it| parent(it) == group);
            let delivered: Vec<Path> = within.filter(|it| self.is_delivered(it)).collect();
            self.admin.masks.extend(delivered);
        }
        self.admin.groups.insert(group);
    }

    fn set(&mut self, path: Path, value: u8) {
        self.add_group(parent(path));
        self.admin.masks.remove(path);
        self.admin.values.insert(path, value);
    }
}

#[derive(Default)]
struct Model {
    now: Layers,
    snapshots: BTreeMap<Snapshot, Layers>,
}

impl Model {
    /// What follows any import that changed or named the instance.
    fn imported(&mut self, before: Layers) {
        if self.now.files.is_empty() {
            self.snapshots.clear();
        }
        if !self.now.shows("i") {
            return;
        }
        if before.shows("i") {
            self.snapshots.insert(Snapshot::Previous, before);
        }
        self.snapshots
            .entry(Snapshot::Initial)
            .or_insert(self.now.clone());
        self.snapshots
            .insert(Snapshot::LastImport, self.now.clone());
        if !self.now.has_conflict() {
            self.snapshots.insert(Snapshot::Running, self.now.clone());
        }
    }

    /// Whether the step is to succeed.
    fn take(&mut self, step: &Step) -> bool {
        let before = self.now.clone();
        let now = &mut self.now;
        match *step {
            Step::Write(file, ref values) => drop(now.files.insert(file, values.clone())),
            Step::Remove(file) => drop(now.files.remove(&file)),
            Step::Apply(ref values) => values
                .iter()
                .for_each(|(path, &value)| now.set(path, value)),
            Step::Set(path, value) => {
                let inherited = GROUPS
                    .iter()
                    .find(|it| it[..1] == *"s" && it[1..] == parent(path)[1..]);
                if !now.shows(&path[..1])
                    || !(now.shows(parent(path)) || inherited.is_some_and(|it| now.shows(it)))
                {
                    return false;
                }
                now.set(path, value);
            }
            Step::AddGroup(path) if now.shows(parent(path)) && !now.shows(path) => {
                now.add_group(path)
            }
            Step::Delete(path) if now.shows(path) && now.is_delivered(path) => {
                now.admin.masks.insert(path);
            }
            Step::Delete(path) if now.shows(path) => now.forget(path),
            Step::Uncustomize(path) => now.forget(path),
            Step::Refresh if now.shows("i") && !now.has_conflict() => {
                self.snapshots.insert(Snapshot::Running, before.clone());
            }
            Step::Revert(name) if now.shows("i") && self.snapshots.contains_key(&name) => {
                now.admin = self.snapshots[&name].admin.clone();
                self.snapshots.insert(Snapshot::Previous, before.clone());
            }
            Step::Reopen => {}
            _ => return false,
        }
        match step {
            Step::Write(..) | Step::Remove(_) if self.now != before => self.imported(before),
            Step::Uncustomize(_) if self.now.shows("i") && !before.shows("i") => {
                self.imported(before)
            }
            Step::Apply(_) => self.imported(before),
            _ => {}
        }
        true
    }

    /// Whether the model speaks of a step in the present state. It has no dormant entity to purge,
    /// and cannot tell whether a profile that changes no value takes the `previous` snapshot.
    fn covers(&self, step: &Step) -> bool {
        match step {
            Step::Delete(path) | Step::Uncustomize(path) => self.now.is_delivered(&path[..1]),
            Step::Apply(values) => {
                let is_news =
                    |(path, value): (&Path, &u8)| self.now.admin.values.get(path) != Some(value);
                self.now.shows("i") && values.iter().any(is_news)
            }
            _ => true,
        }
    }
}

fn locate(path: Path) -> (Entity, Item) {
    let entity = if path.starts_with('s') {
        web().service().into()
    } else {
        web().into()
    };
    let name = |at: usize| &path[at..=at];
    let item = match path.len() {
        1 => Item::Entity,
        3 => Item::Group(name(2).parse().unwrap()),
        _ => Item::Property(name(2).parse().unwrap(), name(4).parse().unwrap()),
    };
    (entity, item)
}

fn service_element(values: &Values) -> String {
    let [service, instance] = ENTITIES.map(|entity| {
        let element = |name: &Path| {
            let own = values.iter().filter(|(path, _)| parent(path) == *name);
            let own: Vec<(&str, &str)> = own
                .map(|(path, &value)| (&path[4..], ["0", "1", "2"][usize::from(value)]))
                .collect();
            (name.starts_with(entity) && !own.is_empty())
                .then(|| group(&name[2..], "application", &own))
        };
        GROUPS.iter().filter_map(element).collect::<String>()
    });
    format!(
        "<service name='site/web' type='service' version='1'>{service}
        <instance name='default' enabled='false'>{instance}</instance></service>"
    )
}

fn apply(fixture: &mut Fixture, values: &Values) -> bool {
    fixture.write("profile.xml", "profile", &service_element(values));
    let loaded = smf_bundle::read(&fixture.root.join("profile.xml"), &fixture.root).unwrap();
    let operation = Operation::Import {
        bundles: vec![loaded.bundle],
        standard: Vec::new(),
        strict: false,
    };
    let changes = vec![Update::new("apply", operation)];
    let token = smf_model::Time::now().as_nanos() as u64;
    let request = RepositoryRequest::Commit { token, changes };
    fixture
        .repository
        .serve(Caller::this_process(), &mut Staging::default(), &request)
        .is_ok()
}

/// Whether the step succeeded.
fn perform(fixture: &mut Fixture, step: &Step) -> bool {
    let (entity, edit) = match *step {
        Step::Write(file, _) | Step::Remove(file) => {
            let (path, rank) = FILES[file];
            match step {
                Step::Write(_, values) => fixture.write(
                    path,
                    if rank == 0 { "manifest" } else { "profile" },
                    &service_element(values),
                ),
                _ => drop(fs::remove_file(fixture.root.join(path))),
            }
            return fixture
                .repository
                .import_standard_directories()
                .unwrap()
                .errors
                .is_empty();
        }
        Step::Apply(ref values) => return apply(fixture, values),
        Step::Set(path, value) => (locate(path).0, set(&path[2..], &value.to_string())),
        Step::AddGroup(path) => {
            let (name, kind) = (path[2..].parse().unwrap(), "application".to_owned());
            (
                locate(path).0,
                Edit::AddGroup {
                    name,
                    kind,
                    persistent: true,
                },
            )
        }
        Step::Delete(path) => match locate(path) {
            (entity, Item::Entity) => (entity, Edit::Delete { force: false }),
            (entity, Item::Group(name)) => (entity, Edit::DeleteGroup(name)),
            (entity, Item::Property(group, name)) => (entity, Edit::DeleteProperty(group, name)),
        },
        Step::Uncustomize(path) => (locate(path).0, Edit::Uncustomize(locate(path).1)),
        Step::Refresh => (web().into(), Edit::Refresh),
        Step::Revert(name) => (web().into(), Edit::Revert(name)),
        Step::Reopen => return true,
    };
    fixture.edit(&entity, edit).is_ok()
}

fn compare(fixture: &Fixture, model: &Model) -> Result<(), TestCaseError> {
    prop_assert_eq!(
        fixture.repository.contains(&locate("s").0),
        model.now.shows("s")
    );
    let instance = fixture.repository.instance(&web());
    prop_assert_eq!(instance.is_some(), model.now.shows("i"));
    let Some(instance) = instance else {
        return Ok(());
    };
    let composed = |view| -> BTreeMap<String, u8> {
        let groups = instance.groups(view);
        let values = groups.of_kind("application").flat_map(|group| {
            (group.properties.iter())
                .map(|it| (format!("{}/{}", group.name, it.name), it.get().unwrap()))
        });
        values.collect()
    };
    prop_assert_eq!(composed(View::Current), model.now.composed());
    prop_assert_eq!(!instance.conflicts().is_empty(), model.now.has_conflict());
    for &name in Snapshot::ALL {
        let view = View::Snapshot(name);
        let taken = (!instance.groups(view).0.is_empty()).then(|| composed(view));
        prop_assert_eq!(
            taken,
            model.snapshots.get(&name).map(Layers::composed),
            "{}",
            name
        );
    }
    for path in GROUPS {
        let groups = fixture
            .repository
            .groups(&locate(path).0, View::Own)
            .unwrap();
        prop_assert_eq!(
            groups.group(&path[2..]).is_some(),
            model.now.shows(path),
            "{}",
            path
        );
    }
    Ok(())
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let values = || proptest::collection::btree_map(select(&PROPERTIES[..]), 0..3u8, 0..5);
    let item = || select([&ENTITIES[..], &GROUPS, &PROPERTIES, &PROPERTIES].concat());
    let step = prop_oneof![
        4 => (0..FILES.len(), values()).prop_map(|(file, values)| Step::Write(file, values)),
        3 => (0..FILES.len()).prop_map(Step::Remove),
        2 => values().prop_map(Step::Apply),
        4 => (select(&PROPERTIES[..]), 0..3u8).prop_map(|(path, value)| Step::Set(path, value)),
        2 => select(&GROUPS[..]).prop_map(Step::AddGroup),
        4 => item().prop_map(Step::Delete),
        3 => item().prop_map(Step::Uncustomize),
        1 => select(&ENTITIES[..]).prop_map(Step::Uncustomize),
        2 => Just(Step::Refresh),
        2 => select(Snapshot::ALL).prop_map(Step::Revert),
        1 => Just(Step::Reopen),
    ];
    proptest::collection::vec(step, 1..120)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_repository_agrees_with_the_model(steps in steps()) {
        let (mut fixture, mut model) = (Fixture::new(), Model::default());
        for step in &steps {
            if matches!(step, Step::Reopen) {
                fixture = fixture.reopen();
            }
            if model.covers(step) {
                prop_assert_eq!(perform(&mut fixture, step), model.take(step), "{:?}", step);
                compare(&fixture, &model)?;
            }
        }
    }
}
