//! Checking a document against the DTD, with includes spliced in and default attributes filled in.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use roxmltree::{Document, NS_XML_URI, Node};
use sundog_root::Root;
use sundog_text::closest;
use sundog_text::xml::restored;

use super::element::{Attribute, Element};
use super::limits::{MAX_DEPTH, MAX_INCLUDES, MAX_NODES};
use super::source::{Position, Sources, too_many_nodes};
use super::{Result, include};
use crate::xml::dtd::{self, Presence};
use crate::{BundleKind, WarningKind};

/// Loads a document and all that it includes.
pub(super) fn load(
    bytes: &[u8],
    path: &Path,
    root: &Root,
) -> Result<(Element, BundleKind, Sources)> {
    let mut sources = Sources::default();
    let (file, text) = sources.add(bytes, path, None)?;
    let mut spare = String::new();
    let document = sources.parse(file, &text, &mut spare)?;
    let top = document.root_element();
    let position = place_of(top, file);
    if top.tag_name().name() != "service_bundle" {
        return Err(sources.error(position, "the document is not a <service_bundle>"));
    }
    // A bad type is reported with the other attributes.
    let kind = top
        .attribute("type")
        .and_then(|kind| kind.trim_ascii().parse().ok());
    let kind = kind.unwrap_or(BundleKind::Manifest);
    if !has_doctype(&document) {
        let advice = "document has no DTD; Solaris and illumos need \
            <!DOCTYPE service_bundle SYSTEM '/usr/share/lib/xml/dtd/service_bundle.dtd.1'>";
        sources.warn(WarningKind::NoDoctype, position, advice);
    }
    let mut loader = Loader {
        root,
        kind,
        sources,
        including: Vec::new(),
        includes: 0,
        nodes: 0,
    };
    let top = loader.element(top, file, 0)?;
    Ok((top, kind, loader.sources))
}

fn place_of(node: Node, file: usize) -> Position {
    Position {
        file,
        offset: node.range().start,
    }
}

/// Looks for a DOCTYPE in the gaps that comments leave before the top element.
fn has_doctype(document: &Document) -> bool {
    let mut start = 0;
    document.root().children().any(|node| {
        let gap = start..node.range().start;
        start = node.range().end;
        document
            .input_text()
            .get(gap)
            .is_some_and(|gap| gap.contains("<!DOCTYPE"))
    })
}

fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let near = (typed.len() < 64).then(|| closest(typed, known)).flatten();
    near.map_or_else(String::new, |near| format!("; did you mean \"{near}\"?"))
}

fn qualified_name<'a>(attribute: &roxmltree::Attribute<'_, 'a>) -> &'a str {
    match (attribute.namespace(), attribute.name()) {
        (Some(NS_XML_URI), "lang") => "xml:lang",
        (_, name) => name,
    }
}

struct Loader<'a> {
    root: &'a Root,
    kind: BundleKind,
    sources: Sources,
    /// The includes that are under way, outermost first.
    including: Vec<PathBuf>,
    includes: usize,
    nodes: u32,
}

