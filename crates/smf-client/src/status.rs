//! How instances are, as one record that every kind of output is made from.

use std::collections::HashSet;
use std::fmt;

use serde::{Deserialize, Serialize};
use smf_model::{AuxState, Dependency, Entity, InstanceFmri, InstanceState, MatchError, Time};

/// The answer to a [`StatusQuery`](crate::StatusQuery).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StatusReport {
    /// What each operand means, in their order.
    pub matches: Vec<Result<Vec<Entity>, MatchError>>,
    /// The instances.
    pub instances: Vec<InstanceInfo>,
    /// Whether a restarter is running. If not, states are the last that one recorded.
    pub supervised: bool,
}

/// How one instance is.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InstanceInfo {
    /// Its zone, once a command that was told of zones has filled that in. It is never sent.
    #[serde(skip)]
    pub zone: Option<String>,
    /// Its name.
    pub fmri: InstanceFmri,
    /// Its template's common name.
    pub common_name: Option<String>,
    /// Its state.
    pub state: InstanceState,
    /// The state it is heading for.
    pub next: Option<InstanceState>,
    /// When it entered its state.
    pub since: Option<Time>,
    /// Its auxiliary state.
    pub cause: AuxState,
    /// Whether it is enabled persistently.
    pub enabled: bool,
    /// What overrides that until the next boot.
    pub temporarily: Option<bool>,
    /// Its restarter, as configured, unless that is left to the master.
    pub restarter: Option<String>,
    /// The id of the contract that holds its processes.
    pub contract: Option<u64>,
    /// When its periodic or scheduled method last ran.
    pub last_run: Option<Time>,
    /// When that will next run.
    pub next_run: Option<Time>,
    /// Its processes by id, if they were asked for.
    pub processes: Vec<ProcessRow>,
    /// The rest, if it was asked for.
    pub details: Option<Box<InstanceDetails>>,
}

/// What a listing does not need.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InstanceDetails {
    /// Its valid dependencies.
    pub dependencies: Vec<Dependency>,
    /// The restarter's sentence on why it is not well, with any further lines.
    pub reason: Option<String>,
    /// The comment with which it was disabled.
    pub comment: Option<String>,
    /// What it last said of itself: by `STATUS=`, or through `smf_method_exit`.
    pub message: Option<String>,
    /// The end of its last health check's output.
    pub check_output: Option<String>,
    /// The manifests that deliver it, or the profile that alone mentions it.
    pub files: Vec<String>,
    /// Where to read more.
    pub references: Vec<Reference>,
    /// When its last start began, and when that brought it online.
    pub last_start: Option<(Time, Time)>,
    /// The faults of its own after which it was started again, if there were any since boot.
    pub faults: Option<Faults>,
    /// Whether it has changes to its configuration that are not yet in use. That is worked out only
    /// if it has a `reason`, or an operand names it.
    pub needs_refresh: bool,
    /// Whether it is down, and comes online only once its start method has exited.
    pub awaits_exit: bool,
}

/// How an instance has broken while it ran.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Faults {
    /// How often.
    pub count: u64,
    /// When it last did.
    pub time: Time,
    /// How it last did, in words that follow "because".
    pub reason: String,
    /// Whether its last few runs each broke soon, and the present one is still young.
    pub recurring: bool,
}

impl Faults {
    /// How many short runs in a row make them recurring.
    pub(crate) const STREAK: u64 = 3;

    /// Whether a run from one time to the other is short.
    pub fn is_soon(from: Time, to: Time) -> bool {
        to.as_nanos() - from.as_nanos() < 60_000_000_000
    }
}

/// A piece of documentation that a template names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reference {
    /// A manual page.
    Manual {
        /// Its name.
        title: String,
        /// Its section.
        section: String,
        /// Where it is installed, unless that is the usual place.
        path: Option<String>,
    },
    /// A URI, or the path of a log that the service keeps itself.
    Link(String),
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reference::Manual { title, section, .. } => write!(f, "{title}({section})"),
            Reference::Link(link) => f.write_str(link),
        }
    }
}

/// A process of an instance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProcessRow {
    /// Its id.
    pub pid: i32,
    /// When it started.
    pub started: Time,
    /// Its command name.
    pub name: String,
}

impl StatusReport {
    /// What the operands mean, each once, in their order.
    pub fn matched(&self) -> impl Iterator<Item = &Entity> {
        let mut seen = HashSet::new();
        let all = self.matches.iter().flatten().flatten();
        all.filter(move |entity| seen.insert(*entity))
    }
}

impl InstanceInfo {
    /// Whether it is wanted now.
    pub fn is_enabled(&self) -> bool {
        self.temporarily.unwrap_or(self.enabled)
    }

    /// Whether it is wanted otherwise now than after the next boot.
    pub fn is_overridden(&self) -> bool {
        self.is_enabled() != self.enabled
    }

    /// Whether it is online only because it is restarted each time it breaks.
    pub fn keeps_failing(&self) -> bool {
        let faults = self.details.as_ref().and_then(|it| it.faults.as_ref());
        self.state == InstanceState::Online && faults.is_some_and(|faults| faults.recurring)
    }

    /// Whether it breaks again and again, and is running, starting or resting between tries. It takes details.
    pub fn is_crash_looping(&self) -> bool {
        let faults = self.details.as_ref().and_then(|it| it.faults.as_ref());
        let is_tried = self.state.is_running() || self.state == InstanceState::Offline;
        self.is_resting() || (is_tried && faults.is_some_and(|faults| faults.recurring))
    }

    /// Whether it has failed, and waits for its next try. It takes details.
    pub fn is_resting(&self) -> bool {
        self.state == InstanceState::Offline && self.next.is_none() && self.has_reason()
    }

    /// Whether it is online although its last health check failed. It takes details.
    pub fn fails_check(&self) -> bool {
        self.state == InstanceState::Online && self.has_reason()
    }

    fn has_reason(&self) -> bool {
        self.details.as_ref().is_some_and(|it| it.reason.is_some())
    }

    /// Its restarter.
    pub fn restarter(&self) -> &str {
        self.restarter
            .as_deref()
            .unwrap_or(smf_model::well_known::MASTER_RESTARTER)
    }

    /// Its dependencies; none unless details were asked for.
    pub fn dependencies(&self) -> &[Dependency] {
        self.details
            .as_ref()
            .map_or(&[], |details| &details.dependencies)
    }
}
