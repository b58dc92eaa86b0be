//! Signalling a contract's processes, those that `/proc` hides included.

use std::time::{Duration, Instant};

use rustix::process::{Pid, getpgid, getsid};
use smf_restarter::Job;
use sundog_linux::{ProcessInfo, Recipient, Signal};

use super::{ContractEvent, Contracts, Tracker, keeper};

/// How long a process that we may not kill is given to follow the others.
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(2);

/// What became of a signal.
#[derive(Default)]
pub(crate) struct Sending {
    /// Whether any process got it.
    pub(crate) arrived: bool,
    /// Why one did not.
    pub(crate) refusal: Option<String>,
}

/// Whether `/proc` knows processes by our ids. It may be that of another namespace, or missing.
pub(super) fn proc_is_ours() -> bool {
    let own = std::fs::read_link("/proc/self");
    own.is_ok_and(|own| own.as_os_str() == &*std::process::id().to_string())
}

/// The children that `/proc` lists for a process, even if it hides them.
fn listed_children(pid: i32) -> Vec<i32> {
    let list = std::fs::read_to_string(format!("/proc/{pid}/task/{pid}/children"));
    let list = list.unwrap_or_default();
    list.split_whitespace().flat_map(str::parse).collect()
}

fn group_of(pid: i32) -> Option<i32> {
    Some(getpgid(Some(Pid::from_raw(pid)?)).ok()?.as_raw_pid())
}

impl Contracts {
    /// Signals every process of a contract or, with `method_only`, just the one that was started.
    pub(crate) fn signal(&mut self, job: Job, signal: Signal, method_only: bool) -> Sending {
        let mut sending = Sending::default();
        let recipients = self.recipients(job, method_only);
        if recipients.is_empty() && !self.proc_is_ours && self.contracts.contains_key(&job) {
            sending.refusal = Some("cannot find its processes, which /proc does not show".into());
        }
        for recipient in recipients {
            match recipient.signal(signal) {
                Ok(()) => sending.arrived = true,
                Err(error) => {
                    sending.refusal =
                        Some(format!("cannot send SIG{signal} to {recipient}: {error}"));
                }
            }
            // A stopped process would sit on SIGTERM until it is killed.
            if signal == Signal::TERM {
                let _ = recipient.signal(Signal::CONT);
            }
        }
        sending
    }

    fn recipients(&mut self, job: Job, method_only: bool) -> Vec<Recipient> {
        let Some(contract) = self.contracts.get(&job) else {
            return Vec::new();
        };
        let (method, only) = (contract.method, contract.method.filter(|_| method_only));
        let (listed, keeper) = match (&contract.tracker, self.cgroup(&contract.name)) {
            (&Tracker::Keeper(keeper), _) => (Vec::new(), Some(keeper)),
            (Tracker::Cgroup(_), cgroup) => (cgroup.map(|it| it.pids()).unwrap_or_default(), None),
        };
        // Our own child can be signalled without reading /proc.
        if let Some(pid) = method.filter(|&pid| !contract.adopted && listed == [pid]) {
            return vec![Recipient::Id(pid)];
        }
        let mut visible = Vec::from_iter(self.members(job).iter().map(|it| it.process));
        visible.sort_unstable();
        let mut hidden = match keeper {
            Some(keeper) if self.holds_its_id(keeper) => {
                let parents = visible.iter().map(|it| it.pid).chain([keeper]);
                let children = parents
                    .filter(|_| self.proc_is_ours)
                    .flat_map(listed_children);
                // The method leads a session, which a later process with its id is unlikely to.
                let leads = |pid: &Pid| getsid(Some(*pid)) == Ok(*pid);
                let method = method.and_then(Pid::from_raw).filter(leads);
                children.chain(method.map(Pid::as_raw_pid)).collect()
            }
            _ => listed,
        };
        hidden.retain(|&pid| {
            !self.proc_is_ours
                || (visible.binary_search_by_key(&pid, |it| it.pid).is_err()
                    && ProcessInfo::of(pid).is_none())
        });
        hidden.retain(|&pid| only.is_none_or(|only| only == pid));
        visible.retain(|it| only.is_none_or(|only| only == it.pid));
        let mut recipient: fn(i32) -> Recipient = Recipient::Id;
        // What is beneath a hidden process cannot be listed, but most likely shares its group. No
        // group reaches outside the contract, since each method starts a session.
        if keeper.is_some() && only.is_none() && !hidden.is_empty() {
            (recipient, hidden) = (
                Recipient::Group,
                hidden.into_iter().filter_map(group_of).collect(),
            );
            visible.retain(|it| group_of(it.pid).is_none_or(|group| !hidden.contains(&group)));
        }
        hidden.sort_unstable();
        hidden.dedup();
        let visible = visible.into_iter().map(Recipient::Process);
        visible.chain(hidden.into_iter().map(recipient)).collect()
    }

    /// Kills every process of a contract. See [`Contracts::kill_again`].
    pub(crate) fn kill(&mut self, job: Job) {
        let Some(contract) = self.contracts.get_mut(&job) else {
            return;
        };
        let since = *contract.killed.get_or_insert_with(Instant::now);
        let contract = &self.contracts[&job];
        match (&contract.tracker, self.cgroup(&contract.name)) {
            (Tracker::Cgroup(_), Some(cgroup)) if cgroup.kill_at_once().is_ok() => return,
            (&Tracker::Keeper(pid), _) if self.holds_its_id(pid) => {
                let _ = Recipient::Id(pid).signal(keeper::KILL_NOTICE);
            }
            _ => {}
        }
        let refusal = self.signal(job, Signal::KILL, false).refusal;
        if let Some(why) = refusal.filter(|_| since.elapsed() > REFUSAL_TIMEOUT)
            && let Some(contract) = self.contracts.get_mut(&job)
        {
            contract.killed = None;
            self.events
                .push((contract.name.clone(), ContractEvent::Unkillable(why)));
        }
    }

    /// Kills what was forked while its contract was being killed. Returns whether any such contract remains.
    pub(crate) fn kill_again(&mut self) -> bool {
        let dying: Vec<Job> = self
            .contracts
            .values()
            .filter(|contract| contract.killed.is_some())
            .map(|contract| contract.name.job)
            .collect();
        for &job in &dying {
            self.kill(job);
            self.check(job);
        }
        !dying.is_empty()
    }
}
