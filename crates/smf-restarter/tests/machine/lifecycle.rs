//! One instance at a time.

use std::time::Duration;

use smf_model::{AuxState, InstanceState};
use smf_restarter::{
    AdminCommand, Adoption, Engine, InstanceEvent, Job, Outcome, ServiceModel, StateRecord,
    WaitFailure, WaitFor,
};

use crate::scenario::{Scenario, definition, fmri, killed};

const RESTART: AdminCommand = AdminCommand::Restart { dump: false };

fn disabled(entry: &str) -> Scenario {
    let mut scenario = Scenario::default();
    scenario.define(entry);
    scenario.settle();
    scenario
}

#[test]
fn exit_statuses_of_a_start_method() {
    for (statuses, tries, state, reason) in [
        (&[0][..], 1, "online", ""),
        (&[94], 1, "online", ""),
        (&[1, 1, 0], 3, "online", ""),
        (
            &[1, 98, 2],
            3,
            "maintenance",
            "Start method failed repeatedly, last exited with status 2.",
        ),
        (
            &[95],
            1,
            "maintenance",
            "Start method exited with $SMF_EXIT_ERR_FATAL.",
        ),
        (
            &[96],
            1,
            "maintenance",
            "Start method exited with $SMF_EXIT_ERR_CONFIG.",
        ),
        (
            &[100],
            1,
            "maintenance",
            "Start method exited with status 100.",
        ),
        (
            &[97],
            1,
            "degraded",
            "Start method reported that the service is degraded.",
        ),
        (&[101], 1, "disabled", ""),
    ] {
        let mut s = disabled("a");
        s.script("start a", statuses);
        s.enable("a");
        assert_eq!(
            s.methods(),
            vec!["start a"; tries].join(", "),
            "{statuses:?}"
        );
        assert_eq!(
            (s.state("a").as_str(), s.reason("a").as_str()),
            (state, reason)
        );
    }
}

#[test]
fn a_start_timeout_is_retried_unless_that_is_turned_off() {
    for (setting, timeouts) in [("true", 3), ("false", 1)] {
        let mut s = disabled(&format!(
            "a start/timeout_seconds=5 startd/timeout_retry={setting}"
        ));
        s.hold("start a");
        s.enable("a");
        for _ in 0..timeouts {
            s.pass(4);
            assert_eq!(s.state("a"), "offline*");
            s.pass(1);
        }
        assert_eq!(s.state("a"), "maintenance");
    }
}

#[test]
fn a_contract_that_is_empty_at_once_is_never_reported_as_running() {
    let mut s = disabled("a startd/critical_failure_count=2");
    s.hold("start a");
    s.enable("a");
    let ticket = s.wait("a", WaitFor::Running);
    s.feed("a", InstanceEvent::Emptied(s.run("a")));
    s.finish("start a", Outcome::OK);
    assert_eq!(s.answer(ticket), Some(Err(WaitFailure::Maintenance)));
    assert_eq!(
        s.reason("a"),
        "Restarting too quickly.\nIt last stopped because all processes in service exited."
    );
}

#[test]
fn an_administrators_restart_wipes_the_rate_limit() {
    let mut s = Scenario::boot(&["a"]);
    (0..3).for_each(|_| s.kill("a"));
    s.command("a", RESTART);
    (0..3).for_each(|_| s.kill("a"));
    assert_eq!(s.state("a"), "online");
    s.kill("a");
    assert_eq!(s.state("a"), "maintenance");
}

#[test]
fn ignore_error_tells_signals_from_crashes() {
    let mut s = Scenario::boot(&["a startd/ignore_error=signal"]);
    let run = s.run("a");
    s.kill("a");
    assert_eq!(s.run("a"), run);
    s.feed("a", InstanceEvent::ProcessKilled { run, crashed: true });
    assert_ne!(s.run("a"), run);
}

#[test]
fn a_child_is_restarted_without_its_stop_method() {
    let mut s = Scenario::boot(&["a startd/duration=child"]);
    s.feed("a", InstanceEvent::Exited(s.run("a"), killed()));
    assert_eq!(s.methods(), "start a, start a");
    s.feed("a", InstanceEvent::Exited(s.run("a"), Outcome::Exited(96)));
    assert_eq!(s.state("a"), "maintenance");
}

