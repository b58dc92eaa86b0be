//! Going on from what an earlier restarter recorded.

use smf_model::{AuxState, InstanceState};

use super::{Context, Instance, RunState, Stage, Stop};
use crate::{Adoption, Job, ServiceModel, restarters};

impl Instance {
    pub(super) fn adopt(&mut self, saved: Adoption, cx: &mut Context) {
        if self.run.is_some() {
            return;
        }
        let Adoption::Record(status) = saved else {
            self.run = Some(RunState::new(Job(0), ServiceModel::Contract));
            return self.sweep(cx);
        };
        if status.cause == AuxState::GoalUnmet {
            return;
        }
        self.enter(status.state, status.cause, status.reason);
        let Some((job, model)) = status.run else {
            return;
        };
        let mut run = RunState::new(job, model);
        if status.state.is_running() {
            (run.stage, run.was_online) = (Stage::Running, true);
        }
        self.run = Some(run);
        match status.next {
            _ if !self.enabled => self.request_stop(Stop::DISABLE),
            Some(InstanceState::Maintenance) => self.request_maintenance(
                AuxState::AdministrativeRequest,
                "Was on its way to maintenance when the restarter died.".into(),
            ),
            Some(next) if !next.is_running() => self.request_stop(Stop::RESTART),
            _ => {}
        }
        self.lend(cx, restarters::adopt);
    }
}
