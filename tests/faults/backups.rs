//! Backups, damage, and the way back.

use std::fs;

use sundog_testkit::{Restarter, Sandbox};

use crate::{Dice, manifest, rounds};

const LIST: &str = "svccfg restore_repository -l | cut -d' ' -f1 | xargs";

/// A root with `site/a` and then `site/b` imported, so that the newest backup has only the first.
fn two_imports() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["a", "b"] {
        sandbox.write(format!("{name}.xml"), manifest(name, ":true"));
        sandbox.ok(&format!("svccfg import {name}.xml"));
    }
    sandbox
}

#[test]
fn boots_and_imports_keep_four_generations_each_and_skip_what_is_unchanged() {
    let sandbox = two_imports();
    // The first two imports come before the daemon has ever run, so its start has work to record.
    let mut restarter = Restarter::start(&sandbox);
    assert_eq!(restarter.stop(), Some(0));
    let listed = sandbox.ok(LIST);
    assert!(
        listed.contains("boot-3 manifest_import-2 manifest_import-1"),
        "{listed}"
    );

    for round in 0..5 {
        sandbox.write("c.xml", manifest(&format!("c{round}"), ":true"));
        sandbox.ok("svccfg import c.xml");
        restarter.replace(sandbox.command("svc-startd"));
        restarter.stop();
    }
    let listed = sandbox.ok(LIST);
    let kept = ["boot", "manifest_import"].map(|reason| listed.matches(reason).count());
    assert_eq!(kept, [4, 4], "{listed}");
    assert_eq!(
        sandbox.ok("stat -c %a root/etc/svc/repository-* | uniq"),
        "600\n"
    );

    let location =
        smf_repository::Location::system(&sundog_root::Root::new(sandbox.root()).unwrap());
    let repository =
        smf_repository::Repository::open(&location, smf_repository::Mode::Write).unwrap();
    let [first, second] = [(); 2].map(|()| {
        assert_eq!(repository.back_up(), Ok(None));
        location.backups().unwrap().remove(0).name
    });
    assert_eq!(first, second);
}

#[test]
fn one_command_restores_and_keeps_the_damaged_file() {
    two_imports().transcript(
        r#"$ cd root/etc/svc; truncate -s -100 repository.db; cp repository.db damaged; svc-startd
! svc-startd: the repository [ROOT]/etc/svc/repository.db is corrupt (it has been truncated); it has been left as it is, and "svccfg restore_repository" replaces it with a backup
? 1
$ svccfg restore_repository
Restored the repository from manifest_import-2.
The one that it replaces is [ROOT]/etc/svc/repository-replaced-1.
$ cmp root/etc/svc/damaged root/etc/svc/repository-replaced-1; svccfg list 'site/*'
site/a
$ svccfg import b.xml; svccfg list 'site/*'
site/a
site/b"#,
    );
}

#[test]
fn a_damaged_backup_is_passed_over_and_a_seed_is_the_last_resort() {
    two_imports().transcript(
        r#"$ truncate -s 8192 root/etc/svc/repository-manifest_import-2; svccfg restore_repository -l
manifest_import-2      corrupt ([..])
manifest_import-1      2[..]
$ svccfg restore_repository manifest_import-2
! svccfg: the repository [ROOT]/etc/svc/repository-manifest_import-2 is corrupt ([..]); it has been left as it is
? 1
$ svccfg restore_repository ../a.xml
! svccfg: No such backup "../a.xml".
? 1
$ svccfg restore_repository | head -1
Restored the repository from manifest_import-1.
$ : >root/etc/svc/repository-manifest_import-1; : >root/etc/svc/repository.db; svccfg restore_repository
! svccfg: There is no sound backup; "seed" makes a repository with no customizations.
? 1
$ svccfg restore_repository seed; svccfg list milestone/network
Restored the repository from seed.
The one that it replaces is [ROOT]/etc/svc/repository-replaced-2.
milestone/network"#,
    );
}

