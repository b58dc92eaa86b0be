//! Which instances a listing is of.

use std::collections::HashSet;

use smf_client::{InstanceStatus, Survey};
use smf_model::{Candidates, Dependency, Entity, State};

use crate::table::Layout;
use crate::{Report, matched};

pub(crate) fn instances(report: &mut Report<'_>) -> anyhow::Result<()> {
    let layout = Layout::read(report)?;
    let named = report
        .arguments
        .get_many::<String>("-R")
        .into_iter()
        .flatten();
    let restarters: Vec<Entity> = named
        .map(|name| name.trim().parse())
        .collect::<Result<_, _>>()?;
    let request = report.request();
    let census = report.survey(Survey {
        everything: request.everything || !restarters.is_empty(),
        ..request
    })?;
    let chosen: HashSet<&str> = matched(&census).into_iter().map(Entity::as_str).collect();
    let all = report.has("-a");
    let wanted =
        |instance: &&InstanceStatus| match report.operands.is_empty() && restarters.is_empty() {
            true => {
                all || (instance.state != State::Incomplete
                    && (instance.enabled || instance.is_enabled()))
            }
            false => {
                let delegated = |restarter: &Entity| match instance.restarter().parse() {
                    Ok(Entity::Instance(own)) => restarter.covers(&own),
                    own => own.as_ref() == Ok(restarter),
                };
                chosen.contains(instance.fmri.as_str()) || restarters.iter().any(delegated)
            }
        };
    let rows = census.instances.iter().filter(wanted).collect();
    layout.present(report, rows)
}

pub(crate) fn dependencies(report: &mut Report<'_>) -> anyhow::Result<()> {
    let layout = Layout::read(report)?;
    let census = report.survey_all()?;
    let chosen: HashSet<&str> = matched(&census).into_iter().map(Entity::as_str).collect();
    let operands = census
        .instances
        .iter()
        .filter(|instance| chosen.contains(instance.fmri.as_str()));
    let needed: HashSet<&str> = operands
        .flat_map(InstanceStatus::dependencies)
        .flat_map(Dependency::entities)
        .map(Entity::as_str)
        .collect();
    let is_needed = |instance: &&InstanceStatus| {
        needed.contains(instance.fmri.as_str()) || needed.contains(instance.fmri.service_str())
    };
    layout.present(report, census.instances.iter().filter(is_needed).collect())
}

pub(crate) fn dependents(report: &mut Report<'_>) -> anyhow::Result<()> {
    let layout = Layout::read(report)?;
    let census = report.survey(Survey {
        wanted: Candidates::ServicesFirst,
        everything: true,
        details: true,
        ..report.request()
    })?;
    let chosen: HashSet<&str> = matched(&census).into_iter().map(Entity::as_str).collect();
    let services: HashSet<&str> = matched(&census)
        .into_iter()
        .map(Entity::service_str)
        .collect();
    let is_chosen = |target: &Entity| {
        services.contains(target.as_str())
            || chosen.contains(target.as_str())
            || chosen.contains(target.service_str())
    };
    let depends = |instance: &&InstanceStatus| {
        instance
            .dependencies()
            .iter()
            .flat_map(Dependency::entities)
            .any(is_chosen)
    };
    layout.present(report, census.instances.iter().filter(depends).collect())
}
