//! The directory that holds a zone's root. Only the host's root can enter it, so the set-id files
//! that the zone makes are out of reach of the host's users.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sundog_linux::{Attributes, Node, Tree};
use zone_config::{Config, Zone, ZoneName, ZoneState};

use super::Tally;
use crate::error::{cannot, refuse};
use crate::{Result, ZoneError, ZoneManager};

const MARKER: &str = "sundog-zone.json";
const DETACHED: &str = "SUNWdetached.xml";
const VERSION: u32 = 1;

/// What says that a zonepath's `root` is a zone's, and which.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Marker {
    version: u32,
    pub(super) uuid: String,
    pub(super) brand: String,
    /// What the files call the zone.
    pub(super) name: Option<ZoneName>,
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
    pub(super) fn new(zone: &Zone, uuid: String) -> Marker {
        Marker {
            version: VERSION,
            uuid,
            brand: zone.config.global().text("brand").unwrap_or_default(),
            name: Some(zone.name.clone()),
            entry: None,
        }
    }
}

pub(crate) struct Zonepath(PathBuf);

impl Zonepath {
    pub(crate) fn of(zones: &ZoneManager, zone: &Zone) -> Zonepath {
        let path = zone
            .config
            .text(zone.config.global(), "zonepath")
            .unwrap_or_default();
        let root = zones
            .root
            .path()
            .canonicalize()
            .unwrap_or(zones.root.path().into());
        Zonepath(
            root.join(path.trim_start_matches('/'))
                .components()
                .collect(),
        )
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    pub(crate) fn root(&self) -> PathBuf {
        self.0.join("root")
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
            refuse!(
                "{} must be reached without symbolic links.",
                self.0.display()
            );
        }
        for (path, forbidden) in self.0.ancestors().zip([0o077, 0o022]) {
            let Ok(status) = path.metadata() else {
                continue;
            };
            let mut fault = |what: &str| faults.push(format!("{} {what}.", path.display()));
            if !status.is_dir() {
                fault("is not a directory");
            }
            if status.uid() != 0 {
                fault("is not owned by root");
            }
            for (who, shift) in [("group", 3), ("world", 0)] {
                for (what, bit) in [("readable", 4), ("writable", 2), ("executable", 1)] {
                    if status.mode() & forbidden & bit << shift != 0 {
                        fault(&format!("must not be {who} {what}"));
                    }
                }
            }
        }
        for other in zones.store.zones()?.into_iter().flatten() {
            let theirs = Zonepath::of(zones, &other).0;
            let nested = theirs.starts_with(&self.0) || self.0.starts_with(&theirs);
            if nested && other.name != *name && other.state > ZoneState::Configured {
                faults.push(format!(
                    "{} overlaps the zonepath of zone '{}'.",
                    self.0.display(),
                    other.name
                ));
            }
        }
        match faults.is_empty() {
            true => Ok(()),
            false => Err(ZoneError::refused(faults.join("\n"))),
        }
    }

    pub(super) fn check_empty(&self) -> Result<()> {
        let entries = self.0.read_dir().into_iter().flatten().flatten();
        let mut names = entries.map(|entry| entry.file_name());
        match names.find(|name| name != "lost+found" && !is_draft(name)) {
            Some(_) if self.0.join(DETACHED).exists() => {
                refuse!("{} holds a detached zone; use attach.", self.0.display())
            }
            Some(name) => refuse!(
                "{} is not empty: it holds {}.",
                self.0.display(),
                name.display()
            ),
            None => Ok(()),
        }
    }

    pub(crate) fn marker(&self) -> Result<Option<Marker>> {
        let path = self.0.join(MARKER);
        let unreadable = || cannot::<std::io::Error>(format!("read {}", path.display()));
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
        if document["version"].as_u64() > Some(VERSION.into()) {
            refuse!(
                "{}: written by a newer Sundog (format {})",
                path.display(),
                document["version"]
            );
        }
        Ok(Some(
            serde_json::from_value(document).map_err(|it| unreadable()(it.into()))?,
        ))
    }

    pub(super) fn mark(&self, marker: &Marker) -> Result<()> {
        self.write(
            MARKER,
            &serde_json::to_vec(marker).map_err(std::io::Error::from)?,
        )
    }

    /// Makes the directory if need be, marks it, and gives an empty root in it.
    pub(super) fn claim(&self, marker: &Marker) -> Result<Tree> {
        self.create()?;
        self.mark(marker)?;
        let zonepath = Tree::open(&self.0)?;
        zonepath.put("root", Node::Directory, &Attributes::mode(0o755))?;
        Ok(zonepath.subtree("root")?)
    }

    /// Removes what we put there, the marker last, and then the directory if that was all.
    pub(super) fn clear(&self) -> Result<()> {
        let Ok(zonepath) = Tree::open(&self.0) else {
            return Ok(());
        };
        let mut drafts = zonepath.names(".")?;
        drafts.retain(|name| is_draft(name));
        for name in drafts
            .into_iter()
            .chain(["root", DETACHED, MARKER].map(Into::into))
        {
            zonepath
                .remove(name)
                .map_err(cannot(format!("clear {}", self.0.display())))?;
        }
        let _ = fs::remove_dir(&self.0);
        Ok(())
    }

    pub(super) fn leave(&self, config: &Config) -> Result<()> {
        self.write(DETACHED, config.to_xml().as_bytes())
    }

    pub(super) fn forget_detachment(&self) -> Result<()> {
        Ok(sundog_file::remove(&self.0.join(DETACHED))?)
    }

    /// Has the zone's files at `to`, by a rename or else a copy. A move that was cut short is resumed.
    pub(super) fn transfer(&self, to: &Zonepath, zone: &Zone, tally: &mut Tally<'_>) -> Result<()> {
        if to.0.starts_with(&self.0) || self.0.starts_with(&to.0) {
            refuse!("{} overlaps the present zonepath.", to.0.display());
        }
        let is_zones = |marker: &Marker| Some(&marker.uuid) == zone.uuid.as_ref();
        let (here, there) = (
            self.marker()?.filter(is_zones),
            to.marker()?.filter(is_zones),
        );
        let marker = match (here, there) {
            (None, Some(_)) => return Ok(()),
            (None, None) => refuse!("{} does not hold the zone's files.", self.0.display()),
            (Some(marker), Some(_)) => to.clear().map(|()| marker)?,
            (Some(marker), None) => to.check_empty().map(|()| marker)?,
        };
        to.create()?;
        if fs::rename(&self.0, &to.0).is_ok() {
            return Ok(Tree::open(&to.0)?.flush()?);
        }
        let root = to.claim(&marker)?;
        let copied = tally
            .copy(&Tree::open(&self.root())?, &root)
            .and_then(|()| root.flush());
        copied.or_else(|error| to.clear().and(Err(error.into())))
    }

    fn create(&self) -> Result<()> {
        let make = |path: &Path, mode| DirBuilder::new().recursive(true).mode(mode).create(path);
        let made =
            make(self.0.parent().unwrap_or(&self.0), 0o755).and_then(|()| make(&self.0, 0o700));
        Ok(made.map_err(cannot(format!("make {}", self.0.display())))?)
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        let path = self.0.join(name);
        let written = sundog_file::replace(&path, contents, Some(0o600));
        Ok(written.map_err(cannot(format!("write {}", path.display())))?)
    }
}

/// Whether this is what a writer of the marker leaves if it is killed.
fn is_draft(name: &OsStr) -> bool {
    name.to_string_lossy().starts_with(".sundog-new-")
}
