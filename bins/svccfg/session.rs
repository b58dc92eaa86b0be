//! One run of svccfg: its state, and the way from a call to what carries it out.

use std::collections::BTreeMap;

use std::path::Path;

use anyhow::{Context as _, Result, bail};
use smf_client::Client;
use smf_model::{Candidates, Entity, percent_decode, percent_encode};
use smf_repository::{Action, Change, Edit, Error, Place, Query, Reading, Report, View};
use sundog_cli::Console;
use sundog_shell::{Completions, Context, Flow, Language};

use crate::changes::print_coloured;
use crate::failure::advise;
use crate::grammar::{Call, is_unfinished, parse, subcommand};
use crate::scope::Scope;
use crate::table::{SUBCOMMANDS, Verb};

pub(crate) struct Session {
    pub(crate) client: Client,
    pub(crate) scope: Scope,
    pub(crate) verbose: bool,
    pub(crate) interactive: bool,
    /// Whether a transaction is open, and if so whether it has changes.
    pub(crate) transaction: Option<bool>,
    /// Whether the present subcommand has read protected values.
    pub(crate) confidential: bool,
}

impl Session {
    pub(crate) fn new(client: Client) -> Session {
        Session {
            client,
            scope: Scope::default(),
            verbose: false,
            interactive: false,
            transaction: None,
            confidential: false,
        }
    }

    /// A session on the same repository and selection, outside any transaction of this one.
    pub(crate) fn fork(&self) -> Session {
        Session {
            scope: self.scope.clone(),
            verbose: self.verbose,
            ..Session::new(self.client.sibling())
        }
    }

    pub(crate) fn begin(&mut self) {
        self.client.begin();
        self.transaction = Some(false);
    }

    pub(crate) fn commit(&mut self) -> Result<()> {
        self.transaction = None;
        let errors = self.client.commit()?.errors;
        match errors.is_empty() {
            true => Ok(()),
            false => bail!(errors.join("\n")),
        }
    }

    pub(crate) fn use_repository(&mut self, file: &Path, prefix: Option<&str>) -> Result<()> {
        if self.transaction == Some(true) {
            bail!("One transaction cannot span two repositories.");
        }
        if self.client.is_foreign() {
            bail!("-z does not go with another repository.");
        }
        let root = self.client.place().root();
        let own = file
            .canonicalize()
            .is_ok_and(|it| root.repository().canonicalize().is_ok_and(|own| own == it));
        let place = match (own, prefix) {
            (true, None) => Place::system(root),
            (true, Some(_)) => bail!("The system's own repository takes no prefix."),
            (false, _) => {
                let prefix = prefix.map(std::path::absolute).transpose()?;
                Place::separate(root, std::path::absolute(file)?, prefix)
            }
        };
        let mut client = Client::of(place);
        client.entities(false)?;
        (self.client, self.scope) = (client, Scope::default());
        if self.transaction.is_some() {
            self.begin();
        }
        Ok(())
    }

    /// Reads each of `entities` that is there, masked or not, and has the view.
    pub(crate) fn read_all(
        &mut self,
        entities: &[Entity],
        view: View,
        layers: bool,
    ) -> Result<BTreeMap<Entity, Result<Reading, Error>>> {
        let operands = entities.iter().map(Entity::to_string).collect();
        let query = Query {
            layers,
            hidden: true,
            ..Query::new(operands, Candidates::ServicesFirst, view)
        };
        let readings = self.client.read(query)?.entities;
        self.confidential |= readings
            .values()
            .flatten()
            .any(|it| it.protected != it.withheld);
        Ok(readings)
    }

    pub(crate) fn read(&mut self, entity: &Entity, view: View) -> Result<Reading> {
        let reading = self
            .read_all(std::slice::from_ref(entity), view, true)?
            .remove(entity);
        Ok(reading.unwrap_or_else(|| Err(Error::NoSuchEntity(entity.clone())))?)
    }

    /// `detail` goes into the history after the subcommand's name, so it must hold no value.
    pub(crate) fn change(
        &mut self,
        call: &Call,
        detail: &str,
        action: Action,
    ) -> Result<Report, smf_client::Error> {
        let command = format!("svccfg {} {detail}", call.subcommand.name)
            .trim_end()
            .to_owned();
        let report = self.client.change(Change { command, action })?;
        self.transaction = self.transaction.map(|_| true);
        Ok(report)
    }

    pub(crate) fn edit(
        &mut self,
        call: &Call,
        entity: &Entity,
        edits: impl IntoIterator<Item = Edit>,
    ) -> Result<()> {
        let edits = edits.into_iter().map(|edit| (entity.clone(), edit));
        match self.change(call, "", Action::Edit(edits.collect())) {
            Ok(_) => Ok(()),
            Err(smf_client::Error::Repository(error)) => Err(self.explain(entity, call, error)),
            Err(error) => Err(error.into()),
        }
    }

