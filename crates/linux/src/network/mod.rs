//! Links, addresses, routes and traffic control in one network namespace.

mod filter;
mod netlink;
mod traffic;

use std::io;
use std::net::IpAddr;
use std::os::fd::{AsRawFd, BorrowedFd};

use netlink_packet_core::{
    NLM_F_APPEND, NLM_F_CREATE, NLM_F_DUMP, NLM_F_EXCL, NlasIterator, parse_ip, parse_u32,
};
use netlink_packet_route::address::{
    AddressAttribute, AddressHeaderFlags, AddressMessage, AddressMessageBuffer,
};
use netlink_packet_route::link::{
    InfoData, InfoKind, InfoMacVlan, InfoVeth, LinkAttribute, LinkFlags, LinkInfo, LinkMessage,
    LinkMessageBuffer, MacVlanMode,
};
use netlink_packet_route::route::{
    RouteAttribute, RouteHeader, RouteMessage, RouteProtocol, RouteType,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Request};

pub use self::filter::Filter;
use self::netlink::Socket;

const NEW: u16 = NLM_F_CREATE | NLM_F_EXCL;

/// The network stack of one namespace.
#[derive(Debug)]
pub struct Network(Socket);

/// A link that exists.
#[derive(Clone, Debug)]
pub struct Link {
    /// Its index.
    pub index: u32,
    /// Whether it is a bridge.
    pub is_bridge: bool,
    /// The index of the bridge of which it is a port.
    pub master: Option<u32>,
    /// Its largest packet.
    pub mtu: Option<u32>,
}

/// A link to be made in another namespace.
#[derive(Clone, Copy, Debug)]
pub struct NewLink<'a> {
    /// Its name there.
    pub name: &'a str,
    /// That namespace.
    pub namespace: BorrowedFd<'a>,
    /// Its MAC address.
    pub mac: [u8; 6],
    /// Its largest packet.
    pub mtu: Option<u32>,
}

impl NewLink<'_> {
    fn message(&self) -> LinkMessage {
        let mut message = named(self.name);
        message.attributes.extend([
            LinkAttribute::NetNsFd(self.namespace.as_raw_fd()),
            LinkAttribute::Address(self.mac.into()),
        ]);
        message.attributes.extend(self.mtu.map(LinkAttribute::Mtu));
        message
    }
}

impl Link {
    fn parse(reply: &[u8]) -> Option<Link> {
        let reply = LinkMessageBuffer::new_checked(reply).ok()?;
        let value = |kind| attribute(reply.payload(), kind);
        let number = |kind| parse_u32(&value(kind)?).ok();
        let kind = value(libc::IFLA_LINKINFO).and_then(|it| attribute(&it, libc::IFLA_INFO_KIND));
        Some(Link {
            index: reply.link_index(),
            is_bridge: kind.is_some_and(|it| it == b"bridge\0"),
            master: number(libc::IFLA_MASTER),
            mtu: number(libc::IFLA_MTU),
        })
    }
}

/// The value of one of `attributes`.
fn attribute(attributes: &[u8], kind: u16) -> Option<Vec<u8>> {
    let mut all = NlasIterator::new(attributes).map_while(Result::ok);
    Some(all.find(|it| it.kind() == kind)?.value().to_vec())
}

fn numbered(index: u32) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = index;
    message
}

fn named(name: &str) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.attributes.push(LinkAttribute::IfName(name.into()));
    message
}

fn up(mut message: LinkMessage) -> LinkMessage {
    (message.header.flags, message.header.change_mask) = (LinkFlags::Up, LinkFlags::Up);
    message
}

fn of_kind(kind: InfoKind, data: InfoData) -> LinkAttribute {
    LinkAttribute::LinkInfo(vec![LinkInfo::Kind(kind), LinkInfo::Data(data)])
}

fn family(address: IpAddr) -> AddressFamily {
    match address {
        IpAddr::V4(_) => AddressFamily::Inet,
        IpAddr::V6(_) => AddressFamily::Inet6,
    }
}

fn address(index: u32, (address, prefix): (IpAddr, u8)) -> AddressMessage {
    let mut message = AddressMessage::default();
    let header = &mut message.header;
    (header.family, header.prefix_len, header.index) = (family(address), prefix, index);
    header
        .flags
        .set(AddressHeaderFlags::Nodad, address.is_ipv6());
    message.attributes = vec![
        AddressAttribute::Local(address),
        AddressAttribute::Address(address),
    ];
    message
}

impl Network {
    /// That of the calling thread.
    pub fn own() -> io::Result<Network> {
        Socket::open().map(Network)
    }

    /// That of a namespace.
    pub fn of(namespace: BorrowedFd<'_>) -> io::Result<Network> {
        crate::in_namespaces(&[namespace], Network::own)
    }

