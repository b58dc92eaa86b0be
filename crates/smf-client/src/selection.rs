//! Which of a report's instances a listing is of.

use std::collections::HashSet;

use smf_model::{Dependency, Entity, InstanceState};

use crate::{InstanceInfo, StatusReport};

fn targets(instance: &InstanceInfo) -> impl Iterator<Item = &Entity> {
    instance
        .dependencies()
        .iter()
        .flat_map(Dependency::entities)
}

impl StatusReport {
    fn select(&self, wanted: impl Fn(&InstanceInfo) -> bool) -> Vec<&InstanceInfo> {
        self.instances.iter().filter(|it| wanted(it)).collect()
    }

    fn matched_names(&self) -> HashSet<&str> {
        self.matched().map(Entity::as_str).collect()
    }

    /// The complete instances that are enabled, now or persistently: those that plain `svcs` lists.
    pub fn enabled(&self) -> Vec<&InstanceInfo> {
        self.select(|it| it.state != InstanceState::Incomplete && (it.enabled || it.is_enabled()))
    }

    /// The instances that the operands mean, and those that have one of `restarters`.
    pub fn matched_or_delegated(&self, restarters: &[Entity]) -> Vec<&InstanceInfo> {
        let matched = self.matched_names();
        self.select(|instance| {
            let is_owner = |restarter: &Entity| match instance.restarter().parse() {
                Ok(Entity::Instance(own)) => restarter.covers(&own),
                own => own.as_ref() == Ok(restarter),
            };
            matched.contains(instance.fmri.as_str()) || restarters.iter().any(is_owner)
        })
    }

    /// The instances that the operands depend on, in a report of everything.
    pub fn dependencies(&self) -> Vec<&InstanceInfo> {
        let operands = self.matched_or_delegated(&[]).into_iter();
        let needed: HashSet<&str> = operands.flat_map(targets).map(Entity::as_str).collect();
        self.select(|it| {
            needed.contains(it.fmri.as_str()) || needed.contains(it.fmri.service_str())
        })
    }

    /// The instances that depend on the operands, which may be services, in a report of everything.
    pub fn dependents(&self) -> Vec<&InstanceInfo> {
        let matched = self.matched_names();
        let services: HashSet<&str> = self.matched().map(Entity::service_str).collect();
        let is_operand = |target: &Entity| {
            services.contains(target.as_str())
                || matched.contains(target.as_str())
                || matched.contains(target.service_str())
        };
        self.select(|it| targets(it).any(is_operand))
    }
}
