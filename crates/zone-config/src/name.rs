//! Zone names, and the two dialects of output.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use sundog_root::Root;

use crate::Error;

const GLOBAL: &str = "global";
const MAX_LENGTH: usize = 63;

/// The name of a zone, which is also safe as the name of a file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ZoneName(String);

impl ZoneName {
    /// The host's name as a zone.
    pub fn global() -> ZoneName {
        ZoneName(GLOBAL.to_owned())
    }

    /// The zone that `root` belongs to: the one named in `system/volatile/zonename`, or else the
    /// global zone.
    pub fn current(root: &Root) -> Result<ZoneName, Error> {
        let name = root
            .zone_name()
            .map_err(Error::io("find the zone's name in", root.volatile()))?;
        name.map_or(Ok(ZoneName::global()), ZoneName::try_from)
    }

    /// Whether this is the host's name.
    pub fn is_global(&self) -> bool {
        self.0 == GLOBAL
    }

    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The id and the IP type of the zone that `root` belongs to.
pub fn own_identity(root: &Root) -> (u32, String) {
    let text = std::fs::read_to_string(root.volatile().join("zoneinfo")).unwrap_or_default();
    let (id, ip_type) = text.trim().split_once(' ').unwrap_or(("0", "shared"));
    (id.parse().unwrap_or(0), ip_type.to_owned())
}

impl FromStr for ZoneName {
    type Err = Error;

    fn from_str(name: &str) -> Result<ZoneName, Error> {
        let why = if !crate::syntax::is_name(name) {
            "a name starts with a letter or digit, and goes on with those, '_', '-' and '.'"
        } else if name.len() > MAX_LENGTH {
            "a name has at most 63 characters"
        } else if name.starts_with("SYS") || name.starts_with("SUNW") {
            "names that start with SYS or SUNW are reserved for templates"
        } else {
            return Ok(ZoneName(name.to_owned()));
        };
        let name = name.to_owned();
        Err(Error::BogusName { name, why })
    }
}

impl TryFrom<String> for ZoneName {
    type Error = Error;

    fn try_from(name: String) -> Result<ZoneName, Error> {
        name.parse()
    }
}

impl fmt::Display for ZoneName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// Whose layout output follows. Input is the same in both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Solaris 11.4.
    Solaris,
    /// illumos.
    Illumos,
}

impl Dialect {
    /// The dialect that `SUNDOG_DIALECT` asks for.
    pub fn from_environment() -> Result<Dialect, Error> {
        let value = std::env::var_os("SUNDOG_DIALECT").unwrap_or_default();
        match &*value.to_string_lossy() {
            "" | "solaris" => Ok(Dialect::Solaris),
            "illumos" => Ok(Dialect::Illumos),
            other => Err(Error::Invalid(format!(
                "SUNDOG_DIALECT must be 'solaris' or 'illumos', not '{other}'"
            ))),
        }
    }
}
