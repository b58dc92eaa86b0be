//! Random graphs, commands, exits and timeouts, with events that come late and out of order.
//!
//! The world here keeps its own account of processes and published states, and checks the effects
//! against it. `SUNDOG_SIMULATION_STEPS` asks for a longer run.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use smf_model::InstanceState;
use smf_restarter::{
    AdminCommand, Engine, Id, InstanceEffect, InstanceEvent, Job, MethodKind, Outcome,
    ServiceModel, StateRecord, Ticket, WaitFor,
};

use crate::scenario::{definition, fmri, killed};

const STEPS_PER_WORLD: u64 = 500;
const GROUPINGS: [&str; 4] = ["require_all", "require_any", "optional_all", "exclude_all"];

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }
}

#[derive(Default)]
struct Service {
    dependencies: Vec<(&'static str, Vec<usize>)>,
    enabled: bool,
    deleted: bool,
    /// The run that has processes.
    alive: Option<Job>,
    published: Option<StateRecord>,
}

struct World {
    seed: u64,
    random: Random,
    restarter: Engine,
    now: Duration,
    ids: Vec<Id>,
    services: Vec<Service>,
    /// What has happened, or will, and has not been reported.
    in_flight: Vec<(Id, InstanceEvent)>,
    unanswered: BTreeSet<Ticket>,
    tickets: u64,
    /// Methods succeed and nothing crashes.
    calm: bool,
    seen: BTreeMap<InstanceState, u64>,
}

impl World {
    fn new(seed: u64) -> World {
        let mut random = Random(seed);
        let services = (0..2 + random.below(9))
            .map(|_| Service::default())
            .collect();
        let mut world = World {
            seed,
            random,
            restarter: Engine::default(),
            now: Duration::ZERO,
            ids: Vec::new(),
            services,
            in_flight: Vec::new(),
            unanswered: BTreeSet::new(),
            tickets: 0,
            calm: false,
            seen: BTreeMap::new(),
        };
        for index in 0..world.services.len() {
            let id = world.define(index);
            world.ids.push(id);
            world.set_enabled(index, true);
        }
        world
    }

    fn define(&mut self, index: usize) -> Id {
        let random = &mut self.random;
        let mut words = vec![
            format!(
                "startd/duration={}",
                random.pick(&["contract", "transient", "child"])
            ),
            format!("start/timeout_seconds={}", random.pick(&[2, 30])),
            format!("stop/timeout_seconds={}", random.pick(&[0, 2, 30])),
        ];
        let extras = [
            "startd/readiness=notify",
            "startd/backoff_max=4",
            "check/type=monitor check/period=3 check/timeout_seconds=2",
            "general/restarter=system/svc/periodic-restarter periodic/period=1",
            "stop/exec=:true",
            "startd/max_tries=4",
            "startd/essential=true",
            "startd/duration=child startd/min_uptime=2",
            "refresh/timeout_seconds=2",
        ];
        words.extend(
            extras
                .into_iter()
                .filter(|_| random.below(7) == 0)
                .map(String::from),
        );
        let mut dependencies = Vec::new();
        for _ in 0..random.below(3) {
            // Mostly downwards, so that cycles are the exception.
            let bound = if random.below(8) == 0 {
                self.services.len()
            } else {
                index
            };
            let targets: Vec<usize> = (0..bound.min(1 + random.below(2)))
                .map(|_| random.below(bound))
                .collect();
            let grouping = GROUPINGS[random.below(7) / 2];
            let names: Vec<String> = targets.iter().map(|target| format!("s{target}")).collect();
            words.push(format!(
                "{grouping}/{}>{}",
                random.pick(&["none", "error", "restart", "refresh"]),
                names.join(",")
            ));
            dependencies.push((grouping, targets));
        }
        self.services[index].dependencies = dependencies;
        self.services[index].deleted = false;
        self.restarter.define(
            &fmri(&format!("s{index}")),
            definition(&words.join(" ")),
            self.now,
        )
    }

    fn set_enabled(&mut self, index: usize, enabled: bool) {
        self.services[index].enabled = enabled && !self.services[index].deleted;
        self.restarter
            .handle(self.ids[index], InstanceEvent::Enabled(enabled), self.now);
    }

    fn command(&mut self, index: usize, command: AdminCommand, goal: WaitFor) {
        self.restarter
            .handle(self.ids[index], InstanceEvent::Command(command), self.now);
        self.wait(index, goal);
    }

    fn wait(&mut self, index: usize, goal: WaitFor) {
        self.tickets += 1;
        self.unanswered.insert(Ticket(self.tickets));
        self.restarter.handle(
            self.ids[index],
            InstanceEvent::Await(Ticket(self.tickets), goal),
            self.now,
        );
    }

