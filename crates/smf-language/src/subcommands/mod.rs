//! What each subcommand does, in a module for each subject.

mod backups;
mod customizations;
mod describe;
mod diff;
mod editprop;
mod entities;
mod environment;
mod export;
mod general;
mod history;
mod import;
mod listing;
mod notify;
mod properties;
mod snapshots;
mod validate;

use smf_repository::Edit;
use sundog_cli::Console;

use crate::error::Result;
use crate::interpreter::Interpreter;
use crate::syntax::{Command, Verb};

/// What is left to do once a subcommand has succeeded.
pub(crate) enum Outcome {
    /// Nothing.
    Done,
    /// To say that it succeeded, if svccfg is verbose.
    Changed,
    /// To print this, or to write it to the file after `>`.
    Text(String),
    /// Likewise, in colour on a terminal.
    Diff(String),
    /// To leave.
    Exit,
}

/// Carries out one command. Warnings go to `console` at once.
pub(crate) fn dispatch(
    svccfg: &mut Interpreter,
    command: &Command,
    console: &mut Console,
) -> Result<Outcome> {
    use Outcome::{Changed, Diff, Done, Exit, Text};

    let (done, changed) = (|()| Done, |()| Changed);
    let operand = command.operand().unwrap_or_default();
    match command.verb() {
        Verb::Exit => Ok(Exit),
        Verb::Help => general::help(command).map(Text),
        Verb::Set => general::set_options(svccfg, command).map(Text),
        Verb::Encode | Verb::Decode => general::recode(command).map(Text),
        Verb::Repository => svccfg
            .use_repository(
                operand.as_ref(),
                command.flags.value("-p").map(AsRef::as_ref),
            )
            .map(done),
        Verb::RestoreRepository => backups::restore_repository(svccfg, command).map(Text),

        Verb::Import | Verb::Apply | Verb::Restore => {
            import::import(svccfg, command, console).map(done)
        }
        Verb::Inventory => import::inventory(svccfg, command).map(Text),
        Verb::Validate => validate::validate(svccfg, command.operand(), console).map(done),
        Verb::Export => export::export(svccfg, command, console).map(Text),
        Verb::Extract => export::extract(svccfg, command, console).map(Text),
        Verb::Archive => export::archive(svccfg, command, console).map(Text),

        Verb::List => entities::list(svccfg, command).map(Text),
        Verb::Select => entities::select(svccfg, operand).map(done),
        Verb::Unselect => entities::unselect(svccfg).map(done),
        Verb::Add => entities::add(svccfg, command, operand).map(changed),
        Verb::Delete => entities::delete(svccfg, command, operand).map(changed),
        Verb::Refresh => svccfg
            .edit(command, &svccfg.selection.writable()?, [Edit::Refresh])
            .map(changed),

        Verb::ListGroups => listing::list_groups(svccfg, command).map(Text),
        Verb::ListProperties => listing::list_properties(svccfg, command, console).map(Text),
        Verb::Describe => describe::describe(svccfg, command).map(Text),
        Verb::AddGroup => properties::add_group(svccfg, command).map(changed),
        Verb::DeleteGroup | Verb::DeleteProperty => {
            properties::delete_item(svccfg, command).map(changed)
        }
        Verb::SetProperty | Verb::AddValue | Verb::DeleteValues => {
            properties::change_values(svccfg, command)?;
            svccfg.warn_of_tokens(command, console);
            Ok(Outcome::Changed)
        }
        Verb::EditProperties => editprop::edit_properties(svccfg, command, console).map(done),
        Verb::SetVariable | Verb::UnsetVariable => {
            environment::set_variable(svccfg, command, console).map(changed)
        }

        Verb::ListCustomizations => customizations::list_customizations(svccfg, command).map(Text),
        Verb::DeleteCustomizations => {
            customizations::delete_customizations(svccfg, command).map(Text)
        }
        Verb::Diff if command.wants_json() => diff::diff(svccfg, command).map(Text),
        Verb::Diff => diff::diff(svccfg, command).map(Diff),
        Verb::History => history::history(svccfg, command).map(Text),

        Verb::ListSnapshots => snapshots::list_snapshots(svccfg, command).map(Text),
        Verb::SelectSnapshot => snapshots::select_snapshot(svccfg, command.operand()).map(done),
        Verb::Revert => snapshots::revert(svccfg, command).map(changed),

        Verb::SetNotification => notify::set_notification(svccfg, command, console).map(changed),
        Verb::ListNotifications => notify::list_notifications(svccfg, command).map(Text),
        Verb::DeleteNotification => notify::delete_notification(svccfg, command).map(changed),
    }
}
