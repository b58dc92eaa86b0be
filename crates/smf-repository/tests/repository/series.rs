//! A transaction, which changes its services in place, leaves what single commits would.

use smf_model::{Candidates, Entity, InstanceFmri, ValueType};
use smf_repository::{
    Caller, Edit, Error, Item, Operation, Query, RepositoryReply, RepositoryRequest, Staging,
    Update, View,
};

use crate::{Fixture, group, set, web};

fn ask(
    it: &mut Fixture,
    staging: &mut Staging,
    request: RepositoryRequest,
) -> Result<RepositoryReply, Error> {
    (it.repository).serve(Caller::this_process(), staging, &request)
}

/// Every layer of every entity, but for the times and the paths of the scratch root.
fn contents(it: &mut Fixture, staging: &mut Staging) -> Vec<String> {
    let mut found = Vec::new();
    for wanted in [Candidates::Services, Candidates::Instances] {
        let mut query = Query::new(vec!["site/*".into()], wanted, View::Current);
        query.layers = true;
        let Ok(RepositoryReply::Read(read)) = ask(it, staging, RepositoryRequest::Read(query))
        else {
            panic!("nothing was read");
        };
        for reading in read.entities.into_values().flatten() {
            found.push(format!("{:?} {:?}", reading.groups, reading.protected));
            found.extend(reading.settings.iter().map(|row| {
                let facts = (&row.content, row.masked, row.effective);
                format!("{} {} {facts:?}", row.entity, row.item)
            }));
        }
    }
    found.retain(|line| !line.contains(" manifestfiles"));
    let root = it.root.path().to_str().unwrap();
    found.iter().map(|line| line.replace(root, "")).collect()
}

fn history(it: &mut Fixture) -> Vec<String> {
    let request = RepositoryRequest::History(Some(web().service().into()));
    let Ok(RepositoryReply::History(entries)) = ask(it, &mut Staging::default(), request) else {
        panic!("there is no history");
    };
    let lines = entries.iter().map(|it| (&it.entity, &it.item, &it.event));
    lines.map(|line| format!("{line:?}")).collect()
}

fn random_update(seed: &mut u64, protects: bool) -> Update {
    let mut pick = |count: usize| {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (*seed >> 33) as usize % count
    };
    let other = InstanceFmri::fixed(["site/web:a", "site/web:z"][pick(2)]);
    let entities: [Entity; 3] = [web().service().into(), web().into(), other.into()];
    let entity = entities[pick(3)].clone();
    let group = ["config", "config", "own"][pick(3)].parse().unwrap();
    let name = ["list", "port", "new", "more"][pick(4)].parse().unwrap();
    let kind = [None, Some(ValueType::Astring), Some(ValueType::Count)][pick(3)];
    let value = ["a", "1", "2"][pick(3)].to_owned();
    let edit = match pick(59 + usize::from(protects)) {
        0..20 => Edit::Set {
            group,
            name,
            kind,
            values: vec![value; pick(3)],
        },
        20..40 => Edit::AddValue {
            group,
            name,
            kind,
            value,
        },
        40..45 => Edit::AddGroup {
            name: group,
            kind: "application".into(),
            persistent: pick(8) > 0,
        },
        45..49 => Edit::Create,
        49..52 => Edit::DeleteProperty(group, name),
        52..54 => Edit::DeleteGroup(group),
        54..56 => Edit::Uncustomize(Item::Group(group)),
        56..59 => Edit::Refresh,
        _ => Edit::Set {
            group,
            name: "read_authorization".parse().unwrap(),
            kind: Some(ValueType::Astring),
            values: vec![value],
        },
    };
    Update::new("test", Operation::Edit(vec![(entity, edit)]))
}

#[test]
fn a_transaction_leaves_the_layers_and_history_of_single_commits() {
    for mut seed in 0..4 {
        let (protects, is_large) = (seed % 2 == 0, seed == 1);
        let [mut single, mut atomic] = [(); 2].map(|()| {
            let mut it = Fixture::new();
            let config = group("config", "application", &[("list", "a"), ("port", "1")]);
            it.deliver("web.xml", &config);
            it
        });
        let (staging, fresh) = (&mut Staging::default(), &mut Staging::default());
        let mut accepted = Vec::new();
        for token in 0..150 {
            // The names in a large group are looked up in another way.
            let update = match token {
                0..70 if is_large => {
                    let edit = set(&format!("config/p{token}"), "x");
                    Update::new(
                        "test",
                        Operation::Edit(vec![(web().service().into(), edit)]),
                    )
                }
                _ => random_update(&mut seed, protects),
            };
            let changes = vec![update.clone()];
            let made = ask(
                &mut single,
                fresh,
                RepositoryRequest::Commit { token, changes },
            );
            let staged = ask(
                &mut atomic,
                staging,
                RepositoryRequest::Stage(update.clone()),
            );
            assert_eq!(staged.as_ref().err(), made.as_ref().err(), "{update:?}");
            let expected = contents(&mut single, fresh);
            assert_eq!(contents(&mut atomic, staging), expected, "{update:?}");
            accepted.extend(made.ok().map(|_| update));
        }
        let commit = RepositoryRequest::Commit {
            token: 0,
            changes: accepted,
        };
        ask(&mut atomic, staging, commit).unwrap();
        let [mut single, mut atomic] = [single, atomic].map(Fixture::reopen);
        assert_eq!(contents(&mut atomic, fresh), contents(&mut single, fresh));
        let [found, expected] = [&mut atomic, &mut single].map(history);
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(&expected) {
            // Protecting a group strikes out its values in the whole of that transaction.
            if !protects || found.contains("values: Some") {
                assert_eq!(found, expected);
            }
        }
    }
}
