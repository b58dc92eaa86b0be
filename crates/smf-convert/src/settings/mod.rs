//! The `-s` options, and the bundle that they describe.

mod names;

use std::collections::HashSet;
use std::fmt::Display;

use smf_bundle::{BundleKind, PropertySpec};
use smf_model::ValueType::{Astring, Boolean, Fmri};
use smf_model::well_known::PERIODIC_RESTARTER;
use smf_model::{GroupName, Property, PropertyName, ServiceFmri, ValueType};

use self::names::{Form, Scope};
pub use self::names::{SETTINGS, Setting};
use crate::builder::{self, ServiceBuilder};
use crate::{Conversion, Error};

/// An error here is the text of an [`Error::Setting`].
type Result<T, E = String> = std::result::Result<T, E>;

/// The manifest or profile that `settings` alone describe.
pub fn from_settings(settings: &Settings) -> Result<Conversion, Error> {
    let builder = settings.build().map_err(Error::Setting)?;
    let remarks = Vec::new();
    Ok(Conversion {
        services: vec![builder],
        remarks,
    })
}

/// Checked values of [`SETTINGS`], in the order in which they were given.
#[derive(Debug, Default)]
pub struct Settings(Vec<(&'static Setting, String)>);

fn text(error: impl Display) -> String {
    error.to_string()
}

impl Settings {
    /// Checks pairs of the form `name=value`.
    pub fn parse(pairs: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Settings, Error> {
        let mut settings = Settings::default();
        for pair in pairs {
            let pair = pair.as_ref();
            let (name, value) = pair
                .split_once('=')
                .ok_or_else(|| Error::Setting(format!("-s takes name=value, not \"{pair}\"")))?;
            let name = Setting::find(if name == "duration" { "model" } else { name })?;
            if settings.get(name.name).is_some() && !matches!(name.form, Form::Property) {
                return Err(Error::Setting(format!("{} is given twice", name.name)));
            }
            settings
                .0
                .push((name, name.check(value).map_err(Error::Setting)?));
        }
        Ok(settings)
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0
            .iter()
            .find(|(it, _)| it.name == name)
            .map(|(_, value)| value.as_str())
    }

    fn refuse(&self, unfit: impl Fn(&Setting) -> bool, why: &str) -> Result<()> {
        match self.0.iter().find(|(name, _)| unfit(name)) {
            Some((name, _)) => Err(format!("{} {why}", name.name)),
            None => Ok(()),
        }
    }

    /// Refuses the names that describe how a service runs, which the source that `option` gives decides.
    pub(crate) fn refuse_details(&self, option: &str) -> Result<()> {
        self.refuse(
            |it| it.scope != Scope::Any,
            &format!("cannot be used with {option}"),
        )
    }

    fn build(&self) -> Result<ServiceBuilder> {
        let kind = self
            .get("bundle-type")
            .map_or(Ok(BundleKind::Manifest), str::parse)
            .map_err(text)?;
        let mut builder = self.builder(kind, None, "default")?;
        if kind == BundleKind::Profile {
            self.refuse(
                |it| it.scope != Scope::Any && it.name != "bundle-type",
                "cannot be used in a profile",
            )?;
        } else {
            match (self.get("period"), self.get("interval")) {
                (Some(_), _) => self.timed(&mut builder, Scope::Periodic)?,
                (_, Some(_)) => self.timed(&mut builder, Scope::Scheduled)?,
                _ => self.supervised(&mut builder)?,
            }
            self.credential(&mut builder);
            builder.set_common_name(builder.fmri.service().name());
        }
        self.add_properties(&mut builder)?;
        Ok(builder)
    }

    /// An empty bundle, under the names that are set or else those given.
    pub(crate) fn builder(
        &self,
        kind: BundleKind,
        service: Option<&str>,
        instance: &str,
    ) -> Result<ServiceBuilder> {
        let service = self
            .get("service-name")
            .or(service)
            .ok_or("service-name is required")?;
        let service = ServiceFmri::from_name(service.strip_prefix("svc:/").unwrap_or(service))
            .map_err(text)?;
        let fmri = service
            .instance(self.get("instance-name").unwrap_or(instance))
            .map_err(text)?;
        Ok(ServiceBuilder::new(
            kind,
            fmri,
            self.get("enabled") != Some("false"),
        ))
    }

    fn credential(&self, builder: &mut ServiceBuilder) {
        let group = self.get("group");
        let Some(user) = self.get("user").or(group.and(Some("root"))) else {
            return;
        };
        builder.set_framework("method_context", "use_profile", Boolean, false);
        builder.set_framework("method_context", "user", Astring, user);
        if let Some(group) = group {
            builder.set_framework("method_context", "group", Astring, group);
        }
    }

    fn timed(&self, builder: &mut ServiceBuilder, scope: Scope) -> Result<()> {
        let (group, kind) = match scope {
            Scope::Periodic => ("periodic", "periodic"),
            _ => ("scheduled", "schedule"),
        };
        let in_schedule = |name: &Setting| [scope, Scope::Timed].contains(&name.scope);
        let fits = |name: &Setting| {
            in_schedule(name) || [Scope::Any, Scope::Manifest].contains(&name.scope)
        };
        self.refuse(
            |it| !fits(it),
            &format!("cannot be used in a {group} service"),
        )?;
        for (name, value) in self.0.iter().filter(|(name, _)| in_schedule(name)) {
            if ["period", "frequency"].contains(&name.name) && value == "0" {
                return Err(format!("{} must be more than 0", name.name));
            }
            builder.set(
                group,
                kind,
                Property::single(name.name, name.kind(value), value),
            );
        }
        let start = self.get("start-method").ok_or("start-method is required")?;
        builder.set_method("start", start, self.get("timeout").unwrap_or("0"));
        builder.set_framework("general", "restarter", Fmri, PERIODIC_RESTARTER);
        builder.after_milestone("multi-user").map_err(text)
    }

    fn supervised(&self, builder: &mut ServiceBuilder) -> Result<()> {
        self.refuse(|it| it.scope == Scope::Periodic, "needs period")?;
        self.refuse(|it| it.scope == Scope::Scheduled, "needs interval")?;
        self.refuse(|it| it.scope == Scope::Timed, "needs period or interval")?;
        let script = match self.get("rc-script") {
            Some(script) => Some(rc_script(script, builder)?),
            None => builder
                .after_milestone("multi-user")
                .map(|()| None)
                .map_err(text)?,
        };
        let (duration, stop) = match self.get("model") {
            Some("contract" | "daemon") => ("contract", ":kill"),
            Some("child" | "wait") => ("child", ":kill"),
            _ => ("transient", ":true"),
        };
        let method = |name| self.get(name).or(script.as_deref());
        let timeout = self.get("timeout").unwrap_or("60");
        builder.set_method(
            "start",
            method("start-method").ok_or("start-method is required")?,
            timeout,
        );
        builder.set_method("stop", method("stop-method").unwrap_or(stop), timeout);
        builder.set_method(
            "refresh",
            self.get("refresh-method").unwrap_or(":true"),
            timeout,
        );
        builder.set_framework("startd", "duration", Astring, duration);
        Ok(())
    }

    /// Adds `service-property` and `instance-property`, over whatever the builder has.
    pub(crate) fn add_properties(&self, builder: &mut ServiceBuilder) -> Result<()> {
        let mut given = HashSet::new();
        for (name, setting) in self
            .0
            .iter()
            .filter(|(name, _)| matches!(name.form, Form::Property))
        {
            let fault = |why| format!("{}={setting}: {why}", name.name);
            let (group, property) = property(setting, builder.kind).map_err(fault)?;
            let kind = group_type(&group, builder);
            let owner = if name.name == "service-property" {
                &mut builder.service
            } else {
                &mut builder.instance
            };
            let is_first = given.insert((name.name, group.clone(), property.name.clone()));
            let properties = &mut builder::group(owner, &group, &kind).properties;
            match properties.iter_mut().find(|old| old.name == property.name) {
                None => properties.push(property),
                Some(old) if is_first => *old = property,
                Some(old) if old.kind.is_some() && old.kind == property.kind => {
                    old.values.extend(property.values)
                }
                Some(_) => {
                    return Err(fault(
                        "the values of one property must all name one type".into(),
                    ));
                }
            }
        }
        Ok(())
    }
}

/// Places an init script between the milestones of its run level, and gives the method that runs it.
fn rc_script(setting: &str, builder: &mut ServiceBuilder) -> Result<String> {
    let (path, after, before) = match setting.rsplit_once(':') {
        Some((path, "S" | "s" | "1")) => (path, "devices", "single-user"),
        Some((path, "2")) => (path, "single-user", "multi-user"),
        Some((path, "3" | "4")) => (path, "multi-user", "multi-user-server"),
        _ => {
            return Err(format!(
                "rc-script takes path:level, with level S, 1, 2, 3 or 4, not \"{setting}\""
            ));
        }
    };
    builder.after_milestone(after).map_err(text)?;
    builder
        .add_dependent(format!("milestone/{before}").parse().map_err(text)?)
        .map_err(text)?;
    Ok(format!(
        "{} %m",
        smf_model::shell_escape(path).replace('%', "%%")
    ))
}

fn property(setting: &str, bundle: BundleKind) -> Result<(GroupName, PropertySpec)> {
    let [group, name, kind, value] = setting.splitn(4, ':').collect::<Vec<_>>()[..] else {
        return Err("expected group:property:type:value".into());
    };
    let (kind, value) = match kind {
        "" if bundle == BundleKind::Profile => (None, value.to_owned()),
        _ => {
            let kind: ValueType = kind.parse().map_err(text)?;
            (Some(kind), kind.parse(value).map_err(text)?)
        }
    };
    let name = PropertyName::from_raw(name).map_err(text)?;
    let typed = Property {
        name,
        kind: Astring,
        values: vec![value],
    };
    Ok((
        group.parse().map_err(text)?,
        PropertySpec {
            kind,
            ..typed.into()
        },
    ))
}

/// An instance's group adds to its service's only if the two have one type.
fn group_type(group: &GroupName, builder: &ServiceBuilder) -> String {
    let inherited = builder
        .service
        .group(group.as_str())
        .and_then(|it| it.kind.as_deref());
    let usual = match group.as_str() {
        "general" | "startd" | "method_context" | "logfile_attributes" | "resources" => "framework",
        "start" | "stop" | "refresh" | "monitor" => "method",
        _ => "application",
    };
    inherited.unwrap_or(usual).to_owned()
}
