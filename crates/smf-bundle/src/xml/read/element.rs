//! An element that is known to conform to the DTD.

use super::source::Position;
use crate::xml::dtd::{AttributeRule, Rule};

/// Text, and where it was written.
pub(super) type Located<'a> = (&'a str, Position);

pub(super) struct Element {
    pub(super) name: &'static str,
    pub(super) rule: &'static Rule,
    pub(super) position: Position,
    /// In the order of the DTD.
    pub(super) attributes: Vec<Attribute>,
    pub(super) children: Vec<Element>,
    pub(super) text: String,
}

pub(super) struct Attribute {
    pub(super) rule: &'static AttributeRule,
    pub(super) value: String,
    pub(super) position: Position,
}

impl Element {
    pub(super) fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|it| it.rule.name == name)
    }

    /// An attribute that the DTD requires, or gives a default.
    pub(super) fn required(&self, name: &str) -> &Attribute {
        self.attribute(name)
            .expect("the element was checked against the DTD")
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.attribute(name).map(|it| it.value.as_str())
    }

    pub(super) fn is_true(&self, name: &str) -> bool {
        self.get(name) == Some("true")
    }

    pub(super) fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// A child that the DTD requires.
    pub(super) fn only<'a>(&'a self, name: &'a str) -> &'a Element {
        self.all(name)
            .next()
            .expect("the element was checked against the DTD")
    }
}

impl Attribute {
    pub(super) fn located(&self) -> Located<'_> {
        (&self.value, self.position)
    }
}

/// The attribute `value` of an element that must have one.
pub(super) fn value_of(element: &Element) -> Located<'_> {
    element.required("value").located()
}
