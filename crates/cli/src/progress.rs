//! A line that tells a person how far slow work has come.

use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use crate::Console;

/// Work that is done sooner shows nothing.
const DELAY: Duration = Duration::from_millis(300);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

impl Console {
    /// Does `work`. If stderr is a terminal, meanwhile shows there the last line that `work` has
    /// reported, with the time so far.
    pub fn with_progress<T>(&mut self, work: impl FnOnce(&dyn Fn(String)) -> T) -> T {
        if !self.stderr_is_terminal() {
            return work(&drop);
        }
        let (sender, lines) = mpsc::channel();
        std::thread::scope(|scope| {
            // If no thread can be started, the work is done without a display.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || show(lines, self));
            work(&move |line| drop(sender.send(line)))
        })
    }
}

fn show(lines: Receiver<String>, console: &mut Console) {
    let start = Instant::now();
    let (mut due, mut line) = (DELAY, String::new());
    loop {
        match lines.recv_timeout(due.saturating_sub(start.elapsed())) {
            Ok(newer) => line = newer,
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(mpsc::RecvTimeoutError::Disconnected) => return console.progress(""),
        }
        if start.elapsed() >= due {
            console.progress(&format!("{}s {line}", start.elapsed().as_secs()));
            due = start.elapsed() + REDRAW_INTERVAL;
        }
    }
}
