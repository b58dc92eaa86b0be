//! What a configuration means on Linux, as far as brands have that in common.

mod init;
mod limits;
mod links;
mod support;

use sundog_linux::Caps;
use zone_config::Config;

pub(crate) use self::init::{BINARIES, BootArguments, Init, SEARCH_PATH};
pub(crate) use self::limits::{DedicatedCpus, Limits, parse_list, size};
pub(crate) use self::links::{Link, LinkKind};
pub(crate) use self::support::{CONTAINER_SUPPORT, SupportTable};
pub use self::support::{Support, VerifyFinding};

/// What the life cycle provides for an active zone, at its brand's request.
#[derive(Clone, Debug)]
pub(crate) struct Resources {
    /// The caps of its cgroup, but for the processors.
    pub(crate) caps: Caps,
    pub(crate) dedicated_cpus: Option<DedicatedCpus>,
    pub(crate) links: Vec<Link>,
    /// The bounding set of its processes, which stays as it is until the zone halts.
    pub(crate) capabilities: u64,
}

impl Resources {
    /// The caps of a zone that has been given `cpus`.
    pub(crate) fn caps_on(&self, cpus: &[u32]) -> Caps {
        Caps {
            cpus: cpus.to_vec(),
            ..self.caps.clone()
        }
    }
}

/// Whether the zone's IP type is exclusive.
pub(crate) fn has_own_network(config: &Config) -> bool {
    config.global().text("ip-type").as_deref() != Some("shared")
}

/// Those of `these` that are not among `those`.
pub(crate) fn missing<'a, T: PartialEq>(
    these: &'a [T],
    those: &'a [T],
) -> impl DoubleEndedIterator<Item = &'a T> {
    these.iter().filter(|it| !those.contains(it))
}
