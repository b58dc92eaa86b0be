//! A private directory and root for one test.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

/// A temporary working directory with a Sundog root at `root/` inside it.
pub struct Sandbox {
    path: PathBuf,
    variables: Vec<(String, String)>,
    _directory: TempDir,
}

/// How a command ended.
#[derive(Debug)]
pub struct Outcome {
    /// The exit status; -1 after a signal.
    pub status: i32,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Default for Sandbox {
    fn default() -> Sandbox {
        Sandbox::new()
    }
}

impl Sandbox {
    /// An empty sandbox, which other users may enter. The root does not exist yet.
    pub fn new() -> Sandbox {
        let directory = TempDir::with_prefix("sundog-").expect("a temporary directory");
        let path = directory.path().canonicalize().expect("its real path");
        fs::set_permissions(&path, Permissions::from_mode(0o755)).expect("opening it to others");
        Sandbox {
            path,
            variables: Vec::new(),
            _directory: directory,
        }
    }

    /// The working directory of every command, which is also `$HOME`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// `$SUNDOG_ROOT`.
    pub fn root(&self) -> PathBuf {
        self.path.join("root")
    }

    /// The directory of the binaries under test.
    pub fn binaries() -> PathBuf {
        let test = std::env::current_exe().expect("the test's own path");
        // A doc example is built elsewhere, but Cargo has it look for libraries there.
        let libraries = std::env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
        let own = test.parent().map(Path::to_owned);
        let mut candidates = own.into_iter().chain(std::env::split_paths(&libraries));
        let deps = candidates.find(|it| it.ends_with("deps"));
        (deps.as_deref().and_then(Path::parent))
            .expect("tests run from target/*/deps")
            .to_owned()
    }

    /// Sets a variable for every later command.
    pub fn set_variable(&mut self, name: &str, value: &str) {
        self.variables.push((name.to_owned(), value.to_owned()));
    }

    /// Writes a file at a path relative to the sandbox, making its directories.
    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path.join(path);
        fs::create_dir_all(path.parent().expect("a file name")).expect("the file's directory");
        fs::write(&path, contents).expect("writing a test file");
        path
    }

    /// `program`, found among the binaries under test first, ready to run in the sandbox.
    pub fn command(&self, program: &str) -> Command {
        let search = format!(
            "{}:/usr/sbin:/usr/bin:/sbin:/bin",
            Sandbox::binaries().display()
        );
        let mut command = Command::new(program);
        command
            .current_dir(&self.path)
            .env_clear()
            .env("PATH", search)
            .env("HOME", &self.path)
            .env("TZ", "UTC")
            .env("SUNDOG_ROOT", self.root())
            .envs(self.variables.iter().cloned());
        command
    }

    /// Runs a shell script.
    #[track_caller]
    pub fn sh(&self, script: &str) -> Outcome {
        let mut shell = assert_cmd::Command::from_std(self.command("sh"));
        let output = shell.args(["-c", script]).timeout(crate::DEADLINE).output();
        let output = output.expect("running sh");
        Outcome {
            status: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Runs a shell script that must exit 0 with nothing on stderr, and gives its stdout.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        let outcome = self.sh(script);
        assert!(
            outcome.status == 0 && outcome.stderr.is_empty(),
            "`{script}`: {outcome:#?}"
        );
        outcome.stdout
    }
}
