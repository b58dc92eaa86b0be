//! The event loop, and the state that its parts share.

mod adoption;
mod configuration;
mod deliveries;
mod effects;
mod latecomers;
mod launches;
mod processes;
mod record;
mod requests;
mod signals;
mod timetables;

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::time::{Duration, Instant};

use smf_client::server::handover_path;
use smf_model::InstanceFmri;
use smf_repository::{Location, Mode, Repository};
use smf_restarter::{Clock, Engine, Id, InstanceEvent, Job, MethodKind, Ticket};
use sundog_linux::{Signal, SignalQueue};
use sundog_root::Root;

use self::deliveries::Deliveries;
use self::launches::Launch;
use crate::contracts::Contracts;
use crate::instance_lock::InstanceLock;
use crate::logs::{Echo, Logs};
use crate::lookups::Lookups;
use crate::method::MethodDefaults;
use crate::periodic::Agendas;
use crate::poller::Poller;
use crate::readiness::Readiness;
use crate::server::{ClientId, Server};
use crate::{DaemonOptions, Error, ExitReason, doing};

/// How long one turn goes on starting and stopping before clients get theirs.
const TURN: Duration = Duration::from_millis(20);
/// How often, at most, logs that are being written to are looked at.
const LOG_INTERVAL: Duration = Duration::from_millis(50);
/// How long nothing has to happen for a burst of work to be over. It is longer than the other delays.
const IDLE_BEFORE_TRIM: Duration = Duration::from_millis(1200);
/// How long the daemon puts off its end, for the last processes to die or the last clients to be answered.
const EXIT_TIMEOUT: Duration = Duration::from_secs(5);

const SIGNALS: u64 = 0;
const PROCESSES: u64 = 1;
const CLIENTS: u64 = 2;
const NOTICES: u64 = 3;
const LOG_CHANGES: u64 = 4;
const CLOCK_CHANGES: u64 = 5;
const ACCOUNTS: u64 = 6;

/// Work that is put off to a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Deferred {
    Logs,
    Reap,
    KillAgain,
    Snapshots,
    /// Giving back the memory that a burst of work needed.
    Trim,
    /// Trying again to write the non-persistent groups.
    Flush,
    /// Trying again to write the process id.
    PidFile,
    /// Going on with methods that waited for the name service.
    Launches,
    /// Looking for the end of adopted processes that have no pidfd.
    Poll,
}

/// A contract that belongs to an instance's run.
struct Member {
    job: Job,
    method: MethodKind,
    /// Where a health check writes.
    output: Option<File>,
}

/// The contracts of one instance's run.
#[derive(Default)]
struct RunContracts {
    /// The run, until the engine has been told that it has no process left.
    run: Option<Job>,
    members: Vec<Member>,
    sweep: Option<Job>,
    /// A process of this run was killed for want of memory.
    out_of_memory: bool,
    /// The signal that a `:kill` last sent, and when. A death by it is no fault.
    signalled: Option<(Signal, Duration)>,
}

/// How [`Supervisor::run`] ends.
pub(crate) enum Outcome {
    /// All services have been stopped.
    Exit(ExitReason),
    /// A new binary is to take over. The services are still running.
    Upgrade,
}

/// A running `svc-startd`.
pub(crate) struct Supervisor<'a> {
    root: Root,
    report: &'a mut dyn FnMut(&str),
    /// Troubles that have been reported, so that one such as a full disk is not repeated.
    complaints: HashSet<String>,
    epoch: Instant,
    engine: Engine,
    by_instance: Vec<RunContracts>,
    // Dropped in this order: clients that find no socket must soon find the repository free.
    server: Server,
    repository: Repository,
    contracts: Contracts,
    defaults: MethodDefaults,
    lookups: Lookups,
    launches: Vec<Launch>,
    logs: Logs,
    echo: Option<Echo>,
    readiness: Readiness,
    agendas: Agendas,
    deliveries: Deliveries,
    signals: SignalQueue,
    poller: Poller,
    deferred: HashMap<Deferred, Duration>,
    tickets: HashMap<Ticket, ClientId>,
    last_ticket: u64,
    /// Instances that have come online since the `start` snapshots were last taken.
    newly_online: Vec<InstanceFmri>,
    /// The standard directories were imported at boot, and manifest-import has not started since.
    freshly_imported: bool,
    /// The files that the last such import refused, and its conflicts.
    import_faults: Option<String>,
    /// Why the shutdown began, if it has.
    exit_reason: ExitReason,
    wants_upgrade: bool,
    /// It has been told to stop a second time.
    is_hurried: bool,
    lock: InstanceLock,
}

