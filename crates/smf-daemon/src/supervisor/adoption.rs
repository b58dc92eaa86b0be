//! Booting, which after a crash or an upgrade means taking up what is already running.
//!
//! The contracts that exist are the truth about processes, and the `restarter` groups say what they were
//! for. A run that both agree on goes on. Service processes that no record accounts for were started
//! just before the crash, and are killed before their instance may start again.

use std::collections::HashMap;

use smf_client::server::{administer, feature_list};
use smf_client::{AdminAction, AdminRequest};
use smf_model::well_known::{MANIFEST_IMPORT, MASTER_RESTARTER};
use smf_model::{Entity, Group, GroupName, InstanceFmri, InstanceState, Property, ValueType};
use smf_repository::{Caller, Event as RepositoryEvent, Repository};
use smf_restarter::{Adoption, Engine, Id, InstanceEvent, Job, MethodKind, Outcome, ServiceModel};
use sundog_linux::{Cgroup, Exit};

use super::record::{GROUP, recorded_status};
use super::{Member, Supervisor};
use crate::contracts::ContractName;
use crate::method::find_user;
use crate::{DaemonOptions, Error};

/// The master restarter's non-persistent group that says how processes are tracked, and which features
/// this daemon has. Each daemon replaces it whole, so that it never describes an earlier one.
const TRACKING: &str = "tracking";

fn master() -> Entity {
    InstanceFmri::fixed(MASTER_RESTARTER).into()
}

/// The cgroup beneath which an earlier daemon made its contracts.
pub(super) fn recorded_base(repository: &Repository) -> Option<Cgroup> {
    repository
        .runtime_group(&master(), TRACKING)?
        .text("cgroup")
        .map(Cgroup::at)
}

impl Supervisor<'_> {
    pub(super) fn boot(&mut self, options: &DaemonOptions) -> Result<(), Error> {
        let is_successor = self.repository.runtime_group(&master(), TRACKING).is_some();
        let mut contracts: HashMap<InstanceFmri, Vec<ContractName>> = HashMap::new();
        for name in self.contracts.discover() {
            contracts.entry(name.fmri.clone()).or_default().push(name);
        }
        let runs = self
            .repository
            .runtime_groups(GROUP)
            .filter_map(|(_, group)| recorded_status(group)?.run);
        let last_job = runs.map(|(job, _)| job).chain(self.contracts.jobs()).max();
        self.engine = Engine::new(last_job.unwrap_or(Job(0)));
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
            let request = AdminRequest::new(AdminAction::milestone(name, false)?, Vec::new());
            administer(&mut self.repository, Caller::this_process(), &request)?;
        }
        self.apply_milestone_to(&instances);
        for fmri in &instances {
            if let Some(id) = self.load(fmri) {
                self.adopt(id, contracts.remove(fmri).unwrap_or_default());
            }
        }
        // What the import changed of services that are running already.
        for change in changes.iter().filter(|_| is_successor) {
            if let RepositoryEvent::Refreshed(fmri) = change
                && let Some(id) = self.engine.id(fmri.as_str())
            {
                self.tell(
                    id,
                    InstanceEvent::Command(smf_restarter::AdminCommand::Refresh),
                );
            }
        }
        self.discard_leftovers(contracts.into_values().flatten());
        // An adopted manifest-import has the state of the previous daemon's import, not of ours.
        let importer = self.engine.id(MANIFEST_IMPORT);
        match importer.map(|id| self.engine.status(id).state) {
            Some(InstanceState::Degraded) => self.import_again(),
            Some(InstanceState::Online) if self.import_faults.is_some() => self.import_again(),
            _ => {}
        }
        // Checked after all are loaded, so that a shutdown stops every instance.
        for fmri in &instances {
            if self
                .engine
                .id(fmri.as_str())
                .is_some_and(|id| self.engine.status(id).state == InstanceState::Maintenance)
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
        group.set(feature_list());
        group.properties.extend(
            self.contracts
                .base()
                .map(|base| Property::single("cgroup", ValueType::Astring, base.path().display())),
        );
        self.repository.set_runtime_group(&master(), group);
        self.flush();
    }

    /// Ends what belonged to instances that were deleted while there was no daemon.
    fn discard_leftovers(&mut self, contracts: impl Iterator<Item = ContractName>) {
        for name in contracts {
            self.contracts.resume(name.job, None, &[]);
            self.kill(name.job);
        }
        let recorded = self
            .repository
            .runtime_groups(GROUP)
            .filter_map(|(entity, _)| entity.instance().cloned());
        let deleted: Vec<_> = recorded
            .filter(|fmri| self.engine.id(fmri.as_str()).is_none())
            .collect();
        deleted.iter().for_each(|fmri| self.erase_record(fmri));
    }

    fn adopt(&mut self, id: Id, contracts: Vec<ContractName>) {
        let record = self
            .repository
            .runtime_group(&self.fmri(id).into(), GROUP)
            .cloned();
        let status = record.as_ref().and_then(recorded_status);
        let run = status.as_ref().and_then(|status| status.run);
        if let Some(status) = status {
            self.freshly_imported &=
                !status.state.is_running() || self.fmri(id).as_str() != MANIFEST_IMPORT;
            self.tell(id, InstanceEvent::Adopted(Adoption::Record(status)));
        }
        let mut strays = false;
        for name in contracts
            .iter()
            .filter(|name| Some(name.job) != run.map(|(job, _)| job))
        {
            self.contracts.resume(name.job, None, &[]);
            let method = match run {
                Some((job, ServiceModel::Periodic)) if name.job > job => MethodKind::Periodic,
                // A stop method or a health check: it is swept with the run.
                Some((job, _)) if name.job > job && name.transient => MethodKind::Stop,
                _ if name.transient => continue,
                _ => MethodKind::Refresh,
            };
            strays |= run.is_none();
            self.contracts_of(id).members.push(Member {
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
                contracts.iter().any(|name| name.job == job),
            ),
            _ if strays => self.tell(id, InstanceEvent::Adopted(Adoption::StrayProcesses)),
            _ => {}
        }
    }

    /// Takes up a recorded run, and reports what became of it while there was no daemon.
    fn resume_run(
        &mut self,
        id: Id,
        job: Job,
        model: ServiceModel,
        record: &Group,
        has_contract: bool,
    ) {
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
        self.contracts_of(id).run = Some(job);
        if has_contract {
            let leaders: Vec<i32> = record
                .values("leaders")
                .iter()
                .flat_map(|pid| pid.parse())
                .collect();
            self.contracts_of(id).members.push(Member {
                job,
                method: MethodKind::Start { model, notify },
                output: None,
            });
            self.contracts.resume(job, method, &leaders);
        }
        self.check_emptiness(id);
        let is_starting = record.get("state") == Some(InstanceState::Offline);
        // The end of a method that is still in its contract is reported like any other.
        if model != ServiceModel::Periodic
            && !(has_contract && method.is_some())
            && (is_starting || model == ServiceModel::Child)
        {
            let status = ended.and_then(|status| Exit(status).code());
            self.tell(
                id,
                InstanceEvent::Exited(job, status.map_or(Outcome::Unknown, Outcome::Exited)),
            );
        }
    }
}
