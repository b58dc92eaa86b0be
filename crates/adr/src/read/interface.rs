//! Reading interfaces and their features.

use super::element::{Element, Result, check_unique};
use super::{Scope, prose};
use crate::{Access, Failure, Interface, Method, Property};

/// The most interfaces that one may include, at any remove.
const MAX_INCLUDED: usize = 16;

pub(super) fn read_all(api: Element, scope: &Scope) -> Result<Vec<Interface>> {
    let interfaces = api.all("interface");
    interfaces.map(|it| read(api, it, scope)).collect()
}

fn read(api: Element, element: Element, scope: &Scope) -> Result<Interface> {
    element.allow(
        &["name", "abstract"],
        &[
            "version", "include", "key", "create", "delete", "property", "method", "event",
        ],
    )?;
    let mut lineage = vec![element];
    gather(api, element, &mut lineage)?;
    lineage.rotate_left(1);
    let features = |tag| lineage.iter().flat_map(move |it| it.all(tag));
    check_unique(features("property"))?;
    check_unique(features("method"))?;
    check_unique(element.all("key"))?;
    let key = |key: Element| {
        key.allow(&["name"], &[])?;
        Ok(key.name()?.to_owned())
    };
    let special = |tag| {
        element
            .optional(tag)?
            .map(|it| method(it, scope))
            .transpose()
    };
    Ok(Interface {
        name: element.name()?.to_owned(),
        doc: prose::read(element),
        is_abstract: element.flag("abstract")?,
        keys: element.all("key").map(key).collect::<Result<_>>()?,
        properties: (features("property").map(|it| property(it, scope))).collect::<Result<_>>()?,
        methods: (features("method").map(|it| method(it, scope))).collect::<Result<_>>()?,
        events: scope.declarations(features("event"))?,
        create: special("create")?,
        delete: special("delete")?,
    })
}

/// Adds to `lineage` all that `interface` includes.
fn gather<'a>(
    api: Element<'a>,
    interface: Element<'a>,
    lineage: &mut Vec<Element<'a>>,
) -> Result<()> {
    for include in interface.all("include") {
        include.allow(&["type", "typeref"], &[])?;
        let name = (include.attribute("type")).map_or_else(|| include.required("typeref"), Ok)?;
        let Some(base) = api
            .all("interface")
            .find(|it| it.attribute("name") == Some(name))
        else {
            return include.fail(format!("unknown interface '{name}'"));
        };
        if lineage.iter().any(|it| it.0 == base.0) {
            return include.fail(format!("'{name}' is included twice, or by itself"));
        }
        if lineage.len() > MAX_INCLUDED {
            return include.fail(format!(
                "an interface includes at most {MAX_INCLUDED} others"
            ));
        }
        lineage.push(base);
        gather(api, base, lineage)?;
    }
    Ok(())
}

fn method(element: Element, scope: &Scope) -> Result<Method> {
    match element.tag() {
        "method" => element.allow(&["name"], &["argument", "result", "error"]),
        "create" => element.allow(&[], &["argument", "error"]),
        _ => element.allow(&[], &["error"]),
    }?;
    let (result, error) = (element.optional("result")?, element.optional("error")?);
    Ok(Method {
        name: element
            .attribute("name")
            .unwrap_or(element.tag())
            .to_owned(),
        doc: prose::read(element),
        arguments: scope.declarations(element.all("argument"))?,
        result: result
            .map(|it| scope.declaration(it, &[], &[]))
            .transpose()?,
        error: error.map(|it| failure(it, &[], scope)).transpose()?,
    })
}

fn failure(element: Element, attributes: &[&str], scope: &Scope) -> Result<Failure> {
    element.flag("nullable")?;
    Ok(Failure {
        doc: prose::read(element),
        payload: scope.optional_type(element, &[attributes, &["nullable"]].concat(), &[])?,
    })
}

fn access(element: Element, word: &str) -> Result<Access> {
    let (read, write) = match word {
        "ro" => (true, false),
        "wo" => (false, true),
        "rw" => (true, true),
        _ => return element.fail(format!("access is ro, wo or rw, not '{word}'")),
    };
    Ok(Access { read, write })
}

fn property(element: Element, scope: &Scope) -> Result<Property> {
    let mut property = Property {
        slot: scope.declaration(element, &["name", "access"], &["error"])?,
        access: access(element, element.required("access")?)?,
        read_error: None,
        write_error: None,
    };
    for error in element.all("error") {
        let whole = property.access;
        let covered = error
            .attribute("for")
            .map_or(Ok(whole), |it| access(error, it))?;
        let failure = failure(error, &["for"], scope)?;
        for (covers, possible, place) in [
            (covered.read, whole.read, &mut property.read_error),
            (covered.write, whole.write, &mut property.write_error),
        ] {
            if covers && !possible {
                return error.fail("the error is for an access that the property does not have");
            }
            if covers && place.replace(failure.clone()).is_some() {
                return error.fail("two errors are for the same access");
            }
        }
    }
    Ok(property)
}
