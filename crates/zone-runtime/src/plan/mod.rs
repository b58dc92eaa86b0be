//! What a configuration means on Linux.
//!
//! A [`Plan`] is worked out whole before anything is built, so a setting that cannot be honoured
//! stops a boot that has not yet begun.

mod init;
mod limits;
mod links;
mod mounts;
mod privileges;
mod support;

use rustix::thread::CapabilitySet;
use sundog_root::Root;
use zone_config::{Config, Zone};

pub(crate) use self::init::{BINARIES, Init, SEARCH_PATH};
pub(crate) use self::limits::{Dedication, Limits, parse_list, size};
pub(crate) use self::links::{Link, Medium};
pub(crate) use self::mounts::{FileSystem, Immutability};
pub use self::support::{Support, VerifyFinding};
use crate::daemon::clash;
use crate::error::refuse;
use crate::{Result, ZoneError, ZoneStatus};

/// The kinds of zone that can be installed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Brand {
    /// The host's `/usr`, and `svc-startd` as init.
    Sparse,
    /// A Linux system of its own.
    Lx,
}

impl Brand {
    pub(crate) fn of(config: &Config) -> Result<Brand> {
        match config.global().text("brand").unwrap_or_default().as_str() {
            "solaris" | "native" | "ipkg" | "lipkg" | "sparse" | "pkgsrc" | "illumos" => {
                Ok(Brand::Sparse)
            }
            "lx" => Ok(Brand::Lx),
            other => refuse!("the brand '{other}' is not supported on Linux; solaris and lx are"),
        }
    }
}

/// All that is to be built for a zone.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) brand: Brand,
    pub(crate) limits: Limits,
    pub(crate) dedication: Option<Dedication>,
    pub(crate) capabilities: CapabilitySet,
    pub(crate) own_network: bool,
    pub(crate) links: Vec<Link>,
    /// Parents first.
    pub(crate) file_systems: Vec<FileSystem>,
    /// Patterns of paths beneath `/dev`.
    pub(crate) devices: Vec<String>,
    pub(crate) immutability: Option<Immutability>,
    pub(crate) hostid: Option<u32>,
}

impl Plan {
    /// The plan for `zone` under `config`, which may not be its stored one.
    pub(crate) fn of(zone: &Zone, config: &Config) -> Result<Plan> {
        let brand = Brand::of(config)?;
        let refusals = support::of(config)
            .into_iter()
            .filter(|it| it.support == Support::Refused);
        let refusals =
            Vec::from_iter(refusals.map(|it| format!("{} is refused: {}", it.setting, it.note)));
        if !refusals.is_empty() {
            return Err(ZoneError::refused(refusals.join("\n")));
        }
        let limits = Limits::of(config);
        limits.check(brand)?;
        let global = config.global();
        let own_network = has_own_network(config);
        let links = links::of(zone, config, own_network)?;
        let mut capabilities = privileges::of(&global.texts("limitpriv"))?.granted;
        if !own_network || links.iter().any(Link::is_guarded_inside) {
            capabilities -= privileges::NETWORKING;
        }
        let hostid = global
            .text("hostid")
            .map(|it| it.to_lowercase().replace("0x", ""));
        Ok(Plan {
            brand,
            limits,
            dedication: Dedication::of(config),
            capabilities,
            own_network,
            links,
            file_systems: mounts::file_systems(config)?,
            devices: mounts::devices(config)?,
            immutability: Immutability::of(config),
            hostid: hostid.and_then(|hex| u32::from_str_radix(&hex, 16).ok()),
        })
    }

    /// What this host, as it is now, would make of the file systems and links.
    pub(crate) fn findings(&self, root: &Root, status: &ZoneStatus) -> Vec<VerifyFinding> {
        let mut findings = Vec::from_iter(self.file_systems.iter().filter_map(FileSystem::finding));
        let held = status.record.iter().flat_map(|record| &record.links);
        let lent = Vec::from_iter(
            held.filter(|it| it.medium == Medium::Whole)
                .map(Link::needs),
        );
        for link in &self.links {
            findings.extend(link.finding().filter(|_| !lent.contains(&link.needs())));
            let clash = clash(root, &status.zone.name, link, None);
            findings
                .extend(clash.map(|it| VerifyFinding::refused(format!("link {}", link.name), it)));
        }
        findings
    }

    /// Whether the zone may change its own links.
    pub(crate) fn is_networking(capabilities: CapabilitySet) -> bool {
        capabilities.intersects(privileges::NETWORKING)
    }
}

/// Whether the zone's IP type is exclusive.
pub(crate) fn has_own_network(config: &Config) -> bool {
    config.global().text("ip-type").as_deref() != Some("shared")
}

/// What becomes of each of the zone's settings, and whatever else would stop its boot.
pub(crate) fn findings(root: &Root, status: &ZoneStatus) -> Vec<VerifyFinding> {
    let (zone, config) = (&status.zone, &status.zone.config);
    let mut findings = support::of(config);
    if findings.iter().any(|it| it.support == Support::Refused) {
        return findings;
    }
    let checked =
        Plan::of(zone, config).and_then(|plan| Init::of(config, plan.brand, &[]).map(|_| plan));
    let plan = match checked {
        Ok(plan) => plan,
        Err(error) => return vec![VerifyFinding::refused("configuration", error)],
    };
    let ignored = privileges::of(&config.global().texts("limitpriv")).map(|it| it.ignored);
    for name in ignored.unwrap_or_default() {
        let note = "no capability in a zone stands for it";
        findings.push(VerifyFinding::informational(
            format!("limitpriv {name}"),
            note,
        ));
    }
    findings.extend(plan.findings(root, status));
    findings
}
