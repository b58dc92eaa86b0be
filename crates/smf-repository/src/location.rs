//! Which repository is meant, where its files are, and its lock.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use smf_model::Layer;
use sundog_file::Resolver;
use sundog_root::Root;

use crate::config::Origin;
use crate::error::{Error, Result};
use crate::files::{is_xml, make_parent, open_private};

const MANIFESTS: &str = "/lib/svc/manifest";

/// The standard locations, lowest layer first.
pub(crate) const LOCATIONS: &[(&str, Layer)] = &[
    (MANIFESTS, Layer::Manifest),
    ("/var/svc/manifest", Layer::Manifest),
    ("/etc/svc/profile/generic.xml", Layer::SystemProfile),
    ("/etc/svc/profile/platform.xml", Layer::SystemProfile),
    ("/etc/svc/profile/system", Layer::SystemProfile),
    ("/etc/svc/profile/enterprise", Layer::EnterpriseProfile),
    ("/etc/svc/profile/site.xml", Layer::SiteProfile),
    ("/etc/svc/profile/site", Layer::SiteProfile),
    ("/etc/svc/profile/node", Layer::NodeProfile),
    ("/etc/svc/profile/sysconfig", Layer::SysconfigProfile),
];

/// What a process is going to do with the repository.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Only read, beside other readers. Nothing is created: a root that has not been set up shows
    /// the base services. Fails with [`Error::Busy`] rather than wait.
    Read,
    /// Write, alone, setting the root up if need be. Fails with [`Error::Busy`] rather than wait.
    Write,
    /// As `Write`, for the daemon: waits for the lock, collects events, and leaves a failed write
    /// of non-persistent groups for the next flush.
    Serve,
}

/// A repository: a root's own, or a separate file that no restarter uses.
#[derive(Clone, Debug)]
pub struct Location {
    root: Root,
    file: Option<PathBuf>,
    prefix: Option<PathBuf>,
}

fn standard_name(
    locations: &[(&str, PathBuf)],
    path: &Path,
    resolver: &mut Resolver,
) -> Option<String> {
    let path = std::path::absolute(path).ok()?;
    // A link in a standard directory belongs there wherever it points, and so does its target.
    let plain = Some(path.clone()).filter(|it| !it.iter().any(|part| part == ".."));
    let mut spellings = vec![plain, resolver.entry(&path), resolver.target(&path)];
    spellings.dedup();
    locations.iter().find_map(|(location, directory)| {
        let mut rests = spellings
            .iter()
            .flatten()
            .filter_map(|it| it.strip_prefix(directory).ok());
        let name: PathBuf = Path::new(location).join(rests.next()?).iter().collect();
        let hidden = name
            .iter()
            .any(|part| part.as_encoded_bytes().starts_with(b"."));
        (!hidden && (path.is_dir() || is_xml(&name))).then(|| name.display().to_string())
    })
}

impl Location {
    /// The repository of `root`.
    pub fn system(root: &Root) -> Location {
        Location {
            root: root.clone(),
            file: None,
            prefix: None,
        }
    }

    /// The repository in `file`, which starts with no services. Manifests under the directory
    /// `prefix` are recorded as if they were under `/lib/svc/manifest`.
    pub fn separate(root: &Root, file: PathBuf, prefix: Option<PathBuf>) -> Location {
        Location {
            root: root.clone(),
            file: Some(file),
            prefix,
        }
    }

    /// The root.
    pub fn root(&self) -> &Root {
        &self.root
    }

    /// Whether this is the root's own repository.
    pub fn is_system(&self) -> bool {
        self.file.is_none()
    }

    pub(crate) fn database(&self) -> PathBuf {
        self.file.clone().unwrap_or_else(|| self.root.repository())
    }

    /// Where the standard location or file called `name` is now.
    pub(crate) fn locate(&self, name: &str) -> PathBuf {
        match (&self.prefix, Path::new(name).strip_prefix(MANIFESTS)) {
            (Some(prefix), Ok(rest)) => prefix.join(rest),
            _ => self.root.join(name),
        }
    }

    /// The path by which people know a source's file.
    pub(crate) fn path_of(&self, origin: &Origin) -> Option<String> {
        let name = origin.file.as_deref()?;
        Some(
            match origin.layer == Layer::Admin || self.prefix.is_some() {
                true => name.to_owned(),
                false => self.root.join(name).display().to_string(),
            },
        )
    }

    /// A function that gives the name, from the root, of a directory or bundle in a standard location,
    /// and `None` for any other path. The locations are resolved once, here.
    pub fn standard_names(&self) -> impl FnMut(&Path) -> Option<String> + use<> {
        let spellings = |&(location, _): &(&'static str, Layer)| {
            let directory = self.locate(location);
            [directory.canonicalize().ok(), Some(directory)]
                .into_iter()
                .rev()
                .flatten()
                .map(move |it| (location, it))
        };
        let mut locations: Vec<(&str, PathBuf)> = LOCATIONS.iter().flat_map(spellings).collect();
        locations.dedup();
        let mut resolver = Resolver::default();
        move |path| standard_name(&locations, path, &mut resolver)
    }

    /// Takes the lock. A reader gets none where there is nothing to lock, or nobody could write.
    pub(crate) fn lock(&self, mode: Mode) -> Result<Option<File>> {
        let database = self.database();
        let path = match self.is_system() {
            true => database.with_file_name(".repository.lock"),
            false => database.clone(),
        };
        let opened = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => match mode {
                Mode::Read => return Ok(None),
                _ if self.is_system() => make_parent(&path).and_then(|()| open_private(&path)),
                _ => open_private(&path),
            },
            opened => opened,
        };
        let file = opened.map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied if database.exists() => {
                Error::Private(database.display().to_string())
            }
            _ => Error::io("open", &database, error),
        })?;
        let locked = match mode {
            Mode::Read => file.try_lock_shared(),
            Mode::Write => file.try_lock(),
            Mode::Serve => file.lock().map_err(TryLockError::Error),
        };
        match locked {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Err(Error::Busy(database.display().to_string())),
            Err(TryLockError::Error(error)) => Err(Error::io("lock", &path, error)),
        }
    }
}
