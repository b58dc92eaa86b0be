//! A restarter with a made-up clock and a made-up kernel.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::Duration;

use smf_model::{Group, Groups, InstanceFmri, Property, ValueType};
use smf_restarter::{
    AdminCommand, Definition, Engine, Id, InstanceEffect, InstanceEvent, Job, MethodKind, Outcome,
    ServiceModel, Ticket, WaitFailure, WaitFor,
};

pub(crate) fn fmri(name: &str) -> InstanceFmri {
    if name.contains(':') {
        name.parse()
    } else {
        format!("{name}:default").parse()
    }
    .unwrap()
}

/// Words such as `startd/duration=child`, or `require_all/error>a,b` for a dependency.
pub(crate) fn definition(words: &str) -> Definition {
    let mut groups: Vec<Group> = Vec::new();
    let mut set = |group: &str, kind: &str, name: &str, values: Vec<String>| {
        if !groups.iter().any(|known| known.name.as_str() == group) {
            groups.push(Group::new(group.parse().unwrap(), kind));
        }
        let group = groups
            .iter_mut()
            .find(|known| known.name.as_str() == group)
            .unwrap();
        group.set(Property {
            name: name.parse().unwrap(),
            kind: ValueType::Astring,
            values,
        });
    };
    for (number, word) in ["stop/exec=:kill"]
        .into_iter()
        .chain(words.split_whitespace())
        .enumerate()
    {
        let (left, right) = word.split_once('/').unwrap();
        if let Some((restart_on, targets)) = right.split_once('>') {
            let group = format!("dependency{number}");
            set(&group, "dependency", "grouping", vec![left.into()]);
            set(&group, "dependency", "restart_on", vec![restart_on.into()]);
            set(
                &group,
                "dependency",
                "entities",
                targets.split_terminator(',').map(Into::into).collect(),
            );
        } else {
            let (name, value) = right.split_once('=').unwrap();
            set(left, "method", name, vec![value.into()]);
        }
    }
    Definition::from_groups(&Groups(groups))
}

pub(crate) fn killed() -> Outcome {
    Outcome::Killed {
        how: "died on Killed (9)".into(),
        crashed: false,
    }
}

/// Every method succeeds at once, unless the test holds it or scripts its outcome.
#[derive(Default)]
pub(crate) struct Scenario {
    pub(crate) restarter: Engine,
    now: Duration,
    pub(crate) files: HashSet<String>,
    /// Such as `start a`, in order.
    methods: Vec<String>,
    held: HashMap<String, Option<Job>>,
    outcomes: HashMap<String, VecDeque<Outcome>>,
    answers: HashMap<Ticket, Result<(), WaitFailure>>,
    tickets: u64,
    /// Instances whose processes ignore their stop method.
    pub(crate) stubborn: HashSet<&'static str>,
}

impl Scenario {
    /// Defines and enables `name words...` entries, all before anything is decided.
    pub(crate) fn boot(entries: &[&str]) -> Scenario {
        let mut scenario = Scenario::default();
        for entry in entries {
            let id = scenario.define(entry);
            scenario
                .restarter
                .handle(id, InstanceEvent::Enabled(true), scenario.now);
        }
        scenario.settle();
        scenario
    }

    pub(crate) fn define(&mut self, entry: &str) -> Id {
        let (name, words) = entry.split_once(' ').unwrap_or((entry, ""));
        self.restarter
            .define(&fmri(name), definition(words), self.now)
    }

    fn id(&self, name: &str) -> Id {
        self.restarter.id(fmri(name).as_str()).unwrap()
    }

    pub(crate) fn feed(&mut self, name: &str, event: InstanceEvent) {
        self.restarter.handle(self.id(name), event, self.now);
        self.settle();
    }

    pub(crate) fn enable(&mut self, name: &str) {
        self.feed(name, InstanceEvent::Enabled(true));
    }

    pub(crate) fn disable(&mut self, name: &str) {
        self.feed(name, InstanceEvent::Enabled(false));
    }

    pub(crate) fn command(&mut self, name: &str, command: AdminCommand) {
        self.feed(name, InstanceEvent::Command(command));
    }

    pub(crate) fn run(&self, name: &str) -> Job {
        self.restarter.status(self.id(name)).run.unwrap().0
    }

