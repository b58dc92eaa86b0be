//! The document type: illumos's `service_bundle.dtd.1` and the additions of Solaris 11.4.
//!
//! Two things are our own. `delete` is allowed on services, instances and properties as it is on
//! groups, so that a profile can carry a mask. And 11.4's new elements may stand anywhere among
//! their siblings.

use smf_model::ValueType::{self, Astring, Boolean, Count, Integer, Time};

/// What one element may hold.
pub(crate) struct Rule {
    /// The element's name; only the typed lists share a rule.
    pub(crate) names: &'static [&'static str],
    /// Its attributes, in the order in which they are written.
    pub(crate) attributes: &'static [AttributeRule],
    /// Its children, in order.
    pub(crate) child_rules: &'static [ChildRule],
    /// Whether it holds text.
    pub(crate) text: bool,
}

pub(crate) struct AttributeRule {
    pub(crate) name: &'static str,
    pub(crate) presence: Presence,
    /// The values allowed; any, if this is empty.
    pub(crate) words: &'static [&'static str],
    /// Set if the attribute is kept as a property of the same name, to that property's type.
    pub(crate) stored: Option<ValueType>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Presence {
    Required,
    /// Required, except in a profile.
    Relaxed,
    Optional,
    Default(&'static str),
}

/// One term of an element's content model: children that have any of several names.
pub(crate) struct ChildRule {
    pub(crate) names: &'static [&'static str],
    pub(crate) required: bool,
    pub(crate) repeats: bool,
    /// Whether the children must keep their order among those of the element's other rules.
    pub(crate) ordered: bool,
}

/// The rule for an element, and its name as the table has it.
pub(crate) fn find(name: &str) -> Option<(&'static str, &'static Rule)> {
    RULES.iter().find_map(|rule| {
        let name = rule.names.iter().find(|known| **known == name)?;
        Some((*name, rule))
    })
}

/// The name of every element.
pub(crate) fn element_names() -> impl Iterator<Item = &'static str> {
    RULES.iter().flat_map(|rule| rule.names).copied()
}

impl AttributeRule {
    pub(crate) fn allows(&self, value: &str) -> bool {
        self.words.is_empty() || self.words.contains(&value)
    }

    const fn one_of(self, words: Names) -> AttributeRule {
        AttributeRule { words, ..self }
    }

    const fn stored(self, kind: ValueType) -> AttributeRule {
        AttributeRule {
            stored: Some(kind),
            ..self
        }
    }
}

type Names = &'static [&'static str];

const fn element(
    names: Names,
    attributes: &'static [AttributeRule],
    child_rules: &'static [ChildRule],
) -> Rule {
    Rule {
        names,
        attributes,
        child_rules,
        text: false,
    }
}

const fn text(names: Names, attributes: &'static [AttributeRule]) -> Rule {
    Rule {
        text: true,
        ..element(names, attributes, &[])
    }
}

const fn attribute(name: &'static str, presence: Presence) -> AttributeRule {
    AttributeRule {
        name,
        presence,
        words: &[],
        stored: None,
    }
}

const fn required(name: &'static str) -> AttributeRule {
    attribute(name, Presence::Required)
}

const fn relaxed(name: &'static str) -> AttributeRule {
    attribute(name, Presence::Relaxed)
}

const fn optional(name: &'static str) -> AttributeRule {
    attribute(name, Presence::Optional)
}

const fn default(name: &'static str, value: &'static str) -> AttributeRule {
    attribute(name, Presence::Default(value))
}

const fn maybe(names: Names) -> ChildRule {
    ChildRule {
        names,
        required: false,
        repeats: false,
        ordered: true,
    }
}

const fn one(names: Names) -> ChildRule {
    ChildRule {
        required: true,
        ..maybe(names)
    }
}

const fn any(names: Names) -> ChildRule {
    ChildRule {
        repeats: true,
        ..maybe(names)
    }
}

const fn some(names: Names) -> ChildRule {
    ChildRule {
        repeats: true,
        ..one(names)
    }
}

const fn anywhere(names: Names) -> ChildRule {
    ChildRule {
        ordered: false,
        ..maybe(names)
    }
}

/// The values of `stability`.
pub(crate) const STABILITIES: Names = &[
    "Standard", "Stable", "Evolving", "Unstable", "External", "Obsolete",
];

#[rustfmt::skip]
const TYPES: Names = &[
    "astring", "ustring", "boolean", "count", "integer", "time", "opaque", "uri", "fmri",
    "host", "hostname", "net_address", "net_address_v4", "net_address_v6",
];
#[rustfmt::skip]
const LISTS: Names = &[
    "astring_list", "ustring_list", "boolean_list", "count_list", "integer_list", "time_list",
    "opaque_list", "uri_list", "fmri_list", "host_list", "hostname_list", "net_address_list",
    "net_address_v4_list", "net_address_v6_list",
];
const BOOLEANS: Names = &["true", "false"];
const GROUPINGS: Names = &["require_all", "require_any", "exclude_all", "optional_all"];
const RESTART_ON: Names = &["error", "restart", "refresh", "none"];
#[rustfmt::skip]
const INTERVALS: Names = &["year", "month", "week", "day", "day_of_month", "hour", "minute"];

