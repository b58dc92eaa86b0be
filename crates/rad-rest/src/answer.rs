//! From a request to a response: who is asking, and for which kind of resource.

use std::sync::Arc;

use adr::Api;
use rad_core::{Caller, Connection, Fault, Module, Namespace, Result};
use serde_json::{Value as Json, json};

use crate::events::EVENT_STREAM;
use crate::failure::Context;
use crate::http::JSON;
use crate::json::Codec;
use crate::path::{EVENT, Query, Segments, module_path};
use crate::resource::{Exchange, Outcome};
use crate::{Body, BodyError, Request, Response, openapi};

const MAX_BODY: usize = 1 << 20;
const MAX_BODY_BEFORE_LOGIN: usize = 16 << 10;
pub(crate) const PROMETHEUS: &str = "text/plain; version=0.0.4; charset=utf-8";

/// Gives what a caller may see of the system, in Prometheus's text format.
pub type Metrics = Box<dyn Fn(&Caller) -> Result<String> + Send + Sync>;

/// The REST face of a namespace.
pub struct Rest {
    namespace: Namespace,
    metrics: Metrics,
}

impl Rest {
    /// Serves `namespace`, its OpenAPI description, and `metrics`.
    pub fn new(namespace: Namespace, metrics: Metrics) -> Rest {
        Rest { namespace, metrics }
    }

    /// What it serves.
    pub fn namespace(&self) -> &Namespace {
        &self.namespace
    }

    /// Answers a request, which may take long. `read_body` is told the most bytes to accept.
    pub fn answer(
        &self,
        connection: &Arc<Connection>,
        request: &Request,
        read_body: &mut dyn FnMut(usize) -> Result<Vec<u8>, BodyError>,
    ) -> Response<'_> {
        let mut context = Context::default();
        let caller = match self.namespace.identify(connection, request.token()) {
            Ok(caller) => caller,
            Err(fault) => return context.reply(request, fault),
        };
        let mut response = match self.route(&caller, request, read_body, &mut context) {
            Ok(Outcome::Reply(response)) => response,
            Ok(Outcome::Subscribed(subscription)) => {
                let stream = Body::Stream(Box::new(subscription.stream(caller)));
                return Response::new(200, EVENT_STREAM, stream);
            }
            Err(fault) => context.reply(request, fault),
        };
        // Each use of a login prolongs it, so the cookies are prolonged too.
        match caller.presented().filter(|login| !login.is_implicit()) {
            Some(login) if login.is_live() => response.set_cookies(Some(&login), request.is_secure),
            Some(_) => response.set_cookies(None, request.is_secure),
            None => {}
        }
        response
    }

    fn route<'a>(
        &'a self,
        caller: &Caller,
        request: &Request,
        read_body: &mut dyn FnMut(usize) -> Result<Vec<u8>, BodyError>,
        context: &mut Context<'a>,
    ) -> Result<Outcome<'a>> {
        let mut segments = Segments::of(&request.uri);
        if let Some(response) = self.document(caller, request, segments.rest())? {
            return Ok(Outcome::Reply(response));
        }
        let is_event = segments.rest().iter().rev().nth(1) == Some(&EVENT);
        request.check_accepts(if is_event { EVENT_STREAM } else { JSON })?;
        let is_top = segments.rest() == ["api"];
        let found = segments.module(&self.namespace);
        let interface = segments.next();
        if interface.is_none() || !found.as_ref().is_ok_and(|(module, _)| module.is_open()) {
            caller.login()?;
        }
        request.check_content_type()?;
        let query = Query::of(&request.uri)?;
        if is_top {
            return listing(request, &query, self.apis().map(summary).collect());
        }
        let (module, version) = found?;
        let api = module.api();
        let Some(interface) = interface else {
            return listing(request, &query, interfaces(api, query.detail));
        };
        let collection = module.collection(caller, &interface)?;
        context.version = version;
        context.object = Some((&api.name, &collection.interface.name));
        let limit = caller.login().map_or(MAX_BODY_BEFORE_LOGIN, |_| MAX_BODY);
        let body = parse_body(read_body(limit), limit, context)?;
        let codec = Codec {
            namespace: &self.namespace,
            api,
        };
        Exchange {
            request,
            query,
            body,
            codec,
            module,
            caller,
            context,
        }
        .answer(collection, segments)
    }

    fn apis(&self) -> impl Iterator<Item = &Api> {
        self.namespace.modules().iter().map(Module::api)
    }

    /// The resources that have no envelope, if the path is one of theirs.
    fn document(
        &self,
        caller: &Caller,
        request: &Request,
        path: &[&str],
    ) -> Result<Option<Response<'_>>> {
        let is_metrics = match path {
            ["metrics"] | ["api", "metrics"] => true,
            ["api", "openapi.json"] => false,
            _ => return Ok(None),
        };
        caller.login()?;
        check_reading(request)?;
        Ok(Some(match is_metrics {
            true => Response::new(200, PROMETHEUS, Body::Whole((self.metrics)(caller)?)),
            false => Response::new(200, JSON, Body::Whole(openapi(self.apis()))),
        }))
    }
}

fn check_reading(request: &Request) -> Result<()> {
    match request.is_reading() {
        true => Ok(()),
        false => Err(request.wrong_verb("GET")),
    }
}

fn listing<'a>(request: &Request, query: &Query, payload: Json) -> Result<Outcome<'a>> {
    check_reading(request)?;
    query.check_no_pattern()?;
    Ok(Outcome::Reply(Response::success(payload)))
}

fn summary(api: &Api) -> Json {
    json!({
        "href": module_path(api),
        "name": api.short_name(),
        "version": api.version.to_string(),
        "namespace": api.name,
        "description": api.doc.summary,
    })
}

fn interfaces(api: &Api, detail: bool) -> Json {
    let entry = |interface: &adr::Interface| {
        let mut entry = json!({ "href": format!("{}/{}", module_path(api), interface.name) });
        if detail {
            entry[&interface.name] = json!({
                "description": interface.doc.summary,
                "keys": interface.keys,
                "properties": Vec::from_iter(interface.properties.iter().map(|it| &it.slot.name)),
                "methods": Vec::from_iter(interface.methods.iter().map(|it| &it.name)),
                "events": Vec::from_iter(interface.events.iter().map(|it| &it.name)),
            });
        }
        entry
    };
    api.concrete_interfaces().map(entry).collect()
}

/// No body is no arguments. The parser refuses nesting past 128 levels, and quotes nothing.
fn parse_body(
    body: Result<Vec<u8>, BodyError>,
    limit: usize,
    context: &mut Context,
) -> Result<Json> {
    match body {
        Ok(bytes) if bytes.trim_ascii().is_empty() => Ok(json!({})),
        Ok(bytes) => {
            serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
                .map_err(|error| Fault::Illegal(format!("The body is not JSON: {error}.")))
        }
        Err(BodyError::Incomplete) => Err(Fault::Illegal("The body did not arrive whole.".into())),
        Err(BodyError::TooLarge) => {
            context.is_too_large = true;
            Err(Fault::Limit(format!(
                "The body is larger than {limit} bytes."
            )))
        }
    }
}
