//! `anet` and `net` as links.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use sundog_linux::{Filter, Network};
use zone_config::{Config, Resource, Zone};

use super::{VerifyFinding, has_own_network};
use crate::error::cause;
use crate::{Result, stable_hash};

const LONGEST_NAME: usize = 15;
/// Solaris's own start of a random MAC address.
const MAC_PREFIX: [u8; 3] = [0x02, 0x08, 0x20];

#[derive(Debug, thiserror::Error)]
enum BadLink {
    #[error("the link name {name} is longer than the {LONGEST_NAME} characters that Linux allows")]
    LongName { name: String },
    #[error("net {name}: mac-addr needs global-nic")]
    MacWithoutNic { name: String },
    #[error("a link has one mac-address, and none from a factory")]
    MacAddress,
    #[error("{address} is a host name; give its address")]
    HostName { address: String },
}
cause!(BadLink, refused);

/// What a link is made of.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LinkKind {
    /// A veth on the host-only bridge.
    Auto,
    /// A veth on this bridge, or a macvlan over this other link.
    Over(String),
    /// The host's link of the same name, which the zone takes.
    Whole,
    /// The host's link of the same name, which only gains the addresses.
    Shared,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Link {
    pub(crate) name: String,
    #[serde(rename = "medium")]
    pub(crate) kind: LinkKind,
    /// What the host's end of a veth is called.
    pub(crate) port: String,
    pub(crate) mac: [u8; 6],
    pub(crate) mtu: Option<u32>,
    pub(crate) bits_per_second: Option<u64>,
    pub(crate) addresses: Vec<(IpAddr, u8)>,
    /// Whether the addresses and routers are set up for the zone.
    pub(crate) configured: bool,
    pub(crate) routers: Vec<IpAddr>,
    /// The values of `link-protection`.
    pub(crate) protection: Vec<String>,
}

impl Link {
    pub(crate) fn all(zone: &Zone, config: &Config) -> Result<Vec<Link>> {
        let resources = (config.global().all("net")).chain(config.global().all("anet"));
        resources
            .map(|resource| Link::of(zone, config, resource))
            .collect()
    }

    fn of(zone: &Zone, config: &Config, resource: &Resource) -> Result<Link> {
        let own_network = has_own_network(config);
        let text = |name| config.text(resource, name);
        let name = text("linkname").or(text("physical")).unwrap_or_default();
        if name.len() > LONGEST_NAME {
            return Err(BadLink::LongName { name }.into());
        }
        let kind = match text("lower-link").or(text("global-nic")) {
            _ if !own_network => LinkKind::Shared,
            Some(lower) if lower == "auto" => LinkKind::Auto,
            Some(lower) => LinkKind::Over(lower),
            None => LinkKind::Whole,
        };
        if kind == LinkKind::Whole && text("mac-addr").is_some() {
            return Err(BadLink::MacWithoutNic { name }.into());
        }
        let seed = stable_hash(&format!(
            "{}/{name}",
            zone.uuid.as_deref().unwrap_or_default()
        ));
        let allowed = resource.texts("allowed-address");
        let mut protection = resource.texts("link-protection");
        if resource.kind().name == "net" && !allowed.is_empty() {
            protection.push("ip-nospoof".into());
        }
        let addresses = resource.texts("address").into_iter().chain(allowed);
        let routers = resource.texts("defrouter").into_iter();
        Ok(Link {
            port: format!("sdz{:010x}", seed >> 24),
            mac: mac(resource, seed)?,
            mtu: resource.number("mtu").map(|mtu| mtu as u32),
            bits_per_second: text("maxbw").and_then(|rate| bits_per_second(&rate)),
            addresses: addresses.map(|it| prefixed(&it)).collect::<Result<_>>()?,
            configured: !own_network
                || text("configure-allowed-address").as_deref() != Some("false"),
            routers: routers
                .map(|it| Ok(prefixed(&it)?.0))
                .collect::<Result<_>>()?,
            protection,
            kind,
            name,
        })
    }

