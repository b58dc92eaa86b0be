//! `--watch`: changes of state as they happen.

use std::time::Duration;

use smf_client::{Reply, Transition, Watch};
use smf_model::{Candidates, Entity, match_operand};
use sundog_cli::Style;

use crate::logs::reader_leaves;
use crate::show::{starred, style};
use crate::{Report, json};

/// How often, in silence, it looks whether anyone is still reading.
const PATIENCE: Duration = Duration::from_millis(500);

pub(crate) fn states(report: &mut Report<'_>) -> anyhow::Result<()> {
    let mut news = report.zone.client.sibling();
    news.watch(Watch::States)?;
    // The present states come first, as changes from themselves, so that nothing falls in between.
    let census = report.survey(report.request())?;
    if census.instances.is_empty() {
        return Ok(());
    }
    let exact: Vec<bool> = report
        .operands
        .iter()
        .zip(&census.matches)
        .map(|(operand, found)| is_exact(operand, found.as_deref().unwrap_or_default()))
        .collect();
    for instance in census.instances {
        let present = Transition {
            fmri: instance.fmri,
            time: instance.since.unwrap_or_else(smf_model::Time::now),
            previous: instance.state,
            state: instance.state,
            next: instance.next,
            cause: instance.cause,
        };
        print(report, &present);
    }
    loop {
        report.console.flush();
        if report.console.is_closed() || reader_leaves(Duration::ZERO) {
            return Ok(());
        }
        if let Some(Reply::Transition(transition)) = news
            .receive(Some(PATIENCE))
            .map_err(|_| anyhow::anyhow!("svc-startd has gone away"))?
        {
            // Matched afresh, so that a pattern takes in instances that are made later.
            let known = [
                transition.fmri.service().into(),
                Entity::from(transition.fmri.clone()),
            ];
            let wanted = |(operand, exact): (&String, &bool)| match exact {
                true => is_exact(operand, &known[1..]),
                false => match_operand(operand, Candidates::Instances, &known).is_ok(),
            };
            if report.operands.is_empty() || report.operands.iter().zip(&exact).any(wanted) {
                print(report, &transition);
            }
        }
    }
}

/// Whether an operand is the full name of one of these instances or of its service.
fn is_exact(operand: &str, found: &[Entity]) -> bool {
    operand.parse::<Entity>().is_ok_and(|named| {
        found
            .iter()
            .filter_map(Entity::instance)
            .any(|fmri| named.covers(fmri))
    })
}

fn print(report: &mut Report<'_>, transition: &Transition) {
    if report.has("json") {
        return report.console.line(json::transition(transition));
    }
    let state = starred(transition.state, transition.next);
    report.console.text(&format!(
        "{:<8} ",
        report.clock.short(Some(transition.time))
    ));
    report
        .console
        .styled(style(transition.state), &format!("{state:<14}"));
    report.console.text(&format!(" {}", transition.fmri));
    report
        .console
        .styled(Style::Dim, &format!(" ({})", transition.cause));
    report.console.line("");
}
