//! A zone as it is stored: one JSON document.
//!
//! It holds the values that were set, in their kept form, and no alias of an rctl. The name is not
//! in it, being the file's.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Config, Error, Item, Resource, ZoneName};

/// The version of every stored document.
pub(crate) const VERSION: u32 = 1;

/// A stored zone.
#[derive(Clone, Debug)]
pub struct Zone {
    /// Its name.
    pub name: ZoneName,
    /// How far it has been installed.
    pub state: ZoneState,
    /// What identifies its installation.
    pub uuid: Option<String>,
    /// Its configuration.
    pub config: Config,
    /// When it was first committed, in microseconds since the epoch; the order of listings.
    pub(crate) created: u64,
}

/// The states of a zone that outlast a reboot of the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ZoneState {
    /// It has a configuration and no files.
    Configured,
    /// Its installation or removal has begun and not ended.
    Incomplete,
    /// Its files are in place.
    Installed,
}

impl fmt::Display for ZoneState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            ZoneState::Configured => "configured",
            ZoneState::Incomplete => "incomplete",
            ZoneState::Installed => "installed",
        })
    }
}

impl Zone {
    pub(crate) fn new(name: ZoneName, config: Config) -> Zone {
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        Zone {
            name,
            state: ZoneState::Configured,
            uuid: None,
            config,
            created: now.map_or(0, |since| since.as_micros() as u64),
        }
    }

    /// Refuses a value of the property in `config` that would part the zone from its files.
    pub(crate) fn check_fixed(&self, config: &Config, property: &str) -> Result<(), Error> {
        let value = |config: &Config| config.text(config.global(), property);
        match Zone::FIXED.into_iter().find(|fixed| *fixed == property) {
            Some(fixed)
                if self.state > ZoneState::Configured && value(config) != value(&self.config) =>
            {
                Err(Error::Installed(self.name.clone(), fixed))
            }
            _ => Ok(()),
        }
    }

    /// The properties that installation fixes.
    pub const FIXED: [&str; 3] = ["zonename", "zonepath", "brand"];
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Record {
    version: u32,
    created: u64,
    state: ZoneState,
    uuid: Option<String>,
    configuration: Node,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Node {
    pub(crate) r#type: String,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) properties: BTreeMap<String, Vec<Item>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) resources: Vec<Node>,
}

impl Record {
    pub(crate) fn of(zone: &Zone) -> Record {
        Record {
            version: VERSION,
            created: zone.created,
            state: zone.state,
            uuid: zone.uuid.clone(),
            configuration: Node::of(zone.config.global()),
        }
    }

    pub(crate) fn to_zone(&self, name: &ZoneName) -> Result<Zone, Error> {
        Ok(Zone {
            name: name.clone(),
            state: self.state,
            uuid: self.uuid.clone(),
            config: self.configuration.to_config(Some(name))?,
            created: self.created,
        })
    }
}

impl Serialize for Config {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.name(), Node::of(self.global())).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Config, D::Error> {
        let (name, node) = <(Option<ZoneName>, Node)>::deserialize(deserializer)?;
        (node.to_config(name.as_ref())).map_err(serde::de::Error::custom)
    }
}

impl Node {
    /// Values are checked again, so that a file edited by hand cannot break an invariant. The rules
    /// between values are not, so that such a zone can still be opened and mended.
    fn to_config(&self, name: Option<&ZoneName>) -> Result<Config, Error> {
        let mut config = Config::empty(name);
        config.put(self.with_values(config.global().clone())?);
        config.set_name(name);
        for node in &self.resources {
            config.put(node.to_resource(config.global())?);
        }
        Ok(config)
    }

    pub(crate) fn of(resource: &Resource) -> Node {
        let properties = resource.kind().properties.iter();
        let stored = properties.filter(|property| {
            resource.has(property.name) && property.rctl().is_none() && property.name != "zonename"
        });
        let children = resource.children().iter();
        let children = children.map(|child| (child.is_empty(), Node::of(child)));
        Node {
            r#type: resource.kind().name.to_owned(),
            properties: stored
                .map(|property| {
                    (
                        property.name.to_owned(),
                        resource.explicit(property).to_vec(),
                    )
                })
                .collect(),
            // A resource that had nothing but aliases comes back with its rctls.
            resources: children
                .filter(|(empty, node)| {
                    *empty || !node.properties.is_empty() || !node.resources.is_empty()
                })
                .map(|(_, node)| node)
                .collect(),
        }
    }

    fn with_values(&self, mut resource: Resource) -> Result<Resource, Error> {
        for (name, items) in &self.properties {
            resource.set(name, items)?;
        }
        resource.tidy();
        Ok(resource)
    }

    fn to_resource(&self, parent: &Resource) -> Result<Resource, Error> {
        let kind = parent.kind().child(&self.r#type)?;
        let mut resource = self.with_values(parent.new_child(kind))?;
        for node in &self.resources {
            resource.put(node.to_resource(&resource)?);
        }
        Ok(resource)
    }
}
