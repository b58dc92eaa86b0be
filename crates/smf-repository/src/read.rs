//! Answering a request to read.

use std::collections::{BTreeMap, HashMap, HashSet};

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use smf_model::{Candidates, Entity, GroupName, Groups, MatchError, Snapshot, match_operand};

use crate::config::Item;
use crate::draft::Draft;
use crate::error::{Error, Result};
use crate::security::{Protection, Rights, is_secret};
use crate::service::{Composed, Service};
use crate::setting::{Conflict, Setting, runtime_settings};
use crate::view::{View, compose, runtime_holders, viewed};

/// How many FMRIs one request may compare with its patterns and abbreviations.
const MOST_COMPARISONS: usize = 4_000_000;
const GUEST_COMPARISONS: usize = 400_000;
const MOST_GROUPS: usize = 1000;
/// How long a guest's request goes on reading entities. The daemon does nothing else meanwhile.
const GUEST_TURN: Duration = Duration::from_millis(5);

/// A request to read some entities.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Query {
    /// FMRIs, abbreviations or globs.
    pub operands: Vec<String>,
    /// What they may stand for.
    pub wanted: Candidates,
    /// What to read.
    pub view: View,
    /// If there are any, only these groups are read, with those nested in them and their parents;
    /// so `pg/prop` may be given as it was typed.
    pub groups: Vec<GroupName>,
    /// Whether to fill in [`Reading::settings`] and [`Reading::conflicts`].
    pub layers: bool,
    /// Whether an operand that matches nothing is tried on masked and dormant entities.
    pub hidden: bool,
}

/// The answer to a [`Query`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Readings {
    /// What each operand means, in their order.
    pub matches: Vec<Result<Vec<Entity>, MatchError>>,
    /// Each entity that was matched. It fails for want of the snapshot, with
    /// [`Error::NoSuchSnapshot`] or [`Error::NotAnInstance`]. A guest gets at least one, and may
    /// have to ask again for the rest, which a client does by itself.
    pub entities: BTreeMap<Entity, Result<Reading>>,
}

/// One entity in one view.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reading {
    /// Its groups. The secrets of those in `withheld` have no values.
    pub groups: Groups,
    /// Every layer's version of every item: the instance's, then in a composed view the service's.
    pub settings: Vec<Setting>,
    /// The conflicts among them.
    pub conflicts: Vec<Conflict>,
    /// The groups that a `read_authorization` protects.
    pub protected: Vec<GroupName>,
    /// Those of them that the caller may not read.
    pub withheld: Vec<GroupName>,
    /// The snapshots that it has.
    pub snapshots: Vec<Snapshot>,
}

impl Query {
    /// Every group of what `operands` mean, without layers.
    pub fn new(operands: Vec<String>, wanted: Candidates, view: View) -> Query {
        Query {
            operands,
            wanted,
            view,
            groups: Vec::new(),
            layers: false,
            hidden: false,
        }
    }

    fn wants(&self, group: &GroupName) -> bool {
        let related = |name: &GroupName| group.is_within(name) || name.is_within(group);
        self.groups.is_empty() || self.groups.iter().any(related)
    }
}

impl Reading {
    /// Whether `item` is a property whose values the caller may not read.
    pub fn withholds(&self, item: &Item) -> bool {
        is_secret(item, |group| self.withheld.contains(group))
    }

    /// The unmasked versions of one of `entity`'s items, lowest layer first. For an instance they are
    /// its service's only if it has none of its own.
    pub fn versions(&self, entity: &Entity, item: &Item) -> Vec<&Setting> {
        let mut rows = Vec::from_iter(
            (self.settings.iter()).filter(|it| it.item == *item && it.masked.is_none()),
        );
        let has_own = rows.iter().any(|row| row.entity == *entity);
        rows.retain(|row| (row.entity == *entity) == has_own);
        rows.sort_by_key(|row| row.content.layer);
        rows
    }

    /// Takes out every protected value, as if the caller might read none.
    pub fn withhold_protected(&mut self) {
        self.withheld = self.protected.clone();
        self.blank();
    }

