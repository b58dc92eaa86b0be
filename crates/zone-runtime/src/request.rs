//! What a command can ask of a zone's `zoneadmd`.
//!
//! Either side may be of an earlier release, so the names in the JSON stay as they are.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use zone_config::Config;

use crate::{BootOptions, Login};

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Ready,
    Boot(BootOptions),
    Reboot(BootOptions),
    Mount,
    Shutdown {
        #[serde(rename = "patience")]
        timeout: Duration,
        reboot: Option<BootOptions>,
    },
    Halt,
    /// Finishes clearing away a zone that is down.
    #[serde(rename = "Settle")]
    CleanUp,
    /// Changes the live configuration, provided that it is still `base`.
    Apply {
        base: Option<Config>,
        config: Config,
        dry_run: bool,
    },
    Login(Login),
    Console,
    /// Gives a socket to the zone's restarter. A halted zone has one until the caller hangs up.
    #[serde(rename = "Borrow")]
    OpenRepository,
    /// Lists the daemon's features. Another request may follow. Release 0.1.0 hangs up.
    Features,
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json, to_value};

    use super::*;

    #[test]
    fn released_requests_keep_their_encoding() {
        let boot = json!({"arguments": ["-s"], "writable": true, "wait": false});
        let login = json!({
            "user": "u", "command": null, "failsafe": false, "terminal": [24, 80], "term": "vt100",
        });
        let config = to_value(zone_config::Editor::blank().config()).unwrap();
        for request in [
            json!("Ready"),
            json!({"Boot": boot}),
            json!({"Reboot": boot}),
            json!("Mount"),
            json!({"Shutdown": {"patience": {"secs": 75, "nanos": 0}, "reboot": boot}}),
            json!("Halt"),
            json!("Settle"),
            json!({"Apply": {"base": null, "config": config, "dry_run": true}}),
            json!({"Login": login}),
            json!("Console"),
            json!("Borrow"),
        ] {
            let read: Request = from_value(request.clone()).unwrap();
            assert_eq!(to_value(read).unwrap(), request);
        }
    }
}
