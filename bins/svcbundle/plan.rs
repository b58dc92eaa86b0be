//! The bundle that is being put together: one service with one instance.

use anyhow::{Context, Result};
use smf_bundle::{Bundle, BundleKind, Declaration, Dependent, GroupSpec, PropertySpec};
use smf_model::ValueType::{Astring, Boolean, Count, Fmri, Ustring};
use smf_model::{Entity, Group, GroupName, Grouping, InstanceFmri, Property, RestartOn, ValueType};
use sundog_root::Root;

#[derive(Clone)]
pub(crate) struct Plan {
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

impl Plan {
    pub(crate) fn new(kind: BundleKind, fmri: InstanceFmri, enabled: bool) -> Plan {
        let mut instance = Declaration::new(fmri.clone().into());
        instance.complete = kind == BundleKind::Manifest;
        let general = group(&mut instance, &GroupName::fixed("general"), "framework");
        put(
            general,
            Property::single("enabled", Boolean, enabled).into(),
        );
        Plan {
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
    pub(crate) fn framework(
        &mut self,
        group: &'static str,
        name: &'static str,
        kind: ValueType,
        value: impl ToString,
    ) {
        self.set(group, "framework", Property::single(name, kind, value));
    }

    pub(crate) fn method(&mut self, name: &'static str, exec: &str, timeout: impl ToString) {
        self.set(name, "method", Property::single("type", Astring, "method"));
        self.set(name, "method", Property::single("exec", Astring, exec));
        self.set(
            name,
            "method",
            Property::single("timeout_seconds", Count, timeout),
        );
    }

    /// Whether the instance is online only once its start method has exited.
    pub(crate) fn awaits_exit(&self) -> bool {
        let duration = (self.service.group("startd")).and_then(|it| it.property("duration"));
        duration.is_some_and(|it| it.values != ["child"])
    }

    pub(crate) fn common_name(&mut self, text: &str) {
        self.set(
            "tm_common_name",
            "template",
            Property::single("C", Ustring, text),
        );
    }

    /// Adds a group whose name is made of `prefix` and free text.
    pub(crate) fn titled(
        &mut self,
        prefix: &str,
        title: &str,
        make: impl FnOnce(GroupName) -> Group,
    ) -> Result<()> {
        let name =
            smf_bundle::titled_group(prefix, title, |name| self.service.group(name).is_some());
        self.service
            .groups
            .push(make(name.context("too many of one name")?).into());
        Ok(())
    }

    /// Makes the service depend on a service or a file.
    pub(crate) fn depend(
        &mut self,
        title: &str,
        grouping: Grouping,
        restart_on: RestartOn,
        target: &str,
    ) -> Result<()> {
        self.titled("", &format!("{title}_dependency"), |name| {
            dependency(name, grouping, restart_on, target)
        })
    }

    /// Keeps the service from starting before a milestone.
    pub(crate) fn after_milestone(&mut self, milestone: &str) -> Result<()> {
        let target = format!("svc:/milestone/{milestone}");
        self.depend(
            &milestone.replace('-', "_"),
            Grouping::RequireAll,
            RestartOn::None,
            &target,
        )
    }

    /// Makes `target` wait for the service, if that is enabled.
    pub(crate) fn precede(&mut self, target: Entity) -> Result<()> {
        let owner = self.fmri.service();
        let taken = |name: &str| {
            self.service
                .dependents
                .iter()
                .any(|it| it.group.name.as_str() == name)
        };
        let name =
            smf_bundle::titled_group("", owner.name(), taken).context("too many dependents")?;
        let note = Property {
            name: name.as_str().parse()?,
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

    /// The text of the bundle, once it is known to read back.
    pub(crate) fn document(&self) -> Result<String> {
        self.document_with(Vec::new())
    }

    /// Likewise, with more instances and then other services.
    pub(crate) fn document_with(&self, others: Vec<Declaration>) -> Result<String> {
        let bundle = Bundle {
            kind: self.kind,
            name: self.fmri.service_name().to_owned(),
            files: Vec::new(),
            entities: [vec![self.service.clone(), self.instance.clone()], others].concat(),
        };
        let text = smf_bundle::write_versioned(&bundle, 1);
        smf_bundle::parse(text.as_bytes(), "<bundle>".as_ref(), &Root::new("/")?)
            .context("the bundle is not valid")?;
        Ok(text)
    }
}