#[test]
fn a_stop_method_that_fails_on_a_dead_service_does_not_keep_it_down() {
    let mut s = Scenario::boot(&["a"]);
    s.script("stop a", &[1, 1]);
    s.kill("a");
    assert_eq!(s.state("a"), "online");
    s.disable("a");
    assert_eq!(s.reason("a"), "Stop method exited with status 1.");
}

#[test]
fn processes_that_outlast_the_stop_timeout_mean_maintenance() {
    let mut s = Scenario::boot(&["a stop/timeout_seconds=3"]);
    s.stubborn.insert("a");
    s.disable("a");
    let ticket = s.wait("a", WaitFor::Disabled);
    s.pass(2);
    assert_eq!((s.state("a").as_str(), s.answer(ticket)), ("online*", None));
    s.pass(1);
    assert_eq!(s.answer(ticket), Some(Err(WaitFailure::Maintenance)));
    s.command("a", AdminCommand::Disable);
    assert_eq!(s.state("a"), "disabled");
}

#[test]
fn late_events_spare_the_next_run() {
    let mut s = Scenario::boot(&["a stop/timeout_seconds=3"]);
    let old = s.run("a");
    s.command("a", RESTART);
    let new = s.run("a");
    s.feed("a", InstanceEvent::Emptied(old));
    s.feed("a", InstanceEvent::Exited(old, killed()));
    s.feed(
        "a",
        InstanceEvent::ProcessKilled {
            run: old,
            crashed: true,
        },
    );
    s.pass(10);
    assert_eq!(
        (s.run("a"), s.state("a").as_str(), s.restarter.alarm()),
        (new, "online", None)
    );
}

#[test]
fn requests_wait_for_a_running_method() {
    let mut s = disabled("a");
    s.hold("start a");
    s.hold("refresh a");
    s.enable("a");
    s.command("a", AdminCommand::Refresh);
    let ticket = s.wait("a", WaitFor::Refreshed);
    assert_eq!(s.methods(), "start a");
    s.finish("start a", Outcome::OK);
    s.disable("a");
    assert_eq!(
        (s.methods().as_str(), s.answer(ticket)),
        ("refresh a", None)
    );
    s.finish("refresh a", Outcome::OK);
    assert_eq!(
        (s.methods().as_str(), s.answer(ticket)),
        ("stop a", Some(Ok(())))
    );
}

#[test]
fn only_clear_and_disable_end_maintenance() {
    let mut s = Scenario::boot(&["a"]);
    s.command(
        "a",
        AdminCommand::MarkMaintenance {
            immediate: true,
            requester: None,
        },
    );
    s.command("a", RESTART);
    s.enable("a");
    assert_eq!(
        (s.state("a").as_str(), s.methods().as_str()),
        ("maintenance", "start a")
    );
    s.command("a", AdminCommand::Clear);
    assert_eq!(s.state("a"), "online");
}

#[test]
fn readiness_holds_back_the_instance_and_its_dependents() {
    let mut s = Scenario::boot(&[
        "a startd/duration=child startd/readiness=notify",
        "b require_all/none>a",
    ]);
    assert_eq!(
        (s.state("a").as_str(), s.state("b").as_str()),
        ("offline*", "offline")
    );
    s.feed("a", InstanceEvent::Ready(s.run("a")));
    assert_eq!(s.state("b"), "online");
}

#[test]
fn an_instance_that_awaits_readiness_can_be_disabled() {
    let mut s = Scenario::boot(&["a startd/duration=child startd/readiness=notify"]);
    s.disable("a");
    assert_eq!(s.state("a"), "disabled");
}

#[test]
fn a_health_check_degrades_restores_and_restarts() {
    let mut s = Scenario::boot(&["a check/type=monitor check/period=5 check/failure_threshold=2"]);
    let run = s.run("a");
    s.script("monitor a", &[97, 0, 1, 0, 1, 1]);
    for state in ["degraded", "online", "online", "online", "online"] {
        s.pass(5);
        assert_eq!((s.state("a").as_str(), s.run("a")), (state, run));
    }
    s.pass(5);
    assert_ne!(s.run("a"), run);
}

