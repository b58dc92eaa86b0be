//! The edits of a whole service or instance: making, deleting, enabling, refreshing and reverting.

use std::collections::BTreeSet;
use std::sync::Arc;

use smf_model::{
    Entity, Group, GroupName, InstanceFmri, Property, PropertyName, Snapshot, ValueType,
};

use crate::config::{Item, LIVE};
use crate::draft::{Draft, RESTARTER};
use crate::error::{Error, Result};
use crate::security::{Right, require};

/// What marks an instance as defined, and not merely mentioned by a profile.
pub(crate) fn completeness() -> Property {
    Property::single("complete", ValueType::Astring, "")
}

/// The dependencies that a `dependents` group places: on whom, and under which name.
pub(crate) fn placed_by(dependents: Option<&Group>) -> Vec<(Entity, GroupName)> {
    let placed = |it: &Property| Some((it.get()?, it.name.as_str().parse().ok()?));
    let dependents = dependents.filter(|group| group.kind == "framework");
    dependents
        .iter()
        .flat_map(|it| &it.properties)
        .filter_map(placed)
        .collect()
}

impl Draft<'_> {
    pub(crate) fn create(&mut self, entity: &Entity) -> Result<()> {
        require(self.rights.may_modify())?;
        match (self.is_visible(entity)?, entity) {
            (true, Entity::Service(_)) => return Err(Error::ServiceExists),
            (true, Entity::Instance(_)) => return Err(Error::InstanceExists),
            (false, Entity::Instance(instance)) => drop(self.existing(&instance.service().into())?),
            (false, Entity::Service(_)) => {}
        }
        let now = self.now;
        self.keep_instances_deleted(entity)?;
        let config = self.config_mut(entity)?;
        config.declare(now);
        if entity.instance().is_some() {
            config.set(
                &GroupName::fixed("general"),
                "framework",
                completeness(),
                now,
            );
        }
        Ok(())
    }

    /// A masked entity that is made anew gets back neither its instances nor its snapshots.
    pub(crate) fn keep_instances_deleted(&mut self, entity: &Entity) -> Result<()> {
        if self.composed(entity)?.own.is_masked(&Item::Entity) {
            let now = self.now;
            let service = self.service_mut(&entity.service())?;
            for instance in service
                .instances
                .iter_mut()
                .filter(|it| entity.covers(&it.fmri))
            {
                instance.snapshots = Default::default();
                Arc::make_mut(&mut instance.config).delete(&Item::Entity, now);
            }
        }
        Ok(())
    }

    /// The entity and, for a service, all its instances, hidden or not.
    fn family(&mut self, entity: &Entity) -> Result<Vec<Entity>> {
        Ok(match entity {
            Entity::Service(fmri) => self.service(fmri)?.entities(true),
            Entity::Instance(_) => vec![entity.clone()],
        })
    }

    pub(crate) fn delete(&mut self, entity: &Entity, force: bool) -> Result<()> {
        require(self.rights.may_modify())?;
        let own = self.composed(entity)?.own;
        let delivered = own.is_delivered(&Item::Entity);
        // What is left of an entity whose files are gone can be deleted for good.
        if !self.is_visible(entity)? && (delivered || !own.sources().iter().any(|it| it.is_admin()))
        {
            return Err(Error::NoSuchEntity(entity.clone()));
        }
        let (now, mut freed) = (self.now, BTreeSet::new());
        for member in self.family(entity)? {
            if let Some(instance) = member.instance().filter(|_| !force) {
                self.check_stopped(instance)?;
            }
            for (target, name) in placed_by(self.composed(&member)?.own.group("dependents")) {
                let group = self.composed(&target)?.own.group(name.as_str()).cloned();
                if group.is_some_and(|group| group.kind == "dependency") {
                    self.config_mut(&target)?.delete(&Item::Group(name), now);
                    freed.insert(target);
                }
            }
            if member == *entity || !delivered {
                self.config_mut(&member)?.delete(&Item::Entity, now);
            }
        }
        // They would otherwise go on waiting for what is gone.
        for target in freed {
            match self.refresh(&target) {
                Err(Error::NoSuchEntity(_) | Error::Refused(_)) => {}
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn check_stopped(&self, instance: &InstanceFmri) -> Result<()> {
        let running = |restarter: &Group| {
            let states = ["state", "next_state"].map(|name| restarter.text(name));
            states
                .iter()
                .any(|state| matches!(state, Some("online" | "degraded")))
        };
        match self
            .runtime_group(&instance.clone().into(), RESTARTER)
            .is_some_and(running)
        {
            true => Err(Error::MayBeRunning(instance.clone())),
            false => Ok(()),
        }
    }

    pub(crate) fn uncustomize(&mut self, entity: &Entity, item: &Item) -> Result<()> {
        require(self.rights.may_modify())?;
        let own = self.composed(entity)?.own;
        if *item == Item::Entity && !own.is_delivered(item) {
            return self.delete(entity, false);
        }
        self.config_mut(entity)?.forget(item);
        if *item == Item::Entity && own.is_masked(item) {
            for member in self.family(entity)? {
                for (target, name) in placed_by(self.composed(&member)?.own.group("dependents")) {
                    let group = Item::Group(name);
                    if self.composed(&target)?.own.is_masked(&group) {
                        self.config_mut(&target)?.forget(&group);
                    }
                }
            }
            // Its files may have changed while it was masked.
            self.take_import_snapshots(&BTreeSet::new())?;
        }
        Ok(())
    }

    pub(crate) fn enable(
        &mut self,
        entity: &Entity,
        enabled: bool,
        temporary: bool,
        comment: Option<String>,
    ) -> Result<()> {
        entity.instance().ok_or(Error::NotAnInstance)?;
        let composed = self.existing(entity)?;
        require(self.rights.may(
            if temporary { Right::Act } else { Right::Enable },
            &composed,
        ))?;
        let comment = comment
            .map(|text| ValueType::Astring.parse(&text))
            .transpose()?;
        let wishes = [
            Some(Property::single("enabled", ValueType::Boolean, enabled)),
            comment.map(|text| Property::single("comment", ValueType::Astring, text)),
        ];
        let overridden = self.runtime_group(entity, "general_ovr").is_some();
        if temporary || overridden {
            self.runtime_mut(entity)
                .retain(|it| it.name.as_str() != "general_ovr");
        }
        if !temporary {
            return self.set_live(entity, wishes);
        }
        let mut group = Group::new(GroupName::fixed("general_ovr"), "framework");
        group.persistent = false;
        group.properties.extend(wishes.into_iter().flatten());
        self.runtime_mut(entity).push(group);
        Ok(())
    }

    /// Sets or deletes each of the [`LIVE`] properties.
    fn set_live(&mut self, entity: &Entity, properties: [Option<Property>; 2]) -> Result<()> {
        let (now, general) = (self.now, GroupName::fixed("general"));
        let config = self.config_mut(entity)?;
        for (name, property) in LIVE.into_iter().zip(properties) {
            match property {
                Some(property) => config.set(&general, "framework", property, now),
                None if config.property("general", name).is_none() => {}
                None => config.delete(
                    &Item::Property(general.clone(), PropertyName::fixed(name)),
                    now,
                ),
            }
        }
        Ok(())
    }

    pub(crate) fn refresh(&mut self, entity: &Entity) -> Result<()> {
        self.existing(entity)?;
        for member in self.family(entity)? {
            let visible = self.is_visible(&member)?;
            let Some(instance) = member.instance().filter(|_| visible) else {
                continue;
            };
            let current = self.composed(&member)?;
            require(self.rights.may(Right::Act, &current))?;
            if let Some(conflict) = current.conflicts(&member, &self.store.location).first() {
                return Err(Error::refused(conflict));
            }
            let service = self.service_mut(&instance.service())?;
            service
                .instance_mut(instance)
                .record(Snapshot::Running, &current);
            self.own.refreshed.insert(instance.clone());
        }
        Ok(())
    }

    pub(crate) fn revert(&mut self, entity: &Entity, snapshot: Snapshot) -> Result<()> {
        require(self.rights.may_modify())?;
        let fmri = entity.instance().ok_or(Error::NotAnInstance)?;
        let (current, now) = (self.existing(entity)?, self.now);
        let service = self.service_mut(&fmri.service())?;
        let instance = service.instance_mut(fmri);
        let past = instance
            .snapshot(snapshot)
            .cloned()
            .ok_or(Error::NoSuchSnapshot(snapshot))?;
        instance.record(Snapshot::Previous, &current);
        service
            .config_mut(&fmri.service().into())
            .revert(&past.inherited, now);
        let config = service.config_mut(entity);
        config.revert(&past.own, now);
        let [live, reverted] = [&*current.own, &*config]
            .map(|config| LIVE.map(|name| config.property("general", name).cloned()));
        match live == reverted {
            true => Ok(()),
            false => self.set_live(entity, live),
        }
    }
}
