//! Keeping hold of processes.
//!
//! Each execution of a method gets a *contract*, which holds it and all its descendants: a cgroup where one
//! can be made, and otherwise a [`keeper`]. A contract is never used twice, and is gone once it is empty.
//!
//! The daemon is a subreaper, so orphans in cgroups become its children and it learns how they end.
//! Those adopted from an earlier daemon are somebody else's children. Of these it watches the *leaders*,
//! whose parents are outside the contract, through pidfds, or where the host has none by looking now and then.

mod adoption;
mod collect;
pub(crate) mod keeper;
mod name;
mod signal;
pub(crate) mod unattended;

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Instant;

use rustix::fs::inotify::{self, WatchFlags};
use smf_restarter::Job;
use sundog_linux::{
    Cgroup, DescendantCache, Exit, Keeper, Limiter, Limits, Process, ProcessBuilder, ProcessInfo,
    SpawnError, Watched,
};
use sundog_root::Root;

use self::keeper::Keepers;
pub(crate) use self::name::ContractName;
use crate::poller::{Poller, new_inotify};

/// Poller keys; any other is the id of a watched process.
const KEEPER_REPORTS: u64 = u64::MAX;
const CGROUP_EVENTS: u64 = u64::MAX - 1;

/// How many cgroups are removed for each call of [`Cgroup::settle_usage`].
const REMOVALS_TO_SETTLE: usize = 32;

/// Something that happened in a contract.
#[derive(Debug)]
pub(crate) enum ContractEvent {
    /// The method itself ended. The status of an adopted one may be lost.
    MethodEnded(Option<Exit>),
    /// A process with no parent in the contract ended.
    OrphanEnded(Option<Exit>),
    /// One of its processes was killed for want of memory. This comes before a failure that it may explain.
    OutOfMemory,
    /// These are now its leaders.
    Leaders(Vec<i32>),
    /// One of its processes cannot be killed, for this reason. No more is tried.
    Unkillable(String),
    /// It is empty, and no longer exists.
    Emptied,
}

/// Why a method did not start.
#[derive(Debug, thiserror::Error)]
pub(crate) enum LaunchError {
    #[error("cannot apply its resource limits: {0}")]
    Limits(io::Error),
    #[error(transparent)]
    Spawn(#[from] SpawnError),
}

enum Tracker {
    /// With its inotify watch, if one could be had.
    Cgroup(Option<i32>),
    Keeper(i32),
}

struct Contract {
    name: ContractName,
    tracker: Tracker,
    /// The method's process, while it lives.
    method: Option<i32>,
    leaders: Vec<i32>,
    adopted: bool,
    limited: bool,
    /// When it was first killed.
    killed: Option<Instant>,
}

/// An adopted process whose end is awaited.
struct Watch {
    job: Job,
    process: Process,
    /// Without one, it is left to [`Contracts::poll`].
    pidfd: Option<Watched>,
}

pub(crate) struct Contracts {
    contracts: BTreeMap<Job, Contract>,
    /// The contracts of methods and keepers.
    by_pid: HashMap<i32, Job>,
    by_watch: HashMap<i32, Job>,
    watched: HashMap<i32, Watch>,
    proc_is_ours: bool,
    /// The parent of the contracts' cgroups.
    base: Option<Cgroup>,
    use_cgroups: bool,
    limiter: Limiter,
    keepers: Keepers,
    inotify: Option<OwnedFd>,
    poller: Poller,
    /// What is beneath each keeper, as it was at some point in this turn of the loop.
    descendants: DescendantCache,
    /// Contracts whose cgroups are yet to be removed, and whether they were limited.
    retired: Vec<(ContractName, bool)>,
    /// How many have been removed since usage was last settled.
    unsettled: usize,
    events: Vec<(ContractName, ContractEvent)>,
}

impl Contracts {
    /// `inherited` is the base of an earlier daemon, which may have been in another cgroup.
    pub(crate) fn open(
        root: &Root,
        identity: u64,
        inherited: Option<Cgroup>,
        use_cgroups: bool,
    ) -> io::Result<Contracts> {
        rustix::process::set_child_subreaper(Some(rustix::process::getpid()))?;
        let name = format!("sundog-{identity:016x}");
        let fresh = || {
            Cgroup::own()
                .filter(Cgroup::is_delegated)
                .map(|own| own.child(&name))
        };
        let base = inherited
            .filter(|base| base.name() == name && base.path().exists())
            .or_else(fresh);
        let base = base.filter(|base| {
            if use_cgroups {
                base.create().is_ok()
            } else {
                base.path().exists()
            }
        });
        let (poller, keepers, inotify) = (
            Poller::new()?,
            Keepers::open(root, identity)?,
            new_inotify().ok(),
        );
        poller.add(&keepers, KEEPER_REPORTS)?;
        inotify
            .iter()
            .try_for_each(|queue| poller.add(queue, CGROUP_EVENTS))?;
        Ok(Contracts {
            contracts: BTreeMap::new(),
            by_pid: HashMap::new(),
            by_watch: HashMap::new(),
            watched: HashMap::new(),
            proc_is_ours: signal::proc_is_ours(),
            limiter: Limiter::new(&name, base.clone().filter(|_| use_cgroups)),
            use_cgroups: use_cgroups && base.is_some(),
            base,
            keepers,
            inotify,
            poller,
            descendants: DescendantCache::default(),
            retired: Vec::new(),
            unsettled: 0,
            events: Vec::new(),
        })
    }

