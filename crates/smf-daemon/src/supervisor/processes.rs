//! An instance's processes: signalling them, and telling the state machine what becomes of them.

use std::time::Duration;

use smf_model::{Time, ValueType};
use smf_restarter::{Event, Id, Job, Method, Model, Outcome};
use sundog_linux::{Exit, ProcessInfo, Signal};

use super::effects::method_name;
use super::{Chore, Daemon, Member};
use crate::contracts::Happening;
use crate::logs::ending;

pub(super) const KILL_INTERVAL: Duration = Duration::from_millis(100);
/// How long after our own signal a death by it is taken to be our doing.
const OWN_SIGNAL_WINDOW: Duration = Duration::from_secs(5);

impl Member {
    /// Whether its processes are the service, and not merely about it.
    fn is_service(&self) -> bool {
        !matches!(self.method, Method::Stop | Method::Monitor)
    }
}

fn outcome(exit: Option<Exit>) -> Outcome {
    match exit.map(|exit| (exit, exit.code(), exit.signal())) {
        Some((_, Some(status), _)) => Outcome::Exited(status),
        Some((exit, _, Some(signal))) => {
            let verb = if exit.dumped_core() {
                "dumped core"
            } else {
                "died"
            };
            Outcome::Killed {
                how: format!("{verb} on {} ({})", signal.description(), signal.number()),
                crashed: exit.crashed(),
            }
        }
        _ => Outcome::Unknown,
    }
}

