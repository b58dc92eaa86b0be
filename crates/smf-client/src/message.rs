//! What crosses the socket.
//!
//! The encoding is positional, and a peer may be of any release. So a message that was released
//! never changes. A new request is a new last variant, with a row in the table of
//! [`features`](crate::features), and so is sent only to a daemon that knows it. A new reply, field or
//! state is sent only in answer to such a request.

use serde::{Deserialize, Serialize};
use smf_model::{AuxState, Entity, GroupName, InstanceFmri, InstanceState, Time};
use smf_repository::{
    Caller, Error, Location, Mode, Repository, RepositoryReply, RepositoryRequest, Staging,
};
use smf_restarter::{StateRecord, WaitFailure};

use crate::admin::administer;
use crate::status_query::report_status;
use crate::{AdminRequest, Receipt, StatusQuery, StatusReport};

/// What a client asks.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DaemonRequest {
    /// Something of the repository.
    Repository(RepositoryRequest),
    /// How instances are; answered by [`DaemonReply::Status`].
    Status(StatusQuery),
    /// An action; answered by [`DaemonReply::Receipt`], and then a [`DaemonReply::Settled`] for each that it awaits.
    Admin(AdminRequest),
    /// News; answered by [`DaemonReply::Watching`], and then whenever there is some.
    Watch(Watch),
}

/// What a client wants to hear of.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Watch {
    /// The next change to an entity's group, or to any of its groups; told by [`DaemonReply::Changed`].
    /// For an instance, its service's groups count, and so does its deletion.
    Group(Entity, Option<GroupName>),
    /// Every change of state; each told by [`DaemonReply::StateChanged`].
    States,
}

/// A change of an instance's state, or of the state it is heading for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StateChange {
    /// The instance.
    pub fmri: InstanceFmri,
    /// When it happened.
    pub time: Time,
    /// The state before.
    pub previous: InstanceState,
    /// The state after.
    pub state: InstanceState,
    /// The state it is heading for.
    pub next: Option<InstanceState>,
    /// What brought it about.
    pub cause: AuxState,
}

impl StateChange {
    /// The change from `previous` to what `record` says.
    pub fn new(
        fmri: InstanceFmri,
        time: Time,
        previous: InstanceState,
        record: &StateRecord,
    ) -> StateChange {
        StateChange {
            fmri,
            time,
            previous,
            state: record.state,
            next: record.next,
            cause: record.cause,
        }
    }
}

/// What a client is told.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DaemonReply {
    /// The request failed.
    Failed(Error),
    /// The repository's answer.
    Repository(RepositoryReply),
    /// How instances are.
    Status(StatusReport),
    /// What became of an administrator's request.
    Receipt(Receipt),
    /// An awaited instance has done as it was told, or cannot.
    Settled(InstanceFmri, Result<(), WaitFailure>),
    /// A watch is in place.
    Watching,
    /// The watched group has changed.
    Changed,
    /// An instance has changed state.
    StateChanged(StateChange),
}

/// The refusal of whatever needs a restarter.
pub(crate) fn no_daemon() -> Error {
    Error::Refused("svc-startd is not running; start it with \"svc-startd --daemon\".".into())
}

impl DaemonRequest {
    /// The word by which the table of features knows it.
    #[warn(clippy::wildcard_enum_match_arm)]
    pub(crate) fn name(&self) -> &'static str {
        match self {
            DaemonRequest::Repository(request) => match request {
                RepositoryRequest::Entities(_) => "list",
                RepositoryRequest::Read(_) => "read",
                RepositoryRequest::History(_) => "history",
                RepositoryRequest::Commit { .. } => "commit",
                RepositoryRequest::Stage(_) => "stage",
                RepositoryRequest::Staged => "diff",
                _ => "repository",
            },
            DaemonRequest::Status(_) => "status",
            DaemonRequest::Admin(request) => request.action.word(),
            DaemonRequest::Watch(_) => "watch",
        }
    }

    /// The patterns that answering it has to match.
    pub fn operands(&self) -> &[String] {
        match self {
            DaemonRequest::Repository(RepositoryRequest::Read(query)) => &query.operands,
            DaemonRequest::Status(query) => &query.operands,
            DaemonRequest::Admin(request) => &request.operands,
            DaemonRequest::Repository(_) | DaemonRequest::Watch(_) => &[],
        }
    }

    /// Whether it may be sent again when the daemon has read it and gone away without a reply.
    pub(crate) fn is_repeatable(&self) -> bool {
        match self {
            DaemonRequest::Repository(_) | DaemonRequest::Status(_) | DaemonRequest::Watch(_) => {
                true
            }
            DaemonRequest::Admin(request) => !request.action.needs_restarter(),
        }
    }

    /// Answers with no daemon. [`Error::Busy`] means that it is to be tried again.
    pub(crate) fn answer_here(
        &self,
        location: &Location,
        staging: &mut Staging,
    ) -> Result<DaemonReply, Error> {
        match self {
            DaemonRequest::Repository(request) => {
                smf_repository::serve_once(location, staging, request).map(DaemonReply::Repository)
            }
            DaemonRequest::Status(query) => Ok(DaemonReply::Status(report_status(
                &Repository::open(location, Mode::Read)?,
                query,
            ))),
            DaemonRequest::Admin(request) if !request.wait && !request.action.needs_restarter() => {
                let mut repository = Repository::open(location, Mode::Write)?;
                let (receipt, _) = administer(&mut repository, Caller::this_process(), request)?;
                Ok(DaemonReply::Receipt(receipt))
            }
            DaemonRequest::Admin(_) | DaemonRequest::Watch(_) => {
                // A daemon that is just starting holds the lock before it listens.
                Repository::open(location, Mode::Read)?;
                Err(no_daemon())
            }
        }
    }
}
