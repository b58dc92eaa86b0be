//! A zone's file systems, put together in a mount namespace that only `zoneadmd` keeps.
//!
//! The zone's own namespace is a copy of this one, made from inside its user namespace. So the kernel
//! locks each mount and its flags against the zone, and a later change here propagates to it. Sources
//! are opened as the host's root in the host's namespace; mount points are made as the zone's root.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{Gid, Uid};
use rustix::mount::MountAttrFlags as Flags;
use sundog_linux::{Mount, Namespaces, Tree, acting_as, in_namespaces};

use super::Container;
use super::file_systems::FileSystem;
use super::settings::Settings;
use crate::Notices;
use crate::error::cannot;
use crate::record::Record;
use crate::settings::missing;

/// Where the zone's root is in this namespace. The zone's root user can reach it, unlike the zonepath.
pub(super) const ROOT: &str = "/run/root";
/// The flags of what a zone may look at and not change.
pub(in crate::brand) const READ_ONLY: Flags = Flags::MOUNT_ATTR_RDONLY
    .union(Flags::MOUNT_ATTR_NODEV)
    .union(Flags::MOUNT_ATTR_NOSUID);

pub(in crate::brand) struct MountNamespace {
    namespace: OwnedFd,
    pub(super) root: Tree,
    pub(super) owner: u32,
    mounted: Vec<(FileSystem, Mount)>,
    /// What was unmounted by a change that may yet be undone. A tmpfs could not be made again.
    unmounted: Vec<(FileSystem, Mount)>,
    /// Relative to `/dev`.
    pub(super) devices: Vec<PathBuf>,
}

impl MountNamespace {
    /// Mounts all that `settings` and the brand call for, around the root at `files`.
    pub(super) fn build(
        brand: impl Container,
        files: &Path,
        settings: &Settings,
        record: &Record,
        namespaces: &Namespaces,
        console: BorrowedFd<'_>,
    ) -> io::Result<(MountNamespace, Notices)> {
        let root = Mount::bind_path(files)?.restricted(Flags::MOUNT_ATTR_NODEV)?;
        let unmappable = format!(
            "{}, which takes ext4, XFS, Btrfs or the like",
            files.display()
        );
        root.map(namespaces.user.as_fd())
            .map_err(cannot("map the ids of", unmappable))?;
        let mut mounts = MountNamespace::with_root(&root, record)?;
        let mut from_host = brand.host_mounts()?;
        let owner = (
            Some(Uid::from_raw(record.owner)),
            Some(Gid::from_raw(record.owner)),
        );
        rustix::fs::fchown(console, owner.0, owner.1)?;
        from_host.push(("/dev/console".into(), Mount::bind(console)?));
        let network = Vec::from_iter(namespaces.network.as_ref().map(AsFd::as_fd));
        let sysfs = in_namespaces(&network, || {
            Mount::new("sysfs", "sysfs", &[""; 0])?.restricted(READ_ONLY)
        })?;
        from_host.push(("/sys".into(), sysfs));
        let profile = settings.file_mac_profile.filter(|_| !record.writable);
        mounts.inside(|mounts| {
            if let Some(profile) = profile {
                (profile.writable.iter()).try_for_each(|path| mounts.rebind(path).map(drop))?;
                (profile.sealed.iter()).try_for_each(|path| mounts.rebind(path)?.seal())?;
                brand.prepare_read_only(mounts, profile)?;
            }
            mounts.mount_volatile(settings, record)?;
            (from_host.iter()).try_for_each(|(path, mount)| mounts.attach(mount, path))?;
            brand.finish_mounts(mounts)
        })?;
        let notices = mounts.apply(settings, namespaces.user.as_fd())?;
        if profile.is_some() {
            mounts.inside(|_| root.seal())?;
        }
        Ok((mounts, notices))
    }

