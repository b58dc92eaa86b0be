//! `-L`: the logs' paths and contents.

use std::io::{self, BufRead};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use smf_client::{LogEnd, log_path};
use smf_model::InstanceFmri;
use sundog_cli::Style;
use zone_runtime::Files;

use crate::Svcs;

pub(crate) const LAST_LINES: usize = 10;
const FOLLOW_INTERVAL: Duration = Duration::from_millis(50);

pub(crate) fn show(svcs: &mut Svcs<'_>) -> anyhow::Result<()> {
    let instances = svcs.status(svcs.query())?.instances;
    let logs: Vec<_> = instances
        .into_iter()
        .map(|it| (log_path(svcs.zone.files.root(), &it.fmri), it.fmri))
        .collect();
    if svcs.has("follow") {
        follow(svcs, &logs);
        return Ok(());
    }
    for (log, fmri) in &logs {
        let printed = match logs.len() {
            _ if !svcs.has("-v") => Ok(format!("{}\n", log.display())),
            1 => whole(svcs, log).map(|()| String::new()),
            _ => end_of(&svcs.zone.files, log)
                .map(|end| format!("{fmri}\n{}\n", end.last(LAST_LINES))),
        };
        match printed {
            Ok(text) => svcs.console.text(&text),
            // It has had nothing to say yet.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => svcs.fail(format_args!("cannot read {}: {error}", log.display())),
        }
    }
    Ok(())
}

fn whole(svcs: &mut Svcs<'_>, log: &Path) -> io::Result<()> {
    let (mut reader, mut line) = (io::BufReader::new(svcs.zone.files.open(log)?), Vec::new());
    while !svcs.console.is_closed() && reader.read_until(b'\n', &mut line)? > 0 {
        svcs.console.text(&String::from_utf8_lossy(&line));
        line.clear();
    }
    Ok(())
}

pub(crate) fn end_of(files: &Files, log: &Path) -> io::Result<LogEnd> {
    LogEnd::read(files.open(log)?)
}

fn follow(svcs: &mut Svcs<'_>, logs: &[(PathBuf, InstanceFmri)]) {
    let print = |svcs: &mut Svcs<'_>, fmri: &InstanceFmri, text: &str| {
        for line in text.lines() {
            if logs.len() > 1 {
                svcs.console.styled(Style::Dim, &format!("{fmri} | "));
            }
            svcs.console.line(line);
        }
    };
    let mut tails = Vec::new();
    for (log, fmri) in logs {
        let end = end_of(&svcs.zone.files, log).unwrap_or_default();
        tails.push((end.follow(log.clone()), log, fmri));
        print(svcs, fmri, end.last(LAST_LINES));
    }
    while !tails.is_empty() {
        let mut idle = true;
        tails.retain_mut(|(tail, log, fmri)| match tail.read() {
            Ok(lines) => {
                idle &= lines.is_empty();
                print(svcs, fmri, &String::from_utf8_lossy(&lines));
                true
            }
            Err(error) => {
                svcs.fail(format_args!("cannot read {}: {error}", log.display()));
                false
            }
        });
        svcs.console.flush();
        let pause = FOLLOW_INTERVAL * u32::from(idle);
        if svcs.console.is_closed() || reader_leaves(pause) {
            return;
        }
    }
}

/// Waits, and returns whether whoever reads standard output has gone, as `head` does.
pub(crate) fn reader_leaves(within: Duration) -> bool {
    let stdout = io::stdout();
    let mut output = [PollFd::new(&stdout, PollFlags::empty())];
    poll(&mut output, Timespec::try_from(within).ok().as_ref()) == Ok(1)
}
