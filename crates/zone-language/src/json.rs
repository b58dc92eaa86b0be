//! `info --json`.
//!
//! A scope is an object. A property is a member with the typed value in effect: sizes in bytes, lists
//! as arrays, tokens evaluated. A resource type is a member with an array of scopes. Asking for a
//! part gives the same object with only that member.

use serde_json::{Map, Value, json};
use zone_config::{Config, Item, Kind, Property, Resource, Shape};

pub(crate) struct Objects<'a> {
    pub(crate) config: &'a Config,
    /// Whether a property without a value, or a type without a resource, is a member too.
    pub(crate) all: bool,
    pub(crate) identifiers: bool,
}

impl Objects<'_> {
    pub(crate) fn scope(&self, scope: &Resource) -> Vec<String> {
        lines(&self.object(scope))
    }

    pub(crate) fn property(&self, scope: &Resource, property: &Property) -> Vec<String> {
        lines(&json!({ property.name: self.value(scope, property) }))
    }

    pub(crate) fn resources(&self, kind: &str, resources: &[&Resource]) -> Vec<String> {
        lines(&json!({ kind: Value::from_iter(resources.iter().map(|it| self.object(it))) }))
    }

    fn object(&self, resource: &Resource) -> Value {
        let kind = resource.kind();
        let mut members = Map::new();
        if self.identifiers && !kind.is_global() {
            members.insert("identifier".into(), resource.identifier().into());
        }
        for property in self.config.properties(kind) {
            members.insert(property.name.into(), self.value(resource, property));
        }
        let children = resource.sorted_children();
        for kind in self.config.types(kind) {
            let objects = children.iter().filter(|child| child.kind() == kind);
            members.insert(
                kind.name.into(),
                objects.map(|it| self.object(it)).collect(),
            );
        }
        members.retain(|_, value| self.all || !(value.is_null() || *value == json!([])));
        members.into()
    }

    fn value(&self, resource: &Resource, property: &Property) -> Value {
        let items = self.config.evaluated(resource, property);
        let mut values = items.iter().map(|item| match item {
            _ if property.secret => "redacted".into(),
            item => typed(property.kind, item),
        });
        match property.shape {
            Shape::Single => values.next().into(),
            _ => values.collect(),
        }
    }
}

fn typed(kind: Kind, item: &Item) -> Value {
    let text = item.as_text().unwrap_or_default();
    match kind {
        Kind::Boolean | Kind::Number(..) | Kind::Size(_) | Kind::Cpus => {
            serde_json::from_str(text).unwrap_or_else(|_| text.into())
        }
        Kind::Fields(fields) => {
            let field = |&(key, kind)| {
                (
                    key,
                    typed(kind, &item.field(key).unwrap_or_default().into()),
                )
            };
            fields.iter().map(field).collect()
        }
        _ => text.into(),
    }
}

fn lines(value: &Value) -> Vec<String> {
    vec![format!("{value:#}")]
}
