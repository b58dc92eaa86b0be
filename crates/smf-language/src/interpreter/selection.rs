//! The selected service, instance or snapshot, on which most subcommands act.

use std::fmt;

use smf_model::{Entity, InstanceFmri, Snapshot};

use crate::error::{ErrorKind, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// `None` at the top.
    pub(crate) entity: Option<Entity>,
    /// The snapshot being looked into. The entity is then its instance, or that one's service.
    pub(crate) snapshot: Option<(Snapshot, InstanceFmri)>,
}

impl Selection {
    pub(crate) fn at(entity: Option<Entity>) -> Selection {
        Selection {
            entity,
            snapshot: None,
        }
    }

    pub(crate) fn selected(&self) -> Result<Entity> {
        self.entity
            .clone()
            .ok_or_else(|| ErrorKind::Selection("An entity is not selected.").into())
    }

    /// The selected entity, unless it is seen in a snapshot.
    pub(crate) fn writable(&self) -> Result<Entity> {
        self.outside_snapshot()?;
        self.selected()
    }

    pub(crate) fn outside_snapshot(&self) -> Result<()> {
        match self.snapshot {
            Some(_) => Err(ErrorKind::Selection("Cannot modify snapshots.").into()),
            None => Ok(()),
        }
    }

    pub(crate) fn instance(&self) -> Result<InstanceFmri> {
        let holder = self.snapshot.as_ref().map(|(_, instance)| instance);
        let instance = holder.or(self.entity.as_ref().and_then(Entity::instance));
        Ok(instance
            .ok_or(smf_repository::Error::NotAnInstance)?
            .clone())
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.entity, &self.snapshot) {
            (None, _) => f.write_str("svc:"),
            (Some(entity), None) => entity.fmt(f),
            (Some(Entity::Service(service)), Some((name, instance))) => {
                write!(f, "[{name}]{service}[:{}]", instance.name())
            }
            (Some(instance), Some((name, _))) => write!(f, "[{name}]{instance}"),
        }
    }
}
