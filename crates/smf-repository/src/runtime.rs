//! Non-persistent groups, and the file that carries them over a crash of the daemon.
//!
//! The file is a log of length-prefixed records: a header that names the boot, then batches that
//! each replace the groups of some entities. It is never synced. A torn last batch is ignored, and
//! the log is rewritten when it has grown well past what it describes.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use smf_model::{Entity, Group, GroupName};

use crate::codec::{decode, encode};
use crate::error::{Error, Result};
use crate::files::create_private;

const FORMAT: u32 = 1;
/// A log may hold this many replaced entries, besides a few for each that is current.
const SLACK: usize = 1024;

/// What tells one boot, or one container, from the next. A part that cannot be read is `None`.
#[derive(Serialize, Deserialize)]
struct Boot {
    kernel: Option<String>,
    init_started: Option<String>,
}

impl Boot {
    fn present() -> Boot {
        let start_time = |stat: String| {
            let fields = stat.rsplit_once(") ")?.1;
            fields.split(' ').nth(19).map(str::to_owned)
        };
        Boot {
            kernel: fs::read_to_string("/proc/sys/kernel/random/boot_id").ok(),
            init_started: fs::read_to_string("/proc/1/stat").ok().and_then(start_time),
        }
    }

    fn is(&self, other: &Boot) -> bool {
        let agree = |a: &Option<String>, b: &Option<String>| a.is_none() || b.is_none() || a == b;
        agree(&self.kernel, &other.kernel) && agree(&self.init_started, &other.init_started)
    }
}

