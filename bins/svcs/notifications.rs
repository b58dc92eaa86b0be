//! `-n`: the notification parameters that apply.

use serde_json::json;
use smf_json::{document, joined, subscription};
use smf_model::notification::{is_fault, listing};

use crate::Svcs;

pub(crate) fn show(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    // Each is a title, the instance unless it is about the system, and the events.
    let mut sections = Vec::new();
    if svcs.operands.is_empty() {
        let events = svcs.zone.client.notification_parameters(None)?.into_iter();
        let (faults, states) = events.partition(|(group, _)| is_fault(&group.name));
        sections.push((
            "Notification parameters for FMA Events".into(),
            None,
            faults,
        ));
        sections.push(("System wide notification parameters:".into(), None, states));
    } else {
        for instance in svcs.status(svcs.query())?.instances {
            let events = (svcs.zone.client).notification_parameters(Some(&instance.fmri))?;
            sections.push((format!("{}:", instance.fmri), Some(instance.fmri), events));
        }
    }
    if svcs.has("json") {
        let objects = sections.iter().flat_map(|(_, instance, events)| {
            let events = events
                .iter()
                .map(|(group, source)| subscription(group, source));
            events.map(move |event| joined(json!({ "applies_to": instance }), event))
        });
        svcs.console.text(&document(objects));
        return Ok(());
    }
    for (title, _, events) in sections.iter().filter(|(.., events)| !events.is_empty()) {
        svcs.console.line(title);
        for (group, source) in events {
            svcs.console.text(&listing(group, source));
        }
    }
    Ok(())
}
