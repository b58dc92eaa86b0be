//! A subscription as a stream of server-sent events.

use std::time::{Duration, Instant};

use adr::Declaration;
use rad_core::{Caller, Events, Result};
use serde_json::json;

use crate::json::Codec;

pub(crate) const EVENT_STREAM: &str = "text/event-stream";

/// How soon the end of the login or of the connection is noticed.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How often a quiet stream says something, for proxies and to find a client that has vanished.
const HEARTBEAT: Duration = Duration::from_secs(15);

pub(crate) struct Subscription<'a> {
    pub(crate) codec: Codec<'a>,
    pub(crate) event: &'a Declaration,
    pub(crate) source: Box<dyn Events>,
}

impl<'a> Subscription<'a> {
    /// It opens with a comment, ends with the caller's login, and reports a fault as a last event.
    pub(crate) fn stream(mut self, caller: Caller) -> impl Iterator<Item = String> + 'a {
        let mut has_failed = false;
        let pieces = std::iter::from_fn(move || {
            let start = Instant::now();
            while !has_failed && caller.is_waiting() {
                match self.poll() {
                    _ if !caller.is_waiting() => break,
                    Ok(text) if !text.is_empty() => return Some(text),
                    Ok(_) if start.elapsed() >= HEARTBEAT => return Some(":\n\n".to_owned()),
                    Ok(_) => {}
                    Err(fault) => {
                        has_failed = true;
                        return Some(format!(
                            "event: error\ndata: {}\n\n",
                            json!({ "Message": fault.to_string() })
                        ));
                    }
                }
            }
            None
        });
        std::iter::once(": subscribed\n\n".to_owned()).chain(pieces)
    }

    fn poll(&mut self) -> Result<String> {
        let values = self.source.next(POLL_INTERVAL)?;
        let event = |value| {
            let data = self.codec.encode_declared(self.event, value)?;
            Ok(format!("event: {}\ndata: {data}\n\n", self.event.name))
        };
        values.iter().map(event).collect()
    }
}