const NAME: AttributeRule = required("name");
const VALUE: AttributeRule = required("value");
const DELETE: AttributeRule = optional("delete").one_of(BOOLEANS);
const OVERRIDE: AttributeRule = optional("override").one_of(BOOLEANS);
const COMPLETE: AttributeRule = optional("complete").one_of(BOOLEANS);
const ENABLED: AttributeRule = relaxed("enabled").one_of(BOOLEANS);
const GROUPING: AttributeRule = relaxed("grouping").one_of(GROUPINGS).stored(Astring);
const RESTART: AttributeRule = relaxed("restart_on").one_of(RESTART_ON).stored(Astring);
const RECOVER: AttributeRule = optional("recover").one_of(BOOLEANS).stored(Boolean);
const REQUIRED: AttributeRule = default("required", "false")
    .one_of(BOOLEANS)
    .stored(Boolean);

const STABILITY: ChildRule = maybe(&["stability"]);
const PROPERTIES: ChildRule = any(&["propval", "property"]);
const COMMON_NAME: ChildRule = maybe(&["common_name"]);
const DESCRIPTION: ChildRule = maybe(&["description"]);
const LOGFILE: ChildRule = anywhere(&["logfile_attributes"]);
const TIMER: ChildRule = anywhere(&["periodic_method", "scheduled_method"]);
const METHOD_BODY: &[ChildRule] = &[maybe(&["method_context"]), STABILITY, PROPERTIES];

