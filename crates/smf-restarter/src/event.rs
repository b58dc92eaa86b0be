//! What goes into the state machine, and what comes out.

use std::fmt;

use smf_model::{AuxState, InstanceFmri, InstanceState};

use crate::{Definition, ServiceModel};

/// An instance's number within one [`Engine`](crate::Engine). Numbers are dense, from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub(crate) u32);

impl Id {
    /// The number, for indexing.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One execution of a method, or one sweep. A start job's number is the run's contract id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Job(pub u64);

/// The caller's name for someone who awaits a [`WaitFor`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket(pub u64);

/// Something that happened to an instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum InstanceEvent {
    /// It was created, or its configuration changed.
    Defined(Definition),
    /// It was deleted.
    Removed,
    /// Whether it is wanted, all settings considered.
    Enabled(bool),
    /// An earlier restarter left it like this. This follows its first `Defined`.
    Adopted(Adoption),
    /// An administrator's request.
    Command(AdminCommand),
    /// Someone wants an [`InstanceEffect::Answer`] once all earlier requests have led to this goal, or cannot.
    Await(Ticket, WaitFor),
    /// The start method of this run is executing.
    Spawned(Job),
    /// A method ended, or could not begin.
    Exited(Job, Outcome),
    /// This run said that it is ready.
    Ready(Job),
    /// A process of this run, other than a method, was killed by a signal that we did not send.
    ProcessKilled {
        /// The run.
        run: Job,
        /// Whether it was a signal that dumps core.
        crashed: bool,
    },
    /// This run has no process left.
    Emptied(Job),
    /// This sweep is done.
    Swept(Job),
    /// Its periodic or scheduled method is due.
    Due,
    /// The end of this method, which is reported next, came through `smf_method_exit`. So its status is
    /// a request to the restarter, and not a number that a program happens to use.
    ExitIsDeliberate(Job),
    /// This sweep cannot kill a process, for this reason.
    SweepFailed(Job, String),
}

/// What an administrator can ask, beyond setting whether an instance is enabled.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AdminCommand {
    /// It was disabled by hand, which also ends maintenance.
    Disable,
    /// Stop it and start it again.
    Restart {
        /// Have its processes dump core first.
        dump: bool,
    },
    /// Run its refresh method.
    Refresh,
    /// It is repaired.
    Clear,
    /// Put it in maintenance.
    MarkMaintenance {
        /// Kill it without waiting for, or running, any method.
        immediate: bool,
        /// The instance whose method asked, if no person did.
        requester: Option<InstanceFmri>,
    },
    /// Show it as degraded.
    MarkDegraded,
}

/// What someone waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WaitFor {
    /// Online or degraded, with no stop pending.
    Running,
    /// Disabled, with no process left.
    Disabled,
    /// In maintenance.
    Maintenance,
    /// No refresh pending or running.
    Refreshed,
    /// Running if it is enabled, and otherwise disabled.
    Settled,
}

/// Why a [`WaitFor`] will not be reached without an administrator. The socket knows a variant by its
/// position, so new ones go last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum WaitFailure {
    /// The instance is in maintenance.
    Maintenance,
    /// It dies at once each time, or still fails after the longest backoff. It will be retried.
    KeepsFailing,
    /// It is disabled.
    Disabled,
    /// It was enabled again.
    Enabled,
    /// It was taken out of maintenance before it got there.
    Cleared,
    /// It was deleted.
    Deleted,
    /// Its dependencies cannot be met.
    Dependencies,
    /// It belongs to another restarter.
    Restarter,
    /// The restarter is stopping.
    Shutdown,
}

/// How a method ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It exited with this status.
    Exited(i32),
    /// A signal ended it.
    Killed {
        /// As in `died on Killed (9)`.
        how: String,
        /// Whether it was a signal that dumps core.
        crashed: bool,
    },
    /// It ran out of time.
    TimedOut,
    /// It ended while no restarter was its parent, and the kernel kept no status.
    Unknown,
    /// It cannot be run as configured, for this reason.
    Refused(String),
    /// It could not be run just now, for this reason.
    Postponed(String),
}

/// The exit statuses that mean more than failure.
pub(crate) mod exit {
    pub(crate) const OK: i32 = 0;
    pub(crate) const NO_DAEMON: i32 = 94;
    pub(crate) const FATAL: i32 = 95;
    pub(crate) const CONFIG: i32 = 96;
    pub(crate) const DEGRADED: i32 = 97;
    pub(crate) const NO_SMF: i32 = 99;
    pub(crate) const PERMISSION: i32 = 100;
    pub(crate) const TEMP_DISABLE: i32 = 101;
    pub(crate) const TEMP_TRANSIENT: i32 = 102;
    // The shell's.
    pub(crate) const NOT_EXECUTABLE: i32 = 126;
    pub(crate) const NOT_FOUND: i32 = 127;
}

