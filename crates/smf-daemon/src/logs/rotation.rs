//! Rotating a log that is being written to, without losing a line or disturbing the writer.
//!
//! A log that nobody has open is renamed. One that is open cannot be taken from its writers, and to
//! copy and truncate it would lose what they write in between. So it is renamed to a hidden *spool*, its
//! lines so far are copied to generation 0, and later ones are relayed to a new log. What has been
//! passed on is punched out of the spool, which frees the space and tells a later daemon where to go
//! on. The spool is removed once its last writer has closed it.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Read, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{FallocateFlags, OFlags, SeekFrom};
use smf_client::rotated_log;

/// The most that is relayed in one turn, and so the longest line that is never split.
const CHUNK: usize = 1 << 20;
const MAX_GENERATIONS: u64 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Policy {
    /// Zero never rotates.
    max_size: u64,
    generations: u32,
}

impl Policy {
    pub(super) fn new(max_size: Option<u64>, generations: Option<u64>) -> Policy {
        Policy {
            max_size: max_size.unwrap_or(10 << 20),
            generations: generations.unwrap_or(5).clamp(1, MAX_GENERATIONS) as u32,
        }
    }

    fn is_reached(self, size: u64) -> bool {
        self.max_size != 0 && size >= self.max_size
    }
}

impl Default for Policy {
    fn default() -> Policy {
        Policy::new(None, None)
    }
}

/// The lock lasts until every process that inherits this opening of the file has closed it.
pub(super) fn mark_in_use(file: &File) {
    let _ = file.try_lock_shared();
}

fn is_in_use(file: &File) -> bool {
    file.try_lock()
        .and_then(|()| file.unlock().map_err(fs::TryLockError::Error))
        .is_err()
}

#[derive(Debug)]
pub(super) struct Spool {
    /// All before this has been passed on.
    offset: u64,
}

impl Spool {
    pub(super) fn path(log: &Path) -> PathBuf {
        log.with_file_name(format!(
            ".{}.spool",
            log.file_name().unwrap_or_default().display()
        ))
    }

    pub(super) fn log_name(file: &str) -> Option<&str> {
        file.strip_prefix('.')?.strip_suffix(".spool")
    }

    /// The spool that an earlier daemon left, if it left one.
    pub(super) fn resume(log: &Path) -> Option<Spool> {
        let file = File::open(Spool::path(log)).ok()?;
        let Ok(data) = rustix::fs::seek(&file, SeekFrom::Data(0)) else {
            return Some(Spool {
                offset: file.metadata().ok()?.len(),
            });
        };
        // A hole is whole blocks; the rest of what was punched is zeros.
        let zeros = io::BufReader::new(&file)
            .bytes()
            .take_while(|byte| matches!(byte, Ok(0)))
            .count();
        Some(Spool {
            offset: data + zeros as u64,
        })
    }

    fn advance(&mut self, log: &Path, length: u64) {
        self.offset += length;
        let punch = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
        // Where holes are not supported, the space comes back when the service next stops.
        if let Ok(file) = OpenOptions::new().write(true).open(Spool::path(log)) {
            let _ = rustix::fs::fallocate(file, punch, 0, self.offset);
        }
    }
}

/// Takes one step for a log. Returns whether another is due at once.
pub(super) fn maintain(log: &Path, spool: &mut Option<Spool>, policy: Policy) -> io::Result<bool> {
    if let Some(active) = spool {
        return match relay(log, active, policy) {
            Ok(Some(more)) => Ok(more),
            Err(error) if Spool::path(log).exists() => Err(error),
            Ok(None) | Err(_) => Ok(spool.take().is_some()),
        };
    }
    let Some(found) = fs::symlink_metadata(log)
        .ok()
        .filter(|found| found.is_file() && policy.is_reached(found.len()))
    else {
        return Ok(false);
    };
    let file = File::open(log)?;
    if !is_in_use(&file) {
        return rotate(log, &found, policy).map(|()| false);
    }
    fs::rename(log, Spool::path(log))?;
    let active = spool.insert(Spool { offset: 0 });
    // Readers count on generation 0 having all that the log had when it lost its name.
    let length = last_line_end(&file)?;
    make_room(log, policy)?;
    let copied = create_like(&rotated_log(log, 0), &found)
        .and_then(|mut copy| io::copy(&mut (&file).take(length), &mut copy));
    active.advance(
        log,
        copied.inspect_err(|_| drop(fs::remove_file(rotated_log(log, 0))))?,
    );
    create_like(log, &found).map(|_| true)
}

