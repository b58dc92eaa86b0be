//! The instances together: who may start, who must stop, and in what order.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use smf_model::{AuxState, Dependency, Grouping, InstanceFmri, RestartOn, Target};

use crate::graph::{self, Edge, Graph};
use crate::instance::{Availability, Context, Instance, Notice, Satisfaction, Stop};
use crate::{Definition, Id, InstanceEffect, InstanceEvent, Job, StateRecord};

/// How many instances one [`Engine::settle`] advances, so that a boot does not starve clients.
const BATCH: usize = 64;
/// How many members of a cycle its description names.
const CYCLE_SHOWN: usize = 12;

/// A queue that holds each instance at most once.
#[derive(Debug, Default)]
struct Queue {
    order: VecDeque<Id>,
    queued: Vec<bool>,
}

impl Queue {
    fn push(&mut self, id: Id) {
        if self.queued.len() <= id.index() {
            self.queued.resize(id.index() + 1, false);
        }
        if !std::mem::replace(&mut self.queued[id.index()], true) {
            self.order.push_back(id);
        }
    }

    fn pop(&mut self) -> Option<Id> {
        self.order
            .pop_front()
            .inspect(|id| self.queued[id.index()] = false)
    }
}

/// An instance, and what its neighbours were last told of it.
#[derive(Debug)]
struct Node {
    instance: Instance,
    availability: Availability,
    alarm: Option<Duration>,
    in_graph: bool,
    active: bool,
    /// When it last entered the graph or changed its dependencies. In a cycle, the latest is blamed.
    revision: u64,
}

/// The graph engine: the state machine of all the instances of one root.
///
/// Times are lengths since any fixed moment of a monotonic clock.
#[derive(Debug, Default)]
pub struct Engine {
    nodes: Vec<Node>,
    graph: Graph,
    cx: Context,
    /// Those whose dependencies must be judged again.
    stale: Queue,
    /// Those that may have a step to take.
    runnable: Queue,
    alarms: BTreeSet<(Duration, Id)>,
    active: usize,
    revision: u64,
    /// The revision at which there was last no cycle.
    acyclic: u64,
}

impl Engine {
    /// A restarter with no instances, whose jobs are numbered after `last_job`.
    pub fn new(last_job: Job) -> Engine {
        Engine {
            cx: Context {
                last_job: last_job.0,
                ..Context::default()
            },
            ..Engine::default()
        }
    }

    /// The number of an instance that is or was defined.
    pub fn id(&self, fmri: &str) -> Option<Id> {
        self.graph
            .members(fmri)
            .iter()
            .copied()
            .find(|id| self.fmri(*id).as_str() == fmri)
    }

    /// An instance's name.
    pub fn fmri(&self, id: Id) -> &InstanceFmri {
        &self.instance(id).fmri
    }

    /// An instance's status.
    pub fn status(&self, id: Id) -> StateRecord {
        self.instance(id).status()
    }

    /// A job number that is never used for anything else.
    pub fn reserve_job(&mut self) -> Job {
        self.cx.new_job()
    }

    /// Adds an instance, disabled, or changes its definition.
    pub fn define(&mut self, fmri: &InstanceFmri, definition: Definition, now: Duration) -> Id {
        let id = self.id(fmri.as_str()).unwrap_or_else(|| {
            let id =
                Id(u32::try_from(self.nodes.len()).expect("memory runs out before numbers do"));
            let instance = Instance::new(
                id,
                fmri.clone(),
                Definition::from_groups(&Default::default()),
            );
            let availability = instance.availability();
            self.nodes.push(Node {
                instance,
                availability,
                alarm: None,
                in_graph: false,
                active: false,
                revision: 0,
            });
            self.graph.add(fmri, id);
            id
        });
        self.handle(id, InstanceEvent::Defined(definition), now);
        id
    }

    /// Takes in an event. Most of what follows from it comes from the next [`Engine::settle`].
    pub fn handle(&mut self, id: Id, event: InstanceEvent, now: Duration) {
        self.cx.now = now;
        match &event {
            InstanceEvent::Defined(definition) => self.relink(id, &definition.dependencies),
            InstanceEvent::Removed => self.relink(id, &[]),
            _ => {}
        }
        // Files are not watched, so every request is an occasion to look again.
        if matches!(
            event,
            InstanceEvent::Defined(_)
                | InstanceEvent::Enabled(_)
                | InstanceEvent::Command(_)
                | InstanceEvent::Await(..)
        ) {
            self.stale.push(id);
        }
        self.update(id, |instance, cx| instance.handle(event, cx));
        self.runnable.push(id);
    }

    /// Begins to stop everything, dependents first. A second call kills what is left at once.
    pub fn shut_down(&mut self, now: Duration) {
        self.cx.now = now;
        let again = std::mem::replace(&mut self.cx.shutting_down, true);
        for id in (0..self.nodes.len() as u32).map(Id) {
            self.update(id, |instance, cx| {
                instance.request_stop(Stop::SHUTDOWN);
                if again {
                    instance.kill(cx);
                }
            });
            self.runnable.push(id);
        }
    }