#[test]
fn nothing_is_restored_beneath_a_daemon_or_in_a_dry_run() {
    let sandbox = two_imports();
    sandbox.transcript(
        "$ svccfg --dry-run restore_repository
! svccfg: The repository cannot be replaced under --atomic or --dry-run.
? 1",
    );
    let _restarter = Restarter::start(&sandbox);
    sandbox.transcript(
        "$ svccfg restore_repository
! svccfg: [ROOT]/etc/svc/repository.db is in use; stop svc-startd first.
? 1
$ svccfg list site/b
site/b",
    );
}

/// Damage anywhere either lies in unused space, or stops the next import before it writes.
#[test]
fn random_damage_is_harmless_or_is_found_and_never_backed_up() {
    let sandbox = two_imports();
    sandbox.write("c.xml", manifest("c", ":true"));
    let path = sandbox.root().join("etc/svc/repository.db");
    let sound = fs::read(&path).unwrap();
    let import = "rm -f root/etc/svc/repository-*; svccfg import c.xml";
    let contents = "svccfg list && svccfg archive && svccfg history | wc -l";
    let expected = sandbox.ok(&format!("{import}; {contents}"));
    let (mut dice, mut found) = (Dice::new(), 0);
    for _ in 0..rounds(40, 1000) {
        let (mut damaged, at) = (sound.clone(), dice.below(sound.len()));
        match dice.below(4) {
            0 => damaged.truncate(at),
            1 => damaged[at] ^= 1 << dice.below(8),
            _ => (damaged[at..].iter_mut().take(512)).for_each(|it| *it = dice.below(256) as u8),
        }
        fs::write(&path, &damaged).unwrap();
        let outcome = sandbox.sh(import);
        if outcome.status == 0 {
            assert!(
                sandbox.ok(contents) == expected,
                "damage at {at} went unseen"
            );
            continue;
        }
        found += 1;
        assert!(
            outcome.stderr.contains("is corrupt"),
            "at {at}: {outcome:?}"
        );
        assert!(fs::read(&path).unwrap() == damaged, "at {at}");
        assert_eq!(sandbox.ok(LIST), "\n", "at {at}");
    }
    assert!(found > 0);
    eprintln!("{found} damaged files were refused, and the rest read as the sound one");
}

#[test]
fn a_missing_repository_is_not_made_anew_beside_its_backups() {
    two_imports().transcript(
        r#"$ rm root/etc/svc/repository.db; svc-startd; svccfg import a.xml; svcs
! svc-startd: the repository [ROOT]/etc/svc/repository.db is missing, but has backups; "svccfg restore_repository" puts one back, and "svccfg restore_repository seed" starts afresh
! svccfg: the repository [..] is missing, [..]
! svcs: the repository [..] is missing, [..]
? 1
$ svccfg restore_repository; svccfg list 'site/*'
Restored the repository from manifest_import-2.
site/a
$ rm root/etc/svc/repository.db; svccfg restore_repository seed; svccfg list 'site/*'
Restored the repository from seed."#,
    );
}

#[test]
fn a_daemon_writes_nothing_to_a_file_that_was_changed_behind_its_back() {
    for (meddling, complaint) in [
        ("touch repository.db", None),
        (
            "yes | dd of=repository.db bs=4096 seek=2 count=4 iflag=fullblock conv=notrunc status=none",
            Some("is corrupt"),
        ),
        (
            "cp repository-manifest_import-2 repository.db",
            Some("replaced"),
        ),
        (
            "cp repository.db new; mv new repository.db",
            Some("replaced"),
        ),
        ("rm repository.db", Some("removed")),
    ] {
        let sandbox = two_imports();
        let _restarter = Restarter::start(&sandbox);
        sandbox.ok("svcadm enable -s milestone/multi-user-server; svccfg add before");
        // A file's time moves in ticks.
        sandbox.ok(&format!(
            "cd root/etc/svc; {meddling}; touch -c -d tomorrow repository.db"
        ));
        let outcome = sandbox.sh("svccfg add after");
        assert!(
            (outcome.status == 0) == complaint.is_none()
                && outcome.stderr.contains(complaint.unwrap_or_default()),
            "{meddling}: {outcome:?}"
        );
    }
}