    /// A signal from outside kills one of its processes.
    pub(crate) fn kill(&mut self, name: &str) {
        self.feed(
            name,
            InstanceEvent::ProcessKilled {
                run: self.run(name),
                crashed: false,
            },
        );
    }

    pub(crate) fn pass(&mut self, seconds: u64) {
        self.pass_millis(seconds * 1000);
    }

    pub(crate) fn pass_millis(&mut self, millis: u64) {
        self.now += Duration::from_millis(millis);
        self.settle();
    }

    pub(crate) fn shut_down(&mut self) {
        self.restarter.shut_down(self.now);
        self.settle();
    }

    /// Keeps `method` (as in `start a`) running until `finish`.
    pub(crate) fn hold(&mut self, method: &str) {
        self.held.insert(method.into(), None);
    }

    pub(crate) fn finish(&mut self, method: &str, outcome: Outcome) {
        let job = self
            .held
            .remove(method)
            .flatten()
            .expect("the method is running");
        self.feed(
            method.split_once(' ').unwrap().1,
            InstanceEvent::Exited(job, outcome),
        );
    }

    pub(crate) fn script(&mut self, method: &str, statuses: &[i32]) {
        self.outcomes.insert(
            method.into(),
            statuses.iter().copied().map(Outcome::Exited).collect(),
        );
    }

    pub(crate) fn wait(&mut self, name: &str, goal: WaitFor) -> Ticket {
        self.tickets += 1;
        self.feed(name, InstanceEvent::Await(Ticket(self.tickets), goal));
        Ticket(self.tickets)
    }

    pub(crate) fn answer(&self, ticket: Ticket) -> Option<Result<(), WaitFailure>> {
        self.answers.get(&ticket).copied()
    }

    /// The methods run since the last call.
    pub(crate) fn methods(&mut self) -> String {
        std::mem::take(&mut self.methods).join(", ")
    }

    /// As `svcs` shows it.
    pub(crate) fn state(&self, name: &str) -> String {
        let status = self.restarter.status(self.id(name));
        format!(
            "{}{}",
            status.state,
            if status.next.is_some() { "*" } else { "" }
        )
    }

    pub(crate) fn reason(&self, name: &str) -> String {
        self.restarter
            .status(self.id(name))
            .reason
            .unwrap_or_default()
    }

    pub(crate) fn settle(&mut self) {
        loop {
            for (id, effect) in self
                .restarter
                .settle(self.now, &|path| self.files.contains(path))
            {
                for event in self.perform(id, effect) {
                    self.restarter.handle(id, event, self.now);
                }
            }
            if !self.restarter.has_work() {
                return;
            }
        }
    }

    fn perform(&mut self, id: Id, effect: InstanceEffect) -> Vec<InstanceEvent> {
        let name = self.restarter.fmri(id).as_str()[5..]
            .trim_end_matches(":default")
            .to_owned();
        let emptied = self
            .restarter
            .status(id)
            .run
            .map(|(run, _)| InstanceEvent::Emptied(run));
        let (job, method) = match effect {
            InstanceEffect::Run(job, method) => (job, method),
            InstanceEffect::Sweep(job) => return vec![InstanceEvent::Swept(job)],
            InstanceEffect::Terminate => return emptied.into_iter().collect(),
            InstanceEffect::Answer(ticket, answer) => {
                assert_eq!(self.answers.insert(ticket, answer), None, "answered twice");
                return Vec::new();
            }
            _ => return Vec::new(),
        };
        let label = match method {
            MethodKind::Start { .. } => format!("start {name}"),
            other => format!("{other:?} {name}").to_lowercase(),
        };
        self.methods.push(label.clone());
        let mut events = vec![InstanceEvent::Spawned(job)];
        let scripted = self.outcomes.get_mut(&label).and_then(VecDeque::pop_front);
        if let Some(held) = self.held.get_mut(&label) {
            *held = Some(job);
        } else if scripted.is_some()
            || !matches!(
                method,
                MethodKind::Start {
                    model: ServiceModel::Child,
                    ..
                }
            )
        {
            events.push(InstanceEvent::Exited(job, scripted.unwrap_or(Outcome::OK)));
            events.extend(
                emptied.filter(|_| {
                    method == MethodKind::Stop && !self.stubborn.contains(name.as_str())
                }),
            );
        }
        events
    }
}
