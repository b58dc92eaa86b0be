//! What `svcadm` asks, and what comes of it.

use serde::{Deserialize, Serialize};
use smf_model::{Entity, InstanceFmri, MatchError, State};
use smf_restarter::{Command, Goal};

/// What is to be done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum Verb {
    /// Enable, if `recursive` with all that is required, and if `temporary` until the next boot.
    Enable { recursive: bool, temporary: bool },
    /// Disable, with a comment on why.
    Disable {
        temporary: bool,
        comment: Option<String>,
    },
    /// Stop and start, with `dump` dumping core.
    Restart { dump: bool },
    /// Make the current configuration the running one, and run the refresh method.
    Refresh,
    /// End maintenance or degradation.
    Clear,
    /// Put in maintenance; if `immediate`, by killing. `requester` is the instance whose method asks.
    MarkMaintenance {
        immediate: bool,
        temporary: bool,
        requester: Option<InstanceFmri>,
    },
    /// Show as degraded.
    MarkDegraded,
    /// Run only what the milestone `name` needs, and if `default` after each boot too. No operands.
    Milestone { name: String, default: bool },
    /// Hand the operands, which may be services, to a restarter.
    Delegate { restarter: String },
    /// Make the operands the dependencies of a goal service. With none, restore the delivered ones.
    Goals { goal: String },
}

/// A verb, and the instances that it is for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Order {
    /// What to do.
    pub verb: Verb,
    /// FMRIs, abbreviations or globs.
    pub operands: Vec<String>,
    /// Only instances in this state; with no operands, all of them.
    pub state: Option<State>,
    /// Whether to hear when each is done.
    pub wait: bool,
}

/// What became of an [`Order`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Receipt {
    /// Those for which it was recorded.
    pub accepted: Vec<Entity>,
    /// Operands that did not name what was needed.
    pub unmatched: Vec<MatchError>,
    /// Why it was not recorded for others.
    pub refusals: Vec<String>,
    /// Choices that were left to the administrator.
    pub notes: Vec<String>,
    /// Why it may do less than a person expects. A script has no use for these.
    pub hints: Vec<String>,
    /// Those for which a [`Reply::Settled`](crate::Reply::Settled) will come.
    pub awaited: Vec<InstanceFmri>,
}

/// What an order leaves for the restarter, once that has seen the repository's changes.
#[derive(Clone, Debug)]
pub struct Task {
    /// The instance.
    pub fmri: InstanceFmri,
    /// What to tell it.
    pub command: Option<Command>,
    /// What to wait for, if the order waits.
    pub goal: Option<Goal>,
}

impl Verb {
    /// Whether it means nothing unless a restarter is running.
    pub(crate) fn needs_restarter(&self) -> bool {
        matches!(
            self,
            Verb::Restart { .. } | Verb::Clear | Verb::MarkMaintenance { .. } | Verb::MarkDegraded
        )
    }

    pub(super) fn word(&self) -> &'static str {
        match self {
            Verb::Enable { .. } => "enable",
            Verb::Disable { .. } => "disable",
            Verb::Restart { .. } => "restart",
            Verb::Refresh => "refresh",
            Verb::Clear => "clear",
            Verb::MarkMaintenance { .. } | Verb::MarkDegraded => "mark",
            Verb::Milestone { .. } => "milestone",
            Verb::Delegate { .. } => "delegate",
            Verb::Goals { .. } => "goals",
        }
    }
}
