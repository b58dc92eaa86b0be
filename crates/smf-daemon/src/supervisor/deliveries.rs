//! Delivering notifications: a few at a time, each with a deadline, and never holding up a service.

use std::collections::{HashMap, VecDeque};
use std::io::{Seek, Write};
use std::os::fd::AsFd;
use std::time::Duration;

use smf_client::StateChange;
use smf_restarter::Job;

use super::Supervisor;
use super::effects::scratch_file;
use crate::contracts::{ContractEvent, ContractName};
use crate::notifications::{Message, messages};

const AT_ONCE: usize = 8;
const MAX_WAITING: usize = 1000;
const TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Deliveries {
    waiting: VecDeque<Message>,
    running: HashMap<Job, Running>,
}

struct Running {
    name: ContractName,
    mechanism: &'static str,
    /// `None` once it has been killed.
    deadline: Option<Duration>,
}

impl Deliveries {
    pub(super) fn alarm(&self) -> Option<Duration> {
        self.running
            .values()
            .filter_map(|delivery| delivery.deadline)
            .min()
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.waiting.is_empty() || !self.running.is_empty()
    }

    /// The first message whose instance has none under way, so that each one's arrive in order.
    fn next(&mut self) -> Option<Message> {
        let is_free = |message: &Message| {
            !self
                .running
                .values()
                .any(|delivery| delivery.name.fmri == message.fmri)
        };
        let at = self
            .waiting
            .iter()
            .position(is_free)
            .filter(|_| self.running.len() < AT_ONCE)?;
        self.waiting.remove(at)
    }
}

impl Supervisor<'_> {
    pub(super) fn notify(&mut self, transition: &StateChange, reason: Option<&str>) {
        for message in messages(&self.repository, &self.root, transition, reason) {
            if self.deliveries.waiting.len() < MAX_WAITING {
                self.deliveries.waiting.push_back(message);
            } else {
                self.undelivered(&message, "too many are waiting");
            }
        }
    }

    fn undelivered(&mut self, message: &Message, why: &str) {
        self.logs.note(
            &message.fmri,
            &format!(
                "Could not deliver the {} notification: {why}.",
                message.mechanism
            ),
        );
        self.complain(format!(
            "cannot deliver {} notifications: {why}",
            message.mechanism
        ));
    }

    pub(super) fn run_deliveries(&mut self) {
        let now = self.now();
        let overdue = self
            .deliveries
            .running
            .iter_mut()
            .filter_map(|(job, delivery)| {
                delivery.deadline.take_if(|time| *time <= now).map(|_| *job)
            });
        overdue
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|job| self.kill(job));
        while let Some(message) = self.deliveries.next() {
            if let Err(why) = self.send(&message) {
                self.undelivered(&message, &why.to_string());
            }
        }
    }

    fn send(&mut self, message: &Message) -> Result<(), Box<dyn std::error::Error>> {
        let spec = self
            .defaults
            .plain_process(vec![message.program.clone()?], &message.variables);
        let (mut input, output) = (scratch_file()?, self.log_output(&message.fmri)?);
        input.write_all(message.input.as_bytes())?;
        input.rewind()?;
        let name = ContractName {
            fmri: message.fmri.clone(),
            job: self.engine.reserve_job(),
            transient: true,
        };
        self.contracts.launch(
            name.clone(),
            &spec.limits,
            self.defaults.builder(&spec, Some(&input), output.as_fd()),
        )?;
        self.deliveries.running.insert(
            name.job,
            Running {
                name,
                mechanism: message.mechanism,
                deadline: Some(self.now() + TIMEOUT),
            },
        );
        Ok(())
    }

    /// What a program leaves behind, such as a mailer's queue runner, is left running.
    pub(super) fn delivery_event(&mut self, name: &ContractName, event: &ContractEvent) {
        if let ContractEvent::MethodEnded(exit) = event
            && let Some(delivery) = self.deliveries.running.remove(&name.job)
        {
            let how = match exit.and_then(|exit| exit.code()) {
                Some(0) => return,
                Some(status) => format!("exited with status {status}"),
                None if delivery.deadline.is_none() => "timed out".to_owned(),
                None => "was killed".to_owned(),
            };
            self.logs.note(
                &name.fmri,
                &format!("The {} notification {how}.", delivery.mechanism),
            );
        }
    }
}
