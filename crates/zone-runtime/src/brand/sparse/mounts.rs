//! What a sparse zone shares with the host: `/usr`, the libraries and our own commands.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use sundog_linux::Mount;

use crate::brand::container::mounts::{MountNamespace, READ_ONLY};
use crate::helpers::find_program;
use crate::settings::BINARIES;

/// The commands that a sparse zone has, if the host does.
const PROGRAMS: [&str; 9] = [
    "rad",
    "svc-startd",
    "svcadm",
    "svcbundle",
    "svccfg",
    "svcprop",
    "svcs",
    "zoneadm",
    "zonename",
];
/// The host's commands of these names would talk to the host's init, so one script of ours replaces them.
const POWER_COMMANDS: [&str; 5] = ["halt", "init", "poweroff", "reboot", "shutdown"];
const POWER_SCRIPT: &str = "system/volatile/power";
/// On most hosts these are links into `/usr`.
const TOP_DIRECTORIES: [&str; 5] = ["bin", "sbin", "lib32", "lib64", "libx32"];

pub(super) fn add_power_commands(namespace: &MountNamespace) -> io::Result<()> {
    namespace
        .root()
        .write(POWER_SCRIPT, include_bytes!("power.sh"), 0o555)?;
    POWER_COMMANDS.iter().try_for_each(|name| {
        let script = Mount::bind(namespace.root().find(POWER_SCRIPT)?)?.restricted(READ_ONLY)?;
        namespace.attach(&script, Path::new(BINARIES).join(name))
    })
}

/// The zone needs a `/lib/svc` of its own, where the host's `/lib` is read-only and may lack even
/// a place to mount one. So its `/lib` is links to the host's entries, around that directory.
pub(super) fn link_to_host(namespace: &MountNamespace) -> io::Result<()> {
    for name in TOP_DIRECTORIES {
        if let Ok(target) = fs::read_link(Path::new("/").join(name))
            && namespace.root().find(name).is_err()
        {
            namespace.root().symlink(name, target)?;
        }
    }
    let services = || Mount::bind(namespace.root().directory("lib/svc")?);
    if namespace.root().find("usr/lib/svc").is_ok() {
        namespace.attach(&services()?, "usr/lib/svc")?;
    }
    let (services, lib) = (services()?, namespace.tmpfs("lib", &["mode=0755"])?);
    let (_, shown) = host_lib()?;
    for name in namespace
        .root()
        .names(&shown)?
        .iter()
        .filter(|name| *name != "svc")
    {
        rustix::fs::symlinkat(shown.join(name), &lib, name)?;
    }
    namespace.attach(&services, "lib/svc")?;
    lib.seal()
}

/// Mounts over a directory a copy of it in memory, without its logs.
pub(super) fn copy_to_memory(namespace: &MountNamespace, path: &str) -> io::Result<()> {
    let root = namespace.root();
    root.directory(path)?;
    let stored = root.subtree(path)?;
    namespace.tmpfs(path, &["mode=0755", "size=256m"])?;
    stored.copy(
        ".".as_ref(),
        &root.subtree(path)?,
        &mut |file, status, _| status.is_dir() || !file.to_string_lossy().contains(".log"),
    )
}

/// Where the host's `/lib` really is, and where a sparse zone sees it.
fn host_lib() -> io::Result<(PathBuf, PathBuf)> {
    let real = fs::canonicalize("/lib")?;
    let shown = if real.starts_with("/usr") {
        real.clone()
    } else {
        "/system/sundog/lib".into()
    };
    Ok((real, shown))
}

/// What a sparse zone has of the host's, and where. Ids are not mapped, so it can read only what anyone can.
pub(super) fn from_host() -> io::Result<Vec<(PathBuf, Mount)>> {
    let mut sources = vec![(PathBuf::from("/usr"), PathBuf::from("/usr"))];
    let tops = TOP_DIRECTORIES.iter().map(|name| Path::new("/").join(name));
    sources.extend(
        tops.filter(|it| it.is_dir() && !it.is_symlink())
            .map(|it| (it.clone(), it)),
    );
    sources.extend(Some(host_lib()?).filter(|(real, shown)| real != shown));
    for name in PROGRAMS {
        match find_program(name) {
            Ok(program) => sources.push((program, Path::new(BINARIES).join(name))),
            Err(error) if name == "svc-startd" => return Err(error),
            Err(_) => {}
        }
    }
    let bind = |(source, place): (PathBuf, _)| {
        Ok((place, Mount::bind_path(&source)?.restricted(READ_ONLY)?))
    };
    sources.into_iter().map(bind).collect()
}
