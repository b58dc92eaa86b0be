//! Reading and checking an interface document.
//!
//! Beyond the elements that Solaris documents, an `interface` may be `abstract`, name the `key`s of
//! its objects, and declare `create` and `delete`, which are written like methods.

mod element;
mod interface;
mod prose;

use std::collections::HashSet;

use sundog_text::xml::{declared_encoding, offset_of, with_whole_character};

use crate::{Api, Base, Declaration, Enum, Struct, Type, Version};
use element::{Element, Result};

/// The most bytes in a document.
pub const MAX_DOCUMENT: usize = 1 << 20;

/// The first fault in a document.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {why}")]
pub struct DocumentError {
    line: usize,
    column: usize,
    why: String,
}

impl DocumentError {
    fn at(position: roxmltree::TextPos, why: impl Into<String>) -> DocumentError {
        DocumentError {
            line: position.row as usize,
            column: position.col as usize,
            why: why.into(),
        }
    }
}

impl Api {
    /// Reads and checks a document.
    pub fn parse(bytes: &[u8]) -> Result<Api> {
        if bytes.len() > MAX_DOCUMENT {
            let why = format!("a document has at most {MAX_DOCUMENT} bytes");
            return Err(DocumentError::at(roxmltree::TextPos::new(1, 1), why));
        }
        let text = sundog_text::decode(bytes, declared_encoding(bytes)).map_err(|error| {
            let ((line, column), why) = (error.position(), error.to_string());
            DocumentError { line, column, why }
        })?;
        let document = roxmltree::Document::parse(&text).map_err(|error| {
            let position = error.pos();
            let rest = &text[offset_of(&text, position.row as usize, position.col as usize)..];
            DocumentError::at(position, with_whole_character(&error.to_string(), rest))
        })?;
        read_api(Element::root(&document)?)
    }
}

fn read_api(api: Element) -> Result<Api> {
    api.allow(
        &["name", "register", "description"],
        &["version", "enum", "struct", "dictionary", "interface"],
    )?;
    api.flag("register")?;
    let name = api.required("name")?;
    if !name.split('.').all(element::is_identifier) {
        return api.fail(format!(
            "'{name}' is not a dotted name such as com.example.module"
        ));
    }
    let scope = Scope::new(api)?;
    let mut doc = prose::read(api);
    if doc.summary.is_empty() {
        doc.summary = api.attribute("description").unwrap_or_default().to_owned();
    }
    (api.all("dictionary")).try_for_each(|it| scope.dictionary(it).map(drop))?;
    Ok(Api {
        name: name.to_owned(),
        version: read_version(api)?,
        doc,
        enums: api.all("enum").map(read_enum).collect::<Result<_>>()?,
        structs: (api.all("struct").map(|it| scope.structure(it))).collect::<Result<_>>()?,
        interfaces: interface::read_all(api, &scope)?,
    })
}

/// The API's version or, in the oldest documents, the highest of its interfaces'.
fn read_version(api: Element) -> Result<Version> {
    let read = |version: Element| {
        version.allow(&["major", "minor"], &[])?;
        Ok(Version {
            major: version.number("major")?,
            minor: version.number("minor")?,
        })
    };
    let older = api.all("interface").flat_map(|it| it.all("version"));
    let older = older.map(read).collect::<Result<Vec<_>>>()?;
    let own = api.optional("version")?.map(read).transpose()?;
    match own.or(older.into_iter().max()) {
        Some(version) => Ok(version),
        None => api.fail("<api> needs a <version>"),
    }
}

fn read_enum(element: Element) -> Result<Enum> {
    element.allow(&["name"], &["value"])?;
    element::check_unique(element.some("value")?)?;
    let (mut values, mut scalars, mut next) = (Vec::new(), HashSet::new(), Some(0));
    for value in element.all("value") {
        value.allow(&["name", "value"], &[])?;
        let scalar: i32 = match next.filter(|_| value.attribute("value").is_none()) {
            Some(next) => next,
            None => value.number("value")?,
        };
        if !scalars.insert(scalar) {
            return value.fail(format!("the scalar {scalar} is used twice"));
        }
        next = scalar.checked_add(1);
        values.push((value.name()?.to_owned(), scalar, prose::read(value)));
    }
    Ok(Enum {
        name: element.name()?.to_owned(),
        doc: prose::read(element),
        values,
    })
}

/// The definitions that a type can name. A struct may share its name with an interface, and then the
/// name means the struct.
struct Scope<'a> {
    definitions: Vec<Element<'a>>,
}

