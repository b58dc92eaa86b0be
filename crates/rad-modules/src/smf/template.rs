//! An entity's template, as the module's structs.

use adr::{Value, record};
use rad_core::Result;
use smf_model::{Groups, ValueType};
use smf_template::stored::{self, Pattern};

use super::failure::smf_error;

pub(super) fn manual_pages(groups: &Groups) -> Value {
    let pages = stored::manual_pages(groups);
    (pages.map(|it| record! { title: it.title, section: it.section, path: it.path })).collect()
}

pub(super) fn links(groups: &Groups) -> Value {
    let links = stored::doc_links(groups);
    (links.map(|it| record! { name: it.name, uri: it.uri })).collect()
}

pub(super) fn group_patterns(groups: &Groups, locale: &str) -> Value {
    let describe = |pattern: Pattern<'_>| {
        record! {
            pgname: pattern.name(),
            pgtype: pattern.group_type(),
            required: pattern.is_required(),
            name: pattern.common_name(locale),
            description: pattern.description(locale),
        }
    };
    stored::group_patterns(groups).map(describe).collect()
}

pub(super) fn property_patterns(groups: &Groups, arguments: &Value) -> Result<Value> {
    let [name, kind, locale] =
        ["pg_name", "pg_type", "locale"].map(|it| arguments.field(it).text());
    let mut patterns = stored::group_patterns(groups);
    let Some(parent) = patterns.find(|it| it.name() == name && it.group_type() == kind) else {
        let message = format!("No pattern has the name '{name}' and the type '{kind}'.");
        return Err(smf_error(
            "NOTFOUND",
            "PROPERTYGROUP",
            Some(name.to_owned()),
            message,
        ));
    };
    Ok(parent
        .properties(groups)
        .map(|it| property_pattern(it, locale))
        .collect())
}

fn property_pattern(pattern: Pattern<'_>, locale: &str) -> Value {
    let separators = Some(pattern.separators()).filter(|it| !it.is_empty());
    let (fewest, most) = pattern.cardinality().unwrap_or((0, u64::MAX));
    record! {
        propname: pattern.name(),
        proptype: pattern.value_type().map_or("unknown", ValueType::as_str).to_uppercase(),
        required: pattern.is_required(),
        name: pattern.common_name(locale),
        description: pattern.description(locale),
        units: pattern.units(locale),
        visibility: match pattern.visibility() {
            "hidden" => "HIDDEN",
            "readonly" => "READONLY",
            _ => "READWRITE",
        },
        cardinality_min: fewest,
        cardinality_max: most,
        separators: separators.map(Value::from_iter),
    }
}
