//! Cheap, borrowed access to one instance, for the daemon.

use smf_model::{Entity, Group, GroupName, Groups, InstanceFmri, Property, Snapshot};

use crate::config::{Config, is_live};
use crate::service::{Instance, MANIFEST_FILES, Service, compose_property, has_effect};
use crate::setting::Conflict;
use crate::store::Store;
use crate::view::{View, compose};

/// An instance that exists. Nothing is withheld: this is for the repository's owner.
#[derive(Clone, Copy)]
pub struct InstanceView<'a> {
    store: &'a Store,
    service: &'a Service,
    instance: &'a Instance,
    runtime: [&'a [Group]; 2],
}

impl<'a> InstanceView<'a> {
    pub(crate) fn new(store: &'a Store, service: &'a Service, instance: &'a Instance) -> Self {
        let holders: [Entity; 2] = [instance.fmri.clone().into(), service.fmri.clone().into()];
        let runtime = holders.map(|holder| store.runtime.groups(&holder));
        InstanceView {
            store,
            service,
            instance,
            runtime,
        }
    }

    /// Its name.
    pub fn fmri(&self) -> &'a InstanceFmri {
        &self.instance.fmri
    }

    /// One of its own non-persistent groups.
    pub fn runtime_group(&self, name: &str) -> Option<&'a Group> {
        self.runtime[0]
            .iter()
            .find(|group| group.name.as_str() == name)
    }

    fn levels(&self, snapshot: Option<Snapshot>) -> [&'a Config; 2] {
        let taken = snapshot.and_then(|name| self.instance.snapshot(name));
        taken.map_or([&self.instance.config, &self.service.config], |it| {
            it.levels()
        })
    }

    fn property(
        &self,
        snapshot: Option<Snapshot>,
        group: &str,
        name: &str,
    ) -> Option<&'a Property> {
        let [own, inherited] = self
            .runtime
            .map(|it| it.iter().find(|it| it.name.as_str() == group));
        let [instance, service] = self.levels(snapshot);
        if own.is_some() || (inherited.is_some() && instance.group(group).is_none()) {
            return compose_property(own, || inherited, name);
        }
        compose_property(instance.group(group), || service.group(group), name)
    }

    /// One property in [`View::Current`]. It allocates nothing.
    pub fn current(&self, group: &str, name: &str) -> Option<&'a Property> {
        self.property(None, group, name)
    }

    /// One property in [`View::Running`]. It allocates nothing.
    pub fn running(&self, group: &str, name: &str) -> Option<&'a Property> {
        self.property(
            (!is_live(group, name)).then_some(Snapshot::Running),
            group,
            name,
        )
    }

    /// A copy of its groups, without the list of manifests; empty for a snapshot that it does not have.
    pub fn groups(&self, view: View) -> Groups {
        let entity = self.fmri().clone().into();
        let runtime = |holder: &Entity| self.store.runtime.groups(holder);
        let wanted = |name: &GroupName| name.as_str() != MANIFEST_FILES;
        compose(self.service, &entity, view, runtime, wanted).unwrap_or_default()
    }

    /// Whether a refresh would change any property but those that are `ignored`, which is given the
    /// names of a group and of a property. It allocates nothing.
    pub fn needs_refresh(&self, ignored: impl Fn(&str, &str) -> bool) -> bool {
        let counts = |(group, property): &(&GroupName, &Property)| {
            let (group, name) = (group.as_str(), property.name.as_str());
            !is_live(group, name) && !ignored(group, name)
        };
        let properties = |config: &'a Config| {
            (config.groups().iter().filter(|group| has_effect(group)))
                .flat_map(|group| group.properties.iter().map(|it| (&group.name, it)))
                .filter(counts)
        };
        let mut levels = std::iter::zip(self.levels(None), self.levels(Some(Snapshot::Running)));
        levels.any(|(current, running)| properties(current).ne(properties(running)))
    }

    /// The paths of the manifests that deliver its service.
    pub fn manifest_files(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let files = self.service.config.group(MANIFEST_FILES).into_iter();
        files
            .flat_map(|group| &group.properties)
            .filter_map(Property::text)
    }

    /// Whether it has `general/complete`: it is defined, not merely mentioned by a profile.
    pub fn is_complete(&self) -> bool {
        self.current("general", "complete").is_some()
    }

    /// The path of the lowest file that speaks of it; for an incomplete one, that is a profile.
    pub fn defining_file(&self) -> Option<String> {
        let mut declaring = self
            .instance
            .config
            .sources()
            .iter()
            .filter(|it| it.declares);
        declaring.find_map(|source| self.store.location.path_of(&source.origin))
    }

    /// Its conflicts and its service's. While there are any, it must not be started.
    pub fn conflicts(&self) -> Vec<Conflict> {
        let current = self.service.current(self.instance);
        current.conflicts(&self.fmri().clone().into(), &self.store.location)
    }
}
