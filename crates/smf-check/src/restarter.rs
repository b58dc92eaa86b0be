//! The properties that `svc-startd` reads, and the values that it can use.

use smf_model::well_known::{MASTER_RESTARTER, PERIODIC_RESTARTER};
use smf_model::{
    Entity, Group, GroupName, Grouping, Groups, PropertyName, RestartOn, Time, amount,
};
use smf_restarter::Timetable;
use smf_template::Violation;
use sundog_privileges::Term;

use crate::spelling::{missing_start, setting_meant};
use crate::{Finding, Severity, exec, is_protected};

/// Tells whether the entity has a property.
pub(crate) type Has<'a> = &'a dyn Fn(&GroupName, &PropertyName) -> bool;

/// What the values of a setting may be.
enum Form {
    Model,
    Readiness,
    Errors,
    Truth,
    Number,
    Tries,
    Seconds,
    Amount,
    Mode,
    Privileges,
    Grouping,
    RestartOn,
}

impl Form {
    fn of(group: &str, kind: &str, name: &str) -> Option<Form> {
        Some(match (group, name) {
            ("startd", "duration") => Form::Model,
            ("startd", "readiness") => Form::Readiness,
            ("startd", "ignore_error") => Form::Errors,
            ("startd", "timeout_retry" | "essential") | ("general", "enabled" | "goal-service") => {
                Form::Truth
            }
            ("startd", "critical_failure_count" | "critical_failure_period") => Form::Number,
            ("startd", "backoff_max" | "min_uptime") => Form::Seconds,
            ("startd", "max_tries") => Form::Tries,
            ("resources", "memory_max" | "cpu_percent" | "tasks_max" | "open_files")
            | ("logfile_attributes", "max_size" | "generations") => Form::Amount,
            ("logfile_attributes", "permissions") => Form::Mode,
            (_, "timeout_seconds" | "period") if is_method(group, kind) => Form::Seconds,
            (_, "failure_threshold") if is_method(group, kind) => Form::Number,
            (_, "use_profile") if is_context(group, kind) => Form::Truth,
            (_, "privileges" | "limit_privileges") if is_context(group, kind) => Form::Privileges,
            (_, "recover") if is_timetable(group, kind) => Form::Truth,
            (_, "grouping") if kind == "dependency" => Form::Grouping,
            (_, "restart_on") if kind == "dependency" => Form::RestartOn,
            _ => return None,
        })
    }

    /// What was expected, unless that is `value`.
    fn refuses(&self, value: &str) -> Option<&'static str> {
        let (fits, expected) = match self {
            Form::Model => (
                matches!(value, "contract" | "child" | "wait" | "transient"),
                "contract, child or transient",
            ),
            Form::Readiness => (matches!(value, "notify" | "none"), "notify or none"),
            Form::Errors => (
                (value.split(',')).all(|word| matches!(word.trim(), "core" | "signal" | "")),
                "core, signal or core,signal",
            ),
            Form::Truth => (value.parse::<bool>().is_ok(), "true or false"),
            Form::Number => (value.parse::<u32>().is_ok(), "0 to 4294967295"),
            Form::Tries => (
                value.parse::<u32>().is_ok_and(|it| it > 0),
                "1 to 4294967295",
            ),
            Form::Seconds => (
                value.parse() == Ok(u64::MAX) || value.parse::<Time>().is_ok(),
                "a number of seconds",
            ),
            Form::Amount => (
                amount(value).is_some(),
                "a whole number, which may end in K, M, G or T",
            ),
            Form::Mode => (
                u32::from_str_radix(value, 8).is_ok_and(|mode| mode <= 0o777),
                "an octal mode, such as 640",
            ),
            Form::Privileges => (
                value == ":default" || value.split(',').map(str::trim).all(is_privilege),
                "Solaris privileges or Linux capabilities, with commas between",
            ),
            Form::Grouping => (
                value.parse::<Grouping>().is_ok(),
                "require_all, require_any, optional_all or exclude_all",
            ),
            Form::RestartOn => (
                value.parse::<RestartOn>().is_ok(),
                "none, error, restart or refresh",
            ),
        };
        (!fits).then_some(expected)
    }
}

pub(crate) fn is_method(group: &str, kind: &str) -> bool {
    kind == "method" || matches!(group, "start" | "stop" | "refresh")
}

fn is_context(group: &str, kind: &str) -> bool {
    group == "method_context" || is_method(group, kind)
}

/// A word with a brace is part of an extended policy, which has no effect.
fn is_privilege(word: &str) -> bool {
    word.is_empty() || word.contains(['{', '}']) || Term::parse(word).meaning().is_some()
}

pub(crate) fn is_timetable(group: &str, kind: &str) -> bool {
    kind == "schedule" || matches!(group, "periodic" | "scheduled")
}

