//! The signals that the daemon is sent, and those that it owes as process 1.

use std::time::Duration;

use sundog_linux::{Signal, SignalQueue, exited_child, others_in_namespace, signal_namespace};

use super::{Deferred, EXIT_TIMEOUT, Supervisor};
use crate::ExitReason;

/// How long the end waits for processes that entered the container from outside. An interactive
/// shell, which is what they often are, ignores SIGTERM.
const VISITOR_TIMEOUT: Duration = Duration::from_millis(500);
const VISITOR_INTERVAL: Duration = Duration::from_millis(10);

/// Takes over every signal that another process may send and that would be fatal. For SIGXFSZ that
/// also makes a write past a size limit an error like any other.
pub(super) fn queue() -> std::io::Result<SignalQueue> {
    let named = "CHLD TERM INT QUIT HUP USR1 USR2 ALRM VTALRM PROF IO PWR XCPU XFSZ".split(' ');
    let signals = named.flat_map(str::parse).chain(Signal::real_time());
    SignalQueue::new(&Vec::from_iter(signals))
}

fn is_init() -> bool {
    rustix::process::getpid().is_init()
}

/// Whether a signal asks for an orderly stop. LXC halts a container with SIGPWR, and images that were
/// made for systemd with SIGRTMIN+3.
fn means_stop(signal: Signal) -> bool {
    let halts = || signal == Signal::PWR || Signal::real_time().nth(3) == Some(signal);
    matches!(signal, Signal::TERM | Signal::INT | Signal::QUIT) || (halts() && is_init())
}

impl Supervisor<'_> {
    pub(super) fn read_signals(&mut self) {
        while let Some((signal, sender)) = self.signals.take() {
            match signal {
                Signal::CHLD => {
                    self.contracts.reap_named(sender);
                    self.defer(Deferred::Reap, self.contracts.reaping_delay());
                }
                Signal::HUP => self.import_again(),
                Signal::USR2 => self.wants_upgrade = !self.engine.is_shutting_down(),
                _ if means_stop(signal) => {
                    self.is_hurried = self.engine.is_shutting_down();
                    self.shut_down(ExitReason::Stopped);
                }
                _ => {}
            }
        }
        self.collect();
    }

    /// When process 1 exits, the kernel kills all others. This gives them the chance to end well.
    pub(super) fn end_strays(&mut self) {
        if !is_init() || self.is_hurried {
            return;
        }
        signal_namespace(Signal::TERM);
        signal_namespace(Signal::CONT);
        let begun = self.now();
        while !self.is_hurried && others_in_namespace() {
            let has_children = exited_child(false).is_ok();
            let patience = if has_children {
                EXIT_TIMEOUT
            } else {
                VISITOR_TIMEOUT
            };
            if self.now() - begun > patience {
                return;
            }
            self.turn(Some(VISITOR_INTERVAL));
        }
    }
}
