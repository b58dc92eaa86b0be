//! When a `child` counts as started, and what its exits mean.

use smf_restarter::{Adoption, InstanceEvent, Outcome, WaitFailure, WaitFor};

use crate::scenario::{Scenario, fmri};

fn child(settings: &str) -> Scenario {
    Scenario::boot(&[
        &format!("a startd/duration=child {settings}"),
        "b require_all/none>a",
    ])
}

fn exit(s: &mut Scenario, status: i32) {
    s.feed(
        "a",
        InstanceEvent::Exited(s.run("a"), Outcome::Exited(status)),
    );
}

#[test]
fn only_95_and_96_mean_anything_whether_or_not_it_is_online_yet() {
    for settings in ["", "startd/readiness=notify", "startd/min_uptime=5"] {
        for status in 93..=103 {
            let mut s = child(settings);
            let first = s.run("a");
            exit(&mut s, status);
            match status {
                95 | 96 => assert_eq!(s.state("a"), "maintenance"),
                _ => assert_ne!(s.run("a"), first, "{status} {settings}"),
            }
        }
    }
}

#[test]
fn it_is_disabled_when_this_very_run_asked() {
    for settings in ["", "startd/readiness=notify"] {
        let mut s = child(settings);
        let first = s.run("a");
        exit(&mut s, 1);
        s.feed("a", InstanceEvent::ExitIsDeliberate(first));
        exit(&mut s, 101);
        s.feed("a", InstanceEvent::ExitIsDeliberate(s.run("a")));
        exit(&mut s, 101);
        assert_eq!(s.state("a"), "disabled");
    }
}

#[test]
fn the_watch_holds_up_only_those_who_wait() {
    let mut s = child("");
    assert_eq!(
        (s.state("b").as_str(), s.restarter.alarm()),
        ("online", None)
    );
    let ticket = s.wait("a", WaitFor::Running);
    s.pass_millis(99);
    assert_eq!(s.answer(ticket), None);
    s.pass_millis(1);
    assert_eq!(
        (s.answer(ticket), s.restarter.alarm()),
        (Some(Ok(())), None)
    );
}

#[test]
fn three_deaths_under_watch_fail_the_wait_and_a_later_one_can_succeed() {
    let mut s = child("");
    let ticket = s.wait("a", WaitFor::Running);
    for millis in [50, 500, 150] {
        s.pass_millis(millis);
        assert_eq!(s.answer(ticket), None);
        exit(&mut s, 1);
    }
    assert_eq!(s.answer(ticket), Some(Err(WaitFailure::KeepsFailing)));
    let ticket = s.wait("a", WaitFor::Running);
    s.pass(1);
    assert_eq!(s.answer(ticket), Some(Ok(())));
}

#[test]
fn min_uptime_holds_back_dependents_and_is_not_cut_short_by_the_timeout() {
    for settings in ["", "startd/readiness=notify"] {
        let mut s = child(&format!(
            "startd/min_uptime=5 start/timeout_seconds=2 {settings}"
        ));
        s.feed("a", InstanceEvent::Ready(s.run("a")));
        s.pass(4);
        assert_eq!([s.state("a"), s.state("b")], ["offline*", "offline"]);
        s.pass(1);
        assert_eq!([s.state("a"), s.state("b")], ["online", "online"]);
    }
}

#[test]
fn min_uptime_is_waited_for_again_after_an_adoption() {
    let first = child("startd/min_uptime=5");
    let record = first
        .restarter
        .status(first.restarter.id(fmri("a").as_str()).unwrap());
    let mut s = Scenario::default();
    let id = s.define("a startd/duration=child startd/min_uptime=5 start/timeout_seconds=2");
    s.restarter
        .handle(id, InstanceEvent::Enabled(true), Default::default());
    s.feed("a", InstanceEvent::Adopted(Adoption::Record(record)));
    s.pass(4);
    assert_eq!(s.state("a"), "offline*");
    s.pass(1);
    assert_eq!(
        (s.state("a").as_str(), s.methods().as_str()),
        ("online", "")
    );
}

/// After how many runs of `seconds` it is in maintenance, if it is after twenty.
fn tries(settings: &str, seconds: u64) -> Option<u32> {
    let mut s = child(settings);
    (1..=20).find(|_| {
        while s.state("a") == "offline" {
            s.pass(1);
        }
        s.pass(seconds);
        exit(&mut s, 1);
        s.state("a") == "maintenance"
    })
}

#[test]
fn tries_run_out_only_where_a_setting_says_so() {
    for (settings, seconds, expected) in [
        ("", 0, None),
        ("startd/min_uptime=5", 4, Some(3)),
        ("startd/min_uptime=5 startd/max_tries=6", 4, Some(6)),
        ("startd/min_uptime=5 startd/max_tries=2", 6, None),
        ("startd/max_tries=7", 0, Some(7)),
        ("startd/max_tries=2", 60, None),
        ("startd/max_tries=8 startd/backoff_max=4", 0, Some(8)),
        ("startd/essential=true", 0, Some(5)),
        ("startd/essential=true startd/min_uptime=5", 30, Some(5)),
        ("startd/essential=true", 60, None),
        ("startd/essential=true startd/backoff_max=4", 0, None),
    ] {
        assert_eq!(
            tries(settings, seconds),
            expected,
            "{settings}, {seconds} s"
        );
    }
}

#[test]
fn limits_that_cannot_apply_are_named() {
    let s = Scenario::boot(&["a startd/min_uptime=1", "b startd/max_tries=0"]);
    assert!(
        s.reason("a")
            .contains("startd/min_uptime needs startd/duration to be child")
    );
    assert!(s.reason("b").contains("startd/max_tries cannot be \"0\""));
}
