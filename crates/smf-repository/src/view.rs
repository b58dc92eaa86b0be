//! The views of an entity, and the groups that each shows.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smf_model::{Entity, Group, GroupName, Groups, Snapshot};

use crate::config::LIVE;
use crate::error::{Error, Result};
use crate::service::{Composed, Service};

/// Which of an entity's configurations to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum View {
    /// What is set on the entity itself now.
    Own,
    /// What is set now, an instance over its service.
    Current,
    /// What methods see: the running snapshot, or `Current` if there is none. Non-persistent groups,
    /// `general/enabled` and `general/comment` are as they are now.
    Running,
    /// A snapshot, just as it was taken.
    Snapshot(Snapshot),
}

/// The configuration that `view` is based on.
pub(crate) fn viewed(service: &Service, entity: &Entity, view: View) -> Result<Composed> {
    let instance = entity.instance().and_then(|fmri| service.instance(fmri));
    let snapshot = |name| {
        instance
            .and_then(|instance| instance.snapshot(name))
            .cloned()
    };
    let current = service.composed(entity);
    match view {
        View::Own => Ok(Composed {
            inherited: Arc::default(),
            ..current
        }),
        View::Current => Ok(current),
        View::Running => Ok(snapshot(Snapshot::Running).unwrap_or(current)),
        View::Snapshot(_) if instance.is_none() => Err(Error::NotAnInstance),
        View::Snapshot(name) => snapshot(name).ok_or(Error::NoSuchSnapshot(name)),
    }
}

/// The entities whose non-persistent groups show in `view`, the prevailing one first.
pub(crate) fn runtime_holders(entity: &Entity, view: View) -> Vec<Entity> {
    match (view, entity) {
        (View::Snapshot(_), _) => Vec::new(),
        (View::Own, _) | (_, Entity::Service(_)) => vec![entity.clone()],
        (_, Entity::Instance(instance)) => vec![entity.clone(), instance.service().into()],
    }
}

/// The `wanted` groups of an entity in `view`.
pub(crate) fn compose<'a>(
    service: &Service,
    entity: &Entity,
    view: View,
    runtime: impl Fn(&Entity) -> &'a [Group],
    wanted: impl Fn(&GroupName) -> bool,
) -> Result<Groups> {
    let viewed = viewed(service, entity, view)?;
    let mut groups = viewed.groups(|group| wanted(&group.name));
    let general = GroupName::fixed("general");
    if view == View::Running && wanted(&general) {
        let current = service.composed(entity);
        let live = LIVE.map(|name| current.property("general", name));
        if groups.group("general").is_none() && live.iter().any(Option::is_some) {
            groups.0.push(Group::new(general.clone(), "framework"));
        }
        if let Some(group) = groups.0.iter_mut().find(|group| group.name == general) {
            for (name, property) in LIVE.into_iter().zip(live) {
                match property {
                    Some(property) => group.set(property.clone()),
                    None => group.properties.retain(|it| it.name.as_str() != name),
                }
            }
        }
    }
    let transient = (runtime_holders(entity, view).iter())
        .map(|holder| {
            let overridden =
                |name: &GroupName| holder != entity && viewed.own.group(name.as_str()).is_some();
            let shown = runtime(holder)
                .iter()
                .filter(|it| wanted(&it.name) && !overridden(&it.name));
            Groups(shown.cloned().collect())
        })
        .fold(Groups::default(), Groups::over);
    groups
        .0
        .retain(|group| transient.group(group.name.as_str()).is_none());
    groups.0.extend(transient.0);
    Ok(groups)
}
