//! The files of a new sparse zone: all but `/usr`, made afresh.

use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use smf_repository::{Mode, Place, Repository};
use sundog_linux::{Attributes, Node, Tree};
use sundog_root::Root;
use sundog_text::glob_matches;
use zone_config::ZoneName;

use super::Tally;
use crate::error::with_causes;
use crate::plan::SEARCH_PATH;
use crate::{Result, ZoneError};

#[rustfmt::skip]
const DIRECTORIES: &[(u32, &[&str])] = &[
    (0o755, &[
        "dev", "etc/default", "etc/ssh", "export/home", "home", "lib/svc/method", "mnt", "opt", "proc", "run", "srv",
        "sys", "system/volatile", "usr", "var/adm", "var/cache", "var/lib", "var/log", "var/spool", "var/svc/log",
    ]),
    (0o700, &["root"]),
    (0o1777, &["tmp", "var/tmp"]),
];

/// What the programs in `/usr` need from the host's `/etc`. Of these, only what anyone may read is taken.
#[rustfmt::skip]
const SHARED: &[&str] = &[
    "alternatives", "bash.bashrc", "bashrc", "ca-certificates/extracted", "crypto-policies", "debian_version", "gai.conf",
    "inputrc", "iproute2", "ld.so.cache", "ld.so.conf", "ld.so.conf.d", "locale.alias", "localtime", "login.defs", "magic",
    "manpath.config", "mime.types", "os-release", "pam.d", "pki/ca-trust/extracted", "pki/tls/cert.pem", "pki/tls/certs", "pki/tls/openssl.cnf",
    "protocols", "rpc", "security/limits.conf", "services", "shells", "skel", "ssl/cert.pem", "ssl/certs", "ssl/openssl.cnf", "terminfo", "timezone",
];

/// Each account, whose group has the same name and number.
const ACCOUNTS: [(&str, u32); 8] = [
    ("daemon", 1),
    ("bin", 2),
    ("sys", 3),
    ("adm", 4),
    ("www-data", 33),
    ("webservd", 80),
    ("noaccess", 60002),
    ("nobody", 65534),
];

/// Fills `root`, which is at `path`.
pub(super) fn create(
    root: &Tree,
    path: &Path,
    name: &ZoneName,
    tally: &mut Tally<'_>,
) -> Result<()> {
    for (mode, directories) in DIRECTORIES {
        let make = |path| root.put(path, Node::Directory, &Attributes::mode(*mode));
        directories.iter().try_for_each(make)?;
    }
    root.symlink("var/run", "../run")?;
    root.symlink("etc/mtab", "../proc/self/mounts")?;
    copy_from_host(root, tally)?;
    write_accounts(root)?;
    let files = [
        ("etc/hostname", format!("{name}\n")),
        (
            "etc/hosts",
            format!("127.0.0.1 localhost\n::1 localhost\n{}", hosts_line(name)),
        ),
        (
            "etc/nsswitch.conf",
            "passwd: files\ngroup: files\nshadow: files\nhosts: files dns\n".into(),
        ),
        (
            "etc/profile",
            format!(
                "export PATH={SEARCH_PATH}\nPS1=\"$USER@$(uname -n):\"'$PWD'\"$([ \"$USER\" = root ] && echo '#' || echo '$') \"\n"
            ),
        ),
        (
            "etc/resolv.conf",
            std::fs::read_to_string("/etc/resolv.conf").unwrap_or_default(),
        ),
    ];
    for (path, text) in files {
        root.write(path, text.as_bytes(), 0o644)?;
    }
    // Done now, while nothing of the zone's has touched these files, so that its first boot is quick.
    let failed = |error: &dyn std::error::Error| ZoneError::failed(with_causes(error));
    let place = Place::system(&Root::new(path).map_err(|error| failed(&error))?);
    Repository::open(&place, Mode::Write)
        .map(drop)
        .map_err(|error| failed(&error))
}

fn copy_from_host(root: &Tree, tally: &mut Tally<'_>) -> io::Result<()> {
    let host = Tree::open("/".as_ref())?;
    let present = SHARED.iter().map(|name| Path::new("/etc").join(name));
    for path in present.filter(|path| path.symlink_metadata().is_ok()) {
        host.copy(&path, root, &mut |_, status, attributes| {
            tally.count(status.len());
            attributes.extended.clear();
            attributes.owner = None;
            status.mode() & 0o004 != 0
        })?;
    }
    Ok(())
}

/// Nobody has a password.
fn write_accounts(root: &Tree) -> io::Result<()> {
    let shell = if Path::new("/bin/bash").exists() {
        "/bin/bash"
    } else {
        "/bin/sh"
    };
    let mut users = format!("root:x:0:0:Super-User:/root:{shell}\n");
    let mut groups = "root:x:0:\ntty:x:5:\nstaff:x:10:\nnogroup:x:65533:\n".to_owned();
    let mut passwords = "root:*:::::::\n".to_owned();
    for (name, id) in ACCOUNTS {
        users += &format!("{name}:x:{id}:{id}::/:/bin/sh\n");
        groups += &format!("{name}:x:{id}:\n");
        passwords += &format!("{name}:*:::::::\n");
    }
    root.write("etc/passwd", users.as_bytes(), 0o644)?;
    root.write("etc/group", groups.as_bytes(), 0o644)?;
    root.write("etc/shadow", passwords.as_bytes(), 0o600)
}

fn hosts_line(name: &ZoneName) -> String {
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
pub(super) fn forget_identity(root: &Tree) -> io::Result<()> {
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