    pub(super) fn namespace(&self) -> BorrowedFd<'_> {
        self.namespace.as_fd()
    }

    pub(in crate::brand) fn root(&self) -> &Tree {
        &self.root
    }

    /// Makes the `fs` mounts and the devices those of `settings`, from whatever they are.
    pub(super) fn apply(
        &mut self,
        settings: &Settings,
        users: BorrowedFd<'_>,
    ) -> io::Result<Notices> {
        let present = Vec::from_iter(self.mounted.iter().map(|(it, _)| it.clone()));
        for old in missing(&present, &settings.file_systems).rev() {
            self.unmount(old)?;
        }
        let mut notices = Notices::new();
        for new in missing(&settings.file_systems, &present) {
            notices.extend(self.mount(new, users)?);
        }
        notices.extend(self.set_devices(&settings.devices)?);
        Ok(notices)
    }

    /// Mounts an `fs` resource, and perhaps gives a notice.
    fn mount(&mut self, wanted: &FileSystem, users: BorrowedFd<'_>) -> io::Result<Option<String>> {
        let FileSystem {
            directory,
            special,
            kind,
            flags,
            options,
        } = wanted;
        if let Some(at) = self.unmounted.iter().position(|(it, _)| it == wanted) {
            let (_, mount) = self.unmounted.remove(at);
            self.inside(|mounts| mounts.attach(&mount, directory))?;
            self.mounted.push((wanted.clone(), mount));
            return Ok(None);
        }
        let mut notice = None;
        let mounted = match kind.as_str() {
            "lofs" => Mount::bind_path(special.as_ref()),
            "tmpfs" => acting_as(self.owner, || Mount::new(kind, special, options)),
            _ => Mount::new(kind, special, options),
        };
        let mounted = mounted.and_then(|mount| {
            if kind != "tmpfs" && mount.map(users).is_err() {
                notice = Some(format!(
                    "{special} cannot have its ids mapped, so the zone sees its files as nobody's"
                ));
            }
            let mount = mount.restricted(*flags)?;
            self.inside(|mounts| mounts.attach(&mount, directory))
                .map(|()| mount)
        });
        let mount = mounted.map_err(cannot("mount fs", directory.display()))?;
        self.mounted.push((wanted.clone(), mount));
        Ok(notice)
    }

    fn unmount(&mut self, unwanted: &FileSystem) -> io::Result<()> {
        if let Some(at) = self.mounted.iter().position(|(it, _)| it == unwanted) {
            let mount = &self.mounted[at].1;
            let detached =
                self.inside(|_| Mount::bind(mount).and_then(|copy| mount.detach().map(|()| copy)));
            let copy = detached.map_err(cannot("unmount fs", unwanted.directory.display()))?;
            self.unmounted.push((self.mounted.remove(at).0, copy));
        }
        Ok(())
    }

    /// Lets go of what has been unmounted.
    pub(super) fn release_unmounted(&mut self) {
        self.unmounted.clear();
    }

    /// A new namespace with `root` at [`ROOT`].
    fn with_root(root: &Mount, record: &Record) -> io::Result<MountNamespace> {
        let namespace = Mount::namespace()?;
        let cgroup = Mount::bind_path(record.cgroup_set().unified().path())?;
        let root = in_namespaces(&[namespace.as_fd()], || {
            let host = Tree::open("/".as_ref())?;
            Mount::new("tmpfs", "swap", &["mode=0755"])?.attach(host.find("run")?)?;
            root.share()
                .and_then(|()| root.attach(host.directory(ROOT)?))?;
            // The OCI runtime kills what is in its cgroup when it fails. It is shown none but the zone's.
            cgroup.attach(host.find("sys/fs/cgroup")?)?;
            host.subtree(ROOT)
        })?;
        Ok(MountNamespace {
            namespace,
            root,
            owner: record.owner,
            mounted: Vec::new(),
            unmounted: Vec::new(),
            devices: Vec::new(),
        })
    }

    /// Does `work` in the namespace, as the zone's root.
    fn inside<T: Send>(
        &self,
        work: impl FnOnce(&MountNamespace) -> io::Result<T> + Send,
    ) -> io::Result<T> {
        in_namespaces(&[self.namespace()], || acting_as(self.owner, || work(self)))
    }

    /// Puts a mount at `path` in the zone, and makes a place for it if need be.
    pub(in crate::brand) fn attach(&self, mount: &Mount, path: impl AsRef<Path>) -> io::Result<()> {
        let path = path.as_ref();
        if mount.is_directory() {
            self.root.directory(path)?;
        } else if self.root.find(path).is_err() {
            self.root.write(path, b"", 0o644)?;
        }
        (mount.attach(self.root.find(path)?)).map_err(cannot("mount on", path.display()))
    }

    pub(in crate::brand) fn tmpfs(&self, path: &str, options: &[&str]) -> io::Result<Mount> {
        let devices = if path == "dev" {
            Flags::empty()
        } else {
            Flags::MOUNT_ATTR_NODEV
        };
        let mount =
            Mount::new("tmpfs", "swap", options)?.restricted(Flags::MOUNT_ATTR_NOSUID | devices)?;
        self.attach(&mount, path).map(|()| mount)
    }

    /// Mounts a directory on itself, so that it has flags of its own.
    pub(in crate::brand) fn rebind(&self, path: &str) -> io::Result<Mount> {
        let mount = Mount::bind(self.root.directory(path)?)?;
        self.attach(&mount, path).map(|()| mount)
    }

    /// Mounts what starts empty at each boot, and writes the zone's name, id and host id there.
    fn mount_volatile(&self, settings: &Settings, record: &Record) -> io::Result<()> {
        for path in ["dev", "run", "system/volatile"] {
            self.tmpfs(path, &["mode=0755"])?;
        }
        for path in ["dev/shm", "tmp"] {
            self.tmpfs(path, &["mode=1777"])?;
        }
        self.root.directory("proc")?;
        let name = record.config.name().unwrap_or_default();
        let ip_type = if settings.own_network {
            "exclusive"
        } else {
            "shared"
        };
        for (file, text) in [
            ("zonename", name),
            ("zoneinfo", &format!("{} {ip_type}", record.id)),
        ] {
            self.root.write(
                format!("system/volatile/{file}"),
                format!("{text}\n").as_bytes(),
                0o444,
            )?;
        }
        if let Some(hostid) = settings.hostid {
            self.root
                .write("system/volatile/hostid", &hostid.to_ne_bytes(), 0o444)?;
            let file = Mount::bind(self.root.find("system/volatile/hostid")?)?;
            self.attach(&file.restricted(READ_ONLY)?, "etc/hostid")?;
        }
        Ok(())
    }
}
