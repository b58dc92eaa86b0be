//! `Resource` and `Property`: a configuration as data, and changes to it as the edits of `zonecfg`.

use adr::{Value, record};
use zone_config::{
    Config, ConfigSession, Edit, Error, Item, Kind, Property, Resource, Selector, Shape,
};
use zone_language::Statement;

use super::outcome::{Outcome, fail};

/// The type that stands for the zone's own properties.
const GLOBAL: &str = "global";
/// The property that tells resources of one type apart. It is not part of the configuration.
const IDENTIFIER: &str = "tmp-id";
/// The lists that Solaris gives as one string.
const ONE_STRING: [&str; 5] = [
    "limitpriv",
    "mac-address",
    "auto-mac-address",
    "mac-prefix",
    "mac-slot",
];

/// A method that changes a draft.
pub(super) type Change = fn(&mut ConfigSession, &Value) -> Outcome<()>;

/// The values in a `Property`.
fn items(property: &Value) -> Outcome<Vec<Item>> {
    let simple = property
        .field("value")
        .given()
        .filter(|it| !it.text().is_empty());
    let simple = simple
        .into_iter()
        .chain(property.field("listvalue").items());
    let mut items = Vec::from_iter(simple.map(|it| Item::from(it.text())));
    for complex in property.field("complexvalue").items() {
        let name = property.field("name").text();
        match &Vec::from_iter(zone_language::statements(&format!(
            "set value={}",
            complex.text()
        )))[..]
        {
            [
                Ok(Statement::Edit {
                    edit: Edit::Set(_, parsed),
                    ..
                }),
            ] => items.extend_from_slice(parsed),
            _ => {
                return fail(
                    "INVALID_ARGUMENT",
                    format!("{name}: a complexvalue is written (key=value,...)."),
                );
            }
        }
    }
    Ok(items)
}

/// The resources inside `scope` that a filter picks.
fn find<'a>(config: &'a Config, scope: &'a Resource, filter: &Value) -> Outcome<Vec<&'a Resource>> {
    let kind = filter.field("type").text();
    if kind == GLOBAL && scope.kind().is_global() {
        return Ok(vec![scope]);
    }
    let (mut having, mut identifier) = (Vec::new(), None);
    for property in filter.field("properties").items() {
        match property.field("name").text() {
            IDENTIFIER => identifier = Some(property.field("value").text()),
            name => having.push((name.to_owned(), items(property)?)),
        }
    }
    let mut found = config.find(scope, kind, &Selector::Having(having))?;
    found.retain(|it| identifier.is_none_or(|wanted| wanted == it.identifier().to_string()));
    Ok(found)
}

fn find_one<'a>(config: &'a Config, filter: &Value) -> Outcome<&'a Resource> {
    let found = find(config, config.global(), filter)?;
    let kind = || {
        Ok::<_, Error>(
            config
                .global()
                .kind()
                .child(filter.field("type").text())?
                .name,
        )
    };
    match found[..] {
        [one] => Ok(one),
        [] => Err(Error::NoMatch("select", kind()?).into()),
        _ => Err(Error::Ambiguous("select", kind()?).into()),
    }
}

fn describe_property(resource: &Resource, property: &Property) -> Value {
    let (name, items) = (property.name, resource.effective(property));
    let texts = Vec::from_iter(items.iter().filter_map(Item::as_text));
    match (property.kind, property.shape) {
        (Kind::Fields(_), _) => {
            let written = items
                .iter()
                .map(|item| zone_language::fields(property.kind, item));
            record! { name: name, type: "PROP_COMPLEX", complexvalue: Value::from_iter(written) }
        }
        (_, shape) if shape == Shape::Single || ONE_STRING.contains(&name) => {
            simple(name, &texts.join(","))
        }
        _ => record! { name: name, type: "PROP_LIST", listvalue: Value::from_iter(texts) },
    }
}

fn simple(name: &str, value: &str) -> Value {
    record! { name: name, value: value, type: "PROP_SIMPLE" }
}

fn describe_properties(config: &Config, resource: &Resource) -> Vec<Value> {
    let kind = resource.kind();
    let is_numbered = !kind.is_global() && !kind.single;
    let identifier = is_numbered.then(|| simple(IDENTIFIER, &resource.identifier().to_string()));
    config
        .properties(kind)
        .map(|it| describe_property(resource, it))
        .chain(identifier)
        .collect()
}

