//! The modes that print a listing.

use smf_model::{Candidates, Entity};

use crate::Svcs;
use crate::table::Layout;

pub(crate) fn instances(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let layout = Layout::read(svcs)?;
    let named = svcs.arguments.get_many::<String>("-R").unwrap_or_default();
    let restarters = named.map(|name| name.trim().parse());
    let restarters: Vec<Entity> = restarters.collect::<Result<_, _>>()?;
    let mut query = svcs.query();
    query.everything |= !restarters.is_empty();
    // They tell which rows to mark.
    query.details = svcs.console.is_terminal() && !svcs.has("json");
    let report = svcs.status(query)?;
    let rows = match svcs.operands.is_empty() && restarters.is_empty() {
        true if svcs.has("-a") => report.instances.iter().collect(),
        true => report.enabled(),
        false => report.matched_or_delegated(&restarters),
    };
    layout.present(svcs, rows)
}

pub(crate) fn dependencies(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let layout = Layout::read(svcs)?;
    let report = svcs.status(svcs.query().with_everything())?;
    layout.present(svcs, report.dependencies())
}

pub(crate) fn dependents(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let layout = Layout::read(svcs)?;
    let mut query = svcs.query().with_everything();
    query.wanted = Candidates::ServicesFirst;
    let report = svcs.status(query)?;
    layout.present(svcs, report.dependents())
}
