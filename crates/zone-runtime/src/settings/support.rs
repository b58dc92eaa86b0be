//! What becomes of each setting: the table behind `verify`, a refused boot and the manual.

use std::fmt;

use zone_config::{Config, Resource};

use self::Support::{Enforced, Informational, Refused};
use crate::Result;
use crate::error::cause;

/// What a setting does on Linux.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Support {
    /// It takes effect.
    Enforced,
    /// It is kept, and has no effect.
    Informational,
    /// It cannot take effect, and the zone does not boot with it.
    Refused,
}

impl fmt::Display for Support {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Enforced => "enforced",
            Informational => "informational",
            Refused => "refused",
        })
    }
}

/// What becomes of one of a zone's settings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VerifyFinding {
    /// The setting, as in `capped-memory physical`.
    pub setting: String,
    /// Whether it takes effect.
    pub support: Support,
    /// How, or why not.
    pub note: String,
}

/// A line of `zoneadm verify`.
impl fmt::Display for VerifyFinding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}: {}", self.setting, self.support, self.note)
    }
}

impl VerifyFinding {
    pub(crate) fn refused(setting: impl Into<String>, note: impl ToString) -> VerifyFinding {
        VerifyFinding {
            support: Refused,
            ..VerifyFinding::informational(setting, note)
        }
    }

    pub(crate) fn informational(setting: impl Into<String>, note: impl ToString) -> VerifyFinding {
        VerifyFinding {
            setting: setting.into(),
            support: Informational,
            note: note.to_string(),
        }
    }
}

/// The settings with which a zone does not boot.
#[derive(Debug, thiserror::Error)]
#[error("{}", Vec::from_iter(.0.iter().map(|it| format!("{} is refused: {}", it.setting, it.note))).join("\n"))]
struct RefusedSettings(Vec<VerifyFinding>);
cause!(RefusedSettings, refused);

/// Scopes, their properties (or the names of rctls), and what becomes of them. The first row that
/// fits counts, and `*` fits any property.
#[derive(Clone, Copy)]
pub(crate) struct SupportTable(
    pub(crate) &'static [(&'static str, &'static str, Support, &'static str)],
);

/// What becomes of a container's settings.
#[rustfmt::skip]
pub(crate) const CONTAINER_SUPPORT: SupportTable = SupportTable(&[
    ("global", "zonename zonepath brand", Enforced, "The zone's host name, files and kind"),
    ("global", "autoboot autoshutdown boot-priority", Enforced, "By the zone's service instance; suspend means shutdown"),
    ("global", "bootargs", Enforced, "Given to init"),
    ("global", "file-mac-profile", Enforced, "Read-only mounts"),
    ("global", "limitpriv", Enforced, "The bounding set of capabilities"),
    ("global", "ip-type", Enforced, "Exclusive is a network namespace"),
    ("global", "hostid", Enforced, "A file mounted on /etc/hostid"),
    ("global", "max-lwps max-processes", Enforced, "The pids controller, at the lower of the two; it counts threads"),
    ("global", "max-shm-memory max-shm-ids max-msg-ids max-sem-ids", Enforced, "Limits of the IPC namespace"),
    ("global", "cpu-shares", Enforced, "The cpu controller's weight; other cgroups have 1 share"),
    ("global", "pool", Refused, "Linux has no resource pools; use dedicated-cpu"),
    ("global", "*", Informational, "It has no meaning on Linux"),
    ("capped-cpu", "*", Enforced, "The cpu controller's quota"),
    ("capped-memory", "physical", Enforced, "The memory controller; what cannot be paged out is killed"),
    ("capped-memory", "swap", Enforced, "The memory controller, on memory and swap together"),
    ("capped-memory", "locked", Enforced, "A limit on each process"),
    ("capped-memory", "*", Informational, "It is for kernel zones"),
    ("dedicated-cpu", "importance", Informational, "A range gets as many CPUs as are free at boot"),
    ("dedicated-cpu", "*", Enforced, "A cpuset; no two zones dedicate the same CPU, but other processes may still use it"),
    ("rctl", "zone.cpu-baseline zone.cpu-burst-time zone.max-lofi zone.max-mrp-ids zone.max-adi-metadata-memory zone.zfs-io-priority", Informational, "It has no meaning on Linux"),
    ("rctl", "*", Enforced, "Like the property that stands for it; action=none limits only the CPU"),
    ("fs", "raw", Informational, "No file system is checked before it is mounted"),
    ("fs", "*", Enforced, "A mount, always without devices"),
    ("device", "match", Enforced, "A node in /dev for each device that matches at boot"),
    ("device", "storage create-size", Refused, "Storage URIs are not supported; use match"),
    ("device", "*", Informational, "A zone may do with a device all that takes no capability on the host"),
    ("anet net", "vlan-id", Refused, "Make the VLAN's link on the host, and name it as the lower link"),
    ("anet", "allowed-dhcp-cids evs vport pkey linkmode mac-slot", Refused, "Linux links have no such thing"),
    ("anet", "linkname lower-link mac-address auto-mac-address mac-prefix mtu", Enforced, "A veth on a bridge, or a macvlan"),
    ("anet net", "allowed-address configure-allowed-address defrouter", Enforced, "Set up at boot; the zone can send from no other address"),
    ("anet", "link-protection", Enforced, "A filter on the host's end of a veth; dhcp-nospoof has no effect"),
    ("anet", "maxbw", Enforced, "A token bucket each way on a veth, and outwards on a macvlan"),
    ("net", "physical address global-nic mac-addr", Enforced, "The link is moved into the zone, made over global-nic, or with shared IP given the address"),
    ("anet net", "*", Informational, "It has no meaning on Linux"),
    ("mac vlan", "*", Refused, "A link has one MAC address and no VLANs; add another anet"),
    ("admin", "*", Enforced, "Authorizations in /etc/user_attr"),
    ("smf-dependency", "*", Enforced, "A dependency of the zone's service instance"),
    ("dataset rootzpool zpool", "*", Refused, "ZFS delegation is not supported; use fs"),
    ("npiv ib-vhca port", "*", Refused, "Virtual adapters are not supported"),
    ("security-flags", "*", Refused, "Linux sets these for the whole host"),
    ("inherit-pkg-dir", "*", Informational, "A sparse zone always shares /usr"),
    ("attr", "*", Informational, "It is for your own use"),
    ("virtual-cpu suspend keysource verified-boot", "*", Informational, "It is for kernel zones"),
]);

