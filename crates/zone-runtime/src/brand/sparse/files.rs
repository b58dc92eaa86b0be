//! The files of a new sparse zone: all but `/usr`, made afresh.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use smf_repository::{Location, Mode, Repository};
use sundog_linux::{Attributes, Node, Tree};
use sundog_root::Root;

use zone_config::ZoneName;

use crate::brand::Source;
use crate::brand::container::identity::hosts_line;
use crate::progress::CopyProgress;
use crate::settings::SEARCH_PATH;
use crate::zonepath::EntryPoint;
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

/// The source of a sparse zone: this module's tables, and the host's `/etc`.
pub(super) struct FreshFiles;

impl Source for FreshFiles {
    fn install(
        self: Box<Self>,
        path: &Path,
        name: &ZoneName,
        progress: &mut CopyProgress<'_>,
    ) -> Result<Option<EntryPoint>> {
        let root = &Tree::open(path)?;
        for (mode, directories) in DIRECTORIES {
            let make = |path| root.put(path, Node::Directory, &Attributes::mode(*mode));
            directories.iter().try_for_each(make)?;
        }
        root.symlink("var/run", "../run")?;
        root.symlink("etc/mtab", "../proc/self/mounts")?;
        copy_from_host(root, progress)?;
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
        let location = Location::system(&Root::new(path).map_err(ZoneError::failed)?);
        Repository::open(&location, Mode::Write).map_err(ZoneError::failed)?;
        Ok(None)
    }
}

fn copy_from_host(root: &Tree, progress: &mut CopyProgress<'_>) -> io::Result<()> {
    let host = Tree::open("/".as_ref())?;
    let present = SHARED.iter().map(|name| Path::new("/etc").join(name));
    for path in present.filter(|path| path.symlink_metadata().is_ok()) {
        host.copy(&path, root, &mut |_, status, attributes| {
            progress.count(status.len());
            attributes.extended.clear();
            attributes.owner = None;
            status.mode() & 0o004 != 0
        })?;
    }
    Ok(())
}

/// No account has a password.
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