    fn step(&mut self) {
        let index = self.random.below(self.services.len());
        let (id, coin) = (self.ids[index], self.random.below(2) == 0);
        match self.random.below(60) {
            0..4 => {
                self.set_enabled(index, true);
                self.wait(index, WaitFor::Running);
            }
            4 => {
                self.set_enabled(index, false);
                self.command(index, AdminCommand::Disable, WaitFor::Disabled);
            }
            5 => self.command(
                index,
                AdminCommand::Restart { dump: coin },
                WaitFor::Running,
            ),
            6 => self.command(index, AdminCommand::Refresh, WaitFor::Refreshed),
            7..11 => self.command(index, AdminCommand::Clear, WaitFor::Settled),
            11 if coin => self.command(
                index,
                AdminCommand::MarkMaintenance {
                    immediate: index.is_multiple_of(2),
                    requester: None,
                },
                WaitFor::Maintenance,
            ),
            11 => self.command(index, AdminCommand::MarkDegraded, WaitFor::Refreshed),
            12 if self.random.below(4) == 0 => {
                self.services[index] = Service {
                    deleted: true,
                    alive: self.services[index].alive,
                    ..Service::default()
                };
                self.restarter.handle(id, InstanceEvent::Removed, self.now);
            }
            12 => drop(self.define(index)),
            13 => self.restarter.handle(id, InstanceEvent::Due, self.now),
            14 => self.in_flight.extend(
                self.services[index]
                    .alive
                    .map(|run| (id, InstanceEvent::ProcessKilled { run, crashed: coin })),
            ),
            15 => self.die(index),
            16..18 => self.now += Duration::from_millis(self.random.below(2500) as u64),
            _ => self.deliver(),
        }
        self.settle();
    }

    /// All its processes end.
    fn die(&mut self, index: usize) {
        if let Some(run) = self.services[index].alive.take() {
            self.in_flight.extend(
                [
                    InstanceEvent::Exited(run, killed()),
                    InstanceEvent::Emptied(run),
                ]
                .map(|event| (self.ids[index], event)),
            );
        }
    }

    fn deliver(&mut self) {
        if self.in_flight.is_empty() {
            return;
        }
        let (id, event) = self
            .in_flight
            .swap_remove(self.random.below(self.in_flight.len()));
        if matches!(event, InstanceEvent::Swept(_)) {
            self.services[id.index()].alive = None;
        }
        self.restarter.handle(id, event, self.now);
    }

    fn settle(&mut self) {
        for _ in 0..100 {
            for (id, effect) in self.restarter.settle(self.now, &|_| false) {
                self.perform(id, effect);
            }
            if !self.restarter.has_work() {
                return;
            }
        }
        panic!("seed {}: the machine spins", self.seed);
    }

    fn perform(&mut self, id: Id, effect: InstanceEffect) {
        let index = id.index();
        match effect {
            InstanceEffect::Run(job, method) => self.run(id, job, method),
            InstanceEffect::Terminate | InstanceEffect::DumpCore => self.die(index),
            InstanceEffect::Sweep(job) => self.in_flight.push((id, InstanceEvent::Swept(job))),
            InstanceEffect::Release => {
                self.services[index].alive = None;
                self.in_flight.retain(|(owner, event)| {
                    !(*owner == id && matches!(event, InstanceEvent::Swept(_)))
                });
            }
            InstanceEffect::Changed(status) => {
                *self.seen.entry(status.state).or_default() += 1;
                self.services[index].published = Some(status);
            }
            InstanceEffect::DisableTemporarily => self.services[index].enabled = false,
            InstanceEffect::Answer(ticket, _) => assert!(
                self.unanswered.remove(&ticket),
                "seed {}: answered twice",
                self.seed
            ),
            InstanceEffect::Abort(_) | InstanceEffect::Log(_) | InstanceEffect::Faulted(_) => {}
            other => panic!("{other:?} is not simulated"),
        }
    }

