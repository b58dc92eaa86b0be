//! What release 0.1.0 offered in terms of its own types, for the programs that were written against it.

#![allow(deprecated)]

use sundog_cli::Offer;
use zone_runtime::{LifecycleState, State};

#[doc(hidden)]
#[deprecated = "use `zones_in`"]
pub fn zones(wanted: impl Fn(State) -> bool) -> anyhow::Result<Vec<Offer>> {
    crate::zones_in(adapted(wanted))
}

fn adapted(wanted: impl Fn(State) -> bool) -> impl Fn(LifecycleState) -> bool {
    move |state| wanted(state.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_on_the_released_states_chooses_the_same_zones() {
        let wanted = adapted(|state| state >= State::Ready);
        for &state in LifecycleState::ALL {
            assert_eq!(wanted(state), state >= LifecycleState::Ready, "{state}");
        }
    }
}
