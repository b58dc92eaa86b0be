//! The moments that one `schedule` group means.
//!
//! Civil time is cut into *periods* of one interval each. Constraints finer than the interval say when
//! in a period the method runs. With a frequency above one, the others name one period in which it
//! does, and so set the phase. A finer one may have several values, and there is then a run for each
//! combination.

use std::collections::BTreeSet;

use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday, date};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Span, Timestamp};
use smf_model::{Constraint, Group};

use super::{draw, named_zone};
use crate::definition::setting;

/// A Monday, from which periods are counted.
const EPOCH: Date = date(2001, 1, 1);

/// The units of time, coarsest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Unit {
    Year,
    Month,
    Week,
    Day,
    Hour,
    Minute,
}

/// Which day of a year or month. A negative number counts from the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Day {
    OfMonth {
        month: i8,
        day: i8,
    },
    NthWeekday {
        month: i8,
        nth: i8,
        weekday: Weekday,
    },
    OfWeek {
        week: i8,
        weekday: Weekday,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Calendar {
    interval: Unit,
    frequency: i64,
    /// The number of a period that has a run.
    phase: i64,
    /// None of these is empty, and all the days are of one kind. The hours and minutes are in order.
    days: Vec<Day>,
    hours: Vec<i8>,
    minutes: Vec<i8>,
    zone: TimeZone,
    /// Whether the zone is the system's, and so may change.
    pub(super) is_local: bool,
}

/// The values of the property `name`, read as the constraint `read_as`; none if it is not given.
fn constraint(group: &Group, name: &str, read_as: &str) -> Result<Vec<i16>, String> {
    if group.values(name).is_empty() {
        return Ok(Vec::new());
    }
    let text = group.values(name).join(",");
    let values = |read_as| Constraint::named(read_as)?.values(&text);
    values(read_as).ok_or_else(|| {
        let advice = match read_as != name && values(name).is_some() {
            true => "; a day of the week needs the interval week, or weekday_of_month",
            false => "",
        };
        format!("{}/{name} cannot be \"{text}\"{advice}", group.name)
    })
}

fn in_order<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    Vec::from_iter(BTreeSet::from_iter(items))
}

/// Each of `firsts` with each of `seconds`.
fn pairs<'a, A: Copy, B: Copy>(
    firsts: &'a [A],
    seconds: &'a [B],
) -> impl Iterator<Item = (A, B)> + 'a {
    (firsts.iter()).flat_map(move |first| seconds.iter().map(move |second| (*first, *second)))
}

/// Counts a negative `number` back from the last of `1..=last`, and keeps any within them.
fn within(number: i8, last: i8) -> i8 {
    (if number < 0 {
        last + 1 + number
    } else {
        number
    })
    .clamp(1, last)
}

impl Day {
    /// The day that this picks in a year, or in a given month of it.
    fn date_in(self, year: i16, given_month: Option<i8>) -> Option<Date> {
        let first_of = |month| Date::new(year, given_month.unwrap_or(month), 1).ok();
        match self {
            Day::OfMonth { month, day } => {
                let first = first_of(month)?;
                first
                    .with()
                    .day(within(day, first.days_in_month()))
                    .build()
                    .ok()
            }
            Day::NthWeekday {
                month,
                nth,
                weekday,
            } => {
                let nth_in_month = |nth| first_of(month)?.nth_weekday_of_month(nth, weekday).ok();
                nth_in_month(nth).or_else(|| nth_in_month(nth - nth.signum()))
            }
            Day::OfWeek { week, weekday } => {
                let weeks = ISOWeekDate::new(year, 1, weekday).ok()?.weeks_in_year();
                Some(
                    ISOWeekDate::new(year, within(week, weeks), weekday)
                        .ok()?
                        .date(),
                )
            }
        }
    }
}

