//! Running a shell or a command inside a zone.
//!
//! The zone's brand starts an agent, which is the parent of the login. The zone is never given a
//! descriptor of the caller's: the agent makes pipes, or a terminal of the zone's own, and answers with the
//! other ends. When the login has ended, it sends the exit status.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::pty::{self, OpenptFlags};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::channel::{Answer, Channel};
use crate::error::cause;

#[derive(Debug, thiserror::Error)]
#[error("the zone has halted")]
struct Halted;
cause!(Halted, failed);

/// What to run in a zone.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Login {
    /// As whom, if not root.
    pub user: Option<String>,
    /// A command for the user's shell; without one, that is a login shell.
    pub command: Option<String>,
    /// Whether to use `/bin/sh` as root, and read neither accounts nor profiles.
    pub failsafe: bool,
    /// The rows and columns of a terminal to run it on; without one, it gets pipes.
    pub terminal: Option<(u16, u16)>,
    /// The value of `TERM`.
    pub term: Option<String>,
}

/// The caller's ends of a login's standard streams.
#[derive(Debug)]
#[expect(missing_docs, reason = "the fields are described with their variants")]
pub enum Streams {
    /// The `master` side of the terminal that the zone calls `/dev/NAME`.
    Terminal { master: File, name: String },
    /// Three pipes.
    Pipes {
        input: PipeWriter,
        output: PipeReader,
        error: PipeReader,
    },
}

/// What a command in a zone wrote, and how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CommandOutput {
    /// Its exit status as a shell would give it: 128 and the number of a signal that killed it.
    pub status: u8,
    /// Its standard output.
    pub stdout: Vec<u8>,
    /// Its standard error.
    pub stderr: Vec<u8>,
}

/// A login in progress. Dropping it hangs up.
#[derive(Debug)]
pub struct Shell {
    agent: Channel,
    streams: Option<Streams>,
}

impl Shell {
    pub(crate) fn from_agent(agent: UnixStream) -> Result<Shell> {
        let agent = Channel(agent);
        let Answer {
            mut notices,
            descriptors,
        } = agent.outcome("the login", &mut |_| {})?;
        let streams = match <[OwnedFd; 3]>::try_from(descriptors) {
            Ok([input, output, error]) => Some(Streams::Pipes {
                input: input.into(),
                output: output.into(),
                error: error.into(),
            }),
            Err(mut one) => (one.pop().map(File::from).zip(notices.pop()))
                .map(|(master, name)| Streams::Terminal { master, name }),
        };
        Ok(Shell { agent, streams })
    }

    /// Its streams, the first time that they are asked for.
    pub fn take_streams(&mut self) -> Option<Streams> {
        self.streams.take()
    }

    /// Waits for it to end, and gives its exit status as a shell would.
    pub fn exit_status(self) -> Result<u8> {
        let (status, _) = self.agent.receive().map_err(|_| Halted)?;
        Ok(status)
    }

    /// Closes its input, and collects its output until it ends. Processes that it leaves in the
    /// background are not waited for.
    pub(crate) fn output(mut self) -> Result<CommandOutput> {
        let mut collected = [Vec::new(), Vec::new()];
        let mut open = match self.streams.take() {
            Some(Streams::Pipes { output, error, .. }) => vec![(output, 0), (error, 1)],
            _ => Vec::new(),
        };
        let mut has_ended = false;
        while !has_ended && !open.is_empty() {
            let sources = open.iter().map(|(pipe, _)| pipe.as_fd());
            let sources = std::iter::once(self.as_fd()).chain(sources);
            let mut sources =
                Vec::from_iter(sources.map(|it| PollFd::from_borrowed_fd(it, PollFlags::IN)));
            rustix::io::retry_on_intr(|| poll(&mut sources, None))?;
            let events = Vec::from_iter(sources.iter().map(PollFd::revents));
            has_ended = !events[0].is_empty();
            let mut still_open = Vec::new();
            for ((pipe, stream), events) in open.into_iter().zip(&events[1..]) {
                let waiting = rustix::io::ioctl_fionread(&pipe)?;
                (&pipe).take(waiting).read_to_end(&mut collected[stream])?;
                if !events.contains(PollFlags::HUP) {
                    still_open.push((pipe, stream));
                }
            }
            open = still_open;
        }
        let [stdout, stderr] = collected;
        Ok(CommandOutput {
            status: self.exit_status()?,
            stdout,
            stderr,
        })
    }
}

/// Readable once the login has ended.
impl AsFd for Shell {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.agent.0.as_fd()
    }
}

/// The two sides of a new pseudo-terminal, the master first.
pub(crate) fn open_terminal() -> io::Result<(OwnedFd, OwnedFd)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let master = pty::openpt(flags)?;
    pty::unlockpt(&master)?;
    let terminal = pty::ioctl_tiocgptpeer(&master, flags)?;
    Ok((master, terminal))
}
