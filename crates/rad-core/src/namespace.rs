//! Finding modules and objects, and the checks that stand before them.

use std::collections::HashMap;
use std::sync::Arc;

use adr::{Api, Declaration, Interface, Method, Pattern, Property, Value, Version, record};

use crate::logins::Logins;
use crate::{
    Caller, Connection, Events, Fault, Id, Log, Object, Objects, Result, Singleton, authentication,
};

/// An interface document and its implementation.
pub struct Module {
    api: Api,
    objects: HashMap<&'static str, Box<dyn Objects>>,
    /// Whether it takes callers who have not logged in.
    is_open: bool,
}

/// All that one daemon serves. Its clones share the objects and the logins.
#[derive(Clone)]
pub struct Namespace {
    modules: Arc<[Module]>,
    logins: Arc<Logins>,
}

/// How a client picks one object of a [`Collection`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// By the values of its keys.
    Id(Id),
    /// By its login's number for it.
    Reference(u64),
}

/// The objects with one interface, as one caller sees them.
#[derive(Clone, Copy)]
pub struct Collection<'a, 'c> {
    /// Their module's document.
    pub api: &'a Api,
    /// Their interface.
    pub interface: &'a Interface,
    objects: &'a dyn Objects,
    caller: &'c Caller,
}

/// One object, as one caller sees it.
pub struct Handle<'a, 'c> {
    /// Where it was found.
    pub collection: Collection<'a, 'c>,
    /// How it was found.
    pub target: Target,
    object: Box<dyn Object>,
}

impl Module {
    /// A module with a document that is built into the program.
    pub fn new(document: &'static str) -> Module {
        Module {
            api: Api::parse(document.as_bytes()).expect("a built-in document is valid"),
            objects: HashMap::new(),
            is_open: false,
        }
    }

    /// The module with one more of its interfaces implemented.
    pub fn with(mut self, interface: &'static str, objects: impl Objects + 'static) -> Module {
        self.objects.insert(interface, Box::new(objects));
        self
    }

    pub(crate) fn open_to_all(self) -> Module {
        Module {
            is_open: true,
            ..self
        }
    }

    /// Its document.
    pub fn api(&self) -> &Api {
        &self.api
    }

    /// Whether it takes callers who have not logged in.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// The objects with the interface called `name`.
    pub fn collection<'c>(&self, caller: &'c Caller, name: &str) -> Result<Collection<'_, 'c>> {
        if !self.is_open {
            caller.login()?;
        }
        let api = &self.api;
        let interface = (api.concrete_interfaces().find(|it| it.name == name))
            .ok_or_else(|| Fault::NotFound(format!("{} has no interface '{name}'.", api.name)))?;
        let objects = self
            .objects
            .get(name)
            .ok_or_else(|| Fault::unimplemented(name))?;
        Ok(Collection {
            api,
            interface,
            objects: &**objects,
            caller,
        })
    }

    fn summary(&self) -> Value {
        record! {
            name: self.api.short_name(),
            version: self.api.version.to_string(),
            namespace: &self.api.name,
            description: &self.api.doc.summary,
        }
    }
}

/// The `Modules` object.
#[derive(Clone)]
struct Catalogue(Value);

impl Object for Catalogue {
    fn get(&mut self, _: &Caller, _: &str) -> Result<Value> {
        Ok(self.0.clone())
    }
}

impl Namespace {
    /// Serves `modules`, and the framework's own: `authentication` and `modules`.
    pub fn new(mut modules: Vec<Module>, log: Log) -> Namespace {
        let logins = Arc::new(Logins::new(log));
        modules.splice(..0, authentication::modules(&logins));
        let own = Module::new(include_str!("../interfaces/modules.adr"));
        let catalogue = Catalogue(modules.iter().chain([&own]).map(Module::summary).collect());
        modules.push(own.with("Modules", Singleton(catalogue)));
        Namespace {
            modules: modules.into(),
            logins,
        }
    }

    /// The sender of a request. A token that is no longer good makes it nobody, even where the
    /// transport knows its user: a script that has logged in as one must not go on as another.
    pub fn identify(&self, connection: &Arc<Connection>, token: Option<&str>) -> Result<Caller> {
        self.logins.identify(connection, token)
    }

    /// Frees what is held for logins that have ended. Call it now and then.
    pub fn sweep(&self) {
        self.logins.sweep();
    }

