//! The sentence and the code for an instance that is a root cause. svcs(1) explains each code.

use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{AuxState, Entity, InstanceFmri, InstanceState};

use super::{Diagnosis, Obstacle, Reason};
use crate::InstanceInfo;

const HELD_BY_START: &str =
    "That waits for the start method, which svcadm mark -I maintenance would kill.";
const KEEPS_FAILING: &str = "Keeps failing, and is restarted each time.";

impl Diagnosis {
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
            (InstanceState::Disabled, _) if instance.is_overridden() => "is temporarily disabled.",
            (InstanceState::Disabled, _) => "is disabled.",
            (InstanceState::Uninitialized, _) => "is uninitialized.",
            (InstanceState::Incomplete, _) => "is incomplete.",
            (InstanceState::Online | InstanceState::Degraded, _) => "is stopping.",
            (InstanceState::Offline, _) if instance.next.is_some() => "is starting.",
            (InstanceState::Offline, _)
                if self.obstacles[root]
                    .iter()
                    .any(|it| matches!(it, Obstacle::Other("E2", _))) =>
            {
                "has missing dependencies."
            }
            (InstanceState::Offline, _) => "is offline.",
            (InstanceState::Maintenance, AuxState::AdministrativeRequest) => {
                "was taken down for maintenance by an administrator."
            }
            (InstanceState::Maintenance, AuxState::DependencyCycle) => {
                "completed a dependency cycle."
            }
            (InstanceState::Maintenance, AuxState::MethodFailed) => {
                "is not running because a method failed."
            }
            (InstanceState::Maintenance, AuxState::FaultThresholdReached) => {
                "is not running because a method failed repeatedly."
            }
            (InstanceState::Maintenance, AuxState::InvalidDependency) => {
                "has an invalid dependency."
            }
            (InstanceState::Maintenance, AuxState::InvalidRestarter) => "has an invalid restarter.",
            (InstanceState::Maintenance, AuxState::RestartingTooQuickly) => {
                "was restarting too quickly."
            }
            (InstanceState::Maintenance, _) => "requires maintenance.",
            _ => "is not running.",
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
            _ if instance.keeps_failing() => ("L5", KEEPS_FAILING.into()),
            (_, None | Some(InstanceState::Online)) if instance.fails_check() => ("HC", or("")),
            (InstanceState::Offline, Some(InstanceState::Online))
                if instance.is_crash_looping() =>
            {
                ("L5", KEEPS_FAILING.into())
            }
            (InstanceState::Online, None) => return None,
            (InstanceState::Offline, Some(InstanceState::Online | InstanceState::Offline)) => {
                ("C4", "Start method is running.".into())
            }
            (InstanceState::Offline, Some(next)) => (
                "PH",
                format!("Transitioning to state {next}.\n{HELD_BY_START}"),
            ),
            (_, Some(next)) if next != instance.state => {
                ("PH", format!("Transitioning to state {next}."))
            }
            (InstanceState::Online, _) => return None,
            (InstanceState::Offline, _) if recorded.is_some() => ("L5", or("")),
            (InstanceState::Offline, _) => (
                "AR",
                "Unknown.\nIf a file that it needs has appeared, refresh it.".into(),
            ),
            (InstanceState::Degraded, _) => ("DX", or("Degraded.")),
            (InstanceState::Disabled, _) => disabled_reason(instance),
            (InstanceState::Maintenance, _) => (
                maintenance_code(instance.cause, &or("")),
                or("Restarter gave no explanation."),
            ),
            (InstanceState::Uninitialized, _) => self.restarter_reason(instance.restarter()),
            (InstanceState::Incomplete, _) => {
                let file = details
                    .and_then(|details| details.files.first())
                    .map_or("", String::as_str);
                (
                    "N3",
                    format!("Service is incomplete, defined only by profile {file}."),
                )
            }
            _ => return None,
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

fn disabled_reason(instance: &InstanceInfo) -> (&'static str, String) {
    let (code, sentence) = match (instance.cause, instance.is_overridden()) {
        (AuxState::ServiceRequest, _) => ("1S", "Temporarily disabled by its own method"),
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

fn maintenance_code(cause: AuxState, reason: &str) -> &'static str {
    match cause {
        AuxState::AdministrativeRequest => "63",
        AuxState::ServiceRequest => "R4",
        AuxState::MethodFailed | AuxState::FaultThresholdReached if reason.starts_with("Start") => {
            "KS"
        }
        AuxState::MethodFailed | AuxState::FaultThresholdReached => "8Q",
        AuxState::RestartingTooQuickly => "L5",
        AuxState::DependencyCycle => "HP",
        AuxState::InvalidDependency => "JA",
        AuxState::InvalidRestarter => "2A",
        _ => "9C",
    }
}
