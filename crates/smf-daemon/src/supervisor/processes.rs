//! An instance's processes: signalling them, and telling the state machine what becomes of them.

use std::time::Duration;

use smf_model::{Time, ValueType};
use smf_restarter::{Id, InstanceEvent, Job, MethodKind, Outcome, ServiceModel};
use sundog_linux::{Exit, ProcessInfo, Signal};

use super::{Deferred, Member, Supervisor};
use crate::contracts::ContractEvent;
use crate::logs::ending;

const KILL_INTERVAL: Duration = Duration::from_millis(100);
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// How long after our own signal a death by it is taken to be our doing.
const OWN_SIGNAL_WINDOW: Duration = Duration::from_secs(5);

impl Member {
    /// Whether its processes are the service, and not a stop method or a health check.
    fn is_service(&self) -> bool {
        !matches!(self.method, MethodKind::Stop | MethodKind::Monitor)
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

impl Supervisor<'_> {
    fn service_contracts(&mut self, id: Id) -> Vec<Job> {
        self.contracts_of(id)
            .members
            .iter()
            .filter(|member| member.is_service())
            .map(|member| member.job)
            .collect()
    }

    pub(super) fn process_list(&mut self, id: Id) -> Vec<ProcessInfo> {
        let mut processes: Vec<_> = self
            .service_contracts(id)
            .into_iter()
            .flat_map(|job| self.contracts.members(job))
            .collect();
        processes.sort_by_key(|info| info.process.pid);
        processes
    }

    /// Signals the service. It is an error if the host lets the signal reach none of its processes.
    pub(super) fn signal(
        &mut self,
        id: Id,
        signal: Signal,
        method_only: bool,
    ) -> Result<(), Outcome> {
        self.contracts_of(id).signalled = Some((signal, self.now()));
        let (mut arrived, mut refusal) = (false, None);
        for job in self.service_contracts(id) {
            let sending = self.contracts.signal(job, signal, method_only);
            arrived |= sending.arrived;
            refusal = refusal.or(sending.refusal);
        }
        let Some(why) = refusal else { return Ok(()) };
        self.note(id, &format!("Warning: {why}."));
        arrived.then_some(()).ok_or(Outcome::Refused(why))
    }

    pub(super) fn kill_again(&mut self) {
        if self.contracts.kill_again() {
            self.defer(Deferred::KillAgain, KILL_INTERVAL);
            self.collect();
        }
    }

    pub(super) fn collect_polled(&mut self) {
        self.contracts.poll();
        self.collect();
        if self.contracts.needs_polling() {
            self.defer(Deferred::Poll, POLL_INTERVAL);
        }
    }

    pub(super) fn kill(&mut self, job: Job) {
        self.contracts.kill(job);
        self.defer(Deferred::KillAgain, KILL_INTERVAL);
    }

    pub(super) fn sweep(&mut self, id: Id, sweep: Job) {
        self.contracts_of(id).sweep = Some(sweep);
        let jobs: Vec<Job> = self
            .contracts_of(id)
            .members
            .iter()
            .map(|member| member.job)
            .collect();
        jobs.into_iter().for_each(|job| self.kill(job));
        self.check_emptiness(id);
    }

    pub(super) fn check_emptiness(&mut self, id: Id) {
        let contracts = self.contracts_of(id);
        let emptied = contracts
            .run
            .take_if(|_| !contracts.members.iter().any(Member::is_service))
            .map(InstanceEvent::Emptied);
        let swept = contracts
            .sweep
            .take_if(|_| contracts.members.is_empty())
            .map(InstanceEvent::Swept);
        emptied
            .into_iter()
            .chain(swept)
            .for_each(|event| self.tell(id, event));
    }

    pub(super) fn collect(&mut self) {
        // A service that says it is ready and then exits is to be heard in that order.
        self.read_notices();
        for (name, event) in self.contracts.collect() {
            self.delivery_event(&name, &event);
            let Some(id) = self.engine.id(name.fmri.as_str()) else {
                continue;
            };
            // A contract that has been released, or is a notification's, belongs to no run.
            let Some(at) = self
                .contracts_of(id)
                .members
                .iter()
                .position(|member| member.job == name.job)
            else {
                continue;
            };
            match event {
                ContractEvent::MethodEnded(exit) => self.method_ended(id, at, exit),
                ContractEvent::OrphanEnded(exit) => self.orphan_ended(id, at, exit),
                ContractEvent::Leaders(pids) if self.contracts_of(id).run == Some(name.job) => {
                    self.record(id, |record| {
                        record.put_all("leaders", ValueType::Count, pids)
                    });
                }
                ContractEvent::Leaders(_) => {}
                ContractEvent::Unkillable(why) => {
                    if let Some(sweep) = self.contracts_of(id).sweep.take() {
                        self.tell(id, InstanceEvent::SweepFailed(sweep, why));
                    }
                }
                ContractEvent::OutOfMemory => self.ran_out_of_memory(id),
                ContractEvent::Emptied => {
                    self.contracts_of(id).members.remove(at);
                    self.check_emptiness(id);
                }
            }
        }
    }

    fn ran_out_of_memory(&mut self, id: Id) {
        const TEXT: &str = "A process was killed for want of memory; see resources/memory_max.";
        if !std::mem::replace(&mut self.contracts_of(id).out_of_memory, true) {
            self.note(id, TEXT);
            self.record(id, |record| {
                record.put("message", ValueType::Astring, Some(TEXT))
            });
        }
    }

    fn method_ended(&mut self, id: Id, at: usize, exit: Option<Exit>) {
        let member = &mut self.contracts_of(id).members[at];
        let (job, method, output) = (member.job, member.method, member.output.take());
        let outcome = outcome(exit);
        if let Some(output) = output {
            let text = Some(ending(&output)).filter(|text| !text.is_empty());
            // Logged too, since a restart removes it from the `restarter` group.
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
            return self.tell(id, InstanceEvent::Exited(job, outcome));
        }
        if matches!(method, MethodKind::Start { .. }) {
            self.terminate_latecomers(id);
        }
        let words = matches!(outcome, Outcome::Exited(1..))
            .then(|| self.hear_exit_message(id, job))
            .flatten();
        self.record(id, |record| {
            if words.is_some() {
                record.put("message", ValueType::Astring, words);
            }
            if method.executes_start() {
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
            MethodKind::Start {
                model: ServiceModel::Child,
                ..
            }
        ) && self
            .engine
            .status(id)
            .next
            .is_some_and(|next| !next.is_running());
        let name = method.name();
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
        self.tell(id, InstanceEvent::Exited(job, outcome));
    }

    /// Linux does not say who sent a signal, so any but our own and the self-inflicted counts as a fault.
    fn orphan_ended(&mut self, id: Id, at: usize, exit: Option<Exit>) {
        let now = self.now();
        let contracts = self.contracts_of(id);
        let own = contracts
            .signalled
            .filter(|(_, when)| now - *when < OWN_SIGNAL_WINDOW)
            .map(|(signal, _)| signal);
        let harmless =
            |signal| Some(signal) == own || signal == Signal::PIPE || signal == Signal::ALRM;
        let killed = exit.is_none_or(|exit| exit.signal().is_some_and(|signal| !harmless(signal)));
        if let Some(run) = contracts
            .run
            .filter(|_| killed && contracts.members[at].is_service())
        {
            self.tell(
                id,
                InstanceEvent::ProcessKilled {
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
                    .process_list(id)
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
                self.tell(id, InstanceEvent::Ready(notice.run));
            }
        }
    }
}