    /// Its modules.
    pub fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// The module with a full or a short name that serves a version, or else is the latest.
    pub fn module(&self, name: &str, wanted: Option<Version>) -> Result<&Module> {
        let named =
            (self.modules.iter()).filter(|it| it.api.name == name || it.api.short_name() == name);
        let fits = |it: &&Module| wanted.is_none_or(|wanted| it.api.version.serves(wanted));
        let found = named.clone().filter(fits).max_by_key(|it| it.api.version);
        found.ok_or_else(|| {
            let versions = Vec::from_iter(named.map(|it| it.api.version.to_string())).join(" and ");
            Fault::NotFound(match wanted.filter(|_| !versions.is_empty()) {
                Some(wanted) => format!("{name} is served at {versions}, not at {wanted}."),
                None => format!("There is no module '{name}'."),
            })
        })
    }
}

impl<'a, 'c> Collection<'a, 'c> {
    /// The ids of the objects whose names match.
    pub fn list(self, pattern: Option<&Pattern>) -> Result<Vec<Id>> {
        let mut ids = self.objects.ids(self.caller)?;
        ids.retain(|id| {
            pattern.is_none_or(|pattern| pattern.matches(&self.api.object_name(self.interface, id)))
        });
        Ok(ids)
    }

    /// One of the objects.
    pub fn open(self, target: Target) -> Result<Handle<'a, 'c>> {
        let Interface { name, keys, .. } = self.interface;
        let (id, absent) = match &target {
            Target::Id(id) if id.len() != keys.len() => {
                let keys = keys.join(",");
                (
                    None,
                    format!("The id of each {name} is {keys}, not '{}'.", id.join(",")),
                )
            }
            Target::Id(id) => (
                Some(id.clone()),
                format!("There is no {name} '{}'.", id.join(",")),
            ),
            Target::Reference(number) => (
                self.objects.dereference(self.caller, *number),
                format!("This login has no reference {number} to any {name}."),
            ),
        };
        let object = id.map_or(Ok(None), |id| self.objects.open(self.caller, &id))?;
        let object = object.ok_or(Fault::NotFound(absent))?;
        Ok(Handle {
            collection: self,
            target,
            object,
        })
    }

    /// How an object is made.
    pub fn constructor(self) -> Result<&'a Method> {
        self.interface
            .create
            .as_ref()
            .ok_or_else(|| self.cannot("created"))
    }

    /// Makes an object, and gives the number of a reference to it.
    pub fn create(self, arguments: &Value) -> Result<u64> {
        self.constructor()?;
        self.objects.create(self.caller, arguments)
    }

    /// The property called `name`.
    pub fn property(self, name: &str) -> Result<&'a Property> {
        self.interface
            .property(name)
            .ok_or_else(|| self.lacks("property", name))
    }

    /// The property called `name`, if it can be written.
    pub fn writable(self, name: &str) -> Result<&'a Property> {
        let property = Some(self.property(name)?).filter(|it| it.access.write);
        property.ok_or_else(|| Fault::Illegal(format!("The property '{name}' is read-only.")))
    }

    /// The method called `name`.
    pub fn method(self, name: &str) -> Result<&'a Method> {
        self.interface
            .method(name)
            .ok_or_else(|| self.lacks("method", name))
    }

    /// The event called `name`.
    pub fn event(self, name: &str) -> Result<&'a Declaration> {
        self.interface
            .event(name)
            .ok_or_else(|| self.lacks("event", name))
    }

    fn lacks(self, what: &str, name: &str) -> Fault {
        Fault::NotFound(format!("{} has no {what} '{name}'.", self.interface.name))
    }

    fn cannot(self, done: &str) -> Fault {
        Fault::Illegal(format!(
            "{} objects cannot be {done} in this way.",
            self.interface.name
        ))
    }
}

impl Handle<'_, '_> {
    /// Reads a property.
    pub fn get(&mut self, name: &str) -> Result<Value> {
        match self.collection.property(name)?.access.read {
            true => self.object.get(self.collection.caller, name),
            false => Err(Fault::Illegal(format!(
                "The property '{name}' is write-only."
            ))),
        }
    }

    /// Writes a property.
    pub fn set(&mut self, name: &str, value: &Value) -> Result<()> {
        self.collection.writable(name)?;
        self.object.set(self.collection.caller, name, value)
    }

    /// Calls a method, with a struct of its arguments.
    pub fn invoke(&mut self, name: &str, arguments: &Value) -> Result<Value> {
        self.collection.method(name)?;
        self.object.invoke(self.collection.caller, name, arguments)
    }

    /// Deletes the object.
    pub fn delete(&mut self) -> Result<()> {
        match self.collection.interface.delete {
            Some(_) => self.object.delete(self.collection.caller),
            None => Err(self.collection.cannot("deleted")),
        }
    }

    /// Starts to collect an event.
    pub fn subscribe(&mut self, name: &str) -> Result<Box<dyn Events>> {
        self.collection.event(name)?;
        self.object.subscribe(self.collection.caller, name)
    }
}
