//! What services and instances have in common: reading and changing their configuration.

use std::rc::Rc;

use adr::{Value, record};
use rad_core::{Caller, Fault, Id, Object, Objects, Result};
use smf_client::InstanceInfo;
use smf_model::{Candidates, Dependency, Entity, Group, Property, ServiceFmri};
use smf_repository::{Edit, Error, Item, Operation, Query, Reading, Setting, Update, View};
use smf_template::stored;
use sundog_root::Root;

use super::arguments::{NON_PERSISTENT, edits, group_name, item, property_name};
use super::failure::of_repository;
use super::{ask, template};

/// All the services, or all the instances.
pub(super) struct Entities {
    pub(super) root: Root,
    pub(super) are_instances: bool,
}

/// A service or an instance. What has been read of it is kept, as it lasts for one request.
pub(super) struct EntityObject {
    pub(super) root: Root,
    pub(super) entity: Entity,
    readings: Vec<(View, Rc<Reading>)>,
    pub(super) status: Option<InstanceInfo>,
}

impl Objects for Entities {
    fn ids(&self, caller: &Caller) -> Result<Vec<Id>> {
        let mut entities = ask(&self.root, caller, |client| client.entities(false))?;
        entities.retain(|entity| entity.instance().is_some() == self.are_instances);
        let id = |entity: &Entity| {
            let instance = entity.instance().map(|fmri| fmri.name().to_owned());
            [entity.service().name().to_owned()]
                .into_iter()
                .chain(instance)
                .collect()
        };
        Ok(entities.iter().map(id).collect())
    }

    fn open(&self, caller: &Caller, id: &[String]) -> Result<Option<Box<dyn Object>>> {
        let entity = ServiceFmri::from_name(&id[0]).and_then(|service| match id.get(1) {
            Some(name) => service.instance(name).map(Entity::from),
            None => Ok(service.into()),
        });
        let Ok(entity) = entity else {
            return Ok(None);
        };
        let mut subject = EntityObject {
            root: self.root.clone(),
            entity,
            readings: Vec::new(),
            status: None,
        };
        match subject.read(caller, View::Own) {
            Err(Fault::NotFound(_)) => Ok(None),
            other => other.map(|_| Some(Box::new(subject) as _)),
        }
    }
}

fn describe_property(group: &Group, property: &Property) -> Value {
    record! {
        name: format!("{}/{}", group.name, property.name),
        type: property.kind.as_str().to_uppercase(),
        values: Value::from_iter(&property.values),
    }
}

fn describe_dependency(dependency: Dependency) -> Value {
    record! {
        name: dependency.name.as_str(),
        target: Value::from_iter(dependency.targets.iter().map(ToString::to_string)),
        grouping: dependency.grouping.as_str().to_uppercase(),
        restartOn: dependency.restart_on.as_str().to_uppercase(),
    }
}

fn describe_setting(setting: &Setting) -> Value {
    let content = &setting.content;
    record! {
        fmri: setting.entity.as_str(),
        layer: content.layer.map_or("", |layer| layer.as_str()),
        bundle: setting.file.as_ref(),
        type: Some(&content.kind).filter(|kind| !kind.is_empty()),
        values: content.values.as_ref().map(Value::from_iter),
        masked: setting.masked.is_some(),
        effective: setting.effective,
    }
}

fn absent(item: Item, entity: &Entity) -> Fault {
    of_repository(match item {
        Item::Entity => Error::NoSuchEntity(entity.clone()),
        Item::Group(group) => Error::NoSuchGroup(group),
        Item::Property(group, name) => Error::NoSuchProperty(group, name),
    })
}

impl EntityObject {
    pub(super) fn read(&mut self, caller: &Caller, view: View) -> Result<Rc<Reading>> {
        if let Some((_, reading)) = self.readings.iter().find(|it| it.0 == view) {
            return Ok(Rc::clone(reading));
        }
        let mut query = Query::new(
            vec![self.entity.to_string()],
            Candidates::ServicesFirst,
            view,
        );
        query.layers = view == View::Own;
        let mut readings = ask(&self.root, caller, |client| client.read(query))?;
        let reading = readings
            .entities
            .remove(&self.entity)
            .ok_or_else(|| self.gone())?;
        let reading = Rc::new(reading.map_err(of_repository)?);
        self.readings.push((view, Rc::clone(&reading)));
        Ok(reading)
    }

    pub(super) fn gone(&self) -> Fault {
        absent(Item::Entity, &self.entity)
    }

    pub(super) fn groups(&mut self, caller: &Caller, view: View) -> Result<Value> {
        let describe = |group: &Group| {
            let flags = if group.persistent { 0 } else { NON_PERSISTENT };
            record! { name: group.name.as_str(), type: &group.kind, flags: flags }
        };
        let reading = self.read(caller, view)?;
        let mut groups = Vec::from_iter(&reading.groups.0);
        groups.sort_by_key(|group| &group.name);
        Ok(groups.into_iter().map(describe).collect())
    }

