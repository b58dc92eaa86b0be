//! The actions that apply to each instance on its own.

use smf_model::{Entity, GroupName, InstanceState, PropertyName, ValueType};
use smf_repository::{Edit, InstanceView};
use smf_restarter::{AdminCommand, WaitFor};

use super::{AdminAction, Handler, MARK, is_marked, set};
use crate::status_query::{needs_refresh, status_of};

/// Why an action that is accepted will not do what was probably meant.
fn hint(
    view: InstanceView<'_>,
    state: InstanceState,
    action: &AdminAction,
) -> Option<&'static str> {
    match (action, state) {
        (
            AdminAction::Enable { .. } | AdminAction::Restart { .. } | AdminAction::Refresh,
            InstanceState::Maintenance,
        ) => Some("is in maintenance, and stays so until \"svcadm clear\""),
        (AdminAction::Restart { .. }, InstanceState::Disabled) => {
            Some("is disabled; \"svcadm enable\" starts it")
        }
        (AdminAction::Restart { .. } | AdminAction::Clear, _) if needs_refresh(view) => {
            Some("has changes that it will not use until \"svcadm refresh\"")
        }
        _ => None,
    }
}

impl<'a> Handler<'a> {
    /// The error is why this one instance is refused.
    pub(super) fn act(
        &mut self,
        view: InstanceView<'a>,
        action: &AdminAction,
    ) -> Result<(), String> {
        let (fmri, general) = (view.fmri(), GroupName::fixed("general"));
        self.authorize(fmri, action)?;
        let state = status_of(view, false).state;
        let unmark = is_marked(view)
            .then(|| Edit::DeleteProperty(general.clone(), PropertyName::fixed(MARK)));
        let (edit, consequence, command, goal) = match *action {
            _ if state == InstanceState::Incomplete => {
                return Err(format!(
                    "{fmri}: is not complete, missing general/complete (see svcs -xv {fmri} for details)"
                ));
            }
            AdminAction::Enable { temporary, .. } => (
                Some(Edit::Enable {
                    enabled: true,
                    temporary,
                    comment: None,
                }),
                None,
                None,
                WaitFor::Running,
            ),
            AdminAction::Disable {
                temporary,
                ref comment,
            } => {
                let edit = Edit::Enable {
                    enabled: false,
                    temporary,
                    comment: comment.clone(),
                };
                (
                    Some(edit),
                    unmark,
                    Some(AdminCommand::Disable),
                    WaitFor::Disabled,
                )
            }
            AdminAction::Restart { dump } => (
                None,
                None,
                Some(AdminCommand::Restart { dump }),
                WaitFor::Running,
            ),
            AdminAction::Refresh => match view.conflicts().first() {
                Some(conflict) => return Err(conflict.to_string()),
                None => (Some(Edit::Refresh), None, None, WaitFor::Refreshed),
            },
            AdminAction::Clear
                if !matches!(state, InstanceState::Maintenance | InstanceState::Degraded) =>
            {
                return Err(format!(
                    "Instance \"{fmri}\" is not in a maintenance or degraded state."
                ));
            }
            AdminAction::Clear => (None, unmark, Some(AdminCommand::Clear), WaitFor::Settled),
            AdminAction::MarkMaintenance {
                immediate,
                temporary,
                ref requester,
            } => {
                let mark = (!temporary)
                    .then(|| set(&general, MARK, ValueType::Boolean, vec!["true".into()]));
                (
                    None,
                    mark,
                    Some(AdminCommand::MarkMaintenance {
                        immediate,
                        requester: requester.clone(),
                    }),
                    WaitFor::Maintenance,
                )
            }
            AdminAction::MarkDegraded if !state.is_running() => {
                return Err(format!("Instance \"{fmri}\" is not online."));
            }
            AdminAction::MarkDegraded => (
                None,
                None,
                Some(AdminCommand::MarkDegraded),
                WaitFor::Running,
            ),
            AdminAction::Milestone { .. }
            | AdminAction::Delegate { .. }
            | AdminAction::Goals { .. } => return Ok(()),
        };
        let entity = Entity::from(fmri.clone());
        if matches!(consequence, Some(Edit::Set { .. })) {
            self.consequences
                .extend(self.missing_group(&entity, &general, "framework"));
        }
        self.edits.extend(edit.map(|edit| (entity.clone(), edit)));
        self.consequences
            .extend(consequence.map(|edit| (entity.clone(), edit)));
        self.receipt
            .hints
            .extend(hint(view, state, action).map(|hint| format!("{fmri} {hint}.")));
        self.receipt.accepted.push(entity);
        self.assign(fmri, command, goal);
        Ok(())
    }
}
