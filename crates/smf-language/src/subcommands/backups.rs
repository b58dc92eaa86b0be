//! `restore_repository`: listing the repository's backups, and putting one back.

use crate::error::{Error, Result};
use crate::interpreter::{Interpreter, Selection};
use crate::render::layout::local_time;
use crate::syntax::Command;

pub(super) fn restore_repository(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    if command.flags.has("-l") {
        return match command.operand() {
            Some(_) => Err(Error::usage("Syntax error.", command.subcommand)),
            None => list_backups(svccfg),
        };
    }
    if svccfg.transaction.is_some() {
        return Err(Error::refused(
            "The repository cannot be replaced under --atomic or --dry-run.",
        ));
    }
    let restoration = match svccfg.client.location().restore(command.operand()) {
        Err(smf_repository::Error::Busy(path)) => {
            return Err(Error::refused(format!(
                "{path} is in use; stop svc-startd first."
            )));
        }
        outcome => outcome?,
    };
    svccfg.selection = Selection::default();
    let mut text = format!("Restored the repository from {}.\n", restoration.source);
    if let Some(path) = restoration.replaced {
        text += &format!("The one that it replaces is {}.\n", path.display());
    }
    Ok(text)
}

fn list_backups(svccfg: &Interpreter) -> Result<String> {
    let mut text = String::new();
    for backup in svccfg.client.location().backups()? {
        let state = match backup.check() {
            Ok(time) => local_time(time),
            Err(smf_repository::Error::Corrupt { cause, .. }) => format!("corrupt ({cause})"),
            Err(error) => error.to_string(),
        };
        text += &format!("{:<22} {state}\n", backup.name);
    }
    Ok(text)
}
