//! Why instances are not running, and what that holds up.
//!
//! An instance that waits has *obstacles*. Following those that are instances leads to *root causes*:
//! instances with a reason of their own. Following them backwards from one gives its *impact*.

mod wording;

use std::collections::{HashMap, HashSet, VecDeque};

use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{AuxState, Dependency, Entity, Grouping, InstanceFmri, InstanceState, Target};

use crate::{InstanceInfo, StatusReport};

/// One reason why an instance is not well.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reason {
    /// A sentence, perhaps with further lines.
    pub text: String,
    /// The end of its `SMF-8000-` message id.
    pub code: &'static str,
    /// For a fault of a dependency: the instances from the one explained to the one at fault.
    pub path: Vec<InstanceFmri>,
}

/// Why one instance is as it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding<'a> {
    /// The instance.
    pub instance: &'a InstanceInfo,
    /// None if it is online and stays so.
    pub reasons: Vec<Reason>,
    /// The instances that it keeps from running.
    pub impact: Vec<&'a InstanceFmri>,
}

#[derive(Clone, Debug)]
enum Obstacle {
    /// An instance, by index, that it needs.
    Required(usize),
    /// One that holds it up only while it is on its way.
    Optional(usize),
    /// Something with no cause behind it: a code and a sentence.
    Other(&'static str, String),
}

/// Explains the instances of a [`StatusReport`] of everything, with details.
pub struct Diagnosis {
    report: StatusReport,
    by_name: HashMap<Box<str>, Vec<usize>>,
    obstacles: Vec<Vec<Obstacle>>,
    /// Who waits for each instance, and whether only optionally.
    waiters: Vec<Vec<(usize, bool)>>,
}

impl Diagnosis {
    /// Works out who waits for what. `exists` says whether a file is there.
    pub fn new(report: StatusReport, exists: &dyn Fn(&str) -> bool) -> Diagnosis {
        let mut by_name: HashMap<Box<str>, Vec<usize>> =
            HashMap::with_capacity(2 * report.instances.len());
        for (index, instance) in report.instances.iter().enumerate() {
            by_name
                .entry(instance.fmri.as_str().into())
                .or_default()
                .push(index);
            by_name
                .entry(instance.fmri.service_str().into())
                .or_default()
                .push(index);
        }
        let waiters = vec![Vec::new(); report.instances.len()];
        let mut diagnosis = Diagnosis {
            report,
            by_name,
            obstacles: Vec::new(),
            waiters,
        };
        for index in 0..diagnosis.waiters.len() {
            let obstacles = diagnosis.obstacles_of(diagnosis.at(index), exists);
            for (target, optional) in obstacles.iter().filter_map(Obstacle::instance) {
                diagnosis.waiters[target].push((index, optional));
            }
            diagnosis.obstacles.push(obstacles);
        }
        diagnosis
    }

    /// The report that it explains.
    pub fn report(&self) -> &StatusReport {
        &self.report
    }

    /// The instances that an FMRI stands for.
    pub fn instances_of(&self, fmri: &str) -> impl Iterator<Item = &InstanceInfo> {
        self.members(fmri).iter().map(|&index| self.at(index))
    }

    /// The instances that the report's operands mean, each once, in their order.
    pub fn matched(&self) -> impl Iterator<Item = &InstanceInfo> {
        let matched = self.report.matched().filter_map(Entity::instance);
        matched.flat_map(|fmri| self.instances_of(fmri.as_str()))
    }

    /// The root causes of all that is wrong, largest impact first.
    pub fn problems(&self) -> Vec<Finding<'_>> {
        let mut problems: Vec<Finding<'_>> = (0..self.obstacles.len())
            .filter(|&index| {
                self.is_root(index) && self.at(index).state != InstanceState::Online
                    || self.is_absent_master(index)
                    || self.at(index).keeps_failing()
                    || self.at(index).fails_check()
            })
            .filter(|&index| {
                self.at(index).state != InstanceState::Disabled || !self.waiters[index].is_empty()
            })
            .map(|index| self.explanation(index))
            .filter(|found| {
                let instance = found.instance;
                instance.is_enabled()
                    || instance.state == InstanceState::Maintenance
                    || !found.impact.is_empty()
            })
            .collect();
        problems.sort_by_key(|problem| std::cmp::Reverse(problem.impact.len()));
        problems
    }

