//! `-x`: why instances are as they are.

use smf_client::{Finding, Reason, Reference, log_path};
use smf_model::well_known::MANIFEST_IMPORT;
use smf_model::{AuxState, InstanceState};
use sundog_cli::Console;

use crate::format::{self, style};
use crate::{Svcs, logs};

/// Past this many hops a path is indented no further, or a deep one would take quadratic space.
const DEEPEST_INDENT: usize = 20;
const NEEDS_REFRESH: &str =
    "Its configuration has changed, but it starts with the old one\nuntil \"svcadm refresh\".";

pub(crate) fn states(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let all = svcs.diagnose()?;
    let explanations = match svcs.operands.is_empty() {
        true => all.problems(),
        false => Vec::from_iter(all.matched().filter_map(|it| all.explain(&it.fmri))),
    };
    if svcs.has("json") {
        let files = &svcs.zone.files;
        let object = |it| smf_json::finding(files.root(), &|path| files.has(path), it, &all);
        svcs.console
            .text(&smf_json::document(explanations.iter().map(object)));
        return Ok(());
    }
    for explanation in &explanations {
        svcs.begin_block();
        block(svcs, explanation);
    }
    Ok(())
}

/// A label, and text whose further lines are indented to match.
fn labelled(console: &mut Console, label: &str, text: &str) {
    console.line(format_args!(
        "{label:>6}: {}",
        text.replace('\n', "\n        ")
    ));
}

fn block(svcs: &mut Svcs<'_>, explanation: &Finding<'_>) {
    let (instance, verbose, with_log) = (explanation.instance, svcs.has("-v"), svcs.has("-L"));
    let (console, details) = (
        &mut *svcs.console,
        instance.details.clone().unwrap_or_default(),
    );
    let name = instance.common_name.as_deref().unwrap_or("?");
    console.line(format_args!(
        "{} ({})",
        instance.fmri,
        name.replace('\n', " ")
    ));
    if let Some(zone) = &instance.zone {
        labelled(console, "Zone", zone);
    }
    console.text(" State: ");
    console.styled(style(instance.state), instance.state.as_str());
    let since = (instance.since).map(|time| format!(" since {}", svcs.clock.long(time)));
    console.line(since.unwrap_or_default());
    explanation
        .reasons
        .iter()
        .for_each(|it| reason(console, it, verbose));
    let message = details
        .message
        .filter(|message| Some(message) != details.comment.as_ref());
    let faults = (details.faults.as_ref())
        .map(|faults| format!("Restarted {}.", format::faults(faults, &svcs.clock)));
    for (label, text) in [
        ("Status", message.as_deref()),
        ("Check", details.check_output.as_deref()),
        ("Faults", faults.as_deref()),
        ("Note", details.needs_refresh.then_some(NEEDS_REFRESH)),
        ("Hint", hint(explanation).filter(|_| console.is_terminal())),
    ] {
        text.iter().for_each(|text| labelled(console, label, text));
    }
    for reference in &details.references {
        let text = match reference {
            Reference::Manual {
                title,
                section,
                path,
            } if verbose => {
                let path = path.as_deref().unwrap_or("/usr/share/man");
                format!("man -M {path} -s {section} {title}")
            }
            _ => reference.to_string(),
        };
        labelled(console, "See", &text);
    }
    let log = log_path(svcs.zone.files.root(), &instance.fmri);
    if log.exists() {
        labelled(console, "See", &log.to_string_lossy());
    }
    labelled(console, "Impact", &impact(explanation, verbose));
    if with_log && log.exists() {
        match logs::end_of(&svcs.zone.files, &log) {
            Ok(end) => {
                let lines = Vec::from_iter(end.since_last_success(logs::LAST_LINES).lines());
                svcs.console
                    .line(format_args!("   Log:\n{}", lines.join("\n")));
            }
            Err(error) => svcs.fail(format_args!("cannot read {}: {error}", log.display())),
        }
    }
}

/// What a newcomer is likely to have missed.
fn hint(explanation: &Finding<'_>) -> Option<&'static str> {
    let (instance, reason) = (explanation.instance, explanation.reasons.first()?);
    let hangs = reason.code == "C4" || (reason.code == "KS" && reason.text.contains("timed out"));
    if hangs && instance.details.as_ref()?.awaits_exit {
        return Some(
            "The start method has to exit. For a program that stays in the\nforeground, set startd/duration to child.",
        );
    }
    if instance.fmri.as_str() == MANIFEST_IMPORT && instance.state == InstanceState::Degraded {
        return Some("Mend or remove those files, then run \"svcadm restart manifest-import\".");
    }
    (instance.state == InstanceState::Maintenance && instance.cause != AuxState::GoalUnmet)
        .then_some("Once that is mended, run \"svcadm clear\".")
}

fn reason(console: &mut Console, reason: &Reason, verbose: bool) {
    labelled(console, "Reason", &reason.text);
    labelled(
        console,
        "See",
        &format!("svcs(1), SMF-8000-{}", reason.code),
    );
    if verbose && !reason.path.is_empty() {
        let hops = reason
            .path
            .iter()
            .enumerate()
            .map(|(depth, fmri)| format!("{:1$}{fmri}", "", 2 * depth.min(DEEPEST_INDENT)));
        labelled(console, "Path", &hops.collect::<Vec<_>>().join("\n"));
    }
}

fn impact(explanation: &Finding<'_>, verbose: bool) -> String {
    let dependents = match (explanation.impact.len(), explanation.instance.state) {
        (0, InstanceState::Online)
            if !explanation.instance.keeps_failing() && !explanation.instance.fails_check() =>
        {
            return "None.".into();
        }
        (0, InstanceState::Online | InstanceState::Degraded) => {
            return "This service is running, but not well.".into();
        }
        (0, _) => return "This service is not running.".into(),
        (1, _) => "1 dependent service is not running".to_owned(),
        (count, _) => format!("{count} dependent services are not running"),
    };
    match verbose {
        true => explanation
            .impact
            .iter()
            .fold(dependents + ":", |text, fmri| text + "\n" + fmri.as_str()),
        false => dependents + ".  (Use -v for list.)",
    }
}
