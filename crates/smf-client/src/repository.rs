//! The repository's requests as methods, and transactions that span several.

use std::hash::{BuildHasher, RandomState};

use smf_model::{Candidates, Entity, Groups, MatchError};
use smf_repository::{
    Difference, HistoryEntry, Query, Readings, Report, RepositoryReply, RepositoryRequest, Update,
    View,
};

use crate::wire::WireError;
use crate::{Client, DaemonReply, DaemonRequest, Error};

/// How many entities are asked for at once, of those that a reply left out.
const BATCH: usize = 128;

/// Sends a request and takes apart the one kind of reply that it has.
macro_rules! ask {
    ($client:expr, $request:expr, $reply:path) => {
        match $client.request(&DaemonRequest::Repository($request))? {
            DaemonReply::Repository($reply(answer)) => Ok(answer),
            _ => Err(Error::Wire(WireError::Malformed)),
        }
    };
}

impl Client {
    /// Every service, each followed by its instances; with `hidden`, masked and dormant ones too.
    pub fn entities(&mut self, hidden: bool) -> Result<Vec<Entity>, Error> {
        ask!(
            self,
            RepositoryRequest::Entities(hidden),
            RepositoryReply::Entities
        )
    }

    /// The name or abbreviation that an operand which matched nothing most likely misspells.
    pub fn closest_entity(&mut self, error: &MatchError) -> Option<String> {
        let MatchError::NoMatch { pattern, .. } = error else {
            return None;
        };
        let entities = self.entities(false).ok()?;
        let spellings = entities.iter().map(Entity::as_str).flat_map(|fmri| {
            let tails = fmri.match_indices('/').map(|(at, _)| &fmri[at + 1..]);
            tails.chain([fmri])
        });
        let meant = sundog_text::closest(pattern, spellings).filter(|meant| meant != pattern);
        meant.map(str::to_owned)
    }

    /// Reads groups. A daemon gives a guest only so much at a time; an entity that is deleted
    /// before its turn comes is read as [`smf_repository::Error::NoSuchEntity`].
    pub fn read(&mut self, mut query: Query) -> Result<Readings, Error> {
        let mut readings = ask!(
            self,
            RepositoryRequest::Read(query.clone()),
            RepositoryReply::Read
        )?;
        let Readings { matches, entities } = &mut readings;
        let matched = matches.iter().flatten().flatten();
        let mut unread = Vec::from_iter(matched.filter(|it| !entities.contains_key(it)));
        query.wanted = Candidates::ServicesFirst;
        while !unread.is_empty() {
            let batch = unread.split_off(unread.len().saturating_sub(BATCH));
            query.operands = batch.iter().map(ToString::to_string).collect();
            let more = ask!(
                self,
                RepositoryRequest::Read(query.clone()),
                RepositoryReply::Read
            )?;
            entities.extend(more.entities);
            for (entity, found) in batch.into_iter().zip(more.matches) {
                if !found.is_ok_and(|found| found.contains(entity)) {
                    let gone = smf_repository::Error::NoSuchEntity(entity.clone());
                    entities.insert(entity.clone(), Err(gone));
                } else if !entities.contains_key(entity) {
                    unread.push(entity);
                }
            }
        }
        Ok(readings)
    }

    /// Like [`Client::read`], but each glob stands for the services that it matches as well as for
    /// the instances.
    pub fn read_with_services(&mut self, mut query: Query) -> Result<Readings, Error> {
        let mut readings = self.read(query.clone())?;
        let globs = Vec::from_iter(query.operands.iter().map(|it| sundog_text::is_glob(it)));
        if !globs.contains(&true) {
            return Ok(readings);
        }
        query.wanted = Candidates::Services;
        let services = self.read(query)?;
        readings.entities.extend(services.entities);
        for ((matches, more), is_glob) in
            readings.matches.iter_mut().zip(services.matches).zip(globs)
        {
            if let (Ok(matches), Ok(more), true) = (matches, more, is_glob) {
                matches.extend(more);
                matches.sort_by(|a, b| {
                    (a.service_str(), a.as_str()).cmp(&(b.service_str(), b.as_str()))
                });
            }
        }
        Ok(readings)
    }

    /// One entity's groups, as far as the caller may read them; none if it does not exist.
    pub fn groups(&mut self, entity: &Entity, view: View) -> Result<Groups, Error> {
        let query = Query::new(vec![entity.to_string()], Candidates::InstancesFirst, view);
        let reading = self.read(query)?.entities.remove(entity);
        Ok(reading.transpose()?.map(|it| it.groups).unwrap_or_default())
    }

    /// The history of an entity or of everything, oldest first.
    pub fn history_of(&mut self, entity: Option<Entity>) -> Result<Vec<HistoryEntry>, Error> {
        ask!(
            self,
            RepositoryRequest::History(entity),
            RepositoryReply::History
        )
    }

    /// Makes a change durably or, in a transaction, for this client's eyes only.
    pub fn update(&mut self, change: Update) -> Result<Report, Error> {
        if self.transaction.is_none() {
            return self.commit_all(vec![change]);
        }
        let report = ask!(
            self,
            RepositoryRequest::Stage(change.clone()),
            RepositoryReply::Done
        )?;
        self.transaction.get_or_insert_default().push(change);
        self.staged += 1;
        Ok(report)
    }

    /// Opens a transaction. It locks nothing, and dropping the client abandons it.
    pub fn begin(&mut self) {
        self.transaction.get_or_insert_default();
    }

    /// What the open transaction would change.
    pub fn pending(&mut self) -> Result<Vec<Difference>, Error> {
        ask!(self, RepositoryRequest::Staged, RepositoryReply::Staged)
    }

    /// Makes all the changes of the transaction, on the repository as it is by now, or none.
    pub fn commit(&mut self) -> Result<Report, Error> {
        self.staged = 0;
        match self.transaction.take() {
            Some(changes) if !changes.is_empty() => self.commit_all(changes),
            _ => Ok(Report::default()),
        }
    }

    fn commit_all(&mut self, changes: Vec<Update>) -> Result<Report, Error> {
        let token = RandomState::new().hash_one(());
        ask!(
            self,
            RepositoryRequest::Commit { token, changes },
            RepositoryReply::Done
        )
    }
}