#[test]
fn a_passing_check_leaves_an_administrators_mark() {
    let mut s = Scenario::boot(&["a check/type=monitor check/period=5"]);
    s.command("a", AdminCommand::MarkDegraded);
    s.pass(5);
    assert_eq!(
        (s.methods().as_str(), s.state("a").as_str()),
        ("start a, monitor a", "degraded")
    );
}

#[test]
fn backoff_replaces_maintenance_and_answers_at_its_limit() {
    let mut s = disabled("a startd/backoff_max=2");
    s.script("start a", &[1; 5]);
    s.enable("a");
    let ticket = s.wait("a", WaitFor::Running);
    s.pass(1);
    assert_eq!((s.state("a").as_str(), s.answer(ticket)), ("offline", None));
    s.pass(2);
    assert_eq!(s.answer(ticket), Some(Err(WaitFailure::KeepsFailing)));
    s.pass(2);
    assert_eq!(s.state("a"), "online");
}

#[test]
fn a_periodic_run_that_fails_degrades_and_three_mean_maintenance() {
    let mut s =
        Scenario::boot(&["a general/restarter=system/svc/periodic-restarter periodic/period=1"]);
    s.script("periodic a", &[1, 0, 1, 1, 1]);
    for state in ["degraded", "online", "degraded", "degraded", "maintenance"] {
        s.feed("a", InstanceEvent::Due);
        assert_eq!(s.state("a"), state);
    }
}

#[test]
fn another_restarters_instance_is_left_alone() {
    let mut s = Scenario::boot(&["a general/restarter=network/inetd:default"]);
    let ticket = s.wait("a", WaitFor::Running);
    assert_eq!(
        (s.state("a").as_str(), s.answer(ticket)),
        ("uninitialized", Some(Err(WaitFailure::Restarter)))
    );
}

#[test]
fn a_setting_that_makes_no_sense_is_named() {
    let s = Scenario::boot(&["a startd/backoff_max=soon"]);
    assert_eq!(
        s.reason("a"),
        "Has invalid configuration: startd/backoff_max cannot be \"soon\"."
    );
}

#[test]
fn a_run_keeps_its_settings_while_it_is_ended_for_another_restarter() {
    let settings = "a start/timeout_seconds=5 startd/timeout_retry=false";
    let delegated = format!("{settings} general/restarter=network/inetd:default");
    let mut s = Scenario::default();
    s.hold("start a");
    s.define(settings);
    s.enable("a");
    s.define(&delegated);
    s.pass(5);
    assert_eq!(
        (s.state("a").as_str(), s.reason("a").as_str()),
        ("maintenance", "Start method timed out.")
    );
}

#[test]
fn an_adopted_run_awaits_readiness_though_another_restarter_is_to_have_it() {
    let mut s = Scenario::default();
    let id = s.define("a startd/readiness=notify general/restarter=network/inetd:default");
    let mut record = StateRecord::new(InstanceState::Offline, AuxState::DependenciesSatisfied);
    record.run = Some((Job(7), ServiceModel::Contract));
    for event in [
        InstanceEvent::Enabled(true),
        InstanceEvent::Adopted(Adoption::Record(record)),
    ] {
        s.restarter.handle(id, event, Duration::ZERO);
    }
    s.feed("a", InstanceEvent::Exited(Job(7), Outcome::OK));
    assert_eq!(s.state("a"), "offline*");
    s.feed("a", InstanceEvent::Ready(Job(7)));
    assert_eq!(s.state("a"), "online");
}

#[test]
fn strays_of_another_restarters_instance_are_not_put_down_to_a_method() {
    let mut engine = Engine::new(Job(6));
    let (fmri, now) = (fmri("a"), Duration::ZERO);
    let id = engine.define(&fmri, definition(""), now);
    engine.handle(id, InstanceEvent::Adopted(Adoption::StrayProcesses), now);
    engine.define(
        &fmri,
        definition("general/restarter=network/inetd:default"),
        now,
    );
    engine.handle(id, InstanceEvent::Swept(Job(7)), now);
    let status = engine.status(id);
    assert_eq!(
        (status.next, status.cause),
        (None, AuxState::PerConfiguration)
    );
}
