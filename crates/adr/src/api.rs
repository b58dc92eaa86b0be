//! What an interface document declares.

use std::fmt;

use crate::{Base, Name, Type};

/// One module's interfaces and their types.
#[derive(Clone, Debug, PartialEq)]
pub struct Api {
    /// The domain of its objects' names, such as `com.oracle.solaris.rad.smf`.
    pub name: String,
    /// Its version.
    pub version: Version,
    /// What it is for.
    pub doc: Doc,
    /// Its enumerations.
    pub enums: Vec<Enum>,
    /// Its structures.
    pub structs: Vec<Struct>,
    /// Its interfaces.
    pub(crate) interfaces: Vec<Interface>,
}

/// A version. A higher minor only adds to a lower one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    /// Changes when clients must.
    pub major: u32,
    /// Changes when something is added.
    pub minor: u32,
}

/// Prose about a definition. Code is set between backquotes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Doc {
    /// One line; empty if there is none.
    pub summary: String,
    /// The rest. A paragraph with line breaks is an example, to be shown as it is.
    pub paragraphs: Vec<String>,
}

/// An enumeration.
#[derive(Clone, Debug, PartialEq)]
pub struct Enum {
    /// Its name.
    pub name: String,
    /// What it means.
    pub doc: Doc,
    /// Each value's name, scalar and meaning.
    pub values: Vec<(String, i32, Doc)>,
}

/// A structure.
#[derive(Clone, Debug, PartialEq)]
pub struct Struct {
    /// Its name.
    pub name: String,
    /// What it means.
    pub doc: Doc,
    /// Its fields, in order.
    pub fields: Vec<Declaration>,
}

/// The name and type of a field, an argument, a result, a property or an event.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    /// Its name; empty for a result.
    pub name: String,
    /// What it means.
    pub doc: Doc,
    /// Its type.
    pub kind: Type,
    /// Whether it may hold no value.
    pub nullable: bool,
}

/// What the objects of one kind can do.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interface {
    /// Its name, which is the `type` key of its objects' names.
    pub name: String,
    /// What it is for.
    pub doc: Doc,
    /// Whether it has no objects, and exists only to be included.
    pub(crate) is_abstract: bool,
    /// The keys that tell its objects apart; none for a singleton.
    pub keys: Vec<String>,
    /// Its properties.
    pub properties: Vec<Property>,
    /// Its methods.
    pub methods: Vec<Method>,
    /// Its events.
    pub events: Vec<Declaration>,
    /// How an object is made, if clients can make one.
    pub create: Option<Method>,
    /// How an object is deleted, if clients can delete one.
    pub delete: Option<Method>,
}

/// A method.
#[derive(Clone, Debug, PartialEq)]
pub struct Method {
    /// Its name.
    pub name: String,
    /// What it does.
    pub doc: Doc,
    /// Its arguments, in order.
    pub arguments: Vec<Declaration>,
    /// What it returns.
    pub result: Option<Declaration>,
    /// How it can fail.
    pub error: Option<Failure>,
}

/// A declared error.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    /// When it happens.
    pub doc: Doc,
    /// What it carries.
    pub payload: Option<Type>,
}

/// A property.
#[derive(Clone, Debug, PartialEq)]
pub struct Property {
    /// Its name and type.
    pub slot: Declaration,
    /// What can be done with it.
    pub access: Access,
    /// How reading it can fail.
    pub read_error: Option<Failure>,
    /// How writing it can fail.
    pub write_error: Option<Failure>,
}

/// What can be done with a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// It can be read.
    pub read: bool,
    /// It can be written.
    pub write: bool,
}

impl Api {
    /// The last part of its name, such as `smf`.
    pub fn short_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    /// The interfaces that have objects.
    pub fn concrete_interfaces(&self) -> impl Iterator<Item = &Interface> {
        self.interfaces.iter().filter(|it| !it.is_abstract)
    }

    /// The name of the object of `interface` whose keys have these values.
    pub fn object_name(&self, interface: &Interface, id: &[String]) -> Name {
        let base = Name::new(&self.name, &interface.name);
        (interface.keys.iter().zip(id)).fold(base, |name, (key, value)| name.with(key, value))
    }

    /// The names of the values of the enum called `name`.
    pub fn enum_values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let found = self.enums.iter().find(|it| it.name == name);
        (found.into_iter().flat_map(|it| &it.values)).map(|value| value.0.as_str())
    }

    /// The fields of the struct called `name`.
    pub fn fields(&self, name: &str) -> &[Declaration] {
        let found = self.structs.iter().find(|it| it.name == name);
        found.map_or(&[], |it| &it.fields)
    }

    /// Whether a secret can be anywhere within the values of `declarations`.
    pub fn holds_secret(&self, declarations: &[Declaration]) -> bool {
        let mut pending: Vec<&Type> = declarations.iter().map(|declared| &declared.kind).collect();
        let mut seen = Vec::new();
        while let Some(kind) = pending.pop() {
            match kind {
                Type::Base(Base::Secret) => return true,
                Type::List(inner) | Type::Dictionary(_, inner) => pending.push(inner),
                Type::Struct(name) if !seen.contains(&name) => {
                    seen.push(name);
                    pending.extend(self.fields(name).iter().map(|field| &field.kind));
                }
                _ => {}
            }
        }
        false
    }
}

impl Interface {
    /// The property called `name`.
    pub fn property(&self, name: &str) -> Option<&Property> {
        self.properties.iter().find(|it| it.slot.name == name)
    }

    /// The method called `name`.
    pub fn method(&self, name: &str) -> Option<&Method> {
        self.methods.iter().find(|it| it.name == name)
    }

    /// The event called `name`.
    pub fn event(&self, name: &str) -> Option<&Declaration> {
        self.events.iter().find(|it| it.name == name)
    }
}

impl Version {
    /// Whether a module of this version can serve a client that was written for `wanted`.
    pub fn serves(self, wanted: Version) -> bool {
        self.major == wanted.major && self.minor >= wanted.minor
    }

    /// Reads `major.minor`.
    pub fn parse(text: &str) -> Option<Version> {
        let (major, minor) = text.split_once('.')?;
        Some(Version {
            major: major.parse().ok()?,
            minor: minor.parse().ok()?,
        })
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)
    }
}
