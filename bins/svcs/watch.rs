//! `--watch`: changes of state as they happen.

use std::time::Duration;

use smf_client::StateChange;
use sundog_cli::Style;

use crate::Svcs;
use crate::format::{starred, style};
use crate::logs::reader_leaves;

/// How often, in silence, it looks whether anyone is still reading.
const READER_CHECK_INTERVAL: Duration = Duration::from_millis(500);

pub(crate) fn states(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let mut watcher = svcs.zone.client.watch_states(&svcs.operands)?;
    let present = svcs.status(svcs.query())?.instances;
    present.iter().for_each(|it| print(svcs, &it.into()));
    svcs.console.flush();
    while !present.is_empty() && !svcs.console.is_closed() && !reader_leaves(Duration::ZERO) {
        let change = watcher.next(Some(READER_CHECK_INTERVAL));
        let change = change.map_err(|_| anyhow::anyhow!("svc-startd has gone away"))?;
        change.iter().for_each(|it| print(svcs, it));
        svcs.console.flush();
    }
    Ok(())
}

fn print(svcs: &mut Svcs<'_>, change: &StateChange) {
    if svcs.has("json") {
        return svcs.console.line(smf_json::state_change(change));
    }
    let (console, state) = (
        &mut *svcs.console,
        starred(change.state.as_str(), change.next),
    );
    console.text(&format!("{:<8} ", svcs.clock.short(Some(change.time))));
    console.styled(style(change.state), &format!("{state:<14}"));
    console.text(&format!(" {}", change.fmri));
    console.styled(Style::Dim, &format!(" ({})", change.cause));
    console.line("");
}
