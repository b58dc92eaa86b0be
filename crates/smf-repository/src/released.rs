//! Items of release 0.1 that have successors. Each is an adapter, and nothing in the crate uses it.

#![allow(deprecated, missing_docs)]

use serde::{Deserialize, Serialize};
use smf_bundle::Bundle;
use smf_model::{Entity, Time};

use crate::error::Result;
use crate::{
    Caller, Content, Difference, Edit, HistoryEntry, HistoryEvent, Item, Location, Operation,
    Query, Readings, Report, Repository, RepositoryReply, RepositoryRequest, Staging, Update,
};

#[doc(hidden)]
#[deprecated = "use `Location`"]
pub type Place = Location;

#[doc(hidden)]
#[deprecated = "use `Staging`"]
pub type Session = Staging;

#[deprecated = "use `Update`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Change {
    pub command: String,
    pub action: Action,
}

#[deprecated = "use `Operation`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    Edit(Vec<(Entity, Edit)>),
    Import {
        bundles: Vec<Bundle>,
        standard: Vec<String>,
        strict: bool,
    },
}

#[deprecated = "use `RepositoryRequest`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    Entities(bool),
    Read(Query),
    History(Option<Entity>),
    Commit { token: u64, changes: Vec<Change> },
    Stage(Change),
    Staged,
}

#[deprecated = "use `RepositoryReply`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reply {
    Entities(Vec<Entity>),
    Read(Readings),
    History(Vec<Record>),
    Done(Report),
    Staged(Vec<Difference>),
}

#[deprecated = "use `HistoryEntry`"]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    pub time: Time,
    pub uid: u32,
    pub command: String,
    pub entity: Entity,
    pub item: Item,
    pub deed: Deed,
}

#[deprecated = "use `HistoryEvent`"]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Deed {
    Changed {
        old: Option<Content>,
        new: Option<Content>,
    },
    Refreshed,
}

#[doc(hidden)]
#[deprecated = "use `serve_once`"]
pub fn answer(place: &Place, session: &mut Session, request: &Request) -> Result<Reply> {
    crate::serve_once(place, session, &request.clone().into()).map(Into::into)
}

impl Repository {
    #[doc(hidden)]
    #[deprecated = "use `Repository::serve`"]
    pub fn handle(
        &mut self,
        caller: Caller,
        session: &mut Session,
        request: &Request,
    ) -> Result<Reply> {
        self.serve(caller, session, &request.clone().into())
            .map(Into::into)
    }
}

impl From<Change> for Update {
    fn from(Change { command, action }: Change) -> Update {
        let operation = match action {
            Action::Edit(edits) => Operation::Edit(edits),
            Action::Import {
                bundles,
                standard,
                strict,
            } => Operation::Import {
                bundles,
                standard,
                strict,
            },
        };
        Update::new(command, operation)
    }
}

impl From<Request> for RepositoryRequest {
    fn from(request: Request) -> RepositoryRequest {
        match request {
            Request::Entities(hidden) => Self::Entities(hidden),
            Request::Read(query) => Self::Read(query),
            Request::History(entity) => Self::History(entity),
            Request::Commit { token, changes } => Self::Commit {
                token,
                changes: changes.into_iter().map(Into::into).collect(),
            },
            Request::Stage(change) => Self::Stage(change.into()),
            Request::Staged => Self::Staged,
        }
    }
}

impl From<RepositoryReply> for Reply {
    fn from(reply: RepositoryReply) -> Reply {
        match reply {
            RepositoryReply::Entities(entities) => Self::Entities(entities),
            RepositoryReply::Read(readings) => Self::Read(readings),
            RepositoryReply::History(entries) => {
                Self::History(entries.into_iter().map(Into::into).collect())
            }
            RepositoryReply::Done(report) => Self::Done(report),
            RepositoryReply::Staged(differences) => Self::Staged(differences),
        }
    }
}

impl From<HistoryEntry> for Record {
    fn from(entry: HistoryEntry) -> Record {
        Record {
            time: entry.time,
            uid: entry.uid,
            command: entry.command,
            entity: entry.entity,
            item: entry.item,
            deed: match entry.event {
                HistoryEvent::Changed { old, new } => Deed::Changed { old, new },
                HistoryEvent::Refreshed => Deed::Refreshed,
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use smf_model::Candidates;

    use super::*;
    use crate::View;
    use crate::codec::encode;

    #[test]
    fn successors_encode_as_the_released_types_do() {
        let directory = tempfile::tempdir().unwrap();
        let place = Place::system(&sundog_root::Root::new(directory.path()).unwrap());
        let change = |action| Change {
            command: "test".into(),
            action,
        };
        let edit = |entity: &str, edit| change(Action::Edit(vec![(entity.parse().unwrap(), edit)]));
        let import = Action::Import {
            bundles: Vec::new(),
            standard: vec!["/".into()],
            strict: false,
        };
        let changes = vec![
            edit("web", Edit::Create),
            edit("web:default", Edit::Create),
            edit("web:default", Edit::Refresh),
            change(import),
        ];
        let requests = [
            Request::Commit { token: 7, changes },
            Request::Entities(true),
            Request::Read(Query::new(
                vec!["web".into()],
                Candidates::Instances,
                View::Own,
            )),
            Request::History(Some("web".parse().unwrap())),
            Request::Stage(edit("mail", Edit::Create)),
            Request::Staged,
        ];
        let mut session = Session::default();
        for request in &requests {
            let successor = RepositoryRequest::from(request.clone());
            assert_eq!(encode(&successor), encode(request));
            let reply = crate::serve_once(&place, &mut session, &successor).unwrap();
            assert_eq!(encode(&Reply::from(reply.clone())), encode(&reply));
        }
        let Ok(Reply::History(records)) = answer(&place, &mut session, &requests[3]) else {
            panic!("the history is not read");
        };
        assert!(matches!(records[0].deed, Deed::Changed { old: None, .. }));
        assert_eq!(records.last().unwrap().deed, Deed::Refreshed);
    }
}
