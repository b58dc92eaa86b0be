//! The `startd` group and the health check of an instance.

use std::num::NonZeroU32;
use std::time::Duration;

use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{Group, Groups};

use super::start;
use crate::ServiceModel;
use crate::definition::{CENTURY, seconds, setting};
use crate::instance::InstanceHandle;
use crate::restarters::{Owner, Restarter, Run};
use crate::retry::RetryPolicy;

const DEFAULT_MONITOR_PERIOD: Duration = Duration::from_secs(30);
const DEFAULT_MONITOR_FAILURES: u32 = 3;
/// How many short runs in a row put an essential `child` in maintenance.
const ESSENTIAL_TRIES: u32 = 5;

/// The master restarter's settings for one instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Master {
    pub(super) model: ServiceModel,
    /// The service reports its readiness.
    pub(super) notify: bool,
    /// How long a `child` must stay up before it is online.
    pub(super) min_uptime: Option<Duration>,
    pub(super) retry_timeouts: bool,
    pub(super) ignore_crashes: bool,
    pub(super) ignore_signals: bool,
    retry: RetryPolicy,
    pub(super) monitor: Option<Monitor>,
}

/// A health check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Monitor {
    pub(super) period: Duration,
    pub(super) timeout: Duration,
    /// How many failures in a row restart the instance.
    pub(super) failures: u32,
}

impl Default for Master {
    fn default() -> Master {
        Master {
            model: ServiceModel::Contract,
            notify: false,
            min_uptime: None,
            retry_timeouts: true,
            ignore_crashes: false,
            ignore_signals: false,
            retry: RetryPolicy::default(),
            monitor: None,
        }
    }
}

impl Master {
    /// The instance's present settings; the defaults if it is now under a restarter with others.
    pub(super) fn of(instance: &InstanceHandle<'_>) -> Master {
        match instance.definition().owner {
            Owner::Master(settings) | Owner::Unknown(settings) => settings,
            _ => Master::default(),
        }
    }
}

pub(crate) fn monitor_group(groups: &Groups) -> Option<&Group> {
    groups
        .of_kind("method")
        .find(|group| group.text("type") == Some("monitor"))
}

impl Restarter for Master {
    fn fmri(&self) -> &'static str {
        MASTER_RESTARTER
    }

    fn model(&self) -> ServiceModel {
        self.model
    }

    fn retry_policy(&self) -> RetryPolicy {
        self.retry
    }

    fn start(&self, instance: &mut InstanceHandle<'_>) -> Box<dyn Run> {
        Box::new(start::begin(self, instance))
    }

    fn configure(&mut self, groups: &Groups) -> Result<(), String> {
        let startd = groups.group("startd");
        self.model = match groups.text("startd", "duration") {
            Some("transient") => ServiceModel::Transient,
            Some("child" | "wait") => ServiceModel::Child,
            _ => ServiceModel::Contract,
        };
        self.notify = match groups.text("startd", "readiness") {
            Some("notify") => true,
            None | Some("none") => false,
            Some(other) => {
                return Err(format!(
                    "startd/readiness is \"{other}\", not notify or none"
                ));
            }
        };
        let ignored = groups
            .property("startd", "ignore_error")
            .into_iter()
            .flat_map(|list| &list.values);
        for word in ignored.flat_map(|value| value.split(',')).map(str::trim) {
            self.ignore_crashes |= word == "core";
            self.ignore_signals |= word == "signal";
        }
        self.retry_timeouts = setting(startd, "timeout_retry")?.unwrap_or(true);
        self.min_uptime = seconds(startd, "min_uptime")?;
        if self.min_uptime.is_some() && self.model != ServiceModel::Child {
            return Err("startd/min_uptime needs startd/duration to be child".into());
        }
        let backoff_max = seconds(startd, "backoff_max")?;
        let max_tries = setting(startd, "max_tries")?.map(NonZeroU32::get);
        let is_essential = groups.get("startd", "essential") == Some(true);
        self.retry = RetryPolicy {
            count: setting(startd, "critical_failure_count")?,
            // Zero is meaningful here: no start is too quick.
            period: setting(startd, "critical_failure_period")?
                .map(|period: u32| Duration::from_secs(period.into())),
            backoff_max,
            max_failed_starts: max_tries,
            // A run that outlasted `min_uptime` was a try that succeeded.
            max_short_runs: (max_tries.filter(|_| self.min_uptime.is_none()))
                .or((is_essential && backoff_max.is_none()).then_some(ESSENTIAL_TRIES)),
        };

        if let group @ Some(_) = monitor_group(groups) {
            let period = seconds(group, "period")?.unwrap_or(DEFAULT_MONITOR_PERIOD);
            self.monitor = Some(Monitor {
                period,
                timeout: seconds(group, "timeout_seconds")?.unwrap_or(CENTURY),
                failures: setting(group, "failure_threshold")?.unwrap_or(DEFAULT_MONITOR_FAILURES),
            });
        }
        Ok(())
    }
}
