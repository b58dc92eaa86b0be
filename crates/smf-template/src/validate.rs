//! Checking groups against their patterns.

use std::fmt;

use smf_model::{Group, GroupName, Groups, Property, PropertyName};

use crate::pattern::ValueSet;
use crate::{GroupPattern, PropertyPattern, Templates, is_template_type};

/// One way in which an entity departs from its templates. It prints as `group/property: fault`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The group at fault, unless one of some type is missing.
    pub group: Option<GroupName>,
    /// The property at fault, unless it is the whole group.
    pub property: Option<PropertyName>,
    /// What is wrong.
    pub fault: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.group, &self.property) {
            (Some(group), Some(property)) => write!(f, "{group}/{property}: {}", self.fault),
            (Some(group), None) => write!(f, "{group}: {}", self.fault),
            (None, _) => f.write_str(&self.fault),
        }
    }
}

impl Templates {
    /// Every way in which an instance's composed groups depart from the templates.
    pub fn validate(&self, groups: &Groups) -> Vec<Violation> {
        let mut violations = Vec::new();
        for (index, pattern) in self.patterns.iter().enumerate() {
            let mut better = self.patterns[..index].iter();
            let overridden = pattern.name.is_some() && better.any(|it| it.name == pattern.name);
            if pattern.is_required() && !overridden {
                violations.extend(missing_group(pattern, groups));
            }
        }
        for group in groups
            .0
            .iter()
            .filter(|group| !is_template_type(&group.kind))
        {
            self.validate_group(group, &mut violations);
        }
        violations
    }

    fn validate_group(&self, group: &Group, violations: &mut Vec<Violation>) {
        let best = self.group(&group.name, Some(&group.kind));
        if best.is_none_or(|pattern| pattern.name.is_none())
            && let Some(wanted) = self.group(&group.name, None).and_then(GroupPattern::kind)
        {
            let fault = format!(
                "the property group has type {}, but should have {wanted}",
                group.kind
            );
            violations.push(violation(group, None, fault));
        }
        for pattern in best.iter().flat_map(|pattern| &pattern.properties) {
            if pattern.is_required() && group.property(pattern.name().as_str()).is_none() {
                let fault = format!("required property{} is missing", of_type(pattern.kind()));
                violations.push(violation(group, Some(pattern.name()), fault));
            }
        }
        for property in &group.properties {
            let pattern = self.property(&group.name, Some(&group.kind), &property.name);
            let faults = pattern.iter().flat_map(|pattern| faults(pattern, property));
            violations.extend(faults.map(|fault| violation(group, Some(&property.name), fault)));
        }
    }
}

fn violation(group: &Group, property: Option<&PropertyName>, fault: String) -> Violation {
    Violation {
        group: Some(group.name.clone()),
        property: property.cloned(),
        fault,
    }
}

fn of_type(kind: Option<impl fmt::Display>) -> String {
    kind.map(|kind| format!(" of type {kind}"))
        .unwrap_or_default()
}

fn missing_group(pattern: &GroupPattern, groups: &Groups) -> Option<Violation> {
    // One with the right name and the wrong type is reported as that.
    let fits = |group: &Group| {
        pattern.name.as_ref() == Some(&group.name)
            || pattern.matches(&group.name, Some(&group.kind))
    };
    (!groups.0.iter().any(fits)).then(|| Violation {
        group: pattern.name.clone(),
        property: None,
        fault: format!(
            "required property group{} is missing",
            of_type(pattern.kind())
        ),
    })
}

fn faults(pattern: &PropertyPattern, property: &Property) -> Vec<String> {
    if let Some(wanted) = pattern.kind().filter(|wanted| !property.kind.is_a(*wanted)) {
        return vec![format!(
            "the property has type {}, but should have {wanted}",
            property.kind
        )];
    }
    let mut faults = Vec::from_iter(miscount(pattern, property.values.len() as u64));
    let allowed = pattern.value_set("constraint");
    if allowed.is_empty() {
        return faults;
    }
    let separators = pattern.separators();
    for value in property
        .values
        .iter()
        .filter(|it| !allowed.contains(it, property.kind))
    {
        let parts = value.split(|c| separators.contains(c));
        let parts = parts.filter(|part| !part.is_empty() || value.is_empty());
        for part in parts.filter(|part| !allowed.contains(part, property.kind)) {
            faults.push(format!(
                "the value \"{part}\" is not allowed (expected {})",
                listing(&allowed)
            ));
        }
    }
    faults
}

fn miscount(pattern: &PropertyPattern, count: u64) -> Option<String> {
    let wanted = match pattern.cardinality()? {
        (min, max) if (min..=max).contains(&count) => return None,
        (min, max) if min == max => format!("exactly {min}"),
        (min, _) if count < min => format!("at least {min}"),
        (_, max) => format!("at most {max}"),
    };
    let plural = if count == 1 { "" } else { "s" };
    Some(format!(
        "the property has {count} value{plural}, but should have {wanted}"
    ))
}

fn listing(set: &ValueSet) -> String {
    let names = set.names.iter().map(|name| format!("\"{name}\""));
    let ranges = set
        .ranges
        .iter()
        .map(|range| format!("{} to {}", range.start(), range.end()));
    names.chain(ranges).collect::<Vec<_>>().join(", ")
}