pub(super) fn list(config: &Config, arguments: &Value) -> Outcome<Value> {
    let global = config.global();
    let scopes = (arguments.field("scope").given())
        .map_or(Ok(vec![global]), |it| find(config, global, it))?;
    let mut described = Vec::new();
    for scope in scopes {
        let is_nested = !scope.kind().is_global();
        let parent =
            is_nested.then(|| format!("{},{IDENTIFIER}={}", scope.kind().name, scope.identifier()));
        let resources = match arguments.field("filter").given() {
            Some(filter) => find(config, scope, filter)?,
            None if is_nested => scope.sorted_children(),
            None => [vec![global], global.sorted_children()].concat(),
        };
        described.extend(resources.into_iter().map(|resource| {
            let kind = if resource.kind().is_global() { GLOBAL } else { resource.kind().name };
            record! { type: kind, properties: Value::List(describe_properties(config, resource)), parent: parent.as_ref() }
        }));
    }
    Ok(Value::List(described))
}

pub(super) fn properties(config: &Config, arguments: &Value) -> Outcome<Value> {
    let resource = find_one(config, arguments.field("filter"))?;
    let mut all = describe_properties(config, resource);
    if let Some(wanted) = arguments.field("properties").given() {
        let mut names = wanted
            .items()
            .iter()
            .map(Value::text)
            .filter(|name| *name != IDENTIFIER);
        names.try_for_each(|name| resource.kind().property(name).map(drop))?;
        all.retain(|property| wanted.items().contains(property.field("name")));
    }
    Ok(Value::List(all))
}

/// Makes edits inside the one resource that `filter` picks or, with none, in the global scope.
fn within(
    session: &mut ConfigSession,
    filter: &Value,
    edits: impl FnOnce(&Config, &Resource) -> Outcome<Vec<Edit>>,
) -> Outcome<()> {
    let config = session.editor()?.config();
    let scope = filter
        .given()
        .map_or(Ok(config.global()), |it| find_one(config, it))?;
    let mut edits = edits(config, scope)?;
    if !scope.kind().is_global() {
        edits.insert(
            0,
            Edit::Select(
                scope.kind().name.into(),
                Selector::Identifier(scope.identifier()),
            ),
        );
        edits.push(Edit::End);
    }
    Ok(edits.iter().try_for_each(|edit| session.apply(edit))?)
}

/// What `getResources` gives can be sent back, so the identifier is passed over.
fn assignments(properties: &Value) -> Outcome<Vec<Edit>> {
    let named = properties
        .items()
        .iter()
        .map(|it| (it.field("name").text(), it));
    let settable = named.filter(|(name, _)| *name != IDENTIFIER);
    settable
        .map(|(name, it)| Ok(Edit::Set(name.to_owned(), items(it)?)))
        .collect()
}

pub(super) fn add(session: &mut ConfigSession, arguments: &Value) -> Outcome<()> {
    let resource = arguments.field("resource");
    let opening = Edit::Add(resource.field("type").text().to_owned());
    let edits = [
        vec![opening],
        assignments(resource.field("properties"))?,
        vec![Edit::End],
    ];
    within(session, arguments.field("scope"), |_, _| Ok(edits.concat()))
}

pub(super) fn remove(session: &mut ConfigSession, arguments: &Value) -> Outcome<()> {
    let filter = arguments.field("filter");
    within(session, arguments.field("scope"), |config, scope| {
        let kind = scope.kind().child(filter.field("type").text())?.name;
        let removal =
            |it: &Resource| Edit::Remove(kind.into(), Selector::Identifier(it.identifier()));
        match find(config, scope, filter)? {
            none if none.is_empty() => Err(Error::NoMatch("remove", kind).into()),
            found => Ok(found.into_iter().map(removal).collect()),
        }
    })
}

pub(super) fn set(session: &mut ConfigSession, arguments: &Value) -> Outcome<()> {
    within(session, arguments.field("filter"), |_, _| {
        assignments(arguments.field("properties"))
    })
}

pub(super) fn clear(session: &mut ConfigSession, arguments: &Value) -> Outcome<()> {
    let names = arguments.field("properties").texts().into_iter();
    within(session, arguments.field("filter"), |_, _| {
        Ok(names.map(|name| Edit::Set(name, Vec::new())).collect())
    })
}
