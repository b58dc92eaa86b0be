//! Changing a zone's stored or live configuration, with the caller's rights.

use serde::{Deserialize, Serialize};
use zone_config::{Config, ConfigSession, Zone, ZoneName, ZoneState};

use crate::delegation::Delegated;
use crate::error::cause;
use crate::manager::is_privileged;
use crate::request::Request;
use crate::{Authorization, LifecycleState, Result, ZoneManager, services};

/// The settings through which one zone's administrator could reach the host or other zones.
const BEYOND_THE_ZONE: [&str; 10] = [
    "zonename",
    "zonepath",
    "brand",
    "limitpriv",
    "ip-type",
    "fs",
    "device",
    "net",
    "admin",
    "smf-dependency",
];

#[derive(Debug, thiserror::Error)]
enum RefusedEdit {
    #[error("Zone {name} is {state}; delete not allowed. Halt it first.")]
    DeleteActive {
        name: ZoneName,
        state: LifecycleState,
    },
    #[error("A dry run is possible only in live mode.")]
    DryRun,
    #[error("zone '{name}' is {state}; only a running zone has a live configuration.")]
    NotRunning {
        name: ZoneName,
        state: LifecycleState,
    },
    #[error("The live configuration cannot be deleted; halt the zone.")]
    DeleteLive,
}
cause!(RefusedEdit, refused);

/// A [`ConfigSession`] whose commits are authorized, and update the zone's service instance or, in live
/// mode, the running zone.
#[derive(Debug)]
pub struct ZoneEditor {
    zones: ZoneManager,
    session: ConfigSession,
    live: bool,
}

/// A change to a configuration, which is refused unless `base` is still what it replaces.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum ConfigChange {
    Store {
        base: Option<Config>,
        config: Config,
    },
    /// Deletes the zone, provided that it is still in this state.
    Delete(ZoneState),
    Apply {
        base: Config,
        config: Config,
        dry_run: bool,
    },
}

impl ZoneManager {
    /// Opens the stored configuration of a zone, which need not exist or have a name.
    pub fn edit(&self, name: Option<ZoneName>) -> Result<ZoneEditor> {
        let mut session = ConfigSession::open(self.store.clone(), name)?;
        if session
            .name()
            .is_some_and(|name| self.authorize(name, Authorization::Config).is_ok())
            && !is_privileged()
        {
            session.draft(None);
        }
        let (zones, live) = (self.clone(), false);
        Ok(ZoneEditor {
            zones,
            session,
            live,
        })
    }

    /// Opens the live configuration of a running zone.
    pub fn edit_live(&self, name: &ZoneName) -> Result<ZoneEditor> {
        self.check_zone(name, "live reconfiguration")?;
        self.require(Some(name), Authorization::LiveConfig, "reconfigure a zone")?;
        let mut editing = self.edit(Some(name.clone()))?;
        editing.live = true;
        editing.reload()?;
        Ok(editing)
    }

    pub(crate) fn change_config(
        &self,
        name: &ZoneName,
        change: ConfigChange,
    ) -> Result<Vec<String>> {
        let is_live = matches!(change, ConfigChange::Apply { .. });
        let is_own = self.caller == rustix::process::geteuid().as_raw();
        if is_live || !is_own || self.store.unwritable().is_some() {
            self.authorize_change(name, &change)?;
            if !is_privileged() {
                return Ok(self
                    .delegate(name, Delegated::ChangeConfig(Box::new(change)), &mut |_| {})?
                    .notices);
            }
        }
        let mut session = ConfigSession::open(self.store.clone(), Some(name.clone()))?;
        match change {
            ConfigChange::Apply {
                base,
                config,
                dry_run,
            } => {
                let base = Some(base);
                let request = Request::Apply {
                    base,
                    config,
                    dry_run,
                };
                return self.tell(name, &request).map_err(|error| error.about(name));
            }
            ConfigChange::Store { base, config } => {
                if session.saved().map(|zone| &zone.config) != base.as_ref() {
                    return Err(zone_config::Error::Stale(name.clone()).into());
                }
                session.replace(config);
                session.commit()?;
            }
            ConfigChange::Delete(seen) => {
                if session.saved().is_some_and(|zone| zone.state != seen) {
                    return Err(zone_config::Error::Stale(name.clone()).into());
                }
                if let Ok(status) = self.status(name)
                    && status.state > LifecycleState::Installed
                {
                    return Err(RefusedEdit::DeleteActive {
                        name: name.clone(),
                        state: status.state,
                    }
                    .into());
                }
                session.delete()?;
            }
        }
        Ok(Vec::from_iter(services::update_instances(self)))
    }

