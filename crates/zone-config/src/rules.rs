//! The conditions on one resource, and what its properties imply for one another.

use std::collections::HashSet;

use crate::alias::find_rctl;
use crate::kind::either;
use crate::schema::Rule;
use crate::syntax::{decimal, security_flag};
use crate::{Item, Resource};

const LWPS_PER_PROCESS: u64 = 10;

/// Everything that keeps `resource` from being complete and consistent in itself.
pub(crate) fn faults(resource: &Resource) -> Vec<String> {
    let properties = resource.kind().properties.iter();
    let missing = properties.filter(|property| property.required && !resource.has(property.name));
    let missing = missing.map(|property| format!("{} not specified", property.name));
    missing.chain(broken_rules(resource)).collect()
}

pub(crate) fn broken_rules(resource: &Resource) -> impl Iterator<Item = String> {
    let rules = resource.kind().rules.iter();
    rules.filter_map(|rule| broken(rule, resource))
}

fn broken(rule: &Rule, resource: &Resource) -> Option<String> {
    let set = |name: &&str| resource.has(name);
    let clash = |one: &str, other: &str| format!("{one} and {other} cannot both be set");
    match *rule {
        Rule::AnyOf(names) => {
            (!names.iter().any(set)).then(|| format!("{} not specified", either(names)))
        }
        Rule::Exclusive(names) => {
            let mut present = names.iter().copied().filter(set);
            Some(clash(present.next()?, present.next()?))
        }
        Rule::Needs(one, _) | Rule::Excludes(one, _) | Rule::OnlyWith(one, _) if !set(&one) => None,
        Rule::Needs(one, other) => (!set(&other)).then(|| format!("{one} needs {other} to be set")),
        Rule::Excludes(one, others) => Some(clash(one, others.iter().copied().find(set)?)),
        Rule::OnlyWith(one, allowed) => {
            let names = resource.kind().properties.iter().map(|it| it.name);
            let mut others = names.filter(|name| *name != one && !allowed.contains(name));
            Some(clash(one, others.find(set)?))
        }
        Rule::Check(check) => check(resource),
    }
}

fn fault_if(broken: bool, message: &str) -> Option<String> {
    broken.then(|| message.to_owned())
}

pub(crate) fn zonepath(global: &Resource) -> Option<String> {
    let path = global.text("zonepath")?;
    let is_root = path.split('/').all(|part| matches!(part, "" | "."));
    fault_if(is_root, "/ is not allowed as a zonepath.")
}

pub(crate) fn limitpriv(global: &Resource) -> Option<String> {
    let words = global.texts("limitpriv");
    let is = |word: &str, name| {
        word.trim_start_matches(['-', '!'])
            .eq_ignore_ascii_case(name)
    };
    let zone = words.iter().any(|word| is(word, "zone"));
    let late_default = words.iter().skip(1).any(|word| is(word, "default"));
    fault_if(zone, "limitpriv cannot hold the set 'zone'.").or(fault_if(
        late_default,
        "limitpriv can have 'default' only first.",
    ))
}

pub(crate) fn host_compatible(global: &Resource) -> Option<String> {
    fault_if(
        global.items("host-compatible").len() > 1,
        "host-compatible must be one level, or the modifier 'adi' without a level.",
    )
}

pub(crate) fn link_protection(anet: &Resource) -> Option<String> {
    let kinds = anet.items("link-protection");
    fault_if(
        kinds.len() > 1 && kinds.contains(&"none".into()),
        "link-protection cannot be 'none' and something else",
    )
}

pub(crate) fn extra_properties(resource: &Resource) -> Option<String> {
    let mut seen = HashSet::new();
    let mut names = (resource.items("property").iter()).filter_map(|item| item.field("name"));
    let repeated = names.find(|name| !seen.insert(*name))?;
    Some(format!("property '{repeated}' has more than one value"))
}

pub(crate) fn removable(device: &Resource) -> Option<String> {
    let in_a_file = (device.text("storage")).is_some_and(|uri| uri.starts_with("file:"));
    fault_if(
        device.has("removable") && !in_a_file,
        "removable needs storage to be a file: URI",
    )
}

pub(crate) fn locked_memory(caps: &Resource) -> Option<String> {
    fault_if(
        caps.number("locked")? > caps.number("physical")?,
        "locked cannot be more than physical",
    )
}

pub(crate) fn attr_value(attr: &Resource) -> Option<String> {
    let (kind, value) = (attr.text("type")?, attr.text("value")?);
    let (fits, expected) = match kind.as_str() {
        "boolean" => (value == "true" || value == "false", "'true' or 'false'"),
        "int" => (value.parse::<i64>().is_ok(), "a 64-bit integer"),
        "uint" => (decimal(&value).is_some(), "a 64-bit integer from 0"),
        _ => return None,
    };
    (!fits).then(|| format!("value must be {expected} for the type {kind}, not '{value}'"))
}

pub(crate) fn security_flags(flags: &Resource) -> Option<String> {
    let bits = |name| {
        let words = flags.texts(name);
        let words = words.iter().filter_map(|word| security_flag(word));
        words.fold(
            0,
            |all, (bits, on)| if on { all | bits } else { all & !bits },
        )
    };
    let pairs = [
        ("lower", "default"),
        ("default", "upper"),
        ("lower", "upper"),
    ];
    let exceeds = |&(inner, outer): &_| flags.has(outer) && bits(inner) & !bits(outer) != 0;
    let (inner, outer) = pairs.into_iter().find(exceeds)?;
    Some(format!("every flag of {inner} must also be in {outer}"))
}

pub(crate) fn implied_lwps(global: &Resource) -> Vec<String> {
    let processes = global.number("max-processes");
    let processes = processes.filter(|_| find_rctl(global, "zone.max-lwps").is_none());
    Vec::from_iter(processes.map(|count| (count * LWPS_PER_PROCESS).to_string()))
}

pub(crate) fn implied_configuring(anet: &Resource) -> Vec<String> {
    Vec::from_iter(anet.has("allowed-address").then(|| "true".to_owned()))
}

pub(crate) fn implied_partitioning(device: &Resource) -> Vec<String> {
    Vec::from_iter(device.has("storage").then(|| "true".to_owned()))
}

pub(crate) fn implied_protection(anet: &Resource) -> Vec<String> {
    let protected = !anet.items("link-protection").contains(&Item::from("none"));
    let causes = [
        ("allowed-address", "ip-nospoof"),
        ("allowed-dhcp-cids", "dhcp-nospoof"),
    ];
    let causes = causes
        .iter()
        .filter(|(cause, _)| protected && anet.has(cause));
    causes.map(|(_, kind)| (*kind).to_owned()).collect()
}
