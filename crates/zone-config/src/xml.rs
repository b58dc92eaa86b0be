//! The XML in which Solaris and illumos keep a zone.
//!
//! The document is replayed as edits, so it obeys the same rules as a command file. An element is a
//! resource and an attribute a property, by their own names or by those in the tables here. What
//! has no place in the schema is an error.

use std::fs::File;
use std::path::Path;

use roxmltree::{Document, Error as XmlError, Node, ParsingOptions};
use sundog_text::decode;
use sundog_text::xml::{self, Allowance, MAX_BYTES, MAX_NODES, declared_encoding};

use crate::record;
use crate::{Config, Edit, Editor, Error, Item, Kind, ResourceType, Shape};

/// No zone nests its elements nearly this deep.
const MAX_DEPTH: usize = 32;

/// Elements and attributes that are not called what their resource or property is.
const RENAMED: [(&str, &str); 11] = [
    ("filesystem", "fs"),
    ("inherited-pkg-dir", "inherit-pkg-dir"),
    ("network", "net"),
    ("automatic-network", "anet"),
    ("pset", "dedicated-cpu"),
    ("mcap", "capped-memory"),
    ("fsoption", "options"),
    ("net-attr", "property"),
    ("rctl-value", "value"),
    ("directory", "dir"),
    ("physcap", "physical"),
];

/// Elements that describe an installation, not a configuration.
const INVENTORY: [&str; 4] = ["package", "patch", "dev-perm", "deleted-device"];

/// Attributes of `zone` that identify the file or its old zone.
const BOOKKEEPING: [&str; 3] = ["name", "version", "debugid"];

pub(crate) fn read(path: &Path) -> Result<(Config, Vec<String>), Error> {
    let bytes = File::open(path).and_then(|file| xml::read(file, 0));
    let bytes = bytes.map_err(Error::io("read", path))?;
    let name = path.display().to_string();
    if bytes.len() > MAX_BYTES {
        let why = format!("a document holds at most {} MiB", MAX_BYTES >> 20);
        return Err(Error::BadFile { place: name, why });
    }
    let text = decode(&bytes, declared_encoding(&bytes));
    let text = text.map_err(|error| at(&name, error.position().0, error))?;
    parse(&text, &name)
}

fn at(name: &str, line: usize, why: impl ToString) -> Error {
    Error::BadFile {
        place: format!("{name}:{line}"),
        why: why.to_string(),
    }
}

/// A nameless configuration, and what of the document it leaves out.
pub(crate) fn parse(text: &str, name: &str) -> Result<(Config, Vec<String>), Error> {
    let text = &xml::prepare_entities(text);
    let mut allowance = Allowance::default();
    (allowance.count(text).and_then(|()| allowance.check(text)))
        .map_err(|(offset, why)| at(name, line_of(text, offset), why))?;
    if let Some(line) = too_deep(text) {
        return Err(at(name, line, "elements are nested too deeply for a zone"));
    }
    let options = ParsingOptions {
        allow_dtd: true,
        nodes_limit: MAX_NODES,
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(text, options).map_err(|error| {
        let line = match error {
            XmlError::UnexpectedEndOfStream | XmlError::UnclosedRootNode => text.lines().count(),
            _ => error.pos().row as usize,
        };
        let offset = xml::offset_of(text, line.max(1), error.pos().col as usize);
        let why = xml::with_whole_character(&error.to_string(), &text[offset..]);
        at(name, line, format_args!("not XML: {why}"))
    })?;
    let zone = document.root_element();
    let mut reader = Reader {
        editor: Editor::blank(),
        name,
    };
    reader.zone(zone)?;
    let present = |kind: &&str| zone.children().any(|child| child.has_tag_name(*kind));
    let note = |kind| format!("{name}: <{kind}> describes an installation and is left out");
    let left_out = INVENTORY.into_iter().filter(present).map(note).collect();
    Ok((reader.editor.config().clone(), left_out))
}

/// The line at which start tags outnumber end tags by more than [`MAX_DEPTH`].
fn too_deep(text: &str) -> Option<usize> {
    let mut depth = 0usize;
    let (offset, _) = text.match_indices(['<', '>']).find(|&(at, mark)| {
        let (before, after) = (&text[..at], &text[at + 1..]);
        if mark == "<" && after.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            depth += 1;
        } else if (mark == "<" && after.starts_with('/')) || (mark == ">" && before.ends_with('/'))
        {
            depth = depth.saturating_sub(1);
        }
        depth > MAX_DEPTH
    })?;
    Some(line_of(text, offset))
}

fn line_of(text: &str, offset: usize) -> usize {
    text[..offset].matches('\n').count() + 1
}

fn renamed(name: &str) -> &str {
    let found = RENAMED.iter().find(|(theirs, _)| *theirs == name);
    found.map_or(name, |(_, ours)| ours)
}

struct Reader<'a> {
    editor: Editor,
    name: &'a str,
}

