//! One run of svccfg: its repository, selection and transaction.

mod advice;
mod batch;
mod complete;
mod reading;
mod selection;
mod shell;
#[cfg(test)]
mod tests;

use std::path::Path;

use smf_client::Client;
use smf_model::{Candidates, Entity};
use smf_repository::{Edit, Location, Operation, Report, Update};
use sundog_cli::Console;
use sundog_shell::Flow;

use self::batch::Batch;
pub(crate) use self::selection::Selection;
use crate::error::{Error, ErrorKind, Result};
use crate::query;
use crate::render::diff::{difference_text, print_coloured};
use crate::subcommands::{Outcome, dispatch};
use crate::syntax::{Command, parse};

/// Runs svccfg's commands on one repository, and keeps the selection from one to the next.
///
/// Give it text with [`Interpreter::run`], or hand it to [`sundog_shell`] as a
/// [`Language`](sundog_shell::Language), for files, pipes and the prompt.
pub struct Interpreter {
    pub(crate) client: Client,
    pub(crate) selection: Selection,
    pub(crate) verbose: bool,
    /// Whether the commands are typed at the prompt.
    pub(crate) interactive: bool,
    pub(crate) transaction: Option<Transaction>,
    /// Whether the present command has read protected values, so that `> FILE` must be private.
    pub(crate) has_read_protected: bool,
    batch: Batch,
}

/// An open transaction. The client holds its changes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Transaction {
    Empty,
    HasChanges,
}

impl Interpreter {
    /// An interpreter with nothing selected, on the repository that `client` reaches.
    pub fn new(client: Client) -> Interpreter {
        Interpreter {
            client,
            selection: Selection::default(),
            verbose: false,
            interactive: false,
            transaction: None,
            has_read_protected: false,
            batch: Batch::default(),
        }
    }

    /// Whether to say what each change did, as after `-v`.
    pub fn set_verbose(&mut self, verbose: bool) {
        self.verbose = verbose;
    }

    /// Selects what an FMRI or its abbreviation means, as `-s` does. With `include_masked`, that may
    /// be a service or instance that is masked, or whose manifest is gone.
    pub fn select(&mut self, operand: &str, include_masked: bool) -> Result<()> {
        let entity = query::resolve(
            &mut self.client,
            operand,
            Candidates::ServicesFirst,
            include_masked,
        )?;
        self.selection = Selection::at(Some(entity));
        Ok(())
    }

    /// Turns to another repository file, as `repository -p PREFIX FILE` does.
    pub fn use_repository(&mut self, file: &Path, prefix: Option<&Path>) -> Result<()> {
        if self.transaction == Some(Transaction::HasChanges) {
            return Err(Error::refused(
                "One transaction cannot span two repositories.",
            ));
        }
        if self.client.is_remote() {
            return Err(Error::refused("-z does not go with another repository."));
        }
        let root = self.client.location().root();
        let own = file
            .canonicalize()
            .is_ok_and(|it| root.repository().canonicalize().is_ok_and(|own| own == it));
        let location = match (own, prefix) {
            (true, None) => Location::system(root),
            (true, Some(_)) => {
                return Err(Error::refused(
                    "The system's own repository takes no prefix.",
                ));
            }
            (false, _) => {
                let absolute = |path| std::path::absolute(path).map_err(Error::syntax);
                let prefix = prefix.map(absolute).transpose()?;
                Location::separate(root, absolute(file)?, prefix)
            }
        };
        let mut client = Client::of(location);
        client.entities(false)?;
        (self.client, self.selection) = (client, Selection::default());
        if self.transaction.is_some() {
            self.begin();
        }
        Ok(())
    }

    /// Runs the commands in `text`, up to `exit` or the first that fails; the error has its
    /// [line](Error::line). What they print, and their warnings, go to `console`.
    pub fn run(&mut self, text: &str, console: &mut Console) -> Result<()> {
        let outcome = self.run_commands(text, true, console);
        self.commit_batch().and(outcome.map(drop))
    }