    fn blank(&mut self) {
        let secret = |item: &Item| is_secret(item, |group| self.withheld.contains(group));
        for group in self
            .groups
            .0
            .iter_mut()
            .filter(|it| self.withheld.contains(&it.name))
        {
            for property in &mut group.properties {
                if secret(&Item::Property(group.name.clone(), property.name.clone())) {
                    property.values.clear();
                }
            }
        }
        for setting in self.settings.iter_mut().filter(|it| secret(&it.item)) {
            setting.content.values = None;
        }
    }
}

/// The meaning of an operand that is the FMRI of an entity of `service`, found without a search.
pub(crate) fn match_exact(
    service: &Service,
    entity: &Entity,
    wanted: Candidates,
) -> Option<Vec<Entity>> {
    let known = match (entity, wanted) {
        _ if !service.is_visible(entity) => return None,
        (Entity::Service(_), Candidates::Instances) => service.entities(false),
        _ => vec![entity.clone()],
    };
    match_operand(entity.as_str(), wanted, &known).ok()
}

/// What it costs to match an operand against so many names.
pub(crate) fn search_cost(operand: &str, names: usize) -> usize {
    names * operand.len().div_ceil(64).max(1)
}

pub(crate) fn within_budget(comparisons: usize, rights: &Rights) -> Result<()> {
    let allowed = comparisons <= GUEST_COMPARISONS
        || (comparisons <= MOST_COMPARISONS && rights.is_trusted());
    match allowed {
        true => Ok(()),
        false => Err(Error::refused("Too many patterns at once; use full FMRIs.")),
    }
}

