//! Changing a running zone.
//!
//! The live configuration takes what can change now, and keeps the rest until a reboot. The zone is
//! then brought into line with it; if a step fails, the same is done with the old one.

use std::os::fd::AsFd;

use rustix::process::Pid;
use rustix::thread::CapabilitySet;
use zone_config::{Config, GLOBAL, Item, Property, Zone};

use super::platform::Platform;
use super::stage::Stage;
use crate::confinement::limit_locked_memory;
use crate::error::refuse;
use crate::plan::{FileSystem, Plan};
use crate::{Result, ZoneError};

/// What is fixed when a zone boots.
const AT_BOOT: [&str; 4] = ["file-mac-profile", "hostid", "ip-type", "limitpriv"];
const LINKS: [&str; 2] = ["anet", "net"];
const MOUNTS: [&str; 2] = ["device", "fs"];

impl Platform {
    /// Puts `wanted` into effect, provided that the live configuration is still `base`. It gives a line
    /// for each change.
    pub(super) fn reconfigure(
        &mut self,
        base: Option<&Config>,
        wanted: &Config,
        dry_run: bool,
    ) -> Result<Vec<String>> {
        let old = self.record.config.clone();
        if base.is_some_and(|base| *base != old) {
            refuse!(
                "the live configuration was changed by another session; reload and repeat your changes"
            );
        }
        wanted.verify()?;
        let waiting = self.waiting(wanted)?;
        let mut new = wanted.clone();
        waiting.iter().for_each(|name| new.take_from(&old, name));
        let (before, after) = (self.plan()?, Plan::of(&self.zone, &new)?);
        check_nesting(&before.file_systems, &after.file_systems)?;
        let mut lines = describe(&old, &new);
        lines.extend(
            waiting
                .iter()
                .map(|name| format!("Changing {name} waits for a reboot")),
        );
        if dry_run {
            return Ok(lines);
        }
        let cpus = self.record.cpus.clone();
        let outcome = self.converge(&before, &after).map_err(|error| {
            ZoneError::failed(match self.undo(&before, &after, cpus) {
                Ok(()) => format!("{error}; nothing was changed"),
                Err(worse) => format!("{error}; nor can that be undone: {worse}"),
            })
        });
        self.stage.iter_mut().for_each(Stage::settle);
        lines.extend(outcome?);
        self.record.config = new;
        self.save().map(|()| lines)
    }

