//! The one request handler, which serves the daemon's clients and commands that have no daemon.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use smf_model::{Candidates, Entity};

use crate::backup::IMPORT;
use crate::change::{Operation, Report, Update};
use crate::codec::encode;
use crate::draft::{Changes, Draft};
use crate::error::{Error, Result};
use crate::history::HistoryEntry;
use crate::location::{Location, Mode};
use crate::read::{Query, Readings};
use crate::security::{Caller, Rights, require};
use crate::setting::{Difference, differences};
use crate::store::Store;
use crate::view::View;

/// What a client asks of the repository. Sending one twice does no harm, except for `Stage` within
/// one [`Staging`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum RepositoryRequest {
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
        changes: Vec<Update>,
    },
    /// Tries a change, so that the reads of this client alone see it. To keep it, a client commits
    /// it: it is then worked out afresh, so a staged change holds nobody up and undoes nobody's.
    Stage(Update),
    /// Lists what the staged changes amount to.
    Staged,
}

/// The answer to a [`RepositoryRequest`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum RepositoryReply {
    /// To `Entities`.
    Entities(Vec<Entity>),
    /// To `Read`.
    Read(Readings),
    /// To `History`.
    History(Vec<HistoryEntry>),
    /// To `Commit` and `Stage`.
    Done(Report),
    /// To `Staged`.
    Staged(Vec<Difference>),
}

/// The changes that one client has staged and not committed. It starts as its default.
#[derive(Default)]
pub struct Staging {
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

    fn plus(mut self, changes: &[Update], rights: &Rights) -> Result<Cost> {
        for change in changes.iter().filter(|_| !rights.may_modify()) {
            self.bytes += encode(change).len();
            self.edits += match &change.operation {
                Operation::Edit(edits) => edits.len().max(1),
                Operation::Import { .. } => 1,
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
pub fn serve_once(
    location: &Location,
    staging: &mut Staging,
    request: &RepositoryRequest,
) -> Result<RepositoryReply> {
    let mode = match request {
        RepositoryRequest::Commit { .. } => Mode::Write,
        _ => Mode::Read,
    };
    Store::open(location, mode)?.handle(Caller::this_process(), staging, request)
}

impl Store {
    pub(crate) fn handle(
        &mut self,
        caller: Caller,
        staging: &mut Staging,
        request: &RepositoryRequest,
    ) -> Result<RepositoryReply> {
        let rights = Rights::of(caller, self.location.root());
        let mut draft = Draft::new(self, &staging.staged, &rights);
        match request {
            RepositoryRequest::Entities(hidden) => {
                draft.entities(*hidden).map(RepositoryReply::Entities)
            }
            RepositoryRequest::Read(query) => draft.read(query).map(RepositoryReply::Read),
            RepositoryRequest::History(entity) => {
                self.history(entity.as_ref()).map(RepositoryReply::History)
            }
            RepositoryRequest::Commit { token, changes } => {
                *staging = Staging::default();
                Cost::default().plus(changes, &rights)?;
                let repeated = self.database.as_ref().map(|it| it.has_receipt(*token));
                Ok(RepositoryReply::Done(match repeated.transpose()? {
                    Some(true) => Report::default(),
                    _ => self.change(&rights, changes, Some(*token))?,
                }))
            }
            RepositoryRequest::Stage(change) => {
                let spent = staging.spent.plus(std::slice::from_ref(change), &rights)?;
                let report = staging.staged.add(self, &rights, change)?;
                // The commit writes the history afresh.
                staging.staged.history.clear();
                staging.spent = spent;
                Ok(RepositoryReply::Done(report))
            }
            RepositoryRequest::Staged => self
                .staged(&staging.staged, &rights)
                .map(RepositoryReply::Staged),
        }
    }

    pub(crate) fn change(
        &mut self,
        rights: &Rights,
        changes: &[Update],
        receipt: Option<u64>,
    ) -> Result<Report> {
        let mut staged = Changes {
            receipt,
            ..Changes::default()
        };
        let mut report = Report::default();
        for change in changes {
            report.extend(staged.add(self, rights, change)?);
        }
        let imports = |change: &Update| matches!(change.operation, Operation::Import { .. });
        if !staged.services.is_empty() && changes.iter().any(imports) {
            report.warnings.extend(self.back_up(IMPORT)?);
        }
        self.commit(staged)?;
        Ok(report)
    }

    fn history(&self, entity: Option<&Entity>) -> Result<Vec<HistoryEntry>> {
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
    pub(crate) fn apply(mut self, change: &Update) -> Result<(Changes, Report)> {
        let mut report = Report::default();
        match &change.operation {
            Operation::Edit(edits) => {
                for (entity, edit) in edits {
                    self.edit(entity, edit.clone())?;
                }
            }
            Operation::Import {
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
