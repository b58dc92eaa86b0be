//! The `Master` object.

use std::time::Duration;

use adr::{Value, record};
use rad_core::{Caller, Events, Fault, Object, Result};
use smf_client::{Client, DaemonReply, InstanceInfo, StatusQuery, Watch};
use smf_model::Entity;
use sundog_root::Root;

use super::{ask, object_name, state, time};
use crate::system;

#[derive(Clone)]
pub(super) struct Master(pub(super) Root);

struct StateChanges(Client);

impl Object for Master {
    fn get(&mut self, caller: &Caller, property: &str) -> Result<Value> {
        match property {
            "services" => {
                let entities = ask(&self.0, caller, |client| client.entities(false))?;
                Ok(entities
                    .chunk_by(|_, next| next.instance().is_some())
                    .map(service)
                    .collect())
            }
            "instances" => {
                let report = ask(&self.0, caller, |client| {
                    client.status(StatusQuery::of(Vec::new()))
                })?;
                Ok(report.instances.iter().map(instance).collect())
            }
            _ => Err(Fault::unimplemented(property)),
        }
    }

    fn subscribe(&mut self, caller: &Caller, _: &str) -> Result<Box<dyn Events>> {
        let mut client = Client::connect(&self.0);
        caller
            .act(|| client.watch(Watch::States))?
            .map_err(system)?;
        Ok(Box::new(StateChanges(client)))
    }
}

/// `family` is a service followed by its instances.
fn service(family: &[Entity]) -> Value {
    record! {
        fmri: family[0].as_str(),
        objectName: object_name(&family[0]),
        instances: Value::from_iter(family.iter().flat_map(Entity::instance).map(|it| it.name())),
    }
}

fn instance(status: &InstanceInfo) -> Value {
    record! {
        fmri: status.fmri.as_str(),
        objectName: object_name(&status.fmri.clone().into()),
        stime: time(status.since),
        state: state(status.state),
    }
}

impl Events for StateChanges {
    fn next(&mut self, timeout: Duration) -> Result<Vec<Value>> {
        let reply = self.0.next_reply(Some(timeout));
        let Some(DaemonReply::StateChanged(change)) =
            reply.map_err(|_| Fault::System("svc-startd has stopped.".into()))?
        else {
            return Ok(Vec::new());
        };
        Ok(vec![record! {
            source: object_name(&change.fmri.clone().into()),
            fmri: change.fmri.as_str(),
            prevState: state(change.previous),
            state: state(change.state),
            nextState: state(change.next),
            auxState: change.cause.as_str(),
            stateTime: time(change.time),
        }])
    }
}
