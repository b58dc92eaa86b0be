//! The selection, and the subcommands that move it or make and delete what it can be.

use std::fmt;

use anyhow::{Result, anyhow, bail};
use smf_model::{
    Candidates, Entity, GroupName, InstanceFmri, MatchError, ServiceFmri, Snapshot, match_one,
};
use smf_repository::{Edit, Error, Query, Reading, View};
use sundog_text::glob_matches;

use crate::failure::{guessed, hinted, mistyped};
use crate::grammar::Call;
use crate::listing::name_list;
use crate::session::Session;

#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    /// `None` at the top.
    pub(crate) entity: Option<Entity>,
    /// The snapshot being looked into. The entity is then its instance, or that one's service.
    pub(crate) snapshot: Option<(Snapshot, InstanceFmri)>,
}

impl Scope {
    fn at(entity: Option<Entity>) -> Scope {
        Scope {
            entity,
            snapshot: None,
        }
    }

    pub(crate) fn selected(&self) -> Result<Entity> {
        self.entity
            .clone()
            .ok_or_else(|| anyhow!("An entity is not selected."))
    }

    pub(crate) fn writable(&self) -> Result<Entity> {
        self.outside_snapshot()?;
        self.selected()
    }

    pub(crate) fn outside_snapshot(&self) -> Result<()> {
        match self.snapshot {
            Some(_) => bail!("Cannot modify snapshots."),
            None => Ok(()),
        }
    }

    fn instance(&self) -> Result<InstanceFmri> {
        let holder = self.snapshot.as_ref().map(|(_, instance)| instance);
        let instance = holder.or(self.entity.as_ref().and_then(Entity::instance));
        Ok(instance.ok_or(Error::NotAnInstance)?.clone())
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.entity, &self.snapshot) {
            (None, _) => f.write_str("svc:"),
            (Some(entity), None) => entity.fmt(f),
            (Some(Entity::Service(service)), Some((name, instance))) => {
                write!(f, "[{name}]{service}[:{}]", instance.name())
            }
            (Some(instance), Some((name, _))) => write!(f, "[{name}]{instance}"),
        }
    }
}

pub(crate) fn snapshot_named(name: &str) -> Result<Snapshot> {
    let known = Snapshot::ALL.iter().map(|snapshot| snapshot.as_str());
    (name.parse()).map_err(|_| mistyped(format!("No such snapshot \"{name}\"."), name, known))
}

fn own_name(entity: &Entity) -> String {
    match entity {
        Entity::Service(service) => service.name().to_owned(),
        Entity::Instance(instance) => instance.name().to_owned(),
    }
}

impl Session {
    /// What an operand matches; with `hidden`, failing all else, what is masked or dormant.
    fn matches(
        &mut self,
        operand: &str,
        wanted: Candidates,
        hidden: bool,
    ) -> Result<Result<Vec<Entity>, MatchError>> {
        let mut query = Query::new(vec![operand.to_owned()], wanted, View::Own);
        query.hidden = hidden;
        // Only the names are of interest, so as little as possible is read.
        query.groups.push(GroupName::fixed("general"));
        Ok(self
            .client
            .read(query)?
            .matches
            .pop()
            .unwrap_or(Ok(Vec::new())))
    }

    /// The one entity that an operand means.
    pub(crate) fn resolve(
        &mut self,
        operand: &str,
        wanted: Candidates,
        hidden: bool,
    ) -> Result<Entity> {
        match self.matches(operand, wanted, hidden)? {
            Ok(found) => Ok(match_one(operand, wanted, &found)?),
            Err(error) => Err(guessed(&error, self.client.closest_entity(&error))),
        }
    }

    pub(crate) fn exists(&mut self, entity: &Entity) -> Result<bool> {
        let found = self.matches(entity.as_str(), Candidates::ServicesFirst, false)?;
        Ok(found.is_ok_and(|found| found.contains(entity)))
    }

    /// The instances of a service, or an instance itself.
    pub(crate) fn instances(&mut self, entity: &Entity) -> Result<Vec<Entity>> {
        Ok(self
            .matches(entity.as_str(), Candidates::Instances, false)?
            .unwrap_or_default())
    }

    /// Names some instances of the selected service, if `error` is for want of one.
    pub(crate) fn offer_instances(&mut self, error: anyhow::Error) -> anyhow::Error {
        const SHOWN: usize = 5;
        let wants_one = error.downcast_ref() == Some(&Error::NotAnInstance);
        let Some(service) = self.scope.entity.clone().filter(|_| wants_one) else {
            return error;
        };
        let instances = self.instances(&service).unwrap_or_default();
        let names = Vec::from_iter(instances.iter().take(SHOWN).map(Entity::as_str)).join(" or ");
        let advice = match instances.len() {
            0 => "it has no instances.".to_owned(),
            1..=SHOWN => format!("select {names}."),
            _ => format!("select an instance, such as {names}."),
        };
        hinted(error, format!("{service} is a service; {advice}"))
    }

    /// A child of the selection by its name, or else what an FMRI means.
    fn child_or_fmri(&mut self, operand: &str) -> Result<Entity> {
        if let Some(Entity::Service(service)) = &self.scope.entity
            && let Ok(child) = service.instance(operand.strip_prefix(':').unwrap_or(operand))
            && self.exists(&child.clone().into())?
        {
            return Ok(child.into());
        }
        self.resolve(operand, Candidates::ServicesFirst, false)
    }

