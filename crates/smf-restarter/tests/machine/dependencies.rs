//! Instances together.

use smf_restarter::{AdminCommand, InstanceEvent, Outcome, WaitFailure, WaitFor};

use crate::scenario::Scenario;

#[test]
fn groupings_against_each_standing_of_their_targets() {
    // `up` runs, `slow` is starting, `off` is disabled, `stuck` waits for `off`, and `none` is absent.
    for (dependency, answer) in [
        ("require_all/none>", Some(Ok(()))),
        ("require_all/none>up,file:///there", Some(Ok(()))),
        ("require_all/none>up,slow", None),
        (
            "require_all/none>slow,stuck",
            Some(Err(WaitFailure::Dependencies)),
        ),
        (
            "require_all/none>none",
            Some(Err(WaitFailure::Dependencies)),
        ),
        (
            "require_all/none>file:///missing",
            Some(Err(WaitFailure::Dependencies)),
        ),
        ("require_any/none>", Some(Ok(()))),
        ("require_any/none>off,up", Some(Ok(()))),
        ("require_any/none>off,slow", None),
        (
            "require_any/none>off,none",
            Some(Err(WaitFailure::Dependencies)),
        ),
        (
            "optional_all/none>up,off,stuck,none,file:///missing",
            Some(Ok(())),
        ),
        ("optional_all/none>up,slow", None),
        ("exclude_all/none>off,none,file:///missing", Some(Ok(()))),
        ("exclude_all/none>up", Some(Err(WaitFailure::Dependencies))),
        (
            "exclude_all/none>stuck",
            Some(Err(WaitFailure::Dependencies)),
        ),
        (
            "exclude_all/none>file:///there",
            Some(Err(WaitFailure::Dependencies)),
        ),
    ] {
        let mut s = Scenario::boot(&["up", "stuck require_all/none>off"]);
        s.files.insert("/there".into());
        s.hold("start slow");
        for entry in ["off", "slow", &format!("a {dependency}")] {
            s.define(entry);
        }
        s.enable("slow");
        s.enable("a");
        let ticket = s.wait("a", WaitFor::Running);
        assert_eq!(s.answer(ticket), answer, "{dependency}");
    }
}

#[test]
fn restart_on_decides_which_events_stop_a_dependent() {
    type Incident = fn(&mut Scenario);
    let incidents: [(Incident, [bool; 4]); 4] = [
        (|s| s.kill("a"), [false, true, true, true]),
        (
            |s| s.feed("a", InstanceEvent::Emptied(s.run("a"))),
            [false, false, true, true],
        ),
        (
            |s| s.command("a", AdminCommand::Restart { dump: false }),
            [false, false, true, true],
        ),
        (
            |s| s.command("a", AdminCommand::Refresh),
            [false, false, false, true],
        ),
    ];
    for grouping in ["require_all", "require_any", "optional_all"] {
        for (number, (incident, stops)) in incidents.iter().enumerate() {
            for (restart_on, stops) in ["none", "error", "restart", "refresh"].iter().zip(stops) {
                let mut s = Scenario::boot(&["a", &format!("b {grouping}/{restart_on}>a")]);
                let run = s.run("b");
                incident(&mut s);
                assert_eq!(
                    s.run("b") != run,
                    *stops,
                    "{grouping}/{restart_on}, incident {number}"
                );
                assert_eq!(s.state("b"), "online");
            }
        }
    }
}

#[test]
fn an_excluded_instance_that_starts_stops_its_dependent() {
    for (restart_on, state) in [
        ("none", "online"),
        ("error", "offline"),
        ("restart", "offline"),
        ("refresh", "offline"),
    ] {
        let mut s = Scenario::boot(&[&format!("b exclude_all/{restart_on}>a")]);
        s.define("a");
        s.enable("a");
        assert_eq!(s.state("b"), state);
        s.disable("a");
        assert_eq!(s.state("b"), "online");
    }
}

#[test]
fn a_disable_stops_dependents_first() {
    let mut s = Scenario::boot(&[
        "c require_all/restart>b",
        "b require_all/refresh>a",
        "a",
        "d require_all/error>a",
    ]);
    s.methods();
    s.disable("a");
    assert_eq!(s.methods(), "stop c, stop b, stop a");
}

#[test]
fn a_dependent_with_another_choice_restarts_once() {
    let mut s = Scenario::boot(&["a", "b", "c require_any/restart>a,b"]);
    s.methods();
    s.disable("a");
    assert_eq!(s.methods(), "stop c, stop a, start c");
}

#[test]
fn shutdown_is_in_reverse_order_and_cuts_a_start_short() {
    let mut s = Scenario::boot(&["a", "b optional_all/none>a", "c require_all/none>b"]);
    s.hold("start d");
    s.define("d require_all/none>c");
    s.enable("d");
    s.methods();
    s.shut_down();
    assert_eq!(s.methods(), "stop c, stop b, stop a");
    assert!(s.restarter.is_finished());
}

#[test]
fn a_service_counts_as_running_if_one_instance_is() {
    let mut s = Scenario::boot(&["a:one", "a:two", "b require_all/none>a"]);
    s.disable("a:one");
    s.command("b", AdminCommand::Restart { dump: false });
    assert_eq!(s.state("b"), "online");
}

#[test]
fn the_newcomer_completes_a_cycle_and_what_runs_is_spared() {
    let mut s = Scenario::boot(&["a optional_all/none>b"]);
    s.define("b require_all/none>a");
    s.enable("b");
    assert_eq!(
        (s.state("a").as_str(), s.state("b").as_str()),
        ("online", "maintenance")
    );
    assert_eq!(
        s.reason("b"),
        "Completes a dependency cycle.\nsvc:/b:default -> svc:/a:default -> svc:/b:default"
    );
    s.command("b", AdminCommand::Clear);
    assert_eq!(s.state("b"), "maintenance");
    s.define("b");
    s.command("b", AdminCommand::Clear);
    assert_eq!(s.state("b"), "online");
}

#[test]
fn a_dependent_is_not_blamed_for_its_dependencys_crashes() {
    let mut s = Scenario::boot(&["a", "b require_all/error>a"]);
    (0..4).for_each(|_| s.kill("a"));
    assert_eq!(
        (s.state("a").as_str(), s.state("b").as_str()),
        ("maintenance", "offline")
    );
    s.command("a", AdminCommand::Clear);
    assert_eq!(s.state("b"), "online");
}

#[test]
fn a_goal_enters_and_leaves_maintenance_by_itself() {
    let mut s = Scenario::boot(&["a", "goal general/goal-service=true require_all/restart>a"]);
    s.disable("a");
    assert_eq!(s.state("goal"), "maintenance");
    s.hold("start a");
    s.enable("a");
    assert_eq!(s.state("goal"), "offline");
    s.finish("start a", Outcome::OK);
    assert_eq!(s.state("goal"), "online");
}

#[test]
fn a_chain_ten_thousand_deep_needs_no_stack() {
    let chain: Vec<String> = (1..10_000)
        .rev()
        .map(|n| format!("s{n} require_all/restart>s{}", n - 1))
        .collect();
    let mut s = Scenario::boot(
        &chain
            .iter()
            .map(String::as_str)
            .chain(["s0"])
            .collect::<Vec<_>>(),
    );
    assert_eq!(s.state("s9999"), "online");
    s.disable("s0");
    let ticket = s.wait("s9999", WaitFor::Running);
    assert_eq!(s.answer(ticket), Some(Err(WaitFailure::Dependencies)));
}
