//! Copying the logs to standard output, for a container's runtime to collect.
//!
//! This has a thread of its own, which follows the files as `svcs -L --follow` does. So a reader that
//! stalls holds up neither the daemon nor any service.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, IsTerminal, PipeReader, PipeWriter, Write};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use smf_client::{Tail, log_path};
use smf_model::InstanceFmri;
use sundog_root::Root;

use super::{all_logs, log_named, watch};
use crate::poller::{Poller, drain_inotify};

/// How long the last lines may take to be read, when the daemon is exiting.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(2);
const CHANGES: u64 = 0;
const STOP: u64 = 1;

/// The instance whose log each file is. Its name does not tell `a/b` from `a-b`.
type Labels = Arc<Mutex<HashMap<PathBuf, InstanceFmri>>>;

pub(crate) struct Echo {
    root: Root,
    labels: Labels,
    /// Closing this stops the thread.
    stop: Option<PipeWriter>,
    finished: Receiver<()>,
}

impl Echo {
    /// Starts with what is written from now on.
    pub(crate) fn start(root: &Root) -> io::Result<Echo> {
        let directory = root.logs();
        let changes = watch(&directory)?;
        let at_end = |log: PathBuf| {
            (
                log.clone(),
                Tail::new(log.clone(), log.metadata().map_or(0, |file| file.len())),
            )
        };
        let tails = all_logs(&directory).into_iter().map(at_end).collect();
        let ((stopped, stop), (done, finished), labels) =
            (io::pipe()?, channel(), Labels::default());
        let follower = Follower {
            directory,
            tails,
            labels: labels.clone(),
        };
        std::thread::Builder::new()
            .name("echo".into())
            .spawn(move || {
                // It ends when asked to, or when nobody reads standard output any more.
                let _ = follower.run(&changes, &stopped);
                let _ = done.send(());
            })?;
        Ok(Echo {
            root: root.clone(),
            labels,
            stop: Some(stop),
            finished,
        })
    }

    pub(crate) fn introduce(&self, fmri: &InstanceFmri) {
        self.labels
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(log_path(&self.root, fmri), fmri.clone());
    }
}

impl Drop for Echo {
    fn drop(&mut self) {
        self.stop = None;
        let _ = self.finished.recv_timeout(DRAIN_TIMEOUT);
    }
}

struct Follower {
    directory: PathBuf,
    tails: HashMap<PathBuf, Tail>,
    labels: Labels,
}

impl Follower {
    fn run(mut self, changes: &OwnedFd, stopped: &PipeReader) -> io::Result<()> {
        let poller = Poller::new()?;
        poller.add(changes, CHANGES)?;
        poller.add(stopped, STOP)?;
        let mut grown = BTreeSet::new();
        loop {
            let stopping = poller
                .wait((!grown.is_empty()).then_some(Duration::ZERO))
                .contains(&STOP);
            if drain_inotify(changes, |_, file| {
                grown.extend(log_named(&self.directory, file))
            }) {
                grown.extend(all_logs(&self.directory));
            }
            // One piece of each in turn, so that a flood in one log does not silence the others.
            for log in std::mem::take(&mut grown) {
                if self.copy(&log)? {
                    grown.insert(log);
                }
            }
            if stopping && grown.is_empty() {
                return Ok(());
            }
        }
    }

    /// Returns whether there was anything to copy.
    fn copy(&mut self, log: &Path) -> io::Result<bool> {
        let tail = self
            .tails
            .entry(log.to_owned())
            .or_insert_with(|| Tail::new(log.to_owned(), 0));
        let lines = tail.read().unwrap_or_default();
        let known = self
            .labels
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get(log)
            .cloned();
        let label = known.map_or_else(
            || log.file_stem().unwrap_or_default().display().to_string(),
            |fmri| fmri.to_string(),
        );
        let mut labelled = Vec::with_capacity(2 * lines.len());
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            labelled.extend(
                [
                    label.as_bytes(),
                    b" | ",
                    line.strip_suffix(b"\n").unwrap_or(line),
                    b"\n",
                ]
                .concat(),
            );
        }
        let mut stdout = io::stdout().lock();
        if stdout.is_terminal() {
            labelled = sundog_text::printable(&String::from_utf8_lossy(&labelled))
                .into_owned()
                .into_bytes();
        }
        stdout.write_all(&labelled).map(|()| !lines.is_empty())
    }
}
