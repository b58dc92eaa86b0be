//! `svcadm goals`: choosing what a goal service depends on.

use smf_model::{Candidates, Dependency, Entity, GroupName, Property, ValueType};
use smf_repository::{Edit, Error, Item, View};
use smf_restarter::{AdminCommand, WaitFor};

use super::{Handler, set};

const GOALS: &str = "goals";

impl Handler<'_> {
    /// The delivered dependencies are overridden with empty lists, so that undoing it is exact.
    pub(super) fn goals(&mut self, goal: &str, operands: &[String]) -> Result<(), Error> {
        let view = self.resolve_one(goal)?;
        if view
            .current("general", "goal-service")
            .and_then(Property::get)
            != Some(true)
        {
            return Err(Error::Refused(format!(
                "{} is not a goal service: general/goal-service is not true.",
                view.fmri()
            )));
        }
        let targets = self.resolve_all(operands, Candidates::Instances);
        if !self.receipt.unmatched.is_empty() {
            return Ok(());
        }
        let (entity, goals) = (Entity::from(view.fmri().clone()), GroupName::fixed(GOALS));
        let mut edits = Vec::new();
        for group in view.groups(View::Current).of_kind(Dependency::GROUP_TYPE) {
            if operands.is_empty() {
                edits.push(Edit::Uncustomize(Item::Group(group.name.clone())));
            } else if group.name != goals {
                edits.push(set(&group.name, "entities", ValueType::Fmri, Vec::new()));
            }
        }
        if !operands.is_empty() {
            self.edits
                .extend(self.missing_group(&entity, &goals, Dependency::GROUP_TYPE));
            let terms = [
                ("grouping", "require_all"),
                ("restart_on", "restart"),
                ("type", "service"),
            ];
            edits.extend(
                terms.map(|(name, word)| set(&goals, name, ValueType::Astring, vec![word.into()])),
            );
            edits.push(set(
                &goals,
                "entities",
                ValueType::Fmri,
                targets.iter().map(Entity::to_string).collect(),
            ));
        }
        self.edits.extend(
            edits
                .into_iter()
                .chain([Edit::Refresh])
                .map(|edit| (entity.clone(), edit)),
        );
        // A goal that is online has to be judged by its new dependencies.
        self.assign(
            view.fmri(),
            Some(AdminCommand::Restart { dump: false }),
            WaitFor::Settled,
        );
        self.receipt.accepted.push(entity);
        Ok(())
    }
}