    /// Whether a shutdown has begun.
    pub fn is_shutting_down(&self) -> bool {
        self.cx.shutting_down
    }

    /// Whether a shutdown is complete.
    pub fn is_finished(&self) -> bool {
        self.cx.shutting_down && self.active == 0 && !self.has_work()
    }

    /// Whether [`Engine::settle`] has more to do right now.
    pub fn has_work(&self) -> bool {
        !self.runnable.order.is_empty() || !self.cx.effects.is_empty()
    }

    /// When [`Engine::settle`] must next be called, even if nothing happens.
    pub fn alarm(&self) -> Option<Duration> {
        self.alarms.first().map(|(time, _)| *time)
    }

    /// Draws some of the consequences of the events so far, and of the time. Call it while
    /// [`Engine::has_work`]. `exists` says whether a file that is depended on is there.
    pub fn settle(
        &mut self,
        now: Duration,
        exists: &dyn Fn(&str) -> bool,
    ) -> Vec<(Id, InstanceEffect)> {
        self.cx.now = now;
        while let Some(&(_, id)) = self.alarms.first().filter(|(time, _)| *time <= now) {
            self.update(id, Instance::wake);
            self.stale.push(id);
        }
        for _ in 0..BATCH {
            self.break_cycles();
            self.judge_dependencies(exists);
            let Some(id) = self.runnable.pop() else { break };
            self.update(id, Instance::warn_dependents);
            let may_stop = self.may_stop(id);
            self.update(id, |instance, cx| instance.advance(may_stop, cx));
            self.update(id, Instance::answer);
        }
        self.judge_dependencies(exists);
        std::mem::take(&mut self.cx.effects)
    }

    fn instance(&self, id: Id) -> &Instance {
        &self.nodes[id.index()].instance
    }

    fn relink(&mut self, id: Id, new: &[Dependency]) {
        let node = &mut self.nodes[id.index()];
        let old = &node.instance.definition.dependencies;
        if old != new {
            // Those that waited for it to stop may no longer have to.
            self.graph
                .prerequisites(old)
                .for_each(|prerequisite| self.runnable.push(prerequisite));
            self.graph.relink(id, old, new);
            self.revision += 1;
            node.revision = self.revision;
        }
    }

    /// Changes an instance, and passes on whatever that means for others.
    fn update(&mut self, id: Id, change: impl FnOnce(&mut Instance, &mut Context)) {
        change(&mut self.nodes[id.index()].instance, &mut self.cx);
        self.propagate(id);
        for notice in std::mem::take(&mut self.cx.notices) {
            let edges = self.graph.dependents(&self.nodes[id.index()].instance.fmri);
            let affected: Vec<(Id, Stop)> = edges
                .filter_map(|edge| Some((edge.dependent, reaction(edge, notice)?)))
                .collect();
            for (dependent, stop) in affected {
                if dependent != id && self.instance(dependent).is_active() {
                    self.nodes[dependent.index()].instance.request_stop(stop);
                    self.propagate(dependent);
                    self.runnable.push(dependent);
                }
            }
        }
    }

    /// Publishes a change of an instance, updates its timer and the counts, and queues those it affects.
    fn propagate(&mut self, id: Id) {
        let node = &mut self.nodes[id.index()];
        let instance = &mut node.instance;
        instance.publish(&mut self.cx);

        let alarm = instance.alarm();
        if alarm != node.alarm {
            node.alarm.map(|old| self.alarms.remove(&(old, id)));
            self.alarms.extend(alarm.map(|new| (new, id)));
            node.alarm = alarm;
        }
        if !std::mem::replace(&mut node.in_graph, instance.is_in_graph()) && node.in_graph {
            self.revision += 1;
            node.revision = self.revision;
        }
        match (
            std::mem::replace(&mut node.active, instance.is_active()),
            node.active,
        ) {
            (false, true) => self.active += 1,
            (true, false) => {
                self.active -= 1;
                self.stale.push(id);
                let prerequisites = self.graph.prerequisites(&instance.definition.dependencies);
                prerequisites.for_each(|prerequisite| self.runnable.push(prerequisite));
            }
            _ => {}
        }
        if std::mem::replace(&mut node.availability, instance.availability()) != node.availability {
            self.graph
                .dependents(&instance.fmri)
                .for_each(|edge| self.stale.push(edge.dependent));
        }
    }

