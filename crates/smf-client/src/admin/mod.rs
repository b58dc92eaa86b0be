//! The handler of an administrator's [`Order`]s.
//!
//! It picks the instances, checks the caller's rights, and makes the order's changes to the
//! repository in one transaction. What is left for a restarter to do, it returns as [`Task`]s.

mod action;
mod delegation;
mod goals;
mod milestone;
mod order;
mod recursion;

use std::collections::HashSet;

use smf_model::{
    Candidates, Entity, GroupName, InstanceFmri, MatchError, Property, PropertyName, ValueType,
};
use smf_repository::{Caller, Edit, Error, InstanceView, Repository, Right, View};
use smf_restarter::{Command, Goal};
use sundog_text::is_glob;

pub use self::milestone::apply_milestone;
pub use self::order::{Order, Receipt, Task, Verb};
use crate::survey::status_of;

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

/// An order, on its way to being carried out.
struct Plan<'a> {
    repository: &'a Repository,
    caller: Caller,
    wait: bool,
    receipt: Receipt,
    /// Made with the caller's rights.
    edits: Vec<(Entity, Edit)>,
    /// Bookkeeping that follows from an action for which the caller has the right.
    consequences: Vec<(Entity, Edit)>,
    tasks: Vec<Task>,
}

/// Records an order. Faults of single operands are in the receipt, and do not hold up the others.
pub fn carry_out(
    repository: &mut Repository,
    caller: Caller,
    order: &Order,
) -> Result<(Receipt, Vec<Task>), Error> {
    let mut plan = Plan::new(repository, caller, order.wait);
    match &order.verb {
        Verb::Milestone { name, default } => plan.milestone(name, *default)?,
        Verb::Delegate { restarter } => plan.delegate(restarter, &order.operands)?,
        Verb::Goals { goal } => plan.goals(goal, &order.operands)?,
        verb => {
            let chosen = plan.choose(order);
            if let Verb::Enable {
                recursive: true,
                temporary,
            } = verb
            {
                plan.enable_prerequisites(&chosen, *temporary);
            }
            for view in chosen {
                if let Err(refusal) = plan.act(view, verb) {
                    plan.receipt.refusals.push(refusal);
                }
            }
        }
    }
    let Plan {
        receipt,
        edits,
        consequences,
        tasks,
        ..
    } = plan;
    let command = format!("svcadm {}", order.verb.word());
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

impl<'a> Plan<'a> {
    fn new(repository: &'a Repository, caller: Caller, wait: bool) -> Plan<'a> {
        let receipt = Receipt::default();
        Plan {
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

    fn choose(&mut self, order: &Order) -> Vec<InstanceView<'a>> {
        let named = self.resolve_all(&order.operands, Candidates::Instances);
        let mut chosen: Vec<_> = match order.operands.is_empty() && order.state.is_some() {
            true => self.repository.instances().collect(),
            false => named
                .iter()
                .flat_map(|entity| self.members(entity))
                .collect(),
        };
        chosen.retain(|view| {
            order
                .state
                .is_none_or(|state| status_of(*view, false).state == state)
        });
        chosen
    }

    fn authorize(&self, fmri: &InstanceFmri, verb: &Verb) -> Result<(), String> {
        let lasting = matches!(
            verb,
            Verb::Enable {
                temporary: false,
                ..
            } | Verb::Disable {
                temporary: false,
                ..
            }
        );
        let right = if lasting { Right::Enable } else { Right::Act };
        self.repository
            .authorize(self.caller, fmri, right)
            .map_err(|error| format!("{fmri}: {error}"))
    }

    fn assign(&mut self, fmri: &InstanceFmri, command: Option<Command>, goal: Goal) {
        self.receipt.awaited.extend(self.wait.then(|| fmri.clone()));
        self.tasks.push(Task {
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
