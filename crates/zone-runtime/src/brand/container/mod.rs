//! Zones as containers: what the `sparse` and `lx` brands share.
//!
//! A container has namespaces of its own, owned by a user namespace that maps its block of the host's
//! ids. `zoneadmd` makes those that must exist apart from any process, and has `libcontainer` start init in
//! them. Its mounts exist only in its namespaces, and go with its last process. Nothing under its root is
//! trusted: that is reached only through a [`Tree`], or by a process that has first become the zone's.

mod account;
mod agent;
mod confinement;
mod devices;
mod ending;
mod file_systems;
pub(super) mod identity;
mod launcher;
pub(super) mod mounts;
mod platform;
mod privileges;
mod settings;

use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use sundog_linux::{Mount, Tree, descriptor_path, unprivileged_as};
use sundog_root::Root;
use zone_config::{Config, Zone, ZoneName};

pub(crate) use self::agent::run_agent;
pub(super) use self::file_systems::FileMacProfile;
pub(crate) use self::launcher::run_launcher;
use self::mounts::MountNamespace;
use self::platform::ContainerPlatform;
use self::settings::Settings;
use super::{Platform, Virtualization};
use crate::channel::Channel;
use crate::error::cannot;
use crate::lifecycle::WrongState;
use crate::record::{ProcessId, Record};
use crate::settings::{CONTAINER_SUPPORT, Resources, SupportTable};
use crate::{Login, Profile, Result, VerifyFinding};

const PROFILES: &str = "etc/svc/profile/sysconfig";
/// How long a socket in the zone may leave a connection unaccepted.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// A brand whose zones are containers, and what it adds to their mounts.
pub(super) trait Container: Copy + Send + Sync + 'static {
    /// The least `capped-memory` in which its init can start.
    const LEAST_MEMORY: u64;

    /// What it has of the host's files, and where. This is called as the host's root.
    fn host_mounts(self) -> io::Result<Vec<(PathBuf, Mount)>> {
        Ok(Vec::new())
    }

    /// Prepares a root that is to be read-only, once the profile's own exceptions are mounted.
    fn prepare_read_only(self, _: &MountNamespace, _: FileMacProfile) -> io::Result<()> {
        Ok(())
    }

    /// Adds its last mounts, before those of the `fs` resources.
    fn finish_mounts(self, _: &MountNamespace) -> io::Result<()> {
        Ok(())
    }
}

impl<B: Container> Virtualization for B {
    fn support(&self) -> SupportTable {
        CONTAINER_SUPPORT
    }

    fn resources(&self, zone: &Zone, config: &Config) -> Result<Resources> {
        Ok(Settings::of::<B>(zone, config)?.resources)
    }

    fn verify(&self, config: &Config) -> Result<Vec<VerifyFinding>> {
        settings::findings(config)
    }

    fn set_profiles(&self, root: &Path, profiles: &[Profile]) -> Result<()> {
        let root = Tree::open(root)?;
        root.remove(PROFILES)?;
        for Profile { name, contents } in profiles {
            let name = name.strip_suffix(".xml").unwrap_or(name).replace('/', "_");
            root.write(format!("{PROFILES}/{name}.xml"), contents, 0o600)?;
        }
        Ok(())
    }

    fn reset_identity(&self, root: &Path) -> Result<()> {
        Ok(identity::reset(&Tree::open(root)?)?)
    }

    fn rename(&self, root: &Path, old: &ZoneName, new: &ZoneName) -> Result<()> {
        Ok(identity::rename(&Tree::open(root)?, old, new)?)
    }

    fn platform(&self, root: &Root, zone: &Zone, console: OwnedFd) -> Box<dyn Platform> {
        Box::new(ContainerPlatform::new(*self, root, zone, console))
    }

    fn enter(
        &self,
        record: &Record,
        login: Login,
        console: Option<BorrowedFd<'_>>,
    ) -> Result<Channel> {
        agent::start(record, login, console)
    }

    fn connect(&self, record: &Record, path: &str) -> io::Result<UnixStream> {
        let root = self.files(record)?;
        // The host's root is nobody in the zone. And the zone chooses where its links lead, so this must
        // have no more power than the zone's root has on the host.
        let connected = unprivileged_as(record.owner, || {
            // Only the kind, since the message below names the path.
            let place = root.find(path).map_err(|error| error.kind())?;
            let socket = rustix::net::socket_with(
                AddressFamily::UNIX,
                SocketType::STREAM,
                SocketFlags::CLOEXEC,
                None,
            )?;
            set_socket_timeout(&socket, Timeout::Send, Some(CONNECT_TIMEOUT))?;
            rustix::net::connect(&socket, &SocketAddrUnix::new(descriptor_path(&place))?)?;
            set_socket_timeout(&socket, Timeout::Send, None)?;
            Ok(socket.into())
        });
        connected.map_err(cannot("connect to", format!("/{path}")))
    }

    fn files(&self, record: &Record) -> io::Result<Tree> {
        (record.init.and_then(root_of)).ok_or_else(|| io::Error::other(WrongState::NotRunning))
    }
}

/// The zone's root as its init sees it, unless init has ended.
fn root_of(init: ProcessId) -> Option<Tree> {
    let root = Tree::open(format!("/proc/{}/root", init.pid).as_ref());
    // Checked after the open: if the id is still init's now, it was then.
    root.ok().filter(|_| init.is_alive())
}
