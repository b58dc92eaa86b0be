//! From an instance's configuration to a process that is ready to be started.

mod context;
mod executable;
mod privileges;
mod tokens;

use std::ffi::{CString, OsStr};
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use rustix::process::{Resource, Rlimit};
use smf_model::well_known::{MASTER_RESTARTER, PERIODIC_RESTARTER};
use smf_model::{Entity, GroupName, Groups, InstanceFmri, PropertyName};
use smf_repository::{Repository, View};
use smf_restarter::MethodKind;
use sundog_linux::{Credentials, Limits, ProcessBuilder, Program};
use sundog_root::{ROOT_VARIABLE, Root};

use self::context::Context;
pub(crate) use self::context::{find_group, find_user};
use self::executable::Search;
pub(crate) use self::tokens::{Exec, programs};

/// What every method starts from.
pub(crate) struct MethodDefaults {
    environment: Vec<String>,
    umask: u32,
    /// Our own limit before we raised it; programs that use `select` need it low.
    open_files: Rlimit,
    null: File,
}

/// All that is needed to start one process.
pub(crate) struct ProcessSpec {
    programs: Vec<Program>,
    /// The file that its command names, which its user must be allowed to execute.
    file: Option<CString>,
    environment: Vec<CString>,
    directory: CString,
    credentials: Credentials,
    open_files: Rlimit,
    pub(crate) limits: Limits,
    /// The configured user.
    pub(crate) user: Option<String>,
    /// The settings that have no effect on Linux.
    pub(crate) ignored: Vec<String>,
}

/// One method of one instance.
pub(crate) struct Invocation<'a> {
    pub(crate) fmri: &'a InstanceFmri,
    pub(crate) groups: &'a Groups,
    /// The name of its group.
    pub(crate) name: &'a str,
    pub(crate) method: MethodKind,
}

impl MethodDefaults {
    pub(crate) fn new(root: &Root) -> std::io::Result<MethodDefaults> {
        let open_files = rustix::process::getrlimit(Resource::Nofile);
        // Adopted processes, readiness sockets and clients each take a descriptor.
        let _ = rustix::process::setrlimit(
            Resource::Nofile,
            Rlimit {
                current: open_files.maximum,
                ..open_files
            },
        );
        let mut environment = vec![
            format!("PATH={}", search_path()),
            format!(
                "SMF_ZONENAME={}",
                root.zone_name()?.as_deref().unwrap_or("global")
            ),
        ];
        environment.extend(
            (!root.is_system()).then(|| format!("{ROOT_VARIABLE}={}", root.path().display())),
        );
        let mut umask = 0o022;
        let defaults = std::fs::read(root.join("etc/default/init")).unwrap_or_default();
        for line in sundog_text::decode(&defaults, None)
            .unwrap_or_default()
            .lines()
            .map(str::trim)
        {
            match line
                .split_once('=')
                .map(|(name, value)| (name, value.trim_matches(['"', '\''])))
            {
                Some(("CMASK", mask)) => umask = u32::from_str_radix(mask, 8).unwrap_or(umask),
                Some((name, value)) if !name.starts_with('#') => {
                    environment.push(format!("{name}={value}"))
                }
                _ => {}
            }
        }
        Ok(MethodDefaults {
            environment,
            umask,
            open_files,
            null: File::open("/dev/null")?,
        })
    }

    /// A process of our own, with no context.
    pub(crate) fn plain_process(
        &self,
        programs: Vec<Program>,
        variables: &[String],
    ) -> ProcessSpec {
        ProcessSpec {
            programs,
            file: None,
            environment: environment(self.environment.iter().chain(variables)),
            directory: c"/".into(),
            credentials: Credentials::default(),
            open_files: self.open_files,
            limits: Limits::default(),
            user: None,
            ignored: Vec::new(),
        }
    }

    /// A method's process. `shown` is the command as it may be logged. `variables` are set last.
    pub(crate) fn method_process(
        &self,
        call: &Invocation<'_>,
        (command, shown): (&str, &str),
        variables: &[String],
    ) -> Result<ProcessSpec, String> {
        let mut context = Context::read(call.groups, call.name)?;
        let restarter = if call.method == MethodKind::Periodic {
            PERIODIC_RESTARTER
        } else {
            MASTER_RESTARTER
        };
        let own = [
            format!("SMF_FMRI={}", call.fmri),
            format!("SMF_METHOD={}", call.name),
            format!("SMF_RESTARTER={restarter}"),
        ];
        let is_service = matches!(call.method, MethodKind::Start { .. } | MethodKind::Periodic);
        let open_files = context.resource("open_files")?.map(|most| Rlimit {
            current: Some(most),
            maximum: Some(most),
        });
        let environment = environment(
            self.environment
                .iter()
                .chain(context.environment())
                .chain(&own)
                .chain(variables),
        );
        let directory = context.directory()?;
        let path = (environment.iter()).find_map(|it| it.as_bytes().strip_prefix(b"PATH="));
        let search = Search {
            path: OsStr::from_bytes(path.unwrap_or_default()),
            directory: &directory,
        };
        let [program, logged] =
            [command, shown].map(|it| tokens::without_exec(it).split(' ').next());
        let executable = search
            .inspect(tokens::without_exec(command))
            .map_err(|fault| match program == logged {
                true => fault,
                false => "its program, whose name is protected, cannot be executed".into(),
            })?;
        let mut programs = programs(command);
        // The shell could do no better, and would hide the cause.
        if executable.as_ref().is_some_and(|it| it.is_native) {
            programs.truncate(1);
        }
        let file = executable.and_then(|it| it.file);
        Ok(ProcessSpec {
            programs,
            file: file.map(c_path).transpose()?,
            environment,
            directory: c_path(directory)?,
            credentials: context.credentials()?,
            open_files: open_files.unwrap_or(self.open_files),
            limits: if is_service {
                context.limits()?
            } else {
                Limits::default()
            },
            user: context.user_name().map(str::to_owned),
            ignored: context.ignored,
        })
    }

