//! A command's standard output and standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use sundog_text::{printable, revealed};

const BUFFER: usize = 64 * 1024;

/// How text stands out on a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Like any other text.
    Plain,
    /// A heading.
    Bold,
    /// Of little interest.
    Dim,
    /// Healthy, or added.
    Green,
    /// In need of a look.
    Yellow,
    /// Broken, or removed.
    Red,
}

/// Buffered standard output, and standard error.
///
/// Writing cannot fail. The first fault on stdout is remembered, later output is dropped, and the
/// exit status reports it, unless the reader merely went away. So a command that changes things is
/// never cut short halfway by `| head`.
pub struct Console {
    name: String,
    pending: String,
    terminal: bool,
    colour: bool,
    showing_progress: bool,
    fault: Option<io::Error>,
    /// What has been written, if this console keeps it in place of printing it.
    captured: Option<Captured>,
}

/// What was written to a [capturing](Console::capturing) console.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Captured {
    /// The standard output.
    pub stdout: String,
    /// The standard error.
    pub stderr: String,
}

impl Console {
    pub(crate) fn new(name: &str) -> Console {
        let terminal = io::stdout().is_terminal();
        let colour = terminal
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_none_or(|value| value != "dumb");
        Console {
            name: name.to_owned(),
            pending: String::new(),
            terminal,
            colour,
            showing_progress: false,
            fault: None,
            captured: None,
        }
    }

    /// A console for the command `name` that prints nothing. It keeps, for [`Console::take_captured`],
    /// what two pipes would have received.
    pub fn capturing(name: &str) -> Console {
        Console {
            terminal: false,
            colour: false,
            captured: Some(Captured::default()),
            ..Console::new(name)
        }
    }

    /// What a capturing console has kept since it was last asked. Any other keeps nothing.
    pub fn take_captured(&mut self) -> Captured {
        self.flush();
        self.captured
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// Whether a person is reading stdout.
    pub fn is_terminal(&self) -> bool {
        self.terminal
    }

    pub(crate) fn stderr_is_terminal(&self) -> bool {
        self.captured.is_none() && io::stderr().is_terminal()
    }

    /// The width of the terminal that stdout is, in columns.
    pub fn width(&self) -> Option<u16> {
        rustix::termios::tcgetwinsize(io::stdout())
            .ok()
            .map(|size| size.ws_col)
            .filter(|width| *width > 0 && self.captured.is_none())
    }

    /// Shows a line of progress in place of the last, if stderr is a terminal. An empty one clears it.
    pub fn progress(&mut self, line: &str) {
        let (None, Ok(size)) = (&self.captured, rustix::termios::tcgetwinsize(io::stderr())) else {
            return;
        };
        if !std::mem::replace(&mut self.showing_progress, !line.is_empty()) && line.is_empty() {
            return;
        }
        self.flush();
        let room = if size.ws_col == 0 {
            79
        } else {
            usize::from(size.ws_col) - 1
        };
        let shown: String = printable(line)
            .chars()
            .map(|c| if c == '\n' { ' ' } else { c })
            .take(room)
            .collect();
        let _ = write!(io::stderr(), "\r\x1b[K{shown}");
    }

    /// Whether stdout takes no more; a command that would print forever stops then.
    pub fn is_closed(&self) -> bool {
        self.fault.is_some()
    }

    /// Writes `text` to stdout.
    pub fn text(&mut self, text: &str) {
        if self.terminal {
            self.pending.push_str(&printable(text));
        } else {
            self.pending.push_str(text);
        }
        if self.pending.len() >= BUFFER {
            self.flush();
        }
    }

    /// Writes a line to stdout.
    pub fn line(&mut self, line: impl Display) {
        self.text(&format!("{line}\n"));
    }

    /// Writes `text` to stdout, in colour if that is a terminal and `NO_COLOR` is not set.
    pub fn styled(&mut self, style: Style, text: &str) {
        let code = match style {
            _ if !self.colour => return self.text(text),
            Style::Plain => return self.text(text),
            Style::Bold => "\x1b[1m",
            Style::Dim => "\x1b[2m",
            Style::Green => "\x1b[32m",
            Style::Yellow => "\x1b[33m",
            Style::Red => "\x1b[31m",
        };
        self.pending.push_str(code);
        self.text(text);
        self.pending.push_str("\x1b[0m");
    }

    /// Writes `<command>: <message>` and a newline to stderr.
    pub fn warn(&mut self, message: impl Display) {
        self.error_text(&format!("{}: {message}\n", self.name));
    }

    /// Follows a complaint with a guess at what was meant, if a person is reading.
    pub fn suggest(&mut self, guess: impl FnOnce() -> Option<String>) {
        if let Some(meant) = self.stderr_is_terminal().then(guess).flatten() {
            self.error_text(&format!("Did you mean \"{meant}\"?\n"));
        }
    }

    /// Writes `text` to stderr, after whatever is waiting for stdout. A character that could be taken
    /// for another, such as a no-break space, is spelled out.
    pub fn error_text(&mut self, text: &str) {
        let text = &*revealed(text);
        if self.showing_progress {
            self.progress("");
        }
        self.flush();
        if let Some(captured) = &mut self.captured {
            return captured.stderr.push_str(text);
        }
        let mut stderr = io::stderr().lock();
        let text = if stderr.is_terminal() {
            printable(text)
        } else {
            text.into()
        };
        // There is nowhere left to report a failure of stderr.
        let _ = stderr.write_all(text.as_bytes());
    }

    /// Sends what is waiting to stdout. Call it before blocking.
    pub fn flush(&mut self) {
        if let Some(captured) = &mut self.captured {
            captured.stdout.push_str(&self.pending);
        } else if self.fault.is_none() && !self.pending.is_empty() {
            let mut stdout = io::stdout().lock();
            let written = stdout.write_all(self.pending.as_bytes());
            self.fault = written.and_then(|()| stdout.flush()).err();
        }
        self.pending.clear();
    }

    pub(crate) fn finish(mut self, status: u8) -> u8 {
        self.flush();
        match self.fault.take() {
            Some(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                self.warn(format_args!("cannot write to standard output: {error}"));
                status.max(crate::FAILURE)
            }
            _ => status,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_capturing_console_keeps_what_pipes_would_get() {
        let mut console = Console::capturing("svcs");
        console.styled(Style::Red, "maintenance\x07");
        console.progress("half way");
        console.warn("no such zone");
        console.suggest(|| Some("web".to_owned()));
        let captured = console.take_captured();
        assert_eq!(captured.stdout, "maintenance\x07");
        assert_eq!(captured.stderr, "svcs: no such zone\n");
        assert_eq!(console.take_captured(), Captured::default());
    }
}
