//! What is left when the daemon has died: the states that it last recorded, and the processes.

use smf_client::Census;
use smf_model::InstanceFmri;
use smf_model::well_known::MASTER_RESTARTER;
use smf_repository::View;

use crate::Report;

/// Warns of stale states, and with `-p` finds the processes that the daemon would have listed.
pub(crate) fn allow_for(report: &mut Report<'_>, census: &mut Census) -> anyhow::Result<()> {
    // A daemon that was stopped leaves no record, and nothing running.
    if census.instances.iter().all(|it| it.since.is_none()) {
        return Ok(());
    }
    // Some clients read standard error as part of a plain listing.
    if report.has("-p") || report.console.is_terminal() {
        report
            .console
            .warn("svc-startd has died: states are as it left them, and nothing is supervised.");
    }
    if report.has("-p") {
        let master = report.groups(&InstanceFmri::fixed(MASTER_RESTARTER).into(), View::Own)?;
        let (root, cgroup) = (report.zone.files.root(), master.text("tracking", "cgroup"));
        let mut processes = smf_daemon::unattended_processes(root, cgroup);
        for instance in &mut census.instances {
            instance.processes = processes.remove(&instance.fmri).unwrap_or_default();
        }
    }
    Ok(())
}
