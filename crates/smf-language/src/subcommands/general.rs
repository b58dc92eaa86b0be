//! `help`, `set`, `encode` and `decode`, which need no repository.

use smf_model::{percent_decode, percent_encode};

use crate::error::{Error, Result};
use crate::interpreter::Interpreter;
use crate::syntax::{Command, SUBCOMMANDS, Verb, subcommand};

pub(super) fn help(command: &Command) -> Result<String> {
    Ok(match command.operand() {
        Some(name) => subcommand(name)?.manual(),
        None => format!(
            "Subcommands; `help NAME` explains one:\n{}",
            SUBCOMMANDS.overview()
        ),
    })
}

pub(super) fn set_options(svccfg: &mut Interpreter, command: &Command) -> Result<String> {
    command.exclusive("-v", "-V")?;
    if !command.flags.has("-v") && !command.flags.has("-V") {
        return Ok(format!(
            "verbose: {}\n",
            if svccfg.verbose { "on" } else { "off" }
        ));
    }
    svccfg.verbose = command.flags.has("-v");
    Ok(String::new())
}

pub(super) fn recode(command: &Command) -> Result<String> {
    let name = command.operand().unwrap_or_default();
    let name = match command.verb() {
        Verb::Encode => percent_encode(name),
        _ => percent_decode(name).map_err(Error::syntax)?,
    };
    let end = if command.flags.has("-n") { "" } else { "\n" };
    Ok(format!("{name}{end}"))
}