    /// Carries out a call, and sends what it prints where it belongs.
    pub(crate) fn run(&mut self, call: &Call, console: &mut Console) -> Result<Flow> {
        if call.verb() == Verb::Exit {
            return Ok(Flow::Exit(0));
        }
        self.confidential = false;
        let outcome = match call.subcommand.action.prints {
            true => self.ask(call, console).map(Some),
            false => self.act(call, console).map(|()| None),
        };
        let Some(output) = outcome.map_err(|error| self.offer_instances(error))? else {
            return Ok(Flow::Continue);
        };
        match &call.redirect {
            Some(file) => sundog_file::replace(
                file.as_ref(),
                output.as_bytes(),
                self.confidential.then_some(0o600),
            )
            .with_context(|| format!("cannot write {file}"))?,
            None if call.verb() == Verb::Diff && !call.wants_json() => {
                print_coloured(&output, console)
            }
            None => console.text(&output),
        }
        Ok(Flow::Continue)
    }

    /// The subcommands that print.
    fn ask(&mut self, call: &Call, console: &mut Console) -> Result<String> {
        let operand = call.operand().unwrap_or_default();
        let end = if call.flags.has("-n") { "" } else { "\n" };
        match call.verb() {
            Verb::Help if call.operands.is_empty() => Ok(format!(
                "Subcommands; `help NAME` explains one:\n{}",
                SUBCOMMANDS.overview()
            )),
            Verb::Help => Ok(subcommand(operand)?.manual()),
            Verb::Set => self.set_options(call),
            Verb::Encode => Ok(format!("{}{end}", percent_encode(operand))),
            Verb::Decode => Ok(format!("{}{end}", percent_decode(operand)?)),
            Verb::Export => self.export(call, console),
            Verb::Extract => self.extract(call, console),
            Verb::Archive => self.archive(call, console),
            Verb::RestoreRepository => self.restore_repository(call),
            Verb::Inventory => self.inventory(call),
            Verb::List => self.list(call),
            Verb::ListSnapshots => self.list_snapshots(call),
            Verb::ListGroups => self.list_groups(call),
            Verb::ListProperties => self.list_properties(call, console),
            Verb::ListCustomizations => self.list_customizations(call),
            Verb::DeleteCustomizations => self.delete_customizations(call),
            Verb::ListNotifications => self.list_notifications(call),
            Verb::Describe => self.describe(call),
            Verb::Diff => self.diff(call),
            Verb::History => self.history(call),
            verb => unreachable!("the table does not have {verb:?} print"),
        }
    }

    /// The subcommands that succeed in silence.
    fn act(&mut self, call: &Call, console: &mut Console) -> Result<()> {
        let operand = call.operand().unwrap_or_default();
        match call.verb() {
            Verb::Repository => {
                return self.use_repository(operand.as_ref(), call.flags.value("-p"));
            }
            Verb::Import | Verb::Apply | Verb::Restore => return self.import(call, console),
            Verb::Validate => return self.validate(call.operand(), console),
            Verb::Select => return self.select(operand),
            Verb::Unselect => return self.unselect(),
            Verb::SelectSnapshot => return self.select_snapshot(call.operand()),
            Verb::EditProperties => return self.edit_properties(call, console),
            Verb::Add => self.add(call, operand),
            Verb::Delete => self.delete(call, operand),
            Verb::Refresh => self.edit(call, &self.scope.writable()?, [Edit::Refresh]),
            Verb::Revert => self.revert(call),
            Verb::AddGroup => self.add_group(call),
            Verb::DeleteGroup | Verb::DeleteProperty => self.delete_item(call),
            Verb::SetProperty | Verb::AddValue | Verb::DeleteValues => self.change_values(call),
            Verb::SetVariable | Verb::UnsetVariable => self.set_variable(call, console),
            Verb::SetNotification => self.set_notification(call, console),
            Verb::DeleteNotification => self.delete_notification(call),
            verb => unreachable!("the table has {verb:?} print"),
        }?;
        if self.verbose {
            console.warn(format_args!("Successful {}.", call.subcommand.name));
        }
        Ok(())
    }

    fn set_options(&mut self, call: &Call) -> Result<String> {
        call.exclusive("-v", "-V")?;
        if !call.flags.has("-v") && !call.flags.has("-V") {
            return Ok(format!(
                "verbose: {}\n",
                if self.verbose { "on" } else { "off" }
            ));
        }
        self.verbose = call.flags.has("-v");
        Ok(String::new())
    }
}

impl Language for Session {
    type Error = anyhow::Error;

    fn prompt(&self) -> String {
        format!("{}> ", self.scope)
    }

    fn continues(&self, text: &str) -> bool {
        is_unfinished(text)
    }

    fn command_length(&self, text: &str) -> usize {
        crate::lexer::command_length(text)
    }

    fn execute(&mut self, text: &str, context: &mut Context<'_>) -> Result<Flow> {
        for call in parse(text) {
            let call = call.map_err(|(_, fault)| fault)?;
            if let exit @ Flow::Exit(_) = self.run(&call, context.console)? {
                return Ok(exit);
            }
        }
        Ok(Flow::Continue)
    }

    fn report(
        &self,
        error: &anyhow::Error,
        place: Option<sundog_shell::Place<'_>>,
        console: &mut Console,
    ) {
        let prefix = match place {
            Some(place) => format!(
                "svccfg ({}, line {}): ",
                place.file.unwrap_or("<stdin>"),
                place.line
            ),
            None if self.interactive => String::new(),
            None => "svccfg: ".to_owned(),
        };
        console.error_text(&format!("{prefix}{error:#}\n"));
        advise(error, console);
    }

    fn complete(&self, text: &str) -> Completions {
        self.fork().completions(text)
    }
}
