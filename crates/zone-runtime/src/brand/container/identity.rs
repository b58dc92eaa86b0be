//! The files by which a container knows its name, and by which it is told from others.

use std::io::{self, Read};
use std::path::Path;

use sundog_linux::Tree;
use sundog_text::glob_matches;
use zone_config::ZoneName;

/// The zone's own line of `/etc/hosts`.
pub(in crate::brand) fn hosts_line(name: &ZoneName) -> String {
    format!("127.0.1.1 {name}\n")
}

/// Changes the name where installation wrote it, unless the zone has changed that.
pub(super) fn rename(root: &Tree, old: &ZoneName, new: &ZoneName) -> io::Result<()> {
    let lines = |name| {
        [
            ("etc/hostname", format!("{name}\n")),
            ("etc/hosts", hosts_line(name)),
        ]
    };
    for ((path, old), (_, new)) in lines(old).into_iter().zip(lines(new)) {
        let mut text = String::new();
        let read = root
            .file(path)
            .and_then(|file| file.take(1 << 20).read_to_string(&mut text));
        let lines = text.split_inclusive('\n');
        let changed = String::from_iter(lines.map(|line| if line == old { &new } else { line }));
        if read.is_ok_and(|length| length < 1 << 20) && changed != text {
            root.write(path, changed.as_bytes(), 0o644)?;
        }
    }
    Ok(())
}

/// Removes from a copy what would let it pass for its original, and the original's logs.
pub(super) fn reset(root: &Tree) -> io::Result<()> {
    for (directory, pattern) in [
        ("etc", "machine-id"),
        ("etc/ssh", "ssh_host_*"),
        ("var/svc/log", "*"),
    ] {
        for name in root.names(directory).unwrap_or_default() {
            if glob_matches(pattern, &name.to_string_lossy()) {
                root.remove(Path::new(directory).join(name))?;
            }
        }
    }
    Ok(())
}
