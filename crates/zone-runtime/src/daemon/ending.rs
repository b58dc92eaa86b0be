//! How a zone's init came to end, when no command asked it to.

use sundog_linux::{Cgroup, Exit, Signal, Tree};

use crate::plan::size;
use crate::status::Record;

/// Where a sparse zone's `reboot` and `halt` leave a file, before they ask init to stop.
pub(super) const WISHES: &str = "system/volatile";

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Reboot,
    /// The zone chose to stop.
    Halt,
    /// Says what became of init.
    Crash(String),
}

impl Ending {
    /// `exit` is unknown if init was not our child. `wishes` is the zone's [`WISHES`].
    pub(super) fn of(exit: Option<Exit>, wishes: Option<&Tree>) -> Ending {
        let wished = |file: &str| wishes.is_some_and(|it| it.find(file).is_ok());
        // The kernel reports reboot(2) as these two signals, of which an init cannot otherwise die.
        match (exit.and_then(Exit::code), exit.and_then(Exit::signal)) {
            _ if wished("wants-reboot") => Ending::Reboot,
            _ if wished("wants-halt") => Ending::Halt,
            (_, Some(Signal::HUP)) => Ending::Reboot,
            (_, Some(Signal::INT)) | (Some(0), _) => Ending::Halt,
            (_, Some(signal)) => Ending::Crash(format!("init was killed by signal {signal}")),
            (Some(status), _) => Ending::Crash(format!("init exited with status {status}")),
            (None, None) => Ending::Crash(UNSEEN.into()),
        }
    }
}

pub(super) const UNSEEN: &str = "init ended after the zoneadmd that started it";

/// The caps that the zone has run into, as the end of a message. Ask before its cgroups are removed.
pub(super) fn caps_reached(record: &Record) -> String {
    let cgroup = |controller: &str| match record.cgroups.get(controller) {
        Some(legacy) => Cgroup::at(legacy),
        None => record.partition().unified().clone(),
    };
    let caps = record.caps();
    let memory = (caps.memory)
        .filter(|_| cgroup("memory").ran_out_of_memory())
        .map(|cap| {
            format!(
                "; it ran out of memory under its capped-memory of {}",
                size(cap)
            )
        });
    let tasks = (caps.tasks)
        .filter(|_| cgroup("pids").has_counted("pids.events", "max"))
        .map(|cap| format!("; it reached its max-lwps or max-processes of {cap}"));
    memory.into_iter().chain(tasks).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_clean_exit_or_a_system_call_is_no_crash() {
        let of = |status| Ending::of(Some(Exit(status)), None);
        let crash = |text: &str| Ending::Crash(text.into());
        assert_eq!(of(0), Ending::Halt);
        assert_eq!(of(Signal::INT.number()), Ending::Halt);
        assert_eq!(of(Signal::HUP.number()), Ending::Reboot);
        assert_eq!(of(9), crash("init was killed by signal KILL"));
        assert_eq!(of(3 << 8), crash("init exited with status 3"));
        assert_eq!(Ending::of(None, None), crash(UNSEEN));
    }
}