impl<'a> Supervisor<'a> {
    /// Takes the root, imports the standard directories, takes up whatever an earlier daemon left
    /// running, and begins to listen. Troubles that are not fatal are passed to `report`.
    pub(crate) fn start(
        root: &Root,
        options: &DaemonOptions,
        report: &'a mut dyn FnMut(&str),
    ) -> Result<Supervisor<'a>, Error> {
        let signals = signals::queue().map_err(doing("handle signals"))?;
        rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o022));
        let lock = InstanceLock::take(root)?;
        let repository = Repository::open(&Location::system(root), Mode::Serve)?;
        let inherited = adoption::recorded_base(&repository);
        let contracts = Contracts::open(root, lock.identity, inherited, !options.without_cgroups);
        let (logs, unwatched) = Logs::open(root);
        let defaults = MethodDefaults::new(root, &options.passed_variables, report);
        let mut daemon = Supervisor {
            root: root.clone(),
            report,
            complaints: HashSet::new(),
            epoch: Instant::now(),
            engine: Engine::default(),
            by_instance: Vec::new(),
            contracts: contracts.map_err(doing("track processes"))?,
            defaults: defaults.map_err(doing("open /dev/null"))?,
            lookups: Lookups::new().map_err(doing("await the name service"))?,
            launches: Vec::new(),
            server: Server::listen(root)
                .map_err(doing(format!("listen in {}", root.volatile().display())))?,
            repository,
            logs,
            echo: options
                .echo_logs
                .then(|| Echo::start(root))
                .transpose()
                .map_err(doing("follow the logs"))?,
            readiness: Readiness::new(root, lock.identity).map_err(doing("await readiness"))?,
            agendas: Agendas::new(root).map_err(doing("watch the clock"))?,
            deliveries: Deliveries::default(),
            signals,
            poller: Poller::new().map_err(doing("poll"))?,
            deferred: HashMap::from(
                [Deferred::Logs, Deferred::Reap, Deferred::Poll].map(|work| (work, Duration::ZERO)),
            ),
            tickets: HashMap::new(),
            last_ticket: 0,
            newly_online: Vec::new(),
            freshly_imported: true,
            import_faults: None,
            exit_reason: ExitReason::Stopped,
            wants_upgrade: false,
            is_hurried: false,
            lock,
        };
        unwatched
            .into_iter()
            .for_each(|error| daemon.complain(format!("logs will not be rotated: {error}")));
        daemon.write_pid();
        daemon.register().map_err(doing("poll"))?;
        daemon.boot(options)?;
        Ok(daemon)
    }

    fn register(&self) -> std::io::Result<()> {
        self.poller.add(&self.signals, SIGNALS)?;
        self.poller.add(&self.contracts, PROCESSES)?;
        self.poller.add(&self.server, CLIENTS)?;
        self.poller.add(&self.readiness, NOTICES)?;
        self.poller.add(&self.lookups, ACCOUNTS)?;
        self.poller.add(&self.agendas, CLOCK_CHANGES)?;
        self.logs
            .changes
            .iter()
            .try_for_each(|queue| self.poller.add(queue, LOG_CHANGES))
    }

    /// Supervises until there is a reason to stop.
    pub(crate) fn run(mut self) -> Outcome {
        loop {
            self.turn(self.timeout());
            if self.wants_upgrade && self.prepare_upgrade() {
                return Outcome::Upgrade;
            }
            if self.engine.is_finished() {
                return Outcome::Exit(self.finish());
            }
        }
    }

    fn turn(&mut self, timeout: Option<Duration>) {
        let sources = self.poller.wait(timeout);
        for &source in &sources {
            match source {
                SIGNALS => self.read_signals(),
                PROCESSES => self.collect(),
                CLIENTS => self.server.receive(|caller| self.repository.trusts(caller)),
                ACCOUNTS => self.resume_launches(),
                NOTICES => self.read_notices(),
                LOG_CHANGES => self.defer_logs(LOG_INTERVAL),
                _ => self.clock_was_set(),
            }
        }
        // Every event defers it again, so it is done once after each burst.
        if !sources.is_empty() {
            self.deferred
                .insert(Deferred::Trim, self.now() + IDLE_BEFORE_TRIM);
        }
        self.run_deferred();
        self.run_due_methods();
        self.drive();
        let requests = self.server.requests();
        if !requests.is_empty() {
            requests
                .into_iter()
                .for_each(|(client, request)| self.serve(client, request));
            self.drive();
        }
        self.run_deliveries();
        // State is written first, so that no client hears of a change that a crash would lose.
        self.flush();
        self.server.flush();
        self.contracts.tidy();
    }

    /// Lets the state machine work, for about one turn.
    fn drive(&mut self) {
        let begun = Instant::now();
        loop {
            for (id, effect) in self
                .engine
                .settle(self.now(), &|path| std::path::Path::new(path).exists())
            {
                self.perform(id, effect);
            }
            self.apply_changes();
            if !self.engine.has_work() || begun.elapsed() > TURN {
                return;
            }
        }
    }

    /// How long there is nothing to do.
    fn timeout(&self) -> Option<Duration> {
        if self.engine.has_work() || self.server.has_work() {
            return Some(Duration::ZERO);
        }
        let alarms = [
            self.engine.alarm(),
            self.agendas.alarm(),
            self.deliveries.alarm(),
        ]
        .into_iter()
        .flatten();
        alarms
            .chain(self.deferred.values().copied())
            .min()
            .map(|alarm| alarm.saturating_sub(self.now()))
    }

    fn shut_down(&mut self, reason: ExitReason) {
        if !self.engine.is_shutting_down() {
            (self.exit_reason, self.wants_upgrade) = (reason, false);
        }
        self.engine.shut_down(self.now());
    }

    /// Prepares for a new binary. Returns false if a shutdown has begun meanwhile.
    fn prepare_upgrade(&mut self) -> bool {
        // Neither a client that waits nor a method that has yet to start can be handed over.
        self.wait_while(|daemon| {
            !(daemon.tickets.is_empty() && daemon.launches.is_empty()
                || daemon.engine.is_shutting_down())
        });
        if self.engine.is_shutting_down() {
            return false;
        }
        self.take_snapshots();
        // With a full disk, clients find no daemon for a moment.
        let _ = File::create(handover_path(&self.root));
        true
    }

    /// Ends whatever no instance owns any more, and leaves the root as a reboot would.
    fn finish(mut self) -> ExitReason {
        self.wait_while(|daemon| daemon.deliveries.is_busy());
        self.end_strays();
        self.contracts
            .jobs()
            .into_iter()
            .for_each(|job| self.kill(job));
        self.wait_while(|daemon| {
            !daemon.contracts.jobs().is_empty() || (daemon.has_keepers_to_reap())
        });
        self.contracts.finish();
        self.take_snapshots();
        while self.logs.maintain(&mut |_| {}) {}
        if let Err(error) = self.repository.clear_runtime() {
            self.complain(error.to_string());
        }
        self.exit_reason.clone()
    }

    /// A keeper outlives its last report by a moment. As init, we have children that are not ours.
    fn has_keepers_to_reap(&self) -> bool {
        !self.contracts.uses_cgroups()
            && !rustix::process::getpid().is_init()
            && sundog_linux::exited_child(false).is_ok()
    }

    fn wait_while(&mut self, busy: impl Fn(&Supervisor<'_>) -> bool) {
        let deadline = self.now() + EXIT_TIMEOUT;
        while let Some(left) = deadline.checked_sub(self.now()).filter(|_| busy(self)) {
            self.turn(Some(
                self.timeout().map_or(left, |timeout| timeout.min(left)),
            ));
        }
    }

    fn defer(&mut self, work: Deferred, delay: Duration) {
        let time = self.now() + delay;
        self.deferred.entry(work).or_insert(time);
    }

    /// Stops listening for writes until the logs have been looked at, so a busy one costs little.
    fn defer_logs(&mut self, delay: Duration) {
        self.logs
            .changes
            .iter()
            .for_each(|queue| self.poller.change(queue, LOG_CHANGES, false, false));
        self.defer(Deferred::Logs, delay);
    }

    fn run_deferred(&mut self) {
        let now = self.now();
        for (work, _) in self
            .deferred
            .extract_if(|_, time| *time <= now)
            .collect::<Vec<_>>()
        {
            match work {
                Deferred::Logs => self.maintain_logs(),
                Deferred::Reap => {
                    self.contracts.reap_all();
                    self.collect();
                }
                Deferred::KillAgain => self.kill_again(),
                Deferred::Poll => self.collect_polled(),
                Deferred::Launches => self.resume_launches(),
                Deferred::PidFile => self.write_pid(),
                Deferred::Snapshots => self.take_snapshots(),
                Deferred::Trim => sundog_linux::trim_heap(),
                Deferred::Flush => self.flush(),
            }
        }
    }

    fn maintain_logs(&mut self) {
        let mut troubles = Vec::new();
        if self.logs.maintain(&mut |trouble| troubles.push(trouble)) {
            self.defer_logs(Duration::ZERO);
        } else {
            self.logs
                .changes
                .iter()
                .for_each(|queue| self.poller.change(queue, LOG_CHANGES, true, false));
        }
        troubles
            .into_iter()
            .for_each(|trouble| self.complain(trouble));
    }

    fn flush(&mut self) {
        if let Err(error) = self.repository.flush_runtime() {
            self.complain(format!("{error}; services stay supervised"));
            self.defer(Deferred::Flush, Duration::from_secs(1));
        }
    }

    /// A full disk must not keep a new daemon from taking up the services.
    fn write_pid(&mut self) {
        if let Err(error) = self.lock.write_pid() {
            self.complain(format!(
                "cannot write svc-startd.pid, and will keep trying: {error}"
            ));
            self.defer(Deferred::PidFile, Duration::from_secs(1));
        }
    }

    /// Reports a trouble, unless it has been lately.
    fn complain(&mut self, trouble: String) {
        if self.complaints.len() >= 100 {
            self.complaints.clear();
        }
        if !self.complaints.contains(&trouble) {
            (self.report)(&trouble);
            self.complaints.insert(trouble);
        }
    }

    fn now(&self) -> Duration {
        self.epoch.elapsed()
    }

    fn clock(&self) -> Clock {
        Clock {
            wall: jiff::Timestamp::now(),
            steady: self.now(),
        }
    }

    fn tell(&mut self, id: Id, event: InstanceEvent) {
        self.engine.handle(id, event, self.now());
    }

    fn contracts_of(&mut self, id: Id) -> &mut RunContracts {
        if self.by_instance.len() <= id.index() {
            self.by_instance
                .resize_with(id.index() + 1, RunContracts::default);
        }
        &mut self.by_instance[id.index()]
    }

    fn fmri(&self, id: Id) -> InstanceFmri {
        self.engine.fmri(id).clone()
    }

    fn note(&self, id: Id, text: &str) {
        self.logs.note(self.engine.fmri(id), text);
    }
}