    fn run(&mut self, id: Id, job: Job, method: MethodKind) {
        let index = id.index();
        let troubled = !self.calm && self.random.below(6) == 0;
        let outcome = match troubled {
            true => self
                .random
                .pick(&[1, 1, 1, 94, 95, 97, 101].map(Outcome::Exited)),
            false => Outcome::OK,
        };
        if let MethodKind::Start { model, notify } = method {
            let service = &self.services[index];
            assert_eq!(
                service.alive, None,
                "seed {}: s{index} runs twice",
                self.seed
            );
            assert!(
                service.enabled,
                "seed {}: s{index} starts though disabled",
                self.seed
            );
            assert!(
                self.may_start(index),
                "seed {}: s{index} starts before its dependencies",
                self.seed
            );
            self.services[index].alive = Some(job);
            self.in_flight.push((id, InstanceEvent::Spawned(job)));
            self.in_flight
                .extend((notify && !troubled).then_some((id, InstanceEvent::Ready(job))));
            if model == ServiceModel::Child && !troubled {
                return;
            }
        }
        if troubled && self.random.below(2) == 0 {
            (self.in_flight).push((id, InstanceEvent::ExitIsDeliberate(job)));
        }
        self.in_flight
            .push((id, InstanceEvent::Exited(job, outcome)));
        if method == MethodKind::Stop {
            self.die(index);
        }
    }

    /// Judged from published states alone.
    fn may_start(&self, index: usize) -> bool {
        let status = |target: &usize| self.services[*target].published.as_ref();
        let runs = |target: &usize| {
            status(target).is_some_and(|it| {
                it.state.is_running() && it.next.is_none_or(InstanceState::is_running)
            })
        };
        let is_starting = |target: &usize| {
            status(target).is_some_and(|it| {
                it.state == InstanceState::Offline && it.next == Some(InstanceState::Online)
            })
        };
        let is_down = |target: &usize| {
            let service = &self.services[*target];
            service.alive.is_none()
                && (!service.enabled
                    || status(target).is_some_and(|it| it.state == InstanceState::Maintenance))
        };
        self.services[index]
            .dependencies
            .iter()
            .all(|(grouping, targets)| match *grouping {
                "require_all" => targets.iter().all(runs),
                "require_any" => targets.is_empty() || targets.iter().any(runs),
                "optional_all" => !targets.iter().any(is_starting),
                _ => targets.iter().all(is_down),
            })
    }

    /// Lets everything that is under way finish well, and time pass, until `done`.
    fn calm_down(&mut self, what: &str, done: impl Fn(&World) -> bool) {
        self.calm = true;
        for _ in 0..5000 {
            if self.in_flight.is_empty() {
                if done(self) {
                    return;
                }
                self.now += Duration::from_secs(1);
            }
            self.deliver();
            self.settle();
        }
        let states: Vec<_> = self
            .services
            .iter()
            .map(|service| (&service.dependencies, &service.published))
            .collect();
        panic!(
            "seed {}: never {what}; unanswered {:?}; {states:#?}",
            self.seed, self.unanswered
        );
    }

    /// Nothing is in transition, and whatever is offline has a dependency to show for it.
    fn is_at_rest(&self) -> bool {
        self.services
            .iter()
            .enumerate()
            .filter(|(_, service)| !service.deleted)
            .all(|(index, service)| {
                let status = service
                    .published
                    .as_ref()
                    .expect("every instance has been published");
                status.next.is_none()
                    && match status.state {
                        InstanceState::Online | InstanceState::Degraded => service.enabled,
                        InstanceState::Offline => service.enabled && !self.may_start(index),
                        InstanceState::Disabled => !service.enabled && service.alive.is_none(),
                        InstanceState::Maintenance => service.alive.is_none(),
                        _ => false,
                    }
            })
    }
}

#[test]
fn the_invariants_hold_for_100_000_random_steps() {
    let steps =
        std::env::var("SUNDOG_SIMULATION_STEPS").map_or(100_000, |steps| steps.parse().unwrap());
    let mut seen: BTreeMap<InstanceState, u64> = BTreeMap::new();
    for seed in 0..steps / STEPS_PER_WORLD {
        let mut world = World::new(seed);
        (0..STEPS_PER_WORLD).for_each(|_| world.step());
        // Every other world is shut down in mid-flight.
        if seed % 2 == 0 {
            world.calm_down("settled", |world| {
                world.unanswered.is_empty() && world.is_at_rest()
            });
        }
        world.restarter.shut_down(world.now);
        world.settle();
        world.calm_down("shut down", |world| {
            world.restarter.is_finished() && world.unanswered.is_empty()
        });
        assert!(
            world.services.iter().all(|service| service.alive.is_none()),
            "seed {seed}: a process is left"
        );
        world
            .seen
            .into_iter()
            .for_each(|(state, count)| *seen.entry(state).or_default() += count);
    }
    for state in [
        InstanceState::Online,
        InstanceState::Degraded,
        InstanceState::Offline,
        InstanceState::Maintenance,
        InstanceState::Disabled,
    ] {
        assert!(
            seen[&state] > steps / 1000,
            "the simulation hardly reaches {state}: {seen:?}"
        );
    }
}
