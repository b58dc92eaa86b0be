//! `-x`: why instances are as they are.

use smf_client::{Explainer, Explanation, Reason, Reference, log_path};
use smf_model::{Cause, State};
use sundog_cli::Console;

use crate::show::{self, style};
use crate::{Report, json, logs, matched_instances};

/// Past this many hops a path is indented no further, or a deep one would take quadratic space.
const DEEPEST_INDENT: usize = 20;
const NEEDS_REFRESH: &str =
    "Its configuration has changed, but it starts with the old one\nuntil \"svcadm refresh\".";

pub(crate) fn states(report: &mut Report<'_>) -> anyhow::Result<()> {
    let census = report.survey_all()?;
    let all = Explainer::new(&census, &|path| {
        report.zone.files.has(path).unwrap_or(false)
    });
    let explanations = match report.operands.is_empty() {
        true => all.problems(),
        false => matched_instances(&census)
            .filter_map(|fmri| all.explain(fmri))
            .collect(),
    };
    if report.has("json") {
        json::print(
            report.console,
            explanations
                .iter()
                .map(|it| json::explained(&report.zone.files, it, &all))
                .collect(),
        );
        return Ok(());
    }
    for explanation in &explanations {
        report.begin_block();
        block(report, explanation);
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

fn block(report: &mut Report<'_>, explanation: &Explanation<'_>) {
    let (instance, verbose, with_log) = (explanation.instance, report.has("-v"), report.has("-L"));
    let (console, details) = (
        &mut *report.console,
        instance.details.clone().unwrap_or_default(),
    );
    console.line(format_args!(
        "{} ({})",
        instance.fmri,
        instance
            .common_name
            .as_deref()
            .unwrap_or("?")
            .replace('\n', " ")
    ));
    instance
        .zone
        .iter()
        .for_each(|zone| labelled(console, "Zone", zone));
    console.text(" State: ");
    console.styled(style(instance.state), instance.state.as_str());
    console.line(
        instance
            .since
            .map(|time| format!(" since {}", report.clock.long(time)))
            .unwrap_or_default(),
    );
    explanation
        .reasons
        .iter()
        .for_each(|it| reason(console, it, verbose));
    let message = details
        .message
        .filter(|message| Some(message) != details.comment.as_ref());
    let faults = (details.faults.as_ref())
        .map(|faults| format!("Restarted {}.", show::faults(faults, &report.clock)));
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
            _ => show::reference(reference),
        };
        labelled(console, "See", &text);
    }
    let log = log_path(report.zone.files.root(), &instance.fmri);
    if log.exists() {
        labelled(console, "See", &log.to_string_lossy());
    }
    labelled(console, "Impact", &impact(explanation, verbose));
    if with_log && log.exists() {
        match logs::since_last_success(&report.zone.files, &log) {
            Ok(lines) => report
                .console
                .line(format_args!("   Log:\n{}", lines.join("\n"))),
            Err(error) => report.fail(format_args!("cannot read {}: {error}", log.display())),
        }
    }
}

/// What a newcomer is likely to have missed.
fn hint(explanation: &Explanation<'_>) -> Option<&'static str> {
    let (instance, reason) = (explanation.instance, explanation.reasons.first()?);
    let hangs = reason.code == "C4" || (reason.code == "KS" && reason.text.contains("timed out"));
    if hangs && instance.details.as_ref()?.awaits_exit {
        return Some(
            "The start method has to exit. For a program that stays in the\nforeground, set startd/duration to child.",
        );
    }
    (instance.state == State::Maintenance && instance.cause != Cause::GoalUnmet)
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

fn impact(explanation: &Explanation<'_>, verbose: bool) -> String {
    let dependents = match (explanation.impact.len(), explanation.instance.state) {
        (0, State::Online) if !explanation.instance.keeps_failing() => return "None.".into(),
        (0, State::Online | State::Degraded) => {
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
