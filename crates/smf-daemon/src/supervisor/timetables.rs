//! The periodic restarter's side of the daemon: following the timetables of its online instances.

use jiff::tz::TimeZone;
use smf_model::{Groups, InstanceState};
use smf_restarter::{Id, InstanceEvent, ServiceModel, StateRecord};

use super::Supervisor;

impl Supervisor<'_> {
    /// Takes in a new configuration, if the instance's timetable is being followed.
    pub(super) fn update_timetable(&mut self, id: Id, groups: &Groups) {
        if self.agendas.contains(id) {
            self.follow_timetable(id, groups);
        }
    }

    /// Follows or forgets an instance's timetable, as its status demands.
    pub(super) fn review_agenda(&mut self, id: Id, status: &StateRecord) {
        let staying =
            status.state.is_running() && status.next.is_none_or(InstanceState::is_running);
        if !staying || !matches!(status.run, Some((_, ServiceModel::Periodic))) {
            if let Some(group) = self.agendas.forget(id) {
                self.repository
                    .set_runtime_group(&self.fmri(id).into(), group);
            }
        } else if !self.agendas.contains(id) {
            self.follow_timetable(id, &self.groups(id));
        }
    }

    fn follow_timetable(&mut self, id: Id, groups: &Groups) {
        self.review_zone();
        let (fmri, clock) = (self.fmri(id), self.clock());
        if let Err(why) = self.agendas.follow(id, &fmri, groups, clock) {
            self.note(id, &format!("Trouble with the timetable: {why}."));
            self.complain(format!("{fmri}: {why}"));
        }
        self.publish_agenda(id);
    }

    /// Plans afresh what goes by the system's time zone, if that has changed.
    fn review_zone(&mut self) {
        let zone = smf_client::local_zone().unwrap_or_else(|why| {
            self.complain(why);
            TimeZone::UTC
        });
        for (id, saved) in self.agendas.move_to(zone, self.clock()) {
            if let Err(trouble) = saved {
                self.complain(trouble);
            }
            self.note(id, "Planning afresh, because the time zone has changed.");
            self.publish_agenda(id);
        }
    }

    fn publish_agenda(&mut self, id: Id) {
        if let Some(group) = self.agendas.publication(id, self.clock()) {
            self.repository
                .set_runtime_group(&self.fmri(id).into(), group);
        }
    }

    pub(super) fn run_due_methods(&mut self) {
        if self.agendas.is_zone_due(self.clock()) {
            self.review_zone();
        }
        for (id, saved) in self.agendas.due(self.clock()) {
            saved
                .err()
                .into_iter()
                .for_each(|trouble| self.complain(trouble));
            self.publish_agenda(id);
            self.tell(id, InstanceEvent::Due);
        }
    }

    pub(super) fn clock_was_set(&mut self) {
        self.agendas.clock_was_set();
        self.run_due_methods();
        self.agendas
            .ids()
            .into_iter()
            .for_each(|id| self.publish_agenda(id));
    }
}
