//! Paths: taking them apart, and writing them.
//!
//! A path is split before it is decoded, so an id can hold an encoded slash or comma. Empty segments
//! mean nothing.

use adr::{Api, Interface, Pattern, Syntax, Version};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use rad_core::{Fault, Module, Namespace, Result, Target};

pub(crate) const REFERENCE: &str = "_rad_reference";
pub(crate) const METHOD: &str = "_rad_method";
pub(crate) const EVENT: &str = "_rad_event";
pub(crate) const DETAIL: &str = "_rad_detail";
pub(crate) const PATTERNS: [(&str, Syntax); 2] =
    [("_rad_glob", Syntax::Glob), ("_rad_regex", Syntax::Regex)];

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// The segments of a path that are yet to be understood.
#[derive(Clone)]
pub(crate) struct Segments<'a>(std::vec::IntoIter<&'a str>);

pub(crate) fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl<'a> Segments<'a> {
    pub(crate) fn of(uri: &'a str) -> Segments<'a> {
        let path = uri.split('?').next().unwrap_or_default();
        Segments(Vec::from_iter(path.split('/').filter(|it| !it.is_empty())).into_iter())
    }

    pub(crate) fn rest(&self) -> &[&'a str] {
        self.0.as_slice()
    }

    pub(crate) fn next(&mut self) -> Option<String> {
        self.0.next().map(decode)
    }

    /// Takes `api`, a module and perhaps a version.
    pub(crate) fn module<'n>(
        &mut self,
        namespace: &'n Namespace,
    ) -> Result<(&'n Module, Option<Version>)> {
        let (Some("api"), Some(name)) = (self.0.next(), self.next()) else {
            return Err(Fault::NotFound("Every path starts with /api/.".into()));
        };
        let version = self.rest().first().and_then(|it| Version::parse(it));
        if version.is_some() {
            self.next();
        }
        Ok((namespace.module(&name, version)?, version))
    }

    /// Takes whatever picks one object of `interface`. With nothing left, the path is a collection's.
    pub(crate) fn target(&mut self, interface: &Interface) -> Result<Option<Target>> {
        if self.rest().first() == Some(&REFERENCE) {
            let number = self.0.nth(1).and_then(|number| number.parse().ok());
            let refusal = || Fault::NotFound(format!("A number must follow {REFERENCE}."));
            return number
                .map(|it| Some(Target::Reference(it)))
                .ok_or_else(refusal);
        }
        Ok(match interface.keys.is_empty() {
            true => Some(Target::Id(Vec::new())),
            false => (self.0.next()).map(|id| Target::Id(id.split(',').map(decode).collect())),
        })
    }
}

/// What a query asks for. Parameters that do not start with `_rad_` are not ours.
#[derive(Default)]
pub(crate) struct Query {
    pub(crate) detail: bool,
    /// A pattern, and how it was written.
    pub(crate) pattern: Option<(Pattern, String)>,
}

impl Query {
    pub(crate) fn of(uri: &str) -> Result<Query> {
        let mut query = Query::default();
        let parameters = uri
            .split_once('?')
            .into_iter()
            .flat_map(|it| it.1.split('&'));
        for parameter in parameters.filter(|it| it.starts_with("_rad_")) {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, ""));
            let value = decode(value);
            let refuse = |why: &dyn std::fmt::Display| Fault::Illegal(format!("{name}: {why}."));
            match PATTERNS.iter().find(|it| it.0 == name) {
                Some(_) if query.pattern.is_some() => return Err(refuse(&"give one pattern only")),
                Some((_, syntax)) => {
                    let pattern = Pattern::parse(&value, *syntax);
                    query.pattern = Some((pattern.map_err(|error| refuse(&error))?, value));
                }
                None if name != DETAIL => return Err(refuse(&"there is no such parameter")),
                None => match value.to_ascii_lowercase().as_str() {
                    "" | "true" => query.detail = true,
                    "false" => query.detail = false,
                    _ => return Err(refuse(&"expected true or false")),
                },
            }
        }
        Ok(query)
    }

    pub(crate) fn check_no_pattern(&self) -> Result<()> {
        match self.pattern {
            Some(_) => Err(Fault::Illegal(
                "Only the listing of a collection takes a pattern.".into(),
            )),
            None => Ok(()),
        }
    }
}

pub(crate) fn module_path(api: &Api) -> String {
    format!("api/{}/{}", api.name, api.version)
}

/// An object's `href`. Clients rely on a reference's having a leading slash, and a name's none.
pub(crate) fn href(api: &Api, interface: &str, target: &Target) -> String {
    let collection = format!("{}/{interface}", module_path(api));
    match target {
        Target::Reference(number) => format!("/{collection}/{REFERENCE}/{number}"),
        Target::Id(id) if id.is_empty() => collection,
        Target::Id(id) => {
            let keys = id
                .iter()
                .map(|key| utf8_percent_encode(key, RESERVED).to_string());
            format!("{collection}/{}", Vec::from_iter(keys).join(","))
        }
    }
}
