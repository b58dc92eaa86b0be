//! One update after another, as a transaction has them.
//!
//! A [`Draft`] copies a service to change it and compares the copies for the history, which costs in
//! proportion to the service. So that a long series does not pay that for each update, a service
//! that it has copied already is changed in place: a property directly, and an instance by a draft
//! that sees no other. Whatever is not plain, and so every refusal, is left to a whole draft.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use smf_model::{Entity, GroupName, InstanceFmri, Layer, Property, PropertyName, Time};

use crate::change::{Edit, Operation, Report, Update};
use crate::config::{Amendment, Config, Item, Origin};
use crate::draft::{Changes, Draft};
use crate::edit::MOST_VALUES;
use crate::error::Result;
use crate::history::{HistoryEntry, HistoryEvent, kept_content};
use crate::security::{Protection, READ_GRANT, Rights, is_secret};
use crate::service::Service;
use crate::store::Store;

/// A group with fewer properties than this is searched.
const MANY_PROPERTIES: usize = 64;

/// The names in the large groups that are being changed in place, so that a new one is known to be so
/// without a search. It may hold a name too many.
#[derive(Default)]
pub(crate) struct Names(HashMap<(Entity, GroupName), HashSet<PropertyName>>);

impl Names {
    pub(crate) fn forget(&mut self, is_changed: impl Fn(&Entity) -> bool) {
        self.0.retain(|(entity, _), _| !is_changed(entity));
    }

    /// Adds a name. Returns whether no source of `config` can have had it.
    fn add(
        &mut self,
        entity: &Entity,
        config: &Config,
        group: &GroupName,
        name: &PropertyName,
    ) -> bool {
        let versions = (config.sources().iter()).filter_map(|it| it.group(group.as_str()));
        let names = self
            .0
            .entry((entity.clone(), group.clone()))
            .or_insert_with(|| {
                versions
                    .flat_map(|it| &it.properties)
                    .map(|it| it.name.clone())
                    .collect()
            });
        names.insert(name.clone())
    }
}

impl Changes {
    /// Adds what `update` does. If it fails, nothing is added.
    pub(crate) fn add(
        &mut self,
        store: &mut Store,
        rights: &Rights,
        update: &Update,
    ) -> Result<Report> {
        if let Operation::Edit(edits) = &update.operation
            && let [(entity, edit)] = &edits[..]
        {
            let command = &update.command;
            let done = (self.add_values(store, rights, command, entity, edit))
                .or_else(|| self.add_to_instance(store, rights, update, entity.instance()?, edit));
            if done.is_some() {
                return Ok(Report::default());
            }
        }
        let (changes, report) = Draft::new(store, self, rights).apply(update)?;
        self.extend(changes);
        Ok(report)
    }

    /// Sets or extends a property of a group that commands have written before.
    fn add_values(
        &mut self,
        store: &mut Store,
        rights: &Rights,
        command: &str,
        entity: &Entity,
        edit: &Edit,
    ) -> Option<()> {
        let (group, name, kind, values, appends) = match edit {
            Edit::Set {
                group,
                name,
                kind,
                values,
            } => (group, name, kind, &values[..], false),
            Edit::AddValue {
                group,
                name,
                kind,
                value,
            } => (group, name, kind, std::slice::from_ref(value), true),
            _ => return None,
        };
        let service = self.services.get(entity.service_str())?;
        let config = service.config(entity)?;
        let item = Item::Property(group.clone(), name.clone());
        let draft = Draft::new(store, self, rights);
        let is_transient = |holder: &Entity| draft.runtime_group(holder, group.as_str()).is_some();
        let is_plain = rights.may_modify()
            && name.as_str() != READ_GRANT
            && service.is_visible(entity)
            && config.masks().0.iter().all(|(_, mask)| !mask.covers(&item))
            && !is_transient(entity)
            && !is_transient(&entity.service().into());
        let written = config.source(&Origin::COMMANDS)?.group(group.as_str());
        let is_large = written.filter(|_| is_plain)?.properties.len() >= MANY_PROPERTIES;
        let old = match is_large && self.names.add(entity, config, group, name) {
            true => None,
            false => topmost(config, group.as_str(), name.as_str()),
        };
        let kind = kind.or(old.map(|(_, it)| it.kind))?;
        let kept = old.filter(|_| appends);
        if old.is_some_and(|(_, it)| it.kind != kind)
            || kept.is_some_and(|(origin, _)| *origin != Origin::COMMANDS)
            || kept.map_or(0, |(_, it)| it.values.len()) + values.len() > MOST_VALUES
        {
            return None;
        }
        let values = values.iter().map(|value| kind.parse(value).ok());
        let property = Property {
            name: name.clone(),
            kind,
            values: values.collect::<Option<_>>()?,
        };
        let differs = appends || old.is_none_or(|(_, it)| *it != property);
        if !differs && old.is_some_and(|(origin, _)| *origin == Origin::COMMANDS) {
            return Some(());
        }
        let protection = Protection::of(&service.composed(entity));
        let secret = is_secret(&item, |it| protection.covers(it));
        let content = |layer: Layer, it: &Property| kept_content(it, layer, secret);
        let how = match (old, appends) {
            (None, _) => Amendment::Add,
            (Some(_), true) => Amendment::Append,
            (Some(_), false) => Amendment::Replace,
        };
        let old = old.map(|(origin, it)| content(origin.layer, it));

        let now = Time::now();
        let service = Arc::make_mut(self.services.get_mut(entity.service_str())?);
        let new = (service.config_mut(entity)).amend(group, property, how, now);
        let new = new.map(|it| content(Layer::Admin, it));
        let event = HistoryEvent::Changed { old, new };
        let entry = HistoryEntry::new(now, rights.uid(), command, entity.clone(), item, event);
        self.history.extend(differs.then_some(entry));
        Some(())
    }

    /// Makes an edit that concerns one instance and none of the others.
    fn add_to_instance(
        &mut self,
        store: &mut Store,
        rights: &Rights,
        update: &Update,
        fmri: &InstanceFmri,
        edit: &Edit,
    ) -> Option<()> {
        let (Edit::Create | Edit::AddGroup { .. } | Edit::Set { .. } | Edit::AddValue { .. }) =
            edit
        else {
            return None;
        };
        let slot = self.services.get_mut(fmri.service_str())?;
        let part = Service {
            fmri: slot.fmri.clone(),
            config: slot.config.clone(),
            instances: Vec::from_iter(slot.instance(fmri).cloned()),
            once_protected: slot.once_protected.clone(),
        };
        let mut whole = std::mem::replace(slot, Arc::new(part));
        self.names.forget(|it| it.instance() == Some(fmri));
        let mut changes = Draft::new(store, self, rights).apply(update).ok();
        let part = (changes.as_mut()).and_then(|(it, _)| it.services.remove(fmri.service_str()));
        if let Some(part) = part.map(Arc::unwrap_or_clone) {
            let whole = Arc::make_mut(&mut whole);
            whole.once_protected = part.once_protected;
            for instance in part.instances {
                *whole.instance_mut(fmri) = instance;
            }
        }
        self.services.insert(whole.fmri.clone(), whole);
        self.extend(changes?.0);
        Some(())
    }
}

/// The version of a property that prevails unless it is masked, and who gave it.
fn topmost<'a>(config: &'a Config, group: &str, name: &str) -> Option<(&'a Origin, &'a Property)> {
    let mut sources = config.sources().iter().rev();
    sources.find_map(|source| Some((&source.origin, source.property(group, name)?)))
}
