//! What a configuration means for a container.
//!
//! It is worked out whole before anything is made, so a setting that cannot be honoured stops a boot that
//! has not yet begun.

use zone_config::{Config, Zone};

use super::file_systems::{self, FileMacProfile, FileSystem};
use super::{Container, privileges};
use crate::settings::{CONTAINER_SUPPORT, DedicatedCpus, Limits, Link, Resources, has_own_network};
use crate::{Result, VerifyFinding};

/// A container's configuration, checked and in Linux's terms.
pub(super) struct Settings {
    pub(super) resources: Resources,
    pub(super) limits: Limits,
    pub(super) own_network: bool,
    /// Parents first.
    pub(super) file_systems: Vec<FileSystem>,
    /// Patterns of paths beneath `/dev`.
    pub(super) devices: Vec<String>,
    pub(super) file_mac_profile: Option<FileMacProfile>,
    pub(super) hostid: Option<u32>,
}

impl Settings {
    pub(super) fn of<B: Container>(zone: &Zone, config: &Config) -> Result<Settings> {
        CONTAINER_SUPPORT.check(config)?;
        let limits = Limits::of(config);
        limits.check_memory(B::LEAST_MEMORY)?;
        let global = config.global();
        let own_network = has_own_network(config);
        let links = Link::all(zone, config)?;
        let mut capabilities = privileges::of(&global.texts("limitpriv"))?.granted;
        if !own_network || links.iter().any(Link::is_limited_inside) {
            capabilities -= privileges::NETWORKING;
        }
        let hostid = (global.text("hostid")).map(|it| it.to_lowercase().replace("0x", ""));
        Ok(Settings {
            resources: Resources {
                caps: limits.caps.clone(),
                dedicated_cpus: DedicatedCpus::of(config),
                links,
                capabilities: capabilities.bits(),
            },
            limits,
            own_network,
            file_systems: FileSystem::all(config)?,
            devices: file_systems::devices(config)?,
            file_mac_profile: FileMacProfile::of(config),
            hostid: hostid.and_then(|hex| u32::from_str_radix(&hex, 16).ok()),
        })
    }
}

/// The privileges that give nothing, and the file systems that this host lacks.
pub(super) fn findings(config: &Config) -> Result<Vec<VerifyFinding>> {
    let ignored = privileges::of(&config.global().texts("limitpriv"))?.ignored;
    let note = "no capability in a zone stands for it";
    let ignored = (ignored.iter())
        .map(|name| VerifyFinding::informational(format!("limitpriv {name}"), note));
    let file_systems = FileSystem::all(config)?;
    let lacking = file_systems.iter().filter_map(FileSystem::finding);
    Ok(ignored.chain(lacking).collect())
}
