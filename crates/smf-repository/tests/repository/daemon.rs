//! What the daemon relies on.

use std::fs;

use smf_model::{Entity, Group, GroupName, Property, Snapshot, ValueType};
use smf_repository::{Edit, Error, Event, Location, Mode, Repository, View};

use crate::{Fixture, enable, group, set, web};

fn port(value: &str) -> String {
    group("config", "application", &[("port", value)])
}

fn online() -> Group {
    let mut group = Group::new(GroupName::fixed("restarter"), "framework");
    group.set(Property::single("state", ValueType::Astring, "online"));
    group
}

#[test]
fn events_follow_an_instance_through_its_life() {
    let mut it = Fixture::new();
    let (instance, service) = (Entity::from(web()), Entity::from(web().service()));
    let changed = |entity: &Entity, name| Event::Changed(entity.clone(), GroupName::fixed(name));
    it.deliver("web.xml", &port("80"));
    assert_eq!(it.repository.take_events(), [Event::Added(web())]);
    it.deliver("web.xml", &port("80"));
    assert_eq!(it.repository.take_events(), []);
    it.deliver("web.xml", &port("81"));
    assert_eq!(
        it.repository.take_events(),
        [changed(&service, "config"), Event::Refreshed(web())]
    );
    it.edit(&instance, enable(true)).unwrap();
    assert_eq!(
        it.repository.take_events(),
        [changed(&instance, "general_ovr")]
    );
    it.edit(&instance, enable(false)).unwrap();
    assert_eq!(
        it.repository.take_events(),
        [
            changed(&instance, "general_ovr"),
            changed(&instance, "general")
        ]
    );
    it.edit(&service, Edit::Delete { force: false }).unwrap();
    assert_eq!(it.repository.take_events(), [Event::Removed(web())]);
}

#[test]
fn the_running_view_waits_for_a_refresh_but_enabling_does_not() {
    let mut it = Fixture::new();
    it.deliver("web.xml", &port("80"));
    it.edit(&web().into(), set("config/port", "81")).unwrap();
    it.edit(&web().into(), enable(false)).unwrap();
    let mut it = it.reopen();
    let view = it.repository.instance(&web()).unwrap();
    assert_eq!(view.running("config", "port").unwrap().values, ["80"]);
    assert_eq!(view.current("config", "port").unwrap().values, ["81"]);
    assert_eq!(view.running("general", "enabled").unwrap().values, ["true"]);
    it.edit(&web().into(), Edit::Refresh).unwrap();
    let view = it.repository.instance(&web()).unwrap();
    assert_eq!(view.running("config", "port").unwrap().values, ["81"]);
}

#[test]
fn a_conflict_names_both_files_until_a_higher_layer_settles_it() {
    let mut it = Fixture::new();
    it.deliver("a.xml", &port("80"));
    let report = it.deliver("b.xml", &port("81"));
    let files = ["a.xml", "b.xml"]
        .map(|name| format!("{}/{name}", it.root.join("lib/svc/manifest/site").display()));
    assert_eq!(report.conflicts[0].files, files);
    assert!(
        it.repository
            .take_events()
            .contains(&Event::Conflicts(web()))
    );
    let view = it.repository.instance(&web()).unwrap();
    assert_eq!(view.conflicts(), report.conflicts);
    assert_eq!(view.running("config", "port").unwrap().values, ["80"]);
    it.edit(&web().service().into(), set("config/port", "81"))
        .unwrap();
    assert_eq!(it.repository.take_events(), [Event::Conflicts(web())]);
    assert_eq!(it.repository.instance(&web()).unwrap().conflicts(), []);
}

#[test]
fn state_survives_a_crash_but_not_a_clean_stop() {
    let mut it = Fixture::new();
    it.deliver("web.xml", "");
    it.repository.set_runtime_group(&web().into(), online());
    it.repository.flush_runtime().unwrap();
    let mut it = it.reopen();
    let refusal = it.edit(&web().into(), Edit::Delete { force: false });
    assert_eq!(refusal, Err(Error::MayBeRunning(web())));
    let refusal = it.edit(&web().into(), set("restarter/state", "offline"));
    assert_eq!(refusal, Err(Error::PermissionDenied));
    it.repository.clear_runtime().unwrap();
    assert_eq!(
        it.reopen().repository.runtime_groups("restarter").count(),
        0
    );
}

#[test]
fn what_changes_nothing_writes_nothing() {
    let mut it = Fixture::new();
    it.deliver("web.xml", &port("80"));
    it.edit(&web().into(), enable(false)).unwrap();
    it.repository.take_start_snapshots([&web()]).unwrap();
    let start = View::Snapshot(Snapshot::Start);
    assert!(it.repository.groups(&web().into(), start).is_some());
    let before = fs::read(it.root.repository()).unwrap();
    let mut it = it.reopen();
    it.edit(&web().into(), enable(false)).unwrap();
    it.edit(&web().into(), enable(true)).unwrap();
    it.repository.take_start_snapshots([&web()]).unwrap();
    assert!(fs::read(it.root.repository()).unwrap() == before);
}

#[test]
fn there_is_one_owner_at_a_time() {
    let it = Fixture::new();
    for mode in [Mode::Read, Mode::Write] {
        let second = Repository::open(&Location::system(&it.root), mode);
        assert!(matches!(second, Err(Error::Busy(_))));
    }
}
