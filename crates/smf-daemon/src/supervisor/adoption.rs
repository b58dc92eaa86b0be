//! Booting, which after a crash or an upgrade means taking up what is already running.
//!
//! The cells that exist are the truth about processes, and the `restarter` groups say what they were
//! for. A run that both agree on goes on. Service processes that no record accounts for were started
//! just before the crash, and are killed before their instance may start again.

use std::collections::HashMap;

use smf_client::server::carry_out;
use smf_client::{Order, Verb};
use smf_model::well_known::{MANIFEST_IMPORT, MASTER_RESTARTER};
use smf_model::{Entity, Group, GroupName, InstanceFmri, Property, State, ValueType};
use smf_repository::{Caller, Repository};
use smf_restarter::{Event, Id, Job, Method, Model, Outcome, Restarter, Saved};
use sundog_linux::{Cgroup, Exit};

use super::record::{GROUP, recorded_status};
use super::{Daemon, Member};
use crate::contracts::CellName;
use crate::method::find_user;
use crate::{Error, Options};

/// The master restarter's non-persistent group that says how processes are tracked.
const TRACKING: &str = "tracking";

fn master() -> Entity {
    InstanceFmri::fixed(MASTER_RESTARTER).into()
}

/// The cgroup beneath which an earlier daemon made its cells.
pub(super) fn recorded_base(repository: &Repository) -> Option<Cgroup> {
    repository
        .runtime_group(&master(), TRACKING)?
        .text("cgroup")
        .map(Cgroup::at)
}