impl<'a> Scope<'a> {
    fn new(api: Element<'a>) -> Result<Scope<'a>> {
        let is_type = |it: &Element| matches!(it.tag(), "enum" | "struct" | "dictionary");
        let mut definitions = Vec::from_iter(api.children().filter(is_type));
        element::check_unique(definitions.iter().copied())?;
        element::check_unique(api.all("interface"))?;
        definitions.extend(api.all("interface"));
        for definition in &definitions {
            if let Some(base) = Base::named(definition.name()?) {
                return definition.fail(format!("'{base}' is a base type"));
            }
        }
        match definitions.is_empty() {
            true => api.fail("<api> defines no type and no interface"),
            false => Ok(Scope { definitions }),
        }
    }

    fn structure(&self, element: Element) -> Result<Struct> {
        element.allow(&["name"], &["field"])?;
        Ok(Struct {
            name: element.name()?.to_owned(),
            doc: prose::read(element),
            fields: self.declarations(element.some("field")?)?,
        })
    }

    fn declarations<'e>(
        &self,
        elements: impl Iterator<Item = Element<'e>> + Clone,
    ) -> Result<Vec<Declaration>> {
        element::check_unique(elements.clone())?;
        elements
            .map(|it| self.declaration(it, &["name"], &[]))
            .collect()
    }

    /// An element that has a type, and may have these attributes and children besides.
    fn declaration(
        &self,
        element: Element,
        attributes: &[&str],
        children: &[&str],
    ) -> Result<Declaration> {
        let kind = self.required_type(element, &[attributes, &["nullable"]].concat(), children)?;
        Ok(Declaration {
            name: element.attribute("name").unwrap_or_default().to_owned(),
            doc: prose::read(element),
            kind,
            nullable: element.flag("nullable")?,
        })
    }

    fn required_type(
        &self,
        element: Element,
        attributes: &[&str],
        children: &[&str],
    ) -> Result<Type> {
        match self.optional_type(element, attributes, children)? {
            Some(kind) => Ok(kind),
            None => element.fail(format!("<{}> needs a type", element.tag())),
        }
    }

    fn optional_type(
        &self,
        element: Element,
        attributes: &[&str],
        children: &[&str],
    ) -> Result<Option<Type>> {
        element.allow(
            &[attributes, &["type", "typeref"]].concat(),
            &[children, &["list", "dictionary"]].concat(),
        )?;
        let named = ["type", "typeref"]
            .into_iter()
            .flat_map(|it| element.attribute(it));
        let list = |list| Ok(Type::List(Box::new(self.required_type(list, &[], &[])?)));
        let mut types = (named.map(|name| self.named(element, name)))
            .chain(element.all("list").map(list))
            .chain(element.all("dictionary").map(|it| self.dictionary(it)));
        match (types.next(), types.next()) {
            (first, None) => first.transpose(),
            _ => element.fail(format!("<{}> has more than one type", element.tag())),
        }
    }

    fn definition(&self, name: &str) -> Option<Element<'a>> {
        let mut definitions = self.definitions.iter().copied();
        definitions.find(|it| it.attribute("name") == Some(name))
    }

    fn named(&self, user: Element, name: &str) -> Result<Type> {
        if let Some(base) = Base::named(name) {
            return Ok(Type::Base(base));
        }
        let Some(definition) = self.definition(name) else {
            let defined = self.definitions.iter().flat_map(|it| it.attribute("name"));
            let hint = element::hint(name, defined.chain(Base::words()));
            return user.fail(format!("unknown type '{name}'{hint}"));
        };
        match definition.tag() {
            "enum" => Ok(Type::Enum(name.to_owned())),
            "struct" => Ok(Type::Struct(name.to_owned())),
            "interface" => Ok(Type::Interface(name.to_owned())),
            // Refused before it is followed, since it may be the very dictionary being read.
            _ if user.is_within("dictionary") => user.fail("a dictionary cannot hold another"),
            _ => self.dictionary(definition),
        }
    }

    fn dictionary(&self, element: Element) -> Result<Type> {
        element.allow(&["name"], &["key", "value"])?;
        let (Some(key), Some(value)) = (element.optional("key")?, element.optional("value")?)
        else {
            return element.fail("<dictionary> needs a <key> and a <value>");
        };
        let base = match self.required_type(key, &[], &[])? {
            Type::Base(base) if base.can_be_key() => base,
            other => return key.fail(format!("a key cannot be of type {other}")),
        };
        match self.required_type(value, &[], &[])? {
            Type::List(_) | Type::Dictionary(..) => {
                value.fail("a dictionary cannot hold a list or a dictionary")
            }
            kind => Ok(Type::Dictionary(base, Box::new(kind))),
        }
    }
}
