//! Starting a zone's init, through `libcontainer`.
//!
//! The runtime joins the namespaces that are ready, makes the process, mount, UTS and cgroup ones,
//! enters the zone's root, and drops capabilities. It runs in a process of its own, in the
//! [`MountNamespace`](super::mounts::MountNamespace).

use std::fs;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use libcontainer::container::builder::ContainerBuilder;
use libcontainer::error::LibcontainerError;
use libcontainer::oci_spec::runtime::Spec;
use libcontainer::syscall::syscall::SyscallType;
use libcontainer::workload::{Executor, ExecutorError, ExecutorValidationError};
use rustix::thread::{CapabilitySet, move_into_link_name_space, set_thread_groups};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sundog_linux::{Namespaces, Tree, descriptor_path};
use zone_config::ZoneName;

use super::confinement::{Confinement, INNER_CGROUP};
use super::mounts::ROOT;
use crate::channel::{Answer, Channel, ChannelError};
use crate::error::cause;
use crate::record::{ProcessId, Record};
use crate::settings::{BINARIES, Init, SEARCH_PATH};
use crate::zonepath::EntryPoint;
use crate::{Result, helpers};

const SYSTEM_INIT: &str = "/sbin/init";
/// In the mount namespace's own `/run`.
const BUNDLE: &str = "/run";

#[derive(Debug, thiserror::Error)]
enum BadInit {
    #[error(
        "the image is meant to run as {user}, and init runs as root; name one with the boot argument -i"
    )]
    ImageUser { user: String },
    #[error("it has no {path}; name its init with the boot argument -i")]
    Missing { path: String },
}
cause!(BadInit, refused);

