//! A zone's file systems, put together in a mount namespace that only `zoneadmd` keeps.
//!
//! The zone's own namespace is a copy of this one, made from inside its user namespace. So the kernel
//! locks each mount and its flags against the zone, and a later change here propagates to it. Sources
//! are opened as the host's root in the host's namespace; mount points are made as the zone's root.

mod devices;
mod sparse;

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{Gid, Uid};
use rustix::mount::MountAttrFlags as Flags;
use sundog_linux::{Mount, Namespaces, Tree, acting_as, within};

use self::sparse::from_host;
use crate::error::cannot;
use crate::plan::{Brand, FileSystem, Immutability, Plan};
use crate::status::Record;

/// Where the zone's root is in this namespace. The zone's root user can reach it, unlike the zonepath.
pub(super) const ROOT: &str = "/run/root";
const SHARED: Flags = Flags::MOUNT_ATTR_RDONLY
    .union(Flags::MOUNT_ATTR_NODEV)
    .union(Flags::MOUNT_ATTR_NOSUID);

pub(super) struct Stage {
    namespace: OwnedFd,
    root: Tree,
    owner: u32,
    mounted: Vec<(FileSystem, Mount)>,
    /// What was unmounted by a change that may yet be undone. A tmpfs could not be made again.
    retired: Vec<(FileSystem, Mount)>,
    /// Relative to `/dev`.
    devices: Vec<PathBuf>,
}

impl Stage {
    /// Sets up all that `plan` calls for around the files at `files`.
    pub(super) fn set(
        files: &Path,
        plan: &Plan,
        record: &Record,
        namespaces: &Namespaces,
        console: BorrowedFd<'_>,
        notices: &mut Vec<String>,
    ) -> io::Result<Stage> {
        let root = Mount::bind_path(files)?.restricted(Flags::MOUNT_ATTR_NODEV)?;
        let unmappable = format!(
            "map the ids of {}, which takes ext4, XFS, Btrfs or the like",
            files.display()
        );
        root.map(namespaces.user.as_fd())
            .map_err(cannot(unmappable))?;
        let mut stage = Stage::around(&root, record)?;
        let mut borrowed = if plan.brand == Brand::Sparse {
            from_host()?
        } else {
            Vec::new()
        };
        let owner = (
            Some(Uid::from_raw(record.owner)),
            Some(Gid::from_raw(record.owner)),
        );
        rustix::fs::fchown(console, owner.0, owner.1)?;
        borrowed.push(("/dev/console".into(), Mount::bind(console)?));
        let network = Vec::from_iter(namespaces.network.as_ref().map(AsFd::as_fd));
        let sysfs = within(&network, || {
            Mount::new("sysfs", "sysfs", &[""; 0])?.restricted(SHARED)
        })?;
        borrowed.push(("/sys".into(), sysfs));
        let immutability = plan.immutability.filter(|_| !record.writable);
        stage.inside(|stage| {
            immutability.map_or(Ok(()), |it| stage.make_exceptions(it, plan.brand))?;
            stage.furnish(plan, record)?;
            borrowed
                .iter()
                .try_for_each(|(path, mount)| stage.attach(mount, path))?;
            if plan.brand == Brand::Sparse {
                stage.add_power_commands()?;
                stage.link_to_host()
            } else {
                Ok(())
            }
        })?;
        for file_system in &plan.file_systems {
            notices.extend(stage.mount(file_system, namespaces.user.as_fd())?);
        }
        notices.extend(stage.set_devices(&plan.devices)?);
        if immutability.is_some() {
            stage.inside(|_| root.seal())?;
        }
        Ok(stage)
    }

