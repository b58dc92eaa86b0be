//! `-s`: waiting for a request to be done.

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

use smf_client::{Explainer, Setback, Survey, Verb};
use smf_model::well_known::MANIFEST_IMPORT;
use smf_model::{InstanceFmri, State};
use sundog_cli::Console;
use zone_runtime::Repository;

/// In the order in which one outranks another.
const INSTANCE_FAILED: u8 = 3;
const DEPENDENCIES_FAILED: u8 = 4;
const TIMED_OUT: u8 = 5;

/// How often a person is told what is being waited for.
const PULSE: Duration = Duration::from_millis(500);

/// Gives the exit status.
pub(crate) fn until_settled(
    zone: &mut Repository,
    verb: &Verb,
    awaited: Vec<InstanceFmri>,
    timeout: Option<Duration>,
    console: &mut Console,
) -> anyhow::Result<u8> {
    let mut awaited = BTreeSet::from_iter(awaited);
    let (begun, watched) = (Instant::now(), std::io::stderr().is_terminal());
    let mut statuses = BTreeSet::new();
    console.flush();
    while let Some(first) = awaited.first() {
        let left = timeout.map(|timeout| timeout.saturating_sub(begun.elapsed()));
        match zone
            .client
            .settled([left, watched.then_some(PULSE)].into_iter().flatten().min())?
        {
            Some((fmri, result)) => {
                awaited.remove(&fmri);
                if let Err(setback) = result {
                    let (status, message) = complaint(verb, &fmri, setback);
                    console.warn(message);
                    if watched
                        && matches!(
                            setback,
                            Setback::Maintenance | Setback::Dependencies | Setback::KeepsFailing
                        )
                    {
                        console.error_text(&format!(
                            "  {}\n  See: svcs -xL {fmri}\n",
                            reason(zone, &fmri)
                        ));
                    }
                    statuses.insert(status);
                } else if fmri.as_str() == MANIFEST_IMPORT {
                    import_faults(zone)
                        .into_iter()
                        .for_each(|faults| console.warn(faults));
                }
            }
            None if left.is_some_and(|left| !watched || left <= PULSE) => {
                std::mem::take(&mut awaited).iter().for_each(|fmri| {
                    console.warn(format_args!("Timed out waiting for \"{fmri}\"."))
                });
                statuses.insert(TIMED_OUT);
            }
            None => {
                let others = if awaited.len() > 1 {
                    format!(" and {} more", awaited.len() - 1)
                } else {
                    String::new()
                };
                console.progress(&format!(
                    "[{}s] Waiting for {first}{others}: {}",
                    begun.elapsed().as_secs(),
                    reason(zone, first)
                ));
            }
        }
    }
    console.progress("");
    Ok(statuses.first().copied().unwrap_or(0))
}

/// The files that manifest-import has refused. It runs on, degraded, so the wait itself succeeds.
fn import_faults(zone: &Repository) -> Option<String> {
    let survey = Survey {
        details: true,
        ..Survey::of(vec![MANIFEST_IMPORT.to_owned()])
    };
    let instance = zone.client.sibling().survey(survey).ok()?.instances.pop()?;
    instance
        .details?
        .message
        .filter(|_| instance.state == State::Degraded)
}

/// What `svcs -x` would say, on one line. The first connection is busy waiting.
fn reason(zone: &Repository, fmri: &InstanceFmri) -> String {
    let census = zone
        .client
        .sibling()
        .survey(Survey {
            details: true,
            ..Survey::of(Vec::new())
        })
        .unwrap_or_default();
    let explanation =
        Explainer::new(&census, &|path| zone.files.has(path).unwrap_or(false)).explain(fmri);
    let first = explanation.and_then(|explanation| explanation.reasons.into_iter().next());
    first.map_or_else(
        || "A method is running.".to_owned(),
        |reason| reason.text.replace('\n', " "),
    )
}

fn complaint(verb: &Verb, fmri: &InstanceFmri, setback: Setback) -> (u8, String) {
    let (status, predicate) = match setback {
        Setback::Maintenance => (INSTANCE_FAILED, "is in maintenance state"),
        Setback::KeepsFailing => (INSTANCE_FAILED, "keeps failing, and will be tried again"),
        Setback::Disabled if matches!(verb, Verb::Restart { .. }) => {
            (INSTANCE_FAILED, "is disabled")
        }
        Setback::Disabled => (INSTANCE_FAILED, "has been disabled by another entity"),
        Setback::Enabled => (INSTANCE_FAILED, "has been enabled by another entity"),
        Setback::Cleared => (INSTANCE_FAILED, "has been cleared by another entity"),
        Setback::Deleted => (INSTANCE_FAILED, "has been deleted"),
        Setback::Dependencies => (DEPENDENCIES_FAILED, "has unsatisfied dependencies"),
        Setback::Restarter | Setback::Shutdown => {
            return (
                DEPENDENCIES_FAILED,
                format!("Restarter for instance \"{fmri}\" is unavailable."),
            );
        }
    };
    (status, format!("Instance \"{fmri}\" {predicate}."))
}
