//! The handler of an administrator's [`AdminRequest`]s.
//!
//! It picks the instances, checks the caller's rights, and makes the request's changes to the
//! repository in one transaction. What is left for a restarter to do, it returns as [`RestarterTask`]s.

mod action;
mod delegation;
mod goals;
mod milestone;
mod recursion;
mod request;

use std::collections::HashSet;

use smf_model::{
    Candidates, Entity, GroupName, InstanceFmri, MatchError, Property, PropertyName, ValueType,
};
use smf_repository::{Caller, Edit, Error, InstanceView, Repository, Right, View};
use smf_restarter::{AdminCommand, WaitFor};
use sundog_text::is_glob;

pub use self::milestone::apply_milestone;
pub use self::request::{AdminAction, AdminRequest, Receipt, RestarterTask};
use crate::status_query::status_of;

/// The property in `general` that keeps an instance in maintenance over a reboot.
pub(crate) const MARK: &str = "maintenance";

/// Whether an instance is wanted now.
pub fn is_enabled(view: InstanceView<'_>) -> bool {
    let setting = view
        .current("general_ovr", "enabled")
        .or_else(|| view.current("general", "enabled"));
    setting.and_then(Property::get).unwrap_or(false)
}

/// Whether an instance was put in maintenance for good, and has not been cleared.
pub fn is_marked(view: InstanceView<'_>) -> bool {
    view.current("general", MARK).and_then(Property::get) == Some(true)
}

/// Gathers what one request changes, and what it leaves for the restarter.
struct Handler<'a> {
    repository: &'a Repository,
    caller: Caller,
    wait: bool,
    receipt: Receipt,
    /// Made with the caller's rights.
    edits: Vec<(Entity, Edit)>,
    /// Bookkeeping that follows from an action for which the caller has the right.
    consequences: Vec<(Entity, Edit)>,
    tasks: Vec<RestarterTask>,
}

/// Records a request. Faults of single operands are in the receipt, and do not hold up the others.
pub fn administer(
    repository: &mut Repository,
    caller: Caller,
    request: &AdminRequest,
) -> Result<(Receipt, Vec<RestarterTask>), Error> {
    let mut handler = Handler::new(repository, caller, request.wait);
    match &request.action {
        AdminAction::Milestone { name, default } => handler.milestone(name, *default)?,
        AdminAction::Delegate { restarter } => handler.delegate(restarter, &request.operands)?,
        AdminAction::Goals { goal } => handler.goals(goal, &request.operands)?,
        action => {
            let chosen = handler.choose(request);
            if let AdminAction::Enable {
                recursive: true,
                temporary,
            } = action
            {
                handler.enable_prerequisites(&chosen, *temporary);
            }
            for view in chosen {
                if let Err(refusal) = handler.act(view, action) {
                    handler.receipt.refusals.push(refusal);
                }
            }
        }
    }
    let Handler {
        receipt,
        edits,
        consequences,
        tasks,
        ..
    } = handler;
    let command = format!("svcadm {}", request.action.word());
    for (author, edits) in [(caller, edits), (Caller::this_process(), consequences)] {
        if !edits.is_empty() {
            repository.edit(author, &command, edits)?;
        }
    }
    Ok((receipt, tasks))
}

fn set(group: &GroupName, name: &'static str, kind: ValueType, values: Vec<String>) -> Edit {
    Edit::Set {
        group: group.clone(),
        name: PropertyName::fixed(name),
        kind: Some(kind),
        values,
    }
}

fn refused(error: MatchError) -> Error {
    Error::Refused(error.to_string())
}

impl<'a> Handler<'a> {
    fn new(repository: &'a Repository, caller: Caller, wait: bool) -> Handler<'a> {
        let receipt = Receipt::default();
        Handler {
            repository,
            caller,
            wait,
            receipt,
            edits: Vec::new(),
            consequences: Vec::new(),
            tasks: Vec::new(),
        }
    }

    /// What an operand means. Only a glob may mean several.
    fn resolve(&self, operand: &str, wanted: Candidates) -> Result<Vec<Entity>, MatchError> {
        match self.repository.matching(operand, wanted)? {
            matches if matches.len() > 1 && !is_glob(operand) => Err(MatchError::Ambiguous {
                pattern: operand.to_owned(),
                matches,
            }),
            matches => Ok(matches),
        }
    }

    fn resolve_one(&self, operand: &str) -> Result<InstanceView<'a>, Error> {
        match self
            .resolve(operand, Candidates::Instances)
            .map_err(refused)?
            .as_slice()
        {
            [Entity::Instance(fmri)] => self
                .repository
                .instance(fmri)
                .ok_or_else(|| Error::NoSuchEntity(fmri.clone().into())),
            several => Err(refused(MatchError::Ambiguous {
                pattern: operand.to_owned(),
                matches: several.to_vec(),
            })),
        }
    }

    /// What the operands mean, each once, in their order.
    fn resolve_all(&mut self, operands: &[String], wanted: Candidates) -> Vec<Entity> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        for operand in operands {
            match self.resolve(operand, wanted) {
                Ok(matches) => found.extend(
                    matches
                        .into_iter()
                        .filter(|entity| seen.insert(entity.clone())),
                ),
                Err(error) => self.receipt.unmatched.push(error),
            }
        }
        found
    }

    /// The instances that an entity stands for.
    fn members(&self, entity: &Entity) -> Vec<InstanceView<'a>> {
        match entity {
            Entity::Instance(fmri) => self.repository.instance(fmri).into_iter().collect(),
            Entity::Service(service) => self.repository.instances_of(service.as_str()).collect(),
        }
    }

    fn choose(&mut self, request: &AdminRequest) -> Vec<InstanceView<'a>> {
        let named = self.resolve_all(&request.operands, Candidates::Instances);
        let mut chosen: Vec<_> = match request.operands.is_empty() && request.state.is_some() {
            true => self.repository.instances().collect(),
            false => named
                .iter()
                .flat_map(|entity| self.members(entity))
                .collect(),
        };
        chosen.retain(|view| {
            request
                .state
                .is_none_or(|state| status_of(*view, false).state == state)
        });
        chosen
    }

    fn authorize(&self, fmri: &InstanceFmri, action: &AdminAction) -> Result<(), String> {
        let lasting = matches!(
            action,
            AdminAction::Enable {
                temporary: false,
                ..
            } | AdminAction::Disable {
                temporary: false,
                ..
            }
        );
        let right = if lasting { Right::Enable } else { Right::Act };
        self.repository
            .authorize(self.caller, fmri, right)
            .map_err(|error| format!("{fmri}: {error}"))
    }

    fn assign(&mut self, fmri: &InstanceFmri, command: Option<AdminCommand>, goal: WaitFor) {
        self.receipt.awaited.extend(self.wait.then(|| fmri.clone()));
        self.tasks.push(RestarterTask {
            fmri: fmri.clone(),
            command,
            goal: self.wait.then_some(goal),
        });
    }

    /// The edit that makes a group, unless the entity has it.
    fn missing_group(
        &self,
        entity: &Entity,
        name: &GroupName,
        kind: &str,
    ) -> Option<(Entity, Edit)> {
        let own = self.repository.groups(entity, View::Own)?;
        let add = Edit::AddGroup {
            name: name.clone(),
            kind: kind.to_owned(),
            persistent: true,
        };
        own.group(name.as_str())
            .is_none()
            .then(|| (entity.clone(), add))
    }
}
