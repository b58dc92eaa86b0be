//! Starting a program in a known state.
//!
//! The program gets its own session, three descriptors, no blocked or ignored signal, and only the
//! environment it is given. Everything is prepared first: between the clone and the exec the child
//! makes bare system calls alone, and records a failed step in the memory it shares with us.

use std::cell::Cell;
use std::convert::Infallible;
use std::ffi::{CStr, CString, c_char};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::fs::{Access, Mode, OFlags};
use rustix::io::Errno;
use rustix::process::{Gid, Resource, Rlimit, Uid};
use rustix::thread::{CapabilitySet, CapabilitySets};

use super::signals;
use super::vfork::{Shared, vfork};
use crate::Capabilities;

/// A file to execute, and its whole argument vector.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// The file.
    pub path: CString,
    /// The arguments, starting with the program's name.
    pub arguments: Vec<CString>,
}

/// Whom a program runs as, and what it may do. What is `None` is inherited.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Credentials {
    /// The real, effective and saved user id.
    pub uid: Option<u32>,
    /// The real, effective and saved group id.
    pub gid: Option<u32>,
    /// The supplementary groups.
    pub groups: Option<Vec<u32>>,
    /// The capabilities that it holds even if it is not root.
    pub ambient: Capabilities,
    /// The capabilities that neither it nor its descendants can ever gain.
    pub forbidden: Capabilities,
}

/// A process to put between us and the program. It is made a subreaper, so that all the program's
/// descendants stay beneath it, and it keeps our credentials.
pub struct Keeper<'a> {
    /// What it runs once it has started the program.
    pub program: &'a Program,
    /// Its standard output.
    pub output: BorrowedFd<'a>,
}

/// All that goes into a new process.
///
/// Unless told otherwise it starts in `/`, with an empty environment, the mask 022, and our own
/// credentials, limits and cgroups.
#[must_use = "nothing runs until `start`"]
pub struct ProcessBuilder<'a> {
    programs: &'a [Program],
    input: BorrowedFd<'a>,
    output: BorrowedFd<'a>,
    environment: &'a [CString],
    directory: &'a CStr,
    executable: Option<&'a CStr>,
    credentials: Option<&'a Credentials>,
    umask: u32,
    open_files: Option<Rlimit>,
    cgroups: &'a [OwnedFd],
    keeper: Option<Keeper<'a>>,
}

impl<'a> ProcessBuilder<'a> {
    /// A process that runs the first of `programs` that can be executed. `output` is its standard
    /// output and error. Neither that nor `input` may itself be descriptor 0, 1 or 2.
    pub fn new(programs: &'a [Program], input: BorrowedFd<'a>, output: BorrowedFd<'a>) -> Self {
        ProcessBuilder {
            programs,
            input,
            output,
            environment: &[],
            directory: c"/",
            executable: None,
            credentials: None,
            umask: 0o022,
            open_files: None,
            cgroups: &[],
            keeper: None,
        }
    }

    /// Its whole environment, as `NAME=value` strings.
    pub fn environment(self, environment: &'a [CString]) -> Self {
        Self {
            environment,
            ..self
        }
    }

    /// Its working directory, which is entered with the new credentials.
    pub fn directory(self, directory: &'a CStr) -> Self {
        Self { directory, ..self }
    }

    /// A file that it must be allowed to execute, such as the one that a shell is to run.
    pub fn executable(self, executable: Option<&'a CStr>) -> Self {
        Self { executable, ..self }
    }

    /// Whom it runs as.
    pub fn credentials(mut self, credentials: &'a Credentials) -> Self {
        self.credentials = Some(credentials);
        self
    }

    /// Its file mode mask.
    pub fn umask(self, umask: u32) -> Self {
        Self { umask, ..self }
    }

    /// Its soft and hard limits on open files.
    pub fn open_files(mut self, limit: Rlimit) -> Self {
        self.open_files = Some(limit);
        self
    }

    /// The directories of the cgroups that it starts in; a v2 one comes first.
    pub fn cgroups(self, cgroups: &'a [OwnedFd]) -> Self {
        Self { cgroups, ..self }
    }

    /// What keeps hold of its descendants, where no cgroup does.
    pub fn keeper(self, keeper: Option<Keeper<'a>>) -> Self {
        Self { keeper, ..self }
    }
}

/// The processes that a [`ProcessBuilder`] made.
#[derive(Clone, Copy, Debug)]
pub struct Spawned {
    /// The program.
    pub pid: i32,
    /// Its keeper, which is then our child in its place.
    pub keeper: Option<i32>,
}