impl Outcome {
    /// Plain success.
    pub const OK: Outcome = Outcome::Exited(exit::OK);
    /// The success of a start that is not meant to leave a process.
    pub const NO_DAEMON: Outcome = Outcome::Exited(exit::NO_DAEMON);

    /// Running, but not well.
    pub const DEGRADED: Outcome = Outcome::Exited(exit::DEGRADED);

    /// The count of failures in a row of a repeated method, given the count before this outcome.
    pub(crate) fn failures_after(&self, before: u32) -> u32 {
        match self {
            Outcome::Exited(exit::OK | exit::DEGRADED) => 0,
            _ => before.saturating_add(1),
        }
    }

    /// Whether trying again is pointless.
    pub(crate) fn is_fatal(&self) -> bool {
        use exit::{CONFIG, FATAL, NO_SMF, PERMISSION};
        matches!(
            self,
            Outcome::Refused(_) | Outcome::Exited(FATAL | CONFIG | NO_SMF | PERMISSION)
        )
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Outcome::Exited(exit::FATAL) => f.write_str("exited with $SMF_EXIT_ERR_FATAL"),
            Outcome::Exited(exit::CONFIG) => f.write_str("exited with $SMF_EXIT_ERR_CONFIG"),
            Outcome::Exited(status @ exit::NOT_EXECUTABLE) => {
                write!(f, "exited with status {status} (command not executable)")
            }
            Outcome::Exited(status @ exit::NOT_FOUND) => {
                write!(f, "exited with status {status} (command not found)")
            }
            Outcome::Exited(status) => write!(f, "exited with status {status}"),
            Outcome::Killed { how, .. } => f.write_str(how),
            Outcome::TimedOut => f.write_str("timed out"),
            Outcome::Unknown => f.write_str("ended while the restarter was away"),
            Outcome::Refused(why) | Outcome::Postponed(why) => write!(f, "could not be run: {why}"),
        }
    }
}

/// What an earlier restarter left of an instance.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Adoption {
    /// The status that it last published. The caller follows this with the events that were missed.
    Record(StateRecord),
    /// Processes that belong to no run that can be taken up.
    StrayProcesses,
}

/// What users see of an instance, and what a successor resumes from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateRecord {
    /// Its state.
    pub state: InstanceState,
    /// The state it is on its way to.
    pub next: Option<InstanceState>,
    /// The cause of the latest transition.
    pub cause: AuxState,
    /// A sentence on why it is in maintenance, degraded, or waiting between tries.
    pub reason: Option<String>,
    /// Its current run, and the model that this follows.
    pub run: Option<(Job, ServiceModel)>,
}

impl StateRecord {
    /// The record of an instance that is at rest in `state`, with no run.
    pub fn new(state: InstanceState, cause: AuxState) -> StateRecord {
        StateRecord {
            state,
            next: None,
            cause,
            reason: None,
            run: None,
        }
    }
}

/// Which method to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MethodKind {
    /// `start`, beginning a run.
    Start {
        /// How the run will be judged.
        model: ServiceModel,
        /// Whether it is to report readiness.
        notify: bool,
    },
    /// `stop`. If that does nothing, the processes are to be sent SIGTERM.
    Stop,
    /// `refresh`.
    Refresh,
    /// The health check.
    Monitor,
    /// `start`, as one execution of a periodic or scheduled instance.
    Periodic,
}

impl MethodKind {
    /// The method's name, as a log gives it. All but the health check have a group of that name.
    pub fn name(self) -> &'static str {
        match self {
            MethodKind::Start { .. } | MethodKind::Periodic => "start",
            MethodKind::Stop => "stop",
            MethodKind::Refresh => "refresh",
            MethodKind::Monitor => "monitor",
        }
    }

    /// Whether it executes the start method, whichever restarter asks for that.
    pub fn executes_start(self) -> bool {
        self.name() == "start"
    }
}

/// Something for the caller to do to an instance. Effects are to be performed in order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstanceEffect {
    /// Run a method, and report [`InstanceEvent::Spawned`] and [`InstanceEvent::Exited`].
    Run(Job, MethodKind),
    /// Send its processes SIGTERM.
    Terminate,
    /// Send its processes SIGABRT.
    DumpCore,
    /// Kill this method and all that it started. No report is wanted.
    Abort(Job),
    /// Kill all its processes, and report [`InstanceEvent::Swept`] when they are gone.
    Sweep(Job),
    /// Its run is over; whatever processes it left are to be left running.
    Release,
    /// Add a line to its log.
    Log(String),
    /// Record that it broke by itself and is to be started again. The text follows "because".
    Faulted(String),
    /// Publish its new status.
    Changed(StateRecord),
    /// Record that it has disabled itself until the next boot.
    DisableTemporarily,
    /// Answer an [`InstanceEvent::Await`].
    Answer(Ticket, Result<(), WaitFailure>),
}
