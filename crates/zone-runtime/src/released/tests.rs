use serde_json::{from_value, to_value};
use sundog_root::Root;
use zone_config::{Editor, ZoneName};

use super::*;
use crate::error::RemoteError;
use crate::{LifecycleState, Operation, Profile, ZoneError};

fn web() -> ZoneName {
    "web".parse().unwrap()
}

#[test]
fn an_operation_is_encoded_as_the_action_was() {
    let profiles = vec![Profile {
        name: "a.xml".into(),
        contents: b"<a/>".into(),
    }];
    let boot = Boot {
        arguments: vec!["-s".into()],
        writable: true,
        wait: false,
    };
    for action in [
        Action::Install {
            source: Some("/image".into()),
            profiles: profiles.clone(),
        },
        Action::Clone {
            source: web(),
            profiles,
        },
        Action::Move("/z".into()),
        Action::Rename(web()),
        Action::Attach { force: true },
        Action::Boot(boot.clone()),
        Action::Reboot(boot.clone()),
        Action::Shutdown { reboot: Some(boot) },
        Action::Apply { dry_run: true },
        Action::Uninstall,
        Action::Detach,
        Action::MarkIncomplete,
        Action::Ready,
        Action::Halt,
        Action::Mount,
        Action::Unmount,
        Action::SystemBoot,
        Action::SystemStop,
        Action::SystemCheck,
    ] {
        let encoded = to_value(&action).unwrap();
        assert_eq!(to_value(Operation::from(action)).unwrap(), encoded);
        from_value::<Operation>(encoded).unwrap();
    }
}

#[test]
fn an_error_crosses_to_and_from_a_released_process() {
    for variant in [Error::Denied, Error::Refused, Error::Failed] {
        let sent = to_value(variant("no".into())).unwrap();
        let received = ZoneError::from(from_value::<RemoteError>(sent.clone()).unwrap());
        assert_eq!(to_value(RemoteError::of(&received)).unwrap(), sent);
        assert_eq!(to_value(Error::from(received)).unwrap(), sent);
    }
}

#[test]
fn states_keep_their_words_and_order() {
    let successors = LifecycleState::ALL.iter().map(|it| State::from(*it));
    assert_eq!(Vec::from_iter(successors), State::ALL);
    for state in LifecycleState::ALL {
        assert_eq!(State::from(*state).as_str(), state.as_str());
    }
}

#[test]
fn a_zone_is_configured_listed_verified_and_deleted() {
    let scratch = tempfile::tempdir().unwrap();
    let zones = Zones::new(&Root::new(scratch.path()).unwrap());
    let absent = zones.status(&web()).unwrap_err();
    assert!(matches!(
        absent,
        Error::Config(zone_config::Error::NoSuchZone(_))
    ));

    let mut editor = Editor::blank();
    for (name, value) in [("zonename", "web"), ("zonepath", "/z"), ("pool", "p")] {
        let edit = zone_config::Edit::Set(name.into(), vec![value.into()]);
        editor.apply(&edit).unwrap();
    }
    let mut editing = zones.edit(Some(web())).unwrap();
    editing.session_mut().replace(editor.config().clone());
    editing.commit(false).unwrap();
    let status = zones.list().unwrap().remove(0).unwrap();
    assert_eq!((status.state, status.id), (State::Configured, None));
    assert_eq!(status.config().name(), Some("web"));
    assert!(status.usage().is_none() && status.is_writable().is_none());

    let findings = zones.verify(&web()).unwrap();
    let pool = findings.iter().find(|it| it.setting == "pool").unwrap();
    assert_eq!(pool.treatment, Treatment::Refused);
    let halted = zones.perform(&ZoneName::global(), &Action::Halt, &mut |_| {});
    assert!(
        matches!(halted, Err(Error::Refused(why)) if why == "halt operation is invalid for the global zone.")
    );
    editing.delete().unwrap();
    assert!(zones.list().unwrap().is_empty());
}

#[test]
fn only_a_failure_among_all_zones_is_excused() {
    let scratch = tempfile::tempdir().unwrap();
    let zones = Zones::new(&Root::new(scratch.path()).unwrap());
    let mut complaints = Vec::new();
    for (reach, expected) in [(Reach::Own, Err("no")), (Reach::All, Ok(None))] {
        let repository = zones.repository(reach).unwrap();
        let outcome = repository.excuse(Err::<(), _>("no"), |it| complaints.push(it));
        assert_eq!(outcome, expected);
    }
    assert_eq!(complaints, ["zone 'global': no"]);
}
