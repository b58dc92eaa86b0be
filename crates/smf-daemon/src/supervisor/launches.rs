//! Methods that wait for the name service before their process can start.

use std::time::Duration;

use smf_restarter::{Id, InstanceEvent, Job, MethodKind, Outcome};

use super::{Deferred, Supervisor};
use crate::lookups::Answer;
use crate::method::{AccountNames, Accounts, Invocation};

/// How long a method waits for an answer. A `child` has no timeout of its own.
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(20);
/// How many are started before other work gets a turn.
const BATCH: usize = 16;

/// A method whose command is known, and whose accounts are being looked up.
pub(super) struct Launch {
    id: Id,
    job: Job,
    method: MethodKind,
    group: String,
    command: (String, String),
    names: AccountNames,
    answer: Option<Answer>,
    deadline: Duration,
}

impl Supervisor<'_> {
    /// Starts a method's process as soon as its accounts are known, and tells the engine.
    pub(super) fn launch_when_known(
        &mut self,
        id: Id,
        job: Job,
        call: &Invocation<'_>,
        command: (String, String),
    ) -> Result<(), Outcome> {
        let accounts = match AccountNames::of(call.groups, call.name) {
            None => Accounts::default(),
            Some(names) => {
                // Only a start needs a fresh answer. A service can be stopped without one.
                let starts = matches!(call.method, MethodKind::Start { .. } | MethodKind::Periodic);
                match self.lookups.last_known(&names).filter(|_| !starts) {
                    Some(accounts) => accounts,
                    None => return self.await_accounts(id, job, call, command, names),
                }
            }
        };
        self.launch(id, job, call, &accounts, (&command.0, &command.1))?;
        self.tell(id, InstanceEvent::Spawned(job));
        Ok(())
    }

    fn await_accounts(
        &mut self,
        id: Id,
        job: Job,
        call: &Invocation<'_>,
        command: (String, String),
        names: AccountNames,
    ) -> Result<(), Outcome> {
        (self.lookups.ask(&names)).map_err(|error| names.unavailable(error))?;
        self.launches.push(Launch {
            id,
            job,
            method: call.method,
            group: call.name.to_owned(),
            command,
            names,
            answer: None,
            deadline: self.now() + LOOKUP_TIMEOUT,
        });
        self.defer(Deferred::Launches, LOOKUP_TIMEOUT);
        Ok(())
    }

    /// Goes on with the methods that have their answer, or have waited long enough.
    pub(super) fn resume_launches(&mut self) {
        for (names, answer) in self.lookups.answers() {
            let waiting = self.launches.iter_mut().filter(|it| it.names == names);
            waiting.for_each(|launch| launch.answer = Some(answer.clone()));
        }
        let now = self.now();
        let due = |it: &Launch| it.answer.as_ref().map_or(it.deadline, |_| now);
        let ready = self.launches.extract_if(.., |it| due(it) <= now);
        for launch in Vec::from_iter(ready.take(BATCH)) {
            self.resume_launch(launch);
        }
        match self.launches.iter().map(due).min() {
            Some(time) => self.deferred.insert(Deferred::Launches, time),
            None => self.deferred.remove(&Deferred::Launches),
        };
    }

    fn resume_launch(&mut self, launch: Launch) {
        let Launch { id, job, .. } = launch;
        let (fmri, groups) = (self.fmri(id), self.groups(id));
        let call = Invocation {
            fmri: &fmri,
            groups: &groups,
            name: &launch.group,
            method: launch.method,
        };
        let silence = || Err(launch.names.unavailable("the name service does not answer"));
        let (text, shown) = &launch.command;
        let launched = (launch.answer.unwrap_or_else(silence).map_err(Outcome::from))
            .and_then(|accounts| self.launch(id, job, &call, &accounts, (text, shown)));
        match launched {
            Ok(()) => self.tell(id, InstanceEvent::Spawned(job)),
            Err(outcome) => self.method_not_run(id, job, call.name, outcome),
        }
    }

    /// Forgets the instance's methods that have yet to start. Returns whether there were any.
    pub(super) fn cancel_launches(&mut self, id: Id) -> bool {
        self.launches.extract_if(.., |it| it.id == id).count() > 0
    }

    pub(super) fn cancel_launch(&mut self, job: Job) {
        self.launches.retain(|it| it.job != job);
    }
}
