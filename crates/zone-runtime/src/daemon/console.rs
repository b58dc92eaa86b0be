//! A zone's console: one terminal that outlasts its boots, and whoever is watching it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::channel::Channel;
use crate::locked;
use crate::login::open_terminal;

/// How much of the latest output is kept, to explain a boot that fails.
const TAIL: usize = 1024;
/// How long a watcher may hold up the zone's output, or the zone a watcher's input.
const WRITE_TIMEOUT: Duration = Duration::from_secs(1);
/// How often a terminal that was hung up is read, since `poll` does not wait for one.
const HUNG_UP_POLL_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Console {
    master: File,
    /// Kept open, so that the master does not hang up between boots.
    terminal: OwnedFd,
    screen: Mutex<Screen>,
    /// The agent of the shell that is on it.
    shell: Mutex<Option<Channel>>,
}

#[derive(Default)]
struct Screen {
    watchers: Vec<(i32, UnixStream)>,
    tail: Vec<u8>,
}

impl Screen {
    fn show(&mut self, bytes: &[u8]) {
        self.watchers.retain_mut(|(_, watcher)| {
            (watcher.write_all(bytes))
                .inspect_err(|_| drop(watcher.shutdown(Shutdown::Both)))
                .is_ok()
        });
        self.tail.extend(bytes);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL));
    }
}

impl Console {
    pub(super) fn open() -> io::Result<Arc<Console>> {
        let (master, terminal) = open_terminal()?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let console = Arc::new(Console {
            master: master.into(),
            terminal,
            screen: Mutex::default(),
            shell: Mutex::default(),
        });
        let reader = Arc::clone(&console);
        std::thread::Builder::new().spawn(move || {
            loop {
                let ready = wait(&reader.master, PollFlags::IN, None);
                if !reader.drain(&mut locked(&reader.screen)) && ready {
                    // The zone has hung the terminal up, and it stays so until it is opened again.
                    std::thread::sleep(HUNG_UP_POLL_INTERVAL);
                }
            }
        })?;
        Ok(console)
    }

    pub(super) fn terminal(&self) -> BorrowedFd<'_> {
        self.terminal.as_fd()
    }

    pub(super) fn announce(&self, text: &str) {
        let mut screen = locked(&self.screen);
        self.drain(&mut screen);
        screen.show(format!("\r\n[NOTICE: {text}]\r\n").as_bytes());
    }

    /// Forgets what earlier boots wrote.
    pub(super) fn forget(&self) {
        locked(&self.screen).tail.clear();
    }

    /// What was last written since the boot began, as the end of a message.
    pub(super) fn last_line(&self) -> String {
        let mut screen = locked(&self.screen);
        self.drain(&mut screen);
        let text = String::from_utf8_lossy(&screen.tail);
        let mut lines = text
            .lines()
            .filter(|line| !line.trim().is_empty() && !line.starts_with("[NOTICE"));
        lines
            .next_back()
            .map(|line| format!(": {}", sundog_text::printable(line)))
            .unwrap_or_default()
    }

    /// Shows the console to `watcher` and takes its typing, until it leaves.
    pub(super) fn serve(
        &self,
        mut watcher: &UnixStream,
        start_shell: impl Fn() -> Option<Channel>,
    ) {
        let key = watcher.as_raw_fd();
        let copy = watcher
            .set_write_timeout(Some(WRITE_TIMEOUT))
            .and_then(|()| watcher.try_clone());
        locked(&self.screen)
            .watchers
            .extend(copy.map(|copy| (key, copy)));
        let (mut typed, mut length) = ([0; 1024], 0);
        loop {
            let mut shell = locked(&self.shell);
            if (shell.as_ref())
                .is_none_or(|agent| wait(&agent.0, PollFlags::RDHUP, Some(Duration::ZERO)))
            {
                *shell = start_shell();
            }
            drop(shell);
            let mut rest = &typed[..length];
            while !rest.is_empty() && wait(&self.master, PollFlags::OUT, Some(WRITE_TIMEOUT)) {
                rest = (&self.master)
                    .write(rest)
                    .map_or(&[], |written| &rest[written..]);
            }
            length = watcher.read(&mut typed).unwrap_or(0);
            if length == 0 {
                return locked(&self.screen)
                    .watchers
                    .retain(|(other, _)| *other != key);
            }
        }
    }

    /// Passes on some of what the zone has written, and says whether there was any.
    fn drain(&self, screen: &mut Screen) -> bool {
        let mut buffer = [0; 16384];
        let length = (&self.master).read(&mut buffer).unwrap_or(0);
        screen.show(&buffer[..length]);
        length > 0
    }
}

fn wait(source: impl AsFd, wanted: PollFlags, timeout: Option<Duration>) -> bool {
    let timeout = timeout.and_then(|it| Timespec::try_from(it).ok());
    poll(&mut [PollFd::new(&source, wanted)], timeout.as_ref()) == Ok(1)
}
