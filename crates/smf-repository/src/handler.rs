//! The one request handler, which serves the daemon's clients and commands that have no daemon.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use smf_model::{Candidates, Entity};

use crate::backup::IMPORT;
use crate::change::{Action, Change, Report};
use crate::codec::encode;
use crate::draft::{Changes, Draft};
use crate::error::{Error, Result};
use crate::history::Record;
use crate::place::{Mode, Place};
use crate::read::{Query, Readings};
use crate::security::{Caller, Rights, require};
use crate::setting::{Difference, differences};
use crate::store::Store;
use crate::view::View;

/// What a client asks of the repository. Sending one twice does no harm, except for `Stage` within
/// one session.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    /// Lists services, each followed by its instances; with `true`, masked and dormant ones too.
    Entities(bool),
    /// Reads groups.
    Read(Query),
    /// Lists the history of a service with its instances, of an instance with its service, or of
    /// everything; oldest first.
    History(Option<Entity>),
    /// Makes changes as one transaction, and discards whatever was staged.
    Commit {
        /// A random number. A commit that repeats a recent one's succeeds and does nothing.
        token: u64,
        /// The changes, in order.
        changes: Vec<Change>,
    },
    /// Tries a change, so that the reads of this session alone see it. To keep it, a client commits
    /// it: it is then worked out afresh, so a staged change holds nobody up and undoes nobody's.
    Stage(Change),
    /// Lists what the staged changes amount to.
    Staged,
}

/// The answer to a [`Request`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Reply {
    /// To `Entities`.
    Entities(Vec<Entity>),
    /// To `Read`.
    Read(Readings),
    /// To `History`.
    History(Vec<Record>),
    /// To `Commit` and `Stage`.
    Done(Report),
    /// To `Staged`.
    Staged(Vec<Difference>),
}

/// What is kept between the requests of one client. It starts as its default.
#[derive(Default)]
pub struct Session {
    staged: Changes,
    spent: Cost,
}

/// How much a transaction asks for.
#[derive(Clone, Copy, Default)]
struct Cost {
    edits: usize,
    bytes: usize,
}

impl Cost {
    /// The most for a caller who may not change everything.
    const LIMIT: Cost = Cost {
        edits: 1000,
        bytes: 1 << 20,
    };

    fn plus(mut self, changes: &[Change], rights: &Rights) -> Result<Cost> {
        for change in changes.iter().filter(|_| !rights.may_modify()) {
            self.bytes += encode(change).len();
            self.edits += match &change.action {
                Action::Edit(edits) => edits.len().max(1),
                Action::Import { .. } => 1,
            };
            if self.edits > Cost::LIMIT.edits || self.bytes > Cost::LIMIT.bytes {
                return Err(Error::refused(format!(
                    "Without solaris.smf.modify, a transaction holds at most {} edits and {} KiB.",
                    Cost::LIMIT.edits,
                    Cost::LIMIT.bytes >> 10
                )));
            }
        }
        Ok(self)
    }
}

/// Answers one request in this process: takes the lock without waiting, loads what is needed, and
/// lets go again.
pub fn answer(place: &Place, session: &mut Session, request: &Request) -> Result<Reply> {
    let mode = match request {
        Request::Commit { .. } => Mode::Write,
        _ => Mode::Read,
    };
    Store::open(place, mode)?.handle(Caller::this_process(), session, request)
}

impl Store {
    pub(crate) fn handle(
        &mut self,
        caller: Caller,
        session: &mut Session,
        request: &Request,
    ) -> Result<Reply> {
        let rights = Rights::of(caller, self.place.root());
        let mut draft = Draft::new(self, &session.staged, &rights);
        match request {
            Request::Entities(hidden) => draft.entities(*hidden).map(Reply::Entities),
            Request::Read(query) => draft.read(query).map(Reply::Read),
            Request::History(entity) => self.history(entity.as_ref()).map(Reply::History),
            Request::Commit { token, changes } => {
                *session = Session::default();
                Cost::default().plus(changes, &rights)?;
                let repeated = self.database.as_ref().map(|it| it.has_receipt(*token));
                Ok(Reply::Done(match repeated.transpose()? {
                    Some(true) => Report::default(),
                    _ => self.change(&rights, changes, Some(*token))?,
                }))
            }
            Request::Stage(change) => {
                let spent = session.spent.plus(std::slice::from_ref(change), &rights)?;
                let (mut changes, report) = draft.apply(change)?;
                // The commit writes the history afresh.
                changes.history.clear();
                session.staged.extend(changes);
                session.spent = spent;
                Ok(Reply::Done(report))
            }
            Request::Staged => self.staged(&session.staged, &rights).map(Reply::Staged),
        }
    }

    pub(crate) fn change(
        &mut self,
        rights: &Rights,
        changes: &[Change],
        receipt: Option<u64>,
    ) -> Result<Report> {
        let mut staged = Changes {
            receipt,
            ..Changes::default()
        };
        let mut report = Report::default();
        for change in changes {
            let (changes, said) = Draft::new(self, &staged, rights).apply(change)?;
            staged.extend(changes);
            report.extend(said);
        }
        let imports = |change: &Change| matches!(change.action, Action::Import { .. });
        if !staged.services.is_empty() && changes.iter().any(imports) {
            report.warnings.extend(self.back_up(IMPORT)?);
        }
        self.commit(staged)?;
        Ok(report)
    }

    fn history(&self, entity: Option<&Entity>) -> Result<Vec<Record>> {
        let stored = self
            .database
            .as_ref()
            .map(|it| it.history(entity.map(Entity::service_str)));
        let mut records = stored.transpose()?.unwrap_or_default();
        if let Some(instance) = entity.and_then(Entity::instance) {
            records.retain(|record| record.entity.covers(instance));
        }
        Ok(records)
    }

    fn staged(&mut self, staged: &Changes, rights: &Rights) -> Result<Vec<Difference>> {
        let mut entities: BTreeSet<Entity> = staged.runtime.keys().cloned().collect();
        for (fmri, service) in &staged.services {
            entities.extend(self.service(fmri)?.changed_in(service));
        }
        let mut query = Query::new(Vec::new(), Candidates::ServicesFirst, View::Own);
        query.layers = true;
        let mut found = Vec::new();
        for entity in entities {
            let mut rows = |changes: &Changes| {
                let mut draft = Draft::new(self, changes, rights);
                let service = draft.service(&entity.service())?;
                match service.is_visible(&entity) {
                    true => draft
                        .reading(&service, &entity, &query)
                        .map(|it| it.settings),
                    false => Ok(Vec::new()),
                }
            };
            found.extend(differences(&rows(&Changes::default())?, &rows(staged)?));
        }
        Ok(found)
    }
}

impl Draft<'_> {
    fn apply(mut self, change: &Change) -> Result<(Changes, Report)> {
        let mut report = Report::default();
        match &change.action {
            Action::Edit(edits) => {
                for (entity, edit) in edits {
                    self.edit(entity, edit.clone())?;
                }
            }
            Action::Import {
                bundles,
                standard,
                strict,
            } => {
                require(self.rights.may_modify())?;
                if !standard.is_empty() {
                    report = self.import_standard(standard, *strict)?;
                }
                let mut named = BTreeSet::new();
                for bundle in bundles {
                    named.extend(self.import_admin(bundle, &mut report)?);
                }
                for bundle in bundles {
                    if *strict || self.needs_check(bundle) {
                        report.warnings.extend(self.check(bundle, *strict)?);
                    }
                }
                report.extend(self.take_import_snapshots(&named)?);
            }
        }
        Ok((self.finish(Some(&change.command))?, report))
    }
}
