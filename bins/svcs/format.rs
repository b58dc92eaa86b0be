//! How times, states and whatever else several modes print are shown.

use std::cell::OnceCell;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use smf_client::{Faults, TargetState};
use smf_model::{InstanceState, Time};
use sundog_cli::Style;

const DAY: i128 = 86_400 * 1_000_000_000;

/// The local time zone, which is looked up only if a time is shown.
#[derive(Default)]
pub(crate) struct Clock(OnceCell<(TimeZone, Time)>);

fn timestamp(time: Time) -> Timestamp {
    Timestamp::from_nanosecond(time.as_nanos()).unwrap_or_default()
}

impl Clock {
    fn local(&self, time: Time) -> (DateTime, i128) {
        let (zone, now) = self.0.get_or_init(|| (system_zone(), Time::now()));
        (
            zone.to_datetime(timestamp(time)),
            (now.as_nanos() - time.as_nanos()).abs(),
        )
    }

    /// As in the `STIME` column: the time within a day of now, the date within a year, else the year.
    pub(crate) fn short(&self, time: Option<Time>) -> String {
        match time.map(|time| self.local(time)) {
            None => "-".into(),
            Some((local, distance)) if distance < DAY => format!(
                "{:2}:{:02}:{:02}",
                local.hour(),
                local.minute(),
                local.second()
            ),
            Some((local, distance)) if distance < 360 * DAY => local.strftime("%b_%d").to_string(),
            Some((local, _)) => local.year().to_string(),
        }
    }

    /// As in `LRUN` and `NRUN`: like [`Clock::short`], but a bare time is today's, and one of yesterday
    /// or tomorrow is like `Fri03:00`.
    pub(crate) fn of_run(&self, time: Option<Time>) -> String {
        let today = || Some(self.local(self.0.get()?.1).0.date());
        match time.map(|time| self.local(time)) {
            Some((local, distance)) if distance < DAY && Some(local.date()) != today() => {
                local.strftime("%a%H:%M").to_string()
            }
            _ => self.short(time),
        }
    }

    /// As `%c` in the C locale.
    pub(crate) fn long(&self, time: Time) -> String {
        self.local(time).0.strftime("%a %b %e %T %Y").to_string()
    }
}

fn system_zone() -> TimeZone {
    smf_client::local_zone().unwrap_or_else(|why| {
        sundog_cli::notice(&why);
        TimeZone::UTC
    })
}

pub(crate) fn style(state: InstanceState) -> Style {
    match state {
        InstanceState::Online => Style::Green,
        InstanceState::Maintenance => Style::Red,
        InstanceState::Disabled | InstanceState::Incomplete => Style::Dim,
        _ => Style::Yellow,
    }
}

pub(crate) fn target_style(state: TargetState) -> Style {
    match state {
        TargetState::Is(state) => style(state),
        TargetState::Absent => Style::Red,
        TargetState::Multiple => Style::Plain,
        _ => Style::Yellow,
    }
}

/// The state, with `*` if it is about to change.
pub(crate) fn starred(state: &str, next: Option<InstanceState>) -> String {
    format!("{state}{}", if next.is_some() { "*" } else { "" })
}

/// A sentence of two lines, without its first word and its full stop.
pub(crate) fn faults(faults: &Faults, clock: &Clock) -> String {
    let (time, reason) = (clock.long(faults.time), &faults.reason);
    match faults.count {
        1 => format!("once, on {time},\nbecause {reason}"),
        count => format!("{count} times, last on {time},\nbecause {reason}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn older_times_are_shown_more_coarsely() {
        let at = |text: &str| Time::from_nanos(text.parse::<Timestamp>().unwrap().as_nanosecond());
        let clock = Clock((TimeZone::UTC, at("2027-03-10T08:00Z")).into());
        let shown = [
            "2027-03-09T09:05:07Z",
            "2027-03-02T09:00Z",
            "2026-03-01T00:00Z",
        ]
        .map(|text| clock.short(Some(at(text))));
        assert_eq!(shown, [" 9:05:07", "Mar_02", "2026"]);
        assert_eq!(
            clock.long(at("2027-03-02T09:00Z")),
            "Tue Mar  2 09:00:00 2027"
        );
    }

    #[test]
    fn a_run_shows_its_day_unless_that_is_today() {
        let at = |text: &str| Time::from_nanos(text.parse::<Timestamp>().unwrap().as_nanosecond());
        let clock = Clock((TimeZone::UTC, at("2027-03-10T08:00Z")).into());
        let shown = ["09T09:05Z", "10T03:00Z", "11T03:00Z", "12T03:00Z"]
            .map(|text| clock.of_run(Some(at(&format!("2027-03-{text}")))));
        assert_eq!(shown, ["Tue09:05", " 3:00:00", "Thu03:00", "Mar_12"]);
    }
}
