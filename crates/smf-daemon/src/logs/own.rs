//! The daemon's own log.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use jiff::tz::TimeZone;
use rustix::fs::{fstat, stat};
use sundog_root::Root;

use super::{append_note, append_to};

/// Where a daemon's starts, stops and troubles are recorded.
pub struct OwnLog {
    path: PathBuf,
}

impl OwnLog {
    /// A root's. Nothing is made before the first line.
    pub fn of(root: &Root) -> OwnLog {
        OwnLog {
            path: root.logs().join("svc.startd.log"),
        }
    }

    /// Adds a line, with the time.
    pub fn note(&self, text: &str) {
        append_note(&self.path, &TimeZone::system(), text);
    }

    /// Opens it, for the output of a daemon that has no terminal.
    pub fn open(&self) -> io::Result<File> {
        append_to(&self.path)
    }

    /// Whether this process's standard error leads to it.
    pub fn is_standard_error(&self) -> bool {
        let both = stat(&self.path).and_then(|log| Ok((log, fstat(io::stderr())?)));
        both.is_ok_and(|(log, error)| (log.st_dev, log.st_ino) == (error.st_dev, error.st_ino))
    }
}
