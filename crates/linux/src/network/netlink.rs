//! Requests to the kernel over routing netlink.

use std::io;
use std::os::fd::OwnedFd;

use netlink_packet_core::{
    DoneBuffer, NLM_F_ACK, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR, NetlinkBuffer, NetlinkMessage,
};
use netlink_packet_route::RouteNetlinkMessage;
use rustix::io::Errno;
use rustix::net::{self, AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType};

/// A socket to the kernel, tied to the network namespace in which it was made.
#[derive(Debug)]
pub(super) struct Socket(OwnedFd);

impl Socket {
    pub(super) fn open() -> io::Result<Socket> {
        let family = AddressFamily::NETLINK;
        Ok(Socket(net::socket_with(
            family,
            SocketType::RAW,
            SocketFlags::CLOEXEC,
            None,
        )?))
    }

    /// Makes a request, and gives the payloads of the replies.
    ///
    /// They are left for the caller to pick from: parsing one whole fails over any attribute that
    /// is not as the library expects, such as a name that is not UTF-8 or a newer kernel's counters.
    pub(super) fn ask(&self, request: RouteNetlinkMessage, flags: u16) -> io::Result<Vec<Vec<u8>>> {
        let mut message = NetlinkMessage::from(request);
        message.header.flags = flags | NLM_F_REQUEST | NLM_F_ACK;
        message.finalize();
        let mut buffer = vec![0; 1 << 16];
        // An attribute's length has 16 bits, so no more could be encoded.
        let request = buffer
            .get_mut(..message.buffer_len())
            .ok_or(Errno::MSGSIZE)?;
        message.serialize(request);
        net::send(&self.0, request, SendFlags::empty())?;
        let mut replies = Vec::new();
        loop {
            let (length, _) = net::recv(&self.0, &mut buffer[..], RecvFlags::empty())?;
            let mut rest = &buffer[..length];
            while !rest.is_empty() {
                let reply = NetlinkBuffer::new_checked(rest).map_err(io::Error::other)?;
                if matches!(reply.message_type(), NLMSG_ERROR | NLMSG_DONE) {
                    // Both start with a code.
                    return match DoneBuffer::new_checked(reply.payload()).map_or(0, |it| it.code())
                    {
                        0 => Ok(replies),
                        code => Err(io::Error::from_raw_os_error(-code)),
                    };
                }
                replies.push(reply.payload().to_vec());
                let next = (reply.length() as usize).next_multiple_of(4);
                rest = rest.get(next..).unwrap_or_default();
            }
        }
    }
}
