//! A third restarter, which uses nothing but the boundary, and gets the rest from the engine.

use smf_model::{AuxState, Group, Property, ValueType};

use super::*;
use crate::definition::setting;
use crate::{
    AdminCommand, Definition, Engine, Id, InstanceEffect, Job, MethodKind, Outcome, Ticket,
    WaitFailure, WaitFor,
};

const FMRI: &str = "svc:/test/on-demand:default";

/// Online while it listens. Each `Due` stands for a connection, and starts a copy of the server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct OnDemand {
    max_copies: usize,
}

#[derive(Debug)]
struct Listening {
    max_copies: usize,
    copies: Vec<Job>,
}

impl Restarter for OnDemand {
    fn fmri(&self) -> &'static str {
        FMRI
    }

    fn configure(&mut self, groups: &Groups) -> Result<(), String> {
        self.max_copies = setting(groups.group("demand"), "max_copies")?.unwrap_or(1);
        Ok(())
    }

    fn model(&self) -> ServiceModel {
        ServiceModel::Transient
    }

    fn start(&self, instance: &mut InstanceHandle<'_>) -> Box<dyn Run> {
        instance.log("Listening.");
        instance.came_online(AuxState::DependenciesSatisfied);
        Box::new(Listening {
            max_copies: self.max_copies,
            copies: Vec::new(),
        })
    }
}

impl Run for Listening {
    fn restarter(&self) -> &'static str {
        FMRI
    }

    fn handle(&mut self, event: InstanceEvent, instance: &mut InstanceHandle<'_>) {
        match event {
            InstanceEvent::Due => self.copies.push(instance.run_method(MethodKind::Periodic)),
            InstanceEvent::Exited(job, outcome) if self.copies.contains(&job) => {
                self.copies.retain(|copy| *copy != job);
                if outcome.is_fatal() {
                    instance
                        .request_maintenance(AuxState::MethodFailed, format!("A copy {outcome}."));
                }
            }
            _ => return,
        }
        let trouble = (self.copies.len() >= self.max_copies).then(|| "Too many copies.".to_owned());
        instance.report_health(AuxState::Running, trouble);
    }

    fn refresh(&mut self, instance: &mut InstanceHandle<'_>) {
        instance.refresh_ended(true);
    }

    fn stop(&mut self, instance: &mut InstanceHandle<'_>) {
        instance.log("Closing.");
        instance.sweep();
    }

    fn alarm(&self) -> Option<Duration> {
        None
    }

    fn wake(&mut self, _: &mut InstanceHandle<'_>) {}
}

/// `server`, which is on demand, and `client`, which requires it. Every method but a copy succeeds at once.
#[derive(Default)]
struct World {
    engine: Engine,
    steps: Vec<String>,
    copies: Vec<Job>,
    answers: Vec<Result<(), WaitFailure>>,
}

const ON_DEMAND: (&str, &str, &str) = ("general", "restarter", "test/on-demand");

impl World {
    fn boot() -> World {
        let mut world = World::default();
        let terms = [
            ("grouping", "require_all"),
            ("restart_on", "refresh"),
            ("entities", "svc:/server"),
        ];
        world.define(
            "client",
            &terms.map(|(name, value)| ("dependency", name, value)),
        );
        world.define("server", &[ON_DEMAND, ("demand", "max_copies", "2")]);
        assert_eq!(world.steps(), "server: Listening., client: start");
        world
    }

