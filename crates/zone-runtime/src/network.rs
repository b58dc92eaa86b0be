//! Making and removing a zone's links.

use std::fs::{self, File};
use std::io;
use std::net::{IpAddr, Ipv4Addr};
use std::os::fd::{AsFd, BorrowedFd};

use sundog_linux::{Filter, IDS_PER_NAMESPACE, Network, NewLink, in_namespaces};
use sundog_root::Root;
use zone_config::ZoneName;

use crate::Result;
use crate::daemon::FIRST_OWNER;
use crate::error::{cannot, cause};
use crate::record::Record;
use crate::settings::{Link, LinkKind};
use crate::volatile::Lock;

/// The host-only bridge of `lower-link=auto`, which exists while it has a port.
const BRIDGE: &str = "sundog0";
const BRIDGE_ADDRESS: Ipv4Addr = Ipv4Addr::new(10, 213, 0, 1);
const BRIDGE_PREFIX: u8 = 16;
/// Fixed, as a bridge would otherwise follow its ports', behind the backs of the zones' ARP caches.
const BRIDGE_MAC: [u8; 6] = [0x02, 0x08, 0x20, 0xd5, 0, 1];

/// Why a zone cannot have a link.
#[derive(Debug, thiserror::Error)]
enum LinkConflict {
    #[error("the host has no link {name}")]
    NotOnHost { name: String },
    #[error("the host is using {name}, which has the address {address}")]
    HostUses { name: String, address: IpAddr },
    #[error("the address {address} is in use")]
    AddressInUse { address: IpAddr },
    #[error("the host is using {name} as a port")]
    HostsPort { name: String },
    #[error("the address {address} is the host's own on {lower}")]
    HostsAddress { address: IpAddr, lower: String },
    /// An IP or MAC address.
    #[error("the address {address} is in use on {lower} by zone '{zone}'")]
    ZonesAddress {
        address: String,
        lower: String,
        zone: String,
    },
}
cause!(LinkConflict, refused);

#[derive(Debug, thiserror::Error)]
#[error("there is no link {0}")]
struct NoSuchLink(String);

/// The host's network stack, and the zone's if it has one.
pub(crate) struct NetworkStacks<'a> {
    root: &'a Root,
    host: Network,
    zone: Option<(BorrowedFd<'a>, Network)>,
    owner: u32,
}

fn existing(network: &Network, name: &str) -> io::Result<sundog_linux::Link> {
    (network.find(name)?).ok_or_else(|| io::Error::other(NoSuchLink(name.into())))
}

fn automatic_address(owner: u32) -> IpAddr {
    Ipv4Addr::from_bits(BRIDGE_ADDRESS.to_bits() + 1 + (owner - FIRST_OWNER) / IDS_PER_NAMESPACE)
        .into()
}

/// The host's link that a veth or macvlan is on.
fn segment(link: &Link) -> Option<&str> {
    match &link.kind {
        LinkKind::Auto => Some(BRIDGE),
        LinkKind::Over(lower) => Some(lower),
        LinkKind::Whole | LinkKind::Shared => None,
    }
}

/// The addresses that are set up on a link of the zone whose root is `owner`, if that is known.
fn configured_addresses(link: &Link, owner: Option<u32>) -> Vec<IpAddr> {
    let given = link.addresses.iter().filter(|_| link.configured);
    let automatic = owner.filter(|_| wants_address(link));
    (given.map(|it| it.0).chain(automatic.map(automatic_address))).collect()
}

/// Refuses a link with an address that the host, or another active zone, has on the same segment. Zones
/// may share an address that they set up themselves, as for failover.
pub(crate) fn check_addresses(
    root: &Root,
    zone: &ZoneName,
    link: &Link,
    owner: Option<u32>,
) -> Result<()> {
    address_conflict(root, zone, link, owner).map_or(Ok(()), |conflict| Err(conflict.into()))
}