impl Daemon<'_> {
    pub(super) fn boot(&mut self, options: &Options) -> Result<(), Error> {
        let is_successor = self.repository.runtime_group(&master(), TRACKING).is_some();
        let mut cells: HashMap<InstanceFmri, Vec<CellName>> = HashMap::new();
        for name in self.contracts.discover() {
            cells.entry(name.fmri.clone()).or_default().push(name);
        }
        let runs = self
            .repository
            .runtime_groups(GROUP)
            .filter_map(|(_, group)| recorded_status(group)?.run);
        let last_job = runs.map(|(job, _)| job).chain(self.contracts.jobs()).max();
        self.restarter = Restarter::new(last_job.unwrap_or(Job(0)));
        self.record_tracking();

        if let Some(warning) = self.repository.back_up()? {
            self.complain(warning);
        }
        self.import();
        let changes = self.repository.take_events();
        let instances: Vec<InstanceFmri> = self
            .repository
            .instances()
            .map(|view| view.fmri().clone())
            .collect();
        if let Some(name) = options.milestone.as_ref().filter(|_| !is_successor) {
            let order = Order {
                verb: Verb::milestone(name, false)?,
                operands: Vec::new(),
                state: None,
                wait: false,
            };
            carry_out(&mut self.repository, Caller::this_process(), &order)?;
        }
        self.hold_back(&instances);
        for fmri in &instances {
            if let Some(id) = self.load(fmri) {
                self.adopt(id, cells.remove(fmri).unwrap_or_default());
            }
        }
        // What the import changed of services that are running already.
        for change in changes.iter().filter(|_| is_successor) {
            if let smf_repository::Event::Refreshed(fmri) = change
                && let Some(id) = self.restarter.id(fmri.as_str())
            {
                self.tell(id, Event::Command(smf_restarter::Command::Refresh));
            }
        }
        self.discard_leftovers(cells.into_values().flatten());
        // An adopted manifest-import still tells of the import before ours.
        let importer = self.restarter.id(MANIFEST_IMPORT);
        match importer.map(|id| self.restarter.status(id).state) {
            Some(State::Degraded) => self.import_again(),
            Some(State::Online) if self.import_faults.is_some() => self.import_again(),
            _ => {}
        }
        // Only now, so that a shutdown finds every instance.
        for fmri in &instances {
            if self
                .restarter
                .id(fmri.as_str())
                .is_some_and(|id| self.restarter.status(id).state == State::Maintenance)
            {
                self.check_essential(fmri);
            }
        }
        self.collect();
        self.turn(Some(std::time::Duration::ZERO));
        Ok(())
    }

    fn record_tracking(&mut self) {
        let mut group = Group::new(GroupName::fixed(TRACKING), "framework");
        let how = if self.contracts.uses_cgroups() {
            "cgroups"
        } else {
            "keepers"
        };
        group.set(Property::single("by", ValueType::Astring, how));
        group.properties.extend(
            self.contracts
                .base()
                .map(|base| Property::single("cgroup", ValueType::Astring, base.path().display())),
        );
        self.repository.set_runtime_group(&master(), group);
        self.flush();
    }

    /// Ends what belonged to instances that were deleted while there was no daemon.
    fn discard_leftovers(&mut self, cells: impl Iterator<Item = CellName>) {
        for name in cells {
            self.contracts.resume(name.job, None, &[]);
            self.kill(name.job);
        }
        let recorded = self
            .repository
            .runtime_groups(GROUP)
            .filter_map(|(entity, _)| entity.instance().cloned());
        let deleted: Vec<_> = recorded
            .filter(|fmri| self.restarter.id(fmri.as_str()).is_none())
            .collect();
        deleted.iter().for_each(|fmri| self.erase_record(fmri));
    }

    fn adopt(&mut self, id: Id, cells: Vec<CellName>) {
        let record = self
            .repository
            .runtime_group(&self.fmri(id).into(), GROUP)
            .cloned();
        let status = record.as_ref().and_then(recorded_status);
        let run = status.as_ref().and_then(|status| status.run);
        if let Some(status) = status {
            self.freshly_imported &=
                !status.state.is_running() || self.fmri(id).as_str() != MANIFEST_IMPORT;
            self.tell(id, Event::Adopted(Saved::Status(status)));
        }
        let mut debris = false;
        for name in cells
            .iter()
            .filter(|name| Some(name.job) != run.map(|(job, _)| job))
        {
            self.contracts.resume(name.job, None, &[]);
            let method = match run {
                Some((job, Model::Periodic)) if name.job > job => Method::Periodic,
                // A stop method or a health check: it is swept with the run.
                Some((job, _)) if name.job > job && name.transient => Method::Stop,
                _ if name.transient => continue,
                _ => Method::Refresh,
            };
            debris |= run.is_none();
            self.slot(id).members.push(Member {
                job: name.job,
                method,
                output: None,
            });
        }
        match (run, record) {
            (Some((job, model)), Some(record)) => self.resume_run(
                id,
                job,
                model,
                &record,
                cells.iter().any(|name| name.job == job),
            ),
            _ if debris => self.tell(id, Event::Adopted(Saved::Debris)),
            _ => {}
        }
    }

    /// Takes up a recorded run, and reports what became of it while there was no daemon.
    fn resume_run(&mut self, id: Id, job: Job, model: Model, record: &Group, has_cell: bool) {
        let groups = self.groups(id);
        let notify = groups.text("startd", "readiness") == Some("notify");
        if notify {
            let user = groups
                .text("start", "user")
                .or_else(|| groups.text("method_context", "user"));
            let uid = user.map_or(Some(Caller::this_process().uid), |name| {
                Some(find_user(name).ok()?.uid)
            });
            if let Err(error) = self.readiness.listen(id, job, uid) {
                self.complain(format!(
                    "{}: cannot await readiness: {error}",
                    self.fmri(id)
                ));
            }
        }
        let ended: Option<i32> = record.get("start_method_waitstatus");
        let method = record.get("start_pid").filter(|_| ended.is_none());
        self.slot(id).run = Some(job);
        if has_cell {
            let leaders: Vec<i32> = record
                .values("leaders")
                .iter()
                .flat_map(|pid| pid.parse())
                .collect();
            self.slot(id).members.push(Member {
                job,
                method: Method::Start { model, notify },
                output: None,
            });
            self.contracts.resume(job, method, &leaders);
        }
        self.check_emptiness(id);
        let is_starting = record.get("state") == Some(State::Offline);
        // The end of a method that is still in its cell is reported like any other.
        if model != Model::Periodic
            && !(has_cell && method.is_some())
            && (is_starting || model == Model::Child)
        {
            let status = ended.and_then(|status| Exit(status).code());
            self.tell(
                id,
                Event::Exited(job, status.map_or(Outcome::Unknown, Outcome::Exited)),
            );
        }
    }
}
