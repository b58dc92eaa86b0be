//! `setnotify`, `listnotify` and `delnotify`.

use anyhow::{Result, anyhow, bail};
use smf_model::notification::{self, GROUP_TYPE};
use smf_model::{Entity, GroupName, Groups, InstanceFmri};
use smf_repository::{Edit, Reading, View};
use sundog_cli::Console;

use crate::grammar::Call;
use crate::mechanism::Mechanism;
use crate::session::Session;

fn global() -> Entity {
    InstanceFmri::fixed(smf_model::well_known::GLOBAL).into()
}

fn events(list: &str) -> Result<Vec<GroupName>> {
    notification::event_groups(list).map_err(|why| anyhow!(why))
}

impl Session {
    /// Whose settings a call changes. Faults are the whole system's affair.
    fn subscriber(&self, call: &Call, events: &[GroupName]) -> Result<Entity> {
        match events
            .iter()
            .filter(|it| notification::is_fault(it))
            .count()
        {
            0 if !call.flags.has("-g") => self.scope.writable(),
            faults if faults == 0 || faults == events.len() => Ok(global()),
            _ => bail!("Changes of state and classes of faults cannot be mixed."),
        }
    }

    pub(crate) fn set_notification(&mut self, call: &Call, console: &mut Console) -> Result<()> {
        let events = events(&call.operands[0])?;
        let entity = self.subscriber(call, &events)?;
        let mechanisms = call.operands[1..].iter().map(|uri| uri.parse());
        let mechanisms: Vec<Mechanism> = mechanisms.collect::<Result<_>>()?;
        let own = self.read(&entity, View::Own)?.groups;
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
        self.edit(call, &entity, edits.into_iter().chain([Edit::Refresh]))?;
        if events.iter().any(notification::is_fault) {
            console.warn("Stored, but fault events are not delivered: Linux has no fault manager.");
        }
        if mechanisms.iter().any(|it| it.name == "snmp" && it.active) {
            console
                .warn("Stored, but SNMP is not implemented: its notifications are not delivered.");
        }
        Ok(())
    }

    pub(crate) fn delete_notification(&mut self, call: &Call) -> Result<()> {
        let mut events = events(&call.operands[0])?;
        let entity = self.subscriber(call, &events)?;
        let own = self.read(&entity, View::Own)?.groups;
        events.retain(|event| own.group(event.as_str()).is_some());
        let refresh = (!events.is_empty()).then_some(Edit::Refresh);
        self.edit(
            call,
            &entity,
            events.into_iter().map(Edit::DeleteGroup).chain(refresh),
        )
    }

    /// For each event and mechanism, the settings of the nearest entity that has any.
    pub(crate) fn list_notifications(&mut self, call: &Call) -> Result<String> {
        let wanted = call.operand().map(events).transpose()?;
        let selected = self.scope.entity.clone().filter(|_| !call.flags.has("-g"));
        let levels = selected.into_iter().chain([global()]);
        let levels: Vec<Entity> = levels
            .flat_map(|it| [it.clone(), it.service().into()])
            .collect();
        let mut readings = self.read_all(&levels, View::Own, false)?;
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
        Ok(match call.wants_json() {
            true => smf_json::document(
                listed.map(|(group, level)| smf_json::subscription(group, level)),
            ),
            false => listed
                .map(|(group, level)| notification::listing(group, level))
                .collect(),
        })
    }
}