    /// The settings in which `wanted` differs, and that cannot change now.
    fn waiting(&self, wanted: &Config) -> Result<Vec<&'static str>> {
        let live = &self.record.config;
        if let Some(fixed) = Zone::FIXED.iter().find(|it| !live.agrees_on(wanted, it)) {
            refuse!("{fixed} cannot be changed while the zone is installed");
        }
        let mut waiting = AT_BOOT.to_vec();
        let networking =
            Plan::is_networking(CapabilitySet::from_bits_retain(self.record.capabilities));
        let guarded = Plan::of(&self.zone, wanted)?
            .links
            .iter()
            .any(|link| link.is_guarded_inside());
        if !live.agrees_on(wanted, "ip-type") || networking && guarded {
            waiting.extend(LINKS);
        }
        if self.is_inherited() {
            waiting.extend(MOUNTS);
        }
        waiting.retain(|name| !live.agrees_on(wanted, name));
        Ok(waiting)
    }

    fn converge(&mut self, before: &Plan, after: &Plan) -> Result<Vec<String>> {
        let old_caps = before.limits.caps(&self.record.cpus);
        if before.dedication != after.dedication {
            self.dedicate(after.dedication.as_ref())?;
        }
        self.set_caps(&old_caps, &after.limits.caps(&self.record.cpus))?;
        self.set_ipc_limits(&before.limits, &after.limits)?;
        let notices = self.rearrange(after)?;
        if before.limits.locked_memory != after.limits.locked_memory {
            for member in self.record.partition().unified().members() {
                // It may have ended.
                let _ = limit_locked_memory(
                    Pid::from_raw(member.process.pid),
                    after.limits.locked_memory,
                );
            }
        }
        Ok(notices)
    }

    fn undo(&mut self, before: &Plan, after: &Plan, cpus: Vec<u32>) -> Result<()> {
        let tried = after
            .limits
            .caps(&std::mem::replace(&mut self.record.cpus, cpus));
        self.save()?;
        // A cap that could not be set for want of its controller cannot be unset either.
        let _ = self.set_caps(&tried, &self.record.caps());
        self.set_ipc_limits(&after.limits, &before.limits)?;
        self.rearrange(before).map(drop)
    }

    /// Makes the mounts, devices and links those of `plan`, from whatever they are.
    fn rearrange(&mut self, plan: &Plan) -> Result<Vec<String>> {
        let mut notices = Vec::new();
        if let Some((stage, namespaces)) = self.stage.as_mut().zip(self.namespaces.as_ref()) {
            let present = stage.mounted();
            for old in missing(&present, &plan.file_systems).rev() {
                stage.unmount(old)?;
            }
            for new in missing(&plan.file_systems, &present) {
                notices.extend(stage.mount(new, namespaces.user.as_fd())?);
            }
            notices.extend(stage.set_devices(&plan.devices)?);
        }
        let present = self.record.links.clone();
        missing(&present, &plan.links).try_for_each(|old| self.disconnect(old))?;
        missing(&plan.links, &present).try_for_each(|new| self.connect(new))?;
        Ok(notices)
    }
}

/// Those of `these` that are not among `those`.
fn missing<'a, T: PartialEq>(
    these: &'a [T],
    those: &'a [T],
) -> impl DoubleEndedIterator<Item = &'a T> {
    these.iter().filter(|it| !those.contains(it))
}

fn check_nesting(before: &[FileSystem], after: &[FileSystem]) -> Result<()> {
    for changed in missing(before, after).chain(missing(after, before)) {
        let mut kept = before.iter().filter(|it| after.contains(it));
        if let Some(inner) = kept.find(|it| it.directory.starts_with(&changed.directory)) {
            refuse!(
                "fs {} cannot change while fs {} is mounted",
                changed.directory.display(),
                inner.directory.display()
            );
        }
    }
    Ok(())
}

fn describe(old: &Config, new: &Config) -> Vec<String> {
    let mut lines = Vec::new();
    for property in GLOBAL
        .properties
        .iter()
        .filter(|it| !old.agrees_on(new, it.name))
    {
        lines.push(match new.global().explicit(property) {
            [] => format!("Clearing {}", property.name),
            items => format!("Setting {}={}", property.name, shown(property, items)),
        });
    }
    let summaries = |config: &Config| {
        let resources = config
            .global()
            .children()
            .iter()
            .filter(|it| !it.repeats_an_alias());
        Vec::from_iter(resources.map(|resource| {
            let set = resource
                .kind()
                .properties
                .iter()
                .filter(|it| !it.secret && !resource.explicit(it).is_empty());
            let values = set.map(|it| format!(" {}={}", it.name, shown(it, resource.explicit(it))));
            format!("{}{}", resource.kind().name, String::from_iter(values))
        }))
    };
    let (old, new) = (summaries(old), summaries(new));
    lines.extend(missing(&old, &new).map(|summary| format!("Removing {summary}")));
    lines.extend(missing(&new, &old).map(|summary| format!("Adding {summary}")));
    lines
}

fn shown(property: &Property, items: &[Item]) -> String {
    let show = |item: &Item| match item {
        Item::Text(text) => property.kind.exact(text),
        Item::Fields(fields) => {
            let fields =
                Vec::from_iter(fields.iter().map(|(name, value)| format!("{name}={value}")));
            format!("({})", fields.join(","))
        }
    };
    Vec::from_iter(items.iter().map(show)).join(",")
}
