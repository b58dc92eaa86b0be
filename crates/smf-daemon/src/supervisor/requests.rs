//! Answering clients.

use smf_client::server::{administer, report_status};
use smf_client::{AdminRequest, DaemonReply, DaemonRequest, StatusQuery, Watch};
use smf_model::Entity;
use smf_repository::{
    Caller, Error, Event as RepositoryEvent, Operation, RepositoryReply, RepositoryRequest, View,
};
use smf_restarter::{AdminCommand, InstanceEvent, Ticket};

use super::Supervisor;
use crate::contracts::unattended::row;
use crate::server::ClientId;

/// Each pattern costs a pass over all names, so a guest may send only so many at once.
const GUEST_OPERANDS: usize = 256;
/// Waits that have not ended. A client that has gone away leaves its own behind until they do.
const MAX_TICKETS: usize = 1_000_000;

fn imports_standard_files(request: &RepositoryRequest) -> bool {
    let RepositoryRequest::Commit { changes, .. } = request else {
        return false;
    };
    changes.iter().any(
        |change| matches!(&change.operation, Operation::Import { standard, .. } if !standard.is_empty()),
    )
}

impl Supervisor<'_> {
    pub(super) fn serve(&mut self, client: ClientId, request: DaemonRequest) {
        if self.server.connection(client).is_some_and(|it| !it.trusted) {
            for fault in self.repository.new_faults_of_grants() {
                self.complain(fault);
            }
        }
        let reply = self
            .answer(client, request)
            .unwrap_or_else(DaemonReply::Failed);
        self.apply_changes();
        self.server.send(client, &reply);
    }

    #[warn(clippy::wildcard_enum_match_arm)]
    fn answer(&mut self, client: ClientId, request: DaemonRequest) -> Result<DaemonReply, Error> {
        let reads_running = matches!(&request, DaemonRequest::Repository(RepositoryRequest::Read(query)) if query.view == View::Running);
        if !reads_running
            && matches!(
                request,
                DaemonRequest::Repository(_) | DaemonRequest::Admin(_)
            )
        {
            // This request could see the snapshots that were put off, or change what they are of.
            self.take_snapshots();
        }
        let connection = self
            .server
            .connection(client)
            .ok_or_else(|| Error::Refused("the client has gone".into()))?;
        if !connection.trusted && request.operands().len() > GUEST_OPERANDS {
            return Err(Error::Refused(format!(
                "Only the root's owner may give more than {GUEST_OPERANDS} operands."
            )));
        }
        let caller = connection.caller;
        // The repository counts the cost of its own requests as it goes.
        if !connection.trusted && !matches!(request, DaemonRequest::Repository(_)) {
            self.repository.afford(caller, request.operands())?;
        }
        match request {
            DaemonRequest::Repository(request) => {
                let reply = self
                    .repository
                    .serve(caller, &mut connection.staging, &request)?;
                // The state of manifest-import is renewed when a file is refused, or may have been corrected.
                let is_refused =
                    matches!(&reply, RepositoryReply::Done(report) if !report.errors.is_empty());
                if (is_refused || self.import_faults.is_some()) && imports_standard_files(&request)
                {
                    self.import_again();
                }
                Ok(DaemonReply::Repository(reply))
            }
            DaemonRequest::Status(query) => Ok(self.report_status(&query)),
            DaemonRequest::Admin(request) => self.administer(client, caller, &request),
            DaemonRequest::Watch(watch) => {
                connection.watch = Some(watch);
                Ok(DaemonReply::Watching)
            }
            _ => Err(Error::Refused(
                "svc-startd does not serve this request.".into(),
            )),
        }
    }

    fn report_status(&mut self, query: &StatusQuery) -> DaemonReply {
        let mut report = report_status(&self.repository, query);
        report.supervised = true;
        for instance in report.instances.iter_mut().filter(|_| query.processes) {
            let processes = self
                .engine
                .id(instance.fmri.as_str())
                .map(|id| self.process_list(id))
                .unwrap_or_default();
            instance.processes = processes.into_iter().map(row).collect();
        }
        DaemonReply::Status(report)
    }

    fn administer(
        &mut self,
        client: ClientId,
        caller: Caller,
        request: &AdminRequest,
    ) -> Result<DaemonReply, Error> {
        if request.wait && self.tickets.len() >= MAX_TICKETS {
            return Err(Error::Refused("Too many requests are waiting.".into()));
        }
        let (mut receipt, tasks) = administer(&mut self.repository, caller, request)?;
        self.apply_changes();
        for task in tasks {
            let Some(id) = self.engine.id(task.fmri.as_str()) else {
                receipt.awaited.retain(|fmri| *fmri != task.fmri);
                continue;
            };
            // A fresh try ends the streak of faults, even if there is no run to stop.
            if matches!(
                task.command,
                Some(AdminCommand::Restart { .. } | AdminCommand::Clear)
            ) {
                self.record(id, |record| record.remove(&["fault_streak"]));
            }
            task.command
                .into_iter()
                .for_each(|command| self.tell(id, InstanceEvent::Command(command)));
            if let Some(goal) = task.goal {
                self.last_ticket += 1;
                self.tickets.insert(Ticket(self.last_ticket), client);
                self.tell(id, InstanceEvent::Await(Ticket(self.last_ticket), goal));
            }
        }
        Ok(DaemonReply::Receipt(receipt))
    }

    pub(super) fn tell_group_watchers(&mut self, changes: &[RepositoryEvent]) {
        for (client, watch) in self.server.watchers() {
            let Watch::Group(entity, group) = watch else {
                continue;
            };
            let covers = |changed: &Entity| {
                *changed == entity
                    || entity
                        .instance()
                        .is_some_and(|instance| changed.covers(instance))
            };
            let concerns = |change: &RepositoryEvent| match change {
                RepositoryEvent::Changed(changed, name) => {
                    covers(changed) && group.as_ref().is_none_or(|group| name.is_within(group))
                }
                RepositoryEvent::Removed(fmri) => {
                    entity.instance() == Some(fmri) || !self.repository.contains(&entity)
                }
                RepositoryEvent::Added(_)
                | RepositoryEvent::Refreshed(_)
                | RepositoryEvent::Conflicts(_) => false,
            };
            if changes.iter().any(concerns) {
                self.server.send(client, &DaemonReply::Changed);
            }
        }
    }
}
