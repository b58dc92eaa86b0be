//! The `zonemgr` module.

mod drafts;
mod events;
mod lifecycle;
mod manager;
mod outcome;
mod resources;
mod zone;

use std::sync::Arc;

use rad_core::{Caller, Module, Singleton};
use sundog_commands::zoneadm::Request;
use sundog_root::Root;
use zone_config::{Store, ZoneName};
use zone_runtime::{Authorization, ZoneManager};

use manager::{Manager, OwnZone};
use outcome::Outcome;
use zone::AllZones;

/// Reads a subcommand of `zoneadm` and the words after it. It is called as the caller's user, since
/// the words can name files.
pub(crate) type ParseOptions =
    Arc<dyn Fn(&str, &[String]) -> anyhow::Result<Request> + Send + Sync>;

pub(crate) fn module(root: &Root, parse: ParseOptions) -> Module {
    let host = Host {
        root: root.clone(),
        parse,
    };
    Module::new(include_str!("../../interfaces/zonemgr.adr"))
        .with("ZoneInfo", Singleton(OwnZone(host.clone())))
        .with("ZoneManager", Singleton(Manager(host.clone())))
        .with("Zone", AllZones(host))
}

/// The system whose zones are managed.
#[derive(Clone)]
struct Host {
    root: Root,
    parse: ParseOptions,
}

impl Host {
    /// Works on the zones as the caller's user.
    fn act<T: Send>(
        &self,
        caller: &Caller,
        work: impl FnOnce(&ZoneManager) -> Outcome<T> + Send,
    ) -> rad_core::Result<T> {
        Ok(caller.act(|| work(&ZoneManager::new(&self.root)))??)
    }

    /// Refuses at once a user who could commit nothing. The commit still decides for the rest.
    fn check_editor(&self, zones: &ZoneManager, name: &ZoneName) -> Outcome<()> {
        if Store::new(&self.root).unwritable().is_none()
            || zones.authorize(name, Authorization::LiveConfig).is_ok()
        {
            return Ok(());
        }
        Ok(zones.authorize(name, Authorization::Config)?)
    }
}