fn address_conflict(
    root: &Root,
    zone: &ZoneName,
    link: &Link,
    owner: Option<u32>,
) -> Option<LinkConflict> {
    let lower = segment(link)?;
    let on_host = || {
        let host = Network::own().ok()?;
        let index = host.find(lower).ok()??.index;
        let held = host.addresses().ok()?.into_iter();
        Some(Vec::from_iter(
            held.filter(|it| it.0 == index).map(|it| it.1),
        ))
    };
    let mut hosts = on_host().unwrap_or_default();
    hosts.extend((lower == BRIDGE).then_some(IpAddr::V4(BRIDGE_ADDRESS)));
    if let Some((address, _)) = link.addresses.iter().find(|it| hosts.contains(&it.0)) {
        return Some(LinkConflict::HostsAddress {
            address: *address,
            lower: lower.into(),
        });
    }
    let ours = configured_addresses(link, owner);
    Record::all(root).iter().find_map(|other| {
        let name = other.config.name().filter(|it| *it != zone.as_str())?;
        let mut neighbours = other.links.iter().filter(|it| segment(it) == Some(lower));
        let shared = neighbours.find_map(|neighbour| {
            let theirs = configured_addresses(neighbour, Some(other.owner));
            let mac = || link.mac.map(|octet| format!("{octet:x}")).join(":");
            let address = ours.iter().find(|it| theirs.contains(it));
            (address.map(IpAddr::to_string)).or_else(|| (neighbour.mac == link.mac).then(mac))
        })?;
        Some(LinkConflict::ZonesAddress {
            address: shared,
            lower: lower.into(),
            zone: name.into(),
        })
    })
}

/// Whether the link could take the zone's own address on the host-only bridge.
pub(crate) fn wants_address(link: &Link) -> bool {
    link.kind == LinkKind::Auto && link.addresses.is_empty() && link.configured
}

/// Refuses a link or an address that the host is using, which removing the zone's link would take from it.
pub(crate) fn check_unused(link: &Link) -> Result<()> {
    let Some(name) = link.needs() else {
        return Ok(());
    };
    let host = Network::own()?;
    let Some(found) = host.find(name)? else {
        return Err(LinkConflict::NotOnHost { name: name.into() }.into());
    };
    let is_link_local =
        |address: IpAddr| matches!(address, IpAddr::V6(it) if it.is_unicast_link_local());
    for (index, address) in host.addresses()? {
        if link.kind == LinkKind::Whole && index == found.index && !is_link_local(address) {
            return Err(LinkConflict::HostUses {
                name: name.into(),
                address,
            }
            .into());
        }
        if link.kind == LinkKind::Shared && link.addresses.iter().any(|it| it.0 == address) {
            return Err(LinkConflict::AddressInUse { address }.into());
        }
    }
    if link.kind == LinkKind::Whole && found.master.is_some() {
        return Err(LinkConflict::HostsPort { name: name.into() }.into());
    }
    Ok(())
}