    /// Holds back all further changes until [`Interpreter::commit`]. Later commands see them.
    pub fn begin(&mut self) {
        self.client.begin();
        self.transaction = Some(Transaction::Empty);
    }

    /// Makes all the changes since [`Interpreter::begin`], or none.
    pub fn commit(&mut self) -> Result<()> {
        self.transaction = None;
        let errors = self.client.commit()?.errors;
        match errors.is_empty() {
            true => Ok(()),
            false => Err(ErrorKind::Invalid(errors).into()),
        }
    }

    /// Shows what [`Interpreter::commit`] would change, as `--dry-run` does.
    pub fn show_uncommitted(&mut self, console: &mut Console) -> Result<()> {
        for differences in self.client.pending()?.chunk_by(|a, b| a.entity == b.entity) {
            print_coloured(
                &difference_text(&differences[0].entity, differences),
                console,
            );
        }
        Ok(())
    }

    /// An interpreter on the same repository and selection, outside any transaction of this one.
    pub(crate) fn fork(&self) -> Interpreter {
        Interpreter {
            selection: self.selection.clone(),
            verbose: self.verbose,
            ..Interpreter::new(self.client.sibling())
        }
    }

    /// `detail` goes into the history after the subcommand's name, so it must hold no value.
    pub(crate) fn change(
        &mut self,
        command: &Command,
        detail: &str,
        operation: Operation,
    ) -> Result<Report> {
        let command = format!("svccfg {} {detail}", command.name())
            .trim_end()
            .to_owned();
        let update = Update::new(command, operation);
        let copy = self.batch.is_open().then(|| update.clone());
        let report = self.client.update(update)?;
        self.batch.note(copy);
        self.transaction = self.transaction.map(|_| Transaction::HasChanges);
        Ok(report)
    }

    /// Makes some edits of one entity, as one change.
    pub(crate) fn edit(
        &mut self,
        command: &Command,
        entity: &Entity,
        edits: impl IntoIterator<Item = Edit>,
    ) -> Result<()> {
        let edits = edits.into_iter().map(|edit| (entity.clone(), edit));
        match self.change(command, "", Operation::Edit(edits.collect())) {
            Ok(_) => Ok(()),
            Err(error) => Err(self.explain(entity, command, error)),
        }
    }

    /// With `batches`, the caller must see to [`Interpreter::commit_batch`].
    fn run_commands(&mut self, text: &str, batches: bool, console: &mut Console) -> Result<Flow> {
        for command in parse(text) {
            let command = command?;
            if batches {
                self.batch_for(&command)?;
            }
            let flow = self.run_command(&command, console);
            if let exit @ Flow::Exit(_) = flow.map_err(|error| error.at_line(command.line))? {
                return Ok(exit);
            }
        }
        Ok(Flow::Continue)
    }

    /// Carries out a command, and sends what it prints where it belongs.
    fn run_command(&mut self, command: &Command, console: &mut Console) -> Result<Flow> {
        self.has_read_protected = false;
        let outcome =
            dispatch(self, command, console).map_err(|error| self.suggest_instances(error))?;
        match (outcome, &command.redirect) {
            (Outcome::Exit, _) => return Ok(Flow::Exit(0)),
            (Outcome::Changed, _) if self.verbose => {
                console.warn(format_args!("Successful {}.", command.name()))
            }
            (Outcome::Changed | Outcome::Done, _) => {}
            (Outcome::Text(text) | Outcome::Diff(text), Some(file)) => {
                let mode = self.has_read_protected.then_some(0o600);
                sundog_file::replace(file.as_ref(), text.as_bytes(), mode)
                    .map_err(Error::io(format!("write {file}")))?;
            }
            (Outcome::Text(text), None) => console.text(&text),
            (Outcome::Diff(text), None) => print_coloured(&text, console),
        }
        Ok(Flow::Continue)
    }
}