/// The step of a [`ProcessBuilder`] that failed. No process is left.
#[derive(Debug, thiserror::Error)]
#[error("cannot {step}: {cause}")]
pub struct SpawnError {
    step: &'static str,
    cause: io::Error,
}

impl SpawnError {
    /// Whether the system was merely short of something, or the program is being written, so that a later try may work.
    pub fn is_shortage(&self) -> bool {
        let shortages = [
            libc::EAGAIN,
            libc::ENOMEM,
            libc::EMFILE,
            libc::ENFILE,
            libc::ETXTBSY,
        ];
        self.cause
            .raw_os_error()
            .is_some_and(|code| shortages.contains(&code))
    }
}

type Failure = (&'static str, Errno);

fn step<T>(name: &'static str, result: Result<T, Errno>) -> Result<T, Failure> {
    result.map_err(|errno| (name, errno))
}

fn errno(error: &io::Error) -> Errno {
    Errno::from_io_error(error).unwrap_or(Errno::INVAL)
}

/// A null-terminated array of pointers into `strings`.
fn pointers(strings: &[CString]) -> Vec<*const c_char> {
    strings
        .iter()
        .map(|string| string.as_ptr())
        .chain([std::ptr::null()])
        .collect()
}

/// A program as `execve` takes it.
struct Image<'a> {
    program: &'a Program,
    arguments: Vec<*const c_char>,
}

impl Image<'_> {
    fn new(program: &Program) -> Image<'_> {
        Image {
            program,
            arguments: pointers(&program.arguments),
        }
    }

    fn execute(&self, environment: &[*const c_char]) -> Errno {
        // SAFETY: both arrays come from `pointers`, over strings that are still borrowed.
        unsafe {
            libc::execve(
                self.program.path.as_ptr(),
                self.arguments.as_ptr(),
                environment.as_ptr(),
            )
        };
        errno(&io::Error::last_os_error())
    }
}

/// A [`ProcessBuilder`] with all its allocations made, and the cells through which its children answer.
struct Prepared<'a> {
    builder: &'a ProcessBuilder<'a>,
    credentials: &'a Credentials,
    images: Vec<Image<'a>>,
    environment: Vec<*const c_char>,
    groups: Option<Vec<Gid>>,
    failure: Shared<Cell<Option<Failure>>>,
    kept: Shared<Cell<Option<i32>>>,
}

impl ProcessBuilder<'_> {
    /// Starts the program, and returns once it is executing.
    pub fn start(&self) -> Result<Spawned, SpawnError> {
        let inherited = Credentials::default();
        let credentials = self.credentials.unwrap_or(&inherited);
        let groups = credentials.groups.as_ref();
        let not_forked = |cause| SpawnError {
            step: "fork",
            cause,
        };
        let prepared = Prepared {
            builder: self,
            credentials,
            images: self.programs.iter().map(Image::new).collect(),
            environment: pointers(self.environment),
            groups: groups.map(|groups| {
                groups
                    .iter()
                    .copied()
                    .map(Gid::from_raw_unchecked)
                    .collect()
            }),
            failure: Shared::new(Cell::new(None)).map_err(not_forked)?,
            kept: Shared::new(Cell::new(None)).map_err(not_forked)?,
        };
        let keeper = self
            .keeper
            .as_ref()
            .map(|keeper| (Image::new(keeper.program), keeper.output));
        let child = signals::with_all_blocked(|| match &keeper {
            None => prepared.fork_program(),
            Some((image, output)) => {
                let mut body = |_| {
                    prepared
                        .failure
                        .set(prepared.become_keeper(image, *output).err())
                };
                // SAFETY: signals are blocked, and `become_keeper` makes only system calls.
                unsafe { vfork(None, &mut body) }
            }
        });
        let child = child.map_err(not_forked)?;
        if let Some((step, errno)) = prepared.failure.get() {
            crate::reap(child);
            return Err(SpawnError {
                step,
                cause: errno.into(),
            });
        }
        Ok(match prepared.kept.get() {
            Some(pid) => Spawned {
                pid,
                keeper: Some(child),
            },
            None => Spawned {
                pid: child,
                keeper: None,
            },
        })
    }
}

