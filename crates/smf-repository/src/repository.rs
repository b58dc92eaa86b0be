//! The repository as its long-lived owner sees it: all in memory, and cheap to look at.

use std::cell::LazyCell;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;

use smf_model::{
    Candidates, Entity, Group, Groups, InstanceFmri, MatchError, Snapshot, match_operand,
};
use user_attr::UserAttr;

use crate::backup::BOOT;
use crate::change::{Edit, Operation, Report, Update};
use crate::draft::Changes;
use crate::error::{Error, Result};
use crate::handler::{RepositoryReply, RepositoryRequest, Staging};
use crate::instance::InstanceView;
use crate::location::{Location, Mode};
use crate::read::{match_exact, search_cost, within_budget};
use crate::security::{Caller, Right, Rights, require};
use crate::service::Service;
use crate::store::{Event, Store};
use crate::view::{View, compose};

/// An open repository, with every service loaded. It holds the lock until it is dropped.
pub struct Repository {
    store: Store,
    /// The inode and change time of `etc/user_attr` when its faults were last given.
    checked_grants: Option<(u64, i64, i64)>,
}

impl Repository {
    /// Takes the lock and loads everything. One opened with [`Mode::Read`] must not be changed.
    pub fn open(location: &Location, mode: Mode) -> Result<Repository> {
        let mut store = Store::open(location, mode)?;
        store.load_all()?;
        store.events.clear();
        Ok(Repository {
            store,
            checked_grants: None,
        })
    }

    fn rights(&self, caller: Caller) -> Rights {
        Rights::of(caller, self.store.location.root())
    }

    /// Answers a client. `staging` belongs to its connection.
    pub fn serve(
        &mut self,
        caller: Caller,
        staging: &mut Staging,
        request: &RepositoryRequest,
    ) -> Result<RepositoryReply> {
        self.store.handle(caller, staging, request)
    }

    /// Every service, each followed by its instances.
    pub fn entities(&self) -> Vec<Entity> {
        self.store
            .services
            .values()
            .flat_map(|it| it.entities(false))
            .collect()
    }

    /// What an operand means. An exact FMRI costs one look-up.
    pub fn matching(&self, operand: &str, wanted: Candidates) -> Result<Vec<Entity>, MatchError> {
        let exact = operand.parse::<Entity>().ok().and_then(|entity| {
            match_exact(
                self.store.services.get(entity.service_str())?,
                &entity,
                wanted,
            )
        });
        exact.map_or_else(|| match_operand(operand, wanted, &self.entities()), Ok)
    }

    /// Checks that [`Repository::matching`] all of these is not more than `caller` may ask at once.
    pub fn afford(&self, caller: Caller, operands: &[String]) -> Result<()> {
        let services = || self.store.services.values();
        let names = LazyCell::new(|| services().map(|it| 1 + it.instances.len()).sum());
        let cost = |operand: &String| match operand.parse() {
            Ok(entity) if self.contains(&entity) => match entity {
                Entity::Instance(_) => 1,
                Entity::Service(fmri) => self.store.services[&fmri].instances.len(),
            },
            _ => search_cost(operand, *names),
        };
        within_budget(operands.iter().map(cost).sum(), &self.rights(caller))
    }

