//! Services and zones, as offers for a shell's Tab key.
//!
//! Each function reads the root that the command itself would use, and changes nothing.

mod released;

use std::fmt::Display;

use anyhow::Result;
use smf_client::{Client, InstanceInfo, StatusQuery};
use sundog_cli::{CompletionContext, Offer};
use sundog_root::Root;
use zone_runtime::{LifecycleState, ZoneManager, ZoneSelector};

#[doc(hidden)]
#[allow(deprecated)]
pub use released::{instances, spellings, zones};

/// The milestones that a system can be taken to.
pub const MILESTONES: [&str; 5] = [
    "none",
    "single-user",
    "multi-user",
    "multi-user-server",
    "all",
];

/// A client of the repository that the command would use: its own, or that of the zone after `-z`.
pub fn client(context: &CompletionContext) -> Result<Client> {
    // svcs names its arguments by their flags.
    let zone = context.value("zone").or(context.value("-z"));
    let selector = zone.map_or(ZoneSelector::Own, ZoneSelector::Running);
    Ok(ZoneManager::new(&Root::from_environment()?)
        .repository(selector)?
        .client)
}

/// The instances that are `wanted`, each with its state.
pub fn instances_where(
    context: &CompletionContext,
    wanted: impl Fn(&InstanceInfo) -> bool,
) -> Result<Vec<Offer>> {
    let report = client(context)?.status(StatusQuery::of(Vec::new()))?;
    let chosen = report.instances.iter().filter(|it| wanted(it));
    Ok(chosen
        .flat_map(|it| described_spellings(it.fmri.as_str(), it.state, &context.word))
        .collect())
}

fn described_spellings(fmri: &str, about: impl Display, word: &str) -> Vec<Offer> {
    sundog_cli::spellings(fmri, word)
        .map(|name| Offer::described(name, &about))
        .collect()
}

/// The services, which are left open since an instance may follow, and after its colon the instances.
pub fn entities(context: &CompletionContext) -> Result<Vec<Offer>> {
    if context.word.trim_start_matches("svc:").contains(':') {
        return instances_where(context, |_| true);
    }
    let all = client(context)?.entities(false)?;
    let services = all.iter().filter(|it| it.instance().is_none());
    let names = services.flat_map(|it| sundog_cli::spellings(it.as_str(), &context.word));
    Ok(names.map(Offer::start).collect())
}

/// The zones that are running.
pub fn running_zones() -> Result<Vec<Offer>> {
    zones_where(|state| state == LifecycleState::Running)
}

/// The zones whose state is `wanted`, each with that state.
pub fn zones_where(wanted: impl Fn(LifecycleState) -> bool) -> Result<Vec<Offer>> {
    let all = ZoneManager::new(&Root::from_environment()?).list()?;
    let zones = all.into_iter().flatten().filter(|it| wanted(it.state));
    Ok(zones
        .map(|it| Offer::described(it.zone.name, it.state))
        .collect())
}
