//! What the end of a container's init means.

use sundog_linux::{Exit, Signal, Tree};

use crate::brand::Ending;

/// Where the zone's `reboot` and `halt` may leave a file that says which it was, before they stop init.
pub(super) const REQUESTS: &str = "system/volatile";

/// `exit` is unknown if init was not our child. `requests` is the zone's [`REQUESTS`].
pub(super) fn of(exit: Option<Exit>, requests: Option<&Tree>) -> Ending {
    let has = |file: &str| requests.is_some_and(|it| it.find(file).is_ok());
    // The kernel reports reboot(2) as these two signals, of which an init cannot otherwise die.
    match (exit.and_then(Exit::code), exit.and_then(Exit::signal)) {
        _ if has("wants-reboot") => Ending::Reboot,
        _ if has("wants-halt") => Ending::Halt,
        (_, Some(Signal::HUP)) => Ending::Reboot,
        (_, Some(Signal::INT)) | (Some(0), _) => Ending::Halt,
        (_, Some(signal)) => Ending::Crash(format!("init was killed by signal {signal}")),
        (Some(status), _) => Ending::Crash(format!("init exited with status {status}")),
        (None, None) => Ending::Crash(Ending::UNSEEN.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clean_exit_or_a_system_call_is_no_crash() {
        let after = |status| of(Some(Exit(status)), None);
        let crash = |text: &str| Ending::Crash(text.into());
        assert_eq!(after(0), Ending::Halt);
        assert_eq!(after(Signal::INT.number()), Ending::Halt);
        assert_eq!(after(Signal::HUP.number()), Ending::Reboot);
        assert_eq!(after(9), crash("init was killed by signal KILL"));
        assert_eq!(after(3 << 8), crash("init exited with status 3"));
        assert_eq!(of(None, None), crash(Ending::UNSEEN));
    }
}
