//! Building up the groups of one entity from elements.
//!
//! Several elements may add to one group. Where two set one property, the first counts in a
//! manifest, as on illumos, and the last in a profile, which is a list of changes.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt::Display;

use smf_model::{Constraint, GroupName, PropertyName, ValueType};

use super::Result;
use super::element::{Attribute, Element, Located, value_of};
use super::limits::MAX_MEMBERS;
use super::source::{Position, Sources};
use crate::{BundleKind, GroupSpec, PropertySpec, WarningKind};

/// One of the groups in a [`Table`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct GroupId(usize);

/// Groups in the order of their making, indexed so that a large bundle is not quadratic.
#[derive(Default)]
pub(super) struct Table {
    pub(super) groups: Vec<GroupSpec>,
    by_name: HashMap<GroupName, GroupId>,
    properties: HashMap<(GroupId, PropertyName), usize>,
}

/// Adds to a [`Table`].
pub(super) struct Builder<'a> {
    pub(super) kind: BundleKind,
    pub(super) sources: &'a mut Sources,
    pub(super) table: &'a mut Table,
}

impl Builder<'_> {
    /// Gives an error its position.
    pub(super) fn check<T>(
        &self,
        position: Position,
        result: Result<T, impl Display>,
    ) -> Result<T> {
        result.map_err(|why| self.sources.error(position, why))
    }

    pub(super) fn has_group(&self, name: &GroupName) -> bool {
        self.table.by_name.contains_key(name)
    }

    pub(super) fn spec(&mut self, group: GroupId) -> &mut GroupSpec {
        &mut self.table.groups[group.0]
    }

    /// Finds or makes a group, for `element` to fill.
    pub(super) fn group(
        &mut self,
        name: GroupName,
        kind: Option<&str>,
        element: &Element,
    ) -> Result<GroupId> {
        self.sources
            .charge(element.position, [name.as_str(), kind.unwrap_or_default()])?;
        let Table {
            groups, by_name, ..
        } = self.table;
        let id = *by_name.entry(name).or_insert_with_key(|name| {
            groups.push(GroupSpec {
                name: name.clone(),
                kind: None,
                delete: false,
                properties: Vec::new(),
                origin: self.sources.origin(element.position),
            });
            GroupId(groups.len() - 1)
        });
        let group = &mut groups[id.0];
        let fault = match (&group.kind, kind) {
            _ if id.0 == MAX_MEMBERS => {
                format!("a service or instance has at most {MAX_MEMBERS} property groups")
            }
            (_, Some("")) => "the type of a property group may not be empty".to_owned(),
            (Some(old), Some(new)) if old != new => format!(
                "the property group \"{}\" has the type {new} here, but {old} on line {}",
                group.name, group.origin.line
            ),
            _ => {
                group.kind = group.kind.take().or_else(|| kind.map(str::to_owned));
                return Ok(id);
            }
        };
        Err(self.sources.error(element.position, fault))
    }

    /// Finds or makes a group of type `framework`.
    pub(super) fn framework(&mut self, name: &'static str, element: &Element) -> Result<GroupId> {
        self.group(GroupName::fixed(name), Some("framework"), element)
    }

    /// Finds or makes the group that `element` names, and heeds its `delete`.
    pub(super) fn named_group(
        &mut self,
        parent: Option<GroupId>,
        kind: Option<&str>,
        element: &Element,
    ) -> Result<GroupId> {
        let (name, position) = element.required("name").located();
        let name = match parent {
            Some(parent) => self.spec(parent).name.child(name),
            None => GroupName::from_raw(name),
        };
        let group = self.group(self.check(position, name)?, kind, element)?;
        self.spec(group).delete |= element.is_true("delete");
        Ok(group)
    }

    /// Makes a property from an unencoded name and unchecked values.
    pub(super) fn property<'v>(
        &self,
        (name, position): Located,
        kind: Option<ValueType>,
        values: impl IntoIterator<Item = Located<'v>>,
    ) -> Result<PropertySpec> {
        let checked = |(value, position)| {
            self.check(
                position,
                kind.unwrap_or(ValueType::Astring).parse_strict(value),
            )
        };
        Ok(PropertySpec {
            name: self.check(position, PropertyName::from_raw(name))?,
            kind,
            values: values.into_iter().map(checked).collect::<Result<_>>()?,
            overrides: false,
            delete: false,
            origin: self.sources.origin(position),
        })
    }

    pub(super) fn insert(
        &mut self,
        group: GroupId,
        property: PropertySpec,
        position: Position,
    ) -> Result<()> {
        let values = property.values.iter().map(String::as_str);
        self.sources
            .charge(position, values.chain([property.name.as_str()]))?;
        let spec = &mut self.table.groups[group.0];
        let old = match self.table.properties.entry((group, property.name.clone())) {
            Entry::Occupied(index) => &mut spec.properties[*index.get()],
            Entry::Vacant(_) if spec.properties.len() == MAX_MEMBERS => {
                let why = format!("a property group has at most {MAX_MEMBERS} properties");
                return Err(self.sources.error(position, why));
            }
            Entry::Vacant(index) => {
                index.insert(spec.properties.len());
                spec.properties.push(property);
                return Ok(());
            }
        };
        if self.kind == BundleKind::Profile {
            *old = property;
        } else if (old.kind, &old.values) != (property.kind, &property.values) {
            let (group, name, line) = (&spec.name, &old.name, old.origin.line);
            let advice =
                format_args!("{group}/{name} is already set on line {line}, so this has no effect");
            self.sources.warn(WarningKind::Other, position, advice);
        }
        Ok(())
    }

    /// Sets a property to any number of values.
    pub(super) fn set_all<'v>(
        &mut self,
        group: GroupId,
        name: Located,
        kind: ValueType,
        values: impl IntoIterator<Item = Located<'v>>,
    ) -> Result<()> {
        let property = self.property(name, Some(kind), values)?;
        self.insert(group, property, name.1)
    }

    /// Sets a property to one value.
    pub(super) fn set(
        &mut self,
        group: GroupId,
        name: &str,
        kind: ValueType,
        value: Located,
    ) -> Result<()> {
        self.set_all(group, (name, value.1), kind, [value])
    }

    /// Sets the properties that the DTD makes of `element`'s attributes.
    pub(super) fn store_attributes(&mut self, group: GroupId, element: &Element) -> Result<()> {
        for attribute in &element.attributes {
            if let Some(kind) = attribute.rule.stored {
                let is_list = Constraint::is_list(attribute.rule.name, &attribute.value);
                let kind = if is_list { ValueType::Astring } else { kind };
                self.set(group, attribute.rule.name, kind, attribute.located())?;
            }
        }
        Ok(())
    }

    /// Adds the children that any group may have: its stability, properties and nested groups.
    pub(super) fn store_children(&mut self, group: GroupId, element: &Element) -> Result<()> {
        for child in &element.children {
            match child.name {
                "stability" => self.set(group, "stability", ValueType::Astring, value_of(child))?,
                "propval" | "property" => self.store_property(group, child)?,
                "property_group" => self.property_group(Some(group), child)?,
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn property_group(
        &mut self,
        parent: Option<GroupId>,
        element: &Element,
    ) -> Result<()> {
        let group = self.named_group(parent, element.get("type"), element)?;
        self.store_children(group, element)
    }

    fn store_property(&mut self, group: GroupId, element: &Element) -> Result<()> {
        let mut kind = element.get("type");
        let list = element.children.first();
        if let Some(list) = list {
            let listed = list.name.trim_end_matches("_list");
            if let Some(kind) = kind.filter(|kind| *kind != listed) {
                let fault = format!(
                    "a property of type {kind} needs <{kind}_list>, not <{}>",
                    list.name
                );
                return Err(self.sources.error(list.position, fault));
            }
            kind = Some(listed);
        }
        let kind = self.check(element.position, kind.map(str::parse).transpose())?;
        let single = element.attribute("value").map(Attribute::located);
        let listed = list
            .into_iter()
            .flat_map(|list| &list.children)
            .map(value_of);
        let property = PropertySpec {
            overrides: element.is_true("override"),
            delete: element.is_true("delete"),
            ..self.property(
                element.required("name").located(),
                kind,
                single.into_iter().chain(listed),
            )?
        };
        self.insert(group, property, element.position)
    }
}