impl Daemon<'_> {
    fn service_cells(&mut self, id: Id) -> Vec<Job> {
        self.slot(id)
            .members
            .iter()
            .filter(|member| member.is_service())
            .map(|member| member.job)
            .collect()
    }

    pub(super) fn processes(&mut self, id: Id) -> Vec<ProcessInfo> {
        let mut processes: Vec<_> = self
            .service_cells(id)
            .into_iter()
            .flat_map(|job| self.contracts.members(job))
            .collect();
        processes.sort_by_key(|info| info.process.pid);
        processes
    }

    pub(super) fn signal(&mut self, id: Id, signal: Signal, method_only: bool) {
        self.slot(id).signalled = Some((signal, self.now()));
        self.service_cells(id)
            .into_iter()
            .for_each(|job| self.contracts.signal(job, signal, method_only));
    }

    pub(super) fn kill(&mut self, job: Job) {
        self.contracts.kill(job);
        self.put_off(Chore::KillAgain, KILL_INTERVAL);
    }

    pub(super) fn sweep(&mut self, id: Id, sweep: Job) {
        self.slot(id).sweep = Some(sweep);
        let jobs: Vec<Job> = self
            .slot(id)
            .members
            .iter()
            .map(|member| member.job)
            .collect();
        jobs.into_iter().for_each(|job| self.kill(job));
        self.check_emptiness(id);
    }

    pub(super) fn check_emptiness(&mut self, id: Id) {
        let slot = self.slot(id);
        let emptied = slot
            .run
            .take_if(|_| !slot.members.iter().any(Member::is_service))
            .map(Event::Emptied);
        let swept = slot
            .sweep
            .take_if(|_| slot.members.is_empty())
            .map(Event::Swept);
        emptied
            .into_iter()
            .chain(swept)
            .for_each(|event| self.tell(id, event));
    }

    pub(super) fn collect(&mut self) {
        // A service that says it is ready and then exits is to be heard in that order.
        self.read_notices();
        for (name, happening) in self.contracts.collect() {
            self.errand_happened(&name, &happening);
            let Some(id) = self.restarter.id(name.fmri.as_str()) else {
                continue;
            };
            // A cell that has been released, or is an errand's, is no member.
            let Some(at) = self
                .slot(id)
                .members
                .iter()
                .position(|member| member.job == name.job)
            else {
                continue;
            };
            match happening {
                Happening::MethodEnded(exit) => self.method_ended(id, at, exit),
                Happening::OrphanEnded(exit) => self.orphan_ended(id, at, exit),
                Happening::Leaders(pids) if self.slot(id).run == Some(name.job) => {
                    self.record(id, |record| {
                        record.put_all("leaders", ValueType::Count, pids)
                    });
                }
                Happening::Leaders(_) => {}
                Happening::OutOfMemory => self.ran_out_of_memory(id),
                Happening::Emptied => {
                    self.slot(id).members.remove(at);
                    self.check_emptiness(id);
                }
            }
        }
    }

    fn ran_out_of_memory(&mut self, id: Id) {
        const TEXT: &str = "A process was killed for want of memory; see resources/memory_max.";
        if !std::mem::replace(&mut self.slot(id).out_of_memory, true) {
            self.note(id, TEXT);
            self.record(id, |record| {
                record.put("message", ValueType::Astring, Some(TEXT))
            });
        }
    }

    fn method_ended(&mut self, id: Id, at: usize, exit: Option<Exit>) {
        let member = &mut self.slot(id).members[at];
        let (job, method, output) = (member.job, member.method, member.output.take());
        let outcome = outcome(exit);
        if let Some(output) = output {
            let text = Some(ending(&output)).filter(|text| !text.is_empty());
            // The record of it is lost with the restart that may follow.
            if let Some(text) = text
                .as_ref()
                .filter(|_| outcome != Outcome::OK && outcome != Outcome::DEGRADED)
            {
                self.note(id, &format!("Health check said: {text}"));
            }
            self.record(id, |record| {
                record.put("check_output", ValueType::Astring, text)
            });
            self.kill(job);
            return self.tell(id, Event::Exited(job, outcome));
        }
        let words = matches!(outcome, Outcome::Exited(1..))
            .then(|| self.logs.parting_words(self.restarter.fmri(id)))
            .flatten();
        self.record(id, |record| {
            if words.is_some() {
                record.put("message", ValueType::Astring, words);
            }
            if matches!(method, Method::Start { .. } | Method::Periodic) {
                record.put("start_method_timestamp", ValueType::Time, Some(Time::now()));
                record.put(
                    "start_method_waitstatus",
                    ValueType::Integer,
                    Some(exit.map_or(-1, |exit| exit.0)),
                );
            }
        });
        // The end of a child that was asked to stop is no failure of its start method.
        let expected = matches!(
            method,
            Method::Start {
                model: Model::Child,
                ..
            }
        ) && self
            .restarter
            .status(id)
            .next
            .is_some_and(|next| !next.is_running());
        let name = method_name(method);
        match (exit.and_then(Exit::code), exit.and_then(Exit::signal)) {
            (_, Some(_)) if expected => {}
            (Some(status), _) => self.note(
                id,
                &format!("Method \"{name}\" exited with status {status}."),
            ),
            (_, Some(signal)) => self.note(
                id,
                &format!("Method \"{name}\" failed due to signal {signal}."),
            ),
            (None, None) => self.note(id, &format!("Method \"{name}\" {outcome}.")),
        }
        self.tell(id, Event::Exited(job, outcome));
    }

    /// Linux does not say who sent a signal, so any but our own and the self-inflicted counts as a fault.
    fn orphan_ended(&mut self, id: Id, at: usize, exit: Option<Exit>) {
        let now = self.now();
        let slot = self.slot(id);
        let own = slot
            .signalled
            .filter(|(_, when)| now - *when < OWN_SIGNAL_WINDOW)
            .map(|(signal, _)| signal);
        let harmless =
            |signal| Some(signal) == own || signal == Signal::PIPE || signal == Signal::ALRM;
        let killed = exit.is_none_or(|exit| exit.signal().is_some_and(|signal| !harmless(signal)));
        if let Some(run) = slot.run.filter(|_| killed && slot.members[at].is_service()) {
            self.tell(
                id,
                Event::ProcessKilled {
                    run,
                    crashed: exit.is_some_and(Exit::crashed),
                },
            );
        }
    }

    pub(super) fn read_notices(&mut self) {
        for notice in self.readiness.notices() {
            let id = notice.id;
            if !notice.authentic
                && !self
                    .processes(id)
                    .iter()
                    .any(|info| info.process.pid == notice.pid)
            {
                continue;
            }
            if notice.status.is_some() {
                self.record(id, |record| {
                    record.put("message", ValueType::Astring, notice.status)
                });
            }
            if notice.ready {
                self.tell(id, Event::Ready(notice.run));
            }
        }
    }
}
