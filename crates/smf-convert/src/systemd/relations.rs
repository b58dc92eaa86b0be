//! What a unit needs of other units and of files.

use smf_model::{Entity, Grouping, RestartOn, ServiceFmri};

use super::reason::{Reason, Result};
use super::{CATEGORY, Converter, split_name};
use crate::builder::ServiceBuilder;

/// Units that the base services stand for.
const BASE: [(&str, &str); 10] = [
    ("network.target", "milestone/network"),
    ("network-online.target", "milestone/network"),
    ("nss-lookup.target", "milestone/name-services"),
    ("nss-user-lookup.target", "milestone/name-services"),
    ("local-fs.target", "system/filesystem/local"),
    ("remote-fs.target", "system/filesystem/autofs"),
    ("syslog.target", "system/system-log"),
    ("sysinit.target", "milestone/single-user"),
    ("basic.target", "milestone/single-user"),
    ("multi-user.target", "milestone/multi-user"),
];

/// The strongest first, since a unit that is named twice gets one dependency.
const RELATIONS: [(&str, Grouping, RestartOn); 7] = [
    ("Unit.BindsTo", Grouping::RequireAll, RestartOn::Restart),
    ("Unit.Requires", Grouping::RequireAll, RestartOn::Restart),
    ("Unit.Requisite", Grouping::RequireAll, RestartOn::None),
    ("Unit.Conflicts", Grouping::ExcludeAll, RestartOn::Error),
    ("Unit.PartOf", Grouping::OptionalAll, RestartOn::Restart),
    ("Unit.Wants", Grouping::OptionalAll, RestartOn::None),
    ("Unit.After", Grouping::OptionalAll, RestartOn::None),
];

/// Every service is stopped at shutdown, so a relation to this unit adds nothing.
const SHUTDOWN: &str = "shutdown.target";

impl Converter<'_> {
    pub(super) fn relations(&self, builder: &mut ServiceBuilder) {
        let mut named = vec!["svc:/milestone/multi-user".to_owned()];
        for (key, grouping, restart_on) in RELATIONS {
            self.each_word(key, |directive, unit| {
                let base = BASE
                    .iter()
                    .find(|(name, _)| *name == unit && grouping != Grouping::ExcludeAll);
                let target = match base {
                    Some((_, service)) => service.parse()?,
                    None if unit == SHUTDOWN => return Ok(()),
                    None => converted(unit, builder)?,
                };
                if named.contains(&target.to_string()) {
                    return Ok(());
                }
                if base.is_none() && grouping == Grouping::RequireAll {
                    directive.remark(
                        unit,
                        format_args!("now needs {target}; convert that unit too"),
                    );
                }
                named.push(target.to_string());
                let title = target.as_str().rsplit('/').next().unwrap_or_default();
                Ok(builder.add_dependency(title, grouping, restart_on, target.as_str())?)
            });
        }
        self.each_word("Unit.Before", |_, unit| match unit {
            SHUTDOWN => Ok(()),
            _ => Ok(builder.add_dependent(converted(unit, builder)?)?),
        });
        self.each_word("Install.WantedBy", |_, unit| match unit {
            "multi-user.target" | "graphical.target" | "default.target" => Ok(()),
            _ => Err(Reason::new("a service starts whenever it is enabled")),
        });
        for key in ["Unit.ConditionPathExists", "Unit.AssertPathExists"] {
            for directive in self.unit.all(key) {
                directive.attempt(
                    self.text(directive)
                        .and_then(|path| file_dependency(&path, builder)),
                );
            }
        }
    }
}

/// What another unit becomes when it is converted.
fn converted(unit: &str, builder: &ServiceBuilder) -> Result<Entity> {
    if !unit.ends_with(".service") || unit.starts_with("systemd-") {
        return Err(Reason::new("no service stands for that unit"));
    }
    let (prefix, instance) = split_name(unit);
    let service = ServiceFmri::from_name(&format!("{CATEGORY}/{prefix}"))?;
    let entity: Entity = match instance {
        Some(instance) => service.instance(instance)?.into(),
        None => service.into(),
    };
    if entity.covers(&builder.fmri) {
        return Err(Reason::new(
            "that unit and this one become the same service",
        ));
    }
    Ok(entity)
}

fn file_dependency(condition: &str, builder: &mut ServiceBuilder) -> Result<()> {
    let (grouping, path) = match condition.strip_prefix('!') {
        Some(path) => (Grouping::ExcludeAll, path),
        None => (Grouping::RequireAll, condition),
    };
    if !path.starts_with('/') {
        return Err(Reason::new("only a plain absolute path can be"));
    }
    let title = path.rsplit('/').next().unwrap_or_default();
    let target = format!("file://localhost{path}");
    Ok(builder.add_dependency(title, grouping, RestartOn::None, &target)?)
}
