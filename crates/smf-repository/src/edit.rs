//! Carrying out [`Edit`]s: those of groups and properties here, the others in `lifecycle`.

use smf_model::{Constraint, Entity, Group, GroupName, Property, PropertyName, ValueType};
use sundog_text::Glob;

use crate::change::Edit;
use crate::config::Item;
use crate::draft::{Draft, RESTARTER};
use crate::error::{Error, Result};
use crate::lifecycle::completeness;
use crate::security::{OVERRIDES, require};
use crate::service::Composed;
use crate::view::{View, compose};

pub(crate) const MOST_VALUES: usize = 100_000;
/// What matching one pattern against the values of a property may cost, and for a guest.
const MOST_STEPS: usize = 200_000_000;
const GUEST_STEPS: usize = 1_000_000;

pub(crate) fn check_group_kind(kind: &str) -> Result<()> {
    let fit = (1..=512).contains(&kind.len()) && ValueType::Astring.parse(kind).is_ok();
    match fit && !kind.contains(char::is_control) {
        true => Ok(()),
        false => Err(Error::refused(format!(
            "Invalid property group type {kind:?}."
        ))),
    }
}

/// A group that is about to be written.
struct Target<'e> {
    entity: &'e Entity,
    composed: Composed,
    /// The composed group; empty if it is yet to be made.
    group: Group,
    /// The entity's own group.
    own: Option<Group>,
}

impl Target<'_> {
    fn own_property(&self, name: &PropertyName) -> Option<&Property> {
        self.own.as_ref()?.property(name.as_str())
    }

    fn existing(&self, name: &PropertyName) -> Result<Property> {
        let missing = || Error::NoSuchProperty(self.group.name.clone(), name.clone());
        self.own_property(name).cloned().ok_or_else(missing)
    }
}

