//! Items of release 0.1 that have successors. Each is an adapter, and nothing in the crate uses it.

#![allow(deprecated, missing_docs)]

use crate::{AuxState, Entity, ExecToken, GroupName, InstanceState, PropertyName, exec_tokens};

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

#[deprecated = "use `ExecToken`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    Text(&'a str),
    Restarter,
    Method,
    Service,
    Instance,
    Fmri,
    Property {
        entity: Option<Entity>,
        group: GroupName,
        name: PropertyName,
        separator: &'a str,
        written: &'a str,
    },
}

/// `%q{...}` is malformed, as it always was here.
#[deprecated = "use `exec_tokens`"]
pub fn tokens(exec: &str) -> impl Iterator<Item = Result<Token<'_>, String>> {
    let mut has_failed = false;
    fn adapt(token: ExecToken<'_>) -> Result<Token<'_>, String> {
        match token {
            ExecToken::Text(text) => Ok(Token::Text(text)),
            ExecToken::Restarter => Ok(Token::Restarter),
            ExecToken::Method => Ok(Token::Method),
            ExecToken::Service => Ok(Token::Service),
            ExecToken::Instance => Ok(Token::Instance),
            ExecToken::Fmri => Ok(Token::Fmri),
            ExecToken::Property(it) if it.is_quoted => {
                Err("%q is no token; write %% for %".to_owned())
            }
            ExecToken::Property(it) => Ok(Token::Property {
                entity: it.entity,
                group: it.group,
                name: it.name,
                separator: it.separator,
                written: it.written,
            }),
        }
    }
    let pieces = exec_tokens(exec).map(|token| token.and_then(adapt));
    pieces.take_while(move |it| !std::mem::replace(&mut has_failed, it.is_err()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn released_tokens_end_at_a_quoted_one() {
        let found = Vec::from_iter(tokens("%i%{a/b,}%q{a/b} c"));
        assert!(matches!(
            found[..],
            [
                Ok(Token::Instance),
                Ok(Token::Property { separator: ",", .. }),
                Err(_)
            ]
        ));
    }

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
