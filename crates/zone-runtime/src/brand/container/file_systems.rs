//! `fs`, `device` and `file-mac-profile`.

use std::path::{Component, Path, PathBuf};

use rustix::mount::MountAttrFlags as Flags;
use zone_config::{Config, Resource};

use crate::error::cause;
use crate::settings::missing;
use crate::{Result, VerifyFinding};

#[derive(Debug, thiserror::Error)]
enum BadMount {
    #[error("fs {directory}: the zone's own file systems are there")]
    Reserved { directory: String },
    #[error("fs {directory}: devices are given only by the device resource")]
    Devices { directory: String },
    #[error("fs {directory}: lofs has no option {option}")]
    LofsOption { directory: String, option: String },
    #[error("fs {outer} cannot change while fs {inner} is mounted")]
    Nested { outer: PathBuf, inner: PathBuf },
    #[error("device {pattern}: a device must be beneath /dev")]
    OutsideDev { pattern: String },
}
cause!(BadMount, refused);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FileSystem {
    pub(crate) directory: PathBuf,
    pub(crate) special: String,
    /// Linux's name for the type, or `lofs`.
    pub(crate) kind: String,
    pub(crate) flags: Flags,
    /// The options that are the file system's own.
    pub(crate) options: Vec<String>,
}

impl FileSystem {
    /// Parents first.
    pub(super) fn all(config: &Config) -> Result<Vec<FileSystem>> {
        let all = (config.global().all("fs")).map(|it| FileSystem::of(config, it));
        let mut all = all.collect::<Result<Vec<_>>>()?;
        all.sort_by(|one, other| one.directory.cmp(&other.directory));
        Ok(all)
    }

    fn of(config: &Config, resource: &Resource) -> Result<FileSystem> {
        let text = |name| config.text(resource, name).unwrap_or_default();
        let (directory, kind) = (text("dir"), text("type"));
        let reserved = ["/proc", "/dev/pts", "/dev/mqueue", "/sys/fs/cgroup"];
        let path = Path::new(&directory);
        if path.parent().is_none() || reserved.iter().any(|it| path.starts_with(it)) {
            return Err(BadMount::Reserved { directory }.into());
        }
        let kind = match kind.as_str() {
            "hsfs" => "iso9660",
            "pcfs" => "vfat",
            "udfs" => "udf",
            "bind" => "lofs",
            other => other,
        };
        let (mut flags, mut options) = (Flags::MOUNT_ATTR_NODEV, Vec::new());
        for option in resource
            .texts("options")
            .iter()
            .flat_map(|it| it.split(','))
        {
            match option {
                "ro" => flags |= Flags::MOUNT_ATTR_RDONLY,
                "nosuid" | "nosetuid" => flags |= Flags::MOUNT_ATTR_NOSUID,
                "noexec" => flags |= Flags::MOUNT_ATTR_NOEXEC,
                "noatime" => flags |= Flags::MOUNT_ATTR_NOATIME,
                "rw" | "suid" | "setuid" | "exec" | "atime" | "nodevices" | "nodev" => {}
                "devices" | "dev" => return Err(BadMount::Devices { directory }.into()),
                _ if kind == "lofs" => {
                    return Err(BadMount::LofsOption {
                        directory,
                        option: option.into(),
                    }
                    .into());
                }
                _ => options.push(option.to_owned()),
            }
        }
        // Otherwise the file system itself would be opened for writing.
        options.extend(
            (flags.contains(Flags::MOUNT_ATTR_RDONLY) && kind != "lofs").then(|| "ro".into()),
        );
        Ok(FileSystem {
            directory: path.components().collect(),
            special: text("special"),
            kind: kind.into(),
            flags,
            options,
        })
    }

    /// What this host lacks for it.
    pub(super) fn finding(&self) -> Option<VerifyFinding> {
        let is_path = self.kind == "lofs" || self.special.starts_with('/') && self.kind != "tmpfs";
        let error = std::fs::metadata(&self.special).err().filter(|_| is_path)?;
        let setting = format!("fs {}", self.directory.display());
        Some(VerifyFinding::refused(
            setting,
            format!("{}: {error}", self.special),
        ))
    }
}

/// Refuses a live change to a file system on which another stays mounted.
pub(super) fn check_nesting(before: &[FileSystem], after: &[FileSystem]) -> Result<()> {
    for changed in missing(before, after).chain(missing(after, before)) {
        let mut kept = before.iter().filter(|it| after.contains(it));
        if let Some(inner) = kept.find(|it| it.directory.starts_with(&changed.directory)) {
            return Err(BadMount::Nested {
                outer: changed.directory.clone(),
                inner: inner.directory.clone(),
            }
            .into());
        }
    }
    Ok(())
}

/// The patterns of the `device` resources, from `/dev`.
pub(super) fn devices(config: &Config) -> Result<Vec<String>> {
    let patterns = config
        .global()
        .all("device")
        .filter_map(|it| config.text(it, "match"));
    let relative = |pattern: String| {
        let inside = pattern.strip_prefix("/dev/").unwrap_or(&pattern);
        if !Path::new(inside)
            .components()
            .all(|it| matches!(it, Component::Normal(_)))
        {
            return Err(BadMount::OutsideDev { pattern }.into());
        }
        Ok(inside.to_owned())
    };
    patterns.map(relative).collect()
}

/// The exceptions to a read-only root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileMacProfile {
    pub(crate) writable: &'static [&'static str],
    /// What is read-only again beneath those.
    pub(crate) sealed: &'static [&'static str],
    /// What the restarter must write. It gets a copy in memory, which goes when the zone halts.
    pub(crate) in_memory: &'static [&'static str],
}

impl FileMacProfile {
    pub(super) fn of(config: &Config) -> Option<FileMacProfile> {
        const CONFIGURATION: &[&str] = &["var/spool/cron", "var/svc/manifest"];
        let (writable, sealed, in_memory): (&[&str], &[&str], &[&str]) =
            match config.global().text("file-mac-profile")?.as_str() {
                "none" => return None,
                "strict" => (&[], &[], &["etc/svc", "var/svc/log"]),
                "flexible-configuration" => (&["etc", "root", "var"], &[], &[]),
                _ => (&["var"], CONFIGURATION, &["etc/svc"]),
            };
        Some(FileMacProfile {
            writable,
            sealed,
            in_memory,
        })
    }
}