    /// The link called `name`, if there is one.
    pub fn find(&self, name: &str) -> io::Result<Option<Link>> {
        if name.len() >= libc::IFNAMSIZ {
            return Ok(None);
        }
        match self.0.ask(Request::GetLink(named(name)), 0) {
            Ok(replies) => Ok(replies.first().and_then(|reply| Link::parse(reply))),
            Err(error) if error.raw_os_error() == Some(libc::ENODEV) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Every link.
    pub fn links(&self) -> io::Result<Vec<Link>> {
        let request = Request::GetLink(LinkMessage::default());
        let replies = self.0.ask(request, NLM_F_DUMP)?;
        Ok(replies.iter().filter_map(|it| Link::parse(it)).collect())
    }

    /// Makes a bridge, which is up.
    pub fn add_bridge(&self, name: &str, mac: [u8; 6]) -> io::Result<()> {
        let mut link = up(named(name));
        link.attributes.extend([
            LinkAttribute::Address(mac.into()),
            of_kind(InfoKind::Bridge, InfoData::Bridge(Vec::new())),
        ]);
        self.change(Request::NewLink(link), NEW)
    }

    /// Makes a pair of links. The one called `name` stays here, up, as a port of `bridge`.
    pub fn add_veth(&self, name: &str, bridge: u32, peer: &NewLink<'_>) -> io::Result<()> {
        let mut link = up(named(name));
        link.attributes.extend(peer.mtu.map(LinkAttribute::Mtu));
        link.attributes.extend([
            LinkAttribute::Controller(bridge),
            of_kind(
                InfoKind::Veth,
                InfoData::Veth(InfoVeth::Peer(peer.message())),
            ),
        ]);
        self.change(Request::NewLink(link), NEW)
    }

    /// Makes a macvlan over `lower`, which can reach the others over that link.
    pub fn add_macvlan(&self, lower: u32, new: &NewLink<'_>) -> io::Result<()> {
        let (mut link, mode) = (new.message(), InfoMacVlan::Mode(MacVlanMode::Bridge));
        link.attributes.extend([
            LinkAttribute::Link(lower),
            of_kind(InfoKind::MacVlan, InfoData::MacVlan(vec![mode])),
        ]);
        self.change(Request::NewLink(link), NEW)
    }

    /// Removes a link.
    pub fn delete(&self, index: u32) -> io::Result<()> {
        self.change(Request::DelLink(numbered(index)), 0)
    }

    /// Moves a link to another namespace, where it is called `name`.
    pub fn hand_over(&self, index: u32, namespace: BorrowedFd<'_>, name: &str) -> io::Result<()> {
        let mut link = numbered(index);
        link.attributes = vec![
            LinkAttribute::IfName(name.into()),
            LinkAttribute::NetNsFd(namespace.as_raw_fd()),
        ];
        self.change(Request::SetLink(link), 0)
    }

    /// Brings a link up.
    pub fn bring_up(&self, index: u32) -> io::Result<()> {
        self.change(Request::SetLink(up(numbered(index))), 0)
    }

    /// Gives a link an address with a prefix length.
    pub fn add_address(&self, index: u32, new: (IpAddr, u8)) -> io::Result<()> {
        self.change(Request::NewAddress(address(index, new)), NEW)
    }

    /// Takes an address from a link.
    pub fn delete_address(&self, index: u32, old: (IpAddr, u8)) -> io::Result<()> {
        self.change(Request::DelAddress(address(index, old)), 0)
    }

    /// Every address, with the index of its link.
    pub fn addresses(&self) -> io::Result<Vec<(u32, IpAddr)>> {
        let request = Request::GetAddress(AddressMessage::default());
        let replies = self.0.ask(request, NLM_F_DUMP)?;
        let parse = |reply: &Vec<u8>| {
            let reply = AddressMessageBuffer::new_checked(reply).ok()?;
            let address = parse_ip(&attribute(reply.payload(), libc::IFA_ADDRESS)?).ok()?;
            Some((reply.index(), address))
        };
        Ok(replies.iter().filter_map(parse).collect())
    }

    /// Adds a default route by way of `router` on a link, after any that there are.
    pub fn add_router(&self, index: u32, router: IpAddr) -> io::Result<()> {
        let mut route = RouteMessage::default();
        route.header = RouteHeader {
            address_family: family(router),
            table: RouteHeader::RT_TABLE_MAIN,
            protocol: RouteProtocol::Boot,
            kind: RouteType::Unicast,
            ..RouteHeader::default()
        };
        route.attributes = vec![
            RouteAttribute::Gateway(router.into()),
            RouteAttribute::Oif(index),
        ];
        self.change(Request::NewRoute(route), NLM_F_CREATE | NLM_F_APPEND)
    }

    fn change(&self, request: Request, flags: u16) -> io::Result<()> {
        self.0.ask(request, flags).map(drop)
    }
}
