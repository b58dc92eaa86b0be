//! What release 0.1.0 offered in terms of its own types, for the programs that were written against it.

#![allow(deprecated)]

use anyhow::Result;
use smf_client::{Client, InstanceStatus, Survey};
use sundog_cli::{Offer, Slot};
use zone_runtime::{LifecycleState, State};

#[doc(hidden)]
#[deprecated = "use `sundog_cli::spellings`"]
pub fn spellings<'a>(fmri: &'a str, word: &str) -> impl Iterator<Item = &'a str> {
    sundog_cli::spellings(fmri, word)
}

#[doc(hidden)]
#[deprecated = "use `instances_where`"]
pub fn instances(slot: &Slot, wanted: impl Fn(&InstanceStatus) -> bool) -> Result<Vec<Offer>> {
    instances_of(crate::client(slot)?, &slot.word, wanted)
}

fn instances_of(
    mut client: Client,
    word: &str,
    wanted: impl Fn(&InstanceStatus) -> bool,
) -> Result<Vec<Offer>> {
    let census = client.survey(Survey::of(Vec::new()))?;
    let chosen = census.instances.iter().filter(|it| wanted(it));
    Ok(chosen
        .flat_map(|it| crate::described_spellings(it.fmri.as_str(), it.state, word))
        .collect())
}

#[doc(hidden)]
#[deprecated = "use `zones_where`"]
pub fn zones(wanted: impl Fn(State) -> bool) -> Result<Vec<Offer>> {
    crate::zones_where(adapted(wanted))
}

fn adapted(wanted: impl Fn(State) -> bool) -> impl Fn(LifecycleState) -> bool {
    move |state| wanted(state.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_on_the_released_status_chooses_instances() {
        let scratch = tempfile::tempdir().unwrap();
        let client = Client::connect(&sundog_root::Root::new(scratch.path()).unwrap());
        let fmri = "svc:/milestone/multi-user:default";
        let offers = instances_of(client, "", |it| it.fmri.as_str() == fmri).unwrap();
        assert!(
            matches!(&offers[..], [Offer::Text { text, .. }] if text.trim_end() == fmri),
            "{offers:?}"
        );
    }

    #[test]
    fn a_filter_on_the_released_states_chooses_the_same_zones() {
        let wanted = adapted(|state| state >= State::Ready);
        for &state in LifecycleState::ALL {
            assert_eq!(wanted(state), state >= LifecycleState::Ready, "{state}");
        }
    }
}
