//! Going on from what an earlier restarter recorded.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, Phase, Run, Stop};
use crate::{Adoption, Job, ServiceModel};

impl Instance {
    pub(super) fn adopt(&mut self, saved: Adoption, cx: &mut Context) {
        if self.run.is_some() {
            return;
        }
        let Adoption::Record(status) = saved else {
            self.run = Some(Run::new(Job(0), ServiceModel::Contract, Phase::Draining));
            return self.sweep(cx);
        };
        if status.cause == AuxState::GoalUnmet {
            return;
        }
        self.enter(status.state, status.cause, status.reason);
        let Some((job, model)) = status.run else {
            return;
        };
        let arrived = status.state.is_running();
        let mut run = Run::new(
            job,
            model,
            if arrived {
                Phase::Running
            } else {
                Phase::Starting
            },
        );
        run.arrived = arrived;
        run.launched = arrived || model == ServiceModel::Child;
        if !arrived {
            run.awaits_readiness = self.definition.notify;
            run.deadline = self
                .definition
                .start_timeout
                .map(|timeout| cx.now + timeout);
        }
        self.run = Some(run);
        match status.next {
            _ if !self.enabled => self.request_stop(Stop::DISABLE),
            Some(InstanceState::Maintenance) => self.condemn(
                AuxState::AdministrativeRequest,
                "Was on its way to maintenance when the restarter died.".into(),
            ),
            Some(next) if !next.is_running() => self.request_stop(Stop::RESTART),
            _ => {}
        }
        self.schedule_check(cx);
    }
}
