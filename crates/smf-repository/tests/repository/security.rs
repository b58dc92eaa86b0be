//! What callers other than the owner may do.

use std::fs;

use smf_model::{Candidates, Entity, GroupName, Snapshot};
use smf_repository::{Caller, Edit, Error, Item, Query, RepositoryRequest, Right, Staging, View};

use crate::{Fixture, enable, group, set, web};

const SECRET: &str = "hunter2";

/// A service with authorizations of its own, and a user who holds `authorizations`.
fn granting(authorizations: &str) -> Option<(Fixture, Caller)> {
    let users = [1, 2, 65534].map(|uid| Caller { uid }).into_iter();
    let mut others = users.filter(|user| *user != Caller::this_process());
    let Some((user, name)) = others.find_map(|user| Some((user, user.name()?))) else {
        sundog_testkit::skip("there is no other user");
        return None;
    };
    let mut fixture = Fixture::new();
    let body = [
        "<exec_method type='method' name='start' exec=':true' timeout_seconds='1'/>".to_owned(),
        group(
            "general",
            "framework",
            &[
                ("action_authorization", "web.act"),
                ("value_authorization", "web.enable"),
            ],
        ),
        group(
            "config",
            "application",
            &[
                ("port", "80"),
                ("value_authorization", "web.value"),
                ("modify_authorization", "web.modify"),
            ],
        ),
        group(
            "login",
            "application",
            &[("password", SECRET), ("read_authorization", "web.read")],
        ),
    ];
    assert_eq!(fixture.deliver("web.xml", &body.concat()).errors, [""; 0]);
    fs::write(
        fixture.root.user_attr(),
        format!("{name}::::auths={authorizations}\n"),
    )
    .unwrap();
    Some((fixture, user))
}

/// The names of the edits that a holder of `authorizations` may make.
fn allowed(authorizations: &str) -> Option<String> {
    let (mut it, user) = granting(authorizations)?;
    let (instance, service) = (Entity::from(web()), Entity::from(web().service()));
    let add = |name, kind: &str| Edit::AddGroup {
        name: GroupName::fixed(name),
        kind: kind.to_owned(),
        persistent: true,
    };
    let attempts = [
        ("refresh", &instance, Edit::Refresh),
        ("enable-t", &instance, enable(true)),
        ("enable", &instance, enable(false)),
        ("value", &instance, set("config/port", "81")),
        ("property", &service, set("config/new", "x")),
        ("group", &service, add("extra", "application")),
        ("disguised-method", &instance, add("start", "application")),
        ("method", &service, set("start/exec", "/bin/true")),
        (
            "delegate",
            &service,
            set("config/modify_authorization", "web.modify"),
        ),
        (
            "grant",
            &service,
            set("general/action_authorization", "web.act"),
        ),
        ("state", &instance, set("restarter/state", "online")),
        ("revert", &instance, Edit::Revert(Snapshot::Initial)),
        ("delcust", &instance, Edit::Uncustomize(Item::Entity)),
        ("delete", &instance, Edit::Delete { force: true }),
    ];
    let may_act = it.repository.authorize(user, &web(), Right::Act).is_ok();
    let mut names = Vec::new();
    for (name, entity, edit) in attempts {
        match it.repository.edit(user, name, vec![(entity.clone(), edit)]) {
            Ok(()) => names.push(name),
            Err(error) => assert_eq!(error, Error::PermissionDenied, "{name}"),
        }
    }
    assert_eq!(may_act, names.contains(&"refresh"));
    Some(names.join(" "))
}

#[test]
fn each_authorization_allows_just_its_share() {
    for (authorizations, share) in [
        ("", ""),
        ("web.read", ""),
        ("web.enable", ""),
        ("web.act", "refresh enable-t"),
        ("web.act,web.enable", "refresh enable-t enable"),
        ("web.value", "value"),
        ("web.modify", "value property delegate"),
        ("solaris.smf.manage", "refresh enable-t enable grant"),
        (
            "solaris.smf.modify.application",
            "value property group delegate",
        ),
        ("solaris.smf.modify.method", "method"),
        (
            "solaris.smf.modify",
            "refresh enable-t enable value property group disguised-method method delegate grant revert delcust delete",
        ),
    ] {
        if let Some(allowed) = allowed(authorizations) {
            assert_eq!(allowed, share, "{authorizations}");
        }
    }
}

/// Whether the secret is anywhere in what `user` can be told.
fn leaks(it: &mut Fixture, user: Caller) -> bool {
    let views = Snapshot::ALL.iter().map(|&name| View::Snapshot(name));
    let reads = views
        .chain([View::Own, View::Current, View::Running])
        .map(|view| {
            let operands = vec![web().to_string(), web().service().to_string()];
            RepositoryRequest::Read(Query {
                layers: true,
                hidden: true,
                ..Query::new(operands, Candidates::ServicesFirst, view)
            })
        });
    reads
        .chain([RepositoryRequest::History(None)])
        .any(|request| {
            let reply = it.repository.serve(user, &mut Staging::default(), &request);
            format!("{:?}", reply.unwrap()).contains(SECRET)
        })
}

#[test]
fn a_protected_value_is_for_holders_only() {
    for (authorizations, reads) in [
        ("web.value,solaris.smf.manage", false),
        ("web.read", true),
        ("solaris.*", true),
    ] {
        if let Some((mut it, user)) = granting(authorizations) {
            assert_eq!(leaks(&mut it, user), reads, "{authorizations}");
        }
    }
}

#[test]
fn no_change_lets_a_protected_value_out() {
    let Some((mut it, user)) = granting("") else {
        return;
    };
    let (instance, service) = (Entity::from(web()), Entity::from(web().service()));
    let login = GroupName::fixed("login");
    let nested = Edit::AddGroup {
        name: login.child("old").unwrap(),
        kind: "application".to_owned(),
        persistent: true,
    };
    for (entity, edit) in [
        (&instance, set("login/password", &format!("{SECRET}!"))),
        (&service, nested),
        (&service, set("login/old/password", SECRET)),
        (&instance, Edit::Refresh),
        (&service, Edit::DeleteGroup(login)),
        (&service, Edit::Delete { force: false }),
    ] {
        it.edit(entity, edit.clone()).unwrap();
        assert!(!leaks(&mut it, user), "{edit:?}");
    }
}

#[test]
fn protecting_a_group_also_hides_its_past() {
    let Some((mut it, user)) = granting("") else {
        return;
    };
    let (instance, config) = (Entity::from(web()), GroupName::fixed("config"));
    it.edit(&instance, set("config/token", SECRET)).unwrap();
    it.edit(&instance, Edit::Refresh).unwrap();
    assert!(leaks(&mut it, user));
    it.edit(&instance, set("config/read_authorization", "web.read"))
        .unwrap();
    assert!(!leaks(&mut it, user));
    it.edit(&instance, Edit::DeleteGroup(config)).unwrap();
    assert!(!leaks(&mut it, user));
}
