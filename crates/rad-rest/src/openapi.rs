//! The OpenAPI 3.1 description of the routes.

use adr::{Api, Base, Declaration, Doc, Failure, Interface, Method, Property, Type};
use serde_json::{Map, Value as Json, json};

use crate::answer::PROMETHEUS;
use crate::events::EVENT_STREAM;
use crate::http::{JSON, TOKEN_COOKIE};
use crate::path::{DETAIL, EVENT, METHOD, PATTERNS, REFERENCE, module_path};

/// One description, as JSON text, of a daemon that serves these modules.
pub fn openapi<'a>(apis: impl IntoIterator<Item = &'a Api>) -> String {
    let mut apis = Vec::from_iter(apis);
    apis.sort_by_key(|api| (&api.name, api.version));
    let mut document = frame();
    for api in &apis {
        Writer {
            api,
            document: &mut document,
        }
        .module();
    }
    let tag = |api: &&Api| documented(json!({ "name": api.page_name() }), &api.doc);
    document["tags"] = apis.iter().map(tag).collect();
    format!("{document:#}\n")
}

fn frame() -> Json {
    let page = |id: &str, summary: &str, content_type: &str| {
        let reply = json!({ "description": "Success", "content": { content_type: {} } });
        json!({ "get": { "operationId": id, "summary": summary, "responses": { "200": reply, "default": shared("responses", "Failure") } } })
    };
    let query = |name: &str, kind: &str, description: &str| json!({ "name": name, "in": "query", "description": description, "schema": { "type": kind } });
    let [(glob, _), (regex, _)] = PATTERNS;
    let text = json!({ "type": "string" });
    let failure =
        json!({ "type": "object", "required": ["Message"], "properties": { "Message": text } });
    json!({
        "openapi": "3.1.0",
        "info": { "title": "Sundog Remote Administration Daemon", "version": env!("CARGO_PKG_VERSION") },
        "security": [{ "cookie": [] }, { "certificate": [] }],
        "tags": [],
        "paths": {
            "/api": page("modules", "list the modules", JSON),
            "/api/openapi.json": page("openapi", "this description", JSON),
            "/api/metrics": page("metrics", "states, starts and resource use, for Prometheus", PROMETHEUS),
        },
        "components": {
            "securitySchemes": {
                "cookie": { "type": "apiKey", "in": "cookie", "name": TOKEN_COOKIE },
                "certificate": { "type": "mutualTLS" },
            },
            "parameters": {
                DETAIL: query(DETAIL, "boolean", "include every property"),
                glob: query(glob, "string", "key=pattern,... as the shell reads patterns"),
                regex: query(regex, "string", "key=expression,... as regular expressions"),
            },
            "responses": {
                "Done": reply("Success", json!({ "type": "null" })),
                "Failure": reply("The request was refused", failure),
            },
            "schemas": {
                "Href": { "type": "object", "required": ["href"], "properties": { "href": text } },
            },
        },
    })
}

fn shared(section: &str, name: &str) -> Json {
    json!({ "$ref": format!("#/components/{section}/{name}") })
}

/// A response in the envelope.
fn reply(description: &str, payload: Json) -> Json {
    let properties = json!({ "status": { "type": "string" }, "payload": payload });
    let schema = json!({ "type": "object", "properties": properties });
    json!({ "description": description, "content": { JSON: { "schema": schema } } })
}

fn documented(mut object: Json, doc: &Doc) -> Json {
    let parts = [&doc.summary].into_iter().chain(&doc.paragraphs);
    let parts = Vec::from_iter(parts.map(String::as_str).filter(|it| !it.is_empty()));
    if !parts.is_empty() {
        object["description"] = json!(parts.join("\n\n"));
    }
    object
}

struct Writer<'a> {
    api: &'a Api,
    document: &'a mut Json,
}

/// A path, with the parameters in it and the start of its operations' ids.
#[derive(Clone)]
struct Route {
    path: String,
    parameters: Vec<Json>,
    id: String,
}

impl Route {
    fn join(&self, segment: &str, id: &str) -> Route {
        Route {
            path: format!("{}/{segment}", self.path),
            parameters: self.parameters.clone(),
            id: format!("{}.{id}", self.id),
        }
    }

