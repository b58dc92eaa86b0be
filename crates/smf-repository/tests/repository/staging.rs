//! Staged changes, repeated commits, and the bounds of the history.

use smf_repository::{
    Caller, Edit, Operation, RepositoryReply, RepositoryRequest, Staging, Update,
};

use crate::{Fixture, group, set, web};

fn append(value: &str) -> Update {
    let edit = Edit::AddValue {
        group: "config".parse().unwrap(),
        name: "list".parse().unwrap(),
        kind: None,
        value: value.to_owned(),
    };
    change(edit)
}

fn change(edit: Edit) -> Update {
    let operation = Operation::Edit(vec![(web().service().into(), edit)]);
    Update::new("test", operation)
}

fn fixture() -> Fixture {
    let mut it = Fixture::new();
    it.deliver("web.xml", &group("config", "application", &[("list", "a")]));
    it
}

fn ask(it: &mut Fixture, staging: &mut Staging, request: RepositoryRequest) -> RepositoryReply {
    it.repository
        .serve(Caller::this_process(), staging, &request)
        .unwrap()
}

fn commit(it: &mut Fixture, token: u64, changes: Vec<Update>) {
    ask(
        it,
        &mut Staging::default(),
        RepositoryRequest::Commit { token, changes },
    );
}

fn list(it: &Fixture) -> String {
    let instance = it.repository.instance(&web()).unwrap();
    instance.current("config", "list").unwrap().values.concat()
}

#[test]
fn a_staged_change_is_private_and_loses_nobody_an_update() {
    let (mut it, mut staging) = (fixture(), Staging::default());
    ask(&mut it, &mut staging, RepositoryRequest::Stage(append("b")));
    assert!(
        matches!(ask(&mut it, &mut staging, RepositoryRequest::Staged), RepositoryReply::Staged(found) if found.len() == 1)
    );
    assert_eq!(list(&it), "a");
    commit(&mut it, 1, vec![append("c")]);
    commit(&mut it, 2, vec![append("b")]);
    assert_eq!(list(&it), "acb");
}

#[test]
fn a_commit_that_is_sent_again_is_made_once() {
    let mut it = fixture();
    commit(&mut it, 7, vec![append("b")]);
    let mut it = it.reopen();
    commit(&mut it, 7, vec![append("b")]);
    assert_eq!(list(&it), "ab");
}

#[test]
fn the_history_keeps_the_latest_ten_thousand() {
    let mut it = fixture();
    for (token, values) in [(1, 0..6000), (2, 6000..10_050)] {
        let changes = values.map(|value| change(set("config/list", &value.to_string())));
        commit(&mut it, token, changes.collect());
    }
    let RepositoryReply::History(records) = ask(
        &mut it,
        &mut Staging::default(),
        RepositoryRequest::History(None),
    ) else {
        panic!("not the history");
    };
    assert_eq!(records.len(), 10_000);
    assert!(format!("{:?}", records.last()).contains("10049"));
}
