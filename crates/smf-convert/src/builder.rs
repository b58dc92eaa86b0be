//! Putting together the declarations of one service with one instance. Every source builds on this.

use smf_bundle::{Bundle, BundleKind, Declaration, Dependent, GroupSpec, PropertySpec};
use smf_model::ValueType::{Astring, Boolean, Count, Fmri, Ustring};
use smf_model::{Entity, Group, GroupName, Grouping, InstanceFmri, Property, RestartOn, ValueType};

use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct ServiceBuilder {
    pub(crate) kind: BundleKind,
    pub(crate) fmri: InstanceFmri,
    pub(crate) service: Declaration,
    pub(crate) instance: Declaration,
}

/// Finds or makes a group.
pub(crate) fn group<'a>(
    declaration: &'a mut Declaration,
    name: &GroupName,
    kind: &str,
) -> &'a mut GroupSpec {
    let groups = &mut declaration.groups;
    let index = groups
        .iter()
        .position(|group| group.name == *name)
        .unwrap_or_else(|| {
            groups.push(Group::new(name.clone(), kind).into());
            groups.len() - 1
        });
    &mut groups[index]
}

/// Sets a property, in place of any of its name.
pub(crate) fn put(group: &mut GroupSpec, property: PropertySpec) {
    group.properties.retain(|old| old.name != property.name);
    group.properties.push(property);
}

fn dependency(name: GroupName, grouping: Grouping, restart_on: RestartOn, target: &str) -> Group {
    let kind = if target.starts_with("file:") {
        "path"
    } else {
        "service"
    };
    let properties = vec![
        Property::single("grouping", Astring, grouping),
        Property::single("restart_on", Astring, restart_on),
        Property::single("type", Astring, kind),
        Property::single("entities", Fmri, target),
    ];
    Group {
        properties,
        ..Group::new(name, "dependency")
    }
}

impl ServiceBuilder {
    pub(crate) fn new(kind: BundleKind, fmri: InstanceFmri, enabled: bool) -> ServiceBuilder {
        let mut instance = Declaration::new(fmri.clone().into());
        instance.complete = kind == BundleKind::Manifest;
        let general = group(&mut instance, &GroupName::fixed("general"), "framework");
        put(
            general,
            Property::single("enabled", Boolean, enabled).into(),
        );
        ServiceBuilder {
            kind,
            service: Declaration::new(fmri.service().into()),
            instance,
            fmri,
        }
    }

    /// Sets a property of the service, in a group of type `kind`.
    pub(crate) fn set(&mut self, name: &'static str, kind: &str, property: Property) {
        put(
            group(&mut self.service, &GroupName::fixed(name), kind),
            property.into(),
        );
    }

    /// Sets a property of the service, in a group of type `framework`.
    pub(crate) fn set_framework(
        &mut self,
        group: &'static str,
        name: &'static str,
        kind: ValueType,
        value: impl ToString,
    ) {
        self.set(group, "framework", Property::single(name, kind, value));
    }

    pub(crate) fn set_method(&mut self, name: &'static str, exec: &str, timeout: impl ToString) {
        self.set(name, "method", Property::single("type", Astring, "method"));
        self.set(name, "method", Property::single("exec", Astring, exec));
        self.set(
            name,
            "method",
            Property::single("timeout_seconds", Count, timeout),
        );
    }

    pub(crate) fn set_common_name(&mut self, text: &str) {
        self.set(
            "tm_common_name",
            "template",
            Property::single("C", Ustring, text),
        );
    }

    /// Adds a group whose name is made of `prefix` and free text.
    pub(crate) fn add_titled_group(
        &mut self,
        prefix: &str,
        title: &str,
        make: impl FnOnce(GroupName) -> Group,
    ) -> Result<()> {
        let name =
            smf_bundle::titled_group(prefix, title, |name| self.service.group(name).is_some());
        self.service
            .groups
            .push(make(name.ok_or(Error::TooMany("of one name"))?).into());
        Ok(())
    }

    /// Makes the service depend on a service or a file.
    pub(crate) fn add_dependency(
        &mut self,
        title: &str,
        grouping: Grouping,
        restart_on: RestartOn,
        target: &str,
    ) -> Result<()> {
        self.add_titled_group("", &format!("{title}_dependency"), |name| {
            dependency(name, grouping, restart_on, target)
        })
    }

    /// Keeps the service from starting before a milestone.
    pub(crate) fn after_milestone(&mut self, milestone: &str) -> Result<()> {
        let target = format!("svc:/milestone/{milestone}");
        self.add_dependency(
            &milestone.replace('-', "_"),
            Grouping::RequireAll,
            RestartOn::None,
            &target,
        )
    }

    /// Makes `target` wait for the service, if that is enabled.
    pub(crate) fn add_dependent(&mut self, target: Entity) -> Result<()> {
        let owner = self.fmri.service();
        let taken = |name: &str| {
            self.service
                .dependents
                .iter()
                .any(|it| it.group.name.as_str() == name)
        };
        let name = smf_bundle::titled_group("", owner.name(), taken)
            .ok_or(Error::TooMany("dependents"))?;
        let note = Property {
            name: name
                .as_str()
                .parse()
                .expect("a top-level group's name is also a property's"),
            kind: Fmri,
            values: vec![target.to_string()],
        };
        self.set("dependents", "framework", note);
        let mut group = dependency(name, Grouping::OptionalAll, RestartOn::None, owner.as_str());
        group.set(Property::single("external", Boolean, true));
        self.service.dependents.push(Dependent {
            target,
            group: group.into(),
        });
        Ok(())
    }

    pub(crate) fn declarations(&self) -> [Declaration; 2] {
        [self.service.clone(), self.instance.clone()]
    }

    /// The bundle, with `others` after the instance: more instances, and then other services.
    pub(crate) fn bundle(&self, others: Vec<Declaration>) -> Bundle {
        Bundle {
            kind: self.kind,
            name: self.fmri.service_name().to_owned(),
            files: Vec::new(),
            entities: self.declarations().into_iter().chain(others).collect(),
        }
    }
}