    pub(super) fn properties(
        &mut self,
        caller: &Caller,
        view: View,
        arguments: &Value,
    ) -> Result<Value> {
        let reading = self.read(caller, view)?;
        let (mut described, mut seen) = (Vec::new(), Vec::new());
        for name in arguments.field("pg_names").items() {
            let name = group_name(name, "pg_names")?;
            let group = reading.groups.group(name.as_str());
            let group = group.ok_or_else(|| absent(Item::Group(name), &self.entity))?;
            // Each group is given once, or repeating a name would make the reply any size.
            if !seen.contains(&&group.name) {
                seen.push(&group.name);
                let mut properties = Vec::from_iter(&group.properties);
                properties.sort_by_key(|property| &property.name);
                described.extend(
                    properties
                        .into_iter()
                        .map(|it| describe_property(group, it)),
                );
            }
        }
        Ok(Value::List(described))
    }

    pub(super) fn property(
        &mut self,
        caller: &Caller,
        view: View,
        arguments: &Value,
    ) -> Result<Value> {
        let (group, name) = property_name(arguments.field("prop_name"), "prop_name")?;
        let (reading, item) = (
            self.read(caller, view)?,
            Item::Property(group.clone(), name.clone()),
        );
        if reading.withholds(&item) {
            return Err(Fault::Denied(format!("{group}/{name}: Permission denied.")));
        }
        let found = reading.groups.group(group.as_str());
        let group = found.ok_or_else(|| absent(Item::Group(group), &self.entity))?;
        let property = group
            .property(name.as_str())
            .ok_or_else(|| absent(item, &self.entity))?;
        Ok(describe_property(group, property))
    }

    fn decorations(&mut self, caller: &Caller, item: Item) -> Result<Value> {
        let reading = self.read(caller, View::Own)?;
        let settings = reading
            .settings
            .iter()
            .filter(|setting| setting.item == item);
        match Value::from_iter(settings.map(describe_setting)) {
            none if none.items().is_empty() && item != Item::Entity => {
                Err(absent(item, &self.entity))
            }
            some => Ok(some),
        }
    }

    fn change(&self, caller: &Caller, method: &str, edits: Vec<Edit>) -> Result<Value> {
        let edits = edits.into_iter().map(|edit| (self.entity.clone(), edit));
        let update = Update::new(format!("rad {method}"), Operation::Edit(edits.collect()));
        match ask(&self.root, caller, |client| client.update(update)) {
            Err(Fault::Denied(why)) => Err(Fault::Denied(format!("{}: {why}", self.entity))),
            other => other.map(|_| Value::Null),
        }
    }
}

impl Object for EntityObject {
    fn get(&mut self, caller: &Caller, property: &str) -> Result<Value> {
        Ok(match property {
            "fmri" => self.entity.as_str().into(),
            "scope" => "localhost".into(),
            "service" => self.entity.service().name().into(),
            "dependencies" => {
                let reading = self.read(caller, View::Current)?;
                let groups = reading.groups.of_kind(Dependency::GROUP_TYPE);
                groups
                    .flat_map(Dependency::from_group)
                    .map(describe_dependency)
                    .collect()
            }
            "manpages" => template::manual_pages(&self.read(caller, View::Current)?.groups),
            "doclinks" => template::links(&self.read(caller, View::Current)?.groups),
            "pgs" => self.groups(caller, View::Own)?,
            "decorations" => self.decorations(caller, Item::Entity)?,
            "instances" => {
                let query = Query::new(
                    vec![self.entity.to_string()],
                    Candidates::Instances,
                    View::Own,
                );
                let readings = ask(&self.root, caller, |client| client.read(query))?;
                readings
                    .entities
                    .keys()
                    .flat_map(Entity::instance)
                    .map(|it| it.name())
                    .collect()
            }
            _ => self.get_of_instance(caller, property)?,
        })
    }

    fn invoke(&mut self, caller: &Caller, method: &str, arguments: &Value) -> Result<Value> {
        if let Some(edits) = edits(method, arguments)? {
            return self.change(caller, method, edits);
        }
        let locale = arguments.field("locale").text();
        let mut composed = || self.read(caller, View::Current);
        match method {
            "getCommonName" => Ok(stored::common_name(&composed()?.groups, locale).into()),
            "getDescription" => Ok(stored::description(&composed()?.groups, locale).into()),
            "getPGTemplates" => Ok(template::group_patterns(&composed()?.groups, locale)),
            "getPropTemplates" => template::property_patterns(&composed()?.groups, arguments),
            "readProperties" => self.properties(caller, View::Own, arguments),
            "readProperty" => self.property(caller, View::Own, arguments),
            "readPGDecorations" | "readPropertyDecorations" => {
                self.decorations(caller, item(arguments)?)
            }
            _ => self.invoke_on_instance(caller, method, arguments),
        }
    }
}