    /// Reads the selection in `view`, or else in the selected snapshot.
    pub(crate) fn read_selection(&mut self, view: View) -> Result<Reading> {
        match self.scope.snapshot.clone() {
            Some((name, instance)) => self.read(&instance.into(), View::Snapshot(name)),
            None => self.read(&self.scope.selected()?, view),
        }
    }

    /// Carries out `-s`.
    pub(crate) fn select_first(&mut self, operand: &str, hidden: bool) -> Result<()> {
        self.scope = Scope::at(Some(self.resolve(
            operand,
            Candidates::ServicesFirst,
            hidden,
        )?));
        Ok(())
    }

    pub(crate) fn select(&mut self, operand: &str) -> Result<()> {
        if matches!(operand, "svc:" | "svc:/") {
            self.scope = Scope::default();
            return Ok(());
        }
        let entity = self.child_or_fmri(operand)?;
        self.scope
            .snapshot
            .take_if(|(_, instance)| entity.instance() != Some(instance));
        self.scope.entity = Some(entity);
        Ok(())
    }

    pub(crate) fn unselect(&mut self) -> Result<()> {
        match &self.scope.entity {
            None => bail!("Cannot unselect at scope level."),
            Some(Entity::Service(_)) => self.scope = Scope::default(),
            Some(Entity::Instance(instance)) => self.scope.entity = Some(instance.service().into()),
        }
        Ok(())
    }

    /// The selection's children.
    fn child_entities(&mut self) -> Result<Vec<Entity>> {
        Ok(match (self.scope.entity.clone(), &self.scope.snapshot) {
            (None, _) => {
                let mut entities = self.client.entities(false)?;
                entities.retain(|entity| entity.instance().is_none());
                entities
            }
            (Some(Entity::Instance(_)), _) => Vec::new(),
            (Some(_), Some((_, instance))) => vec![instance.clone().into()],
            (Some(service), None) => self.instances(&service)?,
        })
    }

    /// Their names.
    pub(crate) fn children(&mut self) -> Result<Vec<String>> {
        Ok(self.child_entities()?.iter().map(own_name).collect())
    }

    pub(crate) fn list(&mut self, call: &Call) -> Result<String> {
        let wanted = |name: &String| {
            call.operand()
                .is_none_or(|pattern| glob_matches(pattern, name))
        };
        if call.wants_json() {
            let children = self.child_entities()?;
            let listed = children.iter().filter(|it| wanted(&own_name(it)));
            return Ok(smf_json::document(listed.map(Entity::as_str)));
        }
        let properties = self.scope.entity.as_ref().map(|_| ":properties".to_owned());
        let names = properties.into_iter().chain(self.children()?);
        Ok(names.filter(wanted).map(|name| name + "\n").collect())
    }

    pub(crate) fn add(&mut self, call: &Call, name: &str) -> Result<()> {
        self.scope.outside_snapshot()?;
        let entity = match &self.scope.entity {
            None => name.parse::<ServiceFmri>().map(Entity::from),
            Some(Entity::Service(service)) => service.instance(name).map(Entity::from),
            Some(Entity::Instance(_)) => bail!("Cannot add entities to an instance."),
        };
        let entity = entity.map_err(|error| anyhow!("Invalid name. ({error})"))?;
        self.edit(call, &entity, [Edit::Create])
    }

    pub(crate) fn delete(&mut self, call: &Call, operand: &str) -> Result<()> {
        self.scope.outside_snapshot()?;
        let edit = [Edit::Delete {
            force: call.flags.has("-f"),
        }];
        let entity = match self.child_or_fmri(operand) {
            Ok(entity) => entity,
            // The admin values of a service whose manifest is gone can still be deleted.
            Err(absent) => {
                let dormant = self.resolve(operand, Candidates::ServicesFirst, true);
                return dormant
                    .and_then(|it| self.edit(call, &it, edit))
                    .map_err(|_| absent);
            }
        };
        self.edit(call, &entity, edit)?;
        if let Some(selected) = &self.scope.entity {
            match &entity {
                Entity::Service(service) if *service == selected.service() => {
                    self.scope = Scope::default()
                }
                _ if entity == *selected => self.unselect()?,
                _ => {}
            }
        }
        Ok(())
    }

    pub(crate) fn snapshots(&mut self) -> Result<Vec<Snapshot>> {
        Ok(self
            .read(&self.scope.instance()?.into(), View::Own)?
            .snapshots)
    }

    pub(crate) fn list_snapshots(&mut self, call: &Call) -> Result<String> {
        Ok(name_list(
            call,
            self.snapshots()?.iter().map(|it| it.as_str()),
        ))
    }

    pub(crate) fn select_snapshot(&mut self, name: Option<&str>) -> Result<()> {
        let instance = self.scope.instance()?;
        let snapshot = name.map(snapshot_named).transpose()?;
        if let Some(missing) =
            snapshot.filter(|it| self.snapshots().is_ok_and(|all| !all.contains(it)))
        {
            bail!(Error::NoSuchSnapshot(missing));
        }
        self.scope = Scope {
            entity: Some(instance.clone().into()),
            snapshot: snapshot.map(|name| (name, instance)),
        };
        Ok(())
    }

    pub(crate) fn revert(&mut self, call: &Call) -> Result<()> {
        let instance = Entity::from(self.scope.instance()?);
        let snapshot = match (call.operand(), &self.scope.snapshot) {
            (Some(name), _) => snapshot_named(name)?,
            (None, Some((name, _))) => *name,
            (None, None) => bail!("No snapshot selected."),
        };
        self.edit(call, &instance, [Edit::Revert(snapshot)])?;
        if call.operands.is_empty() {
            self.scope = Scope::at(Some(instance));
        }
        Ok(())
    }
}