    /// Every instance, by service and then by name.
    pub fn instances(&self) -> impl Iterator<Item = InstanceView<'_>> {
        self.store.services.values().flat_map(|it| self.views(it))
    }

    /// The instances of the service with this canonical FMRI.
    pub fn instances_of<'a>(
        &'a self,
        service: &str,
    ) -> impl Iterator<Item = InstanceView<'a>> + use<'a> {
        let service = self.store.services.get(service);
        service.into_iter().flat_map(|it| self.views(it))
    }

    fn views<'a>(&'a self, service: &'a Service) -> impl Iterator<Item = InstanceView<'a>> {
        (service.visible_instances()).map(|it| InstanceView::new(&self.store, service, it))
    }

    /// An instance, unless it is absent or masked.
    pub fn instance(&self, fmri: &InstanceFmri) -> Option<InstanceView<'_>> {
        let service = self.store.services.get(fmri.service_str())?;
        let instance = service.instance(fmri)?;
        (service.config.exists() && instance.config.exists())
            .then(|| InstanceView::new(&self.store, service, instance))
    }

    /// Whether a service or instance is there, and not masked.
    pub fn contains(&self, entity: &Entity) -> bool {
        (self.store.services.get(entity.service_str())).is_some_and(|it| it.is_visible(entity))
    }

    /// A copy of an entity's groups, with nothing withheld.
    pub fn groups(&self, entity: &Entity, view: View) -> Option<Groups> {
        let service = self.store.services.get(entity.service_str());
        let service = service.filter(|service| service.is_visible(entity))?;
        compose(
            service,
            entity,
            view,
            |it| self.store.runtime.groups(it),
            |_| true,
        )
        .ok()
    }

    /// Checks that `caller` may have this done to an instance.
    pub fn authorize(&self, caller: Caller, instance: &InstanceFmri, right: Right) -> Result<()> {
        let entity = Entity::from(instance.clone());
        let service = self.store.services.get(entity.service_str());
        let service = service.ok_or_else(|| Error::NoSuchEntity(entity.clone()))?;
        require(self.rights(caller).may(right, &service.composed(&entity)))
    }

    /// Whether `caller` is root, the root's owner or this process's user, who may do anything.
    pub fn trusts(&self, caller: Caller) -> bool {
        self.rights(caller).is_trusted()
    }

    /// The first few reasons why `etc/user_attr` does not grant what it seems to. Each version of the
    /// file is reported on once.
    pub fn new_faults_of_grants(&mut self) -> Vec<String> {
        let path = self.store.location.root().user_attr();
        let version = (path.metadata().ok()).map(|it| (it.ino(), it.ctime(), it.ctime_nsec()));
        match std::mem::replace(&mut self.checked_grants, version) == version {
            true => Vec::new(),
            false => UserAttr::faults(&path).into_iter().take(20).collect(),
        }
    }

    /// Makes edits as one transaction, if `caller` may make them all. `command` is for the history.
    pub fn edit(
        &mut self,
        caller: Caller,
        command: &str,
        edits: Vec<(Entity, Edit)>,
    ) -> Result<()> {
        self.change(caller, command, Operation::Edit(edits))
            .map(drop)
    }

    /// Takes the backup that is due at boot, if anything has changed since the last. It fails if
    /// the file is damaged, and gives a warning if the copy cannot be written.
    pub fn back_up(&self) -> Result<Option<String>> {
        self.store.back_up(BOOT)
    }

    /// Brings the lower layers up to date with the standard locations. An unchanged file costs a
    /// `stat`.
    pub fn import_standard_directories(&mut self) -> Result<Report> {
        let operation = Operation::Import {
            bundles: Vec::new(),
            standard: vec!["/".to_owned()],
            strict: false,
        };
        self.change(Caller::this_process(), "manifest-import", operation)
    }

    fn change(&mut self, caller: Caller, command: &str, operation: Operation) -> Result<Report> {
        let command = command.to_owned();
        self.store
            .change(&self.rights(caller), &[Update { command, operation }], None)
    }

    /// Records that instances have come online: each gets its running snapshot as `start`, and the
    /// present as `running` if it has none. It is one write, or none if nothing would change.
    pub fn take_start_snapshots<'a>(
        &mut self,
        instances: impl IntoIterator<Item = &'a InstanceFmri>,
    ) -> Result<()> {
        let mut changes = Changes::default();
        for fmri in instances {
            let Some(service) = self.store.services.get(fmri.service_str()) else {
                continue;
            };
            let Some(instance) = service.instance(fmri).filter(|it| it.config.exists()) else {
                continue;
            };
            let running = instance.snapshot(Snapshot::Running).cloned();
            let running = running.unwrap_or_else(|| service.current(instance));
            if instance.snapshot(Snapshot::Start) != Some(&running) {
                let changed = changes.services.entry(service.fmri.clone());
                let changed = Arc::make_mut(changed.or_insert_with(|| service.clone()));
                for name in [Snapshot::Running, Snapshot::Start] {
                    changed.instance_mut(fmri).record(name, &running);
                }
            }
        }
        self.store.commit(changes)
    }

    /// The non-persistent groups of this name with their holders, which may have been deleted.
    pub fn runtime_groups<'a>(
        &'a self,
        name: &'a str,
    ) -> impl Iterator<Item = (&'a Entity, &'a Group)> {
        (self.store.runtime.entities())
            .filter_map(move |it| Some((it, self.runtime_group(it, name)?)))
    }

    /// One non-persistent group of an entity, which may have been deleted.
    pub fn runtime_group(&self, entity: &Entity, name: &str) -> Option<&Group> {
        self.store
            .runtime
            .groups(entity)
            .iter()
            .find(|it| it.name.as_str() == name)
    }

    /// Sets a non-persistent group as the restarter, in memory. See [`Repository::flush_runtime`].
    pub fn set_runtime_group(&mut self, entity: &Entity, mut group: Group) {
        group.persistent = false;
        group.properties.shrink_to_fit();
        if self.runtime_group(entity, group.name.as_str()) == Some(&group) {
            return;
        }
        self.store
            .events
            .push(Event::Changed(entity.clone(), group.name.clone()));
        self.store.runtime.edit(entity, |groups| {
            match groups.iter_mut().find(|old| old.name == group.name) {
                Some(old) => *old = group,
                None => groups.push(group),
            }
        });
    }

    /// Like [`Repository::set_runtime_group`], for a group that exists and without copying it.
    /// `amend` returns whether it changed anything.
    pub fn amend_runtime_group(
        &mut self,
        entity: &Entity,
        name: &str,
        amend: impl FnOnce(&mut Group) -> bool,
    ) {
        if let Some(name) = self.store.runtime.amend(entity, name, amend) {
            self.store.events.push(Event::Changed(entity.clone(), name));
        }
    }

    /// Removes a non-persistent group as the restarter, in memory.
    pub fn remove_runtime_group(&mut self, entity: &Entity, name: &str) {
        if let Some(name) = self.runtime_group(entity, name).map(|it| it.name.clone()) {
            self.store
                .runtime
                .edit(entity, |groups| groups.retain(|it| it.name != name));
            self.store.events.push(Event::Changed(entity.clone(), name));
        }
    }

    /// Writes the non-persistent groups that have changed, with one `write` and no fsync, or does
    /// nothing. After a failure memory is still right, and the next call tries again.
    pub fn flush_runtime(&mut self) -> Result<()> {
        self.store.runtime.flush()
    }

    /// Drops every non-persistent group, as a clean stop of the daemon does.
    pub fn clear_runtime(&mut self) -> Result<()> {
        self.store.runtime.clear()
    }

    /// What has changed since the last call, in order. Only [`Mode::Serve`] tells of commits.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.store.events)
    }
}
