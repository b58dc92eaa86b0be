//! Taking a group apart into attributes and children.

use smf_model::{Constraint, ValueType};

use super::tag::Tag;
use crate::xml::dtd::{self, Presence, STABILITIES};
use crate::{GroupSpec, PropertySpec};

/// The properties of a group that are still to be written.
///
/// A property is taken only if it is just what the reader would make of its place in the element.
#[derive(Clone, Default)]
pub(super) struct Remaining<'a>(pub(super) Vec<&'a PropertySpec>);

impl PropertySpec {
    /// Its values, if it has this type and no flag.
    pub(super) fn plain(&self, kind: ValueType) -> Option<&[String]> {
        (self.kind == Some(kind) && !self.overrides && !self.delete).then_some(&self.values)
    }

    /// Its value, if it is plain and has just one.
    pub(super) fn plain_single(&self, kind: ValueType) -> Option<&str> {
        match self.plain(kind)? {
            [value] => Some(value),
            _ => None,
        }
    }
}

impl<'a> Remaining<'a> {
    pub(super) fn of(group: &'a GroupSpec) -> Remaining<'a> {
        Remaining(group.properties.iter().collect())
    }

    /// Removes a property if `read` makes something of it.
    pub(super) fn take_with<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&'a PropertySpec) -> Option<T>,
    ) -> Option<T> {
        let index = self.0.iter().position(|it| it.name.as_str() == name)?;
        let found = read(self.0[index])?;
        self.0.remove(index);
        Some(found)
    }

    /// Removes a property that has one value.
    pub(super) fn take(&mut self, name: &str, kind: ValueType) -> Option<&'a str> {
        self.take_with(name, |it| it.plain_single(kind))
    }

    /// Removes a property whose one value is among `words`.
    pub(super) fn take_word(
        &mut self,
        name: &str,
        kind: ValueType,
        words: &[&str],
    ) -> Option<&'a str> {
        self.take_with(name, |it| {
            it.plain_single(kind).filter(|value| words.contains(value))
        })
    }

    /// Starts an element with the attributes that the DTD makes of properties, unless one that it
    /// must have is lacking.
    pub(super) fn element(&mut self, element: &str, name: Option<&str>) -> Option<Tag> {
        let mut tag = Tag::new(element).with_any("name", name);
        for rule in dtd::find(element)?.1.attributes {
            let Some(kind) = rule.stored else { continue };
            let value = self.take_with(rule.name, |it| {
                let is_list = |value: &&str| Constraint::is_list(rule.name, value);
                let list = it.plain_single(ValueType::Astring).filter(is_list);
                (it.plain_single(kind).or(list)).filter(|value| rule.allows(value))
            });
            if value.is_none() && rule.presence != Presence::Optional {
                return None;
            }
            tag = tag.with_any(rule.name, value);
        }
        Some(tag)
    }

    /// Gives `tag` if nothing is left, for elements that cannot hold properties.
    pub(super) fn exhausted_by(&self, tag: Tag) -> Option<Tag> {
        self.0.is_empty().then_some(tag)
    }

    /// What is left, as `stability`, then each `propval`, then each `property`.
    pub(super) fn into_tags(mut self) -> Vec<Tag> {
        let stability = self.take_word("stability", ValueType::Astring, STABILITIES);
        self.0.sort_by_key(|property| property.values.len() != 1);
        let stability = stability.map(|value| valued("stability", value));
        stability
            .into_iter()
            .chain(self.0.into_iter().map(property))
            .collect()
    }
}

/// An element with only the attribute `value`.
pub(super) fn valued(element: &str, value: &str) -> Tag {
    Tag::new(element).with("value", value)
}

fn property(property: &PropertySpec) -> Tag {
    let start = |element| {
        let kind = property.kind.map(ValueType::as_str);
        Tag::new(element)
            .with("name", property.name.raw())
            .with_any("type", kind)
    };
    let tag = match property.values.as_slice() {
        [] => start("property"),
        [value] => start("propval").with("value", value),
        values => {
            let list = Tag::new(format!(
                "{}_list",
                property.kind.unwrap_or(ValueType::Astring)
            ));
            start("property")
                .holding([list.holding(values.iter().map(|it| valued("value_node", it)))])
        }
    };
    tag.with_flag("override", property.overrides)
        .with_flag("delete", property.delete)
}