impl SupportTable {
    /// A finding for each thing that is set, once however many resources set it.
    pub(crate) fn findings(self, config: &Config) -> Vec<VerifyFinding> {
        let mut findings = Vec::new();
        self.collect(config.global(), &mut findings);
        findings
    }

    /// Refuses a configuration that has a refused setting.
    pub(crate) fn check(self, config: &Config) -> Result<()> {
        let mut refused = self.findings(config);
        refused.retain(|it| it.support == Refused);
        match refused.is_empty() {
            true => Ok(()),
            false => Err(RefusedSettings(refused).into()),
        }
    }

    pub(crate) fn enforces(self, scope: &str, property: &str) -> bool {
        matches!(self.look_up(scope, property), Some((Enforced, _)))
    }

    fn look_up(self, scope: &str, name: &str) -> Option<(Support, &'static str)> {
        let lists = |list: &str, word| list.split(' ').any(|it| it == word || it == "*");
        let row = (self.0.iter()).find(|row| lists(row.0, scope) && lists(row.1, name))?;
        Some((row.2, row.3))
    }

    fn collect(self, resource: &Resource, findings: &mut Vec<VerifyFinding>) {
        let scope = resource.kind().name;
        let set = resource
            .kind()
            .properties
            .iter()
            .filter(|it| !resource.explicit(it).is_empty());
        let mut names = Vec::from_iter(set.map(|property| property.name.to_owned()));
        // VLAN 0 is none.
        names.retain(|name| name != "vlan-id" || resource.text(name).as_deref() != Some("0"));
        if scope == "rctl" {
            names = Vec::from_iter(
                resource
                    .text("name")
                    .filter(|_| !resource.repeats_an_alias()),
            );
        } else if names.is_empty() {
            names.push(String::new());
        }
        for name in names {
            let (support, note) = self
                .look_up(scope, &name)
                .unwrap_or((Refused, "It is not known"));
            let setting = format!(
                "{} {name}",
                if resource.kind().is_global() {
                    ""
                } else {
                    scope
                }
            );
            let (setting, note) = (setting.trim().to_owned(), note.to_owned());
            let finding = VerifyFinding {
                setting,
                support,
                note,
            };
            if !findings.contains(&finding) {
                findings.push(finding);
            }
        }
        resource
            .children()
            .iter()
            .for_each(|child| self.collect(child, findings));
    }
}

#[cfg(test)]
mod tests {
    use zone_config::GLOBAL;

    use super::*;

    #[test]
    fn the_table_and_the_schema_name_the_same_things() {
        let types = GLOBAL.descendants();
        for kind in &types {
            assert!(
                CONTAINER_SUPPORT.look_up(kind.name, "any").is_some(),
                "{}",
                kind.name
            );
        }
        for (scopes, names, ..) in CONTAINER_SUPPORT.0.iter().filter(|row| row.0 != "rctl") {
            for scope in scopes.split(' ') {
                let kind = types.iter().find(|kind| kind.name == scope).unwrap();
                for name in names.split(' ').filter(|name| *name != "*") {
                    kind.property(name).unwrap();
                }
            }
        }
    }

    #[test]
    fn the_manual_has_the_same_table() {
        let code = |words: &str| format!("`{}`", words.replace(' ', "`, `"));
        let rows =
            CONTAINER_SUPPORT
                .0
                .iter()
                .enumerate()
                .map(|(at, (scopes, names, support, note))| {
                    let scope = scopes.split(' ').next().unwrap();
                    let names = match *names {
                        "*" if CONTAINER_SUPPORT.0[..at]
                            .iter()
                            .any(|row| row.0.split(' ').any(|it| it == scope)) =>
                        {
                            "the rest".into()
                        }
                        "*" => "all".into(),
                        names => code(names),
                    };
                    format!("| {} | {names} | {support} | {note} |\n", code(scopes))
                });
        let table = String::from_iter(rows);
        let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/running-zones.md");
        let manual = std::fs::read_to_string(manual).unwrap_or_default();
        assert!(manual.contains(&table), "the table should be:\n{table}");
    }
}