    fn with_parameters<'a>(mut self, names: impl IntoIterator<Item = &'a str>) -> Route {
        let parameter = |name| json!({ "name": name, "in": "path", "required": true, "schema": { "type": "string" } });
        self.parameters.extend(names.into_iter().map(parameter));
        self
    }
}

impl Writer<'_> {
    fn module(&mut self) {
        let api = self.api;
        for enumeration in &api.enums {
            let values = Vec::from_iter(api.enum_values(&enumeration.name));
            let schema = json!({ "type": "string", "enum": values });
            self.define(
                "schemas",
                &enumeration.name,
                documented(schema, &enumeration.doc),
            );
        }
        for structure in &api.structs {
            let schema = self.object(&structure.fields);
            self.define(
                "schemas",
                &structure.name,
                documented(schema, &structure.doc),
            );
        }
        api.concrete_interfaces().for_each(|it| self.interface(it));
    }

    /// Adds a component of this module, and gives a reference to it.
    fn define(&mut self, section: &str, name: &str, component: Json) -> Json {
        let name = format!("{}.{name}", self.api.page_name());
        self.document["components"][section][&name] = component;
        shared(section, &name)
    }

    fn schema(&self, kind: &Type) -> Json {
        let typed = |kind: &str, format: &str| json!({ "type": kind, "format": format });
        match kind {
            Type::Base(Base::Boolean) => json!({ "type": "boolean" }),
            Type::Base(Base::Integer) => typed("integer", "int32"),
            Type::Base(Base::UInteger) => typed("integer", "uint32"),
            Type::Base(Base::Long | Base::Time) => typed("integer", "int64"),
            Type::Base(Base::ULong) => typed("integer", "uint64"),
            Type::Base(Base::Float) => typed("number", "float"),
            Type::Base(Base::Double) => typed("number", "double"),
            Type::Base(Base::String | Base::Name) => json!({ "type": "string" }),
            Type::Base(Base::Secret) => typed("string", "password"),
            Type::Base(Base::Opaque) => json!({ "type": "string", "contentEncoding": "base64" }),
            Type::Base(Base::Reference) | Type::Interface(_) => shared("schemas", "Href"),
            Type::Enum(name) | Type::Struct(name) => {
                shared("schemas", &format!("{}.{name}", self.api.page_name()))
            }
            Type::List(element) => json!({ "type": "array", "items": self.schema(element) }),
            Type::Dictionary(_, value) => {
                json!({ "type": "object", "additionalProperties": self.schema(value) })
            }
        }
    }

    fn declaration(&self, declared: &Declaration) -> Json {
        let mut schema = self.schema(&declared.kind);
        match schema.get_mut("type").filter(|_| declared.nullable) {
            Some(kind) => *kind = json!([kind, "null"]),
            None if declared.nullable => schema = json!({ "anyOf": [schema, { "type": "null" }] }),
            None => {}
        }
        documented(schema, &declared.doc)
    }

    fn object<'s>(&self, declarations: impl IntoIterator<Item = &'s Declaration> + Clone) -> Json {
        let required = declarations
            .clone()
            .into_iter()
            .filter(|it| !it.nullable)
            .map(|it| &it.name);
        let properties = Map::from_iter(
            declarations
                .into_iter()
                .map(|it| (it.name.clone(), self.declaration(it))),
        );
        json!({ "type": "object", "required": Vec::from_iter(required), "properties": properties })
    }

    fn operation(
        &mut self,
        route: &Route,
        verb: &str,
        doc: &Doc,
        success: Json,
        failure: Option<&Failure>,
    ) -> &mut Json {
        let mut responses = json!({ if verb == "post" { "201" } else { "200" }: success });
        if let Some(kind) = failure.and_then(|it| it.payload.as_ref()) {
            let name = kind
                .to_string()
                .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            responses["503"] = self.define(
                "responses",
                &name,
                reply("The module's own error", self.schema(kind)),
            );
        }
        responses["default"] = shared("responses", "Failure");
        let id = format!("{}.{verb}", route.id);
        let operation =
            json!({ "operationId": id, "tags": [self.api.page_name()], "responses": responses });
        let item = &mut self.document["paths"][&route.path];
        if !route.parameters.is_empty() {
            item["parameters"] = json!(route.parameters);
        }
        item[verb] = documented(operation, doc);
        &mut item[verb]
    }

    fn call(&mut self, route: &Route, verb: &str, method: &Method, result: Option<Json>) {
        let success = result.map_or_else(|| shared("responses", "Done"), |it| reply("Success", it));
        let body = json!({ "content": { JSON: { "schema": self.object(&method.arguments) } } });
        let operation = self.operation(route, verb, &method.doc, success, method.error.as_ref());
        if !method.arguments.is_empty() {
            operation["requestBody"] = body;
        }
    }

    fn interface(&mut self, interface: &Interface) {
        let name = &interface.name;
        let collection = Route {
            path: format!("/{}/{name}", module_path(self.api)),
            parameters: Vec::new(),
            id: format!("{}.{name}", self.api.page_name()),
        };
        let readable = interface.properties.iter().filter(|it| it.access.read);
        let properties =
            json!({ "href": { "type": "string" }, name: self.object(readable.map(|it| &it.slot)) });
        let entry = json!({ "type": "object", "required": ["href"], "properties": properties });
        let entry = self.define("schemas", &format!("{name}.entry"), entry);
        let mut object = collection.clone();
        if !interface.keys.is_empty() {
            let list = reply("Success", json!({ "type": "array", "items": entry }));
            let parameters =
                [DETAIL, PATTERNS[0].0, PATTERNS[1].0].map(|it| shared("parameters", it));
            self.operation(&collection, "get", &Doc::default(), list, None)["parameters"] =
                json!(parameters);
            let id =
                Vec::from_iter(interface.keys.iter().map(|key| format!("{{{key}}}"))).join(",");
            object = collection
                .join(&id, "one")
                .with_parameters(interface.keys.iter().map(String::as_str));
        }
        // An object that a client creates is reached by its reference.
        if let Some(create) = &interface.create {
            self.call(&collection, "post", create, Some(shared("schemas", "Href")));
            object = collection
                .join(&format!("{REFERENCE}/{{number}}"), "one")
                .with_parameters(["number"]);
        }
        self.operation(
            &object,
            "get",
            &interface.doc,
            reply("Success", entry),
            None,
        )["parameters"] = json!([shared("parameters", DETAIL)]);
        self.features(&object, interface);
    }

    fn features(&mut self, object: &Route, interface: &Interface) {
        if let Some(delete) = &interface.delete {
            self.call(object, "delete", delete, None);
        }
        for property in &interface.properties {
            self.property(
                &object.join(&property.slot.name, &property.slot.name),
                property,
            );
        }
        for method in &interface.methods {
            let route = object.join(
                &format!("{METHOD}/{}", method.name),
                &format!("{}.call", method.name),
            );
            self.call(
                &route,
                "put",
                method,
                method.result.as_ref().map(|it| self.declaration(it)),
            );
        }
        for event in &interface.events {
            let route = object.join(
                &format!("{EVENT}/{}", event.name),
                &format!("{}.events", event.name),
            );
            let content = json!({ EVENT_STREAM: { "schema": self.schema(&event.kind) } });
            let stream = json!({ "description": "Server-sent events, each with this as its data", "content": content });
            self.operation(&route, "get", &event.doc, stream, None);
        }
    }

    fn property(&mut self, route: &Route, property: &Property) {
        let Property {
            slot: declared,
            access,
            read_error,
            write_error,
        } = property;
        let value = Declaration {
            name: "value".into(),
            doc: Doc::default(),
            ..declared.clone()
        };
        let schema = self.declaration(&value);
        if access.read {
            self.operation(
                route,
                "get",
                &declared.doc,
                reply("Success", schema.clone()),
                read_error.as_ref(),
            );
        }
        if access.write {
            let write = Method {
                name: declared.name.clone(),
                doc: declared.doc.clone(),
                arguments: vec![value],
                result: None,
                error: write_error.clone(),
            };
            self.call(route, "put", &write, access.read.then_some(schema));
        }
    }
}
