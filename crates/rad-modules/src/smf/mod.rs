//! The `smf` module.

mod arguments;
mod entity;
mod failure;
mod instance;
mod master;
mod template;

use adr::{Name, Value};
use rad_core::{Caller, Module, Result, Singleton};
use smf_client::Client;
use smf_model::{Entity, InstanceState, Time};
use sundog_root::Root;

use entity::Entities;
use master::Master;

const DOMAIN: &str = "com.oracle.solaris.rad.smf";

pub(crate) fn module(root: &Root) -> Module {
    let entities = |are_instances| Entities {
        root: root.clone(),
        are_instances,
    };
    Module::new(include_str!("../../interfaces/smf.adr"))
        .with("Master", Singleton(Master(root.clone())))
        .with("Service", entities(false))
        .with("Instance", entities(true))
}

/// Asks the repository, or its daemon, as the caller's user.
pub(crate) fn ask<T: Send>(
    root: &Root,
    caller: &Caller,
    question: impl FnOnce(&mut Client) -> Result<T, smf_client::Error> + Send,
) -> Result<T> {
    (caller.act(|| question(&mut Client::connect(root)))?).map_err(failure::of_client)
}

fn object_name(entity: &Entity) -> Name {
    let service = entity.service();
    match entity.instance() {
        Some(fmri) => Name::new(DOMAIN, "Instance").with("instance", fmri.name()),
        None => Name::new(DOMAIN, "Service"),
    }
    .with("service", service.name())
}

fn state(state: impl Into<Option<InstanceState>>) -> &'static str {
    match state.into() {
        None => "NONE",
        Some(InstanceState::Uninitialized) => "UNINIT",
        Some(InstanceState::Maintenance) => "MAINT",
        Some(InstanceState::Offline) => "OFFLINE",
        Some(InstanceState::Disabled) => "DISABLED",
        Some(InstanceState::Online) => "ONLINE",
        Some(InstanceState::Degraded) => "DEGRADED",
        Some(InstanceState::Incomplete) => "INCOMPLETE",
        // `smf.adr` names no other state.
        Some(_) => "NONE",
    }
}

/// An instance that no restarter has seen has no time, and is given 1970.
fn time(time: impl Into<Option<Time>>) -> Value {
    Value::Time(time.into().map_or(0, Time::as_nanos))
}
