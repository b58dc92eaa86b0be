//! Learning what has become of processes.

use std::collections::HashSet;
use std::time::Duration;

use rustix::fs::inotify;
use smf_restarter::Job;
use sundog_linux::{
    Exit, Process, ProcessInfo, ProcessTable, Signal, Watched, exited_child, has_exited, reap,
    signal_child,
};

use super::{CGROUP_EVENTS, ContractEvent, ContractName, Contracts, KEEPER_REPORTS, Tracker};
use crate::poller::drain_inotify;

pub(super) fn is_alive(process: Process) -> bool {
    ProcessInfo::of(process.pid).is_some_and(|it| it.process == process && it.exit.is_none())
}

impl Contracts {
    /// Reaps the child that a SIGCHLD named, if it has ended.
    pub(crate) fn reap_named(&mut self, pid: i32) {
        if has_exited(pid) {
            self.child_ended(pid);
        }
    }

    /// Reaps every child that has ended. It is needed because SIGCHLDs merge.
    pub(crate) fn reap_all(&mut self) {
        while let Ok(Some(pid)) = exited_child(false) {
            self.child_ended(pid);
        }
    }

    /// How long to put off [`Contracts::reap_all`], which takes time in proportion to the number of
    /// children, so that it costs the same for each death however many there are.
    pub(crate) fn reaping_delay(&self) -> Duration {
        Duration::from_micros(8 * self.contracts.len() as u64)
    }

    /// What has happened since the last call. A contract's `MethodEnded` comes before its `Emptied`.
    pub(crate) fn collect(&mut self) -> Vec<(ContractName, ContractEvent)> {
        self.descendants.outdate();
        for key in self.poller.ready() {
            match key {
                KEEPER_REPORTS => self.read_reports(),
                CGROUP_EVENTS => self.read_cgroup_events(),
                pid => self.watched_ended(pid as i32),
            }
        }
        std::mem::take(&mut self.events)
    }

    fn child_ended(&mut self, pid: i32) {
        let job = self.by_pid.get(&pid).copied().or_else(|| {
            // Only a zombie still says which cgroup it was in.
            Some(
                self.base
                    .as_ref()?
                    .child_holding(pid)?
                    .parse::<ContractName>()
                    .ok()?
                    .job,
            )
        });
        let birth = self
            .is_keeper(job, pid)
            .then(|| ProcessInfo::of(pid))
            .flatten()
            .map(|info| info.process.birth);
        let exit = reap(pid);
        if let (Some(birth), Some(_)) = (birth, exit.and_then(Exit::signal)) {
            self.kill_strays(birth);
        }
        job.into_iter().for_each(|job| self.ended(job, pid, exit));
    }

    fn is_keeper(&self, job: Option<Job>, pid: i32) -> bool {
        job.and_then(|job| self.contracts.get(&job)).is_some_and(
            |contract| matches!(contract.tracker, Tracker::Keeper(keeper) if keeper == pid),
        )
    }

    /// The processes of a keeper that was killed become our children, with nothing to say whose they were. They
    /// must not run beside their replacements, so all children younger than it and in no contract go too.
    fn kill_strays(&mut self, keeper_birth: u64) {
        let table = ProcessTable::read();
        let own = rustix::process::getpid().as_raw_nonzero().get();
        for child in table.children(own).iter().map(|child| child.process) {
            let in_cgroup = self
                .base
                .as_ref()
                .is_some_and(|base| base.child_holding(child.pid).is_some());
            if child.birth >= keeper_birth && !in_cgroup && !self.by_pid.contains_key(&child.pid) {
                child.signal(Signal::KILL);
                table
                    .descendants(child.pid)
                    .iter()
                    .for_each(|stray| stray.process.signal(Signal::KILL));
            }
        }
    }

    fn watched_ended(&mut self, pid: i32) {
        if let Some(watch) = self.watched.get(&pid) {
            let zombie = || {
                ProcessInfo::of(pid)
                    .filter(|it| it.process == watch.process)?
                    .exit
            };
            let exit = watch.pidfd.as_ref().map_or_else(zombie, Watched::exit);
            self.ended(watch.job, pid, exit);
        }
    }

    /// Looks for the end of watched processes that have no pidfd.
    pub(crate) fn poll(&mut self) {
        let blind = self.watched.values().filter(|it| it.pidfd.is_none());
        let gone = blind.map(|it| it.process).filter(|it| !is_alive(*it));
        for process in Vec::from_iter(gone) {
            self.watched_ended(process.pid);
        }
    }

    pub(crate) fn needs_polling(&self) -> bool {
        self.watched.values().any(|it| it.pidfd.is_none())
    }

    pub(super) fn read_reports(&mut self) {
        for report in self.keepers.reports() {
            let Some(&job) = self.by_pid.get(&report.keeper) else {
                continue;
            };
            self.member_ended(job, report.pid, Some(report.exit));
            if report.last {
                self.retire(job);
            }
        }
    }

