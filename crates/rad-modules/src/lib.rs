//! The RAD modules for services and zones.
//!
//! They decide nothing about rights. Each does its work as the caller's user, through
//! [`Caller::act`](rad_core::Caller::act), by the library calls that the commands make. So the kernel,
//! `svc-startd` and the zones' delegation service meet that user, as they would at the command line.

mod metrics;
mod released;
mod smf;
mod zonemgr;
mod zonesbridge;

use std::sync::Arc;

use rad_core::{Fault, Module};
use sundog_commands::zoneadm::Request;
use sundog_root::Root;
use zone_runtime::{ZoneManager, ZoneStatus};

pub use metrics::metrics;
#[doc(hidden)]
#[allow(deprecated)]
pub use released::{ReadOptions, Step, modules};

/// The modules that administer `root`.
pub fn built_in(root: &Root) -> Vec<Module> {
    with_parser(root, Arc::new(Request::parse))
}

fn with_parser(root: &Root, parse: zonemgr::ParseOptions) -> Vec<Module> {
    vec![
        smf::module(root),
        zonemgr::module(root, parse),
        zonesbridge::module(root),
    ]
}

/// The zones whose configurations can be read.
fn all_zones(root: &Root) -> rad_core::Result<impl Iterator<Item = ZoneStatus> + use<>> {
    let zones = ZoneManager::new(root).list().map_err(system)?;
    Ok(zones.into_iter().flatten())
}

fn system(error: impl std::error::Error) -> Fault {
    Fault::System(with_causes(&error))
}

/// An error and its causes, as a command would print them.
fn with_causes(error: &dyn std::error::Error) -> String {
    let causes = std::iter::successors(Some(error), |error| error.source());
    Vec::from_iter(causes.map(ToString::to_string)).join(": ")
}
