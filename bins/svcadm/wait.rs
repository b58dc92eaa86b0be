//! `-s`: waiting for a request to be done.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use smf_client::{AdminAction, Progress, Receipt, WaitFailure, log_path};
use smf_model::InstanceFmri;
use smf_model::well_known::MANIFEST_IMPORT;
use sundog_cli::Console;
use zone_runtime::Repository;

/// In the order in which one outranks another.
const INSTANCE_FAILED: u8 = 3;
const DEPENDENCIES_FAILED: u8 = 4;
const TIMED_OUT: u8 = 5;

/// The failures of which `svcs -x` has more to say.
const HAS_REASON: [WaitFailure; 3] = [
    WaitFailure::Maintenance,
    WaitFailure::Dependencies,
    WaitFailure::KeepsFailing,
];

/// How many failures are explained. Each takes a survey of all instances, and a dozen lines.
const MOST_REPORTS: usize = 20;

fn starts(action: &AdminAction) -> bool {
    matches!(
        action,
        AdminAction::Enable { .. } | AdminAction::Restart { .. } | AdminAction::Clear
    )
}

/// Gives the exit status.
pub(crate) fn until_settled(
    zone: &mut Repository,
    action: &AdminAction,
    receipt: &Receipt,
    timeout: Option<Duration>,
    console: &mut Console,
) -> anyhow::Result<u8> {
    let (begun, is_watched) = (Instant::now(), std::io::stderr().is_terminal());
    // The first connection is busy waiting.
    let (other, files) = (zone.client.sibling(), &zone.files);
    let reason = |fmri: &InstanceFmri| {
        let reason = (other.sibling()).first_reason(fmri, &|path| files.has(path).unwrap_or(false));
        let text = reason.ok().flatten().map(|it| it.text.replace('\n', " "));
        text.unwrap_or_else(|| "A method is running.".into())
    };
    let report = |fmri: &InstanceFmri| {
        let log = files.open(&log_path(files.root(), fmri));
        let report =
            (other.sibling()).failure_report(fmri, &|path| files.has(path).unwrap_or(false), log);
        // Scripts get no more than the complaint, unless they would lose a program's last words.
        (report.ok().flatten()).filter(|it| is_watched || (it.concerns_program && starts(action)))
    };
    let mut statuses = Vec::new();
    console.flush();
    let timed_out = zone
        .client
        .wait(receipt, timeout, |progress| match progress {
            Progress::Failed(fmri, failure) => {
                let (status, message) = complaint(action, fmri, failure);
                console.warn(message);
                if HAS_REASON.contains(&failure)
                    && (is_watched || failure != WaitFailure::Dependencies)
                    && statuses.len() < MOST_REPORTS
                    && let Some(report) = report(fmri)
                {
                    console.error_text(&report.to_string());
                }
                statuses.push(status);
            }
            // It runs on, degraded, when it has refused files, so the wait itself succeeds.
            Progress::Done(fmri) if fmri.as_str() == MANIFEST_IMPORT => {
                if let Ok(Some(faults)) = other.sibling().import_faults() {
                    console.warn(faults);
                }
            }
            Progress::Waiting { first, others } if is_watched => {
                let others = match others {
                    0 => String::new(),
                    count => format!(" and {count} more"),
                };
                let (seconds, reason) = (begun.elapsed().as_secs(), reason(first));
                console.progress(&format!(
                    "[{seconds}s] Waiting for {first}{others}: {reason}"
                ));
            }
            _ => {}
        })?;
    for fmri in timed_out {
        console.warn(format_args!("Timed out waiting for \"{fmri}\"."));
        statuses.push(TIMED_OUT);
    }
    console.progress("");
    Ok(statuses.into_iter().min().unwrap_or(0))
}

#[warn(clippy::wildcard_enum_match_arm)]
fn complaint(action: &AdminAction, fmri: &InstanceFmri, failure: WaitFailure) -> (u8, String) {
    let (status, predicate) = match failure {
        WaitFailure::Maintenance => (INSTANCE_FAILED, "is in maintenance state"),
        WaitFailure::KeepsFailing => (INSTANCE_FAILED, "keeps failing, and will be tried again"),
        WaitFailure::Disabled if matches!(action, AdminAction::Restart { .. }) => {
            (INSTANCE_FAILED, "is disabled")
        }
        WaitFailure::Disabled => (INSTANCE_FAILED, "has been disabled by another entity"),
        WaitFailure::Enabled => (INSTANCE_FAILED, "has been enabled by another entity"),
        WaitFailure::Cleared => (INSTANCE_FAILED, "has been cleared by another entity"),
        WaitFailure::Deleted => (INSTANCE_FAILED, "has been deleted"),
        WaitFailure::Dependencies => (DEPENDENCIES_FAILED, "has unsatisfied dependencies"),
        WaitFailure::Restarter | WaitFailure::Shutdown => {
            return (
                DEPENDENCIES_FAILED,
                format!("Restarter for instance \"{fmri}\" is unavailable."),
            );
        }
        _ => (INSTANCE_FAILED, "has failed"),
    };
    (status, format!("Instance \"{fmri}\" {predicate}."))
}
