//! When a periodic or scheduled method is due.
//!
//! A period is measured on the steady clock, so setting the time does not disturb it. A calendar
//! follows the wall clock: a jump forward causes one run, however many were jumped over, and a jump
//! back repeats none unless it is large enough to be a correction.

mod calendar;

use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use smf_model::Groups;

use self::calendar::Calendar;
use crate::definition::{seconds, setting};

/// A clock that is set back by more than this was wrong before, and what ran by it does not count.
const CORRECTION: SignedDuration = SignedDuration::from_hours(3);

/// One moment, by both clocks.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// The time of day, which may be set.
    pub wall: Timestamp,
    /// The monotonic time.
    pub steady: Duration,
}

#[derive(Clone, Debug, PartialEq)]
enum Rule {
    Every {
        period: Duration,
        delay: Duration,
        jitter: Duration,
        persistent: bool,
    },
    At(Vec<Calendar>),
}

/// An instance's `periodic` group, or its groups of type `schedule`.
#[derive(Clone, Debug, PartialEq)]
pub struct Timetable {
    rule: Rule,
    recover: bool,
    seed: u64,
}

/// A number below `bound` that depends on nothing but its arguments (SplitMix64).
fn draw(seed: u64, salt: u64, bound: u64) -> u64 {
    let mut bits = seed.wrapping_add(salt.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ (bits >> 31)) % bound.max(1)
}

/// The time zone of this name. UTC needs no database. The error goes on from the name.
pub fn named_zone(name: &str) -> Result<TimeZone, &'static str> {
    let lower = name.to_ascii_lowercase();
    match lower.strip_prefix("etc/").unwrap_or(&lower) {
        "utc" | "uct" | "universal" | "zulu" | "gmt" | "gmt0" | "gmt+0" | "gmt-0" | "greenwich" => {
            Ok(TimeZone::UTC)
        }
        _ => TimeZone::get(name).map_err(|_| match jiff::tz::db().is_definitively_empty() {
            true => "is unknown without a time zone database; install the package tzdata",
            false => "is unknown",
        }),
    }
}

fn until(later: Timestamp, clock: Clock) -> Duration {
    later
        .duration_since(clock.wall)
        .try_into()
        .unwrap_or_default()
}

fn wall_at(steady: Duration, clock: Clock) -> Timestamp {
    let moved = match steady.checked_sub(clock.steady) {
        Some(ahead) => clock.wall.checked_add(ahead),
        None => clock.wall.checked_sub(clock.steady - steady),
    };
    moved.unwrap_or(Timestamp::MAX)
}

impl Timetable {
    /// Reads an instance's configuration. `seed` decides all that is left to chance.
    pub fn from_groups(groups: &Groups, seed: u64) -> Result<Timetable, String> {
        let periodic = groups.group("periodic");
        let schedules = || {
            groups
                .0
                .iter()
                .filter(|group| group.kind == "schedule" || group.name.as_str() == "scheduled")
        };
        let calendars: Vec<Calendar> = schedules()
            .map(|group| Calendar::from_group(group, seed))
            .collect::<Result<_, _>>()?;
        let rule = match (periodic, calendars.is_empty()) {
            (None, true) => {
                return Err("the periodic restarter needs a periodic or a scheduled group".into());
            }
            (Some(_), false) => {
                return Err("an instance cannot be both periodic and scheduled".into());
            }
            (None, false) => Rule::At(calendars),
            (Some(_), true) => Rule::Every {
                period: seconds(periodic, "period")?.ok_or("periodic/period must be above zero")?,
                delay: seconds(periodic, "delay")?.unwrap_or_default(),
                jitter: seconds(periodic, "jitter")?.unwrap_or_default(),
                persistent: setting(periodic, "persistent")?.unwrap_or(false),
            },
        };
        let recover = periodic
            .into_iter()
            .chain(schedules())
            .any(|group| group.get("recover") == Some(true));
        Ok(Timetable {
            rule,
            recover,
            seed,
        })
    }

    /// Whether any of its times are in the system's time zone.
    pub fn is_local(&self) -> bool {
        matches!(&self.rule, Rule::At(calendars) if calendars.iter().any(|it| it.is_local))
    }

    /// Takes `zone` for the system's time zone.
    pub fn move_to(&mut self, zone: &TimeZone) {
        if let Rule::At(calendars) = &mut self.rule {
            calendars.iter_mut().for_each(|it| it.move_to(zone));
        }
    }

