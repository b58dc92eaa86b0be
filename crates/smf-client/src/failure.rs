//! What to tell someone whose instance did not start.

use std::fmt;
use std::fs::File;
use std::io;

use smf_model::{InstanceFmri, InstanceState};
use smf_repository::View;
use sundog_text::printable;

use crate::{Client, Diagnosis, Error, InstanceInfo, LogEnd, StatusQuery};

/// The most lines of a log that a report has.
const LOG_LINES: usize = 10;
/// How the restarter's reasons say that a program was not executed.
const NOT_EXECUTED: [&str; 3] = [
    "could not be run",
    "(command not found)",
    "(command not executable)",
];

/// Why an instance did not start. It is shown as indented lines, to follow a complaint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailureReport {
    /// The instance.
    pub fmri: InstanceFmri,
    /// The restarter's reason, and what the instance last said of itself.
    pub cause: String,
    /// The log's last lines on the try that failed; none if it cannot be read.
    pub log: Vec<String>,
    /// Whether the program is at the heart of it: it could not be executed, did not stay up, or printed
    /// something. Otherwise a method failed in silence, and its state says nearly all.
    pub concerns_program: bool,
}

impl Client {
    /// Explains an instance that was waited for in vain. `exists` says whether a file is there, and
    /// `log` is the instance's, which the caller opens since it may be in another zone.
    pub fn failure_report(
        &mut self,
        fmri: &InstanceFmri,
        exists: &dyn Fn(&str) -> bool,
        log: io::Result<File>,
    ) -> Result<Option<FailureReport>, Error> {
        let report = self.status(StatusQuery::of(Vec::new()).with_details())?;
        let diagnosis = Diagnosis::new(report, exists);
        let Some(finding) = diagnosis.explain(fmri) else {
            return Ok(None);
        };
        let Some(reason) = finding.reasons.first() else {
            return Ok(None);
        };
        let instance = finding.instance;
        let cause = cause(instance, &reason.text);
        // What holds up an instance that has not been tried is not in its log.
        let was_tried = instance.state == InstanceState::Maintenance || instance.is_crash_looping();
        let end = log.and_then(LogEnd::read).ok().filter(|_| was_tried);
        let log = Vec::from_iter(end.iter().flat_map(last_try).map(str::to_owned));
        let groups = self.groups(&fmri.clone().into(), View::Running)?;
        let is_child = matches!(groups.text("startd", "duration"), Some("child" | "wait"));
        Ok(Some(FailureReport {
            fmri: fmri.clone(),
            concerns_program: (was_tried && is_child)
                || NOT_EXECUTED.iter().any(|words| cause.contains(words))
                || !log.iter().all(|line| is_restarters(line)),
            cause,
            log,
        }))
    }
}

fn cause(instance: &InstanceInfo, reason: &str) -> String {
    let details = instance.details.as_deref();
    let fault = details.and_then(|it| it.faults.as_ref());
    let mut cause = match fault.filter(|it| it.recurring && instance.is_crash_looping()) {
        Some(fault) => format!(
            "It does not stay up. It last stopped because {}.",
            fault.reason
        ),
        None => reason.replace('\n', " "),
    };
    if let Some(message) = details.and_then(|it| it.message.as_ref()) {
        cause += &format!(" Status: {}", message.replace('\n', " "));
    }
    cause
}

fn is_restarters(line: &str) -> bool {
    line.starts_with("[ ") && line.ends_with(" ]")
}

/// The last lines of the last try that has ended. The next may have begun already.
fn last_try(end: &LogEnd) -> Vec<&str> {
    let lines = Vec::from_iter(end.last(usize::MAX).lines());
    let begins_try = |line: &str| is_restarters(line) && line.contains(" Executing start method ");
    let mut tries = lines.chunk_by(|_, next| !begins_try(next)).rev();
    let has_ended = |lines: &&[&str]| lines[1..].iter().any(|line| is_restarters(line));
    let last = tries.clone().find(has_ended).or_else(|| tries.next());
    let last = last.unwrap_or_default();
    last[last.len().saturating_sub(LOG_LINES)..].to_vec()
}

impl fmt::Display for FailureReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  {}", printable(&self.cause))?;
        for line in &self.log {
            writeln!(f, "  | {}", printable(line))?;
        }
        writeln!(f, "  See: svcs -xL {}", self.fmri)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn shown(text: &str) -> String {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(text.as_bytes()).unwrap();
        last_try(&LogEnd::read(file).unwrap()).join("\n")
    }

    #[test]
    fn the_try_that_failed_is_shown_and_not_its_neighbours() {
        let begin = "[ now Executing start method (\"a\"). ]";
        let failed =
            |said| format!("{begin}\n{said}\n[ now Method \"start\" exited with status 1. ]");
        let (old, new) = (failed("old"), failed("new"));
        assert_eq!(shown(&format!("{old}\n{new}\n{begin}\nnext\n")), new);
        assert_eq!(
            shown(&(failed(&"x\n".repeat(50)) + "\n")).lines().count(),
            LOG_LINES
        );
        assert_eq!(
            (shown("").as_str(), shown("alone\n").as_str()),
            ("", "alone")
        );
    }
}
