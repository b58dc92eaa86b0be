//! From the start method to online.

use smf_model::AuxState;

use super::{Master, MasterRun, Phase};
use crate::event::exit;
use crate::instance::InstanceHandle;
use crate::{InstanceEffect, MethodKind, Outcome, ServiceModel};

pub(super) fn begin(
    &Master { model, notify, .. }: &Master,
    instance: &mut InstanceHandle<'_>,
) -> MasterRun {
    instance.emit(InstanceEffect::Run(
        instance.job(),
        MethodKind::Start { model, notify },
    ));
    let timeout =
        (instance.definition().start_timeout).filter(|_| model != ServiceModel::Child || notify);
    MasterRun {
        deadline: instance.deadline(timeout),
        ..MasterRun::starting(notify)
    }
}

impl MasterRun {
    pub(super) fn spawned(&mut self, instance: &mut InstanceHandle<'_>) {
        if instance.model() == ServiceModel::Child && self.phase == Phase::Starting {
            self.launched = true;
            self.uptime_due = instance.deadline(Master::of(instance).min_uptime);
        }
        self.go_online_if_ready(instance);
    }

    pub(super) fn ready(&mut self, instance: &mut InstanceHandle<'_>) {
        // The service's own word counts, even while the method that started it runs on.
        self.launched |= std::mem::take(&mut self.awaits_readiness);
        self.go_online_if_ready(instance);
    }

    pub(super) fn start_ended(&mut self, outcome: &Outcome, instance: &mut InstanceHandle<'_>) {
        let is_child = instance.model() == ServiceModel::Child;
        match outcome {
            _ if self.is_programs_own(outcome, instance) => {
                return self.start_failed(outcome, instance);
            }
            Outcome::Exited(exit::NO_DAEMON | exit::TEMP_TRANSIENT) => {
                instance.set_model(ServiceModel::Transient);
                self.awaits_readiness = false;
            }
            Outcome::Exited(exit::TEMP_DISABLE) => return instance.disable_and_sweep(),
            // An adopted method that left processes behind most likely did its job.
            Outcome::Unknown if !is_child && !self.emptied && instance.model().is_daemon() => {}
            Outcome::Exited(exit::OK) if !is_child => {}
            Outcome::Exited(exit::DEGRADED) if !is_child => {
                instance.degrade("Start method reported that the service is degraded.");
            }
            Outcome::Postponed(_) => return instance.start_postponed(&outcome.to_string()),
            _ => return self.start_failed(outcome, instance),
        }
        self.launched = true;
        self.go_online_if_ready(instance);
    }

    /// Whether this is the status of a `child` that knows nothing of what methods' statuses mean.
    fn is_programs_own(&self, outcome: &Outcome, instance: &InstanceHandle<'_>) -> bool {
        instance.model() == ServiceModel::Child
            && self.launched
            && !self.exit_is_deliberate
            && matches!(outcome, Outcome::Exited(status) if ![exit::FATAL, exit::CONFIG].contains(status))
    }

    /// Goes online if nothing more is awaited, and fails if what is awaited can no longer come.
    pub(super) fn go_online_if_ready(&mut self, instance: &mut InstanceHandle<'_>) {
        if self.phase != Phase::Starting || !self.launched {
            return;
        }
        if self.awaits_readiness {
            // A child's exit status is still to come, and says more.
            if self.emptied && instance.model() != ServiceModel::Child {
                self.start_failed(&Outcome::OK, instance);
            }
            return;
        }
        self.deadline = None;
        if self.uptime_due.is_some() && instance.model() == ServiceModel::Child {
            return;
        }
        self.phase = Phase::Running;
        instance.came_online(AuxState::DependenciesSatisfied);
        self.check.schedule(instance);
        if self.emptied {
            self.emptied(instance);
        }
    }

    pub(super) fn start_failed(&self, outcome: &Outcome, instance: &mut InstanceHandle<'_>) {
        let how = match outcome {
            Outcome::Exited(exit::OK) if !self.awaits_readiness && self.uptime_due.is_some() => {
                "exited before startd/min_uptime had passed".to_owned()
            }
            Outcome::Exited(exit::OK) => "exited without reporting readiness".to_owned(),
            Outcome::TimedOut if self.launched => "timed out before reporting readiness".to_owned(),
            other => other.to_string(),
        };
        let is_fatal = match outcome {
            Outcome::TimedOut => !Master::of(instance).retry_timeouts,
            other => other.is_fatal() && !self.is_programs_own(other, instance),
        };
        instance.start_failed(&how, is_fatal);
    }
}
