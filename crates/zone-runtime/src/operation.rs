//! What can be done with a zone, and the options of each operation.
//!
//! Operations cross to other processes as JSON. Those may be of an earlier release, so names stay as they
//! are, and a field that is added needs `#[serde(default)]` and a name among the
//! [`Features`](crate::features::Features).

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use zone_config::ZoneName;

use crate::Result;
use crate::error::{cannot, cause};

#[derive(Debug, thiserror::Error)]
#[error("{0} holds no .xml file")]
struct NoProfiles(PathBuf);
cause!(NoProfiles, refused);

/// A subcommand of `zoneadm` that changes a zone.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
#[non_exhaustive]
pub enum Operation {
    /// Makes its files.
    Install(InstallOptions),
    /// Removes its files.
    Uninstall,
    /// Installs it as a copy of another zone.
    Clone(CloneOptions),
    /// Moves its files to a new zonepath.
    Move(String),
    /// Gives it a new name.
    Rename(ZoneName),
    /// Gives up its files, and leaves its configuration among them.
    Detach,
    /// Takes the files at its zonepath.
    Attach(AttachOptions),
    /// Makes it unusable until it is uninstalled.
    MarkIncomplete,
    /// Gives it its id, mounts, links and caps, but starts no process.
    Ready,
    /// Boots it.
    Boot(BootOptions),
    /// Halts and boots it.
    Reboot(BootOptions),
    /// Has its init stop the services; then halts it, and perhaps boots it again.
    Shutdown { reboot: Option<BootOptions> },
    /// Kills its processes and takes it down.
    Halt,
    /// Lets logins into a halted zone, with no services and no network.
    Mount,
    /// Unmounts it.
    Unmount,
    /// Puts its stored configuration into effect, or with `dry_run` says what that would do.
    Apply { dry_run: bool },
    /// The start method of its service instance.
    SystemBoot,
    /// The stop method of its service instance.
    SystemStop,
    /// The health check of its service instance.
    SystemCheck,
}

impl Operation {
    /// The subcommand of `zoneadm`.
    pub(crate) fn verb(&self) -> &'static str {
        match self {
            Operation::Install(_) => "install",
            Operation::Uninstall => "uninstall",
            Operation::Clone(_) => "clone",
            Operation::Move(_) => "move",
            Operation::Rename(_) => "rename",
            Operation::Detach => "detach",
            Operation::Attach(_) => "attach",
            Operation::MarkIncomplete => "mark",
            Operation::Ready => "ready",
            Operation::Boot(_) | Operation::SystemBoot => "boot",
            Operation::Reboot(_) => "reboot",
            Operation::Shutdown { .. } | Operation::SystemStop => "shutdown",
            Operation::SystemCheck => "check",
            Operation::Halt => "halt",
            Operation::Mount => "mount",
            Operation::Unmount => "unmount",
            Operation::Apply { .. } => "apply",
        }
    }
}

/// How to install.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InstallOptions {
    /// For an `lx` zone, a directory, a tar archive or an OCI image layout.
    pub source: Option<PathBuf>,
    /// The profiles that configure its services.
    pub profiles: Vec<Profile>,
}

/// What to clone, and how.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CloneOptions {
    /// The zone that is copied.
    pub source: ZoneName,
    /// Profiles that replace those with which the source was installed.
    pub profiles: Vec<Profile>,
}

impl CloneOptions {
    /// A plain copy of `source`.
    pub fn new(source: ZoneName) -> CloneOptions {
        let profiles = Vec::new();
        CloneOptions { source, profiles }
    }
}

/// How to attach.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AttachOptions {
    /// Whether to take files that are of another brand, or were never a zone's.
    pub force: bool,
}

/// How to boot.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BootOptions {
    /// In place of the zone's `bootargs`, unless empty.
    pub arguments: Vec<String>,
    /// Whether to ignore its `file-mac-profile`.
    pub writable: bool,
    /// Whether to wait for its milestone.
    pub wait: bool,
}

/// A service profile that configures a new zone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Profile {
    /// The name of its file.
    pub name: String,
    /// The document.
    pub contents: Vec<u8>,
}

impl Profile {
    /// The profile at `path`, or each `.xml` file in the directory there.
    pub fn read_all(path: &Path) -> Result<Vec<Profile>> {
        let unreadable = |path: &Path| cannot("read", path.display().to_string());
        let mut files = vec![path.to_owned()];
        if path.is_dir() {
            let entries = path.read_dir().map_err(unreadable(path))?.flatten();
            files = entries.map(|entry| entry.path()).collect();
            files.retain(|file| file.extension().is_some_and(|it| it == "xml"));
        }
        if files.is_empty() {
            return Err(NoProfiles(path.into()).into());
        }
        let read = |file: &PathBuf| {
            Ok(Profile {
                name: file
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into(),
                contents: std::fs::read(file).map_err(unreadable(file))?,
            })
        };
        files.iter().map(read).collect()
    }
}
