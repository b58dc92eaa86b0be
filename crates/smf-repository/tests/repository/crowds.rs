//! Many files that speak of one service, and guests who ask for much.

use smf_model::{Candidates, Entity};
use smf_repository::{
    Caller, Error, Operation, Query, RepositoryReply, RepositoryRequest, Staging, Update, View,
    bundle_files,
};

use crate::{Fixture, group, web};

const GUEST: Caller = Caller { uid: 54_321 };

fn change(operation: Operation) -> Update {
    Update::new("test", operation)
}

/// Past a handful of files an import keeps an index of who holds what, which must not show.
#[test]
fn the_last_of_many_imported_files_prevails_whatever_its_name() {
    let mut fixture = Fixture::new();
    std::fs::create_dir(fixture.root.join("in")).unwrap();
    for file in 0..60 {
        let (own, shared, value) = (
            format!("own{file}"),
            format!("p{}", file % 7),
            file.to_string(),
        );
        let config = group("config", "application", &[(&own, ""), (&shared, &value)]);
        let service =
            format!("<service name='site/web' type='service' version='1'>{config}</service>");
        fixture.write(&format!("in/{file:02}.xml"), "manifest", &service);
    }
    let read =
        |(path, _): (std::path::PathBuf, _)| smf_bundle::read(&path, &fixture.root).unwrap().bundle;
    let bundles = Vec::from_iter(
        bundle_files(&fixture.root.join("in"))
            .into_iter()
            .rev()
            .map(read),
    );
    let changes = bundles.chunks(25).map(|bundles| {
        let (bundles, standard) = (bundles.to_vec(), Vec::new());
        change(Operation::Import {
            bundles,
            standard,
            strict: false,
        })
    });
    let commit = RepositoryRequest::Commit {
        token: 1,
        changes: changes.collect(),
    };
    let owner = Caller::this_process();
    (fixture
        .repository
        .serve(owner, &mut Staging::default(), &commit))
    .unwrap();

    let groups = fixture
        .repository
        .groups(&web().service().into(), View::Own)
        .unwrap();
    assert_eq!(groups.group("config").unwrap().properties.len(), 67);
    for file in 0..7 {
        assert_eq!(groups.get("config", &format!("p{file}")), Some(file));
    }
}

fn crowded() -> Fixture {
    let mut fixture = Fixture::new();
    let instance = |n| format!("<instance name='i{n}' enabled='false'/>");
    fixture.deliver("web.xml", &(0..5000).map(instance).collect::<String>());
    fixture
}

#[test]
fn a_guest_is_read_to_a_little_at_a_time_and_may_search_only_so_much() {
    let mut fixture = crowded();
    let mut read = |caller, operands: Vec<String>| {
        let mut query = Query::new(operands, Candidates::Instances, View::Current);
        query.layers = true;
        match (fixture.repository).serve(
            caller,
            &mut Staging::default(),
            &RepositoryRequest::Read(query),
        )? {
            RepositoryReply::Read(readings) => Ok(readings.entities.len()),
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(read(Caller::this_process(), vec!["web".into()]), Ok(5001));
    assert!((1..5001).contains(&read(GUEST, vec!["web".into()]).unwrap()));

    let too_many = Error::Refused("Too many patterns at once; use full FMRIs.".into());
    assert_eq!(read(GUEST, vec!["x*".into(); 100]), Err(too_many.clone()));
    let afford = |operand: &str| fixture.repository.afford(GUEST, &vec![operand.into(); 100]);
    assert_eq!(afford("x*"), Err(too_many.clone()));
    assert_eq!(afford("svc:/site/web"), Err(too_many));
    assert_eq!(afford("svc:/site/web:i1"), Ok(()));
}

#[test]
fn a_guests_transaction_is_bounded_whether_staged_or_committed() {
    let mut fixture = Fixture::new();
    let mut staging = Staging::default();
    let mut ask =
        |request: &RepositoryRequest| fixture.repository.serve(GUEST, &mut staging, request);
    let nothing = change(Operation::Edit(Vec::<(Entity, _)>::new()));
    let stage = RepositoryRequest::Stage(nothing.clone());
    assert_eq!((0..2000).take_while(|_| ask(&stage).is_ok()).count(), 1000);
    let commit = |count| RepositoryRequest::Commit {
        token: 1,
        changes: vec![nothing.clone(); count],
    };
    assert!(
        ask(&commit(1001))
            .unwrap_err()
            .to_string()
            .contains("at most 1000 edits")
    );
    assert!(ask(&commit(1000)).is_ok() && ask(&stage).is_ok());
}
