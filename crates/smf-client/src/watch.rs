//! Following changes of state.

use std::time::{Duration, Instant};

use smf_model::{Candidates, Entity, InstanceFmri, Time, match_operand};

use crate::{Client, DaemonReply, Error, InstanceInfo, StateChange, StatusQuery, Watch};

/// The changes of state of some instances, on a connection of their own.
pub struct StateWatcher {
    client: Client,
    /// None stands for every instance.
    operands: Vec<Operand>,
}

enum Operand {
    /// The full name of an instance or service that exists, which is then no abbreviation.
    Exact(Entity),
    /// Matched afresh, so that it takes in instances that are made later.
    Pattern(String),
}

impl Client {
    /// Begins to follow the instances that `operands` mean; with none, all. It needs a daemon. A
    /// report that is asked for afterwards misses nothing that the watcher does not give.
    pub fn watch_states(&self, operands: &[String]) -> Result<StateWatcher, Error> {
        let mut client = self.sibling();
        let matches = match operands {
            [] => Vec::new(),
            _ => client.status(StatusQuery::of(operands.to_vec()))?.matches,
        };
        let operand = |(text, found): (&String, Result<Vec<Entity>, _>)| {
            let mut found = found.iter().flatten().filter_map(Entity::instance);
            match text.parse::<Entity>() {
                Ok(named) if found.any(|fmri| named.covers(fmri)) => Operand::Exact(named),
                _ => Operand::Pattern(text.clone()),
            }
        };
        let operands = operands.iter().zip(matches).map(operand).collect();
        client.watch(Watch::States)?;
        Ok(StateWatcher { client, operands })
    }
}

impl StateWatcher {
    /// The next change, or `None` if `timeout` runs out. It fails once the daemon has gone.
    pub fn next(&mut self, timeout: Option<Duration>) -> Result<Option<StateChange>, Error> {
        let begun = Instant::now();
        loop {
            let left = timeout.map(|it| it.saturating_sub(begun.elapsed()));
            match self.client.next_reply(left)? {
                Some(DaemonReply::StateChanged(change)) if self.covers(&change.fmri) => {
                    return Ok(Some(change));
                }
                Some(_) => {}
                None => return Ok(None),
            }
        }
    }

    fn covers(&self, fmri: &InstanceFmri) -> bool {
        let known = [fmri.service().into(), fmri.clone().into()];
        self.operands.is_empty()
            || self.operands.iter().any(|operand| match operand {
                Operand::Exact(entity) => entity.covers(fmri),
                Operand::Pattern(text) => {
                    match_operand(text, Candidates::Instances, &known).is_ok()
                }
            })
    }
}

/// An instance's present state, as a change from itself.
impl From<&InstanceInfo> for StateChange {
    fn from(instance: &InstanceInfo) -> StateChange {
        StateChange {
            fmri: instance.fmri.clone(),
            time: instance.since.unwrap_or_else(Time::now),
            previous: instance.state,
            state: instance.state,
            next: instance.next,
            cause: instance.cause,
        }
    }
}