impl Calendar {
    pub(super) fn from_group(group: &Group, seed: u64) -> Result<Calendar, String> {
        let interval = match group.text("interval").unwrap_or_default() {
            "year" => Unit::Year,
            "month" => Unit::Month,
            "week" => Unit::Week,
            "day" | "day_of_month" => Unit::Day,
            "hour" => Unit::Hour,
            "minute" => Unit::Minute,
            other => return Err(format!("{}/interval cannot be \"{other}\"", group.name)),
        };
        let frequency = setting::<std::num::NonZeroU16>(Some(group), "frequency")?
            .map_or(1, |n| n.get().into());
        let zone = match group.text("timezone") {
            None => TimeZone::system(),
            Some(name) => named_zone(name)
                .map_err(|why| format!("{}/timezone \"{name}\" {why}", group.name))?,
        };
        let small = |name, read_as| -> Result<Vec<i8>, String> {
            let values = constraint(group, name, read_as)?;
            Ok(values.into_iter().map(|n| n as i8).collect())
        };
        let or_drawn = |given: Vec<i8>, first: u64, count: u64| match given.is_empty() {
            true => vec![(first + draw(seed, count, count)) as i8],
            false => given,
        };
        let years = constraint(group, "year", "year")?;
        let months = or_drawn(small("month", "month")?, 1, 12);
        let months = in_order(months.into_iter().map(|month| within(month, 12)));
        let weeks = small("week_of_year", "week_of_year")?;
        let nths = small("weekday_of_month", "weekday_of_month")?;
        let weekdays = || -> Result<Vec<Weekday>, String> {
            // Both 0 and 7 are Sunday, and so is -1.
            let weekday = |day| Weekday::Sunday.wrapping_add(if day < 0 { day + 1 } else { day });
            let days = or_drawn(small("day", "day")?, 1, 7);
            Ok(days.into_iter().map(weekday).collect())
        };
        let days = if interval == Unit::Week || !weeks.is_empty() {
            let weeks = if weeks.is_empty() { vec![1] } else { weeks };
            (pairs(&weeks, &weekdays()?).map(|(week, weekday)| Day::OfWeek { week, weekday }))
                .collect()
        } else if !nths.is_empty() {
            let weeks = Vec::from_iter(pairs(&months, &nths));
            let day = |((month, nth), weekday)| Day::NthWeekday {
                month,
                nth,
                weekday,
            };
            pairs(&weeks, &weekdays()?).map(day).collect()
        } else {
            let given = [
                small("day_of_month", "day_of_month")?,
                small("day", "day_of_month")?,
            ];
            let given = given.into_iter().find(|it| !it.is_empty());
            let days = or_drawn(given.unwrap_or_default(), 1, 28);
            (pairs(&months, &days).map(|(month, day)| Day::OfMonth { month, day })).collect()
        };
        let on_dial = |name, count: i8| -> Result<Vec<i8>, String> {
            let values = or_drawn(small(name, name)?, 0, count as u64);
            Ok(in_order(values.iter().map(|it| it.rem_euclid(count))))
        };

        let mut calendar = Calendar {
            interval,
            frequency,
            phase: 0,
            days,
            hours: on_dial("hour", 24)?,
            minutes: on_dial("minute", 60)?,
            zone,
            is_local: group.text("timezone").is_none(),
        };
        calendar
            .check_constraints(group)
            .map_err(|why| format!("{}: {why}", group.name))?;
        if let Some(&year) = years.first() {
            let reference = (calendar.days[0].date_in(year, None))
                .ok_or("the year is out of range")?
                .at(calendar.hours[0], calendar.minutes[0], 0, 0);
            calendar.phase = match interval {
                Unit::Year => i64::from(year),
                _ => calendar.period_of(reference),
            };
        }
        Ok(calendar)
    }

    /// Makes `zone` the system's.
    pub(super) fn move_to(&mut self, zone: &TimeZone) {
        if self.is_local {
            self.zone = zone.clone();
        }
    }

    /// Constraints must run down without a gap, and none may be without effect.
    fn check_constraints(&self, group: &Group) -> Result<(), String> {
        let day_name = if group.text("day_of_month").is_some() {
            "day_of_month"
        } else {
            "day"
        };
        let middle: &[(&str, Unit)] = match self.days[0] {
            Day::OfMonth { .. } => &[("month", Unit::Month), (day_name, Unit::Day)],
            Day::NthWeekday { .. } => &[
                ("month", Unit::Month),
                ("weekday_of_month", Unit::Week),
                ("day", Unit::Day),
            ],
            Day::OfWeek { .. } => &[("week_of_year", Unit::Week), ("day", Unit::Day)],
        };
        let chain = [
            &[("year", Unit::Year)],
            middle,
            &[("hour", Unit::Hour), ("minute", Unit::Minute)],
        ]
        .concat();
        let given = |name: &str| group.text(name).is_some();
        let is_list = |name| Constraint::is_list(name, &group.values(name).join(","));
        let strays = [
            "month",
            "week_of_year",
            "weekday_of_month",
            "day_of_month",
            "day",
        ];
        let by_week = matches!(self.days[0], Day::OfWeek { .. });
        let fits = |name: &str| {
            chain.iter().any(|(link, _)| *link == name)
                && !(by_week && self.interval == Unit::Month)
        };
        if let Some(stray) = strays.into_iter().find(|name| given(name) && !fits(name)) {
            return Err(format!(
                "{stray} does not go with the interval and the other constraints"
            ));
        }
        let mut gap = None;
        for (name, unit) in chain {
            match (unit <= self.interval, given(name), gap) {
                (true, false, _) if self.frequency > 1 => {
                    return Err(format!("a frequency above 1 needs {name}"));
                }
                (true, true, _) if self.frequency == 1 => {
                    return Err(format!(
                        "{name} is no finer than the interval, so it needs a frequency above 1"
                    ));
                }
                (true, true, _) if is_list(name) => {
                    return Err(format!(
                        "{name} says from when the intervals are counted, so it takes one value"
                    ));
                }
                (false, true, Some(missing)) => return Err(format!("{name} needs {missing}")),
                (false, false, None) => gap = Some(name),
                _ => {}
            }
        }
        Ok(())
    }

