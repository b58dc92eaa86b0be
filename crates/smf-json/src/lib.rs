//! Instances, times, values and settings as the commands write them with `--json`.
//!
//! docs/json.md is the schema. An object always has all its members, and what is absent is null.

mod instance;

use jiff::Timestamp;
use serde_json::{Value, json};
use smf_model::{Entity, Group, Time, ValueType, notification};
use smf_repository::{Content, Item, Setting};

pub use instance::{finding, instance, instance_details, state_change};

/// A time in RFC 3339, in UTC; null if it is outside the years that that can express.
pub fn time(time: Option<Time>) -> Value {
    let moment = time.and_then(|time| Timestamp::from_nanosecond(time.as_nanos()).ok());
    let text = moment.map(|moment| moment.to_string());
    text.filter(|text| !text.starts_with('-')).into()
}

/// The members of `object`, followed by those of `more`.
pub fn joined(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

/// Names an item: `fmri`, `group` and `property`.
pub fn name(entity: &Entity, item: &Item) -> Value {
    let property = match item {
        Item::Property(_, name) => Some(name),
        _ => None,
    };
    json!({ "fmri": entity.as_str(), "group": item.group(), "property": property })
}

/// A property's `type` and `values`, which are `None` if they are protected.
pub fn values(kind: ValueType, values: Option<&[String]>) -> Value {
    let literal = |text: &String| serde_json::from_str(text).unwrap_or(Value::Null);
    let typed = |text: &String| match kind {
        ValueType::Boolean | ValueType::Count | ValueType::Integer => literal(text),
        ValueType::Time => time(text.parse().ok()),
        _ => text.as_str().into(),
    };
    let each =
        |read: &dyn Fn(&String) -> Value| values.map(|it| Value::from_iter(it.iter().map(read)));
    let mut object = json!({ "type": kind.as_str(), "values": each(&typed) });
    // The type also serves for lengths of time, such as a period.
    if kind == ValueType::Time {
        object["seconds"] = each(&literal).into();
    }
    object
}

/// What an item is set to: `type`, `values` and `layer`.
pub fn content(item: &Item, content: &Content) -> Value {
    let typed = match (item, content.kind.parse()) {
        (Item::Property(..), Ok(kind)) => values(kind, content.values.as_deref()),
        _ => json!({ "type": item.group().map(|_| &content.kind), "values": null }),
    };
    joined(typed, json!({ "layer": content.layer }))
}

/// One layer's version of an item.
pub fn setting(row: &Setting) -> Value {
    let origin =
        json!({ "file": row.file, "masked": row.masked.is_some(), "time": time(row.time) });
    let parts = [content(&row.item, &row.content), origin];
    parts.into_iter().fold(name(&row.entity, &row.item), joined)
}

/// One event's notification parameters, which are set on `source`.
pub fn subscription(group: &Group, source: &Entity) -> Value {
    let mut mechanisms = json!({});
    for property in &group.properties {
        if let Some((mechanism, parameter)) = property.name.as_str().split_once(',') {
            mechanisms[mechanism][parameter] = match parameter {
                "active" => property.get::<bool>().into(),
                _ => property.values.clone().into(),
            };
        }
    }
    json!({ "event": notification::event(group), "fmri": source.as_str(), "mechanisms": mechanisms })
}

/// The whole output of a command.
pub fn document(elements: impl IntoIterator<Item = impl Into<Value>>) -> String {
    format!("{:#}\n", Value::from_iter(elements))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn typed(kind: ValueType, text: &str) -> Value {
        values(kind, Some(&[kind.parse(text).unwrap()]))
    }

    #[test]
    fn numbers_are_exact_and_strings_stay_strings() {
        assert_eq!(typed(ValueType::Count, "-1")["values"], json!([u64::MAX]));
        assert_eq!(
            typed(ValueType::Integer, "-9223372036854775808")["values"],
            json!([i64::MIN])
        );
        assert_eq!(typed(ValueType::Astring, "true")["values"], json!(["true"]));
    }

    #[test]
    fn a_time_is_both_a_moment_and_seconds() {
        let expected =
            json!({ "type": "time", "values": ["1970-01-01T00:01:30.5Z"], "seconds": [90.5] });
        assert_eq!(typed(ValueType::Time, "90.5"), expected);
        for far in ["999999999999999", "-99999999999"] {
            assert_eq!(typed(ValueType::Time, far)["values"], json!([null]));
        }
    }
}
