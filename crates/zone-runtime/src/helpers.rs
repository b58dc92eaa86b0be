//! The processes that work behind the commands. Each is the `zoneadm` binary under another name, and
//! gets a socket as its standard input.

use std::ffi::CString;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use sundog_linux::{ProcessBuilder, Program};
use sundog_root::{ROOT_VARIABLE, Root};

use crate::brand::container;
use crate::channel::Channel;
use crate::error::cannot;
use crate::{Result, ZoneError, ZoneManager, daemon, delegation};

/// A zone's own daemon.
pub(crate) const DAEMON: &str = "zoneadmd";
/// Calls the OCI runtime, which forks and so must not share a process with threads.
pub(crate) const LAUNCHER: &str = "zone-launcher";
/// Enters a zone, and is the parent of one login.
pub(crate) const AGENT: &str = "zone-login";
/// Acts for delegated administrators.
pub(crate) const DELEGATE: &str = "zone-delegate";

#[derive(Debug, thiserror::Error)]
#[error("cannot find {0}")]
struct NoProgram(String);

/// If this process was started as a helper, does that work and gives its outcome.
pub fn run_as_helper() -> Option<Result<()>> {
    let mut arguments = std::env::args_os();
    let name = arguments.next()?;
    let name = [DAEMON, LAUNCHER, AGENT, DELEGATE]
        .into_iter()
        .find(|it| name == *it)?;
    let _ = CString::new(name).map(|name| rustix::thread::set_name(&name));
    let mut run = || {
        let zones = || Root::from_environment().map(|root| ZoneManager::new(&root));
        let zones = || zones().map_err(ZoneError::failed);
        let listener = || {
            io::stdin()
                .as_fd()
                .try_clone_to_owned()
                .map(UnixListener::from)
        };
        match name {
            DAEMON => {
                let zone = arguments
                    .next()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .parse()?;
                daemon::serve(zones()?, zone, listener()?)
            }
            DELEGATE => delegation::serve(&zones()?, &listener()?),
            LAUNCHER => container::run_launcher(&Channel::inherited()?),
            _ => container::run_agent(&Channel::inherited()?),
        }
    };
    Some(run())
}

/// Where one of the suite's binaries is: beside this one, or else in a system directory or on `PATH`.
pub(crate) fn find_program(name: &str) -> io::Result<PathBuf> {
    let own = std::env::current_exe()?.with_file_name(name);
    let system = ["/usr/sbin", "/usr/bin", "/usr/local/sbin", "/usr/local/bin"];
    let path = std::env::var_os("PATH").unwrap_or_default();
    let on_path = std::env::split_paths(&path).filter(|it| it.is_absolute());
    let directories = system.map(PathBuf::from).into_iter().chain(on_path);
    let mut candidates = std::iter::once(own).chain(directories.map(|it| it.join(name)));
    let missing = || io::Error::new(io::ErrorKind::NotFound, NoProgram(name.into()));
    candidates.find(|path| path.is_file()).ok_or_else(missing)
}

/// Starts a helper that serves `listener` and outlives us. It writes to `var/log/zones/LOG.messages`.
pub(crate) fn start_server(
    root: &Root,
    arguments: &[&str],
    listener: &UnixListener,
) -> io::Result<()> {
    let directory = root.join("var/log/zones");
    std::fs::create_dir_all(&directory)?;
    let log = directory.join(format!("{}.messages", arguments.last().unwrap_or(&"")));
    let log = std::fs::File::options()
        .append(true)
        .create(true)
        .open(log)?;
    let variable = [ROOT_VARIABLE.as_bytes(), root.path().as_os_str().as_bytes()].join(&b'=');
    let streams = [listener.as_fd(), log.as_fd()];
    let pid = spawn(
        &find_program("zoneadm")?,
        arguments,
        &[CString::new(variable)?],
        streams,
        &[],
    )?;
    // A caller that lives long must not collect zombies.
    std::thread::Builder::new()
        .spawn(move || sundog_linux::reap(pid))
        .map(drop)
}

/// Starts a helper of `zoneadmd` in a cgroup of the zone, where halting the zone finds it. Gives its id too.
pub(crate) fn start_worker(name: &str, cgroup: OwnedFd) -> io::Result<(Channel, i32)> {
    let (ours, theirs) = UnixStream::pair()?;
    let log = io::stderr().as_fd().try_clone_to_owned()?;
    // This very binary, even if an upgrade has replaced the file.
    let pid = spawn(
        "/proc/self/exe".as_ref(),
        &[name],
        &[],
        [theirs.as_fd(), log.as_fd()],
        &[cgroup],
    )?;
    Ok((Channel(ours), pid))
}

fn spawn(
    program: &Path,
    arguments: &[&str],
    environment: &[CString],
    [input, output]: [BorrowedFd<'_>; 2],
    cgroups: &[OwnedFd],
) -> io::Result<i32> {
    let program = Program {
        path: CString::new(program.as_os_str().as_bytes())?,
        arguments: arguments
            .iter()
            .map(|it| CString::new(*it))
            .collect::<Result<_, _>>()?,
    };
    let programs = [program];
    let process = ProcessBuilder::new(&programs, input, output)
        .environment(environment)
        .cgroups(cgroups);
    let started = process.start().map_err(io::Error::other);
    Ok(started.map_err(cannot("start", arguments[0]))?.pid)
}
