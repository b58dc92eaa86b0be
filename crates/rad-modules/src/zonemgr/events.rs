//! Events of zones, found by polling them and comparing each snapshot with the last.

use std::collections::BTreeMap;
use std::time::Duration;

use adr::{Value, record};
use rad_core::{Events, Fault, Result};
use sundog_linux::Account;
use sundog_root::Root;
use zone_runtime::ZoneStatus;

use crate::all_zones;

const INTERVAL: Duration = Duration::from_millis(250);

type Snapshot = BTreeMap<String, ZoneStatus>;

pub(super) struct Watcher {
    root: Root,
    account: Account,
    /// The event for a zone as it was and as it is, if there is one.
    compare: fn(&str, Option<&ZoneStatus>, Option<&ZoneStatus>) -> Option<Value>,
    last: Snapshot,
}

fn state_change(zone: &str, old: Option<&ZoneStatus>, new: Option<&ZoneStatus>) -> Option<Value> {
    let [old, new] = [old, new].map(|it| it.map_or(String::new(), |it| it.state.to_string()));
    (old != new).then(|| record! { zone: zone, oldstate: old, newstate: new })
}

fn config_change(zone: &str, old: Option<&ZoneStatus>, new: Option<&ZoneStatus>) -> Option<Value> {
    let [old, new] = [old, new].map(|it| it.map(|it| &it.zone.config));
    (old != new).then(|| record! { zone: zone })
}

impl Watcher {
    pub(super) fn new(root: &Root, account: Account, event: &str) -> Result<Watcher> {
        let compare = match event {
            "stateChange" => state_change,
            "configChange" => config_change,
            _ => return Err(Fault::unimplemented(event)),
        };
        let mut watcher = Watcher {
            root: root.clone(),
            account,
            compare,
            last: Snapshot::new(),
        };
        watcher.last = watcher.snapshot()?;
        Ok(watcher)
    }

    fn snapshot(&self) -> Result<Snapshot> {
        let zones = self.account.act(|| all_zones(&self.root))??;
        Ok(zones.map(|it| (it.zone.name.to_string(), it)).collect())
    }
}

impl Events for Watcher {
    fn next(&mut self, timeout: Duration) -> Result<Vec<Value>> {
        std::thread::sleep(INTERVAL.min(timeout));
        let now = self.snapshot()?;
        let before = std::mem::replace(&mut self.last, now);
        let gone = before.keys().filter(|name| !self.last.contains_key(*name));
        let event = |name: &String| (self.compare)(name, before.get(name), self.last.get(name));
        Ok(gone.chain(self.last.keys()).filter_map(event).collect())
    }
}
