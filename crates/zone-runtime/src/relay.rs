//! Joining this process's standard streams to a login's or a console's, as `zlogin` does.
//!
//! Bytes pass unchanged, but for the escape that disconnects.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{self, OptionalActions, Termios};
use sundog_linux::{Signal, SignalQueue};

const BUFFER: usize = 64 * 1024;
/// How many reads empty the fullest pipe. A process left behind in the zone may write for ever.
const LAST_READS: usize = 256;
const AT_ONCE: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 0,
};
const BETWEEN_CHECKS: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 100_000_000,
};

/// Why a relay stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The other side has ended.
    Finished,
    /// The user typed the escape.
    Escaped,
    /// This process got the signal of this number.
    Signalled(u8),
}

/// The streams of a zone, to be joined to this process's.
#[derive(Debug)]
pub struct Relay {
    input: Option<File>,
    /// Each of the zone's streams that is still open, and whether it is its standard error.
    outputs: Vec<(File, bool)>,
    /// Whether the input is keystrokes for a terminal, and then the escape character.
    typing: Option<Option<u8>>,
}

/// The rows and columns of our terminal.
pub fn window() -> (u16, u16) {
    let size = termios::tcgetwinsize(io::stdin())
        .ok()
        .filter(|size| size.ws_col > 0);
    size.map_or((24, 80), |size| (size.ws_row, size.ws_col))
}

impl Relay {
    /// The first of `outputs` goes to standard output, and a second to standard error.
    pub fn new(input: Option<File>, outputs: impl IntoIterator<Item = File>) -> Relay {
        let outputs = outputs.into_iter().zip([false, true]).collect();
        Relay {
            input,
            outputs,
            typing: None,
        }
    }

    /// Takes the input as keystrokes, with our terminal in raw mode. `escape` and a full stop at the
    /// start of a line end the relay.
    pub fn typed(self, escape: Option<u8>) -> Relay {
        Relay {
            typing: Some(escape),
            ..self
        }
    }

    /// Relays until `end` is readable or `check` says so. With no `end`, until the output ends.
    ///
    /// It takes over SIGHUP, SIGINT, SIGTERM and SIGWINCH, and leaves a thread reading standard input,
    /// so it is for the last thing that a program does.
    pub fn until(
        mut self,
        end: Option<BorrowedFd<'_>>,
        mut check: Option<&mut dyn FnMut() -> bool>,
    ) -> io::Result<Ending> {
        let resize: Signal = "WINCH".parse().map_err(io::Error::other)?;
        let mut signals = SignalQueue::new(&[resize, Signal::HUP, Signal::INT, Signal::TERM])?;
        let _raw = self.typing.and_then(|_| RawMode::enter());
        let (escaped, escape_notice) = io::pipe()?;
        if let Some(input) = self.input.take() {
            let (notice, escape) = (escape_notice.try_clone()?, self.typing.flatten());
            std::thread::spawn(move || {
                feed(input, escape).map(|escaped| escaped.then(|| (&notice).write(b".")))
            });
        }
        loop {
            let controls = [Some(escaped.as_fd()), Some(signals.as_fd()), end];
            let ready = self.pass_on(
                &Vec::from_iter(controls.into_iter().flatten()),
                check.as_ref().map(|_| &BETWEEN_CHECKS),
            )?;
            match signals.take().map(|(signal, _)| signal) {
                Some(signal) if signal == resize => self.resize(),
                Some(signal) => return Ok(Ending::Signalled(signal.number() as u8)),
                None if ready[0] => return Ok(Ending::Escaped),
                None => {}
            }
            let ended = end.map_or(self.outputs.is_empty(), |_| ready[2]);
            if ended || check.as_mut().is_some_and(|check| check()) {
                break;
            }
        }
        for _ in 0..LAST_READS {
            if !self.pass_on(&[], Some(&AT_ONCE))?.contains(&true) {
                break;
            }
        }
        Ok(Ending::Finished)
    }