    /// Whether [`Agenda::slot`] has to be kept while the instance is down.
    pub fn outlasts_downtime(&self) -> bool {
        match self.rule {
            Rule::Every { persistent, .. } => persistent,
            Rule::At(_) => self.recover,
        }
    }

    /// Starts following the timetable, from the slot that was kept if there is one.
    pub fn begin(self, clock: Clock, kept: Option<Timestamp>) -> Agenda {
        let missed = self.recover && kept.is_some_and(|slot| slot <= clock.wall);
        let next = match (&self.rule, kept) {
            (Rule::At(_), _) => Next::Wall(Timestamp::MAX),
            (Rule::Every { delay, .. }, None) => Next::Steady(clock.steady + *delay),
            (Rule::Every { period, delay, .. }, Some(slot)) if slot > clock.wall => {
                Next::Steady(clock.steady + until(slot, clock).min(*period.max(delay)))
            }
            (Rule::Every { period, .. }, Some(slot)) => {
                let late = clock.wall.duration_since(slot).unsigned_abs();
                Next::Steady(clock.steady + to_next_multiple(late, *period))
            }
        };
        let mut agenda = Agenda {
            timetable: self,
            next,
            last: None,
            missed,
        };
        agenda.replan(clock);
        agenda
    }
}

/// How long after `elapsed` the next multiple of `period` comes.
fn to_next_multiple(elapsed: Duration, period: Duration) -> Duration {
    period - Duration::from_nanos((elapsed.as_nanos() % period.as_nanos()) as u64)
}

#[derive(Clone, Copy, Debug)]
enum Next {
    /// Before jitter, which therefore never accumulates.
    Steady(Duration),
    Wall(Timestamp),
}

/// A timetable that is being followed.
#[derive(Clone, Debug)]
pub struct Agenda {
    timetable: Timetable,
    next: Next,
    last: Option<Timestamp>,
    /// A run that fell in a downtime is to be made up.
    missed: bool,
}

impl Agenda {
    /// What is being followed.
    pub fn timetable(&self) -> &Timetable {
        &self.timetable
    }

    /// Whether a run is due. If so, it is taken to begin now. Call it when [`Agenda::wait`] has
    /// passed, and whenever the wall clock is set.
    pub fn poll(&mut self, clock: Clock) -> bool {
        let due = self.wait(clock).is_zero();
        if due {
            self.missed = false;
            self.last = Some(clock.wall);
            if let (Next::Steady(slot), Rule::Every { period, .. }) =
                (self.next, &self.timetable.rule)
                && slot <= clock.steady
            {
                self.next =
                    Next::Steady(clock.steady + to_next_multiple(clock.steady - slot, *period));
            }
        }
        self.replan(clock);
        due
    }

    /// Plans afresh, since the system's time zone has become `zone`. A run that is due stays so.
    pub fn move_to(&mut self, zone: &TimeZone, clock: Clock) {
        self.timetable.move_to(zone);
        if !self.wait(clock).is_zero() {
            self.replan(clock);
        }
    }

    fn replan(&mut self, clock: Clock) {
        if let Rule::At(calendars) = &self.timetable.rule {
            let recent = self
                .last
                .filter(|last| last.duration_since(clock.wall) <= CORRECTION);
            let after = recent.map_or(clock.wall, |last| last.max(clock.wall));
            let next = calendars
                .iter()
                .filter_map(|calendar| calendar.next_after(after))
                .min();
            self.next = Next::Wall(next.unwrap_or(Timestamp::MAX));
        }
    }

    /// How long it is to the next run.
    pub fn wait(&self, clock: Clock) -> Duration {
        match (self.next, &self.timetable.rule) {
            _ if self.missed => Duration::ZERO,
            (Next::Steady(slot), Rule::Every { jitter, .. }) => {
                let drawn = draw(
                    self.timetable.seed,
                    slot.as_nanos() as u64,
                    jitter.as_millis() as u64 + 1,
                );
                (slot + Duration::from_millis(drawn)).saturating_sub(clock.steady)
            }
            _ => until(self.slot(clock), clock),
        }
    }

    /// When the next run will be.
    pub fn next_run(&self, clock: Clock) -> Timestamp {
        wall_at(clock.steady + self.wait(clock), clock)
    }

    /// The next run's place in the timetable, which is what [`Timetable::begin`] resumes from.
    pub fn slot(&self, clock: Clock) -> Timestamp {
        match self.next {
            Next::Steady(slot) => wall_at(slot, clock),
            Next::Wall(slot) => slot,
        }
    }
}