    pub(crate) fn base(&self) -> Option<&Cgroup> {
        self.base.as_ref()
    }

    pub(crate) fn uses_cgroups(&self) -> bool {
        self.use_cgroups
    }

    fn cgroup(&self, name: &ContractName) -> Option<Cgroup> {
        Some(self.base.as_ref()?.child(&name.to_string()))
    }

    /// Starts a method in a new contract, and gives its process id.
    pub(crate) fn launch(
        &mut self,
        name: ContractName,
        limits: &Limits,
        process: ProcessBuilder<'_>,
    ) -> Result<i32, LaunchError> {
        let limited = *limits != Limits::default();
        let started = self.start(&name, limits, process);
        let spawned = started.inspect_err(|_| self.retired.push((name.clone(), limited)))?;
        self.descendants.outdate();
        let tracker = match spawned.keeper {
            Some(keeper) => Tracker::Keeper(keeper),
            None => self.watch_cgroup(&name),
        };
        self.by_pid
            .insert(spawned.keeper.unwrap_or(spawned.pid), name.job);
        let method = Some(spawned.pid);
        self.contracts.insert(
            name.job,
            Contract {
                name,
                tracker,
                method,
                leaders: Vec::new(),
                adopted: false,
                limited,
                killed: None,
            },
        );
        Ok(spawned.pid)
    }

    fn start(
        &mut self,
        name: &ContractName,
        limits: &Limits,
        process: ProcessBuilder<'_>,
    ) -> Result<sundog_linux::Spawned, LaunchError> {
        let own = self
            .cgroup(name)
            .filter(|_| self.use_cgroups)
            .and_then(|cgroup| cgroup.create().ok());
        let program = own.is_none().then(|| self.keepers.program(name));
        let mut cgroups: Vec<OwnedFd> = own.into_iter().collect();
        cgroups.extend(
            self.limiter
                .apply(&name.to_string(), limits)
                .map_err(LaunchError::Limits)?,
        );
        let keeper = program.as_ref().map(|program| Keeper {
            program,
            output: self.keepers.output.as_fd(),
        });
        Ok(process.cgroups(&cgroups).keeper(keeper).start()?)
    }

    /// Reaping usually tells first that a cgroup is empty. This is for when its last process is not
    /// our child, or moves out.
    fn watch_cgroup(&mut self, name: &ContractName) -> Tracker {
        let both = self.inotify.as_ref().zip(self.cgroup(name));
        let watch = both.and_then(|(queue, cgroup)| {
            inotify::add_watch(queue, cgroup.events(), WatchFlags::MODIFY).ok()
        });
        self.by_watch.extend(watch.map(|watch| (watch, name.job)));
        Tracker::Cgroup(watch)
    }

    /// The contracts that exist.
    pub(crate) fn jobs(&self) -> Vec<Job> {
        self.contracts.keys().copied().collect()
    }

    /// The live processes of a contract.
    pub(crate) fn members(&mut self, job: Job) -> Vec<ProcessInfo> {
        match self
            .contracts
            .get(&job)
            .filter(|_| self.proc_is_ours)
            .map(|contract| (contract, &contract.tracker))
        {
            Some((contract, Tracker::Cgroup(_))) => self
                .cgroup(&contract.name)
                .map(|cgroup| cgroup.members())
                .unwrap_or_default(),
            Some((_, &Tracker::Keeper(keeper))) if self.holds_its_id(keeper) => {
                self.descendants.descendants(keeper)
            }
            _ => Vec::new(),
        }
    }

    /// A keeper that is our child has its id until we reap it; an adopted one may have lost it.
    fn holds_its_id(&self, keeper: i32) -> bool {
        let still =
            |process: Process| ProcessInfo::of(keeper).is_some_and(|info| info.process == process);
        self.watched
            .get(&keeper)
            .is_none_or(|watch| still(watch.process))
    }

    /// Does what was put off so as not to delay a restart. Call it at the end of each turn.
    pub(crate) fn tidy(&mut self) {
        self.descendants.outdate();
        self.unsettled += self.retired.len();
        if self.unsettled >= REMOVALS_TO_SETTLE {
            self.unsettled = 0;
            self.base.iter().for_each(Cgroup::settle_usage);
        }
        for (name, limited) in std::mem::take(&mut self.retired) {
            self.cgroup(&name).iter().for_each(Cgroup::remove);
            if limited {
                self.limiter.release(&name.to_string());
            }
        }
    }

    /// Removes every cgroup that we made.
    pub(crate) fn finish(&mut self) {
        self.tidy();
        self.limiter.finish();
        self.base.iter().for_each(Cgroup::remove);
    }
}

impl AsFd for Contracts {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.poller.as_fd()
    }
}
