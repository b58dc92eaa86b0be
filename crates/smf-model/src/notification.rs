//! Notification parameters: one group an event, with properties named `<mechanism>,<parameter>`.

use crate::{Entity, Group, GroupName, Groups, InstanceState, Property};

/// The type of their groups.
pub const GROUP_TYPE: &str = "notify_params";
/// Ends the name of a group that is for a class of faults, and not a change of state.
pub const FAULT_SUFFIX: &str = ",fmnotify";

const STATES: [InstanceState; 6] = [
    InstanceState::Uninitialized,
    InstanceState::Maintenance,
    InstanceState::Offline,
    InstanceState::Disabled,
    InstanceState::Online,
    InstanceState::Degraded,
];
const FAULT_ALIASES: [(&str, &str); 4] = [
    ("problem-diagnosed", "list.suspect"),
    ("problem-updated", "list.updated"),
    ("problem-repaired", "list.repaired"),
    ("problem-resolved", "list.resolved"),
];

/// Whether a group is for a class of faults.
pub fn is_fault(group: &GroupName) -> bool {
    group.as_str().ends_with(FAULT_SUFFIX)
}

/// The groups that a comma-separated list of events stands for.
pub fn event_groups(events: &str) -> Result<Vec<GroupName>, String> {
    let mut names = Vec::new();
    for event in events.split(',').map(str::trim) {
        let (directions, state): (&[&str], _) = match event.split_once('-') {
            Some(("to", state)) => (&["to"], state),
            Some(("from", state)) => (&["from"], state),
            _ => (&["to", "from"], event),
        };
        let before = names.len();
        for state in STATES
            .iter()
            .filter(|it| state == "all" || state == it.as_str())
        {
            names.extend(directions.iter().map(|way| format!("{way}-{state}")));
        }
        match FAULT_ALIASES.iter().find(|(alias, _)| *alias == event) {
            Some((_, class)) => names.push(format!("{class}{FAULT_SUFFIX}")),
            None if event.contains('.') => names.push(format!("{event}{FAULT_SUFFIX}")),
            None if names.len() > before => {}
            None => {
                return Err(format!(
                    "unknown event \"{event}\" (expected a transition such as to-maintenance, or a \
                     class of faults such as problem-diagnosed)"
                ));
            }
        }
    }
    names.sort();
    names.dedup();
    let checked = |name: &String| GroupName::from_raw(name).map_err(|error| error.to_string());
    names.iter().map(checked).collect()
}

/// The event that a group is for, as a person would name it.
pub fn event(group: &Group) -> String {
    let name = group.name.raw_leaf();
    let event = name.strip_suffix(FAULT_SUFFIX).unwrap_or(&name);
    let alias = FAULT_ALIASES.iter().find(|(_, class)| *class == event);
    alias.map_or(event, |(alias, _)| alias).to_owned()
}

/// The mechanisms of an inherited event for which the `nearer` groups have no parameters, if any.
pub fn not_replaced(event: &Group, nearer: &Groups) -> Option<Group> {
    let is_replaced = |property: &Property| {
        let mechanism = property.name.as_str().split(',').next().unwrap_or_default();
        (nearer.property(event.name.as_str(), &format!("{mechanism},active"))).is_some()
    };
    let mut rest = event.clone();
    rest.properties.retain(|property| !is_replaced(property));
    (!rest.properties.is_empty()).then_some(rest)
}

/// One event's settings, which are set on `source`, as `svccfg listnotify` and `svcs -n` print them.
pub fn listing(group: &Group, source: &Entity) -> String {
    let event = event(group);
    let mut mechanisms: Vec<(&str, String)> = Vec::new();
    for property in &group.properties {
        let Some((mechanism, parameter)) = property.name.as_str().split_once(',') else {
            continue;
        };
        let known = mechanisms.iter().position(|(known, _)| *known == mechanism);
        let at = known.unwrap_or_else(|| {
            mechanisms.push((mechanism, String::new()));
            mechanisms.len() - 1
        });
        let (lines, values) = (&mut mechanisms[at].1, property.values.join(" "));
        match parameter {
            "active" => lines.insert_str(0, &format!("            Active: {values}\n")),
            _ => lines.push_str(&format!("            {parameter}: {values}\n")),
        }
    }
    let blocks = (mechanisms.iter())
        .map(|(name, lines)| format!("        Notification Type: {name}\n{lines}\n"));
    format!(
        "    Event: {event} (source: {source})\n{}",
        blocks.collect::<String>()
    )
}
