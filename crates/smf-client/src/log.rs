//! Finding and following an instance's log.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use smf_model::InstanceFmri;
use sundog_root::Root;

/// The most that one [`Tail::read`] gives, and so the longest line that is never split.
const CHUNK: usize = 256 * 1024;

/// How far back the last lines are looked for.
const WINDOW: u64 = 64 * 1024;

/// An instance's log file.
pub fn log_path(root: &Root, fmri: &InstanceFmri) -> PathBuf {
    root.logs().join(format!(
        "{}:{}.log",
        fmri.service_name().replace('/', "-"),
        fmri.name()
    ))
}

/// An earlier generation of a log; 0 is the latest.
pub fn rotated_log(log: &Path, generation: u32) -> PathBuf {
    log.with_added_extension(generation.to_string())
}

/// The last whole lines of a log, from its last 64 KiB.
#[derive(Debug, Default)]
pub struct LogEnd {
    text: String,
    /// Where they end.
    offset: u64,
}

impl LogEnd {
    /// Reads it from a log that the caller has opened, perhaps in another zone.
    pub fn read(mut file: File) -> io::Result<LogEnd> {
        let start = file.seek(SeekFrom::Start(
            file.metadata()?.len().saturating_sub(WINDOW),
        ))?;
        let mut bytes = Vec::new();
        file.take(WINDOW).read_to_end(&mut bytes)?;
        let last_newline = bytes.iter().rposition(|&byte| byte == b'\n');
        bytes.truncate(last_newline.map_or(0, |last| last + 1));
        Ok(LogEnd {
            text: String::from_utf8_lossy(&bytes).into_owned(),
            offset: start + bytes.len() as u64,
        })
    }

    /// At most `count` lines.
    pub fn last(&self, count: usize) -> &str {
        last_lines(&self.text, count)
    }

    /// At most `count` of the lines that follow the last method that succeeded or, if none does, half
    /// as many of those that led to it.
    pub fn since_last_success(&self, count: usize) -> &str {
        match self.text.rsplit_once("exited with status 0. ]\n") {
            Some((_, "")) => self.last(count / 2),
            Some((_, after)) => last_lines(after, count),
            None => self.last(count),
        }
    }

    /// A reader of what comes after it in the log at `path`.
    pub fn follow(&self, path: PathBuf) -> Tail {
        Tail::new(path, self.offset)
    }
}

fn last_lines(text: &str, count: usize) -> &str {
    let newline = text.rmatch_indices('\n').nth(count);
    &text[newline.map_or(0, |(at, _)| at + 1)..]
}

/// A reader of the lines that are added to a log, which follows it through rotations.
///
/// When a log is rotated, generation 0 has the same lines at the same offsets, whether it is the same
/// file or a copy. So the file is opened anew for each read, and no descriptor is kept.
pub struct Tail {
    path: PathBuf,
    /// The inode and birth time of the file that `offset` is in.
    identity: Option<Identity>,
    offset: u64,
}

type Identity = (u64, Option<std::time::SystemTime>);

fn identity(file: &fs::Metadata) -> Identity {
    (file.ino(), file.created().ok())
}

impl Tail {
    /// Follows `path` from `offset`. The file need not exist yet.
    pub fn new(path: PathBuf, offset: u64) -> Tail {
        Tail {
            identity: fs::metadata(&path).ok().as_ref().map(identity),
            path,
            offset,
        }
    }

    /// Whole lines that have not been given before; none if there are none yet.
    pub fn read(&mut self) -> io::Result<Vec<u8>> {
        let file = match File::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            opened => opened?,
        };
        let found = file.metadata()?;
        if self.identity.is_some_and(|known| known != identity(&found)) {
            let rest =
                File::open(rotated_log(&self.path, 0)).and_then(|old| lines_at(&old, self.offset));
            if let Some(rest) = rest.ok().filter(|rest| !rest.is_empty()) {
                self.offset += rest.len() as u64;
                return Ok(rest);
            }
            self.offset = 0;
        }
        self.identity = Some(identity(&found));
        if found.len() < self.offset {
            self.offset = 0;
        }
        let lines = lines_at(&file, self.offset)?;
        // What was read after a rotation began may also appear in the new file.
        if fs::metadata(&self.path).ok().as_ref().map(identity) != self.identity {
            return self.read();
        }
        self.offset += lines.len() as u64;
        Ok(lines)
    }
}

fn lines_at(file: &File, offset: u64) -> io::Result<Vec<u8>> {
    let available = file.metadata()?.len().saturating_sub(offset);
    let mut bytes = vec![0; CHUNK.min(available as usize)];
    let length = file.read_at(&mut bytes, offset)?;
    let whole = bytes[..length]
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map(|last| last + 1);
    bytes.truncate(whole.unwrap_or(if length == CHUNK { CHUNK } else { 0 }));
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_lines_are_given_once_across_a_rotation() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("a:default.log");
        let mut tail = Tail::new(path.clone(), 0);
        assert_eq!(tail.read().unwrap(), b"");
        fs::write(&path, "one\ntw").unwrap();
        assert_eq!(tail.read().unwrap(), b"one\n");

        fs::write(&path, "one\ntwo\n").unwrap();
        fs::rename(&path, rotated_log(&path, 0)).unwrap();
        fs::write(&path, "three\n").unwrap();
        let reads = [(); 3].map(|()| String::from_utf8(tail.read().unwrap()).unwrap());
        assert_eq!(reads, ["two\n", "three\n", ""]);
    }
}