/// Passes on some lines. Gives whether there are more, or `None` once the spool is gone.
fn relay(log: &Path, spool: &mut Spool, policy: Policy) -> io::Result<Option<bool>> {
    let source = File::open(Spool::path(log))?;
    // Asked before reading, so that if nobody is writing, nothing can follow what is read.
    let in_use = is_in_use(&source);
    let found = source.metadata()?;
    if found.len() < spool.offset {
        spool.offset = 0;
    }
    let mut bytes = vec![0; CHUNK.min((found.len() - spool.offset) as usize)];
    let read = source.read_at(&mut bytes, spool.offset)?;
    if read == 0 && !in_use {
        return fs::remove_file(Spool::path(log)).map(|()| None);
    }
    let line_end = |bytes: &[u8]| {
        bytes
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map(|last| last + 1)
    };
    let whole = line_end(&bytes[..read]).unwrap_or(if read == CHUNK || !in_use { read } else { 0 });
    if whole == 0 {
        return Ok(Some(false));
    }
    let mut target = create_like(log, &found)?;
    let size = target.metadata()?.len();
    // Up to the end of the line that reaches the limit.
    let room = if policy.max_size == 0 {
        whole
    } else {
        whole.min(policy.max_size.saturating_sub(size + 1) as usize)
    };
    let taken = bytes[room..whole]
        .iter()
        .position(|&byte| byte == b'\n')
        .map_or(whole, |end| room + end + 1);
    target
        .write_all(&bytes[..taken])
        .inspect_err(|_| drop(target.set_len(size)))?;
    spool.advance(log, taken as u64);
    if policy.is_reached(size + taken as u64) {
        rotate(log, &found, policy)?;
    }
    Ok(Some(taken < whole || read == CHUNK || !in_use))
}

fn rotate(log: &Path, like: &Metadata, policy: Policy) -> io::Result<()> {
    make_room(log, policy)?;
    fs::rename(log, rotated_log(log, 0))?;
    create_like(log, like).map(drop)
}

/// Frees the name of generation 0, dropping the oldest if all are taken.
fn make_room(log: &Path, policy: Policy) -> io::Result<()> {
    let last = policy.generations - 1;
    let free = (0..last)
        .find(|&generation| !rotated_log(log, generation).exists())
        .unwrap_or(last);
    let _ = fs::remove_file(rotated_log(log, free));
    (0..free).rev().try_for_each(|generation| {
        fs::rename(
            rotated_log(log, generation),
            rotated_log(log, generation + 1),
        )
    })
}

/// Opens a file for writing at its end. If it is new, it gets the mode and owner of another.
fn create_like(path: &Path, like: &Metadata) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options
        .custom_flags(OFlags::NOFOLLOW.bits().cast_signed())
        .mode(0o600);
    match options.clone().write(true).create_new(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            options.append(true).open(path)
        }
        created => created.and_then(|file| {
            file.set_permissions(like.permissions())?;
            let _ = fchown(&file, Some(like.uid()), Some(like.gid()));
            Ok(file)
        }),
    }
}

/// The length of a file without its unfinished last line, unless that is absurdly long.
fn last_line_end(file: &File) -> io::Result<u64> {
    let length = file.metadata()?.len();
    let start = length.saturating_sub(CHUNK as u64);
    let mut bytes = vec![0; (length - start) as usize];
    file.read_exact_at(&mut bytes, start)?;
    Ok(bytes
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map_or(length, |last| start + last as u64 + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settle(log: &Path, spool: &mut Option<Spool>, policy: Policy) {
        while maintain(log, spool, policy).unwrap() {}
    }

    fn generations(log: &Path) -> Vec<String> {
        let old = (0..1000)
            .rev()
            .map(|generation| rotated_log(log, generation));
        old.chain([log.to_owned()])
            .filter_map(|path| fs::read_to_string(path).ok())
            .collect()
    }

    #[test]
    fn a_writer_loses_nothing_through_rotations_and_a_new_daemon() {
        let directory = tempfile::tempdir().unwrap();
        let (log, policy) = (
            directory.path().join("a:b.log"),
            Policy::new(Some(100), Some(1000)),
        );
        let mut writer = super::super::append_to(&log).unwrap();
        mark_in_use(&writer);
        let text: String = (0..1500).map(|number| format!("line {number}\n")).collect();
        let mut spool = None;
        for (turn, piece) in text.as_bytes().chunks(37).enumerate() {
            writer.write_all(piece).unwrap();
            if turn % 50 == 49 {
                spool = Spool::resume(&log);
            }
            settle(&log, &mut spool, policy);
        }
        // A child that another test has just forked would hold the lock past the close.
        writer.unlock().unwrap();
        drop(writer);
        settle(&log, &mut spool, policy);

        let files = generations(&log);
        assert_eq!(files.concat(), text);
        assert!(
            files
                .iter()
                .all(|file| file.len() < 140 && (file.is_empty() || file.ends_with('\n')))
        );
        assert!(spool.is_none() && !Spool::path(&log).exists());
    }

    #[test]
    fn only_so_many_generations_are_kept() {
        let directory = tempfile::tempdir().unwrap();
        let log = directory.path().join("a:b.log");
        for text in ["one\n", "two\n", "three\n"] {
            fs::write(&log, text).unwrap();
            settle(&log, &mut None, Policy::new(Some(4), Some(2)));
        }
        assert_eq!(generations(&log), ["two\n", "three\n", ""]);
    }
}
