//! Periodic and scheduled methods, on a made-up clock.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use smf_model::{Group, GroupName, Groups, Property, ValueType};
use smf_restarter::{Agenda, Clock, Timetable};

fn timetable(name: &'static str, settings: &'static str) -> Result<Timetable, String> {
    let mut group = Group::new(GroupName::fixed(name), "framework");
    group.set(Property::single("timezone", ValueType::Astring, "UTC"));
    for (name, value) in settings
        .split(' ')
        .map(|setting| setting.split_once('=').unwrap())
    {
        group.set(Property::single(name, ValueType::Astring, value));
    }
    Timetable::from_groups(&Groups(vec![group]), 7)
}

struct Trial {
    agenda: Agenda,
    clock: Clock,
}

fn at(time: &str) -> Timestamp {
    format!("{time}Z").parse().unwrap()
}

impl Trial {
    fn resume(group: &'static str, settings: &'static str, now: &str, kept: Option<&str>) -> Trial {
        let clock = Clock {
            wall: at(now),
            steady: Duration::from_secs(5),
        };
        Trial {
            agenda: timetable(group, settings)
                .unwrap()
                .begin(clock, kept.map(at)),
            clock,
        }
    }

    fn scheduled(settings: &'static str, now: &str) -> Trial {
        Trial::resume("scheduled", settings, now, None)
    }

    fn next(&mut self) -> Timestamp {
        let wait = self.agenda.wait(self.clock);
        self.clock = Clock {
            wall: self.clock.wall + wait,
            steady: self.clock.steady + wait,
        };
        assert!(self.agenda.poll(self.clock));
        assert!(!self.agenda.poll(self.clock), "one slot gave two runs");
        self.clock.wall
    }

    #[track_caller]
    fn runs(&mut self, expected: &[&str]) {
        let actual: Vec<Timestamp> = expected.iter().map(|_| self.next()).collect();
        assert_eq!(
            actual,
            expected.iter().map(|time| at(time)).collect::<Vec<_>>()
        );
    }

    fn set_clock(&mut self, hours: i64) -> bool {
        self.clock.wall += SignedDuration::from_hours(hours);
        self.agenda.poll(self.clock)
    }
}

#[test]
fn calendars_pick_their_days() {
    let now = "2027-01-31T12:00";
    Trial::scheduled("interval=week day=Sunday hour=3 minute=15", now)
        .runs(&["2027-02-07T03:15", "2027-02-14T03:15"]);
    Trial::scheduled("interval=month day_of_month=-1 hour=0 minute=0", now)
        .runs(&["2027-02-28T00:00", "2027-03-31T00:00"]);
    Trial::scheduled("interval=month day=30 hour=-1 minute=-1", now)
        .runs(&["2027-02-28T23:59", "2027-03-30T23:59"]);
    Trial::scheduled(
        "interval=year month=nov weekday_of_month=4 day=thu hour=9 minute=0",
        now,
    )
    .runs(&["2027-11-25T09:00", "2028-11-23T09:00"]);
    Trial::scheduled("interval=year week_of_year=1 day=1 hour=0 minute=0", now).runs(&[
        "2028-01-03T00:00",
        "2029-01-01T00:00",
        "2029-12-31T00:00",
    ]);
}

#[test]
fn a_frequency_takes_its_phase_from_the_coarse_constraints() {
    let settings = "interval=week frequency=3 year=2026 week_of_year=52 day=2 hour=1 minute=0";
    Trial::scheduled(settings, "2027-01-01T00:00").runs(&["2027-01-12T01:00", "2027-02-02T01:00"]);
}

#[test]
fn what_is_left_to_chance_stays_put() {
    let mut trial = Trial::scheduled("interval=day", "2027-01-01T00:00");
    let (first, second) = (trial.next(), trial.next());
    assert_eq!(second.duration_since(first), SignedDuration::from_hours(24));
}

#[test]
fn a_daily_run_happens_once_when_its_time_is_skipped_or_repeated() {
    let settings = "interval=day hour=2 minute=30 timezone=Europe/Berlin";
    Trial::scheduled(settings, "2027-03-27T00:00").runs(&[
        "2027-03-27T01:30",
        "2027-03-28T01:30",
        "2027-03-29T00:30",
    ]);
    Trial::scheduled(settings, "2027-10-31T00:00").runs(&["2027-10-31T00:30", "2027-11-01T01:30"]);
}

#[test]
fn an_hourly_run_keeps_its_pace_through_both_changes() {
    let settings = "interval=hour minute=30 timezone=Europe/Berlin";
    Trial::scheduled(settings, "2027-03-28T00:00").runs(&[
        "2027-03-28T00:30",
        "2027-03-28T01:30",
        "2027-03-28T02:30",
    ]);
    Trial::scheduled(settings, "2027-10-31T00:00").runs(&[
        "2027-10-31T00:30",
        "2027-10-31T01:30",
        "2027-10-31T02:30",
    ]);
}

#[test]
fn setting_the_clock_neither_repeats_nor_piles_up_runs() {
    let mut trial = Trial::scheduled("interval=day hour=12 minute=0", "2027-01-01T00:00");
    trial.runs(&["2027-01-01T12:00"]);
    assert!(!trial.set_clock(-1));
    trial.runs(&["2027-01-02T12:00"]);
    assert!(trial.set_clock(24 * 10));
    trial.runs(&["2027-01-13T12:00"]);
    assert!(!trial.set_clock(-24 * 12));
    trial.runs(&["2027-01-02T12:00"]);
}

