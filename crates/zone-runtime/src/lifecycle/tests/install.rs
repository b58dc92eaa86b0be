//! Between configured and installed.

use std::path::Path;

use zone_config::ZoneState;

use super::fake::{Failures, Fake, WEB, config};
use super::{Trial, list, steps};
use crate::lifecycle::Installer;
use crate::progress::CopyProgress;
use crate::record::Record;
use crate::{AttachOptions, CloneOptions, InstallOptions, Profile, Result};

const CONFIGURED: &str = "web configured at /web";
const INSTALLED: &str = "web installed at /web; /web: marker root";
const DETACHED: &str = "web configured at /web; /web: marker root detached";
const MOVED: &str = "web installed at /new; /new: marker root";
const UNDO_INSTALL: &str = "remove root /web, remove /web, set configured";

fn trial<'a>(
    prepare: &'a dyn Fn(&Fake) -> Fake,
    operation: &'a dyn Fn(&Fake) -> Result<()>,
) -> Trial<'a, Fake> {
    let state = Fake::stored_state;
    Trial {
        prepare,
        operation,
        state,
    }
}

fn profiles() -> Vec<Profile> {
    let (name, contents) = ("site.xml".into(), Vec::new());
    vec![Profile { name, contents }]
}

fn install_zone(fake: &Fake, name: &str) -> Result<()> {
    let (source, profiles) = (None, profiles());
    let options = InstallOptions { source, profiles };
    (Installer(fake).install(
        &name.parse()?,
        &options,
        &mut CopyProgress::new(&mut |_| {}),
    ))
    .map(drop)
}

fn install(fake: &Fake) -> Result<()> {
    install_zone(fake, "web")
}

fn uninstall(fake: &Fake) -> Result<()> {
    Installer(fake).uninstall(&WEB).map(drop)
}

fn clone(fake: &Fake) -> Result<()> {
    let (source, profiles) = ("model".parse()?, profiles());
    let options = CloneOptions { source, profiles };
    (Installer(fake).clone_zone(&WEB, &options, &mut CopyProgress::new(&mut |_| {}))).map(drop)
}

fn move_away(fake: &Fake) -> Result<()> {
    (Installer(fake).move_to(&WEB, "/new", &mut CopyProgress::new(&mut |_| {}))).map(drop)
}

fn detach(fake: &Fake) -> Result<()> {
    Installer(fake).detach(&WEB).map(drop)
}

fn attach(fake: &Fake) -> Result<()> {
    (Installer(fake).attach(&WEB, &AttachOptions::default())).map(drop)
}

fn configured(fake: &Fake) -> Fake {
    fake.configure("web", "");
    fake.clone()
}

fn installed(fake: &Fake) -> Fake {
    install(&configured(fake)).unwrap();
    fake.clone()
}

fn installed_on_its_own_file_system(fake: &Fake) -> Fake {
    fake.world().cannot_rename = true;
    installed(fake)
}

fn beside_a_model(fake: &Fake) -> Fake {
    fake.configure("model", "");
    install_zone(fake, "model").unwrap();
    configured(fake)
}

fn detached(fake: &Fake) -> Fake {
    detach(&installed(fake)).unwrap();
    fake.clone()
}

fn state_of_web(fake: &Fake) -> ZoneState {
    fake.world().zones[&*WEB].state
}

#[test]
fn a_failed_install_leaves_the_zone_configured() {
    let table = [
        steps(
            "lock web, read web, check settings, open source, check profile",
            "",
            CONFIGURED,
        ),
        steps(
            "check /web, check empty /web, make uuid, set incomplete",
            "",
            CONFIGURED,
        ),
        steps(
            "create /web, mark /web, create root /web, fill",
            UNDO_INSTALL,
            CONFIGURED,
        ),
        steps(
            "set profiles, flush /web, mark /web",
            UNDO_INSTALL,
            CONFIGURED,
        ),
        steps(
            "set installed, update instances",
            "",
            "web incomplete at /web; /web: marker root",
        ),
    ];
    trial(&configured, &install).fail_each_step(&table, INSTALLED);
}

#[test]
fn a_failed_uninstall_leaves_the_zone_incomplete_and_marked_while_it_has_files() {
    let table = [
        steps("lock web, read web, set incomplete", "", INSTALLED),
        steps(
            "read marker /web, remove root /web",
            "",
            "web incomplete at /web; /web: marker root",
        ),
        steps("remove /web", "", "web incomplete at /web; /web: marker"),
        steps(
            "set configured, update instances",
            "",
            "web incomplete at /web",
        ),
    ];
    trial(&installed, &uninstall).fail_each_step(&table, CONFIGURED);
}

#[test]
fn a_failed_clone_leaves_the_zone_configured_and_its_source_alone() {
    let before = "model installed at /model; web configured at /web; /model: marker root";
    let files = "/model: marker root; /web: marker root";
    let with_files = |state| format!("model installed at /model; web {state} at /web; {files}");
    let table = [
        steps(
            "lock web, read web, lock model, read model, lock web, read web",
            "",
            before,
        ),
        steps("check settings, store config, check profile", "", before),
        steps(
            "check /web, check empty /web, make uuid, set incomplete",
            "",
            before,
        ),
        steps(
            "create /web, mark /web, read marker /model, copy /model to /web",
            UNDO_INSTALL,
            before,
        ),
        steps("reset identity, rename model to web", UNDO_INSTALL, before),
        steps("set profiles, flush /web, mark /web", UNDO_INSTALL, before),
        steps(
            "set installed, update instances",
            "",
            &with_files("incomplete"),
        ),
    ];
    trial(&beside_a_model, &clone).fail_each_step(&table, &with_files("installed"));
}

