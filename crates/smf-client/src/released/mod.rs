//! Items of release 0.1 that have successors. Each is an adapter, and nothing in the crate uses it.

#![allow(deprecated, missing_docs)]

mod admin;
mod status;

use std::time::Duration;

use serde::{Deserialize, Serialize};
use smf_model::{Cause, Entity, InstanceFmri, State, Time};
use smf_repository::{Change, Error, Place, Record, Report};
pub use smf_restarter::Setback;

pub use self::admin::{Order, Task, Verb, carry_out};
pub use self::status::{
    Census, Details, Explainer, Explanation, InstanceStatus, Survey, take_census,
};
use crate::wire::WireError;
use crate::{Client, DaemonReply, DaemonRequest, Receipt, Watch};

#[deprecated = "use `DaemonRequest`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    Repository(smf_repository::Request),
    Survey(Survey),
    Order(Order),
    Watch(Watch),
}

#[deprecated = "use `DaemonReply`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reply {
    Failed(Error),
    Repository(smf_repository::Reply),
    Census(Census),
    Receipt(Receipt),
    Settled(InstanceFmri, Result<(), Setback>),
    Watching,
    Changed,
    Transition(Transition),
}

#[deprecated = "use `StateChange`"]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transition {
    pub fmri: InstanceFmri,
    pub time: Time,
    pub previous: State,
    pub state: State,
    pub next: Option<State>,
    pub cause: Cause,
}

#[doc(hidden)]
#[deprecated = "use `Progress`"]
pub type Settled = (InstanceFmri, Result<(), Setback>);

/// Converts between a released message and its successor, as the socket does.
fn recode<T: serde::de::DeserializeOwned>(message: &impl Serialize) -> T {
    let bytes = postcard::to_stdvec(message).expect("these messages have no fallible serializer");
    postcard::from_bytes(&bytes).expect("a successor encodes as its released type does")
}

impl Request {
    pub fn operands(&self) -> &[String] {
        match self {
            Request::Repository(smf_repository::Request::Read(query)) => &query.operands,
            Request::Survey(survey) => &survey.operands,
            Request::Order(order) => &order.operands,
            Request::Repository(_) | Request::Watch(_) => &[],
        }
    }
}

fn successor(request: &Request) -> DaemonRequest {
    match request {
        Request::Repository(request) => DaemonRequest::Repository(request.clone().into()),
        other => recode(other),
    }
}

fn released(reply: DaemonReply) -> Reply {
    match reply {
        DaemonReply::Repository(reply) => Reply::Repository(reply.into()),
        other => recode(&other),
    }
}

impl Client {
    #[doc(hidden)]
    #[deprecated = "use `Client::location`"]
    pub fn place(&self) -> &Place {
        self.location()
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::is_remote`"]
    pub fn is_foreign(&self) -> bool {
        self.is_remote()
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::request`"]
    pub fn call(&mut self, request: &Request) -> Result<Reply, crate::Error> {
        self.request(&successor(request)).map(released)
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::next_reply` or `Client::watch_states`"]
    pub fn receive(&mut self, patience: Option<Duration>) -> Result<Option<Reply>, crate::Error> {
        Ok(self.next_reply(patience)?.map(released))
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::status`"]
    pub fn survey(&mut self, survey: Survey) -> Result<Census, crate::Error> {
        Ok(recode(&self.status(recode(&survey))?))
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::administer`"]
    pub fn order(&mut self, order: Order) -> Result<Receipt, crate::Error> {
        self.administer(recode(&order))
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::wait` or `Client::administer_and_wait`"]
    pub fn settled(&mut self, patience: Option<Duration>) -> Result<Option<Settled>, crate::Error> {
        match self.receive(patience)? {
            Some(Reply::Settled(fmri, result)) => Ok(Some((fmri, result))),
            Some(_) => Err(WireError::Malformed.into()),
            None => Ok(None),
        }
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::history_of`"]
    pub fn history(&mut self, entity: Option<Entity>) -> Result<Vec<Record>, crate::Error> {
        Ok(self
            .history_of(entity)?
            .into_iter()
            .map(Into::into)
            .collect())
    }

    #[doc(hidden)]
    #[deprecated = "use `Client::update`"]
    pub fn change(&mut self, change: Change) -> Result<Report, crate::Error> {
        self.update(change.into())
    }
}

#[cfg(test)]
mod tests;
