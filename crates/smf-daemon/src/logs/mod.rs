//! The instances' log files.
//!
//! Methods append to their log directly, so a service neither blocks nor loses a line when the daemon
//! is slow or dead. The daemon only watches the directory, and rotates what has grown too large.

mod echo;
mod own;
mod rotation;

use std::collections::{HashMap, HashSet};
use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rustix::fs::OFlags;
use rustix::fs::inotify::{self, WatchFlags};
use smf_client::log_path;
use smf_model::{Groups, InstanceFmri, amount};
use sundog_root::Root;

pub(crate) use self::echo::Echo;
pub use self::own::OwnLog;
use self::rotation::{Policy, Spool};
use crate::method::{find_group, find_user};
use crate::poller::{drain_inotify, new_inotify};

const ATTRIBUTES: &str = "logfile_attributes";

pub(crate) struct Logs {
    root: Root,
    zone: TimeZone,
    /// Those that differ from the default.
    policies: HashMap<PathBuf, Policy>,
    /// The logs whose writers are writing to a spool.
    spools: HashMap<PathBuf, Spool>,
    /// The logs that have been written to since they were last looked at.
    grown: HashSet<PathBuf>,
    pub(crate) changes: Option<OwnedFd>,
}

fn append_to(path: &Path) -> io::Result<File> {
    let flags = (OFlags::NOFOLLOW | OFlags::NOCTTY).bits().cast_signed();
    let open = || {
        OpenOptions::new()
            .append(true)
            .create(true)
            .mode(0o644)
            .custom_flags(flags)
            .open(path)
    };
    open().or_else(|error| {
        match path
            .parent()
            .filter(|_| error.kind() == io::ErrorKind::NotFound)
        {
            Some(directory) => fs::create_dir_all(directory).and_then(|()| open()),
            None => Err(error),
        }
    })
}

/// Adds a line of the restarter's. With a full disk it is lost, and all else goes on.
fn append_note(path: &Path, zone: &TimeZone, text: &str) {
    let time = zone.to_datetime(Timestamp::now());
    let line = format!(
        "[ {} {} ]\n",
        time.strftime("%Y %b %e %T"),
        text.replace('\n', " ")
    );
    let _ = append_to(path).and_then(|mut file| file.write_all(line.as_bytes()));
}

/// An inotify queue that names the files written to in a directory.
fn watch(directory: &Path) -> io::Result<OwnedFd> {
    fs::create_dir_all(directory)?;
    let queue = new_inotify()?;
    inotify::add_watch(
        &queue,
        directory,
        WatchFlags::MODIFY | WatchFlags::CLOSE_WRITE,
    )?;
    Ok(queue)
}

/// The instance's log that a file in the directory is, or is the spool of.
fn log_named(directory: &Path, file: &str) -> Option<PathBuf> {
    let name = Spool::log_name(file).unwrap_or(file);
    (name.ends_with(".log") && name.contains(':')).then(|| directory.join(name))
}

fn all_logs(directory: &Path) -> HashSet<PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries
        .filter_map(|entry| log_named(directory, entry.file_name().to_str()?))
        .collect()
}

impl Logs {
    /// The error is why logs cannot be watched. They can still be written.
    pub(crate) fn open(root: &Root) -> (Logs, Option<io::Error>) {
        let (changes, error) = watch(&root.logs())
            .map_or_else(|error| (None, Some(error)), |queue| (Some(queue), None));
        let grown = all_logs(&root.logs());
        let spools = grown
            .iter()
            .filter_map(|log| Some((log.clone(), Spool::resume(log)?)))
            .collect();
        (
            Logs {
                root: root.clone(),
                zone: TimeZone::system(),
                policies: HashMap::new(),
                spools,
                grown,
                changes,
            },
            error,
        )
    }

    /// Takes note of an instance's settings for rotation.
    pub(crate) fn configure(&mut self, fmri: &InstanceFmri, groups: &Groups) -> Result<(), String> {
        let read = |name| {
            let text = groups.text(ATTRIBUTES, name);
            text.map(|text| {
                amount(text).ok_or_else(|| format!("{ATTRIBUTES}/{name} cannot be \"{text}\""))
            })
            .transpose()
        };
        let policy = Policy::new(read("max_size")?, read("generations")?);
        if policy != Policy::default() {
            self.policies.insert(log_path(&self.root, fmri), policy);
        } else if !self.policies.is_empty() {
            self.policies.remove(&log_path(&self.root, fmri));
        }
        Ok(())
    }

