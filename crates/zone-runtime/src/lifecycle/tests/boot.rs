//! Between installed and running, for a zone with a dedicated CPU and two links.

use std::sync::mpsc;
use std::time::Duration;

use sundog_linux::Exit;
use zone_config::ZoneState;

use super::fake::{Failures, Fake, WEB, config};
use super::{Steps, Trial, list, steps};
use crate::lifecycle::Booter;
use crate::request::Request;
use crate::{BootOptions, Result};

type Zone = Booter<Fake>;

const SETTINGS: &str = "dedicated-cpu ncpus=1 end anet linkname=net0 end anet linkname=net1 end";
const HALTED: &str = "Halted";
const READY: &str = "Ready cgroups net0 net1 platform";
const RUNNING: &str = "Running cgroups net0 net1 platform init";
const RESERVE: &str = "lock web, read web, check settings, check zonepath, open platform, choose cgroups, lock ids, choose id, choose owner, record";
const CHOOSE_INIT: &str = "read web, choose init";
const CHECK_REBOOT: &str = "read web, choose init, check settings, verify";

/// Tearing down a zone that has these links on record.
fn tear_down(links: &[&str]) -> String {
    let links = links
        .iter()
        .rev()
        .map(|it| format!("remove {it}, record, "));
    format!(
        "destroy cgroups, {}halt platform, remove record",
        String::from_iter(links)
    )
}

fn ready_steps() -> Vec<Steps> {
    let check = |link| format!("check {link}, lock addresses, check addresses");
    vec![
        steps(RESERVE, "", HALTED),
        steps(
            "create cgroups, lock ids, choose cpus, record, cap to 1 cpu, ready platform",
            &tear_down(&[]),
            HALTED,
        ),
        steps(&check("net0"), &tear_down(&[]), HALTED),
        steps(
            &format!("record, add net0, {}", check("net1")),
            &tear_down(&["net0"]),
            HALTED,
        ),
        steps(
            "record, add net1, record",
            &tear_down(&["net0", "net1"]),
            HALTED,
        ),
    ]
}

fn start_steps() -> Vec<Steps> {
    let undo = tear_down(&["net0", "net1"]);
    vec![
        steps("start init, record", &undo, HALTED),
        steps("watch init, clear fault", "", RUNNING),
        steps("await restarter", &undo, HALTED),
    ]
}

fn boot_steps() -> Vec<Steps> {
    [
        vec![steps(CHOOSE_INIT, "", HALTED)],
        ready_steps(),
        start_steps(),
    ]
    .concat()
}

/// The second half of a reboot, which records a fault if it leaves the zone down.
fn boot_again_steps() -> Vec<Steps> {
    let mut table = boot_steps();
    for row in table.iter_mut().filter(|it| it.state == HALTED) {
        row.undo = [list(&row.undo), vec!["set fault"]].concat().join(", ");
        row.state += " fault";
    }
    table
}

/// Nothing of a halt is undone. `init` is " init" if that is still alive.
fn halt_steps(phase: &str, init: &str) -> Vec<Steps> {
    let left = |made: &str| format!("{phase}{made}");
    vec![
        steps(
            "destroy cgroups",
            "",
            &(left(" cgroups net0 net1 platform") + init),
        ),
        steps("remove net1", "", &left(" net0 net1 platform")),
        steps("record, remove net0", "", &left(" net0 platform")),
        steps("record", "", &left(" platform")),
        steps("halt platform, remove record", "", phase),
    ]
}

fn trial<'a>(
    prepare: &'a dyn Fn(&Fake) -> Zone,
    operation: &'a dyn Fn(&Zone) -> Result<()>,
) -> Trial<'a, Zone> {
    let state = Fake::active_state;
    Trial {
        prepare,
        operation,
        state,
    }
}

fn daemon(fake: &Fake) -> Zone {
    Booter::new(fake.clone(), Duration::ZERO)
}

/// A daemon that takes over from one that was killed.
fn successor(fake: &Fake) -> Zone {
    fake.world().made.remove("platform");
    let (zone, record) = (daemon(fake), fake.world().record.clone());
    record.into_iter().for_each(|it| zone.adopt(it).unwrap());
    zone
}

fn installed(fake: &Fake) -> Zone {
    fake.configure("web", SETTINGS);
    fake.world().zones.get_mut(&*WEB).unwrap().state = ZoneState::Installed;
    daemon(fake)
}

fn made_ready(fake: &Fake) -> Zone {
    let zone = installed(fake);
    ready(&zone).map(|()| zone).unwrap()
}

