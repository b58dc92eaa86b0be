//! An administrator's requests.

use serde::{Deserialize, Serialize};
use smf_model::{InstanceFmri, State};
use smf_repository::{Caller, Error, Repository};
use smf_restarter::{Command, Goal};

use super::recode;
use crate::{AdminAction, Receipt};

#[deprecated = "use `AdminAction`"]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verb {
    Enable {
        recursive: bool,
        temporary: bool,
    },
    Disable {
        temporary: bool,
        comment: Option<String>,
    },
    Restart {
        dump: bool,
    },
    Refresh,
    Clear,
    MarkMaintenance {
        immediate: bool,
        temporary: bool,
        requester: Option<InstanceFmri>,
    },
    MarkDegraded,
    Milestone {
        name: String,
        default: bool,
    },
    Delegate {
        restarter: String,
    },
    Goals {
        goal: String,
    },
}

#[deprecated = "use `AdminRequest`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Order {
    pub verb: Verb,
    pub operands: Vec<String>,
    pub state: Option<State>,
    pub wait: bool,
}

#[deprecated = "use `RestarterTask`"]
#[derive(Clone, Debug)]
pub struct Task {
    pub fmri: InstanceFmri,
    pub command: Option<Command>,
    pub goal: Option<Goal>,
}

impl Verb {
    pub fn milestone(name: &str, default: bool) -> Result<Verb, Error> {
        Ok(recode(&AdminAction::milestone(name, default)?))
    }
}

#[doc(hidden)]
#[deprecated = "use `administer`"]
pub fn carry_out(
    repository: &mut Repository,
    caller: Caller,
    order: &Order,
) -> Result<(Receipt, Vec<Task>), Error> {
    let (receipt, tasks) = crate::server::administer(repository, caller, &recode(order))?;
    let tasks = tasks.into_iter().map(|task| Task {
        fmri: task.fmri,
        command: task.command.map(Into::into),
        goal: task.goal.map(Into::into),
    });
    Ok((receipt, tasks.collect()))
}
