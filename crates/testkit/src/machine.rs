//! What this machine lets a test do.
//!
//! Each question is put to the kernel or to the system's own programs, and never to Sundog: a fault
//! in the product must fail a test, not skip it. A function that answers no has also
//! [skipped](crate::skip) the calling test, which should then return.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};

use crate::{Sandbox, skip};

/// Whether a shell command, which must not be one of Sundog's, succeeds. `lack` is the reason if not.
#[track_caller]
pub fn can(command: &str, lack: &str) -> bool {
    granted(if succeeds(command) { Ok(()) } else { Err(lack) })
}

/// Whether each of the blank-separated programs is installed.
#[track_caller]
pub fn has(programs: &str) -> bool {
    let mut programs = programs.split(' ');
    programs.all(|it| {
        can(
            &format!("command -v {it}"),
            &format!("{it} is not installed"),
        )
    })
}

/// Whether the test runs as root.
#[track_caller]
pub fn is_root() -> bool {
    granted(root())
}

/// Whether this is the emulated machine of `tests/vm/run`, whose kernel a test may change.
#[track_caller]
pub fn is_emulated() -> bool {
    granted(match std::env::var_os("SUNDOG_TEST_VM") {
        Some(_) => Ok(()),
        None => Err("it runs only in tests/vm/run"),
    })
}

/// Whether this process may make v2 cgroups beneath its own, and move its children there.
#[track_caller]
pub fn can_make_cgroups() -> bool {
    granted(cgroups())
}

/// Whether cgroups that a child of this process makes beneath its own can have each of the
/// blank-separated controllers.
#[track_caller]
pub fn has_controllers(controllers: &str) -> bool {
    let is_usable = |controller: &str| match own_cgroup(controller) {
        Some(v1) => with_child(&v1, |_| true),
        // A v2 cgroup hands a controller down only if it has no process, or is the root.
        None => own_cgroup("").is_some_and(|own| {
            let offered = fs::read_to_string(own.join("cgroup.controllers")).unwrap_or_default();
            !own.join("cgroup.type").exists()
                && offered.split_whitespace().any(|it| it == controller)
                && with_child(&own, |_| true)
        }),
    };
    granted(match controllers.split(' ').all(is_usable) {
        true => Ok(()),
        false => Err("this process's cgroup cannot hand out the controllers"),
    })
}

/// Whether zones can be installed in a [`Sandbox`] and booted.
#[track_caller]
pub fn can_run_zones() -> bool {
    granted(zones())
}

#[track_caller]
fn granted(answer: Result<(), &str>) -> bool {
    if let Err(lack) = answer {
        skip(lack);
    }
    answer.is_ok()
}

fn succeeds(command: &str) -> bool {
    Sandbox::new().sh(command).status == 0
}

fn root() -> Result<(), &'static str> {
    let is_root = rustix::process::geteuid().is_root();
    is_root.then_some(()).ok_or("it takes root")
}

fn cgroups() -> Result<(), &'static str> {
    let can_enter =
        |child: &Path| succeeds(&format!("echo $$ >'{}/cgroup.procs'", child.display()));
    let can = own_cgroup("").is_some_and(|own| with_child(&own, can_enter));
    can.then_some(()).ok_or("this user cannot make cgroups")
}

pub(crate) fn zones() -> Result<(), &'static str> {
    root()?;
    cgroups()?;
    if !succeeds("unshare --user --mount --net --pid --fork true") {
        return Err("zones take namespaces, which cannot be made here");
    }
    // File systems by their magic numbers, and the first kernel on which a zone can lie in them.
    let needed = match rustix::fs::statfs(std::env::temp_dir()).map(|it| it.f_type as u32) {
        Ok(0xef53 /* ext4 */ | 0x5846_5342 /* XFS */ | 0x9123_683e /* Btrfs */) => [5, 19],
        Ok(0x0102_1994 /* tmpfs */) => [6, 3],
        _ => return Err("zones take ID-mapped mounts, which TMPDIR's file system lacks"),
    };
    let system = rustix::system::uname();
    let release = system.release().to_string_lossy();
    let numbers = release.split(|c: char| !c.is_ascii_digit());
    let is_recent = numbers.map_while(|it| it.parse::<u32>().ok()).ge(needed);
    is_recent.then_some(()).ok_or("zones take a later kernel")
}

/// The directory of this process's cgroup under a v1 controller, or for `""` in the v2 hierarchy.
fn own_cgroup(controller: &str) -> Option<PathBuf> {
    let listing = fs::read_to_string("/proc/self/cgroup").ok()?;
    let path = listing.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        (controllers.split(',').any(|it| it == controller)).then_some(path)
    })?;
    let kind = match controller {
        "" => "cgroup2".to_owned(),
        _ => format!("cgroup -O {controller}"),
    };
    let found = Sandbox::new().sh(&format!(
        "findmnt -d backward -frno FSROOT,TARGET -t {kind}"
    ));
    let (top, mount) = found.stdout.trim_end().split_once(' ')?;
    Some(Path::new(mount).join(Path::new(path).strip_prefix(top).ok()?))
}

/// Whether a cgroup can be made in `parent`, and passes `trial`.
fn with_child(parent: &Path, trial: impl FnOnce(&Path) -> bool) -> bool {
    static MADE: AtomicU32 = AtomicU32::new(0);
    let number = MADE.fetch_add(1, Ordering::Relaxed);
    let child = parent.join(format!("sundog-probe-{}-{number}", std::process::id()));
    if fs::create_dir(&child).is_err() {
        return false;
    }
    let passed = trial(&child);
    crate::wait_for("a cgroup to go", || fs::remove_dir(&child).ok());
    passed
}