    /// Why one instance is as it is.
    pub fn explain(&self, fmri: &InstanceFmri) -> Option<Finding<'_>> {
        self.members(fmri.as_str())
            .first()
            .map(|&index| self.explanation(index))
    }

    fn at(&self, index: usize) -> &InstanceInfo {
        &self.report.instances[index]
    }

    /// The positions in the report of the instances that an FMRI stands for.
    pub(crate) fn members(&self, fmri: &str) -> &[usize] {
        self.by_name.get(fmri).map_or(&[], Vec::as_slice)
    }

    fn is_absent_master(&self, index: usize) -> bool {
        !self.report.supervised && self.at(index).fmri.as_str() == MASTER_RESTARTER
    }

    fn is_root(&self, index: usize) -> bool {
        let obstacles = &self.obstacles[index];
        obstacles.is_empty()
            || obstacles
                .iter()
                .any(|obstacle| obstacle.instance().is_none())
    }

    /// Whether an instance will go on by itself, so that even optional dependents wait for it.
    fn is_under_way(&self, index: usize) -> bool {
        let instance = self.at(index);
        instance.next.is_some()
            || (instance.state == InstanceState::Offline && self.obstacles[index].is_empty())
    }

    fn obstacles_of(
        &self,
        instance: &InstanceInfo,
        exists: &dyn Fn(&str) -> bool,
    ) -> Vec<Obstacle> {
        let awaits_retry = instance
            .details
            .as_ref()
            .is_some_and(|details| details.reason.is_some());
        match (instance.state, instance.cause) {
            (InstanceState::Uninitialized, _)
                if !self.report.supervised && instance.fmri.as_str() != MASTER_RESTARTER =>
            {
                self.members(MASTER_RESTARTER)
                    .iter()
                    .copied()
                    .map(Obstacle::Required)
                    .collect()
            }
            (InstanceState::Offline, _) | (InstanceState::Maintenance, AuxState::GoalUnmet)
                if instance.next.is_none() && !awaits_retry =>
            {
                instance
                    .dependencies()
                    .iter()
                    .flat_map(|dependency| self.unmet(dependency, exists))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    fn unmet(&self, dependency: &Dependency, exists: &dyn Fn(&str) -> bool) -> Vec<Obstacle> {
        let members = |target: &Target| match target {
            Target::Entity(entity) => self.members(entity.as_str()),
            Target::File(_) => &[],
        };
        let is_up = |&index: &usize| {
            self.at(index).state.is_running()
                && self.at(index).next.is_none_or(InstanceState::is_running)
        };
        let is_there = |target: &Target| match target {
            Target::File(path) => exists(path),
            Target::Entity(_) => members(target).iter().any(is_up),
        };
        let missing = dependency.targets.iter().filter(|target| !is_there(target));
        let required = |target: &Target| match members(target) {
            [] => vec![Obstacle::Other(
                "E2",
                format!("Dependency {target} is absent."),
            )],
            members => members.iter().copied().map(Obstacle::Required).collect(),
        };
        let excluded = |target: &Target| match target {
            Target::File(path) if exists(path) => {
                vec![Obstacle::Other("FJ", format!("File {target} exists."))]
            }
            _ => members(target)
                .iter()
                .filter_map(|&index| exclusion(self.at(index)))
                .collect(),
        };
        match dependency.grouping {
            Grouping::RequireAny if dependency.targets.iter().any(is_there) => Vec::new(),
            Grouping::RequireAll | Grouping::RequireAny => missing.flat_map(required).collect(),
            Grouping::OptionalAll => {
                let coming = |index: &&usize| {
                    self.at(**index).state == InstanceState::Offline
                        || self.at(**index).next.is_some()
                };
                missing
                    .flat_map(members)
                    .filter(coming)
                    .copied()
                    .map(Obstacle::Optional)
                    .collect()
            }
            Grouping::ExcludeAll => dependency.targets.iter().flat_map(excluded).collect(),
        }
    }

    fn explanation(&self, index: usize) -> Finding<'_> {
        let mut reasons = self.reasons_behind(index);
        if reasons.is_empty() {
            let own = self.own_reason(index).map(|(code, text)| Reason {
                text,
                code,
                path: Vec::new(),
            });
            reasons.extend(own);
        }
        Finding {
            instance: self.at(index),
            reasons,
            impact: self.impact(index),
        }
    }

    /// The root causes behind an instance's obstacles, nearest first.
    fn reasons_behind(&self, start: usize) -> Vec<Reason> {
        let mut reasons = Vec::new();
        let mut reached_from: HashMap<usize, usize> = HashMap::new();
        // Obstacles that are certain come first, so that an instance is reached that way if it can be.
        let mut queue = VecDeque::from([(start, start, false)]);
        let mut doubtful = VecDeque::new();
        while let Some((index, from, optional)) = queue.pop_front().or_else(|| doubtful.pop_front())
        {
            if reached_from.contains_key(&index) {
                continue;
            }
            reached_from.insert(index, from);
            if index != start && self.is_root(index) && (!optional || self.is_under_way(index)) {
                let hops = std::iter::successors(Some(index), |at| {
                    (*at != start).then(|| reached_from[at])
                });
                let mut path: Vec<InstanceFmri> = hops.map(|at| self.at(at).fmri.clone()).collect();
                path.reverse();
                reasons.push(self.blame(index, path));
            }
            for obstacle in &self.obstacles[index] {
                match obstacle {
                    Obstacle::Required(next) if !optional => queue.push_back((*next, index, false)),
                    Obstacle::Required(next) | Obstacle::Optional(next) => {
                        doubtful.push_back((*next, index, true))
                    }
                    Obstacle::Other(code, text) if index == start => {
                        reasons.push(Reason {
                            text: text.clone(),
                            code,
                            path: Vec::new(),
                        });
                    }
                    Obstacle::Other(..) => {}
                }
            }
        }
        reasons
    }

    fn impact(&self, root: usize) -> Vec<&InstanceFmri> {
        let under_way = self.is_under_way(root);
        let mut seen = HashSet::from([root]);
        let mut found = vec![root];
        let mut next = 0;
        while let Some(&index) = found.get(next) {
            let held = self.waiters[index]
                .iter()
                .filter(|(_, optional)| under_way || !optional);
            found.extend(
                held.map(|(waiter, _)| *waiter)
                    .filter(|waiter| seen.insert(*waiter)),
            );
            next += 1;
        }
        found[1..]
            .iter()
            .map(|&index| &self.at(index).fmri)
            .collect()
    }
}

impl Obstacle {
    fn instance(&self) -> Option<(usize, bool)> {
        match self {
            Obstacle::Required(index) => Some((*index, false)),
            Obstacle::Optional(index) => Some((*index, true)),
            Obstacle::Other(..) => None,
        }
    }
}

fn exclusion(excluded: &InstanceInfo) -> Option<Obstacle> {
    let how = match excluded.state {
        InstanceState::Online | InstanceState::Degraded => "running",
        InstanceState::Offline | InstanceState::Uninitialized => "enabled",
        _ => return None,
    };
    Some(Obstacle::Other(
        "FJ",
        format!("Service {} is {how}.", excluded.fmri),
    ))
}
