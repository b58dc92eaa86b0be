//! The sentence and the code for an instance that is a root cause. svcs(1) explains each code.

use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{Cause, Entity, InstanceFmri, State};

use super::{Explainer, Obstacle, Reason};
use crate::InstanceStatus;

const HELD_BY_START: &str =
    "That waits for the start method, which svcadm mark -I maintenance would kill.";

impl Explainer<'_> {
    /// What is said of it to an instance that it holds up.
    pub(super) fn blame(&self, root: usize, path: Vec<InstanceFmri>) -> Reason {
        let instance = self.at(root);
        if self.is_absent_master(root) {
            return Reason {
                text: format!("Restarter {MASTER_RESTARTER} is not running."),
                code: "5H",
                path: Vec::new(),
            };
        }
        let summary = match (instance.state, instance.cause) {
            (State::Disabled, _) if instance.is_overridden() => "is temporarily disabled.",
            (State::Disabled, _) => "is disabled.",
            (State::Uninitialized, _) => "is uninitialized.",
            (State::Incomplete, _) => "is incomplete.",
            (State::Online | State::Degraded, _) => "is stopping.",
            (State::Offline, _) if instance.next.is_some() => "is starting.",
            (State::Offline, _)
                if self.obstacles[root]
                    .iter()
                    .any(|it| matches!(it, Obstacle::Other("E2", _))) =>
            {
                "has missing dependencies."
            }
            (State::Offline, _) => "is offline.",
            (State::Maintenance, Cause::AdministrativeRequest) => {
                "was taken down for maintenance by an administrator."
            }
            (State::Maintenance, Cause::DependencyCycle) => "completed a dependency cycle.",
            (State::Maintenance, Cause::MethodFailed) => "is not running because a method failed.",
            (State::Maintenance, Cause::FaultThresholdReached) => {
                "is not running because a method failed repeatedly."
            }
            (State::Maintenance, Cause::InvalidDependency) => "has an invalid dependency.",
            (State::Maintenance, Cause::InvalidRestarter) => "has an invalid restarter.",
            (State::Maintenance, Cause::RestartingTooQuickly) => "was restarting too quickly.",
            (State::Maintenance, _) => "requires maintenance.",
        };
        let subject = format!("Service {}", instance.fmri);
        let fits = "Reason: ".len() + subject.len() + 1 + summary.len() <= 80;
        Reason {
            text: format!("{subject}{}{summary}", if fits { ' ' } else { '\n' }),
            code: "GE",
            path,
        }
    }

    /// What is said of it when it is the one asked about.
    pub(super) fn own_reason(&self, index: usize) -> Option<(&'static str, String)> {
        let instance = self.at(index);
        let details = instance.details.as_deref();
        let recorded = details.and_then(|details| details.reason.clone());
        let or = |text: &str| recorded.clone().unwrap_or_else(|| text.to_owned());
        Some(match (instance.state, instance.next) {
            _ if self.is_absent_master(index) => ("5H", crate::message::no_daemon().to_string()),
            _ if instance.keeps_failing() => {
                ("L5", "Keeps failing, and is restarted each time.".into())
            }
            (State::Online, None) => return None,
            (State::Offline, Some(State::Online | State::Offline)) => {
                ("C4", "Start method is running.".into())
            }
            (State::Offline, Some(next)) => (
                "PH",
                format!("Transitioning to state {next}.\n{HELD_BY_START}"),
            ),
            (_, Some(next)) if next != instance.state => {
                ("PH", format!("Transitioning to state {next}."))
            }
            (State::Online, _) => return None,
            (State::Offline, _) if recorded.is_some() => ("L5", or("")),
            (State::Offline, _) => (
                "AR",
                "Unknown.\nIf a file that it needs has appeared, refresh it.".into(),
            ),
            (State::Degraded, _) => ("DX", or("Degraded.")),
            (State::Disabled, _) => disabled_reason(instance),
            (State::Maintenance, _) => (
                maintenance_code(instance.cause, &or("")),
                or("Restarter gave no explanation."),
            ),
            (State::Uninitialized, _) => self.restarter_reason(instance.restarter()),
            (State::Incomplete, _) => {
                let file = details
                    .and_then(|details| details.files.first())
                    .map_or("", String::as_str);
                (
                    "N3",
                    format!("Service is incomplete, defined only by profile {file}."),
                )
            }
        })
    }

    fn restarter_reason(&self, name: &str) -> (&'static str, String) {
        let Ok(entity) = name.parse::<Entity>() else {
            return ("2A", format!("Restarter \"{name}\" is invalid."));
        };
        match self.instances_of(entity.as_str()).next() {
            None => ("3P", format!("Restarter \"{name}\" does not exist.")),
            Some(restarter) if restarter.state.is_running() => (
                "4D",
                format!("Restarter {name} has not initialized service state."),
            ),
            Some(_) => ("5H", format!("Restarter {name} is not running.")),
        }
    }
}

fn disabled_reason(instance: &InstanceStatus) -> (&'static str, String) {
    let (code, sentence) = match (instance.cause, instance.is_overridden()) {
        (Cause::ServiceRequest, _) => ("1S", "Temporarily disabled by its own method"),
        (_, true) => ("1S", "Temporarily disabled by an administrator"),
        (_, false) => ("05", "Disabled by an administrator"),
    };
    match instance
        .details
        .as_ref()
        .and_then(|details| details.comment.as_ref())
    {
        Some(comment) => (code, format!("{sentence}: {comment}")),
        None => (code, format!("{sentence}.")),
    }
}

fn maintenance_code(cause: Cause, reason: &str) -> &'static str {
    match cause {
        Cause::AdministrativeRequest => "63",
        Cause::ServiceRequest => "R4",
        Cause::MethodFailed | Cause::FaultThresholdReached if reason.starts_with("Start") => "KS",
        Cause::MethodFailed | Cause::FaultThresholdReached => "8Q",
        Cause::RestartingTooQuickly => "L5",
        Cause::DependencyCycle => "HP",
        Cause::InvalidDependency => "JA",
        Cause::InvalidRestarter => "2A",
        _ => "9C",
    }
}
