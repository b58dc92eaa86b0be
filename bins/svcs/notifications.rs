//! `-n`: the notification parameters that apply.

use serde_json::json;
use smf_json::{joined, subscription};
use smf_model::notification::{GROUP_TYPE, is_fault, listing, not_replaced};
use smf_model::well_known::GLOBAL;
use smf_model::{Entity, Group, Groups, InstanceFmri};
use smf_repository::View;

use crate::{Report, json};

/// The events of one instance or of the system, each with the entity on which it is set.
struct Section {
    title: String,
    instance: Option<InstanceFmri>,
    events: Vec<(Group, Entity)>,
}

fn global() -> Entity {
    InstanceFmri::fixed(GLOBAL).into()
}

pub(crate) fn show(report: &mut Report<'_>) -> anyhow::Result<()> {
    let system_wide = report.groups(&global(), View::Current)?;
    let mut sections = Vec::new();
    if report.operands.is_empty() {
        sections.extend(of_system(&system_wide));
    } else {
        for instance in report.survey(report.request())?.instances {
            sections.push(of_instance(report, instance.fmri, &system_wide)?);
        }
    }
    if report.has("json") {
        let objects = sections.iter().flat_map(
            |Section {
                 instance, events, ..
             }| {
                events.iter().map(move |(group, source)| {
                    joined(
                        json!({ "applies_to": instance }),
                        subscription(group, source),
                    )
                })
            },
        );
        json::print(report.console, objects.collect());
        return Ok(());
    }
    for section in sections.iter().filter(|it| !it.events.is_empty()) {
        report.console.line(&section.title);
        for (group, source) in &section.events {
            report.console.text(&listing(group, source));
        }
    }
    Ok(())
}

fn of_system(system_wide: &Groups) -> [Section; 2] {
    [
        ("Notification parameters for FMA Events", true),
        ("System wide notification parameters:", false),
    ]
    .map(|(title, faults)| Section {
        title: title.to_owned(),
        instance: None,
        events: (system_wide.of_kind(GROUP_TYPE))
            .filter(|group| is_fault(&group.name) == faults)
            .map(|group| (group.clone(), global()))
            .collect(),
    })
}

fn of_instance(
    report: &mut Report<'_>,
    fmri: InstanceFmri,
    system_wide: &Groups,
) -> anyhow::Result<Section> {
    let entity = Entity::from(fmri.clone());
    let composed = report.groups(&entity, View::Current)?;
    let own = report.groups(&entity, View::Own)?;
    let set = composed.of_kind(GROUP_TYPE).map(|group| {
        let source = match own.group(group.name.as_str()) {
            Some(_) => entity.clone(),
            None => entity.service().into(),
        };
        (group.clone(), source)
    });
    let inherited = (system_wide.of_kind(GROUP_TYPE))
        .filter(|group| !is_fault(&group.name))
        .filter_map(|group| Some((not_replaced(group, &composed)?, global())));
    Ok(Section {
        title: format!("{fmri}:"),
        events: set.chain(inherited).collect(),
        instance: Some(fmri),
    })
}
