//! What each start took, and which starts the last one waited for.

use std::collections::HashSet;

use smf_model::{Dependency, Grouping, Time};

use crate::{Diagnosis, InstanceInfo};

/// The last start that brought an instance online.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Start<'a> {
    /// The instance.
    pub instance: &'a InstanceInfo,
    /// When the start began.
    pub begun: Time,
    /// When the instance came online.
    pub online: Time,
}

fn start_of(instance: &InstanceInfo) -> Option<Start<'_>> {
    let (begun, online) = instance.details.as_ref()?.last_start?;
    Some(Start {
        instance,
        begun,
        online,
    })
}

impl Diagnosis {
    /// The starts of the operands, or with none of every instance, the longest first.
    pub fn starts(&self) -> Vec<Start<'_>> {
        let mut starts: Vec<_> = match self.report().matches.is_empty() {
            true => self
                .report()
                .instances
                .iter()
                .filter_map(start_of)
                .collect(),
            false => self.matched().filter_map(start_of).collect(),
        };
        starts.sort_by_key(|it| it.begun.as_nanos() - it.online.as_nanos());
        starts
    }

    /// The chain that ends with the last of [`Diagnosis::starts`] to come online. Each start in it is
    /// of the dependency that came online last before the next began.
    pub fn critical_path(&self) -> Vec<Start<'_>> {
        let mut seen = HashSet::new();
        let last = self.starts().into_iter().max_by_key(|it| it.online);
        let mut path = Vec::from_iter(std::iter::successors(last, |start| {
            let awaited = (start.instance.dependencies().iter())
                .filter(|it| it.grouping != Grouping::ExcludeAll);
            (awaited.flat_map(Dependency::entities))
                .flat_map(|entity| self.instances_of(entity.as_str()))
                .filter_map(start_of)
                .filter(|it| it.online <= start.begun)
                .max_by_key(|it| it.online)
                .filter(|it| seen.insert(&it.instance.fmri))
        }));
        path.reverse();
        path
    }
}
