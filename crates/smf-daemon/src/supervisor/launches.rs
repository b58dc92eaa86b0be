//! Methods that wait for the name service before they can begin.

use std::time::Duration;

use smf_restarter::{Id, Job, MethodKind};

use super::{Deferred, Supervisor};
use crate::lookups::Answer;
use crate::method::{AccountNames, Accounts, Invocation};

/// How long a method waits for an answer. A `child` has no timeout of its own.
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(20);
/// How many are started before other work gets a turn.
const BATCH: usize = 16;

/// A method whose accounts are being looked up.
pub(super) struct Launch {
    id: Id,
    job: Job,
    method: MethodKind,
    /// The name of its group.
    name: String,
    names: AccountNames,
    answer: Option<Answer>,
    deadline: Duration,
}

impl Supervisor<'_> {
    /// Begins a method as soon as its accounts are known.
    pub(super) fn begin_when_known(&mut self, id: Id, job: Job, call: &Invocation<'_>) {
        let Some(names) = AccountNames::of(call.groups, call.name) else {
            return self.begin_as(id, job, call, Ok(Accounts::default()));
        };
        // Only a start needs a fresh answer. A service can be stopped without one.
        let starts = call.method.executes_start();
        if let Some(accounts) = self.lookups.last_known(&names).filter(|_| !starts) {
            return self.begin_as(id, job, call, Ok(accounts));
        }
        if let Err(error) = self.lookups.ask(&names) {
            return self.begin_as(id, job, call, Err(names.unavailable(error)));
        }
        self.launches.push(Launch {
            id,
            job,
            method: call.method,
            name: call.name.to_owned(),
            names,
            answer: None,
            deadline: self.now() + LOOKUP_TIMEOUT,
        });
        self.defer(Deferred::Launches, LOOKUP_TIMEOUT);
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
            name: &launch.name,
            method: launch.method,
        };
        // A refresh may have named others meanwhile.
        if AccountNames::of(&groups, call.name).as_ref() != Some(&launch.names) {
            return self.begin_when_known(id, job, &call);
        }
        let silence = || Err(launch.names.unavailable("the name service does not answer"));
        self.begin_as(id, job, &call, launch.answer.unwrap_or_else(silence));
    }

    /// Forgets the instance's methods that have yet to begin, and gives their jobs.
    pub(super) fn cancel_launches(&mut self, id: Id) -> Vec<Job> {
        let cancelled = self.launches.extract_if(.., |it| it.id == id);
        cancelled.map(|it| it.job).collect()
    }

    pub(super) fn cancel_launch(&mut self, job: Job) {
        self.launches.retain(|it| it.job != job);
    }
}