#[rustfmt::skip]
static RULES: &[Rule] = &[
    // Entities.
    element(&["service_bundle"],
        &[required("type").one_of(&["manifest", "profile", "archive"]), relaxed("name")],
        &[any(&["service", "service_bundle"])]),
    element(&["service"],
        &[NAME, relaxed("type").one_of(&["service", "restarter", "milestone"]), relaxed("version"), DELETE],
        &[maybe(&["create_default_instance"]), maybe(&["single_instance"]), maybe(&["restarter"]),
          any(&["dependency"]), any(&["dependent"]), maybe(&["method_context"]), LOGFILE,
          any(&["exec_method"]), TIMER, any(&["notification_parameters"]), any(&["property_group"]),
          any(&["instance"]), STABILITY, maybe(&["template"])]),
    element(&["instance"], &[NAME, ENABLED, COMPLETE, DELETE],
        &[maybe(&["restarter"]), any(&["dependency"]), any(&["dependent"]), maybe(&["method_context"]),
          LOGFILE, any(&["exec_method"]), TIMER, any(&["notification_parameters"]),
          any(&["property_group"]), maybe(&["template"])]),
    element(&["create_default_instance"], &[ENABLED, COMPLETE], &[]),
    element(&["single_instance"], &[], &[]),
    element(&["restarter"], &[], &[one(&["service_fmri"])]),
    element(&["stability"], &[VALUE.one_of(STABILITIES)], &[]),

    // Properties.
    element(&["property_group"], &[NAME, relaxed("type"), DELETE],
        &[STABILITY, any(&["propval", "property", "property_group"])]),
    element(&["propval"], &[NAME, relaxed("type").one_of(TYPES), VALUE, OVERRIDE, DELETE], &[]),
    element(&["property"], &[NAME, relaxed("type").one_of(TYPES), OVERRIDE, DELETE], &[maybe(LISTS)]),
    element(&["value_node", "service_fmri"], &[VALUE], &[]),

    // Dependencies.
    element(&["dependency"], &[NAME, GROUPING, RESTART, relaxed("type").stored(Astring), DELETE],
        &[any(&["service_fmri"]), STABILITY, PROPERTIES]),
    element(&["dependent"], &[NAME, GROUPING, RESTART, DELETE, OVERRIDE],
        &[one(&["service_fmri"]), STABILITY, PROPERTIES]),

    // Methods.
    element(&["exec_method"],
        &[NAME, relaxed("type").one_of(&["method", "monitor"]).stored(Astring),
          relaxed("exec").stored(Astring), relaxed("timeout_seconds").stored(Count), DELETE],
        METHOD_BODY),
    element(&["method_context"],
        &[optional("working_directory").stored(Astring), optional("project").stored(Astring),
          optional("resource_pool").stored(Astring), optional("security_flags").stored(Astring)],
        &[maybe(&["method_profile", "method_credential"]), maybe(&["method_environment"])]),
    element(&["method_credential"],
        &[optional("user").stored(Astring), optional("group").stored(Astring),
          optional("supp_groups").stored(Astring), optional("privileges").stored(Astring),
          optional("limit_privileges").stored(Astring), optional("clearance").stored(Astring),
          optional("trusted_path").one_of(BOOLEANS).stored(Boolean)],
        &[]),
    element(&["method_profile"], &[NAME], &[]),
    element(&["method_environment"], &[], &[some(&["envvar"])]),
    element(&["envvar", "paramval"], &[NAME, VALUE], &[]),
    element(&["logfile_attributes"],
        &[optional("user").stored(Astring), optional("group").stored(Astring),
          optional("permissions").stored(Astring)],
        &[]),
    element(&["periodic_method"],
        &[relaxed("period").stored(Time), optional("delay").stored(Time), optional("jitter").stored(Time),
          optional("persistent").one_of(BOOLEANS).stored(Boolean), RECOVER,
          relaxed("exec"), optional("timeout_seconds")],
        METHOD_BODY),
    element(&["scheduled_method"],
        &[relaxed("interval").one_of(INTERVALS).stored(Astring), optional("frequency").stored(Count),
          optional("timezone").stored(Astring), optional("year").stored(Count),
          optional("month").stored(Astring), optional("week_of_year").stored(Integer),
          optional("weekday_of_month").stored(Integer), optional("day_of_month").stored(Integer),
          optional("day").stored(Astring), optional("hour").stored(Integer),
          optional("minute").stored(Integer), RECOVER, relaxed("exec"), optional("timeout_seconds")],
        METHOD_BODY),

    // Notifications.
    element(&["notification_parameters"], &[], &[one(&["event"]), some(&["type"])]),
    element(&["event"], &[VALUE], &[]),
    element(&["type"], &[NAME, default("active", "true").one_of(BOOLEANS)], &[any(&["parameter", "paramval"])]),
    element(&["parameter"], &[NAME], &[any(&["value_node"])]),

    // Templates.
    element(&["template"], &[],
        &[one(&["common_name"]), DESCRIPTION, maybe(&["documentation"]), any(&["pg_pattern"])]),
    element(&["common_name", "description", "units"], &[], &[some(&["loctext"])]),
    text(&["loctext"], &[required("xml:lang")]),
    element(&["documentation"], &[], &[any(&["doc_link", "manpage", "external_logfile"])]),
    element(&["manpage"],
        &[required("title").stored(Astring), required("section").stored(Astring),
          default("manpath", ":default").stored(Astring)],
        &[]),
    element(&["doc_link"], &[NAME.stored(Astring), required("uri").stored(Astring)], &[]),
    element(&["external_logfile"], &[required("path").stored(Astring)], &[]),
    element(&["pg_pattern"],
        &[optional("name"), optional("type"),
          default("target", "this").one_of(&["this", "instance", "delegate", "all"]).stored(Astring), REQUIRED],
        &[COMMON_NAME, DESCRIPTION, any(&["prop_pattern", "pg_pattern"])]),
    element(&["prop_pattern"], &[NAME.stored(Astring), optional("type").one_of(TYPES).stored(Astring), REQUIRED],
        &[COMMON_NAME, DESCRIPTION, maybe(&["units"]), maybe(&["visibility"]), maybe(&["cardinality"]),
          maybe(&["internal_separators"]), maybe(&["values"]), maybe(&["constraints"]), maybe(&["choices"])]),
    element(&["visibility"], &[VALUE.one_of(&["hidden", "readonly", "readwrite"])], &[]),
    element(&["cardinality"], &[default("min", "0"), default("max", "18446744073709551615")], &[]),
    text(&["internal_separators"], &[]),
    element(&["values"], &[], &[some(&["value"])]),
    element(&["constraints"], &[], &[any(&["value"]), any(&["range"])]),
    element(&["choices"], &[], &[any(&["value"]), any(&["range"]), any(&["include_values"])]),
    element(&["value"], &[NAME], &[COMMON_NAME, DESCRIPTION]),
    element(&["range"], &[required("min"), required("max")], &[]),
    element(&["include_values"], &[required("type").one_of(&["constraints", "values"])], &[]),

    element(LISTS, &[], &[some(&["value_node"])]),
];

#[cfg(test)]
mod tests {
    use smf_model::{Grouping, RestartOn};

    use super::*;

    fn sorted(words: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
        let mut words: Vec<String> = words.into_iter().map(|word| word.to_string()).collect();
        words.sort();
        words
    }

    #[test]
    fn the_words_are_the_models() {
        assert_eq!(sorted(TYPES), sorted(ValueType::ALL));
        assert_eq!(
            sorted(LISTS),
            sorted(TYPES.iter().map(|kind| format!("{kind}_list")))
        );
        assert_eq!(sorted(GROUPINGS), sorted(Grouping::ALL));
        assert_eq!(sorted(RESTART_ON), sorted(RestartOn::ALL));
    }

    #[test]
    fn every_child_has_a_rule_and_every_rule_a_parent() {
        let child_rules = RULES.iter().flat_map(|rule| rule.child_rules);
        let mut children = sorted(child_rules.flat_map(|child_rule| child_rule.names));
        children.dedup();
        assert_eq!(children, sorted(element_names()));
    }
}
