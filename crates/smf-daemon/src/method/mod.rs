//! From an instance's configuration to a process that is ready to be started.

mod accounts;
mod context;
mod environment_file;
mod executable;
mod privileges;
mod quoting;
mod tokens;
mod variables;

use std::ffi::CString;
use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use rustix::process::{Resource, Rlimit};
use smf_model::{Entity, GroupName, Groups, InstanceFmri, PropertyName};
use smf_repository::{Repository, View};
use smf_restarter::MethodKind;
use sundog_linux::{Credentials, Limits, PasswdEntry, ProcessBuilder, Program};
use sundog_root::{ROOT_VARIABLE, Root};

pub(crate) use self::accounts::{AccountNames, Accounts, LookupError, find_group, find_user};
use self::context::Context;
use self::environment_file::Settings;
use self::executable::Search;
pub(crate) use self::tokens::{Exec, programs};
use self::variables::{IDENTITY, Variables};

/// What every method starts from.
pub(crate) struct MethodDefaults {
    search_path: String,
    /// The home of the daemon's user, and the variables that describe that user.
    home: PathBuf,
    identity: Variables,
    /// The daemon's own variables, and the patterns of those that every method gets.
    inherited: Variables,
    passed: Vec<String>,
    /// The variables of `etc/default/init`, and those that say where a method runs.
    common: Variables,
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
    /// What was passed over in its environment files.
    pub(crate) warnings: Vec<String>,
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
    /// `passed` has patterns for the names of the daemon's variables that every method gets.
    pub(crate) fn new(
        root: &Root,
        passed: &[String],
        warn: &mut dyn FnMut(&str),
    ) -> std::io::Result<MethodDefaults> {
        let open_files = rustix::process::getrlimit(Resource::Nofile);
        // Adopted processes, readiness sockets and clients each take a descriptor.
        let _ = rustix::process::setrlimit(
            Resource::Nofile,
            Rlimit {
                current: open_files.maximum,
                ..open_files
            },
        );
        let mut common = Variables::default();
        let zone = root.zone_name()?;
        common.set("SMF_ZONENAME", zone.as_deref().unwrap_or("global"));
        if !root.is_system() {
            common.set(ROOT_VARIABLE, root.path());
        }
        let file = root.join("etc/default/init");
        let mut init = Settings::of_init(&file);
        let umask = init.variables.remove("CMASK").and_then(|mask| {
            let mask = u32::from_str_radix(&mask.to_string_lossy(), 8).ok();
            mask.or_else(|| {
                warn(&format!(
                    "{}: CMASK is ignored, since it is not an octal number",
                    file.display()
                ));
                None
            })
        });
        init.warnings.iter().for_each(|warning| warn(warning));
        common.extend(init.variables);

        let (inherited, uid) = (Variables::of_daemon(), rustix::process::geteuid().as_raw());
        let entry = PasswdEntry::by_id(uid).ok().flatten();
        let user = entry.clone().unwrap_or_else(|| accounts::bare_user(uid));
        let mut identity = Variables::of_user(&user);
        // Whoever starts a container under an id with no entry can still give it a home.
        if entry.is_none() {
            identity.extend(inherited.matching(&IDENTITY));
        }
        Ok(MethodDefaults {
            search_path: search_path(),
            home: user.home,
            identity,
            inherited,
            passed: passed.to_vec(),
            common,
            umask: umask.unwrap_or(0o022),
            open_files,
            null: File::open("/dev/null")?,
        })
    }

    /// What a process gets before its own settings. `stranger` is its user, unless that is the daemon's.
    fn variables(&self, stranger: Option<&PasswdEntry>, passed: &[String]) -> Variables {
        let mut variables = self.identity.clone();
        variables.set("PATH", &self.search_path);
        let lists = self.passed.iter().chain(passed);
        let patterns = Vec::from_iter(lists.flat_map(|list| list.split([',', ' '])));
        if !patterns.is_empty() {
            variables.extend(self.inherited.matching(&patterns));
        }
        // The daemon's HOME would be wrong for another user.
        variables.extend(stranger.map(Variables::of_user).unwrap_or_default());
        variables.extend(self.common.clone());
        variables
    }

    /// A process of our own, with no context.
    pub(crate) fn plain_process(
        &self,
        programs: Vec<Program>,
        variables: &[String],
    ) -> ProcessSpec {
        let mut environment = self.variables(None, &[]);
        environment.assign(variables);
        ProcessSpec {
            programs,
            file: None,
            environment: environment.into_strings(),
            directory: c"/".into(),
            credentials: Credentials::default(),
            open_files: self.open_files,
            limits: Limits::default(),
            user: None,
            ignored: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// A method's process. `shown` is the command as it may be logged. `variables` are set last.
    pub(crate) fn method_process(
        &self,
        call: &Invocation<'_>,
        accounts: &Accounts,
        (command, shown): (&str, &str),
        variables: &[String],
    ) -> Result<ProcessSpec, String> {
        let mut context = Context::read(call.groups, call.name, accounts)?;
        let own = [
            format!("SMF_FMRI={}", call.fmri),
            format!("SMF_METHOD={}", call.name),
            format!("SMF_RESTARTER={}", call.method.restarter()),
        ];
        let open_files = context.resource("open_files")?.map(|most| Rlimit {
            current: Some(most),
            maximum: Some(most),
        });
        let directory = context.directory(&self.home)?;
        let mut files = Settings::default();
        for setting in context.list("environment_file") {
            files.read(
                &tokens::expand_path(setting, call.fmri, call.name)?,
                &directory,
            )?;
        }
        let mut environment = self.variables(context.stranger(), context.list("pass_env"));
        environment.assign(context.list("environment"));
        environment.extend(files.variables);
        environment.assign(&own);
        environment.assign(variables);
        let search = Search {
            path: environment.get("PATH").unwrap_or_default(),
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
            environment: environment.into_strings(),
            directory: c_path(directory)?,
            credentials: context.credentials()?,
            open_files: open_files.unwrap_or(self.open_files),
            limits: if call.method.executes_start() {
                context.limits()?
            } else {
                Limits::default()
            },
            user: accounts.user.as_ref().map(|user| user.name.clone()),
            warnings: files.warnings,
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

/// Solaris's path, then wherever else this system keeps its basic commands, ours, and the site's.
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
    let local = ["/usr/local/sbin", "/usr/local/bin"].map(String::from);
    let is_new = |own: &String| !directories.contains(own) && !local.contains(own);
    directories.extend(own.filter(|own| is_new(own) && !own.contains(':')));
    directories.extend(local);
    directories.join(":")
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
                Some(Exec::Command { text, warnings, .. })
                    if is_protected(self.groups, self.name) =>
                {
                    Some(Exec::Command {
                        text,
                        shown: "(protected)".into(),
                        warnings,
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
