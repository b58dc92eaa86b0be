//! Waiting for an instance that has been installed.

use std::time::{Duration, Instant};

use smf_client::{Client, InstanceInfo, StatusQuery};
use smf_model::{InstanceFmri, InstanceState, Time};

use crate::error::{Error, Result};

/// How long a start takes before it counts as slow.
const SLOW_START: Duration = Duration::from_secs(3);
/// How long new processes must last, as for `svcadm enable -s`.
const WATCH: Duration = Duration::from_millis(100);
/// The same, just after a fault.
const LONG_WATCH: Duration = Duration::from_secs(1);

/// Waits until an instance is running or disabled, as it is meant to be, and fails if it will not get
/// there or its processes die at once. With no restarter it returns at once. `on_slow_start` is called,
/// once, if the instance is still starting after a few seconds.
///
/// It only watches. An order to enable could wait too, but would be recorded as the
/// administrator's setting, over the bundle's.
pub fn wait_for_instance(
    client: &mut Client,
    fmri: &InstanceFmri,
    mut on_slow_start: impl FnMut(),
) -> Result<()> {
    let own = StatusQuery::of(vec![fmri.to_string()]).with_details();
    if !client.status(own.clone())?.supervised {
        return Ok(());
    }
    let (begun, mut slow_at) = (Time::now(), Some(Instant::now() + SLOW_START));
    let mut watcher = client.watch_states(&[])?;
    loop {
        // Taken before the report, so that the instance is known to have lasted until then.
        let now = Time::now();
        let found = client
            .status(own.clone())?
            .instances
            .into_iter()
            .find(|it| it.fmri == *fmri);
        let instance = found.ok_or_else(|| Error::Deleted(fmri.clone()))?;
        let has_broken =
            last_fault(&instance).is_some_and(|time| time.as_nanos() > begun.as_nanos());
        if instance.is_resting() || (instance.is_crash_looping() && has_broken) {
            return Err(Error::KeepsFailing(fmri.clone()));
        }
        match (instance.state, instance.is_enabled()) {
            _ if instance.next.is_some() => {}
            (InstanceState::Online | InstanceState::Degraded, true) => {
                let Some(left) = watch_left(&instance, now) else {
                    return Ok(());
                };
                watcher.next(Some(left))?;
                continue;
            }
            (InstanceState::Disabled, false) | (InstanceState::Incomplete, _) => return Ok(()),
            (state, _) if state == InstanceState::Maintenance || is_held(client, &instance)? => {
                let instance = fmri.clone();
                return Err(Error::Stuck { instance, state });
            }
            _ => {}
        }
        let due = slow_at.filter(|_| instance.next == Some(InstanceState::Online));
        let timeout = due.map(|it| it.saturating_duration_since(Instant::now()));
        if watcher.next(timeout)?.is_none() {
            slow_at = None;
            on_slow_start();
        }
    }
}

/// Whether it is still as it was, and nothing is under way that could change that.
fn is_held(client: &mut Client, instance: &InstanceInfo) -> Result<bool> {
    let all = client.status(StatusQuery::of(Vec::new()))?.instances;
    let is_same = |it: &InstanceInfo| (&it.fmri, it.since) == (&instance.fmri, instance.since);
    Ok(all.iter().any(is_same) && all.iter().all(|it| it.next.is_none()))
}

fn last_fault(instance: &InstanceInfo) -> Option<Time> {
    Some(instance.details.as_ref()?.faults.as_ref()?.time)
}

/// For how much longer the processes of a running instance are too young to be trusted.
fn watch_left(instance: &InstanceInfo, now: Time) -> Option<Duration> {
    instance.contract?;
    let (_, online) = instance.details.as_ref()?.last_start?;
    let until = |from: Time, to: Time| {
        let nanos = u64::try_from(to.as_nanos() - from.as_nanos());
        nanos.ok().map(Duration::from_nanos)
    };
    let rest = last_fault(instance).and_then(|fault| until(fault, online));
    let watch = match rest.is_some_and(|rest| rest < LONG_WATCH) {
        true => LONG_WATCH,
        false => WATCH,
    };
    // A clock that was set back must not prolong the watch.
    let age = until(online, now).or_else(|| until(online, Time::now()).map(|_| Duration::ZERO))?;
    watch.checked_sub(age)
}