impl Draft<'_> {
    pub(crate) fn edit(&mut self, entity: &Entity, edit: Edit) -> Result<()> {
        match edit {
            Edit::Create => self.create(entity),
            Edit::Delete { force } => self.delete(entity, force),
            Edit::AddGroup {
                name,
                kind,
                persistent,
            } => self.add_group(
                entity,
                Group {
                    persistent,
                    ..Group::new(name, kind)
                },
            ),
            Edit::DeleteGroup(name) => self.delete_group(entity, name),
            Edit::Set {
                group,
                name,
                kind,
                values,
            } => {
                let target = self.target(entity, &group)?;
                let property = self.typed(&target, name, kind, &values)?;
                self.write(target, property)
            }
            Edit::AddValue {
                group,
                name,
                kind,
                value,
            } => {
                let target = self.target(entity, &group)?;
                let mut property = self.typed(&target, name, kind, &[value])?;
                let old = target
                    .own_property(&property.name)
                    .map(|it| it.values.clone());
                property.values.splice(..0, old.unwrap_or_default());
                self.write(target, property)
            }
            Edit::DeleteValues {
                group,
                name,
                pattern,
            } => {
                let target = self.target(entity, &group)?;
                let mut property = target.existing(&name)?;
                self.check_write(&target, &property)?;
                let glob = Glob::new(&pattern);
                let steps: usize = property.values.iter().map(|it| glob.cost(it)).sum();
                if steps > MOST_STEPS || (steps > GUEST_STEPS && !self.rights.may_modify()) {
                    return Err(Error::refused(
                        "The pattern is too long for so many values; use a shorter one, or setprop.",
                    ));
                }
                property.values.retain(|value| !glob.matches(value));
                self.rewrite(target, property)
            }
            Edit::DeleteProperty(group, name) => self.delete_property(entity, group, name),
            Edit::SetVariable {
                group,
                variable,
                value,
            } => {
                let target = self.target(entity, &group)?;
                self.set_variable(target, &variable, value)
            }
            Edit::Enable {
                enabled,
                temporary,
                comment,
            } => self.enable(entity, enabled, temporary, comment),
            Edit::Uncustomize(item) => self.uncustomize(entity, &item),
            Edit::Refresh => self.refresh(entity),
            Edit::Revert(snapshot) => self.revert(entity, snapshot),
        }
    }

    fn own_group(&self, entity: &Entity, composed: &Composed, name: &GroupName) -> Option<Group> {
        let transient = self.runtime_group(entity, name.as_str());
        transient.or(composed.own.group(name.as_str())).cloned()
    }

    fn add_group(&mut self, entity: &Entity, group: Group) -> Result<()> {
        let composed = self.existing(entity)?;
        let Group { name, kind, .. } = &group;
        require(name.as_str() != RESTARTER && self.rights.may_make(&composed, name, kind))?;
        check_group_kind(kind)?;
        match self.own_group(entity, &composed, name) {
            // Scripts follow `add` with `addpg general framework`.
            Some(own) if own.kind == *kind && own.properties == [completeness()] => return Ok(()),
            Some(_) => return Err(Error::GroupExists),
            None => {}
        }
        self.make_group(entity, &composed, group)
    }

    /// Makes an empty group. Its parent must exist, on the entity or to be copied from its service.
    fn make_group(&mut self, entity: &Entity, composed: &Composed, group: Group) -> Result<()> {
        if let Some(name) = group.name.parent() {
            let own = self.own_group(entity, composed, &name);
            let parent = own.as_ref().or(composed.inherited.group(name.as_str()));
            let parent = parent.ok_or_else(|| Error::NoSuchGroup(name.clone()))?;
            if (&parent.kind, parent.persistent) != (&group.kind, group.persistent) {
                let why = format!(
                    "A nested group must have the type and flags of its parent \"{name}\"."
                );
                return Err(Error::refused(why));
            }
            if own.is_none() {
                self.make_group(entity, composed, Group::new(name, &group.kind))?;
            }
        }
        let now = self.now;
        match group.persistent {
            true if OVERRIDES.contains(&group.name.as_str()) => {
                let why = format!("The group \"{}\" must be non-persistent.", group.name);
                return Err(Error::refused(why));
            }
            true => self
                .config_mut(entity)?
                .add_group(&group.name, &group.kind, now),
            false if self.store.location.is_system() => self.runtime_mut(entity).push(group),
            false => {
                return Err(Error::refused(
                    "A repository file holds no non-persistent groups.",
                ));
            }
        }
        Ok(())
    }

    fn delete_group(&mut self, entity: &Entity, name: GroupName) -> Result<()> {
        let composed = self.existing(entity)?;
        let group = self.own_group(entity, &composed, &name);
        let group = group.ok_or_else(|| Error::NoSuchGroup(name.clone()))?;
        require(name.as_str() != RESTARTER && self.rights.may_make(&composed, &name, &group.kind))?;
        let now = self.now;
        match group.persistent {
            true => self.config_mut(entity)?.delete(&Item::Group(name), now),
            false => self
                .runtime_mut(entity)
                .retain(|it| !it.name.is_within(&name)),
        }
        Ok(())
    }

    /// Finds a group, or else the type that it would be made with.
    fn target<'e>(&mut self, entity: &'e Entity, name: &GroupName) -> Result<Target<'e>> {
        require(name.as_str() != RESTARTER)?;
        let composed = self.existing(entity)?;
        let service = self.service(&entity.service())?;
        let found = compose(
            &service,
            entity,
            View::Current,
            |it| self.runtime(it),
            |it| it == name,
        )?;
        let group = match found.0.into_iter().next() {
            Some(group) => group,
            None if OVERRIDES.contains(&name.as_str()) => Group {
                persistent: false,
                ..Group::new(name.clone(), "framework")
            },
            None => {
                let kind = self.group_kind(entity, name)?;
                Group::new(
                    name.clone(),
                    kind.ok_or_else(|| Error::NoSuchGroup(name.clone()))?,
                )
            }
        };
        let own = self.own_group(entity, &composed, name);
        Ok(Target {
            entity,
            composed,
            group,
            own,
        })
    }

    /// Settles a property's type, and checks its values.
    fn typed(
        &mut self,
        target: &Target<'_>,
        name: PropertyName,
        given: Option<ValueType>,
        values: &[String],
    ) -> Result<Property> {
        let existing = target.own_property(&name).map(|property| property.kind);
        // One hour of a schedule is an integer, and `3,15` is not.
        let is_list = target.group.kind == "schedule"
            && values
                .iter()
                .any(|it| Constraint::is_list(name.as_str(), it));
        let kind = match (given, existing) {
            (None | Some(ValueType::Astring), _) if is_list => ValueType::Astring,
            (Some(given), Some(existing)) if given != existing => {
                return Err(Error::TypeMismatch { given, existing });
            }
            (Some(kind), _) | (_, Some(kind)) => kind,
            (None, None) => self
                .property_kind(target.entity, &target.group, &name)?
                .ok_or(Error::TypeRequired)?,
        };
        let values = values.iter().map(|value| kind.parse(value));
        let values = values.collect::<Result<_, _>>()?;
        Ok(Property { name, kind, values })
    }

    fn check_write(&self, target: &Target<'_>, property: &Property) -> Result<()> {
        let name = property.name.as_str();
        let value_only = target
            .group
            .property(name)
            .is_some_and(|it| it.kind == property.kind);
        require(
            self.rights
                .may_write(&target.composed, &target.group, name, value_only),
        )
    }

    /// Writes a property unless it is so already, which would make a customization of nothing.
    fn rewrite(&mut self, target: Target<'_>, property: Property) -> Result<()> {
        match target.group.property(property.name.as_str()) {
            Some(old) if *old == property => self.check_write(&target, &property),
            _ => self.write(target, property),
        }
    }

    fn write(&mut self, target: Target<'_>, property: Property) -> Result<()> {
        self.check_write(&target, &property)?;
        if property.values.len() > MOST_VALUES {
            return Err(Error::refused(format!(
                "A property has at most {MOST_VALUES} values."
            )));
        }
        let Target {
            entity,
            composed,
            mut group,
            own,
        } = target;
        if own.is_none() {
            group.properties.clear();
            self.make_group(entity, &composed, group.clone())?;
        }
        let now = self.now;
        if group.persistent {
            self.config_mut(entity)?
                .set(&group.name, &group.kind, property, now);
        } else if let Some(own) = self
            .runtime_mut(entity)
            .iter_mut()
            .find(|it| it.name == group.name)
        {
            own.set(property);
        }
        Ok(())
    }

    fn delete_property(
        &mut self,
        entity: &Entity,
        group: GroupName,
        name: PropertyName,
    ) -> Result<()> {
        let target = self.target(entity, &group)?;
        target.existing(&name)?;
        require(
            self.rights
                .may_write(&target.composed, &target.group, name.as_str(), false),
        )?;
        let now = self.now;
        if target.group.persistent {
            self.config_mut(entity)?
                .delete(&Item::Property(group, name), now);
        } else if let Some(own) = self
            .runtime_mut(entity)
            .iter_mut()
            .find(|it| it.name == group)
        {
            own.properties.retain(|property| property.name != name);
        }
        Ok(())
    }

    /// An instance starts from the list that it inherits, which its own will hide.
    fn set_variable(
        &mut self,
        target: Target<'_>,
        variable: &str,
        value: Option<String>,
    ) -> Result<()> {
        let old = target.group.property("environment");
        let mut list = old.cloned().unwrap_or_else(|| Property {
            name: PropertyName::fixed("environment"),
            kind: ValueType::Astring,
            values: Vec::new(),
        });
        let prefix = format!("{variable}=");
        list.values.retain(|entry| !entry.starts_with(&prefix));
        match value {
            Some(_)
                if variable.is_empty()
                    || variable.contains('=')
                    || variable.starts_with("SMF_") =>
            {
                return Err(Error::refused(format!(
                    "Invalid environment variable \"{variable}\"."
                )));
            }
            Some(value) => list.values.push(list.kind.parse(&(prefix + &value))?),
            None if old.is_none() => return self.check_write(&target, &list),
            None => {}
        }
        self.rewrite(target, list)
    }
}
