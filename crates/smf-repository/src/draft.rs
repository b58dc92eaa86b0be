//! Changes that are worked out but not committed.
//!
//! A [`Draft`] sees its own changes, over those staged before it, over the store. Services are
//! copied on first write, so dropping a draft undoes it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use smf_model::{Entity, Group, GroupName, InstanceFmri, ServiceFmri, Time};

use crate::config::Config;
use crate::error::{Error, Result};
use crate::history::HistoryEntry;
use crate::security::{Protection, Rights};
use crate::series::Names;
use crate::service::{Composed, Service};
use crate::standard::FileRecord;
use crate::store::Store;

/// The group in which the restarter keeps an instance's state. No request may write it.
pub(crate) const RESTARTER: &str = "restarter";

#[derive(Default)]
pub(crate) struct Changes {
    /// A void service is to be removed.
    pub(crate) services: BTreeMap<ServiceFmri, Arc<Service>>,
    pub(crate) runtime: BTreeMap<Entity, Vec<Group>>,
    pub(crate) files: BTreeMap<String, Option<FileRecord>>,
    pub(crate) refreshed: BTreeSet<InstanceFmri>,
    pub(crate) history: Vec<HistoryEntry>,
    /// Groups whose past values are to be struck from the history.
    pub(crate) protected: Vec<(ServiceFmri, GroupName)>,
    pub(crate) notes: Vec<(&'static str, String)>,
    pub(crate) receipt: Option<u64>,
    pub(crate) names: Names,
}

impl Changes {
    pub(crate) fn is_persistent(&self) -> bool {
        !(self.services.is_empty()
            && self.files.is_empty()
            && self.history.is_empty()
            && self.notes.is_empty())
    }

    pub(crate) fn extend(&mut self, later: Changes) {
        self.names
            .forget(|it| later.services.contains_key(it.service_str()));
        self.services.extend(later.services);
        self.runtime.extend(later.runtime);
        self.files.extend(later.files);
        self.refreshed.extend(later.refreshed);
        self.history.extend(later.history);
        self.protected.extend(later.protected);
    }
}

pub(crate) struct Draft<'a> {
    pub(crate) store: &'a mut Store,
    pub(crate) staged: &'a Changes,
    pub(crate) own: Changes,
    pub(crate) rights: &'a Rights,
    pub(crate) now: Time,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(store: &'a mut Store, staged: &'a Changes, rights: &'a Rights) -> Draft<'a> {
        Draft {
            store,
            staged,
            own: Changes::default(),
            rights,
            now: Time::now(),
        }
    }

    /// The service as it was before this draft.
    pub(crate) fn base(&mut self, fmri: &ServiceFmri) -> Result<Arc<Service>> {
        match self.staged.services.get(fmri) {
            Some(service) => Ok(service.clone()),
            None => self.store.service(fmri),
        }
    }

    pub(crate) fn service(&mut self, fmri: &ServiceFmri) -> Result<Arc<Service>> {
        match self.own.services.get(fmri) {
            Some(service) => Ok(service.clone()),
            None => self.base(fmri),
        }
    }

    pub(crate) fn service_mut(&mut self, fmri: &ServiceFmri) -> Result<&mut Service> {
        let service = self.service(fmri)?;
        let entry = self.own.services.entry(fmri.clone());
        Ok(Arc::make_mut(entry.or_insert(service)))
    }

    pub(crate) fn config_mut(&mut self, entity: &Entity) -> Result<&mut Config> {
        Ok(self.service_mut(&entity.service())?.config_mut(entity))
    }

    pub(crate) fn is_visible(&mut self, entity: &Entity) -> Result<bool> {
        Ok(self.service(&entity.service())?.is_visible(entity))
    }

    pub(crate) fn composed(&mut self, entity: &Entity) -> Result<Composed> {
        Ok(self.service(&entity.service())?.composed(entity))
    }

    /// The configuration of an entity that must exist.
    pub(crate) fn existing(&mut self, entity: &Entity) -> Result<Composed> {
        match self.is_visible(entity)? {
            true => self.composed(entity),
            false => Err(Error::NoSuchEntity(entity.clone())),
        }
    }

    /// Every entity, service by service; with `hidden`, the masked and dormant ones too.
    pub(crate) fn entities(&mut self, hidden: bool) -> Result<Vec<Entity>> {
        let mut entities = self.store.entities(hidden)?;
        let staged = &self.staged.services;
        if !staged.is_empty() {
            entities.retain(|entity| !staged.contains_key(entity.service_str()));
            entities.extend(staged.values().flat_map(|service| service.entities(hidden)));
            entities.sort_by(|a, b| a.service_str().cmp(b.service_str()));
        }
        Ok(entities)
    }

    pub(crate) fn runtime(&self, entity: &Entity) -> &[Group] {
        let changed = self
            .own
            .runtime
            .get(entity)
            .or(self.staged.runtime.get(entity));
        changed.map_or_else(|| self.store.runtime.groups(entity), Vec::as_slice)
    }

    pub(crate) fn runtime_group(&self, entity: &Entity, name: &str) -> Option<&Group> {
        self.runtime(entity)
            .iter()
            .find(|it| it.name.as_str() == name)
    }

    pub(crate) fn runtime_mut(&mut self, entity: &Entity) -> &mut Vec<Group> {
        let groups = self.runtime(entity).to_vec();
        self.own.runtime.entry(entity.clone()).or_insert(groups)
    }

    /// Tidies up, drops what turned out to be no change, and writes the history of `command`.
    pub(crate) fn finish(mut self, command: Option<&str>) -> Result<Changes> {
        for (fmri, mut new) in std::mem::take(&mut self.own.services) {
            let old = self.base(&fmri)?;
            Arc::make_mut(&mut new).prune();
            if new == old {
                continue;
            }
            for entity in old.changed_in(&new) {
                let protection = Protection::of(&new.composed(&entity));
                Arc::make_mut(&mut new)
                    .once_protected
                    .extend(protection.groups().cloned());
                if !new.is_visible(&entity) && !self.runtime(&entity).is_empty() {
                    self.runtime_mut(&entity)
                        .retain(|it| it.name.as_str() == RESTARTER);
                }
                if let Some(command) = command {
                    self.record_changes(command, &entity, &old, &new);
                }
            }
            self.own.services.insert(fmri, new);
        }
        if let Some(command) = command {
            self.record_refreshes(command);
        }
        Ok(self.own)
    }
}
