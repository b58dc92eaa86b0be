//! What a start method launches after it has been told to stop.
//!
//! It missed the SIGTERM, and would sit out the timeout and be killed. It is sent one when the method ends.
//! Processes that had theirs get no second, which many take as an order to give up their work.

use std::collections::HashMap;
use std::time::{Duration, SystemTime};

use smf_model::Time;
use smf_restarter::Id;
use sundog_linux::{ProcessInfo, Signal};

use super::Supervisor;
use super::record::GROUP;

/// Times of birth are in clock ticks, and a signal that comes between a fork and its exec can be lost.
const MARGIN: Duration = Duration::from_millis(20);
/// For how long a `child`, which is online at once, is taken to be still starting. What an older one
/// launches as it stops is its way of tidying up.
const STARTING: Duration = Duration::from_secs(5);

impl Supervisor<'_> {
    /// Call it when an instance's start method has ended.
    pub(super) fn terminate_latecomers(&mut self, id: Id) {
        let Some((Signal::TERM, sent)) = self.contracts_of(id).signalled else {
            return;
        };
        let since_signal = self.now() - sent;
        let record = self.repository.runtime_group(&self.fmri(id).into(), GROUP);
        let online: Option<Time> = record.and_then(|it| it.get("online_timestamp"));
        let was_starting = online.is_none_or(|online| {
            Time::now().as_nanos() - online.as_nanos()
                < (since_signal + STARTING).as_nanos().cast_signed()
        });
        let is_stopping = self
            .engine
            .status(id)
            .next
            .is_some_and(|next| !next.is_running());
        if !was_starting || !is_stopping {
            return;
        }
        let signalled = SystemTime::now() - since_signal - MARGIN;
        let all = self.process_list(id);
        let by_pid: HashMap<i32, &ProcessInfo> =
            all.iter().map(|it| (it.process.pid, it)).collect();
        for info in &all {
            // The helpers of a process that did get the signal are that one's business.
            let line = std::iter::successors(Some(info), |it| by_pid.get(&it.parent).copied());
            if line
                .take(all.len())
                .all(|it| it.process.started() >= signalled)
            {
                info.process.signal(Signal::TERM);
            }
        }
    }
}
