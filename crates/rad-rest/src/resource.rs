//! What each verb does to a collection, an object, and an object's features.

use adr::{Declaration, Failure, Method, Type, Value};
use rad_core::{Caller, Collection, Fault, Handle, Module, Result, Target};
use serde_json::{Value as Json, json};

use crate::events::Subscription;
use crate::failure::Context;
use crate::json::Codec;
use crate::path::{EVENT, METHOD, Query, Segments, decode, href};
use crate::{Request, Response};

pub(crate) enum Outcome<'a> {
    Reply(Response<'a>),
    Subscribed(Subscription<'a>),
}

/// A request that has got as far as an interface.
pub(crate) struct Exchange<'a, 'r> {
    pub(crate) request: &'r Request,
    pub(crate) query: Query,
    pub(crate) body: Json,
    pub(crate) codec: Codec<'a>,
    pub(crate) module: &'a Module,
    pub(crate) caller: &'r Caller,
    pub(crate) context: &'r mut Context<'a>,
}

impl<'a, 'r> Exchange<'a, 'r> {
    pub(crate) fn answer(
        mut self,
        collection: Collection<'a, 'r>,
        mut segments: Segments,
    ) -> Result<Outcome<'a>> {
        let verb = if self.request.is_reading() {
            "GET"
        } else {
            &self.request.method
        };
        if verb == "POST" && segments.rest().is_empty() {
            return self.create(collection).map(Outcome::Reply);
        }
        let Some(target) = segments.target(collection.interface)? else {
            return match verb {
                "GET" => Ok(Outcome::Reply(Response::success(self.list(collection)?))),
                _ => Err(self.request.wrong_verb("GET")),
            };
        };
        self.query.check_no_pattern()?;
        let mut handle = self.open(collection, target)?;
        let rest = Vec::from_iter(segments.rest().iter().map(|it| decode(it)));
        let payload = match (verb, &Vec::from_iter(rest.iter().map(String::as_str))[..]) {
            ("GET", []) => self.describe(&mut handle),
            ("DELETE", []) => {
                self.context.operation = Some("INVOKE");
                self.declare(
                    collection
                        .interface
                        .delete
                        .as_ref()
                        .and_then(|it| it.error.as_ref()),
                );
                handle.delete().map(|()| Json::Null)
            }
            ("PUT", [METHOD, name]) => self.invoke(&mut handle, name),
            (_, [METHOD, _]) => Err(self.request.wrong_verb("PUT")),
            ("GET", [EVENT, name]) => {
                let (codec, event) = (self.codec, collection.event(name)?);
                let source = handle.subscribe(name)?;
                return Ok(Outcome::Subscribed(Subscription {
                    codec,
                    event,
                    source,
                }));
            }
            (_, [marker @ (METHOD | EVENT)] | [marker @ (METHOD | EVENT), _, _, ..]) => {
                Err(Fault::NotFound(format!("One name must follow {marker}.")))
            }
            ("GET", path) => self.read(&mut handle, path),
            ("PUT", [name]) => self.write(&mut handle, name),
            _ => Err(self.request.wrong_verb("GET")),
        };
        Ok(Outcome::Reply(Response::success(payload?)))
    }

    fn declare(&mut self, failure: Option<&'a Failure>) {
        let kind = failure.and_then(|failure| failure.payload.as_ref());
        self.context.declared = kind.map(|kind| (self.codec, kind));
    }

    fn arguments(&mut self, declarations: &[Declaration]) -> Result<Value> {
        if !self.codec.api.holds_secret(declarations) && !self.module.is_open() {
            self.context.payload = Some(self.body.clone());
        }
        self.codec.arguments(declarations, &self.body)
    }

    fn prepare(&mut self, method: &'a Method) -> Result<Value> {
        self.declare(method.error.as_ref());
        self.arguments(&method.arguments)
    }

    fn create(&mut self, collection: Collection<'a, 'r>) -> Result<Response<'a>> {
        self.context.operation = Some("INVOKE");
        self.query.check_no_pattern()?;
        let number = collection.create(&self.prepare(collection.constructor()?)?)?;
        let location = href(
            collection.api,
            &collection.interface.name,
            &Target::Reference(number),
        );
        let mut response = Response::envelope(201, "success", json!({ "href": location }));
        response.headers.push(("location", location));
        Ok(response)
    }

    fn list(&mut self, collection: Collection<'a, 'r>) -> Result<Json> {
        let Collection { api, interface, .. } = collection;
        let (pattern, written) = self.query.pattern.take().unzip();
        let keys = written.map(|keys| format!(",{keys}")).unwrap_or_default();
        self.context.operation = Some("LIST");
        self.context.pattern = Some(format!("{}{keys}", api.object_name(interface, &[])));
        let mut entries = Vec::new();
        for target in collection
            .list(pattern.as_ref())?
            .into_iter()
            .map(Target::Id)
        {
            let entry = match self.query.detail {
                true => collection
                    .open(target)
                    .and_then(|mut it| self.describe(&mut it)),
                false => Ok(json!({ "href": href(api, &interface.name, &target) })),
            };
            // It may have gone since it was listed.
            if !matches!(entry, Err(Fault::NotFound(_))) {
                entries.push(entry?);
            }
        }
        Ok(entries.into())
    }

    fn open(&mut self, collection: Collection<'a, 'r>, target: Target) -> Result<Handle<'a, 'r>> {
        self.context.operation = Some("LOOKUP");
        match &target {
            Target::Reference(number) => self.context.reference = Some(*number),
            Target::Id(id) => {
                self.context.name = Some(
                    collection
                        .api
                        .object_name(collection.interface, id)
                        .to_string(),
                );
            }
        }
        collection.open(target)
    }

    fn describe(&mut self, handle: &mut Handle<'a, 'r>) -> Result<Json> {
        let Collection { api, interface, .. } = handle.collection;
        let mut entry = json!({ "href": href(api, &interface.name, &handle.target) });
        if self.query.detail {
            let readable = interface.properties.iter().filter(|it| it.access.read);
            let names = readable.map(|property| property.slot.name.as_str());
            let values = names.map(|name| Ok((name, self.get(handle, name)?)));
            entry[&interface.name] = values.collect::<Result<_>>()?;
        }
        Ok(entry)
    }

    fn get(&mut self, handle: &mut Handle<'a, 'r>, name: &str) -> Result<Json> {
        let (declared, value) = self.fetch(handle, name)?;
        self.codec.encode_declared(declared, &value)
    }

    fn fetch(
        &mut self,
        handle: &mut Handle<'a, 'r>,
        name: &str,
    ) -> Result<(&'a Declaration, Value)> {
        self.context.operation = Some("GETATTR");
        self.context.attribute = Some(name.to_owned());
        let property = handle.collection.property(name)?;
        self.declare(property.read_error.as_ref());
        Ok((&property.slot, handle.get(name)?))
    }

    /// A property, or a part of one: a field, an element, an entry, or what a reference leads to.
    fn read(&mut self, handle: &mut Handle<'a, 'r>, path: &[&str]) -> Result<Json> {
        let Some((name, parts)) = path.split_first() else {
            return self.describe(handle);
        };
        let (declared, whole) = self.fetch(handle, name)?;
        let (mut kind, mut value, mut parts) = (&declared.kind, &whole, parts);
        while let [part, further @ ..] = parts
            && !matches!(value, Value::Reference(..))
        {
            let absent = || Fault::NotFound(format!("'{name}' has no part '{part}'."));
            (kind, value) = self.part(kind, value, part).ok_or_else(absent)?;
            parts = further;
        }
        match value {
            Value::Reference(interface, number) if !parts.is_empty() || self.query.detail => {
                let collection = self.module.collection(self.caller, interface)?;
                let mut referent = self.open(collection, Target::Reference(*number))?;
                self.read(&mut referent, parts)
            }
            Value::Null => Ok(Json::Null),
            value => self.codec.encode(kind, value),
        }
    }

    fn part<'v>(
        &self,
        kind: &'a Type,
        value: &'v Value,
        part: &str,
    ) -> Option<(&'a Type, &'v Value)> {
        match (kind, value) {
            (Type::Struct(name), Value::Struct(_)) => {
                let field = self
                    .codec
                    .api
                    .fields(name)
                    .iter()
                    .find(|it| it.name == part)?;
                Some((&field.kind, value.field(part)))
            }
            (Type::List(element), Value::List(items)) => {
                Some((element, items.get(part.parse::<usize>().ok()?)?))
            }
            (Type::Dictionary(key, element), Value::Dictionary(pairs)) => {
                let is_wanted = |pair: &&(Value, Value)| {
                    self.codec.key(*key, &pair.0).is_ok_and(|it| it == part)
                };
                Some((element, &pairs.iter().find(is_wanted)?.1))
            }
            _ => None,
        }
    }

    fn write(&mut self, handle: &mut Handle<'a, 'r>, name: &str) -> Result<Json> {
        self.context.operation = Some("SETATTR");
        self.context.attribute = Some(name.to_owned());
        let property = handle.collection.writable(name)?;
        self.declare(property.write_error.as_ref());
        let declared = Declaration {
            name: "value".into(),
            ..property.slot.clone()
        };
        handle.set(name, self.arguments(&[declared])?.field("value"))?;
        match property.access.read {
            true => self.get(handle, name),
            false => Ok(Json::Null),
        }
    }

    fn invoke(&mut self, handle: &mut Handle<'a, 'r>, name: &str) -> Result<Json> {
        self.context.operation = Some("INVOKE");
        self.context.method = Some(name.to_owned());
        let method = handle.collection.method(name)?;
        let value = handle.invoke(name, &self.prepare(method)?)?;
        (method.result.as_ref()).map_or(Ok(Json::Null), |declared| {
            self.codec.encode_declared(declared, &value)
        })
    }
}
