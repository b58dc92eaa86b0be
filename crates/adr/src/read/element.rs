//! XML elements, and errors that give their position.

use std::collections::HashSet;
use std::str::FromStr;

use roxmltree::{Document, Node};

use super::DocumentError;

const NAMESPACES: [&str; 2] = [
    "http://xmlns.oracle.com/radadr",
    "https://xmlns.oracle.com/radadr",
];
const STABILITIES: [&str; 3] = ["private", "uncommitted", "committed"];
const MAX_DEPTH: usize = 32;

pub(super) type Result<T> = std::result::Result<T, DocumentError>;

#[derive(Clone, Copy)]
pub(super) struct Element<'a>(pub(super) Node<'a, 'a>);

impl<'a> Element<'a> {
    /// The `api` element, of a document that is shallow enough to be read by recursion.
    pub(super) fn root(document: &'a Document<'a>) -> Result<Element<'a>> {
        let root = Element(document.root_element());
        let namespace = root.0.tag_name().namespace().unwrap_or_default();
        if root.tag() != "api" || !NAMESPACES.contains(&namespace) {
            return root.fail(format!("expected <api xmlns=\"{}\">", NAMESPACES[0]));
        }
        match (root.0.descendants()).find(|node| node.ancestors().nth(MAX_DEPTH + 1).is_some()) {
            Some(deep) => Element(deep).fail(format!("elements nest at most {MAX_DEPTH} deep")),
            None => Ok(root),
        }
    }

    pub(super) fn fail<T>(self, why: impl Into<String>) -> Result<T> {
        let position = self.0.document().text_pos_at(self.0.range().start);
        Err(DocumentError::at(position, why))
    }

    pub(super) fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub(super) fn is_within(self, tag: &str) -> bool {
        self.0.ancestors().any(|it| Element(it).tag() == tag)
    }

    /// Refuses whatever is not listed. Any definition may have a stability, a summary and a doc.
    pub(super) fn allow(self, attributes: &[&str], children: &[&str]) -> Result<()> {
        let tag = self.tag();
        for attribute in self.0.attributes().filter(|it| it.namespace().is_none()) {
            let (name, value) = (attribute.name(), attribute.value());
            if name == "stability" && !STABILITIES.contains(&value) {
                return self.fail(format!("stability is one of {}", STABILITIES.join(", ")));
            }
            if name != "stability" && !attributes.contains(&name) {
                let hint = hint(name, attributes.iter().copied());
                return self.fail(format!("<{tag}> has no attribute '{name}'{hint}"));
            }
        }
        let children = [children, &["summary", "doc"]].concat();
        if let Some(stray) = self.children().find(|it| !children.contains(&it.tag())) {
            let hint = hint(stray.tag(), children);
            return stray.fail(format!("<{tag}> cannot hold <{}>{hint}", stray.tag()));
        }
        let is_prose = |it: &Node| it.is_text() && !it.text().unwrap_or_default().trim().is_empty();
        match self.0.children().find(is_prose) {
            Some(_) => self.fail(format!("<{tag}> holds text outside <summary> and <doc>")),
            None => Ok(()),
        }
    }

    pub(super) fn children(self) -> impl Iterator<Item = Element<'a>> + Clone {
        self.0.children().filter(Node::is_element).map(Element)
    }

    pub(super) fn all(self, tag: &'static str) -> impl Iterator<Item = Element<'a>> + Clone {
        self.children().filter(move |child| child.tag() == tag)
    }

    /// The children with a tag, of which there must be some.
    pub(super) fn some(
        self,
        tag: &'static str,
    ) -> Result<impl Iterator<Item = Element<'a>> + Clone> {
        match self.all(tag).next() {
            Some(_) => Ok(self.all(tag)),
            None => self.fail(format!("<{}> needs a <{tag}>", self.tag())),
        }
    }

    /// The child with a tag, of which there may be one.
    pub(super) fn optional(self, tag: &'static str) -> Result<Option<Element<'a>>> {
        match self.all(tag).nth(1) {
            Some(second) => second.fail(format!("<{}> has a second <{tag}>", self.tag())),
            None => Ok(self.all(tag).next()),
        }
    }

    pub(super) fn attribute(self, name: &str) -> Option<&'a str> {
        self.0.attribute(name)
    }

    pub(super) fn required(self, name: &str) -> Result<&'a str> {
        match self.attribute(name) {
            Some(value) => Ok(value),
            None => self.fail(format!("<{}> needs the attribute '{name}'", self.tag())),
        }
    }

    pub(super) fn name(self) -> Result<&'a str> {
        match self.required("name")? {
            name if is_identifier(name) => Ok(name),
            name => self.fail(format!("'{name}' is not a name of letters, digits and '_'")),
        }
    }

    pub(super) fn flag(self, name: &str) -> Result<bool> {
        match self.attribute(name) {
            Some("true" | "1") => Ok(true),
            Some("false" | "0") | None => Ok(false),
            Some(other) => self.fail(format!("{name} is true or false, not '{other}'")),
        }
    }

    pub(super) fn number<T: FromStr>(self, name: &str) -> Result<T> {
        let text = self.required(name)?;
        let refuse = |_| self.fail(format!("{name} is a whole number of 32 bits, not '{text}'"));
        text.parse().or_else(refuse)
    }
}

pub(super) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Checks that each element has a name, and no other's.
pub(super) fn check_unique<'a>(elements: impl Iterator<Item = Element<'a>>) -> Result<()> {
    let mut seen = HashSet::new();
    for element in elements {
        let name = element.name()?;
        if !seen.insert(name) {
            return element.fail(format!("'{name}' is defined twice"));
        }
    }
    Ok(())
}

pub(super) fn hint<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let meant = sundog_text::closest(typed, known);
    meant.map_or_else(String::new, |meant| format!("; did you mean '{meant}'?"))
}
