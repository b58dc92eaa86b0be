//! What `svcadm` asks, and what comes of it.

use serde::{Deserialize, Serialize};
use smf_model::{Entity, InstanceFmri, InstanceState, MatchError};
use smf_restarter::{AdminCommand, WaitFor};

/// What is to be done. The socket knows a variant and its fields by position, so a new option is a
/// new variant, and goes last.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
#[non_exhaustive]
pub enum AdminAction {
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

/// An action, and the instances that it is for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AdminRequest {
    /// What to do.
    pub action: AdminAction,
    /// FMRIs, abbreviations or globs.
    pub operands: Vec<String>,
    /// Only instances in this state; with no operands, all of them.
    pub state: Option<InstanceState>,
    /// Whether to hear when each is done.
    pub wait: bool,
}

impl AdminRequest {
    /// A request for the instances that `operands` mean, which does not wait.
    pub fn new(action: AdminAction, operands: Vec<String>) -> AdminRequest {
        AdminRequest {
            action,
            operands,
            state: None,
            wait: false,
        }
    }
}

/// What became of an [`AdminRequest`].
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
    /// Those for which a [`DaemonReply::Settled`](crate::DaemonReply::Settled) will come.
    pub awaited: Vec<InstanceFmri>,
}

/// What a request leaves for the restarter, once that has seen the repository's changes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RestarterTask {
    /// The instance.
    pub fmri: InstanceFmri,
    /// What to tell it.
    pub command: Option<AdminCommand>,
    /// What to wait for, if the request waits.
    pub goal: Option<WaitFor>,
}

impl AdminAction {
    /// Whether it means nothing unless a restarter is running.
    pub(crate) fn needs_restarter(&self) -> bool {
        matches!(
            self,
            AdminAction::Restart { .. }
                | AdminAction::Clear
                | AdminAction::MarkMaintenance { .. }
                | AdminAction::MarkDegraded
        )
    }

    /// Its subcommand of `svcadm`.
    pub(crate) fn word(&self) -> &'static str {
        match self {
            AdminAction::Enable { .. } => "enable",
            AdminAction::Disable { .. } => "disable",
            AdminAction::Restart { .. } => "restart",
            AdminAction::Refresh => "refresh",
            AdminAction::Clear => "clear",
            AdminAction::MarkMaintenance { .. } | AdminAction::MarkDegraded => "mark",
            AdminAction::Milestone { .. } => "milestone",
            AdminAction::Delegate { .. } => "delegate",
            AdminAction::Goals { .. } => "goals",
        }
    }
}
