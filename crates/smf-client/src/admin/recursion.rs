//! `enable -r`: enabling what an instance cannot start without.

use std::collections::HashMap;

use smf_model::{Entity, Grouping, InstanceFmri, Target};
use smf_repository::{Edit, InstanceView};

use super::{AdminAction, Handler, is_enabled};
use crate::status_query::{dependencies_of, status_of};

enum Step<'a> {
    Enter(InstanceView<'a>),
    Leave(InstanceView<'a>),
}

impl<'a> Handler<'a> {
    /// Enables all that `roots` require, directly or not, but not `roots` themselves.
    pub(super) fn enable_prerequisites(&mut self, roots: &[InstanceView<'a>], temporary: bool) {
        // `true` once an instance's own prerequisites are done; meeting it before then is a cycle.
        let mut done: HashMap<&InstanceFmri, bool> = HashMap::new();
        let mut stack: Vec<Step<'a>> = roots.iter().rev().copied().map(Step::Enter).collect();
        let mut found = Vec::new();
        while let Some(step) = stack.pop() {
            match step {
                Step::Enter(view) => match done.get(view.fmri()) {
                    Some(true) => {}
                    Some(false) => self
                        .receipt
                        .refusals
                        .push(format!("{}: Dependency cycle detected.", view.fmri())),
                    None => {
                        done.insert(view.fmri(), false);
                        stack.push(Step::Leave(view));
                        stack.extend(self.prerequisites(view).into_iter().rev().map(Step::Enter));
                    }
                },
                Step::Leave(view) => {
                    done.insert(view.fmri(), true);
                    found.push(view);
                }
            }
        }
        for root in roots {
            done.remove(root.fmri());
        }
        for view in found
            .into_iter()
            .filter(|view| done.contains_key(view.fmri()))
        {
            self.enable_prerequisite(view, temporary);
        }
    }

    fn enable_prerequisite(&mut self, view: InstanceView<'a>, temporary: bool) {
        let status = status_of(view, false);
        if status.is_enabled() && (temporary || status.enabled) {
            return;
        }
        if let Err(refusal) = self.authorize(
            view.fmri(),
            &AdminAction::Enable {
                recursive: true,
                temporary,
            },
        ) {
            return self.receipt.refusals.push(refusal);
        }
        let entity = Entity::from(status.fmri);
        self.edits.push((
            entity.clone(),
            Edit::Enable {
                enabled: true,
                temporary,
                comment: None,
            },
        ));
        self.receipt.accepted.push(entity);
    }

    /// The instances that `view` needs and that there is no choice about.
    fn prerequisites(&mut self, view: InstanceView<'a>) -> Vec<InstanceView<'a>> {
        let fmri = view.fmri();
        let restarter = status_of(view, false)
            .restarter
            .and_then(|name| name.parse::<Entity>().ok());
        let mut needed: Vec<Entity> = restarter
            .into_iter()
            .filter(|restarter| !restarter.covers(fmri))
            .collect();
        for dependency in dependencies_of(view) {
            let provided = |target: &Target| match target {
                Target::Entity(entity) => self.members(entity).into_iter().any(is_enabled),
                Target::File(path) => std::path::Path::new(path).exists(),
            };
            match dependency.grouping {
                Grouping::RequireAny if dependency.targets.len() > 1 => {
                    if !dependency.targets.iter().any(provided) {
                        let choices: String = dependency
                            .targets
                            .iter()
                            .map(|target| format!("\n  {target}"))
                            .collect();
                        self.receipt
                            .notes
                            .push(format!("{fmri} requires one of:{choices}"));
                    }
                }
                Grouping::RequireAll | Grouping::RequireAny => {
                    needed.extend(dependency.entities().cloned())
                }
                Grouping::OptionalAll | Grouping::ExcludeAll => {}
            }
        }
        let mut found = Vec::new();
        for entity in needed {
            let members = self.members(&entity);
            if members.len() <= 1 {
                found.extend(members);
            } else if !members.into_iter().any(is_enabled) {
                self.receipt.notes.push(format!(
                    "{fmri} depends on {entity}, which has multiple instances."
                ));
            }
        }
        found
    }
}
