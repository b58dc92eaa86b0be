//! Changing a running zone.
//!
//! The live configuration takes what can change now, and keeps the rest until a reboot. The zone is
//! then made to match it; if a step fails, it is made to match the old one again.

use zone_config::{Config, GLOBAL, Item, Property, Zone};

use super::BootHost;
use super::active::ActiveZone;
use crate::error::cause;
use crate::settings::{Link, Resources, missing};
use crate::{Notices, Result, ZoneError};

#[derive(Debug, thiserror::Error)]
enum RefusedChange {
    #[error(
        "the live configuration was changed by another session; reload and repeat your changes"
    )]
    Stale,
    #[error("{0} cannot be changed while the zone is installed")]
    Fixed(&'static str),
}
cause!(RefusedChange, refused);

#[derive(Debug, thiserror::Error)]
enum FailedChange {
    #[error("{0}; nothing was changed")]
    Undone(ZoneError),
    #[error("{error}; nor can that be undone: {undoing}")]
    NotUndone {
        error: ZoneError,
        undoing: ZoneError,
    },
}
cause!(FailedChange, failed);

/// The zone before or after a change.
struct Setup {
    config: Config,
    resources: Resources,
}

impl ActiveZone {
    /// Puts `wanted` into effect, provided that the live configuration is still `base`. It gives a line
    /// for each change.
    pub(super) fn reconfigure(
        &mut self,
        host: &impl BootHost,
        base: Option<&Config>,
        wanted: &Config,
        dry_run: bool,
    ) -> Result<Notices> {
        let live = self.record.config.clone();
        if base.is_some_and(|base| *base != live) {
            return Err(RefusedChange::Stale.into());
        }
        wanted.verify()?;
        if let Some(fixed) = Zone::FIXED.iter().find(|it| !live.agrees_on(wanted, it)) {
            return Err(RefusedChange::Fixed(fixed).into());
        }
        let mut deferred = self.platform.check_change(&self.record, wanted)?;
        deferred.retain(|name| !live.agrees_on(wanted, name));
        let mut config = wanted.clone();
        (deferred.iter()).for_each(|name| config.take_from(&live, name));
        let setup = |config| -> Result<Setup> {
            let resources = host.brand(&config)?.resources(&self.zone, &config)?;
            Ok(Setup { config, resources })
        };
        let (old, new) = (setup(live)?, setup(config)?);
        let mut lines = describe(&old.config, &new.config);
        lines.extend((deferred.iter()).map(|name| format!("Changing {name} waits for a reboot")));
        if dry_run {
            return Ok(lines);
        }
        let cpus = self.record.cpus.clone();
        match self.change(host, &old, &new) {
            Ok(notices) => lines.extend(notices),
            Err(error) => {
                let undone = self.change_back(host, &old, &new, cpus);
                self.platform.finish_change(&self.record, &old.config);
                return Err(match undone {
                    Ok(()) => FailedChange::Undone(error).into(),
                    Err(undoing) => FailedChange::NotUndone { error, undoing }.into(),
                });
            }
        }
        self.record.config = new.config;
        self.platform.finish_change(&self.record, &old.config);
        host.save_record(&self.record).map(|()| lines)
    }

    fn change(&mut self, host: &impl BootHost, old: &Setup, new: &Setup) -> Result<Notices> {
        let old_caps = old.resources.caps_on(&self.record.cpus);
        if old.resources.dedicated_cpus != new.resources.dedicated_cpus {
            self.dedicate_cpus(host, new.resources.dedicated_cpus.as_ref())?;
        }
        host.set_caps(
            &self.record,
            &old_caps,
            &new.resources.caps_on(&self.record.cpus),
        )?;
        let notices = self
            .platform
            .change(&self.record, &old.config, &new.config)?;
        self.set_links(host, &new.resources.links).map(|()| notices)
    }

    fn change_back(
        &mut self,
        host: &impl BootHost,
        old: &Setup,
        new: &Setup,
        cpus: Vec<u32>,
    ) -> Result<()> {
        let tried = new.resources.caps_on(&self.record.cpus);
        self.record.cpus = cpus;
        host.save_record(&self.record)?;
        // A cap that could not be set for want of its controller cannot be unset either.
        let _ = host.set_caps(
            &self.record,
            &tried,
            &old.resources.caps_on(&self.record.cpus),
        );
        self.platform
            .change(&self.record, &new.config, &old.config)?;
        self.set_links(host, &old.resources.links)
    }

    fn set_links(&mut self, host: &impl BootHost, wanted: &[Link]) -> Result<()> {
        let present = self.record.links.clone();
        missing(&present, wanted).try_for_each(|old| self.remove_link(host, old))?;
        missing(wanted, &present).try_for_each(|new| self.add_link(host, new))
    }
}

/// A line for each difference.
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
