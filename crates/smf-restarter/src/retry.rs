//! Whether, and when, an instance that has failed is started again.

use std::collections::VecDeque;
use std::time::Duration;

use smf_model::AuxState;

use crate::ServiceModel;

/// Failed starts in a row that exhaust an instance's tries.
pub(crate) const FAULT_THRESHOLD: u32 = 3;
const FIRST_DELAY: Duration = Duration::from_secs(1);
/// The longest rest after a start that the host could not make just then.
const LONGEST_POSTPONEMENT: Duration = Duration::from_secs(4);
const MAX_REMEMBERED: usize = 1000;
/// How long a new `child` is watched for those who wait for it.
const WATCH: Duration = Duration::from_millis(100);
/// The same after one has died while it was watched, so that a slower death is not taken for a cure.
const LONG_WATCH: Duration = Duration::from_secs(1);
/// A run that ends sooner is part of a crash loop.
const SHORT_RUN: Duration = Duration::from_secs(60);

/// The `startd` properties on retrying.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct RetryPolicy {
    /// This many starts, the coming one included, ...
    pub(crate) count: Option<usize>,
    /// ... are too quick if they average less than this apart.
    pub(crate) period: Option<Duration>,
    /// Wait up to this long, in place of maintenance.
    pub(crate) backoff_max: Option<Duration>,
    /// This many failed starts in a row mean maintenance, with or without backoff.
    pub(crate) max_failed_starts: Option<u32>,
    /// So do this many short runs of a `child` in a row.
    pub(crate) max_short_runs: Option<u32>,
}

/// How a run went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// It never came online.
    Start,
    /// It had come online, as a `child` service.
    Child,
    /// It had come online, under another model.
    Running,
}

impl Fault {
    /// The fault of a run that had come online.
    pub(crate) fn of(model: ServiceModel) -> Fault {
        match model {
            ServiceModel::Child => Fault::Child,
            _ => Fault::Running,
        }
    }
}

/// What follows a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Retry {
    Now,
    After(Duration),
    Never(AuxState),
}

/// An instance's recent record.
#[derive(Debug, Default)]
pub(crate) struct History {
    starts: VecDeque<Duration>,
    failed_starts: u32,
    /// How many runs of a `child` in a row were short.
    short_runs: u32,
    /// How many runs in a row broke while they were watched.
    early_deaths: u32,
    delay: Option<Duration>,
    postponement: Duration,
    /// It failed again after the longest delay.
    exhausted: bool,
}

impl History {
    pub(crate) fn started(&mut self, now: Duration, policy: &RetryPolicy) {
        if self.starts.len() >= policy.count.unwrap_or(5).clamp(1, MAX_REMEMBERED) {
            self.starts.pop_front();
        }
        self.starts.push_back(now);
    }

    pub(crate) fn came_online(&mut self) {
        self.failed_starts = 0;
        self.exhausted &= std::mem::take(&mut self.postponement).is_zero();
    }

    /// The rest after a start that could not be made just now, which is no fault of the service's.
    pub(crate) fn postponed(&mut self) -> Duration {
        self.exhausted = self.postponement == LONGEST_POSTPONEMENT;
        self.postponement = (self.postponement * 2).clamp(FIRST_DELAY, LONGEST_POSTPONEMENT);
        self.postponement
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.exhausted
    }

    /// How long the next run of a `child` must last before those who wait hear that it runs.
    pub(crate) fn watch(&self) -> Duration {
        match self.early_deaths {
            0 => WATCH,
            _ => LONG_WATCH,
        }
    }

    /// A run that had come online broke.
    pub(crate) fn ended(&mut self, while_watched: bool) {
        self.early_deaths = in_a_row(self.early_deaths, while_watched);
    }

    pub(crate) fn dies_at_once(&self) -> bool {
        self.early_deaths >= FAULT_THRESHOLD
    }

    /// Counts a fault against the number of tries, and gives the cause if none is left.
    fn count_try(
        &mut self,
        fault: Fault,
        lasted: Duration,
        policy: &RetryPolicy,
    ) -> Option<AuxState> {
        let (count, most, cause) = match fault {
            Fault::Start => {
                self.failed_starts = self.failed_starts.saturating_add(1);
                (
                    self.failed_starts,
                    policy.max_failed_starts,
                    AuxState::FaultThresholdReached,
                )
            }
            Fault::Child => {
                self.short_runs = in_a_row(self.short_runs, lasted < SHORT_RUN);
                (
                    self.short_runs,
                    policy.max_short_runs,
                    AuxState::RestartingTooQuickly,
                )
            }
            Fault::Running => return None,
        };
        (count >= most?).then_some(cause)
    }

