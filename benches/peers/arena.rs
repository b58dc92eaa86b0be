//! The scratch directory, the service that every supervisor runs, and the ways of measuring.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, WaitOptions};
use sundog_linux::{Cgroup, ProcessTable};

/// The service: it writes its process id to a FIFO, and sleeps. Built for s6, it also says on
/// descriptor 3 that it is ready.
const BEACON: &str = r#"
#include <fcntl.h>
#include <unistd.h>
int main(void) {
    int pid = getpid(), fifo = open(FIFO, O_WRONLY);
    write(fifo, &pid, sizeof pid);
    close(fifo);
    if (NOTIFIES) { write(3, "\n", 1); close(3); }
    for (;;) pause();
}
"#;
const PATIENCE: Timespec = Timespec {
    tv_sec: 120,
    tv_nsec: 0,
};

pub(crate) struct Arena {
    directory: PathBuf,
    fifo: File,
}

impl Arena {
    pub(crate) fn new() -> anyhow::Result<Arena> {
        let directory = std::env::current_dir()?;
        let path = directory.join("fifo");
        rustix::fs::mkfifoat(rustix::fs::CWD, &path, 0o600.into())?;
        let arena = Arena {
            fifo: File::options().read(true).write(true).open(&path)?,
            directory,
        };
        for (program, notifies) in [("beacon", 0), ("beacon-s6", 1)] {
            let mut compiler = Command::new("cc")
                .args(["-O2", "-w", "-xc", "-", "-o", program])
                .args([format!("-DFIFO={path:?}"), format!("-DNOTIFIES={notifies}")])
                .stdin(Stdio::piped())
                .spawn()
                .context("cannot run cc")?;
            let source = compiler.stdin.take();
            source.context("no pipe")?.write_all(BEACON.as_bytes())?;
            ensure!(compiler.wait()?.success(), "cannot compile the service");
        }
        Ok(arena)
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.directory.join(name)
    }

    pub(crate) fn write(&self, name: impl AsRef<Path>, text: &str) -> anyhow::Result<()> {
        let path = self.path(name);
        fs::create_dir_all(path.parent().context("no file name")?)?;
        Ok(fs::write(path, text)?)
    }

    /// A program, Sundog's own being found first, with a bare environment and the named root.
    pub(crate) fn command(&self, root: &str, words: &[&str]) -> Command {
        let own = Path::new(env!("CARGO_BIN_EXE_svcs")).with_file_name(words[0]);
        let mut command = Command::new(if own.exists() {
            own
        } else {
            find(words[0]).unwrap_or(words[0].into())
        });
        command
            .args(&words[1..])
            .env_clear()
            .env("PATH", "/usr/sbin:/usr/bin")
            .env("SUNDOG_ROOT", self.path(root));
        command.stdin(Stdio::null()).stdout(Stdio::null());
        command
    }

    /// Waits for so many services to say that they run, and gives their ids.
    pub(crate) fn await_beacons(&mut self, count: usize) -> anyhow::Result<Vec<i32>> {
        let (mut bytes, mut filled) = (vec![0; 4 * count], 0);
        while filled < bytes.len() {
            let ready = poll(
                &mut [PollFd::new(&self.fifo, PollFlags::IN)],
                Some(&PATIENCE),
            )?;
            ensure!(ready > 0, "only {} of {count} services started", filled / 4);
            filled += self.fifo.read(&mut bytes[filled..])?;
        }
        Ok(bytes
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(i32::from_ne_bytes)
            .collect())
    }

    /// Ends every other process of this pid namespace, and removes the cgroups that they made.
    pub(crate) fn clear(&mut self) -> anyhow::Result<()> {
        while rustix::process::wait(WaitOptions::NOHANG).is_ok() {
            ProcessTable::read()
                .all()
                .filter(|info| info.process.pid != 1)
                .for_each(|info| signal(info.process.pid, Signal::KILL));
            while matches!(rustix::process::wait(WaitOptions::NOHANG), Ok(Some(_))) {}
        }
        while poll(
            &mut [PollFd::new(&self.fifo, PollFlags::IN)],
            Some(&Timespec::default()),
        )? > 0
        {
            ensure!(self.fifo.read(&mut [0; 4096])? > 0, "the FIFO is closed");
        }
        Cgroup::own()
            .iter()
            .flat_map(Cgroup::children)
            .for_each(|cgroup| cgroup.remove());
        settle();
        Ok(())
    }
}

/// Lets what the last step set off, in the supervisor and in the kernel, die down.
pub(crate) fn settle() {
    std::thread::sleep(Duration::from_secs(2));
}

pub(crate) fn find(program: &str) -> Option<PathBuf> {
    ["/usr/bin", "/usr/sbin", "/usr/lib/systemd"]
        .iter()
        .map(|directory| Path::new(directory).join(program))
        .find(|path| path.exists())
}

pub(crate) fn signal(pid: i32, signal: Signal) {
    let _ = Pid::from_raw(pid).map(|pid| rustix::process::kill_process(pid, signal));
}

pub(crate) fn milliseconds(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1000.0
}

/// How long a command takes, in milliseconds. It has to succeed.
pub(crate) fn time(command: &mut Command) -> anyhow::Result<f64> {
    let begun = Instant::now();
    let status = command
        .status()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(milliseconds(begun))
}

pub(crate) fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples.get(samples.len() / 2).copied().unwrap_or(f64::NAN)
}

pub(crate) fn median_time(runs: usize, command: &mut Command) -> anyhow::Result<f64> {
    Ok(median(
        (0..runs).map(|_| time(command)).collect::<Result<_, _>>()?,
    ))
}

/// The sum of some lines of a `/proc` file, over every process that is neither this nor a service.
fn supervisors_total(file: &str, keys: &[&str]) -> f64 {
    let table = ProcessTable::read();
    let supervisors = table
        .all()
        .filter(|info| info.process.pid != 1 && !["beacon", "run"].contains(&info.name.as_str()));
    let text: String = supervisors
        .filter_map(|info| fs::read_to_string(format!("/proc/{}/{file}", info.process.pid)).ok())
        .collect();
    let lines = text
        .lines()
        .filter_map(|line| line.split_once(':'))
        .filter(|(key, _)| keys.contains(key));
    lines
        .filter_map(|(_, value)| value.split_whitespace().next()?.parse::<f64>().ok())
        .sum()
}

/// The supervisor's proportional set size, in MiB.
pub(crate) fn supervisor_memory() -> f64 {
    supervisors_total("smaps_rollup", &["Pss"]) / 1024.0
}

/// How often the supervisor is scheduled in five idle seconds.
pub(crate) fn supervisor_wakeups() -> f64 {
    let switches = || {
        supervisors_total(
            "status",
            &["voluntary_ctxt_switches", "nonvoluntary_ctxt_switches"],
        )
    };
    let before = switches();
    std::thread::sleep(Duration::from_secs(5));
    switches() - before
}