    fn authorize_change(&self, name: &ZoneName, change: &ConfigChange) -> Result<()> {
        let (right, base, config) = match change {
            ConfigChange::Store {
                base: Some(base),
                config,
            } => (Authorization::Config, base, config),
            ConfigChange::Apply { base, config, .. } => (Authorization::LiveConfig, base, config),
            ConfigChange::Store { base: None, .. } => {
                return self.require(None, Authorization::Config, "create a zone");
            }
            ConfigChange::Delete(_) => {
                return self.require(Some(name), Authorization::Config, "delete a zone");
            }
        };
        self.require(Some(name), right, "change a zone")?;
        let lower = |config: &Config| {
            Vec::from_iter(config.global().all("anet").map(|it| it.text("lower-link")))
        };
        let new_link = lower(config)
            .into_iter()
            .any(|it| it.as_deref() != Some("auto") && !lower(base).contains(&it));
        match BEYOND_THE_ZONE
            .into_iter()
            .find(|setting| !base.agrees_on(config, setting))
        {
            Some(setting) => self.require(None, right, &format!("change {setting}")),
            None if new_link => self.require(None, right, "change lower-link"),
            None => Ok(()),
        }
    }
}

impl ZoneEditor {
    /// The configuration in memory.
    pub fn session(&self) -> &ConfigSession {
        &self.session
    }

    /// The configuration in memory, to change it. Commit, reload and delete through this type.
    pub fn session_mut(&mut self) -> &mut ConfigSession {
        &mut self.session
    }

    /// Whether the configuration is a running zone's live one.
    pub fn is_live(&self) -> bool {
        self.live
    }

    /// The template that the administrator has chosen for a plain `create`, if any.
    pub fn default_template(&self) -> Result<Option<String>> {
        services::setting(&self.zones, "zonecfg", "default_template")
    }

    /// Verifies the configuration, and stores it or puts it into effect. A live commit gives a line
    /// for each change, and with `dry_run` makes none.
    pub fn commit(&mut self, dry_run: bool) -> Result<Vec<String>> {
        let config = self.session.verify()?.clone();
        let name = self.name()?;
        if dry_run && !self.live {
            return Err(RefusedEdit::DryRun.into());
        }
        if !self.session.is_changed() {
            return Ok(Vec::new());
        }
        let new_name = config.name().map_or(Ok(name.clone()), str::parse)?;
        let change = match self.session.saved().map(|zone| zone.config.clone()) {
            Some(base) if self.live => ConfigChange::Apply {
                base,
                config,
                dry_run,
            },
            base => ConfigChange::Store { base, config },
        };
        let notices = self.zones.change_config(&name, change)?;
        match self.live {
            true if dry_run => {}
            true => self.reload()?,
            false => *self = self.zones.edit(Some(new_name))?,
        }
        Ok(notices)
    }

    /// Forgets every change and reads the configuration again.
    pub fn reload(&mut self) -> Result<()> {
        if !self.live {
            return Ok(self.session.reload()?);
        }
        let name = self.name()?;
        let status = self.zones.status(&name)?;
        if status.state != LifecycleState::Running {
            return Err(RefusedEdit::NotRunning {
                name,
                state: status.state,
            }
            .into());
        }
        let mut zone: Zone = status.zone.clone();
        zone.config = status.config().clone();
        self.session.draft(Some(zone));
        Ok(())
    }

    /// Removes the configuration from memory and from the store, at once.
    pub fn delete(&mut self) -> Result<Vec<String>> {
        if self.live {
            return Err(RefusedEdit::DeleteLive.into());
        }
        self.session.editor()?;
        let name = self.name()?;
        let is_barred = self.zones.store.unwritable().is_some()
            && self.zones.authorize(&name, Authorization::Config).is_err();
        // The session words the refusal, and forgets what was never stored.
        let Some(saved) = self.session.saved().filter(|_| !is_barred) else {
            return Ok(self.session.delete().map(|()| Vec::new())?);
        };
        let notices = self
            .zones
            .change_config(&name, ConfigChange::Delete(saved.state))?;
        self.reload().map(|()| notices)
    }

    fn name(&self) -> Result<ZoneName> {
        Ok(self
            .session
            .name()
            .cloned()
            .ok_or(zone_config::Error::Nameless)?)
    }
}
