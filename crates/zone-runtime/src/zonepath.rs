//! The directory that holds a zone's root. Only the host's root can enter it, so the set-id files
//! that the zone makes are out of reach of the host's users.

use std::ffi::{OsStr, OsString};
use std::fs::{self, DirBuilder};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sundog_linux::Tree;
use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName, ZoneState};

use crate::error::{NewerFormat, cannot, cause};
use crate::{Result, ZoneManager};

/// The name of the zone's root in its zonepath.
pub(crate) const ROOT: &str = "root";
const MARKER: &str = "sundog-zone.json";
const DETACHED: &str = "SUNWdetached.xml";
const VERSION: u32 = 1;

#[derive(Debug, thiserror::Error)]
enum BadZonepath {
    #[error("{path} must be reached without symbolic links.")]
    Symlink { path: PathBuf },
    #[error("{path} holds a detached zone; use attach.")]
    Detached { path: PathBuf },
    #[error("{path} is not empty: it holds {}.", .name.display())]
    NotEmpty { path: PathBuf, name: OsString },
    #[error("{path} does not exist.")]
    NoRoot { path: PathBuf },
    #[error("{}", Vec::from_iter(.0.iter().map(|(path, flaw)| format!("{} {flaw}.", path.display()))).join("\n"))]
    Unsafe(Vec<(PathBuf, Flaw)>),
}
cause!(BadZonepath, refused);

/// What is wrong with a zonepath, or with the directory above it.
#[derive(Debug, thiserror::Error)]
enum Flaw {
    #[error("is not a directory")]
    NotDirectory,
    #[error("is not owned by root")]
    NotOwnedByRoot,
    #[error("must not be {who} {what}")]
    Open {
        who: &'static str,
        what: &'static str,
    },
    #[error("overlaps the zonepath of zone '{0}'")]
    Overlaps(ZoneName),
}

/// What says that a zonepath's `root` is a zone's, and which.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Marker {
    version: u32,
    pub(crate) uuid: String,
    pub(crate) brand: String,
    /// What the files call the zone.
    pub(crate) name: Option<ZoneName>,
    pub(crate) entry: Option<EntryPoint>,
}

/// How an OCI image says that it is to be run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct EntryPoint {
    pub(crate) arguments: Vec<String>,
    pub(crate) environment: Vec<String>,
    pub(crate) directory: Option<String>,
    pub(crate) user: Option<String>,
}

impl Marker {
    pub(crate) fn new(zone: &Zone, uuid: String) -> Marker {
        Marker {
            version: VERSION,
            uuid,
            brand: zone.config.global().text("brand").unwrap_or_default(),
            name: Some(zone.name.clone()),
            entry: None,
        }
    }
}

/// A zone's `zonepath`, beneath the root that the zone belongs to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Zonepath(PathBuf);