impl<'a> NetworkStacks<'a> {
    pub(crate) fn new(
        root: &'a Root,
        namespace: Option<BorrowedFd<'a>>,
        owner: u32,
    ) -> io::Result<NetworkStacks<'a>> {
        let zone = namespace.map(|it| Network::of(it).map(|network| (it, network)));
        Ok(NetworkStacks {
            root,
            host: Network::own()?,
            zone: zone.transpose()?,
            owner,
        })
    }

    /// Brings up loopback, and lets anyone in the zone ping.
    pub(crate) fn bring_up_loopback(&self) -> io::Result<()> {
        let Some((namespace, zone)) = &self.zone else {
            return Ok(());
        };
        zone.bring_up(existing(zone, "lo")?.index)?;
        let groups = format!("{} {}", self.owner, self.owner + IDS_PER_NAMESPACE - 1);
        in_namespaces(&[*namespace], || {
            fs::write("/proc/sys/net/ipv4/ping_group_range", groups)
        })
    }

    /// With `automatic`, the link gets an address on the host-only bridge that is the zone's alone.
    pub(crate) fn add(&self, link: &Link, automatic: bool) -> io::Result<()> {
        let Some((namespace, zone)) = &self.zone else {
            // The host's routes are its own.
            let index = existing(&self.host, &link.name)?.index;
            return link
                .addresses
                .iter()
                .try_for_each(|it| self.host.add_address(index, *it));
        };
        let mut link = link.clone();
        if automatic {
            link.addresses
                .push((automatic_address(self.owner), BRIDGE_PREFIX));
            link.routers.extend(
                link.routers
                    .is_empty()
                    .then_some(IpAddr::V4(BRIDGE_ADDRESS)),
            );
        }
        match &link.kind {
            LinkKind::Auto => {
                let _lock = Lock::Bridge.take(self.root)?;
                self.make(&link, &self.bridge()?, *namespace)?;
            }
            LinkKind::Over(lower) => self.make(&link, &existing(&self.host, lower)?, *namespace)?,
            _ => self.host.hand_over(
                existing(&self.host, &link.name)?.index,
                *namespace,
                &link.name,
            )?,
        }
        let index = existing(zone, &link.name)?.index;
        if let Some(rate) = link.bits_per_second {
            zone.limit_rate(index, rate)
                .map_err(cannot("apply", "maxbw"))?;
        }
        zone.bring_up(index)?;
        if link.configured {
            for address in &link.addresses {
                zone.add_address(index, *address)
                    .map_err(cannot("add", address.0))?;
            }
            for router in &link.routers {
                zone.add_router(index, *router)
                    .map_err(cannot("route by", &router))?;
            }
        }
        Ok(())
    }

    /// Undoes as much of [`NetworkStacks::add`] as was done.
    pub(crate) fn remove(&self, link: &Link) -> io::Result<()> {
        let inside = match &self.zone {
            Some((_, zone)) => zone.find(&link.name)?.map(|found| (zone, found.index)),
            None => None,
        };
        match (&link.kind, self.host.find(&link.port)?, inside) {
            (LinkKind::Shared, ..) => {
                let held = self.host.addresses()?;
                for address in &link.addresses {
                    let mut holders = held.iter().filter(|(_, held)| *held == address.0);
                    holders
                        .try_for_each(|(index, _)| self.host.delete_address(*index, *address))?;
                }
            }
            (LinkKind::Whole, _, Some((zone, index))) => {
                zone.hand_over(index, File::open("/proc/self/ns/net")?.as_fd(), &link.name)?;
            }
            (_, Some(port), _) => unless_gone(self.host.delete(port.index))?,
            (_, None, Some((zone, index))) => unless_gone(zone.delete(index))?,
            (_, None, None) => {}
        }
        if link.kind == LinkKind::Auto {
            let _lock = Lock::Bridge.take(self.root)?;
            if let Some(bridge) = self.host.find(BRIDGE)?.filter(|it| it.is_bridge)
                && self
                    .host
                    .links()?
                    .iter()
                    .all(|it| it.master != Some(bridge.index))
            {
                unless_gone(self.host.delete(bridge.index))?;
            }
        }
        Ok(())
    }

    fn make(
        &self,
        link: &Link,
        lower: &sundog_linux::Link,
        namespace: BorrowedFd<'_>,
    ) -> io::Result<()> {
        let inherited = lower.mtu.filter(|_| link.kind != LinkKind::Auto);
        let new = NewLink {
            name: &link.name,
            namespace,
            mac: link.mac,
            mtu: link.mtu.or(inherited),
        };
        if !lower.is_bridge {
            return self.host.add_macvlan(lower.index, &new);
        }
        self.host.add_veth(&link.port, lower.index, &new)?;
        let port = existing(&self.host, &link.port)?.index;
        if link.filter() != Filter::default() {
            self.host
                .filter(port, &link.filter())
                .map_err(cannot("apply", "link-protection"))?;
        }
        let limited = link
            .bits_per_second
            .map_or(Ok(()), |rate| self.host.limit_rate(port, rate));
        limited.map_err(cannot("apply", "maxbw"))
    }

    fn bridge(&self) -> io::Result<sundog_linux::Link> {
        if self.host.find(BRIDGE)?.is_none() {
            self.host.add_bridge(BRIDGE, BRIDGE_MAC)?;
        }
        let bridge = existing(&self.host, BRIDGE)?;
        match self
            .host
            .add_address(bridge.index, (BRIDGE_ADDRESS.into(), BRIDGE_PREFIX))
        {
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
            _ => Ok(bridge),
        }
    }
}

/// The kernel removes the links of a namespace that has ended, in its own time.
fn unless_gone(deleted: io::Result<()>) -> io::Result<()> {
    match deleted {
        Err(error) if error.raw_os_error() == Some(rustix::io::Errno::NODEV.raw_os_error()) => {
            Ok(())
        }
        deleted => deleted,
    }
}
