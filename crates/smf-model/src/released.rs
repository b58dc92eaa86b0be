//! Items of release 0.1 that have successors. Each is an adapter, and nothing in the crate uses it.

#![allow(deprecated, missing_docs)]

use crate::{AuxState, InstanceState};

crate::word_enum! {
    #[deprecated = "use `InstanceState`"]
    pub enum State: "state" {
        Disabled = "disabled",
        Online = "online",
        Degraded = "degraded",
        Offline = "offline",
        Maintenance = "maintenance",
        Uninitialized = "uninitialized",
        Incomplete = "incomplete",
    }
}

crate::word_enum! {
    #[deprecated = "use `AuxState`"]
    pub enum Cause: "auxiliary state" {
        None = "none",
        PerConfiguration = "per_configuration",
        EnableRequest = "enable_request",
        DisableRequest = "disable_request",
        RestartRequest = "restart_request",
        ClearRequest = "clear_request",
        DependenciesSatisfied = "dependencies_satisfied",
        DependencyActivity = "dependency_activity",
        ProcessesExited = "ct_ev_exit",
        CoreDump = "ct_ev_core",
        FatalSignal = "ct_ev_signal",
        AdministrativeRequest = "administrative_request",
        ServiceRequest = "service_request",
        MethodFailed = "method_failed",
        FaultThresholdReached = "fault_threshold_reached",
        RestartingTooQuickly = "restarting_too_quickly",
        DependencyCycle = "dependency_cycle",
        InvalidDependency = "invalid_dependency",
        InvalidRestarter = "invalid_restarter",
        Conflict = "conflict",
        GoalUnmet = "goal_unmet",
        HealthCheck = "health_check",
        Scheduled = "scheduled",
        Running = "running",
        Shutdown = "shutdown",
    }
}

impl State {
    /// Whether an instance in this state satisfies those that require it.
    pub fn is_running(self) -> bool {
        InstanceState::from(self).is_running()
    }

    /// The short form of the `STA` column.
    pub fn abbreviation(self) -> &'static str {
        InstanceState::from(self).abbreviation()
    }
}

impl From<State> for InstanceState {
    fn from(state: State) -> InstanceState {
        InstanceState::ALL[state as usize]
    }
}

/// A later state becomes `uninitialized`.
impl From<InstanceState> for State {
    fn from(state: InstanceState) -> State {
        *State::ALL
            .get(state as usize)
            .unwrap_or(&State::Uninitialized)
    }
}

impl From<Cause> for AuxState {
    fn from(cause: Cause) -> AuxState {
        AuxState::ALL[cause as usize]
    }
}

/// A later auxiliary state becomes `none`.
impl From<AuxState> for Cause {
    fn from(cause: AuxState) -> Cause {
        *Cause::ALL.get(cause as usize).unwrap_or(&Cause::None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn released_words_keep_their_positions() {
        for &state in State::ALL {
            assert_eq!(InstanceState::from(state).as_str(), state.as_str());
            assert_eq!(State::from(InstanceState::from(state)), state);
        }
        for &cause in Cause::ALL {
            assert_eq!(AuxState::from(cause).as_str(), cause.as_str());
            assert_eq!(Cause::from(AuxState::from(cause)), cause);
        }
        assert!(State::Degraded.is_running() && !State::Offline.is_running());
        assert_eq!(State::Maintenance.abbreviation(), "MNT");
    }
}