    fn protects(&self, against: &str) -> bool {
        self.protection.iter().any(|it| it == against)
    }

    /// What the host's end of a veth lets in.
    pub(crate) fn filter(&self) -> Filter {
        let addresses = self.addresses.iter().map(|(address, _)| *address);
        Filter {
            mac: self.protects("mac-nospoof").then_some(self.mac),
            addresses: self.protects("ip-nospoof").then(|| addresses.collect()),
            only_ip: self.protects("restricted"),
        }
    }

    /// Whether a limit on it is kept in the zone's own stack, so that the zone must not manage that.
    pub(crate) fn is_limited_inside(&self) -> bool {
        let strict = self.protects("ip-nospoof") || self.protects("restricted");
        self.bits_per_second.is_some() || strict && !self.is_veth()
    }

    fn is_veth(&self) -> bool {
        match &self.kind {
            LinkKind::Auto => true,
            LinkKind::Over(lower) => host_link(lower).is_some_and(|link| link.is_bridge),
            LinkKind::Whole | LinkKind::Shared => false,
        }
    }

    /// The link that the host must have for it.
    pub(crate) fn needs(&self) -> Option<&str> {
        match &self.kind {
            LinkKind::Auto => None,
            LinkKind::Over(lower) => Some(lower),
            LinkKind::Whole | LinkKind::Shared => Some(&self.name),
        }
    }

    /// What this host would make of it, if that is not what was asked for.
    pub(crate) fn finding(&self) -> Option<VerifyFinding> {
        let needed = self.needs()?;
        let setting = format!("link {}", self.name);
        if host_link(needed).is_none() {
            return Some(VerifyFinding::refused(
                setting,
                format!("the host has no link {needed}"),
            ));
        }
        let note = "mac-nospoof does not hold on a macvlan that has no allowed-address";
        let open = self.protects("mac-nospoof") && !self.is_veth() && !self.is_limited_inside();
        open.then(|| VerifyFinding::informational(setting, note))
    }
}

fn host_link(name: &str) -> Option<sundog_linux::Link> {
    Network::own().ok()?.find(name).ok()?
}

fn octets(text: &str) -> Option<Vec<u8>> {
    text.split(':')
        .map(|octet| u8::from_str_radix(octet, 16).ok())
        .collect()
}

/// A random address is drawn from the zone's UUID, so it needs no storing and a clone gets another.
fn mac(resource: &Resource, seed: u64) -> Result<[u8; 6]> {
    let wanted = resource.texts("mac-address");
    if wanted.len() > 1 || wanted.iter().any(|it| it == "factory") {
        return Err(BadLink::MacAddress.into());
    }
    let given = ["mac-address", "mac-addr", "auto-mac-address", "mac-prefix"];
    let start = given.iter().find_map(|name| octets(&resource.text(name)?));
    let [.., a, b, c, d, e, f] = seed.to_be_bytes();
    let mut mac = [a, b, c, d, e, f];
    mac.iter_mut()
        .zip(start.unwrap_or(MAC_PREFIX.into()))
        .for_each(|(octet, given)| *octet = given);
    Ok(mac)
}

fn prefixed(text: &str) -> Result<(IpAddr, u8)> {
    let (address, prefix) = text.split_once('/').unwrap_or((text, ""));
    let Ok(address) = address.parse::<IpAddr>() else {
        return Err(BadLink::HostName {
            address: address.into(),
        }
        .into());
    };
    Ok((
        address,
        prefix
            .parse()
            .unwrap_or(if address.is_ipv4() { 24 } else { 64 }),
    ))
}

/// Zero, as on Solaris, is no limit.
fn bits_per_second(text: &str) -> Option<u64> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[number.len()..].to_ascii_uppercase().as_str() {
        "K" => 1e3,
        "G" => 1e9,
        _ => 1e6,
    };
    Some((number.parse::<f64>().ok()? * unit) as u64).filter(|rate| *rate > 0)
}