    /// Where the next line of a log has to go, to follow what its methods have written.
    fn destination(&self, fmri: &InstanceFmri) -> PathBuf {
        let log = log_path(&self.root, fmri);
        if self.spools.contains_key(&log) {
            Spool::path(&log)
        } else {
            log
        }
    }

    pub(crate) fn note(&self, fmri: &InstanceFmri, text: &str) {
        append_note(&self.destination(fmri), &self.zone, text);
    }

    /// A method's output. If the log cannot be opened this is `/dev/null`, with the reason.
    pub(crate) fn output(&self, fmri: &InstanceFmri) -> io::Result<(File, Option<io::Error>)> {
        match append_to(&self.destination(fmri)) {
            Ok(file) => {
                rotation::mark_in_use(&file);
                Ok((file, None))
            }
            Err(error) => Ok((
                OpenOptions::new().write(true).open("/dev/null")?,
                Some(error),
            )),
        }
    }

    /// Gives a log the owner and mode that `logfile_attributes` asks for.
    pub(crate) fn protect(&self, fmri: &InstanceFmri, groups: &Groups) -> Result<(), String> {
        let Some(wanted) = groups.group(ATTRIBUTES) else {
            return Ok(());
        };
        let uid = wanted
            .text("user")
            .map(find_user)
            .transpose()?
            .map(|user| user.uid);
        let gid = wanted.text("group").map(find_group).transpose()?;
        let octal = |text| {
            u32::from_str_radix(text, 8)
                .ok()
                .filter(|mode| *mode <= 0o777)
                .ok_or_else(|| format!("{ATTRIBUTES}/permissions cannot be \"{text}\""))
        };
        let mode = wanted.text("permissions").map(octal).transpose()?;
        for path in [log_path(&self.root, fmri), self.destination(fmri)] {
            let apply = |file: File| {
                mode.map_or(Ok(()), |mode| {
                    file.set_permissions(Permissions::from_mode(mode))
                })?;
                fchown(&file, uid, gid)
            };
            append_to(&path)
                .and_then(apply)
                .map_err(|error| format!("cannot apply {ATTRIBUTES}: {error}"))?;
        }
        Ok(())
    }

    /// What a method gave to `smf_method_exit`, if that is the last line of the log.
    pub(crate) fn exit_message(&self, fmri: &InstanceFmri) -> Option<String> {
        let end = ending(&File::open(self.destination(fmri)).ok()?);
        Some(
            end.lines()
                .last()?
                .split_once("smf_method_exit: ")?
                .1
                .to_owned(),
        )
    }

    /// Rotates and relays as far as one turn allows. Returns whether there is more to do at once.
    pub(crate) fn maintain(&mut self, report: &mut dyn FnMut(String)) -> bool {
        let directory = self.root.logs();
        if let Some(queue) = &self.changes
            && drain_inotify(queue, |_, file| {
                self.grown.extend(log_named(&directory, file))
            })
        {
            self.grown.extend(all_logs(&directory));
        }
        for log in std::mem::take(&mut self.grown) {
            let policy = self.policies.get(&log).copied().unwrap_or_default();
            let mut spool = self.spools.remove(&log);
            match rotation::maintain(&log, &mut spool, policy) {
                Ok(true) => drop(self.grown.insert(log.clone())),
                Ok(false) => {}
                Err(error) => report(format!("cannot rotate {}: {error}", log.display())),
            }
            self.spools.extend(spool.map(|spool| (log, spool)));
        }
        !self.grown.is_empty()
    }
}

/// The last lines of a file, as text that a property can hold.
pub(crate) fn ending(file: &File) -> String {
    let mut bytes = [0; 1024];
    let start = file
        .metadata()
        .map_or(0, |file| file.len())
        .saturating_sub(bytes.len() as u64);
    let length = file.read_at(&mut bytes, start).unwrap_or(0);
    storable(&bytes[..length])
}

/// Text of a service's own, made safe to store and to show.
pub(crate) fn storable(bytes: &[u8]) -> String {
    sundog_text::printable(String::from_utf8_lossy(bytes).trim())
        .replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
