//! `-i`: waiting for an instance, and saying why it did not start.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;

use smf_client::{Client, FailureReport, log_path};
use smf_convert::{Conversion, Error};
use smf_model::InstanceFmri;
use sundog_cli::Console;
use sundog_root::Root;

pub(crate) const FOREGROUND: &str = "a program that stays in the foreground needs -s model=child";
const BACKGROUND: &str = "a program that goes into the background needs -s model=contract, and one that \
                          does its work and exits -s model=transient";

/// Where a bundle's model came from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Model {
    Default,
    Chosen,
    /// `-s model` cannot be passed.
    FromUnit,
}

/// Gives whether the instance got to the state that it is meant to have. If not, it has said why.
pub(crate) fn until_started(
    client: &mut Client,
    root: &Root,
    conversion: &Conversion,
    instance: &InstanceFmri,
    model: Model,
    console: &mut Console,
) -> anyhow::Result<bool> {
    let (is_watched, awaits_exit) = (io::stderr().is_terminal(), conversion.awaits_exit(instance));
    let waited = smf_convert::wait_for_instance(client, instance, || {
        if awaits_exit && (model == Model::Default || (model == Model::Chosen && is_watched)) {
            console.warn(format_args!(
                "waiting for the start method to exit; {FOREGROUND}. To change that, interrupt this command and run it again"
            ));
        }
    });
    match waited {
        Ok(()) => return Ok(true),
        Err(error @ (Error::Stuck { .. } | Error::KeepsFailing(_))) => console.warn(error),
        Err(error) => return Err(error.into()),
    }
    let log = File::open(log_path(root, instance));
    if let Some(report) = client.failure_report(instance, &|path| Path::new(path).exists(), log)? {
        let advice = advice(&report, awaits_exit).filter(|_| model != Model::FromUnit);
        if is_watched || report.concerns_program || advice.is_some() {
            console.error_text(&report.to_string());
        }
        advice.into_iter().for_each(|advice| console.warn(advice));
    }
    Ok(false)
}

/// What to pass, if the failure looks like that of a wrong model.
fn advice(report: &FailureReport, awaits_exit: bool) -> Option<&'static str> {
    match awaits_exit {
        true => (report.cause.starts_with("Start method") && report.cause.contains("timed out"))
            .then_some(FOREGROUND),
        false => (report.cause.contains("all processes in service exited")).then_some(BACKGROUND),
    }
}