fn running(fake: &Fake) -> Zone {
    let zone = installed(fake);
    boot(&zone).map(|()| zone).unwrap()
}

fn ready(zone: &Zone) -> Result<()> {
    zone.carry_out(Request::Ready).map(drop)
}

fn boot(zone: &Zone) -> Result<()> {
    (zone.carry_out(Request::Boot(BootOptions::default()))).map(drop)
}

fn halt(zone: &Zone) -> Result<()> {
    zone.carry_out(Request::Halt).map(drop)
}

fn reboot(zone: &Zone) -> Result<()> {
    (zone.carry_out(Request::Reboot(BootOptions::default()))).map(drop)
}

/// Shuts the zone down, with a thread that sees its init end. `first` is the first of that thread's steps.
fn shut_down(zone: &Zone, reboot: Option<BootOptions>, first: usize) -> Result<()> {
    let (fake, (watcher, ended)) = (zone.host(), mpsc::channel());
    fake.world().watcher = Some(watcher);
    // A zone that the thread fails to tear down is waited for until the time is up.
    let halting = first..first + list(&tear_down(&["net0", "net1"])).len();
    let timeout = match fake
        .world()
        .failures
        .at
        .iter()
        .any(|it| halting.contains(it))
    {
        true => Duration::ZERO,
        false => Duration::from_secs(600),
    };
    std::thread::scope(|scope| {
        let watcher = scope.spawn(move || {
            (ended.iter()).try_for_each(|init| zone.init_ended(init, Some(Exit(0))))
        });
        let answer = zone.carry_out(Request::Shutdown { timeout, reboot });
        fake.world().watcher = None;
        watcher.join().unwrap().and(answer.map(drop))
    })
}

/// Init exits by itself. To the fake, the status 0 asks for a halt and 6 for a reboot.
fn end_init(zone: &Zone, status: i32) -> Result<()> {
    let init = zone.host().world().init.take().unwrap();
    zone.init_ended(init, Some(Exit(status << 8)))
}

/// Gives the zone a second CPU, and the link `net2` in place of `net1`.
fn apply(zone: &Zone) -> Result<()> {
    let settings = SETTINGS
        .replace("ncpus=1", "ncpus=2")
        .replace("net1", "net2");
    let request = Request::Apply {
        base: None,
        config: config(&format!("zonename=web zonepath=/web {settings}")),
        dry_run: false,
    };
    zone.carry_out(request).map(drop)
}

#[test]
fn a_failed_ready_removes_what_is_on_record() {
    trial(&installed, &ready).fail_each_step(&ready_steps(), READY);
}

#[test]
fn a_failed_boot_leaves_the_zone_installed() {
    trial(&installed, &boot).fail_each_step(&boot_steps(), RUNNING);
}

#[test]
fn a_failed_boot_of_a_ready_zone_halts_it_unless_its_arguments_were_refused() {
    let table = [vec![steps(CHOOSE_INIT, "", READY)], start_steps()].concat();
    trial(&made_ready, &boot).fail_each_step(&table, RUNNING);
}

#[test]
fn a_failed_mount_leaves_the_zone_installed() {
    let mount = |zone: &Zone| zone.carry_out(Request::Mount).map(drop);
    let table = [
        steps(CHOOSE_INIT, "", HALTED),
        steps(RESERVE, "", HALTED),
        steps(
            "create cgroups, cap to 0 cpu, ready platform, record",
            &tear_down(&[]),
            HALTED,
        ),
        steps("start init, record, watch init", &tear_down(&[]), HALTED),
    ];
    trial(&installed, &mount).fail_each_step(&table, "Mounted cgroups platform init");
}

#[test]
fn a_failed_halt_keeps_the_record() {
    trial(&running, &halt).fail_each_step(&halt_steps("Running", " init"), HALTED);
}

#[test]
fn a_failed_reboot_leaves_the_zone_running_or_records_a_fault() {
    let table = [
        vec![steps(CHECK_REBOOT, "", RUNNING)],
        halt_steps("Running", " init"),
        boot_again_steps(),
    ];
    trial(&running, &reboot).fail_each_step(&table.concat(), RUNNING);
}

#[test]
fn a_failed_shutdown_leaves_the_zone_for_a_halt() {
    let table = [
        vec![steps("record, ask init to stop", "", RUNNING)],
        halt_steps("ShuttingDown", ""),
    ];
    trial(&running, &|zone| shut_down(zone, None, 2)).fail_each_step(&table.concat(), HALTED);
}