    pub(crate) fn after(&mut self, fault: Fault, now: Duration, policy: &RetryPolicy) -> Retry {
        // An adopted run has no known start, and is taken to be old.
        let lasted = (self.starts.back()).map_or(Duration::MAX, |start| now.saturating_sub(*start));
        if let Some(cause) = self.count_try(fault, lasted, policy) {
            return Retry::Never(cause);
        }
        if fault != Fault::Start && policy.backoff_max.is_some_and(|longest| lasted > longest) {
            (self.delay, self.exhausted) = (None, false);
            return Retry::Now;
        }
        let limit = match fault {
            Fault::Start => {
                (self.failed_starts >= FAULT_THRESHOLD).then_some(AuxState::FaultThresholdReached)
            }
            Fault::Child => self.too_quick(now, policy, 6, 1),
            Fault::Running => self.too_quick(now, policy, 5, 600),
        };
        match (limit, policy.backoff_max) {
            (_, Some(longest)) if limit.is_some() || self.delay.is_some() => {
                self.exhausted = self.delay == Some(longest);
                let delay = self.delay.map_or(FIRST_DELAY, |last| last * 2).min(longest);
                self.delay = Some(delay);
                Retry::After(delay)
            }
            (None, _) => Retry::Now,
            (Some(_), _) if fault == Fault::Child => Retry::After(FIRST_DELAY),
            (Some(_), _) if fault == Fault::Start && policy.max_failed_starts.is_some() => {
                Retry::After(FIRST_DELAY)
            }
            (Some(cause), _) => Retry::Never(cause),
        }
    }

    /// Whether a start now would be too quick, by the policy or else by the given defaults.
    fn too_quick(
        &self,
        now: Duration,
        policy: &RetryPolicy,
        count: usize,
        seconds: u64,
    ) -> Option<AuxState> {
        let gaps = policy.count.unwrap_or(count).clamp(2, MAX_REMEMBERED) - 1;
        let first = self.starts.get(self.starts.len().checked_sub(gaps)?)?;
        let average = now.saturating_sub(*first) / gaps as u32;
        (average < policy.period.unwrap_or(Duration::from_secs(seconds)))
            .then_some(AuxState::RestartingTooQuickly)
    }
}

/// The length of a streak after one more event, which `continues` it or ends it.
fn in_a_row(before: u32, continues: bool) -> u32 {
    match continues {
        true => before.saturating_add(1),
        false => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What follows each of `runs` runs that last `length` seconds.
    fn verdicts(fault: Fault, policy: RetryPolicy, length: f64, runs: usize) -> Vec<Retry> {
        let mut history = History::default();
        let mut now = Duration::ZERO;
        let mut run = |_| {
            history.started(now, &policy);
            now += Duration::from_secs_f64(length);
            let retry = history.after(fault, now, &policy);
            if let Retry::After(delay) = retry {
                now += delay;
            }
            retry
        };
        (0..runs).map(&mut run).collect()
    }

    fn after(seconds: u64) -> Retry {
        Retry::After(Duration::from_secs(seconds))
    }

    #[test]
    fn the_fifth_start_in_forty_minutes_is_refused() {
        let quick = verdicts(Fault::Running, RetryPolicy::default(), 599.0, 4);
        assert_eq!(
            quick,
            [
                Retry::Now,
                Retry::Now,
                Retry::Now,
                Retry::Never(AuxState::RestartingTooQuickly)
            ]
        );
        assert_eq!(
            verdicts(Fault::Running, RetryPolicy::default(), 600.0, 20),
            [Retry::Now; 20]
        );
    }

    #[test]
    fn a_child_is_throttled_and_never_refused() {
        let all = verdicts(Fault::Child, RetryPolicy::default(), 0.0, 7);
        assert_eq!(all[..4], [Retry::Now; 4]);
        assert_eq!(all[4..], [after(1); 3]);
    }

    #[test]
    fn backoff_doubles_up_to_its_limit() {
        let policy = RetryPolicy {
            backoff_max: Some(Duration::from_secs(5)),
            ..RetryPolicy::default()
        };
        let all = verdicts(Fault::Start, policy, 0.0, 7);
        assert_eq!(
            all,
            [
                Retry::Now,
                Retry::Now,
                after(1),
                after(2),
                after(4),
                after(5),
                after(5)
            ]
        );
        assert_eq!(verdicts(Fault::Running, policy, 6.0, 20), [Retry::Now; 20]);
    }
}
