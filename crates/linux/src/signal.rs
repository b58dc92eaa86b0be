//! Signals by name and number.

use std::fmt;
use std::str::FromStr;

const NAMES: &[(&str, i32)] = &[
    ("HUP", libc::SIGHUP),
    ("INT", libc::SIGINT),
    ("QUIT", libc::SIGQUIT),
    ("ILL", libc::SIGILL),
    ("TRAP", libc::SIGTRAP),
    ("ABRT", libc::SIGABRT),
    ("BUS", libc::SIGBUS),
    ("FPE", libc::SIGFPE),
    ("KILL", libc::SIGKILL),
    ("USR1", libc::SIGUSR1),
    ("SEGV", libc::SIGSEGV),
    ("USR2", libc::SIGUSR2),
    ("PIPE", libc::SIGPIPE),
    ("ALRM", libc::SIGALRM),
    ("TERM", libc::SIGTERM),
    ("CHLD", libc::SIGCHLD),
    ("CONT", libc::SIGCONT),
    ("STOP", libc::SIGSTOP),
    ("TSTP", libc::SIGTSTP),
    ("TTIN", libc::SIGTTIN),
    ("TTOU", libc::SIGTTOU),
    ("URG", libc::SIGURG),
    ("XCPU", libc::SIGXCPU),
    ("XFSZ", libc::SIGXFSZ),
    ("VTALRM", libc::SIGVTALRM),
    ("PROF", libc::SIGPROF),
    ("WINCH", libc::SIGWINCH),
    ("POLL", libc::SIGIO),
    ("IO", libc::SIGIO),
    ("PWR", libc::SIGPWR),
    ("SYS", libc::SIGSYS),
];

/// A signal. It prints as its name without `SIG`, and parses from a name or a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal(i32);

#[expect(missing_docs, reason = "each is the signal of its name")]
impl Signal {
    pub const HUP: Signal = Signal(libc::SIGHUP);
    pub const INT: Signal = Signal(libc::SIGINT);
    pub const QUIT: Signal = Signal(libc::SIGQUIT);
    pub const PWR: Signal = Signal(libc::SIGPWR);
    pub const ABRT: Signal = Signal(libc::SIGABRT);
    pub const KILL: Signal = Signal(libc::SIGKILL);
    pub const USR2: Signal = Signal(libc::SIGUSR2);
    pub const PIPE: Signal = Signal(libc::SIGPIPE);
    pub const ALRM: Signal = Signal(libc::SIGALRM);
    pub const TERM: Signal = Signal(libc::SIGTERM);
    pub const CHLD: Signal = Signal(libc::SIGCHLD);
    pub const CONT: Signal = Signal(libc::SIGCONT);
    pub const XFSZ: Signal = Signal(libc::SIGXFSZ);
}

impl Signal {
    pub(crate) const LAST: i32 = 64;

    /// The signal with this number.
    pub fn from_number(number: i32) -> Option<Signal> {
        (1..=Signal::LAST)
            .contains(&number)
            .then_some(Signal(number))
    }

    /// The real-time signals, from SIGRTMIN up.
    pub fn real_time() -> impl Iterator<Item = Signal> {
        (libc::SIGRTMIN()..=libc::SIGRTMAX()).map(Signal)
    }

    /// Its number on this architecture.
    pub fn number(self) -> i32 {
        self.0
    }

    /// What it means, as in "Segmentation fault".
    pub fn description(self) -> String {
        crate::sys::signals::describe(self.0)
    }
}

/// The number of `RTMIN`, `RTMIN+3`, `RTMAX-1` and the like.
fn real_time(name: &str) -> Option<i32> {
    let (first, last) = (libc::SIGRTMIN(), libc::SIGRTMAX());
    let number = match name.split_at_checked(5)? {
        ("RTMIN", "") => first,
        ("RTMAX", "") => last,
        ("RTMIN", rest) => first + i32::from(rest.strip_prefix('+')?.parse::<u8>().ok()?),
        ("RTMAX", rest) => last - i32::from(rest.strip_prefix('-')?.parse::<u8>().ok()?),
        _ => return None,
    };
    (first..=last).contains(&number).then_some(number)
}

impl FromStr for Signal {
    type Err = String;

    fn from_str(text: &str) -> Result<Signal, String> {
        let upper = text.to_ascii_uppercase();
        let name = upper.strip_prefix("SIG").unwrap_or(&upper);
        let named = NAMES
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, number)| *number);
        let number = named
            .or_else(|| real_time(name))
            .or_else(|| text.parse().ok());
        number
            .and_then(Signal::from_number)
            .ok_or_else(|| format!("unknown signal \"{text}\""))
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMES.iter().find(|(_, number)| *number == self.0) {
            Some((name, _)) => f.write_str(name),
            None => self.0.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_numbers_agree() {
        for text in ["HUP", "hup", "SIGHUP", "1"] {
            assert_eq!(text.parse(), Ok(Signal::HUP));
        }
        assert_eq!(Signal::KILL.to_string(), "KILL");
        assert!("0".parse::<Signal>().is_err() && "LWP".parse::<Signal>().is_err());
    }

    #[test]
    fn real_time_signals_count_from_either_end() {
        let number = |text: &str| text.parse().ok().map(Signal::number);
        assert_eq!(number("SIGRTMIN+3"), Some(libc::SIGRTMIN() + 3));
        assert_eq!(["RTMAX", "rtmax-1"].map(number), [Some(64), Some(63)]);
        assert_eq!(["RTMIN-1", "RTMAX-40", "RTMIN+"].map(number), [None; 3]);
    }
}
