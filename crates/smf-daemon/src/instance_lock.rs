//! One daemon to a root.

use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::PathBuf;
use std::time::Duration;

use sundog_root::Root;

use crate::{Error, doing, stable_hash};

/// A daemon that has just been killed takes a moment to let go.
const TRIES: u32 = 50;
const PAUSE: Duration = Duration::from_millis(10);

/// The right to be a root's daemon. The kernel ends it with the process.
pub(crate) struct InstanceLock {
    /// Not the pid file, which anyone may open and could therefore lock.
    _file: File,
    pid_file: PathBuf,
    /// Tells this root from all others, even from one at the same path in another mount namespace.
    pub(crate) identity: u64,
}

pub(crate) fn lock_path(root: &Root) -> PathBuf {
    root.volatile().join("svc-startd.lock")
}

/// The [`InstanceLock::identity`] of the root that has this lock file.
pub(crate) fn identity(lock: &Metadata) -> u64 {
    stable_hash(format!("{} {}", lock.dev(), lock.ino()).as_bytes())
}

impl InstanceLock {
    pub(crate) fn take(root: &Root) -> Result<InstanceLock, Error> {
        let (path, pid_file) = (lock_path(root), root.volatile().join("svc-startd.pid"));
        let open = || {
            fs::create_dir_all(root.volatile())?;
            let file = OpenOptions::new()
                .append(true)
                .create(true)
                .mode(0o600)
                .open(&path)?;
            file.metadata().map(|metadata| (file, metadata))
        };
        let (file, metadata) = open().map_err(doing(format!("open {}", path.display())))?;
        for _ in 0..TRIES {
            match file.try_lock() {
                Ok(()) => {
                    let lock = InstanceLock {
                        _file: file,
                        pid_file,
                        identity: identity(&metadata),
                    };
                    // At once, for a rival's message. The supervisor deals with a failure.
                    let _ = lock.write_pid();
                    return Ok(lock);
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
                Err(TryLockError::Error(error)) => {
                    return Err(doing(format!("lock {}", path.display()))(error));
                }
            }
        }
        let pid =
            fs::read_to_string(pid_file).map_or("unknown".into(), |pid| pid.trim().to_owned());
        Err(Error::AlreadyRunning {
            root: root.path().display().to_string(),
            pid,
        })
    }

    /// Has the pid file hold this process's id.
    pub(crate) fn write_pid(&self) -> std::io::Result<()> {
        let line = format!("{}\n", std::process::id());
        match fs::read_to_string(&self.pid_file) {
            Ok(written) if written == line => Ok(()),
            _ => fs::write(&self.pid_file, line),
        }
    }
}

impl Drop for InstanceLock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.pid_file);
    }
}
