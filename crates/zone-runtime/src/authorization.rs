//! Who may do what to a zone.

use sundog_linux::PasswdEntry;
use user_attr::UserAttr;
use zone_config::ZoneName;

use crate::error::cause;
use crate::{Result, ZoneError, ZoneManager};

#[derive(Debug, thiserror::Error)]
#[error("only a privileged user may {to}. It takes the authorization {wanted}.")]
struct Unauthorized {
    to: String,
    wanted: String,
}
cause!(Unauthorized, denied);

/// What the authorization `solaris.zone.NAME` allows, for all zones or with `/ZONE` for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Authorization {
    /// Running commands in the zone.
    Login,
    /// Its life cycle.
    Manage,
    /// Copying it.
    CloneFrom,
    /// Changing its stored configuration.
    Config,
    /// Changing its live configuration.
    LiveConfig,
}

impl Authorization {
    fn name(self) -> &'static str {
        match self {
            Authorization::Login => "solaris.zone.login",
            Authorization::Manage => "solaris.zone.manage",
            Authorization::CloneFrom => "solaris.zone.clonefrom",
            Authorization::Config => "solaris.zone.config",
            Authorization::LiveConfig => "solaris.zone.liveconfig",
        }
    }
}

impl ZoneManager {
    /// Refuses unless the caller has the right over the zone.
    pub fn authorize(&self, zone: &ZoneName, right: Authorization) -> Result<()> {
        self.require(Some(zone), right, "do that")
    }

    /// Refuses unless the caller has the authorization for `zone` or, if that is `None`, for all zones.
    /// The latter is asked of whatever reaches beyond one zone, such as naming the host's files.
    pub(crate) fn require(
        &self,
        zone: Option<&ZoneName>,
        right: Authorization,
        to: &str,
    ) -> Result<()> {
        if self.caller == 0 {
            return Ok(());
        }
        let object = zone.map(|zone| format!("/{zone}")).unwrap_or_default();
        let wanted = format!("{}{object}", right.name());
        let granted = UserAttr::read(&self.root.user_attr());
        let granted = granted.map_err(ZoneError::failed)?;
        match PasswdEntry::by_id(self.caller)? {
            Some(user) if granted.holds(&user.name, &wanted) => Ok(()),
            _ => Err(Unauthorized {
                to: to.into(),
                wanted,
            }
            .into()),
        }
    }
}