/// What is wrong with one value of a property, in a group of type `kind`.
pub(crate) fn value_fault(
    (group, kind): (&str, &str),
    name: &str,
    value: &str,
    has: Has<'_>,
) -> Option<(Severity, String)> {
    if name == "exec" && is_method(group, kind) {
        return exec::fault(value, has);
    }
    let expected = Form::of(group, kind, name)?.refuses(value)?;
    let fault = format!("the value \"{value}\" is not allowed (expected {expected})");
    Some((Severity::Invalid, fault))
}

/// What `svc-startd` could not use among an entity's groups. Nothing is taken to be missing from
/// a service.
pub(crate) fn findings(entity: &Entity, groups: &Groups) -> Vec<Finding> {
    let whole = entity.instance().is_some();
    let restarter = groups.get::<Entity>("general", "restarter");
    let is = |known: &str| {
        let named = |it: &Entity| {
            known == it.as_str() || known.strip_suffix(":default") == Some(it.as_str())
        };
        restarter.as_ref().is_some_and(named)
    };
    if restarter.is_some() && !is(MASTER_RESTARTER) && !is(PERIODIC_RESTARTER) {
        return Vec::new();
    }
    let has = |group: &GroupName, name: &PropertyName| {
        !whole || groups.property(group.as_str(), name.as_str()).is_some()
    };
    let mut findings = Vec::new();
    for group in &groups.0 {
        for property in &group.properties {
            let (holder, name) = ((group.name.as_str(), &*group.kind), property.name.as_str());
            let mut values = property.values.iter();
            let found = values.find_map(|value| value_fault(holder, name, value, &has));
            let found = found.or_else(|| {
                let meant = setting_meant(holder.0, name)?;
                let fault = format!("svc-startd does not read this; did you mean \"{meant}\"?");
                Some((Severity::Doubtful, fault))
            });
            findings.extend(found.map(|(severity, fault)| Finding {
                severity,
                violation: Violation {
                    group: Some(group.name.clone()),
                    property: Some(property.name.clone()),
                    fault,
                },
            }));
        }
    }
    let unprotected = exec::unprotected_tokens(groups).into_iter();
    findings.extend(unprotected.map(|(method, _, fault)| Finding {
        severity: Severity::Doubtful,
        violation: Violation {
            group: Some(method.name.clone()),
            property: Some(PropertyName::fixed("exec")),
            fault,
        },
    }));
    if whole {
        findings.extend(missing_start(entity, groups).map(|violation| Finding {
            severity: Severity::Doubtful,
            violation,
        }));
    }
    if whole && is(PERIODIC_RESTARTER) {
        findings.extend(timetable_finding(groups));
    }
    findings
}

fn timetable_finding(groups: &Groups) -> Option<Finding> {
    let is_secret =
        |it: &Group| is_timetable(it.name.as_str(), &it.kind) && is_protected(&it.name, groups);
    if groups.0.iter().any(is_secret) {
        return None;
    }
    let message = Timetable::from_groups(groups, 0).err()?;
    // The message starts with `group/property`, with `group:`, or with neither.
    let (subject, rest) = message.split_once(' ')?;
    let path = subject.trim_end_matches(':').parse::<GroupName>().ok();
    let (group, property, fault) = match path.as_ref().and_then(GroupName::as_property) {
        _ if subject.ends_with(':') => (path, None, rest),
        Some((group, property)) => (Some(group), Some(property), rest),
        None => (None, None, &*message),
    };
    Some(Finding {
        severity: Severity::Invalid,
        violation: Violation {
            group,
            property,
            fault: fault.to_owned(),
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_setting_takes_what_the_restarter_does() {
        for (group, kind, name, good, bad) in [
            ("startd", "framework", "duration", "wait", "chld"),
            ("startd", "framework", "readiness", "none", "yes"),
            (
                "startd",
                "framework",
                "ignore_error",
                "core, signal",
                "core signal",
            ),
            ("startd", "framework", "essential", "true", "yes"),
            ("startd", "framework", "critical_failure_count", "0", "-1"),
            ("startd", "framework", "backoff_max", "1.5", "1m"),
            ("startd", "framework", "max_tries", "1", "0"),
            ("resources", "framework", "memory_max", "2g", "1.5G"),
            (
                "logfile_attributes",
                "framework",
                "permissions",
                "0600",
                "688",
            ),
            (
                "start",
                "",
                "timeout_seconds",
                "18446744073709551615",
                "never",
            ),
            (
                "start",
                "method",
                "privileges",
                "basic,!proc_info,cap_kill",
                "basic,net_privadr",
            ),
            ("check", "method", "failure_threshold", "3", "three"),
            ("nightly", "schedule", "recover", "false", "no"),
            ("net", "dependency", "grouping", "require_any", "require"),
            ("net", "dependency", "restart_on", "none", "never"),
        ] {
            let fault = |value| value_fault((group, kind), name, value, &|_, _| true);
            assert_eq!(fault(good), None, "{group}/{name}");
            assert_eq!(fault(bad).unwrap().0, Severity::Invalid, "{group}/{name}");
            assert_eq!(
                value_fault(("own", "application"), name, bad, &|_, _| true),
                None
            );
        }
    }
}