impl Draft<'_> {
    pub(crate) fn read(&mut self, query: &Query) -> Result<Readings> {
        if query.groups.len() > MOST_GROUPS {
            return Err(Error::refused(format!(
                "At most {MOST_GROUPS} properties can be named at once."
            )));
        }
        let matches = self.match_operands(query)?;
        let (mut entities, begun) = (BTreeMap::new(), Instant::now());
        for entity in matches.iter().flatten().flatten() {
            if !entities.contains_key(entity) {
                let service = self.service(&entity.service())?;
                entities.insert(entity.clone(), self.reading(&service, entity, query));
                if !self.rights.is_trusted() && begun.elapsed() > GUEST_TURN {
                    break;
                }
            }
        }
        Ok(Readings { matches, entities })
    }

    fn match_operands(&mut self, query: &Query) -> Result<Vec<Result<Vec<Entity>, MatchError>>> {
        let mut known: [Option<Vec<Entity>>; 2] = [None, None];
        let mut comparisons = 0;
        let mut matches = Vec::new();
        for operand in &query.operands {
            let mut found = match operand.parse::<Entity>() {
                Ok(entity) => {
                    let service = self.service(&entity.service())?;
                    let hidden = || {
                        let known = service
                            .config(&entity)
                            .is_some_and(|it| !it.sources().is_empty());
                        let named = query.hidden
                            && query.wanted == Candidates::ServicesFirst
                            && entity.as_str() == operand;
                        (named && known).then(|| vec![entity.clone()])
                    };
                    match_exact(&service, &entity, query.wanted)
                        .or_else(hidden)
                        .map(Ok)
                }
                Err(_) => None,
            };
            for hidden in [false, true] {
                if matches!(found, Some(Ok(_))) || (hidden && !query.hidden) {
                    break;
                }
                let known = match &mut known[usize::from(hidden)] {
                    Some(known) => known,
                    unlisted => unlisted.insert(self.entities(hidden)?),
                };
                comparisons += search_cost(operand, known.len());
                within_budget(comparisons, self.rights)?;
                found = Some(match_operand(operand, query.wanted, known));
            }
            comparisons += found.iter().flatten().map(Vec::len).sum::<usize>();
            within_budget(comparisons, self.rights)?;
            matches.extend(found);
        }
        Ok(matches)
    }

    pub(crate) fn reading(
        &self,
        service: &Service,
        entity: &Entity,
        query: &Query,
    ) -> Result<Reading> {
        let viewed = viewed(service, entity, query.view)?;
        let instance = entity.instance().and_then(|fmri| service.instance(fmri));
        let taken = |name: &&Snapshot| instance.is_some_and(|it| it.snapshot(**name).is_some());
        let mut reading = Reading {
            groups: compose(
                service,
                entity,
                query.view,
                |it| self.runtime(it),
                |it| query.wants(it),
            )?,
            snapshots: Snapshot::ALL.iter().filter(taken).copied().collect(),
            ..Reading::default()
        };
        if service.config.masking_layer().is_some() {
            reading.groups.0.clear();
        }
        if query.layers {
            reading.settings = self.settings(service, entity, query.view)?;
            reading
                .settings
                .retain(|row| row.item.group().is_none_or(|it| query.wants(it)));
            reading.conflicts = viewed.conflicts(entity, &self.store.location);
        }
        self.protect(&mut reading, service, entity, &viewed)?;
        Ok(reading)
    }

    fn settings(&self, service: &Service, entity: &Entity, view: View) -> Result<Vec<Setting>> {
        let location = &self.store.location;
        let rows_of = |composed: Composed| {
            let outer = entity.instance().and(service.config.masking_layer());
            let mut rows = composed.own.settings(entity, outer, location);
            rows.extend(
                composed
                    .inherited
                    .settings(&entity.service().into(), None, location),
            );
            rows
        };
        let mut rows = rows_of(viewed(service, entity, view)?);
        if view == View::Running {
            rows.retain(|row| !row.item.is_live());
            let current = rows_of(service.composed(entity));
            rows.extend(current.into_iter().filter(|row| row.item.is_live()));
        }
        for holder in runtime_holders(entity, view) {
            rows.extend(runtime_settings(&holder, self.runtime(&holder)));
        }
        override_inherited(&mut rows, entity);
        Ok(rows)
    }

    /// A group is protected if it is so in the view or now. Of one that has ever been, a snapshot
    /// gives away nothing that the present does not.
    fn protect(
        &self,
        reading: &mut Reading,
        service: &Service,
        entity: &Entity,
        viewed: &Composed,
    ) -> Result<()> {
        let current = service.composed(entity);
        let mut protection = Protection::of(&current);
        protection.extend(Protection::of(viewed).groups().cloned());
        for holder in runtime_holders(entity, View::Current) {
            protection.add(self.runtime(&holder).iter());
        }
        let mut once = service.once_protected.groups().peekable();
        if once.peek().is_some() && *viewed != current {
            let is_past = |name: &&GroupName| {
                let [then, now] =
                    [viewed, &current].map(|it| it.levels().map(|it| it.versions_within(name)));
                then.iter()
                    .zip(now)
                    .any(|(then, now)| then.iter().any(|it| !now.contains(it)))
            };
            protection.extend(once.filter(is_past).cloned());
        }
        if protection.groups().next().is_none() {
            return Ok(());
        }
        let now = compose(
            service,
            entity,
            View::Current,
            |it| self.runtime(it),
            |it| protection.covers(it),
        )?;
        let closed: Vec<&GroupName> = (protection.groups())
            .filter(|name| !self.rights.may_read(now.group(name.as_str())))
            .collect();
        let mut seen = HashSet::new();
        let names = (reading.groups.0.iter().map(|group| &group.name))
            .chain(reading.settings.iter().filter_map(|row| row.item.group()));
        reading.protected = names
            .filter(|it| protection.covers(it) && seen.insert(*it))
            .cloned()
            .collect();
        reading.withheld = reading.protected.clone();
        reading
            .withheld
            .retain(|name| closed.iter().any(|closed| name.is_within(closed)));
        reading.blank();
        Ok(())
    }
}

/// Marks the service's rows that the instance's hide, by the rule of [`Groups::over`].
fn override_inherited(rows: &mut [Setting], entity: &Entity) {
    let kinds = |own: bool| -> HashMap<Item, String> {
        let level = rows
            .iter()
            .filter(|row| row.effective && (row.entity == *entity) == own);
        level
            .map(|row| (row.item.clone(), row.content.kind.clone()))
            .collect()
    };
    let (own, inherited) = (kinds(true), kinds(false));
    for row in rows.iter_mut().filter(|row| row.entity != *entity) {
        let group = row.item.group().cloned().map(Item::Group);
        let retyped = group.is_some_and(|it| {
            own.get(&it)
                .is_some_and(|kind| Some(kind) != inherited.get(&it))
        });
        row.effective &= !retyped && !own.contains_key(&row.item);
    }
}
