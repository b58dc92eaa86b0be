//! The verbs that apply to each instance on its own.

use smf_model::{Entity, GroupName, PropertyName, State, ValueType};
use smf_repository::{Edit, InstanceView};
use smf_restarter::{Command, Goal};

use super::{MARK, Plan, Verb, is_marked, set};
use crate::survey::{needs_refresh, status_of};

/// Why a verb that is accepted will not do what was probably meant.
fn hint(view: InstanceView<'_>, state: State, verb: &Verb) -> Option<&'static str> {
    match (verb, state) {
        (Verb::Enable { .. } | Verb::Restart { .. } | Verb::Refresh, State::Maintenance) => {
            Some("is in maintenance, and stays so until \"svcadm clear\"")
        }
        (Verb::Restart { .. }, State::Disabled) => Some("is disabled; \"svcadm enable\" starts it"),
        (Verb::Restart { .. } | Verb::Clear, _) if needs_refresh(view) => {
            Some("has changes that it will not use until \"svcadm refresh\"")
        }
        _ => None,
    }
}

impl<'a> Plan<'a> {
    /// The error is why this one instance is refused.
    pub(super) fn act(&mut self, view: InstanceView<'a>, verb: &Verb) -> Result<(), String> {
        let (fmri, general) = (view.fmri(), GroupName::fixed("general"));
        self.authorize(fmri, verb)?;
        let state = status_of(view, false).state;
        let unmark = is_marked(view)
            .then(|| Edit::DeleteProperty(general.clone(), PropertyName::fixed(MARK)));
        let (edit, consequence, command, goal) = match *verb {
            _ if state == State::Incomplete => {
                return Err(format!(
                    "{fmri}: is not complete, missing general/complete (see svcs -xv {fmri} for details)"
                ));
            }
            Verb::Enable { temporary, .. } => (
                Some(Edit::Enable {
                    enabled: true,
                    temporary,
                    comment: None,
                }),
                None,
                None,
                Goal::Running,
            ),
            Verb::Disable {
                temporary,
                ref comment,
            } => {
                let edit = Edit::Enable {
                    enabled: false,
                    temporary,
                    comment: comment.clone(),
                };
                (Some(edit), unmark, Some(Command::Disable), Goal::Disabled)
            }
            Verb::Restart { dump } => (None, None, Some(Command::Restart { dump }), Goal::Running),
            Verb::Refresh => match view.conflicts().first() {
                Some(conflict) => return Err(conflict.to_string()),
                None => (Some(Edit::Refresh), None, None, Goal::Refreshed),
            },
            Verb::Clear if !matches!(state, State::Maintenance | State::Degraded) => {
                return Err(format!(
                    "Instance \"{fmri}\" is not in a maintenance or degraded state."
                ));
            }
            Verb::Clear => (None, unmark, Some(Command::Clear), Goal::Settled),
            Verb::MarkMaintenance {
                immediate,
                temporary,
                ref requester,
            } => {
                let mark = (!temporary)
                    .then(|| set(&general, MARK, ValueType::Boolean, vec!["true".into()]));
                (
                    None,
                    mark,
                    Some(Command::MarkMaintenance {
                        immediate,
                        requester: requester.clone(),
                    }),
                    Goal::Maintenance,
                )
            }
            Verb::MarkDegraded if !state.is_running() => {
                return Err(format!("Instance \"{fmri}\" is not online."));
            }
            Verb::MarkDegraded => (None, None, Some(Command::MarkDegraded), Goal::Running),
            Verb::Milestone { .. } | Verb::Delegate { .. } | Verb::Goals { .. } => return Ok(()),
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
            .extend(hint(view, state, verb).map(|hint| format!("{fmri} {hint}.")));
        self.receipt.accepted.push(entity);
        self.assign(fmri, command, goal);
        Ok(())
    }
}
