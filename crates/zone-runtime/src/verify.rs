//! `zoneadm verify`: what becomes of each of a zone's settings, and whatever else would stop its boot.

use zone_config::Zone;

use crate::brand::{self, Brand};
use crate::settings::{BootArguments, CONTAINER_SUPPORT, Link, LinkKind, Resources};
use crate::zonepath::Zonepath;
use crate::{Result, Support, VerifyFinding, ZoneManager, ZoneStatus, network};

impl ZoneManager {
    /// All that `verify` says of the zone.
    pub(crate) fn findings(&self, status: &ZoneStatus) -> Vec<VerifyFinding> {
        let (zone, config) = (&status.zone, &status.zone.config);
        let brand = brand::of(config);
        // A zone of an unknown brand is first told what else would have to change.
        let table = brand.as_ref().map_or(CONTAINER_SUPPORT, |it| it.support());
        let mut findings = table.findings(config);
        if findings.iter().all(|it| it.support != Support::Refused) {
            let more = brand.and_then(|brand| {
                let resources = brand.resources(zone, config)?;
                brand.init(BootArguments::of(config, &[])?)?;
                self.resource_findings(brand, status, &resources)
            });
            match more {
                Ok(more) => findings.extend(more),
                Err(error) => findings = vec![VerifyFinding::refused("configuration", error)],
            }
        }
        findings.splice(..0, self.zonepath_finding(zone));
        findings
    }

    /// What is wrong with the zone's zonepath.
    pub(crate) fn zonepath_finding(&self, zone: &Zone) -> Option<VerifyFinding> {
        let zonepath = Zonepath::of(&self.root, zone);
        let checked = (zonepath.check(self, &zone.name)).and_then(|()| zonepath.check_root(zone));
        Some(VerifyFinding::refused("zonepath", checked.err()?))
    }

    /// What this host, as it is now, would make of the zone's resources.
    pub(crate) fn resource_findings(
        &self,
        brand: &dyn Brand,
        status: &ZoneStatus,
        resources: &Resources,
    ) -> Result<Vec<VerifyFinding>> {
        let mut findings = brand.verify(&status.zone.config)?;
        // The host lacks the links that the zone has taken from it.
        let held = status.record.iter().flat_map(|record| &record.links);
        let taken = Vec::from_iter(
            held.filter(|it| it.kind == LinkKind::Whole)
                .map(Link::needs),
        );
        for link in &resources.links {
            findings.extend(link.finding().filter(|_| !taken.contains(&link.needs())));
            if let Err(error) = network::check_addresses(&self.root, &status.zone.name, link, None)
            {
                findings.push(VerifyFinding::refused(format!("link {}", link.name), error));
            }
        }
        Ok(findings)
    }
}
