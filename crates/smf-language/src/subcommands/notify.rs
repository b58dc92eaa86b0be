//! `setnotify`, `listnotify` and `delnotify`.

use smf_model::notification::{self, GROUP_TYPE};
use smf_model::{Entity, GroupName, Groups, InstanceFmri};
use smf_repository::{Edit, Reading, View};
use sundog_cli::Console;

use crate::error::{Error, Result};
use crate::interpreter::Interpreter;
use crate::syntax::{Command, Mechanism};

fn global() -> Entity {
    InstanceFmri::fixed(smf_model::well_known::GLOBAL).into()
}

fn events(list: &str) -> Result<Vec<GroupName>> {
    notification::event_groups(list).map_err(Error::syntax)
}

/// Whose settings a command changes. Those for faults are always system-wide.
fn subscriber(svccfg: &Interpreter, command: &Command, events: &[GroupName]) -> Result<Entity> {
    match events
        .iter()
        .filter(|it| notification::is_fault(it))
        .count()
    {
        0 if !command.flags.has("-g") => svccfg.selection.writable(),
        faults if faults == 0 || faults == events.len() => Ok(global()),
        _ => Err(Error::syntax(
            "Changes of state and classes of faults cannot be mixed.",
        )),
    }
}

pub(super) fn set_notification(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<()> {
    let events = events(&command.operands[0])?;
    let entity = subscriber(svccfg, command, &events)?;
    let mechanisms = command.operands[1..].iter().map(|uri| uri.parse());
    let mechanisms: Vec<Mechanism> = mechanisms.collect::<Result<_>>()?;
    let own = svccfg.read(&entity, View::Own)?.groups;
    let mut edits = Vec::new();
    for event in &events {
        let group = own.group(event.as_str());
        if group.is_none() {
            edits.push(Edit::AddGroup {
                name: event.clone(),
                kind: GROUP_TYPE.to_owned(),
                persistent: true,
            });
        }
        let present: Vec<_> = group
            .iter()
            .flat_map(|it| &it.properties)
            .map(|it| it.name.clone())
            .collect();
        for mechanism in &mechanisms {
            edits.extend(mechanism.edits(event, &present)?);
        }
    }
    svccfg.edit(command, &entity, edits.into_iter().chain([Edit::Refresh]))?;
    if events.iter().any(notification::is_fault) {
        console.warn("Stored, but fault events are not delivered: Linux has no fault manager.");
    }
    if mechanisms.iter().any(|it| it.name == "snmp" && it.active) {
        console.warn("Stored, but SNMP is not implemented: its notifications are not delivered.");
    }
    Ok(())
}

pub(super) fn delete_notification(svccfg: &mut Interpreter, command: &Command) -> Result<()> {
    let mut events = events(&command.operands[0])?;
    let entity = subscriber(svccfg, command, &events)?;
    let own = svccfg.read(&entity, View::Own)?.groups;
    events.retain(|event| own.group(event.as_str()).is_some());
    let refresh = (!events.is_empty()).then_some(Edit::Refresh);
    svccfg.edit(
        command,
        &entity,
        events.into_iter().map(Edit::DeleteGroup).chain(refresh),
    )
}

/// For each event and mechanism, the settings of the nearest entity that has any.
pub(super) fn list_notifications(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    let wanted = command.operand().map(events).transpose()?;
    let selected = svccfg
        .selection
        .entity
        .clone()
        .filter(|_| !command.flags.has("-g"));
    let levels = selected.into_iter().chain([global()]);
    let levels: Vec<Entity> = levels
        .flat_map(|it| [it.clone(), it.service().into()])
        .collect();
    let mut readings = svccfg.read_all(&levels, View::Own, false)?;
    let (mut listed, mut nearer) = (Vec::new(), Groups::default());
    for level in &levels {
        let Some(Ok(Reading { groups, .. })) = readings.remove(level) else {
            continue;
        };
        let events = (groups.of_kind(GROUP_TYPE))
            .filter(|group| wanted.as_ref().is_none_or(|it| it.contains(&group.name)));
        listed.extend(
            events.filter_map(|it| Some((notification::not_replaced(it, &nearer)?, level))),
        );
        nearer = nearer.over(groups);
    }
    let listed = listed.iter();
    Ok(match command.wants_json() {
        true => {
            smf_json::document(listed.map(|(group, level)| smf_json::subscription(group, level)))
        }
        false => listed
            .map(|(group, level)| notification::listing(group, level))
            .collect(),
    })
}