impl Prepared<'_> {
    /// To be called with all signals blocked.
    fn fork_program(&self) -> io::Result<i32> {
        let mut body = |in_cgroup| self.failure.set(self.become_program(in_cgroup).err());
        // SAFETY: signals are blocked, and `become_program` makes only system calls.
        unsafe { vfork(self.builder.cgroups.first().map(AsFd::as_fd), &mut body) }
    }

    fn become_keeper(
        &self,
        image: &Image<'_>,
        output: BorrowedFd<'_>,
    ) -> Result<Infallible, Failure> {
        step("start a session", rustix::process::setsid())?;
        let own = rustix::process::getpid();
        step(
            "become a subreaper",
            rustix::process::set_child_subreaper(Some(own)),
        )?;
        let pid = step("fork", self.fork_program().map_err(|error| errno(&error)))?;
        let failure = self.failure.get().unwrap_or_else(|| {
            self.kept.set(Some(pid));
            // Signals stay blocked, so that only SIGKILL can end the keeper while it has descendants.
            let redirected = redirect(self.builder.input, output);
            redirected
                .err()
                .unwrap_or_else(|| ("execute the keeper", image.execute(&[std::ptr::null()])))
        });
        // SAFETY: `pid` is our unreaped child, and a null status pointer is allowed.
        unsafe {
            libc::kill(pid, libc::SIGKILL);
            libc::waitpid(pid, std::ptr::null_mut(), 0);
        }
        Err(failure)
    }

    fn become_program(&self, in_first_cgroup: bool) -> Result<Infallible, Failure> {
        let builder = self.builder;
        for cgroup in builder.cgroups.iter().skip(usize::from(in_first_cgroup)) {
            let flags = OFlags::WRONLY | OFlags::CLOEXEC;
            let members = rustix::fs::openat(cgroup, c"cgroup.procs", flags, Mode::empty());
            step(
                "enter its cgroup",
                members.and_then(|file| rustix::io::write(file, b"0")),
            )?;
        }
        step("start a session", rustix::process::setsid())?;
        redirect(builder.input, builder.output)?;
        rustix::process::umask(Mode::from_raw_mode(builder.umask));
        if let Some(limit) = builder.open_files {
            step(
                "set the limit on open files",
                rustix::process::setrlimit(Resource::Nofile, limit),
            )?;
        }
        self.take_credentials()?;
        step(
            "enter the working directory",
            rustix::process::chdir(builder.directory),
        )?;
        // For a user other than root, `access` takes no account of capabilities.
        if let Some(file) = builder.executable
            && self.credentials.ambient.is_empty()
            && rustix::fs::access(file, Access::EXEC_OK) == Err(Errno::ACCESS)
        {
            return Err(("execute the program", Errno::ACCESS));
        }
        signals::reset_all();
        let tried = self
            .images
            .iter()
            .fold(Errno::NOENT, |_, image| image.execute(&self.environment));
        Err(("execute the program", tried))
    }

    /// These are the per-thread system calls. The C library's would signal our parent's threads.
    fn take_credentials(&self) -> Result<(), Failure> {
        use rustix::thread as own;

        let wanted = self.credentials;
        for capability in wanted.forbidden.each() {
            step(
                "give up a capability",
                own::remove_capability_from_bounding_set(capability),
            )?;
        }
        if let Some(groups) = &self.groups {
            step(
                "set the supplementary groups",
                own::set_thread_groups(groups),
            )?;
        }
        if let Some(gid) = wanted.gid.map(Gid::from_raw_unchecked) {
            step("set the group", own::set_thread_res_gid(gid, gid, gid))?;
        }
        if let Some(uid) = wanted.uid.map(Uid::from_raw_unchecked) {
            step(
                "keep capabilities",
                own::set_keep_capabilities(!wanted.ambient.is_empty()),
            )?;
            step("set the user", own::set_thread_res_uid(uid, uid, uid))?;
        }
        // Lowering the inheritable set also drops whatever ambient capabilities we were given.
        let held = step("read capabilities", own::capabilities(None))?;
        let inheritable = CapabilitySet::from(wanted.ambient);
        let sets = CapabilitySets {
            inheritable,
            effective: held.effective | inheritable,
            ..held
        };
        if sets != held {
            step("grant capabilities", own::set_capabilities(None, sets))?;
        }
        for capability in wanted.ambient.each() {
            step(
                "grant a capability",
                own::configure_capability_in_ambient_set(capability, true),
            )?;
        }
        Ok(())
    }
}

/// Sets descriptors 0, 1 and 2, and has all others closed by the exec.
fn redirect(input: BorrowedFd<'_>, output: BorrowedFd<'_>) -> Result<(), Failure> {
    let redirected = rustix::stdio::dup2_stdin(input)
        .and_then(|()| rustix::stdio::dup2_stdout(output))
        .and_then(|()| rustix::stdio::dup2_stderr(output));
    step("redirect its output", redirected)?;
    // SAFETY: this only sets flags, in the child's own descriptor table. Before Linux 5.11 it fails,
    // and then only descriptors that we ourselves inherited without the flag can leak.
    unsafe {
        libc::syscall(
            libc::SYS_close_range,
            3,
            u32::MAX,
            libc::CLOSE_RANGE_CLOEXEC,
        )
    };
    Ok(())
}