#[test]
fn a_period_ignores_the_wall_clock() {
    let mut trial = Trial::resume("periodic", "period=60 delay=10", "2027-01-01T00:00", None);
    trial.runs(&["2027-01-01T00:00:10", "2027-01-01T00:01:10"]);
    assert!(!trial.set_clock(5));
    trial.runs(&["2027-01-01T05:02:10"]);
}

#[test]
fn jitter_does_not_accumulate() {
    let mut trial = Trial::resume("periodic", "period=60 jitter=30", "2027-01-01T00:00", None);
    let start = trial.clock.wall;
    let offsets: Vec<i64> = (0..200)
        .map(|n| trial.next().duration_since(start).as_secs() - 60 * n)
        .collect();
    assert!(
        offsets.iter().all(|offset| (0..=30).contains(offset)),
        "{offsets:?}"
    );
    assert!(offsets.iter().any(|offset| *offset < 10) && offsets.iter().any(|offset| *offset > 20));
}

#[test]
fn downtime_keeps_the_phase_and_recovery_makes_up_one_run() {
    let (now, kept) = ("2027-01-01T05:00", Some("2027-01-01T00:20"));
    Trial::resume("periodic", "period=3600 persistent=true", now, kept).runs(&["2027-01-01T05:20"]);
    Trial::resume(
        "periodic",
        "period=3600 persistent=true recover=true",
        now,
        kept,
    )
    .runs(&[now, "2027-01-01T05:20"]);
    Trial::resume(
        "scheduled",
        "interval=hour minute=20 recover=true",
        now,
        kept,
    )
    .runs(&[now, "2027-01-01T05:20"]);
}

#[test]
fn a_senseless_schedule_is_refused_by_name() {
    for (settings, complaint) in [
        ("interval=week day=1 minute=5", "minute needs hour"),
        ("interval=day frequency=2", "a frequency above 1 needs year"),
        ("interval=hour hour=3", "hour is no finer than the interval"),
        (
            "interval=week day_of_month=3",
            "day_of_month does not go with",
        ),
        ("interval=day hour=24", "scheduled/hour cannot be \"24\""),
        (
            "interval=day timezone=Mars/Olympus",
            "\"Mars/Olympus\" is unknown",
        ),
        ("interval=fortnight", "cannot be \"fortnight\""),
    ] {
        let refusal = timetable("scheduled", settings).unwrap_err();
        assert!(refusal.contains(complaint), "{settings}: {refusal}");
    }
    assert!(timetable("periodic", "period=0").is_err());
}

#[test]
fn lists_ranges_and_steps_give_a_run_for_each_combination() {
    let friday = "2027-01-29T12:00";
    Trial::scheduled("interval=week day=Mon-Fri hour=15,3 minute=0", friday).runs(&[
        "2027-01-29T15:00",
        "2027-02-01T03:00",
        "2027-02-01T15:00",
    ]);
    Trial::scheduled("interval=hour minute=*/25", friday).runs(&[
        "2027-01-29T12:25",
        "2027-01-29T12:50",
        "2027-01-29T13:00",
    ]);
    Trial::scheduled(
        "interval=year month=2,Dec day_of_month=29-31 hour=0 minute=0",
        friday,
    )
    .runs(&["2027-02-28T00:00", "2027-12-29T00:00", "2027-12-30T00:00"]);
    Trial::scheduled(
        "interval=month weekday_of_month=1,-1 day=Mon hour=0 minute=0",
        friday,
    )
    .runs(&["2027-02-01T00:00", "2027-02-22T00:00", "2027-03-01T00:00"]);
}

#[test]
fn several_runs_keep_their_order_through_both_changes() {
    let settings = "interval=hour minute=0,30 timezone=Europe/Berlin";
    Trial::scheduled(settings, "2027-10-31T00:10").runs(&[
        "2027-10-31T00:30",
        "2027-10-31T01:00",
        "2027-10-31T01:30",
    ]);
    let settings = "interval=day hour=2,3 minute=10,40 timezone=Europe/Berlin";
    Trial::scheduled(settings, "2027-03-28T00:00").runs(&[
        "2027-03-28T01:10",
        "2027-03-28T01:40",
        "2027-03-29T00:10",
    ]);
}

#[test]
fn a_list_that_cannot_be_followed_is_refused_with_the_reason() {
    for (settings, reason) in [
        ("interval=day hour=3,24", "hour cannot be \"3,24\""),
        ("interval=day day=Mon-Fri hour=9", "needs the interval week"),
        (
            "interval=month frequency=2 year=2027 month=1,2",
            "takes one value",
        ),
    ] {
        let refusal = timetable("scheduled", settings).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[test]
fn only_a_schedule_without_a_zone_of_its_own_moves_with_the_system() {
    let [west, east] = [0, 9].map(|hours| jiff::tz::TimeZone::fixed(jiff::tz::offset(hours)));
    let mut own = Trial::scheduled("interval=day hour=3 minute=0", "2027-01-01T12:00");
    own.agenda.move_to(&east, own.clock);
    let mut group = Group::new(GroupName::fixed("scheduled"), "schedule");
    for (name, value) in [("interval", "day"), ("hour", "3"), ("minute", "0")] {
        group.set(Property::single(name, ValueType::Astring, value));
    }
    let mut timetable = Timetable::from_groups(&Groups(vec![group]), 7).unwrap();
    timetable.move_to(&west);
    let mut local = Trial {
        agenda: timetable.begin(own.clock, None),
        clock: own.clock,
    };
    local.agenda.move_to(&east, local.clock);
    local.runs(&["2027-01-01T18:00"]);
    own.runs(&["2027-01-02T03:00"]);
}