#[derive(Debug, thiserror::Error)]
#[error("cannot start init")]
struct NotStarted(#[source] LibcontainerError);
cause!(NotStarted, failed);

/// The launcher's orders. With them come the console, and the mount, user, IPC and perhaps network
/// namespaces.
#[derive(Serialize, Deserialize)]
pub(super) struct Launch {
    hostname: String,
    entry: EntryPoint,
    confinement: Confinement,
}

impl Launch {
    /// `image` is what an OCI image would run, which counts if it has no init.
    pub(super) fn of(
        name: &ZoneName,
        record: &Record,
        init: &Init,
        image: Option<EntryPoint>,
        root: &Tree,
    ) -> Result<Launch> {
        let mut entry = EntryPoint::default();
        match (
            init,
            image.filter(|it| !it.arguments.is_empty() && root.find(SYSTEM_INIT).is_err()),
        ) {
            (Init::Restarter { milestone, quiet }, _) => {
                entry.arguments.push(format!("{BINARIES}/svc-startd"));
                entry
                    .arguments
                    .extend(milestone.iter().map(|name| format!("--milestone={name}")));
                entry
                    .arguments
                    .extend((!quiet).then(|| "--log-stdout".into()));
            }
            (
                Init::Program {
                    path: None,
                    arguments,
                },
                Some(image),
            ) => {
                if let Some(user) = image
                    .user
                    .as_deref()
                    .filter(|it| it.split(':').any(|id| id != "root" && id != "0"))
                {
                    return Err(BadInit::ImageUser { user: user.into() }.into());
                }
                entry = image;
                entry.arguments.extend(arguments.iter().cloned());
            }
            (Init::Program { path, arguments }, _) => {
                let path = path.as_deref().unwrap_or(SYSTEM_INIT);
                if root.find(path).is_err() {
                    return Err(BadInit::Missing { path: path.into() }.into());
                }
                entry.arguments = [&[path.to_owned()], &arguments[..]].concat();
            }
        }
        let defaults = [
            format!("PATH={SEARCH_PATH}"),
            "TERM=vt100".into(),
            "container=zone".into(),
        ];
        entry.environment.splice(..0, defaults);
        Ok(Launch {
            hostname: name.to_string(),
            entry,
            confinement: Confinement::of(record),
        })
    }

    /// Has a launcher start init, and gives that process.
    pub(super) fn start(
        &self,
        mounts: BorrowedFd<'_>,
        namespaces: &Namespaces,
        console: BorrowedFd<'_>,
    ) -> Result<ProcessId> {
        let cgroup = self
            .confinement
            .cgroup_set()
            .unified()
            .child("launcher")
            .create()?;
        let (launcher, pid) = helpers::start_worker(helpers::LAUNCHER, cgroup)?;
        let mut descriptors = vec![
            console,
            mounts,
            namespaces.user.as_fd(),
            namespaces.ipc.as_fd(),
        ];
        descriptors.extend(namespaces.network.as_ref().map(AsFd::as_fd));
        launcher.send(self, &descriptors)?;
        // Init becomes our child only when the launcher has exited.
        launcher.await_exit(pid)?;
        let answer = launcher.outcome("the OCI runtime", &mut |_| {})?;
        Ok(serde_json::from_str(&answer.notices.concat()).map_err(io::Error::from)?)
    }

    fn specification(&self, joined: &[OwnedFd]) -> Value {
        let capabilities = CapabilitySet::from_bits_retain(self.confinement.capabilities);
        let capabilities = Vec::from_iter(
            capabilities
                .iter_names()
                .map(|(name, _)| format!("CAP_{name}")),
        );
        let joined = ["user", "ipc", "network"].into_iter().zip(joined);
        let namespaces = (joined
            .map(|(kind, it)| json!({"type": kind, "path": descriptor_path(it)})))
        .chain(["pid", "mount", "uts", "cgroup"].map(|kind| json!({"type": kind})));
        let mount = |kind: &str, place: &str, more: &[&str]| {
            let options = [&["nosuid", "noexec"], more].concat();
            json!({"type": kind, "source": kind, "destination": place, "options": options})
        };
        json!({
            "ociVersion": "1.1.0",
            "hostname": self.hostname,
            "root": {"path": ROOT},
            "process": {
                "user": {"uid": 0, "gid": 0},
                "args": self.entry.arguments,
                "env": self.entry.environment,
                "cwd": self.entry.directory.as_deref().unwrap_or("/"),
                "capabilities": {
                    "bounding": capabilities, "permitted": capabilities, "effective": capabilities,
                    "inheritable": [], "ambient": [],
                },
            },
            "mounts": [
                mount("proc", "/proc", &["nodev"]),
                mount("devpts", "/dev/pts", &["newinstance", "ptmxmode=0666", "mode=0620", "gid=5"]),
                mount("mqueue", "/dev/mqueue", &["nodev"]),
                mount("cgroup2", "/sys/fs/cgroup", &["nodev"]),
            ],
            "linux": {
                "cgroupsPath": format!("/{INNER_CGROUP}"),
                "namespaces": Vec::from_iter(namespaces),
                "readonlyPaths": ["/proc/sys/kernel", "/proc/sys/user"],
                "maskedPaths": ["/proc/keys", "/sys/firmware"],
            },
        })
    }
}

/// The launcher's whole life.
pub(crate) fn run_launcher(daemon: &Channel) -> Result<()> {
    let (launch, descriptors) = daemon.receive::<Launch>()?;
    daemon.answer(run(&launch, &descriptors));
    Ok(())
}

fn run(launch: &Launch, descriptors: &[OwnedFd]) -> Result<Answer> {
    let [console, mounts, joined @ ..] = descriptors else {
        return Err(ChannelError::NoDescriptor.into());
    };
    launch.confinement.enter()?;
    set_thread_groups(&[])?;
    move_into_link_name_space(mounts.as_fd(), None)?;
    fs::write(
        format!("{BUNDLE}/config.json"),
        launch.specification(joined).to_string(),
    )?;
    // The zone may have hung up the descriptor that was open during its last boot.
    let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY | rustix::fs::OFlags::CLOEXEC;
    let terminal = || rustix::fs::open(descriptor_path(console), flags, rustix::fs::Mode::empty());
    let mut container = ContainerBuilder::new(INNER_CGROUP.into(), SyscallType::default())
        .with_executor(CleanExecutor)
        .with_stdin(terminal()?)
        .with_stdout(terminal()?)
        .with_stderr(terminal()?)
        .with_root_path(BUNDLE)
        .and_then(|builder| builder.as_init(BUNDLE).with_systemd(false).build())
        .map_err(NotStarted)?;
    let init = ProcessId::of(container.pid().map_or(0, |pid| pid.as_raw()))?;
    container.start().map_err(NotStarted)?;
    Ok(Answer::notice(
        serde_json::to_string(&init).map_err(io::Error::from)?,
    ))
}

/// Unlike the runtime's own, it does not leave init ignoring SIGPIPE as a Rust program does.
#[derive(Clone)]
struct CleanExecutor;

impl Executor for CleanExecutor {
    fn exec(&self, specification: &Spec) -> Result<(), ExecutorError> {
        let arguments = specification
            .process()
            .as_ref()
            .and_then(|process| process.args().as_ref());
        let (program, rest) = arguments
            .and_then(|it| it.split_first())
            .ok_or(ExecutorError::InvalidArg)?;
        let error = Command::new(program).args(rest).exec();
        let _ = io::Write::write_all(
            &mut io::stderr(),
            format!("cannot run {program}: {error}\n").as_bytes(),
        );
        Err(ExecutorError::Execution(error.into()))
    }

    fn validate(&self, specification: &Spec) -> Result<(), ExecutorValidationError> {
        libcontainer::workload::default::get_executor().validate(specification)
    }
}
