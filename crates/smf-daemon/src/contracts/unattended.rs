//! Looking into the contracts of a daemon that has died, without taking them up.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::time::UNIX_EPOCH;

use smf_client::{Client, ProcessRow, StatusReport};
use smf_model::well_known::MASTER_RESTARTER;
use smf_model::{InstanceFmri, Time};
use smf_repository::View;
use sundog_linux::{Cgroup, ProcessInfo, ProcessTable};
use sundog_root::Root;

use super::{ContractName, keeper};
use crate::instance_lock::{identity, lock_path};

pub(crate) fn row(info: ProcessInfo) -> ProcessRow {
    let started = info.process.started().duration_since(UNIX_EPOCH);
    ProcessRow {
        pid: info.process.pid,
        started: Time::from_nanos(started.unwrap_or_default().as_nanos().cast_signed()),
        name: info.name,
    }
}

/// Fills in the processes of a report that was made with no daemon to list them.
pub fn add_unattended_processes(
    client: &mut Client,
    report: &mut StatusReport,
) -> Result<(), smf_client::Error> {
    let master = client.groups(&InstanceFmri::fixed(MASTER_RESTARTER).into(), View::Own)?;
    let mut processes =
        unattended_processes(client.location().root(), master.text("tracking", "cgroup"));
    for instance in &mut report.instances {
        instance.processes = processes.remove(&instance.fmri).unwrap_or_default();
    }
    Ok(())
}

/// What each instance's methods have left running, by id. `cgroup` is the master restarter's
/// `tracking/cgroup`, if it has one.
pub fn unattended_processes(
    root: &Root,
    cgroup: Option<&str>,
) -> HashMap<InstanceFmri, Vec<ProcessRow>> {
    let mut found: HashMap<_, Vec<_>> = HashMap::new();
    let mut add = |name: ContractName, members: Vec<ProcessInfo>| {
        let rows = found.entry(name.fmri).or_default();
        rows.extend(members.into_iter().map(row));
        rows.sort_by_key(|row: &ProcessRow| row.pid);
    };
    for contract in cgroup.iter().flat_map(|base| Cgroup::at(base).children()) {
        if let Ok(name) = contract.name().parse() {
            add(name, contract.members());
        }
    }
    if let Ok(lock) = std::fs::metadata(lock_path(root)) {
        let table = ProcessTable::read();
        for (name, keeper) in keeper::find(&table, identity(&lock), lock.uid()) {
            add(
                name,
                table.descendants(keeper.pid).into_iter().cloned().collect(),
            );
        }
    }
    found
}
