//! The nodes in `/dev` that `device` resources ask for.

use std::fs;
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::FileType;
use sundog_linux::{Attributes, Node, acting_as};
use sundog_text::glob_matches;

use super::mounts::MountNamespace;

/// What every zone has of its own in `/dev`.
const OWN_DEVICES: [&str; 15] = [
    "console", "fd", "full", "mqueue", "null", "ptmx", "pts", "random", "shm", "stderr", "stdin",
    "stdout", "tty", "urandom", "zero",
];

impl MountNamespace {
    /// Makes the zone's further devices those that match `patterns` now, and gives notices.
    pub(super) fn set_devices(&mut self, patterns: &[String]) -> io::Result<Vec<String>> {
        let (mut wanted, mut notices) = (Vec::new(), Vec::new());
        for pattern in patterns {
            let found = host_devices(pattern);
            notices.extend(
                found
                    .is_empty()
                    .then(|| format!("no device matches /dev/{pattern}")),
            );
            wanted.extend(found);
        }
        wanted.retain(|(path, _)| !OWN_DEVICES.iter().any(|own| path.starts_with(own)));
        let dev = self.root.subtree("dev")?;
        // The list is kept true at each step, so that a change that fails midway can be undone.
        while let Some(at) =
            (self.devices.iter()).position(|old| wanted.iter().all(|(path, _)| path != old))
        {
            dev.remove(&self.devices[at])?;
            self.devices.remove(at);
        }
        for (path, status) in wanted {
            if !self.devices.contains(&path) {
                let node = || Node::Special(FileType::from_raw_mode(status.mode()), status.rdev());
                let attributes = Attributes::mode(status.mode() & 0o666);
                acting_as(self.owner, || dev.put(&path, node(), &attributes))?;
                self.devices.push(path);
            }
        }
        Ok(notices)
    }
}

/// The devices that match, by their paths from `/dev`.
fn host_devices(pattern: &str) -> Vec<(PathBuf, fs::Metadata)> {
    let dev = Path::new("/dev");
    let mut paths = vec![PathBuf::new()];
    for part in pattern.split('/').filter(|part| !part.is_empty()) {
        let within = |directory: &PathBuf| {
            let entries = dev
                .join(directory)
                .read_dir()
                .into_iter()
                .flatten()
                .flatten();
            let names = entries.map(|entry| entry.file_name());
            Vec::from_iter(
                names
                    .filter(|it| glob_matches(part, &it.to_string_lossy()))
                    .map(|it| directory.join(it)),
            )
        };
        paths = paths.iter().flat_map(within).collect();
    }
    let is_device = |status: &fs::Metadata| {
        status.file_type().is_char_device() || status.file_type().is_block_device()
    };
    let device = |path: PathBuf| {
        Some((
            path.clone(),
            dev.join(path).metadata().ok().filter(is_device)?,
        ))
    };
    paths.into_iter().filter_map(device).collect()
}