#[test]
fn a_failed_shutdown_and_reboot_boots_only_a_zone_that_was_torn_down() {
    let first = format!("{CHECK_REBOOT}, record, ask init to stop");
    let table = [
        vec![steps(&first, "", RUNNING)],
        halt_steps("ShuttingDown", ""),
        boot_again_steps(),
    ];
    let operation = |zone: &Zone| shut_down(zone, Some(BootOptions::default()), list(&first).len());
    trial(&running, &operation).fail_each_step(&table.concat(), RUNNING);
}

#[test]
fn a_zone_that_ignores_a_shutdown_is_left_shutting_down() {
    let fake = Fake::default();
    let (timeout, reboot) = (Duration::ZERO, None);
    let answer = running(&fake).carry_out(Request::Shutdown { timeout, reboot });
    let error = answer.err().unwrap().to_string();
    assert_eq!(error, "it is still shutting down after 0 seconds; use halt");
    assert_eq!(
        fake.active_state(),
        "ShuttingDown cgroups net0 net1 platform init"
    );
}

#[test]
fn a_zone_that_reboots_itself_fails_as_a_reboot_does() {
    let table = [halt_steps("Running", ""), boot_again_steps()].concat();
    trial(&running, &|zone| end_init(zone, 6)).fail_each_step(&table, RUNNING);
}

#[test]
fn a_zone_that_halts_itself_has_its_instance_disabled_even_if_the_halt_fails() {
    let mut table = halt_steps("Running", "");
    (table.iter_mut()).for_each(|row| row.undo = "disable instance".into());
    table.push(steps("disable instance", "", HALTED));
    trial(&running, &|zone| end_init(zone, 0)).fail_each_step(&table, HALTED);
}

#[test]
fn a_crash_is_recorded_before_the_zone_is_torn_down() {
    let (fake, _, outcome) = trial(&running, &|zone| end_init(zone, 1)).run(Failures::default());
    outcome.unwrap();
    let expected = format!("set fault, {}", tear_down(&["net0", "net1"]));
    assert_eq!(fake.steps(), list(&expected));
    assert_eq!(fake.active_state(), "Halted fault");
}

#[test]
fn the_end_of_an_earlier_init_spares_the_next_boot() {
    let fake = Fake::default();
    let zone = running(&fake);
    let earlier = fake.world().init.unwrap();
    reboot(&zone).unwrap();
    zone.init_ended(earlier, None).unwrap();
    assert_eq!(fake.active_state(), RUNNING);
}

#[test]
fn a_failed_live_change_is_changed_back() {
    let undo =
        |links: &str| format!("record, cap to 1 cpu, restore platform, {links}finish change");
    let add_net1 = "check net1, lock addresses, check addresses, record, add net1, ";
    let changed = "Running cgroups net0 net2 platform init";
    let table = [
        steps("check change, check settings, check settings", "", RUNNING),
        steps(
            "lock ids, choose cpus, record, cap to 2 cpu, change platform, remove net1",
            &undo(""),
            RUNNING,
        ),
        steps(
            "record, check net2, lock addresses, check addresses",
            &undo(add_net1),
            RUNNING,
        ),
        steps(
            "record, add net2",
            &undo(&format!("remove net2, record, {add_net1}")),
            RUNNING,
        ),
        steps("finish change, record", "", changed),
    ];
    trial(&running, &apply).fail_each_step(&table, changed);
}

#[test]
fn halt_clears_away_whatever_went_wrong() {
    for trial in [
        trial(&installed, &ready),
        trial(&installed, &boot),
        trial(&running, &halt),
        trial(&running, &reboot),
        trial(&running, &apply),
        trial(&running, &|zone| end_init(zone, 6)),
    ] {
        trial.recover_from_anything(|fake, zone, failures| {
            // A record whose writing was reported as failed is known only to the next daemon.
            let is_replaced = failures.is_fatal || zone.record().is_none();
            halt(&if is_replaced { successor(fake) } else { zone }).unwrap();
            fake.world().fault = None;
            assert_eq!(fake.active_state(), HALTED, "{failures:?}");
        });
    }
}

#[test]
fn a_successor_keeps_a_running_zone_and_records_the_end_that_no_daemon_saw() {
    let fake = Fake::default();
    drop(running(&fake));
    let zone = successor(&fake);
    zone.carry_out(Request::CleanUp).unwrap();
    assert!(zone.is_adopted());
    assert_eq!(fake.active_state(), "Running cgroups net0 net1 init");

    fake.world().init = None;
    successor(&fake).carry_out(Request::CleanUp).unwrap();
    assert_eq!(fake.active_state(), "Halted fault");
}