    fn break_cycles(&mut self) {
        if std::mem::replace(&mut self.acyclic, self.revision) == self.revision {
            return;
        }
        let needs = |node: &Node| match node.in_graph {
            true => self
                .graph
                .prerequisites(&node.instance.definition.dependencies)
                .collect(),
            false => Vec::new(),
        };
        let needs: Vec<Vec<Id>> = self.nodes.iter().map(needs).collect();
        // Spare what is running, if anything else will do.
        let blame = |id: Id| {
            (
                !self.nodes[id.index()].active,
                self.nodes[id.index()].revision,
            )
        };
        for cycle in graph::cycles(&needs, blame) {
            let mut names: Vec<&str> = cycle
                .iter()
                .take(CYCLE_SHOWN)
                .map(|id| self.fmri(*id).as_str())
                .collect();
            names.extend((cycle.len() > CYCLE_SHOWN).then_some("..."));
            names.push(names[0]);
            let reason = format!("Completes a dependency cycle.\n{}", names.join(" -> "));
            self.update(cycle[0], |instance, _| {
                instance.request_maintenance(AuxState::DependencyCycle, reason)
            });
            self.runnable.push(cycle[0]);
        }
    }

    /// Judges the dependencies of stale instances again, until none is left.
    fn judge_dependencies(&mut self, exists: &dyn Fn(&str) -> bool) {
        while let Some(id) = self.stale.pop() {
            // One that is outside the graph is not judged: nothing depends on the result, and it could be in a cycle.
            if self.nodes[id.index()].in_graph {
                let dependencies = &self.instance(id).definition.dependencies;
                let satisfaction = worst(
                    dependencies
                        .iter()
                        .map(|dependency| self.judge(dependency, exists)),
                );
                self.update(id, |instance, _| instance.dependencies = satisfaction);
            }
            self.runnable.push(id);
        }
    }

    fn judge(&self, dependency: &Dependency, exists: &dyn Fn(&str) -> bool) -> Satisfaction {
        let availabilities = |target: &str| {
            self.graph
                .members(target)
                .iter()
                .map(|id| self.nodes[id.index()].availability)
        };
        let met_if = |met| {
            if met {
                Satisfaction::Met
            } else {
                Satisfaction::Unsatisfiable
            }
        };
        let required = |target: &Target| match target {
            Target::File(path) => met_if(exists(path)),
            Target::Entity(entity) => availabilities(entity.as_str())
                .map(|it| it.required)
                .min()
                .unwrap_or(Satisfaction::Unsatisfiable),
        };
        let excluded = |target: &Target| match target {
            Target::File(path) => met_if(!exists(path)),
            Target::Entity(entity) => worst(availabilities(entity.as_str()).map(|it| it.excluded)),
        };
        let mut targets = dependency.targets.iter();
        match dependency.grouping {
            Grouping::RequireAll => worst(targets.map(required)),
            Grouping::RequireAny => targets.map(required).min().unwrap_or(Satisfaction::Met),
            Grouping::OptionalAll
                if targets.any(|target| required(target) == Satisfaction::Waiting) =>
            {
                Satisfaction::Waiting
            }
            Grouping::OptionalAll => Satisfaction::Met,
            Grouping::ExcludeAll => worst(targets.map(excluded)),
        }
    }

    /// Whether no dependent has to finish stopping before this instance begins to.
    fn may_stop(&self, id: Id) -> bool {
        let node = &self.nodes[id.index()];
        let everyone = self.cx.shutting_down;
        // One that is bound for maintenance may be in a cycle, and so waits for nobody.
        if !node.instance.is_stopping()
            || !node.in_graph
            || !(everyone || node.instance.waits_for_dependents())
        {
            return true;
        }
        !self.graph.dependents(&node.instance.fmri).any(|edge| {
            let goes_first = everyone || reaction(edge, Notice::Leaving).is_some();
            goes_first
                && edge.grouping != Grouping::ExcludeAll
                && self.instance(edge.dependent).is_stopping()
        })
    }
}

fn worst(all: impl Iterator<Item = Satisfaction>) -> Satisfaction {
    all.max().unwrap_or(Satisfaction::Met)
}

/// The stop that a notice from its dependency brings on a running dependent.
fn reaction(edge: Edge, notice: Notice) -> Option<Stop> {
    let follows = |level| edge.restart_on >= level;
    let goes_first = matches!(edge.grouping, Grouping::RequireAll | Grouping::RequireAny)
        && follows(RestartOn::Restart);
    let stops = match (edge.grouping, notice) {
        (Grouping::ExcludeAll, Notice::Started) => follows(RestartOn::Error),
        (Grouping::ExcludeAll, _) | (_, Notice::Started) => false,
        (_, Notice::Leaving) => return goes_first.then_some(Stop::DEPENDENCY_LEAVING),
        (
            _,
            Notice::Stopped {
                level,
                dependents_warned,
            },
        ) => follows(level) && !(dependents_warned && goes_first),
        (_, Notice::Refreshed) => follows(RestartOn::Refresh),
    };
    stops.then_some(Stop::DEPENDENCY)
}