impl Zonepath {
    pub(crate) fn of(root: &Root, zone: &Zone) -> Zonepath {
        let path = zone
            .config
            .text(zone.config.global(), "zonepath")
            .unwrap_or_default();
        let root = root.path().canonicalize().unwrap_or(root.path().into());
        Zonepath(
            root.join(path.trim_start_matches('/'))
                .components()
                .collect(),
        )
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    pub(crate) fn root(&self) -> PathBuf {
        self.0.join(ROOT)
    }

    /// Whether either is, or is inside, the other.
    pub(crate) fn overlaps(&self, other: &Zonepath) -> bool {
        self.0.starts_with(&other.0) || other.0.starts_with(&self.0)
    }

    /// Refuses a place that another user could get into or swap, or that is another zone's.
    pub(crate) fn check(&self, zones: &ZoneManager, name: &ZoneName) -> Result<()> {
        let mut faults = Vec::new();
        let nearest = self
            .0
            .ancestors()
            .find(|path| path.symlink_metadata().is_ok());
        let nearest = nearest.unwrap_or(Path::new("/"));
        if nearest.canonicalize().ok().as_deref() != Some(nearest) {
            return Err(BadZonepath::Symlink {
                path: self.0.clone(),
            }
            .into());
        }
        for (path, forbidden) in self.0.ancestors().zip([0o077, 0o022]) {
            let Ok(status) = path.metadata() else {
                continue;
            };
            let mut fault = |fault| faults.push((path.to_owned(), fault));
            if !status.is_dir() {
                fault(Flaw::NotDirectory);
            }
            if status.uid() != 0 {
                fault(Flaw::NotOwnedByRoot);
            }
            for (who, shift) in [("group", 3), ("world", 0)] {
                for (what, bit) in [("readable", 4), ("writable", 2), ("executable", 1)] {
                    if status.mode() & forbidden & bit << shift != 0 {
                        fault(Flaw::Open { who, what });
                    }
                }
            }
        }
        for other in zones.store.zones()?.into_iter().flatten() {
            let overlaps = self.overlaps(&Zonepath::of(&zones.root, &other));
            if overlaps && other.name != *name && other.state > ZoneState::Configured {
                faults.push((self.0.clone(), Flaw::Overlaps(other.name)));
            }
        }
        match faults.is_empty() {
            true => Ok(()),
            false => Err(BadZonepath::Unsafe(faults).into()),
        }
    }

    /// Refuses an installed zone whose root has gone.
    pub(crate) fn check_root(&self, zone: &Zone) -> Result<()> {
        if zone.state == ZoneState::Installed && fs::exists(self.root()).is_ok_and(|it| !it) {
            return Err(BadZonepath::NoRoot { path: self.root() }.into());
        }
        Ok(())
    }

    pub(crate) fn check_empty(&self) -> Result<()> {
        let entries = self.0.read_dir().into_iter().flatten().flatten();
        let mut names = entries.map(|entry| entry.file_name());
        match names.find(|name| name != "lost+found" && !is_draft(name)) {
            Some(_) if self.0.join(DETACHED).exists() => Err(BadZonepath::Detached {
                path: self.0.clone(),
            }
            .into()),
            Some(name) => Err(BadZonepath::NotEmpty {
                path: self.0.clone(),
                name,
            }
            .into()),
            None => Ok(()),
        }
    }

    pub(crate) fn marker(&self) -> Result<Option<Marker>> {
        let path = self.0.join(MARKER);
        let unreadable = || cannot::<std::io::Error>("read", path.display());
        let bytes = match fs::read(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            bytes => bytes.map_err(unreadable())?,
        };
        let document: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|it| unreadable()(it.into()))?;
        if let Some(version) = document["version"].as_u64()
            && version > VERSION.into()
        {
            return Err(NewerFormat { path, version }.into());
        }
        Ok(Some(
            serde_json::from_value(document).map_err(|it| unreadable()(it.into()))?,
        ))
    }

    pub(crate) fn set_marker(&self, marker: &Marker) -> Result<()> {
        self.write(
            MARKER,
            &serde_json::to_vec(marker).map_err(std::io::Error::from)?,
        )
    }

    /// Removes our files, the marker last, and then the directory if that was all. The root must be gone.
    pub(crate) fn remove(&self) -> Result<()> {
        let Ok(zonepath) = Tree::open(&self.0) else {
            return Ok(());
        };
        let mut ours = zonepath.names(".")?;
        ours.retain(|name| is_draft(name));
        ours.extend([DETACHED, MARKER].map(Into::into));
        for name in ours {
            zonepath
                .remove(name)
                .map_err(cannot("clear", self.0.display()))?;
        }
        let _ = fs::remove_dir(&self.0);
        Ok(())
    }

    /// Writes or removes the configuration that a detached zone leaves with its files.
    pub(crate) fn set_detached(&self, config: Option<&Config>) -> Result<()> {
        match config {
            Some(config) => self.write(DETACHED, config.to_xml().as_bytes()),
            None => Ok(sundog_file::remove(&self.0.join(DETACHED))?),
        }
    }

    /// Makes the directory if need be.
    pub(crate) fn create(&self) -> Result<()> {
        let make = |path: &Path, mode| DirBuilder::new().recursive(true).mode(mode).create(path);
        let made =
            make(self.0.parent().unwrap_or(&self.0), 0o755).and_then(|()| make(&self.0, 0o700));
        Ok(made.map_err(cannot("make", self.0.display()))?)
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        let path = self.0.join(name);
        let written = sundog_file::replace(&path, contents, Some(0o600));
        Ok(written.map_err(cannot("write", path.display()))?)
    }
}

/// Whether this is what a writer of the marker leaves if it is killed.
fn is_draft(name: &OsStr) -> bool {
    name.to_string_lossy().starts_with(".sundog-new-")
}
