//! Keeping the engine, the logs and the timetables in step with the repository.

use std::time::Duration;

use smf_client::server::{apply_milestone, is_enabled, is_marked, unsupported_setting};
use smf_model::well_known::MANIFEST_IMPORT;
use smf_model::{Entity, Groups, InstanceFmri};
use smf_repository::{Event as RepositoryEvent, View};
use smf_restarter::{AdminCommand, Definition, Id, InstanceEvent};

use super::{Deferred, Supervisor};
use crate::logs::storable;

/// How long `start` snapshots are put off, so that a boot takes them in one write.
const SNAPSHOT_DELAY: Duration = Duration::from_secs(1);

/// How many of an import's faults are kept for `svcs -x`. The log has them all.
const FAULTS_SHOWN: usize = 5;

fn summary(faults: &[String]) -> Option<String> {
    let (shown, rest) = faults.split_at(faults.len().min(FAULTS_SHOWN));
    let mut text = storable(shown.join("\n").as_bytes());
    if !rest.is_empty() {
        text += &format!("\nThe log has {} more.", rest.len());
    }
    (!faults.is_empty()).then_some(text)
}

impl Supervisor<'_> {
    /// Imports the standard directories. What is wrong goes to manifest-import's log, and to ours.
    pub(super) fn import(&mut self) {
        let (faults, warnings) = match self.repository.import_standard_directories() {
            Ok(report) => {
                let conflicts = report.conflicts.iter().map(ToString::to_string);
                (
                    Vec::from_iter(report.errors.into_iter().chain(conflicts)),
                    report.warnings,
                )
            }
            Err(error) => (
                vec![format!("cannot import the standard directories: {error}")],
                Vec::new(),
            ),
        };
        let fmri = InstanceFmri::fixed(MANIFEST_IMPORT);
        for trouble in faults.iter().chain(&warnings) {
            trouble.lines().for_each(|line| self.logs.note(&fmri, line));
            (self.report)(trouble);
        }
        self.import_faults = summary(&faults);
    }

    /// Imports by way of manifest-import if that is running, so that its state tells how it went.
    pub(super) fn import_again(&mut self) {
        let is_up = |id: &Id| {
            let status = self.engine.status(*id);
            status.state.is_running() && status.next.is_none()
        };
        match self.engine.id(MANIFEST_IMPORT).filter(is_up) {
            Some(id) => self.tell(
                id,
                InstanceEvent::Command(AdminCommand::Restart { dump: false }),
            ),
            None => self.import(),
        }
    }

    /// Acts on what has changed in the repository, and tells those who watch it.
    pub(super) fn apply_changes(&mut self) {
        let changes = self.repository.take_events();
        if changes.is_empty() {
            return;
        }
        self.tell_group_watchers(&changes);
        let added = changes.iter().filter_map(|change| match change {
            RepositoryEvent::Added(fmri) => Some(fmri.clone()),
            _ => None,
        });
        self.apply_milestone_to(&added.collect::<Vec<_>>());
        for change in changes {
            match change {
                RepositoryEvent::Added(fmri)
                | RepositoryEvent::Conflicts(fmri)
                | RepositoryEvent::Removed(fmri) => {
                    self.load(&fmri);
                }
                RepositoryEvent::Refreshed(fmri) => {
                    if let Some(id) = self.load(&fmri) {
                        self.tell(id, InstanceEvent::Command(AdminCommand::Refresh));
                    }
                }
                RepositoryEvent::Changed(entity, group)
                    if matches!(group.as_str(), "general" | "general_ovr") =>
                {
                    let views = match entity.instance() {
                        Some(fmri) => Vec::from_iter(self.repository.instance(fmri)),
                        None => Vec::from_iter(self.repository.instances_of(entity.as_str())),
                    };
                    let affected = Vec::from_iter(views.iter().map(|view| view.fmri().clone()));
                    for fmri in affected {
                        self.load(&fmri);
                    }
                }
                RepositoryEvent::Changed(..) => {}
            }
        }
    }

    /// Keeps new instances down if the current milestone has no need of them.
    pub(super) fn apply_milestone_to(&mut self, newcomers: &[InstanceFmri]) {
        if !newcomers.is_empty()
            && let Err(error) = apply_milestone(&mut self.repository, newcomers)
        {
            self.complain(format!("cannot apply the milestone: {error}"));
        }
    }

    /// Gives the state machine an instance as it now is. One that is gone or incomplete is removed.
    pub(super) fn load(&mut self, fmri: &InstanceFmri) -> Option<Id> {
        let Some(view) = self
            .repository
            .instance(fmri)
            .filter(|view| view.is_complete())
        else {
            let known = self.engine.id(fmri.as_str());
            known
                .into_iter()
                .for_each(|id| self.tell(id, InstanceEvent::Removed));
            if known.is_none_or(|id| self.engine.status(id).run.is_none()) {
                self.erase_record(fmri);
            }
            return None;
        };
        let (groups, enabled, marked) = (
            view.groups(View::Running),
            is_enabled(view),
            is_marked(view),
        );
        let mut definition = Definition::from_groups(&groups);
        if let Some(reason) = unsupported_setting(&groups) {
            definition = definition.with_unsupported_setting(reason);
        }
        if let Some(conflict) = view.conflicts().first() {
            definition =
                definition.with_conflict(format!("Has conflicting configuration.\n{conflict}"));
        }
        let is_new = self
            .repository
            .runtime_group(&Entity::from(fmri.clone()), "restarter")
            .is_none();
        let id = self.engine.define(fmri, definition, self.now());
        self.echo.iter().for_each(|echo| echo.introduce(fmri));
        if let Err(why) = self.logs.configure(fmri, &groups) {
            self.note(id, &format!("Rotating as before, because {why}."));
        }
        self.tell(id, InstanceEvent::Enabled(enabled));
        if marked && is_new {
            self.tell(
                id,
                InstanceEvent::Command(AdminCommand::MarkMaintenance {
                    immediate: false,
                    requester: None,
                }),
            );
        }
        self.update_timetable(id, &groups);
        Some(id)
    }

    /// An instance's running configuration; empty if it has been deleted.
    pub(super) fn groups(&self, id: Id) -> Groups {
        self.repository
            .instance(self.engine.fmri(id))
            .map(|view| view.groups(View::Running))
            .unwrap_or_default()
    }

    /// Has an instance's `start` snapshot taken soon.
    pub(super) fn came_online(&mut self, fmri: InstanceFmri) {
        self.newly_online.push(fmri);
        self.defer(Deferred::Snapshots, SNAPSHOT_DELAY);
    }

    pub(super) fn take_snapshots(&mut self) {
        self.deferred.remove(&Deferred::Snapshots);
        let newly_online = std::mem::take(&mut self.newly_online);
        if !newly_online.is_empty()
            && let Err(error) = self.repository.take_start_snapshots(&newly_online)
        {
            self.complain(format!("cannot take start snapshots: {error}"));
        }
    }
}