    pub(super) fn namespace(&self) -> BorrowedFd<'_> {
        self.namespace.as_fd()
    }

    pub(super) fn root(&self) -> &Tree {
        &self.root
    }

    pub(super) fn mounted(&self) -> Vec<FileSystem> {
        self.mounted
            .iter()
            .map(|(file_system, _)| file_system.clone())
            .collect()
    }

    /// Mounts an `fs` resource, and perhaps gives a notice.
    pub(super) fn mount(
        &mut self,
        wanted: &FileSystem,
        users: BorrowedFd<'_>,
    ) -> io::Result<Option<String>> {
        let FileSystem {
            directory,
            special,
            kind,
            flags,
            options,
        } = wanted;
        if let Some(at) = self.retired.iter().position(|(it, _)| it == wanted) {
            let (_, mount) = self.retired.remove(at);
            self.inside(|stage| stage.attach(&mount, directory))?;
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
            self.inside(|stage| stage.attach(&mount, directory))
                .map(|()| mount)
        });
        let mount = mounted.map_err(cannot(format!("mount fs {}", directory.display())))?;
        self.mounted.push((wanted.clone(), mount));
        Ok(notice)
    }

    pub(super) fn unmount(&mut self, unwanted: &FileSystem) -> io::Result<()> {
        if let Some(at) = self.mounted.iter().position(|(it, _)| it == unwanted) {
            let mount = &self.mounted[at].1;
            let detached =
                self.inside(|_| Mount::bind(mount).and_then(|copy| mount.detach().map(|()| copy)));
            let copy = detached.map_err(cannot(format!(
                "unmount fs {}",
                unwanted.directory.display()
            )))?;
            self.retired.push((self.mounted.remove(at).0, copy));
        }
        Ok(())
    }

    /// Lets go of what has been unmounted.
    pub(super) fn settle(&mut self) {
        self.retired.clear();
    }

    /// A new namespace with `root` at [`ROOT`].
    fn around(root: &Mount, record: &Record) -> io::Result<Stage> {
        let namespace = Mount::namespace()?;
        let cgroup = Mount::bind_path(record.partition().unified().path())?;
        let root = within(&[namespace.as_fd()], || {
            let host = Tree::open("/".as_ref())?;
            Mount::new("tmpfs", "swap", &["mode=0755"])?.attach(host.find("run")?)?;
            root.share()
                .and_then(|()| root.attach(host.directory(ROOT)?))?;
            // The OCI runtime kills what is in its cgroup when it fails. It is shown none but the zone's.
            cgroup.attach(host.find("sys/fs/cgroup")?)?;
            host.subtree(ROOT)
        })?;
        Ok(Stage {
            namespace,
            root,
            owner: record.owner,
            mounted: Vec::new(),
            retired: Vec::new(),
            devices: Vec::new(),
        })
    }

    fn inside<T: Send>(&self, work: impl FnOnce(&Stage) -> io::Result<T> + Send) -> io::Result<T> {
        within(&[self.namespace()], || acting_as(self.owner, || work(self)))
    }

    fn attach(&self, mount: &Mount, path: impl AsRef<Path>) -> io::Result<()> {
        let path = path.as_ref();
        if mount.is_directory() {
            self.root.directory(path)?;
        } else if self.root.find(path).is_err() {
            self.root.write(path, b"", 0o644)?;
        }
        (mount.attach(self.root.find(path)?))
            .map_err(cannot(format!("mount on {}", path.display())))
    }

    fn tmpfs(&self, path: &str, options: &[&str]) -> io::Result<Mount> {
        let devices = if path == "dev" {
            Flags::empty()
        } else {
            Flags::MOUNT_ATTR_NODEV
        };
        let mount =
            Mount::new("tmpfs", "swap", options)?.restricted(Flags::MOUNT_ATTR_NOSUID | devices)?;
        self.attach(&mount, path).map(|()| mount)
    }

    fn rebind(&self, path: &str) -> io::Result<Mount> {
        let mount = Mount::bind(self.root.directory(path)?)?;
        self.attach(&mount, path).map(|()| mount)
    }

    /// Mounts over what is to stay writable when the root is sealed.
    fn make_exceptions(&self, immutability: Immutability, brand: Brand) -> io::Result<()> {
        immutability
            .writable
            .iter()
            .try_for_each(|path| self.rebind(path).map(drop))?;
        immutability
            .sealed
            .iter()
            .try_for_each(|path| self.rebind(path)?.seal())?;
        if brand == Brand::Sparse {
            self.rebind("lib/svc")?.seal()?;
        }
        for path in immutability
            .volatile
            .iter()
            .filter(|_| brand == Brand::Sparse)
        {
            self.root.directory(path)?;
            let stored = self.root.subtree(path)?;
            self.tmpfs(path, &["mode=0755", "size=256m"])?;
            stored.copy(
                ".".as_ref(),
                &self.root.subtree(path)?,
                &mut |file, status, _| status.is_dir() || !file.to_string_lossy().contains(".log"),
            )?;
        }
        Ok(())
    }

    /// Mounts what starts empty at each boot, and says who the zone is.
    fn furnish(&self, plan: &Plan, record: &Record) -> io::Result<()> {
        for path in ["dev", "run", "system/volatile"] {
            self.tmpfs(path, &["mode=0755"])?;
        }
        for path in ["dev/shm", "tmp"] {
            self.tmpfs(path, &["mode=1777"])?;
        }
        self.root.directory("proc")?;
        let name = record.config.name().unwrap_or_default();
        let ip_type = if plan.own_network {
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
        if let Some(hostid) = plan.hostid {
            self.root
                .write("system/volatile/hostid", &hostid.to_ne_bytes(), 0o444)?;
            let file = Mount::bind(self.root.find("system/volatile/hostid")?)?;
            self.attach(&file.restricted(SHARED)?, "etc/hostid")?;
        }
        Ok(())
    }
}
