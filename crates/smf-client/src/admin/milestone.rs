//! Running only what a milestone needs, by disabling all else until the next boot.

use std::collections::HashSet;

use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{Entity, GroupName, Grouping, InstanceFmri, Property, ValueType};
use smf_repository::{Caller, Edit, Error, InstanceView, Repository};
use smf_restarter::WaitFor;

use super::{Handler, is_enabled, set};
use crate::status_query::dependencies_of;

const MAJOR: [&str; 3] = ["single-user", "multi-user", "multi-user-server"];

/// `all`, `none`, or a major milestone's FMRI, from any of its spellings.
fn canonical(name: &str) -> Result<String, Error> {
    if matches!(name, "all" | "none") {
        return Ok(name.to_owned());
    }
    let known: Vec<Entity> = MAJOR
        .iter()
        .flat_map(|major| format!("milestone/{major}:default").parse())
        .collect();
    let found = smf_model::match_one(name, smf_model::Candidates::Instances, &known);
    found
        .map(|entity| entity.to_string())
        .map_err(|_| Error::Refused(format!("\"{name}\" is not a valid major milestone.")))
}

impl super::AdminAction {
    /// The action for `svcadm milestone`, if `name` is one that it takes.
    pub fn milestone(name: &str, default: bool) -> Result<super::AdminAction, Error> {
        canonical(name).map(|name| super::AdminAction::Milestone { name, default })
    }
}

/// Temporarily disables those of `newcomers` that the milestone in force has no need of, unless they
/// have a temporary setting already.
pub fn apply_milestone(
    repository: &mut Repository,
    newcomers: &[InstanceFmri],
) -> Result<(), Error> {
    let handler = Handler::new(repository, Caller::this_process(), false);
    let chosen = repository
        .instance(&InstanceFmri::fixed(MASTER_RESTARTER))
        .and_then(|master| {
            let setting = master
                .current("options_ovr", "milestone")
                .or_else(|| master.current("options", "milestone"));
            setting.and_then(Property::text)
        });
    let Some(needed) = handler.needed_by(&canonical(chosen.unwrap_or("all"))?) else {
        return Ok(());
    };
    let views = newcomers
        .iter()
        .filter(|fmri| !needed.contains(fmri))
        .filter_map(|fmri| repository.instance(fmri));
    let unneeded =
        views.filter(|view| is_enabled(*view) && view.runtime_group("general_ovr").is_none());
    let edits = unneeded.map(disable_outside_milestone).collect();
    repository.edit(Caller::this_process(), "svcadm milestone", edits)
}

fn disable_outside_milestone(view: InstanceView<'_>) -> (Entity, Edit) {
    let comment = Some("outside the current milestone".to_owned());
    (
        view.fmri().clone().into(),
        Edit::Enable {
            enabled: false,
            temporary: true,
            comment,
        },
    )
}

impl<'a> Handler<'a> {
    /// The instances that run in a milestone; `None` for all.
    fn needed_by(&self, milestone: &str) -> Option<HashSet<&'a InstanceFmri>> {
        if milestone == "all" {
            return None;
        }
        let mut pending: Vec<Entity> = [MASTER_RESTARTER, milestone]
            .into_iter()
            .filter(|name| *name != "none")
            .flat_map(str::parse)
            .collect();
        let mut needed = HashSet::new();
        while let Some(entity) = pending.pop() {
            for view in self
                .members(&entity)
                .into_iter()
                .filter(|view| needed.insert(view.fmri()))
            {
                let wanted = dependencies_of(view)
                    .into_iter()
                    .filter(|it| it.grouping != Grouping::ExcludeAll);
                wanted.for_each(|dependency| pending.extend(dependency.entities().cloned()));
            }
        }
        Some(needed)
    }

    pub(super) fn milestone(&mut self, name: &str, default: bool) -> Result<(), Error> {
        let name = canonical(name)?;
        let master = Entity::from(InstanceFmri::fixed(MASTER_RESTARTER));
        let choose = |group| {
            (
                master.clone(),
                set(
                    &GroupName::fixed(group),
                    "milestone",
                    ValueType::Astring,
                    vec![name.clone()],
                ),
            )
        };
        // These edits are where the caller's rights are checked.
        self.edits.push(choose("options_ovr"));
        if default {
            self.edits.extend(self.missing_group(
                &master,
                &GroupName::fixed("options"),
                "application",
            ));
            self.edits.push(choose("options"));
        }
        let needed = self.needed_by(&name);
        for view in self
            .repository
            .instances()
            .filter(|view| view.is_complete())
        {
            let fmri = view.fmri();
            let inside = needed.as_ref().is_none_or(|needed| needed.contains(fmri));
            if inside && view.runtime_group("general_ovr").is_some() {
                self.consequences.push((
                    fmri.clone().into(),
                    Edit::DeleteGroup(GroupName::fixed("general_ovr")),
                ));
                self.assign(fmri, None, WaitFor::Settled);
            } else if !inside && is_enabled(view) {
                self.consequences.push(disable_outside_milestone(view));
                self.assign(fmri, None, WaitFor::Disabled);
            } else if fmri.as_str() == name {
                self.assign(fmri, None, WaitFor::Settled);
            }
        }
        self.receipt.accepted.push(master);
        Ok(())
    }
}