    fn period_of(&self, time: DateTime) -> i64 {
        let minutes = time.duration_since(EPOCH.into()).as_secs().div_euclid(60);
        match self.interval {
            Unit::Year => i64::from(time.year()),
            Unit::Month => i64::from(time.year()) * 12 + i64::from(time.month()) - 1,
            Unit::Week => minutes.div_euclid(7 * 24 * 60),
            Unit::Day => minutes.div_euclid(24 * 60),
            Unit::Hour => minutes.div_euclid(60),
            Unit::Minute => minutes,
        }
    }

    /// The days of a period that have runs, in order.
    fn dates_in(&self, period: i64) -> Vec<Date> {
        let days_on = |days: i64| EPOCH.checked_add(Span::new().try_days(days).ok()?).ok();
        let date = |day: &Day| match (self.interval, *day) {
            (Unit::Year, _) => day.date_in(period.try_into().ok()?, None),
            (Unit::Month, _) => day.date_in(
                (period / 12).try_into().ok()?,
                Some((period % 12) as i8 + 1),
            ),
            (Unit::Week, Day::OfWeek { weekday, .. }) => {
                days_on(period * 7 + i64::from(weekday.to_monday_zero_offset()))
            }
            (Unit::Week | Unit::Day, _) => days_on(period),
            (Unit::Hour, _) => days_on(period.div_euclid(24)),
            (Unit::Minute, _) => days_on(period.div_euclid(24 * 60)),
        };
        in_order(self.days.iter().filter_map(date))
    }

    /// The civil times of the runs in a period, in order, but for those before `earliest`.
    fn runs_in(&self, period: i64, earliest: DateTime) -> impl Iterator<Item = DateTime> {
        let part =
            |length: i64, count: i64| vec![period.div_euclid(length).rem_euclid(count) as i8];
        let (hours, minutes) = match self.interval {
            Unit::Minute => (part(60, 24), part(1, 60)),
            Unit::Hour => (part(1, 24), self.minutes.clone()),
            _ => (self.hours.clone(), self.minutes.clone()),
        };
        let dates = self.dates_in(period).into_iter();
        dates
            .filter(move |date| *date >= earliest.date())
            .flat_map(move |date| {
                let times =
                    pairs(&hours, &minutes).map(|(hour, minute)| date.at(hour, minute, 0, 0));
                Vec::from_iter(times.filter(|time| *time >= earliest))
            })
    }

    /// The moments at which a civil time comes. A daily or rarer run happens once even when the
    /// zone skips or repeats its time; a more frequent one goes by the clock on the wall.
    fn moments(&self, time: DateTime) -> [Option<Timestamp>; 2] {
        let ambiguous = self.zone.to_ambiguous_timestamp(time);
        match ambiguous.offset() {
            AmbiguousOffset::Gap { .. } if self.interval > Unit::Day => [None, None],
            AmbiguousOffset::Fold { .. } if self.interval > Unit::Day => {
                [ambiguous.earlier().ok(), ambiguous.later().ok()]
            }
            _ => [ambiguous.compatible().ok(), None],
        }
    }

    pub(super) fn next_after(&self, after: Timestamp) -> Option<Timestamp> {
        // Enough periods on either side for any change of offset, and for ISO weeks that straddle a year.
        let margin = match self.interval {
            Unit::Minute => 125,
            _ => 3,
        };
        let now = self.zone.to_datetime(after);
        let earliest = self.period_of(now) - margin;
        let first = earliest + (self.phase - earliest).rem_euclid(self.frequency);
        let periods = (0..2 * margin / self.frequency + 3).map(|n| first + n * self.frequency);
        // Around a change of offset, a civil time that has passed may be yet to come.
        let [before, beyond] = [-25, 25].map(|hours| {
            let near = after.checked_add(SignedDuration::from_hours(hours));
            self.zone.to_offset(near.unwrap_or(after))
        });
        let earliest = now.saturating_sub(before.duration_until(beyond).abs());
        let mut soonest = None;
        for time in periods.flat_map(|period| self.runs_in(period, earliest)) {
            let moments = self.moments(time).into_iter().flatten();
            soonest = moments.filter(|it| *it > after).chain(soonest).min();
            // Only times that are skipped or repeated can come out of order.
            let plain = self.zone.to_ambiguous_timestamp(time).unambiguous();
            if plain.is_ok_and(|moment| moment > after) {
                break;
            }
        }
        soonest
    }
}