impl Reader<'_> {
    fn zone(&mut self, zone: Node<'_, '_>) -> Result<(), Error> {
        if !zone.has_tag_name("zone") {
            return Err(self.fault(zone, "the document is not a <zone>"));
        }
        if let Some(version) = zone.attribute("version").filter(|it| *it != "1") {
            return Err(self.fault(zone, format_args!("version {version} is not known")));
        }
        // With no `ip-type`, only a zone of a `solaris` brand has an exclusive stack.
        if !(zone.attribute("brand")).is_some_and(|brand| brand.starts_with("solaris")) {
            self.set(zone, "ip-type", "shared")?;
        }
        for attribute in zone.attributes() {
            if !BOOKKEEPING.contains(&attribute.name()) && !attribute.value().is_empty() {
                self.set(zone, attribute.name(), attribute.value())?;
            }
        }
        // An rctl may have made `capped-memory` already, and then adding it would fail.
        let elements = zone.children().filter(Node::is_element);
        let (rctls, others): (Vec<_>, Vec<_>) = elements.partition(|it| it.has_tag_name("rctl"));
        for element in others.into_iter().chain(rctls) {
            let tag = element.tag_name().name();
            if tag != "tmp_pool" && !INVENTORY.contains(&tag) {
                self.resource(element)?;
            }
        }
        Ok(())
    }

    fn resource(&mut self, element: Node<'_, '_>) -> Result<(), Error> {
        self.apply(
            element,
            Edit::Add(renamed(element.tag_name().name()).into()),
        )?;
        for attribute in element.attributes() {
            match (attribute.name(), attribute.value()) {
                ("ncpu_min", _) if element.has_attribute("ncpu_max") => {}
                ("ncpu_max", most) => match element.attribute("ncpu_min") {
                    Some(least) if least != most => {
                        self.set(element, "ncpus", &format!("{least}-{most}"))?;
                    }
                    _ => self.set(element, "ncpus", most)?,
                },
                (name, value) => self.set(element, renamed(name), value)?,
            }
        }
        let mut siblings = element.parent().into_iter().flat_map(|it| it.children());
        if element.has_tag_name("pset")
            && let Some(pool) = siblings.find(|it| it.has_tag_name("tmp_pool"))
        {
            self.set(
                pool,
                "importance",
                pool.attribute("importance").unwrap_or_default(),
            )?;
        }
        for child in element.children().filter(Node::is_element) {
            self.member(child)?;
        }
        self.apply(element, Edit::End)
    }

    /// An element inside a resource: one value of a list, or a nested resource.
    fn member(&mut self, element: Node<'_, '_>) -> Result<(), Error> {
        let name = renamed(element.tag_name().name());
        let Ok(property) = self.editor.property(name) else {
            return self.resource(element);
        };
        let attributes = element.attributes();
        let meant = |value| xml::restored(value, element.document().input_text());
        let items = match property.kind {
            Kind::Fields(_) => {
                let fields = attributes.map(|it| (it.name().into(), meant(it.value()).into()));
                vec![Item::Fields(fields.collect())]
            }
            _ => attributes
                .map(|it| meant(it.value()).as_ref().into())
                .collect(),
        };
        self.apply(element, Edit::Append(name.into(), items))
    }

    fn set(&mut self, element: Node<'_, '_>, name: &str, value: &str) -> Result<(), Error> {
        let value = &*xml::restored(value, element.document().input_text());
        self.apply(element, Edit::Set(name.into(), vec![value.into()]))
    }

    fn apply(&mut self, element: Node<'_, '_>, edit: Edit) -> Result<(), Error> {
        let outcome = self.editor.apply(&edit);
        outcome.map_err(|error| self.fault(element, error))
    }

    fn fault(&self, element: Node<'_, '_>, why: impl ToString) -> Error {
        let position = element.document().text_pos_at(element.range().start);
        at(self.name, position.row as usize, why)
    }
}

impl Config {
    /// The configuration as a zone XML document, which `create -a` and `create -t` read.
    pub fn to_xml(&self) -> String {
        let mut zone = record::Node::of(self.global());
        let ip_type = Vec::from_iter(self.global().text("ip-type").map(Item::Text));
        zone.properties.insert("ip-type".into(), ip_type);
        let mut text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<zone".to_owned();
        text += &attribute("name", self.name().unwrap_or_default());
        write_rest(&mut text, &zone, self.global().kind(), "zone", "");
        text
    }
}

/// Writes what follows the name in an element's start tag, down to its end tag.
fn write_rest(
    text: &mut String,
    node: &record::Node,
    kind: &ResourceType,
    tag: &str,
    indent: &str,
) {
    let (inner, mut members) = (format!("{indent}  "), String::new());
    for property in kind.properties {
        let Some(items) = node.properties.get(property.name) else {
            continue;
        };
        if matches!(property.shape, Shape::Single | Shape::Joined(_)) {
            let values = Vec::from_iter(items.iter().filter_map(Item::as_text));
            *text += &attribute(original(property.name), &values.join(","));
            continue;
        }
        for item in items {
            let fields = match item {
                Item::Text(value) => attribute("name", value),
                Item::Fields(fields) => fields.iter().map(|(k, v)| attribute(k, v)).collect(),
            };
            let name = if kind.name == "rctl" {
                "rctl-value"
            } else {
                original(property.name)
            };
            members += &format!("{inner}<{name}{fields}/>\n");
        }
    }
    for child in &node.resources {
        if let Ok(kind) = kind.child(&child.r#type) {
            members += &format!("{inner}<{}", original(kind.name));
            write_rest(&mut members, child, kind, original(kind.name), &inner);
        }
    }
    *text += &match members.is_empty() {
        true => "/>\n".to_owned(),
        false => format!(">\n{members}{indent}</{tag}>\n"),
    };
}

/// What the originals call a resource or property. `value` and `physical` each have two meanings.
fn original(name: &str) -> &str {
    let renamed = RENAMED
        .iter()
        .filter(|(_, ours)| !["value", "physical"].contains(ours));
    let mut theirs = renamed.filter(|(_, ours)| *ours == name);
    theirs.next().map_or(name, |(theirs, _)| theirs)
}

fn attribute(name: &str, value: &str) -> String {
    let value = value.replace('&', "&amp;").replace('<', "&lt;");
    format!(" {name}=\"{}\"", value.replace('\t', "&#9;"))
}