    /// Waits, copies what output there is, and says which of `controls`, then of the outputs, were ready.
    fn pass_on(
        &mut self,
        controls: &[BorrowedFd<'_>],
        timeout: Option<&Timespec>,
    ) -> io::Result<Vec<bool>> {
        let sources = controls
            .iter()
            .copied()
            .chain(self.outputs.iter().map(|(it, _)| it.as_fd()));
        let mut sources =
            Vec::from_iter(sources.map(|it| PollFd::from_borrowed_fd(it, PollFlags::IN)));
        rustix::io::retry_on_intr(|| poll(&mut sources, timeout))?;
        let ready = Vec::from_iter(sources.iter().map(|source| !source.revents().is_empty()));
        let (mut buffer, mut open) = ([0; BUFFER], Vec::new());
        for ((mut source, is_error), ready) in self.outputs.drain(..).zip(&ready[controls.len()..])
        {
            let length = if *ready {
                source.read(&mut buffer).unwrap_or(0)
            } else {
                0
            };
            let written = match is_error {
                true => io::stderr().write_all(&buffer[..length]),
                false => io::stdout()
                    .write_all(&buffer[..length])
                    .and_then(|()| io::stdout().flush()),
            };
            match written {
                Ok(()) if length > 0 || !ready => open.push((source, is_error)),
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error),
                // Closing it tells the writer in the zone that its reader has gone.
                _ => {}
            }
        }
        self.outputs = open;
        Ok(ready)
    }

    fn resize(&self) {
        if let Some(((terminal, _), size)) = self
            .outputs
            .first()
            .zip(termios::tcgetwinsize(io::stdin()).ok())
        {
            let _ = termios::tcsetwinsize(terminal, size);
        }
    }
}

/// Copies standard input until it ends, or until the escape; says whether that was why.
fn feed(mut input: File, escape: Option<u8>) -> io::Result<bool> {
    let Some(character) = escape else {
        return io::copy(&mut io::stdin().lock(), &mut input).map(|_| false);
    };
    let (mut escape, mut buffer) = (Escape::new(character), [0; 1024]);
    loop {
        let length = io::stdin().read(&mut buffer)?;
        let (passed, escaped) = escape.scan(&buffer[..length]);
        input.write_all(&passed)?;
        if escaped || length == 0 {
            return Ok(escaped);
        }
    }
}

/// Finds the escape character and a full stop at the start of a line. Typed twice, it is sent once.
struct Escape {
    character: u8,
    at_start: bool,
    held: bool,
}

impl Escape {
    fn new(character: u8) -> Escape {
        Escape {
            character,
            at_start: true,
            held: false,
        }
    }

    fn scan(&mut self, typed: &[u8]) -> (Vec<u8>, bool) {
        let mut passed = Vec::new();
        for &byte in typed {
            match std::mem::take(&mut self.held) {
                true if byte == b'.' => return (passed, true),
                true if byte != self.character => passed.extend([self.character, byte]),
                false if self.at_start && byte == self.character => self.held = true,
                _ => passed.push(byte),
            }
            // Interrupting or erasing a line also starts one.
            self.at_start = b"\r\n\x03\x04\x15".contains(&byte);
        }
        (passed, false)
    }
}

/// Our terminal's former settings, which dropping this restores.
struct RawMode(Termios);

impl RawMode {
    fn enter() -> Option<RawMode> {
        let former = termios::tcgetattr(io::stdin()).ok()?;
        let mut raw = former.clone();
        raw.make_raw();
        termios::tcsetattr(io::stdin(), OptionalActions::Drain, &raw).ok()?;
        Some(RawMode(former))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Drain, &self.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_escape_counts_only_at_the_start_of_a_line() {
        let mut escape = Escape::new(b'~');
        assert_eq!(
            escape.scan(b"a~.\r~~.\r~x\r~"),
            (b"a~.\r~.\r~x\r".to_vec(), false)
        );
        assert_eq!(escape.scan(b".rest"), (Vec::new(), true));
    }
}