    /// The process as `sundog-linux` starts it, in no cgroup yet.
    pub(crate) fn builder<'a>(
        &'a self,
        spec: &'a ProcessSpec,
        input: Option<&'a File>,
        output: BorrowedFd<'a>,
    ) -> ProcessBuilder<'a> {
        ProcessBuilder::new(&spec.programs, input.unwrap_or(&self.null).as_fd(), output)
            .environment(&spec.environment)
            .directory(&spec.directory)
            .credentials(&spec.credentials)
            .executable(spec.file.as_deref())
            .umask(self.umask)
            .open_files(spec.open_files)
    }
}

impl Drop for MethodDefaults {
    /// The binary that an upgrade executes must find the limit as we did.
    fn drop(&mut self) {
        let _ = rustix::process::setrlimit(Resource::Nofile, self.open_files);
    }
}

impl ProcessSpec {
    /// The user id that the process will have.
    pub(crate) fn uid(&self) -> u32 {
        self.credentials
            .uid
            .unwrap_or_else(|| rustix::process::geteuid().as_raw())
    }
}

fn c_path(path: PathBuf) -> Result<CString, String> {
    CString::new(path.into_os_string().into_vec()).map_err(|error| error.to_string())
}

/// Solaris's path, then wherever else this system keeps its basic commands, and ours.
fn search_path() -> String {
    let mut directories = vec!["/usr/sbin".to_owned(), "/usr/bin".to_owned()];
    directories.extend(
        ["/sbin", "/bin"]
            .into_iter()
            .filter(|path| !Path::new(path).is_symlink())
            .map(String::from),
    );
    let own = std::env::current_exe()
        .ok()
        .and_then(|path| Some(path.parent()?.to_str()?.to_owned()));
    directories.extend(own.filter(|own| !directories.contains(own) && !own.contains(':')));
    directories.join(":")
}

/// `NAME=value` strings, of which the last with each name counts.
fn environment<'a>(settings: impl DoubleEndedIterator<Item = &'a String>) -> Vec<CString> {
    let mut seen = std::collections::HashSet::new();
    let latest = settings.rev().filter(|setting| {
        setting
            .split_once('=')
            .is_some_and(|(name, _)| seen.insert(name))
    });
    let mut strings: Vec<CString> = latest
        .filter_map(|setting| CString::new(setting.as_str()).ok())
        .collect();
    strings.reverse();
    strings
}

impl Invocation<'_> {
    /// The method's exec string with its tokens expanded; `None` if there is no such method.
    pub(crate) fn exec(&self, repository: &Repository) -> Result<Option<Exec>, String> {
        let own = Entity::from(self.fmri.clone());
        let lookup = |entity: Option<&Entity>, group: &GroupName, name: &PropertyName| {
            let stored = |view| {
                values(
                    &repository.groups(entity.unwrap_or(&own), view)?,
                    group,
                    name,
                )
            };
            let running = if entity.is_none() {
                values(self.groups, group, name)
            } else {
                stored(View::Running)
            };
            let (values, secret) = running.or_else(|| stored(View::Current))?;
            // Protection counts from when it is set, without a refresh.
            Some((
                values,
                secret || stored(View::Current).is_some_and(|(_, secret)| secret),
            ))
        };
        let exec = self.groups.text(self.name, "exec");
        exec.map(|exec| Exec::read(exec, self.fmri, self.name, &lookup))
            .transpose()
            .map(|exec| match exec {
                Some(Exec::Command { text, .. }) if is_protected(self.groups, self.name) => {
                    Some(Exec::Command {
                        text,
                        shown: "(protected)".into(),
                    })
                }
                exec => exec,
            })
    }
}

fn values(groups: &Groups, group: &GroupName, name: &PropertyName) -> Option<(Vec<String>, bool)> {
    let values = groups
        .property(group.as_str(), name.as_str())?
        .values
        .clone();
    Some((values, is_protected(groups, group.as_str())))
}

fn is_protected(groups: &Groups, group: &str) -> bool {
    let mut levels = std::iter::successors(group.parse().ok(), GroupName::parent);
    levels.any(|level| {
        groups
            .property(level.as_str(), "read_authorization")
            .is_some()
    })
}
