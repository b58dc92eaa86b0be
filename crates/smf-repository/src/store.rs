//! The committed state: services in memory over the database, and the one way to change them.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::File;
use std::hash::Hash;
use std::sync::Arc;

use smf_model::{Entity, Group, GroupName, InstanceFmri, ServiceFmri};

use crate::codec::Pool;
use crate::database::Database;
use crate::draft::Changes;
use crate::error::Result;
use crate::location::{Location, Mode};
use crate::runtime::Runtime;
use crate::service::Service;

/// Something that has changed, for the daemon to act on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// An instance was made, imported or unmasked. Its groups get no events of their own.
    Added(InstanceFmri),
    /// An instance was deleted, withdrawn or masked. Of its non-persistent groups only `restarter`
    /// is left, for the restarter to remove.
    Removed(InstanceFmri),
    /// An instance was refreshed, by request or by an import that changed it.
    Refreshed(InstanceFmri),
    /// An instance's conflicts are not what they were.
    Conflicts(InstanceFmri),
    /// A group of this very entity was made, changed or deleted.
    Changed(Entity, GroupName),
}

pub(crate) struct Store {
    pub(crate) location: Location,
    pub(crate) mode: Mode,
    /// `None` for a reader of a repository that does not exist.
    pub(crate) database: Option<Database>,
    pub(crate) services: BTreeMap<ServiceFmri, Arc<Service>>,
    /// Whether `services` holds them all.
    loaded: bool,
    pub(crate) runtime: Runtime,
    pub(crate) pool: Pool,
    pub(crate) events: Vec<Event>,
    // Last, so that it is released after the database has closed.
    _lock: Option<File>,
}

impl Store {
    pub(crate) fn new(
        location: &Location,
        mode: Mode,
        database: Option<Database>,
        lock: Option<File>,
    ) -> Store {
        Store {
            location: location.clone(),
            mode,
            loaded: database.is_none(),
            database,
            services: BTreeMap::new(),
            runtime: Runtime::default(),
            pool: Pool::default(),
            events: Vec::new(),
            _lock: lock,
        }
    }

    pub(crate) fn load_all(&mut self) -> Result<()> {
        if let Some(database) = self.database.as_ref().filter(|_| !self.loaded) {
            let services = database.services(&mut self.pool)?.into_iter();
            self.services = services.map(|it| (it.fmri.clone(), Arc::new(it))).collect();
        }
        self.loaded = true;
        Ok(())
    }

    /// The service, which is void if nothing is known of it.
    pub(crate) fn service(&mut self, fmri: &ServiceFmri) -> Result<Arc<Service>> {
        if let Some(service) = self.services.get(fmri) {
            return Ok(service.clone());
        }
        let Some(database) = self.database.as_ref().filter(|_| !self.loaded) else {
            return Ok(Arc::new(Service::new(fmri.clone())));
        };
        let stored = database.service(fmri, &mut self.pool)?;
        let service = Arc::new(stored.unwrap_or_else(|| Service::new(fmri.clone())));
        self.services.insert(fmri.clone(), service.clone());
        Ok(service)
    }

    /// Every entity, service by service; with `hidden`, the masked and dormant ones too.
    pub(crate) fn entities(&mut self, hidden: bool) -> Result<Vec<Entity>> {
        match &self.database {
            Some(database) if !self.loaded && !hidden => database.entities(),
            _ => {
                self.load_all()?;
                Ok(self
                    .services
                    .values()
                    .flat_map(|it| it.entities(hidden))
                    .collect())
            }
        }
    }

    /// Makes `changes` durable and then visible. If the database refuses, nothing has changed.
    pub(crate) fn commit(&mut self, changes: Changes) -> Result<()> {
        if let Some(database) = self.database.as_ref().filter(|_| changes.is_persistent()) {
            assert_ne!(self.mode, Mode::Read, "a reader holds only a shared lock");
            database.write(&changes)?;
        }
        let serving = self.mode == Mode::Serve;
        for (entity, groups) in changes.runtime {
            if serving {
                let changed = differing(self.runtime.groups(&entity), &groups, |it| &it.name);
                self.events
                    .extend(changed.map(|name| Event::Changed(entity.clone(), name)));
            }
            self.runtime.edit(&entity, |present| *present = groups);
        }
        for (fmri, service) in changes.services {
            if serving {
                let old = self.service(&fmri)?;
                self.announce(&old, &service);
            }
            match service.is_void() {
                true => self.services.remove(&fmri),
                false => self.services.insert(fmri, service),
            };
        }
        if serving {
            self.announce_refreshes(changes.refreshed);
            // The daemon acts from memory, and reports a failure when its own flush meets it.
            let _ = self.runtime.flush();
            return Ok(());
        }
        self.runtime.flush()
    }

    fn announce(&mut self, old: &Service, new: &Service) {
        let mut reconsidered = BTreeSet::new();
        for entity in old.changed_in(new) {
            match (old.is_visible(&entity), new.is_visible(&entity), &entity) {
                (false, true, Entity::Instance(it)) => self.events.push(Event::Added(it.clone())),
                (true, false, Entity::Instance(it)) => self.events.push(Event::Removed(it.clone())),
                (true, true, _) => {
                    let [was, is] = [old, new].map(|service| service.composed(&entity).own);
                    let changed = differing(was.groups(), is.groups(), |it: &Arc<Group>| &it.name);
                    self.events
                        .extend(changed.map(|name| Event::Changed(entity.clone(), name)));
                    if was.conflicts(&entity, &self.location)
                        != is.conflicts(&entity, &self.location)
                    {
                        let instances = new.visible_instances().map(|it| &it.fmri);
                        reconsidered.extend(instances.filter(|it| entity.covers(it)).cloned());
                    }
                }
                _ => {}
            }
        }
        self.events
            .extend(reconsidered.into_iter().map(Event::Conflicts));
    }

    fn announce_refreshes(&mut self, refreshed: BTreeSet<InstanceFmri>) {
        for instance in refreshed {
            let service = self.services.get(instance.service_str());
            if service.is_some_and(|service| service.is_visible(&instance.clone().into())) {
                self.events.push(Event::Refreshed(instance));
            }
        }
    }
}

/// The names of the groups that are not the same in both lists.
fn differing<G: Eq + Hash>(
    old: &[G],
    new: &[G],
    name: fn(&G) -> &GroupName,
) -> impl Iterator<Item = GroupName> + use<G> {
    let [old, new] = [old, new].map(|groups| groups.iter().collect::<HashSet<_>>());
    let names = old
        .symmetric_difference(&new)
        .map(|group| name(group).clone());
    names.collect::<BTreeSet<_>>().into_iter()
}