fn frame(record: &impl Serialize) -> Vec<u8> {
    let bytes = encode(record);
    [&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat()
}

fn next_record<T: DeserializeOwned>(log: &mut &[u8]) -> Option<T> {
    let (length, rest) = log.split_first_chunk()?;
    let (record, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
    *log = rest;
    decode(record)
}

#[derive(Default)]
pub(crate) struct Runtime {
    groups: HashMap<Entity, Vec<Group>>,
    unwritten: HashSet<Entity>,
    /// `None` if the groups live in memory alone.
    path: Option<PathBuf>,
    /// The file, once this process has written it whole, and for as long as no write has failed.
    log: Option<File>,
    logged: usize,
}

impl Runtime {
    pub(crate) fn load(path: PathBuf) -> Result<Runtime> {
        let bytes = match fs::read(&path) {
            Ok(bytes) => bytes,
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            Err(error) => return Err(Error::io("read", &path, error)),
        };
        let mut runtime = Runtime::default();
        let mut log = &bytes[..];
        match next_record::<(u32, Boot)>(&mut log) {
            Some((_, boot)) if !boot.is(&Boot::present()) => {}
            Some((FORMAT, _)) => {
                while let Some(batch) = next_record::<Vec<(Entity, Vec<Group>)>>(&mut log) {
                    runtime.groups.extend(batch);
                }
                runtime.groups.retain(|_, groups| !groups.is_empty());
            }
            Some((found, _)) => {
                let (path, known) = (path.display().to_string(), FORMAT);
                return Err(Error::Newer { path, found, known });
            }
            // Only a loss of power damages the header, and that is a reboot.
            None => {}
        }
        runtime.path = Some(path);
        Ok(runtime)
    }

    pub(crate) fn groups(&self, entity: &Entity) -> &[Group] {
        self.groups.get(entity).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn entities(&self) -> impl Iterator<Item = &Entity> {
        self.groups.keys()
    }

    /// Changes an entity's groups in memory.
    pub(crate) fn edit(&mut self, entity: &Entity, edit: impl FnOnce(&mut Vec<Group>)) {
        let groups = self.groups.entry(entity.clone()).or_default();
        edit(groups);
        groups.shrink_to_fit();
        if groups.is_empty() {
            self.groups.remove(entity);
        }
        self.unwritten.insert(entity.clone());
    }

    /// Changes one group in memory. Gives its name if it exists and `amend` says that it changed.
    pub(crate) fn amend(
        &mut self,
        entity: &Entity,
        name: &str,
        amend: impl FnOnce(&mut Group) -> bool,
    ) -> Option<GroupName> {
        let mut groups = self.groups.get_mut(entity)?.iter_mut();
        let group = groups.find(|it| it.name.as_str() == name)?;
        amend(group).then(|| {
            group.properties.shrink_to_fit();
            self.unwritten.insert(entity.clone());
            group.name.clone()
        })
    }

    /// Writes all that has changed, in one go. After a failure the next call tries again.
    pub(crate) fn flush(&mut self) -> Result<()> {
        let Some(path) = self.path.as_ref().filter(|_| !self.unwritten.is_empty()) else {
            return Ok(());
        };
        let log = self.log.take();
        let written = match log.filter(|_| self.logged < SLACK + 8 * self.groups.len()) {
            Some(mut log) => {
                self.logged += self.unwritten.len();
                log.write_all(&self.batch(self.unwritten.iter()))
                    .map(|()| log)
            }
            None => {
                self.logged = self.groups.len();
                self.rewrite(path)
            }
        };
        self.log = Some(written.map_err(|error| Error::io("write", path, error))?);
        self.unwritten.clear();
        Ok(())
    }

    fn batch<'a>(&self, entities: impl Iterator<Item = &'a Entity>) -> Vec<u8> {
        frame(&entities.map(|it| (it, self.groups(it))).collect::<Vec<_>>())
    }

    fn rewrite(&self, path: &Path) -> io::Result<File> {
        let draft = path.with_extension("new");
        let write = || {
            let mut log = create_private(&draft)?;
            log.write_all(&frame(&(FORMAT, Boot::present())))?;
            log.write_all(&self.batch(self.groups.keys()))?;
            fs::rename(&draft, path).map(|()| log)
        };
        write().inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    /// Forgets every group, as a reboot does.
    pub(crate) fn clear(&mut self) -> Result<()> {
        *self = Runtime {
            path: self.path.take(),
            ..Runtime::default()
        };
        match self.path.as_ref().map(|path| (path, fs::remove_file(path))) {
            Some((path, Err(error))) if error.kind() != io::ErrorKind::NotFound => {
                Err(Error::io("remove", path, error))
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn web() -> Entity {
        "web:default".parse().unwrap()
    }

    fn set(runtime: &mut Runtime, kind: &str) -> Result<()> {
        let group = Group::new(GroupName::fixed("restarter"), kind);
        runtime.edit(&web(), |groups| *groups = vec![group]);
        runtime.flush()
    }

    fn stored(path: &Path) -> Option<String> {
        let runtime = Runtime::load(path.to_owned()).unwrap();
        runtime.groups(&web()).first().map(|it| it.kind.clone())
    }

    #[test]
    fn a_torn_batch_is_ignored_and_the_log_stays_small() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("runtime");
        let mut runtime = Runtime::load(path.clone()).unwrap();
        (0..5000).for_each(|round| set(&mut runtime, &round.to_string()).unwrap());
        assert_eq!(stored(&path).unwrap(), "4999");
        let bytes = fs::read(&path).unwrap();
        assert!(bytes.len() < 100 * SLACK);
        fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
        assert_eq!(stored(&path).unwrap(), "4998");
    }

    #[test]
    fn another_boot_makes_the_groups_void() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("runtime");
        let mut runtime = Runtime::default();
        set(&mut runtime, "old").unwrap();
        let write = |boot: Boot| {
            let log = [frame(&(FORMAT, boot)), runtime.batch(runtime.entities())];
            fs::write(&path, log.concat()).unwrap();
        };
        write(Boot::present());
        assert_eq!(stored(&path).unwrap(), "old");
        let kernel = Some("another".to_owned());
        write(Boot {
            kernel,
            ..Boot::present()
        });
        assert_eq!(stored(&path), None);
    }

    #[test]
    fn a_failed_write_is_tried_again() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("runtime");
        let mut runtime = Runtime::load(path.clone()).unwrap();
        fs::create_dir(&path).unwrap();
        assert!(set(&mut runtime, "kept").is_err());
        fs::remove_dir(&path).unwrap();
        runtime.flush().unwrap();
        assert_eq!(stored(&path).unwrap(), "kept");
    }
}
