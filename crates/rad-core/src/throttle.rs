//! Slowing down those who keep failing to log in.
//!
//! Failures are counted by where they come from and not by user name, so that nobody can lock another
//! out. A success does not reset the count, or whoever knew one password could guess others without limit.

use std::collections::HashMap;
use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use crate::Peer;

/// How many failures cost no more than the pause after each.
const FREE_FAILURES: u32 = 4;
const LONGEST_WAIT: Duration = Duration::from_secs(64);
/// How long after the last failure all are forgotten.
const FORGET_AFTER: Duration = Duration::from_secs(600);

/// Those who share a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The processes of a local user.
    User(u32),
    /// An IPv4 address, or the /64 that one IPv6 host can choose from.
    Network(IpAddr),
}

impl Origin {
    /// The origin of a remote client.
    pub fn of_address(address: IpAddr) -> Origin {
        Origin::Network(match address.to_canonical() {
            IpAddr::V6(address) if !address.is_loopback() => {
                Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into()
            }
            address => address,
        })
    }

    pub(crate) fn of(peer: &Peer) -> Origin {
        match peer {
            Peer::Local(uid) => Origin::User(*uid),
            Peer::Remote { address, .. } => Origin::of_address(*address),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Origin::User(uid) => write!(f, "local user {uid}"),
            Origin::Network(address) => address.fmt(f),
        }
    }
}

#[derive(Default)]
pub(crate) struct Throttle {
    /// How many, and when the last was.
    failures: HashMap<Origin, (u32, Instant)>,
}

impl Throttle {
    pub(crate) fn record_failure(&mut self, origin: Origin, now: Instant) {
        self.failures
            .retain(|_, (_, last)| now - *last < FORGET_AFTER);
        let (count, last) = self.failures.entry(origin).or_insert((0, now));
        (*count, *last) = (count.saturating_add(1), now);
    }

    /// How long it is until `origin` may try again, if it may not now.
    pub(crate) fn wait(&self, origin: Origin, now: Instant) -> Option<Duration> {
        let (count, last) = self.failures.get(&origin)?;
        let excess = count.checked_sub(FREE_FAILURES + 1)?;
        let penalty = LONGEST_WAIT.min(Duration::from_secs(4 << excess.min(16)));
        penalty.checked_sub(now - *last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_a_limit_and_is_forgotten() {
        let origin = |text: &str| Origin::of_address(text.parse().unwrap());
        let (mut throttle, now) = (Throttle::default(), Instant::now());
        let waits = [(); 10].map(|()| {
            throttle.record_failure(origin("2001:db8::1"), now);
            throttle
                .wait(origin("2001:db8::2"), now)
                .map_or(0, |it| it.as_secs())
        });
        assert_eq!(waits, [0, 0, 0, 0, 4, 8, 16, 32, 64, 64]);
        assert_eq!(throttle.wait(origin("2001:db8:1::1"), now), None);
        throttle.record_failure(origin("2001:db8::1"), now + FORGET_AFTER);
        assert_eq!(
            throttle.wait(origin("2001:db8::1"), now + FORGET_AFTER),
            None
        );
        assert_eq!(origin("::ffff:192.0.2.1"), origin("192.0.2.1"));
    }
}