    fn define(&mut self, name: &str, properties: &[(&str, &'static str, &str)]) {
        let groups = properties
            .chunk_by(|one, next| one.0 == next.0)
            .map(|properties| {
                let mut group = Group::new(properties[0].0.parse().unwrap(), properties[0].0);
                for (_, name, value) in properties {
                    group.set(Property::single(name, ValueType::Astring, value));
                }
                group
            });
        let definition = Definition::from_groups(&Groups(groups.collect()));
        self.engine.define(
            &format!("{name}:default").parse().unwrap(),
            definition,
            Duration::ZERO,
        );
        self.feed(name, InstanceEvent::Enabled(true));
    }

    fn id(&self, name: &str) -> Id {
        self.engine.id(&format!("svc:/{name}:default")).unwrap()
    }

    fn feed(&mut self, name: &str, event: InstanceEvent) {
        self.engine.handle(self.id(name), event, Duration::ZERO);
        while self.engine.has_work() {
            for (id, effect) in self.engine.settle(Duration::ZERO, &|_| true) {
                if let Some(event) = self.perform(id, effect) {
                    self.engine.handle(id, event, Duration::ZERO);
                }
            }
        }
    }

    fn perform(&mut self, id: Id, effect: InstanceEffect) -> Option<InstanceEvent> {
        let (step, event) = match effect {
            InstanceEffect::Run(job, MethodKind::Periodic) => {
                self.copies.push(job);
                return None;
            }
            InstanceEffect::Run(job, MethodKind::Stop) => {
                ("stop".into(), Some(InstanceEvent::Exited(job, Outcome::OK)))
            }
            InstanceEffect::Run(job, _) => (
                "start".into(),
                Some(InstanceEvent::Exited(job, Outcome::NO_DAEMON)),
            ),
            InstanceEffect::Sweep(job) => return Some(InstanceEvent::Swept(job)),
            InstanceEffect::Log(line) if ["Listening.", "Closing."].contains(&&*line) => {
                (line, None)
            }
            InstanceEffect::Answer(_, answer) => {
                self.answers.push(answer);
                return None;
            }
            _ => return None,
        };
        self.steps
            .push(format!("{}: {step}", self.engine.fmri(id).service_name()));
        event
    }

    fn steps(&mut self) -> String {
        std::mem::take(&mut self.steps).join(", ")
    }

    fn state(&self, name: &str) -> &'static str {
        self.engine.status(self.id(name)).state.as_str()
    }
}

#[test]
fn requests_reach_the_restarter_in_order_with_dependents() {
    let mut world = World::boot();
    world.feed("server", InstanceEvent::Command(AdminCommand::Refresh));
    assert_eq!(world.steps(), "client: stop, client: start");
    world.feed("server", InstanceEvent::Enabled(false));
    assert_eq!(world.steps(), "client: stop, server: Closing.");
    assert_eq!(
        [world.state("server"), world.state("client")],
        ["disabled", "offline"]
    );
    world.feed("server", InstanceEvent::Await(Ticket(1), WaitFor::Disabled));
    world.feed("client", InstanceEvent::Await(Ticket(2), WaitFor::Running));
    assert_eq!(world.answers, [Ok(()), Err(WaitFailure::Dependencies)]);
}

#[test]
fn what_the_restarter_reports_is_the_state_that_users_and_dependents_see() {
    let mut world = World::boot();
    for state in ["online", "degraded"] {
        world.feed("server", InstanceEvent::Due);
        assert_eq!(
            [world.state("server"), world.state("client")],
            [state, "online"]
        );
    }
    world.feed(
        "server",
        InstanceEvent::Exited(world.copies[0], Outcome::Exited(96)),
    );
    assert_eq!(world.steps(), "server: Closing., client: stop");
    assert_eq!(world.state("server"), "maintenance");
    world.feed("server", InstanceEvent::Command(AdminCommand::Clear));
    assert_eq!(world.steps(), "server: Listening., client: start");
}

#[test]
fn delegation_ends_the_old_run_before_the_new_owner_begins() {
    let mut world = World::boot();
    world.feed("client", InstanceEvent::Enabled(false));
    world.define("server", &[ON_DEMAND]);
    assert_eq!(world.steps(), "client: stop");
    world.define("server", &[]);
    assert_eq!(world.steps(), "server: Closing., server: start");
    world.define("server", &[ON_DEMAND]);
    assert_eq!(world.steps(), "server: stop, server: Listening.");
    world.define("server", &[("general", "restarter", "network/elsewhere")]);
    assert_eq!(world.steps(), "server: Closing.");
    assert_eq!(world.state("server"), "uninitialized");
}

#[test]
fn the_restarters_own_settings_are_checked() {
    let mut world = World::default();
    world.define("server", &[ON_DEMAND, ("demand", "max_copies", "many")]);
    assert_eq!(
        world.engine.status(world.id("server")).reason.unwrap(),
        "Has invalid configuration: demand/max_copies cannot be \"many\"."
    );
}
