//! `fs`, `device` and `file-mac-profile`.

use std::path::{Component, Path, PathBuf};

use rustix::mount::MountAttrFlags as Flags;
use zone_config::{Config, Resource};

use super::VerifyFinding;
use crate::Result;
use crate::error::refuse;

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

pub(super) fn file_systems(config: &Config) -> Result<Vec<FileSystem>> {
    let all = config
        .global()
        .all("fs")
        .map(|it| FileSystem::of(config, it));
    let mut all = all.collect::<Result<Vec<_>>>()?;
    all.sort_by(|one, other| one.directory.cmp(&other.directory));
    Ok(all)
}

impl FileSystem {
    fn of(config: &Config, resource: &Resource) -> Result<FileSystem> {
        let text = |name| config.text(resource, name).unwrap_or_default();
        let (directory, kind) = (text("dir"), text("type"));
        let reserved = ["/proc", "/dev/pts", "/dev/mqueue", "/sys/fs/cgroup"];
        let path = Path::new(&directory);
        if path.parent().is_none() || reserved.iter().any(|it| path.starts_with(it)) {
            refuse!("fs {directory}: the zone's own file systems are there");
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
                "devices" | "dev" => {
                    refuse!("fs {directory}: devices are given only by the device resource")
                }
                _ if kind == "lofs" => refuse!("fs {directory}: lofs has no option {option}"),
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
            refuse!("device {pattern}: a device must be beneath /dev");
        }
        Ok(inside.to_owned())
    };
    patterns.map(relative).collect()
}

/// The exceptions to a read-only root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Immutability {
    pub(crate) writable: &'static [&'static str],
    /// What is read-only again beneath those.
    pub(crate) sealed: &'static [&'static str],
    /// What the restarter must write. It gets a copy in memory, which goes when the zone halts.
    pub(crate) volatile: &'static [&'static str],
}

impl Immutability {
    pub(super) fn of(config: &Config) -> Option<Immutability> {
        const CONFIGURATION: &[&str] = &["var/spool/cron", "var/svc/manifest"];
        let (writable, sealed, volatile): (&[&str], &[&str], &[&str]) =
            match config.global().text("file-mac-profile")?.as_str() {
                "none" => return None,
                "strict" => (&[], &[], &["etc/svc", "var/svc/log"]),
                "flexible-configuration" => (&["etc", "root", "var"], &[], &[]),
                _ => (&["var"], CONFIGURATION, &["etc/svc"]),
            };
        Some(Immutability {
            writable,
            sealed,
            volatile,
        })
    }
}
