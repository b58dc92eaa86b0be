//! Which groups the elements of a service or an instance stand for.

use std::collections::HashMap;

use smf_model::ValueType::{Astring, Boolean, Count, Fmri};
use smf_model::well_known::PERIODIC_RESTARTER;
use smf_model::{Entity, GroupName, ServiceFmri, notification};

use super::Result;
use super::element::{Element, value_of};
use super::groups::{Builder, GroupId, Table};
use super::limits::MAX_ENTITIES;
use super::source::Sources;
use crate::names::{self, TIMERS};
use crate::{BundleKind, Declaration, Dependent, PropertySpec};

/// The services and instances beneath `top`. All that is said of one is merged.
pub(super) fn map(
    top: &Element,
    kind: BundleKind,
    sources: &mut Sources,
) -> Result<Vec<Declaration>> {
    let mut mapper = Mapper {
        kind,
        sources,
        entities: Vec::new(),
        positions: HashMap::new(),
    };
    mapper.bundle(top)?;
    let Mapper {
        mut entities,
        positions,
        ..
    } = mapper;
    entities.sort_by_cached_key(|(declaration, _)| {
        positions[&Entity::from(declaration.entity.service())]
    });
    let finish = |(declaration, table): (Declaration, Table)| Declaration {
        groups: table.groups,
        ..declaration
    };
    Ok(entities.into_iter().map(finish).collect())
}

struct Mapper<'a> {
    kind: BundleKind,
    sources: &'a mut Sources,
    entities: Vec<(Declaration, Table)>,
    positions: HashMap<Entity, usize>,
}

impl Mapper<'_> {
    fn bundle(&mut self, bundle: &Element) -> Result<()> {
        let (kind, position) = bundle.required("type").located();
        if kind != self.kind.as_str() {
            let fault = format!(
                "a bundle of type {kind} cannot be part of one of type {}",
                self.kind
            );
            return Err(self.sources.error(position, fault));
        }
        bundle
            .children
            .iter()
            .try_for_each(|child| match child.name {
                "service" => self.service(child),
                _ => self.bundle(child),
            })
    }

    fn service(&mut self, element: &Element) -> Result<()> {
        let (name, position) = element.required("name").located();
        let service =
            ServiceFmri::from_name(name).map_err(|why| self.sources.error(position, why))?;
        self.entity(service.clone().into(), element)?;
        for child in &element.children {
            let (name, position) = match child.name {
                "create_default_instance" => ("default", child.position),
                "instance" => child.required("name").located(),
                _ => continue,
            };
            let instance = service
                .instance(name)
                .map_err(|why| self.sources.error(position, why))?;
            self.entity(instance.into(), child)?;
        }
        Ok(())
    }

    fn entity(&mut self, entity: Entity, element: &Element) -> Result<()> {
        let position = *self.positions.entry(entity).or_insert_with_key(|entity| {
            let origin = self.sources.origin(element.position);
            self.entities.push((
                Declaration {
                    origin,
                    ..Declaration::new(entity.clone())
                },
                Table::default(),
            ));
            self.entities.len() - 1
        });
        if position == MAX_ENTITIES {
            let why = format!("a bundle holds at most {MAX_ENTITIES} services and instances");
            return Err(self.sources.error(element.position, why));
        }
        let (declaration, table) = &mut self.entities[position];
        declaration.delete |= element.is_true("delete");
        declaration.complete |= match element.get("complete") {
            Some(complete) => complete == "true",
            None => element.name != "service" && self.kind != BundleKind::Profile,
        };
        let mut builder = Builder {
            kind: self.kind,
            sources: self.sources,
            table,
        };
        builder.enabled(element)?;
        for child in &element.children {
            match child.name {
                "dependent" => declaration
                    .dependents
                    .push(builder.dependent(&declaration.entity, child)?),
                _ => builder.part(child, element)?,
            }
        }
        Ok(())
    }
}