impl Loader<'_> {
    fn fail<T>(&self, position: Position, message: impl Display) -> Result<T> {
        Err(self.sources.error(position, message))
    }

    fn require(
        &self,
        holds: bool,
        position: Position,
        fault: impl FnOnce() -> String,
    ) -> Result<()> {
        match holds {
            true => Ok(()),
            false => self.fail(position, fault()),
        }
    }

    fn in_profile(&self) -> bool {
        self.kind == BundleKind::Profile
    }

    /// Reports something that means nothing. Profiles are not held to the DTD, so there it is let by.
    fn stray(&mut self, position: Position, message: String) -> Result<()> {
        if !self.in_profile() {
            return self.fail(position, message);
        }
        self.sources.warn(WarningKind::Other, position, message);
        Ok(())
    }

    fn element(&mut self, node: Node, file: usize, depth: usize) -> Result<Element> {
        let position = place_of(node, file);
        let written = node.tag_name().name();
        let Some((name, rule)) = dtd::find(written) else {
            let hint = suggestion(written, dtd::element_names());
            return self.fail(position, format!("unknown element <{written}>{hint}"));
        };
        let mut element = Element {
            name,
            rule,
            position,
            attributes: Vec::new(),
            children: Vec::new(),
            text: String::new(),
        };
        self.attributes(node, &mut element)?;
        self.content(node, file, &mut element, depth + 1)?;
        self.check_children(&element)?;
        element.children.shrink_to_fit();
        Ok(element)
    }

    fn attributes(&mut self, node: Node, element: &mut Element) -> Result<()> {
        let (name, rule, file) = (element.name, element.rule, element.position.file);
        let known = || rule.attributes.iter().map(|it| it.name);
        for given in node.attributes() {
            let written = qualified_name(&given);
            if !known().any(|known| known == written) {
                let position = Position {
                    file,
                    offset: given.range().start,
                };
                let hint = suggestion(written, known());
                self.stray(
                    position,
                    format!("<{name}> has no attribute \"{written}\"{hint}"),
                )?;
            }
        }
        for rule in rule.attributes {
            let given = node.attributes().find(|it| qualified_name(it) == rule.name);
            let (value, position) = match (given, rule.presence) {
                (Some(given), _) => (
                    given.value(),
                    Position {
                        file,
                        offset: given.range_value().start,
                    },
                ),
                (None, Presence::Default(value)) => (value, element.position),
                (None, Presence::Optional) => continue,
                (None, Presence::Relaxed) if self.in_profile() => continue,
                (None, _) => {
                    return self.fail(
                        element.position,
                        format!("<{name}> needs the attribute \"{}\"", rule.name),
                    );
                }
            };
            let value = restored(value, node.document().input_text());
            let value = if rule.words.is_empty() {
                &value
            } else {
                value.trim_ascii()
            };
            if !rule.allows(value) {
                let (attribute, words) = (rule.name, rule.words.join(", "));
                return self.fail(
                    position,
                    format!("illegal {attribute} \"{value}\" in <{name}> (expected {words})"),
                );
            }
            element.attributes.push(Attribute {
                rule,
                value: value.to_owned(),
                position,
            });
        }
        element.attributes.shrink_to_fit();
        Ok(())
    }

    /// Adds what `node` holds to `parent`.
    fn content(
        &mut self,
        node: Node,
        file: usize,
        parent: &mut Element,
        depth: usize,
    ) -> Result<()> {
        node.children()
            .try_for_each(|child| self.child(child, file, parent, depth))
    }

    fn child(&mut self, node: Node, file: usize, parent: &mut Element, depth: usize) -> Result<()> {
        let position = place_of(node, file);
        self.nodes += 1;
        self.require(self.nodes <= MAX_NODES, position, too_many_nodes)?;
        if node.is_text() {
            let text = restored(
                node.text().unwrap_or_default(),
                node.document().input_text(),
            );
            return self.text(&text, position, parent);
        }
        if !node.is_element() {
            return Ok(());
        }
        let too_deep = || format!("elements and includes nest at most {MAX_DEPTH} deep");
        self.require(depth <= MAX_DEPTH, position, too_deep)?;
        if include::is(node, "include") {
            return self.include(node, file, parent, depth + 1);
        }
        parent.children.push(self.element(node, file, depth)?);
        Ok(())
    }

    fn text(&mut self, text: &str, mut position: Position, parent: &mut Element) -> Result<()> {
        let words = text.trim_ascii_start();
        if parent.rule.text {
            parent.text.push_str(text);
        } else if !words.is_empty() {
            position.offset += text.len() - words.len();
            let pasted = words.chars().next().and_then(sundog_text::pasted_name);
            let which = pasted.map(|name| format!(", such as this {name}"));
            let which = which.unwrap_or_default();
            self.stray(
                position,
                format!("<{}> may not hold text{which}", parent.name),
            )?;
        }
        Ok(())
    }

    fn include(
        &mut self,
        node: Node,
        file: usize,
        parent: &mut Element,
        depth: usize,
    ) -> Result<()> {
        let position = place_of(node, file);
        self.includes += 1;
        let too_many = || format!("a bundle has at most {MAX_INCLUDES} includes");
        self.require(self.includes <= MAX_INCLUDES, position, too_many)?;
        let Some(href) = node
            .attribute("href")
            .filter(|_| !node.has_attribute("xpointer"))
        else {
            return self.fail(
                position,
                "an include names a whole file, with href and without xpointer",
            );
        };
        let (path, bytes) = match include::fetch(href, self.sources.path(file), self.root) {
            Ok(found) => found,
            Err(error) => {
                return match node
                    .children()
                    .find(|child| include::is(*child, "fallback"))
                {
                    Some(fallback) => self.content(fallback, file, parent, depth),
                    None => self.fail(position, format!("cannot include {href}: {error}")),
                };
            }
        };
        if self.including.contains(&path) {
            return self.fail(
                position,
                format!("cannot include {href}: it includes itself"),
            );
        }
        match node.attribute("parse") {
            Some("text") => {
                let (_, text) = self
                    .sources
                    .add(&bytes, &path, node.attribute("encoding"))?;
                self.text(&text, position, parent)
            }
            Some("xml") | None => {
                let (included, text) = self.sources.add(&bytes, &path, None)?;
                let mut spare = String::new();
                let document = self.sources.parse(included, &text, &mut spare)?;
                self.including.push(path);
                self.content(document.root(), included, parent, depth)?;
                self.including.pop();
                Ok(())
            }
            Some(other) => self.fail(
                position,
                format!("illegal parse \"{other}\" (expected xml, text)"),
            ),
        }
    }

    fn check_children(&mut self, element: &Element) -> Result<()> {
        let (parent, rule) = (element.name, element.rule);
        let mut filled = 0_u32;
        // The child that is furthest along the DTD's order so far, and its rule.
        let mut furthest = ("", 0);
        for Element { name, position, .. } in &element.children {
            let Some(index) = rule
                .child_rules
                .iter()
                .position(|child_rule| child_rule.names.contains(name))
            else {
                return self.fail(*position, format!("<{name}> does not belong in <{parent}>"));
            };
            let child_rule = &rule.child_rules[index];
            if filled & 1 << index != 0 && !child_rule.repeats {
                return self.fail(
                    *position,
                    format!("<{parent}> may hold only one {}", either(child_rule.names)),
                );
            }
            filled |= 1 << index;
            if !child_rule.ordered || self.in_profile() {
                continue;
            }
            match index < furthest.1 {
                true => {
                    let advice =
                        format!("<{name}> must come before <{}> in <{parent}>", furthest.0);
                    self.sources.warn(WarningKind::Order, *position, advice);
                }
                false => furthest = (name, index),
            }
        }
        for (index, child_rule) in rule.child_rules.iter().enumerate() {
            let excused = child_rule.repeats && self.in_profile();
            if child_rule.required && filled & 1 << index == 0 && !excused {
                return self.fail(
                    element.position,
                    format!("<{parent}> needs {}", either(child_rule.names)),
                );
            }
        }
        Ok(())
    }
}

fn either(names: &[&str]) -> String {
    match names {
        [_, _, _, ..] => "list of values".into(),
        _ => format!("<{}>", names.join("> or <")),
    }
}
