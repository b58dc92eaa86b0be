//! `restore_repository`: listing the repository's backups, and putting one back.

use anyhow::{Result, bail};
use smf_repository::Error;

use crate::failure::misused;
use crate::grammar::Call;
use crate::layout::local_time;
use crate::scope::Scope;
use crate::session::Session;

impl Session {
    pub(crate) fn restore_repository(&mut self, call: &Call) -> Result<String> {
        if call.flags.has("-l") {
            return match call.operand() {
                Some(_) => Err(misused("Syntax error.", call.subcommand.usage())),
                None => self.list_backups(),
            };
        }
        if self.transaction.is_some() {
            bail!("The repository cannot be replaced under --atomic or --dry-run.");
        }
        let restoration = match self.client.place().restore(call.operand()) {
            Err(Error::Busy(path)) => bail!("{path} is in use; stop svc-startd first."),
            outcome => outcome?,
        };
        self.scope = Scope::default();
        let mut text = format!("Restored the repository from {}.\n", restoration.source);
        if let Some(path) = restoration.replaced {
            text += &format!("The one that it replaces is {}.\n", path.display());
        }
        Ok(text)
    }

    fn list_backups(&self) -> Result<String> {
        let mut text = String::new();
        for backup in self.client.place().backups()? {
            let state = match backup.check() {
                Ok(time) => local_time(time),
                Err(Error::Corrupt { cause, .. }) => format!("corrupt ({cause})"),
                Err(error) => error.to_string(),
            };
            text += &format!("{:<22} {state}\n", backup.name);
        }
        Ok(text)
    }
}
