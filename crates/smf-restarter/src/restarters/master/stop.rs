//! From online to the sweep: noticing faults, and stopping.

use smf_model::{AuxState, RestartOn};

use super::{Master, MasterRun, Phase};
use crate::definition::DEFAULT_GRACE;
use crate::event::exit;
use crate::instance::{InstanceHandle, Stop};
use crate::{InstanceEffect, MethodKind, Outcome, ServiceModel};

const EXITED: Stop = Stop::fault(AuxState::ProcessesExited, "all processes in service exited")
    .followed_on(RestartOn::Restart);
const ERROR: Stop = Stop::fault(AuxState::ProcessesExited, "service exited with an error");
const MISCONFIGURED: Stop = Stop::fault(
    AuxState::MethodFailed,
    "service exited with a configuration error",
);
const CRASHED: Stop = Stop::fault(AuxState::CoreDump, "process dumped core");
const KILLED: Stop = Stop::fault(
    AuxState::FatalSignal,
    "process received fatal signal from outside the service",
);

pub(super) fn process_killed(crashed: bool, instance: &mut InstanceHandle<'_>) {
    let watched = instance.was_online() && instance.model() == ServiceModel::Contract;
    let settings = Master::of(instance);
    match crashed {
        true if watched && !settings.ignore_crashes => instance.request_stop(CRASHED),
        false if watched && !settings.ignore_signals => instance.request_stop(KILLED),
        _ => {}
    }
}

impl MasterRun {
    /// The start method has ended after the instance came online.
    pub(super) fn main_process_ended(&self, outcome: &Outcome, instance: &mut InstanceHandle<'_>) {
        let stop = match *outcome {
            Outcome::Exited(exit::OK) | Outcome::Unknown
                if instance.model() != ServiceModel::Child =>
            {
                return;
            }
            // Unless it was asked for, this is just a status: that of every Rust panic.
            Outcome::Exited(exit::TEMP_DISABLE) if self.exit_is_deliberate => {
                return instance.disable_and_sweep();
            }
            Outcome::Exited(exit::OK) => EXITED,
            Outcome::Exited(exit::FATAL | exit::CONFIG) => MISCONFIGURED,
            Outcome::Exited(status) => ERROR.with_status(status),
            Outcome::Killed { crashed: true, .. } => CRASHED,
            Outcome::Killed { crashed: false, .. } => KILLED,
            _ => ERROR,
        };
        instance.request_stop(stop);
        if stop == MISCONFIGURED {
            instance
                .request_maintenance(AuxState::MethodFailed, format!("Start method {outcome}."));
        }
        instance.kill();
    }

    pub(super) fn emptied(&mut self, instance: &mut InstanceHandle<'_>) {
        self.emptied = true;
        match self.phase {
            Phase::Starting => self.go_online_if_ready(instance),
            Phase::Running | Phase::Refreshing(_) if instance.model() == ServiceModel::Contract => {
                instance.request_stop(EXITED);
            }
            Phase::Draining => instance.sweep(),
            Phase::Running | Phase::Refreshing(_) | Phase::Stopping(_) => {}
        }
    }

    pub(super) fn begin_stop(&mut self, instance: &mut InstanceHandle<'_>) {
        let was_online = instance.was_online();
        // Nothing has promised that the processes will exit, so they get a short time and no blame.
        if !was_online || instance.definition().stop_is_null {
            instance.excuse_stop();
        }
        self.deadline = instance.deadline(match instance.definition().stop_timeout {
            Some(timeout) if !was_online => Some(timeout.min(DEFAULT_GRACE)),
            None if instance.is_stop_excused() => Some(DEFAULT_GRACE),
            timeout => timeout,
        });
        if was_online {
            self.check.abort(instance);
            self.phase = Phase::Stopping(instance.run_method(MethodKind::Stop));
        } else if self.emptied {
            instance.sweep();
        } else {
            instance.emit(InstanceEffect::Terminate);
            self.phase = Phase::Draining;
        }
    }

    pub(super) fn stop_ended(&mut self, outcome: &Outcome, instance: &mut InstanceHandle<'_>) {
        if !matches!(
            outcome,
            Outcome::Exited(exit::OK | exit::NO_DAEMON | exit::TEMP_DISABLE)
        ) {
            instance.stop_failed(format!("Stop method {outcome}."));
        } else if !instance.model().is_daemon() {
            instance.release();
        } else if self.emptied {
            instance.sweep();
        } else {
            self.phase = Phase::Draining;
        }
    }

    pub(super) fn stop_timed_out(&self, instance: &mut InstanceHandle<'_>) {
        instance.stop_failed(match self.phase {
            Phase::Draining => {
                "Stop method timed out: the processes did not exit, and were killed.".into()
            }
            _ => "Stop method timed out.".into(),
        });
    }
}