    fn read_cgroup_events(&mut self) {
        let Some(queue) = &self.inotify else { return };
        let mut changed = Vec::new();
        if drain_inotify(queue, |watch, _| changed.extend(self.by_watch.get(&watch))) {
            changed = self.jobs();
        }
        for job in changed {
            let own = self
                .contracts
                .get(&job)
                .filter(|contract| !contract.adopted);
            // Its SIGCHLD may have merged with another.
            if let Some(method) = own.and_then(|contract| contract.method) {
                self.reap_named(method);
            }
            self.check(job);
        }
    }

    /// A child or a watched process has ended.
    pub(super) fn ended(&mut self, job: Job, pid: i32, exit: Option<Exit>) {
        self.watched.remove(&pid);
        if self.is_keeper(Some(job), pid) {
            self.read_reports();
            return self.retire(job);
        }
        self.by_pid.remove(&pid);
        let led = self.member_ended(job, pid, exit);
        self.check(job);
        if led {
            self.elect_leaders(job);
        }
    }

    /// Returns whether it was the method or a leader.
    fn member_ended(&mut self, job: Job, pid: i32, exit: Option<Exit>) -> bool {
        let Some(contract) = self.contracts.get_mut(&job) else {
            return false;
        };
        let failed = contract.killed.is_none() && exit.is_none_or(|exit| exit.code() != Some(0));
        if failed && contract.limited && self.limiter.ran_out_of_memory(&contract.name.to_string())
        {
            self.events
                .push((contract.name.clone(), ContractEvent::OutOfMemory));
        }
        let was_method = contract.method.take_if(|method| *method == pid).is_some();
        let event = if was_method {
            ContractEvent::MethodEnded(exit)
        } else {
            ContractEvent::OrphanEnded(exit)
        };
        self.events.push((contract.name.clone(), event));
        was_method || contract.leaders.contains(&pid)
    }

    /// Retires a cgroup's contract if it is empty, and the ends of its method and leaders have been seen.
    pub(super) fn check(&mut self, job: Job) {
        let Some(contract) = self
            .contracts
            .get(&job)
            .filter(|contract| matches!(contract.tracker, Tracker::Cgroup(_)))
        else {
            return;
        };
        // A method that has moved itself to another cgroup is still ours to kill.
        if let Some(pid) = contract.method
            && contract.killed.is_some()
            && !contract.adopted
        {
            signal_child(pid, Signal::KILL);
        }
        if contract.method.is_some()
            || self
                .cgroup(&contract.name)
                .is_some_and(|cgroup| cgroup.is_populated())
        {
            return;
        }
        // A cgroup empties just before its last process can be reaped, and how that ended matters.
        let own = rustix::process::getpid().as_raw_nonzero().get();
        let unreported = |pid: &i32| {
            self.watched.contains_key(pid)
                || ProcessInfo::of(*pid).is_some_and(|info| info.parent == own)
        };
        if contract.killed.is_some() || !contract.leaders.iter().any(unreported) {
            self.retire(job);
        }
    }

    /// Notes which processes of a service would be missed by a later daemon, and watches adopted ones.
    pub(super) fn elect_leaders(&mut self, job: Job) {
        let leads = |contract: &&super::Contract| {
            matches!(contract.tracker, Tracker::Cgroup(_))
                && !contract.name.transient
                && contract.killed.is_none()
        };
        if self.contracts.get(&job).filter(leads).is_none() {
            return;
        }
        let members = self.members(job);
        let inside: HashSet<i32> = members.iter().map(|member| member.process.pid).collect();
        let leaders: Vec<_> = members
            .iter()
            .filter(|member| !inside.contains(&member.parent))
            .map(|it| it.process)
            .collect();
        let Some(contract) = self.contracts.get_mut(&job) else {
            return;
        };
        contract.leaders = leaders.iter().map(|leader| leader.pid).collect();
        self.events.push((
            contract.name.clone(),
            ContractEvent::Leaders(contract.leaders.clone()),
        ));
        if contract.adopted {
            for leader in leaders {
                self.watch(job, leader);
            }
        }
    }

    fn retire(&mut self, job: Job) {
        let Some(contract) = self.contracts.remove(&job) else {
            return;
        };
        match contract.tracker {
            Tracker::Cgroup(watch) => {
                if let Some((queue, watch)) = self.inotify.as_ref().zip(watch) {
                    self.by_watch.remove(&watch);
                    let _ = inotify::remove_watch(queue, watch);
                }
            }
            Tracker::Keeper(keeper) => {
                self.by_pid.remove(&keeper);
                self.watched.remove(&keeper);
            }
        }
        if contract.method.is_some() {
            self.events
                .push((contract.name.clone(), ContractEvent::MethodEnded(None)));
        }
        self.retired.push((contract.name.clone(), contract.limited));
        self.events.push((contract.name, ContractEvent::Emptied));
    }
}
