//! Committing the edits of a long script many at a time.
//!
//! A commit rewrites a whole service, so one for each edit would take quadratic time. Within a long run
//! of plain edits each is therefore staged, which gives its refusal if it has one, and those that
//! were accepted are committed together. That is done before any other command runs, and however the
//! script ends.

use smf_model::Entity;
use smf_repository::Update;

use super::Interpreter;
use crate::error::Result;
use crate::syntax::{Command, Verb};

/// How many commands of a run are committed singly, which costs a short script less.
const SINGLY: usize = 32;
/// The size at which a batch is committed. It is well within what a guest may ask at once.
const MOST_UPDATES: usize = 500;
const MOST_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Batch {
    /// How many plain commands there have been in a row.
    run: usize,
    /// What is staged, if the client's open transaction is a batch.
    updates: Option<Vec<Update>>,
    bytes: usize,
    /// The exec strings of an entity and its instances, if they have been read in this batch.
    pub(super) execs: Option<(Entity, Vec<String>)>,
}

impl Batch {
    pub(super) fn is_open(&self) -> bool {
        self.updates.is_some()
    }

    /// Notes an update that has been staged.
    pub(super) fn note(&mut self, update: Option<Update>) {
        if let Some(updates) = &mut self.updates {
            updates.extend(update);
        }
    }
}

impl Interpreter {
    /// Opens or commits a batch, as the next command of a script calls for.
    pub(super) fn batch_for(&mut self, command: &Command) -> Result<()> {
        use Verb::{Add, AddGroup, AddValue, Select, SetProperty, Unselect};
        let is_plain = matches!(
            command.verb(),
            Add | AddGroup | AddValue | Select | SetProperty | Unselect
        );
        // With `-v` each edit is said to have succeeded, and so must have.
        if !is_plain || self.verbose || self.transaction.is_some() {
            self.batch.run = 0;
            return self.commit_batch();
        }
        let bytes = command
            .operands
            .iter()
            .map(|it| it.len() + 4)
            .sum::<usize>();
        let staged = self.batch.updates.as_ref().map_or(0, Vec::len);
        if staged >= MOST_UPDATES || self.batch.bytes + bytes > MOST_BYTES {
            self.commit_batch()?;
        }
        self.batch.run += 1;
        if self.batch.run > SINGLY {
            self.batch.bytes += bytes;
            self.batch.updates.get_or_insert_default();
            self.client.begin();
        }
        Ok(())
    }

    pub(super) fn commit_batch(&mut self) -> Result<()> {
        let Some(updates) = self.batch.updates.take() else {
            return Ok(());
        };
        (self.batch.bytes, self.batch.execs) = (0, None);
        match self.client.commit() {
            // Somebody else has changed something since. The edits before the one that this spoils stand.
            Err(smf_client::Error::Repository(refusal))
                if !matches!(refusal, smf_repository::Error::Busy(_)) =>
            {
                let mut updates = updates.into_iter();
                Ok(updates.try_for_each(|update| self.client.update(update).map(drop))?)
            }
            outcome => Ok(outcome.map(drop)?),
        }
    }
}
