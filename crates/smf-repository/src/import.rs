//! Importing a bundle into the admin layer, and the snapshots that follow any import.

use std::collections::BTreeSet;

use smf_bundle::{Bundle, BundleKind};
use smf_model::{Entity, Group, GroupName, PropertyName, Snapshot};

use crate::change::Report;
use crate::config::{Config, Item, Origin, Source, is_live};
use crate::draft::Draft;
use crate::error::{Error, Result};
use crate::lifecycle::placed_by;
use crate::service::{Composed, has_effect};

impl Draft<'_> {
    /// Imports a bundle into the admin layer, and gives the entities that it speaks of.
    pub(crate) fn import_admin(
        &mut self,
        bundle: &Bundle,
        report: &mut Report,
    ) -> Result<Vec<Entity>> {
        let file = bundle
            .files
            .first()
            .ok_or_else(|| Error::refused("The bundle names no file."))?;
        let origin = Origin {
            file: Some(file.to_string_lossy().into()),
            ..Origin::COMMANDS
        };
        let supplied = self.sources_of(bundle, &origin)?;
        let entities = supplied.sources.keys().cloned().collect();
        let mut deleted = Vec::new();
        for (entity, source) in supplied.sources {
            match source.masks.contains(&Item::Entity) {
                true => deleted.push(entity),
                false => self.adopt(bundle.kind, &entity, source)?,
            }
        }
        for entity in deleted {
            if self.is_visible(&entity)? {
                self.delete(&entity, true)?;
            }
        }
        report.files += 1;
        report.warnings.extend(supplied.warnings);
        Ok(entities)
    }

    fn adopt(&mut self, kind: BundleKind, entity: &Entity, mut source: Source) -> Result<()> {
        let config = self.composed(entity)?.own;
        let redefines = source.declares && kind != BundleKind::Profile;
        match kind {
            BundleKind::Manifest => keep_enabled(&config, &mut source),
            BundleKind::Profile => source.declares &= !config.is_delivered(&Item::Entity),
            BundleKind::Archive => keep_delivered(&config, &mut source),
        }
        if let Some(old) = config.source(&source.origin).filter(|_| redefines) {
            self.withdraw_dependents(old, &source)?;
        }
        if source.declares {
            self.keep_instances_deleted(entity)?;
        }
        drop(config);
        self.config_mut(entity)?.adopt(source, redefines);
        Ok(())
    }

    /// Removes the dependencies that `old` placed on others and `new` does not.
    fn withdraw_dependents(&mut self, old: &Source, new: &Source) -> Result<()> {
        let [old, new] = [old, new].map(|it| placed_by(it.group("dependents").map(|it| &**it)));
        for (target, name) in old.into_iter().filter(|placed| !new.contains(placed)) {
            if self
                .composed(&target)?
                .own
                .group(name.as_str())
                .is_some_and(Group::is_external)
            {
                self.config_mut(&target)?.forget(&Item::Group(name));
            }
        }
        Ok(())
    }

    /// Snapshots and refreshes each instance that this draft has changed, or that is `named`, and
    /// reports conflicts. An instance with one keeps its running snapshot.
    pub(crate) fn take_import_snapshots(&mut self, named: &BTreeSet<Entity>) -> Result<Report> {
        let mut report = Report::default();
        let location = self.store.location.clone();
        for fmri in self.own.services.keys().cloned().collect::<Vec<_>>() {
            let (old, new) = (self.base(&fmri)?, self.service(&fmri)?);

            let entity = Entity::from(fmri.clone());
            let shared = new.config.conflicts(&entity, &location);
            let service_changed = old.config != new.config;
            let mut due = Vec::new();
            for instance in new.visible_instances() {
                let own = Entity::from(instance.fmri.clone());
                let before = old.is_visible(&own).then(|| old.composed(&own));
                let current = new.current(instance);
                let changed =
                    service_changed || before.as_ref().is_none_or(|it| it.own != current.own);
                if changed || named.contains(&own) || named.contains(&entity) {
                    let conflicts = instance.config.conflicts(&own, &location);
                    due.push((
                        instance.fmri.clone(),
                        (before, changed),
                        current,
                        shared.is_empty() && conflicts.is_empty(),
                    ));
                    report.conflicts.extend(conflicts);
                }
            }
            if new.config.exists() && *old != *new {
                report.conflicts.extend(shared);
            }
            drop(new);
            for (instance, (before, changed), current, sound) in due {
                let record = self.service_mut(&fmri)?.instance_mut(&instance);
                let running = record.snapshot(Snapshot::Running).or(before.as_ref());
                let news = before.is_some() && running.is_some_and(|it| !acts_alike(it, &current));
                if let Some(before) = before.filter(|_| changed) {
                    record.record(Snapshot::Previous, &before);
                }
                if record.snapshot(Snapshot::Initial).is_none() {
                    record.record(Snapshot::Initial, &current);
                }
                record.record(Snapshot::LastImport, &current);
                if sound {
                    record.record(Snapshot::Running, &current);
                    self.own.refreshed.extend(news.then_some(instance));
                }
            }
        }
        Ok(report)
    }
}

/// Whether a refresh from one to the other would be for nothing.
fn acts_alike(a: &Composed, b: &Composed) -> bool {
    let [a, b] = [a, b].map(|composed| {
        let mut groups = composed.groups(has_effect).0;
        for Group {
            name, properties, ..
        } in &mut groups
        {
            properties.retain(|it| !is_live(name.as_str(), it.name.as_str()));
            properties.sort_by(|a, b| a.name.cmp(&b.name));
        }
        groups.sort_by(|a, b| a.name.cmp(&b.name));
        groups
    });
    a == b
}

/// Importing a manifest again does not undo `svcadm enable` or `disable`.
fn keep_enabled(config: &Config, source: &mut Source) {
    let enabled = Item::Property(GroupName::fixed("general"), PropertyName::fixed("enabled"));
    let chosen = config
        .source(&Origin::COMMANDS)
        .is_some_and(|it| it.supplies(&enabled));
    if chosen && !config.is_masked(&Item::Entity) {
        source.remove(&enabled);
    }
}

/// Restoring an archive makes no customization of what is delivered just so.
fn keep_delivered(config: &Config, source: &mut Source) {
    let customized = |item: &Item| {
        config
            .sources()
            .iter()
            .any(|it| it.is_admin() && it.supplies(item))
    };
    for group in source.groups.clone() {
        for property in &group.properties {
            let item = Item::of(&group, property);
            if config.property(group.name.as_str(), property.name.as_str()) == Some(property)
                && !customized(&item)
            {
                source.remove(&item);
            }
        }
    }
    (source.groups).retain(|it| {
        !it.properties.is_empty()
            || config.group(it.name.as_str()).is_none()
            || customized(&Item::Group(it.name.clone()))
    });
    source.declares &= !(config.exists() && config.is_delivered(&Item::Entity));
}