impl Builder<'_> {
    /// Maps one child of a service or an instance.
    fn part(&mut self, part: &Element, entity: &Element) -> Result<()> {
        match part.name {
            "single_instance" => {
                let general = self.framework("general", part)?;
                self.set(general, "single_instance", Boolean, ("true", part.position))
            }
            "restarter" => {
                let general = self.framework("general", part)?;
                self.set(
                    general,
                    "restarter",
                    Fmri,
                    value_of(part.only("service_fmri")),
                )
            }
            "stability" => {
                let general = self.framework("general", part)?;
                self.set(general, "entity_stability", Astring, value_of(part))
            }
            "dependency" => self.dependency(part),
            "method_context" => {
                let group = self.framework("method_context", part)?;
                self.context(group, part)
            }
            "logfile_attributes" => {
                let group = self.framework("logfile_attributes", part)?;
                self.store_attributes(group, part)
            }
            "exec_method" => {
                let group = self.named_group(None, Some("method"), part)?;
                self.store_attributes(group, part)?;
                self.method_body(group, part)
            }
            "periodic_method" | "scheduled_method" => self.timer(part, entity),
            "notification_parameters" => self.notification(part),
            "property_group" => self.property_group(None, part),
            "template" => self.template(part),
            // Instances are entities of their own.
            _ => Ok(()),
        }
    }

    /// Maps the attribute `enabled`. It gives way to a `general` group that is spelled out, which
    /// is how one of an unusual type is exported.
    fn enabled(&mut self, instance: &Element) -> Result<()> {
        let Some(enabled) = instance.attribute("enabled") else {
            return Ok(());
        };
        let spelled = instance
            .all("property_group")
            .find(|it| it.get("name") == Some("general"));
        let kind = spelled.and_then(|it| it.get("type")).unwrap_or("framework");
        let general = self.group(GroupName::fixed("general"), Some(kind), instance)?;
        let mut properties = spelled.into_iter().flat_map(|it| &it.children);
        match properties.any(|it| it.name != "property_group" && it.get("name") == Some("enabled"))
        {
            true => Ok(()),
            false => self.set(general, "enabled", Boolean, enabled.located()),
        }
    }

    fn dependency(&mut self, element: &Element) -> Result<()> {
        let group = self.named_group(None, Some("dependency"), element)?;
        self.store_attributes(group, element)?;
        let mut entities = element.all("service_fmri").map(value_of).peekable();
        // A profile that changes only an attribute or two leaves the list as it is.
        let whole = ["grouping", "restart_on", "type"]
            .iter()
            .all(|name| element.get(name).is_some());
        if whole || entities.peek().is_some() {
            self.set_all(group, ("entities", element.position), Fmri, entities)?;
        }
        self.store_children(group, element)
    }

    fn dependent(&mut self, owner: &Entity, element: &Element) -> Result<Dependent> {
        let (text, position) = value_of(element.only("service_fmri"));
        let target = self.check(position, text.parse())?;
        let dependents = self.framework("dependents", element)?;
        let note = PropertySpec {
            overrides: element.is_true("override"),
            delete: element.is_true("delete"),
            ..self.property(
                element.required("name").located(),
                Some(Fmri),
                [(text, position)],
            )?
        };
        self.insert(dependents, note, element.position)?;

        let mut table = Table::default();
        let mut placed = Builder {
            kind: self.kind,
            sources: self.sources,
            table: &mut table,
        };
        let group = placed.named_group(None, Some("dependency"), element)?;
        placed.store_attributes(group, element)?;
        placed.set(group, "type", Astring, ("service", element.position))?;
        placed.set(group, "entities", Fmri, (owner.as_str(), element.position))?;
        placed.set(group, "external", Boolean, ("true", element.position))?;
        placed.store_children(group, element)?;
        Ok(Dependent {
            target,
            group: table.groups.swap_remove(0),
        })
    }

    fn method_body(&mut self, group: GroupId, method: &Element) -> Result<()> {
        for context in method.all("method_context") {
            self.context(group, context)?;
        }
        self.store_children(group, method)
    }

    fn context(&mut self, group: GroupId, context: &Element) -> Result<()> {
        self.store_attributes(group, context)?;
        for credential in context.all("method_credential") {
            self.set(
                group,
                "use_profile",
                Boolean,
                ("false", credential.position),
            )?;
            self.store_attributes(group, credential)?;
        }
        for profile in context.all("method_profile") {
            self.set(group, "use_profile", Boolean, ("true", profile.position))?;
            self.set(
                group,
                "profile",
                Astring,
                profile.required("name").located(),
            )?;
        }
        for environment in context.all("method_environment") {
            let mut settings = Vec::new();
            for variable in &environment.children {
                let (name, position) = variable.required("name").located();
                self.check(position, names::check_variable(name))?;
                settings.push((format!("{name}={}", value_of(variable).0), position));
            }
            let settings = settings
                .iter()
                .map(|(setting, position)| (setting.as_str(), *position));
            self.set_all(
                group,
                ("environment", environment.position),
                Astring,
                settings,
            )?;
        }
        Ok(())
    }

    fn timer(&mut self, element: &Element, entity: &Element) -> Result<()> {
        if entity.all("restarter").next().is_none() {
            let general = self.framework("general", element)?;
            self.set(
                general,
                "restarter",
                Fmri,
                (PERIODIC_RESTARTER, element.position),
            )?;
        }
        for (_, name, kind) in TIMERS.iter().filter(|(name, ..)| *name == element.name) {
            let schedule = self.group(GroupName::fixed(name), Some(kind), element)?;
            self.store_attributes(schedule, element)?;
        }
        let start = self.group(GroupName::fixed("start"), Some("method"), element)?;
        let mut timeout = element.attribute("timeout_seconds").map(|it| it.located());
        if let Some(exec) = element.attribute("exec") {
            self.set(start, "type", Astring, ("method", element.position))?;
            self.set(start, "exec", Astring, exec.located())?;
            timeout = timeout.or(Some(("0", element.position)));
        }
        if let Some(timeout) = timeout {
            self.set(start, "timeout_seconds", Count, timeout)?;
        }
        self.method_body(start, element)
    }

    fn notification(&mut self, element: &Element) -> Result<()> {
        let (events, position) = value_of(element.only("event"));
        for name in self.check(position, names::event_groups(events))? {
            let group = self.group(name, Some(notification::GROUP_TYPE), element)?;
            for mechanism in element.all("type") {
                let prefix = &mechanism.required("name").value;
                self.set(
                    group,
                    &format!("{prefix},active"),
                    Boolean,
                    mechanism.required("active").located(),
                )?;
                for parameter in &mechanism.children {
                    let (name, position) = parameter.required("name").located();
                    let single = parameter.attribute("value").map(|it| it.located());
                    let values = single
                        .into_iter()
                        .chain(parameter.children.iter().map(value_of));
                    self.set_all(
                        group,
                        (&format!("{prefix},{name}"), position),
                        Astring,
                        values,
                    )?;
                }
            }
        }
        Ok(())
    }
}
