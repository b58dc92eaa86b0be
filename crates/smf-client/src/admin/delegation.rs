//! `svcadm delegate`: handing services to another restarter.

use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{Candidates, GroupName, ValueType};
use smf_repository::{Edit, Error};
use smf_restarter::WaitFor;

use super::{Handler, set};

impl Handler<'_> {
    pub(super) fn delegate(&mut self, restarter: &str, operands: &[String]) -> Result<(), Error> {
        let restarter = self.resolve_one(if restarter == "master" {
            MASTER_RESTARTER
        } else {
            restarter
        })?;
        let general = GroupName::fixed("general");
        for entity in self.resolve_all(operands, Candidates::ServicesFirst) {
            self.edits
                .extend(self.missing_group(&entity, &general, "framework"));
            let edits = [
                set(
                    &general,
                    "restarter",
                    ValueType::Fmri,
                    vec![restarter.fmri().to_string()],
                ),
                Edit::Refresh,
            ];
            self.edits.extend(edits.map(|edit| (entity.clone(), edit)));
            for view in self.members(&entity) {
                self.assign(view.fmri(), None, WaitFor::Settled);
            }
            self.receipt.accepted.push(entity);
        }
        Ok(())
    }
}
