use smf_model::{AuxState, InstanceState};
use smf_repository::{Action, Edit, Mode, Repository};
use sundog_root::Root;

use super::*;
use crate::{AdminAction, AdminRequest, StatusQuery, WaitFailure};

/// Checks that two messages have the same bytes, and that fields which `Debug` shows in the same
/// order have the same values, so that two of one type cannot have changed places.
fn assert_alike(
    released: &(impl Serialize + std::fmt::Debug),
    successor: &(impl Serialize + std::fmt::Debug),
) {
    assert_eq!(
        postcard::to_stdvec(released).unwrap(),
        postcard::to_stdvec(successor).unwrap()
    );
    let renamed = [
        ("Survey(Survey", "Status(StatusQuery"),
        ("Order(Order { verb", "Admin(AdminRequest { action"),
        ("Census(Census", "Status(StatusReport"),
        ("InstanceStatus", "InstanceInfo"),
        ("Details", "InstanceDetails"),
        ("Transition(Transition", "StateChanged(StateChange"),
    ];
    let shown = (renamed.iter()).fold(format!("{released:?}"), |text, (old, new)| {
        text.replace(old, new)
    });
    assert_eq!(shown, format!("{successor:?}"));
}

fn web() -> InstanceFmri {
    "web:default".parse().unwrap()
}

#[test]
fn requests_encode_as_the_released_ones_do() {
    let verbs = [
        Verb::Enable {
            recursive: true,
            temporary: false,
        },
        Verb::Disable {
            temporary: true,
            comment: Some("why".into()),
        },
        Verb::Restart { dump: true },
        Verb::Refresh,
        Verb::Clear,
        Verb::MarkMaintenance {
            immediate: true,
            temporary: false,
            requester: Some(web()),
        },
        Verb::MarkDegraded,
        Verb::milestone("single-user", true).unwrap(),
        Verb::Delegate {
            restarter: "master".into(),
        },
        Verb::Goals {
            goal: "goals".into(),
        },
    ];
    let order = |verb| {
        Request::Order(Order {
            verb,
            operands: vec!["web".into()],
            state: Some(State::Degraded),
            wait: true,
        })
    };
    let others = [
        Request::Repository(smf_repository::Request::Staged),
        Request::Survey(Survey {
            details: true,
            ..Survey::of(vec!["web".into()])
        }),
        Request::Watch(Watch::States),
    ];
    for request in verbs.into_iter().map(order).chain(others) {
        assert_alike(&request, &successor(&request));
        assert_eq!(request.operands(), successor(&request).operands());
    }
}

#[test]
fn replies_encode_as_the_released_ones_do() {
    let directory = tempfile::tempdir().unwrap();
    let mut client = Client::connect(&Root::new(directory.path()).unwrap());
    let report = client
        .status(StatusQuery::of(vec!["nothing".into()]).with_everything())
        .unwrap();
    let mut replies = vec![
        DaemonReply::Failed(Error::PermissionDenied),
        DaemonReply::Repository(smf_repository::RepositoryReply::Entities(vec![
            web().into(),
        ])),
        DaemonReply::Receipt(Receipt::default()),
        DaemonReply::Settled(web(), Err(WaitFailure::Shutdown)),
        DaemonReply::Watching,
        DaemonReply::Changed,
    ];
    // A state that is added fails here until the replies to released requests map it to one of theirs.
    for (&state, &cause) in InstanceState::ALL.iter().cycle().zip(AuxState::ALL) {
        let mut change = crate::StateChange::from(&report.instances[0]);
        (change.state, change.cause) = (state, cause);
        replies.push(DaemonReply::StateChanged(change));
    }
    replies.push(DaemonReply::Status(report));
    for reply in replies {
        assert_alike(&released(reply.clone()), &reply);
    }
}

#[test]
fn a_released_caller_makes_enables_and_explains_an_instance() {
    let directory = tempfile::tempdir().unwrap();
    let mut client = Client::connect(&Root::new(directory.path()).unwrap());
    let edits = vec![
        (web().service().into(), Edit::Create),
        (web().into(), Edit::Create),
    ];
    client
        .change(Change {
            command: "make".into(),
            action: Action::Edit(edits),
        })
        .unwrap();
    assert_eq!(
        client.history(Some(web().into())).unwrap()[0].command,
        "make"
    );

    let enable = AdminAction::Enable {
        recursive: false,
        temporary: false,
    };
    let mut order: Order = recode(&AdminRequest::new(enable, vec!["web".into()]));
    assert_eq!(
        client.order(order.clone()).unwrap().accepted,
        [web().into()]
    );

    let census = client
        .survey(Survey {
            details: true,
            ..Survey::of(Vec::new())
        })
        .unwrap();
    let explainer = Explainer::new(&census, &|_| true);
    let explanation = explainer.explain(&web()).unwrap();
    assert!(explanation.instance.is_enabled());
    assert_eq!(explanation.instance.state, State::Uninitialized);
    assert_eq!(explanation.reasons[0].code, "5H");
    assert!(explainer.problems()[0].impact.contains(&&web()));

    let mut repository = Repository::open(client.place(), Mode::Write).unwrap();
    (order.verb, order.wait) = (Verb::Restart { dump: true }, true);
    let (_, tasks) = carry_out(
        &mut repository,
        smf_repository::Caller::this_process(),
        &order,
    )
    .unwrap();
    assert_eq!(
        tasks[0].command,
        Some(smf_restarter::Command::Restart { dump: true })
    );
    assert_eq!(tasks[0].goal, Some(smf_restarter::Goal::Running));
    assert_eq!(
        take_census(&repository, &Survey::of(vec!["web".into()]))
            .instances
            .len(),
        1
    );
}
