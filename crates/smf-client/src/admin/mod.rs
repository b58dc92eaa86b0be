//! An administrator's orders: what `svcadm` asks, and the handler that records it.
//!
//! The handler picks the instances, checks the caller's rights, and makes the order's changes to the
//! repository in one transaction. What is left for a restarter to do, it returns as [`Task`]s.

mod milestone;
mod recursion;

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{
    Candidates, Dependency, Entity, GroupName, InstanceFmri, MatchError, Property, PropertyName,
    State, ValueType,
};
use smf_repository::{Caller, Edit, Error, InstanceView, Item, Repository, Right, View};
use smf_restarter::{Command, Goal};
use sundog_text::is_glob;

pub use self::milestone::apply_milestone;
use crate::survey::status_of;

/// The property in `general` that keeps an instance in maintenance over a reboot.
pub(crate) const MARK: &str = "maintenance";
const GOALS: &str = "goals";

/// What is to be done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum Verb {
    /// Enable, if `recursive` with all that is required, and if `temporary` until the next boot.
    Enable { recursive: bool, temporary: bool },
    /// Disable, with a comment on why.
    Disable {
        temporary: bool,
        comment: Option<String>,
    },
    /// Stop and start, with `dump` dumping core.
    Restart { dump: bool },
    /// Make the current configuration the running one, and run the refresh method.
    Refresh,
    /// End maintenance or degradation.
    Clear,
    /// Put in maintenance; if `immediate`, by killing. `requester` is the instance whose method asks.
    MarkMaintenance {
        immediate: bool,
        temporary: bool,
        requester: Option<InstanceFmri>,
    },
    /// Show as degraded.
    MarkDegraded,
    /// Run only what the milestone `name` needs, and if `default` after each boot too. No operands.
    Milestone { name: String, default: bool },
    /// Hand the operands, which may be services, to a restarter.
    Delegate { restarter: String },
    /// Make the operands the dependencies of a goal service. With none, restore the delivered ones.
    Goals { goal: String },
}

/// A verb, and the instances that it is for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Order {
    /// What to do.
    pub verb: Verb,
    /// FMRIs, abbreviations or globs.
    pub operands: Vec<String>,
    /// Only instances in this state; with no operands, all of them.
    pub state: Option<State>,
    /// Whether to hear when each is done.
    pub wait: bool,
}

/// What became of an [`Order`].
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Receipt {
    /// Those for which it was recorded.
    pub accepted: Vec<Entity>,
    /// Operands that did not name what was needed.
    pub unmatched: Vec<MatchError>,
    /// Why it was not recorded for others.
    pub refusals: Vec<String>,
    /// Choices that were left to the administrator.
    pub notes: Vec<String>,
    /// Those for which a [`Reply::Settled`](crate::Reply::Settled) will come.
    pub awaited: Vec<InstanceFmri>,
}

/// What an order leaves for the restarter, once that has seen the repository's changes.
#[derive(Clone, Debug)]
pub struct Task {
    /// The instance.
    pub fmri: InstanceFmri,
    /// What to tell it.
    pub command: Option<Command>,
    /// What to wait for, if the order waits.
    pub goal: Option<Goal>,
}

impl Verb {
    /// Whether it means nothing unless a restarter is running.
    pub(crate) fn needs_restarter(&self) -> bool {
        matches!(
            self,
            Verb::Restart { .. } | Verb::Clear | Verb::MarkMaintenance { .. } | Verb::MarkDegraded
        )
    }

    fn word(&self) -> &'static str {
        match self {
            Verb::Enable { .. } => "enable",
            Verb::Disable { .. } => "disable",
            Verb::Restart { .. } => "restart",
            Verb::Refresh => "refresh",
            Verb::Clear => "clear",
            Verb::MarkMaintenance { .. } | Verb::MarkDegraded => "mark",
            Verb::Milestone { .. } => "milestone",
            Verb::Delegate { .. } => "delegate",
            Verb::Goals { .. } => "goals",
        }
    }
}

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

    /// Plans one of the verbs that apply to each instance on its own.
    fn act(&mut self, view: InstanceView<'a>, verb: &Verb) -> Result<(), String> {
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
        self.receipt.accepted.push(entity);
        self.assign(fmri, command, goal);
        Ok(())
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

    fn delegate(&mut self, restarter: &str, operands: &[String]) -> Result<(), Error> {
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
                self.assign(view.fmri(), None, Goal::Settled);
            }
            self.receipt.accepted.push(entity);
        }
        Ok(())
    }

    /// The delivered dependencies are overridden with empty lists, so that undoing it is exact.
    fn goals(&mut self, goal: &str, operands: &[String]) -> Result<(), Error> {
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
            Some(Command::Restart { dump: false }),
            Goal::Settled,
        );
        self.receipt.accepted.push(entity);
        Ok(())
    }
}