const BEFORE_MOVE: &str = "lock web, read web, check /new, read marker /web, read marker /new, check empty /new, create /new";
const AFTER_MOVE: &str = "rename web to web, read marker /new, mark /new, update instances";

#[test]
fn a_failed_move_by_renaming_leaves_the_files_whole_at_one_zonepath() {
    let table = [
        steps(BEFORE_MOVE, "", INSTALLED),
        steps(
            "try to move, flush /new, store config",
            "",
            "web installed at /web; /new: marker root",
        ),
        steps("remove root /web, remove /web", "", MOVED),
        steps(AFTER_MOVE, "", MOVED),
    ];
    trial(&installed, &move_away).fail_each_step(&table, MOVED);
}

#[test]
fn a_failed_move_by_copying_keeps_the_old_files_until_the_new_ones_are_stored() {
    let both = |path, old| format!("web installed at {path}; /new: marker root; /web: {old}");
    let table = [
        steps(BEFORE_MOVE, "", INSTALLED),
        steps(
            "try to move, mark /new, copy /web to /new, flush /new",
            "remove root /new, remove /new",
            INSTALLED,
        ),
        steps("store config", "", &both("/web", "marker root")),
        steps("remove root /web", "", &both("/new", "marker root")),
        steps("remove /web", "", &both("/new", "marker")),
        steps(AFTER_MOVE, "", MOVED),
    ];
    trial(&installed_on_its_own_file_system, &move_away).fail_each_step(&table, MOVED);
}

#[test]
fn a_failed_rename_leaves_one_zone_with_its_files() {
    let rename = |fake: &Fake| {
        (Installer(fake).rename(&WEB, &"www".parse()?, &mut CopyProgress::new(&mut |_| {})))
            .map(drop)
    };
    let renamed = "www installed at /web; /web: marker root";
    let table = [
        steps(
            "lock web, read web, look for www, store config",
            "",
            INSTALLED,
        ),
        steps(
            "rename web to www, read marker /web, mark /web, update instances",
            "",
            renamed,
        ),
    ];
    trial(&installed, &rename).fail_each_step(&table, renamed);
}

#[test]
fn a_failed_detach_leaves_the_zone_installed() {
    let table = [
        steps("lock web, read web, write detached", "", INSTALLED),
        steps(
            "set configured, update instances",
            "",
            &format!("{INSTALLED} detached"),
        ),
    ];
    trial(&installed, &detach).fail_each_step(&table, DETACHED);
}

#[test]
fn a_failed_attach_removes_no_file() {
    let table = [
        steps(
            "lock web, read web, check /web, make uuid, read marker /web",
            "",
            DETACHED,
        ),
        steps("rename web to web, mark /web, set installed", "", DETACHED),
        steps(
            "update instances, remove detached",
            "",
            &format!("{INSTALLED} detached"),
        ),
    ];
    trial(&detached, &attach).fail_each_step(&table, INSTALLED);
}

#[test]
fn uninstall_clears_away_whatever_went_wrong_with_an_install_a_clone_or_itself() {
    for trial in [
        trial(&configured, &install),
        trial(&beside_a_model, &clone),
        trial(&installed, &uninstall),
    ] {
        trial.recover_from_anything(|fake, _, failures| {
            if state_of_web(fake) != ZoneState::Configured {
                uninstall(fake).unwrap();
            }
            assert_eq!(state_of_web(fake), ZoneState::Configured);
            let is_left = fake.world().files.contains_key(Path::new("/web"));
            assert!(!is_left, "{failures:?}: {}", fake.stored_state());
        });
    }
}

#[test]
fn a_second_move_finishes_one_that_went_wrong() {
    for trial in [
        trial(&installed, &move_away),
        trial(&installed_on_its_own_file_system, &move_away),
    ] {
        trial.recover_from_anything(|fake, _, failures| {
            move_away(fake).unwrap();
            let state = fake.stored_state();
            assert!(state.starts_with(MOVED), "{failures:?}: {state}");
        });
    }
}

#[test]
fn files_can_be_attached_whatever_went_wrong_with_a_detach_or_an_attach() {
    for trial in [trial(&installed, &detach), trial(&detached, &attach)] {
        trial.recover_from_anything(|fake, _, failures| {
            if state_of_web(fake) == ZoneState::Configured {
                attach(fake).unwrap();
            }
            let world = fake.world();
            let marker = world.files[Path::new("/web")].marker.as_ref().unwrap();
            assert_eq!(
                world.zones[&*WEB].uuid.as_ref(),
                Some(&marker.uuid),
                "{failures:?}"
            );
            assert!(marker.entry.is_some(), "{failures:?}");
        });
    }
}

#[test]
fn uninstall_spares_files_that_are_not_the_zones() {
    let fake = installed(&Fake::default());
    fake.world().zones.get_mut(&*WEB).unwrap().uuid = Some("another".into());
    uninstall(&fake).unwrap();
    assert_eq!(
        fake.stored_state(),
        "web configured at /web; /web: marker root"
    );
}

#[test]
fn what_a_killed_daemon_left_is_cleared_first() {
    let fake = installed(&Fake::default());
    fake.world().record = Some(Record::new(1, 1, config("")).unwrap());
    fake.start(Failures::default());
    detach(&fake).unwrap();
    let expected = "lock web, read web, clean up, lock web, read web, write detached";
    assert_eq!(fake.steps()[..6], list(expected));
}
