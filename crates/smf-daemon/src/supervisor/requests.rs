//! Answering clients.

use smf_client::server::{carry_out, take_census};
use smf_client::{Order, Reply, Request, Survey, Watch};
use smf_model::Entity;
use smf_repository::{Action, Caller, Error, Event as Change, View};
use smf_restarter::{Event, Ticket};

use super::Daemon;
use crate::contracts::unattended::row;
use crate::server::ClientId;

/// Each pattern costs a pass over all names, so a guest may send only so many at once.
const GUEST_OPERANDS: usize = 256;
/// Waits that have not ended. A client that has gone away leaves its own behind until they do.
const MAX_TICKETS: usize = 1_000_000;

fn imports_standard_files(request: &smf_repository::Request) -> bool {
    let smf_repository::Request::Commit { changes, .. } = request else {
        return false;
    };
    changes.iter().any(
        |change| matches!(&change.action, Action::Import { standard, .. } if !standard.is_empty()),
    )
}

impl Daemon<'_> {
    pub(super) fn serve(&mut self, client: ClientId, request: Request) {
        let reply = self.answer(client, request).unwrap_or_else(Reply::Failed);
        self.absorb_changes();
        self.server.send(client, &reply);
    }

    fn answer(&mut self, client: ClientId, request: Request) -> Result<Reply, Error> {
        let reads_running = matches!(&request, Request::Repository(smf_repository::Request::Read(query)) if query.view == View::Running);
        if !reads_running && matches!(request, Request::Repository(_) | Request::Order(_)) {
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
        if !connection.trusted && !matches!(request, Request::Repository(_)) {
            self.repository.afford(caller, request.operands())?;
        }
        match request {
            Request::Repository(request) => {
                let reply = self
                    .repository
                    .handle(caller, &mut connection.session, &request)?;
                // What was refused may have been mended.
                if self.import_faults.is_some() && imports_standard_files(&request) {
                    self.import_again();
                }
                Ok(Reply::Repository(reply))
            }
            Request::Survey(survey) => Ok(self.survey(&survey)),
            Request::Order(order) => self.obey(client, caller, &order),
            Request::Watch(watch) => {
                connection.watch = Some(watch);
                Ok(Reply::Watching)
            }
        }
    }

    fn survey(&mut self, survey: &Survey) -> Reply {
        let mut census = take_census(&self.repository, survey);
        census.supervised = true;
        for instance in census.instances.iter_mut().filter(|_| survey.processes) {
            let processes = self
                .restarter
                .id(instance.fmri.as_str())
                .map(|id| self.processes(id))
                .unwrap_or_default();
            instance.processes = processes.into_iter().map(row).collect();
        }
        Reply::Census(census)
    }

    fn obey(&mut self, client: ClientId, caller: Caller, order: &Order) -> Result<Reply, Error> {
        if order.wait && self.tickets.len() >= MAX_TICKETS {
            return Err(Error::Refused("Too many requests are waiting.".into()));
        }
        let (mut receipt, tasks) = carry_out(&mut self.repository, caller, order)?;
        self.absorb_changes();
        for task in tasks {
            let Some(id) = self.restarter.id(task.fmri.as_str()) else {
                receipt.awaited.retain(|fmri| *fmri != task.fmri);
                continue;
            };
            task.command
                .into_iter()
                .for_each(|command| self.tell(id, Event::Command(command)));
            if let Some(goal) = task.goal {
                self.last_ticket += 1;
                self.tickets.insert(Ticket(self.last_ticket), client);
                self.tell(id, Event::Await(Ticket(self.last_ticket), goal));
            }
        }
        Ok(Reply::Receipt(receipt))
    }

    pub(super) fn tell_group_watchers(&mut self, changes: &[Change]) {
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
            let concerns = |change: &Change| match change {
                Change::Changed(changed, name) => {
                    covers(changed) && group.as_ref().is_none_or(|group| name.is_within(group))
                }
                Change::Removed(fmri) => {
                    entity.instance() == Some(fmri) || !self.repository.contains(&entity)
                }
                Change::Added(_) | Change::Refreshed(_) | Change::Conflicts(_) => false,
            };
            if changes.iter().any(concerns) {
                self.server.send(client, &Reply::Changed);
            }
        }
    }
}
