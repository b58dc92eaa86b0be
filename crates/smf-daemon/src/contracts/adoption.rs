//! Taking up the contracts of an earlier daemon.
//!
//! A recorded process id is believed only if that process is in the contract now, so one that has been
//! recycled is neither watched nor signalled.

use smf_restarter::Job;
use sundog_linux::{Cgroup, Process};

use super::collect::is_alive;
use super::{Contract, ContractName, Contracts, Tracker, Watch};

impl Contracts {
    /// Finds the contracts that exist. Each is then to be given to [`Contracts::resume`].
    pub(crate) fn discover(&mut self) -> Vec<ContractName> {
        let cgroups = self.base.iter().flat_map(Cgroup::children);
        for name in cgroups
            .filter_map(|cgroup| cgroup.name().parse().ok())
            .collect::<Vec<ContractName>>()
        {
            let tracker = self.watch_cgroup(&name);
            self.adopt(name, tracker);
        }
        for (name, keeper) in self.keepers.survivors() {
            if self.watch(name.job, keeper) {
                self.by_pid.insert(keeper.pid, name.job);
                self.adopt(name, Tracker::Keeper(keeper.pid));
            }
        }
        self.contracts
            .values()
            .map(|contract| contract.name.clone())
            .collect()
    }

    fn adopt(&mut self, name: ContractName, tracker: Tracker) {
        let contract = Contract {
            name,
            tracker,
            method: None,
            leaders: Vec::new(),
            adopted: true,
            limited: true,
            killed: None,
        };
        self.contracts.insert(contract.name.job, contract);
    }

    /// Tells a discovered contract its recorded method and leaders. Those that are gone are reported as ended.
    pub(crate) fn resume(&mut self, job: Job, method: Option<i32>, leaders: &[i32]) {
        let members = self.members(job);
        let Some(contract) = self.contracts.get_mut(&job) else {
            return;
        };
        contract.method = method;
        // What a keeper reported meanwhile is still in the FIFO.
        if matches!(contract.tracker, Tracker::Keeper(_)) {
            return;
        }
        for pid in method
            .into_iter()
            .chain(leaders.iter().copied().filter(|&pid| Some(pid) != method))
        {
            let member = members.iter().find(|member| member.process.pid == pid);
            if !member.is_some_and(|member| self.watch(job, member.process)) {
                self.ended(job, pid, None);
            }
        }
        self.check(job);
        self.elect_leaders(job);
    }

    /// Polls for the end of a process that need not be our child. Returns false if it is gone.
    pub(super) fn watch(&mut self, job: Job, process: Process) -> bool {
        if self.watched.contains_key(&process.pid) {
            return true;
        }
        let pidfd = process
            .watch()
            .filter(|pidfd| self.poller.add(pidfd, process.pid as u64).is_ok());
        if pidfd.is_none() && !is_alive(process) {
            return false;
        }
        self.watched.insert(
            process.pid,
            Watch {
                job,
                process,
                pidfd,
            },
        );
        true
    }
}
